"""What a closure is: the interface that the solver and the optimisers rely on."""

from abc import ABCMeta, abstractmethod
from collections.abc import Mapping, Sequence
from functools import partial
from types import MappingProxyType
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..physics.gas import Gas
from ..physics.shock import Shock
from ..physics.tube import Tube
from ..support.arrays import Array, frozen_vector
from ..support.checks import choice, instance, number
from ..support.errors import InputError
from ..support.files import PathLike, write_bytes
from ..support.header import dump_header, plain_settings
from .differences import by_parameters, by_states
from .training_range import other_gas

VERSION = 2  # of the stored format; 1 is written unless a Navier-Stokes closure has ``fixed``
LOCAL = ("rho", "T", "rho_x", "u_x", "T_x")  # the rows of a closure's argument `local`

C = TypeVar("C", bound="Closure")

KINDS: dict[str, type["Closure"]] = {}  # every subclass defined so far, by its `kind`

# Methods that restate others, and which others.
_DERIVED = {
    "state_derivatives": ["fluxes"],
    "parameter_derivatives": ["fluxes"],
    "linearise": ["fluxes", "state_derivatives"],
    "parameter_gradient": ["fluxes", "parameter_derivatives"],
}


def _depth(cls: type, method: str) -> int:
    return next(i for i, parent in enumerate(cls.__mro__) if method in vars(parent))


class _FrozenOnceMade(ABCMeta):
    def __call__(cls, *arguments: Any, **keywords: Any) -> Any:
        closure = super().__call__(*arguments, **keywords)
        closure._frozen = True
        return closure


