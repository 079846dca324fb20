"""The Euler equations and Roe's dissipation. Each derivative stands beside its equation.

A ``cell`` is (rho, u, T), and a slope is the derivative along ``by``, a change of those three.
"""

import math
from typing import TypeAlias

from ..support.jit import inlined
from .units import Three

Average: TypeAlias = tuple[Three, Three, Three]


@inlined
def conserved(cell: Three, gas: Three) -> Three:
    """Return the densities of mass, momentum and energy."""
    (rho, u, T), (gas_constant, cp, _) = cell, gas
    return rho, rho * u, rho * ((cp - gas_constant) * T + 0.5 * u * u)


@inlined
def conserved_derivative(cell: Three, gas: Three, by: Three) -> Three:
    (rho, u, T), cv = cell, gas[1] - gas[0]
    energy = by[0] * (cv * T + 0.5 * u * u) + rho * (cv * by[2] + u * by[1])
    return by[0], by[0] * u + rho * by[1], energy


@inlined
def euler(cell: Three, gas: Three) -> Three:
    """Return their fluxes."""
    (rho, u, T), (gas_constant, cp, _) = cell, gas
    return rho * u, rho * (u * u + gas_constant * T), rho * u * (cp * T + 0.5 * u * u)


@inlined
def euler_derivative(cell: Three, gas: Three, by: Three) -> Three:
    (rho, u, T), (gas_constant, cp, _) = cell, gas
    mass = by[0] * u + rho * by[1]
    momentum = mass * u + rho * u * by[1] + gas_constant * (by[0] * T + rho * by[2])
    return mass, momentum, mass * (cp * T + 0.5 * u * u) + rho * u * (cp * by[2] + u * by[1])


@inlined
def roe_average(left: Three, right: Three, gas: Three) -> Average:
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
def upwinding(average: Average) -> Three:
    """Return Roe's dissipation |A| (U_right - U_left)."""
    (_, u, H), (a, _, _), (slow, entropy, fast) = average
    return _waves(u, H, a, abs(u - a) * slow, abs(u) * entropy, abs(u + a) * fast)


@inlined
def upwinding_derivative(average: Average, cell: Three, gas: Three, side: int, by: Three) -> Three:
    """Return the derivative of `upwinding` along ``by``, a change of the cell on one side."""
    (rho, u, H), (a, per_a, weight), (slow, entropy, fast) = average
    (rho_s, u_s, T_s), (gas_constant, cp, gamma_1) = cell, gas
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
