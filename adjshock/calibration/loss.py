"""A weighted sum of squares over several targets: all that an optimiser sees."""

import copy
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from collections.abc import Set as AbstractSet
from dataclasses import asdict
from typing import Any, ClassVar, NamedTuple, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..closures.base import Closure, bounds_of, checked_closure
from ..io.shock_checks import contradicts_shock
from ..physics.history import History
from ..physics.profile import Profile
from ..physics.shock import Shock
from ..shock.solve import solve
from ..support.arrays import Array, all_finite, frozen_vector
from ..support.checks import choice, instance, number
from ..support.errors import AdjshockWarning, InputError, SolveError
from ..support.header import digest
from ..support.team import Team
from ..tube.simulate import simulate

T = TypeVar("T")
Target: TypeAlias = Profile | History


class Quadratic(NamedTuple):
    """The loss |r|^2 / 2 near a point, from the residuals r and their Jacobian S by theta."""

    value: float
    gradient: Array  # S^T r
    curvature: Array  # S^T S
    scatter: Array | None  # S^T diag(r^2) S: the gradient's covariance, if the r are independent


class Misfit(Protocol):
    """The loss of one target."""

    def value(self, closure: Closure) -> float:
        """Return the loss."""

    def value_and_gradient(self, closure: Closure) -> tuple[float, Array]:
        """Return the loss and its gradient by all of the closure's parameters."""

    def residuals(self, closure: Closure, free: NDArray[np.int64]) -> Iterable[tuple[Array, Array]]:
        """Yield blocks of r, each with its rows of S."""

    def inspect(self, closure: Closure) -> tuple[Array, str | None]:
        """Return the local states that the closure meets, and any complaint about the grid."""

    def clear_warm_starts(self) -> None:
        """Drop what was kept from earlier evaluations."""


