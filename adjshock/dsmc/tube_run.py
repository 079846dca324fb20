"""Plan the cells and time step for DSMC of a tube, and make one run."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..support import limits
from ..support.arrays import Array
from ..support.errors import InputError
from ..tube.problem import Tube
from .kernels import MOMENTS, Particles, advance, fly, sample
from .molecules import Maxwellian, collision_frequency, inflow, mean_collision_rate, thresholds
from .moments import flow_fields

# The cell size and the time step each raise the effective viscosity by under 0.5 % where the gas is
# densest, and by less elsewhere.
CELL_SIZE = 0.2  # in units of the shortest mean free path in the flow
TIME_STEP = 0.3  # in units of the shortest collision time in the flow
# The bound on relative speeds, in standard deviations of one component in the hottest gas. One pair
# in 6,000 is faster.
SPEED_BOUND = 4.5
MIN_PARTICLES = 30_000  # a run of this size fits in a core's cache
MIN_PARTICLES_PER_PATH = 300  # per mean free path
GROUP_SIZE = 128  # this many neighbours start with exactly the right mean velocity and energy
STEPS_PER_BATCH = 256  # the inflow of this many steps is sampled at once


@dataclass(frozen=True)
class Plan:
    """The set-up of each run, in SI units."""

    tube: Tube
    cells: int
    longest_step: float
    max_relative_speed: float  # an upper bound for two particles in one cell
    particle_mass: float  # the mass of gas that one particle represents, kg/m^2

    @property
    def cell_size(self) -> float:
        """The width of a cell."""
        return self.tube.length / self.cells

    @cached_property
    def mass_profile(self) -> tuple[Array, Array]:
        """Positions, and how many particles start to the left of each."""
        x = np.union1d(self.tube.faces(4096), self.tube.edges)
        mass = np.cumsum(self.tube.averaged(x)[0] * np.diff(x))
        return x, np.append(0, mass) / self.particle_mass

    def particles(self, until: float) -> int:
        """Estimate the number of particles in the tube, averaged up to the time ``until``."""
        tube = self.tube
        ends = ((tube.left, tube.states[0], 1), (tube.right, tube.states[-1], -1))
        net_inflow = sum(sign * rho * u for end, (rho, u, _), sign in ends if end == "open")
        return round(
            self.mass_profile[1][-1] + max(0, 0.5 * until * net_inflow) / self.particle_mass
        )

    def work(self, until: float) -> float:
        """Estimate the particle-steps of one run."""
        return self.particles(until) * math.ceil(until / self.longest_step)


def plan_tube(tube: Tube, until: float) -> Plan:
    """Choose the set-up from trial runs, which show how dense and hot the gas becomes.

    The trials use a fixed seed, so the plan is the same for every user's seed and on every rank.
    """
    rho, u, T = tube.with_ghosts(tube.states).T
    # A first estimate of the rise in temperature where two streams collide.
    heating = np.diff(u).min(initial=0) ** 2 / (12 * tube.gas.gas_constant)
    mass = float(tube.averaged(tube.faces(1))[0, 0]) * tube.length
    mass_per_path = float((rho * tube.gas.mean_free_path(rho, T)).min())
    particle_mass = min(mass / MIN_PARTICLES, mass_per_path / MIN_PARTICLES_PER_PATH)
    coarsest = Plan(tube, 64, math.inf, 0.0, particle_mass)
    plan = _refined(coarsest, rho, T + heating, T + heating)
    times = until * np.union1d(np.linspace(0, 1, 17)[1:], 0.5 ** np.arange(5, 9))
    for _ in range(4):
        _check_size(plan, until)
        trial = replace(plan, particle_mass=min(plan.particle_mass, mass / (2 * MIN_PARTICLES)))
        trial_rho, trial_T, hottest = _trial_states(trial, times)
        previous = plan
        plan = _refined(coarsest, np.r_[rho, trial_rho], np.r_[T, trial_T], np.r_[T, hottest])
        if plan.cells < 2 * previous.cells and 2 * plan.longest_step > previous.longest_step:
            break  # the trial was fine enough to be trusted
    _check_size(plan, until)
    return plan


def _trial_states(plan: Plan, times: Array) -> tuple[Array, Array, Array]:
    """Make one run, and return the states that it passes through, at all places and ``times``.

    They are rho, T, and the larger of T and the temperature of the motion along x.
    """
    gas = plan.tube.gas
    sums = run_tube(plan, times, plan.cells, np.random.default_rng(0))
    # Join neighbouring cells into groups that hold enough particles to be measured.
    starts = [np.unique(np.cumsum(s[:, 0]) // 1500, return_index=True)[1] for s in sums]
    groups = np.concatenate([np.add.reduceat(s, i) for s, i in zip(sums, starts, strict=True)])
    widths = np.concatenate([np.diff(i, append=plan.cells) for i in starts]) * plan.cell_size
    measurable = groups[:, 0] > 300
    fields = flow_fields(groups[measurable], gas, plan.particle_mass, 1.0)
    mass, T = fields["rho"], fields["T"]  # the mass is per unit area
    T_along_x = T - fields["tau"] / (mass * gas.gas_constant)
    return mass / widths[measurable], T, np.maximum(T, T_along_x)


def _refined(plan: Plan, rho: Array, T: Array, hottest: Array) -> Plan:
    """Return a plan whose cells and time step resolve the states (``rho``, ``T``).

    The temperatures ``hottest`` set the bound on relative speeds.
    """
    tube, gas = plan.tube, plan.tube.gas
    thermal_speed = math.sqrt(gas.gas_constant * hottest.max())
    crossing_time = tube.length / (np.abs(tube.states[:, 1]).max() + 8 * thermal_speed)
    step = min(TIME_STEP / collision_frequency(gas, rho, T).max(), 0.1 * crossing_time)
    cells = max(plan.cells, math.ceil(tube.length / (CELL_SIZE * gas.mean_free_path(rho, T).min())))
    step, max_relative_speed = (
        float(f"{value:.3g}") for value in (step, SPEED_BOUND * math.sqrt(2) * thermal_speed)
    )
    return Plan(tube, cells, step, max_relative_speed, plan.particle_mass)


def _check_size(plan: Plan, until: float) -> None:
    """Raise an error if one run would exceed the limits on cells, particles or work."""
    particles, work = plan.particles(until), plan.work(until)
    if particles > limits.PARTICLES or plan.cells > limits.CELLS or work > limits.RUN_STEPS:
        raise InputError(
            f"one run needs {plan.cells:,} cells, {particles:,} particles and {work:.1e} "
            f"particle-steps, beyond the limits of {limits.CELLS:,}, {limits.PARTICLES:,} and "
            f"{limits.RUN_STEPS:.0e}; use a shorter tube, a lower density, an earlier time, "
            "or a closure"
        )


def run_tube(plan: Plan, times: Array, bins: int, random: np.random.Generator) -> Array:
    """Make one run, and return its sums of moments, shape (times, bins, MOMENTS), in m/s."""
    sums = np.zeros((times.size, bins, MOMENTS))
    particles, now = _start(plan, random), 0.0
    unit_speed = 1.0  # the particles' unit of velocity, m/s; it changes with the time step
    for index, time in enumerate(times):
        steps = math.ceil((time - now) / plan.longest_step)
        if steps:
            step = (time - now) / steps
            particles[:, 1:] *= unit_speed * step / plan.cell_size
            unit_speed, now = plan.cell_size / step, time
            for done in range(0, steps, STEPS_PER_BATCH):
                particles = _run_steps(
                    plan, particles, step, min(STEPS_PER_BATCH, steps - done), random
                )
        sample(particles, len(particles), 0.0, bins / plan.cells, sums[index])
        sums[index] *= unit_speed ** np.array([0, 1, 2, 2, 3])
    return sums


def _start(plan: Plan, random: np.random.Generator) -> Particles:
    """Return the initial particles, evenly spaced by mass, with velocities in m/s."""
    tube, (x, count_to_left) = plan.tube, plan.mass_profile
    positions = np.interp(np.arange(random.random(), count_to_left[-1]), count_to_left, x)
    _, u, T = tube.state_at(positions)
    # Give each group of thermal velocities exactly zero mean and unit variance.
    groups = math.ceil(positions.size / GROUP_SIZE)
    thermal = random.standard_normal((3, groups, GROUP_SIZE), np.float32)
    thermal -= thermal.mean(axis=2, keepdims=True)
    thermal /= np.sqrt(np.mean(thermal**2, axis=(0, 2), keepdims=True))
    particles = np.empty((positions.size, 4), np.float32)
    particles[:, 0] = (positions - x[0]) / plan.cell_size
    particles[:, 1:] = (thermal.reshape(3, -1)[:, : u.size] * np.sqrt(tube.gas.gas_constant * T)).T
    particles[:, 1] += u
    return particles


def _run_steps(
    plan: Plan, particles: Particles, step: float, steps: int, random: np.random.Generator
) -> Particles:
    """Advance by whole steps, beginning and ending with half a flight: Strang's splitting."""
    tube, gas, unit_speed = plan.tube, plan.tube.gas, plan.cell_size / step
    left_wall, right_wall = tube.left == "wall", tube.right == "wall"
    walls = (0.0 if left_wall else -math.inf, float(plan.cells) if right_wall else math.inf, 0.0)

    def entering(duration: float, flight: float) -> Particles:
        """Return the particles that enter through open ends during ``duration`` steps.

        Each is placed outside the tube, so that it enters during a flight of ``flight`` steps.
        """
        parts = [np.empty((0, 4), np.float32)]
        ends = ((left_wall, tube.states[0], 1), (right_wall, tube.states[-1], -1))
        for is_wall, (rho, u, T), sign in ends:
            if not is_wall:
                density = rho * plan.cell_size / plan.particle_mass
                RT = gas.gas_constant * T
                reservoir = Maxwellian(density, sign * u / unit_speed, math.sqrt(RT) / unit_speed)
                incoming = inflow(reservoir, duration, random)
                incoming[:, :2] *= [sign * flight, sign]  # x and u, mirrored at the right end
                incoming[:, 0] += plan.cells if sign < 0 else 0
                parts.append(incoming)
        return np.concatenate(parts)

    # Scale the trial rate so that the reference state has the right collision frequency.
    rho, _, T = tube.shock.upstream
    deviations = plan.max_relative_speed / math.sqrt(2 * gas.gas_constant * T)
    omega = gas.viscosity_exponent
    trial_rate = collision_frequency(gas, rho, T) * step / mean_collision_rate(omega, deviations)
    trial_rate *= plan.particle_mass / (rho * plan.cell_size)
    acceptance_table = (plan.max_relative_speed / unit_speed) ** 2 * thresholds(omega)

    particles = np.concatenate((particles, entering(0.5, 0.5)))
    particles[:, 0] -= 0.5 * particles[:, 1]  # which makes the first flight half a step
    later_inflow = entering(steps - 1, 1.0)
    arrival_step = random.integers(1, max(steps, 2), len(later_inflow))
    later_inflow = later_inflow[np.argsort(arrival_step, kind="stable")]
    arrivals = np.bincount(arrival_step, minlength=steps)
    random_state, no_moments = random.integers(2**64, dtype=np.uint64), np.empty((0, MOMENTS))
    particles, _ = advance(
        particles,
        later_inflow,
        arrivals,
        plan.cells,
        walls,
        trial_rate,
        acceptance_table,
        random_state,
        no_moments,
    )
    particles = np.concatenate((particles, entering(0.5, 0.5)))
    fly(particles, len(particles), 0.5, walls)
    if left_wall and right_wall:
        return particles
    return particles.compress((particles[:, 0] >= 0) & (particles[:, 0] < plan.cells), axis=0)
