"""LU of a block-banded matrix, with partial pivoting, compiled for each shape of its panels.

With blocks of m columns, panel i eliminates block i. It holds the r rows from i m on, and the
columns that they reach. A row joins at the block of its first entry, and what is left of a panel's
last r - m rows passes to the next. A block-tridiagonal matrix has panels of 2 m by 3 m.

A kernel learns these sizes from the lengths of the tuples in ``shape``, which are part of its
type; so all its loops have fixed bounds. Unsigned indices spare Numba's test for negative ones.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..support.arrays import Array, Indices
from ..support.errors import SolveError
from ..support.jit import kernel, record, vectorisable
from ..support.rows import less, load, scratch, store

Shape: TypeAlias = tuple[tuple[int, ...], ...]
Pivots: TypeAlias = NDArray[np.uint8]


class BandedLU:
    """It picks the same pivots as Gaussian elimination of the whole matrix would."""

    def __init__(self, rows: Indices, columns: Indices, size: int, block: int) -> None:
        kept = np.flatnonzero((columns >= 0) & (columns < size))
        rows, columns, joins = rows[kept], columns[kept], np.full(size, size)
        np.minimum.at(joins, rows, columns)
        joins = np.minimum.accumulate(joins[::-1])[::-1] // block
        columns = columns - block * joins[rows]
        height, width = (np.arange(size) - block * joins).max() + 1, columns.max() + 1
        shape = ((0,) * block, (0,) * max(height, block), (0,) * max(width, block))
        sources = np.full((size, len(shape[2])), -1, np.int32)
        sources[rows, columns] = kept
        joined = np.searchsorted(joins, np.arange(-(-size // block)), "right")
        self.panels = Panels(shape, sources, joined)

    def factorise(self, entries: Array) -> "BandFactors":
        factors = self.panels.factorise(entries)
        if math.isnan(factors.lu.item(0, 0, len(factors.sizes[2]))):
            raise SolveError("the Jacobian is singular or not finite")
        return factors


@record
class Panels(NamedTuple):
    """The LU as a kernel can use it. It does not raise: a singular matrix has solutions of NaN."""

    sizes: Shape
    sources: NDArray[np.int32]  # which entry, if any, stands in each column of a row that joins
    joined: Indices  # how many rows have joined, by panel

    def factorise(self, entries: Array) -> "BandFactors":
        n, (block, height, width) = self.joined.size, self.sizes
        lu = np.empty((n, len(block), len(width) + len(height)))
        pivots = np.empty((n, len(height)), np.uint8)
        eliminate(self.sizes, self.sources, self.joined, entries, lu, pivots)
        return BandFactors(self.sizes, lu, pivots)


@record
class BandFactors(NamedTuple):
    """What `eliminate` leaves."""

    sizes: Shape
    lu: Array
    pivots: Pivots

    def solve(self, rhs: Array) -> Array:
        return _solve(self.sizes, self.lu, self.pivots, rhs)

    def solve_transposed(self, rhs: Array) -> Array:
        return _solve_transposed(self.sizes, self.lu, self.pivots, rhs)

    def solve_many(self, rhs: Array) -> Array:
        block, height, _ = self.sizes
        return _solve_many(block, len(height), self.lu, self.pivots, np.ascontiguousarray(rhs))


@kernel
def eliminate(
    shape: Shape,
    sources: NDArray[np.int32],
    joined: Indices,
    entries: Array,
    lu: Array,
    pivots: Pivots,
) -> None:
    """Store, by block and column, the row of U and then the multipliers, placed as in the panel.

    The pivot's reciprocal stands in its place among the multipliers. ``pivots`` gets the order in
    which each panel's rows end up. If the matrix is singular, the first reciprocal is NaN.
    """
    m, height, width = len(shape[0]), len(shape[1]), len(shape[2])
    n, size, check, waiting = joined.size, sources.shape[0], 0.0, 0
    stride = width + m  # the zeros beyond each row, and below the last, move in with the next block
    panel = np.zeros((height + m) * stride)
    for i in range(n):
        for row in range(height):
            store(panel, row * stride, load(panel, (m + row) * stride + m, shape[2]))
        for row in range(waiting, joined[i]):
            for column in range(width):
                source = sources[np.uint64(row), column]
                value = entries[np.uint32(source)] if source >= 0 else 0.0
                panel[np.uint64((row - i * m) * stride + column)] = value
        waiting = joined[i]
        for k in range(size - i * m, m):  # the identity fills the last block
            panel[k * stride + k] = 1.0

        for row in range(height):
            pivots[i, row] = row
        for k in range(m):
            best, largest = k, abs(panel[k * stride + k])
            for row in range(k + 1, height):
                if abs(panel[row * stride + k]) > largest:
                    best, largest = row, abs(panel[row * stride + k])
            pivot, first = panel[np.uint64(best * stride + k)], (i * m + k) * (width + height)
            upper, reciprocal = load(panel, best * stride, shape[2]), 1 / pivot
            store(panel, best * stride, load(panel, k * stride, shape[2]))
            store(lu, first, upper)
            there = np.uint64(best)
            pivots[i, k], pivots[i, there] = pivots[i, there], pivots[i, k]
            for j in range(k):
                one, other = lu[i, j, width + k], lu[i, j, np.uint64(width) + there]
                lu[i, j, width + k], lu[i, j, np.uint64(width) + there] = other, one
            lu[i, k, width + k] = reciprocal
            check += reciprocal * pivot  # NaN after a zero or infinite pivot
            for row in range(k + 1, height):
                factor = lu[i, k, width + row] = panel[row * stride + k] * reciprocal
                store(panel, row * stride, less(load(panel, row * stride, shape[2]), factor, upper))
    if not check > 0:
        lu[0, 0, width] = math.nan


@vectorisable
def _padded(rhs: Array, more: int) -> Array:
    """Return a copy followed by zeros, so that no loop needs to stop short."""
    padded = np.zeros(rhs.size + more)
    for j in range(rhs.size):
        padded[j] = rhs[j]
    return padded


@kernel
def _solve(shape: Shape, lu: Array, pivots: Pivots, rhs: Array) -> Array:
    m, height, width = len(shape[0]), len(shape[1]), len(shape[2])
    n, padded = lu.shape[0], _padded(rhs, height + width)
    rows, later = scratch(shape[1]), load(padded, rhs.size, shape[2])
    for i in range(n):
        for row in range(height):
            rows[row] = padded[np.uint64(i * m + pivots[i, row])]
        for k in range(m):
            for row in range(k + 1, height):
                rows[row] -= lu[i, k, width + row] * rows[k]
        for row in range(height):
            padded[np.uint64(i * m + row)] = rows[row]
    for i in range(n - 1, -1, -1):
        for k in range(m - 1, -1, -1):
            value = padded[np.uint64(i * m + k)]
            for column in range(width - 1, k, -1):
                value -= lu[np.uint64(i), k, column] * later[column - k - 1]
            value = padded[np.uint64(i * m + k)] = value * lu[np.uint64(i), k, width + k]
            later = (value,) + later[:-1]  # noqa: RUF005 (Numba cannot unpack it)
    return padded[: rhs.size]


@kernel
def _solve_transposed(shape: Shape, lu: Array, pivots: Pivots, rhs: Array) -> Array:
    m, height, width = len(shape[0]), len(shape[1]), len(shape[2])
    n, padded = lu.shape[0], _padded(rhs, height + width)
    rows, columns = scratch(shape[1]), scratch(shape[2])
    for i in range(n):
        for k in range(m):
            value = (padded[np.uint64(i * m + k)] + columns[k]) * lu[i, k, width + k]
            padded[np.uint64(i * m + k)] = value
            for column in range(k + 1, width):
                columns[column] -= lu[i, k, column] * value
        for column in range(width):
            columns[column] = columns[column + m] if column + m < width else 0.0
    for i in range(n - 1, -1, -1):
        for row in range(height):
            rows[row] = padded[np.uint64(i * m + row)]
        for k in range(m - 1, -1, -1):
            for row in range(height - 1, k, -1):
                rows[k] -= lu[np.uint64(i), k, width + row] * rows[row]
        for row in range(height):
            padded[np.uint64(i * m + pivots[np.uint64(i), row])] = rows[row]
    return padded[: rhs.size]


@vectorisable
def _subtract(
    size: tuple[int, ...], x: Array, row: int, first: int, factors: Array, scale: float
) -> None:
    """Take m rows from ``first`` on, times their ``factors``, from another row, and scale it."""
    out, rows = x[row], x[first:]
    for p in range(out.size):
        value = out[p]
        for k in range(len(size)):
            value -= factors[k] * rows[k, p]
        out[p] = scale * value


@kernel
def _solve_many(
    block: tuple[int, ...], height: int, lu: Array, pivots: Pivots, rhs: Array
) -> Array:
    """As `_solve`, on all columns at once, and on m rows in each pass over them."""
    m, width = len(block), lu.shape[2] - height
    (size, count), n = rhs.shape, lu.shape[0]
    x, factors = np.zeros((size + height + width + 2 * m, count)), np.zeros(width + m)
    lower = np.zeros((height, 2 * m))
    for j in range(size):
        for p in range(count):
            x[m + j, p] = rhs[j, p]
    for i in range(n):
        top = (i + 1) * m
        for k in range(m):
            for row in range(k + 1, height):
                lower[row, m + k] = lu[i, k, width + row]
            found = np.int64(pivots[i, k])
            while found < k:  # an earlier exchange has moved that row
                found = np.int64(pivots[i, found])
            here, there = x[top + k], x[top + found]
            for p in range(count if found != k else 0):
                here[p], there[p] = there[p], here[p]
        for row in range(1, height):
            first = min(row - m, 0)
            _subtract(block, x, top + row, top + first, lower[row, m + first :], 1.0)
    for i in range(n - 1, -1, -1):
        for k in range(m - 1, -1, -1):
            row, used = (i + 1) * m + k, 1
            for j in range(width):
                factors[j] = lu[i, k, k + 1 + j] if k + 1 + j < width else 0.0
                used = j // m + 1 if factors[j] != 0 else used
            for part in range(used):
                scale = lu[i, k, width + k] if part == used - 1 else 1.0
                _subtract(block, x, row, row + 1 + part * m, factors[part * m :], scale)
    return x[m : m + size]
