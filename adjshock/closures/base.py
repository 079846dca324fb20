"""A closure as users write one: stress and heat flux from the local state and its gradients."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..physics.gas import Gas
from ..shock.problem import Shock
from ..support.arrays import Array
from ..support.checks import instance
from ..support.errors import InputError
from .differences import differenced_in_parameters, differenced_in_state
from .parameters import Parametrised

LOCAL = ("rho", "T", "rho_x", "u_x", "T_x")  # the rows of a closure's argument `local`

KINDS: dict[str, type["Closure"]] = {}  # every subclass defined so far, by its `kind`

# Each of these methods must agree with the methods listed for it.
_DERIVED = {
    "state_derivatives": ["fluxes"],
    "parameter_derivatives": ["fluxes"],
    "linearise": ["fluxes", "state_derivatives"],
    "parameter_gradient": ["fluxes", "parameter_derivatives"],
}


def _depth(cls: type, method: str) -> int:
    """Return how far up the inheritance chain a method is defined."""
    return next(i for i, parent in enumerate(cls.__mro__) if method in vars(parent))


class Closure(Parametrised):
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
        Whether the steady solver takes rho_x from the continuity equation, as -rho u_x / u, rather
        than from differences of the density. The central scheme gives the same either way. In Roe's
        scheme with differences, a closure that depends strongly on rho_x can cancel the scheme's
        dissipation, and fine grids then fail.
    names : tuple of str
        The parameters' names, in the order of ``theta``.
    theta : ndarray
        The parameters' values.
    settings : dict
        How a calibrated closure was made; otherwise empty.
    """

    continuity: ClassVar[bool] = True

    _INPUTS: ClassVar[tuple[str, ...]] = LOCAL
    _OUTPUTS: ClassVar[tuple[str, ...]] = ("tau", "q")

    def __init_subclass__(cls) -> None:
        # The prefix keeps a user's class from taking over the files of a built-in one.
        cls.kind = ("" if cls.__module__.startswith("adjshock.") else "user:") + cls.__name__
        KINDS[cls.kind] = cls
        # Inherited derivatives belong to the parent's fluxes. So if a subclass overrides the fluxes
        # but not their derivatives, it gets the general methods of this class back.
        for name, sources in _DERIVED.items():
            if _depth(cls, name) > min(_depth(cls, source) for source in sources):
                setattr(cls, name, getattr(Closure, name))

    @abstractmethod
    def fluxes(self, shock: Shock, local: Array) -> Array:
        """Return tau (Pa) and q (W/m^2), shape (2, n). Both vanish with the gradients."""

    def state_derivatives(self, shock: Shock, local: Array) -> Array:
        """Return the derivatives of tau and q with respect to ``local``, shape (2, 5, n)."""
        return differenced_in_state(partial(fluxes_of, self, shock), shock, local)

    def parameter_derivatives(self, shock: Shock, local: Array) -> Array:
        """Return the derivatives of tau and q with respect to ``theta``: (2, parameters, n)."""

        def fluxes(theta: Array) -> Array:
            return fluxes_of(self.with_theta(theta), shock, local)

        return differenced_in_parameters(fluxes, self.theta, bounds_of(self, self.names))

    def parameter_gradient(self, shock: Shock, local: Array, weights: Array) -> Array:
        """Return the gradient of ``sum(weights * fluxes)`` with respect to ``theta``.

        The adjoint needs only this. Override it if the parameters are too many for
        `parameter_derivatives` to be cheap.
        """
        return np.einsum("fpn,fn->p", parameter_derivatives_of(self, shock, local), weights)

    def linearise(self, shock: Shock, local: Array) -> tuple[Array, Array]:
        """Return `fluxes` and `state_derivatives`. Override it if they share work."""
        return self.fluxes(shock, local), self.state_derivatives(shock, local)

    def for_gas(self, gas: Gas) -> "Closure":
        """Return the closure with any parameters that follow the gas filled in."""
        return self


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
    """Return what a closure's method gave as a contiguous array, and refuse a wrong shape."""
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
