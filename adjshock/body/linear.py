"""The Jacobian of a flow over a body, as blocks, and its factorisation by SciPy's sparse LU.

A cell's balance reads 13 nodes. The LU of that Jacobian costs eight times as much as that of an
approximation on five nodes in single precision, which makes a good preconditioner for GMRES.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import bsr_array, csc_array, csr_array
from scipy.sparse.linalg import splu

from ..support.arrays import Array, Indices
from ..support.errors import SolveError
from .stencils import Stencils

PIVOT_THRESHOLD = 0.001  # SuperLU keeps a diagonal pivot unless it is this much below the largest
PANEL = 9  # columns that SuperLU takes at once; it overruns an array with more than its default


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
        self._keys = np.unique(self._keys_of(faces))[1:]  # the first stands for no block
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

    def factorise(self, blocks: Array, precision: Any = np.float64) -> "BlockFactors":
        """Factorise the Jacobian, or raise `SolveError` if it is singular or not finite."""
        return BlockFactors(self._whole, blocks, precision)

    def approximate(self, blocks: Array) -> "BlockFactors":
        """Factorise the approximation, in which a node two away counts as the one before it."""
        ordering, lumping = self._compact
        lumped = lumping @ blocks.reshape(len(blocks), -1)
        return BlockFactors(ordering, lumped.reshape(-1, *blocks.shape[1:]), np.float32)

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
    def _whole(self) -> "_Ordering":
        return _Ordering(self.rows, self.columns)

    @cached_property
    def _compact(self) -> tuple["_Ordering", csr_array]:
        """The order of the approximation's blocks, and the matrix that makes them."""
        of_columns, of_rows = (np.divmod(k, self._shape[1]) for k in (self.columns, self.rows))
        di, dj = np.sign(np.subtract(of_columns, of_rows))
        kept = np.flatnonzero(di * dj == 0)  # the corners, of mixed derivatives, are left out
        keys = self.rows * (self._cells + 1) + di * self._shape[1] + dj
        keys, places = np.unique(keys[kept], return_inverse=True)
        lumping = csr_array((np.ones(kept.size), (places, kept)), (keys.size, self.rows.size))
        return _Ordering(*np.divmod(keys, self._cells)), lumping

    def _keys_of(self, stencils: Stencils) -> Indices:
        rows, columns = stencils.cells[:, :, None], stencils.nodes[:, None]
        return np.where((rows >= 0) & (columns < self._cells), rows * self._cells + columns, -1)


class _Ordering:
    """An order of the cells that keeps the factors sparse. It is found on the cells' graph."""

    def __init__(self, rows: Indices, columns: Indices) -> None:
        self.rows, self.diagonal = rows, np.flatnonzero(rows == columns)
        graph = csc_array((np.where(rows == columns, 100.0, 1.0), (rows, columns)))
        self.ranks = splu(graph, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}).perm_c
        self.cells = np.argsort(self.ranks)
        self.blocks = np.lexsort((self.ranks[columns], self.ranks[rows]))
        starts = np.searchsorted(self.ranks[rows[self.blocks]], np.arange(self.cells.size + 1))
        self.layout = self.ranks[columns[self.blocks]], starts.astype(np.int32)


class BlockFactors:
    """The `Factors` of a matrix of blocks.

    Each cell's rows are first multiplied by the inverse of its diagonal block. SuperLU then hardly
    needs to pivot, which would spoil the ordering. It gets the transpose, with which it solves
    faster.
    """

    def __init__(self, ordering: _Ordering, blocks: Array, precision: Any) -> None:
        if not np.isfinite(blocks).all():
            raise SolveError("the Jacobian is not finite")
        self._ordering, self._precision = ordering, precision
        try:
            self._scaling = np.linalg.inv(blocks[ordering.diagonal])
            scaled = (self._scaling[ordering.rows] @ blocks).astype(precision, copy=False)
            rows = bsr_array((scaled[ordering.blocks], *ordering.layout)).tocsr()
            options = {"SymmetricMode": True, "Equil": False}
            self._lu = splu(rows.T, "NATURAL", PIVOT_THRESHOLD, 1, PANEL, options)
        except (np.linalg.LinAlgError, RuntimeError, SystemError) as error:
            if "singular" not in str(error).lower():  # SuperLU's ways to report a failed allocation
                raise MemoryError from None
            raise SolveError("the Jacobian is singular") from None

    def solve(self, rhs: Array) -> Array:
        scaled = self._scaling @ rhs.reshape(*self._scaling.shape[:2], -1)
        return self._solved(scaled, "T").reshape(rhs.shape)

    solve_many = solve

    def solve_transposed(self, rhs: Array) -> Array:
        solved = self._solved(rhs.reshape(*self._scaling.shape[:2], -1), "N")
        return (self._scaling.swapaxes(1, 2) @ solved).reshape(rhs.shape)

    def _solved(self, by_cell: Array, transposition: str) -> Array:
        ordered = by_cell[self._ordering.cells].reshape(-1, by_cell.shape[2])
        solved = self._lu.solve(ordered.astype(self._precision, copy=False), transposition)
        return solved.reshape(by_cell.shape)[self._ordering.ranks].astype(np.float64, copy=False)
