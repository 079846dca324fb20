"""The outline of a blunt body, planar or axisymmetric."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..support import limits
from ..support.arrays import Array, frozen_vector
from ..support.checks import choice, number
from ..support.errors import InputError

# The forebody ends where the wall's normal has turned this far from upstream, in radians. Behind
# that, the pressure and the friction are small, and the flow may separate.
LAST_ANGLE = math.radians(105)
SHARPEST = 0.02  # the smallest radius of curvature of an outline, over the body's greatest y
LONGEST = 200  # a forebody's arc length, in nose radii
SHOULDER_RADIUS = 0.1  # of the shoulder that `Body.with_shoulder` adds, over the y of the end
SHOULDER_TURN = math.radians(30)  # the least angle by which that shoulder turns

SHAPES = ("cylinder", "sphere", "wedge", "cone")


class Body:
    """The upper half of a smooth, blunt body whose nose is at the origin. Immutable.

    The stream runs along +x. For the usual shapes use `cylinder`, `sphere`, `wedge` or `cone`.

    Parameters
    ----------
    x, y : array_like
        Points on the outline, m, in order from the nose at (0, 0). A cubic spline joins them.
    axisymmetric : bool
        Whether the outline turns about the x axis, or extends along z.

    Attributes
    ----------
    shape : str
        One of the four names above, or ``"outline"``.
    arc_length : float
        The length of the forebody along the wall, m. It ends with the outline, or where the wall
        has turned 15 degrees past its widest point.
    """

    axisymmetric: bool
    shape: str
    arc_length: float
    _arguments: dict[str, Any]
    _table: Array  # rows of s, x, y and the angle of the normal from upstream, closely spaced

    def __init__(self, x: ArrayLike, y: ArrayLike, axisymmetric: bool = False) -> None:
        if axisymmetric not in (True, False):
            raise InputError(f"axisymmetric must be True or False, not {axisymmetric!r}")
        x = frozen_vector("x", x)
        y = frozen_vector("y", y, x.size)
        arguments = {"x": x.tolist(), "y": y.tolist(), "axisymmetric": bool(axisymmetric)}
        self._set("outline", arguments, bool(axisymmetric), _tabulated(x, y))

    @classmethod
    def cylinder(cls, radius: float) -> "Body":
        """Return a circular cylinder across the stream, of this radius in m."""
        return cls._round("cylinder", radius)

    @classmethod
    def sphere(cls, radius: float) -> "Body":
        """Return a sphere of this radius in m."""
        return cls._round("sphere", radius)

    @classmethod
    def wedge(cls, nose_radius: float, half_angle: float, length: float) -> "Body":
        """Return a wedge with a circular nose. Its angle is in degrees, and its length along x."""
        return cls._blunted("wedge", nose_radius, half_angle, length)

    @classmethod
    def cone(cls, nose_radius: float, half_angle: float, length: float) -> "Body":
        """Return a cone with a spherical nose. Its angle is in degrees, and its length along x."""
        return cls._blunted("cone", nose_radius, half_angle, length)

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> "Body":
        """Rebuild a body from its `description`."""
        try:
            arguments = dict(description)
            shape = choice("shape", arguments.pop("shape", "outline"), (*SHAPES, "outline"))
            return (cls if shape == "outline" else getattr(cls, shape))(**arguments)
        except (TypeError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            reason = str(error).partition("() ")[2] or error
            raise InputError(f"this does not describe a body ({reason})") from None

    @property
    def description(self) -> dict[str, Any]:
        """All that defines the body, as plain JSON values."""
        return {"shape": self.shape, **self._arguments}

    def outline(self, s: ArrayLike) -> tuple[Array, Array, Array]:
        """Return x and y, m, and the angle of the wall's normal from upstream, in radians.

        ``s`` is the distance from the nose along the wall, m. Beyond the end of the outline, the
        wall goes on in a straight line.
        """
        s, (known_s, x, y, angle) = np.asarray(s, float), self._table
        # From the point before, follow an arc of constant curvature. That is exact for circles.
        before = np.clip(np.searchsorted(known_s, s, "right") - 1, 0, known_s.size - 1)
        angles, distance = np.interp(s, known_s, angle), s - known_s[before]
        turn = angles - angle[before]
        chord, direction = distance * np.sinc(turn / (2 * np.pi)), angles - 0.5 * turn
        return x[before] + chord * np.sin(direction), y[before] + chord * np.cos(direction), angles

    def with_shoulder(self) -> "Body":
        """Return the body with a longer forebody, which goes on round a shoulder.

        The solver needs that if the gas is subsonic at the end. The shoulder is the outline's own
        as far as that goes, and then a small circular arc.
        """
        last_angle = max(math.pi / 2, float(self.outline(self.arc_length)[2]) + SHOULDER_TURN)
        table = self._table
        s, x, y, angle = table[:, -1]
        if table[3].max() < last_angle:
            radius = SHOULDER_RADIUS * y
            turned = np.linspace(angle, last_angle, 13)[1:]
            arc = [turned - angle, np.cos(angle) - np.cos(turned), np.sin(turned) - np.sin(angle)]
            table = np.hstack((table, [*(radius * np.array(arc) + [[s], [x], [y]]), turned]))
        points = {"x": table[1].tolist(), "y": table[2].tolist(), "axisymmetric": self.axisymmetric}
        body = object.__new__(Body)
        body._set("outline", points, self.axisymmetric, table, last_angle)
        return body

    @property
    def whole_arc_length(self) -> float:
        """The length of the whole outline, m, with any part behind the forebody."""
        return float(self._table[0, -1])

    @cached_property
    def nose_radius(self) -> float:
        """The radius of the nose, m. For an outline, that of the circle as wide at 45 degrees."""
        if self.shape != "outline":
            return self._arguments.get("radius") or self._arguments["nose_radius"]
        _, _, y, angles = self._table
        turned = np.maximum.accumulate(angles)
        angle = min(math.pi / 4, 0.999 * turned[-1])
        return float(np.interp(angle, turned, y) / math.sin(angle))

    @cached_property
    def frontal_area(self) -> float:
        """The area seen from upstream: m^2, or for a planar body its height, m^2 per m of span."""
        s, _, y, angles = self._table
        widest = np.interp(math.pi / 2, np.maximum.accumulate(angles), s)
        half_height = max(float(y.max()), float(self.outline(widest)[1]))
        return math.pi * half_height**2 if self.axisymmetric else 2 * half_height

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Body is immutable; make a new one")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Body) and self.description == other.description

    def __hash__(self) -> int:
        return hash((self.shape, self.arc_length))

    def __repr__(self) -> str:
        if self.shape == "outline":
            kind = "axisymmetric" if self.axisymmetric else "planar"
            return f"<Body: {kind} outline of {len(self._arguments['x'])} points>"
        return f"Body.{self.shape}({', '.join(f'{value:g}' for value in self._arguments.values())})"

    @classmethod
    def _round(cls, shape: str, radius: float) -> "Body":
        radius = _checked_radius("radius", radius)
        body = object.__new__(cls)
        body._set(shape, {"radius": radius}, shape == "sphere", _arc(radius, math.pi))
        return body

    @classmethod
    def _blunted(cls, shape: str, nose_radius: float, half_angle: float, length: float) -> "Body":
        radius = _checked_radius("nose_radius", nose_radius)
        half_angle = number("half_angle, in degrees,", half_angle, at_least=0, at_most=75)
        table = _arc(radius, math.radians(90 - half_angle))
        s, x, y, angle = table[:, -1]
        length = number("length", length, above=0)
        if length < x * (1 - 1e-9):
            raise InputError(
                f"a length of {length:g} m ends within the round nose, which reaches to "
                f"x = {x:.4g} m; give a longer body or a smaller nose_radius"
            )
        flank = max(length - x, 1e-9 * radius) / math.sin(angle)
        end = s + flank, x + flank * math.sin(angle), y + flank * math.cos(angle), angle
        arguments = {"nose_radius": radius, "half_angle": half_angle, "length": length}
        body = object.__new__(cls)
        body._set(shape, arguments, shape == "cone", np.column_stack((table, end)))
        return body

    def _set(
        self,
        shape: str,
        arguments: dict[str, Any],
        axisymmetric: bool,
        table: Array,
        last_angle: float = LAST_ANGLE,
    ) -> None:
        arc_length = float(np.interp(last_angle, np.maximum.accumulate(table[3]), table[0]))
        vars(self).update(
            shape=shape,
            axisymmetric=axisymmetric,
            arc_length=arc_length,
            _arguments=arguments,
            _table=table,
        )
        if last_angle == LAST_ANGLE and arc_length > LONGEST * self.nose_radius:
            raise InputError(
                f"the body is {arc_length / self.nose_radius:.3g} nose radii long, so its nose is "
                f"as good as sharp; the limit is {LONGEST}, so give a blunter or shorter body"
            )


def _checked_radius(name: str, radius: float) -> float:
    if number(name, radius) == 0:
        raise InputError(f"a {name} of 0 is a sharp nose, which is not solved; round the nose")
    return number(name, radius, above=0, at_least=1e-12, at_most=1e12)


def _arc(radius: float, last_angle: float) -> Array:
    """Return the table of a circular arc from the nose."""
    angles = np.linspace(0, last_angle, 13)
    return np.array(
        [radius * angles, radius * (1 - np.cos(angles)), radius * np.sin(angles), angles]
    )


def _tabulated(x: Array, y: Array) -> Array:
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
