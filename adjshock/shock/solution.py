"""A converged shock, and its derivatives with respect to the closure's parameters.

The unknowns V solve F(V; theta) = 0, where theta are the parameters, and J(V) is a loss. Both kinds
of derivative reuse the LU factorisation of dF/dV that Newton's method leaves behind.
"""

from dataclasses import asdict
from typing import NamedTuple

from .. import __version__
from ..closures.base import Closure
from ..numerics.newton import Root
from ..support.arrays import Array, Indices
from .phase_plane import Curve
from .profile import Profile
from .system import ShockSystem


class Solution(NamedTuple):
    """A system's converged state under one closure, with the factorised Jacobian there."""

    system: ShockSystem
    closure: Closure
    root: Root

    @property
    def states(self) -> Array:
        """The scaled unknowns, one row for each cell. Each row starts with rho, u and T."""
        return self.system.interior(self.root.state)

    @property
    def curve(self) -> Curve:
        """The solution as a guess for another grid."""
        return Curve(self.system.grid.x, self.states)

    @property
    def local(self) -> Array:
        """The states and gradients at which the closure was evaluated, inside the grid."""
        return self.system.local(self.root.linearisation)

    def gradient(self, dJ_dV: Array) -> Array:
        """Return dJ/dtheta = adjoint . dF/dtheta, where (dF/dV)^T adjoint = -dJ/dV."""
        _, cells, linearisation, factors = self.root
        return self.system.adjoint_gradient(
            self.closure, cells, linearisation, factors.solve_transposed(-dJ_dV)
        )

    def tangents(self, free: Indices) -> Array:
        """Return dV/dtheta, shape (unknowns, parameters), from (dF/dV) dV/dtheta = -dF/dtheta."""
        _, cells, linearisation, factors = self.root
        return -factors.solve_many(
            self.system.parameter_jacobian(self.closure, cells, linearisation, free)
        )

    def profile(self) -> Profile:
        """Return the solution in SI units."""
        system = self.system
        settings = {
            "method": "solve",
            "adjshock": __version__,
            "scheme": system.scheme,
            "grid": asdict(system.grid),
            "closure": self.closure.description,
        }
        rho, u, T = (self.states[:, :3] * system.shock.upstream).T
        tau, q = system.stress_and_heat(self.root.state, self.root.linearisation)
        return Profile(system.shock, system.grid.x, rho, u, T, tau, q, settings=settings)
