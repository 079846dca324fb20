"""A converged shock, and the sensitivities that its factorisation gives."""

from dataclasses import asdict
from typing import NamedTuple

from .. import __version__
from ..closures.base import Closure
from ..numerics.newton import Root
from ..physics.profile import Profile
from ..support.arrays import Array, Indices
from .phase_plane import Curve
from .system import ShockSystem


class Solution(NamedTuple):
    """The root of a system under a closure."""

    system: ShockSystem
    closure: Closure
    root: Root

    @property
    def states(self) -> Array:
        """The unknowns at the grid's centres. Rows start with rho, u and T, scaled."""
        return self.system.interior(self.root.state)

    @property
    def curve(self) -> Curve:
        """The solution as a guess for another grid."""
        return Curve(self.system.grid.x, self.states)

    @property
    def local(self) -> Array:
        """The closure's argument inside the grid."""
        return self.system.local(self.root.linearisation)

    def gradient(self, by_states: Array) -> Array:
        """Return dJ/dtheta from dJ/dV, by the adjoint equation (dF/dV)^T adjoint = -dJ/dV."""
        _, cells, linearisation, factors = self.root
        return self.system.adjoint_gradient(
            self.closure, cells, linearisation, factors.solve_transposed(-by_states)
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
