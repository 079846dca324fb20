"""The history of a flow in time, whether it was simulated, sampled from particles or read."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..physics.fields import HISTORY_QUANTITIES, Fields
from ..physics.gas import Gas
from ..support import limits
from ..support.arrays import Array, frozen_array, frozen_vector, increasing
from ..support.checks import instance
from ..support.errors import InputError
from .problem import Tube, checked_times


class History(Fields):
    """Flow fields in a tube at several times. Immutable; absent fields are None.

    Parameters
    ----------
    tube : Tube
    t : array_like
        Increasing times since the tube's initial state, s.
    x : array_like
        Increasing centres of bins, m.
    rho, u, T, tau, q : array_like, optional
        As in a `Profile`, but of shape (times, points). Each describes a whole bin.
    pressure : array_like, optional
        A measured pressure, Pa, of the same shape. It is for a history that lacks rho or T.
    widths : float or array_like, optional
        The bins' widths, m, or 0 for values at points. By default each is the distance to the
        nearest other point, cut off at the tube's ends.
    errors, label, settings : optional
        As in a `Profile`.
    """

    quantities = HISTORY_QUANTITIES
    file_format = ("history", 2)  # version 2 adds a measured pressure

    tube: Tube
    t: Array
    x: Array
    widths: Array
    rho: Array | None
    u: Array | None
    T: Array | None
    tau: Array | None
    q: Array | None

    def __init__(
        self,
        tube: Tube,
        t: ArrayLike,
        x: ArrayLike,
        rho: ArrayLike | None = None,
        u: ArrayLike | None = None,
        T: ArrayLike | None = None,
        tau: ArrayLike | None = None,
        q: ArrayLike | None = None,
        *,
        pressure: ArrayLike | None = None,
        widths: ArrayLike | None = None,
        errors: Mapping[str, ArrayLike] | None = None,
        label: str = "",
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        instance("tube", tube, Tube)
        t, x = checked_times(t, "t"), increasing("x", x, 1, limits.ROWS)
        check_history_size(t.size, x.size)
        room = 2 * np.minimum(x - tube.edges[0], tube.edges[-1] - x)
        if room.min() < -1e-6 * tube.length:
            raise InputError(
                f"x = {x[room.argmin()]:g} lies outside the tube, which runs from "
                f"{tube.edges[0]:g} to {tube.edges[-1]:g} m; give x in metres, as the edges are"
            )
        if widths is None:
            gaps = np.pad(np.diff(x), 1, "edge") if x.size > 1 else np.zeros(2)
            widths = np.minimum(np.minimum(gaps[1:], gaps[:-1]), np.maximum(room, 0))
        widths = frozen_vector(
            "widths", np.full(x.size, widths) if np.isscalar(widths) else widths, x.size
        )
        if widths.min() < 0 or (widths > room + 1e-4 * tube.length).any():
            raise InputError("widths must not be negative, nor reach beyond the tube's ends")
        vars(self).update(tube=tube, t=t, x=x, widths=widths)

        def table(name: str, values: ArrayLike) -> Array:
            shape = (self.t.size, self.x.size)
            return frozen_array(name, values, shape, f"of shape (times, points) = {shape}")

        if pressure is not None and rho is not None and T is not None:
            raise InputError("rho and T already fix the pressure; leave one of the three out")
        given = {"rho": rho, "u": u, "T": T, "tau": tau, "q": q, "pressure": pressure}
        self._set_fields(given, table, errors, label, settings)

    @property
    def gas(self) -> Gas:
        """The tube's gas."""
        return self.tube.gas

    def __repr__(self) -> str:
        return (
            f"<History: {self.gas.name}, {self.t.size} times to {self.t[-1]:.4g} s, {self.x.size} "
            f"points, {', '.join(self.fields)}>"
        )

    def _header(self) -> dict[str, Any]:
        return {"times": self.t.size, "tube": self.tube.description}

    def _columns(self) -> dict[str, Array]:
        return {"t": self.t[:, None], "x": self.x, "width": self.widths, **self.fields}


def check_history_size(times: int, points: int) -> None:
    """Refuse a history beyond the limit, before it is computed."""
    if times * points > limits.ROWS:
        raise InputError(
            f"{times:,} times at {points:,} points exceed the limit of {limits.ROWS:,} values of a "
            "field; ask for fewer times or cells"
        )
