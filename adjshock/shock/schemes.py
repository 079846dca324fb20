"""The residual and the Jacobian of a steady shock under a local law, for Python or a kernel."""

import math
from typing import Any, NamedTuple

from ..closures.laws import Law
from ..equations.diffusion import diffusive_blocks, face_states
from ..equations.units import U
from ..numerics.linear import LinearSolver
from ..support.arrays import Array, Indices
from ..support.jit import record
from .kernels import face_entries, flux_balance, flux_weights
from .phase_plane import Outlet
from .roe import cell_blocks, upwind_table
from .system import Midpoint


class Linearisation(NamedTuple):
    """The residual, the Jacobian's entries, and the law's argument and results behind them."""

    residual: Array
    entries: Array
    local: Array
    fluxes: Array
    derivatives: Array
    cache: Any


@record
class CentralRows(NamedTuple):
    """Each face's flux equals the upstream flux.

    The first row fixes the mass flux in the first cell. The last puts the last cell on the
    eigenvector that decays downstream, whose slope depends on the closure: a probe measures it.
    """

    places: Indices  # for each face, where its flux is added and where it is taken away
    constant: Array
    midpoint: Midpoint
    outlet: Outlet
    no_flux: Array

    def balance(self, cells: Array, fluxes: Array, units: Array) -> Array:
        F = flux_balance(cells, fluxes, units, self.no_flux, self.places, self.constant)
        F[0] = cells[0, 0] * cells[0, 1] - 1
        F[3 * self.midpoint.cell + 4] = self.midpoint.excess(cells)
        slope = self.probed(fluxes, units)[0]
        F[-1] = cells[-1, 2] - self.outlet.T - slope * (cells[-1, 1] - self.outlet.u)
        return F

    def assemble(
        self, cells: Array, fluxes: Array, units: Array, blocks: Array
    ) -> tuple[Array, Array]:
        share, slope = self.midpoint.share, self.probed(fluxes, units)[0]
        ends = 1 - share, share, -slope, 1.0, cells[0, 1], cells[0, 0]
        return self.balance(cells, fluxes, units), face_entries(blocks, cells, units, ends)

    def last_by_probe(self, cells: Array, fluxes: Array, units: Array) -> tuple[float, float]:
        """Return the last row's derivatives by the probe's tau and q."""
        by_logarithm = self.probed(fluxes, units)[1] * (self.outlet.u - cells[-1, 1])
        return by_logarithm / fluxes[0, -1], -by_logarithm / fluxes[1, -1]

    def probed(self, fluxes: Array, units: Array) -> tuple[float, float]:
        """Return the decaying eigenvector's dT/du, and its derivative by log(tau / q)."""
        tau, q = float(fluxes[0, -1]), float(fluxes[1, -1])
        ratio = float(units[U]) * tau / q if tau < 0 and q < 0 else math.nan
        return self.outlet.decaying_slope(ratio)


@record
class RoeRows(NamedTuple):
    """Each cell's fluxes balance, with Roe's Euler flux and a ghost cell at each end.

    The inlet's ghost holds the upstream state. The outlet's holds the downstream temperature and,
    by the last row, the mass flux; its velocity is the unknown that pays for the midpoint row.
    (Freeing its density instead fails on weak shocks and fine grids, where that has no effect.)
    """

    places: Indices
    constant: Array
    midpoint: Midpoint

    def balance(self, cells: Array, fluxes: Array, units: Array) -> Array:
        return self.upwinded(cells, fluxes, units, upwind_table(cells, units))

    def assemble(
        self, cells: Array, fluxes: Array, units: Array, blocks: Array
    ) -> tuple[Array, Array]:
        table, share = upwind_table(cells, units), self.midpoint.share
        ends = 1 - share, share, cells[-1, 1], cells[-1, 0]
        entries = cell_blocks(blocks, cells, table, units, ends)
        return self.upwinded(cells, fluxes, units, table), entries

    def last_by_probe(self, cells: Array, fluxes: Array, units: Array) -> tuple[float, float]:
        return 0.0, 0.0

    def upwinded(self, cells: Array, fluxes: Array, units: Array, table: Array) -> Array:
        F = flux_balance(cells, fluxes, units, table, self.places, self.constant)
        F[3 * self.midpoint.cell] = self.midpoint.excess(cells)
        F[-1] = cells[-1, 0] * cells[-1, 1] - 1
        return F


@record
class Scheme(NamedTuple):
    """A `System` whose parameters are a law: fluxes through faces, summed into some ``rows``."""

    rows: CentralRows | RoeRows
    units: Array
    inverse_spacing: Array
    probes: Array  # points at which the law is evaluated after the faces
    offset: int
    scale_offsets: Array
    linear: LinearSolver

    def residual(self, law: Law, cells: Array) -> Array:
        local = face_states(cells, self.units, self.inverse_spacing, law.continuity, self.probes)
        return self.rows.balance(cells, law.evaluate(local), self.units)

    def linearise(self, law: Law, cells: Array) -> Linearisation:
        units, inverse_spacing, continuity = self.units, self.inverse_spacing, law.continuity
        local = face_states(cells, units, inverse_spacing, continuity, self.probes)
        fluxes, derivatives, cache = law.differentiate(local)
        blocks = diffusive_blocks(cells, fluxes, derivatives, units, inverse_spacing, continuity)
        residual, entries = self.rows.assemble(cells, fluxes, units, blocks)
        return Linearisation(residual, entries, local, fluxes, derivatives, cache)

    def adjoint_gradient(
        self, law: Law, cells: Array, linearisation: Linearisation, adjoint: Array
    ) -> Array:
        """Return adjoint . dF/dtheta."""
        weights = flux_weights(
            cells, adjoint, self.units, self.rows.places, linearisation.local.shape[1]
        )
        by_tau, by_q = self.rows.last_by_probe(cells, linearisation.fluxes, self.units)
        weights[0, -1] += adjoint[-1] * by_tau
        weights[1, -1] += adjoint[-1] * by_q
        return law.parameter_gradient(linearisation.local, linearisation.cache, weights)
