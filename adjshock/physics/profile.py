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
from .fields import PRIMITIVES, UNITS, Fields
from .gas import Gas
from .shock import Shock

VERSION = 1  # of the stored format


class Profile(Fields):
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

        vars(self).update(shock=instance("shock", shock, Shock), x=ordered("x", points))
        self._set_fields((rho, u, T, tau, q), ordered, errors, label, settings)
        repeated = self.x[1:][self.x[1:] == self.x[:-1]]
        if repeated.size:
            raise InputError(f"x = {repeated[0]:g} occurs twice; average or drop repeated points")

    def __repr__(self) -> str:
        return (
            f"<Profile: Mach {self.shock.mach:g}, {self.x.size} points, {', '.join(self.fields)}>"
        )

    @property
    def gas(self) -> Gas:
        """The shock's gas."""
        return self.shock.gas

    def normalised(self, field: str) -> Array:
        """Return ``"rho"``, ``"u"`` or ``"T"`` scaled to run from 0 upstream to 1 downstream."""
        if choice("field", field, PRIMITIVES) not in self.fields:
            raise InputError(f"the profile has no {field}; it has {', '.join(self.fields)}")
        return (self.fields[field] - self.shock.ends(field)[0]) / self.shock.jump(field)

    def replace(self, **changes: Any) -> "Profile":
        """Return a copy with some of the constructor's arguments changed."""
        return Profile(**self._arguments(changes))

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write CSV, or a NumPy archive if ``path`` ends in ``.npz``, for `read_profile`."""
        errors = {name + ERROR_SUFFIX: values for name, values in self.errors.items()}
        about = {"shock": asdict(self.shock), "label": self.label, "settings": self.settings}
        columns = {"x": self.x, **self.fields, **errors}
        write_columns(path, ("profile", VERSION), about, columns, UNITS, overwrite=overwrite)
