"""The outline of a blunt body, planar or axisymmetric."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array, frozen_vector
from ..support.checks import choice, number
from ..support.errors import InputError
from .curve import along, tabulated, with_arc

SHAPES = ("cylinder", "sphere", "wedge", "cone", "capsule")
FLAT = 100  # a nose whose radius is over this many half heights counts as flat


class Body:
    """The upper half of a symmetric, blunt body whose nose is at the origin. Immutable.

    The stream runs along +x. For the usual shapes use `cylinder`, `sphere`, `wedge`, `cone` or
    `capsule`.

    Parameters
    ----------
    x, y : array_like
        Points on the outline, m, in order along the wall: all of it, or either half. The nose
        may be anywhere, and is moved to the origin. The curve through them keeps straight flanks,
        smooths scatter and rounds corners.
    axisymmetric : bool
        Whether the outline turns about the x axis, or extends along z.

    Attributes
    ----------
    shape : str
        One of the five names above, or ``"outline"``.
    arc_length : float
        The length of the whole outline along the wall, m.
    """

    axisymmetric: bool
    shape: str
    _arguments: dict[str, Any]
    table: Array  # rows of s, x, y and the angle of the normal from upstream; see `curve.py`

    def __init__(self, x: ArrayLike, y: ArrayLike, axisymmetric: bool = False) -> None:
        if not isinstance(axisymmetric, int | np.bool_) or axisymmetric not in (True, False):
            raise InputError(f"axisymmetric must be True or False, not {axisymmetric!r}")
        x = frozen_vector("x", x)
        y = frozen_vector("y", y, x.size)
        arguments = {"x": x.tolist(), "y": y.tolist(), "axisymmetric": bool(axisymmetric)}
        self._set("outline", arguments, bool(axisymmetric), tabulated(x, y))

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
    def capsule(
        cls, nose_radius: float, half_angle: float, radius: float, shoulder_radius: float
    ) -> "Body":
        """Return a sphere-cone with a round shoulder and a flat base.

        Parameters
        ----------
        nose_radius : float
            In m.
        half_angle : float
            Of the cone, in degrees.
        radius : float
            The largest radius, m.
        shoulder_radius : float
            In m, and at least 1 % of ``radius``. The shoulder turns until it meets the base.
        """
        nose_radius = _checked_radius("nose_radius", nose_radius)
        half_angle = number("half_angle, in degrees,", half_angle, at_least=1, at_most=85)
        radius = number("radius", radius, at_least=1e-12, at_most=1e12)
        shoulder = number("shoulder_radius", shoulder_radius, above=0, at_most=radius)
        if shoulder < 0.0099 * radius:
            raise InputError(
                f"a shoulder_radius of {shoulder:g} m is under 1 % of the radius, and as good as "
                "sharp; give a larger one, or use Body.cone, which ends at an edge"
            )
        nose = _arc(nose_radius, math.radians(90 - half_angle))
        s, x, y, angle = nose[:, -1]
        flank = (radius - shoulder * (1 - math.sin(angle)) - y) / math.cos(angle)
        if flank < -1e-6 * radius:
            raise InputError(
                f"the round nose is {y:.4g} m in radius where it meets the cone, and leaves no "
                "room for the shoulder; give a smaller nose_radius or a larger half_angle"
            )
        flank = max(flank, 1e-9 * radius)
        start = s + flank, x + flank * math.sin(angle), y + flank * math.cos(angle), angle
        table = np.column_stack((nose, start))
        arguments = {"nose_radius": nose_radius, "half_angle": half_angle, "radius": radius}
        body = object.__new__(cls)
        body._set(
            "capsule",
            arguments | {"shoulder_radius": shoulder},
            True,
            with_arc(table, shoulder, math.pi),
        )
        return body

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
        return along(self.table, np.asarray(s, float))

    def _with_table(self, table: Array) -> "Body":
        """Return an outline whose wall is this curve. That of an outline keeps its points."""
        points = {"x": table[1].tolist(), "y": table[2].tolist(), "axisymmetric": self.axisymmetric}
        arguments = self._arguments if self.shape == "outline" else points
        body = object.__new__(Body)
        body._set("outline", arguments, self.axisymmetric, table)
        return body

    @property
    def arc_length(self) -> float:
        return float(self.table[0, -1])

    @cached_property
    def nose_radius(self) -> float:
        """The wall's radius of curvature on the axis, m. It is infinite for a flat face."""
        if self.shape != "outline":
            return self._arguments.get("nose_radius") or self._arguments["radius"]
        s, _, _, angle = self.table[:, 1]
        return float(s / angle) if FLAT * self.half_height * angle > s else math.inf

    @cached_property
    def half_height(self) -> float:
        """The largest y, m. For an axisymmetric body that is its largest radius."""
        s, _, y, angles = self.table
        # Between the table's entries, y peaks where the wall turns through the stream's direction.
        past = angles - math.pi / 2
        i = np.flatnonzero((past[:-1] < 0) & (past[1:] > 0))
        crests = s[i] - past[i] * (s[i + 1] - s[i]) / (past[i + 1] - past[i])
        return float(np.append(y, self.outline(crests)[1]).max())

    @property
    def length_scale(self) -> float:
        """The smaller of `nose_radius` and `half_height`, m. The Knudsen number is based on it."""
        return min(self.nose_radius, self.half_height)

    @property
    def frontal_area(self) -> float:
        """The area seen from upstream: m^2, or for a planar body its height, m^2 per m of span."""
        return math.pi * self.half_height**2 if self.axisymmetric else 2 * self.half_height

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

    def _set(self, shape: str, arguments: dict[str, Any], axisymmetric: bool, table: Array) -> None:
        vars(self).update(shape=shape, axisymmetric=axisymmetric, _arguments=arguments, table=table)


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
