"""The two schemes for a steady shock under a local closure."""

import math
from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from ..closures.base import Closure, fluxes_of, linearisation_of, parameter_derivatives_of
from ..equations.diffusion import diffusive_blocks, face_states
from ..equations.units import make_units
from ..numerics.newton import Root, newton
from ..physics.shock import Shock
from ..support.arrays import Array, Indices
from ..support.errors import SolveError
from . import kernels, roe
from .grid import Grid
from .phase_plane import PROBE
from .system import ShockSystem


class Linearisation(NamedTuple):
    """The residual, the Jacobian's entries, and the closure's arguments and results behind them."""

    residual: Array
    entries: Array
    local: Array
    fluxes: Array
    slopes: Array


class LocalSystem(ShockSystem):
    """Fluxes through faces, summed into rows that a scheme chooses. It adds its ends' rows."""

    _probes: Array  # points at which the closure is evaluated after the faces
    _rows: Indices  # for each face, where its flux is added and where it is taken away
    _first_rows: Indices  # of each balance
    _constant: Array

    def __init__(self, shock: Shock, grid: Grid, linear_solver: str = "splu") -> None:
        super().__init__(shock, grid)
        self._units = make_units(shock.gas, *shock.upstream)
        self._per_length = np.full(grid.cells - 1 + 2 * self.ghosts, 1 / grid.spacing)
        self._lay_out()
        self.floors = np.zeros(self._constant.size)
        self._use(linear_solver)

    def residual(self, closure: Closure, cells: Array) -> Array:
        local = face_states(cells, self._units, self._per_length, closure.continuity, self._probes)
        return self._balance(cells, fluxes_of(closure, self.shock, local), self._upwind(cells))

    def linearise(self, closure: Closure, cells: Array) -> Linearisation:
        units, per_length, continuity = self._units, self._per_length, closure.continuity
        local = face_states(cells, units, per_length, continuity, self._probes)
        fluxes, slopes = linearisation_of(closure, self.shock, local)
        blocks = diffusive_blocks(cells, fluxes, slopes, units, per_length, continuity)
        kernels.add_convection(blocks, cells, units)
        upwind = self._upwind(cells)
        entries = self._entries(blocks, cells, fluxes, upwind)
        return Linearisation(self._balance(cells, fluxes, upwind), entries, local, fluxes, slopes)

    def parameter_jacobian(
        self, closure: Closure, cells: Array, at: Linearisation, free: Indices
    ) -> Array:
        by_theta = parameter_derivatives_of(closure, self.shock, at.local).take(free, axis=1)
        columns = kernels.parameter_columns(cells, by_theta, self._units, self._rows, self.size)
        if self._probes.size:
            columns[:, -1] = self._last_row_by_probe(cells, at.fluxes) @ by_theta[:, :, -1]
        return columns.T

    def pull_back(self, closure: Closure, cells: Array, at: Linearisation, adjoint: Array) -> Array:
        weights = kernels.flux_weights(cells, adjoint, self._units, self._rows, at.local.shape[1])
        if self._probes.size:
            weights[:, -1] = adjoint[-1] * self._last_row_by_probe(cells, at.fluxes)
        return closure.parameter_gradient(self.shock, at.local, weights)

    def nears_fold(self, cells: Array, at: Linearisation) -> bool:
        return kernels.nears_fold(cells, at.slopes, self._units)

    def local(self, at: Linearisation) -> Array:
        return at.local[:, self.ghosts : -1]  # the last is the probe, or the outlet's face

    def last_resort(self, closure: Closure) -> Root:
        curve = self.plane.march(closure)
        try:
            return newton(self, closure, self.cells_from(*curve))
        except SolveError as error:
            raise SolveError(
                f"at Mach {self.shock.mach:g}, {error} on {self.grid.summary}, which are too "
                f"coarse or too short for a shock that spans {curve.x[0]:.2g} to {curve.x[-1]:.2g} "
                "m; use more cells, or the default grid"
            ) from None

    @abstractmethod
    def _lay_out(self) -> None:
        """Set the attributes that say where each flux and equation goes."""

    @abstractmethod
    def _close(self, F: Array, cells: Array, fluxes: Array) -> None:
        """Fill in the rows that are no balances."""

    @abstractmethod
    def _upwind(self, cells: Array) -> Array:
        """Return a table whose first part the scheme adds to the faces' fluxes."""

    @abstractmethod
    def _entries(self, blocks: Array, cells: Array, fluxes: Array, upwind: Array) -> Array:
        """Return the Jacobian's entries: the balances', the midpoint row's, then the ends'."""

    def _last_row_by_probe(self, cells: Array, fluxes: Array) -> Array:
        """Return the last row's derivatives by the probe's tau and q."""
        return np.zeros(2)

    def _balance(self, cells: Array, fluxes: Array, upwind: Array) -> Array:
        F = kernels.flux_balance(cells, fluxes, self._units, upwind, self._rows, self._constant)
        self._close(F, cells, fluxes)
        return F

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
    """Each face's flux equals the upstream flux.

    The first row fixes the mass flux in the first cell. The last puts the last cell on the
    eigenvector that decays downstream, whose slope depends on the closure: a probe measures it.
    """

    scheme, ghosts = "central", 0

    def pattern(self) -> tuple[Indices, Indices]:
        last = self.size - 1
        ends = [(last, last - 1), (last, last), (0, 0), (0, 1)]
        return self._pattern(2, 3 * self._middle + 4, ends)

    def cells_from(self, x: Array, curve: Array) -> Array:
        return self._interpolated(x, curve)

    def stress_and_heat(self, cells: Array, at: Linearisation) -> Array:
        faces = np.pad(at.fluxes[:, :-1], ((0, 0), (1, 1)), "reflect", reflect_type="odd")
        return 0.5 * (faces[:, 1:] + faces[:, :-1])

    def _lay_out(self) -> None:
        plane, faces = self.plane, np.arange(self.grid.cells - 1)
        self._probes = plane.local(*plane.end, -PROBE, PROBE) * np.c_[[1, 1, 0, 1, 1]]
        self._first_rows = 1 + 3 * faces + (faces > self._middle)
        self._rows = np.column_stack((self._first_rows, np.full(faces.size, -1)))
        self._no_flux, self._constant = np.zeros((1, 3, faces.size)), np.zeros(3 * self.grid.cells)
        self._constant[self._first_rows[:, None] + np.arange(3)] = -plane.flux

    def _close(self, F: Array, cells: Array, fluxes: Array) -> None:
        u, T = self.plane.end
        F[0] = cells.item(0, 0) * cells.item(0, 1) - 1
        F[3 * self._middle + 4] = self._midpoint(cells)
        F[-1] = cells.item(-1, 2) - T - self._outlet(fluxes)[0] * (cells.item(-1, 1) - u)

    def _upwind(self, cells: Array) -> Array:
        return self._no_flux

    def _entries(self, blocks: Array, cells: Array, fluxes: Array, upwind: Array) -> Array:
        ends = (-self._outlet(fluxes)[0], 1.0, cells.item(0, 1), cells.item(0, 0))
        return np.concatenate((blocks.ravel(), (1 - self._share, self._share, *ends)))

    def _last_row_by_probe(self, cells: Array, fluxes: Array) -> Array:
        by_logarithm = -self._outlet(fluxes)[1] * (cells[-1, 1] - self.plane.end[0])
        return by_logarithm * np.array([1, -1]) / fluxes[:, -1]

    def _outlet(self, fluxes: Array) -> tuple[float, float]:
        """Return the decaying eigenvector's dT/du, and its derivative by log(tau / q)."""
        tau, q = fluxes[:, -1].tolist()
        if not (tau < 0 and q < 0):
            return math.nan, math.nan
        return self.plane.decaying_slope(self.shock.upstream.u * tau / q)


