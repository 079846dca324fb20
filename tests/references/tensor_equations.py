"""The equations with shear and walls in complex-safe NumPy, sharing no code with the kernels.

Tensors have all three dimensions, and fluxes are in the laboratory's frame, along any normal. Every
array may have leading axes, so that one call takes all complex steps at once. Units are those of
`adjshock/equations2d/variables.py`.
"""

from itertools import permutations
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st
from numpy import einsum

import adjshock as adj
from tests.strategies import seeds

EYE = np.eye(3)
X, Y, Z = EYE


def weights(seed=0, width=3, wall_width=2, spread=0.2):
    """Return a tensor closure with random weights."""
    closure = adj.TensorMomentClosure(seed, width, wall_width)
    noise = np.random.default_rng(seed).normal(0, spread, closure.theta.size)
    return closure.with_theta(closure.theta + noise)


mild = st.builds(weights, seeds, st.integers(1, 6), st.integers(1, 4), st.floats(0, 0.2))
wild = st.builds(weights, seeds, st.integers(1, 6), st.integers(1, 4), st.floats(0, 1.5))


def derivative(function, x):
    """Return the complex-step derivatives with respect to the last axis of x, along a last axis."""
    count = x.shape[-1]
    steps = 1e-40j * np.eye(count).reshape(count, *[1] * (x.ndim - 1), count)
    return np.moveaxis(function(x + steps).imag * 1e40, 0, -1)


def assert_close(ours, exact, tolerance=1e-10):
    """Compare each entry along the last axis on its own scale, down to round-off in the largest."""
    scales = np.abs(exact).reshape(-1, exact.shape[-1]).max(axis=0)
    assert ours.shape == exact.shape
    assert np.all(np.abs(ours - exact) <= tolerance * (scales + 1e-4 * scales.max()))


# Tensor algebra


def stack(*parts):
    return np.stack(np.broadcast_arrays(*parts), axis=-1)


def times(scalar, tensor, rank):
    return np.asarray(scalar)[(..., *[None] * rank)] * tensor


def dot(a, b):
    return einsum("...i,...i->...", a, b)


def apply(tensor, vector):
    return einsum("...ij,...j->...i", tensor, vector)


def outer(a, b):
    return einsum("...i,...j->...ij", a, b)


def triple(tensor, vector):
    return einsum("...ij,...k->...ijk", tensor, vector)


def trace(tensor):
    return einsum("...ii->...", tensor)


def symmetric(tensor):
    return (tensor + tensor.swapaxes(-1, -2)) / 2


def symmetric3(tensor):
    return sum(einsum("...ijk->..." + "".join(p), tensor) for p in permutations("ijk")) / 6


def trace_free(tensor):
    return symmetric(tensor) - times(trace(tensor) / 3, EYE, 2)


def trace_free3(tensor):
    tensor = symmetric3(tensor)
    return tensor - 3 / 5 * symmetric3(triple(EYE, einsum("...iik->...k", tensor)))


def matrix(xx, xy, yy, zz, xz=0, yz=0):
    rows = stack(xx, xy, xz, xy, yy, yz, xz, yz, zz)
    return rows.reshape(*rows.shape[:-1], 3, 3)


class Moments(NamedTuple):
    """Sums of 1, c_i, c^2 / 2, c_i c_j and c^2 c_i over molecules, or their fluxes or sources."""

    mass: np.ndarray
    momentum: np.ndarray
    energy: np.ndarray
    M: np.ndarray
    N: np.ndarray

    @classmethod
    def of(cls, rows):
        mass, x, y, energy, xx, xy, yy, N_x, N_y = columns(rows, 9)
        M = matrix(xx, xy, yy, 2 * energy - xx - yy)
        return cls(mass, stack(x, y, 0), energy, M, stack(N_x, N_y, 0))

    def rows(self, size=9):
        mass, momentum, energy, M, N = self
        first = mass, momentum[..., 0], momentum[..., 1], energy
        last = M[..., 0, 0], M[..., 0, 1], M[..., 1, 1], N[..., 0], N[..., 1]
        return stack(*first, *last)[..., :size]

    def moved(self, u):
        """Return the sums after u is added to every molecule's velocity."""
        mass, momentum, energy, M, N = self
        energy = energy + dot(u, momentum) + mass * dot(u, u) / 2
        N = N + 2 * apply(M, u) + times(dot(u, u), momentum, 1) + times(2 * energy, u, 1)
        M = M + 2 * symmetric(outer(u, momentum)) + times(mass, outer(u, u), 2)
        return Moments(mass, momentum + times(mass, u, 1), energy, M, N)


