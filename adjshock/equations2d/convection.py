"""What the gas carries with it: the conserved variables, and Rusanov's flux through a face.

Terms are indexed [point, equation, column], as in `frames.py`.
"""

import math
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from ..support.jit import kernel, vectorisable
from .frames import to_rest_frame
from .variables import ENERGY, H_X, H_Y, LOG_RHO, LOG_THETA, MASS, MOMENTUM_X, N_X, S_XX, S_YY, U


class Thermodynamics(NamedTuple):
    """How a model's unknowns make its conserved variables and its waves."""

    gamma: float  # the energy equation holds p / (gamma - 1); any other energy is carried
    sound: float  # the speed of the fastest wave in gas at rest, over sqrt(theta)
    has_moments: bool
    carried: Array  # the size and the shift of each carried scalar; see `unknowns.Block`


@kernel
def _conserved(state: Array, gas: Thermodynamics, out: Array) -> None:
    """Store the conserved variables in the gas's frame in column 0, and then their Jacobian.

    ``out`` may have too few columns for the Jacobian, which is then left out.
    """
    size, differentiate = state.size, out.shape[1] > state.size
    rho, root = math.exp(state[LOG_RHO]), math.exp(0.5 * state[LOG_THETA])
    p, first_carried = rho * root * root, size - gas.carried.shape[0]
    out[:] = 0.0
    out[MASS, 0], out[ENERGY, 0] = rho, p / (gas.gamma - 1)
    if gas.has_moments:
        for k in range(S_XX, H_Y + 1):
            unit = p if k < H_X else 2 * p * root
            out[k, 0] = unit * (state[k] + (k in (S_XX, S_YY)))
            if differentiate:
                out[k, 1 + k] = unit
    for k in range(first_carried, size):
        shifted = rho * gas.carried[k - first_carried, 0] * math.exp(state[k])
        out[k, 0] = shifted - rho * gas.carried[k - first_carried, 1]
        if differentiate:
            out[k, 1 + k] = shifted
    if differentiate:
        for e in range(size):
            out[e, 1 + LOG_RHO] = out[e, 0]
        for e in range(ENERGY, first_carried):
            out[e, 1 + LOG_THETA] = out[e, 0] * (1.0 if e < N_X else 1.5)


@kernel
def conserved(states: Array, gas: Thermodynamics) -> Array:
    """Return the conserved variables in the frame of rest, with their Jacobian."""
    count, size = states.shape
    terms = np.empty((count, size, 1 + size))
    for i in range(count):
        _conserved(states[i], gas, terms[i])
        to_rest_frame(states[i], terms[i], gas.has_moments, True)
    return terms


@vectorisable
def _add_equilibrium_flux(
    state: Array, factor: float, has_moments: bool, out: Array, differentiate: bool
) -> None:
    """Add a multiple of the fluxes of a Maxwellian, in its own frame, to a point's terms."""
    theta = math.exp(state[LOG_THETA])
    p = factor * math.exp(state[LOG_RHO]) * theta
    for e, flux, power in ((MOMENTUM_X, p, 1.0), (N_X, 5 * p * theta, 2.0)):
        if e == MOMENTUM_X or has_moments:
            out[e, 0] += flux
            if differentiate:
                out[e, 1 + LOG_RHO] += flux
                out[e, 1 + LOG_THETA] += power * flux


@vectorisable
def _wave_speed(state: Array, sound: float) -> tuple[float, float, float]:
    """Return a smooth bound of |u| + c, and its derivatives in u and in log theta."""
    half = 0.5 * sound * math.exp(0.5 * state[LOG_THETA])
    norm = math.sqrt(state[U] * state[U] + half * half)
    return norm + half, state[U] / norm, 0.5 * half * (1 + half / norm)


