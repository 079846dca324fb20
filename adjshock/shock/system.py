"""The base class for the discrete equations F(V; theta) = 0 of a steady shock.

V are the unknowns in all cells, and theta are the closure's parameters. Each scheme subclasses
`ShockSystem` with its own fluxes and boundary conditions.
"""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..closures.base import Closure
from ..numerics.linear import Factors, LinearSolver, solver_for
from ..numerics.newton import Root, newton
from ..support.arrays import Array, Indices
from ..support.jit import record
from .grid import Grid
from .phase_plane import PhasePlane
from .problem import Shock


@record
class Midpoint(NamedTuple):
    """The equation that fixes the shock's position, which would otherwise be arbitrary.

    It says that the density, interpolated to x = 0, is half-way through its jump.
    """

    cell: int  # the last row of ``cells`` before x = 0, counting any ghost cell
    weight: float  # the interpolation weight of the next cell
    density: float  # the required density, over its upstream value

    def density_error(self, cells: Array) -> float:
        """Return the interpolated density minus the required one."""
        before, after = cells[self.cell, 0], cells[self.cell + 1, 0]
        return (1 - self.weight) * before + self.weight * after - self.density


class ShockSystem(ABC):
    """The discrete equations of one shock on one grid, as a `System` for Newton's method.

    A state is an array ``cells`` with one row for each cell. A row starts with rho, u and T, each
    divided by its upstream value. The equations are ordered by x, so the Jacobian is banded.
    """

    scheme: ClassVar[str]
    ghosts: ClassVar[int]  # the number of ghost cells at each end of ``cells``
    block_size: ClassVar[int] = 3  # unknowns in a cell

    # Newton's method measures a change of an unknown relative to its value plus this offset, which
    # is nonzero for unknowns that can vanish.
    scale_offsets: Array
    linear: LinearSolver

    def __init__(self, shock: Shock, grid: Grid) -> None:
        self.shock, self.grid, self.plane = shock, grid, PhasePlane(shock)
        self.offset = self.block_size * self.ghosts  # where the unknowns start in cells.ravel()
        position = -grid.start / grid.spacing - 0.5  # of x = 0, in cells from the first centre
        self._midpoint_cell = min(int(position), grid.cells - 2)  # the last cell before x = 0
        mean_density = 0.5 * (1 + 1 / self.plane.downstream[0])
        self._midpoint = Midpoint(
            self._midpoint_cell + self.ghosts, position - self._midpoint_cell, mean_density
        )

    @property
    def size(self) -> int:
        """The number of unknowns."""
        return self.scale_offsets.size

    def interior(self, cells: Array) -> Array:
        """Return a view of ``cells`` without the ghost cells."""
        return cells[1:-1] if self.ghosts else cells

    def root(self, closure: Closure, cells: Array, factors: Factors | None = None) -> Root:
        """Run Newton's method from ``cells``, reusing a nearby solution's ``factors`` if given."""
        return newton(self, closure, cells, factors)

    @abstractmethod
    def pattern(self) -> tuple[Indices, Indices]:
        """Return the row and the column of each of the Jacobian's entries."""

    @abstractmethod
    def cells_from(self, x: Array, curve: Array) -> Array:
        """Return the state that interpolates the rows of a `Curve`, given at ``x`` in metres."""

    @abstractmethod
    def residual(self, closure: Closure, cells: Array) -> Array:
        """Return the residual F."""

    @abstractmethod
    def linearise(self, closure: Closure, cells: Array) -> Any:
        """Return F and the entries of dF/dV. The methods below take this as ``linearisation``."""

    @abstractmethod
    def parameter_jacobian(
        self, closure: Closure, cells: Array, linearisation: Any, free: Indices
    ) -> Array:
        """Return dF/dtheta for the parameters with indices ``free``, shape (size, parameters)."""

    @abstractmethod
    def adjoint_gradient(
        self, closure: Closure, cells: Array, linearisation: Any, adjoint: Array
    ) -> Array:
        """Return adjoint . dF/dtheta for all parameters, without forming dF/dtheta."""

    @abstractmethod
    def nears_fold(self, cells: Array, linearisation: Any) -> bool:
        """Tell whether the closure may fold in this state, so that it cannot be trusted yet."""

    @abstractmethod
    def local(self, linearisation: Any) -> Array:
        """Return the states and gradients at which the closure was evaluated, inside the grid."""

    @abstractmethod
    def stress_and_heat(self, cells: Array, linearisation: Any) -> Array:
        """Return tau and q at the grid's centres, in SI units."""

    @abstractmethod
    def solve_by_marching(self, closure: Closure) -> Root:
        """Solve by a slow method that needs no good guess, or say why there is no solution."""

    def _set_linear_solver(self, linear_solver: str) -> None:
        self.linear = solver_for(linear_solver, *self.pattern(), self.size, self.block_size)

    def _interpolated(self, x: Array, curve: Array) -> Array:
        """Interpolate each column of ``curve``, given at ``x``, to the cells' centres."""
        centres = self.grid.x
        return np.column_stack([np.interp(centres, x, column) for column in curve.T])
