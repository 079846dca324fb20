"""The upwinding that lets central fluxes survive a jump, and that joins a flow to a reservoir.

The flux between two cells, left and right, is

    (1/2 + a) F_left + (1/2 - a) F_right - d (U_right - U_left),
    a = phi u / (2 n),    d = phi c^3 / (2 n^2),    n^2 = u^2 + c^2.

With phi = 1 this is Rusanov's flux in gas at rest, and the upwind flux at high speed. u is the mean
velocity, and c^2 = gamma R T + (jump of u)^2 / 4, so that streams that collide are damped too.

phi = j^2 / (j^2 + ONSET), where j is the relative jump of rho, u and T. So the damping is smooth,
and of third order where the flow is resolved. A face's ``opening`` takes phi that much nearer 1.
"""

import math

import numpy as np

from ..support.arrays import Array
from ..support.jit import inlined, kernel
from .units import Three, columns_of, direction, gas_of

ONSET = 0.4


@inlined
def _weights(
    left: Three, right: Three, gas: Three, opening: float, onset: float, sign: float, by: Three
) -> tuple[float, float, float, float]:
    """Return a and d, and their derivatives along ``by`` on the left (sign -1) or the right."""
    per_rho, per_T, u = 2 / (left[0] + right[0]), 2 / (left[2] + right[2]), (left[1] + right[1]) / 2
    j_rho, jump, j_T = (
        (right[0] - left[0]) * per_rho,
        right[1] - left[1],
        (right[2] - left[2]) * per_T,
    )
    per_RT, gamma_R = per_T / gas[0], gas[0] * (gas[2] + 1)

    square = j_rho * j_rho + j_T * j_T + jump * jump * per_RT
    d_square = (
        j_rho * (2 * sign - j_rho) * per_rho * by[0]
        + 2 * sign * jump * per_RT * by[1]
        + (j_T * (2 * sign - j_T) - 0.5 * jump * jump * per_RT) * per_T * by[2]
    )
    per_sum = 1 / (square + onset)
    phi = opening + (1 - opening) * square * per_sum
    d_phi = (1 - opening) * onset * per_sum * per_sum * d_square

    cc = 0.5 * gamma_R * (left[2] + right[2]) + 0.25 * jump * jump
    d_cc = 0.5 * (gamma_R * by[2] + sign * jump * by[1])
    c, per_n = math.sqrt(cc), 1 / math.sqrt(u * u + cc)
    d_log_nn = (u * by[1] + d_cc) * per_n * per_n
    a, d_a = 0.5 * u * per_n, 0.25 * per_n * (by[1] - u * d_log_nn)
    d = 0.5 * c * cc * per_n * per_n
    d_d = 0.75 * c * d_cc * per_n * per_n - d * d_log_nn
    return phi * a, phi * d, d_phi * a + phi * d_a, d_phi * d + phi * d_d


@kernel
def damping_weights(cells: Array, units: Array, openings: Array, onset: float) -> Array:
    """Return a and d, then their derivatives by the left and the right cell's rho, u and T.

    The result is indexed [a or d, those seven, face].
    """
    faces, (rhos, us, Ts), gas = cells.shape[0] - 1, columns_of(cells), gas_of(units)
    out = np.empty((2, 7, faces))
    for column in range(6):
        sign, by = 2.0 * (column // 3) - 1, direction(column % 3)
        a, d, d_a, d_d = out[0, 0], out[1, 0], out[0, 1 + column], out[1, 1 + column]
        for i in range(faces):
            left, right = (rhos[i], us[i], Ts[i]), (rhos[i + 1], us[i + 1], Ts[i + 1])
            a[i], d[i], d_a[i], d_d[i] = _weights(left, right, gas, openings[i], onset, sign, by)
    return out
