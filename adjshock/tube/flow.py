"""Equations between a tube's two ends, as an `TimeDependentSystem` for the time stepper."""

import math
from typing import NamedTuple

import numpy as np

from ..closures.base import Closure
from ..equations.balance import (
    Mesh,
    adjoint_gradient_of,
    balance_of,
    jacobian_blocks,
    make_mesh,
    parameter_jacobian_of,
)
from ..equations.choice import equations_for
from ..equations.terms import Equations, Terms
from ..numerics.bdf import Linearisation, TimeLevel
from ..numerics.linear import tridiagonal_solver
from ..physics.shock import Shock
from ..physics.tube import Tube, primitive
from ..support.arrays import Array, Indices
from ..support.errors import IllPosedError, SolveError
from ..support.jit import kernel, portable

# Viscosity never damps an odd-even ripple of density, so this much upwinding, for each mean free
# path in a cell, does. It is of second order, and under a thousandth of the viscosity.
BACKGROUND_DISSIPATION = 0.002

# An initial jump has infinite gradients, at which even the paper's closures are ill-posed, and no
# closure holds. So that is overlooked for this share of mu / p, and of the whole run if less.
GRACE = (0.25, 0.1)


class BoundaryConditions(NamedTuple):
    """At each end, the ghost is the reservoir plus the mirror times its neighbour."""

    reservoirs: Array
    mirrors: Array


class TubeFlow:
    """A tube on the cells between ``faces``, under a closure, for a run of ``until`` seconds.

    A wall's ghost is the mirror image of its neighbour, and an open end's is the reservoir.
    Velocities are scaled by ``speed``, and the stepper's time is ``speed`` times the true one.
    """

    def __init__(
        self,
        tube: Tube,
        closure: Closure,
        faces: Array,
        until: float,
        linear_solver: str = "banded",
        shock: Shock | None = None,
    ) -> None:
        shock = shock or tube.shock
        self.closure, self._shock = closure, shock
        self.tube, self.faces, self.x = tube, faces, 0.5 * (faces[1:] + faces[:-1])
        rho, _, T = shock.upstream
        self.speed = math.sqrt(tube.gas.gas_constant * T)
        self.equations = equations_for(closure, shock, self.speed)
        relaxation = tube.gas.viscosity_at(T) / shock.pressure
        self.grace = self.speed * min(GRACE[0] * relaxation, GRACE[1] * until)
        self._scales = np.array([rho, self.speed, T])
        self.block_size, widths = len(self.equations.parity), np.diff(faces)

        least = BACKGROUND_DISSIPATION * min(1.0, widths.min() / shock.mean_free_path)
        self.mesh = make_mesh(faces, (tube.left == "open", tube.right == "open"), least)
        walls = np.array([[tube.left == "wall"], [tube.right == "wall"]], float)
        reservoirs = np.ascontiguousarray((1 - walls) * self.scaled(tube.states[[0, -1]].T))
        self.boundaries = BoundaryConditions(reservoirs, walls * self.equations.parity)

        # Unknowns beyond the third are of order one.
        thermal = math.sqrt(tube.states[:, 2].min() / T)
        self.scale_offsets = np.tile([0, thermal, 0, *[1] * (self.block_size - 3)], widths.size)
        self.linear = tridiagonal_solver(linear_solver, widths.size, self.block_size)

    def scaled(self, fields: Array) -> Array:
        """Return the state in local equilibrium with rho, u and T, given as rows in SI units."""
        return np.pad(fields.T / self._scales, ((0, 0), (0, self.block_size - 3)))

    def start(self) -> Array:
        means = primitive(self.tube.gas, *self.tube.averaged(self.faces))
        return np.ascontiguousarray(self.scaled(means))

    def linearise(self, state: Array, rate: float) -> Linearisation:
        return linearise_tube(self.equations, self.mesh, self.boundaries, state, rate)

    def check(self, linearisation: Linearisation, time: float) -> None:
        if time > self.grace and (error := self.ill_posed(linearisation, time)):
            raise error

    def ill_posed(self, linearisation: Linearisation, time: float) -> IllPosedError | None:
        """Return the error for a state at which the closure diffuses backwards."""
        least = self.equations.least_diffusivity(linearisation.cache.terms)
        if not least[face := int(least.argmin())] < 0:
            return None
        return IllPosedError(
            f"the closure is ill-posed at {self._place(time, self.faces[face])}: it diffuses u and "
            f"T backwards there, at {least[face]:.2g} m^2/s, so the finest ripples grow fastest "
            "and no grid has an answer; use a closure that is well-posed in this flow"
        )

    def failure(
        self, reason: str, linearisation: Linearisation, time: float, cell: int
    ) -> SolveError:
        rho, _, T = linearisation.cache.cells[1 + cell, :3] * self._scales
        return SolveError(
            f"the simulation cannot go on at {self._place(time, self.x[cell])}, where rho is "
            f"{rho:.3g} kg/m^3 and T {T:.3g} K: {reason}; use more cells, a milder initial state "
            "or another closure"
        )

    def _place(self, time: float, x: float) -> str:
        return f"t = {time / self.speed:.4g} s and x = {x:.4g} m"

    def parameter_jacobian(self, linearisation: Linearisation, free: Indices) -> Array:
        return parameter_jacobian_of(linearisation.cache, self.closure, self._shock, free)

    def adjoint_gradient(self, linearisation: Linearisation, adjoint: Array) -> Array:
        return adjoint_gradient_of(linearisation.cache, adjoint)

    @property
    def to_si_densities(self) -> Array:
        """What turns the stock of mass, momentum and energy into SI densities, shape (cells, 3)."""
        return self._scales[0] * self.speed ** np.arange(3) / self.mesh.widths[:, None]

    def densities(self, conserved: Array) -> Array:
        """Return each cell's mass, momentum and energy per volume, in SI units."""
        return conserved.reshape(-1, self.block_size)[:, :3] * self.to_si_densities

    def terms(self, state: Array) -> Terms:
        """Return the equations' terms at a state."""
        return self.equations.terms(
            _with_ghosts(state, *self.boundaries), self.mesh.inverse_spacing
        )

    def fields(self, level: TimeLevel) -> Array:
        """Return rho, u, T, tau and q in SI units. The first three are those of the stock."""
        cells, terms = _with_ghosts(level.state, *self.boundaries), self.terms(level.state)
        primitives = primitive(self.tube.gas, *self.densities(level.conserved).T)
        return np.vstack((primitives, self.equations.stress_and_heat(cells, terms)))