@kernel
def face_fluxes(
    inputs: Array,
    jumps: Array,
    dissipation: Array,
    fluxes: Array,
    jacobian: Array,
    gas: Thermodynamics,
    differentiate: bool,
) -> tuple[Array, Array, Array]:
    """Return the faces' fluxes in the frame of rest, their Jacobian in the jumps, and wave speeds.

    This is Rusanov's flux of the gas in equilibrium between the two sides of each face, plus the
    closure's departure from equilibrium at their mean. ``fluxes`` and ``jacobian`` are the
    closure's at the ``inputs``. Shear and entropy waves keep only the fraction ``dissipation``.
    """
    (points, size), count = fluxes.shape, inputs.shape[1] if differentiate else 0
    width = size if differentiate else 0
    terms, jump_jacobian = np.empty((points, size, 1 + count)), np.zeros((points, size, width))
    speeds, sides, jump = np.empty(points), np.empty((2, size)), np.empty(size)
    carried, parts = np.empty((size, 1 + width)), np.empty((2, size, 2 + width))
    # The changes of log rho and log theta in a sound wave, per change of log p.
    acoustic, sound = (1 / gas.gamma, 1 - 1 / gas.gamma), gas.sound
    for p in range(points):
        mean, kept, out = inputs[p, :size], dissipation[p], terms[p]
        for e in range(size):
            out[e, 0] = fluxes[p, e]
            for k in range(count):
                out[e, 1 + k] = jacobian[p, e, k]
        _add_equilibrium_flux(mean, -1.0, gas.has_moments, out, differentiate)
        to_rest_frame(mean, out, gas.has_moments, differentiate)

        # The jump keeps its acoustic part, and a fraction of the rest.
        pressure_jump = (1 - kept) * (jumps[p, LOG_RHO] + jumps[p, LOG_THETA])
        for k in range(size):
            jump[k] = jumps[p, k] * (1.0 if k == U else kept)
        jump[LOG_RHO] += acoustic[0] * pressure_jump
        jump[LOG_THETA] += acoustic[1] * pressure_jump
        for k in range(size):
            sides[0, k], sides[1, k] = mean[k] - 0.5 * jump[k], mean[k] + 0.5 * jump[k]
        waves = _wave_speed(sides[0], sound), _wave_speed(sides[1], sound)
        speed = speeds[p] = math.sqrt(math.sqrt(waves[0][0] ** 4 + waves[1][0] ** 4))

        # Each side's half of the flux. The last column is its derivative in the wave speed.
        for side in range(2):
            state, part, sign = sides[side], parts[side], 0.5 - side
            _conserved(state, gas, carried)
            for e in range(size):
                for k in range(1 + width):
                    part[e, k] = (0.5 * state[U] + sign * speed) * carried[e, k]
                part[e, -1] = sign * carried[e, 0]
                if differentiate:
                    part[e, 1 + U] += 0.5 * carried[e, 0]
            _add_equilibrium_flux(state, 0.5, gas.has_moments, part, differentiate)
            to_rest_frame(state, part, gas.has_moments, differentiate)
        for e in range(size):
            out[e, 0] += parts[0, e, 0] + parts[1, e, 0]
            if not differentiate:
                continue
            row, per_speed = jump_jacobian[p, e], parts[0, e, -1] + parts[1, e, -1]
            for side in range(2):
                own_speed, per_u, per_log_theta = waves[side]
                weight = per_speed * (own_speed / speed) ** 3
                parts[side, e, 1 + U] += weight * per_u
                parts[side, e, 1 + LOG_THETA] += weight * per_log_theta
            for k in range(size):
                out[e, 1 + k] += parts[0, e, 1 + k] + parts[1, e, 1 + k]
                row[k] = 0.5 * (parts[1, e, 1 + k] - parts[0, e, 1 + k])
            per_pressure = (1 - kept) * (acoustic[0] * row[LOG_RHO] + acoustic[1] * row[LOG_THETA])
            for k in range(size):
                row[k] *= 1.0 if k == U else kept
            row[LOG_RHO] += per_pressure
            row[LOG_THETA] += per_pressure
    return terms, jump_jacobian, speeds
