"""The flow across a channel and the loads on its walls, whether solved, sampled or measured."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..physics.fields import (
    DENSITY,
    HEAT_FLUX,
    STRESS,
    TEMPERATURE,
    VELOCITY,
    Fields,
    check_positive,
    sorting_by,
)
from ..physics.gas import Gas
from ..support.arrays import Array, frozen_vector
from ..support.checks import choice, instance
from ..support.errors import InputError
from .problem import Channel

STATE = ("rho", "v", "T")  # the fields that a calibration fits
QUANTITIES = {
    "rho": DENSITY,
    "v": VELOCITY,
    "T": TEMPERATURE,
    "tau_xx": STRESS,
    "tau_yy": STRESS,
    "tau_xy": STRESS,
    "q_x": HEAT_FLUX,
    "q_y": HEAT_FLUX,
}


class Loads(NamedTuple):
    """What the gas does to the walls. Each is a pair (left, right), or None if it is not known.

    Attributes
    ----------
    pressure : ndarray
        The normal force per area, Pa.
    shear : ndarray
        The force per area along y, Pa.
    heat_flux : ndarray
        The energy flux into the wall, in the wall's own frame, W/m^2. It includes the work of the
        slipping gas.
    """

    pressure: Array | None = None
    shear: Array | None = None
    heat_flux: Array | None = None

    @property
    def known(self) -> dict[str, Array]:
        """The loads that are not None, by name."""
        return {name: pair for name, pair in self._asdict().items() if pair is not None}


class ChannelProfile(Fields):
    """Flow fields across a channel, and the loads on its walls. Immutable; absent fields are None.

    Parameters
    ----------
    channel : Channel
    x : array_like, optional
        Distances from the left wall, m, distinct and in any order. Leave it out for loads alone.
    rho, v, T : array_like, optional
        Density (kg/m^3), velocity along the walls (m/s) and temperature (K) at ``x``.
    tau_xx, tau_yy, tau_xy : array_like, optional
        The viscous stress, p I less the pressure tensor, Pa.
    q_x, q_y : array_like, optional
        The heat flux across and along the channel, W/m^2.
    loads : mapping, optional
        Any of ``pressure``, ``shear`` and ``heat_flux``, each a pair (left, right). The ``loads``
        of another profile will do. The attribute is a named tuple of the three.
    widths : float or array_like, optional
        The widths of the bins over which the fields are means, m, or 0 for values at points. By
        default, points that are the centres of equal bins from wall to wall stand for those bins,
        and any others are points.
    errors : mapping, optional
        Standard errors, by the name of a field or a load.
    label, settings : optional
        As in a `Profile`.
    """

    quantities = QUANTITIES
    file_format = ("channel", 1)

    channel: Channel
    x: Array
    widths: Array
    rho: Array | None
    v: Array | None
    T: Array | None
    tau_xx: Array | None
    tau_yy: Array | None
    tau_xy: Array | None
    q_x: Array | None
    q_y: Array | None
    loads: Loads

    def __init__(
        self,
        channel: Channel,
        x: ArrayLike | None = None,
        rho: ArrayLike | None = None,
        v: ArrayLike | None = None,
        T: ArrayLike | None = None,
        *,
        loads: Loads | Mapping[str, ArrayLike | None] | None = None,
        widths: ArrayLike | None = None,
        errors: Mapping[str, ArrayLike] | None = None,
        label: str = "",
        settings: Mapping[str, Any] | None = None,
        **more_fields: ArrayLike | None,
    ) -> None:
        points = _checked_points(instance("channel", channel, Channel), x)
        in_order, loads = sorting_by("x", points), _checked_loads(loads)
        given = {"rho": rho, "v": v, "T": T, **more_fields}
        field_errors = dict(errors or {})
        load_errors = {name: field_errors.pop(name) for name in loads.known if name in field_errors}
        self._set_fields(given, in_order, field_errors, label, settings, optional=True)
        for name, pair in load_errors.items():
            self.errors[name] = frozen_vector(f"errors[{name!r}]", pair, 2)
        if bool(self.fields) != bool(points.size) or not (self.fields or loads.known):
            raise InputError(
                "a channel profile needs x with at least one of rho, v, T, a stress and a heat "
                "flux, or else loads alone"
            )
        if loads.pressure is not None:
            check_positive("pressure", loads.pressure)

        x = in_order("x", points)
        widths = _default_width(channel, x) if widths is None else widths
        widths = in_order("widths", np.full(x.size, widths) if np.isscalar(widths) else widths)
        room = 2 * np.minimum(x, channel.width - x) + 1e-4 * channel.width
        if ((widths < 0) | (widths > room)).any():
            raise InputError("widths must not be negative, nor reach beyond the walls")
        vars(self).update(channel=channel, x=x, widths=widths, loads=loads)

    @property
    def gas(self) -> Gas:
        """The channel's gas."""
        return self.channel.gas

    def __repr__(self) -> str:
        held = ", ".join([*self.fields, *(["loads"] if self.loads.known else [])])
        flow = f"{self.channel.summary}, {self.gas.name}"
        return f"<ChannelProfile: {flow}, {self.x.size} points, {held}>"

    def replace(self, **changes: Any) -> "ChannelProfile":
        if "loads" in changes:  # new loads lose their errors too
            kept = set(self.fields) - set(changes)
            changes.setdefault("errors", {k: each for k, each in self.errors.items() if k in kept})
        return super().replace(**changes)

    def _header(self) -> dict[str, Any]:
        loads = self.loads.known
        return {
            "channel": self.channel.description,
            "loads": {name: pair.tolist() for name, pair in loads.items()},
            "load_errors": {k: pair.tolist() for k, pair in self.errors.items() if k in loads},
        }

    def _columns(self) -> dict[str, Array]:
        return {"x": self.x, "width": self.widths, **self.fields}


def _checked_points(channel: Channel, x: ArrayLike | None) -> Array:
    points = frozen_vector("x", [] if x is None else x)
    outside = np.abs(points / channel.width - 0.5) > 0.5 + 1e-5
    if outside.any():
        raise InputError(
            f"x = {points[outside][0]:g} lies outside the channel, which runs from 0 to "
            f"{channel.width:g} m; give x in metres, from the left wall"
        )
    return points


def _checked_loads(loads: Loads | Mapping[str, ArrayLike | None] | None) -> Loads:
    given = loads._asdict() if isinstance(loads, Loads) else {} if loads is None else loads
    if not isinstance(given, Mapping):
        raise InputError("loads must map pressure, shear or heat_flux to a pair (left, right)")
    return Loads(
        **{
            choice("load", name, Loads._fields): frozen_vector(f"the load {name}", pair, 2)
            for name, pair in given.items()
            if pair is not None
        }
    )


def _default_width(channel: Channel, x: Array) -> float:
    """Return the width of the equal bins of which ``x`` are the centres, or else 0."""
    if x.size < 4:
        return 0.0
    width = channel.width / x.size
    return width if np.abs(x / width - 0.5 - np.arange(x.size)).max() < 1e-3 else 0.0
