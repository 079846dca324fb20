"""The Jacobian of a flow over a body, as blocks, and the matrices that are factorised in its place.

A cell's balance reads 13 nodes. An approximation on five nodes, in single precision, makes a good
preconditioner for GMRES. Little passes upstream in these flows, so it is hardly worse if strips of
a few columns of cells are solved in turn, from the nose on. That leaves a third of the factors.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import bsr_array

from ..support.arrays import Array, Indices
from .factors import BlockFactors, Plan
from .stencils import Stencils

STRIP, MOST_STRIPS = 4, 12  # its columns of cells; with more strips, GMRES misjudges its error
# A strip's last column counts this share of the next one as itself, and leaves out the rest.
OUTFLOW = 0.5


class BlockPattern:
    """Which pairs of cells have a block in the Jacobian. Blocks are in order of row and column.

    Attributes
    ----------
    rows, columns : ndarray
        Each block's two cells.
    diagonal : ndarray
        The diagonal block of each cell.
    """

    def __init__(self, faces: Stencils, shape: tuple[int, int]) -> None:
        self._shape, self._cells = shape, shape[0] * shape[1]
        keys = np.sort(self._keys_of(faces), axis=None)  # np.unique takes five times as long
        self._keys = keys[1:][np.diff(keys) > 0]  # the first stands for no block
        self.rows, self.columns = np.divmod(self._keys, self._cells)
        self._starts = np.searchsorted(self.rows, np.arange(self._cells + 1))
        self.diagonal = np.flatnonzero(self.rows == self.columns)

    def slots(self, stencils: Stencils) -> Indices:
        """Return the block of each side's cell and each node of a stencil, or -1 if it has none."""
        keys = self._keys_of(stencils)
        return np.where(keys < 0, -1, np.searchsorted(self._keys, keys))

    def matrix(self, blocks: Array) -> bsr_array:
        """Return the Jacobian with these blocks."""
        size = self._cells * blocks.shape[1]
        return bsr_array((blocks, self.columns, self._starts), (size, size))

    def factorise(self, blocks: Array, precision: Any = np.float64) -> BlockFactors:
        """Factorise the Jacobian, or raise `SolveError` if it is singular or not finite."""
        return BlockFactors(self._whole, blocks, precision)

    def approximate(self, blocks: Array) -> BlockFactors:
        """Factorise the approximation in strips. A node two away counts as the one before it."""
        return BlockFactors(self._in_strips, blocks, np.float32)

    def solve_many(self, blocks: Array, sides: Array) -> Array:
        """Solve for hundreds of right-hand sides, as the tangents need.

        Taken two grid lines at a time, the Jacobian is block-tridiagonal. Eliminating with dense
        blocks then runs on matrix products, and ten times as fast as SuperLU's solves.
        """
        cells, size = np.arange(self._cells).reshape(self._shape), blocks.shape[1]
        order = (
            size * (cells if len(cells) > len(cells.T) else cells.T)[..., None] + np.arange(size)
        ).ravel()
        matrix, width = self.matrix(blocks).tocsr()[order][:, order], 2 * min(self._shape) * size
        x, uppers = sides[order], list[Array]()
        for start in range(0, order.size, width):
            before, own, after = (
                slice(start + k * width, start + (k + 1) * width) for k in (-1, 0, 1)
            )
            rows = matrix[own]
            diagonal = rows[:, own].toarray()
            if uppers:
                lower = rows[:, before].toarray()
                diagonal -= lower @ uppers[-1]
                x[own] -= lower @ x[before]
            inverse = np.linalg.inv(diagonal)
            x[own] = inverse @ x[own]
            uppers.append(inverse @ rows[:, after].toarray())
        for k in range(len(uppers) - 2, -1, -1):
            x[k * width : (k + 1) * width] -= uppers[k] @ x[(k + 1) * width : (k + 2) * width]
        return x[np.argsort(order)]

    @cached_property
    def _whole(self) -> Plan:
        return Plan(self.rows, self.columns, np.ones(self.rows.size), np.zeros(self._cells, int))

    @cached_property
    def _in_strips(self) -> Plan:
        (ni, nj), (i, j) = self._shape, np.divmod(self.rows, self._shape[1])
        di, dj = np.sign(np.subtract(np.divmod(self.columns, nj), (i, j)))
        strips = np.arange(ni) * min(max(round(ni / STRIP), 1), MOST_STRIPS) // ni
        beyond = strips[i + di] > strips[i]
        # The corners, of mixed derivatives, are left out.
        weights = (di * dj == 0) * np.where(beyond, OUTFLOW, 1.0)
        columns = np.where(beyond, self.rows, self.rows + di * nj + dj)
        return Plan(self.rows, columns, weights, np.repeat(strips, nj))

    def _keys_of(self, stencils: Stencils) -> Indices:
        rows, columns = stencils.cells[:, :, None], stencils.nodes[:, None]
        return np.where((rows >= 0) & (columns < self._cells), rows * self._cells + columns, -1)
