"""The kernels of the finite-volume method on a body's grid, each with its derivatives.

A face's flux is made in three steps. `gather` reconstructs the unknowns on its two sides, by
third-order MUSCL, as their mean and their jump. `face_fluxes` takes Rusanov's flux of the gas in
equilibrium between those two states, and adds the closure's departure from equilibrium at the mean.
`scatter` adds the result to the cells' balances, and its derivatives to the Jacobian's blocks.

One smooth limiter serves all unknowns. It looks only at the pressure, so it falls to first order in
a shock that the grid does not resolve, but not in a boundary layer or on the axis.
"""

import math

import numpy as np

from ..equations2d.frames import add_boost_derivative, boost
from ..equations2d.variables import (
    ENERGY,
    H_X,
    LOG_RHO,
    LOG_THETA,
    MASS,
    MOMENTUM_X,
    N_X,
    S_XX,
    S_XY,
    S_YY,
    U,
    V,
)
from ..support.arrays import Array, Indices
from ..support.jit import kernel, vectorisable
from .stencils import HOOP, JUMP, LEFT_BEND, MEAN, RIGHT_BEND, Stencils

BEND = 0.8  # the second difference of log p at which the limiter is half closed

# Each unknown's sign in a mirror along the axis, and the unknowns with which a rotation mixes it.
MIRROR = (1.0, 1.0, -1.0, 1.0, 1.0, -1.0, 1.0, 1.0, -1.0)
FIRST, STOP = (0, 1, 1, 3, 4, 4, 4, 7, 7), (1, 3, 3, 4, 7, 7, 7, 9, 9)


@kernel
def gather(
    states: Array, stencils: Stencils, order: float, axisymmetric: bool
) -> tuple[Array, Array, Array]:
    """Return the inputs of each point's flux, the sums over its stencil, and the limiter.

    All are in the point's frame. The sums MEAN and JUMP are those of first order. ``order`` is the
    limiter's value in smooth flow: 1, or 0 for a scheme of first order.
    """
    (points, places), size = stencils.nodes.shape, states.shape[1]
    inputs = np.empty((points, 3 * size + (4 if axisymmetric else 0)))
    sums, limiters, unrotated = np.zeros((points, 7, size)), np.empty(points), np.empty(size)
    for p in range(points):
        for n in range(7):
            unrotated[:] = 0.0
            for place in range(places):
                weight, node = stencils.weights[p, n, place], stencils.nodes[p, place]
                if weight != 0:
                    for k in range(size):
                        sign = MIRROR[k] if stencils.mirrored[p, place] else 1.0
                        unrotated[k] += weight * sign * states[node, k]
            for k in range(size):
                for other in range(FIRST[k], STOP[k]):
                    sums[p, n, k] += stencils.to_frame[p, k, other] * unrotated[other]
        left, right = _pressure_bends(sums[p])
        limiters[p] = order / (1 + (left * left + right * right) / BEND**2)
        for k in range(size):
            bends = sums[p, LEFT_BEND, k] + sums[p, RIGHT_BEND, k]
            inputs[p, k] = sums[p, MEAN, k] - limiters[p] * bends / 12
            inputs[p, size + k], inputs[p, 2 * size + k] = sums[p, 1, k], sums[p, 2, k]
        if axisymmetric:
            for n in range(4):
                inputs[p, 3 * size + n] = 0.0
                for k in range(size):
                    inputs[p, 3 * size + n] += _hoop(stencils.normals[p], n, k) * sums[p, HOOP, k]
    return inputs, sums, limiters


@vectorisable
def _pressure_bends(sums: Array) -> tuple[float, float]:
    left, right = sums[LEFT_BEND], sums[RIGHT_BEND]
    return left[LOG_RHO] + left[LOG_THETA], right[LOG_RHO] + right[LOG_THETA]


@vectorisable
def _jump_correction(sums: Array, k: int) -> float:
    """Return what the reconstruction adds to the jump of an unknown where the limiter is 1."""
    return (sums[LEFT_BEND, k] - sums[RIGHT_BEND, k]) / 6 - sums[JUMP, k]


