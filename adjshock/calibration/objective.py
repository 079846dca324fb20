"""The a posteriori loss: the misfit of the solved flows."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import asdict
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..closures.base import Closure
from ..numerics.linear import LINEAR_SOLVERS
from ..physics.fields import PRIMITIVES
from ..physics.history import History
from ..physics.metrics import centred
from ..physics.profile import Profile
from ..physics.smoothing import rough_crossing
from ..shock.choice import check_scheme, system_for
from ..shock.grid import Grid
from ..shock.sizing import solve_on_default_grid
from ..shock.solve import solve
from ..support import limits
from ..support.checks import choice, instance, integer
from ..support.errors import AdjshockWarning, InputError, SolveError
from ..tube import sizing
from ..tube.march import COURANT
from ..tube.simulate import simulate, sized_run
from .history_misfit import HistoryMisfit
from .loss import Loss, Misfit, Target
from .shock_misfit import ShockMisfit

SCALES = ("jump", "upstream")


class Objective(Loss):
    """The misfit of solved flows to profiles and histories, as a function of closure parameters.

    The loss of a profile is half the integral, over x in upstream mean free paths, of the
    squared scaled errors of whichever of rho, u and T it has. The integral runs over the target's
    points that lie on the grid. The loss of a history is half the mean of the same, over its bins
    and times, times 27.3 mean free paths. So a flow error and a profile error of one size weigh
    alike. The total is the mean over targets, weighted by chi.

    Parameters
    ----------
    targets : Profile or History, or a sequence with any mix of them
        A profile whose density midpoint is clearly not at x = 0 is moved there.
    closure : Closure
        The starting point.
    free : sequence of str, optional
        The parameters to vary, in theta's order. By default the paper's eight for a power law,
        and ``"all"`` for any other closure.
    weights : sequence of float, optional
        The paper's chi, one for each target.
    grid : Grid, optional
        One grid for all profiles. By default each gets its own, which then stays fixed.
    scheme : {"central", "roe"}
        For profiles.
    scale : {"jump", "upstream"}
        Divide each field's error by its jump, or by its upstream value as the paper does. For a
        history these are the field's range, and the reference state with its speed of sound.
    cells, accuracy : optional
        For histories, as in `simulate`. Each gets its cells and steps from the starting closure,
        and they then stay fixed.
    linear_solver : {"splu", "banded"}, optional
        By default the first for profiles, and the second for histories.
    comm : mpi4py communicator, optional
        Spreads the targets over ranks. All ranks must then make the same calls.
    """

    fitted_fields = PRIMITIVES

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
        accuracy: float = sizing.ACCURACY,
        linear_solver: str | None = None,
        comm: Any = None,
    ) -> None:
        self.grid = None if grid is None else instance("grid", grid, Grid)
        self.scheme = check_scheme(closure, scheme)
        self.scale = choice("scale", scale, SCALES)
        self.cells = None if cells is None else integer("cells", cells, 4, limits.CELLS)
        self.accuracy = sizing.checked_accuracy(accuracy)
        self.linear_solver = choice("linear solver", linear_solver or "splu", LINEAR_SOLVERS)
        self._in_time = linear_solver or "banded"
        super().__init__(targets, closure, free, weights, comm)
        timed = [target for target in self.targets if isinstance(target, History)]
        if cells is not None and not timed:
            raise InputError("cells is for histories, and no target is one; give profiles a grid")
        if (grid or scheme != "central") and len(timed) == len(self.targets):
            raise InputError("grid and scheme are for profiles, and no target is one; give cells")
        steady = [target for target in self.targets if isinstance(target, Profile)]
        for one, other in combinations(steady, 2):
            if one.shock == other.shock and not set(one.fields) & set(other.fields):
                message = (
                    f"{one.label or one} and {other.label or other} hold different fields at one "
                    "Mach number, and each is centred alone; if they show one shock, join "
                    "their files: with the command's --join, or as a list for read_profile"
                )
                warnings.warn(message, AdjshockWarning, stacklevel=2)
        for target in timed:
            paths = target.widths.max() / target.tube.mean_free_path
            if paths > 4 and target.x.size < 12:
                message = (
                    f"the few points of {target.label or target} are taken for bins up to "
                    f"{paths:.2g} mean free paths wide; if they are probes, give them widths of 0"
                )
                warnings.warn(message, AdjshockWarning, stacklevel=2)

    def predict(self, closure: Closure, target: Target) -> Target:
        if isinstance(target, History):
            options: dict[str, Any] = {"accuracy": self.accuracy, "linear_solver": self._in_time}
            return simulate(target.tube, closure, target.t, self.cells, **options)
        return solve(
            target.shock, closure, self.grid, self.scheme, linear_solver=self.linear_solver
        )

    @property
    def settings(self) -> dict[str, Any]:
        timed = any(isinstance(target, History) for target in self.targets)
        in_time = {"cells": self.cells, "accuracy": self.accuracy} if timed else {}
        return (
            super().settings
            | in_time
            | {
                "grid": None if self.grid is None else asdict(self.grid),
                "scheme": self.scheme,
                "scale": self.scale,
                "linear_solver": self.linear_solver,
            }
        )

    def _make_term(self, target: Target) -> Misfit:
        if isinstance(target, History):
            return self._history_term(target)
        if not any(name in target.fields for name in PRIMITIVES):
            raise InputError(f"{target} has none of rho, u and T; fit it with AprioriObjective")
        target = centred(target)
        grid = self.grid or self._default_grid(target)
        system = system_for(self.closure, target.shock, grid, self.scheme, self.linear_solver)
        return ShockMisfit(system, target, self.scale)

    def _history_term(self, target: History) -> Misfit:
        options = (self.cells, self.accuracy, COURANT, self._in_time)
        try:
            run, estimate = sized_run(target.tube, self.closure, target.t, *options)
        except SolveError as error:
            raise type(error)(f"at the start, in {target.label or target}: {error}") from None
        complaint = sizing.grid_warning(run.history, estimate, self.accuracy)
        return HistoryMisfit(target, run, complaint, self.scale, self._in_time)

    def _default_grid(self, target: Profile) -> Grid:
        """Extend the starting closure's own grid over the target, where the shock may grow."""
        arguments = (target.shock, self.closure, self.scheme, self.linear_solver)
        own = solve_on_default_grid(*arguments, coarsest=64).system.grid
        step = target.step(next(name for name in PRIMITIVES if name in target.fields))
        width = np.ptp([rough_crossing(*step, level) for level in (0.25, 0.75)])
        reach = max(3 * (own.stop - own.start), 12 * width)  # data may run far into the plateaus
        start = min(1.25 * own.start, max(target.x[0] - own.spacing, -reach))
        stop = max(1.25 * own.stop, min(target.x[-1] + own.spacing, reach))
        return Grid(start, stop, min(math.ceil((stop - start) / own.spacing), limits.CELLS))
