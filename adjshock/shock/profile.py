"""`Profile`: the flow fields through a steady shock, from a solver, from DSMC or from a file."""

from collections.abc import Mapping
from dataclasses import asdict
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..physics.fields import FIELDS, PRIMITIVES, SHOCK_QUANTITIES, Fields, sorting_by
from ..physics.gas import Gas
from ..support.arrays import Array, frozen_vector
from ..support.checks import choice, instance
from ..support.columns import ERROR_SUFFIX
from ..support.errors import InputError
from .problem import Shock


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

    quantities = SHOCK_QUANTITIES
    file_format = ("profile", 2)  # version 2 adds gaps

    shock: Shock
    x: Array
    rho: Array | None
    u: Array | None
    T: Array | None
    tau: Array | None
    q: Array | None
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
        if points.size < 2:
            raise InputError(f"a profile has at least 2 points, not {points.size}")
        in_order = sorting_by("x", points, gaps)
        vars(self).update(shock=instance("shock", shock, Shock), x=in_order("x", points))
        given = {"rho": rho, "u": u, "T": T, "tau": tau, "q": q}
        self._set_fields(given, in_order, errors, label, settings)
        vars(self)["gaps"] = gaps and any(
            np.isnan(values).any() for values in (*self.fields.values(), *self.errors.values())
        )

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
        frame = pandas.DataFrame(self._table())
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

    def _header(self) -> dict[str, Any]:
        return {"shock": asdict(self.shock), "gaps": bool(self.gaps)}

    def _columns(self) -> dict[str, Array]:
        return {"x": self.x, **self.fields}
