"""Two LU factorisations from SciPy behind one interface."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import splu

from ..support.arrays import Array
from ..support.errors import SolveError
from ..support.jit import kernel


class Factors(Protocol):
    """A factorised matrix."""

    def solve(self, rhs: Array, trans: str = "N") -> Array:
        """Solve for one or several right-hand sides; with ``trans="T"``, the transposed system."""


class LinearSolver(Protocol):
    """It knows where each of a matrix's entries goes, and ignores any outside the matrix."""

    def factorise(self, entries: Array) -> Factors:
        """Factorise the matrix with these entries, which must be finite."""


class SparseLU:
    """SuperLU. The matrix is banded already, so reordering and supernodes only cost time.

    It is the transpose that is factorised. SuperLU solves transposed systems twice as fast as
    plain ones, and Newton needs several solves for each one of the adjoint's.
    """

    def __init__(self, rows: NDArray[np.int64], columns: NDArray[np.int64], size: int) -> None:
        kept = np.flatnonzero((columns >= 0) & (columns < size))
        order = np.argsort(rows[kept] * size + columns[kept], kind="stable")
        self._order = kept[order].astype(np.uint32)
        starts = np.searchsorted(rows[self._order], np.arange(size + 1))
        self._matrix = csc_matrix((np.zeros(kept.size), columns[self._order], starts), (size, size))

    def transpose(self, entries: Array) -> csc_matrix:
        """Return the transposed matrix, which the next call overwrites."""
        _gather(entries, self._order, self._matrix.data)
        return self._matrix

    def factorise(self, entries: Array) -> Factors:
        try:
            lu = splu(self.transpose(entries), permc_spec="NATURAL", relax=1, panel_size=1)
        except (RuntimeError, SystemError) as error:
            if "singular" not in str(error):  # SuperLU reports a failed allocation in several ways
                raise MemoryError from None
            raise SolveError("the Jacobian is singular") from None
        return _TransposedFactors(lu)


class _TransposedFactors:
    def __init__(self, factors: Factors) -> None:
        self._factors = factors

    def solve(self, rhs: Array, trans: str = "N") -> Array:
        return self._factors.solve(rhs, "T" if trans == "N" else "N")


class BandedLU:
    """LAPACK's band LU with partial pivoting."""

    def __init__(self, rows: NDArray[np.int64], columns: NDArray[np.int64], size: int) -> None:
        kept = (columns >= 0) & (columns < size)
        below = rows - columns
        self._bands = int(below[kept].max()), int(-below[kept].min())
        height = 2 * self._bands[0] + self._bands[1] + 1
        self._shape = (size, height)
        # Ignored entries land in a corner of the storage that LAPACK never reads.
        self._places = np.where(kept, columns * height + sum(self._bands) + below, 0).astype(
            np.uint32
        )

    def factorise(self, entries: Array) -> Factors:
        storage = _scatter(entries, self._places, *self._shape)
        factors, pivots, info = lapack.dgbtrf(storage.T, *self._bands, overwrite_ab=True)
        if info:
            raise SolveError("the Jacobian is singular")
        return _BandFactors(factors.T, pivots, self._bands[0])


class _BandFactors:
    """Substitution is our own: ``dgbtrs`` spends most of its time calling BLAS for each column."""

    def __init__(self, factors: Array, pivots: NDArray[np.int32], below: int) -> None:
        self._arguments = factors, pivots, below

    def solve(self, rhs: Array, trans: str = "N") -> Array:
        if rhs.ndim == 2:
            return np.array([self.solve(column, trans) for column in rhs.T]).T
        return (_substitute if trans == "N" else _substitute_transposed)(*self._arguments, rhs)


@kernel
def _gather(entries: Array, order: NDArray[np.uint32], out: Array) -> None:
    for k in range(order.size):
        out[k] = entries[order[k]]


@kernel
def _scatter(entries: Array, places: NDArray[np.uint32], size: int, height: int) -> Array:
    storage = np.zeros((size, height))
    flat = storage.ravel()
    for k in range(entries.size):
        flat[places[k]] = entries[k]
    return storage


# In the next two, factors[j] is LAPACK's column j: U down to the diagonal, then L's multipliers.
# Unsigned indices spare Numba's test for negative ones.


@kernel
def _substitute(factors: Array, pivots: NDArray[np.int32], below: int, rhs: Array) -> Array:
    size, diagonal = rhs.size, factors.shape[1] - below - 1
    x = np.zeros(diagonal + size + below)  # padded, so that no loop needs to stop short
    for j in range(size):
        x[np.uint64(diagonal + j)] = rhs[j]
    for j in range(size):
        here, there = np.uint64(diagonal + j), np.uint64(diagonal + pivots[j])
        value = x[there]
        x[there], x[here] = x[here], value
        for k in range(diagonal + 1, diagonal + 1 + below):
            x[np.uint64(j + k)] -= value * factors[j, np.uint64(k)]
    flat, height = factors.ravel(), factors.shape[1]
    for j in range(size - 1, -1, -1):
        value = x[np.uint64(diagonal + j)]
        for k in range(min(diagonal, size - 1 - j), 0, -1):
            value -= (
                x[np.uint64(diagonal + j + k)] * flat[np.uint64((j + k) * height + diagonal - k)]
            )
        x[np.uint64(diagonal + j)] = value * (1 / flat[np.uint64(j * height + diagonal)])
    return x[diagonal : diagonal + size]


@kernel
def _substitute_transposed(
    factors: Array, pivots: NDArray[np.int32], below: int, rhs: Array
) -> Array:
    size, diagonal = rhs.size, factors.shape[1] - below - 1
    x = np.zeros(diagonal + size + below)
    for j in range(size):
        value = rhs[j]
        for k in range(diagonal):
            value -= x[j + k] * factors[j, k]
        x[np.uint64(diagonal + j)] = value * (1 / factors[j, np.uint64(diagonal)])
    for j in range(size - 1, -1, -1):
        here, there = np.uint64(diagonal + j), np.uint64(diagonal + pivots[j])
        value = x[here]
        for k in range(diagonal + below, diagonal, -1):
            value -= x[np.uint64(j + k)] * factors[np.uint64(j), np.uint64(k)]
        x[here], x[there] = x[there], value
    return x[diagonal : diagonal + size]


# Each is made from the entries' rows and columns, and the size.
LINEAR_SOLVERS: dict[str, type[SparseLU | BandedLU]] = {"splu": SparseLU, "banded": BandedLU}
