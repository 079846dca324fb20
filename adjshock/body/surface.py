"""The loads along the wall of a body, whether solved, sampled or measured."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.smoothing import trapezoid_weights
from ..physics.fields import HEAT_FLUX, STRESS, Fields, sorting_by
from ..physics.gas import Gas
from ..support.arrays import Array, frozen_vector
from ..support.checks import instance, number
from ..support.errors import InputError
from .geometry import Body
from .problem import ExternalFlow

QUANTITIES = {
    "pressure": STRESS,  # which may be zero, where no particle has struck the wall
    "shear": STRESS,
    "heat_flux": HEAT_FLUX,
    "heat_flux_chem": HEAT_FLUX,
}
TOTALS = ("drag", "stagnation_heat_flux", "peak_heat_flux", "heat_rate")  # the four loads of a body
LOADS = tuple(QUANTITIES)[:3]


class Surface(Fields):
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
    **more_loads : array_like
        In nitrogen or air, ``heat_flux_chem``: the part of the heat flux that comes from atoms
        which recombine on the wall, W/m^2.
    """

    quantities = QUANTITIES
    file_format = ("surface", 2)

    flow: ExternalFlow
    s: Array
    shear: Array | None
    heat_flux: Array | None
    heat_flux_chem: Array | None
    drag: float | None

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
        **more_loads: ArrayLike | None,
    ) -> None:
        points = _checked_points(instance("flow", flow, ExternalFlow), s)
        in_order = sorting_by("s", points)
        given = {"pressure": pressure, "shear": shear, "heat_flux": heat_flux, **more_loads}
        self._set_fields(given, in_order, errors, label, settings, optional=True)
        loads = self.loads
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
        drag = None if drag is None else number("drag", drag, above=0)
        vars(self).update(flow=flow, s=in_order("s", points), drag=drag)

    @property
    def gas(self) -> Gas:
        """The free stream's gas."""
        return self.flow.gas

    @property
    def loads(self) -> dict[str, Array]:
        """The loads that are present, by name."""
        return {name: values for name, values in self.fields.items() if name in LOADS}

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

    def __repr__(self) -> str:
        held = ", ".join([*self.loads, *([] if self.drag is None else ["drag"])])
        return f"<Surface: {self.flow.summary}, {self.gas.name}, {self.s.size} points, {held}>"

    def _header(self) -> dict[str, Any]:
        return {"flow": self.flow.description, "drag": self.drag}

    def _columns(self) -> dict[str, Array]:
        # x, y and the coefficients are for other programs.
        return {"s": self.s, "x": self.x, "y": self.y, **self.fields, **self.coefficients}


UNITS = Surface.units()


def area_weights(body: Body, s: Array) -> Array:
    """Return the area of both halves of the wall that each point stands for: m^2, or m^2 per m."""
    return trapezoid_weights(s) * (2 * np.pi * body.outline(s)[1] if body.axisymmetric else 2)


def _checked_points(flow: ExternalFlow, s: ArrayLike | None) -> Array:
    points, length = frozen_vector("s", [] if s is None else s), flow.body.arc_length
    if (outside := (points < 0) | (points > 1.001 * length)).any():
        raise InputError(
            f"s = {points[outside][0]:g} lies off the body, whose outline is {length:g} m long; "
            "give s in metres, from the nose along the upper half"
        )
    return points
