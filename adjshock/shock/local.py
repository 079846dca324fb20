"""The discrete systems of a steady shock under a local closure, for the central and Roe schemes.

The classes here lay out the equations on a grid, and connect a `Closure` to them. The arithmetic of
the residual and the Jacobian is in `schemes.py`, where it can also be compiled.
"""

from abc import abstractmethod

import numpy as np

from ..closures.base import Closure, parameter_derivatives_of
from ..closures.laws import law_of
from ..equations1d.units import make_units
from ..numerics.banded import BandedLU
from ..numerics.linear import Factors
from ..numerics.newton import Root, newton
from ..support.arrays import Array, Indices
from ..support.errors import SolveError
from . import kernels
from .grid import Grid
from .phase_plane import PROBE_GRADIENT
from .problem import Shock
from .schemes import CentralEquations, Linearisation, RoeEquations, Scheme
from .system import ShockSystem


class LocalSystem(ShockSystem):
    """What the two schemes share: a `Scheme` on one grid, evaluated with any local closure."""

    _probes: Array  # see `Scheme.probes`
    _equations: CentralEquations | RoeEquations
    _first_rows: Indices  # where each set of three conservation equations starts in the residual

    def __init__(self, shock: Shock, grid: Grid, linear_solver: str = "splu") -> None:
        super().__init__(shock, grid)
        self._units = make_units(shock.gas, *shock.upstream)
        self._lay_out()
        self.scale_offsets = np.zeros(self._equations.constant.size)
        self._set_linear_solver(linear_solver)
        inverse_spacing = np.full(grid.cells - 1 + 2 * self.ghosts, 1 / grid.spacing)
        # Compiled code can take the band LU's panels, but not the Python object around them.
        # Newton's method then detects a singular Jacobian from a step that is not finite.
        linear = self.linear.panels if isinstance(self.linear, BandedLU) else self.linear
        self.discrete = Scheme(
            self._equations,
            self._units,
            inverse_spacing,
            self._probes,
            self.offset,
            self.scale_offsets,
            linear,
        )

    def residual(self, closure: Closure, cells: Array) -> Array:
        return self.discrete.residual(law_of(closure, self.shock), cells)

    def linearise(self, closure: Closure, cells: Array) -> Linearisation:
        return self.discrete.linearise(law_of(closure, self.shock), cells)

    def root(self, closure: Closure, cells: Array, factors: Factors | None = None) -> Root:
        return newton(self.discrete, law_of(closure, self.shock), cells, factors)

    def parameter_jacobian(
        self, closure: Closure, cells: Array, linearisation: Linearisation, free: Indices
    ) -> Array:
        d_fluxes = parameter_derivatives_of(closure, self.shock, linearisation.local)
        d_fluxes = d_fluxes.take(free, axis=1)
        face_rows = self._equations.face_rows
        columns = kernels.parameter_columns(cells, d_fluxes, self._units, face_rows, self.size)
        # The outlet condition depends on the parameters through tau and q at the probe.
        d_outlet = self._equations.outlet_derivatives(cells, linearisation.fluxes, self._units)
        columns[:, -1] += d_outlet @ d_fluxes[:, :, -1]
        return columns.T

    def adjoint_gradient(
        self, closure: Closure, cells: Array, linearisation: Linearisation, adjoint: Array
    ) -> Array:
        return self.discrete.adjoint_gradient(
            law_of(closure, self.shock), cells, linearisation, adjoint
        )

    def nears_fold(self, cells: Array, linearisation: Linearisation) -> bool:
        return kernels.nears_fold(cells, linearisation.derivatives, self._units)

    def local(self, linearisation: Linearisation) -> Array:
        # The last point is the probe (central scheme) or the outlet's face (Roe's scheme).
        return linearisation.local[:, self.ghosts : -1]

    def solve_by_marching(self, closure: Closure) -> Root:
        curve = self.plane.march(closure)
        try:
            return self.root(closure, self.cells_from(*curve))
        except SolveError as error:
            raise SolveError(
                f"at Mach {self.shock.mach:g}, {error} on {self.grid.summary}, which are too "
                f"coarse or too short for a shock that spans {curve.x[0]:.2g} to {curve.x[-1]:.2g} "
                "m; use more cells, or the default grid"
            ) from None

    @abstractmethod
    def _lay_out(self) -> None:
        """Set ``_probes``, ``_equations`` and ``_first_rows`` for this scheme."""

    def _pattern(
        self, neighbours: int, midpoint_row: int, boundary_entries: list[tuple[int, int]]
    ) -> tuple[Indices, Indices]:
        """Return the rows and columns of the Jacobian's entries, in the order of their assembly.

        First come the conservation equations, each of which involves ``neighbours`` cells. Then
        come the midpoint equation and the (row, column) pairs of the boundary conditions.
        """
        neighbour, variable, equation, block = np.ogrid[
            :neighbours, :3, :3, : self._first_rows.size
        ]
        rows, columns = np.broadcast_arrays(
            self._first_rows[block] + equation, 3 * (block + neighbour) + variable - self.offset
        )
        density_column = 3 * self._midpoint_cell
        midpoint_entries = [(midpoint_row, density_column), (midpoint_row, density_column + 3)]
        extra_rows, extra_columns = np.transpose(midpoint_entries + boundary_entries)
        return np.append(rows, extra_rows), np.append(columns, extra_columns)


