"""The smooth curve through the points of a user's outline.

A curve is a table with rows of s, x, y and the angle of the normal from upstream. Between two
entries it is an arc of a circle, or straight. Each chord of the points' polygon becomes two such
arcs, so that circles and straight flanks come out exactly.
"""

import math

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError
from .halves import halves
from .polygon import Polygon, polygon, without_scatter

CORNER = math.radians(50)  # a point at which the polygon turns by more is always a corner
SHARPEST = 0.02  # a bend is rounded if its radius is smaller, over the largest y up to there
ROUNDED = 0.04  # the radius that a right angle then gets, over the same y
ASYMMETRY = 0.015  # the mean distance allowed between the two halves, over the half height


def tabulated(x: Array, y: Array) -> Array:
    """Return the table of the upper half of the curve through these points, or refuse them."""
    sides = [without_scatter(half) for half in halves(np.column_stack((x, y)))]
    upper, *lower = map(_curve, sides)
    for other in lower:
        s = np.linspace(0, min(upper[0, -1], other[0, -1]), 100)
        gaps = np.subtract(along(upper, s)[:2], along(other, s)[:2])
        if np.hypot(*gaps).mean() > ASYMMETRY * upper[2].max():
            raise InputError(
                "the outline is not symmetric about a line along x, and is not a half that starts "
                "on that line; only symmetric bodies at zero incidence are solved"
            )
    _check_nose(polygon(sides[0]))
    _check(upper)
    return upper


def along(table: Array, s: Array) -> tuple[Array, Array, Array]:
    """Return a curve's x, y and angle at these s. Beyond its end, it goes on in a straight line."""
    known_s, x, y, angle = table
    before = np.clip(np.searchsorted(known_s, s, "right") - 1, 0, known_s.size - 1)
    angles, distance = np.interp(s, known_s, angle), s - known_s[before]
    turn = angles - angle[before]
    chord, direction = distance * np.sinc(turn / (2 * np.pi)), angles - 0.5 * turn
    return x[before] + chord * np.sin(direction), y[before] + chord * np.cos(direction), angles


def with_arc(table: Array, radius: float, last_angle: float) -> Array:
    """Return the table of a curve that goes on along a circle, until it has this angle."""
    s, x, y, angle = table[:, -1]
    turned = np.linspace(angle, last_angle, 25)[1:]
    arc = [turned - angle, np.cos(angle) - np.cos(turned), np.sin(turned) - np.sin(angle)]
    return np.hstack((table, [*(radius * np.array(arc) + [[s], [x], [y]]), turned]))


def crosses_itself(points: Array) -> bool:
    """Tell whether the straight pieces between these rows of x and y cross each other."""
    starts, (dx, dy) = points[:-1], np.diff(points, axis=0).T
    # Entry [i, j] tells on which side of piece i point j lies.
    offsets = points - starts[:, None]
    sides = dx[:, None] * offsets[..., 1] - dy[:, None] * offsets[..., 0]
    sides[np.abs(sides) < 1e-12 * np.ptp(points) ** 2] = 0.0
    straddles = sides[:, :-1] * sides[:, 1:] < 0
    return bool((straddles & straddles.T).any())


def _curve(points: Array) -> Array:
    """Return the table of one half, whose points run from the nose."""
    points = points - points[0]
    shape = polygon(points)
    return _rounded(_arcs(points, *_bulges(shape, *_tangents(shape))))


def _tangents(shape: Polygon) -> tuple[Array, Array]:
    """Return the angles between each chord and the wall, at the chord's start and at its end.

    Three circles pass through a point and two of its neighbours. Their tangents are averaged with
    the weights of a WENO scheme, which shun a circle that spans a jump in curvature. At a corner,
    each side keeps its own circle. The angle at the very last point is left as zero.
    """
    lengths, _, turns, curvatures = shape
    before, after, turns = lengths[:-1], lengths[1:], turns[1:]
    padded = np.concatenate((curvatures[1:2], curvatures, [np.nan, np.nan]))
    far_left, left, centre, right, far_right = (padded[k : k + turns.size] for k in range(5))
    is_sharp = np.pad(np.abs(shape.turns) > CORNER, (0, 1))

    def bulge(curvature: Array, length: Array) -> Array:
        return np.arcsin(np.clip(np.nan_to_num(curvature) * length / 2, -1, 1))

    arriving, leaving = bulge(left, before) * ~is_sharp[:-2], bulge(right, after) * ~is_sharp[2:]
    candidates = [arriving, bulge(centre, before), turns - leaving]
    roughness = [
        (left - far_left) * before,
        np.fmax(abs(centre - left), abs(right - centre)) * np.sqrt(before * after),
        (far_right - right) * after,
    ]
    # The floor keeps the tangents differentiable by the points on an exact circle.
    weights = np.nan_to_num(np.array([[1], [4], [1]]) / (np.square(roughness) + 1e-4**2))
    smooth = np.average(candidates, axis=0, weights=weights)
    is_corner = is_sharp[1:-1] | (np.abs(turns) > 4 * (np.abs(arriving) + np.abs(leaving)))
    starts = np.append(shape.directions[0], np.where(is_corner, leaving, turns - smooth))
    return starts, np.append(np.where(is_corner, arriving, smooth), 0.0)


