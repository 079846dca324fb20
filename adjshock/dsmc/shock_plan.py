"""The cells, step, particle count and warm-up that a shock and a noise level call for."""

import math
from dataclasses import dataclass

from ..physics.shock import Shock
from ..support import limits
from ..support.errors import InputError
from .molecules import Stream, collision_frequency, mean_rate

CELL = 0.18  # in downstream mean free paths
STEP = 0.12  # in downstream collision times
FEWEST_PER_CELL = 40
DRIFT = 0.25  # thicknesses that the shock may wander before it is moved back


@dataclass(frozen=True)
class Plan:
    """One replica's set-up. Lengths are in cells and times in steps, but for the first two."""

    cell_size: float  # m
    time_step: float  # s
    upstream: Stream
    downstream: Stream
    thickness: float  # an estimate
    centre: int  # where the shock is kept
    cells: int
    margin: int  # cells at each end that are simulated but not reported
    window: int  # steps between re-centrings
    warm_up: int  # windows before sampling starts
    viscosity_exponent: float
    fastest: float  # a bound on relative speeds
    trial_rate: float  # the chance that a pair in one cell collides in a step, at that speed

    @property
    def particles(self) -> int:
        """About how many particles the replica holds."""
        behind = self.cells - self.centre
        return round(self.upstream.density * self.centre + self.downstream.density * behind)


def plan_run(shock: Shock, noise: float, replicas: int) -> Plan:
    """Choose the set-up, or refuse a size that cannot be simulated."""
    gas, before, after = shock.gas, shock.upstream, shock.downstream
    omega = gas.viscosity_exponent

    compression = after.rho / before.rho
    frequency = collision_frequency(gas, after.rho, after.T)
    cell_size, time_step = CELL * shock.downstream_mean_free_path, STEP / frequency
    speed = cell_size / time_step

    thickness = shock.rough_thickness / cell_size
    # The error in locating the shock smears the average. This keeps that below the noise.
    density = max(FEWEST_PER_CELL, 5 / (max(compression - 1, 1e-16) * noise * thickness))
    upstream, downstream = (
        Stream(density * rho / before.rho, u / speed, math.sqrt(gas.gas_constant * T) / speed)
        for rho, u, T in (before, after)
    )

    # The floors make every profile cover the paper's domain.
    upstream_path = shock.mean_free_path / cell_size
    margin = math.ceil(1.4 * DRIFT * thickness)
    ahead = math.ceil(max((5.5 - 2.5 / shock.mach) * thickness, 18.8 * upstream_path)) + margin
    behind = math.ceil(max(2.8 * thickness, 9.7 * upstream_path)) + margin

    # The first disturbances must leave the domain, and a weak shock must find its shape.
    settling = behind / downstream.velocity
    settling += 1.5 * thickness * shock.mach / (upstream.velocity * (shock.mach - 1))
    window = math.ceil(thickness / upstream.velocity)

    plan = Plan(
        cell_size,
        time_step,
        upstream,
        downstream,
        thickness,
        centre=ahead,
        cells=ahead + behind,
        margin=margin,
        window=window,
        warm_up=math.ceil(settling / window),
        viscosity_exponent=omega,
        fastest=6 * math.sqrt(2) * downstream.spread,
        trial_rate=STEP / (downstream.density * mean_rate(omega, 6)),
    )
    if plan.particles * replicas > limits.PARTICLES:
        raise InputError(
            f"this run needs {plan.particles * replicas:,} particles, beyond the limit of "
            f"{limits.PARTICLES:,}; allow more noise, use fewer replicas or a stronger shock"
        )
    return plan
