"""Face fluxes and their derivatives, and the residual and Jacobian assembled from them.

A row of ``cells`` is (rho, u, T) over the upstream values. A face lies between two rows, and its
flux is the Euler flux less the diffusive flux (0, tau, tau u - q), in units of rho_inf u_inf
times (1, u_inf, u_inf^2). Closures work in SI units; ``units`` converts.

A face's flux is added to the three rows of the residual that start at ``rows[face, 0]``, and
taken from those at ``rows[face, 1]``. A negative entry stands for no rows.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..support.arrays import Array
from ..support.jit import inlined, kernel

Rows: TypeAlias = NDArray[np.int64]
Three: TypeAlias = tuple[float, float, float]
Four: TypeAlias = tuple[float, float, float, float]

# The entries of `units`: SI values of the upstream rho, u and T; the cell width, m; the factors
# that scale tau and q; and the scaled gas constant, specific heat and gamma - 1.
RHO, U, TEMPERATURE, SPACING, PER_STRESS, PER_HEAT, R, CP, GAMMA_1 = range(9)


@kernel
def face_states(cells: Array, units: Array, probe: Array, continuity: bool) -> Array:
    """Return a closure's ``local`` on the faces, followed by ``probe`` as one more point.

    With ``continuity``, rho_x is -rho u_x / u rather than a difference of densities.
    """
    faces = cells.shape[0] - 1
    local = np.empty((5, faces + 1))
    rho, u, T, per_length = units[RHO], units[U], units[TEMPERATURE], 1 / units[SPACING]
    for i in range(faces):
        local[0, i] = 0.5 * rho * (cells[i, 0] + cells[i + 1, 0])
        local[1, i] = 0.5 * T * (cells[i, 2] + cells[i + 1, 2])
        du, d_rho = cells[i + 1, 1] - cells[i, 1], cells[i + 1, 0] - cells[i, 0]
        if continuity:
            d_rho = -du * (cells[i, 0] + cells[i + 1, 0]) / (cells[i, 1] + cells[i + 1, 1])
        local[2, i] = rho * per_length * d_rho
        local[3, i] = u * per_length * du
        local[4, i] = T * per_length * (cells[i + 1, 2] - cells[i, 2])
    for row in range(5):
        local[row, faces] = probe[row]
    return local


@inlined
def _columns(cells: Array) -> tuple[Array, Array, Array]:
    """Return rho, u and T, each contiguous."""
    columns = np.empty((3, cells.shape[0]))
    for i in range(cells.shape[0]):
        for k in range(3):
            columns[k, i] = cells[i, k]
    return columns[0], columns[1], columns[2]


# The helpers below take numbers, not arrays, and the loops that call them write whole rows. That
# lets the compiler work on several faces at once.


@inlined
def _dot(a: Four, b: Four) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


@inlined
def _euler(cell: Three, gas: Three) -> Three:
    (rho, u, T), (gas_constant, cp, _) = cell, gas
    return rho * u, rho * (u * u + gas_constant * T), rho * u * (cp * T + 0.5 * u * u)


@inlined
def _roe_average(left: Three, right: Three, gas: Three) -> tuple[Three, Three, Three]:
    """Return Roe's (rho, u, H), then (a, 1 / a, the left weight), then the waves' strengths."""
    (rho_l, u_l, T_l), (rho_r, u_r, T_r), (gas_constant, cp, gamma_1) = left, right, gas
    rho = math.sqrt(rho_l * rho_r)
    weight = rho_l / (rho_l + rho)
    u = weight * u_l + (1 - weight) * u_r
    H = weight * (cp * T_l + 0.5 * u_l * u_l) + (1 - weight) * (cp * T_r + 0.5 * u_r * u_r)
    a = math.sqrt(gamma_1 * (H - 0.5 * u * u))
    per_a = 1 / a
    pressure = gas_constant * (rho_r * T_r - rho_l * T_l) * per_a * per_a
    velocity = rho * (u_r - u_l) * per_a
    strengths = (0.5 * (pressure - velocity), rho_r - rho_l - pressure, 0.5 * (pressure + velocity))
    return (rho, u, H), (a, per_a, weight), strengths


@inlined
def _waves(u: float, H: float, a: float, slow: float, entropy: float, fast: float) -> Three:
    """Sum the Euler equations' three right eigenvectors with the given amplitudes."""
    total, excess = slow + entropy + fast, a * (fast - slow)
    return total, u * total + excess, H * (slow + fast) + u * (excess + 0.5 * u * entropy)


@inlined
def _upwinding(left: Three, right: Three, gas: Three) -> Three:
    """Return Roe's dissipation |A| (U_right - U_left)."""
    (_, u, H), (a, _, _), (slow, entropy, fast) = _roe_average(left, right, gas)
    return _waves(u, H, a, abs(u - a) * slow, abs(u) * entropy, abs(u + a) * fast)


