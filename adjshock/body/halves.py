"""Finding an outline's axis and nose, whatever the order and the origin of its points.

Points are rows of x and y.
"""

import math

import numpy as np

from ..support import limits
from ..support.arrays import Array
from ..support.checks import number
from ..support.errors import InputError

SAME = 1e-6  # points that are closer than this fraction of the outline's height are one
NEAR = 0.02  # how far scatter may move a point, as such a fraction
STEEP = math.radians(40)  # behind a flank that is steeper, the flow depends on the body's edge


def halves(points: Array) -> list[Array]:
    """Return the one or two halves of an outline, each above the axis and from a nose at (0, 0)."""
    if not 3 <= len(points) <= limits.OUTLINE_POINTS:
        raise InputError(
            f"an outline has 3 to {limits.OUTLINE_POINTS:,} points, not {len(points):,}"
        )
    height = number("the outline's height", np.ptp(points[:, 1]), at_least=1e-12, at_most=1e12)
    number("the outline's length", np.ptp(points[:, 0]), at_most=1e12)
    ring = _ring(points, SAME * height)
    axis, sides = _axis(ring)
    return [_upper_half((ring - [0, axis]) * [1, side], len(sides) == 2) for side in sides]


def _ring(points: Array, tolerance: float) -> Array:
    """Return the points in one run round the body, with none repeated."""
    steps = np.hypot(*np.diff(points, axis=0).T)
    points = points[np.append(True, steps > tolerance)]
    again = np.flatnonzero(np.hypot(*(points - points[0]).T) <= tolerance)[-1]
    if again == len(points) - 1:
        return points[:-1]
    if again:  # both sides start at the nose, as in Lednicer's layout
        return _ring(np.vstack((points[:again][::-1], points[again + 1 :])), tolerance)
    return points


def _axis(ring: Array) -> tuple[float, tuple[int, ...]]:
    """Return the y of the axis, and the sides of it on which there are points: 1 is above."""
    x, y = ring.T
    low, high, slack = y.min(), y.max(), NEAR * np.ptp(y)
    middle, is_front = (low + high) / 2, x <= x.min() + 2 * slack
    for side in (1, -1):
        # A half that is given at the middles of a mesh's faces starts up to a step from y = 0.
        nose = np.argmin(np.where(is_front, side * y, np.inf))
        step = np.hypot(*(ring[[nose - 1, (nose + 1) % len(ring)]] - ring[nose]).T).min()
        is_beside_zero = 0.25 * step < side * y[nose] < min(1.1 * step, 0.3 * (high - low))
        if is_beside_zero and (side * y).min() > -slack:
            return 0.0, (side,)

    # The nose of a half is at its lowest or its highest y.
    edges = ((y[is_front].min(), low, 1), (y[is_front].max(), high, -1))
    noses = [(nose, side) for nose, edge, side in edges if abs(nose - edge) < slack]
    if len(noses) == 2:  # a flat face reaches to both, so y = 0 or a loose end must tell
        ends = y[[0, -1]][is_front[[0, -1]]]
        is_open = ends.size == 1 and abs(y[0] - y[-1]) > slack and abs(middle) > slack
        on_zero = [nose for nose in noses if abs(nose[0]) < slack]
        noses = on_zero or [nose for nose in noses if is_open and abs(nose[0] - ends[0]) < slack]
    if noses:
        return noses[0][0], (noses[0][1],)
    return (0.0 if abs(middle) < slack / 2 else middle), (1, -1)


def _upper_half(ring: Array, is_closed: bool) -> Array:
    """Return the part above y = 0, in order from the nose, which is moved to the origin."""
    height = ring[:, 1].max()
    on_or_below = np.flatnonzero(ring[:, 1] <= SAME * height)
    if on_or_below.size:  # cut the ring open there, and keep the stretch with the widest point
        ring = np.roll(ring, -on_or_below[0], axis=0)
        ring, widest = np.vstack((ring, ring[0])), ring[:, 1].argmax()
        cuts = np.flatnonzero(ring[:, 1] <= SAME * height)
        first, last = cuts[cuts < widest][-1], cuts[cuts > widest][0]
        if np.delete(ring[:, 1], np.s_[first + 1 : last]).max() > 2 * NEAR * height:
            raise InputError(
                "the outline touches or crosses its axis between its ends; give one body, with "
                "its points in order along the wall"
            )
        ring = ring[first : last + 1]
    off_axis = ring[ring[:, 1] > 2 * NEAR * height]
    points = ring if off_axis[0, 0] <= off_axis[-1, 0] else ring[::-1]
    # A half with one end on the axis is now a loop from that end, which must be opened again.
    is_away = np.hypot(*(points - points[0]).T) > 3 * NEAR * height
    if not is_away[-1]:
        starts_at_tail = points[0, 0] > points[1:-1, 0].mean() + height / 4
        points = points[1:] if starts_at_tail else points[: np.flatnonzero(is_away)[-1] + 1]
    if len(points) < 3:
        raise InputError("the outline has too few points on one side; give at least 3 on each")
    if points[-1, 1] < -SAME * height:  # the last chord crosses the axis
        (x1, y1), (x2, y2) = points[-2:]
        points = np.vstack((points[:-1], [x1 + (x2 - x1) * y1 / (y1 - y2), 0.0]))
    points = _with_base_if_it_matters(_with_nose(points), is_closed)
    return points - points[0]


def _with_nose(points: Array) -> Array:
    """Return the points with the first on the axis. If none is near it, one is added."""
    nearest = int(abs(points[1, 1]) < abs(points[0, 1]))
    if abs(points[nearest, 1]) < 0.25 * math.dist(*points[:2]):
        return np.vstack(([points[nearest, 0], 0.0], points[nearest + 1 :]))
    points = points[int(points[0, 1] < 0) :]
    (x1, y1), (x2, y2) = points[:2]
    # The nose is the circle through these two points whose centre is on the axis. But before a
    # corner, or across a gap that is far wider than the next, it is a flat face.
    normal = math.atan2(2 * (x2 - x1) * y1, abs((x2 - x1) ** 2 + y2**2 - y1**2))
    is_flat = normal > math.radians(25) or y1 > 2 * math.dist(*points[:2])
    return np.vstack(([x1 if is_flat else x1 - y1 * math.tan(normal / 2), 0.0], points))


def _with_base_if_it_matters(points: Array, is_closed: bool) -> Array:
    """Keep a flat base only behind a steep flank. Otherwise end at the edge, as a cone does."""
    x, y = points.T
    off_base = np.flatnonzero(np.abs(x - x[-1]) > 1e-3 * y.max())
    if not off_base.size:
        raise InputError("the outline is a flat face alone; include its shoulder or its side")
    edge = off_base[-1] + 1 + y[off_base[-1] + 1 :].argmax()
    if y[edge] < 0.1 * y.max() or not (is_closed or y[-1] < NEAR * y.max()):
        return points
    dx, dy = points[edge] - points[edge - 1]
    if math.atan2(dy, dx) > STEEP:
        return np.vstack((points[: edge + 1], [x[edge], 0.0]))
    return points[: edge + 1]
