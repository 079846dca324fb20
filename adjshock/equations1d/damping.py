"""The slight numerical dissipation that is added to central fluxes when the grid resolves a flow.

It carries them through an initial jump, and joins a flow to a reservoir. For fronts that stay
thinner than a cell, `capturing.py` takes its place. The flux between a left and a right cell is

    (1/2 + a) F_left + (1/2 - a) F_right - d (U_right - U_left),
    a = phi u / (2 n),    d = phi c^3 / (2 n^2),    n^2 = u^2 + c^2.

With phi = 1 this is Rusanov's flux in gas at rest, and the upwind flux at high speed. u is the mean
velocity, and c^2 = gamma R T + (jump of u)^2 / 4, so that streams that collide are damped too.

The switch is phi = j^2 / (j^2 + ONSET), where j is the relative jump of rho, u and T across the
face. So the dissipation is smooth, and of third order where the flow is resolved. A face with an
upwind blend b uses b + (1 - b) phi instead.
"""

import math
from typing import TypeAlias

import numpy as np

from ..support.arrays import Array
from ..support.jit import kernel, vectorisable
from .units import Three, columns_of, direction, gas_of

ONSET = 0.4  # the j^2 at which the flux is half upwind

Seven: TypeAlias = tuple[float, float, float, float, float, float, float]


@vectorisable
def _switch(left: Three, right: Three, gas: Three, upwind_blend: float, onset: float) -> Seven:
    """Return phi, then its derivatives with respect to the left and the right cell's rho, u, T."""
    per_rho, per_T, du = 2 / (left[0] + right[0]), 2 / (left[2] + right[2]), right[1] - left[1]
    j_rho, j_T = (right[0] - left[0]) * per_rho, (right[2] - left[2]) * per_T
    per_RT = per_T * (1 / gas[0])
    jj = j_rho * j_rho + j_T * j_T + du * du * per_RT
    per_sum = 1 / (jj + onset)
    dphi_djj = (1 - upwind_blend) * onset * per_sum * per_sum
    rho_factor = dphi_djj * j_rho * per_rho
    dphi_du = 2 * dphi_djj * du * per_RT
    T_factor = dphi_djj * j_T * per_T
    warming = 0.25 * dphi_du * du * per_T  # a jump of u counts for less in warmer gas
    left_rho, left_T = -rho_factor * (2 + j_rho), -T_factor * (2 + j_T) - warming
    right_rho, right_T = rho_factor * (2 - j_rho), T_factor * (2 - j_T) - warming
    phi = upwind_blend + (1 - upwind_blend) * jj * per_sum
    return phi, left_rho, -dphi_du, left_T, right_rho, dphi_du, right_T


@vectorisable
def _upwind_weights(left: Three, right: Three, gas: Three) -> tuple[Three, Three]:
    """Return a and d for phi = 1, each followed by its derivatives with respect to u and c^2."""
    u, du = 0.5 * (left[1] + right[1]), right[1] - left[1]
    cc = 0.5 * gas[0] * (gas[2] + 1) * (left[2] + right[2]) + 0.25 * du * du
    c, per_nn = math.sqrt(cc), 1 / (u * u + cc)
    per_n = math.sqrt(per_nn)
    a, d = 0.5 * u * per_n, 0.5 * c * cc * per_nn
    return (
        (a, 0.5 * per_n * cc * per_nn, -0.5 * a * per_nn),
        (d, -2 * d * u * per_nn, (0.75 * c - d) * per_nn),
    )


@kernel
def damping_weights(cells: Array, units: Array, upwind_blends: Array, onset: float) -> Array:
    """Return the weights a and d on each face, with their derivatives.

    The result is indexed [a or d, row, face]. Row 0 is the value. Rows 1 to 3 are its derivatives
    with respect to the left cell's rho, u and T, and rows 4 to 6 those for the right cell.
    """
    faces, gas = cells.shape[0] - 1, gas_of(units)
    rhos, us, Ts = columns_of(cells)
    weights, phi, upwind = np.empty((2, 7, faces)), np.empty((7, faces)), np.empty((2, 3, faces))
    for i in range(faces):
        left, right = (rhos[i], us[i], Ts[i]), (rhos[i + 1], us[i + 1], Ts[i + 1])
        switch = _switch(left, right, gas, upwind_blends[i], onset)
        for k in range(7):
            phi[k, i] = switch[k]
    for i in range(faces):
        left, right = (rhos[i], us[i], Ts[i]), (rhos[i + 1], us[i + 1], Ts[i + 1])
        a, d = _upwind_weights(left, right, gas)
        for k in range(3):
            upwind[0, k, i], upwind[1, k, i] = a[k], d[k]
    for weight in range(2):
        w, dw_du, dw_dcc = upwind[weight, 0], upwind[weight, 1], upwind[weight, 2]
        for k in range(7):
            # The product rule. In row 0 nothing changes, which leaves the value phi w.
            sign = 2.0 * (k > 3) - 1
            change = direction((k - 1) % 3 if k else -1)
            d_u, heating = 0.5 * change[1], 0.5 * gas[0] * (gas[2] + 1) * change[2]
            row = weights[weight, k]
            for i in range(faces):
                d_cc = heating + sign * d_u * (us[i + 1] - us[i])
                row[i] = phi[k, i] * w[i] + phi[0, i] * (dw_du[i] * d_u + dw_dcc[i] * d_cc)
    return weights
