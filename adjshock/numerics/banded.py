"""LU of a block-banded matrix, with partial pivoting, compiled for each shape of its panels.

With blocks of m columns, panel i eliminates block i. It holds the r rows from i m on, and the
columns that they reach. A row joins at the block of its first entry, and what is left of a panel's
last r - m rows passes to the next. A block-tridiagonal matrix has panels of 2 m by 3 m.

A kernel learns these sizes from the lengths of the tuples in ``shape``, which are part of its
type; so all its loops have fixed bounds. Unsigned indices spare Numba's test for negative ones.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..support.arrays import Array, Indices
from ..support.errors import SolveError
from ..support.jit import kernel, vectorisable
from ..support.rows import less, load, store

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
        self._shape = ((0,) * block, (0,) * max(height, block), (0,) * max(width, block))
        # Which entry, if any, stands in each column of a row that joins; and how many have joined.
        self._sources = np.full((size, len(self._shape[2])), -1, np.int32)
        self._sources[rows, columns] = kept
        self._joined = np.searchsorted(joins, np.arange(-(-size // block)), "right")

    def factorise(self, entries: Array) -> "_Factors":
        lu, pivots, regular = _factorise(self._shape, self._sources, self._joined, entries)
        if not regular:
            raise SolveError("the Jacobian is singular or not finite")
        return _Factors(self._shape, lu, pivots)


class _Factors:
    def __init__(self, shape: Shape, lu: Array, pivots: Pivots) -> None:
        self._arguments = shape, lu, pivots

    def solve(self, rhs: Array, trans: str = "N") -> Array:
        if rhs.ndim == 1:
            return (_solve if trans == "N" else _solve_transposed)(*self._arguments, rhs)
        if trans == "N":
            (block, rows, _), lu, pivots = self._arguments
            return _solve_many(block, len(rows), lu, pivots, np.ascontiguousarray(rhs))
        return np.array([self.solve(column.copy(), trans) for column in rhs.T]).T


@kernel
def _factorise(
    shape: Shape, sources: NDArray[np.int32], joined: Indices, entries: Array
) -> tuple[Array, Pivots, bool]:
    """Return, by block and column, the row of U and then the multipliers, placed as in the panel.

    The pivot's reciprocal stands in its place among the multipliers.
    """
    m, height, width = len(shape[0]), len(shape[1]), len(shape[2])
    n, size, check, waiting = joined.size, sources.shape[0], 0.0, 0
    lu, pivots = np.empty(n * m * (width + height)), np.empty(n * m, np.uint8)
    stride = width + m  # the zeros beyond each row, and below the last, move in with the next block
    panel = np.zeros((height + m) * stride)
    for i in range(n):
        for row in range(height):
            store(panel, row * stride, load(panel, (m + row) * stride + m, shape[2]))
        for row in range(waiting, joined[i]):
            for column in range(width):
                source = sources[np.uint64(row), column]
                value = entries[np.uint64(max(source, 0))]
                panel[np.uint64((row - i * m) * stride + column)] = value if source >= 0 else 0.0
        waiting = joined[i]
        for k in range(size - i * m, m):  # the identity fills the last block
            panel[k * stride + k] = 1.0

        for k in range(m):
            best, largest = k, abs(panel[k * stride + k])
            for row in range(k + 1, height):
                if abs(panel[row * stride + k]) > largest:
                    best, largest = row, abs(panel[row * stride + k])
            pivot, first = panel[np.uint64(best * stride + k)], (i * m + k) * (width + height)
            upper, reciprocal = load(panel, best * stride, shape[2]), 1 / pivot
            store(panel, best * stride, load(panel, k * stride, shape[2]))
            store(lu, first, upper)
            pivots[np.uint64(i * m + k)], lu[np.uint64(first + width + k)] = best, reciprocal
            check += reciprocal * pivot  # NaN after a zero or infinite pivot
            for row in range(k + 1, height):
                factor = lu[np.uint64(first + width + row)] = panel[row * stride + k] * reciprocal
                store(panel, row * stride, less(load(panel, row * stride, shape[2]), factor, upper))
    return lu.reshape(n, m, width + height), pivots.reshape(n, m), check > 0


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
    for i in range(n):
        x = padded[i * m :]
        for k in range(m):
            value = x[pivots[i, k]]
            x[pivots[i, k]], x[k] = x[k], value
            for row in range(k + 1, height):
                x[row] -= lu[i, k, width + row] * value
    for i in range(n - 1, -1, -1):
        x = padded[i * m :]
        for back in range(m):
            k = m - 1 - back
            value = x[k]
            for column in range(width - 1, k, -1):
                value -= lu[i, k, column] * x[column]
            x[k] = value * lu[i, k, width + k]
    return padded[: rhs.size]


@kernel
def _solve_transposed(shape: Shape, lu: Array, pivots: Pivots, rhs: Array) -> Array:
    m, height, width = len(shape[0]), len(shape[1]), len(shape[2])
    n, padded = lu.shape[0], _padded(rhs, height + width)
    for i in range(n):
        x = padded[i * m :]
        for k in range(m):
            value = x[k] = x[k] * lu[i, k, width + k]
            for column in range(k + 1, width):
                x[column] -= lu[i, k, column] * value
    for i in range(n - 1, -1, -1):
        x = padded[i * m :]
        for back in range(m):
            k = m - 1 - back
            value = x[k]
            for row in range(height - 1, k, -1):
                value -= lu[i, k, width + row] * x[row]
            x[k] = x[pivots[i, k]]
            x[pivots[i, k]] = value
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
            for j in range(m, m + k):  # the earlier multipliers move with their rows
                lower[k, j], lower[pivots[i, k], j] = lower[pivots[i, k], j], lower[k, j]
            here, there = x[top + k], x[top + pivots[i, k]]
            for p in range(count if pivots[i, k] != k else 0):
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
