"""The finite-volume balances across a channel, and their block-tridiagonal Jacobian.

Each node has a control volume that reaches half-way to its neighbours, so those on the walls are
half as large. Face i lies to the left of node i. The first and the last face are the walls, whose
fluxes are left out here: a wall node's balance is then the flux through the wall that would close
it.

Each balance is taken in the frame that moves with its node's gas. That changes no solution, and
leaves only differences of the velocity in the equations.
"""

import math

import numpy as np

from ..equations2d.frames import add_boost_derivative, boost
from ..equations2d.variables import (
    ENERGY,
    H_X,
    LOG_RHO,
    LOG_THETA,
    M_XX,
    M_YY,
    MASS,
    MOMENTUM_X,
    MOMENTUM_Y,
    N_X,
    N_Y,
    S_XX,
    S_XY,
    S_YY,
    U,
    V,
)
from ..support.arrays import Array
from ..support.jit import kernel


@kernel
def face_inputs(state: Array, x: Array) -> Array:
    """Return the inputs of each face's flux: the unknowns there, and their derivatives along x."""
    count, size = state.shape
    inputs = np.zeros((count + 1, 2 * size))
    for face in range(1, count):
        for k in range(size):
            if k != U:  # no gas crosses the channel, and this unknown's place holds a mass
                inputs[face, k] = 0.5 * (state[face - 1, k] + state[face, k])
                inputs[face, size + k] = (state[face, k] - state[face - 1, k]) / (
                    x[face] - x[face - 1]
                )
    return inputs


@kernel
def couple_neighbours(
    inputs: Array, fluxes: Array, jacobian: Array, weight: float, omega: float, conduction: float
) -> None:
    """Blend a little of Navier-Stokes into the moments' shear stress and heat flux, in place.

    With central differences, a node's stress depends on the velocities of its two neighbours and
    not on its own, so odd and even nodes could drift apart. This ties them together. The ``weight``
    falls with the square of the spacing, so the scheme stays of second order.
    """
    dx = inputs.shape[1] // 2  # where the derivatives along x start
    for face in range(inputs.shape[0]):
        row = inputs[face]
        for e, moment, gradient in ((MOMENTUM_Y, S_XY, dx + V), (ENERGY, H_X, dx + LOG_THETA)):
            is_heat = 1.0 * (e == ENERGY)
            power, exponent = 1 + 0.5 * is_heat, omega + is_heat
            unit = weight * math.exp(row[LOG_RHO] + power * row[LOG_THETA])
            diffusivity = (
                weight * (conduction if is_heat else 1.0) * math.exp(exponent * row[LOG_THETA])
            )
            removed, added = unit * row[moment], -diffusivity * row[gradient]
            # Heat enters the fluxes of M_xx, M_yy and M_zz alike, which keeps y and z equivalent.
            for k, part in ((e, 1.0), (M_XX, 2 / 3 * is_heat), (M_YY, 2 / 3 * is_heat)):
                fluxes[face, k] += part * (added - removed)
                jacobian[face, k, LOG_RHO] -= part * removed
                jacobian[face, k, LOG_THETA] += part * (exponent * added - power * removed)
                jacobian[face, k, moment] -= part * unit
                jacobian[face, k, gradient] -= part * diffusivity


