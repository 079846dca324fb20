"""Train the paper's models, then evaluate them and the published ones against DSMC.

An a priori model is fitted to DSMC's stress and heat flux, without solving for the flow. An a
posteriori model is fitted so that the solved rho, u and T match DSMC's.
"""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from ...calibration.fit import Fit, calibrate
from ...calibration.loss import Loss
from ...calibration.objective import Objective
from ...closures.base import Closure
from ...io.stored.bundled import argon_dsmc
from ...shock.errors import density_error, field_errors, mean_error
from ...shock.grid import PAPER_GRID, Grid
from ...shock.metrics import local_knudsen, shock_metrics
from ...shock.profile import Profile
from ...shock.solve import solve
from ...stability.check import check_stability
from ...support.errors import AdjshockWarning, SolveError
from ...support.progress import Progress
from ...support.team import Team
from ..presets import PRESETS
from .apriori import AprioriObjective

MACH_NUMBERS = (1.1, 2, 3, 4, 5, 6, 7, 8, 9, 10)
STABILITY_MACH_NUMBERS = (2, 5, 8, 10)  # where stability in time is checked
WIDE_GRID = Grid(-0.09, 0.09, 1536)  # the paper's spacing, for shocks that its grid cuts off


class Model(NamedTuple):
    """How one of the paper's models is trained. A priori models start from PP18."""

    slug: str  # the model's name in file names and presets
    machs: tuple[int, ...]  # the Mach numbers at which it is trained
    learning_rate: float
    start: str = "PP18"  # the name of the model that training starts from
    weights: tuple[int, ...] | None = None  # of each Mach number in the loss

    @property
    def a_priori(self) -> bool:
        """Whether it is fitted to stress and heat flux."""
        return self.slug.startswith("a-priori")


# The paper gives 0.4 for the last two learning rates. RMSprop's first step would then move every
# exponent by 4, and the solve would fail.
MODELS = {
    **{f"a priori M{m}": Model(f"a-priori-m{m}", (m,), 8e-3) for m in (2, 5, 8)},
    "M5 base": Model("m5-base", (5,), 8e-3),
    "M5": Model("m5", (5,), 2e-3, "M5 base"),
    "M8": Model("m8", (8,), 2e-3, "M5 base"),
    "M258 (1,1,1)": Model("m258-111", (2, 5, 8), 2e-3, "M5 base", (1, 1, 1)),
    "M258 (3,1,1)": Model("m258-311", (2, 5, 8), 4e-3, "M5 base", (3, 1, 1)),
    "M258 (7,2,1)": Model("m258-721", (2, 5, 8), 4e-3, "M5 base", (7, 2, 1)),
}
BASELINES = {"Navier-Stokes": PRESETS["navier-stokes"], "PP18": PRESETS["pp18"]}
PUBLISHED = {
    name: PRESETS[f"km-{m.slug}"] for name, m in MODELS.items() if f"km-{m.slug}" in PRESETS
}


class Result(NamedTuple):
    """One closure's result at one Mach number. If the solve fails, ``note`` says why."""

    profile: Profile | None
    numbers: dict[str, float]  # errors and shape metrics, by their column in results.csv
    note: str = ""
    stability: str = ""  # the verdict of `check_stability`, where it was run


@dataclass(frozen=True)
class Study:
    """The fits by model, and the results by (model, source) and Mach number.

    The source is ``ours``, ``published`` or, for the model ``DSMC``, ``target``.
    """

    fits: dict[str, Fit]
    closures: dict[tuple[str, str], Closure]
    results: dict[tuple[str, str], dict[float, Result]]


def run_study(team: Team, iterations: int | None = None) -> Study:
    """Run the study. If ``iterations`` is given, no training run takes more steps than that."""
    targets = {mach: argon_dsmc(mach) for mach in MACH_NUMBERS}
    fits: dict[str, Fit] = {}
    with Progress("study", team.rank == 0) as progress:
        for name, model in MODELS.items():
            progress.show(f"training {name}")
            start = BASELINES.get(model.start) or fits[model.start].closure
            fits[name] = _train(model, start, [targets[m] for m in model.machs], team, iterations)

        closures: dict[tuple[str, str], Closure] = {
            **{(name, "published"): closure for name, closure in (BASELINES | PUBLISHED).items()},
            **{(name, "ours"): fit.closure for name, fit in fits.items()},
        }
        results = {
            ("DSMC", "target"): {m: Result(t, _shape_metrics(t)) for m, t in targets.items()}
        }
        for key, closure in closures.items():
            progress.show(f"evaluating {key[0]}")
            by_mach = team.map(partial(_evaluate_with_stability, closure, targets), len(targets))
            results[key] = dict(zip(MACH_NUMBERS, by_mach, strict=True))
    return Study(fits, closures, results)


def _train(
    model: Model, start: Closure, targets: list[Profile], team: Team, max_steps: int | None
) -> Fit:
    """Train one model by RMSprop, with the paper's loss, grid and scheme."""
    objective: Loss
    if model.a_priori:
        objective, steps = AprioriObjective(targets, start, comm=team.comm), 2500
    else:
        setup = (model.weights, PAPER_GRID, "roe", "upstream")
        objective, steps = Objective(targets, start, None, *setup, comm=team.comm), 1200
    return calibrate(
        objective,
        "rmsprop",
        iterations=steps if max_steps is None else min(steps, max_steps),
        learning_rate=model.learning_rate,
        patience=None if model.a_priori else 100,
        progress=False,
    )


def _evaluate_with_stability(closure: Closure, targets: dict[float, Profile], index: int) -> Result:
    """Evaluate a closure at one of the `MACH_NUMBERS`, and at some also check its stability."""
    target = targets[MACH_NUMBERS[index]]
    result = _evaluate(closure, target)
    if target.shock.mach not in STABILITY_MACH_NUMBERS:
        return result
    try:
        check = check_stability(closure, target.shock)
    except SolveError:
        return result._replace(stability="no shock")
    rates = {"least_diffusivity": check.least_diffusivity, "growth_rate": check.growth_rate}
    return result._replace(numbers=result.numbers | rates, stability=check.verdict)


def _evaluate(closure: Closure, target: Profile) -> Result:
    """Compare a closure's shock with the target, on the wide grid if the paper's gets a warning."""
    note = ""
    for grid in (PAPER_GRID, WIDE_GRID):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AdjshockWarning)
            try:
                profile = solve(target.shock, closure, grid, "roe")
            except SolveError as error:
                return Result(None, {}, str(error))
        if not caught:
            break
        note = str(caught[0].message) if grid is WIDE_GRID else "solved on the wide grid"
    errors = field_errors(profile, target)
    numbers = {
        "profile_error": mean_error(errors) or 0.0,
        "l2_density_error": density_error(profile, target),
        **{f"{name}_error": error for name, error in errors.items()},
    }
    return Result(profile, numbers | _shape_metrics(profile), note)


def _shape_metrics(profile: Profile) -> dict[str, float]:
    return vars(shock_metrics(profile)) | {"peak_knudsen": float(local_knudsen(profile).max())}
