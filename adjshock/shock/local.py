"""A steady shock under a local closure: each scheme's layout, guesses and sensitivities."""

from abc import abstractmethod

import numpy as np

from ..closures.base import Closure, parameter_derivatives_of
from ..closures.laws import law_of
from ..equations.units import make_units
from ..numerics.banded import BandedLU
from ..numerics.linear import Factors
from ..numerics.newton import Root, newton
from ..physics.shock import Shock
from ..support.arrays import Array, Indices
from ..support.errors import SolveError
from . import kernels
from .grid import Grid
from .phase_plane import PROBE
from .schemes import CentralRows, Linearisation, RoeRows, Scheme
from .system import ShockSystem


class LocalSystem(ShockSystem):
    """A `Scheme` on one grid, for any local closure."""

    _probes: Array
    _rows: CentralRows | RoeRows
    _first_rows: Indices  # of each balance

    def __init__(self, shock: Shock, grid: Grid, linear_solver: str = "splu") -> None:
        super().__init__(shock, grid)
        self._units = make_units(shock.gas, *shock.upstream)
        self._lay_out()
        self.scale_offsets = np.zeros(self._rows.constant.size)
        self._use(linear_solver)
        inverse_spacing = np.full(grid.cells - 1 + 2 * self.ghosts, 1 / grid.spacing)
        # A kernel can take only the panels. Newton then knows a singular Jacobian by its step.
        linear = self.linear.panels if isinstance(self.linear, BandedLU) else self.linear
        self.discrete = Scheme(
            self._rows,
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
        by_theta = parameter_derivatives_of(closure, self.shock, linearisation.local).take(
            free, axis=1
        )
        places = self._rows.places
        columns = kernels.parameter_columns(cells, by_theta, self._units, places, self.size)
        by_probe = self._rows.last_by_probe(cells, linearisation.fluxes, self._units)
        columns[:, -1] += by_probe @ by_theta[:, :, -1]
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
        return linearisation.local[
            :, self.ghosts : -1
        ]  # the last is the probe, or the outlet's face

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
        """Set the attributes that say where each flux and equation goes."""

    def _pattern(
        self, neighbours: int, midpoint_row: int, ends: list[tuple[int, int]]
    ) -> tuple[Indices, Indices]:
        neighbour, variable, equation, block = np.ogrid[
            :neighbours, :3, :3, : self._first_rows.size
        ]
        rows, columns = np.broadcast_arrays(
            self._first_rows[block] + equation, 3 * (block + neighbour) + variable - self.offset
        )
        held = [(midpoint_row, 3 * self._middle), (midpoint_row, 3 * self._middle + 3)]
        more_rows, more_columns = np.transpose(held + ends)
        return np.append(rows, more_rows), np.append(columns, more_columns)


class CentralSystem(LocalSystem):
    """The system of `CentralRows`."""

    scheme, ghosts = "central", 0

    def pattern(self) -> tuple[Indices, Indices]:
        last = self.size - 1
        ends = [(last, last - 1), (last, last), (0, 0), (0, 1)]
        return self._pattern(2, 3 * self._middle + 4, ends)

    def cells_from(self, x: Array, curve: Array) -> Array:
        return self._interpolated(x, curve)

    def stress_and_heat(self, cells: Array, linearisation: Linearisation) -> Array:
        faces = np.pad(
            linearisation.fluxes[:, :-1], ((0, 0), (1, 1)), "reflect", reflect_type="odd"
        )
        return 0.5 * (faces[:, 1:] + faces[:, :-1])

    def _lay_out(self) -> None:
        plane, faces = self.plane, np.arange(self.grid.cells - 1)
        self._probes = plane.local(*plane.end, -PROBE, PROBE) * np.c_[[1, 1, 0, 1, 1]]
        self._first_rows = 1 + 3 * faces + (faces > self._middle)
        places = np.column_stack((self._first_rows, np.full(faces.size, -1)))
        no_flux, constant = np.zeros((1, 3, faces.size)), np.zeros(3 * self.grid.cells)
        constant[self._first_rows[:, None] + np.arange(3)] = -plane.flux
        self._rows = CentralRows(places, constant, self._midpoint, plane.outlet, no_flux)


class RoeSystem(LocalSystem):
    """The system of `RoeRows`."""

    scheme, ghosts = "roe", 1

    def pattern(self) -> tuple[Indices, Indices]:
        last = self.size - 1
        return self._pattern(3, 3 * self._middle + 3, [(last, last - 1), (last, last)])

    def cells_from(self, x: Array, curve: Array) -> Array:
        # Bend the guess to meet the ghosts. On a fine grid even a small gap is a steep gradient.
        cells, centres, (u, T) = self._interpolated(x, curve), self.grid.x, self.plane.end
        inlet, outlet = np.ones(3), np.array([1 / u, u, T])
        cells *= (inlet / cells[0]) ** (np.minimum(centres, 0) / centres[0])[:, None] ** 2
        cells *= (outlet / cells[-1]) ** (np.maximum(centres, 0) / centres[-1])[:, None] ** 2
        return np.vstack((inlet, cells, outlet))

    def stress_and_heat(self, cells: Array, linearisation: Linearisation) -> Array:
        return 0.5 * (linearisation.fluxes[:, 1:] + linearisation.fluxes[:, :-1])

    def _lay_out(self) -> None:
        cells = np.arange(self.grid.cells)
        self._probes = np.empty((5, 0))
        self._first_rows = 3 * cells + (cells > self._middle)
        places = np.full((cells.size + 1, 2), -1)
        places[1:, 0] = places[:-1, 1] = self._first_rows
        self._rows = RoeRows(places, np.zeros(3 * cells.size + 2), self._midpoint)


SCHEMES: dict[str, type[LocalSystem]] = {"central": CentralSystem, "roe": RoeSystem}