@kernel
def balances(
    state: Array,
    x: Array,
    volumes: Array,
    fluxes: Array,
    flux_jacobian: Array,
    sources: Array,
    source_jacobian: Array,
    has_moments: bool,
) -> tuple[Array, Array]:
    """Return each node's outflow less its source, and the Jacobian's blocks.

    The blocks are indexed [node, left neighbour or itself or right neighbour, equation, unknown].
    """
    count, size = state.shape
    values, blocks = np.empty((count, size)), np.zeros((count, 3, size, size))
    for i in range(count):
        for e in range(size):
            values[i, e] = -volumes[i] * sources[i, e]
            for k in range(size):
                blocks[i, 1, e, k] = -volumes[i] * source_jacobian[i, e, k]
    # The columns: the outflow, then its derivatives in the face's left node and in its right one.
    outflow = np.empty((size, 1 + 2 * size))
    for face in range(1, count):
        inverse_spacing, half_jump = (
            1 / (x[face] - x[face - 1]),
            0.5 * (state[face, V] - state[face - 1, V]),
        )
        for side in range(2):
            node, sign = face - 1 + side, 1.0 - 2 * side
            for e in range(size):
                outflow[e, 0] = sign * fluxes[face, e]
                for k in range(size):
                    mean = 0.5 * flux_jacobian[face, e, k]
                    difference = inverse_spacing * flux_jacobian[face, e, size + k]
                    outflow[e, 1 + k] = sign * (mean - difference) if k != U else 0.0
                    outflow[e, 1 + size + k] = sign * (mean + difference) if k != U else 0.0
            boost(0.0, sign * half_jump, outflow, has_moments)
            add_boost_derivative(0.0, -0.5 * sign, outflow[:, 0], outflow[:, 1 + V], has_moments)
            add_boost_derivative(
                0.0, 0.5 * sign, outflow[:, 0], outflow[:, 1 + size + V], has_moments
            )
            for e in range(size):
                values[node, e] += outflow[e, 0]
                for k in range(size):
                    blocks[node, 1 - side, e, k] += outflow[e, 1 + k]
                    blocks[node, 2 - side, e, k] += outflow[e, 1 + size + k]
    return values, blocks


@kernel
def flux_factors(state: Array, has_moments: bool) -> Array:
    """Return the matrices that take fluxes into `balances`: [left or right face, node, :, :]."""
    count, size = state.shape
    factors = np.zeros((2, count, size, size))
    for face in range(1, count):
        half_jump = 0.5 * (state[face, V] - state[face - 1, V])
        for side in range(2):
            matrix, sign = factors[1 - side, face - 1 + side], 1.0 - 2 * side
            for e in range(size):
                matrix[e, e] = sign
            boost(0.0, sign * half_jump, matrix, has_moments)
    return factors


@kernel
def add_body_force(
    state: Array, acceleration: float, sources: Array, jacobian: Array, has_moments: bool
) -> None:
    """Add the sources that an acceleration along y makes in the gas's frame, in place."""
    for i in range(state.shape[0]):
        force = acceleration * math.exp(state[i, LOG_RHO])
        sources[i, MOMENTUM_Y] += force
        jacobian[i, MOMENTUM_Y, LOG_RHO] += force
        if has_moments:
            unit = force * math.exp(state[i, LOG_THETA])
            for e, stress, offset in ((N_X, S_XY, 0.0), (N_Y, S_YY, 5.0)):
                source = unit * (offset + 2 * state[i, stress])
                sources[i, e] += source
                jacobian[i, e, LOG_RHO] += source
                jacobian[i, e, LOG_THETA] += source
                jacobian[i, e, stress] += 2 * unit


@kernel
def set_mass_and_pressure_rows(
    state: Array, fractions: Array, values: Array, blocks: Array, has_moments: bool
) -> None:
    """Replace the balances of mass and of momentum along x by their integrals, in place.

    The first says that u = 0, so the place of u holds the mass up to and including each node, over
    the channel's whole mass. That keeps the condition on the mean density within the band. The
    second says that P_xx is the same at all nodes. ``fractions`` are the volumes over the width.
    """
    count = state.shape[0]
    blocks[:, :, MASS], blocks[:, :, MOMENTUM_X], values[:, MOMENTUM_X] = 0.0, 0.0, 0.0
    for i in range(count):
        mass = fractions[i] * math.exp(state[i, LOG_RHO])
        values[i, MASS] = state[i, U] - mass - (state[i - 1, U] if i else 0.0)
        blocks[i, 0, MASS, U], blocks[i, 1, MASS, U], blocks[i, 1, MASS, LOG_RHO] = -1.0, 1.0, -mass
    for i in range(count - 1):
        for side in range(2):
            node, sign = state[i + side], 2.0 * side - 1
            derivatives = blocks[i, 1 + side, MOMENTUM_X]
            values[i, MOMENTUM_X] += sign * (node[LOG_RHO] + node[LOG_THETA])
            derivatives[LOG_RHO] = derivatives[LOG_THETA] = sign
            if has_moments:
                values[i, MOMENTUM_X] += sign * np.log1p(node[S_XX])
                derivatives[S_XX] = sign / (1 + node[S_XX])
    values[-1, MOMENTUM_X], blocks[-1, 1, MOMENTUM_X, U] = state[-1, U] - 1, 1.0
