"""Solving one flow over a body, on as many cells as its accuracy needs."""

import warnings

from ..catalogue import best_name, name_of, shipped
from ..closures.base import Closure, checked_closure
from ..closures.curvature import uncertainty_warning
from ..closures.power_law import NavierStokes
from ..equations2d.models import model_for
from ..support.checks import instance, number
from ..support.errors import AdjshockWarning
from ..support.progress import Progress
from .models import body_model, scales_of
from .problem import ExternalFlow
from .result import BodyResult
from .sizing import ACCURACY, check_speed, checked_cells, grid_warning, sized_solution
from .solution import BodySolution
from .start import rough_solution
from .uncertainty import error_bars, from_training

LARGEST_KNUDSEN = 0.3
PERFECT = "the second-order terms are for a perfect gas, so no vibration or reactions are solved"


def solve_body(
    flow: ExternalFlow,
    closure: Closure | None = None,
    cells: tuple[int, int] | None = None,
    *,
    accuracy: float = ACCURACY,
    progress: bool = True,
) -> BodyResult:
    """Solve for the steady supersonic flow over a blunt forebody. It needs no grid and no guess.

    Parameters
    ----------
    flow : ExternalFlow
    closure : Closure, optional
        By default the most accurate one for the gas. It may be any `TensorMomentClosure`, or a
        power law such as Navier-Stokes, which gets slip and a temperature jump.
    cells : (int, int), optional
        The cells along the forebody, and away from the wall. By default there are as many as
        ``accuracy`` needs.
    accuracy : float
        The grid's error to refine for: in each of the four loads, and the RMS error of the pressure
        and the heat flux along the wall, over their peaks. On a wall that is hardly heated, a
        cooler wall's heating stands in.
    progress : bool
        Show a progress line if standard error is a terminal.

    Returns
    -------
    BodyResult
        The four loads with their error bars, the loads along the wall, and the flow field.

    Raises
    ------
    SolveError
        If no steady flow is found. It says where and why.

    Warns
    -----
    AdjshockWarning
        If ``accuracy`` is out of reach, if the gas is too rarefied for any closure, or if the
        closure's training leaves a load uncertain by over 5 %.
    """
    gas = instance("flow", flow, ExternalFlow).gas
    closure = shipped(best_name(gas)) if closure is None else checked_closure(closure)
    model = body_model(closure, flow)
    cells = checked_cells(cells, model.size)
    accuracy = number("accuracy", accuracy, at_least=1e-4, at_most=0.2)
    with Progress(flow.summary, progress) as line:
        sized = sized_solution(flow, model, cells, accuracy, line.show)
    solution, training = sized.fine, from_training(sized.coarse)
    messages = [
        grid_warning(solution, sized.estimate, accuracy),
        model.caveat,
        PERFECT if gas.mixture and not model.unknowns.carried else None,
        suction_warning(solution),
        rarefaction_warning(flow) or uncertainty_warning(training),
        model.closure.extrapolation_at_walls(gas),
    ]
    for message in filter(None, messages):
        warnings.warn(message, AdjshockWarning, stacklevel=2)
    return solution.result(
        {"estimated_error": sized.estimate},
        method=name_of(closure, gas),
        uncertainty=error_bars(sized, training),
    )


def rough_result(flow: ExternalFlow) -> BodyResult:
    """Return Navier-Stokes in a perfect gas on a coarse grid, to check data against."""
    check_speed(flow)
    return rough_solution(flow, model_for(NavierStokes(), scales_of(flow.freestream).gas))[
        0
    ].result({})


def suction_warning(solution: BodySolution) -> str | None:
    """Return a warning if the closure gives the wall a negative pressure, as no gas can."""
    s = solution.loads.points
    pressure = solution.along_wall("pressure", s)
    if pressure.min() >= -1e-3 * pressure.max():
        return None
    return (
        f"the closure fails from s = {s[pressure < 0][0]:.3g} m on, where the gas is so thin that "
        "it gives the wall a negative pressure; the surface has 0 there"
    )


def rarefaction_warning(flow: ExternalFlow) -> str | None:
    """Return a warning if the mean free path is too long for any closure."""
    if flow.knudsen <= LARGEST_KNUDSEN:
        return None
    return (
        f"at a Knudsen number of {flow.knudsen:.2g} many molecules reach the body without a "
        "collision, and no closure holds; check the result with DSMC"
    )
