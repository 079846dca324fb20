"""The loads along the wall of a body, whether solved, sampled or measured."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..physics.gas import Gas
from ..support import limits
from ..support.arrays import Array, frozen_vector
from ..support.checks import choice, instance, number
from ..support.columns import ERROR_SUFFIX, write_columns
from ..support.errors import InputError
from ..support.files import PathLike
from ..support.header import plain_settings
from .problem import ExternalFlow

VERSION = 1  # of the stored format

LOADS = ("pressure", "shear", "heat_flux")
UNITS = {"s": "m", "x": "m", "y": "m", "pressure": "Pa", "shear": "Pa", "heat_flux": "W/m^2"}
UNITS |= dict.fromkeys(("Cp", "Cf", "Ch"), "1")


class Surface:
    """Loads at points on a body's wall, and its drag. Immutable; absent loads are None.

    Parameters
    ----------
    flow : ExternalFlow
    s : array_like, optional
        Distances from the nose along the wall, m, distinct and in any order. Leave it out for a
        drag alone.
    pressure, shear, heat_flux : array_like, optional
        The normal force (Pa), the force along the wall away from the nose (Pa), and the energy flux
        into the wall (W/m^2), which includes the work of the slipping gas.
    drag : float, optional
        Of both halves of the forebody, without the back or the base: N, or N/m if it is planar.
    errors : mapping, optional
        Standard errors of the loads, by name.
    label, settings : optional
        As in a `Profile`.
    """

    flow: ExternalFlow
    s: Array
    pressure: Array | None
    shear: Array | None
    heat_flux: Array | None
    drag: float | None
    errors: dict[str, Array]
    label: str
    settings: dict[str, Any]

    def __init__(
        self,
        flow: ExternalFlow,
        s: ArrayLike | None = None,
        pressure: ArrayLike | None = None,
        shear: ArrayLike | None = None,
        heat_flux: ArrayLike | None = None,
        *,
        drag: float | None = None,
        errors: Mapping[str, ArrayLike] | None = None,
        label: str = "",
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        points = _checked_points(instance("flow", flow, ExternalFlow), s)
        order = np.argsort(points, kind="stable")

        def ordered(name: str, values: ArrayLike) -> Array:
            return frozen_vector(name, frozen_vector(name, values, points.size)[order])

        given = dict(zip(LOADS, (pressure, shear, heat_flux), strict=True))
        loads = {name: ordered(name, each) for name, each in given.items() if each is not None}
        if bool(loads) != bool(points.size) or (not loads and drag is None):
            raise InputError(
                "a surface needs s with at least one of pressure, shear and heat_flux, or else a "
                "drag alone"
            )
        if "pressure" in loads and loads["pressure"].min() < 0:
            raise InputError(
                f"pressure must not be negative, but is {loads['pressure'].min():g}; give the "
                "absolute pressure in Pa, not a coefficient"
            )
        vars(self).update(
            given | loads,
            flow=flow,
            s=ordered("s", points),
            drag=None if drag is None else number("drag", drag, above=0),
            errors={
                choice("load in errors", name, loads): ordered(f"errors[{name!r}]", values)
                for name, values in (errors or {}).items()
            },
            label=str(label),
            settings=plain_settings(settings),
        )

    @property
    def gas(self) -> Gas:
        """The free stream's gas."""
        return self.flow.gas

    @property
    def loads(self) -> dict[str, Array]:
        """The loads that are present, by name."""
        return {name: getattr(self, name) for name in LOADS if getattr(self, name) is not None}

    @property
    def x(self) -> Array:
        """The points' x, m."""
        return self.flow.body.outline(self.s)[0]

    @property
    def y(self) -> Array:
        """The points' y, m."""
        return self.flow.body.outline(self.s)[1]

    @property
    def coefficients(self) -> dict[str, Array]:
        """Those of ``Cp``, ``Cf`` and ``Ch`` whose loads are present.

        With the free stream's values, they are (pressure - p) / (rho u^2 / 2), shear over the same,
        and heat_flux / (rho u^3 / 2).
        """
        stream = self.flow.freestream
        definitions = {
            "pressure": ("Cp", stream.pressure, stream.dynamic_pressure),
            "shear": ("Cf", 0.0, stream.dynamic_pressure),
            "heat_flux": ("Ch", 0.0, stream.dynamic_pressure * stream.speed),
        }
        return {
            symbol: (self.loads[name] - zero) / unit
            for name, (symbol, zero, unit) in definitions.items()
            if name in self.loads
        }

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Surface is immutable; use surface.replace(...)")

    def __repr__(self) -> str:
        held = ", ".join([*self.loads, *([] if self.drag is None else ["drag"])])
        return f"<Surface: {self.flow.summary}, {self.gas.name}, {self.s.size} points, {held}>"

    def replace(self, **changes: Any) -> "Surface":
        """Return a copy with some of the constructor's arguments changed."""
        kept = {name: values for name, values in self.errors.items() if name not in changes}
        arguments: dict[str, Any] = vars(self) | {"errors": kept} | changes
        return Surface(**arguments)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write CSV, or a NumPy archive if ``path`` ends in ``.npz``, for `read_surface`.

        The table also has x, y and the `coefficients`, for other programs.
        """
        about = {
            "flow": self.flow.description,
            "drag": self.drag,
            "label": self.label,
            "settings": self.settings,
        }
        errors = {name + ERROR_SUFFIX: values for name, values in self.errors.items()}
        columns = {
            "s": self.s,
            "x": self.x,
            "y": self.y,
            **self.loads,
            **self.coefficients,
            **errors,
        }
        write_columns(path, ("surface", VERSION), about, columns, UNITS, overwrite=overwrite)


def _checked_points(flow: ExternalFlow, s: ArrayLike | None) -> Array:
    points, length = frozen_vector("s", [] if s is None else s), flow.body.arc_length
    if points.size > limits.ROWS:
        raise InputError(f"a surface has at most {limits.ROWS:,} points, not {points.size:,}")
    if (outside := (points < 0) | (points > 1.001 * length)).any():
        raise InputError(
            f"s = {points[outside][0]:g} lies off the body, whose outline is {length:g} m long; "
            "give s in metres, from the nose along the upper half"
        )
    values, counts = np.unique(points, return_counts=True)
    if (counts > 1).any():
        raise InputError(f"s = {values[counts > 1][0]:g} occurs twice; average repeated points")
    return points