@vectorisable
def _hoop(normal: Array, derivative: int, unknown: int) -> float:
    """Return how an unknown over y enters one of the four derivatives along z.

    With the radial direction e, those are u.e, (s - s_zz I).e and h.e, each over y.
    """
    e_n, e_t = normal[1], normal[0]
    if derivative == 1:
        return e_n * (2.0 * (unknown == S_XX) + (unknown == S_YY)) + e_t * (unknown == S_XY)
    if derivative == 2:
        return e_t * (2.0 * (unknown == S_YY) + (unknown == S_XX)) + e_n * (unknown == S_XY)
    first = U if derivative == 0 else H_X
    return e_n * (unknown == first) + e_t * (unknown == first + 1)


@kernel
def conserved(state: Array, gamma: float, out: Array) -> None:
    """Store the conserved variables in the gas's frame in column 0, and then their Jacobian.

    ``out`` may have too few columns for the Jacobian, which is then left out.
    """
    size, rho = state.size, math.exp(state[LOG_RHO])
    root = math.exp(0.5 * state[LOG_THETA])
    p = rho * root * root
    out[:] = 0.0
    out[MASS, 0], out[ENERGY, 0] = rho, p / (gamma - 1)
    for k in range(4, size):
        unit = p if k < H_X else 2 * p * root
        out[k, 0] = unit * (state[k] + (k in (S_XX, S_YY)))
        if out.shape[1] > size:
            out[k, 1 + k] = unit
    if out.shape[1] > size:
        for e in range(size):
            out[e, 1 + LOG_RHO] = out[e, 0]
            out[e, 1 + LOG_THETA] = out[e, 0] * (0.0 if e == MASS else 1.0 if e < N_X else 1.5)


@vectorisable
def _add_equilibrium_flux(state: Array, factor: float, out: Array, differentiate: bool) -> None:
    """Add a multiple of the fluxes of a Maxwellian, in its own frame, to ``out`` as `conserved`."""
    theta = math.exp(state[LOG_THETA])
    p = factor * math.exp(state[LOG_RHO]) * theta
    for e, flux, power in ((MOMENTUM_X, p, 1.0), (N_X, 5 * p * theta, 2.0)):
        if e < state.size:
            out[e, 0] += flux
            if differentiate:
                out[e, 1 + LOG_RHO] += flux
                out[e, 1 + LOG_THETA] += power * flux


@vectorisable
def _to_body_frame(state: Array, terms: Array, differentiate: bool) -> None:
    """Boost a column of terms and their derivatives, whose first columns are by ``state``."""
    boost(state[U], state[V], terms)
    if differentiate:
        add_boost_derivative(1.0, 0.0, terms[:, 0], terms[:, 1 + U])
        add_boost_derivative(0.0, 1.0, terms[:, 0], terms[:, 1 + V])


@kernel
def boosted(inputs: Array, values: Array, jacobian: Array, differentiate: bool) -> Array:
    """Return terms that are given in the gas's frame in the body's, as `scatter` takes them."""
    (points, size), count = values.shape, jacobian.shape[2] if differentiate else 0
    terms = np.empty((points, size, 1 + count))
    for p in range(points):
        for e in range(size):
            terms[p, e, 0] = values[p, e]
            for k in range(count):
                terms[p, e, 1 + k] = jacobian[p, e, k]
        _to_body_frame(inputs[p], terms[p], differentiate)
    return terms


@vectorisable
def _wave_speed(state: Array, sound: float) -> tuple[float, float, float]:
    """Return a smooth bound of |u| + c, and its derivatives in u and in log theta."""
    half = 0.5 * sound * math.exp(0.5 * state[LOG_THETA])
    norm = math.sqrt(state[U] * state[U] + half * half)
    return norm + half, state[U] / norm, 0.5 * half * (1 + half / norm)


