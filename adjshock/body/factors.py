"""SciPy's sparse LU of a matrix of blocks, whole or in strips of cells.

Each cell's rows are first multiplied by the inverse of its diagonal block. SuperLU then hardly
needs to pivot, which would spoil the ordering. It gets the transpose, with which it solves faster.

A strip may read the one before it, but no later one. So each strip has its own LU, and a solve
sweeps through them in turn.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from ..support.arrays import Array, Indices
from ..support.errors import SolveError
from ..support.jit import kernel, vectorisable
from ..support.simd import dot

PIVOT_THRESHOLD = 0.001  # SuperLU keeps a diagonal pivot unless it is this much below the largest
PANEL = 9  # columns that SuperLU takes at once; it overruns an array with more than its default


class Sums(NamedTuple):
    """How some blocks, in order of their rows, add up to those of the matrix to factorise."""

    cells: Indices  # in the order of elimination; a cell's place in it is its rank
    given_starts: Indices  # each cell's first given block
    places: Indices  # the place in its row of the block to which each is added
    weights: Array  # and by what it is multiplied
    starts: Indices  # each rank's first block within its strip
    diagonals: Indices  # the place of each rank's diagonal block
    links: Indices  # each rank's block in the strip before, which ends its row; -1 for none


class Plan:
    """The order in which a matrix of blocks is factorised. It keeps the factors sparse.

    Given block b lies in the row of the cell ``rows[b]``, and those rise. Times ``weights[b]``, it
    is added to the block in the column ``columns[b]``. ``strips`` has each cell's strip, and a cell
    may read one cell of an earlier strip.
    """

    def __init__(self, rows: Indices, columns: Indices, weights: Array, strips: Indices) -> None:
        count, inside = strips.size, (weights != 0) & (strips[rows] == strips[columns])
        entries = np.where(rows == columns, 100.0, 1.0)[inside], (rows[inside], columns[inside])
        by_degree = splu(csc_array(entries), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
        cells = np.lexsort((by_degree.perm_c, strips))
        self.ranks, self.all_ranks = np.argsort(cells), np.arange(count)
        row, column = self.ranks[rows], self.ranks[columns]

        keys, found = np.unique((row * count + column)[inside], return_inverse=True)
        starts = np.searchsorted(keys, count * np.arange(count + 1))
        places, self._columns = np.diff(starts)[row], keys % count
        places[inside] = found - starts[row[inside]]
        diagonals = np.flatnonzero(keys // count == self._columns) - starts[:-1]

        # The ranks that read an earlier strip, and those that they read.
        outside, links = (weights != 0) & ~inside, np.full(count, -1)
        self.readers, first = np.unique(row[outside], return_index=True)
        assert np.unique((row * count + column)[outside]).size == first.size
        self.read, links[self.readers] = column[outside][first], np.arange(first.size)

        bounds = np.searchsorted(strips[cells], np.arange(strips.max() + 2))
        self.of_ranks = [slice(*ends) for ends in pairwise(bounds)]
        self.of_links = [slice(*ends) for ends in pairwise(np.searchsorted(self.readers, bounds))]
        given_starts = np.searchsorted(rows, np.arange(count + 1))
        self.sums = Sums(cells, given_starts, places, weights, starts, diagonals, links)

    def transposed_strip(self, blocks: Array, ranks: slice, factors: "BlockFactors") -> csc_array:
        """Return the transpose of a strip's scaled matrix, and store its scaling and its links."""
        size, first, last = blocks.shape[1], *self.sums.starts[[ranks.start, ranks.stop]]
        data = np.empty((last - first) * size * size, factors.precision)
        stored = factors.scaling, factors.links
        _scaled_rows(blocks, self.sums, ranks.start, ranks.stop, data, *stored)
        if not np.isfinite(data).all():
            fault = "singular" if np.isfinite(blocks).all() else "not finite"
            raise SolveError(f"the Jacobian is {fault}")
        starts = self.sums.starts[ranks.start : ranks.stop + 1] - first
        layout = _by_entry(self._columns[first:last] - ranks.start, starts, size)
        return csc_array((data, *layout))


