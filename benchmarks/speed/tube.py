"""The equations of a flow in time, written again for JAX to differentiate.

The units are those of `TubeFlow`. There is no shock capturing, which no benchmark needs.
"""

from functools import partial

import numpy as np

import adjshock as adj
from adjshock.tube.flow import Linearisation, TubeFlow

from .compilers import load_jax, slopes
from .problem import power_law


def in_tube_frame(u, mass, momentum, square, xx, cubic):
    """Turn sums of 1, c_x, c^2, c_x^2 and c_x c^2 into the five balances' sums, for v = u + c."""
    along = u * (u * mass + 2 * momentum)
    third = u * (u * (u * mass + 3 * momentum) + square + 2 * xx) + cubic
    return mass, u * mass + momentum, 0.5 * (along + square), along + xx, third


class _Local:
    """A power law. ``cell`` gives the unknowns, U, F, S, and what else ``diffusion`` needs."""

    def __init__(self, xp, flow):
        self.xp, self.shock, self.speed = xp, flow.tube.shock, flow.speed

    def cell(self, theta, rho, u, T):
        p = rho * T
        energy = p / (self.shock.gas.gamma - 1) + 0.5 * rho * u * u
        flux = rho * u, rho * u * u + p, u * (energy + p)
        return (rho, u, T), (rho, rho * u, energy), flux, (), ()

    def diffusion(self, theta, means, gradients, _):
        (rho0, _, T0), u0, (rho, u, T) = self.shock.upstream, self.speed, means
        gradients = (unit * each for unit, each in zip((rho0, u0, T0), gradients, strict=True))
        tau, q = power_law(self.xp, self.shock, theta, rho * rho0, T * T0, *gradients)
        tau = tau * (1 / (rho0 * u0**2))
        return 0.0, -tau, q * (1 / (rho0 * u0**3)) - tau * u


class _Moments(_Local):
    """The five moment equations, with the network of a `MomentClosure`."""

    def cell(self, theta, rho, u, T, s, h):
        xp, gas, (rho0, _, T0) = self.xp, self.shock.gas, self.shock.upstream
        width = (theta.size - 8) // 15
        constants, first, bias, last = xp.split(theta, np.cumsum([8, 2 * width, width]))
        inputs = xp.stack([xp.arcsinh(10 * s) / 2, xp.log(1 + 100 * h * h) / 4])
        hidden = xp.tanh(first.reshape(-1, 2) @ inputs + bias[:, None]) - xp.tanh(bias[:, None])
        z = last.reshape(12, -1) @ hidden + xp.append(xp.zeros(4), constants)[:, None]
        room, bounded = 2 * (1 + s) / (2 + s), h / xp.sqrt(1 + h * h)
        away = 1 - 1 / (1 + 100 * (s * s + h * h))

        p, c = rho * T, xp.sqrt(T)
        mu = gas.viscosity_at(T0) / (rho0 * self.speed) * xp.exp(gas.viscosity_exponent * xp.log(T))
        P, q, rate = p * (1 + s), p * c * h, p * p / mu
        Q, R = q * room * (1.2 + z[0]), p * T * (5 + s * (7 + 2 * z[1]) + 2 * h * bounded * z[4])
        A, B = rate * s * xp.exp(z[2] / 2), 2 * gas.prandtl * rate * c * h * xp.exp(z[3] / 2)
        U = in_tube_frame(u, rho, 0, 3 * p, P, 2 * q)
        F = [
            u * density + flux
            for density, flux in zip(U, in_tube_frame(u, 0, P, 2 * q, Q, R), strict=True)
        ]
        coefficients = (
            away * (0.04 + 0.2 * xp.exp(z[5])),
            away * (0.1 + 0.5 * xp.exp(z[6])),
            T * (0.36 + 0.84 * xp.exp(z[7])),
            T * c * (2.16 + 5.04 * xp.exp(z[8])),
            s * room * z[9],
            4 * c * bounded * z[10],
            4 * T * c * bounded * z[11],
        )
        return (rho, u, T, s, h), U, F, (-A, -2 * u * A - B), [-mu * k for k in coefficients]

    def diffusion(self, theta, means, gradients, k):
        _, u_x, T_x, s_x, h_x = gradients
        Q, R = k[2] * s_x + k[4] * T_x, k[3] * h_x + k[5] * T_x + k[6] * s_x
        return in_tube_frame(means[1], 0.0, k[0] * u_x, 2 * k[1] * T_x, Q, R)