def columns(rows, count):
    """Return so many columns. Those that the rows lack are zero."""
    return [rows[..., k] if k < rows.shape[-1] else 0 * rows[..., 0] for k in range(count)]


def unknowns(rows):
    """Return log rho, u, log theta, s and h."""
    log_rho, u, v, L, xx, xy, yy, h_x, h_y = columns(rows, 9)
    return log_rho, stack(u, v, 0), L, matrix(xx, xy, yy, -xx - yy), stack(h_x, h_y, 0)


def gradients(inputs, size):
    """Return the gradients of u, log theta, s and h. The last axis is that of the derivative."""
    rows = stack(*columns(inputs, 3 * size + 4))
    along_x, along_y = (unknowns(rows[..., k * size : (k + 1) * size])[1:] for k in (1, 2))
    u_z, s_xz, s_yz, h_z = columns(rows[..., 3 * size :], 4)
    along_z = stack(0, 0, u_z), 0, matrix(0, 0, 0, 0, s_xz, s_yz), stack(0, 0, h_z)
    return [stack(*parts) for parts in zip(along_x, along_y, along_z, strict=True)]


# The closure's coefficients


def network(theta, inputs, width, outputs):
    """Return the outputs of a network, each with its constant if it has one."""
    count = inputs.shape[-1]
    constants = theta.shape[-1] - (count + 1 + outputs) * width
    offsets, first, bias, last = np.split(theta, np.cumsum([constants, count * width, width]), -1)
    first = first.reshape(*theta.shape[:-1], width, count)
    last = last.reshape(*theta.shape[:-1], outputs, width)
    z = apply(last, np.tanh(apply(first, inputs) + bias) - np.tanh(bias))
    return columns(z + stack(*[0] * (outputs - constants), *columns(offsets, constants)), outputs)


