"""References for flows in time that share no code with the package, and tubes to try."""

import numpy as np
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.optimize import brentq

import adjshock as adj

NAVIER_STOKES = adj.load_closure("navier-stokes")
RHO, PATH = 6.667 / (208.12 * 300), 1.098e-3  # argon at 6.667 Pa and 300 K
SOUND = (5 / 3 * 208.12 * 300) ** 0.5


def tube(lengths, states, left="wall", right="wall", **more):
    """Return a tube of that argon. Lengths are in its mean free paths.

    Each state is (rho, u, T) divided by its density, speed of sound and temperature.
    """
    edges = np.cumsum([0, *lengths]) * PATH
    return adj.Tube(edges, np.multiply(states, (RHO, SOUND, 300)), left=left, right=right, **more)


ends = st.sampled_from(["wall", "open"])
states = st.tuples(st.floats(0.5, 2), st.floats(-0.7, 0.7), st.floats(0.7, 3))
tubes = st.builds(
    lambda a, b, first, second, left, right: tube([a, b], [first, (2.5, *second[1:])], left, right),
    *(st.floats(4, 10), st.floats(4, 10), states, states, ends, ends),
)


def totals(history):
    """Return the mass, momentum and energy in a tube at each time."""
    rho, u, cv = history.rho, history.u, history.gas.gas_constant / (history.gas.gamma - 1)
    return np.array([rho, rho * u, rho * (cv * history.T + u * u / 2)]) @ history.widths


def standing_wave(gas, rho, T, k, times):
    """Return the amplitudes of rho ~ cos kx, u ~ sin kx and T ~ cos kx, starting from (0, 1, 0).

    They solve the Navier-Stokes equations linearised at rest.
    """
    R, cv = gas.gas_constant, gas.gas_constant / (gas.gamma - 1)
    mu = gas.viscosity * (T / 300) ** gas.viscosity_exponent
    heat = mu * gas.gamma / gas.prandtl / rho
    matrix = [
        [0, -rho * k, 0],
        [R * T * k / rho, -4 / 3 * mu / rho * k * k, R * k],
        [0, -R * T * k / cv, -heat * k * k],
    ]
    return np.array([expm(np.multiply(matrix, t))[:, 1] for t in times]).T


def manufactured(gas, length, x, t):
    """Return smooth rho, u and T between walls. x and t may be complex."""
    k, phase = 2 * np.pi / length, t * SOUND / length
    return (
        RHO * (1 + 0.3 * np.cos(k * x) * np.cos(5 * phase)),
        SOUND * 0.4 * np.sin(k * x) * np.sin(7 * phase + 1),
        300 * (1.5 + 0.4 * np.cos(k * x / 2) * np.cos(3 * phase)),
    )


def manufactured_source(gas, length, x, t):
    """Return what must be added to the Navier-Stokes equations for `manufactured` to solve them."""
    R, cv = gas.gas_constant, gas.gas_constant / (gas.gamma - 1)

    def densities(x, t):
        rho, u, T = manufactured(gas, length, x, t)
        return np.array([rho, rho * u, rho * (cv * T + u * u / 2)])

    def fluxes(x):
        rho, u, T = manufactured(gas, length, x, t)
        _, u_x, T_x = np.imag(manufactured(gas, length, x + 1e-30j, t)) * 1e30
        mu = gas.viscosity * (T / 300) ** gas.viscosity_exponent
        P, q = rho * R * T - 4 / 3 * mu * u_x, -mu * gas.gamma * cv / gas.prandtl * T_x
        return u * densities(x, t) + np.array([0 * P, P, P * u + q])

    h = 1e-5 * length
    return densities(x, t + 1e-30j).imag * 1e30 + (fluxes(x + h) - fluxes(x - h)) / (2 * h)


