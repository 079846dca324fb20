"""A local closure in one shock, as the solvers use it."""

from typing import Any, NamedTuple, Protocol

from ..physics.shock import Shock
from ..support.arrays import Array
from .base import Closure, fluxes_of, linearisation_of
from .neural import NeuralClosure, neural_law_of
from .power_law import NavierStokes, PowerLaw, compiled_power_law


class Law(Protocol):
    """Its arguments are not checked, and its results are safe for a kernel."""

    @property
    def continuity(self) -> bool: ...

    def evaluate(self, local: Array) -> Array:
        """Return `Closure.fluxes`."""

    def differentiate(self, local: Array) -> tuple[Array, Array, Any]:
        """Return `Closure.linearise`, and what is to be kept for `parameter_gradient`."""

    def parameter_gradient(self, local: Array, cache: Any, weights: Array) -> Array:
        """Return `Closure.parameter_gradient`."""


class _AnyLaw(NamedTuple):
    closure: Closure
    shock: Shock
    continuity: bool

    def evaluate(self, local: Array) -> Array:
        return fluxes_of(self.closure, self.shock, local)

    def differentiate(self, local: Array) -> tuple[Array, Array, None]:
        return *linearisation_of(self.closure, self.shock, local), None

    def parameter_gradient(self, local: Array, cache: None, weights: Array) -> Array:
        return self.closure.parameter_gradient(self.shock, local, weights)


def law_of(closure: Closure, shock: Shock) -> Law:
    """Return a built-in closure's own law. Any subclass is called by its public methods."""
    if type(closure) is PowerLaw or type(closure) is NavierStokes:
        return compiled_power_law(closure, shock)
    if type(closure) is NeuralClosure:
        return neural_law_of(closure, shock)
    return _AnyLaw(closure, shock, closure.continuity)
