"""How much of a body's outline is solved, and how the grid's lines are spaced along it.

Loads are reported on the forebody. The grid goes on behind it until the wall has turned well away
from the stream, so that the gas leaves at supersonic speed and the outflow cannot act upstream.
Where an outline ends sooner, it has an edge, and the grid goes round that on a small arc.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError
from .curve import along, with_arc
from .geometry import Body

# Behind the last part that faces the stream, the forebody ends where the normal has turned this far
# from upstream. Beyond, the pressure and the friction are small, and the flow may separate.
LAST_ANGLE = math.radians(105)
PARALLEL = math.radians(89)  # beyond this angle a wall no longer faces the stream
LONGEST = 200  # a forebody's arc length, over the body's length scale
# The grid's wall turns by so much behind the forebody, but ends between these two angles.
FURTHER_TURN, END_ANGLES = math.radians(45), (math.radians(100), math.radians(115))
EDGE_RADIUS = 0.07  # of the arc round an edge, over the length of the forebody
# The least radius behind `LAST_ANGLE`, likewise. Further round a tight shoulder, the gas is so thin
# that the moment equations often have no solution.
LEE_RADIUS = 0.3
# A circle has turned 42 degrees on average over this part of its forebody. A wall that has turned
# less gets shorter cells, down to 0.3 of the usual length. The angle at a single point would change
# abruptly as a corner passes it, and the gradients would then follow the grid and not the flow.
NOSE_PART = np.linspace(0.2, 0.6, 400)
ROUND_NOSE = math.radians(41.5)
GROWTH = 1.6  # how fast the spacing of the lines may grow with the distance from a bend
COARSENING = 0.2
ABRUPT = 3.0  # a rise in curvature, times the forebody's length, from which it counts as a bend
LEAN = 0.05  # the most by which a line leans from the normal of a concave wall, in radians


class SolvedWall(NamedTuple):
    """The wall that the grid follows.

    The lines are evenly spaced in a measure along it, which on a circle is the angle. A **place**
    is that measure over its value at the end of the forebody.
    """

    table: Array  # as in `curve.py`
    s: Array  # closely spaced
    places: Array  # of those s
    measure: float  # of the forebody
    end: float  # the place that the grid must reach
    bend: float  # the place at which its tightest bend begins, such as a shoulder

    def pinned(self, bend: float) -> "SolvedWall":
        """Return the wall with its places stretched, so that its bend begins at the given one.

        The grid's error in the heating there swings with each line that slides past. So lines that
        are kept for a changed body stay with the bend.
        """
        shifts = np.interp(self.places, [0, self.bend, 1], [0, bend - self.bend, 0])
        return self._replace(places=self.places + shifts)

    def lines(self, places: Array) -> tuple[Array, Array, Array]:
        """Return the s of lines at these places, their feet, and their angles from upstream."""
        s = np.interp(places, self.places, self.s)
        x, y, _ = along(self.table, s)
        # The normals are smoothed where the curvature jumps, as at the start of a cone's flank.
        even = np.linspace(-1, 1, 21)
        near = places[:, None] + (0.25 * np.sin(even * np.pi / 2) ** 3 + 0.15 * even) / self.measure
        normals = np.interp(np.interp(np.abs(near), self.places, self.s), *self.table[::3])
        angles = (np.sign(near) * normals).mean(axis=1)
        # The gas must cross the last line at supersonic speed, so no line leans far downstream.
        angles -= 0.55 * np.logaddexp(0, 10 * (angles - PARALLEL - 0.05)) / 10
        # Lines whose angle never falls cannot cross, however long. They may lean a little for that.
        rising = (np.maximum.accumulate(angles) + np.minimum.accumulate(angles[::-1])[::-1]) / 2
        return s, np.column_stack((x, y)), np.clip(rising, angles - LEAN, angles + LEAN) * (s > 0)


def forebody_length(body: Body) -> float:
    """Return the length along the wall of the part whose loads are reported, m."""
    return _where_turned(body.table, LAST_ANGLE)


def check_length(body: Body) -> None:
    """Refuse a forebody that is too long for its nose to be resolved."""
    if (radii := forebody_length(body) / body.length_scale) > LONGEST:
        raise InputError(
            f"the body is {radii:.3g} nose radii long, so its nose is as good as sharp; the limit "
            f"is {LONGEST}, so give a blunter or shorter body"
        )


def blunt_radius(body: Body) -> float:
    """Return the radius of the circle that is as wide where the wall has turned by 45 degrees, m.

    It has about the same bow shock. On a capsule it is far larger than the nose's own radius.
    """
    _, _, y, angles = solved_wall(body).table
    return float(np.interp(math.pi / 4, np.maximum.accumulate(angles), y) * math.sqrt(2))


@lru_cache(maxsize=8)
def solved_wall(body: Body) -> SolvedWall:
    """Return the wall that the grid follows. It changes smoothly with the body."""
    table, length = body.table, forebody_length(body)
    last_angle = float(np.clip(body.outline(length)[2] + FURTHER_TURN, *END_ANGLES))
    if _where_turned(table, last_angle + 0.5) == table[0, -1] and table[3, -1] < last_angle + 0.5:
        table = with_arc(table, min(EDGE_RADIUS * length, 2 * table[2, -1]), last_angle + 0.5)
    table = _with_gentle_lee(table, length, last_angle + 0.5)
    s, measure = _measure(table, body.length_scale, min(length, LAST_ANGLE * body.half_height))
    forebody, end = np.interp([length, _where_turned(table, last_angle)], s, measure)
    places = measure / forebody
    bend = _bend(body.table, length, np.interp(body.table[0], s, places))
    return SolvedWall(table, s, places, forebody, end / forebody, bend)


def _bend(table: Array, length: float, places: Array) -> float:
    """Return the place at which the curvature rises most, or the middle if it has no such jump.

    It is a weighted mean of the entries' ``places``, so that it changes smoothly with the body.
    """
    rises = np.maximum(np.diff(length * _curvatures(table, length)), 0)
    weights = (rises / ABRUPT) ** 4 * np.maximum(1 - places[1:-1], 0)
    return float(np.average(np.append(places[1:-1], 0.5), weights=np.append(weights, 1)))


def _curvatures(table: Array, size: float) -> Array:
    """Return the size of each arc's curvature. Arcs far shorter than ``size`` keep it finite."""
    return np.abs(np.diff(table[3])) / np.maximum(np.diff(table[0]), 1e-9 * size)


