"""The discrete equations F(V; theta) = 0 of one shock on one grid, in both schemes."""

import math
from typing import NamedTuple

import numpy as np

from ..closures.base import Closure, fluxes_of, linearisation_of, parameter_derivatives_of
from ..physics.shock import Shock
from ..support.arrays import Array
from ..support.checks import choice
from . import kernels
from .grid import Grid
from .linear import LINEAR_SOLVERS, LinearSolver
from .phase_plane import PROBE, PhasePlane

SCHEMES = ("central", "roe")


class Linearisation(NamedTuple):
    """The residual, the Jacobian's entries, and the closure's arguments and results behind them."""

    residual: Array
    entries: Array
    local: Array
    fluxes: Array
    slopes: Array


class System:
    """Residual, Jacobian and dF/dtheta. Rows are in order of x, so the Jacobian is banded.

    A state is an array ``cells`` of (rho, u, T) over their upstream values. One row holds the
    shock in place: the density at x = 0 is half-way through its jump.

    ``roe`` balances the fluxes of each cell. ``cells`` has a ghost at each end. The inlet's holds
    the upstream state. The outlet's holds the downstream temperature and, by the last row, the
    mass flux; its velocity is the unknown that pays for the midpoint row. (Freeing its density
    instead fails on weak shocks and fine grids, where that density has almost no effect.)

    ``central`` sets each face's flux to the upstream flux. The first row fixes the mass flux in
    the first cell. The last puts the last cell on the eigenvector that decays downstream, whose
    slope depends on the closure: a probe, the last point of ``local``, measures it.
    """

    def __init__(self, shock: Shock, grid: Grid, scheme: str, linear_solver: str = "splu") -> None:
        self.shock, self.grid, self.plane = shock, grid, PhasePlane(shock)
        self.scheme = choice("scheme", scheme, SCHEMES)
        self.roe = scheme == "roe"
        self.size = 3 * grid.cells + 2 * self.roe
        self.offset = 3 * self.roe  # of the unknowns in cells.ravel()

        plane, (rho, u, T) = self.plane, shock.upstream
        scales = (grid.spacing, 1 / (rho * u**2), 1 / (rho * u**3))
        self._units = np.array([rho, u, T, *scales, plane.R, plane.cp, shock.gas.gamma - 1])
        self._probe = plane.local(*plane.end, -PROBE, PROBE)[:, 0] * [1, 1, 0, 1, 1]

        position = -grid.start / grid.spacing - 0.5
        self._middle = min(int(position), grid.cells - 2)  # the last cell before x = 0
        self._share = position - self._middle  # the next cell's weight at x = 0
        self._midpoint_row = 3 * self._middle + 3 + (not self.roe)

        balances = np.arange(grid.cells - (not self.roe))
        self._first_rows = first_rows = 3 * balances + (balances > self._middle) + (not self.roe)
        self._rows = np.full((balances.size + self.roe, 2), -1)
        self._constant = np.zeros(self.size)
        self._constant[self._midpoint_row] = -0.5 * (1 + 1 / plane.end[0])
        if self.roe:
            self._rows[1:, 0] = self._rows[:-1, 1] = first_rows
        else:
            self._rows[:, 0] = first_rows
            self._constant[first_rows[:, None] + np.arange(3)] = -plane.flux

        backend = LINEAR_SOLVERS[choice("linear solver", linear_solver, LINEAR_SOLVERS)]
        self.linear: LinearSolver = backend(*self.pattern(), self.size)

    def pattern(self) -> tuple[kernels.Rows, kernels.Rows]:
        """Return the row and the column of each of the Jacobian's entries."""
        first_rows = self._first_rows
        neighbour, variable, equation, block = np.ogrid[: 2 + self.roe, :3, :3, : first_rows.size]
        rows, columns = np.broadcast_arrays(
            first_rows[block] + equation, 3 * (block + neighbour) + variable - self.offset
        )
        last = self.size - 1
        extra = [(self._midpoint_row, 3 * self._middle), (self._midpoint_row, 3 * self._middle + 3)]
        extra += [(last, last - 1), (last, last)] + ([] if self.roe else [(0, 0), (0, 1)])
        more_rows, more_columns = np.transpose(extra)
        return np.append(rows, more_rows), np.append(columns, more_columns)

    def cells_from(self, x: Array, curve: Array) -> Array:
        """Return the state that interpolates rows (rho, u, T), given at ``x`` in metres."""
        centres = self.grid.x
        cells = np.column_stack([np.interp(centres, x, column) for column in curve.T])
        if not self.roe:
            return cells
        # Bend the guess to meet the ghosts. On a fine grid even a small gap is a steep gradient.
        u, T = self.plane.end
        inlet, outlet = np.ones(3), np.array([1 / u, u, T])
        cells *= (inlet / cells[0]) ** (np.minimum(centres, 0) / centres[0])[:, None] ** 2
        cells *= (outlet / cells[-1]) ** (np.maximum(centres, 0) / centres[-1])[:, None] ** 2
        return np.vstack((inlet, cells, outlet))

    def interior(self, cells: Array) -> Array:
        """Return a view of the rows of ``cells`` that belong to the grid."""
        return cells[1:-1] if self.roe else cells

    def residual(self, closure: Closure, cells: Array) -> Array:
        """Return F."""
        local = kernels.face_states(cells, self._units, self._probe, closure.continuity)
        return self._balance(cells, fluxes_of(closure, self.shock, local))

    def linearise(self, closure: Closure, cells: Array) -> Linearisation:
        """Return F and dF/dV."""
        local = kernels.face_states(cells, self._units, self._probe, closure.continuity)
        fluxes, slopes = linearisation_of(closure, self.shock, local)
        if self.roe:
            ends = [cells.item(-1, 1), cells.item(-1, 0)]
        else:
            ends = [-self._outlet(fluxes)[0], 1.0, cells.item(0, 1), cells.item(0, 0)]
        extra = np.array([1 - self._share, self._share, *ends])
        blocks = kernels.face_blocks(
            cells, fluxes, slopes, self._units, self.roe, closure.continuity
        )
        entries = kernels.jacobian_entries(blocks, self.roe, extra)
        return Linearisation(self._balance(cells, fluxes), entries, local, fluxes, slopes)

    def parameter_jacobian(
        self, closure: Closure, cells: Array, at: Linearisation, free: kernels.Rows
    ) -> Array:
        """Return dF/dtheta for the parameters with indices ``free``, shape (size, parameters)."""
        by_theta = parameter_derivatives_of(closure, self.shock, at.local).take(free, axis=1)
        columns = kernels.parameter_columns(cells, by_theta, self._units, self._rows, self.size)
        if not self.roe:
            columns[:, -1] = self._outlet_by_probe(cells, at.fluxes) @ by_theta[:, :, -1]
        return columns.T

    def pull_back(self, closure: Closure, cells: Array, at: Linearisation, adjoint: Array) -> Array:
        """Return adjoint . dF/dtheta for all parameters, without forming dF/dtheta."""
        weights = kernels.flux_weights(cells, adjoint, self._units, self._rows)
        if not self.roe:
            weights[:, -1] = adjoint[-1] * self._outlet_by_probe(cells, at.fluxes)
        return closure.parameter_gradient(self.shock, at.local, weights)

    def nears_fold(self, cells: Array, at: Linearisation) -> bool:
        """Tell whether the state may pass through a fold of the closure."""
        return kernels.nears_fold(cells, at.slopes, self._units)

    def _balance(self, cells: Array, fluxes: Array) -> Array:
        F = kernels.flux_balance(cells, fluxes, self._units, self.roe, self._rows, self._constant)
        i, share = self._middle + self.roe, self._share
        F[self._midpoint_row] += (1 - share) * cells.item(i, 0) + share * cells.item(i + 1, 0)
        if self.roe:
            F[-1] = cells.item(-1, 0) * cells.item(-1, 1) - 1
        else:
            u, T = self.plane.end
            F[0] = cells.item(0, 0) * cells.item(0, 1) - 1
            F[-1] = cells.item(-1, 2) - T - self._outlet(fluxes)[0] * (cells.item(-1, 1) - u)
        return F

    def _outlet(self, fluxes: Array) -> tuple[float, float]:
        """Return the decaying eigenvector's dT/du, and its derivative by log(tau / q)."""
        tau, q = fluxes[:, -1].tolist()
        if not (tau < 0 and q < 0):
            return math.nan, math.nan
        return self.plane.decaying_slope(self.shock.upstream.u * tau / q)

    def _outlet_by_probe(self, cells: Array, fluxes: Array) -> Array:
        """Return the last row's derivatives by the probe's tau and q."""
        by_logarithm = -self._outlet(fluxes)[1] * (cells[-1, 1] - self.plane.end[0])
        return by_logarithm * np.array([1, -1]) / fluxes[:, -1]