class Closure(metaclass=_FrozenOnceMade):
    """Viscous stress and heat flux as functions of the local state. Immutable.

    A subclass sets `defaults` and writes `fluxes`. Its derivatives then come from finite
    differences, unless it writes `state_derivatives` and `parameter_derivatives` too, which is
    faster; `check_closure` tests them. Each takes the shock and ``local``, an
    array of shape (5, n) with rows rho, T, rho_x, u_x and T_x at n points, in SI units. In a
    tube, the shock is `Tube.shock`.

    Attributes
    ----------
    defaults : mapping
        The parameters' names and default values. They should be of order one.
    bounds : mapping
        ``(lowest, highest)`` for any parameters that are limited.
    continuity : bool
        Whether the steady solver takes rho_x from steady continuity, as -rho u_x / u, or from the
        densities. The central scheme gives the same either way. In Roe's, the second can make a
        closure that leans hard on rho_x cancel the scheme's dissipation, and fine grids then fail.
    names : tuple of str
        The parameters' names, in the order of ``theta``.
    theta : ndarray
        The parameters' values.
    settings : dict
        How a calibrated closure was made; otherwise empty.
    """

    defaults: ClassVar[Mapping[str, float]] = {}
    bounds: ClassVar[Mapping[str, tuple[float, float]]] = {}
    continuity: ClassVar[bool] = True

    kind: ClassVar[str]

    _INPUTS: ClassVar[tuple[str, ...]] = LOCAL
    _OUTPUTS: ClassVar[tuple[str, ...]] = ("tau", "q")

    _version = 1
    _frozen = False
    names: tuple[str, ...]
    theta: Array
    settings: dict[str, Any]

    def __init_subclass__(cls) -> None:
        # The prefix keeps a user's class from taking over the files of a built-in one.
        cls.kind = ("" if cls.__module__.startswith("adjshock.") else "user:") + cls.__name__
        KINDS[cls.kind] = cls
        # A parent's derivatives and short cuts describe the parent's fluxes. Where a class changes
        # what they stand for, it gets the general methods back.
        for name, sources in _DERIVED.items():
            if _depth(cls, name) > min(_depth(cls, source) for source in sources):
                setattr(cls, name, getattr(Closure, name))

    def __init__(self, **parameters: float) -> None:
        self.names, self.settings = tuple(self.defaults), {}
        self.theta = self._checked(self._merged(self.defaults, parameters))

    @abstractmethod
    def fluxes(self, shock: Shock, local: Array) -> Array:
        """Return tau (Pa) and q (W/m^2), shape (2, n). Both vanish with the gradients."""

    def state_derivatives(self, shock: Shock, local: Array) -> Array:
        """Return the derivatives of tau and q by the rows of ``local``, shape (2, 5, n)."""
        return by_states(partial(fluxes_of, self, shock), shock, local)

    def parameter_derivatives(self, shock: Shock, local: Array) -> Array:
        """Return the derivatives of tau and q by ``theta``, shape (2, parameters, n)."""

        def fluxes(theta: Array) -> Array:
            return fluxes_of(self.with_theta(theta), shock, local)

        return by_parameters(fluxes, self.theta, bounds_of(self, self.names))

    def parameter_gradient(self, shock: Shock, local: Array, weights: Array) -> Array:
        """Return the gradient by ``theta`` of ``sum(weights * fluxes)``.

        The adjoint needs only this. Override it if the parameters are too many for
        `parameter_derivatives` to be cheap.
        """
        return np.einsum("fpn,fn->p", parameter_derivatives_of(self, shock, local), weights)

    def linearise(self, shock: Shock, local: Array) -> tuple[Array, Array]:
        """Return `fluxes` and `state_derivatives`. Override it if they share work."""
        return self.fluxes(shock, local), self.state_derivatives(shock, local)

    @property
    def parameters(self) -> Mapping[str, float]:
        """The parameters' values by name."""
        return MappingProxyType(dict(zip(self.names, self.theta.tolist(), strict=True)))

    @property
    def default_free(self) -> Sequence[str]:
        """The parameters that a calibration varies unless it is told otherwise."""
        return self.names

    def replace(self: C, **parameters: float) -> C:
        """Return a closure with some parameters changed."""
        return self.with_theta(self._merged(self.parameters, parameters))

    def with_theta(self: C, theta: ArrayLike) -> C:
        """Return a closure with all parameters changed, in the order of `names`."""
        return self._copy(theta=self._checked(theta), settings={})

    def with_settings(self: C, settings: Mapping[str, Any]) -> C:
        """Return the same closure with a record of how it was made."""
        return self._copy(settings=plain_settings(settings))

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write JSON that `load_closure` reads back exactly."""
        content = self.description | {"settings": self.settings}
        text = dump_header("closure", self._version, content, indent=2) + "\n"
        write_bytes(path, text.encode(), overwrite=overwrite)

    def for_gas(self, gas: Gas) -> "Closure":
        """Return the closure with any parameters that follow the gas filled in."""
        return self

    def trained_on(self: C, states: Sequence[tuple[Shock, Array]]) -> C:
        """Return the closure, having noted the shocks and local states it was fitted to."""
        return self

    def trained_in_time(self: C, tubes: Sequence[Tube]) -> C:
        """Return the closure, having noted the tubes among its targets too."""
        return self

    def extrapolation(self, shock: Shock, local: Array) -> str | None:
        """Return a warning if these states lie beyond those noted by `trained_on`.

        By default that is a gas of another kind than those in a calibration's ``settings``.
        """
        return other_gas(self.settings, shock.gas)

    def extrapolation_in_time(self, tube: Tube, local: Array) -> str | None:
        """Return a warning about these states in a tube; by default that of `extrapolation`."""
        return self.extrapolation(tube.shock, local)

    @property
    def structure(self) -> dict[str, Any]:
        """Arguments other than parameters that rebuild the closure, as plain JSON values."""
        return {}

    @property
    def description(self) -> dict[str, Any]:
        """All that defines the closure, as plain JSON values."""
        parameters = dict(self.parameters)
        return {"kind": self.kind, "structure": self.structure, "parameters": parameters}

    def __setattr__(self, name: str, value: object) -> None:
        if self._frozen:
            raise AttributeError("a closure is immutable; use closure.replace(...)")
        super().__setattr__(name, value)

    def __eq__(self, other: object) -> bool:
        return (
            type(other) is type(self)
            and self.structure == other.structure
            and np.array_equal(self.theta, other.theta)
        )

    def __hash__(self) -> int:
        return hash((type(self), *self.theta.tolist()))

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.6g}" for name, value in self.parameters.items())
        return f"{type(self).__name__}({values})"

    def _copy(self: C, **changes: Any) -> C:
        other = object.__new__(type(self))
        vars(other).update(vars(self), **changes)
        return other

    @staticmethod
    def _merged(values: Mapping[str, float], changes: Mapping[str, float]) -> list[float]:
        checked = {choice("parameter", k, values): number(k, v) for k, v in changes.items()}
        return list({**values, **checked}.values())

    def _checked(self, theta: ArrayLike) -> Array:
        values = frozen_vector("theta", theta, len(self.names))
        for name, (low, high) in self.bounds.items():
            value = values.item(self.names.index(name))
            if not low <= value <= high:
                number(name, value, at_least=low, at_most=high)
        return values


def checked_closure(closure: object) -> Closure:
    """Return the argument if it is a closure."""
    if isinstance(closure, str):
        raise InputError(f"closure must be a closure, not a name; use load_closure({closure!r})")
    return instance("closure", closure, Closure)  # type: ignore[type-abstract]


def bounds_of(closure: Closure, names: Sequence[str]) -> Array:
    """Return the lowest and highest value of some parameters, shape (parameters, 2)."""
    return np.array([closure.bounds.get(name, (-np.inf, np.inf)) for name in names])


def is_differenced(closure: Closure) -> bool:
    """Tell whether any of a closure's derivatives come from finite differences."""
    kind = type(closure)
    return (
        kind.state_derivatives is Closure.state_derivatives and kind.linearise is Closure.linearise
    ) or kind.parameter_derivatives is Closure.parameter_derivatives


def fluxes_of(closure: Closure, shock: Shock, local: Array) -> Array:
    """Call `Closure.fluxes`, and make the result safe for a kernel."""
    return _shaped(closure.fluxes(shock, local), (len(closure._OUTPUTS), local.shape[1]), "fluxes")


def linearisation_of(closure: Closure, shock: Shock, local: Array) -> tuple[Array, Array]:
    """Call `Closure.linearise`, and make the results safe for a kernel."""
    fluxes, derivatives = closure.linearise(shock, local)
    count, n = len(closure._OUTPUTS), local.shape[1]
    derivatives = _shaped(derivatives, (count, *local.shape), "state_derivatives")
    return _shaped(fluxes, (count, n), "fluxes"), derivatives


def parameter_derivatives_of(closure: Closure, shock: Shock, local: Array) -> Array:
    """Call `Closure.parameter_derivatives`, and make the result safe for a kernel."""
    shape = (len(closure._OUTPUTS), len(closure.names), local.shape[1])
    return _shaped(closure.parameter_derivatives(shock, local), shape, "parameter_derivatives")


def _shaped(values: ArrayLike, shape: tuple[int, ...], method: str) -> Array:
    try:
        array = np.ascontiguousarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.shape != shape:
        raise InputError(
            f"the closure's {method}() must return an array of shape {shape}, "
            "with a value at every point, also where that is zero"
        )
    return array
