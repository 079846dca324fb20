"""A weighted sum of squares over several targets. This is all that an optimiser sees."""

import copy
import warnings
from abc import ABC, abstractmethod
from collections import ChainMap
from collections.abc import Callable, Iterable
from collections.abc import Set as AbstractSet
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..closures.base import Closure, bounds_of, checked_closure
from ..closures.curvature import MEASUREMENTS, NOISE, Curvature
from ..shock.errors import PAPER_GRID_LENGTH
from ..support import limits
from ..support.arrays import Array, all_finite, frozen_vector
from ..support.checks import choice, number
from ..support.errors import AdjshockWarning, InputError, SolveError
from ..support.header import digest
from ..support.team import Team
from ..targets.kind import Misfit, Options
from ..targets.registry import Target, as_targets, kind_of

T = TypeVar("T")


class Quadratic(NamedTuple):
    """Gauss-Newton's model of the loss |r|^2 / 2, from the residuals r and S = dr/dtheta."""

    value: float
    gradient: Array  # S^T r
    curvature: Array  # S^T S
    scatter: Array | None  # S^T diag(r^2) S: the gradient's covariance, if the r are independent


class Loss(ABC):
    """What both objectives share: the free parameters, the targets' weights and the MPI ranks.

    With a communicator, all ranks must take part in every evaluation. Each rank sums the targets'
    losses in the same order, so the result is the serial one, bit for bit.

    Attributes
    ----------
    targets : tuple
    closure : Closure
        The starting closure.
    free : tuple of str
        The names of the parameters that vary. Their values make up the vector theta.
    weights : ndarray
        The targets' weights, scaled to sum to 1.
    bounds : ndarray
        The lowest and highest value of each entry of theta, shape (parameters, 2).
    """

    unfitted: ClassVar[tuple[str, ...]]  # what a target may hold that this loss does not use
    options: Options = MappingProxyType({"linear_solver": None})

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
            raise InputError("targets is empty; give at least one")
        kinds = [kind_of(target) for target in self.targets]
        closures = {checked_closure(closure).for_gas(kind.gas) for kind in kinds}
        if len(closures) > 1:
            raise InputError(
                "the targets' gases differ in viscosity exponent, so no one power law starts as "
                "Navier-Stokes for all; calibrate each gas alone, or start from a PowerLaw"
            )
        self.closure = closures.pop()

        indices = {name: index for index, name in enumerate(self.closure.names)}
        self.free = _free_names(self.closure, free, indices)
        for kind in kinds:
            kind.check_free(self.closure, self.free)
        self._free = np.array([indices[name] for name in self.free])
        self.bounds = bounds_of(self.closure, self.free)
        self.weights = _normalised_weights(weights, len(self.targets))
        self.team = Team(comm)
        groups: dict[object, list[int]] = {}
        for index, kind in enumerate(kinds):
            groups.setdefault(kind.shared_flow or index, []).append(index)
        self._groups = list(groups.values())  # the indices of targets that share a solve
        self._misfits: dict[int, Misfit] = {}  # of this rank's targets, by their index
        self._map(lambda misfit: None)  # builds the misfits, so that a bad target is refused now
        for index, kind in enumerate(kinds):
            for message in kind.data_warnings(self.targets[:index]):
                warnings.warn(message, AdjshockWarning, stacklevel=3)

    @abstractmethod
    def _make_misfit(self, target: Target) -> Misfit:
        """Return the loss of one target."""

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
        return self._weighted_sums(self._map(lambda misfit: (misfit.value(closure),)))[0]

    def value_and_gradient(
        self, theta: ArrayLike, failed: float | None = None
    ) -> tuple[float, Array]:
        """Return the loss and its gradient, as ``scipy.optimize.minimize(jac=True)`` wants them.

        Where there is no solution it raises `SolveError`, unless ``failed`` gives a loss to return
        there, with a zero gradient. A value above the starting loss makes a line search back off.
        """
        closure = self.closure_at(theta)
        try:
            results = self._map(lambda misfit: misfit.value_and_gradient(closure))
            value, gradient = self._weighted_sums(results)
        except SolveError:
            if failed is None:
                raise
            return number("failed", failed), np.zeros(len(self.free))
        return value, gradient[self._free]

    def quadratic(self, theta: ArrayLike, *, scatter: bool = False) -> Quadratic:
        """Return Gauss-Newton's model of the loss, from exact tangent sensitivities."""
        closure = self.closure_at(theta)

        def model(misfit: Misfit) -> list[Any]:
            sums: list[Any] = [0.0] * (4 if scatter else 3)
            for r, S in misfit.residuals(closure, self._free):
                parts = [0.5 * float(r @ r), r @ S, S.T @ S]
                if scatter:
                    parts.append(S.T * r**2 @ S)
                sums = [total + part for total, part in zip(sums, parts, strict=True)]
            return sums

        models = self._map(model)
        value, gradient, curvature = self._weighted_sums([each[:3] for each in models])
        if not scatter:
            return Quadratic(value, gradient, curvature, None)
        covariance = np.tensordot(self.weights**2, [each[3] for each in models], 1)
        return Quadratic(value, gradient, curvature, covariance)

    def clear_warm_starts(self) -> None:
        """Drop all earlier solutions, so that the next value depends on theta alone."""
        for misfit in self._misfits.values():
            misfit.clear_warm_starts()

    def conclude(self, theta: Array, held: bool = False) -> tuple[Closure, list[str]]:
        """Return the closure at ``theta`` with its training noted, and any warnings.

        If the fit was ``held``, the starting closure's training still counts.
        Raises `SolveError` if a target's flow has a solution only on the objective's own grid.
        """
        closure = self.closure_at(theta)
        inspections = self._map(lambda misfit: misfit.inspect(closure))
        training: dict[str, list[Any]] = {}
        for inspection in inspections:
            for method, entries in inspection.training.items():
                training.setdefault(method, []).extend(entries)
        trained = closure if held else closure.without_training()
        for method, entries in training.items():
            trained = getattr(trained, method)(entries)
        if closure.keeps_curvature and closure.theta.size <= limits.GAUSS_NEWTON_PARAMETERS:
            before = self.closure.curvature if held else None
            precision = before.precision if before else np.eye(closure.theta.size)
            trained = trained.with_curvature(Curvature.of(precision + self._information(closure)))
        return trained, [text for each in inspections for text in each.warnings if text]

    def _information(self, closure: Closure) -> Array:
        """Return what the targets add to the precision of all weights; see `Curvature`."""

        def of_target(misfit: Misfit) -> Array:
            squares, product = 0.0, np.zeros((closure.theta.size,) * 2)
            for r, S in misfit.residuals(closure, np.arange(closure.theta.size)):
                squares, product = squares + float(r @ r), product + S.T @ S
            return MEASUREMENTS * product / max(squares, PAPER_GRID_LENGTH * NOISE**2)

        return np.sum(self._map(of_target), axis=0, where=self.weights[:, None, None] > 0)

    def predict(self, closure: Closure, target: Target) -> Any:
        """Solve a target's flow with a closure."""
        kind = kind_of(target)
        return kind.predict(closure, {**kind.defaults, **self.options})

    @property
    def settings(self) -> dict[str, Any]:
        """All that defines the loss, as plain JSON values. Large parts are replaced by hashes."""
        start = self.closure.description
        if len(start["parameters"]) > 32:
            start = start | {"parameters": digest(start["parameters"])}
        return {
            "objective": type(self).__name__,
            "targets": [kind_of(target).fingerprint() for target in self.targets],
            "start": start,
            "free": "all" if self.free == self.closure.names else list(self.free),
            "weights": self.weights.tolist(),
        }

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self.targets)} targets, {len(self.free)} parameters>"

    def __copy__(self) -> "Loss":
        """Return a copy whose evaluations leave this one's warm starts alone."""
        duplicate = object.__new__(type(self))
        misfits = {index: copy.copy(misfit) for index, misfit in self._misfits.items()}
        vars(duplicate).update(vars(self), _misfits=misfits)
        return duplicate

    @np.errstate(all="ignore")
    def _map(self, task: Callable[[Misfit], T]) -> list[T]:
        """Run a task on each target's misfit, spread over the ranks, and return all results."""

        def run(group: int) -> dict[int, T]:
            first, *others = indices = self._groups[group]
            if first not in self._misfits:
                misfit = self._misfits[first] = self._make_misfit(self.targets[first])
                self._misfits |= {i: kind_of(self.targets[i]).misfit_beside(misfit) for i in others}
            return {index: task(self._misfits[index]) for index in indices}

        results = ChainMap(*self.team.map(run, len(self._groups)))
        return [results[index] for index in range(len(self.targets))]

    def _weighted_sums(self, results: list[Any]) -> list[Any]:
        """Sum the targets' results, each a sequence of numbers or arrays, entry by entry."""
        weights, first = self.weights.tolist(), results[0]
        sums = list(first) if weights[0] == 1 else [weights[0] * item for item in first]
        for weight, result in zip(weights[1:], results[1:], strict=True):
            sums = [total + weight * item for total, item in zip(sums, result, strict=True)]
        if not all(map(all_finite, sums)):
            raise SolveError("the loss or its derivatives are not finite; use milder parameters")
        return sums


def _free_names(
    closure: Closure, free: Iterable[str] | None, known: dict[str, int]
) -> tuple[str, ...]:
    """Return the checked names of the parameters to vary."""
    if isinstance(free, AbstractSet):
        raise InputError("free sets the order of theta, so give a list and not a set")
    names = closure.default_free if free is None else free
    if isinstance(names, str) or not isinstance(names, Iterable):
        names = closure.names if names == "all" else [names]
    checked = tuple(choice("parameter", name, known) for name in names)
    if not checked or len(set(checked)) < len(checked):
        raise InputError("free must name at least one parameter, and each only once")
    return checked


def _normalised_weights(weights: ArrayLike | None, count: int) -> Array:
    values = frozen_vector("weights", np.ones(count) if weights is None else weights, count)
    if values.min() < 0 or not 0 < values.max() < 1e300:
        raise InputError("weights must not be negative, and at least one must be positive")
    return values / values.sum()
