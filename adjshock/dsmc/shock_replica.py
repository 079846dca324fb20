"""One independent simulation of the shock, which sums moments in the frame of the shock.

A simulated shock wanders, which would smear a long average. So the moments of each short window of
time are shifted, to put the shock at the same place, before they are added to the sums.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..support.arrays import Array
from ..support.checkpoint import saved_array
from .kernels import MOMENTS, Particles, advance
from .molecules import Maxwellian, inflow, thresholds
from .shock_plan import MAX_DRIFT, Plan


@dataclass
class Replica:
    """The particles, where the shock was last seen, and the sums over all sampled windows."""

    particles: Particles
    position: float
    sums: Array

    @classmethod
    def start(cls, plan: Plan, random: np.random.Generator) -> "Replica":
        """Return a new replica: Mott-Smith's mixture of the upstream and downstream Maxwellians."""
        parts = []
        for side, end_state in ((-1, plan.upstream), (1, plan.downstream)):
            candidates = equilibrium_particles(end_state, 0, plan.cells, random)
            z = 2 * (candidates[:, 0] - plan.centre) / plan.thickness
            fraction = 0.5 + 0.5 * side * np.tanh(z)
            parts.append(candidates[random.random(fraction.size) < fraction])
        sums = np.zeros((plan.cells - 2 * plan.margin, MOMENTS))
        return cls(np.concatenate(parts), float(plan.centre), sums)

    @classmethod
    def restore(cls, plan: Plan, arrays: Mapping[str, Any], index: int) -> "Replica":
        """Rebuild a replica from a checkpoint."""
        return cls(
            saved_array(arrays, f"particles{index}", np.float32, None, 4),
            float(saved_array(arrays, f"position{index}", np.float64)),
            saved_array(arrays, f"sums{index}", np.float64, plan.cells - 2 * plan.margin, MOMENTS),
        )

    def run_window(self, plan: Plan, random: np.random.Generator, *, sample: bool) -> None:
        """Advance one window, and add its raw moments with the shock moved to the centre."""
        self.particles, moments, _ = simulate_window(plan, self.particles, random)
        self.position = _locate_shock(plan, moments[:, 0] / plan.window_steps, self.position)
        drift = round(self.position) - plan.centre
        if sample:
            cells = np.arange(plan.margin, plan.cells - plan.margin) + drift
            self.sums += moments.take(cells, axis=0, mode="clip")
        if abs(drift) > MAX_DRIFT * plan.thickness:
            self._move_back(plan, drift, random)

    def _move_back(self, plan: Plan, drift: int, random: np.random.Generator) -> None:
        """Shift the gas, and fill the gap at one end with gas in equilibrium."""
        self.particles[:, 0] -= drift
        x = self.particles[:, 0]
        if drift > 0:
            fresh = equilibrium_particles(plan.downstream, plan.cells - drift, plan.cells, random)
        else:
            fresh = equilibrium_particles(plan.upstream, 0, -drift, random)
        self.particles = np.concatenate((self.particles[(x >= 0) & (x < plan.cells)], fresh))
        self.position -= drift


def equilibrium_particles(
    gas: Maxwellian, start: float, stop: float, random: np.random.Generator
) -> Particles:
    """Return particles of a gas in equilibrium, placed at random from ``start`` to ``stop``."""
    count = random.poisson(gas.density * (stop - start))
    particles = np.empty((count, 4), np.float32)
    particles[:, 0] = random.uniform(start, stop, count)
    particles[:, 1:] = gas.thermal_speed * random.standard_normal((count, 3), np.float32)
    particles[:, 1] += gas.velocity
    return particles


def simulate_window(
    plan: Plan, particles: Particles, random: np.random.Generator
) -> tuple[Particles, Array, int]:
    """Run one window, and return the particles, each cell's moments and the collision count."""
    entering = inflow(plan.upstream, plan.window_steps, random)
    arrivals = random.multinomial(len(entering), np.full(plan.window_steps, 1 / plan.window_steps))
    # The outlet is a piston that starts each step at the boundary and recedes at the downstream
    # velocity. It imposes that velocity on the gas, and nothing else.
    walls = (-np.inf, plan.cells + plan.downstream.velocity, plan.downstream.velocity)
    acceptance_table = plan.max_relative_speed**2 * thresholds(plan.viscosity_exponent)
    moments = np.zeros((plan.cells, MOMENTS))
    random_state = random.integers(2**64, dtype=np.uint64)
    particles, collisions = advance(
        particles,
        entering,
        arrivals,
        plan.cells,
        walls,
        plan.trial_rate,
        acceptance_table,
        random_state,
        moments,
    )
    return particles, moments, collisions


def _locate_shock(plan: Plan, density: Array, position: float) -> float:
    """Return the shock's position, in cells, by iterating from its last known ``position``.

    It is where the density's excess over its mid-value, summed with a Gaussian weight, is zero. The
    weight keeps noise far from the shock from moving the result.
    """
    before, after = plan.upstream.density, plan.downstream.density
    excess = (density - before) / (after - before) - 0.5
    x = np.arange(plan.cells) + 0.5
    for _ in range(6):
        weight = np.exp(-2 * ((x - position) / plan.thickness) ** 2)
        position -= 1.6 * plan.thickness * float((weight * excess).sum() / weight.sum())
        position = min(max(position, 0.0), plan.cells)
    return position
