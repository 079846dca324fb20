"""Choosing the cells of a flow over a body: as many as its loads and its surface need."""

import math
from typing import NamedTuple

import numpy as np

from ..equations2d.models import Model
from ..numerics.refinement import refined
from ..support import limits
from ..support.checks import integer
from ..support.errors import InputError, SolveError
from .grid import usual_cells
from .loads import SURFACE_POINTS
from .march import STEPS
from .problem import ExternalFlow
from .solution import BodySolution
from .start import MEDIUM, Report, medium_solution, solved_on
from .surface import area_weights

ACCURACY = 0.01
MARGIN = 0.9  # the fraction of the accuracy that the estimated error may take
TOLERANCE = 9e-3  # of the last step of Newton's method, which leaves about its square
WORK = 2e7  # that a refinement may take, in steps times cells times the cost of a cell
SPIKE = 0.2  # the least error of a peak, over its height above the heating a cell away
FASTEST = 9000.0  # m/s, in nitrogen and air
LOWEST_MACH = 1.4  # below this, the subsonic gas behind the shock often reaches the outflow


class Sized(NamedTuple):
    """A solution, and a cheaper one that it can be compared with."""

    fine: BodySolution
    coarse: BodySolution
    estimate: float | None  # of the grid's error; None if the cells were given


def checked_cells(cells: object, size: int, name: str = "cells") -> tuple[int, int] | None:
    """Return cells that the solver can use with ``size`` unknowns in each, or None."""
    if cells is None:
        return None
    if not isinstance(cells, tuple | list | np.ndarray) or np.shape(cells) != (2,):
        raise InputError(
            f"{name} must be two numbers, along the wall and away from it, not {cells!r}"
        )
    along = integer(f"{name} along the wall", cells[0], 4, limits.CELLS)
    away = integer(f"{name} away from the wall", cells[1], 10, limits.CELLS)
    if (needed := memory((along, away), size)) > limits.BODY_BYTES:
        raise InputError(
            f"{along:,} by {away:,} cells may need {needed / 2**30:.3g} GiB, beyond the limit of "
            f"{limits.BODY_BYTES / 2**30:g} GiB; use fewer {name}"
        )
    return along, away


def memory(cells: tuple[int, int], size: int) -> float:
    """Estimate the bytes of a solve that falls back on the whole LU. Others take a third."""
    count = 1.1 * cells[0] * cells[1]
    return count * (size * size * (650 + 45 * math.log2(min(cells))) + 6000)


def check_speed(flow: ExternalFlow) -> None:
    """Refuse a stream that is too slow, or too fast for a gas without ions."""
    if flow.gas.mixture and flow.freestream.speed > FASTEST * (1 + 1e-9):
        raise InputError(
            f"at {flow.freestream.speed:,.0f} m/s the {flow.gas.name} behind the shock ionises and "
            f"radiates, which is not modelled; the highest speed solved is {FASTEST:,.0f} m/s"
        )
    if flow.freestream.mach < LOWEST_MACH * (1 - 1e-9):
        raise InputError(
            f"the lowest Mach number that is solved is {LOWEST_MACH:g}, and the stream's is "
            f"{flow.freestream.mach:.3g}: so slow a flow depends on the wake, which is not solved"
        )


def sized_solution(
    flow: ExternalFlow,
    model: Model,
    cells: tuple[int, int] | None,
    accuracy: float = ACCURACY,
    report: Report = lambda text: None,
    coarse: BodySolution | None = None,
) -> Sized:
    """Return the solution on the given cells, or else on refined ones.

    ``coarse`` is the `medium_solution`, if that is known.
    """
    check_speed(flow)
    try:
        report("finding the shock")
        coarse = coarse or medium_solution(flow, model)
        if cells is None:
            return _refined(coarse, accuracy, report)
        report(f"solving on {cells[0]} by {cells[1]} cells")
        return Sized(
            solved_on(coarse.system.grid.layout, cells, model, coarse, TOLERANCE), coarse, None
        )
    except SolveError as error:
        raise SolveError(
            f"no steady flow was found for the {flow.summary}: {error}. {model.remedy}"
        ) from None
    except MemoryError:
        raise SolveError(
            f"there is not enough memory for the {flow.summary}; use fewer cells, or ask for less "
            "accuracy"
        ) from None


