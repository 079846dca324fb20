"""The profile of a steady shock as a calibration target."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, ClassVar

import numpy as np

from ..closures.base import Closure
from ..io.shock_checks import contradicts_shock
from ..numerics.smoothing import rough_crossing
from ..physics.fields import PRIMITIVES
from ..shock.errors import ERROR_COLUMNS, field_errors, with_mean
from ..shock.grid import Grid
from ..shock.metrics import centred
from ..shock.problem import Shock
from ..shock.profile import Profile
from ..shock.sizing import solve_on_default_grid
from ..shock.solve import solve
from ..shock.start import check_scheme, system_for
from ..support import limits
from ..support.checks import instance
from ..support.errors import InputError
from .kind import Options, TargetKind, data_digest
from .shock_misfit import ShockMisfit


class ProfileKind(TargetKind[Profile]):
    """A `Profile`, which is compared with `solve` after both are centred on the same point."""

    target_type = Profile
    plural = "profiles"
    defaults: ClassVar[Options] = {"grid": None, "scheme": "central"}
    error_columns = ERROR_COLUMNS
    error_definition = (
        "In a shock they are relative to the jump for rho, u and T, whose mean is the profile "
        "error, and to the peak for stress tau and heat flux q."
    )
    advice_if_alone = (
        "a closure fitted to one shock, above all to its density alone, may be worse than the "
        "start at other Mach numbers; validate it, free fewer parameters or raise the "
        "regularisation (pull)"
    )

    @classmethod
    def checked_options(cls, options: Options, closure: Closure) -> dict[str, Any]:
        grid = None if options["grid"] is None else instance("grid", options["grid"], Grid)
        return {"grid": grid, "scheme": check_scheme(closure, options["scheme"])}

    def misfit(self, closure: Closure, options: Options) -> ShockMisfit:
        if not any(name in self.target.fields for name in PRIMITIVES):
            raise InputError(
                f"{self.target} has none of rho, u and T; fit it with AprioriObjective"
            )
        target, scheme = self.aligned(), options["scheme"]
        solver = options["linear_solver"] or "splu"
        grid = options["grid"] or _default_grid(target, closure, scheme, solver)
        system = system_for(closure, target.shock, grid, scheme, solver)
        return ShockMisfit(system, target, options["scale"])

    def predict(self, closure: Closure, options: Options) -> Profile:
        grid, scheme, solver = options["grid"], options["scheme"], options["linear_solver"]
        return solve(self.target.shock, closure, grid, scheme, linear_solver=solver or "splu")

    def fingerprint(self) -> dict[str, Any]:
        target = self.target
        data = data_digest([target.x, *target.fields.values()])
        return {"label": target.label, "shock": asdict(target.shock), "data": data}

    def data_warnings(self, earlier: Sequence[Any]) -> list[str]:
        target, messages = self.target, []
        if contradicts_shock(target):
            messages.append(
                f"{target} does not have the end states or the thickness of its shock; check the "
                "Mach number, the gas, the upstream state and that all units are SI"
            )
        for other in earlier:
            same_shock = isinstance(other, Profile) and other.shock == target.shock
            if same_shock and not set(other.fields) & set(target.fields):
                messages.append(
                    f"{other.label or other} and {target.label or target} hold different fields at "
                    "one Mach number, and each is centred alone; if they show one shock, join "
                    "their files: with the command's --join, or as a list for read_profile"
                )
        return messages

    @property
    def name(self) -> str:
        return self.target.title

    @property
    def conditions(self) -> str:
        shock = self.target.shock
        return f"upstream {shock.pressure:g} Pa, {shock.temperature:g} K; {shock.gas.summary}"

    def aligned(self) -> Profile:
        return centred(self.target)

    def errors(self, prediction: Profile) -> dict[str, float]:
        return with_mean(field_errors(prediction, self.target))

    @property
    def steady_shock(self) -> Shock:
        return self.target.shock

    def draw(
        self, row: Sequence[Any], panels: Sequence[str], before: Any, after: Any, x_unit: str
    ) -> None:
        from ..plots.profiles import draw_profile_fit  # matplotlib is optional

        draw_profile_fit(row, panels, self.target, before, after, x_unit)


def _default_grid(target: Profile, closure: Closure, scheme: str, linear_solver: str) -> Grid:
    """Extend the starting closure's default grid over the target, since the shock may widen."""
    solution = solve_on_default_grid(target.shock, closure, scheme, linear_solver, coarsest=64)
    grid = solution.system.grid
    step = target.step(next(name for name in PRIMITIVES if name in target.fields))
    width = np.ptp([rough_crossing(*step, level) for level in (0.25, 0.75)])
    # Data may run far into the uniform flow on both sides, where cells would be wasted.
    reach = max(3 * (grid.stop - grid.start), 12 * width)
    start = min(1.25 * grid.start, max(target.x[0] - grid.spacing, -reach))
    stop = max(1.25 * grid.stop, min(target.x[-1] + grid.spacing, reach))
    return Grid(start, stop, min(math.ceil((stop - start) / grid.spacing), limits.CELLS))
