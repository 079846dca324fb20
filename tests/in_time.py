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
    """Lengths in mean free paths; states over that argon's density, sound and temperature."""
    edges = np.cumsum([0, *lengths]) * PATH
    return adj.Tube(edges, np.multiply(states, (RHO, SOUND, 300)), left=left, right=right, **more)


ends = st.sampled_from(["wall", "open"])
states = st.tuples(st.floats(0.5, 2), st.floats(-0.7, 0.7), st.floats(0.7, 3))
tubes = st.builds(
    lambda a, b, one, other, left, right: tube([a, b], [one, (2.5, *other[1:])], left, right),
    *(st.floats(4, 10), st.floats(4, 10), states, states, ends, ends),
)


def totals(history):
    """Return the mass, momentum and energy in a tube at each time."""
    rho, u, cv = history.rho, history.u, history.gas.gas_constant / (history.gas.gamma - 1)
    return np.array([rho, rho * u, rho * (cv * history.T + u * u / 2)]) @ history.widths


def standing_wave(gas, rho, T, k, times):
    """Return the amplitudes of rho ~ cos kx, u ~ sin kx and T ~ cos kx, starting from u's of 1.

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


def riemann(gas, left, right, speeds):
    """Return the inviscid rho, u and T at x / t, for gas at rest: a fan, a contact and a shock."""
    g, R = gas.gamma, gas.gas_constant
    (r4, _, T4), (r1, _, T1) = left, right
    p4, p1, c4, c1 = r4 * R * T4, r1 * R * T1, (g * R * T4) ** 0.5, (g * R * T1) ** 0.5

    def behind(mach):
        return p1 * (1 + 2 * g / (g + 1) * (mach**2 - 1)), 2 * c1 / (g + 1) * (mach - 1 / mach)

    def mismatch(mach):
        p, u = behind(mach)
        return p4 * max(1 - (g - 1) / 2 * u / c4, 0) ** (2 * g / (g - 1)) - p

    mach = brentq(mismatch, 1, 100)
    (p, u), r2 = behind(mach), r1 * (g + 1) / (g - 1 + 2 / mach**2)
    fan = np.clip(2 / (g + 1) * (speeds + c4), 0, u)
    cooling = (1 - (g - 1) / 2 * fan / c4) ** 2
    driver = np.array([r4 * cooling ** (1 / (g - 1)), fan, T4 * cooling])
    driven = np.where(speeds < mach * c1, np.c_[[r2, u, p / (R * r2)]], np.c_[[r1, 0, T1]])
    return np.where(speeds < u, driver, driven), mach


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
    opening = np.full(n + 1, 0.002 * min(1, tube.length / (n * tube.mean_free_path)))
    for i, end, order in ((0, tube.left, 1), (-1, tube.right, -1)):
        if end == "open":
            inverse_spacing[i], opening = 0, np.maximum(opening, 0.85 ** np.arange(n + 1)[::order])
    U, F, S, G = terms(cells, inverse_spacing)

    (r, u, T), (dr, du, dT) = (
        (cells[1:, :3] + cells[:-1, :3]).T / 2,
        np.diff(cells[:, :3], axis=0).T,
    )
    jj, cc = (dr / r) ** 2 + (dT / T) ** 2 + du**2 / T, gamma * T + du**2 / 4
    phi = opening + (1 - opening) * jj / (jj + 0.4)
    upwind = u / np.sqrt(u * u + cc) * np.diff(F) + cc**1.5 / (u * u + cc) * np.diff(U)
    through = (F[:, 1:] + F[:, :-1] - phi * upwind) / 2 + G
    h = tube.length / n
    return (np.diff(through) - h * S[:, 1:-1]).T.ravel(), h * U[:, 1:-1].T.ravel()


def dense(entries, blocks, width):
    """Return the matrix of blocks indexed [neighbour, variable, equation, block row]."""
    matrix = np.zeros((blocks, width, blocks + 2, width))
    for i, row in enumerate(entries.reshape(3, width, width, blocks).transpose(3, 2, 0, 1)):
        matrix[i, :, i : i + 3] = row
    return matrix[:, :, 1:-1].reshape(blocks * width, -1)