class BlockFactors:
    """The factors of a matrix of blocks. A singular one, or one not finite, raises `SolveError`."""

    def __init__(self, plan: Plan, blocks: Array, precision: Any) -> None:
        self._plan, self.precision = plan, precision
        self.scaling = np.empty((plan.ranks.size, *blocks.shape[1:]))
        self.links = np.empty((plan.readers.size, *blocks.shape[1:]))
        options = {"SymmetricMode": True, "Equil": False}
        strips = (plan.transposed_strip(blocks, ranks, self) for ranks in plan.of_ranks)
        try:
            self._lus = [splu(A, "NATURAL", PIVOT_THRESHOLD, 1, PANEL, options) for A in strips]
        except (RuntimeError, SystemError) as error:
            if "singular" not in str(error).lower():  # SuperLU's ways to report a failed allocation
                raise MemoryError from None
            raise SolveError("the Jacobian is singular") from None

    def solve(self, rhs: Array) -> Array:
        """Return x with A x = rhs."""
        plan, x = self._plan, np.zeros(self.scaling.shape[:2])
        _add_products(self.scaling, False, rhs.reshape(x.shape), plan.sums.cells, x, plan.all_ranks)
        for lu, ranks, k in zip(self._lus, plan.of_ranks, plan.of_links, strict=True):
            _add_products(self.links[k], False, x, plan.read[k], x, plan.readers[k])
            x[ranks].ravel()[:] = lu.solve(x[ranks].ravel().astype(self.precision), "T")
        return x[plan.ranks].ravel()

    def solve_transposed(self, rhs: Array) -> Array:
        """Return x with A^T x = rhs."""
        plan, x = self._plan, np.zeros(self.scaling.shape[:2])
        y = rhs.reshape(x.shape)[plan.sums.cells]
        for lu, ranks, k in [*zip(self._lus, plan.of_ranks, plan.of_links, strict=True)][::-1]:
            y[ranks].ravel()[:] = lu.solve(y[ranks].ravel().astype(self.precision))
            _add_products(self.links[k], True, y, plan.readers[k], y, plan.read[k])
        _add_products(self.scaling, True, y, plan.all_ranks, x, plan.sums.cells)
        return x.ravel()


@kernel
def _scaled_rows(
    blocks: Array, sums: Sums, first: int, last: int, data: Array, scaling: Array, links: Array
) -> None:
    """Add up the rows of some ranks, and multiply each by the inverse of its diagonal block.

    That inverse goes to ``scaling``, minus the block of an earlier strip to ``links``, and the
    others to ``data``, by rows of entries.
    """
    size, filled = blocks.shape[1], 0
    for rank in range(first, last):
        cell, width = sums.cells[rank], size * (sums.starts[rank + 1] - sums.starts[rank])
        row = np.zeros((size, width + 2 * size))  # the strip's blocks, the link and the identity
        for b in range(sums.given_starts[cell], sums.given_starts[cell + 1]):
            weight, start = sums.weights[b], np.uint64(size * sums.places[b])
            for e in range(size if weight else 0):
                for k in range(np.uint64(size)):
                    row[e, start + k] += weight * blocks[b, e, k]
        for e in range(size):
            row[e, width + size + e] = 1.0
        _eliminate(row, size * sums.diagonals[rank])
        for e in range(size):
            entries, link, inverse = data[filled:], row[e, width:], row[e, width + size :]
            for k in range(width):
                entries[k] = row[e, k]
            for k in range(size):
                scaling[rank, e, k] = inverse[k]
            for k in range(size if sums.links[rank] >= 0 else 0):
                links[sums.links[rank], e, k] = -link[k]
            filled += width


@vectorisable
def _eliminate(row: Array, start: int) -> None:
    """Turn the square block from the column ``start`` on into the identity, by Gauss and Jordan."""
    size, width = row.shape
    for e in range(size):
        best = e
        for other in range(e + 1, size):
            if abs(row[other, start + e]) > abs(row[best, start + e]):
                best = other
        inverse = 1 / row[best, start + e]
        for k in range(width):
            pivot = inverse * row[best, k]
            row[best, k] = row[e, k]
            row[e, k] = pivot
        for other in range(size):
            factor = row[other, start + e]
            if other != e and factor != 0:
                for k in range(width):
                    row[other, k] -= factor * row[e, k]


@kernel
def _by_entry(columns: Indices, starts: Indices, size: int) -> tuple[NDArray[np.int32], ...]:
    """Turn the columns and the rows' starts of some blocks into those of their entries."""
    of_entries = np.empty(columns.size * size * size, np.int32)
    entry_starts, filled = np.zeros((starts.size - 1) * size + 1, np.int32), np.uint64(0)
    for row in range(entry_starts.size - 1):
        for column in columns[starts[row // size] : starts[row // size + 1]]:
            for k in range(np.uint64(size)):
                of_entries[filled + k] = size * column + k
            filled += np.uint64(size)
        entry_starts[row + 1] = filled
    return of_entries, entry_starts


@kernel
def _add_products(
    matrices: Array, transposed: bool, x: Array, sources: Indices, y: Array, targets: Indices
) -> None:
    """Add each matrix, or its transpose, times a row of ``x`` to a row of ``y``."""
    size = x.shape[1]
    for p in range(len(matrices)):
        given, out = x[sources[p]], y[targets[p]]
        for e in range(size):
            if transposed:
                for k in range(size):
                    out[k] += matrices[p, e, k] * given[e]
            else:
                out[e] += dot(matrices[p, e], given)
