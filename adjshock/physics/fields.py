"""What profiles and histories share: named fields, their errors, a label and settings."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array
from ..support.checks import choice
from ..support.errors import InputError
from ..support.header import plain_settings
from .gas import Gas

PRIMITIVES = ("rho", "u", "T")
FIELDS = (*PRIMITIVES, "tau", "q")
# A history may hold a measured pressure, in place of a density or a temperature that it lacks.
STATE_FIELDS = (*PRIMITIVES, "pressure")
HISTORY_FIELDS = (*FIELDS, "pressure")
UNITS = {
    "x": "m",
    "rho": "kg/m^3",
    "u": "m/s",
    "T": "K",
    "tau": "Pa",
    "q": "W/m^2",
    "pressure": "Pa",
}


class Fields(ABC):
    """An immutable result whose attributes are its constructor's arguments."""

    rho: Array | None
    u: Array | None
    T: Array | None
    tau: Array | None
    q: Array | None
    errors: dict[str, Array]
    label: str
    settings: dict[str, Any]

    @property
    def fields(self) -> dict[str, Array]:
        """The fields that are present, by name."""
        return {
            name: vars(self)[name] for name in HISTORY_FIELDS if vars(self).get(name) is not None
        }

    @property
    @abstractmethod
    def gas(self) -> Gas:
        """The gas."""

    @property
    def pressure(self) -> Array | None:
        """The pressure, Pa: rho R T if both are present, or else as measured. ``p`` is the same."""
        if self.rho is None or self.T is None:
            return vars(self).get("pressure")
        return self.rho * self.gas.gas_constant * self.T

    p = pressure

    def __setattr__(self, name: str, value: object) -> None:
        kind = type(self).__name__
        raise AttributeError(f"a {kind} is immutable; use {kind.lower()}.replace(...)")

    def _set_fields(
        self,
        given: Mapping[str, ArrayLike | None],
        checked: Callable[[str, ArrayLike], Array],
        errors: Mapping[str, ArrayLike] | None,
        label: str,
        settings: Mapping[str, Any] | None,
    ) -> None:
        """Store the fields that are ``given``, each passed through ``checked``, and the rest."""
        fields = {
            name: checked(name, values) for name, values in given.items() if values is not None
        }
        if not fields:
            kind = type(self).__name__.lower()
            raise InputError(f"a {kind} needs at least one of {', '.join(given)}")
        for name in ("rho", "T", "pressure"):
            if name in fields and (lowest := np.nanmin(fields[name])) <= 0:
                raise InputError(f"{name} must be positive, in SI units, not {lowest:g}")
        vars(self).update(
            dict.fromkeys(given) | fields,
            errors={
                choice("field in errors", name, fields): checked(f"errors[{name!r}]", values)
                for name, values in (errors or {}).items()
            },
            label=str(label),
            settings=plain_settings(settings),
        )

    def _arguments(self, changes: dict[str, Any]) -> dict[str, Any]:
        """Return the constructor's arguments with some changed. A new field loses its errors."""
        errors = {name: values for name, values in self.errors.items() if name not in changes}
        return vars(self) | {"errors": errors} | changes
