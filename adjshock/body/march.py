"""Converging a flow over a body: implicit steps in pseudo-time that turn into Newton's method.

Each cell takes its own time step. The Courant number grows while the steps change the state little.
GMRES solves each step, with the same preconditioner for as long as that serves. Close to the
solution, the Jacobian is kept too, and a step needs only a new residual.
After a step that diverges, the march returns to the last calm state and goes on with shorter steps.
"""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..equations2d.models import Model
from ..numerics.gmres import gmres
from ..support.arrays import Array
from ..support.errors import SolveError
from .factors import BlockFactors
from .system import BodySystem, Linearisation

STEPS, FACTORISATIONS = 100, 60  # the most that one march may take
DIVERGING = 20.0  # a step this many times larger than a large change is rejected
RETREATS = 3  # how often that may happen
STALLS = 20  # the most steps of a nearly steady flow without a smaller one
NEWTON = 1e7  # a Courant number from which the pseudo-time is dropped
SETTLED = 200  # and one from which a short step shows that the flow is nearly steady
PATIENT_STEPS, PATIENT_TRIES = 200, 4  # the short steps of `patient_march`, and its tries to finish
SLACK = 0.03  # the error to aim at in the last step, over the tolerance
# A step with an old Jacobian is off by about the distance that the state has moved since, so a
# Jacobian is kept up to this many times the slack.
DRIFT = 7
# If such a step is over the first share of the one before, the Jacobian is renewed. Over the
# second, it is too poor a measure of the error to end the march.
CONTRACTING, CRAWLING = 0.2, 0.5
CALM = 0.4  # a step so short leads on to Newton's method
# If GMRES needs more steps with old factors, new ones are made; and with those, larger ones.
OLD_KRYLOV_STEPS, NEW_KRYLOV_STEPS = 12, 90


class Converged(NamedTuple):
    """A solution, and what its last step left."""

    state: Array
    wall_fluxes: Array  # flattened from [face, equation]
    factors: BlockFactors | None
    jacobian: "KeptJacobian | None"
    steps: int
    factorisations: int


class KeptJacobian(NamedTuple):
    """A Jacobian without pseudo-time, which later steps may use."""

    linearisation: Linearisation
    drift: float  # the sum of the steps' sizes since it was made
    last_size: float


@np.errstate(all="ignore")  # trial states may overflow, and such steps are rejected
def march(
    system: BodySystem,
    model: Model,
    state: Array,
    courant: float,
    tolerance: float,
    order: float = 1.0,
    factors: BlockFactors | None = None,
    most_steps: int = STEPS,
    kept: KeptJacobian | None = None,
    slack: float = SLACK,
) -> Converged:
    """Step from ``state`` until a step of Newton's method changes no unknown by ``tolerance``.

    A march that goes on from another may take its ``factors``, and the Jacobian that it ``kept``.
    """
    steps, retreats = _Steps(system, factors, slack * tolerance), 0
    calm_state, calm_courant, trouble = state, courant, 0
    last_change, last_size, least, stalls = np.zeros_like(state), math.inf, math.inf, 0
    for count in range(1, most_steps + 1):
        rate = 1 / courant if courant < NEWTON else 0.0
        current = system.linearise(model, state, order, rate, differentiate=kept is None)
        jacobian, drift, before = kept or (current, 0.0, math.inf)
        # A step need not be solved for more closely than its Jacobian holds.
        scales, distance = system.large_changes(state), drift if kept else last_size
        accuracy = min(max(0.3 * distance, 3 * tolerance, 1e-4), 0.1)
        step = steps.solve(current.residual, jacobian.blocks, scales, accuracy, distance < 1)
        change = system.unknowns.tempered(-step.reshape(state.shape))
        relative = np.nan_to_num(np.abs(change / scales), nan=np.inf)
        size = float(relative.max())
        if size >= DIVERGING or not retreats:
            trouble = int(relative.argmax()) // system.size
        # With an old Jacobian, each step leaves about this share of the error.
        contraction = size / (before + 1e-300)
        serves = not rate and drift + size <= DRIFT * slack and contraction <= CONTRACTING
        kept = KeptJacobian(jacobian, drift + size, size) if serves else None

        if size >= DIVERGING:
            retreats += 1
            state, courant, last_size = calm_state, min(calm_courant, 100) / 10, math.inf
            calm_courant = courant
        else:
            if size < 0.5:
                calm_state, calm_courant = state, courant
            # The wall's law has no time derivative, so short time steps do not stop Newton's
            # method from cycling there. Halving a step that undoes the last one does.
            worst = relative.argmax()
            if (
                size > max(0.6 * last_size, 0.02)
                and change.flat[worst] * last_change.flat[worst] < 0
            ):
                change = change / 2
            state, last_change = _updated(system, state, change, scales), change
            is_settled = courant >= (SETTLED if tolerance >= 0.01 else NEWTON)
            if size <= tolerance and is_settled and contraction <= CRAWLING:
                of_step = system.wall_flux_matrix(jacobian.wall) @ change.ravel()
                fluxes = current.wall.fluxes.ravel() + of_step
                return Converged(state, fluxes, steps.factors, kept, count, steps.factorisations)
            if courant >= SETTLED:
                least, stalls = (size, 0) if size < 0.8 * least else (least, stalls + 1)
            courant, last_size = _next_courant(courant, size, cautious=retreats > 0), size
        del current, jacobian  # frees their memory before the next are made
        is_stuck = retreats > RETREATS or stalls > STALLS or courant < 0.02
        if is_stuck or steps.factorisations >= FACTORISATIONS:
            break
    raise SolveError(f"the flow does not settle {_place(system, trouble)}")