@portable
def linearise_tube(
    equations: Equations, mesh: Mesh, boundaries: BoundaryConditions, state: Array, rate: float
) -> Linearisation:
    """Return `TimeDependentSystem.linearise`."""
    balance = balance_of(
        equations, mesh, _with_ghosts(state, boundaries.reservoirs, boundaries.mirrors)
    )
    blocks, terms = jacobian_blocks(balance, rate), balance.terms
    _fold_ghosts(blocks, boundaries.mirrors)
    conserved, derivatives = _cell_integrals(
        terms.conserved_variables, terms.conserved_jacobian, mesh.widths
    )
    return Linearisation(conserved, derivatives, balance.values, blocks.ravel(), balance)


@kernel
def _with_ghosts(state: Array, reservoirs: Array, mirrors: Array) -> Array:
    """Return the state with a row beyond each end."""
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
    """Add each ghost's block to that of the neighbour on which it depends."""
    for j in range(blocks.shape[1]):
        for k in range(blocks.shape[2]):
            blocks[1, j, k, 0] += mirrors[0, j] * blocks[0, j, k, 0]
            blocks[1, j, k, -1] += mirrors[1, j] * blocks[2, j, k, -1]


@kernel
def _cell_integrals(
    density: Array, conserved_jacobian: Array, widths: Array
) -> tuple[Array, Array]:
    """Return the cells' contents, flat, and their derivatives."""
    m, n = density.shape[0], widths.size
    conserved, derivatives = np.empty(n * m), np.empty((m, m, n))
    for k in range(m):
        for i in range(n):
            conserved[i * m + k] = widths[i] * density[k, i + 1]
        for j in range(m):
            for i in range(n):
                derivatives[j, k, i] = widths[i] * conserved_jacobian[j, k, i + 1]
    return conserved, derivatives
