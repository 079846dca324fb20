"""A profile's data points on a shock's grid, and the misfit of a solution to them.

The solution is interpolated linearly to each point, from the two cell centres beside it.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..numerics.smoothing import trapezoid_weights
from ..physics.fields import PRIMITIVES
from ..shock.profile import Profile
from ..shock.system import ShockSystem
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.jit import kernel

# Four arrays, each with an entry for every residual: the index of the unknown just upstream of the
# point, how far the point lies towards the next cell (0 to 1), the measured value, and the factor
# that scales the residual.
Points: TypeAlias = tuple[NDArray[np.uint32], Array, Array, Array]


def points_of(target: Profile, system: ShockSystem, scale: str) -> Points:
    """Return the target's values of rho, u and T that lie on the system's grid."""
    shock, grid = system.shock, system.grid
    fields = []
    for variable, name in enumerate(PRIMITIVES):
        if name not in target.fields:
            continue
        x, values = target.measured(name)
        position = (x - grid.start) / grid.spacing - 0.5  # in cells, from the first centre
        inside = (position > -1e-6) & (position < grid.cells - 1 + 1e-6)
        if inside.sum() < 2:
            raise InputError(
                f"{target} has fewer than two points on the grid of {grid.summary}; give x in "
                "metres, with the shock at x = 0"
            )
        cell = np.clip(position[inside].astype(np.int64), 0, grid.cells - 2).astype(np.uint32)
        length = trapezoid_weights(x[inside]) / shock.mean_free_path
        upstream = shock.upstream[variable]
        unit = abs(shock.jump(name)) / upstream if scale == "jump" else 1.0
        index, fraction = system.block_size * cell + variable, position[inside] - cell
        fields.append((index, fraction, values[inside] / upstream, length**0.5 / unit))
    indices, fractions, data, scales = map(np.concatenate, zip(*fields, strict=True))
    return indices, fractions, data, scales


@kernel
def misfit(states: Array, points: Points, block_size: int, size: int) -> tuple[float, Array, Array]:
    """Return the loss J, its residuals, and its derivative dJ/dV with respect to the unknowns."""
    indices, fractions, data, scales = points
    value, residuals, derivative = 0.0, np.empty(indices.size), np.zeros(size)
    for k in range(indices.size):
        i, j = indices[k], indices[k] + np.uint64(block_size)
        fraction, scale = fractions[k], scales[k]
        r = residuals[k] = scale * (states[i] + fraction * (states[j] - states[i]) - data[k])
        value += 0.5 * r * r
        derivative[i] += r * scale * (1 - fraction)
        derivative[j] += r * scale * fraction
    return value, residuals, derivative