@inlined
def _upwinding_slope(left: Three, right: Three, gas: Three, side: int, by: Three) -> Three:
    """Return the derivative of `_upwinding` along ``by``, a change of one side's rho, u and T."""
    (rho, u, H), (a, per_a, weight), (slow, entropy, fast) = _roe_average(left, right, gas)
    (rho_s, u_s, T_s), (gas_constant, cp, gamma_1) = right if side else left, gas
    sign, weight, growth = 2 * side - 1, 1 - weight if side else weight, 0.5 * by[0] / rho_s

    du = weight * (growth * (u_s - u) + by[1])
    dH = weight * (growth * (cp * T_s + 0.5 * u_s * u_s - H) + u_s * by[1] + cp * by[2])
    da = 0.5 * gamma_1 * per_a * (dH - u * du)
    dp = sign * gas_constant * (T_s * by[0] + rho_s * by[2])
    d_pressure = (dp * per_a - 2 * (fast + slow) * da) * per_a
    d_velocity = (fast - slow) * (growth - da * per_a) + sign * rho * per_a * by[1]

    d1 = 0.5 * abs(u - a) * (d_pressure - d_velocity) + math.copysign(1, u - a) * slow * (du - da)
    d2 = u * (sign * by[0] - d_pressure) + entropy * du  # u is positive
    d3 = 0.5 * (u + a) * (d_pressure + d_velocity) + fast * (du + da)
    mass, momentum, energy = _waves(u, H, a, d1, d2, d3)
    # The eigenvectors change too.
    b1, b2, b3 = abs(u - a) * slow, u * entropy, (u + a) * fast
    momentum += (b1 + b2 + b3) * du + (b3 - b1) * da
    energy += (b1 + b3) * dH + (b3 - b1) * (a * du + u * da) + b2 * u * du
    return mass, momentum, energy


@kernel
def flux_balance(
    cells: Array, fluxes: Array, units: Array, roe: bool, rows: Rows, constant: Array
) -> Array:
    """Return ``constant`` plus the faces' fluxes, each in its rows."""
    faces, (rhos, us, Ts) = cells.shape[0] - 1, _columns(cells)
    gas, per_stress, per_heat = (
        (units[R], units[CP], units[GAMMA_1]),
        units[PER_STRESS],
        units[PER_HEAT],
    )
    flux = np.empty((3, faces))
    for i in range(faces):
        left, right = (rhos[i], us[i], Ts[i]), (rhos[i + 1], us[i + 1], Ts[i + 1])
        one, other = _euler(left, gas), _euler(right, gas)
        upwind = _upwinding(left, right, gas) if roe else (0.0, 0.0, 0.0)
        tau, q = fluxes[0, i] * per_stress, fluxes[1, i] * per_heat
        flux[0, i] = 0.5 * (one[0] + other[0] - upwind[0])
        flux[1, i] = 0.5 * (one[1] + other[1] - upwind[1]) - tau
        flux[2, i] = 0.5 * (one[2] + other[2] - upwind[2] - tau * (left[1] + right[1])) + q

    residual = constant.copy()
    for side in range(2):
        for i in range(faces):
            if rows[i, side] >= 0:
                for k in range(3):
                    residual[np.uint64(rows[i, side] + k)] += (1 - 2 * side) * flux[k, i]
    return residual


@kernel
def face_blocks(
    cells: Array, fluxes: Array, slopes: Array, units: Array, roe: bool, continuity: bool
) -> Array:
    """Return the derivatives of each face's flux, indexed [side, variable, equation, face]."""
    faces, (rhos, us, Ts) = cells.shape[0] - 1, _columns(cells)
    gas, per_stress, per_heat = (
        (units[R], units[CP], units[GAMMA_1]),
        units[PER_STRESS],
        units[PER_HEAT],
    )
    rho_unit, u_unit, T_unit, per_length = (
        units[RHO],
        units[U],
        units[TEMPERATURE],
        1 / units[SPACING],
    )
    blocks, tau, q = np.empty((2, 3, 3, faces)), slopes[0], slopes[1]
    for column in range(6):
        side, variable = column // 3, column % 3
        by = d_rho, d_u, d_T = 1.0 * (variable == 0), 1.0 * (variable == 1), 1.0 * (variable == 2)
        steepen, out = (2 * side - 1) * per_length, blocks[side, variable]
        own_rho, own_u, own_T = rhos[side:], us[side:], Ts[side:]
        # Of rho, T, u_x and T_x on the face, in SI units.
        d_local = (
            0.5 * rho_unit * d_rho,
            0.5 * T_unit * d_T,
            u_unit * steepen * d_u,
            T_unit * steepen * d_T,
        )
        for i in range(faces):
            left, right = (rhos[i], us[i], Ts[i]), (rhos[i + 1], us[i + 1], Ts[i + 1])
            rho, u, T, u_sum = own_rho[i], own_u[i], own_T[i], left[1] + right[1]

            rate, ratio = (left[1] - right[1]) * per_length / u_sum, (left[0] + right[0]) / u_sum
            steady = rate * d_rho - ratio * (rate + steepen) * d_u
            d_rho_x = rho_unit * (steady if continuity else steepen * d_rho)
            d_tau = per_stress * (
                _dot((tau[0, i], tau[1, i], tau[3, i], tau[4, i]), d_local) + tau[2, i] * d_rho_x
            )
            d_q = per_heat * (
                _dot((q[0, i], q[1, i], q[3, i], q[4, i]), d_local) + q[2, i] * d_rho_x
            )
            d_work = 0.5 * (d_tau * u_sum + fluxes[0, i] * per_stress * d_u)

            mass = d_rho * u + rho * d_u
            momentum = mass * u + rho * u * d_u + gas[0] * (d_rho * T + rho * d_T)
            energy = mass * (gas[1] * T + 0.5 * u * u) + rho * u * (gas[1] * d_T + u * d_u)
            out[0, i] = 0.5 * mass
            out[1, i] = 0.5 * momentum - d_tau
            out[2, i] = 0.5 * energy - d_work + d_q
        for i in range(faces if roe else 0):
            left, right = (rhos[i], us[i], Ts[i]), (rhos[i + 1], us[i + 1], Ts[i + 1])
            upwind = _upwinding_slope(left, right, gas, side, by)
            for k in range(3):
                out[k, i] -= 0.5 * upwind[k]
    return blocks


