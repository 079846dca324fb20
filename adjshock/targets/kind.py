"""What the objective, the report and the figure of a fit need to know about a target.

To add a kind of target, subclass `TargetKind`, write a `Misfit` for it, and list the subclass in
`registry.py`. No file of `calibration/` changes.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping, Sequence
from collections.abc import Set as AbstractSet
from typing import Any, ClassVar, Generic, NamedTuple, Protocol, TypeAlias, TypeVar

from ..closures.base import Closure
from ..physics.fields import PRIMITIVES
from ..physics.gas import Gas
from ..shock.problem import Shock
from ..support.arrays import Array, Indices
from ..support.header import digest

T = TypeVar("T", bound=Any)

# The objective's options by name: ``scale``, ``linear_solver``, and each kind's `defaults`.
Options: TypeAlias = Mapping[str, Any]


class Inspection(NamedTuple):
    """What a misfit reports about its flow once a fit has ended.

    ``training`` records what the closure met there. Each key names a method of the closure, such as
    ``trained_on``, which is called once with the entries of all targets.
    """

    training: Mapping[str, Sequence[Any]]
    warnings: Sequence[str | None] = ()


class Misfit(Protocol):
    """The loss of one target, |r|^2 / 2, where r are its scaled residuals.

    The derivatives are total ones. The residuals may depend on the closure's parameters through the
    solved flow, and also directly, as the loads on a wall do.
    """

    def value(self, closure: Closure) -> float:
        """Return the loss."""

    def value_and_gradient(self, closure: Closure) -> tuple[float, Array]:
        """Return the loss and its gradient with respect to all of the closure's parameters."""

    def residuals(self, closure: Closure, free: Indices) -> Iterable[tuple[Array, Array]]:
        """Yield blocks of r, each with its Jacobian with respect to the ``free`` parameters."""

    def inspect(self, closure: Closure) -> Inspection:
        """Look the flow over at the end of a fit. Raise `SolveError` if it cannot be trusted."""

    def clear_warm_starts(self) -> None:
        """Drop whatever was kept from earlier evaluations."""


class WarmStarted:
    """A base for a `Misfit` that keeps its last solution in ``_last``, to start the next from."""

    _last: Any = None

    def clear_warm_starts(self) -> None:
        self._last = None

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_last": None}  # SuperLU's factors cannot be pickled

    def __copy__(self) -> "WarmStarted":
        """Keep the last solution, which `__getstate__` would drop."""
        duplicate = object.__new__(type(self))
        vars(duplicate).update(vars(self))
        return duplicate


class TargetKind(ABC, Generic[T]):
    """One target, together with all that is particular to its kind.

    Attributes
    ----------
    target_type : type
        The class of the targets of this kind.
    plural : str
        What messages call them.
    defaults : mapping
        The options of `Objective` that apply to this kind alone, with their default values.
    error_columns : tuple of str
        The keys of `errors`, in the report's order. Kinds with the same columns share a table.
    error_definition : str
        A sentence for the report, which says what the errors are measured against.
    advice_if_alone : str or None
        A note for the report, if one such target is all that a fit has.
    """

    target_type: ClassVar[type]
    plural: ClassVar[str]
    defaults: ClassVar[Options] = {}
    error_columns: ClassVar[tuple[str, ...]]
    error_definition: ClassVar[str]
    advice_if_alone: ClassVar[str | None] = None

    def __init__(self, target: T) -> None:
        self.target = target

    # For the objective

    @classmethod
    def checked_options(cls, options: Options, closure: Closure) -> dict[str, Any]:
        """Return the options named in `defaults`, and refuse a bad one."""
        return {name: options[name] for name in cls.defaults}

    @property
    def gas(self) -> Gas:
        """The gas of the target's flow."""
        return self.target.gas

    def check_free(self, closure: Closure, free: Sequence[str]) -> None:
        """Refuse a closure that cannot solve the target's flow, or could not once ``free`` vary."""

    @abstractmethod
    def misfit(self, closure: Closure, options: Options) -> Misfit:
        """Return the target's loss, on a grid that suits this starting closure and stays fixed."""

    @property
    def shared_flow(self) -> Hashable | None:
        """Targets for which this is the same, and not None, share one solve on one MPI rank."""
        return None

    def misfit_beside(self, other: Misfit) -> Misfit:
        """Return the target's loss, given that of an earlier target with its `shared_flow`."""
        raise NotImplementedError

    @abstractmethod
    def predict(self, closure: Closure, options: Options) -> Any:
        """Solve the target's flow with a closure, as a user would."""

    @abstractmethod
    def fingerprint(self) -> dict[str, Any]:
        """Return plain JSON values that identify the target in a checkpoint or a saved closure."""

    def data_warnings(self, earlier: Sequence[Any]) -> list[str]:
        """Return what looks wrong with the target, alone or beside the targets before it."""
        return []

    # For the report

    @property
    @abstractmethod
    def name(self) -> str:
        """The target in a few words, for a row of the report and the title of a panel."""

    @property
    @abstractmethod
    def conditions(self) -> str:
        """The gas and the reference state, on one line."""

    @property
    def quantities(self) -> list[str]:
        """The names of the fields and loads that the target holds."""
        return list(self.target.fields)

    def aligned(self) -> T:
        """Return the target as it is compared with a solution."""
        return self.target

    @abstractmethod
    def errors(self, prediction: Any) -> dict[str, float]:
        """Return the relative errors of what `predict` gave, by column of the report."""

    @property
    def steady_shock(self) -> Shock | None:
        """The shock whose structure the target shows, if it shows one."""
        return None

    @property
    def typical_shock(self) -> Shock:
        """A shock in the target's gas, to test a closure on if no target is a steady shock."""
        return self.steady_shock or Shock(2.0, self.gas)

    # For the figure

    def panels(self, present: AbstractSet[str]) -> list[str]:
        """Name the quantities to draw, given the `quantities` of all targets in the figure."""
        return [name for name in self.target.quantities if name in PRIMITIVES or name in present]

    @abstractmethod
    def draw(
        self, row: Sequence[Any], panels: Sequence[str], before: Any, after: Any, x_unit: str
    ) -> None:
        """Draw the target and two predictions, either of which may be None, on a row of axes.

        The row has axes for each of the ``panels``, and then one for the errors after the fit.
        """


def data_digest(arrays: Iterable[Array]) -> str:
    """Return a short hash of a target's numbers, for its fingerprint."""
    return digest(b"".join(array.tobytes() for array in arrays))
