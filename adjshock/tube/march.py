"""Marching a tube through time, on steps that follow the flow."""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.bdf import Linearisation, first_level, take_step
from ..physics.history import History
from ..support import limits
from ..support.arrays import Array
from ..support.errors import IllPosedError, SolveError
from ..support.jit import kernel
from .flow import TubeFlow

COURANT = 1.0  # cells that the flow's features move in a step
FIRST = 1 / 32  # of the time in which the fastest wave crosses a cell
GROWTH = 1.4  # from one step to the next; the formula is stable up to 2.4
TOLERANCE = 1e-3  # of a step's last correction; its square is far below the step's own error
FAILURES = 16  # steps that may fail, beyond one in ten


class Run(NamedTuple):
    """A flow's history, the end of each step in the flow's units, and the closure's warning."""

    history: History
    steps: list[float]
    beyond: str | None


@np.errstate(all="ignore")  # trial states may overflow; a step refuses what is not finite
def march(flow: TubeFlow, times: Array, courant: float = COURANT) -> Run:
    """Run to each of ``times``, s. A step that fails is tried again, four times shorter."""
    past, linearisation, closure, beyond = [first_level(flow)], None, flow.closure, None
    _, u, T = past[0].state.T[:3]
    fastest = float(np.max(np.abs(u) + np.sqrt(flow.tube.gas.gamma * T)))
    crossing = courant * float(flow.mesh.widths.min()) / fastest
    step = FIRST * crossing
    steps, fields, failures, steepest = [0.0], [], 0, 0.0
    for goal in (times * flow.speed).tolist():
        while (now := steps[-1]) < goal:
            count = math.ceil((goal - now) / step - 1e-9)
            time = now + (goal - now) / count if count > 1 else goal
            try:
                level, linearisation = take_step(flow, past, time, TOLERANCE)
            except IllPosedError:
                raise
            except SolveError as error:
                step, failures = (time - now) / 4, failures + 1
                if failures > FAILURES + len(steps) / 10 or step < 1e-12 * now:
                    raise (linearisation and flow.ill_posed(linearisation, now)) or error from None
                continue
            across, moved = _changes(linearisation.cache.cells, past[-1].state, level.state)
            steepest = max(steepest, across)
            # The floors let the steps grow in a flow that has died away, or never began.
            step = (time - now) * min(GROWTH, courant * (across + 1e-3 * steepest + 1e-11) / moved)
            past = [*past[-2:], level]
            steps.append(time)
            if len(steps) % 128 == 0:
                _check_progress(flow, linearisation, steps, crossing)
        fields.append(flow.fields(past[-1]))
        if linearisation and not beyond:
            beyond = closure.extrapolation_in_time(flow.tube, linearisation.cache.terms.local)
    return Run(History(flow.tube, times, flow.x, *np.stack(fields, axis=1)), steps, beyond)


def _check_progress(
    flow: TubeFlow, linearisation: Linearisation, steps: list[float], crossing: float
) -> None:
    """Refuse to crawl, or to go beyond the limits. A wave crosses a cell in ``crossing``."""
    cells, now = flow.x.size, steps[-1]
    if steps[-1] - steps[-64] < 0.64 * crossing and (error := flow.ill_posed(linearisation, now)):
        raise error
    if cells * len(steps) > limits.CELL_STEPS or len(steps) > limits.STEPS:
        raise SolveError(
            f"after {len(steps):,} steps on {cells:,} cells, which is the limit, the flow has "
            f"reached t = {now / flow.speed:.3g} s; use fewer cells or an earlier time"
        )


@kernel
def _changes(cells: Array, before: Array, after: Array) -> tuple[float, float]:
    """Return the size of the relative changes from cell to cell, and from step to step."""
    across = moved = 1e-300
    for i in range(after.shape[0]):
        per_T = 1 / after[i, 2]
        for k, weight in enumerate((1 / (after[i, 0] * after[i, 0]), per_T, per_T * per_T)):
            left, right = cells[i + 1, k] - cells[i, k], cells[i + 2, k] - cells[i + 1, k]
            across += 0.5 * weight * (left * left + right * right)
            moved += weight * (after[i, k] - before[i, k]) ** 2
    return math.sqrt(across), math.sqrt(moved)
