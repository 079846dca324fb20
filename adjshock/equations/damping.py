"""The upwinding that lets central fluxes survive a jump, and that joins a flow to a reservoir.

The flux between two cells, left and right, is

    (1/2 + a) F_left + (1/2 - a) F_right - d (U_right - U_left),
    a = phi u / (2 n),    d = phi c^3 / (2 n^2),    n^2 = u^2 + c^2.

With phi = 1 this is Rusanov's flux in gas at rest, and the upwind flux at high speed. u is the mean
velocity, and c^2 = gamma R T + (jump of u)^2 / 4, so that streams that collide are damped too.

phi = j^2 / (j^2 + ONSET), where j is the relative jump of rho, u and T. So the damping is smooth,
and of third order where the flow is resolved. A face's ``upwind_blend`` takes phi that much nearer
1.
"""

import math
from typing import TypeAlias

import numpy as np

from ..support.arrays import Array
from ..support.jit import kernel, vectorisable
from .units import Three, columns_of, direction, gas_of

ONSET = 0.4


Seven: TypeAlias = tuple[float, float, float, float, float, float, float]


@vectorisable
def _switch(left: Three, right: Three, gas: Three, upwind_blend: float, onset: float) -> Seven:
    """Return phi, then its derivatives by the left and the right cell's rho, u and T."""
    per_rho, per_T, du = 2 / (left[0] + right[0]), 2 / (left[2] + right[2]), right[1] - left[1]
    j_rho, j_T = (right[0] - left[0]) * per_rho, (right[2] - left[2]) * per_T
    per_RT = per_T * (1 / gas[0])
    square = j_rho * j_rho + j_T * j_T + du * du * per_RT
    per_sum = 1 / (square + onset)
    slope = (1 - upwind_blend) * onset * per_sum * per_sum
    by_rho, by_u, by_T = slope * j_rho * per_rho, 2 * slope * du * per_RT, slope * j_T * per_T
    warming = 0.25 * by_u * du * per_T
    left_rho, left_T = -by_rho * (2 + j_rho), -by_T * (2 + j_T) - warming
    right_rho, right_T = by_rho * (2 - j_rho), by_T * (2 - j_T) - warming
    phi = upwind_blend + (1 - upwind_blend) * square * per_sum
    return phi, left_rho, -by_u, left_T, right_rho, by_u, right_T


@vectorisable
def _speeds(left: Three, right: Three, gas: Three) -> tuple[Three, Three]:
    """Return a and d for phi = 1, each followed by its derivatives by u and by c^2."""
    u, du = 0.5 * (left[1] + right[1]), right[1] - left[1]
    cc = 0.5 * gas[0] * (gas[2] + 1) * (left[2] + right[2]) + 0.25 * du * du
    c, per_nn = math.sqrt(cc), 1 / (u * u + cc)
    per_n = math.sqrt(per_nn)
    a, d = 0.5 * u * per_n, 0.5 * c * cc * per_nn
    of_a = a, 0.5 * per_n * cc * per_nn, -0.5 * a * per_nn
    return of_a, (d, -2 * d * u * per_nn, (0.75 * c - d) * per_nn)


@kernel
def damping_weights(cells: Array, units: Array, upwind_blends: Array, onset: float) -> Array:
    """Return a and d, then their derivatives by the left and the right cell's rho, u and T.

    The result is indexed [a or d, those seven, face].
    """
    faces, (rhos, us, Ts), gas = cells.shape[0] - 1, columns_of(cells), gas_of(units)
    out, phi, full = np.empty((2, 7, faces)), np.empty((7, faces)), np.empty((2, 3, faces))
    for i in range(faces):
        left, right = (rhos[i], us[i], Ts[i]), (rhos[i + 1], us[i + 1], Ts[i + 1])
        found = _switch(left, right, gas, upwind_blends[i], onset)
        for k in range(7):
            phi[k, i] = found[k]
    for i in range(faces):
        of_a, of_d = _speeds((rhos[i], us[i], Ts[i]), (rhos[i + 1], us[i + 1], Ts[i + 1]), gas)
        for k in range(3):
            full[0, k, i], full[1, k, i] = of_a[k], of_d[k]
    for weight in range(2):
        value, by_u, by_cc = full[weight, 0], full[weight, 1], full[weight, 2]
        for k in range(7):
            # The changes of u and of c^2 with this one of the six values; none for row 0.
            sign, by = 2.0 * (k > 3) - 1, direction((k - 1) % 3 if k else -1)
            row, d_u, heating = out[weight, k], 0.5 * by[1], 0.5 * gas[0] * (gas[2] + 1) * by[2]
            for i in range(faces):
                d_cc = heating + sign * d_u * (us[i + 1] - us[i])
                row[i] = phi[k, i] * value[i] + phi[0, i] * (by_u[i] * d_u + by_cc[i] * d_cc)
    return out
