"""The discrete equations of a tube, with its boundary conditions, for the time stepper."""

import math
from typing import NamedTuple

import numpy as np

from ..closures.base import Closure
from ..equations1d.balance import (
    Balance,
    adjoint_gradient_of,
    balance_of,
    jacobian_blocks,
    make_mesh,
    parameter_jacobian_of,
)
from ..equations1d.capturing import GAIN
from ..equations1d.choice import equations_for
from ..equations1d.damping import ONSET
from ..equations1d.terms import Terms
from ..equations1d.update import conserved_update
from ..numerics.linear import tridiagonal_solver
from ..numerics.newton import limited_update
from ..shock.problem import Shock
from ..support.arrays import Array, Indices
from ..support.errors import IllPosedError, SolveError
from ..support.jit import kernel
from .problem import Tube, primitive

# Viscosity does not damp an odd-even ripple of density, so every face gets a slight upwind blend:
# this much, times the cell's width in mean free paths if that is below one. The dissipation is of
# second order, and under a thousandth of the viscosity.
BACKGROUND_DISSIPATION = 0.002

# An initial jump has infinite gradients, at which even the paper's closures are ill-posed. So
# ill-posedness is overlooked at first, for the shorter of these two times.
GRACE_OF_RELAXATION = 0.25  # as a fraction of the relaxation time mu / p
GRACE_OF_RUN = 0.1  # as a fraction of the whole run

WEAKEST = 1e-4  # the lower bound of `TubeFlow.strength`, which keeps it well above round-off


class BoundaryConditions(NamedTuple):
    """At each end, the ghost cell is ``reservoir + mirror * neighbour``, unknown by unknown.

    At a wall the reservoir is zero, and the mirror holds the signs of a reflection. At an open end
    the mirror is zero.
    """

    reservoirs: Array
    mirrors: Array


class Linearisation(NamedTuple):
    """The equations and their Jacobians at one state."""

    conserved: Array  # M, flat
    conserved_jacobian: Array  # dM/dV, indexed [variable, equation, cell]
    balance: Array  # B, flat
    entries: Array  # of the Jacobian rate * dM/dV + dB/dV, in the linear solver's order
    cache: Balance  # intermediate values, which dB/dtheta reuses


class TimeLevel(NamedTuple):
    """The solution at one time."""

    time: float
    state: Array
    conserved: Array


