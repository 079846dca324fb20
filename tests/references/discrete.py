"""Both schemes' residuals in plain, complex-safe NumPy, sharing no code with the kernels."""

import numpy as np

from tests.references.exact import end_states, power_law


def residual(shock, grid, scheme, p, z, continuity=False):
    """Return F for the scaled unknowns ``z`` and the power-law parameters ``p``, in SI units."""
    one, two = end_states(shock)
    R, gamma = shock.gas.gas_constant, shock.gas.gamma
    cp, h = gamma * R / (gamma - 1), (grid.stop - grid.start) / grid.cells
    if scheme == "roe":
        z = np.concatenate(([1, 1, 1], z, [two[2] / one[2]]))
    V = z.reshape(-1, 3) * one

    def euler(rho, u, T):
        return np.array([rho * u, rho * u**2 + rho * R * T, rho * u * (cp * T + u**2 / 2)]).T

    mean, slope = (V[1:] + V[:-1]) / 2, np.diff(V, axis=0) / h
    if continuity:
        slope[:, 0] = -mean[:, 0] * slope[:, 1] / mean[:, 1]
    tau, q = power_law(shock, p, mean[:, 0], mean[:, 2], *slope.T)
    flux = (euler(*V[1:].T) + euler(*V[:-1].T)) / 2 - np.array([0 * q, tau, tau * mean[:, 1] - q]).T
    units = one[0] * one[1] ** np.arange(1, 4)
    x = grid.start + h * (np.arange(grid.cells) + 0.5)
    i = np.flatnonzero(x <= 0)[-1]
    rho = (V[1:-1] if scheme == "roe" else V)[:, 0]
    midpoint = (rho[i] - x[i] * (rho[i + 1] - rho[i]) / h - (one[0] + two[0]) / 2) / one[0]
    if scheme == "roe":
        rows = (np.diff(flux - dissipation(V, R, gamma) / 2, axis=0) / units).ravel()
        return np.r_[np.insert(rows, 3 * i + 3, midpoint), z[-3] * z[-2] - 1]

    # Near the downstream state, d(u, T)/dx = A (u - u2, T - T2).
    viscosity = power_law(shock, p, two[0], two[2], 0, 1, 0)[0]
    conductivity = -power_law(shock, p, two[0], two[2], 0, 0, 1)[1]
    _, u, T = two
    A = np.array([[1 - R * T / u**2, R / u], [R * T / u, cp - R]]) / [[viscosity], [conductivity]]
    rate = np.trace(A) / 2 - np.sqrt((A[0, 0] - A[1, 1]) ** 2 / 4 + A[0, 1] * A[1, 0])
    outlet = (V[-1, 2] - T - A[1, 0] / (rate - A[1, 1]) * (V[-1, 1] - u)) / one[2]
    rows = ((flux - euler(*one)) / units).ravel()
    return np.r_[z[0] * z[1] - 1, np.insert(rows, 3 * i + 3, midpoint), outlet]


def dissipation(V, R, gamma):
    """Return |A| (U_right - U_left), by diagonalising Roe's matrix in conserved variables."""
    rho, u, T = V.T
    H = gamma * R / (gamma - 1) * T + u**2 / 2
    U = np.array([rho, rho * u, rho * (H - R * T)]).T
    w = np.sqrt(rho)
    u, H = (((w * v)[1:] + (w * v)[:-1]) / (w[1:] + w[:-1]) for v in (u, H))
    a = np.sqrt((gamma - 1) * (H - u**2 / 2))
    vectors = np.array([[u**0] * 3, [u - a, u, u + a], [H - u * a, u**2 / 2, H + u * a]])
    vectors, speeds = vectors.transpose(2, 0, 1), np.array([u - a, u, u + a]).T
    # Cramer's rule, since LAPACK's complex pivoting would swamp a complex step.
    inverse = np.cross(np.roll(vectors, -1, 2), np.roll(vectors, -2, 2), axis=1)
    strengths = np.einsum("fik,fi->fk", inverse, np.diff(U, axis=0))
    strengths = strengths / (inverse * vectors).sum(axis=1)
    return np.einsum("fik,fk->fi", vectors, speeds * np.sign(speeds.real) * strengths)


def complex_step(function, point):
    """Return the Jacobian of ``function``, exact to round-off."""
    return np.array([function(point + 1e-40j * e).imag * 1e40 for e in np.eye(point.size)]).T
