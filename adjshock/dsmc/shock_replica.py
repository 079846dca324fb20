"""One independent simulation of the shock, and its re-centred sums of moments."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError
from .kernels import MOMENTS, Particles, advance
from .molecules import Stream, inflow, thresholds
from .shock_plan import DRIFT, Plan


@dataclass
class Replica:
    """The particles, where the shock was last seen, and the sums over all sampled windows.

    Random numbers derive from the seed, the replica's index and the window's number. So the
    result depends neither on who runs a replica nor on where the run was interrupted.
    """

    particles: Particles
    position: float
    sums: Array

    @classmethod
    def start(cls, plan: Plan, random: np.random.Generator) -> "Replica":
        """Begin from Mott-Smith's mixture of the two Maxwellians, whose fluxes are constant."""
        parts = []
        for side, stream in ((-1, plan.upstream), (1, plan.downstream)):
            gas = maxwellian(stream, 0, plan.cells, random)
            share = 0.5 + 0.5 * side * np.tanh(2 * (gas[:, 0] - plan.centre) / plan.thickness)
            parts.append(gas[random.random(share.size) < share])
        sums = np.zeros((plan.cells - 2 * plan.margin, MOMENTS))
        return cls(np.concatenate(parts), float(plan.centre), sums)

    @classmethod
    def restore(cls, plan: Plan, arrays: Mapping[str, Any], index: int) -> "Replica":
        """Rebuild a replica from a checkpoint's arrays. The kernels trust their shapes."""
        particles, position, sums = (
            np.asarray(arrays.get(f"{name}{index}")) for name in ("particles", "position", "sums")
        )
        shapes = (particles.shape[1:], position.shape, sums.shape)
        if particles.dtype != np.float32 or shapes != (
            (4,),
            (),
            (plan.cells - 2 * plan.margin, MOMENTS),
        ):
            raise InputError(f"the checkpoint's replica {index} is damaged; delete the file")
        return cls(particles, float(position), sums)

    def run_window(self, plan: Plan, random: np.random.Generator, *, sample: bool) -> None:
        """Advance one window, and add its raw moments with the shock moved to the centre."""
        self.particles, moments, _ = simulate(plan, self.particles, random)
        self.position = _locate(plan, moments[:, 0] / plan.window, self.position)
        drift = round(self.position) - plan.centre
        if sample:
            cells = np.arange(plan.margin, plan.cells - plan.margin) + drift
            self.sums += moments.take(cells, axis=0, mode="clip")
        if abs(drift) > DRIFT * plan.thickness:
            self._move_back(plan, drift, random)

    def _move_back(self, plan: Plan, drift: int, random: np.random.Generator) -> None:
        """Shift the gas, and fill the gap at one end with gas in equilibrium."""
        self.particles[:, 0] -= drift
        x = self.particles[:, 0]
        if drift > 0:
            fresh = maxwellian(plan.downstream, plan.cells - drift, plan.cells, random)
        else:
            fresh = maxwellian(plan.upstream, 0, -drift, random)
        self.particles = np.concatenate((self.particles[(x >= 0) & (x < plan.cells)], fresh))
        self.position -= drift


def maxwellian(stream: Stream, start: float, stop: float, random: np.random.Generator) -> Particles:
    """Return gas in equilibrium between two positions."""
    count = random.poisson(stream.density * (stop - start))
    particles = np.empty((count, 4), np.float32)
    particles[:, 0] = random.uniform(start, stop, count)
    particles[:, 1:] = stream.spread * random.standard_normal((count, 3), np.float32)
    particles[:, 1] += stream.velocity
    return particles


def simulate(
    plan: Plan, particles: Particles, random: np.random.Generator
) -> tuple[Particles, Array, int]:
    """Run one window. Returns the particles, the moments by cell and the collisions made."""
    entering = inflow(plan.upstream, plan.window, random)
    arrivals = random.multinomial(len(entering), np.full(plan.window, 1 / plan.window))
    # A piston leaves the outlet at each step's start. It imposes its speed and nothing else.
    walls = (-np.inf, plan.cells + plan.downstream.velocity, plan.downstream.velocity)
    table = plan.fastest**2 * thresholds(plan.viscosity_exponent)
    moments = np.zeros((plan.cells, MOMENTS))
    state = random.integers(2**64, dtype=np.uint64)
    particles, collisions = advance(
        particles, entering, arrivals, plan.cells, walls, plan.trial_rate, table, state, moments
    )
    return particles, moments, collisions


def _locate(plan: Plan, density: Array, position: float) -> float:
    """Return the equal-area position, weighted so that noise far from the shock has no say."""
    before, after = plan.upstream.density, plan.downstream.density
    excess = (density - before) / (after - before) - 0.5
    x = np.arange(plan.cells) + 0.5
    for _ in range(6):
        weight = np.exp(-2 * ((x - position) / plan.thickness) ** 2)
        position -= 1.6 * plan.thickness * float((weight * excess).sum() / weight.sum())
        position = min(max(position, 0.0), plan.cells)
    return position
