"""The polygon through the upper half of an outline, and taking the scatter out of its points.

Points are rows of x and y, from the nose on. The lower half is the mirror image.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ..support.arrays import Array

# Scatter lies between these fractions of the half height. Less is harmless, and more is shape.
LEAST_SCATTER, MOST_SCATTER = 1e-9, 0.025
JUMP_COST = 4.0  # of a jump in the curvature, in units of a point's squared scatter
REWEIGHTINGS = 25


class Polygon(NamedTuple):
    """Each chord, and what happens at the point from which it starts."""

    lengths: Array
    directions: Array  # the angles of the chords' normals from upstream
    turns: Array  # from the chord before; positive where the body is convex
    curvatures: Array  # of the circle through the point and its two neighbours


def polygon(points: Array) -> Polygon:
    """Return the polygon through these points."""
    mirrored = np.vstack((points[1] * [1, -1], points))
    dx, dy = np.diff(mirrored, axis=0).T
    lengths, directions = np.hypot(dx, dy)[1:], np.unwrap(np.arctan2(dx, dy)[1:])
    turns = np.diff(directions, prepend=-directions[0])
    spans = np.hypot(*(mirrored[2:] - mirrored[:-2]).T)
    curvatures = 2 * np.sin(turns) / np.maximum(spans, 1e-6 * lengths)
    return Polygon(lengths, directions, turns, curvatures)


def without_scatter(points: Array) -> Array:
    """Return the points moved, by about their scatter, to a curve of few changes in curvature."""
    if (scatter := _scatter(points)) == 0:
        return points
    # Points that are closer than this tell nothing of the curvature, and hide part of the scatter.
    starts = _runs(points, math.sqrt(scatter * points[:, 1].max()))
    scatter = max(scatter, _scatter(points[starts]))
    starts = _runs(points, math.sqrt(scatter * points[:, 1].max()))
    counts = np.diff(starts, append=len(points))
    means = np.add.reduceat(points, starts) / counts[:, None]
    means[0, 1], means[-1], counts[-1] = 0.0, points[-1], 1
    return _fitted(means, scatter / np.sqrt(counts)) if len(means) > 3 else points


def _scatter(points: Array) -> float:
    """Estimate the points' standard deviation across the wall.

    Scatter makes the curvature zigzag from point to point. A true shape's has few peaks and dips,
    even if it is coarsely given, so its scatter comes out as zero.
    """
    if len(points) < 8:
        return 0.0
    shape = polygon(points)
    response = _response(shape.lengths)
    changes = np.diff(shape.curvatures) / np.sqrt((response**2).sum(axis=1))
    zigzags = np.minimum(abs(changes[1:]), abs(changes[:-1])) * (changes[1:] * changes[:-1] < 0)
    # The median is the steadier estimate, but a true shape adds to it. The zigzags bound it, at
    # about three standard deviations.
    bound = 6 * np.quantile(zigzags, 0.6, method="lower")
    scatter = float(min(np.median(abs(changes)) / 0.675, bound))
    return scatter if LEAST_SCATTER < scatter / points[:, 1].max() < MOST_SCATTER else 0.0


def _response(lengths: Array) -> sparse.csr_array:
    """Return the matrix from outward moves of the points to the changes of curvature on chords."""
    before = np.append(lengths[0], lengths[:-1])
    behind, ahead = -2 / (before * (before + lengths)), -2 / (lengths * (before + lengths))
    centre = -(behind + ahead)
    ahead[0] *= 2  # the nose's other neighbour is the mirror image of this one
    shape = (lengths.size, lengths.size + 1)
    curvatures = sparse.diags_array([behind[1:], centre, ahead], offsets=[-1, 0, 1], shape=shape)
    return curvatures.tocsr()[1:] - curvatures.tocsr()[:-1]


def _runs(points: Array, spacing: float) -> list[int]:
    """Return the first point of each run of points that lie within this spacing."""
    starts, rows = [0], points.tolist()
    for i, point in enumerate(rows):
        reach = spacing / 2 if len(starts) == 1 else spacing  # half of the nose's run is mirrored
        if math.dist(point, rows[starts[-1]]) > reach:
            starts.append(i)
    return starts


def _fitted(points: Array, scatters: Array) -> Array:
    """Fit arcs of circles, with a jump in curvature only where the points demand one.

    This is an adaptive ridge regression (Frommlet & Nuel, 2016). Each change of curvature is
    penalised in inverse proportion to its last square, so that small ones die away, and large ones
    cost the same whatever their size.
    """
    shape = polygon(points)
    angles = np.append(shape.directions - shape.turns / 2, shape.directions[-1])
    # Each point moves along its normal, and the unknown is that move over its scatter.
    steps = scatters[:, None] * np.column_stack((-np.cos(angles), np.sin(angles)))
    response = _response(shape.lengths) @ sparse.diags_array(scatters)
    scales = 1 / np.sqrt((response**2).sum(axis=1))
    response = sparse.diags_array(scales) @ response
    moves, count = np.zeros(len(points)), len(points)
    for _ in range(REWEIGHTINGS):
        changes = scales * np.diff(polygon(points + moves[:, None] * steps).curvatures)
        freedom = sparse.diags_array(changes**2 / JUMP_COST)
        # The normal equations would square a condition number that is already large.
        system = sparse.block_array([[sparse.eye_array(count), response.T], [response, -freedom]])
        wanted = np.append(np.zeros(count), response @ moves - changes)
        moves = spsolve(system.tocsc(), wanted)[:count]
    return points + moves[:, None] * steps
