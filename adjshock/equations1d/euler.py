"""The Euler equations and Roe's dissipation, each function followed by its derivative.

A ``cell`` is (rho, u, T), and ``gas`` is what `gas_of` returns. A derivative is taken in the
direction ``change``, which is a change of (rho, u, T).
"""

import math
from typing import TypeAlias

from ..support.jit import inlined
from .units import Three

Average: TypeAlias = tuple[Three, Three, Three]


@inlined
def conserved(cell: Three, gas: Three) -> Three:
    """Return the conserved variables: mass, momentum and total energy per volume."""
    (rho, u, T), (gas_constant, cp, _) = cell, gas
    return rho, rho * u, rho * ((cp - gas_constant) * T + 0.5 * u * u)


@inlined
def conserved_derivative(cell: Three, gas: Three, change: Three) -> Three:
    """Return the derivative of the conserved variables in the direction ``change``."""
    (rho, u, T), cv = cell, gas[1] - gas[0]
    energy = change[0] * (cv * T + 0.5 * u * u) + rho * (cv * change[2] + u * change[1])
    return change[0], change[0] * u + rho * change[1], energy


@inlined
def euler(cell: Three, gas: Three) -> Three:
    """Return the inviscid fluxes of mass, momentum and energy."""
    (rho, u, T), (gas_constant, cp, _) = cell, gas
    return rho * u, rho * (u * u + gas_constant * T), rho * u * (cp * T + 0.5 * u * u)


@inlined
def euler_derivative(cell: Three, gas: Three, change: Three) -> Three:
    """Return the derivative of the inviscid fluxes in the direction ``change``."""
    (rho, u, T), (gas_constant, cp, _) = cell, gas
    mass = change[0] * u + rho * change[1]
    momentum = mass * u + rho * u * change[1] + gas_constant * (change[0] * T + rho * change[2])
    energy = mass * (cp * T + 0.5 * u * u) + rho * u * (cp * change[2] + u * change[1])
    return mass, momentum, energy


@inlined
def roe_average(left: Three, right: Three, gas: Three) -> Average:
    """Return Roe's average of two cells, as three triples.

    They are the density, velocity and total enthalpy H; the speed of sound a, 1 / a and the weight
    of the left cell; and the strengths of the waves that travel at u - a, u and u + a.
    """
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
def upwinding_derivative(
    average: Average, cell: Three, gas: Three, side: int, change: Three
) -> Three:
    """Return the derivative of `upwinding` for a change of the left (0) or right (1) cell."""
    (rho, u, H), (a, per_a, weight), (slow, entropy, fast) = average
    (rho_s, u_s, T_s), (gas_constant, cp, gamma_1) = cell, gas
    sign, weight = 2 * side - 1, 1 - weight if side else weight
    growth = 0.5 * change[0] / rho_s  # the relative change of sqrt(rho), and so of Roe's density

    du = weight * (growth * (u_s - u) + change[1])
    dH = weight * (growth * (cp * T_s + 0.5 * u_s * u_s - H) + u_s * change[1] + cp * change[2])
    da = 0.5 * gamma_1 * per_a * (dH - u * du)
    dp = sign * gas_constant * (T_s * change[0] + rho_s * change[2])
    d_pressure = (dp * per_a - 2 * (fast + slow) * da) * per_a
    d_velocity = (fast - slow) * (growth - da * per_a) + sign * rho * per_a * change[1]

    # The changes of the three waves' amplitudes: each is |speed| times strength.
    d1 = 0.5 * abs(u - a) * (d_pressure - d_velocity) + math.copysign(1, u - a) * slow * (du - da)
    d2 = u * (sign * change[0] - d_pressure) + entropy * du  # u is positive
    d3 = 0.5 * (u + a) * (d_pressure + d_velocity) + fast * (du + da)
    mass, momentum, energy = _waves(u, H, a, d1, d2, d3)
    # The eigenvectors change too.
    b1, b2, b3 = abs(u - a) * slow, u * entropy, (u + a) * fast
    momentum += (b1 + b2 + b3) * du + (b3 - b1) * da
    energy += (b1 + b3) * dH + (b3 - b1) * (a * du + u * da) + b2 * u * du
    return mass, momentum, energy