class TubeFlow:
    """A tube with a closure on the cells between ``faces``, as dM/dt + B = 0; see `bdf.py`.

    Parameters
    ----------
    until : float
        The length of the run, s.
    capturing : bool
        Capture shocks that are thinner than a cell. This chooses the dissipation of
        `equations1d/capturing.py`, and the Newton update of `equations1d/update.py`.
    shock : Shock, optional
        The closure's argument, whose upstream state is the reference. By default the tube's own.
    undamped : bool
        Use purely central fluxes, with no numerical dissipation except at open ends.

    Attributes
    ----------
    speed : float
        The reference velocity, m/s. The stepper's time is the true time multiplied by it.
    scales : ndarray
        The reference rho, u and T, which turn the first three unknowns into SI units.
    strength : float
        The relative size of the variations in the initial state, at most 1.
    """

    def __init__(
        self,
        tube: Tube,
        closure: Closure,
        faces: Array,
        until: float,
        linear_solver: str = "banded",
        capturing: bool = False,
        *,
        shock: Shock | None = None,
        undamped: bool = False,
    ) -> None:
        self.tube, self.closure, self.capturing = tube, closure, capturing
        self._shock = shock = shock or tube.shock
        self.faces, self.x = faces, 0.5 * (faces[1:] + faces[:-1])
        rho, _, T = shock.upstream
        self.speed = math.sqrt(tube.gas.gas_constant * T)
        self.scales = np.array([rho, self.speed, T])
        self.strength = _strength(tube)
        self.equations = equations_for(closure, shock, self.speed)
        self.block_size = len(self.equations.parity)
        relaxation = tube.gas.viscosity_at(T) / shock.pressure
        self.grace = self.speed * min(GRACE_OF_RELAXATION * relaxation, GRACE_OF_RUN * until)

        background = BACKGROUND_DISSIPATION * min(1.0, np.diff(faces).min() / shock.mean_free_path)
        self.mesh = make_mesh(
            faces,
            open_ends=(tube.left == "open", tube.right == "open"),
            background=0.0 if undamped else background,
            onset=1e30 if undamped else ONSET,
            capturing_gain=GAIN / self.strength if capturing else 0.0,
        )
        walls = np.array([[tube.left == "wall"], [tube.right == "wall"]], float)
        reservoirs = np.ascontiguousarray((1 - walls) * self.scaled(tube.states[[0, -1]].T))
        self.boundaries = BoundaryConditions(reservoirs, walls * self.equations.parity)

        # A change of rho or T is measured against the value itself. u may be zero, so the least
        # thermal speed is added to it; and 1 is added to the unknowns of a moment closure.
        thermal = math.sqrt(tube.states[:, 2].min() / T)
        self.scale_offsets = np.tile([0, thermal, 0, *[1] * (self.block_size - 3)], self.x.size)
        self.linear = tridiagonal_solver(linear_solver, self.x.size, self.block_size)

    def scaled(self, fields: Array) -> Array:
        """Return the unknowns of gas in local equilibrium, for rows of rho, u and T in SI units."""
        return np.pad(fields.T / self.scales, ((0, 0), (0, self.block_size - 3)))

    def start(self) -> Array:
        """Return the state at time 0, which does not depend on the parameters."""
        means = primitive(self.tube.gas, *self.tube.averaged(self.faces))
        return np.ascontiguousarray(self.scaled(means))

    def linearise(self, state: Array, rate: float) -> Linearisation:
        """Return the equations at a state. ``rate`` is the weight of the new M in dM/dt."""
        balance = balance_of(self.equations, self.mesh, _with_ghosts(state, *self.boundaries))
        blocks = jacobian_blocks(balance, rate)
        _fold_ghosts(blocks, self.boundaries.mirrors)
        conserved, conserved_jacobian = _cell_integrals(
            balance.terms.conserved_variables, balance.terms.conserved_jacobian, self.mesh.widths
        )
        return Linearisation(conserved, conserved_jacobian, balance.values, blocks.ravel(), balance)

    def corrected(self, state: Array, correction: Array) -> tuple[Array, float]:
        """Subtract as much of a Newton correction as is physical, and give its relative size."""
        if not self.capturing:
            return limited_update(state, 0, self.scale_offsets, correction, 1.0)
        state, size = conserved_update(state, correction, self.equations.units)
        return state, size / self.strength  # the shock sensor is nonlinear on that scale

    def fastest_wave(self, state: Array) -> float:
        """Return the largest |u| + c, in units of `speed`."""
        return float(np.max(np.abs(state[:, 1]) + np.sqrt(self.tube.gas.gamma * state[:, 2])))

    def check(self, linearisation: Linearisation, time: float) -> None:
        """Refuse a converged state at which the closure is ill-posed."""
        if time > self.grace and (error := self.ill_posed(linearisation, time)):
            raise error

    def ill_posed(self, linearisation: Linearisation, time: float) -> IllPosedError | None:
        """Return an error if the closure diffuses backwards at this state, and otherwise None."""
        least = self.equations.least_diffusivity(linearisation.cache.terms)
        face = int(least.argmin())
        if not least[face] < 0:
            return None
        return IllPosedError(
            f"the closure is ill-posed at {self._place(time, self.faces[face])}: it diffuses u and "
            f"T backwards there, at {least[face]:.2g} m^2/s, so the finest ripples grow fastest "
            "and no grid has an answer; use a closure that is well-posed in this flow"
        )

    def failure(
        self, reason: str, linearisation: Linearisation, time: float, cell: int
    ) -> SolveError:
        """Return the error for a failed step. ``cell`` is where it is furthest from converging."""
        rho, _, T = linearisation.cache.cells[1 + cell, :3] * self.scales
        return SolveError(
            f"the simulation cannot go on at {self._place(time, self.x[cell])}, where rho is "
            f"{rho:.3g} kg/m^3 and T {T:.3g} K: {reason}; use a milder initial state or another "
            "closure"
        )

    def _place(self, time: float, x: float) -> str:
        return f"t = {time / self.speed:.4g} s and x = {x:.4g} m"

    def parameter_jacobian(self, linearisation: Linearisation, free: Indices) -> Array:
        """Return dB/dtheta, shape (unknowns, parameters)."""
        return parameter_jacobian_of(linearisation.cache, self.closure, self._shock, free)

    def adjoint_gradient(self, linearisation: Linearisation, adjoint: Array) -> Array:
        """Return adjoint . dB/dtheta for all parameters."""
        return adjoint_gradient_of(linearisation.cache, adjoint)

    @property
    def to_si_conserved(self) -> Array:
        """The factors from the cells' mass, momentum and energy to SI values per volume."""
        return self.scales[0] * self.speed ** np.arange(3) / self.mesh.widths[:, None]

    def conserved_in_si(self, conserved: Array) -> Array:
        """Return each cell's mass, momentum and energy per volume, in SI units."""
        return conserved.reshape(-1, self.block_size)[:, :3] * self.to_si_conserved

    def terms(self, state: Array) -> Terms:
        """Return the equations' terms at a state."""
        return self.equations.terms(
            _with_ghosts(state, *self.boundaries), self.mesh.inverse_spacing
        )

    def fields(self, level: TimeLevel) -> Array:
        """Return rho, u, T, tau and q in SI units. The first three come from the conserved sums."""
        cells, terms = _with_ghosts(level.state, *self.boundaries), self.terms(level.state)
        primitives = primitive(self.tube.gas, *self.conserved_in_si(level.conserved).T)
        return np.vstack((primitives, self.equations.stress_and_heat(cells, terms)))


