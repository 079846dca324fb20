"""The paper's Mach 5 training problem, written for automatic differentiation.

``xp`` is ``torch`` or ``jax.numpy``. The unknowns ``z`` are ordered as adjshock orders them.
"""

from functools import cached_property
from itertools import pairwise

import numpy as np

import adjshock as adj
from adjshock.numerics.smoothing import trapezoid_weights

# The paper's starting parameters, and the indices of those that it trains. They are written out,
# since importing adjshock's closures would add Numba's time and memory to the other variants'.
PP18 = np.array([0, 1, 4, 0.5, 0, 0.5, 0.5, 0.5, 0.72, 0, 0.73, 0.5, 0.5])
PAPER_FREE = np.array([1, 2, 5, 6, 7, 10, 11, 12])


def power_law(xp, shock, p, rho, T, rho_x, u_x, T_x):
    """Return the paper's tau and q."""
    rho1, T1, mu, k = shock.transport
    log_rho, log_T = xp.log(rho * (1 / rho1)), xp.log(T * (1 / T1))
    law = [xp.exp(p[3 + j] * log_rho + p[8 + j] * log_T) for j in range(5)]
    second = (p[1] / T1 * law[3] * T_x + p[2] / rho1 * law[4] * rho_x) * (mu**2 / rho1)
    tau = mu * (4 / 3 * law[0] + p[0] * law[1]) * u_x - second * T_x * (1 / T)
    return tau, -k * law[2] * T_x - second * u_x


