"""The law at a wall: nine equations between the gas's state there and the fluxes through the wall.

Let n point into the gas and t along the wall. Divide each flux by p and the power of sqrt(theta)
that leaves a number, and take it in the wall's frame. Let V be the slip over sqrt(theta),
dT = 1 - T_wall / T, and K = 2 chi / (2 - chi) sqrt((1 + s_nn) / (2 pi)) for the accommodation chi.
With the coefficients of `closures/tensor_wall.py`, five fluxes into the gas are prescribed:

    momentum along t   -K (momentum_V V + momentum_h h_t + momentum_m m)
    energy             -K (energy_T dT + energy_s s_nn + energy_V2 V^2 + energy_r r)
    M_nn               -K (Mnn_T dT + Mnn_s s_nn + Mnn_V2 V^2 + Mnn_r r)
    M_tt - M_zz        -K (Mtt_s (s_tt - s_zz) + Mtt_V2 V^2)
    N_t                -K (Nt_V fade V (6 + s_nn + 2 s_tt + V^2) + Nt_h h_t + Nt_m m).

m and r are what Q_ntn and R_nn have beyond Grad's 13 moments. They carry the second-order slip and
part of the Knudsen layer. Far from equilibrium they are limited in size, since they would otherwise
swamp the other terms. Behind a cold body the slip and h_t drive each other, until P_tt is negative
or there is no solution; fade = 1 / (1 + max(|h_t| - 1, 0)^3) stops that. No mass passes, and the
three unknowns that are odd in n take given values:

    u_n = 0,    s_nt = (1 + snt_P away) P_nt,    h_n = (1 + hn_q away) q_n,

with away = 1 - 1 / (1 + 100 (P_nt^2 + q_n^2)). Here, and in m and r, the fluxes are those in the
gas's frame. What s_nt and h_n leave of their fluxes is carried by diffusion, so snt_P and hn_q set
the gradients of velocity and temperature at the wall, and shape the Knudsen layer. Near equilibrium
that diffusion vanishes, and without ``away`` the layer would be too thin for any grid. The change
to the wall's frame assumes that no mass passes and that u_n = 0, which holds in a solution.

For Navier-Stokes, the first two fluxes with only momentum_V, energy_T and energy_V2 are Maxwell's
slip and Smoluchowski's temperature jump. A wall's equations take the places of the balances of the
control volume on it, so a solver passes in the fluxes that would close those balances.
"""

import math

import numpy as np

from ..closures import tensor_wall as k
from ..support.arrays import Array
from ..support.jit import kernel, vectorisable
from .variables import (
    ENERGY,
    H_X,
    H_Y,
    LOG_RHO,
    LOG_THETA,
    M_XX,
    M_XY,
    M_YY,
    MASS,
    MOMENTUM_X,
    MOMENTUM_Y,
    N_X,
    N_Y,
    S_XX,
    S_XY,
    S_YY,
    THETA_POWERS,
    U,
    V,
)

LARGEST_M, LARGEST_R = 0.3, 1.0

# The terms inside the brackets above, which get the factor K, and then those of s_nt and h_n.
SLIP, H_T, M, JUMP, S_NN, SLIP_2, R, S_DIFFERENCE, N_SLIP, FAR_P, FAR_Q = range(11)

# For each coefficient, its equation and its term.
_LAW = np.array(
    [
        (equation, term)
        for _, equation, term in sorted(
            [
                (k.MOMENTUM_V, MOMENTUM_Y, SLIP),
                (k.MOMENTUM_H, MOMENTUM_Y, H_T),
                (k.MOMENTUM_M, MOMENTUM_Y, M),
                (k.ENERGY_T, ENERGY, JUMP),
                (k.ENERGY_S, ENERGY, S_NN),
                (k.ENERGY_V2, ENERGY, SLIP_2),
                (k.ENERGY_R, ENERGY, R),
                (k.MNN_T, M_XX, JUMP),
                (k.MNN_S, M_XX, S_NN),
                (k.MNN_V2, M_XX, SLIP_2),
                (k.MNN_R, M_XX, R),
                (k.MTT_S, M_YY, S_DIFFERENCE),
                (k.MTT_V2, M_YY, SLIP_2),
                (k.NT_V, N_Y, N_SLIP),
                (k.NT_H, N_Y, H_T),
                (k.NT_M, N_Y, M),
                (k.SNT_P, M_XY, FAR_P),
                (k.HN_Q, N_X, FAR_Q),
            ]
        )
    ]
)


@vectorisable
def _limited(x: float, dx: float, largest: float) -> tuple[float, float]:
    """Return x, smoothly limited to a largest size, and its change."""
    factor = 1 / math.sqrt(1 + (x / largest) ** 2)
    return x * factor, dx * factor * factor * factor


