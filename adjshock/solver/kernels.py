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
def _roe_average(cells: Array, i: int, units: Array) -> tuple[Three, Three, Three]:
    """Return Roe's (rho, u, H), the sound speed, the left weight and 1/a, and wave strengths."""
    rho_l, u_l, T_l = cells[i, 0], cells[i, 1], cells[i, 2]
    rho_r, u_r, T_r = cells[i + 1, 0], cells[i + 1, 1], cells[i + 1, 2]
    rho = math.sqrt(rho_l * rho_r)
    left = rho_l / (rho_l + rho)
    u = left * u_l + (1 - left) * u_r
    H_l, H_r = units[CP] * T_l + 0.5 * u_l * u_l, units[CP] * T_r + 0.5 * u_r * u_r
    H = left * H_l + (1 - left) * H_r
    a = math.sqrt(units[GAMMA_1] * (H - 0.5 * u * u))
    per_a = 1 / a
    pressure = units[R] * (rho_r * T_r - rho_l * T_l) * per_a * per_a
    velocity = rho * (u_r - u_l) * per_a
    strengths = (0.5 * (pressure - velocity), rho_r - rho_l - pressure, 0.5 * (pressure + velocity))
    return (rho, u, H), (a, left, per_a), strengths


@inlined
def _waves(u: float, H: float, a: float, slow: float, entropy: float, fast: float) -> Three:
    """Sum the Euler equations' three right eigenvectors with the given amplitudes."""
    total, excess = slow + entropy + fast, a * (fast - slow)
    return total, u * total + excess, H * (slow + fast) + u * (excess + 0.5 * u * entropy)


@kernel
def flux_balance(
    cells: Array, fluxes: Array, units: Array, roe: bool, rows: Rows, constant: Array
) -> Array:
    """Return ``constant`` plus the faces' fluxes, each in its rows."""
    residual = constant.copy()
    for i in range(cells.shape[0] - 1):
        tau, q = fluxes[0, i] * units[PER_STRESS], fluxes[1, i] * units[PER_HEAT]
        mass, momentum, energy = 0.0, -tau, q - tau * 0.5 * (cells[i, 1] + cells[i + 1, 1])
        for j in range(i, i + 2):
            rho, u, T = 0.5 * cells[j, 0], cells[j, 1], cells[j, 2]
            mass += rho * u
            momentum += rho * (u * u + units[R] * T)
            energy += rho * u * (units[CP] * T + 0.5 * u * u)
        if roe:
            (_, u, H), (a, _, _), (slow, entropy, fast) = _roe_average(cells, i, units)
            upwind = _waves(u, H, a, abs(u - a) * slow, abs(u) * entropy, abs(u + a) * fast)
            mass -= 0.5 * upwind[0]
            momentum -= 0.5 * upwind[1]
            energy -= 0.5 * upwind[2]
        for side in range(2):
            row, sign = rows[i, side], 1 - 2 * side
            if row >= 0:
                residual[row] += sign * mass
                residual[row + 1] += sign * momentum
                residual[row + 2] += sign * energy
    return residual


@kernel
def face_blocks(
    cells: Array, fluxes: Array, slopes: Array, units: Array, roe: bool, continuity: bool
) -> Array:
    """Return the derivatives of each face's flux, indexed [face, side, equation, variable]."""
    blocks = np.empty((cells.shape[0] - 1, 2, 3, 3))
    gas, cp = units[R], units[CP]
    for i in range(blocks.shape[0]):
        u_face = 0.5 * (cells[i, 1] + cells[i + 1, 1])
        half_tau = 0.5 * fluxes[0, i] * units[PER_STRESS]
        for side in range(2):
            rho, u, T = cells[i + side, 0], cells[i + side, 1], cells[i + side, 2]
            H, per_length = cp * T + 0.5 * u * u, (2 * side - 1) / units[SPACING]
            rho_x = (per_length, 0.0)  # its derivatives by this side's rho and u
            if continuity:
                rate = (cells[i, 1] - cells[i + 1, 1]) / (2 * u_face * units[SPACING])
                ratio = (cells[i, 0] + cells[i + 1, 0]) / (2 * u_face)
                rho_x = (rate, -ratio * (rate + per_length))
            tau = _by_cell(slopes, 0, i, units, per_length, rho_x, units[PER_STRESS])
            q = _by_cell(slopes, 1, i, units, per_length, rho_x, units[PER_HEAT])
            blocks[i, side, 0, 0] = 0.5 * u
            blocks[i, side, 0, 1] = 0.5 * rho
            blocks[i, side, 0, 2] = 0.0
            blocks[i, side, 1, 0] = 0.5 * (u * u + gas * T) - tau[0]
            blocks[i, side, 1, 1] = rho * u - tau[1]
            blocks[i, side, 1, 2] = 0.5 * rho * gas - tau[2]
            blocks[i, side, 2, 0] = 0.5 * u * H + q[0] - u_face * tau[0]
            blocks[i, side, 2, 1] = 0.5 * rho * (H + u * u) + q[1] - u_face * tau[1] - half_tau
            blocks[i, side, 2, 2] = 0.5 * rho * u * cp + q[2] - u_face * tau[2]
        if roe:
            _subtract_upwinding(cells, i, units, blocks)
    return blocks


