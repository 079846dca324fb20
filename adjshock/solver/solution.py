"""A converged state, and the sensitivities that its factorisation gives."""

from dataclasses import asdict
from typing import NamedTuple

import numpy as np

from .. import __version__
from ..closures.base import Closure
from ..physics.profile import Profile
from ..support.arrays import Array
from .kernels import Rows
from .linear import Factors
from .phase_plane import Curve
from .system import Linearisation, System


class Solution(NamedTuple):
    """``cells`` solves the system. ``at`` and ``factors`` belong to ``linearised``, the state one
    last, negligible Newton step earlier."""

    system: System
    closure: Closure
    cells: Array
    linearised: Array
    at: Linearisation
    factors: Factors

    @property
    def states(self) -> Array:
        """Rows (rho, u, T) over their upstream values, at the grid's centres."""
        return self.system.interior(self.cells)

    @property
    def curve(self) -> Curve:
        """The solution as a guess for another grid."""
        return Curve(self.system.grid.x, self.states)

    @property
    def local(self) -> Array:
        """The closure's argument on the faces between the grid's cells."""
        return self.system.interior(self.at.local.T[:-1]).T

    def gradient(self, by_states: Array) -> Array:
        """Return dJ/dtheta from dJ/dV, by the adjoint equation (dF/dV)^T adjoint = -dJ/dV."""
        adjoint = self.factors.solve(-by_states, "T")
        return self.system.pull_back(self.closure, self.linearised, self.at, adjoint)

    def tangents(self, free: Rows) -> Array:
        """Return dV/dtheta, shape (unknowns, parameters), from (dF/dV) dV/dtheta = -dF/dtheta."""
        columns = self.system.parameter_jacobian(self.closure, self.linearised, self.at, free)
        return -self.factors.solve(columns)

    def profile(self) -> Profile:
        """Return the solution in SI units, with tau and q averaged from the faces."""
        system = self.system
        faces = self.at.fluxes[:, :-1]
        if not system.roe:
            faces = np.pad(faces, ((0, 0), (1, 1)), "reflect", reflect_type="odd")
        settings = {
            "method": "solve",
            "adjshock": __version__,
            "scheme": system.scheme,
            "grid": asdict(system.grid),
            "closure": self.closure.description,
        }
        rho, u, T = (self.states * system.shock.upstream).T
        tau, q = 0.5 * (faces[:, 1:] + faces[:, :-1])
        return Profile(system.shock, system.grid.x, rho, u, T, tau, q, settings=settings)
