"""LU of a block-tridiagonal matrix, with partial pivoting, compiled for each block size.

Entries are indexed [neighbour, variable, equation, block row], where the neighbours are the lower,
the diagonal and the upper block. The first row's lower block and the last row's upper are ignored.

With blocks of size m, a panel of 2m rows and 3m columns eliminates one block column. Its upper
half is what is left of that block row, and its lower half is the next. A kernel learns m from the
length of the tuple ``size``, which is part of its type; so all its loops have fixed bounds.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..support.arrays import Array, Indices
from ..support.errors import SolveError
from ..support.jit import kernel, vectorisable
from .linear import Factors, LinearSolver, SparseLU

Size: TypeAlias = tuple[int, ...]
Pivots: TypeAlias = NDArray[np.uint8]


def tridiagonal_pattern(blocks: int, width: int) -> tuple[Indices, Indices]:
    """Return the row and the column of each entry."""
    neighbour, variable, equation, block = np.ogrid[:3, :width, :width, :blocks]
    rows, columns = np.broadcast_arrays(
        width * block + equation, width * (block + neighbour - 1) + variable
    )
    return rows.ravel(), columns.ravel()


def tridiagonal_solver(name: str, blocks: int, width: int) -> LinearSolver:
    """Return SciPy's sparse LU for ``"splu"``, and `BlockLU` for ``"banded"``."""
    if name == "splu":
        return SparseLU(*tridiagonal_pattern(blocks, width), blocks * width)
    return BlockLU(width)


class BlockLU:
    """It picks the same pivots as Gaussian elimination of the whole matrix would."""

    def __init__(self, width: int) -> None:
        self._size = (0,) * width

    def factorise(self, entries: Array) -> Factors:
        panels, pivots, regular = _factorise(self._size, entries)
        if not regular:
            raise SolveError("the Jacobian is singular or not finite")
        return _BlockFactors(self._size, panels, pivots)


class _BlockFactors:
    def __init__(self, size: Size, panels: Array, pivots: Pivots) -> None:
        self._arguments = size, panels, pivots

    def solve(self, rhs: Array, trans: str = "N") -> Array:
        if rhs.ndim == 1:
            return (_solve if trans == "N" else _solve_transposed)(*self._arguments, rhs)
        if trans == "N":
            return _solve_many(*self._arguments, np.ascontiguousarray(rhs))
        return np.array([self.solve(column.copy(), trans) for column in rhs.T]).T