@kernel
def face_fluxes(
    inputs: Array,
    sums: Array,
    limiters: Array,
    dissipation: Array,
    fluxes: Array,
    jacobian: Array,
    gamma: float,
    sound: float,
    differentiate: bool,
) -> tuple[Array, Array, Array]:
    """Return the faces' fluxes as `boosted` does, their Jacobian in the jump, and the wave speeds.

    ``fluxes`` and ``jacobian`` are the closure's at the ``inputs``. ``sound`` is the speed of the
    fastest wave in gas at rest, over sqrt(theta).
    """
    (points, size), count = fluxes.shape, inputs.shape[1] if differentiate else 0
    width = size if differentiate else 0
    terms, jump_jacobian = np.empty((points, size, 1 + count)), np.zeros((points, size, width))
    speeds, sides, jump = np.empty(points), np.empty((2, size)), np.empty(size)
    carried, parts = np.empty((size, 1 + width)), np.empty((2, size, 2 + width))
    acoustic = 1 / gamma, 1 - 1 / gamma  # the changes of log rho and log theta, per change of log p
    for p in range(points):
        mean, kept, out = inputs[p, :size], dissipation[p], terms[p]
        for e in range(size):
            out[e, 0] = fluxes[p, e]
            for k in range(count):
                out[e, 1 + k] = jacobian[p, e, k]
        _add_equilibrium_flux(mean, -1.0, out, differentiate)
        _to_body_frame(mean, out, differentiate)

        # The jump keeps its acoustic part, and a fraction of the rest.
        for k in range(size):
            jump[k] = sums[p, JUMP, k] + limiters[p] * _jump_correction(sums[p], k)
        pressure_jump = (1 - kept) * (jump[LOG_RHO] + jump[LOG_THETA])
        for k in range(size):
            jump[k] *= 1.0 if k == U else kept
        jump[LOG_RHO] += acoustic[0] * pressure_jump
        jump[LOG_THETA] += acoustic[1] * pressure_jump
        for k in range(size):
            sides[0, k], sides[1, k] = mean[k] - 0.5 * jump[k], mean[k] + 0.5 * jump[k]
        waves = _wave_speed(sides[0], sound), _wave_speed(sides[1], sound)
        speed = speeds[p] = math.sqrt(math.sqrt(waves[0][0] ** 4 + waves[1][0] ** 4))

        # Each side's half of the flux. The last column is its derivative in the wave speed.
        for side in range(2):
            state, part, sign = sides[side], parts[side], 0.5 - side
            conserved(state, gamma, carried)
            for e in range(size):
                for k in range(1 + width):
                    part[e, k] = (0.5 * state[U] + sign * speed) * carried[e, k]
                part[e, -1] = sign * carried[e, 0]
                if differentiate:
                    part[e, 1 + U] += 0.5 * carried[e, 0]
            _add_equilibrium_flux(state, 0.5, part, differentiate)
            _to_body_frame(state, part, differentiate)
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


@kernel
def scatter(terms: Array, stencils: Stencils, sizes: Array, balances: Array) -> None:
    """Add the points' terms, column 0 of ``terms``, to the balances of their cells."""
    for p in range(terms.shape[0]):
        for e in range(terms.shape[1]):
            value = 0.0
            for other in range(FIRST[e], STOP[e]):
                value += stencils.from_frame[p, e, other] * terms[p, other, 0]
            for side in range(sizes.shape[1]):
                if stencils.cells[p, side] >= 0:
                    balances[stencils.cells[p, side], e] += sizes[p, side, e] * value


