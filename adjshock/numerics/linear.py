"""The interface of the linear solvers, SciPy's sparse LU behind it, and the choice of a solver.

A solver is made once for a sparsity pattern, given as the row and the column of each entry. After
that, a matrix is just the array of its entries in the same order.
"""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array
from scipy.sparse.linalg import SuperLU, splu

from ..support.arrays import Array, Indices
from ..support.checks import choice
from ..support.errors import SolveError
from ..support.jit import kernel
from .banded import BandedLU

# SuperLU solves for one right-hand side after another. From this many on, it pays to take its
# factors out and sweep over them once for each group of columns.
MANY_COLUMNS = 200
_COLUMNS_AT_ONCE = 128


class Factors(Protocol):
    """The LU factors of a matrix A."""

    def solve(self, rhs: Array) -> Array:
        """Return x with A x = rhs."""

    def solve_transposed(self, rhs: Array) -> Array:
        """Return x with A^T x = rhs."""

    def solve_many(self, rhs: Array) -> Array:
        """Return X with A X = rhs, for a matrix of right-hand sides."""


class LinearSolver(Protocol):
    """A solver for one sparsity pattern. It ignores entries whose column is outside the matrix."""

    def factorise(self, entries: Array) -> Factors:
        """Factorise the matrix, or raise `SolveError` if it is singular or not finite."""


class SparseLU:
    """A `LinearSolver` that uses SciPy's SuperLU.

    It factorises the transpose of the matrix. SuperLU solves with the transpose of what it has
    factorised twice as fast, and Newton's method needs several solves where the adjoint needs one.
    """

    def __init__(self, rows: Indices, columns: Indices, size: int) -> None:
        inside = np.flatnonzero((columns >= 0) & (columns < size))
        order = np.argsort(rows[inside] * size + columns[inside], kind="stable")
        self._order = inside[order]
        row_starts = np.searchsorted(rows[self._order], np.arange(size + 1))
        # A matrix stored by rows is its transpose stored by columns. SuperLU takes 32-bit indices.
        indices = columns[self._order].astype(np.int32), row_starts.astype(np.int32)
        self._matrix = csc_array((np.zeros(inside.size), *indices), shape=(size, size))

    def transpose(self, entries: Array) -> csc_array:
        """Return the transposed matrix, which the next call overwrites."""
        self._matrix.data = entries[self._order]
        if not np.isfinite(self._matrix.data).all():  # SuperLU does not check
            raise SolveError("the Jacobian is not finite")
        return self._matrix

    def factorise(self, entries: Array) -> Factors:
        matrix = self.transpose(entries)
        try:
            # The matrix is banded already, so reordering and supernodes would only cost time.
            lu = splu(matrix, permc_spec="NATURAL", relax=1, panel_size=1)
        except (RuntimeError, SystemError) as error:
            if "singular" not in str(error):  # SuperLU reports a failed allocation in several ways
                raise MemoryError from None
            raise SolveError("the Jacobian is singular") from None
        return TransposedFactors(lu)


class TransposedFactors:
    """The `Factors` of a matrix, given SuperLU's factors of its transpose."""

    def __init__(self, factors: SuperLU) -> None:
        self._factors = factors

    def solve(self, rhs: Array) -> Array:
        return self._factors.solve(rhs, "T")

    def solve_transposed(self, rhs: Array) -> Array:
        return self._factors.solve(rhs)

    def solve_many(self, rhs: Array) -> Array:
        if rhs.shape[1] < MANY_COLUMNS:
            return self.solve(rhs)
        lu, result = self._factors, np.empty_like(rhs, order="C")
        upper, lower = lu.U, lu.L
        for start in range(0, rhs.shape[1], _COLUMNS_AT_ONCE):
            columns = slice(start, start + _COLUMNS_AT_ONCE)
            x = np.empty_like(result[:, columns])
            x[lu.perm_c] = rhs[:, columns]
            _substitute(upper.indptr, upper.indices, upper.data, x, False)
            _substitute(lower.indptr, lower.indices, lower.data, x, True)
            result[:, columns] = x[lu.perm_r]
        return result


@kernel
def _substitute(
    starts: NDArray[np.int32], columns: NDArray[np.int32], values: Array, x: Array, backwards: bool
) -> None:
    """Solve with a triangular matrix that is stored by rows, for all columns of ``x`` in place."""
    size, count = x.shape
    total = np.empty(count)
    for step in range(size):
        row, diagonal = size - 1 - step if backwards else step, 1.0
        for p in range(count):
            total[p] = x[row, p]
        for k in range(starts[row], starts[row + 1]):
            column, value = np.uint64(columns[k]), values[k]
            if column == row:
                diagonal = value
            else:
                for p in range(count):
                    total[p] -= value * x[column, p]
        for p in range(count):
            x[row, p] = total[p] / diagonal


LINEAR_SOLVERS = ("splu", "banded")


def solver_for(name: str, rows: Indices, columns: Indices, size: int, block: int) -> LinearSolver:
    """Return the solver of this name for a sparsity pattern, with ``block`` unknowns in a cell."""
    if choice("linear solver", name, LINEAR_SOLVERS) == "splu":
        return SparseLU(rows, columns, size)
    return BandedLU(rows, columns, size, block)


def tridiagonal_pattern(blocks: int, width: int) -> tuple[Indices, Indices]:
    """Return the row and the column of each entry of a block-tridiagonal matrix.

    The blocks are ``width`` by ``width``. The entries are in the order of an array indexed
    [neighbour, variable, equation, block row], where the three neighbours are the lower, the
    diagonal and the upper block.
    """
    neighbour, variable, equation, block = np.ogrid[:3, :width, :width, :blocks]
    rows, columns = np.broadcast_arrays(
        width * block + equation, width * (block + neighbour - 1) + variable
    )
    return rows.ravel(), columns.ravel()


def tridiagonal_solver(name: str, blocks: int, width: int) -> LinearSolver:
    """Return the solver of this name for the pattern that `tridiagonal_pattern` gives."""
    return solver_for(name, *tridiagonal_pattern(blocks, width), blocks * width, width)
