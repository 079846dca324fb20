"""One type for solutions, DSMC results and files."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..support import limits
from ..support.arrays import Array, frozen_vector
from ..support.checks import choice, instance
from ..support.columns import ERROR_SUFFIX, write_columns
from ..support.errors import InputError
from ..support.files import PathLike
from ..support.header import plain_settings
from .shock import Shock

VERSION = 1  # of the stored format
PRIMITIVES = ("rho", "u", "T")
FIELDS = (*PRIMITIVES, "tau", "q")
UNITS = {"x": "m", "rho": "kg/m^3", "u": "m/s", "T": "K", "tau": "Pa", "q": "W/m^2"}


class Profile:
    """Flow fields through a shock. Immutable; absent fields are None.

    Parameters
    ----------
    shock : Shock
    x : array_like
        Positions, m, distinct and in any order. The flow is towards +x.
    rho, u, T, tau, q : array_like, optional
        Density (kg/m^3), velocity (m/s), temperature (K), viscous stress ``p - P_xx`` (Pa) and
        heat flux (W/m^2) at ``x``.
    errors : mapping, optional
        Standard errors, by field name.
    label : str, optional
        A name for reports and figures.
    settings : mapping, optional
        How the profile was made, as plain JSON values.
    """

    shock: Shock
    x: Array
    rho: Array | None
    u: Array | None
    T: Array | None
    tau: Array | None
    q: Array | None
    errors: dict[str, Array]
    label: str
    settings: dict[str, Any]

    def __init__(
        self,
        shock: Shock,
        x: ArrayLike,
        rho: ArrayLike | None = None,
        u: ArrayLike | None = None,
        T: ArrayLike | None = None,
        tau: ArrayLike | None = None,
        q: ArrayLike | None = None,
        *,
        errors: Mapping[str, ArrayLike] | None = None,
        label: str = "",
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        points = frozen_vector("x", x)
        if not 2 <= points.size <= limits.ROWS:
            raise InputError(f"a profile has 2 to {limits.ROWS:,} points, not {points.size:,}")
        order = np.argsort(points, kind="stable")

        def ordered(name: str, values: ArrayLike) -> Array:
            return frozen_vector(name, frozen_vector(name, values, points.size)[order])

        given = zip(FIELDS, (rho, u, T, tau, q), strict=True)
        fields = {name: ordered(name, values) for name, values in given if values is not None}
        if not fields:
            raise InputError(f"a profile needs at least one of {', '.join(FIELDS)}")
        for name in ("rho", "T"):
            if name in fields and fields[name].min() <= 0:
                raise InputError(
                    f"{name} must be positive, in SI units, not {fields[name].min():g}"
                )
        vars(self).update(
            dict.fromkeys(FIELDS) | fields,
            shock=instance("shock", shock, Shock),
            x=ordered("x", points),
            errors={
                choice("field in errors", name, fields): ordered(f"errors[{name!r}]", values)
                for name, values in (errors or {}).items()
            },
            label=str(label),
            settings=plain_settings(settings),
        )
        repeated = self.x[1:][self.x[1:] == self.x[:-1]]
        if repeated.size:
            raise InputError(f"x = {repeated[0]:g} occurs twice; average or drop repeated points")

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Profile is immutable; use profile.replace(...)")

    def __repr__(self) -> str:
        return (
            f"<Profile: Mach {self.shock.mach:g}, {self.x.size} points, {', '.join(self.fields)}>"
        )

    @property
    def fields(self) -> dict[str, Array]:
        """The fields that are present, by name."""
        return {name: getattr(self, name) for name in FIELDS if getattr(self, name) is not None}

    def normalised(self, field: str) -> Array:
        """Return ``"rho"``, ``"u"`` or ``"T"`` scaled to run from 0 upstream to 1 downstream."""
        if choice("field", field, PRIMITIVES) not in self.fields:
            raise InputError(f"the profile has no {field}; it has {', '.join(self.fields)}")
        return (self.fields[field] - self.shock.ends(field)[0]) / self.shock.jump(field)

    def replace(self, **changes: Any) -> "Profile":
        """Return a copy with some of the constructor's arguments changed."""
        arguments = vars(self) | changes
        if "errors" not in changes:
            arguments["errors"] = {k: v for k, v in self.errors.items() if k not in changes}
        return Profile(**arguments)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write CSV, or a NumPy archive if ``path`` ends in ``.npz``, for `read_profile`."""
        errors = {name + ERROR_SUFFIX: values for name, values in self.errors.items()}
        about = {"shock": asdict(self.shock), "label": self.label, "settings": self.settings}
        columns = {"x": self.x, **self.fields, **errors}
        write_columns(path, ("profile", VERSION), about, columns, UNITS, overwrite=overwrite)