@np.errstate(all="ignore")
def patient_march(system: BodySystem, model: Model, state: Array, tolerance: float) -> Converged:
    """Follow the flow in short, damped steps, and try to finish with `march` now and then.

    In very rarefied gas, the moment equations can lead Newton's method astray on the way to a
    steady state that is stable.
    """
    steps = _Steps(system, None, 0.0)
    for count in range(1, PATIENT_STEPS + 1):
        residual, blocks, _ = system.linearise(model, state, 1.0, 0.03)
        scales = system.large_changes(state)
        change = -steps.solve(residual, blocks, scales, 0.05, True).reshape(state.shape)
        state = _updated(
            system, state, change / max(2, np.abs(change / scales).max() / 0.3), scales
        )
        if count % (PATIENT_STEPS // PATIENT_TRIES) == 0:
            with suppress(SolveError):
                return march(system, model, state, 10.0, tolerance, 1.0, steps.factors)
    raise SolveError("the flow does not settle in short steps")


class _Steps:
    """Solves the linear system of each step, with old factors for as long as they serve."""

    def __init__(self, system: BodySystem, factors: BlockFactors | None, enough: float) -> None:
        self._enough = enough  # see `gmres`
        self._pattern, self.factors, self.factorisations = system.pattern, factors, 0

    def solve(
        self, residual: Array, blocks: Array, scales: Array, accuracy: float, reuse: bool
    ) -> Array:
        """Return minus the step, or one that counts as diverging if there is none."""
        times, step = self._pattern.matrix(blocks).dot, None

        def iterate(factors: BlockFactors, most: int) -> Array | None:
            return gmres(
                times, factors.solve, residual, scales.ravel(), accuracy, most, self._enough
            )

        if reuse and self.factors is not None:
            most = round(OLD_KRYLOV_STEPS * max(math.log(accuracy) / math.log(0.03), 1))
            step = iterate(self.factors, most)
        if step is not None:
            return step
        self.factors = None  # frees their memory before the next are made
        self.factorisations += 1
        try:
            self.factors = self._pattern.approximate(blocks)
            step = iterate(self.factors, NEW_KRYLOV_STEPS)
            if step is None:
                self.factors = self._pattern.factorise(blocks, np.float32)
                step = self.factors.solve(residual)
        except SolveError:
            step = np.where(np.isfinite(residual), DIVERGING * scales.ravel(), np.inf)
        return step


def _next_courant(courant: float, size: float, cautious: bool) -> float:
    """Return the Courant number that follows a step of this size."""
    if size <= CALM and courant >= SETTLED and not cautious:
        return NEWTON
    wanted_size = 0.4 if cautious else 1.0
    growth = min(max(wanted_size / size, 0.3), 3 if size > 0.2 or cautious else 10)
    growth = 100.0 if size <= 0.02 else growth
    return min(courant, 1e4 if growth < 1 else NEWTON) * growth


def _place(system: BodySystem, node: int) -> str:
    """Say in words where a node lies."""
    grid = system.grid
    i, j = divmod(node, grid.shape[1])
    depth = grid.distances[i, j] / grid.shock[i]
    if depth < 0.1:
        layer = "at the wall"
    elif depth < 0.75:
        layer = "in the shock layer"
    else:
        layer = "in the bow shock" if depth < 1.25 else "ahead of the bow shock"
    if i >= grid.forebody_cells - 1:
        layer += " at the end of the forebody"
    x, y = grid.nodes[i, j]
    return f"{layer}, near x = {x:.3g} m, y = {y:.3g} m"


def _updated(system: BodySystem, state: Array, change: Array, scales: Array) -> Array:
    """Return the state after a step, limited so that it stays physical."""
    relative = change / scales
    return system.unknowns.stepped(state, scales * relative / np.sqrt(1 + (relative / 0.7) ** 2))