@inlined
def _by_cell(
    slopes: Array,
    flux: int,
    i: int,
    units: Array,
    per_length: float,
    rho_x: tuple[float, float],
    scale: float,
) -> Three:
    """Return the derivatives of tau or q by one neighbouring cell's rho, u and T."""
    by_rho_x = units[RHO] * slopes[flux, 2, i]
    return (
        scale * (0.5 * units[RHO] * slopes[flux, 0, i] + by_rho_x * rho_x[0]),
        scale * (units[U] * per_length * slopes[flux, 3, i] + by_rho_x * rho_x[1]),
        scale * units[TEMPERATURE] * (0.5 * slopes[flux, 1, i] + per_length * slopes[flux, 4, i]),
    )


@inlined
def _subtract_upwinding(cells: Array, i: int, units: Array, blocks: Array) -> None:
    """Differentiate Roe's dissipation, the averages and wave speeds included."""
    (rho, u, H), (a, left, per_a), (slow, entropy, fast) = _roe_average(cells, i, units)
    pressure, velocity = fast + slow, fast - slow
    b1, b2, b3 = abs(u - a) * slow, abs(u) * entropy, abs(u + a) * fast
    s1 = math.copysign(1.0, u - a) * slow
    s2 = math.copysign(1.0, u) * entropy
    s3 = math.copysign(1.0, u + a) * fast
    for side in range(2):
        sign, weight = 2.0 * side - 1.0, left + side * (1 - 2 * left)
        rho_s, u_s, T_s = cells[i + side, 0], cells[i + side, 1], cells[i + side, 2]
        H_s, half = units[CP] * T_s + 0.5 * u_s * u_s, 0.5 / rho_s
        # By this side's rho, u and T: Roe's u and H, then the jumps in rho and p, and rho a du.
        du = (half * weight * (u_s - u), weight, 0.0)
        dH = (half * weight * (H_s - H), weight * u_s, weight * units[CP])
        d_density = (sign, 0.0, 0.0)
        dp = (sign * units[R] * T_s, 0.0, sign * units[R] * rho_s)
        d_speed = (half * velocity, sign * rho * per_a, 0.0)
        for k in range(3):
            da = 0.5 * units[GAMMA_1] * per_a * (dH[k] - u * du[k])
            d_pressure = (dp[k] * per_a - 2 * pressure * da) * per_a
            d_velocity = d_speed[k] - velocity * da * per_a
            d1 = 0.5 * abs(u - a) * (d_pressure - d_velocity) + s1 * (du[k] - da)
            d2 = abs(u) * (d_density[k] - d_pressure) + s2 * du[k]
            d3 = 0.5 * abs(u + a) * (d_pressure + d_velocity) + s3 * (du[k] + da)
            mass, momentum, energy = _waves(u, H, a, d1, d2, d3)
            momentum += (b1 + b2 + b3) * du[k] + (b3 - b1) * da
            energy += (b1 + b3) * dH[k] + (b3 - b1) * (a * du[k] + u * da) + b2 * u * du[k]
            blocks[i, side, 0, k] -= 0.5 * mass
            blocks[i, side, 1, k] -= 0.5 * momentum
            blocks[i, side, 2, k] -= 0.5 * energy


@kernel
def jacobian_entries(blocks: Array, roe: bool, extra: Array) -> Array:
    """Return the Jacobian's blocks, flat, followed by the ``extra`` entries of its other rows.

    Roe's scheme has a lower, a diagonal and an upper block for each cell. The central scheme has
    the faces' blocks as they are.
    """
    flat, faces = blocks.ravel(), blocks.shape[0]
    size = 27 * (faces - 1) if roe else flat.size
    entries = np.empty(size + extra.size)
    if roe:
        for i in range(faces - 1):
            for k in range(9):
                entries[27 * i + k] = -flat[18 * i + k]
                entries[27 * i + k + 9] = flat[18 * i + k + 18] - flat[18 * i + k + 9]
                entries[27 * i + k + 18] = flat[18 * i + k + 27]
    else:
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
        if not now > 0 or (last < min(before, now) and 2 * last < max(before, now)):
            return True
        before, last = last, now
    return False
