"""Solving one flow over a body, on as many cells as its accuracy needs."""

import math
import warnings
from dataclasses import replace

from ..catalogue import best_name, name_of, shipped
from ..closures.base import Closure, checked_closure
from ..closures.curvature import uncertainty_warning
from ..closures.power_law import NavierStokes
from ..equations2d.models import Model, model_for
from ..support.checks import flag, instance, number
from ..support.errors import AdjshockWarning
from ..support.progress import Progress
from .bridge import FREE, LAST_ANCHOR, anchor_of, is_thin, thinness
from .free_molecular import check_convex
from .gradients import design_gradients, tightened
from .models import body_model, scales_of
from .problem import ExternalFlow
from .restart import Options, Restart, medium_from, on_same_cells
from .result import BodyResult
from .sizing import ACCURACY, check_speed, checked_cells, grid_warning, sized_solution
from .solution import BodySolution
from .start import Report, rough_solution
from .thin import anchor_warnings, thin_result
from .uncertainty import error_bars, from_training

PERFECT = "the second-order terms are for a perfect gas, so no vibration or reactions are solved"


def solve_body(
    flow: ExternalFlow,
    closure: Closure | None = None,
    cells: tuple[int, int] | None = None,
    *,
    accuracy: float = ACCURACY,
    gradients: bool = False,
    start: BodyResult | None = None,
    progress: bool = True,
) -> BodyResult:
    """Solve for the steady supersonic flow over a blunt body. It needs no grid and no guess.

    Parameters
    ----------
    flow : ExternalFlow
    closure : Closure, optional
        By default the most accurate one for the gas, and in gas too thin for that a bridge to the
        free-molecular loads. One that you give is solved at any density. It may be a tensor
        closure, or a power law such as Navier-Stokes, which gets slip and a temperature jump.
    cells : (int, int), optional
        The cells along the forebody, and away from the wall. By default there are as many as
        ``accuracy`` needs.
    accuracy : float
        The grid's error to refine for: in each of the four loads, and the RMS error of the pressure
        and the heat flux along the wall, over their peaks. On a wall that is hardly heated, a
        cooler wall's heating stands in.
    gradients : bool
        Also find the four loads' derivatives by the shape, the stream and the wall.
    start : BodyResult, optional
        An earlier result to begin from, which saves time if its flow is near this one. After a
        small change the cells stay the same, so that the loads vary smoothly.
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
    gas, wanted = instance("flow", flow, ExternalFlow).gas, flag("gradients", gradients)
    accuracy = number("accuracy", accuracy, at_least=1e-4, at_most=0.2)
    earlier = None if start is None else instance("start", start, BodyResult).anchor
    bridged = closure is None and is_thin(flow)
    closure = shipped(best_name(gas)) if closure is None else checked_closure(closure)
    if bridged:
        check_convex(flow.body)
    solved = anchor_of(flow) if bridged else flow
    model = body_model(closure, solved)
    options = closure, checked_cells(cells, model.size), accuracy

    result, solution = None, None
    with Progress(flow.summary, progress) as line:
        if bridged and thinness(flow) >= FREE:
            pass
        elif bridged and not wanted and earlier and _serves(earlier, solved, options):
            result = earlier
        else:
            result, solution = _closure_result(solved, model, options, earlier, wanted, line.show)
        answer = thin_result(flow, result) if bridged or result is None else result
        if wanted:
            line.show("finding the gradients")
            answer = answer.replace(gradients=design_gradients(flow, solution, bridged))
    if result is not None:
        own = result.restart.warnings.values()
        for message in anchor_warnings(flow, result) if bridged else own:
            warnings.warn(message, AdjshockWarning, stacklevel=2)
    return answer.with_anchor(result)


def _serves(earlier: BodyResult, flow: ExternalFlow, options: Options) -> bool:
    """Tell whether an earlier result is that of this flow, up to round-off in its density."""
    stream = earlier.flow.freestream
    return (
        earlier.restart is not None
        and earlier.restart.options == options
        and math.isclose(stream.pressure, flow.freestream.pressure, rel_tol=1e-12)
        and earlier.flow
        == replace(flow, freestream=replace(flow.freestream, pressure=stream.pressure))
    )


def _closure_result(
    flow: ExternalFlow,
    model: Model,
    options: Options,
    earlier: BodyResult | None,
    tight: bool,
    report: Report,
) -> tuple[BodyResult, BodySolution]:
    """Return a closure's result, and the solution behind it. Gradients need that ``tight``."""
    check_speed(flow)
    (closure, cells, accuracy), restart, solution = options, earlier and earlier.restart, None
    if restart and restart.options == options and (solution := on_same_cells(flow, model, restart)):
        restart = restart._replace(fine=solution.snapshot)
    else:
        coarse = medium_from(flow, model, restart) if restart else None
        sized = sized_solution(flow, model, cells, accuracy, report, coarse)
        solution, training = sized.fine, from_training(sized.coarse)
        snapshots = solution.snapshot, sized.coarse.snapshot
        restart = Restart(
            *snapshots, options, sized.estimate, training, error_bars(sized, training), {}
        )
    solution = tightened(solution) if tight else solution
    messages = {
        "grid": grid_warning(solution, restart.estimate, accuracy),
        "closure": model.caveat,
        "perfect": PERFECT if flow.gas.mixture and not model.unknowns.carried else None,
        "suction": suction_warning(solution),
        "range": rarefaction_warning(flow) or uncertainty_warning(restart.training),
        "gas": model.closure.extrapolation_at_walls(flow.gas),
    }
    result = solution.result(
        {"estimated_error": restart.estimate},
        method=name_of(closure, flow.gas),
        uncertainty=restart.uncertainty,
        restart=restart._replace(warnings={kind: text for kind, text in messages.items() if text}),
    )
    return result, solution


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
    if thinness(flow) <= LAST_ANCHOR * (1 + 1e-9):
        return None
    return (
        f"at a Knudsen number of {flow.knudsen:.2g} many molecules reach the body without a "
        "collision, and no closure holds; leave the closure out, to get the bridge"
        " to free-molecular flow"
    )