@kernel
def _factorise(size: Size, entries: Array) -> tuple[Array, Pivots, bool]:
    """Return the panels, with multipliers below the diagonal and its reciprocals on it."""
    m = len(size)
    n = entries.size // (3 * m * m)
    blocks = entries.reshape(3, m, m, n)
    panels, pivots = np.empty((n, 6 * m * m)), np.empty((n, m), np.uint8)
    wide, check = 3 * m, 0.0
    for row in range(m):
        for column in range(m):
            panels[0, row * wide + column] = blocks[1, column, row, 0]
            panels[0, row * wide + m + column] = blocks[2, column, row, 0] * (n > 1)
            panels[0, row * wide + 2 * m + column] = 0.0
    for i in range(n):
        panel = panels[i]
        if i:
            for row in range(m):
                for column in range(2 * m):
                    panel[row * wide + column] = panels[i - 1, (m + row) * wide + m + column]
                for column in range(2 * m, wide):
                    panel[row * wide + column] = 0.0
        below = np.uint64(min(i + 1, n - 1))
        for neighbour in range(3):
            inside = 1.0 * (i + 1 + neighbour // 2 < n)
            for column in range(m):
                for row in range(m):
                    value = inside * blocks[neighbour, column, row, below]
                    panel[(m + row) * wide + neighbour * m + column] = value
        for k in range(m):
            best, largest = k, abs(panel[k * wide + k])
            for row in range(k + 1, 2 * m):
                if abs(panel[row * wide + k]) > largest:
                    best, largest = row, abs(panel[row * wide + k])
            pivots[i, k] = best
            if best != k:
                for column in range(wide):
                    one, other = np.uint64(k * wide + column), np.uint64(best * wide + column)
                    panel[one], panel[other] = panel[other], panel[one]
            reciprocal = 1 / panel[k * wide + k]
            check += reciprocal * panel[k * wide + k]  # NaN after a zero or infinite pivot
            panel[k * wide + k] = reciprocal
            for row in range(k + 1, 2 * m):
                factor = panel[row * wide + k] = panel[row * wide + k] * reciprocal
                for column in range(k + 1, wide):
                    panel[row * wide + column] -= factor * panel[k * wide + column]
    return panels, pivots, check > 0


# The vectors below are padded with two blocks of zeros, so that no loop needs to stop short.


@kernel
def _solve(size: Size, panels: Array, pivots: Pivots, rhs: Array) -> Array:
    m, n = len(size), panels.shape[0]
    padded = np.zeros(rhs.size + 2 * m)
    for j in range(rhs.size):
        padded[j] = rhs[j]
    for i in range(n):
        x = padded[i * m :]
        for k in range(m):
            x[pivots[i, k]], x[k] = x[k], x[pivots[i, k]]
        for k in range(m):
            value = x[k]
            for row in range(k + 1, 2 * m):
                x[row] -= panels[i, row * 3 * m + k] * value
    for i in range(n - 1, -1, -1):
        x, panel = padded[i * m :], panels[i]
        for back in range(m):
            k = m - 1 - back
            value = x[k]
            for column in range(3 * m - 1, k, -1):
                value -= panel[k * 3 * m + column] * x[column]
            x[k] = value * panel[k * 3 * m + k]
    return padded[: rhs.size]


@kernel
def _solve_transposed(size: Size, panels: Array, pivots: Pivots, rhs: Array) -> Array:
    m, n = len(size), panels.shape[0]
    padded = np.zeros(rhs.size + 2 * m)
    for j in range(rhs.size):
        padded[j] = rhs[j]
    for i in range(n):
        x = padded[i * m :]
        for k in range(m):
            value = x[k] = x[k] * panels[i, k * 3 * m + k]
            for column in range(k + 1, 3 * m):
                x[column] -= panels[i, k * 3 * m + column] * value
    for i in range(n - 1, -1, -1):
        x, panel = padded[i * m :], panels[i]
        for back in range(m):
            k = m - 1 - back
            value = x[k]
            for row in range(2 * m - 1, k, -1):
                value -= panel[row * 3 * m + k] * x[row]
            x[k] = value
        for back in range(m):
            k = m - 1 - back
            x[pivots[i, k]], x[k] = x[k], x[pivots[i, k]]
    return padded[: rhs.size]


@vectorisable
def _subtract(size: Size, x: Array, row: int, first: int, factors: Array, scale: float) -> None:
    """Take m rows from ``first`` on, times their ``factors``, from another row, and scale it."""
    out, rows = x[row], x[first:]
    for p in range(out.size):
        value = out[p]
        for k in range(len(size)):
            value -= factors[k] * rows[k, p]
        out[p] = scale * value


@kernel
def _solve_many(size: Size, panels: Array, pivots: Pivots, rhs: Array) -> Array:
    """As `_solve`, on all columns at once, and on m rows in each pass over them."""
    m, n, count = len(size), panels.shape[0], rhs.shape[1]
    x, factors = np.empty((rhs.shape[0] + 4 * m, count)), np.zeros(3 * m)
    x[:m], x[-3 * m :] = 0.0, 0.0
    for j in range(rhs.shape[0]):
        for p in range(count):
            x[m + j, p] = rhs[j, p]
    for i in range(n):
        top = (i + 1) * m
        for k in range(m):
            here, there = x[top + k], x[top + pivots[i, k]]
            for p in range(count if pivots[i, k] != k else 0):
                here[p], there[p] = there[p], here[p]
        for row in range(1, 2 * m):
            first = min(row - m, 0)
            for k in range(m):
                factors[k] = panels[i, row * 3 * m + first + k] if first + k >= 0 else 0.0
            _subtract(size, x, top + row, top + first, factors, 1.0)
    for i in range(n - 1, -1, -1):
        for k in range(m - 1, -1, -1):
            row, used = (i + 1) * m + k, 1
            for j in range(3 * m):
                factors[j] = panels[i, k * 3 * m + k + 1 + j] if k + 1 + j < 3 * m else 0.0
                used = j // m + 1 if factors[j] != 0 else used
            for part in range(used):
                scale = panels[i, k * 3 * m + k] if part == used - 1 else 1.0
                _subtract(size, x, row, row + 1 + part * m, factors[part * m :], scale)
    return x[m : m + rhs.shape[0]]
