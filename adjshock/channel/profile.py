"""The flow across a channel and the loads on its walls, whether solved, sampled or measured."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..physics.gas import Gas
from ..support import limits
from ..support.arrays import Array, frozen_vector
from ..support.checks import choice, instance
from ..support.columns import ERROR_SUFFIX, write_columns
from ..support.errors import InputError
from ..support.files import PathLike
from ..support.header import plain_settings
from .problem import Channel

VERSION = 1  # of the stored format

STATE = ("rho", "v", "T")  # the fields that a calibration fits
UNITS = {
    "x": "m",
    "width": "m",
    "rho": "kg/m^3",
    "v": "m/s",
    "T": "K",
    "tau_xx": "Pa",
    "tau_yy": "Pa",
    "tau_xy": "Pa",
    "q_x": "W/m^2",
    "q_y": "W/m^2",
}
FIELDS = tuple(UNITS)[2:]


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


class ChannelProfile:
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
    errors: dict[str, Array]
    label: str
    settings: dict[str, Any]

    def __init__(
        self,
        channel: Channel,
        x: ArrayLike | None = None,
        rho: ArrayLike | None = None,
        v: ArrayLike | None = None,
        T: ArrayLike | None = None,
        *,
        tau_xx: ArrayLike | None = None,
        tau_yy: ArrayLike | None = None,
        tau_xy: ArrayLike | None = None,
        q_x: ArrayLike | None = None,
        q_y: ArrayLike | None = None,
        loads: Loads | Mapping[str, ArrayLike | None] | None = None,
        widths: ArrayLike | None = None,
        errors: Mapping[str, ArrayLike] | None = None,
        label: str = "",
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        instance("channel", channel, Channel)
        points = _checked_points(channel, x)
        order = np.argsort(points, kind="stable")

        def ordered(name: str, values: ArrayLike) -> Array:
            return frozen_vector(name, frozen_vector(name, values, points.size)[order])

        given = dict(zip(FIELDS, (rho, v, T, tau_xx, tau_yy, tau_xy, q_x, q_y), strict=True))
        fields = {name: ordered(name, each) for name, each in given.items() if each is not None}
        loads = _checked_loads(loads)
        if bool(fields) != bool(points.size) or not (fields or loads.known):
            raise InputError(
                "a channel profile needs x with at least one of rho, v, T, a stress and a heat "
                "flux, or else loads alone"
            )
        for name, values in (fields | loads.known).items():
            if name in ("rho", "T", "pressure") and values.min() <= 0:
                raise InputError(f"{name} must be positive, in SI units, not {values.min():g}")

        checked_errors = {}
        for name, given_errors in (errors or {}).items():
            title = f"errors[{choice('entry of errors', name, fields | loads.known)!r}]"
            is_field = name in fields
            checked_errors[name] = (
                ordered(title, given_errors) if is_field else frozen_vector(title, given_errors, 2)
            )

        x = ordered("x", points)
        widths = _default_width(channel, x) if widths is None else widths
        widths = ordered("widths", np.full(x.size, widths) if np.isscalar(widths) else widths)
        room = 2 * np.minimum(x, channel.width - x) + 1e-4 * channel.width
        if ((widths < 0) | (widths > room)).any():
            raise InputError("widths must not be negative, nor reach beyond the walls")
        vars(self).update(
            given | fields,
            channel=channel,
            x=x,
            widths=widths,
            loads=loads,
            errors=checked_errors,
            label=str(label),
            settings=plain_settings(settings),
        )

    @property
    def gas(self) -> Gas:
        """The channel's gas."""
        return self.channel.gas

    @property
    def fields(self) -> dict[str, Array]:
        """The fields that are present, by name."""
        return {name: getattr(self, name) for name in FIELDS if getattr(self, name) is not None}

    @property
    def pressure(self) -> Array | None:
        """The pressure rho R T at ``x``, Pa, if both are present. ``p`` is the same."""
        if self.rho is None or self.T is None:
            return None
        return self.rho * self.gas.gas_constant * self.T

    p = pressure

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a ChannelProfile is immutable; use profile.replace(...)")

    def __repr__(self) -> str:
        held = ", ".join([*self.fields, *(["loads"] if self.loads.known else [])])
        flow = f"{self.channel.summary}, {self.gas.name}"
        return f"<ChannelProfile: {flow}, {self.x.size} points, {held}>"

    def replace(self, **changes: Any) -> "ChannelProfile":
        """Return a copy with some of the constructor's arguments changed."""
        changed = {*changes, *(Loads._fields if "loads" in changes else ())}
        kept = {"errors": {k: values for k, values in self.errors.items() if k not in changed}}
        new_points = {"widths": None} if "x" in changes else {}
        arguments: dict[str, Any] = vars(self) | kept | new_points | changes
        return ChannelProfile(**arguments)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write CSV, or a NumPy archive if ``path`` ends in ``.npz``, for `read_channel`."""
        loads = self.loads.known
        about = {
            "channel": self.channel.description,
            "loads": {name: pair.tolist() for name, pair in loads.items()},
            "load_errors": {k: pair.tolist() for k, pair in self.errors.items() if k in loads},
            "label": self.label,
            "settings": self.settings,
        }
        errors = {k + ERROR_SUFFIX: values for k, values in self.errors.items() if k not in loads}
        columns = {"x": self.x, "width": self.widths, **self.fields, **errors}
        write_columns(path, ("channel", VERSION), about, columns, UNITS, overwrite=overwrite)


def _checked_points(channel: Channel, x: ArrayLike | None) -> Array:
    points = frozen_vector("x", [] if x is None else x)
    if points.size > limits.ROWS:
        raise InputError(f"a profile has at most {limits.ROWS:,} points, not {points.size:,}")
    outside = np.abs(points / channel.width - 0.5) > 0.5 + 1e-5
    if outside.any():
        raise InputError(
            f"x = {points[outside][0]:g} lies outside the channel, which runs from 0 to "
            f"{channel.width:g} m; give x in metres, from the left wall"
        )
    values, counts = np.unique(points, return_counts=True)
    if (counts > 1).any():
        raise InputError(f"x = {values[counts > 1][0]:g} occurs twice; average repeated points")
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