class TensorEquations(NamedTuple):
    """The nine moment equations. The leading axes of ``theta`` broadcast against the points'."""

    closure: adj.TensorMomentClosure
    gas: adj.Gas
    theta: np.ndarray
    size = 9

    def gas_coefficients(self, s, h):
        S, H, sh = trace(s @ s) / 1.5, dot(h, h), apply(s, h)
        determinant = trace(s @ s @ s) / 3  # by Cayley and Hamilton, since s has no trace
        inputs = stack(
            np.log(1 + 100 * S) / 4,
            np.arcsinh(40 * determinant / (S + 0.01)) / 2,
            np.log(1 + 100 * H / (1 + 30 * S)) / 4,
            np.arcsinh(10 * dot(h, sh) / (H + 0.3 * S + 0.01)) / 2,
            np.log(1 + 100 * dot(sh, sh) / (H + 0.3 * S + 0.01)) / 4,
        )
        width = self.closure.width
        z = network(self.theta[..., : 21 + 27 * width], inputs, width, 21)
        P = EYE + s
        volume = dot(P[..., 0], np.cross(P[..., 1], P[..., 2]))
        room = volume * np.sqrt(1.04 / (volume**2 + 0.04))
        away = 100 * (S + H) / (1 + 100 * (S + H))
        g, e = 1 / np.sqrt(1 + H), 1 / np.sqrt(1 + 1.5 * S)
        return {
            "Q_sh": room * z[0],
            "Q_hhh": room * z[1] / (H + 0.1),
            "R_trace": 2 * z[2] * H * g + 3 * z[3] * S,
            "R_s": 2 * away * z[4],
            "R_hh": 2 * g * z[5],
            "R_ss": 2 * z[6],
            "A_s": away * (np.exp(z[7] / 2) - 1),
            "A_ss": room * e * z[8] / 2,
            "A_hh": 0.2 * room * g * g * z[9],
            "B_h": away * (np.exp(z[10] / 2) - 1),
            "B_sh": e * z[11] / 2,
            "viscosity": away * (0.03 + 0.15 * np.exp(z[12])),
            "conductivity": away * (0.1 + 0.5 * np.exp(z[13])),
            "Q_grads": 2 * (0.3 + 0.7 * np.exp(z[14])),
            "Q_s_gradT": room * z[15],
            "R_gradh": 24 / 5 * (0.3 + 0.7 * np.exp(z[16])),
            "R_divh": 4 * (0.3 + 0.7 * np.exp(z[17])),
            "R_h_gradT": 4 * g * z[18],
            "R_trace_h_gradT": 4 * g * z[19],
            "R_h_grads": 4 * g * z[20],
        }

    def central_fluxes(self, inputs):
        """Return P_ik, q_k, Q_ijk and R_ik, with their diffusive parts."""
        log_rho, _, L, s, h = unknowns(inputs)
        grad_u, grad_L, grad_s, grad_h = gradients(inputs, 9)
        c, theta, p = self.gas_coefficients(s, h), np.exp(L), np.exp(log_rho + L)
        mu, root, hh = np.exp(self.gas.viscosity_exponent * L), np.exp(L / 2), outer(h, h)

        P = times(p, EYE + s, 2) - times(2 * mu * c["viscosity"], trace_free(grad_u), 2)
        conducted = -times(mu * c["conductivity"] * theta, grad_L, 1)

        a = np.linalg.solve(5 * EYE + 2 * s, 2 * h[..., None])[..., 0]
        trained = times(c["Q_sh"], s, 2) + times(c["Q_hhh"], trace_free(hh), 2)
        Q = 3 * symmetric3(triple(EYE + s, a)) + trace_free3(triple(trained, h))
        Q_diffused = times(c["Q_grads"], grad_s, 3) + times(c["Q_s_gradT"], triple(s, grad_L), 3)
        Q = times(p * root, Q, 3) - times(mu * theta, trace_free3(Q_diffused), 3)

        R = times(5 + c["R_trace"], EYE, 2) + times(7 + c["R_s"], s, 2)
        R = R + times(c["R_hh"], hh, 2) + times(c["R_ss"], s @ s, 2)
        R_diffused = (
            times(c["R_gradh"], trace_free(grad_h), 2)
            + times(c["R_divh"] * trace(grad_h) + c["R_trace_h_gradT"] * dot(h, grad_L), EYE, 2)
            + times(c["R_h_gradT"], symmetric(outer(h, grad_L)), 2)
            + times(c["R_h_grads"], einsum("...ijk,...k->...ij", grad_s, h), 2)
        )
        return (
            P,
            times(p * root, h, 1) + conducted,
            Q + 2 / 3 * triple(EYE + s, conducted),
            times(p * theta, R, 2) - times(mu * theta * root, R_diffused, 2),
        )

    def collisions(self, states):
        """Return A_ij and B_i."""
        log_rho, _, L, s, h = unknowns(states)
        c, rate = self.gas_coefficients(s, h), np.exp(2 * (log_rho + L))
        rate = rate / np.exp(self.gas.viscosity_exponent * L)
        quadratic = times(c["A_ss"], s @ s, 2) + times(c["A_hh"], outer(h, h), 2)
        A = times(1 + c["A_s"], s, 2) + trace_free(quadratic)
        B = times(1 + c["B_h"], h, 1) + times(c["B_sh"], apply(s, h), 1)
        return times(rate, A, 2), times(2 * self.gas.prandtl * rate * np.exp(L / 2), B, 1)

    def wall_coefficients(self, jump, slip, accommodation):
        """Return the coefficients in each of the five prescribed fluxes, and the two ratios."""
        inputs = stack(np.arcsinh(3 * jump) / 2, np.log(1 + 10 * slip**2) / 3, 1 - accommodation)
        first = 21 + 27 * self.closure.width
        w = network(self.theta[..., first:], inputs, self.closure.wall_width, 18)
        return (
            (np.exp(w[0]), 0.2 + w[1] / 2, 0.5 + w[2] / 2),
            (2 * np.exp(w[3]), 0.5 + w[4], np.exp(w[5]) / 2, 5 / 28 + 0.2 * w[6]),
            (2 * np.exp(w[7]), 2 * np.exp(w[8]), w[9] / 2, 2 / 7 + 0.3 * w[10]),
            (np.exp(w[11]), np.exp(w[12])),
            (np.exp(w[13]), 3.6 + 3 * w[14], 4 + 3 * w[15]),
            (np.exp(w[16] / 2), np.exp(w[17] / 2)),
        )


