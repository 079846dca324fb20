"""SciPy's sparse LU, and the interface that it shares with our own."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import SuperLU, splu

from ..support.arrays import Array, Indices
from ..support.checks import choice
from ..support.errors import SolveError
from ..support.jit import kernel
from .banded import BandedLU


class Factors(Protocol):
    """A factorised matrix."""

    def solve(self, rhs: Array) -> Array:
        """Solve for one right-hand side."""

    def solve_transposed(self, rhs: Array) -> Array:
        """Solve the transposed system."""

    def solve_many(self, rhs: Array) -> Array:
        """Solve for each column."""


class LinearSolver(Protocol):
    """It knows where each of a matrix's entries goes, and ignores any outside the matrix."""

    def factorise(self, entries: Array) -> Factors:
        """Factorise the matrix with these entries, which must be regular and finite."""


class SparseLU:
    """SuperLU. The matrix is banded already, so reordering and supernodes only cost time.

    It is the transpose that is factorised. SuperLU solves transposed systems twice as fast as
    plain ones, and Newton needs several solves for each one of the adjoint's.
    """

    def __init__(self, rows: Indices, columns: Indices, size: int) -> None:
        kept = np.flatnonzero((columns >= 0) & (columns < size))
        order = np.argsort(rows[kept] * size + columns[kept], kind="stable")
        self._order = kept[order].astype(np.uint32)
        starts = np.searchsorted(rows[self._order], np.arange(size + 1))
        self._matrix = csc_matrix((np.zeros(kept.size), columns[self._order], starts), (size, size))

    def transpose(self, entries: Array) -> csc_matrix:
        """Return the transposed matrix, which the next call overwrites."""
        if not _gather(entries, self._order, self._matrix.data):  # SuperLU would not say so
            raise SolveError("the Jacobian is not finite")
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
    def __init__(self, factors: SuperLU) -> None:
        self._factors = factors

    def solve(self, rhs: Array) -> Array:
        return self._factors.solve(rhs, "T")

    def solve_transposed(self, rhs: Array) -> Array:
        return self._factors.solve(rhs)

    solve_many = solve


@kernel
def _gather(entries: Array, order: NDArray[np.uint32], out: Array) -> bool:
    """Put the entries in order, and tell whether they are finite."""
    finite = True
    for k in range(order.size):
        value = out[k] = entries[order[k]]
        finite &= abs(value) < np.inf
    return finite


LINEAR_SOLVERS = ("splu", "banded")


def solver_for(name: str, rows: Indices, columns: Indices, size: int, block: int) -> LinearSolver:
    """Return the LU of this name, for entries in these places and ``block`` unknowns in a cell."""
    if choice("linear solver", name, LINEAR_SOLVERS) == "splu":
        return SparseLU(rows, columns, size)
    return BandedLU(rows, columns, size, block)


def tridiagonal_pattern(blocks: int, width: int) -> tuple[Indices, Indices]:
    """Return the row and the column of entries indexed [neighbour, variable, equation, block row].

    The neighbours are the lower, the diagonal and the upper block.
    """
    neighbour, variable, equation, block = np.ogrid[:3, :width, :width, :blocks]
    rows, columns = np.broadcast_arrays(
        width * block + equation, width * (block + neighbour - 1) + variable
    )
    return rows.ravel(), columns.ravel()


def tridiagonal_solver(name: str, blocks: int, width: int) -> LinearSolver:
    """Return the LU of this name for `tridiagonal_pattern`."""
    return solver_for(name, *tridiagonal_pattern(blocks, width), blocks * width, width)
