"""Matrices that average a solution over a target's bins. A bin of no width is a point."""

import numpy as np
from scipy.sparse import csr_array

from ..support.arrays import Array, Indices


def bin_means(faces: Array, centres: Array, widths: Array) -> csr_array:
    """Return the matrix that turns means over the cells between ``faces`` into means over bins.

    Inside each cell the values are reconstructed linearly, with the slope between its neighbours.
    That is conservative, and of second order for bins of any width, points included.
    """
    cells, middles = faces.size - 1, 0.5 * (faces[1:] + faces[:-1])
    row, cell, weight, x = _overlaps(faces, centres, widths, narrowest=1e-7)
    before, after = np.maximum(cell - 1, 0), np.minimum(cell + 1, cells - 1)
    span = np.where(after > before, middles[after] - middles[before], np.inf)
    slope_weight = weight * (x - middles[cell]) / span
    values = np.concatenate((weight, slope_weight, -slope_weight))
    return csr_array((values, (np.tile(row, 3), np.r_[cell, after, before])), (centres.size, cells))


def node_means(nodes: Array, centres: Array, widths: Array) -> csr_array:
    """Return the matrix from values at ``nodes``, linear between them, to their means over bins."""
    row, left, weight, x = _overlaps(nodes, centres, widths, narrowest=1e-9)
    fraction = (x - nodes[left]) / (nodes[left + 1] - nodes[left])
    values = np.concatenate((weight * (1 - fraction), weight * fraction))
    return csr_array((values, (np.tile(row, 2), np.r_[left, left + 1])), (centres.size, nodes.size))


def _overlaps(
    edges: Array, centres: Array, widths: Array, narrowest: float
) -> tuple[Indices, Indices, Array, Array]:
    """Return each overlap's bin, its interval between edges, its share of the bin and its middle.

    A point counts as a bin whose width is the fraction ``narrowest`` of the whole length.
    """
    half = 0.5 * np.maximum(widths, narrowest * (edges[-1] - edges[0]))
    centres = np.clip(centres, edges[0], edges[-1])
    low, high = np.maximum(centres - half, edges[0]), np.minimum(centres + half, edges[-1])
    first = np.searchsorted(edges[1:-1], low, "right")
    counts = np.searchsorted(edges[1:-1], high) + 1 - first
    row = np.repeat(np.arange(centres.size), counts)
    interval = np.arange(row.size) + np.repeat(first + counts - np.cumsum(counts), counts)
    start, stop = np.maximum(low[row], edges[interval]), np.minimum(high[row], edges[interval + 1])
    return row, interval, (stop - start) / (high - low)[row], 0.5 * (start + stop)
