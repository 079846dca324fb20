"""The residual, Jacobian and adjoint gradient of a steady shock under a local closure.

The classes are records: named tuples whose methods run either in Python or inside a compiled
kernel. They see the closure as a `Law`, which is the closure applied to one shock. Throughout,
``fluxes`` holds the closure's tau and q on the faces, followed by those at any probe.
"""

import math
from typing import Any, NamedTuple

from ..closures.laws import Law
from ..equations1d.diffusion import diffusive_blocks, face_states
from ..equations1d.units import U
from ..numerics.linear import LinearSolver
from ..support.arrays import Array, Indices
from ..support.jit import record
from .kernels import face_entries, flux_balance, flux_weights
from .phase_plane import Outlet
from .roe import cell_blocks, upwind_table
from .system import Midpoint


class Linearisation(NamedTuple):
    """The residual and the Jacobian's entries, with the closure's values that they came from."""

    residual: Array
    entries: Array
    local: Array  # (rho, T, rho_x, u_x, T_x) on the faces, and at any probe
    fluxes: Array  # tau and q at those points
    derivatives: Array  # d(tau, q)/d(local)
    cache: Any  # what the law keeps for its `parameter_gradient`


@record
class CentralEquations(NamedTuple):
    """The central scheme: the flux through each face equals the upstream flux.

    The first equation is the inlet condition, which fixes the mass flux in the first cell. The last
    is the outlet condition, which puts the last cell's (u, T) on the eigenvector along which the
    solution decays to the downstream state.

    That eigenvector depends on the closure's ratio of viscosity to conductivity. To measure the
    ratio, the closure is evaluated at one extra point, the probe, which has the downstream state
    and tiny gradients.
    """

    face_rows: Indices  # where each face's flux enters the residual; see `kernels.py`
    constant: Array  # the part of the residual that is fixed: minus the upstream flux
    midpoint: Midpoint
    outlet: Outlet
    no_upwind: Array  # zeros, in place of Roe's dissipation

    def balance(self, cells: Array, fluxes: Array, units: Array) -> Array:
        """Return the residual."""
        F = flux_balance(cells, fluxes, units, self.no_upwind, self.face_rows, self.constant)
        F[0] = cells[0, 0] * cells[0, 1] - 1
        F[3 * self.midpoint.cell + 4] = self.midpoint.density_error(cells)
        slope = self.outlet_slope(fluxes, units)[0]
        F[-1] = cells[-1, 2] - self.outlet.T - slope * (cells[-1, 1] - self.outlet.u)
        return F

    def assemble(
        self, cells: Array, fluxes: Array, units: Array, blocks: Array
    ) -> tuple[Array, Array]:
        """Return the residual and the Jacobian's entries, given the diffusive flux's ``blocks``."""
        weight, slope = self.midpoint.weight, self.outlet_slope(fluxes, units)[0]
        # Two entries each for the midpoint equation, the outlet condition and the inlet condition.
        extra_entries = 1 - weight, weight, -slope, 1.0, cells[0, 1], cells[0, 0]
        return self.balance(cells, fluxes, units), face_entries(blocks, cells, units, extra_entries)

    def outlet_derivatives(self, cells: Array, fluxes: Array, units: Array) -> tuple[float, float]:
        """Return the outlet condition's derivatives with respect to the probe's tau and q."""
        d_log_ratio = self.outlet_slope(fluxes, units)[1] * (self.outlet.u - cells[-1, 1])
        return d_log_ratio / fluxes[0, -1], -d_log_ratio / fluxes[1, -1]

    def outlet_slope(self, fluxes: Array, units: Array) -> tuple[float, float]:
        """Return the outlet eigenvector's dT/du, and its derivative with respect to log(tau/q)."""
        tau, q = float(fluxes[0, -1]), float(fluxes[1, -1])
        ratio = float(units[U]) * tau / q if tau < 0 and q < 0 else math.nan
        return self.outlet.decaying_slope(ratio)


@record
class RoeEquations(NamedTuple):
    """Roe's scheme: each cell's net outflow is zero, with a ghost cell at each end.

    The inlet's ghost cell holds the upstream state. The outlet's holds the downstream temperature,
    and the last equation fixes its mass flux. The outlet velocity is thus an extra unknown, to
    match the extra equation that fixes the shock's position. (Freeing only the outlet density fails
    for weak shocks and on fine grids, where it has no effect on the solution.)

    The fields and methods mean the same as those of `CentralEquations`.
    """

    face_rows: Indices
    constant: Array
    midpoint: Midpoint

    def balance(self, cells: Array, fluxes: Array, units: Array) -> Array:
        return self.balance_with_upwind(cells, fluxes, units, upwind_table(cells, units))

    def assemble(
        self, cells: Array, fluxes: Array, units: Array, blocks: Array
    ) -> tuple[Array, Array]:
        table, weight = upwind_table(cells, units), self.midpoint.weight
        # Two entries each for the midpoint equation and the outlet condition.
        extra_entries = 1 - weight, weight, cells[-1, 1], cells[-1, 0]
        entries = cell_blocks(blocks, cells, table, units, extra_entries)
        return self.balance_with_upwind(cells, fluxes, units, table), entries

    def outlet_derivatives(self, cells: Array, fluxes: Array, units: Array) -> tuple[float, float]:
        return 0.0, 0.0  # this outlet condition does not involve the closure

    def balance_with_upwind(self, cells: Array, fluxes: Array, units: Array, table: Array) -> Array:
        """Return the residual, given the result of `upwind_table`."""
        F = flux_balance(cells, fluxes, units, table, self.face_rows, self.constant)
        F[3 * self.midpoint.cell] = self.midpoint.density_error(cells)
        F[-1] = cells[-1, 0] * cells[-1, 1] - 1
        return F


@record
class Scheme(NamedTuple):
    """A `System` for Newton's method: it evaluates a law on the faces, and applies equations."""

    equations: CentralEquations | RoeEquations
    units: Array
    inverse_spacing: Array  # one over the distance across each face, 1/m
    probes: Array  # extra points, after the faces, at which the law is evaluated
    offset: int  # this field and the next two are those of `ShockSystem`
    scale_offsets: Array
    linear: LinearSolver

    def residual(self, law: Law, cells: Array) -> Array:
        local = face_states(cells, self.units, self.inverse_spacing, law.continuity, self.probes)
        return self.equations.balance(cells, law.evaluate(local), self.units)

    def linearise(self, law: Law, cells: Array) -> Linearisation:
        units, inverse_spacing, continuity = self.units, self.inverse_spacing, law.continuity
        local = face_states(cells, units, inverse_spacing, continuity, self.probes)
        fluxes, derivatives, cache = law.differentiate(local)
        blocks = diffusive_blocks(cells, fluxes, derivatives, units, inverse_spacing, continuity)
        residual, entries = self.equations.assemble(cells, fluxes, units, blocks)
        return Linearisation(residual, entries, local, fluxes, derivatives, cache)

    def adjoint_gradient(
        self, law: Law, cells: Array, linearisation: Linearisation, adjoint: Array
    ) -> Array:
        """Return adjoint . dF/dtheta, by the chain rule through tau and q on the faces."""
        weights = flux_weights(
            cells, adjoint, self.units, self.equations.face_rows, linearisation.local.shape[1]
        )
        d_outlet_d_tau, d_outlet_d_q = self.equations.outlet_derivatives(
            cells, linearisation.fluxes, self.units
        )
        weights[0, -1] += adjoint[-1] * d_outlet_d_tau
        weights[1, -1] += adjoint[-1] * d_outlet_d_q
        return law.parameter_gradient(linearisation.local, linearisation.cache, weights)
