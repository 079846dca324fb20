"""References for flows over bodies that share no code with the solver.

The differential equations are those of `tensor_equations`, with an axisymmetric flow treated as a
three-dimensional one. Units are those of `adjshock/equations2d/variables.py`, except where a
function takes a flow.
"""

import numpy as np
from scipy.integrate import solve_bvp

from tests.references import tensor_equations as te
from tests.references.tensor_equations import X, Y, Z

TURN = np.outer(Z, Y) - np.outer(Y, Z)  # the derivative of a rotation about the x axis


def flux_inputs(field, points, axisymmetric):
    """Return the unknowns of ``field(points)``, and their derivatives along x, y and z."""
    state, gradient = field(points), te.derivative(field, points)
    _, u, _, s, h = te.unknowns(state)
    along_z = TURN @ s - s @ TURN
    hoop = te.stack(u @ TURN[2], along_z[..., 0, 2], along_z[..., 1, 2], h @ TURN[2])
    hoop = axisymmetric * hoop / points[..., 1:]
    return np.concatenate((state, gradient[..., 0], gradient[..., 1], hoop), axis=-1)


def turned_flux(equations, inputs, angle):
    """Return the flux along z at the point to which a turn about the x axis takes the given one."""
    turn = te.EYE + np.sin(angle) * TURN + (1 - np.cos(angle)) * TURN @ TURN
    normal, u = turn.T @ Z, te.unknowns(inputs)[1]
    P, q, Q, R = equations.central_fluxes(inputs)
    flux = te.transported(u, P @ normal, q @ normal, Q @ normal, R @ normal)
    carried = te.conserved(equations, inputs)
    mass, momentum, energy, M, N = (
        te.times(u @ normal, variable, rank) + rest
        for variable, rest, rank in zip(carried, flux, (0, 1, 0, 2, 1), strict=True)
    )
    turned = te.Moments(mass, momentum @ turn.T, energy, turn @ M @ turn.T, N @ turn.T)
    return turned.rows(equations.size)


def residual(equations, field, points, axisymmetric):
    """Return the divergence of a smooth field's fluxes, less its sources."""
    total, step = -te.sources(equations, field(points)), 1e-4
    for normal in (X, Y):
        for sign in (1, -1):
            inputs = flux_inputs(field, points + sign * step * normal[:2], axisymmetric)
            total = total + sign * te.fluxes(equations, inputs, normal) / (2 * step)
    if axisymmetric:
        inputs = flux_inputs(field, points, True)
        total = total + 1e30 * turned_flux(equations, inputs, 1e-30j).imag / points[..., 1:]
    return total


def pitot_pressure(stream):
    """Return Rayleigh's stagnation pressure behind a normal shock."""
    gamma, square = stream.gas.gamma, stream.mach**2
    compression = (gamma + 1) ** 2 * square / (4 * gamma * square - 2 * (gamma - 1))
    jump = (1 - gamma + 2 * gamma * square) / (gamma + 1)
    return stream.pressure * jump * compression ** (gamma / (gamma - 1))


def stagnation_heat_flux(flow, strain_rate):
    """Return the heating of the self-similar compressible boundary layer at a stagnation point.

    ``strain_rate`` is du/ds at its edge. In the variables of Lees and Dorodnitsyn, with g = T / T0
    and C = g^(omega - 1), (C f'')' + f f'' = beta (f'^2 - g) and (C g' / Pr)' + f g' = 0.
    """
    gas, T0 = flow.gas, flow.freestream.total_temperature
    beta, wall = 0.5 if flow.body.axisymmetric else 1.0, flow.wall.temperature / T0

    def rates(_, unknowns):
        f, u, shear, g, heat = unknowns
        C = g ** (gas.viscosity_exponent - 1)
        du, dg = shear / C, gas.prandtl * heat / C
        return np.array([u, du, beta * (u * u - g) - f * du, dg, -f * dg])

    def conditions(inner, outer):
        return np.array([inner[0], inner[1], inner[3] - wall, outer[1] - 1, outer[3] - 1])

    eta = np.linspace(0, 8, 60)
    decay = np.exp(-eta)
    guess = np.array([eta - 1 + decay, 1 - decay, decay, 1 - (1 - wall) * decay, decay])
    layer = solve_bvp(rates, conditions, eta, guess, tol=1e-6)
    assert layer.success
    rho = pitot_pressure(flow.freestream) / (gas.gas_constant * T0)
    return layer.y[4, 0] * gas.cp * T0 * np.sqrt(rho * gas.viscosity_at(T0) * strain_rate / beta)