def _with_gentle_lee(table: Array, length: float, last_angle: float) -> Array:
    """Return a wall that bends no more sharply than `LEE_RADIUS` allows, from `LAST_ANGLE` on."""
    end = _where_turned(table, LAST_ANGLE)
    own_radius = (end - _where_turned(table, LAST_ANGLE - 0.1)) / 0.1
    kept = table[:, table[0] < end * (1 - 1e-9)], np.append(end, along(table, np.array(end)))
    radius = min(max(own_radius, LEE_RADIUS * length), length)
    return with_arc(np.column_stack(kept), radius, last_angle)


def _where_turned(table: Array, angle: float) -> float:
    """Return the s of this angle, behind all that faces the stream, or else the last s."""
    s, _, _, angles = table[:, np.flatnonzero(table[3] < PARALLEL)[-1] :]
    return float(np.interp(angle, np.maximum.accumulate(angles), s))


def _measure(table: Array, radius: float, front: float) -> tuple[Array, Array]:
    """Return closely spaced s, and the measure there, for a body's length scale.

    ``front`` is the length of its forebody, but at most that of a circle which is as wide.

    Cells are short where the wall curves, and on a straight flank they grow with the distance from
    the nose. The points keep their places within the table's arcs, so they move with the body.
    """
    knots, angles = table[::3]
    count = min(max(20_000 // knots.size, 1), 200)
    fractions = np.sin(np.linspace(0, np.pi / 2, count + 1)[:-1]) ** 2
    s = np.append(knots[:-1, None] + np.diff(knots)[:, None] * fractions, knots[-1])
    curvature = _curvatures(table, radius)
    # A tight bend gets fewer cells for each degree than the nose does.
    curvature = np.minimum(curvature, curvature ** (1 - COARSENING) / radius**COARSENING)
    curvature = np.pad(np.repeat(curvature, count), 1, "edge")
    # A capsule's nose gives way to its flank within a few cells, and its heating then needs more.
    turned = np.interp(NOSE_PART * front, knots, angles).mean() / ROUND_NOSE
    longest = np.clip(turned, 0.55, 1) ** 2 * (radius + s)
    spacing = 1 / np.maximum(np.maximum(curvature[1:], curvature[:-1]), 1 / longest)
    after = np.minimum.accumulate(spacing - GROWTH * s) + GROWTH * s
    before = np.minimum.accumulate((spacing + GROWTH * s)[::-1])[::-1] - GROWTH * s
    spacing = np.minimum(after, before)
    return s, np.append(0, np.cumsum(2 * np.diff(s) / (spacing[1:] + spacing[:-1])))