class NavierStokesEquations(NamedTuple):
    """Navier-Stokes with the viscosities and the conductivity of a power law."""

    closure: adj.PowerLaw
    gas: adj.Gas
    theta: np.ndarray
    size = 4

    def central_fluxes(self, inputs):
        log_rho, _, L, _, _ = unknowns(inputs[..., :4])
        grad_u, grad_L, _, _ = gradients(inputs, 4)
        named = dict(zip(self.closure.names, np.moveaxis(self.theta, -1, 0), strict=True))
        mu, kappa, k = (np.exp(named[f"beta{i}"] * log_rho + named[f"gamma{i}"] * L) for i in "123")
        normal = np.exp(log_rho + L) - named["kappa0"] * kappa * trace(grad_u)
        P = times(normal, EYE, 2) - times(2 * mu, trace_free(grad_u), 2)
        k = k * self.gas.gamma / (self.gas.gamma - 1) / self.gas.prandtl
        return P, -times(k * np.exp(L), grad_L, 1), np.zeros((3, 3, 3)), 0 * EYE

    def collisions(self, states):
        return 0 * EYE, 0 * X

    def wall_coefficients(self, jump, slip, accommodation):
        """A molecule that hits a wall carries cv T + R T / 2 on average."""
        per_degree = 1 / (self.gas.gamma - 1) + 0.5
        return (1, 0, 0), (per_degree, 0, 0.5, 0), (0, 0, 0, 0), (0, 0), (0, 0, 0), (1, 1)


def equations_of(closure, gas, theta=None):
    tensor = isinstance(closure, adj.TensorMomentClosure)
    kind = TensorEquations if tensor else NavierStokesEquations
    return kind(closure, gas, closure.theta if theta is None else theta)


# Conserved variables, fluxes and sources, in the laboratory's frame


def conserved(equations, states):
    log_rho, u, L, s, h = unknowns(states[..., : equations.size])
    rho, p = np.exp(log_rho), np.exp(log_rho + L)
    P, q = times(p, EYE + s, 2), times(p * np.exp(L / 2), h, 1)
    energy = rho * dot(u, u) / 2 + p / (equations.gas.gamma - 1)
    N = times(rho * dot(u, u) + 3 * p, u, 1) + 2 * apply(P, u) + 2 * q
    return Moments(rho, times(rho, u, 1), energy, times(rho, outer(u, u), 2) + P, N)


def transported(u, P, q, Q, R):
    """Return the fluxes but for convection, given the central fluxes along one normal."""
    energy = dot(u, P) + q
    M = outer(u, P) + outer(P, u) + Q
    N = times(dot(u, u), P, 1) + times(2 * energy, u, 1) + 2 * apply(Q, u) + R
    return Moments(0, P, energy, M, N)


def fluxes(equations, inputs, normal=X):
    u, (P, q, Q, R) = unknowns(inputs)[1], equations.central_fluxes(inputs)
    along = apply(P, normal), dot(q, normal), Q @ normal, apply(R, normal)
    convected = dot(u, normal)[..., None] * conserved(equations, inputs).rows()
    return (convected + transported(u, *along).rows())[..., : equations.size]


def sources(equations, states, acceleration=0 * X):
    """A force adds its acceleration times the derivatives of 1, c_i and so on with respect to c."""
    u, (A, B), U = unknowns(states)[1], equations.collisions(states), conserved(equations, states)
    return Moments(
        0,
        times(U.mass, acceleration, 1),
        dot(U.momentum, acceleration),
        2 * symmetric(outer(U.momentum, acceleration)) - A,
        times(trace(U.M), acceleration, 1) + 2 * apply(U.M, acceleration) - 2 * apply(A, u) - B,
    ).rows(equations.size)


