"""How far from equilibrium a solved flow is, for a closure's training range."""

import numpy as np

from ..closures.training_range import WallFlow
from ..physics.gas import Gas
from ..support.arrays import Array
from .unknowns import Unknowns
from .variables import H_X, H_Y, S_XX, S_XY, S_YY


def wall_flow(
    gas: Gas, knudsen: float, unknowns: Unknowns, state: Array, jumps: Array, slips: Array
) -> WallFlow:
    """Return the measures of a flow, given log(T / T_wall) and the scaled slip at its walls."""
    state = Unknowns(moments=True).taken_from(unknowns, state)
    xx, xy, yy = state[:, S_XX], state[:, S_XY], state[:, S_YY]
    radius = np.hypot(0.5 * (xx - yy), xy)
    stresses = np.array([0.5 * (xx + yy) + radius, 0.5 * (xx + yy) - radius, -xx - yy])
    return WallFlow(
        gas,
        knudsen,
        float(stresses.max()),
        float(-stresses.min()),
        float(np.hypot(state[:, H_X], state[:, H_Y]).max()),
        float(np.exp(np.abs(jumps).max())),
        float(np.abs(slips).max()),
    )