class Problem:
    """Roe's scheme on the paper's domain, the midpoint equation and the paper's loss."""

    def __init__(self, cells=256, closure=None):
        self.network, self.target = closure, adj.argon_dsmc(5)
        self.shock, self.grid = self.target.shock, adj.Grid(-0.02, 0.01, cells)
        self._start = PP18 if closure is None else closure.theta
        self.free = PAPER_FREE if closure is None else np.arange(closure.theta.size)
        self.theta0 = self._start[self.free]

        # A tanh for the velocity, with constant mass flux and total enthalpy.
        (_, u1, T1), end = self.shock.upstream, self.shock.downstream.u / self.shock.upstream.u
        x = np.r_[-np.inf, self.grid.x, np.inf] / self.shock.rough_thickness
        u = end + (1 - end) / 2 * (1 - np.tanh(2 * x - 0.5 * np.log(end)))
        self.guess = np.column_stack(
            (1 / u, u, 1 + u1**2 * (1 - u**2) / (2 * self.shock.gas.cp * T1))
        )

        x = self.grid.x
        self._middle = int(np.searchsorted(x, 0)) - 1
        self._fraction = float(-x[self._middle] / self.grid.spacing)
        inside = (self.target.x >= x[0]) & (self.target.x <= x[-1])
        points = self.target.x[inside]
        self._before = np.searchsorted(x, points) - 1
        self._after_fraction = ((points - x[self._before]) / self.grid.spacing)[:, None]
        self._lengths = trapezoid_weights(points)[:, None] / self.shock.mean_free_path
        fields = np.column_stack((self.target.rho, self.target.u, self.target.T))
        self._data = fields[inside] / self.shock.upstream

    @cached_property
    def closure(self):
        return self.network or adj.PowerLaw()

    def objective(self, linear_solver="splu"):
        """Return the same problem as an adjshock objective."""
        setup = {"grid": self.grid, "scheme": "roe", "scale": "upstream"}
        return adj.Objective(self.target, self.closure, **setup, linear_solver=linear_solver)

    def all_parameters(self, theta):
        values = self._start.copy()
        values[self.free] = theta
        return values

    def loss(self, xp, z):
        """Return the squared error at the target's points, by linear interpolation."""
        states, weight = z[:-2].reshape(-1, 3), xp.asarray(self._after_fraction)
        model = (1 - weight) * states[self._before] + weight * states[self._before + 1]
        return 0.5 * (xp.asarray(self._lengths) * (model - xp.asarray(self._data)) ** 2).sum()

    def cells(self, xp, z):
        """Return the unknowns with the ghost cells' fixed values, in rows of rho, u and T."""
        fixed = xp.asarray(np.array([1, 1, 1, self.shock.downstream.T / self.shock.upstream.T]))
        return xp.concatenate([fixed[:3], z, fixed[3:]]).reshape(-1, 3)

    def residual(self, xp, z, parameters):
        cells = self.cells(xp, z).T
        fluxes = self.face_flux(xp, parameters, cells[:, :-1], cells[:, 1:])
        return self.balance(xp, cells[0], cells[1], fluxes)

    def balance(self, xp, rho, u, fluxes):
        """Return the residual, from the faces' fluxes."""
        rows = xp.stack([flux[1:] - flux[:-1] for flux in fluxes], 1).reshape(-1)
        i, cut = self._middle + 1, 3 * self._middle + 3
        midpoint = (1 - self._fraction) * rho[i : i + 1] + self._fraction * rho[i + 1 : i + 2]
        midpoint = midpoint - 0.5 * (1 + self.shock.downstream.rho / self.shock.upstream.rho)
        return xp.concatenate([rows[:cut], midpoint, rows[cut:], rho[-1:] * u[-1:] - 1])

    def face_flux(self, xp, parameters, left, right):
        """Return the fluxes of mass, momentum and energy between two cells' rho, u and T."""
        gas, (rho1, u1, T1) = self.shock.gas, self.shock.upstream
        R, cp = gas.gas_constant * T1 / u1**2, gas.cp * T1 / u1**2
        rho, u, T = zip(left, right, strict=True)
        p = [R * rho[k] * T[k] for k in (0, 1)]
        H = [cp * T[k] + 0.5 * u[k] ** 2 for k in (0, 1)]

        def mean(v):
            return 0.5 * (v[1] + v[0])

        def jump(v):
            return v[1] - v[0]

        h = self.grid.spacing
        gradients = (jump(rho) * (rho1 / h), jump(u) * (u1 / h), jump(T) * (T1 / h))
        law = power_law
        if self.network is not None:
            law = self._network
            # The network takes the density's gradient from the continuity equation.
            gradients = (-mean(rho) * jump(u) / mean(u) * (rho1 / h), *gradients[1:])
        tau, q = law(xp, self.shock, parameters, mean(rho) * rho1, mean(T) * T1, *gradients)
        tau, q = tau * (1 / (rho1 * u1**2)), q * (1 / (rho1 * u1**3))

        # Roe's averages, and the dissipation of the slow, the entropy and the fast wave.
        rho_roe = xp.sqrt(rho[0] * rho[1])
        weight = rho[0] / (rho[0] + rho_roe)
        v, h_roe = u[1] - weight * jump(u), H[1] - weight * jump(H)
        a = xp.sqrt((gas.gamma - 1) * (h_roe - 0.5 * v**2))
        per_a = 1 / a
        pressure, velocity = jump(p) * per_a**2, rho_roe * jump(u) * per_a
        slow = 0.5 * xp.abs(v - a) * (pressure - velocity)
        entropy, fast = v * (jump(rho) - pressure), 0.5 * (v + a) * (pressure + velocity)
        total, excess = slow + entropy + fast, a * (fast - slow)
        carried = h_roe * (slow + fast) + v * (excess + 0.5 * v * entropy)
        mass_flux = [rho[k] * u[k] for k in (0, 1)]
        momentum = mean([mass_flux[k] * u[k] + p[k] for k in (0, 1)]) - 0.5 * (v * total + excess)
        energy = mean([mass_flux[k] * H[k] for k in (0, 1)]) - 0.5 * carried
        return mean(mass_flux) - 0.5 * total, momentum - tau, energy - tau * mean(u) + q

    def _network(self, xp, shock, p, rho, T, rho_x, u_x, T_x):
        """Return the neural closure's tau and q."""
        from adjshock.closures import neural_law as neural

        gas, RT = shock.gas, shock.gas.gas_constant * T
        mu = gas.viscosity * xp.exp(gas.viscosity_exponent * xp.log(T / 300))
        length = mu / (rho * xp.sqrt(RT))
        a, b, c = length * u_x / xp.sqrt(RT), length * T_x / T, length * rho_x / rho
        steepness = xp.sqrt(xp.arcsinh(neural.GAIN * c) ** 2 + neural.ROUNDING**2) - neural.ROUNDING
        ratio = 0.5 * xp.log((a**2 / gas.gamma + neural.FADE**2) / (c**2 + neural.FADE**2))
        layer, zero = xp.stack([xp.arcsinh(neural.GAIN * a), steepness, ratio]), xp.zeros((3, 1))
        rest = p[1:]
        for before, after in pairwise([3] + [self.closure.width] * self.closure.depth):
            size = before * after
            W, bias = rest[:size].reshape(after, before), rest[size : size + after, None]
            layer, zero, rest = (
                xp.tanh(W @ layer + bias),
                xp.tanh(W @ zero + bias),
                rest[size + after :],
            )
        o = rest.reshape(3, -1) @ (layer - zero)
        S, conduction = (
            neural.DSTAR_SCALE * (p[0] + o[2]) * c,
            gas.cp / gas.gas_constant / gas.prandtl,
        )
        tau = rho * RT * (4 / 3 * xp.exp(o[0]) * a - S * b)
        return tau, -rho * RT * xp.sqrt(RT) * (conduction * xp.exp(o[1]) * b + S * a)
