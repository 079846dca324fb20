"""A rough inviscid solution of a tube, against which `tube_checks` compares a user's data.

It only has to show where the waves are and how strong they are. So it solves the Euler equations
to first order on a few cells, in plain NumPy, which takes milliseconds and compiles nothing.
"""

import numpy as np

from ..support.arrays import Array
from ..tube.problem import Tube, conserved, primitive

CELLS = 100
CROSSINGS = 4  # how often the fastest wave crosses the tube before the solution ends
COURANT = 0.8  # the fraction of a cell that it crosses in one step


class InviscidFlow:
    """The fields of a tube by name, each of shape (times, cells), at the times ``t``."""

    def __init__(self, tube: Tube) -> None:
        gas, U = tube.gas, tube.averaged(tube.faces(CELLS))
        times, states = [0.0], [primitive(gas, *U)]
        for _ in range(round(CROSSINGS * CELLS / COURANT)):
            rho, u, T = tube.with_ghosts(states[-1].T).T
            U, p = conserved(gas, rho, u, T), rho * gas.gas_constant * T
            F = U * u + np.array([0 * p, p, p * u])
            speeds = np.abs(u) + np.sqrt(gas.gamma * p / rho)
            # Rusanov's flux
            flux = 0.5 * (F[:, 1:] + F[:, :-1] - np.maximum(speeds[1:], speeds[:-1]) * np.diff(U))
            states.append(primitive(gas, *U[:, 1:-1] - COURANT / speeds.max() * np.diff(flux)))
            times.append(times[-1] + COURANT * tube.length / CELLS / speeds.max())
        self.t, self._faces = np.array(times), tube.faces(CELLS)
        self.fields = state_fields(tube, *np.stack(states, axis=1))

    def sample(self, t: Array, x: Array) -> dict[str, Array]:
        """Return the fields at the nearest steps and cells. Later times get the last step."""
        steps = np.rint(np.interp(t, self.t, np.arange(self.t.size))).astype(int)
        cells = np.searchsorted(self._faces[1:-1], x)
        return {name: values[steps[:, None], cells] for name, values in self.fields.items()}


def state_fields(tube: Tube, rho: Array, u: Array, T: Array) -> dict[str, Array]:
    """Return rho, u, T and the pressure by name."""
    return {"rho": rho, "u": u, "T": T, "pressure": rho * tube.gas.gas_constant * T}
