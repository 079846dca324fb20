"""What all results share: a table of named fields, their errors, a label, settings and a file.

To give a result another field, add a line to its class's table of `Quantity`. The field is then
checked, copied, saved and read back like the others.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..support import limits
from ..support.arrays import Array, frozen_vector
from ..support.checks import choice
from ..support.columns import ERROR_SUFFIX, write_columns
from ..support.errors import InputError
from ..support.files import PathLike
from ..support.header import plain_settings
from .gas import Gas

F = TypeVar("F", bound="Fields")
Check: TypeAlias = Callable[[str, ArrayLike], Array]  # makes a read-only array of named values


class Quantity(NamedTuple):
    """What a field measures: its SI unit, and whether it must be positive."""

    unit: str
    positive: bool = False


DENSITY = Quantity("kg/m^3", positive=True)
VELOCITY = Quantity("m/s")
TEMPERATURE = Quantity("K", positive=True)
PRESSURE = Quantity("Pa", positive=True)
STRESS = Quantity("Pa")
HEAT_FLUX = Quantity("W/m^2")

# The fields of a flow along x. A history may hold a measured pressure, in place of a density or a
# temperature that it lacks.
SHOCK_QUANTITIES = {
    "rho": DENSITY,
    "u": VELOCITY,
    "T": TEMPERATURE,
    "tau": STRESS,
    "q": HEAT_FLUX,
}
HISTORY_QUANTITIES = SHOCK_QUANTITIES | {"pressure": PRESSURE}
FIELDS, HISTORY_FIELDS = tuple(SHOCK_QUANTITIES), tuple(HISTORY_QUANTITIES)
PRIMITIVES = ("rho", "u", "T")
STATE_FIELDS = (*PRIMITIVES, "pressure")
UNITS = {"x": "m"} | {name: quantity.unit for name, quantity in HISTORY_QUANTITIES.items()}

# Of the columns that a saved file has beside its fields.
_OTHER_UNITS = dict.fromkeys(("x", "y", "s", "width", "distance"), "m")
_OTHER_UNITS |= {"t": "s", "Cp": "1", "Cf": "1", "Ch": "1"}


class Fields(ABC):
    """An immutable result whose attributes are its constructor's arguments.

    Assigning to an attribute is disabled, so a constructor sets them through ``vars(self)``.
    """

    quantities: ClassVar[Mapping[str, Quantity]]  # the fields that it may hold, by name
    file_format: ClassVar[tuple[str, int]]  # the kind of that file, and its newest version

    errors: dict[str, Array]
    label: str
    settings: dict[str, Any]

    @property
    @abstractmethod
    def gas(self) -> Gas:
        """The gas."""

    @property
    def gas_constant(self) -> Array | float:
        """R at the points, J/(kg K)."""
        return self.gas.gas_constant

    @property
    def fields(self) -> dict[str, Array]:
        """The fields that are present, by name."""
        return {name: vars(self)[name] for name in self.quantities if vars(self)[name] is not None}

    @property
    def pressure(self) -> Array | None:
        """The pressure, Pa: rho R T if both are present, or else as measured. ``p`` is the same."""
        fields = self.fields
        if "rho" in fields and "T" in fields:
            return fields["rho"] * self.gas_constant * fields["T"]
        return fields.get("pressure")

    p = pressure

    @classmethod
    def units(cls) -> dict[str, str]:
        """Return the SI unit of each field, and of each other column in a saved file."""
        return _OTHER_UNITS | {name: each.unit for name, each in cls.quantities.items()}

    def replace(self: F, **changes: Any) -> F:
        """Return a copy with some of the constructor's arguments changed.

        A new field loses its errors, and new points lose the widths of their bins.
        """
        stale = ("errors", "widths") if "x" in changes else ("errors",)
        arguments = {name: value for name, value in vars(self).items() if name not in stale}
        if errors := {name: each for name, each in self.errors.items() if name not in changes}:
            arguments["errors"] = errors
        return type(self)(**arguments | changes)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a file that the reader of this kind of result, such as `read_profile`, reads back.

        Parameters
        ----------
        path : path
            The file is a NumPy archive if its name ends in ``.npz``, and otherwise CSV.
        overwrite : bool
            Replace the file if it exists.
        """
        about = self._header() | {"label": self.label, "settings": self.settings}
        write_columns(
            path, self.file_format, about, self._table(), self.units(), overwrite=overwrite
        )

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a {type(self).__name__} is immutable; use its replace(...)")

    @abstractmethod
    def _header(self) -> dict[str, Any]:
        """Return what a file holds beside the table, the label and the settings, as JSON values."""

    @abstractmethod
    def _columns(self) -> dict[str, Array]:
        """Return the points' coordinates and the fields, in shapes that broadcast together."""

    def _table(self) -> dict[str, Array]:
        """Return the columns and the fields' errors, with one entry for each point."""
        errors = {k + ERROR_SUFFIX: each for k, each in self.errors.items() if k in self.quantities}
        columns = self._columns() | errors
        flat = (values.ravel() for values in np.broadcast_arrays(*columns.values()))
        return dict(zip(columns, flat, strict=True))

    def _set_fields(
        self,
        given: Mapping[str, ArrayLike | None],
        checked: Check,
        errors: Mapping[str, ArrayLike] | None,
        label: str,
        settings: Mapping[str, Any] | None,
        *,
        optional: bool = False,
    ) -> None:
        """Store the fields that are ``given``, each passed through ``checked``, and the rest.

        There must be at least one field, unless they are ``optional``.
        """
        kind = type(self).__name__
        if unknown := set(given) - set(self.quantities):
            raise TypeError(f"{kind}() got an unexpected keyword argument {min(unknown)!r}")
        fields = {name: checked(name, each) for name, each in given.items() if each is not None}
        if not fields and not optional:
            raise InputError(f"a {kind} needs at least one of {', '.join(self.quantities)}")
        for name, values in fields.items():
            if self.quantities[name].positive:
                check_positive(name, values)
        vars(self).update(
            dict.fromkeys(self.quantities) | fields,
            errors={
                choice("field in errors", name, fields): checked(f"errors[{name!r}]", values)
                for name, values in (errors or {}).items()
            },
            label=str(label),
            settings=plain_settings(settings),
        )


def check_positive(name: str, values: Array) -> None:
    """Refuse values that are zero or negative. A gap, which is NaN, passes."""
    if (values <= 0).any():
        raise InputError(f"{name} must be positive, in SI units, not {np.nanmin(values):g}")


def sorting_by(coordinate: str, points: Array, gaps: bool = False) -> Check:
    """Return a check that sorts a value at each of the ``points``, which must be distinct.

    With ``gaps``, the values may be NaN at all but two of the points.
    """
    if points.size > limits.ROWS:
        raise InputError(f"{coordinate} has at most {limits.ROWS:,} points, not {points.size:,}")
    order = np.argsort(points, kind="stable")
    earlier, later = points[order[:-1]], points[order[1:]]
    if (repeated := later[later == earlier]).size:
        raise InputError(
            f"{coordinate} = {repeated[0]:g} occurs twice; average or drop repeated points"
        )

    def in_order(name: str, values: ArrayLike) -> Array:
        vector = frozen_vector(name, values, points.size, gaps)[order]
        if gaps and np.isfinite(vector).sum() < 2:
            raise InputError(f"{name} has fewer than two points; leave it out")
        vector.flags.writeable = False
        return vector

    return in_order