@kernel
def scatter_jacobian(
    terms: Array,
    jump_jacobian: Array,
    sums: Array,
    limiters: Array,
    stencils: Stencils,
    sizes: Array,
    slots: Indices,
    blocks: Array,
    mirror: tuple[float, ...],
) -> None:
    """Add the derivatives of what `scatter` adds to the Jacobian's ``blocks``.

    ``slots[point, side, place]`` is the block of that side's cell and that place's node, or -1.
    ``mirror`` is the part of `MIRROR` for these unknowns. The compiler knows a tuple's length, and
    so can unroll the loops over them.
    """
    (points, _, columns), size = terms.shape, len(mirror)
    entries, along_z = size * size, columns - 1 - 3 * size
    # The terms' derivatives in the mean, the two gradients, the hoop terms and the jump.
    local, per_limiter = np.zeros((JUMP + 1, size, size)), np.zeros(size)
    flat_local, flat_blocks = local.reshape((-1, entries)), blocks.reshape((-1, entries))
    block, factors, weights = np.empty(entries), np.empty((2, entries)), np.empty(JUMP + 1)
    used = JUMP + 1 if jump_jacobian.size else min((columns - 2 + size) // size, HOOP + 1)
    for p in range(points):
        own, limiter = sums[p], limiters[p]
        left, right = _pressure_bends(own)
        closing = -2 * limiter / (BEND**2 + left * left + right * right)
        for e in range(size):
            for n in range(min(used, HOOP)):
                for k in range(size):
                    local[n, e, k] = terms[p, e, 1 + n * size + k]
            for k in range(size if along_z > 0 else 0):
                local[HOOP, e, k] = 0.0
                for n in range(along_z):
                    hoop = _hoop(stencils.normals[p], n, k)
                    local[HOOP, e, k] += terms[p, e, 1 + 3 * size + n] * hoop
            if jump_jacobian.size:
                total = 0.0
                for k in range(size):
                    per_mean, per_jump = local[MEAN, e, k], jump_jacobian[p, e, k]
                    local[JUMP, e, k] = per_jump
                    bends = own[LEFT_BEND, k] + own[RIGHT_BEND, k]
                    total += per_jump * _jump_correction(own, k) - per_mean * bends / 12
                per_limiter[e] = total
            for side in range(sizes.shape[1]):
                for k in range(size):
                    factors[side, e * size + k] = sizes[p, side, e]

        # From the point's frame back to x and y, for the equations and then for the unknowns.
        of_rows, of_columns = stencils.from_frame[p], stencils.to_frame[p].T
        _rotate(of_rows, per_limiter, size)
        for n in range(used):
            if n != HOOP or along_z > 0:  # a planar flow's weights for it are zero
                for k in range(size):
                    _rotate(of_rows, local[n, :, k], size)
                for e in range(size):
                    _rotate(of_columns, local[n, e], size)

        for place in range(slots.shape[2] if used > 1 else 1):
            for n in range(used):
                weights[n] = stencils.weights[p, n, place]
            for k in range(entries):
                block[k] = 0.0
            if jump_jacobian.size:  # the node also acts through the reconstruction and its limiter
                on_left = stencils.weights[p, LEFT_BEND, place]
                on_right = stencils.weights[p, RIGHT_BEND, place]
                weights[MEAN] -= limiter * (on_left + on_right) / 12
                weights[JUMP] += limiter * ((on_left - on_right) / 6 - weights[JUMP])
                on_limiter = closing * (left * on_left + right * on_right)
                for e in range(size):
                    block[e * size + LOG_RHO] = on_limiter * per_limiter[e]
                    block[e * size + LOG_THETA] = on_limiter * per_limiter[e]
            for n in range(used):
                weight = weights[n]
                if weight != 0:
                    for k in range(entries):
                        block[k] += weight * flat_local[n, k]
            if stencils.mirrored[p, place]:
                for k in range(entries):
                    block[k] *= mirror[k % size]
            for side in range(sizes.shape[1]):
                slot = slots[p, side, place]
                if slot >= 0:
                    for k in range(entries):
                        flat_blocks[slot, k] += factors[side, k] * block[k]


@vectorisable
def _rotate(r: Array, x: Array, size: int) -> None:
    """Replace x by r x. A rotation r mixes only the components of each vector and of the tensor."""
    x[1], x[2] = r[1, 1] * x[1] + r[1, 2] * x[2], r[2, 1] * x[1] + r[2, 2] * x[2]
    if size > 4:
        x[4], x[5], x[6] = (
            r[4, 4] * x[4] + r[4, 5] * x[5] + r[4, 6] * x[6],
            r[5, 4] * x[4] + r[5, 5] * x[5] + r[5, 6] * x[6],
            r[6, 4] * x[4] + r[6, 5] * x[5] + r[6, 6] * x[6],
        )
        x[7], x[8] = r[7, 7] * x[7] + r[7, 8] * x[8], r[8, 7] * x[7] + r[8, 8] * x[8]


@kernel
def conserved_jacobians(states: Array, gamma: float) -> Array:
    """Return each node's conserved variables and their Jacobian, as `boosted` does."""
    count, size = states.shape
    terms = np.empty((count, size, 1 + size))
    for i in range(count):
        conserved(states[i], gamma, terms[i])
        _to_body_frame(states[i], terms[i], True)
    return terms


@kernel
def boosts(velocities: Array, size: int) -> Array:
    """Return the matrix B(u, v) for each row (u, v)."""
    matrices = np.zeros((velocities.shape[0], size, size))
    for i in range(velocities.shape[0]):
        for e in range(size):
            matrices[i, e, e] = 1.0
        boost(velocities[i, 0], velocities[i, 1], matrices[i])
    return matrices
