"""The kernels of the finite-volume method on a body's grid, each with its derivatives.

A face's flux is made in three steps. `gather` reconstructs the unknowns on its two sides, by
third-order MUSCL, as their mean and their jump. The model makes a flux of those.
`scatter` adds it to the cells' balances, and `scatter_jacobian` its derivatives to the Jacobian.

One smooth limiter serves all unknowns. It looks only at the pressure, so it falls to first order in
a shock that the grid does not resolve, but not in a boundary layer or on the axis.
"""

from typing import NamedTuple

import numpy as np

from ..equations2d.unknowns import rotate
from ..equations2d.variables import LOG_RHO, LOG_THETA
from ..support.arrays import Array, Indices
from ..support.jit import kernel, vectorisable
from .stencils import HOOP, JUMP, LEFT_BEND, MEAN, NORMAL, RIGHT_BEND, TANGENT, Stencils

# The second difference of log p at which the limiter is half closed. One that closes sooner makes
# Newton's method cycle at the foot of a strong shock.
BEND = 1.4


class Gathered(NamedTuple):
    """What `gather` finds at each point of some stencils, in the point's own frame."""

    inputs: Array  # of the model's terms
    jumps: Array  # of the unknowns from the left side to the right one
    sums: Array  # over the stencil; MEAN and JUMP are those of first order
    limiters: Array


@kernel
def gather(states: Array, stencils: Stencils, order: float) -> Gathered:
    """Reconstruct the unknowns. ``order`` is the limiter in smooth flow; 0 is first order."""
    (points, places), size, hoops = stencils.nodes.shape, states.shape[1], stencils.hoops.shape[1]
    inputs, jumps = np.zeros((points, 3 * size + hoops)), np.empty((points, size))
    sums, limiters = np.zeros((points, 7, size)), np.empty(points)
    for p in range(points):
        for n in range(7):
            for place in range(places):
                weight, node = stencils.weights[p, n, place], stencils.nodes[p, place]
                if weight != 0:
                    for k in range(size):
                        sign = stencils.mirror[k] if stencils.mirrored[p, place] else 1.0
                        sums[p, n, k] += weight * sign * states[node, k]
        rotate(stencils.to_frame[p], sums[p].T, stencils.spans)
        left, right = _pressure_bends(sums[p])
        limiters[p] = order / (1 + (left * left + right * right) / BEND**2)
        for k in range(size):
            bends = sums[p, LEFT_BEND, k] + sums[p, RIGHT_BEND, k]
            inputs[p, k] = sums[p, MEAN, k] - limiters[p] * bends / 12
            inputs[p, size + k], inputs[p, 2 * size + k] = sums[p, NORMAL, k], sums[p, TANGENT, k]
            jumps[p, k] = sums[p, JUMP, k] + limiters[p] * _jump_correction(sums[p], k)
            for n in range(hoops):
                inputs[p, 3 * size + n] += stencils.hoops[p, n, k] * sums[p, HOOP, k]
    return Gathered(inputs, jumps, sums, limiters)


@vectorisable
def _pressure_bends(sums: Array) -> tuple[float, float]:
    left, right = sums[LEFT_BEND], sums[RIGHT_BEND]
    return left[LOG_RHO] + left[LOG_THETA], right[LOG_RHO] + right[LOG_THETA]


@vectorisable
def _jump_correction(sums: Array, k: int) -> float:
    """Return what the reconstruction adds to the jump of an unknown where the limiter is 1."""
    return (sums[LEFT_BEND, k] - sums[RIGHT_BEND, k]) / 6 - sums[JUMP, k]


@kernel
def scatter(terms: Array, stencils: Stencils, sizes: Array, balances: Array) -> None:
    """Add the points' terms, column 0 of ``terms``, to the balances of their cells."""
    values = terms[:, :, :1].copy()
    for p in range(terms.shape[0]):
        rotate(stencils.from_frame[p], values[p], stencils.spans)
        for side in range(sizes.shape[1]):
            if stencils.cells[p, side] >= 0:
                for e in range(terms.shape[1]):
                    balances[stencils.cells[p, side], e] += sizes[p, side, e] * values[p, e, 0]


@kernel
def scatter_jacobian(
    terms: Array,
    jump_jacobian: Array,
    gathered: Gathered,
    stencils: Stencils,
    sizes: Array,
    slots: Indices,
    blocks: Array,
    mirror: tuple[float, ...],
) -> None:
    """Add the derivatives of what `scatter` adds to the Jacobian's ``blocks``.

    ``slots[point, side, place]`` is the block of that side's cell and that place's node, or -1.
    ``mirror`` is `Unknowns.mirror` once more. The compiler knows a tuple's length, and so
    can unroll the loops over them.
    """
    (points, _, columns), size = terms.shape, len(mirror)
    entries, along_z = size * size, columns - 1 - 3 * size
    # The terms' derivatives in the mean, the two gradients, the hoop terms and the jump.
    local, per_limiter = np.zeros((JUMP + 1, size, size)), np.zeros((size, 1))
    flat_local, flat_blocks = local.reshape((-1, entries)), blocks.reshape((-1, entries))
    block, factors, weights = np.empty(entries), np.empty((2, entries)), np.empty(JUMP + 1)
    used = JUMP + 1 if jump_jacobian.size else min((columns - 2 + size) // size, HOOP + 1)
    for p in range(points):
        own, limiter = gathered.sums[p], gathered.limiters[p]
        left, right = _pressure_bends(own)
        closing = -2 * limiter / (BEND**2 + left * left + right * right)
        for e in range(size):
            for n in range(min(used, HOOP)):
                for k in range(size):
                    local[n, e, k] = terms[p, e, 1 + n * size + k]
            for k in range(size if along_z > 0 else 0):
                local[HOOP, e, k] = 0.0
                for n in range(along_z):
                    local[HOOP, e, k] += terms[p, e, 1 + 3 * size + n] * stencils.hoops[p, n, k]
            if jump_jacobian.size:
                total = 0.0
                for k in range(size):
                    per_mean, per_jump = local[MEAN, e, k], jump_jacobian[p, e, k]
                    local[JUMP, e, k] = per_jump
                    bends = own[LEFT_BEND, k] + own[RIGHT_BEND, k]
                    total += per_jump * _jump_correction(own, k) - per_mean * bends / 12
                per_limiter[e, 0] = total
            for side in range(sizes.shape[1]):
                for k in range(size):
                    factors[side, e * size + k] = sizes[p, side, e]

        # From the point's frame back to x and y, for the equations and then for the unknowns.
        of_rows, of_columns = stencils.from_frame[p], stencils.to_frame[p].T
        rotate(of_rows, per_limiter, stencils.spans)
        for n in range(used):
            if n != HOOP or along_z > 0:  # a planar flow's weights for it are zero
                rotate(of_rows, local[n], stencils.spans)
                rotate(of_columns, local[n].T, stencils.spans)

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
                    block[e * size + LOG_RHO] = on_limiter * per_limiter[e, 0]
                    block[e * size + LOG_THETA] = on_limiter * per_limiter[e, 0]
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
