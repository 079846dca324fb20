"""Marching a tube through time, with steps whose length follows the flow."""

import math
from typing import NamedTuple

import numpy as np

from ..support import limits
from ..support.arrays import Array
from ..support.errors import IllPosedError, SolveError
from ..support.jit import kernel
from .bdf import first_level, take_step
from .flow import Linearisation, TimeLevel, TubeFlow
from .history import History

COURANT = 1.0  # how many cells the flow's features move in one step
FIRST_STEP = 1 / 32  # as a fraction of the time in which the fastest wave crosses a cell
GROWTH = 1.4  # the largest ratio of a step to the one before; BDF2 is stable up to 2.4
TOLERANCE = 1e-3  # on a step's last Newton correction; its square is far below the step's own error
FAILURES = 16  # how many steps may fail, in addition to one in ten
SETTLED = 1e-4  # a flow has settled if a step changes it by less than this fraction of its jumps

# A front counts as unresolved if all three of these bounds are exceeded.
WIDE = 2.0  # the cells' width, in the tube's reference mean free paths
PECLET = 6.0  # the cell Peclet number, formed with the jump of velocity from cell to cell
KINK = 0.03  # the change of that jump from face to face, which is small in a smooth wave
# On cells narrower than this, central fluxes are the more accurate for all but violent fronts. So
# there the last bound is larger.
VERY_WIDE, VIOLENT_KINK = 20.0, 3.0


class UnresolvedError(SolveError):
    """Central fluxes have met a front that needs shock capturing. `sized_run` catches it."""


class StepLimitError(SolveError):
    """A run has reached the limit on its steps, so that there is no point in trying again."""


class Run(NamedTuple):
    """A finished simulation."""

    history: History
    steps: list[float]  # the time at the end of each step, in the flow's units, starting with 0
    extrapolation_warning: str | None  # if a trained closure was used beyond its training

    @property
    def capturing(self) -> bool:
        """Whether the run used shock capturing. A `TubeFlow` that repeats it must do the same."""
        return bool(self.history.settings["shock_capturing"])


@np.errstate(all="ignore")  # trial states may overflow; a step refuses what is not finite
def march(flow: TubeFlow, times: Array, courant: float = COURANT, refinement: float = 1.0) -> Run:
    """Run to each of ``times``, s. A step that fails is tried again, four times shorter.

    Without shock capturing, the run stops at a front that would be unresolved even with
    ``refinement`` times as many cells.
    """
    past = [first_level(flow)]
    crossing = courant * float(flow.mesh.widths.min()) / flow.fastest_wave(past[0].state)
    step = FIRST_STEP * crossing
    steps, fields = [0.0], []
    linearisation, warning = None, None
    failures, steepest = 0, 0.0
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
                    cause = flow.ill_posed(linearisation, now) if linearisation else None
                    raise cause or error from None
                continue
            in_space, in_time = _changes(linearisation.cache.cells, past[-1].state, level.state)
            steepest = max(steepest, in_space)
            if flow.capturing:
                # The changes are those of the strongest front alone, so follow the fastest wave.
                allowed = courant * flow.mesh.widths[0] / flow.fastest_wave(level.state)
                ratio = max(allowed / (time - now), SETTLED * flow.strength / in_time)
            else:
                # The small terms let the steps grow in a flow that has died away or never began.
                ratio = courant * (in_space + 1e-3 * steepest + 1e-11) / in_time
            step = (time - now) * min(GROWTH, ratio)
            past = [*past[-2:], level]
            steps.append(time)
            # The first check is early, before long steps can smear a weak front.
            if len(steps) % 32 == 0 or len(steps) == 14:
                _check_resolution(flow, level, refinement)
            if len(steps) % 128 == 0:
                _check_progress(flow, linearisation, steps, crossing)
        fields.append(flow.fields(past[-1]))
        if linearisation:
            _check_positive(flow, fields[-1], linearisation, steps[-1])
            local = linearisation.cache.terms.local
            warning = warning or flow.closure.extrapolation_in_time(flow.tube, local)
    _check_resolution(flow, past[-1], refinement)
    rho, u, T, tau, q = np.stack(fields, axis=1)
    settings = {"shock_capturing": flow.capturing}
    history = History(flow.tube, times, flow.x, rho, u, T, tau, q, settings=settings)
    return Run(history, steps, warning)


def _check_resolution(flow: TubeFlow, level: TimeLevel, refinement: float) -> None:
    """Stop a run without shock capturing at a shock or a moving contact that is too thin for it."""
    width = flow.mesh.widths[0] / refinement
    if flow.capturing or width < WIDE * flow.tube.mean_free_path:
        return
    gas, cells = flow.tube.gas, level.state[:, :3] * flow.scales
    rho, u, T = 0.5 * (cells[1:] + cells[:-1]).T
    rho_jump, u_jump, _ = np.abs(cells[1:] - cells[:-1]).T
    # A velocity for each face. A weak wave is judged as if it were strong, as it ripples as much.
    jump = (u_jump + np.abs(u) * rho_jump / rho) / flow.strength
    too_wide = rho * jump * width > PECLET * gas.viscosity_at(T)
    if too_wide.any():
        bound = KINK if width >= VERY_WIDE * flow.tube.mean_free_path else VIOLENT_KINK
        kinks = np.abs(np.diff(jump)) > bound * np.sqrt(gas.gas_constant * T[1:])
        if (kinks & (too_wide[1:] | too_wide[:-1])).any():
            raise UnresolvedError("the cells do not resolve a front")


def _check_positive(
    flow: TubeFlow, fields: Array, linearisation: Linearisation, time: float
) -> None:
    """Refuse to report a temperature that is not positive. It comes from the conserved energy."""
    cell = int(fields[2].argmin())
    if not fields[2, cell] > 0:
        raise flow.failure("the internal energy is not positive", linearisation, time, cell)


def _check_progress(
    flow: TubeFlow, linearisation: Linearisation, steps: list[float], crossing: float
) -> None:
    """Stop a run that crawls because its closure is ill-posed, or that reaches the step limits.

    ``crossing`` is the time in which the fastest wave crosses a cell.
    """
    cells, now = flow.x.size, steps[-1]
    crawls = now - steps[-64] < 0.64 * crossing
    if crawls and (error := flow.ill_posed(linearisation, now)):
        raise error
    if cells * len(steps) > limits.CELL_STEPS or len(steps) > limits.STEPS:
        raise StepLimitError(
            f"after {len(steps):,} steps on {cells:,} cells, which is the limit, the flow has "
            f"reached t = {now / flow.speed:.3g} s; use fewer cells or an earlier time"
        )


@kernel
def _changes(cells: Array, before: Array, after: Array) -> tuple[float, float]:
    """Return the norms of the relative changes of rho, u and T: in space, and over the last step.

    The first is from cell to cell, so the second over the first is how many cells the flow's
    features have moved. ``cells`` is the state ``after`` the step, with its ghost cells.
    """
    in_space = in_time = 1e-300
    for i in range(after.shape[0]):
        per_T = 1 / after[i, 2]
        for k, weight in enumerate((1 / (after[i, 0] * after[i, 0]), per_T, per_T * per_T)):
            left, right = cells[i + 1, k] - cells[i, k], cells[i + 2, k] - cells[i + 1, k]
            in_space += 0.5 * weight * (left * left + right * right)
            in_time += weight * (after[i, k] - before[i, k]) ** 2
    return math.sqrt(in_space), math.sqrt(in_time)