def _strength(tube: Tube) -> float:
    """Return the largest relative range of rho, u and T at t = 0, between `WEAKEST` and 1."""
    states = tube.with_ghosts(tube.states)
    rho, _, T = states.min(axis=0)
    relative = np.ptp(states, axis=0) / [rho, math.sqrt(tube.gas.gas_constant * T), T]
    return min(max(float(relative.max()), WEAKEST), 1.0)


@kernel
def _with_ghosts(state: Array, reservoirs: Array, mirrors: Array) -> Array:
    """Return the state with a ghost cell added at each end."""
    n, m = state.shape
    cells = np.empty((n + 2, m))
    for k in range(m):
        cells[0, k] = reservoirs[0, k] + mirrors[0, k] * state[0, k]
        cells[n + 1, k] = reservoirs[1, k] + mirrors[1, k] * state[n - 1, k]
        for i in range(n):
            cells[i + 1, k] = state[i, k]
    return cells


@kernel
def _fold_ghosts(blocks: Array, mirrors: Array) -> None:
    """Add each ghost cell's Jacobian block to that of the neighbour which it mirrors."""
    for j in range(blocks.shape[1]):
        for k in range(blocks.shape[2]):
            blocks[1, j, k, 0] += mirrors[0, j] * blocks[0, j, k, 0]
            blocks[1, j, k, -1] += mirrors[1, j] * blocks[2, j, k, -1]


@kernel
def _cell_integrals(
    per_volume: Array, conserved_jacobian: Array, widths: Array
) -> tuple[Array, Array]:
    """Return the conserved variables times the cells' widths, flat, and their derivatives."""
    m, n = per_volume.shape[0], widths.size
    conserved, derivatives = np.empty(n * m), np.empty((m, m, n))
    for k in range(m):
        for i in range(n):
            conserved[i * m + k] = widths[i] * per_volume[k, i + 1]
        for j in range(m):
            for i in range(n):
                derivatives[j, k, i] = widths[i] * conserved_jacobian[j, k, i + 1]
    return conserved, derivatives
