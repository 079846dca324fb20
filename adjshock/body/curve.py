"""The smooth curve through the points of a user's outline."""

import math

import numpy as np

from ..support import limits
from ..support.arrays import Array
from ..support.checks import number
from ..support.errors import InputError

LAST_ANGLE = math.radians(105)
SHARPEST = 0.02  # the smallest radius of curvature of an outline, over the body's greatest y


def tabulated(x: Array, y: Array) -> Array:
    """Return the table of the spline through these points, or refuse a bad outline."""
    from scipy.interpolate import CubicSpline  # slow to import, and only outlines need it

    _check_points(x, y)
    chords = np.append(0, np.cumsum(np.hypot(np.diff(x), np.diff(y))))
    # Mirrored in the axis, so that the spline crosses it at a right angle.
    parameter = np.append(-chords[:0:-1], chords)
    spline = CubicSpline(parameter, np.c_[np.append(x[:0:-1], x), np.append(-y[:0:-1], y)])
    fine = np.interp(np.linspace(0, x.size - 1, max(8 * x.size, 4000)), np.arange(x.size), chords)
    points, (dx, dy) = spline(fine).T, spline(fine, 1).T
    s = np.append(0, np.cumsum(np.hypot(*np.diff(points))))
    angles = np.unwrap(np.arctan2(dx, dy))
    points[:, 0], angles[0] = 0.0, 0.0

    forebody = np.maximum.accumulate(angles)[:-1] < LAST_ANGLE
    curvature = np.abs(np.diff(angles) / np.diff(s)) * forebody
    if curvature.max() * SHARPEST * y.max() > 1:
        where = points[:, curvature.argmax()]
        raise InputError(
            f"the outline has a corner near ({where[0]:.3g}, {where[1]:.3g}), where its radius of "
            f"curvature is only {1 / curvature.max():.2g} m; round it to at least "
            f"{SHARPEST * y.max():.2g} m, or smooth the points if they are noisy"
        )
    if angles[:-1][forebody].min() < -0.02:
        where = points[:, np.argmin(angles[:-1] * forebody)]
        raise InputError(
            f"the outline runs upstream near ({where[0]:.3g}, {where[1]:.3g}), so it has a cavity "
            "or crosses itself; give points in order from the nose, with x never falling"
        )
    if crosses_itself(points.T[:: s.size // 400]):
        raise InputError("the outline crosses itself; give its points in order from the nose")
    if angles.max() < math.radians(15):
        raise InputError("the outline ends before it has turned 15 degrees; include its shoulder")
    return np.array([s, *points, angles])


def crosses_itself(points: Array) -> bool:
    """Tell whether the straight pieces between these rows of x and y cross each other."""
    starts, (dx, dy) = points[:-1], np.diff(points, axis=0).T
    # Entry [i, j] tells on which side of piece i point j lies.
    offsets = points - starts[:, None]
    sides = dx[:, None] * offsets[..., 1] - dy[:, None] * offsets[..., 0]
    sides[np.abs(sides) < 1e-12 * np.ptp(points) ** 2] = 0.0
    straddles = sides[:, :-1] * sides[:, 1:] < 0
    return bool((straddles & straddles.T).any())


def _check_points(x: Array, y: Array) -> None:
    if not 5 <= x.size <= limits.OUTLINE_POINTS:
        raise InputError(f"an outline has 5 to {limits.OUTLINE_POINTS:,} points, not {x.size:,}")
    size = max(np.ptp(x), np.ptp(y))
    number("the outline's size", size, at_least=1e-12, at_most=1e12)
    if math.hypot(x[0], y[0]) > 1e-6 * size:
        raise InputError(
            f"the outline must start with the nose at (0, 0), not at ({x[0]:g}, {y[0]:g}); "
            "shift or reverse its points"
        )
    if (low := np.flatnonzero(y[1:-1] <= 0) + 1).size or y[-1] < -1e-6 * size:
        point = low[0] if low.size else -1
        raise InputError(
            f"the outline touches or crosses the axis at x = {x[point]:g}; give only the upper half"
        )
    steps = np.hypot(np.diff(x), np.diff(y))
    if steps.min() <= 1e-9 * size:
        raise InputError(
            f"the outline has the point at x = {x[steps.argmin()]:g} twice; remove one"
        )
    directions = np.unwrap(np.arctan2(np.diff(x), np.diff(y)))
    # On a round nose, the first chord's direction is half of the turn from one chord to the next.
    if directions[0] > math.radians(10) + 2 * abs(directions[1] - directions[0]):
        half_angle = 90 - math.degrees(directions[0])
        raise InputError(
            f"the outline has a sharp nose, with a half-angle of {half_angle:.0f} degrees; "
            "round it, and give a few points on the round part"
        )
    turns = np.abs(np.diff(directions)) * (np.maximum.accumulate(directions)[:-1] < LAST_ANGLE)
    if turns.max() > math.radians(35):
        point = turns.argmax() + 1
        raise InputError(
            f"the outline has a corner at ({x[point]:.3g}, {y[point]:.3g}), where it turns by "
            f"{math.degrees(turns.max()):.0f} degrees; round it, end it there, or give more points"
        )
