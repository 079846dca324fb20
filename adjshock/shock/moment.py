"""The discrete system of a steady shock under the five moment equations, and its first guess."""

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
from ..equations1d.choice import equations_for
from ..numerics.linear import tridiagonal_pattern, tridiagonal_solver
from ..numerics.newton import Root, pseudo_time
from ..support.arrays import Array, Indices
from ..support.errors import SolveError
from .grid import Grid
from .phase_plane import Curve
from .problem import Shock
from .system import ShockSystem


class Linearisation(NamedTuple):
    """The residual, the Jacobian's entries, and the finite-volume balance that they came from."""

    residual: Array
    entries: Array
    balance: Balance


def mott_smith_profile(shock: Shock) -> Curve:
    """Return Mott-Smith's shock: a mixture of the upstream and downstream Maxwellians.

    Any such mixture has the right fluxes of mass, momentum and energy. The curve's columns are the
    five unknowns: the scaled rho, u and T, then -tau / p and q / (p sqrt(RT)).
    """
    end_states = np.array([shock.upstream, shock.downstream])
    z = np.linspace(-8, 5.5, 136)
    # The mixture's weights follow tanh(z). The map from z to x is stretched upstream, where the
    # precursor of a real shock reaches far.
    x = shock.rough_thickness * (
        z / 2 - 0.04 * np.log1p(np.exp(-2 * z - 4)) ** 2 * (1 - 1 / shock.mach)
    )
    partial_rho = 0.5 * (1 + np.tanh(z)[:, None] * [-1, 1]) * end_states[:, 0]
    rho = partial_rho.sum(axis=1)
    u = partial_rho @ end_states[:, 1] / rho
    drift = end_states[:, 1] - u[:, None]  # of each Maxwellian, relative to the mixture
    RT = shock.gas.gas_constant * end_states[:, 2]
    p = (partial_rho * (RT + drift**2 / 3)).sum(axis=1)
    sigma = (partial_rho * drift**2).sum(axis=1) * (2 / 3)
    q = (partial_rho * drift * (drift**2 + 5 * RT)).sum(axis=1) / 2
    states = np.column_stack((rho, u, p / (rho * shock.gas.gas_constant))) / shock.upstream
    return Curve(x, np.column_stack((states, sigma / p, q / (p * np.sqrt(p / rho)))))


class MomentSystem(ShockSystem):
    """The finite-volume balance of the moment equations, as in a tube with two open ends.

    The ghost cells hold the upstream and downstream states. The outlet velocity is an extra
    unknown, to match the extra equation that fixes the shock's position. The outlet's ghost cell is
    therefore stored as (u, rho, T, ...), so that in the flattened array this velocity directly
    follows the other unknowns.
    """

    scheme, ghosts, block_size = "central", 1, 5

    def __init__(self, shock: Shock, grid: Grid, linear_solver: str = "splu") -> None:
        super().__init__(shock, grid)
        faces = np.linspace(grid.start, grid.stop, grid.cells + 1)
        self._mesh = make_mesh(faces, (True, True))
        self._midpoint_row = 5 * self._midpoint_cell + 5
        self.scale_offsets = np.append(np.tile([0.0, 0, 0, 1, 1], grid.cells), 0)
        self._set_linear_solver(linear_solver)

    def pattern(self) -> tuple[Indices, Indices]:
        rows, columns = tridiagonal_pattern(self.grid.cells, 5)
        last = self.size - 1
        # Of the outlet's ghost cell, only the velocity is an unknown. Column -1 drops an entry.
        columns = np.where(columns < last, columns, np.where(columns == last + 1, last, -1))
        midpoint_columns = [self._midpoint_row - 5, self._midpoint_row]
        rows = rows + (rows >= self._midpoint_row)  # make room for the midpoint equation
        return np.append(rows, [self._midpoint_row] * 2), np.append(columns, midpoint_columns)

    def cells_from(self, x: Array, curve: Array) -> Array:
        u, T = self.plane.downstream
        return np.vstack(([1, 1, 1, 0, 0], self._interpolated(x, curve), [u, 1 / u, T, 0, 0]))

    def residual(self, closure: Closure, cells: Array) -> Array:
        return self._with_midpoint(
            self._balance(closure, cells).values, self._midpoint.density_error(cells)
        )

    def linearise(self, closure: Closure, cells: Array) -> Linearisation:
        balance = self._balance(closure, cells)
        entries = np.append(
            jacobian_blocks(balance, 0.0), [1 - self._midpoint.weight, self._midpoint.weight]
        )
        residual = self._with_midpoint(balance.values, self._midpoint.density_error(cells))
        return Linearisation(residual, entries, balance)

    def parameter_jacobian(
        self, closure: Closure, cells: Array, linearisation: Linearisation, free: Indices
    ) -> Array:
        rows = parameter_jacobian_of(linearisation.balance, closure, self.shock, free)
        return self._with_midpoint(rows, np.zeros(free.size))

    def adjoint_gradient(
        self, closure: Closure, cells: Array, linearisation: Linearisation, adjoint: Array
    ) -> Array:
        return adjoint_gradient_of(linearisation.balance, np.delete(adjoint, self._midpoint_row))

    def nears_fold(self, cells: Array, linearisation: Linearisation) -> bool:
        # The counterpart of a fold here is a normal stress p - tau that is not positive.
        return not cells[:, 3].min() > -1

    def local(self, linearisation: Linearisation) -> Array:
        return linearisation.balance.terms.local[:, 1:-1]

    def stress_and_heat(self, cells: Array, linearisation: Linearisation) -> Array:
        balance = linearisation.balance
        return balance.equations.stress_and_heat(balance.cells, balance.terms)

    def solve_by_marching(self, closure: Closure) -> Root:
        """March in pseudo-time with a fixed outlet, shift the shock back to x = 0, and solve."""
        linear = tridiagonal_solver("banded", self.grid.cells, 5)

        def step(cells: Array, rate: float) -> Array:
            balance = self._balance(closure, cells)
            blocks = jacobian_blocks(balance, rate / self.shock.mean_free_path)
            return linear.factorise(blocks.ravel()).solve(balance.values)

        try:
            states = pseudo_time(self, step, self.cells_from(*mott_smith_profile(self.shock)))[1:-1]
            drift = np.interp(
                self._midpoint.density, np.maximum.accumulate(states[:, 0]), self.grid.x
            )
            root = self.root(closure, self.cells_from(self.grid.x - drift, states))
            if self.nears_fold(root.state, root.linearisation):
                raise SolveError("the normal stress p - tau turns negative")
        except SolveError as error:
            raise SolveError(
                f"at Mach {self.shock.mach:g}, {error} on {self.grid.summary}; use more cells, a "
                "longer grid or the default one, or a network with smaller weights"
            ) from None
        return root

    def _balance(self, closure: Closure, cells: Array) -> Balance:
        cells = cells.copy()
        cells[-1, :2] = cells[-1, 1], cells[-1, 0]  # the outlet is stored as (u, rho, ...)
        equations = equations_for(closure, self.shock, self.shock.upstream.u)
        return balance_of(equations, self._mesh, cells)

    def _with_midpoint(self, rows: Array, row: Array | float) -> Array:
        """Return ``rows`` with the midpoint equation's ``row`` inserted at its place."""
        return np.concatenate(
            (rows[: self._midpoint_row], np.array([row]), rows[self._midpoint_row :])
        )