def _bulges(shape: Polygon, starts: Array, ends: Array) -> tuple[Array, Array]:
    """Return the wall's angle at both ends of each chord, limited so that no chord gains a wave."""
    ends = np.append(ends[:-1], starts[-1])
    # Two arcs turn the same way if neither of these angles is over three times the other.
    same_way = np.sign(starts) == np.sign(ends)
    starts, ends = (
        same_way * np.sign(one) * np.minimum(abs(one), 3 * abs(other))
        for one, other in ((starts, ends), (ends, starts))
    )
    # A chord that is far flatter than its neighbours is a straight flank. So is a last chord
    # behind a straight one, since no further point shows that it curves.
    curvatures = abs(starts + ends) / shape.lengths
    neighbours = np.pad(curvatures, 1, constant_values=(0, np.inf))
    is_curved = curvatures >= 0.2 * np.minimum(neighbours[:-2], neighbours[2:])
    is_curved[-1] &= curvatures[-1] < 10 * neighbours[-3]
    # Whatever the limits, the wall crosses the axis at a right angle.
    return np.append(shape.directions[0], (starts * is_curved)[1:]), ends * is_curved


def _arcs(points: Array, starts: Array, ends: Array) -> Array:
    """Return the table of two arcs on each chord, which leave and meet it at these angles.

    Each inner point has two entries, whose angles differ if there is a kink.
    """
    lengths, directions, _, _ = polygon(points)
    tilt = (starts + ends) / 4
    chords = lengths / (2 * np.cos(tilt))
    joints = points[:-1] + (chords * [np.sin(directions - tilt), np.cos(directions - tilt)]).T
    angles = directions + np.array([-starts, (starts - ends) / 2, ends])
    arcs = chords / np.sinc(np.diff(angles, axis=0) / (2 * np.pi))
    s = np.cumsum(np.vstack((np.zeros_like(chords), arcs)).T)
    x, y = np.stack((points[:-1], joints, points[1:]), axis=1).reshape(-1, 2).T
    return np.array([s, x, y, angles.T.ravel()])


def _rounded(table: Array) -> Array:
    """Return the table with each kink, and each bend that is too tight, cut off by two arcs."""
    s, _, y, angles = table
    size = np.maximum.accumulate(y)
    is_tight = abs(np.diff(angles)) * SHARPEST * size[:-1] > np.diff(s) + 1e-9 * size[1:]
    first, last = np.flatnonzero(np.diff(np.pad(is_tight, 1))).reshape(-1, 2).T
    middles, turns = (s[first] + s[last]) / 2, np.minimum(abs(angles[last] - angles[first]), 2.5)
    # The root gives a slight kink a larger radius, so that it leaves no spike in the curvature.
    reach = np.minimum(ROUNDED * size[first] * np.sqrt(np.tan(turns / 2)), s[-1] - middles)
    begins, stops = np.minimum(middles - reach, s[first]), np.maximum(middles + reach, s[last])

    places = np.unique(np.concatenate((s, begins, stops)).clip(0, s[-1]))
    cuts_begun = np.searchsorted(np.sort(begins), places, "left")
    places = places[cuts_begun == np.searchsorted(np.sort(stops), places, "right")]
    places = places[np.diff(places, prepend=-np.inf) > 1e-7 * size[-1]]
    x, y, angles = along(table, places)
    points = np.column_stack((x, y))
    directions = polygon(points).directions
    table = _arcs(points, directions - angles[:-1], angles[1:] - directions)
    return np.delete(table, np.s_[3::3], axis=1)


def _check_nose(shape: Polygon) -> None:
    # On a round nose, the first chord's direction is half of the turn from one chord to the next.
    if shape.directions[0] > min(math.radians(10) + 2 * abs(shape.turns[1:2].sum()), CORNER / 2):
        raise InputError(
            "the outline has a sharp nose, with a half-angle of "
            f"{90 - math.degrees(shape.directions[0]):.0f} degrees; round it, and give a few "
            "points on the round part"
        )


def _check(table: Array) -> None:
    s, x, y, angles = table
    turns_back = np.ptp(angles) >= np.pi  # or else it cannot meet itself
    if turns_back and crosses_itself(np.column_stack(along(table, np.linspace(0, s[-1], 400))[:2])):
        raise InputError("the outline crosses itself; give its points in order along the wall")
    if angles.min() < -0.05:
        where = angles.argmin()
        raise InputError(
            f"the outline runs upstream near ({x[where]:.3g}, {y[where]:.3g}) from its nose, so it "
            "has a cavity or its points are out of order; give them in order along the wall"
        )
    if angles.max() < math.radians(15):
        raise InputError("the outline ends before it has turned 15 degrees; include its shoulder")
