"""Choose the cells, time step and particles for DSMC of a channel, from an estimate of its flow."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ..channel.problem import Channel
from ..numerics.smoothing import trapezoid_weights
from ..support.arrays import Array, Indices
from .channel_kernels import STEPS_PER_SAMPLE, Setup
from .kernels import Particles
from .molecules import collision_frequency, mean_collision_rate, thresholds

CELL_SIZE = 0.08  # at most, in local mean free paths
TIME_STEP = 0.18  # in collision times, as a root mean square over the particles
LONGEST_FLIGHT = 0.5  # the fraction of the gap that the thermal speed may cover in one step
# With n particles in a mean free path, the same pairs collide repeatedly, and that lowers the shear
# by 2 / n to 4 / n. So n is this number over the noise, within the limits that follow.
PARTICLES_TIMES_NOISE = 3.0
PARTICLES_PER_PATH = (300, 3000)
MIN_PARTICLES_PER_CELL = 25  # on average; it matters where the bins make the cells small
MIN_SEGMENTS = 40
WORK_PER_ROUND = 500_000  # particle-steps of one replica between two exchanges of results
TOLERANCE = 1.3  # a plan is replaced if the sampled flow needs one that is this much finer


@dataclass(frozen=True)
class Plan:
    """The set-up of each replica, in SI units.

    Attributes
    ----------
    estimate : ndarray
        The rows x, rho, v and T of the expected flow, with x increasing from wall to wall.
    """

    channel: Channel
    bins: int
    noise: float
    estimate: Array

    @property
    def segments(self) -> int:
        """The number of equal parts of the gap that each have equal cells: a multiple of bins."""
        return self.bins * math.ceil(MIN_SEGMENTS / self.bins)

    @property
    def frame_velocity(self) -> float:
        """The velocity along y of the frame in which the particles are stored."""
        return float(np.mean([wall.velocity for wall in self.channel.diffuse_walls]))

    @property
    def unit_speed(self) -> float:
        """The kernels' unit of velocity: one segment per step."""
        return self.channel.width / (self.segments * self.time_step)

    @cached_property
    def paths_per_segment(self) -> Array:
        """The width of each segment, in the shortest mean free path at its ends or its middle."""
        x, rho, _, T = self.estimate
        points = np.linspace(0, self.channel.width, 2 * self.segments + 1)
        paths = np.interp(points, x, self.channel.gas.mean_free_path(rho, T))
        return points[2] / np.min([paths[:-1:2], paths[1::2], paths[2::2]], axis=0)

    @cached_property
    def cells_per_segment(self) -> Indices:
        return np.ceil(self.paths_per_segment / CELL_SIZE).astype(np.intp)

    @property
    def first_cells(self) -> Indices:
        """The index of each segment's first cell."""
        return np.cumsum(self.cells_per_segment) - self.cells_per_segment

    @cached_property
    def cell_widths(self) -> Array:
        counts = self.cells_per_segment
        return np.repeat(self.channel.width / self.segments / counts, counts)

    @cached_property
    def cell_centres(self) -> Array:
        return np.cumsum(self.cell_widths) - 0.5 * self.cell_widths

    @cached_property
    def particles(self) -> int:
        """The number of particles in one replica."""
        per_path = np.clip(PARTICLES_TIMES_NOISE / self.noise, *PARTICLES_PER_PATH)
        needed = float(per_path * self.paths_per_segment.sum())
        return max(round(needed), MIN_PARTICLES_PER_CELL * self.segments)

    @cached_property
    def time_step(self) -> float:
        """The step, for which the error of separating flight from collisions is below 0.2 %."""
        x, rho, _, T = self.estimate
        gas, width = self.channel.gas, self.channel.width
        mass = trapezoid_weights(x) * rho
        frequency = math.sqrt(np.average(collision_frequency(gas, rho, T) ** 2, weights=mass))
        crossing_rate = math.sqrt(gas.gas_constant * np.average(T, weights=mass)) / width
        # The error is the chance of a collision in a step, times that of a collision or a wall.
        step = TIME_STEP / math.sqrt(frequency * (frequency + crossing_rate))
        return min(step, LONGEST_FLIGHT / crossing_rate)

    @cached_property
    def settling_time(self) -> float:
        """A time in which any disturbance falls to about a fifth, or less.

        It is the sum of the decay times of all modes of momentum diffusion, which is slower than
        that of heat. That sum is the integral of the density times the resistance to the walls.
        """
        x, rho, _, T = self.estimate
        gas = self.channel.gas
        accommodation = np.array([wall.accommodation for wall in self.channel.walls])
        mass_flux = (rho * np.sqrt(gas.gas_constant * T / (2 * np.pi)))[[0, -1]]
        # The sum is 1.6 times the slowest mode's time if the gas resists, but equal to it if the
        # walls do. So their friction is divided by that factor.
        friction = 2 * accommodation / (2 - accommodation) * mass_flux / 1.6
        from_left = cumulative_trapezoid(1 / gas.viscosity_at(T), x, initial=0)
        to_walls = np.array([from_left, from_left[-1] - from_left])
        conductance = (friction[:, None] / (1 + friction[:, None] * to_walls)).sum(axis=0)
        time = np.sum(trapezoid_weights(x) * rho / np.maximum(conductance, 1e-200))
        if self.channel.acceleration:  # only a collision stops a molecule that flies along a wall
            time += 1.6 / np.min(collision_frequency(gas, rho, T))
        return float(time)

    @property
    def round_steps(self) -> int:
        """The steps in one round: whole cycles of sampling."""
        cycle = 2 * STEPS_PER_SAMPLE
        return cycle * math.ceil(WORK_PER_ROUND / (cycle * self.particles))

    @property
    def settling_rounds(self) -> int:
        return math.ceil(self.settling_time / (self.time_step * self.round_steps))

    @cached_property
    def setup(self) -> Setup:
        """The channel in the units of the kernels."""
        channel, gas, speed = self.channel, self.channel.gas, self.unit_speed
        walls = [
            (
                math.sqrt(gas.gas_constant * wall.temperature) / speed,
                (wall.velocity - self.frame_velocity) / speed,
                wall.accommodation,
            )
            for wall in channel.walls
        ]
        # A particle has particles - 1 partners, so each stands for this density in a cell.
        partner_density = channel.density * channel.width / (self.particles - 1) / self.cell_widths
        # At this temperature each component of a relative velocity has a variance of one.
        T = np.full_like(partner_density, speed**2 / (2 * gas.gas_constant))
        pair_rates = collision_frequency(gas, partner_density, T) * self.time_step
        omega, counts = gas.viscosity_exponent, self.cells_per_segment
        return Setup(
            np.stack(
                (self.first_cells - counts * np.arange(self.segments), counts), 1, dtype=float
            ),
            np.array(walls),
            channel.acceleration * self.time_step / speed,
            pair_rates / mean_collision_rate(omega, 1),
            2 - 2 * omega,
            thresholds(omega),
        )

    def is_too_coarse_for(self, needed: "Plan") -> bool:
        """Tell whether the cells, the step or the settling time fall well short of ``needed``."""
        shortfalls = (
            np.max(needed.paths_per_segment / (CELL_SIZE * self.cells_per_segment)),
            self.time_step / needed.time_step,
            needed.settling_time / (self.settling_rounds * self.round_steps * self.time_step),
        )
        return bool(max(shortfalls) > TOLERANCE)

    def initial_particles(self, random: np.random.Generator) -> Particles:
        """Return particles in local equilibrium at the estimated flow."""
        x, rho, v, T = self.estimate
        mass = cumulative_trapezoid(rho, x, initial=0)
        positions = np.interp(np.sort(random.uniform(0, mass[-1], self.particles)), mass, x)
        thermal_speeds = np.sqrt(self.channel.gas.gas_constant * np.interp(positions, x, T))
        velocities = thermal_speeds * random.standard_normal((3, self.particles))
        velocities[1] += np.interp(positions, x, v) - self.frame_velocity
        columns = (positions * self.segments / x[-1], *(velocities / self.unit_speed))
        return np.stack(columns, axis=1, dtype=np.float32)
