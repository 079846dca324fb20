"""One run of a tube with particles, and the cells and steps that it needs."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..physics.tube import Tube
from ..support import limits
from ..support.arrays import Array
from ..support.errors import InputError
from .kernels import MOMENTS, Particles, advance, fly, sample
from .molecules import Stream, collision_frequency, inflow, mean_rate, thresholds
from .moments import flow_fields

# Each raises the viscosity by under 0.5 % where the gas is densest, and by less elsewhere.
CELL = 0.2  # in the shortest mean free paths that the flow reaches
STEP = 0.3  # in its shortest collision times
DEVIATIONS = 4.5  # of the relative speed in the hottest gas; one pair in 6,000 is faster
FEWEST = 30_000  # particles; a run of so many fits a core's cache
PER_PATH = 300  # the fewest particles in a mean free path
GROUP = 128  # neighbours that start with exactly their share of momentum and energy
STRETCH = 256  # steps whose inflow is drawn at once


@dataclass(frozen=True)
class Plan:
    """A run's set-up, in SI units. ``fastest`` bounds the relative speed of two neighbours."""

    tube: Tube
    cells: int
    longest_step: float
    fastest: float
    particle_mass: float  # per unit area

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
        """Estimate how many particles the tube holds, on average up to that time."""
        tube = self.tube
        ends = ((tube.left, tube.states[0], 1), (tube.right, tube.states[-1], -1))
        gain = sum(sign * rho * u for end, (rho, u, _), sign in ends if end == "open")
        return round(self.mass_profile[1][-1] + max(0, 0.5 * until * gain) / self.particle_mass)

    def work(self, until: float) -> float:
        """Estimate the particle-steps of one run."""
        return self.particles(until) * math.ceil(until / self.longest_step)


