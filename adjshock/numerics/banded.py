"""LU factorisation of a block-banded matrix, with partial pivoting.

The columns are eliminated in blocks of m, where m is the number of unknowns in a cell. Because the
matrix is banded, eliminating block i changes only a small dense window of it, called a panel. The
panel starts at row and column i m, and has ``height`` rows and ``width`` columns. For a
block-tridiagonal matrix it is 2 m by 3 m. For each block in turn:

1. The panel slides m rows down and m columns to the right.
2. The matrix rows whose first entry lies in this block are copied in. They "join" the panel.
3. Gaussian elimination of the panel's first m columns gives m rows of U, and the multipliers of L.

Two devices make the kernels fast. They get m, ``height`` and ``width`` as the lengths of three
tuples. A tuple's length is part of its type, so they are compiled for each size of panel, with
fixed bounds on their inner loops. And indices are cast to unsigned integers, which spares Numba's
test for negative ones.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..support.arrays import Array, Indices
from ..support.errors import SolveError
from ..support.jit import kernel, record, vectorisable
from ..support.rows import Length, copy_row, subtract_row, zero_row

PanelSizes: TypeAlias = tuple[Length, Length, Length]  # m, height and width
Pivots: TypeAlias = NDArray[np.uint8]


class BandedLU:
    """A `LinearSolver` that picks the same pivots as elimination of the whole matrix would.

    Entry k of the matrix lies in ``rows[k]`` and ``columns[k]``. Entries whose column is outside
    the ``size`` by ``size`` matrix are ignored. ``block`` is the number of unknowns in a cell.
    """

    def __init__(self, rows: Indices, columns: Indices, size: int, block: int) -> None:
        inside = np.flatnonzero((columns >= 0) & (columns < size))
        rows, columns = rows[inside], columns[inside]

        first_column = np.full(size, size)
        np.minimum.at(first_column, rows, columns)
        # Rows join in order, so a row joins no later than any row below it.
        joining_block = np.minimum.accumulate(first_column[::-1])[::-1] // block

        panel_rows = np.arange(size) - block * joining_block
        panel_columns = columns - block * joining_block[rows]
        height = max(panel_rows.max() + 1, block)
        width = max(panel_columns.max() + 1, block)
        sources = np.full((size, width), -1, np.int32)
        sources[rows, panel_columns] = inside

        blocks = math.ceil(size / block)
        joined = np.searchsorted(joining_block, np.arange(blocks), "right")
        self.panels = Panels(((0.0,) * block, (0.0,) * height, (0.0,) * width), sources, joined)

    def factorise(self, entries: Array) -> "BandFactors":
        """Return the factors of the matrix with these entries, or raise if it is singular."""
        factors = self.panels.factorise(entries)
        first_reciprocal = factors.lu.item(0, 0, len(factors.sizes[2]))
        if math.isnan(first_reciprocal):
            raise SolveError("the Jacobian is singular or not finite")
        return factors


@record
class Panels(NamedTuple):
    """The layout of a `BandedLU`, in a form that a kernel can use too."""

    sizes: PanelSizes
    # For each matrix row, and each column of the panel that it joins, the index of the entry that
    # belongs there. It is -1 where the matrix has a zero.
    sources: NDArray[np.int32]
    joined: Indices  # for each block, how many rows have joined by the time it is eliminated

    def factorise(self, entries: Array) -> "BandFactors":
        """Return the factors. A singular matrix does not raise, but gives solutions with NaN."""
        block, height, width = self.sizes
        lu = np.empty((self.joined.size, len(block), len(width) + len(height)))
        pivots = np.empty((self.joined.size, len(height)), np.uint8)
        eliminate(self.sizes, self.sources, self.joined, entries, lu, pivots)
        return BandFactors(self.sizes, lu, pivots)


@record
class BandFactors(NamedTuple):
    """The `Factors` of a banded matrix A.

    For column k of block i, with rows and columns counted within that block's panel:

    - ``lu[i, k, :width]`` is the pivot's row, which is a row of U;
    - ``lu[i, k, width + k]`` is the reciprocal of the pivot;
    - ``lu[i, k, width + row]``, for row > k, is the multiplier that eliminated that row's entry.

    ``pivots[i, row]`` is the panel row that the row exchanges of block i have moved to ``row``.
    """

    sizes: PanelSizes
    lu: Array
    pivots: Pivots

    def solve(self, rhs: Array) -> Array:
        """Return x with A x = rhs."""
        return _solve(self.sizes, self.lu, self.pivots, rhs)

    def solve_transposed(self, rhs: Array) -> Array:
        """Return x with A^T x = rhs."""
        return _solve_transposed(self.sizes, self.lu, self.pivots, rhs)

    def solve_many(self, rhs: Array) -> Array:
        """Return X with A X = rhs, for a matrix of right-hand sides."""
        block, height, _ = self.sizes
        return _solve_many(block, len(height), self.lu, self.pivots, np.ascontiguousarray(rhs))


@kernel
def eliminate(
    sizes: PanelSizes,
    sources: NDArray[np.int32],
    joined: Indices,
    entries: Array,
    lu: Array,
    pivots: Pivots,
) -> None:
    """Factorise a matrix, and fill ``lu`` and ``pivots`` as `BandFactors` describes them.

    If the matrix is singular or not finite, the first pivot's reciprocal is set to NaN.
    """
    m, height, width = len(sizes[0]), len(sizes[1]), len(sizes[2])
    size, whole_row = sources.shape[0], sizes[2]
    # The panel is stored flat, with m more rows and columns of zeros that enter as it slides.
    stride = width + m
    panel = np.zeros((height + m) * stride)
    pivot_row, flat_lu = zero_row(whole_row), lu.reshape(lu.size)
    next_row = 0  # the first row of the matrix that has not joined yet
    pivot_check = 0.0  # becomes NaN after a pivot that is zero or not finite
    for i in range(joined.size):
        # Slide the panel, and copy in the rows that join.
        for row in range(height):
            copy_row(panel, row * stride, panel, (m + row) * stride + m, whole_row)
        for row in range(next_row, joined[i]):
            for column in range(width):
                source = sources[np.uint64(row), column]
                value = entries[np.uint32(source)] if source >= 0 else 0.0
                panel[np.uint64((row - i * m) * stride + column)] = value
        next_row = joined[i]
        for k in range(size - i * m, m):  # an incomplete last block is filled with the identity
            panel[k * stride + k] = 1.0

        for row in range(height):
            pivots[i, row] = row
        for k in range(m):
            # The pivot is the largest entry of column k, on or below the diagonal.
            best_row, largest = k, abs(panel[k * stride + k])
            for row in range(k + 1, height):
                if abs(panel[row * stride + k]) > largest:
                    best_row, largest = row, abs(panel[row * stride + k])
            pivot = panel[np.uint64(best_row * stride + k)]
            reciprocal = 1 / pivot

            # The pivot's row leaves the panel for U, and row k takes its place.
            copy_row(pivot_row, 0, panel, best_row * stride, whole_row)
            copy_row(panel, best_row * stride, panel, k * stride, whole_row)
            copy_row(flat_lu, (i * m + k) * (width + height), pivot_row, 0, whole_row)
            # The two rows also exchange their places in ``pivots``, and their earlier multipliers.
            best = np.uint64(best_row)
            pivots[i, k], pivots[i, best] = pivots[i, best], pivots[i, k]
            best_slot = np.uint64(width) + best
            for j in range(k):
                lu[i, j, width + k], lu[i, j, best_slot] = lu[i, j, best_slot], lu[i, j, width + k]

            # Eliminate column k from the rows below.
            lu[i, k, width + k] = reciprocal
            pivot_check += reciprocal * pivot
            for row in range(k + 1, height):
                multiplier = panel[row * stride + k] * reciprocal
                lu[i, k, width + row] = multiplier
                subtract_row(panel, row * stride, multiplier, pivot_row, whole_row)
    if not pivot_check > 0:
        lu[0, 0, width] = math.nan


@vectorisable
def _padded(rhs: Array, zeros: int) -> Array:
    """Return a copy followed by zeros, so that the last panels need no shorter loops."""
    padded = np.zeros(rhs.size + zeros)
    for j in range(rhs.size):
        padded[j] = rhs[j]
    return padded


@kernel
def _solve(sizes: PanelSizes, lu: Array, pivots: Pivots, rhs: Array) -> Array:
    """Solve A x = rhs. The array x starts as the right-hand side, and is changed in place."""
    m, height, width = len(sizes[0]), len(sizes[1]), len(sizes[2])
    blocks = lu.shape[0]
    x = _padded(rhs, height + width)

    # Forward substitution: apply each panel's row exchanges, and then its multipliers.
    window = zero_row(sizes[1])  # the entries of x in the panel's rows
    for i in range(blocks):
        for row in range(height):
            window[row] = x[np.uint64(i * m + np.int64(pivots[i, row]))]
        for k in range(m):
            for row in range(k + 1, height):
                window[row] -= lu[i, k, width + row] * window[k]
        for row in range(height):
            x[np.uint64(i * m + row)] = window[row]

    # Back substitution with U. The unknowns just after the current one, which start as zeros,
    # are kept in a tuple so that they stay in registers.
    following = sizes[2]
    for i in range(blocks - 1, -1, -1):
        for k in range(m - 1, -1, -1):
            value = x[np.uint64(i * m + k)]
            for column in range(width - 1, k, -1):
                value -= lu[np.uint64(i), k, column] * following[column - k - 1]
            value *= lu[np.uint64(i), k, width + k]
            x[np.uint64(i * m + k)] = value
            following = (value,) + following[:-1]  # noqa: RUF005 (Numba cannot unpack it)
    return x[: rhs.size]


@kernel
def _solve_transposed(sizes: PanelSizes, lu: Array, pivots: Pivots, rhs: Array) -> Array:
    """Solve A^T x = rhs, by the transposes of the steps of `_solve` in reverse order."""
    m, height, width = len(sizes[0]), len(sizes[1]), len(sizes[2])
    blocks = lu.shape[0]
    x = _padded(rhs, height + width)

    # Forward substitution with the transpose of U.
    pending = zero_row(sizes[2])  # what the unknowns so far add to each of the panel's columns
    for i in range(blocks):
        for k in range(m):
            value = (x[np.uint64(i * m + k)] + pending[k]) * lu[i, k, width + k]
            x[np.uint64(i * m + k)] = value
            for column in range(k + 1, width):
                pending[column] -= lu[i, k, column] * value
        for column in range(width):
            pending[column] = pending[column + m] if column + m < width else 0.0

    # Back substitution: apply each panel's transposed multipliers, then undo its row exchanges.
    window = zero_row(sizes[1])  # the entries of x in the panel's rows
    for i in range(blocks - 1, -1, -1):
        for row in range(height):
            window[row] = x[np.uint64(i * m + row)]
        for k in range(m - 1, -1, -1):
            for row in range(height - 1, k, -1):
                window[k] -= lu[np.uint64(i), k, width + row] * window[row]
        for row in range(height):
            x[np.uint64(i * m + np.int64(pivots[np.uint64(i), row]))] = window[row]
    return x[: rhs.size]


@vectorisable
def _subtract_block(
    block: Length, x: Array, row: int, first_row: int, factors: Array, scale: float
) -> None:
    """Set ``x[row] = scale * (x[row] - factors[:m] @ x[first_row : first_row + m])``."""
    target, block_rows = x[row], x[first_row:]
    for p in range(target.size):
        value = target[p]
        for k in range(len(block)):
            value -= factors[k] * block_rows[k, p]
        target[p] = scale * value


@kernel
def _solve_many(block: Length, height: int, lu: Array, pivots: Pivots, rhs: Array) -> Array:
    """Solve A X = rhs for all columns of ``rhs`` at once.

    Each pass over a row of X subtracts m other rows from it. Where fewer are needed, the rest get
    factors of zero. So X has m rows of padding at the top, and some more at the bottom.
    """
    m, width = len(block), lu.shape[2] - height
    size, columns = rhs.shape
    blocks = lu.shape[0]
    x = np.zeros((size + height + width + 2 * m, columns))
    for j in range(size):
        for p in range(columns):
            x[m + j, p] = rhs[j, p]

    # Forward substitution.
    multipliers = np.zeros((height, 2 * m))  # for each panel row, m zeros and then its multipliers
    for i in range(blocks):
        top = (i + 1) * m  # the panel's first row in x
        for k in range(m):
            for row in range(k + 1, height):
                multipliers[row, m + k] = lu[i, k, width + row]
            partner = np.int64(pivots[i, k])
            while partner < k:  # an earlier exchange has moved that row
                partner = np.int64(pivots[i, partner])
            if partner != k:
                upper, lower = x[top + k], x[top + partner]
                for p in range(columns):
                    upper[p], lower[p] = lower[p], upper[p]
        for row in range(1, height):
            first = min(row - m, 0)  # the m rows that are subtracted must all lie above this one
            _subtract_block(block, x, top + row, top + first, multipliers[row, m + first :], 1.0)

    # Back substitution.
    u_row = np.zeros(width + m)  # the entries of a row of U to the right of its diagonal
    for i in range(blocks - 1, -1, -1):
        for k in range(m - 1, -1, -1):
            row = (i + 1) * m + k
            passes = 1  # enough groups of m entries to reach the last one that is not zero
            for j in range(width):
                u_row[j] = lu[i, k, k + 1 + j] if k + 1 + j < width else 0.0
                passes = j // m + 1 if u_row[j] != 0 else passes
            for group in range(passes):
                scale = lu[i, k, width + k] if group == passes - 1 else 1.0
                _subtract_block(block, x, row, row + 1 + group * m, u_row[group * m :], scale)
    return x[m : m + size]
