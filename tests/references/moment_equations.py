"""The five moment equations in plain, complex-safe NumPy, sharing no code with the kernels.

Fluxes are moments of a gas in its own frame, moved to the tube's by the binomial theorem.
"""

import numpy as np


def coefficients(theta, s, h):
    """Return the closure's twelve outputs."""
    width = (theta.size - 8) // 15
    constants, first, bias, last = np.split(theta, np.cumsum([8, 2 * width, width]))
    inputs = np.array([np.arcsinh(10 * s) / 2, np.log(1 + 100 * h * h) / 4])
    hidden = np.tanh(first.reshape(-1, 2) @ inputs + bias[:, None]) - np.tanh(bias[:, None])
    z = last.reshape(12, -1) @ hidden + np.append(np.zeros(4), constants)[:, None]
    room, bounded = 2 * (1 + s) / (2 + s), h / np.sqrt(1 + h * h)
    away = 100 * (s * s + h * h) / (1 + 100 * (s * s + h * h))
    return (
        *(h * room * (1.2 + z[0]), s * (7 + 2 * z[1]), s * np.exp(z[2] / 2), h * np.exp(z[3] / 2)),
        *(2 * h * bounded * z[4], away * (0.04 + 0.2 * np.exp(z[5]))),
        *(away * (0.1 + 0.5 * np.exp(z[6])), 1.2 * (0.3 + 0.7 * np.exp(z[7]))),
        *(7.2 * (0.3 + 0.7 * np.exp(z[8])), s * room * z[9], 4 * bounded * z[10]),
        4 * bounded * z[11],
    )


def moved(u, mass, momentum, square, xx, cubic):
    """Turn sums of 1, c_x, c^2, c_x^2 and c_x c^2 into the five balances' sums, for v = u + c."""
    along = u * u * mass + 2 * u * momentum
    third = u**3 * mass + 3 * u * u * momentum + u * (square + 2 * xx) + cubic
    return np.array([mass, u * mass + momentum, (along + square) / 2, along + xx, third])


def terms(theta, gas, length, cells, inverse_spacing):
    """Return U, F, S and G, in units in which R T_0 = 1, with ``length`` = mu_0 / (rho_0 u_0)."""
    rho, u, T, s, h = cells.T
    y, p, c, mu = coefficients(theta, s, h), rho * T, np.sqrt(T), length * T**gas.viscosity_exponent
    P, q, Q, R = p * (1 + s), p * c * h, p * c * y[0], p * T * (5 + y[1] + y[4])
    U, zero = moved(u, rho, 0, 3 * p, P, 2 * q), 0 * u
    S = moved(u, zero, 0, 0, -y[2] * p * p / mu, -2 * gas.prandtl * y[3] * p * p * c / mu)

    def flux(coefficient, values):
        product = mu * coefficient
        return -(product[1:] + product[:-1]) / 2 * np.diff(values) * inverse_spacing

    Q_x = flux(y[7] * T, s) + flux(y[9], T)
    R_x = flux(y[8] * T * c, h) + flux(y[10] * c, T) + flux(y[11] * T * c, s)
    G = moved((u[1:] + u[:-1]) / 2, zero[1:], flux(y[5], u), 2 * flux(y[6], T), Q_x, R_x)
    return U, u * U + moved(u, zero, P, 2 * q, Q, R), S, G
