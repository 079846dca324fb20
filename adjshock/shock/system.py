"""What the discrete equations F(V; theta) = 0 of a steady shock share, whatever their scheme."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..closures.base import Closure
from ..numerics.linear import Factors, LinearSolver, solver_for
from ..numerics.newton import Linearised, Root, newton
from ..physics.shock import Shock
from ..support.arrays import Array, Indices
from ..support.jit import record
from .grid import Grid
from .phase_plane import PhasePlane


@record
class Midpoint(NamedTuple):
    """The equation that holds the shock in place: at x = 0 the density is half-way."""

    cell: int  # the last row of the state before x = 0
    share: float  # the next one's weight there
    half_way: float

    def excess(self, cells: Array) -> float:
        before, after = cells[self.cell, 0], cells[self.cell + 1, 0]
        return (1 - self.share) * before + self.share * after - self.half_way


class ShockSystem(ABC):
    """One shock on one grid, as a `System` for Newton. Rows are in order of x, so it is banded.

    A state is an array ``cells``, whose rows start with rho, u and T over their upstream values.
    """

    scheme: ClassVar[str]
    ghosts: ClassVar[int]  # rows of ``cells`` beyond each end of the grid
    block_size: ClassVar[int] = 3  # unknowns in a cell

    scale_offsets: Array
    linear: LinearSolver

    def __init__(self, shock: Shock, grid: Grid) -> None:
        self.shock, self.grid, self.plane = shock, grid, PhasePlane(shock)
        self.offset = self.block_size * self.ghosts
        position = -grid.start / grid.spacing - 0.5
        self._middle = min(int(position), grid.cells - 2)  # the last cell before x = 0
        half_way = 0.5 * (1 + 1 / self.plane.end[0])
        self._midpoint = Midpoint(self._middle + self.ghosts, position - self._middle, half_way)

    @property
    def size(self) -> int:
        """The number of unknowns."""
        return self.scale_offsets.size

    def interior(self, cells: Array) -> Array:
        """Return a view of the rows of ``cells`` that belong to the grid."""
        return cells[1:-1] if self.ghosts else cells

    def root(self, closure: Closure, cells: Array, factors: Factors | None = None) -> Root:
        """Run Newton's method from ``cells``, and the ``factors`` of a solution near them."""
        return newton(self, closure, cells, factors)

    @abstractmethod
    def pattern(self) -> tuple[Indices, Indices]:
        """Return the row and the column of each of the Jacobian's entries."""

    @abstractmethod
    def cells_from(self, x: Array, curve: Array) -> Array:
        """Return the state that interpolates the rows of a `Curve`, given at ``x`` in metres."""

    @abstractmethod
    def residual(self, closure: Closure, cells: Array) -> Array:
        """Return F."""

    @abstractmethod
    def linearise(self, closure: Closure, cells: Array) -> Linearised:
        """Return F and dF/dV, with whatever the methods below need of them as ``linearisation``."""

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
        """Tell whether the state may pass through a fold of the closure."""

    @abstractmethod
    def local(self, linearisation: Any) -> Array:
        """Return the closure's argument inside the grid."""

    @abstractmethod
    def stress_and_heat(self, cells: Array, linearisation: Any) -> Array:
        """Return tau and q at the grid's centres, in SI units."""

    @abstractmethod
    def solve_by_marching(self, closure: Closure) -> Root:
        """Solve by a slow method that needs no good guess, or say why there is no solution."""

    def _use(self, linear_solver: str) -> None:
        self.linear = solver_for(linear_solver, *self.pattern(), self.size, self.block_size)

    def _interpolated(self, x: Array, curve: Array) -> Array:
        centres = self.grid.x
        return np.column_stack([np.interp(centres, x, column) for column in curve.T])
