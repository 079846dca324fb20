"""The nodes across a channel, clustered at each wall on the scale of its mean free path."""

import numpy as np

from ..support.arrays import Array

# The spacing is proportional to the distance from a wall plus a length of so many of its mean free
# paths, which resolves the Knudsen layer, until it levels off in the middle of the channel.
WALL_PATHS = 0.25
EVEN_PART = 6.0  # the larger this is, the more of the nodes are evenly spaced


def nodes(cells: int, wall_paths: Array) -> Array:
    """Return ``cells + 1`` positions from 0 to 1, given the two mean free paths over the width.

    They are a smooth function of their index, so doubling the cells keeps every node.
    """
    left, right = WALL_PATHS * wall_paths

    def index(x: Array) -> Array:
        return EVEN_PART * x + np.log1p(x / left) - np.log1p((1 - x) / right)

    first, last = index(np.array([0.0, 1.0]))
    wanted = np.linspace(first, last, cells + 1)
    table = np.geomspace(1e-3 * min(left, right, 1e-3), 0.5, 60)
    table = np.concatenate(([0], table, 1 - table[-2::-1], [1]))
    x = np.interp(wanted, index(table), table)
    for _ in range(4):  # Newton's method
        x -= (index(x) - wanted) / (EVEN_PART + 1 / (x + left) + 1 / (1 - x + right))
    x[[0, -1]] = 0.0, 1.0
    return x
