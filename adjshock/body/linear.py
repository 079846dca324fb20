"""The Jacobian of a flow over a body, as blocks, and its factorisation by SciPy's sparse LU."""

import numpy as np
from scipy.sparse import bsr_array, csc_array
from scipy.sparse.linalg import splu

from ..numerics.linear import Factors, TransposedFactors
from ..support.arrays import Array, Indices
from ..support.errors import SolveError
from .stencils import Stencils

PIVOT_THRESHOLD = 0.001  # SuperLU keeps a diagonal pivot unless it is this much below the largest


class BlockPattern:
    """Which pairs of cells have a block in the Jacobian. Blocks are in order of row and column.

    Attributes
    ----------
    rows, columns : ndarray
        Each block's two cells.
    diagonal : ndarray
        The diagonal block of each cell.
    """

    def __init__(self, faces: Stencils, cells: int) -> None:
        self._cells = cells
        self._keys = np.unique(self._keys_of(faces))[1:]  # the first stands for no block
        self.rows, self.columns = np.divmod(self._keys, cells)
        self._starts = np.searchsorted(self.rows, np.arange(cells + 1))
        self.diagonal = np.flatnonzero(self.rows == self.columns)

    def slots(self, stencils: Stencils) -> Indices:
        """Return the block of each side's cell and each node of a stencil, or -1 if it has none."""
        keys = self._keys_of(stencils)
        return np.where(keys < 0, -1, np.searchsorted(self._keys, keys))

    def matrix(self, blocks: Array) -> bsr_array:
        """Return the Jacobian with these blocks."""
        size = self._cells * blocks.shape[1]
        return bsr_array((blocks, self.columns, self._starts), (size, size))

    def factorise(self, blocks: Array) -> Factors:
        """Factorise the Jacobian, or raise `SolveError` if it is singular or not finite.

        Each cell's rows are first multiplied by the inverse of its diagonal block. SuperLU then
        hardly needs to pivot, which would spoil the ordering that keeps its factors sparse.
        """
        if not np.isfinite(blocks).all():
            raise SolveError("the Jacobian is not finite")
        try:
            scaling = np.asarray(np.linalg.inv(blocks[self.diagonal]), np.float64)
            scaled = self.matrix(scaling[self.rows] @ blocks).tocsr()
            transpose = csc_array((scaled.data, scaled.indices, scaled.indptr), scaled.shape)
            lu = splu(transpose, "MMD_AT_PLUS_A", PIVOT_THRESHOLD, options={"SymmetricMode": True})
        except (np.linalg.LinAlgError, RuntimeError, SystemError) as error:
            if "singular" not in str(error).lower():  # SuperLU's ways to report a failed allocation
                raise MemoryError from None
            raise SolveError("the Jacobian is singular") from None
        return _ScaledFactors(scaling, TransposedFactors(lu))

    def _keys_of(self, stencils: Stencils) -> Indices:
        rows, columns = stencils.cells[:, :, None], stencils.nodes[:, None]
        return np.where((rows >= 0) & (columns < self._cells), rows * self._cells + columns, -1)


class _ScaledFactors:
    """The `Factors` of a matrix, given those of the matrix with its rows scaled by blocks."""

    def __init__(self, scaling: Array, factors: Factors) -> None:
        self._scaling, self._factors = scaling, factors

    def solve(self, rhs: Array) -> Array:
        return self._factors.solve(_times(self._scaling, rhs))

    def solve_transposed(self, rhs: Array) -> Array:
        return _times(self._scaling.swapaxes(1, 2), self._factors.solve_transposed(rhs))

    def solve_many(self, rhs: Array) -> Array:
        return self._factors.solve_many(_times(self._scaling, rhs))


def _times(blocks: Array, values: Array) -> Array:
    return (blocks @ values.reshape(*blocks.shape[:2], -1)).reshape(values.shape)
