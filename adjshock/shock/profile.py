"""`Profile`: the flow fields through a steady shock, from a solver, from DSMC or from a file."""

from collections.abc import Mapping
from dataclasses import asdict
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..physics.fields import FIELDS, PRIMITIVES, UNITS, Fields
from ..physics.gas import Gas
from ..support import limits
from ..support.arrays import Array, frozen_vector
from ..support.checks import choice, instance
from ..support.columns import ERROR_SUFFIX, write_columns
from ..support.errors import InputError
from ..support.files import PathLike
from .problem import Shock

# The version of the stored format. Version 2 only adds gaps, so a profile without gaps is still
# written as version 1.
VERSION = 2


class Profile(Fields):
    """Flow fields through a shock. Immutable; absent fields are None.

    Parameters
    ----------
    shock : Shock
        The gas and the upstream state.
    x : array_like
        Positions, m, distinct and in any order. The flow is towards +x.
    rho, u, T, tau, q : array_like, optional
        Density (kg/m^3), velocity (m/s), temperature (K), viscous stress ``p - P_xx`` (Pa) and
        heat flux (W/m^2) at ``x``.
    gaps : bool
        Allow NaN where a field was not measured, so that each field can have its own points.
    errors : mapping, optional
        Standard errors, by field name.
    label : str, optional
        A name for reports and figures.
    settings : mapping, optional
        How the profile was made, as plain JSON values.
    """

    shock: Shock
    x: Array
    gaps: bool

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
        gaps: bool = False,
        errors: Mapping[str, ArrayLike] | None = None,
        label: str = "",
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        points = frozen_vector("x", x)
        if not 2 <= points.size <= limits.ROWS:
            raise InputError(f"a profile has 2 to {limits.ROWS:,} points, not {points.size:,}")
        order = np.argsort(points, kind="stable")

        def ordered(name: str, values: ArrayLike) -> Array:
            vector = frozen_vector(name, values, points.size, gaps)[order]
            if np.isnan(vector).sum() > points.size - 2:
                raise InputError(f"{name} has fewer than two points; leave it out")
            return frozen_vector(name, vector, gaps=gaps)

        # Attributes are set through vars(self), because assigning to them is disabled.
        vars(self).update(shock=instance("shock", shock, Shock), x=ordered("x", points))
        fields = dict(zip(FIELDS, (rho, u, T, tau, q), strict=True))
        self._set_fields(fields, ordered, errors, label, settings)
        vars(self)["gaps"] = gaps and any(
            np.isnan(values).any() for values in (*self.fields.values(), *self.errors.values())
        )
        repeated = self.x[1:][self.x[1:] == self.x[:-1]]
        if repeated.size:
            raise InputError(f"x = {repeated[0]:g} occurs twice; average or drop repeated points")

    def __repr__(self) -> str:
        flow = f"Mach {self.shock.mach:g}, {self.gas.name}"
        return f"<Profile: {flow}, {self.x.size} points, {', '.join(self.fields)}>"

    @property
    def gas(self) -> Gas:
        """The shock's gas."""
        return self.shock.gas

    @property
    def title(self) -> str:
        """The label and the Mach number, for reports and figures."""
        mach = f"Mach {self.shock.mach:g}"
        if self.label.endswith(mach):
            return self.label
        return f"{self.label}, {mach}" if self.label else mach

    def normalised(self, field: str) -> Array:
        """Return ``"rho"``, ``"u"`` or ``"T"`` scaled to run from 0 upstream to 1 downstream."""
        if choice("field", field, PRIMITIVES) not in self.fields:
            raise InputError(f"the profile has no {field}; it has {', '.join(self.fields)}")
        return (self.fields[field] - self.shock.ends(field)[0]) / self.shock.jump(field)

    def measured(self, field: str) -> tuple[Array, Array]:
        """Return the positions at which a field has values, and those values."""
        values = self.fields[choice("field", field, self.fields)]
        known = ~np.isnan(values)
        return self.x[known], values[known]

    def step(self, field: str) -> tuple[Array, Array]:
        """Return the positions at which a field has values, and those values scaled from 0 to 1."""
        values = self.normalised(field)
        return self.measured(field)[0], values[~np.isnan(values)]

    def to_frame(self) -> Any:
        """Return a pandas DataFrame of x, the fields and their errors. It needs pandas."""
        try:
            pandas = import_module("pandas")
        except ImportError:
            raise InputError("a DataFrame needs pandas; run pip install pandas") from None
        frame = pandas.DataFrame(self._columns())
        frame.attrs.update(shock=self.shock, label=self.label, settings=self.settings)
        return frame

    @classmethod
    def from_frame(cls, frame: Any, shock: Shock | None = None) -> "Profile":
        """Return the profile in a DataFrame, or any mapping, with the columns of `to_frame`.

        Units are SI, NaN is a gap, and other columns are ignored. Without ``shock``, it is taken
        from the frame's ``attrs``.
        """
        attributes = dict(getattr(frame, "attrs", {}))
        if not hasattr(frame, "keys") or "x" not in frame:
            raise InputError("the frame needs a column x; if that is its index, call reset_index()")
        if (shock := shock or attributes.get("shock")) is None:
            raise InputError("the frame does not say which shock it shows; give shock")
        fields = {name: frame[name] for name in FIELDS if name in frame}
        errors = {
            name: frame[name + ERROR_SUFFIX] for name in fields if name + ERROR_SUFFIX in frame
        }
        label, settings = attributes.get("label", ""), attributes.get("settings")
        return cls(
            shock, frame["x"], **fields, gaps=True, errors=errors, label=label, settings=settings
        )

    def replace(self, **changes: Any) -> "Profile":
        """Return a copy with some of the constructor's arguments changed."""
        return Profile(**self._arguments(changes))

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the profile to a file that `read_profile` reads back.

        Parameters
        ----------
        path : path
            The file is a NumPy archive if its name ends in ``.npz``, and otherwise CSV.
        overwrite : bool
            Replace the file if it exists.
        """
        metadata = {"shock": asdict(self.shock), "label": self.label, "settings": self.settings}
        file_format = ("profile", VERSION if self.gaps else 1)
        write_columns(path, file_format, metadata, self._columns(), UNITS, overwrite=overwrite)

    def _columns(self) -> dict[str, Array]:
        errors = {name + ERROR_SUFFIX: values for name, values in self.errors.items()}
        return {"x": self.x, **self.fields, **errors}