def balance(flow, state, terms):
    """Return a tube's discrete balance in plain, complex-safe NumPy, in the flow's units.

    ``terms(cells, per_length)`` gives U, F and S in the cells, and G on the faces.
    """
    tube, gamma, n = flow.tube, flow.tube.gas.gamma, len(state)
    rho, _, T = tube.shock.upstream
    scales, mirror = [rho, (tube.gas.gas_constant * T) ** 0.5, T], [1, -1, 1, 1, -1]
    ghosts = [
        state[i] * mirror[: state.shape[1]]
        if end == "wall"
        else np.append(tube.states[i] / scales, np.zeros(state.shape[1] - 3))
        for i, end in ((0, tube.left), (-1, tube.right))
    ]
    cells, inverse_spacing = (
        np.vstack((ghosts[0], state, ghosts[1])),
        np.full(n + 1, n / tube.length),
    )
    blend = np.full(n + 1, 0.002 * min(1, tube.length / (n * tube.mean_free_path)))
    for i, end, order in ((0, tube.left, 1), (-1, tube.right, -1)):
        if end == "open":
            inverse_spacing[i], blend = 0, np.maximum(blend, 0.85 ** np.arange(n + 1)[::order])
    U, F, S, G = terms(cells, inverse_spacing)

    (r, u, T), (dr, du, dT) = (
        (cells[1:, :3] + cells[:-1, :3]).T / 2,
        np.diff(cells[:, :3], axis=0).T,
    )
    jj, cc = (dr / r) ** 2 + (dT / T) ** 2 + du**2 / T, gamma * T + du**2 / 4
    phi = blend + (1 - blend) * jj / (jj + 0.4)
    upwind = u / np.sqrt(u * u + cc) * np.diff(F) + cc**1.5 / (u * u + cc) * np.diff(U)
    if flow.capturing:
        p, heat = cells[:, 0] * cells[:, 2], 4 * cells[:, 2] * (cells[:, 4:] ** 2).sum(axis=1)
        cc = gamma * T + du**2 / 2 + heat[1:] + heat[:-1]
        contact = (dr / r) ** 2 * u * u / (u * u + cc) / 4
        jj = (2 * np.diff(p) / (p[1:] + p[:-1])) ** 2 + du**2 / T + contact
        switch = np.tanh(np.sqrt((16 / flow.strength) ** 2 * jj + 1e-6) - 1e-3)
        phi = blend + (1 - blend) * switch
        upwind = (u * np.diff(F) + cc * np.diff(U)) / np.sqrt(u * u + cc)
    face_flux = (F[:, 1:] + F[:, :-1] - phi * upwind) / 2 + G
    h = tube.length / n
    return (np.diff(face_flux) - h * S[:, 1:-1]).T.ravel(), h * U[:, 1:-1].T.ravel()


def dense(entries, blocks, width):
    """Return the matrix of blocks indexed [neighbour, variable, equation, block row]."""
    matrix = np.zeros((blocks, width, blocks + 2, width))
    for i, row in enumerate(entries.reshape(3, width, width, blocks).transpose(3, 2, 0, 1)):
        matrix[i, :, i : i + 3] = row
    return matrix[:, :, 1:-1].reshape(blocks * width, -1)


def exact_riemann(gas, left, right, speeds):
    """Return the inviscid rho, u and T at the given x / t, for any two states (rho, u, T).

    It solves for the pressure between the two waves. The states must not open a vacuum.
    """
    g, R = gas.gamma, gas.gas_constant

    def velocity_change(p, rho, _, T):
        if p > rho * R * T:
            return (p - rho * R * T) * (2 / (rho * ((g + 1) * p + (g - 1) * rho * R * T))) ** 0.5
        return 2 * (g * R * T) ** 0.5 / (g - 1) * ((p / (rho * R * T)) ** ((g - 1) / (2 * g)) - 1)

    def mismatch(log_p):
        return sum(velocity_change(np.exp(log_p), *s) for s in (left, right)) + right[1] - left[1]

    p = np.exp(brentq(mismatch, -80, 80, xtol=1e-14))
    contact = left[1] - velocity_change(p, *left)

    def left_of_contact(rho, u, T, contact, speeds):
        ratio, c = p / (rho * R * T), (g * R * T) ** 0.5
        if ratio > 1:
            compression = ((g + 1) * ratio + g - 1) / ((g - 1) * ratio + g + 1)
            shock = u - c * (((g + 1) * ratio + g - 1) / (2 * g)) ** 0.5
            behind = [rho * compression, contact, T * ratio / compression]
            return np.where(speeds < shock, np.c_[[rho, u, T]], np.c_[behind])
        fan = np.clip(2 / (g + 1) * (c + (g - 1) / 2 * u + speeds), u, contact)
        cooling = (1 - (g - 1) / 2 * (fan - u) / c) ** 2
        return np.array([rho * cooling ** (1 / (g - 1)), fan, T * cooling])

    mirrored = left_of_contact(right[0], -right[1], right[2], -contact, -speeds) * np.c_[[1, -1, 1]]
    return np.where(speeds < contact, left_of_contact(*left, contact, speeds), mirrored)


# The left and the right (rho, u, p), the place of the jump and the time, in the units of `in_si`.
PROBLEMS = {
    "toro-1": ((1, 0.75, 1), (0.125, 0, 0.1), 0.3, 0.2),
    "toro-2": ((1, -2, 0.4), (1, 2, 0.4), 0.5, 0.15),
    "toro-3": ((1, 0, 1000), (1, 0, 0.01), 0.5, 0.012),
    "toro-4": ((5.99924, 19.5975, 460.894), (5.99242, -6.19633, 46.095), 0.4, 0.035),
    "toro-5": ((1, -19.59745, 1000), (1, -19.59745, 0.01), 0.8, 0.012),
    "noh": ((1, 1, 1e-6), (1, -1, 1e-6), 0.5, 0.6),
    "weak": ((1, 0, 1.01), (1, 0, 1), 0.5, 0.3),
}
SPEED = 300.0  # m/s


def in_si(gas, *states):
    """Turn each (rho, u, p), in units of 1 kg/m^3 and `SPEED`, into (rho, u, T)."""
    return [(rho, u * SPEED, p * SPEED**2 / (rho * gas.gas_constant)) for rho, u, p in states]
