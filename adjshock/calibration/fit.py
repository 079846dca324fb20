"""Calibration: run an optimiser on an objective, and keep what it found."""

import copy
import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from .. import __version__
from ..closures.base import Closure
from ..closures.check import check_closure
from ..support import limits
from ..support.arrays import Array
from ..support.checkpoint import Checkpoint
from ..support.checks import choice, flag, integer, number
from ..support.errors import AdjshockWarning, InputError, SolveError
from ..support.files import PathLike
from ..support.progress import Progress
from ..support.team import Team
from ..targets.registry import Target, as_targets, kind_of
from .comparison import Comparison, compare
from .gauss_newton import gauss_newton
from .hold import HeldLoss
from .loss import Loss
from .report import HELD, format_report, stability_verdict
from .rmsprop import rmsprop
from .search import Search
from .uncertainty import Uncertainty, estimate_uncertainty

ITERATIONS = {"gauss-newton": 200, "rmsprop": 1200}  # the default for each method
LEARNING_RATE = 8e-3  # RMSprop's default
PULL = 0.01  # Gauss-Newton's default weight of the regularisation


@dataclass(frozen=True, eq=False)
class Fit:
    """The result of `calibrate`. Under MPI, one rank may use it without the others.

    Attributes
    ----------
    closure : Closure
        The best closure found, with the ``settings`` that made it.
    theta : ndarray
        Its free parameters.
    loss : float
        Its loss.
    losses : ndarray
        The loss at the start and after each step, with the cost of any ``hold``.
    evaluations, retreats : int
        How often the loss was evaluated, and how many of those ended in a failed solve.
    outcome : str
        Why the search ended.
    objective : Objective or AprioriObjective
        A serial copy of the objective.
    """

    closure: Closure = field(repr=False)
    theta: Array = field(repr=False)
    loss: float
    losses: Array = field(repr=False)
    evaluations: int
    retreats: int
    outcome: str
    objective: Loss = field(repr=False)
    validation: tuple[Target, ...] = field(repr=False)

    @cached_property
    def uncertainty(self) -> Uncertainty | None:
        """The parameters' standard errors and correlations, or None for a very large network."""
        if self.theta.size > limits.GAUSS_NEWTON_PARAMETERS:
            return None
        model = self.objective.quadratic(self.theta, scatter=True)
        return estimate_uncertainty(
            self.objective.free, model, self.closure.settings.get("pull", 0)
        )

    @cached_property
    def comparisons(self) -> list[Comparison]:
        """Each target, with its flow solved before and after the fit."""
        return [compare(self.objective, self.closure, target) for target in self.objective.targets]

    @cached_property
    def checks(self) -> list[Comparison]:
        """Each validation target, with its flow solved before and after the fit."""
        return [compare(self.objective, self.closure, target) for target in self.validation]

    def report(self, validation: Target | Iterable[Target] | None = None) -> str:
        """Return, as text, what was learnt, how well, and whether the closure is stable.

        ``validation`` names targets to judge the closure on, instead of those given to `calibrate`.
        """
        if validation is None:
            checks = self.checks
        else:
            unseen = as_targets("validation", validation)
            checks = [compare(self.objective, self.closure, target) for target in unseen]
        summary = (
            f"{self.closure.settings['method']} {self.outcome}: {self.losses.size - 1} steps, "
            f"{self.evaluations} evaluations, {self.retreats} failed solves\n"
            f"loss {self.losses[0]:.4g} -> {self.loss:.4g}"
        )
        if self.closure.settings.get("hold"):
            summary += f"\n{HELD}"
        body = format_report(self.objective, self.theta, self.comparisons, checks, self.uncertainty)
        verdict = stability_verdict(self.closure, (*self.comparisons, *checks))
        return f"{summary}\n\n{body}\n\n{verdict}"


