"""One independent simulation of the shock, and its re-centred sums of moments."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError
from .kernels import MOMENTS, THRESHOLD_BITS, Particles, advance
from .plan import DRIFT, Plan, Stream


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
    inflow = _inflow(plan.upstream, plan.window, random)
    arrivals = random.multinomial(len(inflow), np.full(plan.window, 1 / plan.window))

    # A pair collides if (g / fastest)**(2 - 2 omega) exceeds a uniform number. Tabulating the
    # inverse spares a power for each pair.
    uniform = (np.arange(2**THRESHOLD_BITS) + 0.5) / 2**THRESHOLD_BITS
    thresholds = plan.fastest**2 * uniform ** (1 / max(1 - plan.viscosity_exponent, 1e-12))

    moments = np.zeros((plan.cells, MOMENTS))
    state = random.integers(2**64, dtype=np.uint64)
    piston = plan.downstream.velocity
    particles, collisions = advance(
        particles, inflow, arrivals, piston, plan.trial_rate, thresholds, state, moments
    )
    return particles, moments, collisions


def _inflow(stream: Stream, steps: int, random: np.random.Generator) -> Particles:
    """Return the gas that crosses the inlet in so many steps, each particle a step before it does.

    Its count is fixed and its velocities are stratified. Otherwise the chance excess of mass or
    energy that comes in would be an error common to all cells, and the largest one.
    """
    speeds = np.linspace(0, 1, 2001) * min(14 * stream.spread, stream.velocity + 7 * stream.spread)
    speeds += max(0.0, stream.velocity - 7 * stream.spread)
    rate = speeds * np.exp(-0.5 * ((speeds - stream.velocity) / stream.spread) ** 2)
    flux = np.cumsum(np.concatenate(([0], 0.5 * (rate[1:] + rate[:-1]) * np.diff(speeds))))
    flux /= np.sqrt(2 * np.pi) * stream.spread
    count = int(stream.density * flux[-1] * steps + random.random())

    def strata() -> Array:
        return (np.arange(count) + random.random(count)) / count

    u = random.permutation(np.interp(strata() * flux[-1], flux, speeds))
    across = random.permutation(stream.spread * np.sqrt(-2 * np.log1p(-strata())))
    angle = random.uniform(0, 2 * np.pi, count)
    columns = (-u * random.random(count), u, across * np.cos(angle), across * np.sin(angle))
    return np.stack(columns, axis=1, dtype=np.float32)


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
