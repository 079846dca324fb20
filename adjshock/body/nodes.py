"""The nodes of a body-fitted grid, and interpolation between them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ..support.arrays import Array
from .geometry import Body

INSIDE = 0.005  # a point this many nose radii inside the wall still counts as on it


class Interpolation(NamedTuple):
    """Matrices from values at the nodes, with j running fastest, to values at some points."""

    even: csr_array  # for a field that is symmetric about the axis
    odd: csr_array  # for one that changes sign there
    ahead: NDArray[np.bool_]  # the points that lie in the free stream; their rows are zero
    missing: NDArray[np.bool_]  # those inside the body or behind the grid; so are theirs


class Nodes(NamedTuple):
    """Columns of nodes on straight lines from a body's wall."""

    body: Body
    s: Array  # where each line starts, m from the nose
    angles: Array  # its direction from upstream, in radians
    distances: Array  # of its nodes from the wall, m, indexed [column, node]; the first is 0

    @property
    def positions(self) -> tuple[Array, Array]:
        """The nodes' x and y, m."""
        x, y, _ = self.body.outline(self.s[:, None])
        angles = self.angles[:, None]
        return x - self.distances * np.cos(angles), y + self.distances * np.sin(angles)

    def interpolation(self, x: Array, y: Array) -> Interpolation:
        """Return the bicubic interpolation to these points. Those below the axis are mirrored."""
        (columns, count), last = self.distances.shape, self.s.size - 1
        place, distance, behind = self._locate(x, np.abs(y))
        i, along = cubic_weights(place, -2, last)
        mirrored, i = i < 0, np.where(i < 0, -1 - i, i)

        # The index j is found on the line through the point, whose nodes are interpolated too.
        line = np.exp(np.einsum("pk,pkj->pj", along, np.log(self.distances[i, 1:])))
        line = np.pad(line, ((0, 0), (1, 0)))
        j = np.clip((line <= distance[:, None]).sum(axis=1) - 1, 0, count - 2)
        near, far = np.take_along_axis(line, np.c_[j, j + 1], axis=1).T
        index = j + np.clip((distance - near) / (far - near), 0, 1)
        for _ in range(3):  # so that the same cubic also gives the distance
            j, away = cubic_weights(index, 0, count - 1)
            excess = np.sum(away * np.take_along_axis(line, j, axis=1), axis=1) - distance
            index = np.clip(index - excess / (far - near), 0, count - 1)
        j, away = cubic_weights(index, 0, count - 1)

        missing = behind | (distance < -INSIDE * self.body.length_scale)
        ahead = (distance > line[:, -1]) & ~missing
        weights = along[:, :, None] * away[:, None] * ~(missing | ahead)[:, None, None]
        signs = np.where(mirrored, -1.0, 1.0) * np.where(y < 0, -1.0, 1.0)[:, None]
        places = np.repeat(np.arange(x.size), 16), (count * i[:, :, None] + j[:, None]).ravel()
        even, odd = (
            csr_array((values.ravel(), places), (x.size, columns * count))
            for values in (weights, weights * signs[:, :, None])
        )
        return Interpolation(even, odd, ahead, missing)

    def _locate(self, x: Array, y: Array) -> tuple[Array, Array, NDArray[np.bool_]]:
        """Return each point's fractional column and wall distance, and whether it lies behind."""
        known = np.arange(-1, self.s.size)
        known_s, known_angles = (np.append(-each[0], each) for each in (self.s, self.angles))

        def offsets(place: Array) -> tuple[Array, Array]:
            """Return how far the points lie behind these lines, and how far out along them."""
            foot_x, foot_y, _ = self.body.outline(np.interp(place, known, known_s))
            angle, dx, dy = np.interp(place, known, known_angles), x - foot_x, y - foot_y
            return dx * np.sin(angle) + dy * np.cos(angle), dy * np.sin(angle) - dx * np.cos(angle)

        low, high = np.full(x.size, -0.5), np.full(x.size, self.s.size - 1.0)
        behind = offsets(high)[0] > 1e-9 * self.s[-1]
        for _ in range(40):  # bisection
            middle = 0.5 * (low + high)
            further = offsets(middle)[0] > 0
            low, high = np.where(further, middle, low), np.where(further, high, middle)
        return low, offsets(low)[1], behind


def cubic_weights(places: Array, first: int, last: int) -> tuple[NDArray[np.int64], Array]:
    """Return four indices from ``first`` to ``last`` near each place, and Lagrange's weights."""
    start = np.clip(np.floor(places).astype(np.int64) - 1, first, last - 3)
    a, b, c, d = (places - start - k for k in range(4))
    weights = np.column_stack((-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6))
    return start[:, None] + np.arange(4), weights