def calibrate(
    objective: Loss,
    method: str = "gauss-newton",
    *,
    iterations: int | None = None,
    learning_rate: float | None = None,
    patience: int | None = 100,
    pull: float | None = None,
    hold: bool = True,
    validation: Target | Iterable[Target] = (),
    checkpoint: PathLike | None = None,
    progress: bool = True,
) -> Fit:
    """Minimise an objective. Where a solve fails, the optimiser takes a shorter step.

    Parameters
    ----------
    objective : Objective or AprioriObjective
        If it has a communicator, all ranks call this, and all get the result.
    method : {"gauss-newton", "rmsprop"}
    iterations : int, optional
        The most steps to take: 200 for Gauss-Newton, 1200 for RMSprop.
    learning_rate : float, optional
        RMSprop's first learning rate, 0.008 by default. Its first step is ten times this.
    patience : int or None
        RMSprop stops after this many steps without a better loss; with None it never does.
    pull : float, optional
        The weight of Gauss-Newton's regularisation towards the starting parameters, 0.01 by
        default. It minimises ``log(loss) + pull * |theta - theta0|**2 / 2``.
    hold : bool
        A trained moment closure is held by the curvature of its training, so it keeps what it has
        learned, and the new targets are added to that training. With False it is only a starting
        point, as it should be if the objective repeats its old targets.
    validation : sequence of targets
        Targets for the report alone. They never affect the fit.
    checkpoint : path, optional
        A file to save the search in every few seconds, and to resume from if it exists.
    progress : bool
        Show a progress line if standard error is a terminal.
    """
    if not isinstance(objective, Loss):
        raise InputError("objective must be an adjshock.Objective or an adjshock.AprioriObjective")
    settings = _settings(
        choice("method", method, ITERATIONS), iterations, learning_rate, patience, pull
    )
    if method == "gauss-newton" and len(objective.free) > limits.GAUSS_NEWTON_PARAMETERS:
        raise InputError(
            f"Gauss-Newton takes at most {limits.GAUSS_NEWTON_PARAMETERS:,} free parameters, not "
            f"{len(objective.free):,}; use the method rmsprop"
        )
    # A bad validation target is refused now, before the work starts.
    validation = tuple(kind_of(each).aligned() for each in as_targets("validation", validation))
    for target in validation:
        kind_of(target).check_free(objective.closure, objective.free)
    curvature = objective.closure.curvature if flag("hold", hold) else None
    searched = HeldLoss.at_start(objective, curvature) if curvature else objective
    settings |= objective.settings | ({"hold": True} if curvature else {})
    store = Checkpoint(checkpoint, settings, objective.team, partial(_migrated, settings))

    if wrong := _wrong_derivatives(objective, objective.closure):
        raise InputError(wrong)

    objective.clear_warm_starts()
    with Progress(method, progress and objective.team.rank == 0) as line:
        steps = settings["iterations"]
        if method == "rmsprop":
            search = rmsprop(searched, steps, settings["learning_rate"], patience, store, line)
        else:
            search = gauss_newton(searched, steps, settings["pull"], store, line)
    closure, loss, messages = _conclude(objective, search, curvature is not None)
    # A wrong derivative may have been zero at the starting parameters, and show only now.
    messages += filter(None, [_wrong_derivatives(objective, closure)])
    if method == "rmsprop" and steps and np.array_equal(search.best, objective.theta0):
        search.outcome = "found nothing better than the start; try a lower learning rate"
    for message in messages:
        warnings.warn(message, AdjshockWarning, stacklevel=2)

    serial = copy.copy(objective)
    serial.team = Team()
    return Fit(
        closure.with_settings(settings | {"loss": loss, "adjshock": __version__}),
        search.best,
        loss,
        np.array(search.losses),
        search.evaluations,
        search.retreats,
        search.outcome,
        serial,
        validation,
    )


def _migrated(settings: dict[str, Any], stored: dict[str, Any]) -> dict[str, Any]:
    """Return the settings ``stored`` in a checkpoint of version 1, for a run with ``settings``.

    That version has a grid and a scheme even if no target is a profile, and it calls the default
    linear solver "splu".
    """
    unused = {"grid", "scheme"} - set(settings)
    migrated = {name: value for name, value in stored.items() if name not in unused}
    if stored.get("linear_solver") == "splu" and settings.get("linear_solver") is None:
        migrated["linear_solver"] = None
    return migrated


def _wrong_derivatives(objective: Loss, closure: Closure) -> str | None:
    """Return a message if a user's closure has wrong derivatives that this fit would use."""
    if not closure.kind.startswith("user:"):
        return None
    errors = check_closure(closure, kind_of(objective.targets[0]).typical_shock).errors
    unused = {
        f"d{flux}/d{name}"
        for flux in ("tau", "q")
        for name in set(closure.names) - set(objective.free)
    }
    # An infinite error means that the closure is not finite at a test point. That says nothing
    # about its derivatives, and the solver may never go there.
    wrong = [
        name
        for name, error in errors.items()
        if 1e-3 < error < np.inf and name not in unused and "zero" not in name
    ]
    if not wrong:
        return None
    return (
        f"the closure's {', '.join(wrong[:8])} disagree with its fluxes, so a fit cannot find the "
        "minimum; fix them with check_closure, or delete those methods to use finite differences"
    )


def _conclude(objective: Loss, search: Search, held: bool) -> tuple[Closure, float, list[str]]:
    """Return the best closure that solves from a cold start, its loss, and any warnings.

    A search may end at a fold, where the closure stops having a smooth shock, or just past one that
    its grids cannot see. The parameters are then moved back towards the start until all is well.
    """
    end = search.best
    for fraction in (0.01, 0.03, 0.1, 0.3, 1.0):
        objective.clear_warm_starts()
        with suppress(SolveError):
            closure, messages = objective.conclude(search.best, held)
            return closure, objective.value(search.best), messages
        search.best = end + fraction * (objective.theta0 - end)
        search.outcome = f"ended at a fold of the closure, and went back {fraction:.0%} of its way"
    closure, messages = objective.conclude(objective.theta0, held)
    return closure, search.losses[0], messages


def _settings(
    method: str,
    iterations: int | None,
    rate: float | None,
    patience: int | None,
    pull: float | None,
) -> dict[str, Any]:
    """Return the optimiser's checked options, with its defaults filled in."""
    steps = ITERATIONS[method] if iterations is None else integer("iterations", iterations, 0)
    settings = {"method": method, "iterations": steps}
    patience = None if patience is None else integer("patience", patience, 1)
    if method == "gauss-newton":
        if rate is not None:
            raise InputError("a learning rate is for the method rmsprop; choose it, or give none")
        return settings | {"pull": PULL if pull is None else number("pull", pull, at_least=0)}
    if pull is not None:
        raise InputError("a pull is for the method gauss-newton; choose it, or give none")
    rate = LEARNING_RATE if rate is None else number("learning_rate", rate, above=0, at_most=1e6)
    return settings | {"learning_rate": rate, "patience": patience}
