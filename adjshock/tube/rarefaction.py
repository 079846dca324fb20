"""Telling when a gas has collided too seldom for any closure to hold.

docs/validation.md compares the measure with the error against DSMC.
"""

import math

import numpy as np

from ..physics.fields import PRIMITIVES
from ..support.arrays import Array
from .history import History
from .problem import primitive

# These constants were chosen on the DSMC runs of benchmarks/validation/rarefaction.py.
COLLISIONS = 2.0  # a point's weight falls by 1/e with so many collisions
FREE_FLIGHT = 0.2  # with fewer collisions than this, gas counts as far from equilibrium anyway
LARGEST_WEIGHT = 0.3
EARLIER = 0.6  # the weight of the measure up to an earlier time, when every flow is more rarefied
THRESHOLD = 0.035  # the measure above which a flow gets a warning


def rarefaction(history: History) -> float:
    """Return a rough estimate of a simulated flow's error for want of collisions, as a fraction.

    It is the flow error between the history and its initial state, in which only those points count
    whose gas has hardly collided and is far from equilibrium. So that later times cannot hide an
    early error, it is also taken up to each earlier time, and the largest value is returned.
    """
    tube, gas = history.tube, history.gas
    rho, _, T = fields = np.array([history.fields[name] for name in PRIMITIVES])
    initial = primitive(gas, *tube.averaged(tube.faces(history.x.size)))
    changes = _weights(history) * (fields - initial[:, None])
    # The lower bound keeps round-off in a uniform field from counting as a change.
    sizes = np.array([rho.max(), math.sqrt(gas.gas_constant * T.max()), T.max()])
    highest = np.maximum.accumulate(fields.max(axis=2), axis=1)
    lowest = np.minimum.accumulate(fields.min(axis=2), axis=1)
    ranges = np.maximum(highest - lowest, 1e-9 * sizes[:, None])
    mean_squares = np.cumsum(np.mean(changes**2, axis=2), axis=1) / np.arange(1, history.t.size + 1)
    measures = np.mean(np.sqrt(mean_squares) / ranges, axis=0)
    return float(max(measures[-1], EARLIER * measures.max()))


def _weights(history: History) -> Array:
    """Return how much each time and point counts in the measure."""
    gas = history.gas
    rho, T, tau, q = (history.fields[name] for name in ("rho", "T", "tau", "q"))
    pressure = rho * gas.gas_constant * T
    collisions = history.t[:, None] * pressure / gas.viscosity_at(T)  # of a molecule, roughly
    # Errors are relative to the size of the flow, and so is the departure from equilibrium.
    size = min(max(np.ptp(T) / T.min(), 1e-9), 1.0)
    s, h = tau / pressure, q / (pressure * np.sqrt(gas.gas_constant * T))
    departure = np.hypot(h, 0.5 * s * s) / size
    # In free flight a closure's own stress and heat flux diffuse away, and so prove nothing.
    least = LARGEST_WEIGHT * np.exp(-collisions / FREE_FLIGHT)
    return np.clip(departure, least, LARGEST_WEIGHT) * np.exp(-collisions / COLLISIONS)


def rarefaction_warning(history: History) -> str | None:
    """Return a warning if much of a simulated flow has hardly collided."""
    measure = rarefaction(history)
    if measure <= THRESHOLD:
        return None
    return (
        "much of the gas has hardly collided at these times, and no closure holds "
        f"there: the measure of rarefaction is {100 * measure:.0f} %, and even moment-argon is "
        "typically about as far off, on any grid; use DSMC, such as simulate_dsmc for a "
        "monatomic gas"
    )