class JaxFlow(TubeFlow):
    """A step's equations, for JAX to trace."""

    def __init__(self, tube, closure, *setup):
        super().__init__(tube, closure, *setup)
        self._backend = load_jax()
        kind = _Moments if isinstance(closure, adj.MomentClosure) else _Local
        self._terms = kind(self._backend.xp, self)

    def _unknowns(self, state):
        ghosts = [
            self.boundaries.reservoirs[k] + self.boundaries.mirrors[k] * state[k] for k in (0, -1)
        ]
        return self._backend.keep(tuple(self._backend.xp.vstack((ghosts[0], state, ghosts[1])).T))

    def _face_fluxes(self, theta, before, after):
        """Return the faces' fluxes, from the terms of the cells before and after them."""
        xp, each, mesh = self._backend.xp, self._backend.jax.tree.map, self.mesh
        left, right = each(lambda v: v[:-1], before), each(lambda v: v[1:], after)
        means = each(lambda a, b: 0.5 * (a + b), left, right)
        jumps = each(lambda a, b: b - a, left, right)
        (rho, u, T, *_), (d_rho, du, dT, *_) = means[0], jumps[0]
        jj = (d_rho / rho) ** 2 + (dT / T) ** 2 + du**2 / T
        phi = 0.5 * (mesh.upwind_blends + (1 - mesh.upwind_blends) * jj / (jj + mesh.onset))
        cc = self.tube.gas.gamma * T + 0.25 * du**2
        per_nn = 1 / (u * u + cc)
        a, d = phi * u * xp.sqrt(per_nn), phi * cc * xp.sqrt(cc) * per_nn
        G = self._terms.diffusion(
            theta, means[0], [v * mesh.inverse_spacing for v in jumps[0]], means[4]
        )
        return [
            means[2][k] + G[k] - a * jumps[2][k] - d * jumps[1][k] for k in range(self.block_size)
        ]

    def _in_cells(self, rows):
        """Return the contents of the last equations' rows, with zeros for the others."""
        xp = self._backend.xp
        zeros = [xp.zeros(self.x.size + 2)] * (self.block_size - len(rows))
        return xp.stack([*zeros, *rows])[:, 1:-1] * self.mesh.widths

    def _balance(self, theta, terms):
        fluxes = self._backend.keep(self._backend.xp.stack(self._face_fluxes(theta, terms, terms)))
        return (fluxes[:, 1:] - fluxes[:, :-1] - self._in_cells(terms[3])).T.ravel()

    def stage(self, state, theta, rate):
        """Return a `Linearisation`, without its cache."""
        backend, xp = self._backend, self._backend.xp
        unknowns, cell = self._unknowns(state), partial(self._terms.cell, theta)
        terms = cell(*unknowns)

        def differentiated(*values):
            varied = cell(*values)
            sides = self._face_fluxes(theta, varied, terms), self._face_fluxes(theta, terms, varied)
            return *map(xp.stack, sides), self._in_cells(varied[1]), self._in_cells(varied[3])

        jacobians = zip(*slopes(backend, differentiated, unknowns), strict=True)
        left, right, conserved, source = backend.keep([xp.stack(each) for each in jacobians])
        lower, upper = -left[..., :-1], right[..., 1:]
        diagonal = left[..., 1:] - right[..., :-1] + rate * conserved - source
        for side in (side for side in (0, -1) if self.boundaries.mirrors[side].any()):
            mirror = self.boundaries.mirrors[side, :, None, None] * (
                np.arange(self.x.size) == side % self.x.size
            )
            diagonal += mirror * (upper if side else lower)
        entries = xp.concatenate([part.ravel() for part in (lower, diagonal, upper)])
        contents = self._in_cells(terms[1]).T.ravel()
        return Linearisation(contents, conserved, self._balance(theta, terms), entries, None)

    def pulled(self, state, theta, adjoint):
        """Return ``adjoint`` times the derivatives of the balance with respect to theta."""

        def balance(theta):
            return self._balance(theta, self._terms.cell(theta, *self._unknowns(state)))

        return self._backend.vjp(balance, theta)[1](adjoint)[0]
