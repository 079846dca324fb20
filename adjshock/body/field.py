"""The gas's state at scattered points around a body."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from ..physics.gas import Gas
from ..support import limits
from ..support.arrays import Array, frozen_vector
from ..support.checks import instance
from ..support.columns import write_columns
from ..support.errors import InputError
from ..support.files import PathLike
from ..support.header import plain_settings
from .problem import ExternalFlow

VERSION = 1  # of the stored format

FIELDS = ("rho", "u", "v", "T")
UNITS = {"x": "m", "y": "m", "rho": "kg/m^3", "u": "m/s", "v": "m/s", "T": "K"}


class FlowField:
    """Fields at points around a body. Immutable; absent fields are None.

    Parameters
    ----------
    flow : ExternalFlow
    x, y : array_like
        The points, m, with the nose at the origin.
    rho, u, v, T : array_like, optional
        Density (kg/m^3), the velocities along x and y (m/s), and temperature (K).
    label, settings : optional
        As in a `Profile`.
    """

    flow: ExternalFlow
    x: Array
    y: Array
    rho: Array | None
    u: Array | None
    v: Array | None
    T: Array | None
    label: str
    settings: dict[str, Any]

    def __init__(
        self,
        flow: ExternalFlow,
        x: ArrayLike,
        y: ArrayLike,
        rho: ArrayLike | None = None,
        u: ArrayLike | None = None,
        v: ArrayLike | None = None,
        T: ArrayLike | None = None,
        *,
        label: str = "",
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        x = frozen_vector("x", x)
        if not 1 <= x.size <= limits.ROWS:
            raise InputError(f"a flow field has 1 to {limits.ROWS:,} points, not {x.size:,}")
        given = dict(zip(FIELDS, (rho, u, v, T), strict=True))
        fields = {
            k: frozen_vector(k, each, x.size) for k, each in given.items() if each is not None
        }
        if not fields:
            raise InputError("a flow field needs at least one of rho, u, v and T")
        for name in ("rho", "T"):
            if name in fields and fields[name].min() <= 0:
                raise InputError(
                    f"{name} must be positive, in SI units, not {fields[name].min():g}"
                )
        vars(self).update(
            given | fields,
            flow=instance("flow", flow, ExternalFlow),
            x=x,
            y=frozen_vector("y", y, x.size),
            label=str(label),
            settings=plain_settings(settings),
        )

    @property
    def gas(self) -> Gas:
        """The free stream's gas."""
        return self.flow.gas

    @property
    def fields(self) -> dict[str, Array]:
        """The fields that are present, by name."""
        return {name: getattr(self, name) for name in FIELDS if getattr(self, name) is not None}

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a FlowField is immutable; use field.replace(...)")

    def __repr__(self) -> str:
        held = ", ".join(self.fields)
        return f"<FlowField: {self.flow.summary}, {self.gas.name}, {self.x.size} points, {held}>"

    def replace(self, **changes: Any) -> "FlowField":
        """Return a copy with some of the constructor's arguments changed."""
        return FlowField(**(vars(self) | changes))

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write CSV, or a NumPy archive if ``path`` ends in ``.npz``, for `read_field`."""
        about = {"flow": self.flow.description, "label": self.label, "settings": self.settings}
        columns = {"x": self.x, "y": self.y, **self.fields}
        write_columns(path, ("field", VERSION), about, columns, UNITS, overwrite=overwrite)
