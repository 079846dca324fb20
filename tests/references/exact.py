"""Shock profiles that need no grid. They share no code with the package's solver."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq


def end_states(shock):
    """Return both states, the second as the other root of the conservation laws."""
    R, gamma = shock.gas.gas_constant, shock.gas.gamma
    rho, T = shock.pressure / (R * shock.temperature), shock.temperature
    u = shock.mach * np.sqrt(gamma * R * T)
    enthalpy = gamma / (gamma - 1) * R * T + u**2 / 2
    u2 = 2 * (gamma - 1) / (gamma + 1) * enthalpy / u  # Prandtl's relation
    T2 = (enthalpy - u2**2 / 2) * (gamma - 1) / (gamma * R)
    return np.array([rho, u, T]), np.array([rho * u / u2, u2, T2])


def becker(shock, x):
    """Becker's (1922) solution, for constant viscosity and Pr = 3/4: rows of rho, u, T."""
    (rho1, u1, T1), (rho2, u2, _) = end_states(shock)
    gas = shock.gas
    length = 8 * gas.gamma * gas.viscosity / (3 * (gas.gamma + 1) * rho1 * u1 * (u1 - u2))

    def position(s):  # of the velocity u2 + (u1 - u2) / (1 + e^s)
        return length * (u2 * np.logaddexp(0, s) - u1 * np.logaddexp(0, -s))

    middle = position(np.log((u1 - u2) / (2 * rho1 * u1 / (rho1 + rho2) - u2) - 1))
    s = np.array([brentq(lambda s, z=z: position(s) - middle - z, -1e6, 1e6) for z in x])
    u = u2 + (u1 - u2) * 0.5 * (1 - np.tanh(s / 2))
    cp = gas.gamma * gas.gas_constant / (gas.gamma - 1)
    return np.array([rho1 * u1 / u, u, T1 + (u1**2 - u**2) / (2 * cp)])


def power_law(shock, p, rho, T, rho_x, u_x, T_x):
    """The paper's equations for tau and q as printed; ``p`` maps names to (complex) values."""
    gas, rho1, T1 = shock.gas, end_states(shock)[0][0], shock.temperature
    mu0 = gas.viscosity * (T1 / 300) ** gas.viscosity_exponent
    k0 = mu0 * gas.gamma * gas.gas_constant / ((gas.gamma - 1) * gas.prandtl)
    law = {i: (rho / rho1) ** p[f"beta{i}"] * (T / T1) ** p[f"gamma{i}"] for i in range(1, 6)}
    star = p["k0_star"] * law[4] * mu0**2 / (rho1 * T1)
    dstar = p["k0_dstar"] * law[5] * (mu0 / rho1) ** 2
    q = -(k0 * law[3] + star * u_x) * T_x - dstar * u_x * rho_x
    tau = mu0 * (4 / 3 * law[1] + p["kappa0"] * law[2]) * u_x
    return tau - star / T * T_x**2 - dstar / T * rho_x * T_x, q


def integrate(shock, parameters):
    """Integrate the steady equations out of the downstream saddle; return x -> (rho, u, T)."""
    upstream, downstream = end_states(shock)
    R, gamma = shock.gas.gas_constant, shock.gas.gamma
    cp, mass, jump = gamma * R / (gamma - 1), upstream[0] * upstream[1], (downstream - upstream)[1:]
    path = shock.mean_free_path

    def derivative(
        _, y
    ):  # y: (u, T) less the downstream state, over the jump; x in mean free paths
        du, dT = y * jump
        u, T = downstream[1] + du, downstream[2] + dT
        tau = mass * (du + R * (dT * downstream[1] - downstream[2] * du) / (u * downstream[1]))
        wanted = np.array([tau, tau * u - mass * (cp * dT + du * (u + downstream[1]) / 2)])
        g = np.zeros(2)
        for _ in range(40):  # from zero gradient, Newton stays on Navier-Stokes's branch
            u_x, T_x = (g[:, None] + 1e-40j * np.eye(2)) * jump[:, None] / path
            value = np.array(
                power_law(shock, parameters, mass / u, T, -mass * u_x / u**2, u_x, T_x)
            )
            update = np.linalg.solve(value.imag * 1e40, value.real[:, 0] - wanted)
            g -= update
            if np.abs(update).max() <= 1e-12 * np.abs(g).max():
                break
        return g

    rates, vectors = np.linalg.eig(np.array([derivative(0, 1e-9 * e) for e in np.eye(2)]).T)
    vector = vectors[:, rates.real.argmin()].real

    def midpoint(_, y):
        return mass / (downstream[1] + y[0] * jump[0]) - (upstream[0] + downstream[0]) / 2

    def arrived(_, y):
        return np.abs(y + 1).max() - 1e-7

    arrived.terminal = True
    start = -1e-7 * vector / vector[0]
    options = {"rtol": 1e-9, "atol": 1e-13, "dense_output": True, "events": (midpoint, arrived)}
    solution = solve_ivp(derivative, (0, -1e7), start, "LSODA", **options)

    def profile(x):
        y = solution.sol(np.clip(x / path + solution.t_events[0][0], solution.t[-1], 0))
        u, T = downstream[1:, None] + y * jump[:, None]
        return np.array([mass / u, u, T])

    return profile


def largest_error(profile, exact):
    """Return the largest error of rho, u and T, as a fraction of the jump."""
    upstream, downstream = end_states(profile.shock)
    return np.abs(
        (np.array([profile.rho, profile.u, profile.T]) - exact).T / (downstream - upstream)
    ).max()
