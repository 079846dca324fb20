"""The a posteriori loss: each target's flow is solved, and the solution is compared with it."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from numpy.typing import ArrayLike

from ..closures.base import Closure
from ..numerics.linear import LINEAR_SOLVERS
from ..shock.grid import Grid
from ..support.checks import choice
from ..support.errors import InputError
from ..targets.kind import Misfit
from ..targets.registry import KINDS, Target, as_targets, kind_of
from ..tube.sizing import ACCURACY
from .loss import Loss

SCALES = ("jump", "upstream")


class Objective(Loss):
    """The misfit of solved flows to targets, as a function of a closure's parameters.

    The loss of a profile is half the integral, over x in upstream mean free paths, of the
    squared scaled errors of whichever of rho, u and T it has. The integral runs over the target's
    points that lie on the grid. The loss of any other target is half the mean of its squared scaled
    errors, times 27.3, which is the length of the paper's grid in mean free paths. So errors of the
    same size cost about the same in every kind of target. The total is the weighted mean over the
    targets.

    Parameters
    ----------
    targets : a target, or a sequence with any mix of them
        A profile whose density midpoint is clearly not at x = 0 is moved there.
    closure : Closure
        The starting point.
    free : sequence of str, optional
        The parameters to vary, in theta's order. By default the paper's eight for a power law,
        and ``"all"`` for any other closure.
    weights : sequence of float, optional
        One for each target. The paper calls them chi.
    grid : Grid, optional
        One grid for all profiles. By default each gets its own, which then stays fixed.
    scheme : {"central", "roe"}
        The discretisation for profiles.
    scale : {"jump", "upstream"}
        Divide each field's error by its jump, or by its upstream value as the paper does. For a
        history these are the field's range, and the reference state with its speed of sound.
        Channels and bodies always use the scales of their errors in the report.
    cells, accuracy : optional
        For histories, as in `simulate`. Each gets its cells and steps from the starting closure,
        and they then stay fixed.
    linear_solver : {"splu", "banded"}, optional
        By default SciPy's sparse LU for steady flows, and our band LU for histories.
    comm : mpi4py communicator, optional
        Spreads the targets over ranks. All ranks must then make the same calls.
    **options
        ``channel_cells`` and ``body_cells`` set the cells of every channel and of every body. By
        default each gets those that `solve_channel` or `solve_body` would choose.
    """

    unfitted = ("tau", "q")

    def __init__(
        self,
        targets: Target | Iterable[Target],
        closure: Closure,
        free: Iterable[str] | None = None,
        weights: ArrayLike | None = None,
        grid: Grid | None = None,
        scheme: str = "central",
        scale: str = "jump",
        *,
        cells: int | None = None,
        accuracy: float = ACCURACY,
        linear_solver: str | None = None,
        comm: Any = None,
        **options: Any,
    ) -> None:
        targets = as_targets("targets", targets)
        given = {"grid": grid, "scheme": scheme, "cells": cells, "accuracy": accuracy, **options}
        if linear_solver:
            choice("linear solver", linear_solver, LINEAR_SOLVERS)
        common = {"scale": choice("scale", scale, SCALES), "linear_solver": linear_solver}
        self.options = _kinds_options(given, targets, closure) | common
        super().__init__(targets, closure, free, weights, comm)

    @property
    def settings(self) -> dict[str, Any]:
        used = [name for target in self.targets for name in kind_of(target).defaults]
        options = {name: self.options[name] for name in (*used, "scale", "linear_solver")}
        if options.get("grid"):
            options["grid"] = asdict(options["grid"])
        return super().settings | options

    def _make_misfit(self, target: Target) -> Misfit:
        return kind_of(target).misfit(self.closure, self.options)


def _kinds_options(
    given: dict[str, Any], targets: tuple[Target, ...], closure: Closure
) -> dict[str, Any]:
    """Return the options of all kinds, checked. Refuse any that no target would use."""
    options: dict[str, Any] = {}
    used = {name for target in targets for name in kind_of(target).defaults}
    for kind in KINDS:
        checked = kind.checked_options({**kind.defaults, **given}, closure)
        # An accuracy is let through, so that one call can serve any set of targets.
        changed = [k for k, v in kind.defaults.items() if checked[k] != v and k != "accuracy"]
        if targets and (unused := [name for name in changed if name not in used]):
            raise InputError(
                f"{unused[0]} is for {kind.plural}, and no target is one; leave it out"
            )
        options |= checked
    if unknown := set(given) - set(options):
        raise TypeError(f"Objective() got an unexpected keyword argument {min(unknown)!r}")
    return options
