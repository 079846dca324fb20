"""Converging a flow over a body: implicit steps in pseudo-time that turn into Newton's method.

Each cell takes its own time step. The Courant number grows while the steps change the state little.
A factorisation is the main cost, so an old one serves as the preconditioner of GMRES while it can.
After a step that diverges, the march returns to the last calm state and goes on with shorter steps.
"""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.sparse import bsr_array

from ..equations2d.models import Model
from ..numerics.linear import Factors
from ..support.arrays import Array
from ..support.errors import SolveError
from .system import BodySystem, Linearisation

STEPS, FACTORISATIONS = 100, 30  # the most that one march may take
DIVERGING = 20.0  # a step this many times larger than a large change is rejected
RETREATS = 3  # how often that may happen
NEWTON = 1e7  # a Courant number from which the pseudo-time is dropped
PATIENT_STEPS, PATIENT_TRIES = 200, 4  # the short steps of `patient_march`, and its tries to finish
KRYLOV_STEPS = 12  # if GMRES needs more, the Jacobian is factorised again


class Converged(NamedTuple):
    """A solution. Its linearisation is at the state before the last step, which was negligible."""

    state: Array
    last_step: Array
    linearisation: Linearisation
    factors: Factors
    steps: int
    factorisations: int


@np.errstate(all="ignore")  # trial states may overflow, and such steps are rejected
def march(
    system: BodySystem,
    model: Model,
    state: Array,
    courant: float,
    tolerance: float,
    order: float = 1.0,
    factors: Factors | None = None,
) -> Converged:
    """Step from ``state`` until a step of Newton's method changes no unknown by ``tolerance``."""
    factorisations, retreats, last_size = 0, 0, math.inf
    calm_state, calm_courant, trouble = state, courant, 0
    last_change = np.zeros_like(state)
    for count in range(1, STEPS + 1):
        rate = 1 / courant if courant < NEWTON else 0.0
        linearisation = system.linearise(model, state, order, rate)
        residual, blocks, step = linearisation.residual, linearisation.blocks, None
        scales = system.large_changes(state)
        if factors is not None and last_size < 1:
            accuracy = min(max(0.3 * last_size, 1e-4), 0.03)
            step = _gmres(
                system.pattern.matrix(blocks), residual, factors, scales.ravel(), accuracy
            )
        if step is None:
            factors = None  # frees their memory before the next are made
            factorisations += 1
            try:
                factors = system.pattern.factorise(blocks)
                step = factors.solve(residual)
            except SolveError:
                step = np.where(np.isfinite(residual), DIVERGING, np.inf)
        change = -step.reshape(state.shape)
        relative = np.nan_to_num(np.abs(change / scales), nan=np.inf)
        size = float(relative.max())
        if size >= DIVERGING or not retreats:
            trouble = int(relative.argmax()) // system.size

        if factors is None or size >= DIVERGING:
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
                size > max(0.6 * last_size, 0.05)
                and change.flat[worst] * last_change.flat[worst] < 0
            ):
                change = change / 2
            state, last_change = _updated(system, state, change, scales), change
            if size <= tolerance and not rate:  # so that the adjoint gets the true Jacobian
                return Converged(state, change, linearisation, factors, count, factorisations)
            courant, last_size = _next_courant(courant, size, cautious=retreats > 0), size
        if retreats > RETREATS or factorisations >= FACTORISATIONS or courant < 0.02:
            break
    raise SolveError(f"the flow does not settle {_place(system, trouble)}")


@np.errstate(all="ignore")
def patient_march(system: BodySystem, model: Model, state: Array, tolerance: float) -> Converged:
    """Follow the flow in short steps of a fixed size, and try to finish with `march` now and then.

    In very rarefied gas, the moment equations can lead Newton's method astray on the way to a
    steady state that is stable.
    """
    factors = None
    for count in range(1, PATIENT_STEPS + 1):
        linearisation, scales = (
            system.linearise(model, state, 1.0, 0.2),
            system.large_changes(state),
        )
        residual, matrix = linearisation.residual, system.pattern.matrix(linearisation.blocks)
        step = _gmres(matrix, residual, factors, scales.ravel(), 0.05) if factors else None
        if step is None:
            factors = system.pattern.factorise(linearisation.blocks)
            step = factors.solve(residual)
        change = -step.reshape(state.shape)
        state = _updated(
            system, state, change / max(1, np.abs(change / scales).max() / 0.3), scales
        )
        if count % (PATIENT_STEPS // PATIENT_TRIES) == 0:
            with suppress(SolveError):
                return march(system, model, state, 10.0, tolerance, 1.0, factors)
    raise SolveError("the flow does not settle in short steps")


def _next_courant(courant: float, size: float, cautious: bool) -> float:
    """Return the Courant number that follows a step of this size."""
    if size <= 0.02:
        growth = 100.0
    else:
        wanted_size = 0.4 if cautious else 1.5
        growth = min(max(wanted_size / size, 0.3), 3 if size > 0.2 or cautious else 10)
    return min(courant, 1e4 if growth < 1 else NEWTON) * growth


def _place(system: BodySystem, node: int) -> str:
    """Say in words where a node lies."""
    grid = system.grid
    i, j = divmod(node, grid.shape[1])
    depth = grid.distances[i, j] / np.interp(grid.centres[i], grid.layout.s, grid.layout.shock)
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


def _gmres(
    matrix: bsr_array, rhs: Array, factors: Factors, scales: Array, accuracy: float
) -> Array | None:
    """Solve to a relative ``accuracy`` with old factors, or return None if that is too slow."""
    basis, hessenberg = (
        np.empty((KRYLOV_STEPS + 1, rhs.size)),
        np.zeros((KRYLOV_STEPS + 1, KRYLOV_STEPS)),
    )
    first = factors.solve(rhs) / scales
    norm = float(np.linalg.norm(first))
    if not 0 < norm < math.inf:
        return first if norm == 0 else None
    basis[0] = first / norm
    for k in range(KRYLOV_STEPS):
        vector = factors.solve(matrix @ (scales * basis[k])) / scales
        hessenberg[: k + 1, k] = basis[: k + 1] @ vector
        vector -= hessenberg[: k + 1, k] @ basis[: k + 1]
        hessenberg[k + 1, k] = np.linalg.norm(vector)
        if not np.isfinite(hessenberg).all():
            return None
        basis[k + 1] = vector / (hessenberg[k + 1, k] + 1e-300)
        small, wanted = hessenberg[: k + 2, : k + 1], np.eye(k + 2)[0]
        weights = np.linalg.lstsq(small, wanted)[0]
        left = np.linalg.norm(small @ weights - wanted)
        if left <= accuracy:
            return norm * scales * (weights @ basis[: k + 1])
        if k >= 3 and left > accuracy ** (k / KRYLOV_STEPS / 2):  # it is not on course
            return None
    return None
