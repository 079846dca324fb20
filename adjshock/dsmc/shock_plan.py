"""Choose the cells, time step, number of particles and warm-up for DSMC of a shock."""

import math
from dataclasses import dataclass

from ..shock.problem import Shock
from .molecules import Maxwellian, collision_frequency, mean_collision_rate

CELL_SIZE = 0.18  # in downstream mean free paths
TIME_STEP = 0.12  # in downstream collision times
MIN_PARTICLES_PER_CELL = 40
MAX_DRIFT = 0.25  # how far the shock may wander, in thicknesses, before it is moved back


@dataclass(frozen=True)
class Plan:
    """The set-up of each replica. Lengths are in cells and times in steps, unless marked.

    A simulated shock wanders, so the run is divided into windows: short series of steps, after each
    of which the shock is located again.
    """

    cell_size: float  # m
    time_step: float  # s
    upstream: Maxwellian
    downstream: Maxwellian
    thickness: float  # an estimate of the shock's thickness
    centre: int  # where the shock is kept
    cells: int
    margin: int  # cells at each end that are simulated but not reported
    window_steps: int
    warm_up_windows: int  # sampling starts after these
    viscosity_exponent: float
    max_relative_speed: float  # an upper bound on the relative speed of two particles
    trial_rate: float  # the probability that a pair in one cell, at that speed, collides in a step

    @property
    def particles(self) -> int:
        """About how many particles the replica holds."""
        behind = self.cells - self.centre
        return round(self.upstream.density * self.centre + self.downstream.density * behind)


def plan_run(shock: Shock, noise: float) -> Plan:
    """Return the plan for this shock and noise."""
    gas, before, after = shock.gas, shock.upstream, shock.downstream
    omega = gas.viscosity_exponent

    compression = after.rho / before.rho
    frequency = collision_frequency(gas, after.rho, after.T)
    cell_size, time_step = CELL_SIZE * shock.downstream_mean_free_path, TIME_STEP / frequency
    unit_speed = cell_size / time_step

    thickness = shock.rough_thickness / cell_size
    # An error in locating the shock smears the average. With this many particles in an upstream
    # cell, the smearing stays below the noise.
    density = max(MIN_PARTICLES_PER_CELL, 5 / (max(compression - 1, 1e-16) * noise * thickness))
    upstream, downstream = (
        Maxwellian(
            density * rho / before.rho, u / unit_speed, math.sqrt(gas.gas_constant * T) / unit_speed
        )
        for rho, u, T in (before, after)
    )

    # The lower bounds, in upstream mean free paths, make every profile cover the paper's domain.
    upstream_path = shock.mean_free_path / cell_size
    margin = math.ceil(1.4 * MAX_DRIFT * thickness)
    ahead = math.ceil(max((5.5 - 2.5 / shock.mach) * thickness, 18.8 * upstream_path)) + margin
    behind = math.ceil(max(2.8 * thickness, 9.7 * upstream_path)) + margin

    # The first disturbances must leave the domain, and a weak shock must find its shape.
    settling_steps = behind / downstream.velocity
    settling_steps += 1.5 * thickness * shock.mach / (upstream.velocity * (shock.mach - 1))
    window_steps = math.ceil(thickness / upstream.velocity)

    return Plan(
        cell_size,
        time_step,
        upstream,
        downstream,
        thickness,
        centre=ahead,
        cells=ahead + behind,
        margin=margin,
        window_steps=window_steps,
        warm_up_windows=math.ceil(settling_steps / window_steps),
        viscosity_exponent=omega,
        max_relative_speed=6 * math.sqrt(2) * downstream.thermal_speed,
        trial_rate=TIME_STEP / (downstream.density * mean_collision_rate(omega, 6)),
    )
