"""Shock capturing: the numerical dissipation for fronts that are thinner than a cell.

The flux has the same form as in `damping.py`, and only the weights a and d differ:

    a = phi u / (2 n),    d = phi c^2 / (2 n),    n^2 = u^2 + c^2,
    c^2 = gamma R T + (jump of u)^2 / 2.

Here u and T are the means of the two cells. With phi = 1 this is a smooth relative of the HLL flux:
its dissipation is at least the upwind flux's for each of the three waves, at any Mach number. That
is what keeps density and temperature positive in the cold gas ahead of a strong shock.

The switch is phi = tanh(gain j). The sensor j measures the relative jump across the face:

    j^2 = (jump of p / p)^2 + (jump of u)^2 / (R T) + CONTACT (jump of rho / rho)^2 u^2 / n^2.

The last term is for contacts, at which central fluxes make ripples only if the gas moves. Since phi
is proportional to j, as in von Neumann and Richtmyer's artificial viscosity, a shock stays a few
cells wide, and the scheme is second order where the flow is smooth. It needs only the two cells at
a face, so the Jacobian stays block tridiagonal, and it is smooth, so the adjoint stays exact.

With a moment closure, a heat flux carries energy at about the speed q / p = h sqrt(RT). Inside a
strong front that can far exceed the speed of sound, so c^2 also gets HEAT RT h^2 from each cell.
"""

import math

import numpy as np

from ..support.arrays import Array
from ..support.jit import kernel
from .units import columns_of, direction, gas_of

# The gain for a flow with jumps of order one. A larger one gives smaller ripples and wider fronts.
GAIN = 16.0
CONTACT = 0.25  # the weight of a moving contact in the sensor
HEAT = 4.0  # the weight of a moment closure's heat flux in c^2
ROUNDING = 1e-3  # rounds the corner of gain * j at zero, so that phi is differentiable there


@kernel
def capturing_weights(cells: Array, units: Array, upwind_blends: Array, gain: float) -> Array:
    """Return the weights a and d on each face, with their derivatives.

    The result is indexed [a or d, row, face]. Row 0 is the value. The other rows are derivatives
    with respect to each unknown of the left cell, and then to each unknown of the right.
    """
    rhos, us, Ts = columns_of(cells)
    R, _, gamma_1 = gas_of(units)
    unknowns = cells.shape[1]
    hs = cells[:, 4].copy() if unknowns == 5 else np.zeros(len(cells))
    weights = np.empty((2, 1 + 2 * unknowns, upwind_blends.size))
    for i in range(upwind_blends.size):
        p_left, p_right = rhos[i] * Ts[i], rhos[i + 1] * Ts[i + 1]  # over R, which cancels
        per_rho, per_p = 2 / (rhos[i] + rhos[i + 1]), 2 / (p_left + p_right)
        u, T = 0.5 * (us[i] + us[i + 1]), 0.5 * (Ts[i] + Ts[i + 1])
        j_rho, j_p = (rhos[i + 1] - rhos[i]) * per_rho, (p_right - p_left) * per_p
        u_jump, per_RT = us[i + 1] - us[i], 1 / (R * T)

        cc = (gamma_1 + 1) * R * T + 0.5 * u_jump * u_jump
        cc += HEAT * R * (Ts[i] * hs[i] ** 2 + Ts[i + 1] * hs[i + 1] ** 2)
        per_nn = 1 / (u * u + cc)
        per_n = math.sqrt(per_nn)
        a, d = 0.5 * u * per_n, 0.5 * cc * per_n

        contact = CONTACT * u * u * per_nn
        jj = j_p * j_p + u_jump * u_jump * per_RT + contact * j_rho * j_rho
        sensor = math.sqrt(gain * gain * jj + ROUNDING * ROUNDING)
        switch, blend = math.tanh(sensor - ROUNDING), upwind_blends[i]
        phi = blend + (1 - blend) * switch
        dphi_djj = (1 - blend) * (1 - switch * switch) * 0.5 * gain * gain / sensor
        weights[0, 0, i], weights[1, 0, i] = phi * a, phi * d

        for side in range(2):
            sign, h = 2 * side - 1, hs[i + side]
            for variable in range(unknowns):
                d_rho, d_u, d_T = direction(variable)
                d_p = d_rho * Ts[i + side] + rhos[i + side] * d_T
                d_cc = 0.5 * (gamma_1 + 1) * R * d_T + u_jump * sign * d_u
                d_cc += HEAT * R * h * (2 * Ts[i + side] if variable == 4 else h * d_T)
                d_log_n = 0.5 * (u * d_u + d_cc) * per_nn
                d_phi = dphi_djj * (
                    j_p * (2 * sign - j_p) * d_p * per_p
                    + u_jump * (2 * sign * d_u - 0.5 * u_jump * R * d_T * per_RT) * per_RT
                    + contact * j_rho * (2 * sign - j_rho) * d_rho * per_rho
                    + CONTACT * j_rho * j_rho * u * (d_u - 2 * u * d_log_n) * per_nn
                )
                row = 1 + unknowns * side + variable
                weights[0, row, i] = d_phi * a + phi * (0.25 * d_u * per_n - a * d_log_n)
                weights[1, row, i] = d_phi * d + phi * (0.5 * d_cc * per_n - d * d_log_n)
    return weights