def wall(equations, states, inflow, log_theta_wall, accommodation, n=X):
    """Return the wall's equations. The velocity is relative to the wall, whose normal is n.

    ``inflow`` holds the fluxes into the gas, in the gas's frame.
    """
    log_rho, u, L, s, h = unknowns(states)
    t, p, root = np.cross(Z, n), np.exp(log_rho + L), np.exp(L / 2)
    mass, P, q, Q, R = Moments.of(inflow)
    P, q = times(1 / p, P, 1), q / (p * root)
    Q, R = times(1 / (p * root), Q, 2), times(1 / (p * root**2), R, 1)

    def part(tensor, a, b):
        return dot(a, apply(tensor, b))

    def limited(x, largest):
        return x * largest / np.sqrt(largest**2 + x * x)

    V, dT = dot(u, t) / root, 1 - np.exp(log_theta_wall - L)
    s_nn, s_tt, h_t = part(s, n, n), part(s, t, t), dot(h, t)
    m, r = limited(part(Q, n, t) - 0.4 * h_t, 0.3), limited(dot(R, n) - 5 - 7 * s_nn, 1)
    K = 2 * accommodation / (2 - accommodation) * np.sqrt((1 + s_nn) / (2 * np.pi))
    F = transported(times(V, t, 1), P, q, Q, R)
    momentum, energy, M_nn, M_tt, N_t, ratios = equations.wall_coefficients(
        L - log_theta_wall, V, accommodation
    )
    near = 1 / (1 + 100 * (dot(P, t) ** 2 + q * q))
    stress_ratio, heat_ratio = (near + (1 - near) * ratio for ratio in ratios)

    size = h_t * np.sign(h_t.real)  # written so that a complex step passes through it
    beyond = np.where(size.real > 1, size - 1, 0)

    def law(coefficients, *terms):
        return K * dot(stack(*coefficients), stack(*terms))

    return stack(
        mass * root / p,
        dot(u, n),
        dot(F.momentum, t) + law(momentum, V, h_t, m),
        F.energy + law(energy, dT, s_nn, V * V, r),
        part(F.M, n, n) + law(M_nn, dT, s_nn, V * V, r),
        part(s, n, t) - stress_ratio * dot(P, t),
        part(F.M, t, t) - part(F.M, Z, Z) + law(M_tt, s_tt - part(s, Z, Z), V * V),
        dot(h, n) - heat_ratio * q,
        dot(F.N, t) + law(N_t, V * (6 + s_nn + 2 * s_tt + V * V) / (1 + beyond**3), h_t, m),
    )[..., : equations.size]


def channel_residual(equations, channel, positions, state):
    """Return the finite-volume equations of a channel with two diffuse walls, by node."""
    gas, size, T = channel.gas, equations.size, min(w.temperature for w in channel.walls)
    speed = np.sqrt(gas.gas_constant * T)
    length = gas.viscosity_at(T) / (channel.density * speed)
    x = positions * channel.width / length
    volumes = np.diff(np.r_[x[0], (x[1:] + x[:-1]) / 2, x[-1]])
    masses, state = state[..., 1], state * (np.arange(size) != 1)

    means = (state[..., 1:, :] + state[..., :-1, :]) / 2
    differences = np.diff(state, axis=-2) / np.diff(x)[:, None]
    F = fluxes(equations, np.concatenate((means, differences), axis=-1))
    if size == 9:  # a little of Navier-Stokes replaces as much of the shear stress and heat flux
        log_rho, u, L, s, h = unknowns(means)
        p, mu = np.exp(log_rho + L), np.exp(gas.viscosity_exponent * L)
        shear = -mu * differences[..., 2] - p * s[..., 0, 1]
        heat = -2.5 / gas.prandtl * mu * np.exp(L) * differences[..., 3]
        heat = heat - p * np.exp(L / 2) * h[..., 0]
        blend = transported(u, times(shear, Y, 1), heat, times(2 / 3 * heat, EYE, 2), 0 * X).rows()
        F = F + 0.5 / (x.size - 1) ** 2 * blend
    force = channel.acceleration * length / speed**2 * Y
    balances = np.diff(F, axis=-2, prepend=0, append=0)
    balances = balances - volumes[:, None] * sources(equations, state, force)
    log_rho, u, L, s, _ = unknowns(state)
    rows = Moments.of(balances).moved(-u).rows(size)

    for node, side, normal in zip((slice(1), slice(-1, None)), channel.walls, (X, -X), strict=True):
        velocity = (side.velocity - channel.left.velocity) / speed
        relative = state[..., node, :] - velocity * (np.arange(size) == 2)
        conditions = np.log(side.temperature / T), side.accommodation, normal
        rows[..., node, :] = wall(equations, relative, rows[..., node, :], *conditions)
    rows[..., 0] = np.diff(masses, prepend=0) - volumes / x[-1] * np.exp(log_rho)
    rows[..., :-1, 1] = np.diff(log_rho + L + np.log(1 + s[..., 0, 0]))
    rows[..., -1, 1] = masses[..., -1] - 1
    return rows