@kernel
def jacobian_entries(blocks: Array, roe: bool, extra: Array) -> Array:
    """Return the Jacobian's blocks, flat, followed by the ``extra`` entries of its other rows.

    Roe's scheme has a lower, a diagonal and an upper block for each cell, indexed [neighbour,
    variable, equation, cell]. The central scheme has the faces' blocks as they are.
    """
    n = blocks.shape[3] - 1
    size = 27 * n if roe else blocks.size
    entries = np.empty(size + extra.size)
    if roe:
        for k in range(9):
            left, right = blocks[0, k // 3, k % 3], blocks[1, k // 3, k % 3]
            lower, diagonal, upper = (
                entries[k * n :],
                entries[(k + 9) * n :],
                entries[(k + 18) * n :],
            )
            for i in range(n):
                lower[i], diagonal[i], upper[i] = -left[i], left[i + 1] - right[i], right[i + 1]
    else:
        flat = blocks.ravel()
        for k in range(size):
            entries[k] = flat[k]
    for k in range(extra.size):
        entries[size + k] = extra[k]
    return entries


@kernel
def parameter_columns(cells: Array, by_theta: Array, units: Array, rows: Rows, size: int) -> Array:
    """Return dF/dtheta, one row for each parameter, from the closure's derivatives."""
    columns = np.zeros((by_theta.shape[1], size))
    for p in range(by_theta.shape[1]):
        for i in range(cells.shape[0] - 1):
            tau, q = by_theta[0, p, i] * units[PER_STRESS], by_theta[1, p, i] * units[PER_HEAT]
            energy = q - tau * 0.5 * (cells[i, 1] + cells[i + 1, 1])
            for side in range(2):
                row, sign = rows[i, side], 1 - 2 * side
                if row >= 0:
                    columns[p, row + 1] -= sign * tau
                    columns[p, row + 2] += sign * energy
    return columns


@kernel
def flux_weights(cells: Array, adjoint: Array, units: Array, rows: Rows) -> Array:
    """Return d(adjoint . F)/d(tau, q) on the faces: the transpose of `parameter_columns`."""
    weights = np.zeros((2, cells.shape[0]))
    for i in range(cells.shape[0] - 1):
        u = 0.5 * (cells[i, 1] + cells[i + 1, 1])
        for side in range(2):
            row, sign = rows[i, side], 1 - 2 * side
            if row >= 0:
                weights[0, i] -= (
                    sign * units[PER_STRESS] * (adjoint[row + 1] + u * adjoint[row + 2])
                )
                weights[1, i] += sign * units[PER_HEAT] * adjoint[row + 2]
    return weights


@kernel
def nears_fold(cells: Array, slopes: Array, units: Array) -> bool:
    """Tell whether d(tau, q)/d(u_x, T_x), at constant mass flux, may turn singular somewhere.

    It may if its determinant changes sign, or dips too sharply for the grid to show how deep.
    The end faces do not count, since a Dirichlet boundary may force any gradient on them.
    """
    before = last = 0.0
    for i in range(1, cells.shape[0] - 2):
        ratio = units[RHO] * cells[i, 0] / (units[U] * cells[i, 1])
        tau_by_u = slopes[0, 3, i] - ratio * slopes[0, 2, i]
        q_by_u = slopes[1, 3, i] - ratio * slopes[1, 2, i]
        now = slopes[0, 4, i] * q_by_u - tau_by_u * slopes[1, 4, i]
        if not now > 0 or (last < min(before, now) and 1.3 * last < max(before, now)):
            return True
        before, last = last, now
    return False