def _refined(coarse: BodySolution, accuracy: float, report: Report) -> Sized:
    """Refine in both directions until Richardson's estimate of the error is small enough."""
    model, (body, layout) = coarse.model, coarse.system.grid[:2]

    def solve(fineness: float, near: BodySolution) -> BodySolution:
        cells = usual_cells(body, layout, fineness)
        report(f"solving on {cells[0]} by {cells[1]} cells")
        if near is coarse:
            return solved_on(layout, cells, model, near, TOLERANCE)
        near.free_matrices()
        # A refinement starts close to its solution, so one that takes long is given up.
        steps = round(WORK / (math.prod(cells) * (model.size**2 + 50)))
        tolerance = min(TOLERANCE, MARGIN * accuracy)
        return solved_on(layout, cells, model, near, tolerance, min(max(steps, 20), STEPS))

    def next_fineness(fineness: float, error: float) -> float | None:
        if error <= MARGIN * accuracy:
            return None
        # The error often falls faster than the second order that its estimate assumes, so the grid
        # grows by less than the root. If that is too little, it grows again.
        wanted = min(max((error / (0.8 * MARGIN * accuracy)) ** 0.38, 1.3), 2)
        # The automatic grid keeps within a smaller limit than one that is asked for.
        for growth in np.arange(wanted, 1.2, -0.05):
            cells = usual_cells(body, layout, fineness * growth)
            if memory(cells, model.size) <= limits.AUTOMATIC_BODY_BYTES:
                return fineness * growth
        return None

    sized = None
    try:
        for fine, estimate in refined(coarse, (MEDIUM, 1.0), solve, _distance, next_fineness):
            sized = Sized(fine, coarse, estimate)
    except SolveError:
        # The moment equations are well-posed, so the last solution stands, with its own error.
        # Second-order terms may not be, and then no grid's solution means anything.
        if not (sized and model.unknowns.has_moments):
            raise
    assert sized is not None
    return sized


def _distance(coarse: BodySolution, fine: BodySolution) -> float:
    """Return the largest relative difference in any of the four loads, or along the wall.

    Along the wall it is the RMS difference in the pressure or in the heat flux, over its peak.
    """
    s = fine.loads.points
    least, differences = least_heat_flux(fine.system.flow), {}
    for name, floor in (("pressure", 0.0), ("heat_flux", least)):
        rough, better = coarse.along_wall(name, s), fine.along_wall(name, s)
        differences[name] = np.sqrt(np.trapezoid((rough - better) ** 2, s) / s[-1]) / max(
            np.abs(better).max(), floor
        )
    return float(max((differences | load_differences(coarse, fine)).values()))


def load_differences(coarse: BodySolution, fine: BodySolution) -> dict[str, float]:
    """Return the difference in each of the four loads, over its `load_scales`.

    Where a shoulder begins, the peak heat flux may be a spike. That settles slowly as the cells
    shrink, and two grids may agree on it by chance. So its difference is taken as large enough for
    Richardson's estimate to give the `SPIKE`'s error.
    """
    differences = {name: abs(load - coarse.totals[name]) for name, load in fine.totals.items()}
    fluxes, cell = fine.outputs.fluxes, SURFACE_POINTS
    peak, heating = fine.loads.peak(fluxes), fine.loads.surface(fluxes)["heat_flux"]
    if cell <= peak < heating.size - cell:
        height = abs(heating[peak] - (heating[peak - cell] + heating[peak + cell]) / 2)
        least = SPIKE * height * richardson_divisor(coarse, fine)
        differences["peak_heat_flux"] = max(differences["peak_heat_flux"], least)
    return {name: differences[name] / scale for name, scale in load_scales(fine).items()}


def richardson_divisor(coarse: BodySolution, fine: BodySolution) -> float:
    """Return the difference between two solutions over the error of the second, to second order."""
    few, many = (g.forebody_cells * g.shape[1] for g in (coarse.system.grid, fine.system.grid))
    return abs(many / few - 1)


def load_scales(solution: BodySolution) -> dict[str, float]:
    """Return what the error of each of the four loads is measured against: as a rule, its size."""
    flow, totals = solution.system.flow, solution.totals
    least = dict.fromkeys(totals, least_heat_flux(flow)) | {"drag": 0.0}
    least["heat_rate"] *= 0.5 * area_weights(flow.body, solution.loads.points).sum()
    return {name: max(abs(load), least[name]) for name, load in totals.items()}


def least_heat_flux(flow: ExternalFlow) -> float:
    """Return the smallest heat flux that an error is measured against, W/m^2.

    A wall near the recovery temperature is hardly heated, so its peak is no scale. This is roughly
    the heating of a wall that is colder than that by a third.
    """
    stream, gas = flow.freestream, flow.freestream.shock.gas
    mass_flux, T0 = stream.density * stream.speed, stream.total_temperature
    reynolds = mass_flux * 2 * flow.body.length_scale / gas.viscosity_at(T0)
    stanton = min(1 / math.sqrt(1 + reynolds), max(flow.wall.accommodation, 0.01))
    return mass_flux * gas.cp * T0 * stanton / 3


def grid_warning(solution: BodySolution, estimate: float | None, accuracy: float) -> str | None:
    """Return a warning if refining fell short of the accuracy."""
    if estimate is None or estimate <= accuracy:
        return None
    grid = solution.system.grid
    return (
        f"on {grid.forebody_cells} by {grid.shape[1]} cells the grid's error in the loads is still "
        f"about {100 * estimate:.2g} %, and finer grids do not settle or may need over "
        f"{limits.AUTOMATIC_BODY_BYTES / 2**30:g} GiB; give the cells yourself, or ask for less "
        "accuracy"
    )
