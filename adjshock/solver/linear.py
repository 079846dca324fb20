"""Two LU factorisations from SciPy behind one interface."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import splu

from ..support.arrays import Array
from ..support.errors import SolveError


class Factors(Protocol):
    """A factorised matrix."""

    def solve(self, rhs: Array, trans: str = "N") -> Array:
        """Solve for one or several right-hand sides; with ``trans="T"``, the transposed system."""


class LinearSolver(Protocol):
    """Made from each entry's row and column. Entries in columns outside the matrix are ignored."""

    def __init__(self, rows: NDArray[np.int64], columns: NDArray[np.int64], size: int) -> None: ...

    def factorise(self, entries: Array) -> Factors:
        """Factorise the matrix with these entries, which must be finite."""


class SparseLU:
    """SuperLU. The matrix is banded already, so reordering and supernodes only cost time."""

    def __init__(self, rows: NDArray[np.int64], columns: NDArray[np.int64], size: int) -> None:
        kept = np.flatnonzero((columns >= 0) & (columns < size))
        self._order = kept[np.argsort(columns[kept] * size + rows[kept], kind="stable")]
        starts = np.searchsorted(columns[self._order], np.arange(size + 1))
        self._matrix = csc_matrix((np.zeros(kept.size), rows[self._order], starts), (size, size))

    def matrix(self, entries: Array) -> csc_matrix:
        """Return the matrix, which the next call overwrites."""
        entries.take(self._order, out=self._matrix.data, mode="clip")
        return self._matrix

    def factorise(self, entries: Array) -> Factors:
        try:
            return splu(self.matrix(entries), permc_spec="NATURAL", relax=1, panel_size=1)
        except RuntimeError:
            raise SolveError("the Jacobian is singular") from None


class BandedLU:
    """LAPACK's band LU with partial pivoting."""

    def __init__(self, rows: NDArray[np.int64], columns: NDArray[np.int64], size: int) -> None:
        kept = (columns >= 0) & (columns < size)
        below = rows - columns
        self._bands = int(below[kept].max()), int(-below[kept].min())
        height = 2 * self._bands[0] + self._bands[1] + 1
        self._shape = (size, height)
        # Ignored entries land in a corner of the storage that LAPACK never reads.
        self._places = np.where(kept, columns * height + sum(self._bands) + below, 0)

    def factorise(self, entries: Array) -> Factors:
        storage = np.zeros(self._shape)
        storage.ravel()[self._places] = entries
        factors, pivots, info = lapack.dgbtrf(storage.T, *self._bands, overwrite_ab=True)
        if info:
            raise SolveError("the Jacobian is singular")
        return _BandFactors(factors, pivots, self._bands)


class _BandFactors:
    def __init__(self, factors: Array, pivots: NDArray[np.int32], bands: tuple[int, int]) -> None:
        self._factors, self._pivots, self._bands = factors, pivots, bands

    def solve(self, rhs: Array, trans: str = "N") -> Array:
        return lapack.dgbtrs(self._factors, *self._bands, rhs, self._pivots, trans == "T")[0]


LINEAR_SOLVERS: dict[str, type[LinearSolver]] = {"splu": SparseLU, "banded": BandedLU}
