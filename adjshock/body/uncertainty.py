"""The error bar of each load on a body: one standard deviation from DSMC, over the load.

Four independent parts make it up: what the closure's training leaves open, the grid's error, the
unknown pressure on the base, and a floor for what no weights can mend.
"""

import math

from .sizing import Sized, load_differences, load_scales, richardson_divisor
from .solution import BodySolution
from .surface import TOTALS

# With these, most errors of bodies that were left out of a training lie within two error bars.
FLOORS = dict(zip(TOTALS, (0.005, 0.007, 0.009, 0.013), strict=True))
BASE_PRESSURE = 0.5  # its standard deviation about zero, over the free stream's pressure
ADJOINT_ACCURACY = 0.1


def from_training(solution: BodySolution) -> dict[str, float]:
    """Return each load's standard deviation from the weights' covariance, over its `load_scales`.

    It is empty for a closure that has no curvature.
    """
    model = solution.model
    if model.closure.curvature is None:
        return {}
    weights = solution.loads.totals(solution.loads.peak(solution.outputs.fluxes))
    gradients = solution.gradients(solution.adjoints(weights, ADJOINT_ACCURACY), weights)
    return {
        name: model.closure.curvature.deviation(gradient) / scale
        if name == "drag" or solution.loads.is_heated
        else 0.0
        for (name, scale), gradient in zip(load_scales(solution).items(), gradients, strict=True)
    }


def error_bars(sized: Sized, training: dict[str, float]) -> dict[str, float | None]:
    """Return each load's error bar, given `from_training`, or None if there is no basis for one."""
    if not training:
        return dict.fromkeys(TOTALS)
    (fine, coarse, _), flow = sized, sized.fine.system.flow
    differences, richardson = load_differences(coarse, fine), richardson_divisor(coarse, fine)
    bars: dict[str, float | None] = {}
    for name, scale in load_scales(fine).items():
        difference = differences[name]
        # Two grids that are much alike say nothing of their error, which is then about 1.5 %.
        grid = difference / richardson if richardson > 0.4 else math.hypot(difference, 0.015)
        base = BASE_PRESSURE * flow.freestream.pressure * flow.body.frontal_area / scale
        deviation = scale * math.hypot(training[name], grid, FLOORS[name], base * (name == "drag"))
        is_exact = name != "drag" and not fine.loads.is_heated
        bars[name] = 0.0 if is_exact else deviation / abs(fine.totals[name])
    return bars