class CentralSystem(LocalSystem):
    """The second-order central scheme. `CentralEquations` describes its equations."""

    scheme, ghosts = "central", 0

    def pattern(self) -> tuple[Indices, Indices]:
        last = self.size - 1
        boundary_entries = [(last, last - 1), (last, last), (0, 0), (0, 1)]
        return self._pattern(2, 3 * self._midpoint_cell + 4, boundary_entries)

    def cells_from(self, x: Array, curve: Array) -> Array:
        return self._interpolated(x, curve)

    def stress_and_heat(self, cells: Array, linearisation: Linearisation) -> Array:
        # Extrapolate linearly to the two boundary faces, then average to the cells' centres.
        faces = np.pad(
            linearisation.fluxes[:, :-1], ((0, 0), (1, 1)), "reflect", reflect_type="odd"
        )
        return 0.5 * (faces[:, 1:] + faces[:, :-1])

    def _lay_out(self) -> None:
        plane, faces = self.plane, np.arange(self.grid.cells - 1)
        # The probe is the downstream state, with tiny gradients of u and T and none of rho.
        probe = plane.local_state(*plane.downstream, -PROBE_GRADIENT, PROBE_GRADIENT)
        self._probes = probe * np.c_[[1, 1, 0, 1, 1]]
        # Row 0 is the inlet condition. The midpoint equation follows the face at x = 0.
        self._first_rows = 1 + 3 * faces + (faces > self._midpoint_cell)
        face_rows = np.column_stack((self._first_rows, np.full(faces.size, -1)))
        constant = np.zeros(3 * self.grid.cells)
        constant[self._first_rows[:, None] + np.arange(3)] = -plane.flux
        no_upwind = np.zeros((1, 3, faces.size))
        self._equations = CentralEquations(
            face_rows, constant, self._midpoint, plane.outlet, no_upwind
        )


class RoeSystem(LocalSystem):
    """The paper's first-order upwind scheme. `RoeEquations` describes its equations."""

    scheme, ghosts = "roe", 1

    def pattern(self) -> tuple[Indices, Indices]:
        last = self.size - 1
        return self._pattern(3, 3 * self._midpoint_cell + 3, [(last, last - 1), (last, last)])

    def cells_from(self, x: Array, curve: Array) -> Array:
        # Bend the guess so that it meets the ghost cells' values, because on a fine grid even a
        # small mismatch is a steep gradient.
        cells, centres = self._interpolated(x, curve), self.grid.x
        u, T = self.plane.downstream
        inlet, outlet = np.ones(3), np.array([1 / u, u, T])
        cells *= (inlet / cells[0]) ** (np.minimum(centres, 0) / centres[0])[:, None] ** 2
        cells *= (outlet / cells[-1]) ** (np.maximum(centres, 0) / centres[-1])[:, None] ** 2
        return np.vstack((inlet, cells, outlet))

    def stress_and_heat(self, cells: Array, linearisation: Linearisation) -> Array:
        return 0.5 * (linearisation.fluxes[:, 1:] + linearisation.fluxes[:, :-1])

    def _lay_out(self) -> None:
        cells = np.arange(self.grid.cells)
        self._probes = np.empty((5, 0))
        self._first_rows = 3 * cells + (cells > self._midpoint_cell)
        face_rows = np.full((cells.size + 1, 2), -1)
        face_rows[1:, 0] = face_rows[:-1, 1] = self._first_rows
        self._equations = RoeEquations(face_rows, np.zeros(3 * cells.size + 2), self._midpoint)


SCHEMES: dict[str, type[LocalSystem]] = {"central": CentralSystem, "roe": RoeSystem}