class Loss(ABC):
    """What both objectives share: the free parameters, the weights chi and the MPI ranks.

    With a communicator, every evaluation is collective. Terms are summed in the targets' order
    on every rank, so the result is the serial one, bit for bit.

    Attributes
    ----------
    targets : tuple of Profile or History
    closure : Closure
        The starting closure.
    free : tuple of str
        The names of theta's entries.
    weights : ndarray
        chi, scaled to sum to 1.
    bounds : ndarray
        The lowest and highest value of each entry of theta, shape (parameters, 2).
    """

    fitted_fields: ClassVar[tuple[str, ...]]

    def __init__(
        self,
        targets: Target | Iterable[Target],
        closure: Closure,
        free: Iterable[str] | None,
        weights: ArrayLike | None,
        comm: Any,
    ) -> None:
        self.targets = as_targets("targets", targets)
        if not self.targets:
            raise InputError("targets is empty; give at least one profile or history")
        fitted = {checked_closure(closure).for_gas(target.gas) for target in self.targets}
        if len(fitted) > 1:
            raise InputError(
                "the targets' gases differ in viscosity exponent, so no one power law starts as "
                "Navier-Stokes for all; calibrate each gas alone, or start from a PowerLaw"
            )
        self.closure = fitted.pop()

        places = {name: index for index, name in enumerate(self.closure.names)}
        if isinstance(free, AbstractSet):
            raise InputError("free sets the order of theta, so give a list and not a set")
        names = self.closure.default_free if free is None else free
        if isinstance(names, str) or not isinstance(names, Iterable):
            names = self.closure.names if names == "all" else [names]
        self.free = tuple(choice("parameter", name, places) for name in names)
        if not self.free or len(set(self.free)) < len(self.free):
            raise InputError("free must name at least one parameter, and each only once")
        self._free = np.array([places[name] for name in self.free])
        self.bounds = bounds_of(self.closure, self.free)

        count = len(self.targets)
        chi = frozen_vector("weights", np.ones(count) if weights is None else weights, count)
        if chi.min() < 0 or not 0 < chi.max() < 1e300:
            raise InputError("weights must not be negative, and at least one must be positive")
        self.weights = chi / chi.sum()
        self.team = Team(comm)
        self._terms: dict[int, Misfit] = {}
        self._each(lambda term: None)  # so that a bad target is refused now
        for target in (t for t in self.targets if isinstance(t, Profile) and contradicts_shock(t)):
            message = (
                f"{target} does not have the end states or the thickness of its shock; check the "
                "Mach number, the gas, the upstream state and that all units are SI"
            )
            warnings.warn(message, AdjshockWarning, stacklevel=3)

    @abstractmethod
    def _make_term(self, target: Target) -> Misfit: ...

    @property
    def theta0(self) -> Array:
        """The starting values of the free parameters."""
        return self.closure.theta[self._free]

    def closure_at(self, theta: ArrayLike) -> Closure:
        """Return the closure with the free parameters set to ``theta``."""
        values = self.closure.theta.copy()
        values[self._free] = frozen_vector("theta", theta, len(self.free))
        return self.closure.with_theta(values)

    def value(self, theta: ArrayLike) -> float:
        """Return the loss. Raises `SolveError` if it has no finite value at ``theta``."""
        closure = self.closure_at(theta)
        return self._weighted(self._each(lambda term: (term.value(closure),)))[0]

    def value_and_gradient(
        self, theta: ArrayLike, failed: float | None = None
    ) -> tuple[float, Array]:
        """Return the loss and its gradient, as ``scipy.optimize.minimize(jac=True)`` wants them.

        Where there is no solution it raises `SolveError`, unless ``failed`` gives a loss to return
        there, with a zero gradient. Any above the starting loss makes a line search back off.
        """
        closure = self.closure_at(theta)
        try:
            value, gradient = self._weighted(self._each(lambda t: t.value_and_gradient(closure)))
        except SolveError:
            if failed is None:
                raise
            return number("failed", failed), np.zeros(len(self.free))
        return value, gradient[self._free]

    def quadratic(self, theta: ArrayLike, *, scatter: bool = False) -> Quadratic:
        """Return Gauss-Newton's model of the loss, from exact tangent sensitivities."""
        closure = self.closure_at(theta)

        def model(term: Misfit) -> list[Any]:
            sums: list[Any] = [0.0] * (3 + scatter)
            for r, S in term.residuals(closure, self._free):
                parts = [0.5 * float(r @ r), r @ S, S.T @ S, *([S.T * r**2 @ S] if scatter else [])]
                sums = [total + part for total, part in zip(sums, parts, strict=True)]
            return sums

        parts = self._each(model)
        value, gradient, curvature = self._weighted([part[:3] for part in parts])
        if not scatter:
            return Quadratic(value, gradient, curvature, None)
        spread = np.tensordot(self.weights**2, [part[3] for part in parts], 1)
        return Quadratic(value, gradient, curvature, spread)

    def clear_warm_starts(self) -> None:
        """Drop all warm starts, so that the next value depends on theta alone, to the last bit."""
        for term in self._terms.values():
            term.clear_warm_starts()

    def conclude(self, theta: Array) -> tuple[Closure, list[str]]:
        """Return the closure at ``theta`` as a trained one, and any complaints about the grids.

        Raises `SolveError` if the closure, free of any grid, has no smooth shock for a target.
        """
        closure = self.closure_at(theta)
        seen = self._each(lambda term: term.inspect(closure))
        states = [(shock_of(t), local) for t, (local, _) in zip(self.targets, seen, strict=True)]
        tubes = [target.tube for target in self.targets if isinstance(target, History)]
        return closure.trained_on(states).trained_in_time(tubes), [
            complaint for _, complaint in seen if complaint
        ]

    def predict(self, closure: Closure, target: Target) -> Target:
        """Solve a target's flow with a closure."""
        if isinstance(target, History):
            return simulate(target.tube, closure, target.t)
        return solve(target.shock, closure)

    @property
    def settings(self) -> dict[str, Any]:
        """All that defines the loss, as plain JSON values; large parts as digests."""
        return {
            "objective": type(self).__name__,
            "targets": [_fingerprint(target) for target in self.targets],
            "start": _brief(self.closure.description),
            "free": "all" if self.free == self.closure.names else list(self.free),
            "weights": self.weights.tolist(),
        }

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self.targets)} targets, {len(self.free)} parameters>"

    def __copy__(self) -> "Loss":
        """Return a copy whose evaluations leave this one's warm starts alone."""
        other = object.__new__(type(self))
        vars(other).update(vars(self), _terms={i: copy.copy(t) for i, t in self._terms.items()})
        return other

    @np.errstate(all="ignore")
    def _each(self, task: Callable[[Misfit], T]) -> list[T]:
        def run(index: int) -> T:
            if index not in self._terms:
                self._terms[index] = self._make_term(self.targets[index])
            return task(self._terms[index])

        return self.team.map(run, len(self.targets))

    def _weighted(self, parts: list[Any]) -> list[Any]:
        weights = self.weights.tolist()
        sums = list(parts[0]) if weights[0] == 1 else [weights[0] * item for item in parts[0]]
        for weight, part in zip(weights[1:], parts[1:], strict=True):
            sums = [total + weight * item for total, item in zip(sums, part, strict=True)]
        if not all(map(all_finite, sums)):
            raise SolveError("the loss or its derivatives are not finite; use milder parameters")
        return sums


def as_targets(name: str, given: Target | Iterable[Target]) -> tuple[Target, ...]:
    """Return one profile or history, or several, as a tuple."""
    several = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return tuple(
        item
        if isinstance(item, History)
        else instance(f"each of {name}, if no History,", item, Profile)
        for item in several
    )


def shock_of(target: Target) -> Shock:
    """Return what a closure gets as its argument ``shock`` for a target."""
    return target.tube.shock if isinstance(target, History) else target.shock


def _fingerprint(target: Target) -> dict[str, Any]:
    arrays = [target.x, *target.fields.values()]
    if isinstance(target, History):
        flow: dict[str, Any] = {"tube": digest(target.tube.description), "gas": asdict(target.gas)}
        arrays += [target.t, target.widths]
    else:
        flow = {"shock": asdict(target.shock)}
    return {"label": target.label, **flow, "data": digest(b"".join(a.tobytes() for a in arrays))}


def _brief(description: dict[str, Any]) -> dict[str, Any]:
    if len(description["parameters"]) <= 32:
        return description
    return description | {"parameters": digest(description["parameters"])}