def plan_tube(tube: Tube, until: float) -> Plan:
    """Choose the set-up from trial runs, which show how dense and hot the gas becomes.

    They have a seed of their own, so the plan is the same for every seed and on every rank.
    """
    rho, u, T = tube.with_ghosts(tube.states).T
    heating = np.diff(u).min(initial=0) ** 2 / (12 * tube.gas.gas_constant)  # where streams meet
    mass = float(tube.averaged(tube.faces(1))[0, 0]) * tube.length
    per_path = float((rho * tube.gas.mean_free_path(rho, T)).min())
    first = Plan(tube, 64, math.inf, 0.0, min(mass / FEWEST, per_path / PER_PATH))
    plan = _refined(first, rho, T + heating, T + heating)
    times = until * np.union1d(np.linspace(0, 1, 17)[1:], 0.5 ** np.arange(5, 9))
    for _ in range(4):
        _check_size(plan, until)
        trial = replace(plan, particle_mass=min(plan.particle_mass, mass / (2 * FEWEST)))
        sums = run_tube(trial, times, plan.cells, np.random.default_rng(0))
        # Join cells until each group holds enough particles to be measured.
        starts = [np.unique(np.cumsum(s[:, 0]) // 1500, return_index=True)[1] for s in sums]
        groups = np.concatenate([np.add.reduceat(s, i) for s, i in zip(sums, starts, strict=True)])
        sizes = np.concatenate([np.diff(i, append=plan.cells) for i in starts]) * plan.cell_size
        full = groups[:, 0] > 300
        found = flow_fields(groups[full], tube.gas, trial.particle_mass, 1.0)
        density, heat = found["rho"] / sizes[full], found["T"]
        along_x = heat - found["tau"] / (found["rho"] * tube.gas.gas_constant)
        states = (np.r_[rho, density], np.r_[T, heat], np.r_[T, np.maximum(heat, along_x)])
        plan, before = _refined(first, *states), plan
        if plan.cells < 2 * before.cells and 2 * plan.longest_step > before.longest_step:
            break
    _check_size(plan, until)
    return plan


def _refined(plan: Plan, rho: Array, T: Array, hottest: Array) -> Plan:
    """Return the plan that resolves these states."""
    tube, gas = plan.tube, plan.tube.gas
    spread = math.sqrt(gas.gas_constant * hottest.max())
    crossing = tube.length / (np.abs(tube.states[:, 1]).max() + 8 * spread)
    step = min(STEP / collision_frequency(gas, rho, T).max(), 0.1 * crossing)
    cells = max(plan.cells, math.ceil(tube.length / (CELL * gas.mean_free_path(rho, T).min())))
    step, fastest = (float(f"{value:.3g}") for value in (step, DEVIATIONS * math.sqrt(2) * spread))
    return Plan(tube, cells, step, fastest, plan.particle_mass)


def _check_size(plan: Plan, until: float) -> None:
    particles, work = plan.particles(until), plan.work(until)
    if particles > limits.PARTICLES or plan.cells > limits.CELLS or work > limits.RUN_STEPS:
        raise InputError(
            f"one run needs {plan.cells:,} cells, {particles:,} particles and {work:.1e} "
            f"particle-steps, beyond the limits of {limits.CELLS:,}, {limits.PARTICLES:,} and "
            f"{limits.RUN_STEPS:.0e}; use a shorter or thinner tube, an earlier time, or a closure"
        )


def run_tube(plan: Plan, times: Array, bins: int, random: np.random.Generator) -> Array:
    """Return the sums of moments, with velocities in m/s, of shape (times, bins, MOMENTS)."""
    sums = np.zeros((times.size, bins, MOMENTS))
    particles, unit, now = _start(plan, random), 1.0, 0.0  # unit: m/s for a velocity of one
    for index, time in enumerate(times):
        steps = math.ceil((time - now) / plan.longest_step)
        if steps:
            step = (time - now) / steps
            particles[:, 1:] *= unit * step / plan.cell_size
            unit, now = plan.cell_size / step, time
            for done in range(0, steps, STRETCH):
                particles = _run_steps(plan, particles, step, min(STRETCH, steps - done), random)
        sample(particles, len(particles), 0.0, bins / plan.cells, sums[index])
        sums[index] *= unit ** np.array([0, 1, 2, 2, 3])
    return sums


def _start(plan: Plan, random: np.random.Generator) -> Particles:
    """Return the initial gas, evenly spaced by mass, with velocities in m/s."""
    tube, (x, before) = plan.tube, plan.mass_profile
    places = np.interp(np.arange(random.random(), before[-1]), before, x)
    _, u, T = tube.state_at(places)
    thermal = random.standard_normal((3, -(-places.size // GROUP), GROUP), np.float32)
    thermal -= thermal.mean(axis=2, keepdims=True)
    thermal /= np.sqrt(np.mean(thermal**2, axis=(0, 2), keepdims=True))
    particles = np.empty((places.size, 4), np.float32)
    particles[:, 0] = (places - x[0]) / plan.cell_size
    particles[:, 1:] = (thermal.reshape(3, -1)[:, : u.size] * np.sqrt(tube.gas.gas_constant * T)).T
    particles[:, 1] += u
    return particles


def _run_steps(
    plan: Plan, particles: Particles, step: float, steps: int, random: np.random.Generator
) -> Particles:
    """Advance by whole steps, beginning and ending with half a flight: Strang's splitting."""
    tube, gas, speed = plan.tube, plan.tube.gas, plan.cell_size / step
    left, right = tube.left == "wall", tube.right == "wall"
    walls = (0.0 if left else -math.inf, float(plan.cells) if right else math.inf, 0.0)

    def entering(duration: float, flight: float) -> Particles:
        """Return what the reservoirs send in so many steps, each a ``flight`` before it enters."""
        parts = [np.empty((0, 4), np.float32)]
        for wall, (rho, u, T), sign in ((left, tube.states[0], 1), (right, tube.states[-1], -1)):
            if not wall:
                density, spread = rho * plan.cell_size / plan.particle_mass, gas.gas_constant * T
                stream = Stream(density, sign * u / speed, math.sqrt(spread) / speed)
                parts.append(inflow(stream, duration, random))
                parts[-1][:, :2] *= [sign * flight, sign]
                parts[-1][:, 0] += plan.cells * (sign < 0)
        return np.concatenate(parts)

    rho, _, T = tube.shock.upstream
    deviations = plan.fastest / math.sqrt(2 * gas.gas_constant * T)
    rate = collision_frequency(gas, rho, T) * step / mean_rate(gas.viscosity_exponent, deviations)
    rate *= plan.particle_mass / (rho * plan.cell_size)
    table = (plan.fastest / speed) ** 2 * thresholds(gas.viscosity_exponent)

    particles = np.concatenate((particles, entering(0.5, 0.5)))
    particles[:, 0] -= 0.5 * particles[:, 1]  # which makes the first flight half a step
    later = entering(steps - 1, 1.0)
    when = random.integers(1, max(steps, 2), len(later))
    later, arrivals = later[np.argsort(when, kind="stable")], np.bincount(when, minlength=steps)
    state, unsampled = random.integers(2**64, dtype=np.uint64), np.empty((0, MOMENTS))
    particles, _ = advance(
        particles, later, arrivals, plan.cells, walls, rate, table, state, unsampled
    )
    particles = np.concatenate((particles, entering(0.5, 0.5)))
    fly(particles, len(particles), 0.5, walls)
    if left and right:
        return particles
    return particles.compress((particles[:, 0] >= 0) & (particles[:, 0] < plan.cells), axis=0)
