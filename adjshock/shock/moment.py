"""The steady shock of the five moment equations."""

from typing import NamedTuple

import numpy as np

from ..closures.base import Closure
from ..equations.balance import (
    Balance,
    adjoint_gradient_of,
    balance_of,
    jacobian_blocks,
    make_mesh,
    parameter_jacobian_of,
)
from ..equations.choice import equations_for
from ..numerics.linear import tridiagonal_pattern, tridiagonal_solver
from ..numerics.newton import Root, pseudo_time
from ..physics.shock import Shock
from ..support.arrays import Array, Indices
from ..support.errors import SolveError
from .grid import Grid
from .phase_plane import Curve
from .system import ShockSystem


class Linearisation(NamedTuple):
    """The residual, the Jacobian's entries, and the balance behind them."""

    residual: Array
    entries: Array
    balance: Balance


def mixture(shock: Shock) -> Curve:
    """Return Mott-Smith's shock: a mixture of the two end states, whose fluxes are constant."""
    ends = np.array([shock.upstream, shock.downstream])
    z = np.linspace(-8, 5.5, 136)
    # Its tanh is drawn out upstream, where the precursor of a real shock reaches far.
    x = shock.rough_thickness * (
        z / 2 - 0.04 * np.log1p(np.exp(-2 * z - 4)) ** 2 * (1 - 1 / shock.mach)
    )
    masses = 0.5 * (1 + np.tanh(z)[:, None] * [-1, 1]) * ends[:, 0]
    rho = masses.sum(axis=1)
    u = masses @ ends[:, 1] / rho
    drift, thermal = ends[:, 1] - u[:, None], shock.gas.gas_constant * ends[:, 2]
    p = (masses * (thermal + drift**2 / 3)).sum(axis=1)
    sigma = (masses * drift**2).sum(axis=1) * (2 / 3)
    q = (masses * drift * (drift**2 + 5 * thermal)).sum(axis=1) / 2
    states = np.column_stack((rho, u, p / (rho * shock.gas.gas_constant))) / shock.upstream
    return Curve(x, np.column_stack((states, sigma / p, q / (p * np.sqrt(p / rho)))))


class MomentSystem(ShockSystem):
    """Each cell's fluxes and sources balance, between the two open ends of a tube.

    The reservoirs hold the end states. The outlet's velocity is the unknown that pays for the
    midpoint row; it stands first in its ghost's row of ``cells``, to follow the other unknowns.
    """

    scheme, ghosts, block_size = "central", 1, 5

    def __init__(self, shock: Shock, grid: Grid, linear_solver: str = "splu") -> None:
        super().__init__(shock, grid)
        faces = np.linspace(grid.start, grid.stop, grid.cells + 1)
        self._mesh, self._cut = make_mesh(faces, (True, True)), 5 * self._middle + 5
        self.scale_offsets = np.append(np.tile([0.0, 0, 0, 1, 1], grid.cells), 0)
        self._use(linear_solver)

    def pattern(self) -> tuple[Indices, Indices]:
        rows, columns = tridiagonal_pattern(self.grid.cells, 5)
        last = self.size - 1
        columns = np.where(columns < last, columns, np.where(columns == last + 1, last, -1))
        held = [self._cut - 5, self._cut]
        return np.append(rows + (rows >= self._cut), [self._cut] * 2), np.append(columns, held)

    def cells_from(self, x: Array, curve: Array) -> Array:
        u, T = self.plane.end
        return np.vstack(([1, 1, 1, 0, 0], self._interpolated(x, curve), [u, 1 / u, T, 0, 0]))

    def residual(self, closure: Closure, cells: Array) -> Array:
        return self._with_midpoint(
            self._balance(closure, cells).values, self._midpoint.excess(cells)
        )

    def linearise(self, closure: Closure, cells: Array) -> Linearisation:
        balance = self._balance(closure, cells)
        entries = np.append(
            jacobian_blocks(balance, 0.0), [1 - self._midpoint.share, self._midpoint.share]
        )
        residual = self._with_midpoint(balance.values, self._midpoint.excess(cells))
        return Linearisation(residual, entries, balance)

    def parameter_jacobian(
        self, closure: Closure, cells: Array, linearisation: Linearisation, free: Indices
    ) -> Array:
        rows = parameter_jacobian_of(linearisation.balance, closure, self.shock, free)
        return self._with_midpoint(rows, np.zeros(free.size))

    def adjoint_gradient(
        self, closure: Closure, cells: Array, linearisation: Linearisation, adjoint: Array
    ) -> Array:
        return adjoint_gradient_of(linearisation.balance, np.delete(adjoint, self._cut))

    def nears_fold(self, cells: Array, linearisation: Linearisation) -> bool:
        return not cells[:, 3].min() > -1

    def local(self, linearisation: Linearisation) -> Array:
        return linearisation.balance.terms.local[:, 1:-1]

    def stress_and_heat(self, cells: Array, linearisation: Linearisation) -> Array:
        return linearisation.balance.equations.stress_and_heat(
            linearisation.balance.cells, linearisation.balance.terms
        )

    def solve_by_marching(self, closure: Closure) -> Root:
        """Let the shock settle in pseudo-time, with the outlet held, and then move it back."""
        linear = tridiagonal_solver("banded", self.grid.cells, 5)

        def step(cells: Array, rate: float) -> Array:
            balance = self._balance(closure, cells)
            blocks = jacobian_blocks(balance, rate / self.shock.mean_free_path)
            return linear.factorise(blocks.ravel()).solve(balance.values)

        try:
            states = pseudo_time(self, step, self.cells_from(*mixture(self.shock)))[1:-1]
            drift = np.interp(
                self._midpoint.half_way, np.maximum.accumulate(states[:, 0]), self.grid.x
            )
            root = self.root(closure, self.cells_from(self.grid.x - drift, states))
            if self.nears_fold(root.state, root.linearisation):
                raise SolveError("the normal stress p - tau turns negative")
        except SolveError as error:
            raise SolveError(
                f"at Mach {self.shock.mach:g}, {error} on {self.grid.summary}; use more cells, a "
                "longer grid or the default one, or milder weights"
            ) from None
        return root

    def _balance(self, closure: Closure, cells: Array) -> Balance:
        cells = cells.copy()
        cells[-1, :2] = cells[-1, 1], cells[-1, 0]
        equations = equations_for(closure, self.shock, self.shock.upstream.u)
        return balance_of(equations, self._mesh, cells)

    def _with_midpoint(self, rows: Array, row: Array | float) -> Array:
        return np.concatenate((rows[: self._cut], np.array([row]), rows[self._cut :]))
