"""A target beside the solutions of its flow before and after a fit."""

import warnings
from dataclasses import dataclass
from typing import Any

from ..closures.base import Closure
from ..support.errors import AdjshockWarning, IllPosedError, InputError, SolveError
from ..targets.kind import TargetKind
from ..targets.registry import Target, kind_of
from .loss import Loss


@dataclass(frozen=True, repr=False)
class Comparison:
    """A target, and its flow solved with the starting and with the fitted closure.

    A solution is None where the solve failed. ``notes`` holds the solves' errors and warnings, and
    ``failure`` says in one word why there is no solution after the fit.
    """

    target: Target
    before: Any
    after: Any
    notes: list[str]
    failure: str = ""

    @property
    def kind(self) -> TargetKind[Any]:
        """The target, wrapped in its kind."""
        return kind_of(self.target)

    @property
    def name(self) -> str:
        """The target, in a few words."""
        return self.kind.name

    def __repr__(self) -> str:
        return f"<Comparison: {self.name}>"

    def errors(self) -> list[dict[str, float]]:
        """Return the errors of each field, and their ``mean``, before and after the fit."""
        return [self.kind.errors(each) if each else {} for each in (self.before, self.after)]


def compare(objective: Loss, fitted: Closure, target: Target) -> Comparison:
    """Solve a target's flow with both closures, and keep any errors and warnings as notes."""
    notes: list[str] = []
    failures: dict[str, str] = {}

    def attempt(stage: str, closure: Closure) -> Any:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AdjshockWarning)
            try:
                solution = objective.predict(closure, target)
            except (SolveError, InputError) as error:  # the second if it refuses this flow
                notes.append(f"{stage} the fit, {error}")
                failures[stage] = "ill-posed" if isinstance(error, IllPosedError) else "fails"
                return None
        notes.extend(f"{stage} the fit, {warning.message}" for warning in caught)
        return solution

    before, after = attempt("before", objective.closure), attempt("after", fitted)
    return Comparison(kind_of(target).aligned(), before, after, notes, failures.get("after", ""))
