"""The paper's Mach 5 training problem, written for automatic differentiation.

``xp`` is ``torch`` or ``jax.numpy``. The unknowns ``z`` are ordered as adjshock orders them.
"""

from functools import cached_property
from itertools import pairwise

import numpy as np

import adjshock as adj
from adjshock.physics.smoothing import trapezoid_weights

# Written out, since importing adjshock's closures would charge the peers for Numba.
PP18 = np.array([0, 1, 4, 0.5, 0, 0.5, 0.5, 0.5, 0.72, 0, 0.73, 0.5, 0.5])
PAPER_FREE = np.array([1, 2, 5, 6, 7, 10, 11, 12])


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
        self._share = float(-x[self._middle] / self.grid.spacing)
        inside = (self.target.x >= x[0]) & (self.target.x <= x[-1])
        points = self.target.x[inside]
        self._before = np.searchsorted(x, points) - 1
        self._after_share = ((points - x[self._before]) / self.grid.spacing)[:, None]
        self._lengths = trapezoid_weights(points)[:, None] / self.shock.mean_free_path
        fields = np.column_stack((self.target.rho, self.target.u, self.target.T))
        self._data = fields[inside] / self.shock.upstream

    @cached_property
    def closure(self):
        return self.network or adj.PowerLaw()

    def objective(self, linear_solver="splu"):
        """The same problem in adjshock."""
        setup = {"grid": self.grid, "scheme": "roe", "scale": "upstream"}
        return adj.Objective(self.target, self.closure, **setup, linear_solver=linear_solver)

    def all_parameters(self, theta):
        values = self._start.copy()
        values[self.free] = theta
        return values

    def loss(self, xp, z):
        states, share = z[:-2].reshape(-1, 3), xp.asarray(self._after_share)
        model = (1 - share) * states[self._before] + share * states[self._before + 1]
        return 0.5 * (xp.asarray(self._lengths) * (model - xp.asarray(self._data)) ** 2).sum()

    def residual(self, xp, z, parameters):
        gas, (rho1, u1, T1) = self.shock.gas, self.shock.upstream
        R, cp = gas.gas_constant * T1 / u1**2, gas.cp * T1 / u1**2
        ends = xp.asarray(np.array([1.0, 1.0, 1.0, self.shock.downstream.T / T1]))
        rho, u, T = xp.concatenate([ends[:3], z, ends[3:]]).reshape(-1, 3).T
        p, H = R * rho * T, cp * T + 0.5 * u**2

        def mean(v):
            return 0.5 * (v[1:] + v[:-1])

        def jump(v):
            return v[1:] - v[:-1]

        h = self.grid.spacing
        slopes = (jump(rho) * (rho1 / h), jump(u) * (u1 / h), jump(T) * (T1 / h))
        law = self._power_law
        if self.network is not None:
            law, slopes = self._network, (-mean(rho) * jump(u) / mean(u) * (rho1 / h), *slopes[1:])
        tau, q = law(xp, parameters, mean(rho) * rho1, mean(T) * T1, *slopes)
        tau, q = tau / (rho1 * u1**2), q / (rho1 * u1**3)

        rho_roe = xp.sqrt(rho[:-1] * rho[1:])
        left = rho[:-1] / (rho[:-1] + rho_roe)
        v, h_roe = left * u[:-1] + (1 - left) * u[1:], left * H[:-1] + (1 - left) * H[1:]
        a = xp.sqrt((gas.gamma - 1) * (h_roe - 0.5 * v**2))
        slow = xp.abs(v - a) * (jump(p) - rho_roe * a * jump(u)) / (2 * a**2)
        entropy = xp.abs(v) * (jump(rho) - jump(p) / a**2)
        fast = xp.abs(v + a) * (jump(p) + rho_roe * a * jump(u)) / (2 * a**2)
        mass = mean(rho * u) - 0.5 * (slow + entropy + fast)
        momentum = mean(rho * u**2 + p) - 0.5 * (slow * (v - a) + entropy * v + fast * (v + a))
        carried = slow * (h_roe - v * a) + 0.5 * entropy * v**2 + fast * (h_roe + v * a)
        energy = mean(rho * u * H) - 0.5 * carried
        fluxes = [mass, momentum - tau, energy - tau * mean(u) + q]

        balance = xp.stack([jump(flux) for flux in fluxes], 1).reshape(-1)
        i, cut = self._middle + 1, 3 * self._middle + 3
        midpoint = (1 - self._share) * rho[i : i + 1] + self._share * rho[i + 1 : i + 2]
        midpoint = midpoint - 0.5 * (1 + self.shock.downstream.rho / rho1)
        return xp.concatenate([balance[:cut], midpoint, balance[cut:], rho[-1:] * u[-1:] - 1])

    def _power_law(self, xp, p, rho, T, rho_x, u_x, T_x):
        gas, (rho1, _, T1) = self.shock.gas, self.shock.upstream
        mu = gas.viscosity_at(T1)
        log_rho, log_T = xp.log(rho / rho1), xp.log(T / T1)
        law = [xp.exp(p[3 + j] * log_rho + p[8 + j] * log_T) for j in range(5)]
        second = (p[1] * law[3] * T_x / T1 + p[2] * law[4] * rho_x / rho1) * (mu**2 / rho1)
        tau = mu * (4 / 3 * law[0] + p[0] * law[1]) * u_x - second * T_x / T
        return tau, -gas.conductivity_at(T1) * law[2] * T_x - second * u_x

    def _network(self, xp, p, rho, T, rho_x, u_x, T_x):
        from adjshock.closures import neural

        gas, RT = self.shock.gas, self.shock.gas.gas_constant * T
        length = gas.viscosity_at(T) / (rho * xp.sqrt(RT))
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