class RoeSystem(LocalSystem):
    """Each cell's fluxes balance, with Roe's Euler flux and a ghost cell at each end.

    The inlet's ghost holds the upstream state. The outlet's holds the downstream temperature and,
    by the last row, the mass flux; its velocity is the unknown that pays for the midpoint row.
    (Freeing its density instead fails on weak shocks and fine grids, where that has no effect.)
    """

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

    def stress_and_heat(self, cells: Array, at: Linearisation) -> Array:
        return 0.5 * (at.fluxes[:, 1:] + at.fluxes[:, :-1])

    def _lay_out(self) -> None:
        cells = np.arange(self.grid.cells)
        self._probes = np.empty((5, 0))
        self._first_rows = 3 * cells + (cells > self._middle)
        self._rows = np.full((cells.size + 1, 2), -1)
        self._rows[1:, 0] = self._rows[:-1, 1] = self._first_rows
        self._constant = np.zeros(3 * cells.size + 2)

    def _close(self, F: Array, cells: Array, fluxes: Array) -> None:
        F[3 * self._middle + 3] = self._midpoint(cells)
        F[-1] = cells.item(-1, 0) * cells.item(-1, 1) - 1

    def _upwind(self, cells: Array) -> Array:
        return roe.upwind_table(cells, self._units)

    def _entries(self, blocks: Array, cells: Array, fluxes: Array, upwind: Array) -> Array:
        entries = roe.cell_blocks(blocks, cells, upwind, self._units)
        entries[-roe.SPARE :] = 1 - self._share, self._share, cells.item(-1, 1), cells.item(-1, 0)
        return entries


SCHEMES: dict[str, type[LocalSystem]] = {"central": CentralSystem, "roe": RoeSystem}