@kernel
def _parts(point: Array, change: Array, log_theta_wall: float, accommodation: float) -> Array:
    """Return the nine equations' left sides and then the terms, each with its derivative.

    ``point`` holds the nine unknowns and then the nine fluxes in the gas's frame. The derivative is
    the one along ``change``. The result is indexed [value or derivative, part].
    """
    parts, f, df = np.empty((2, 20)), np.empty(9), np.empty(9)
    for e in range(9):
        scale = math.exp(-point[LOG_RHO] - THETA_POWERS[e] * point[LOG_THETA])
        f[e] = scale * point[9 + e]
        df[e] = scale * change[9 + e] - f[e] * (
            change[LOG_RHO] + THETA_POWERS[e] * change[LOG_THETA]
        )
    scale = math.exp(-0.5 * point[LOG_THETA])
    slip = scale * point[V]
    d_slip = scale * change[V] - 0.5 * slip * change[LOG_THETA]
    s_nn, s_tt, h_t = point[S_XX], point[S_YY], point[H_Y]
    ds_nn, ds_tt, dh_t = change[S_XX], change[S_YY], change[H_Y]

    # The left sides. A boost by the slip takes the fluxes to the wall's frame. The flux of M_zz is
    # twice that of energy, less those of M_nn and M_tt.
    work, d_work = slip * f[MOMENTUM_Y], d_slip * f[MOMENTUM_Y] + slip * df[MOMENTUM_Y]
    difference = 2 * (f[M_YY] - f[ENERGY] + work) + f[M_XX]
    d_difference = 2 * (df[M_YY] - df[ENERGY] + d_work) + df[M_XX]
    carried, d_carried = (
        3 * work + 2 * (f[ENERGY] + f[M_YY]),
        3 * d_work + 2 * (df[ENERGY] + df[M_YY]),
    )
    value, derivative = parts[0], parts[1]
    value[MASS], derivative[MASS] = f[MASS], df[MASS]
    value[MOMENTUM_X], derivative[MOMENTUM_X] = point[U], change[U]
    value[MOMENTUM_Y], derivative[MOMENTUM_Y] = f[MOMENTUM_Y], df[MOMENTUM_Y]
    value[ENERGY], derivative[ENERGY] = f[ENERGY] + work, df[ENERGY] + d_work
    value[M_XX], derivative[M_XX] = f[M_XX], df[M_XX]
    value[M_XY], derivative[M_XY] = point[S_XY] - f[MOMENTUM_Y], change[S_XY] - df[MOMENTUM_Y]
    value[M_YY], derivative[M_YY] = difference, d_difference
    value[N_X], derivative[N_X] = point[H_X] - f[ENERGY], change[H_X] - df[ENERGY]
    value[N_Y] = f[N_Y] + slip * carried
    derivative[N_Y] = df[N_Y] + d_slip * carried + slip * d_carried

    term, d_term = value[9:], derivative[9:]
    ratio = math.exp(log_theta_wall - point[LOG_THETA])
    bracket = 6 + s_nn + 2 * s_tt + slip * slip
    term[SLIP], d_term[SLIP] = slip, d_slip
    term[H_T], d_term[H_T] = h_t, dh_t
    term[M], d_term[M] = _limited(f[M_XY] - 0.4 * h_t, df[M_XY] - 0.4 * dh_t, LARGEST_M)
    term[JUMP], d_term[JUMP] = 1 - ratio, ratio * change[LOG_THETA]
    term[S_NN], d_term[S_NN] = s_nn, ds_nn
    term[SLIP_2], d_term[SLIP_2] = slip * slip, 2 * slip * d_slip
    term[R], d_term[R] = _limited(f[N_X] - 5 - 7 * s_nn, df[N_X] - 7 * ds_nn, LARGEST_R)
    term[S_DIFFERENCE], d_term[S_DIFFERENCE] = s_nn + 2 * s_tt, ds_nn + 2 * ds_tt
    d_bracket, excess = ds_nn + 2 * ds_tt + 2 * slip * d_slip, max(abs(h_t) - 1, 0.0)
    fade = 1 / (1 + excess**3)
    d_log_fade = -3 * fade * excess**2 * np.sign(h_t) * dh_t
    term[N_SLIP] = fade * slip * bracket
    d_term[N_SLIP] = fade * (d_slip * bracket + slip * d_bracket) + term[N_SLIP] * d_log_fade
    K = 2 * accommodation / (2 - accommodation) * math.sqrt((1 + s_nn) / (2 * math.pi))
    dK = 0.5 * K * ds_nn / (1 + s_nn)
    for j in range(FAR_P):
        term[j], d_term[j] = K * term[j], K * d_term[j] + dK * term[j]

    P, q, dP, dq = f[MOMENTUM_Y], f[ENERGY], df[MOMENTUM_Y], df[ENERGY]
    near = 1 / (1 + 100 * (P * P + q * q))
    away, d_away = 1 - near, 200 * near * near * (P * dP + q * dq)
    term[FAR_P], d_term[FAR_P] = -away * P, -d_away * P - away * dP
    term[FAR_Q], d_term[FAR_Q] = -away * q, -d_away * q - away * dq
    return parts


@kernel
def wall_equations(
    points: Array, log_theta_wall: Array, accommodation: Array, coefficients: Array
) -> tuple[Array, Array, Array]:
    """Return the equations, and their derivatives in a point's 18 numbers and in the coefficients.

    A row of ``points`` holds the unknowns, with the velocity relative to the wall, and then the
    fluxes into the gas in the gas's frame, all along n and t. ``coefficients`` is indexed
    [coefficient, point], and the results [point, equation, ...].
    """
    count, change = points.shape[0], np.zeros(18)
    values, jacobian = np.empty((count, 9)), np.empty((count, 9, 18))
    coefficient_jacobian = np.zeros((count, 9, len(_LAW)))
    for i in range(count):
        for j in range(18):
            change[j] = 1.0
            parts = _parts(points[i], change, log_theta_wall[i], accommodation[i])
            change[j] = 0.0
            for e in range(9):
                values[i, e], jacobian[i, e, j] = parts[0, e], parts[1, e]
            for index in range(len(_LAW)):
                e, term = _LAW[index, 0], 9 + _LAW[index, 1]
                values[i, e] += coefficients[index, i] * parts[0, term]
                jacobian[i, e, j] += coefficients[index, i] * parts[1, term]
                coefficient_jacobian[i, e, index] = parts[0, term]
    return values, jacobian, coefficient_jacobian
