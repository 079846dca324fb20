"""A profile's data as points between a grid's cells, and the misfit of a state to them."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..physics.fields import PRIMITIVES
from ..physics.profile import Profile
from ..physics.smoothing import trapezoid_weights
from ..shock.system import ShockSystem
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.jit import kernel

# By residual: the unknown before its point, the next one's share, the datum and the scale.
Points: TypeAlias = tuple[NDArray[np.uint32], Array, Array, Array]


def points_of(target: Profile, system: ShockSystem, scale: str) -> Points:
    """Return the target's values of rho, u and T that lie on the system's grid."""
    shock, grid = system.shock, system.grid
    columns = []
    for variable, name in enumerate(PRIMITIVES):
        if name not in target.fields:
            continue
        (x, values), upstream = target.measured(name), shock.upstream[variable]
        position = (x - grid.start) / grid.spacing - 0.5
        inside = (position > -1e-6) & (position < grid.cells - 1 + 1e-6)
        if inside.sum() < 2:
            raise InputError(
                f"{target} has fewer than two points on the grid of {grid.summary}; give x in "
                "metres, with the shock at x = 0"
            )
        cell = np.clip(position[inside].astype(np.int64), 0, grid.cells - 2).astype(np.uint32)
        length = trapezoid_weights(x[inside]) / shock.mean_free_path
        unit = abs(shock.jump(name)) / upstream if scale == "jump" else 1.0
        index, share = system.block_size * cell + variable, position[inside] - cell
        columns.append((index, share, values[inside] / upstream, length**0.5 / unit))
    indices, shares, data, scales = map(np.concatenate, zip(*columns, strict=True))
    return indices, shares, data, scales


@kernel
def misfit(states: Array, points: Points, block_size: int, size: int) -> tuple[float, Array, Array]:
    """Return the loss J, its residuals, and dJ/dV."""
    index, share, data, scale = points
    value, residuals, by_states = 0.0, np.empty(index.size), np.zeros(size)
    for k in range(index.size):
        i, j, after, weight = index[k], index[k] + np.uint64(block_size), share[k], scale[k]
        r = residuals[k] = weight * (states[i] + after * (states[j] - states[i]) - data[k])
        value += 0.5 * r * r
        by_states[i] += r * weight * (1 - after)
        by_states[j] += r * weight * after
    return value, residuals, by_states
