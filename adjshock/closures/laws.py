"""The constitutive law: what the solvers need of a local closure.

A law is a closure together with the shock that sets its gas and its reference state. Unlike a
closure's public methods, a law's do not check their arguments, since they run in every iteration.
"""

from typing import Any, NamedTuple, Protocol

from ..shock.problem import Shock
from ..support.arrays import Array
from .base import Closure, fluxes_of, linearisation_of
from .neural import NeuralClosure, neural_law_of
from .power_law import NavierStokes, PowerLaw, compiled_power_law


class Law(Protocol):
    """Stress and heat flux at some points. The results are arrays that a kernel can take."""

    @property
    def continuity(self) -> bool:
        """The closure's `Closure.continuity`."""

    def evaluate(self, local: Array) -> Array:
        """Return `Closure.fluxes`."""

    def differentiate(self, local: Array) -> tuple[Array, Array, Any]:
        """Return `Closure.linearise`, and a cache of values that `parameter_gradient` reuses."""

    def parameter_gradient(self, local: Array, cache: Any, weights: Array) -> Array:
        """Return `Closure.parameter_gradient`."""


class _AnyLaw(NamedTuple):
    """The law of any closure, through its public methods."""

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
    """Return a closure's law. The built-in classes have compiled ones; their subclasses do not."""
    if type(closure) is PowerLaw or type(closure) is NavierStokes:
        return compiled_power_law(closure, shock)
    if type(closure) is NeuralClosure:
        return neural_law_of(closure, shock)
    return _AnyLaw(closure, shock, closure.continuity)
