"""Changes of frame. Each is a matrix, the same for conserved variables, fluxes and sources.

Let G be the fluxes through a face as an observer who moves with the gas sees them, and U the
conserved variables. Then the flux along k in a frame in which the gas has the velocity u is
u_k U + B(u) G. The same boost B(u) turns the comoving conserved variables and sources into those of
that frame. Since every flux is made in this way, the equations are Galilean invariant.
"""

import numpy as np

from ..support.arrays import Array
from ..support.jit import kernel
from .variables import ENERGY, M_XX, M_XY, M_YY, MASS, MOMENTUM_X, MOMENTUM_Y, N_X, N_Y


@kernel
def boost(u: float, v: float, moments: Array) -> None:
    """Multiply ``moments``, which has four or nine rows, by B(u, v) in place."""
    square = u * u + v * v
    for j in range(moments.shape[1]):
        mass, x, y = moments[MASS, j], moments[MOMENTUM_X, j], moments[MOMENTUM_Y, j]
        new_x, new_y = x + u * mass, y + v * mass
        energy = moments[ENERGY, j] + u * x + v * y
        moments[MOMENTUM_X, j], moments[MOMENTUM_Y, j] = new_x, new_y
        moments[ENERGY, j] = energy + 0.5 * square * mass
        if moments.shape[0] > 4:
            xx, xy, yy = moments[M_XX, j], moments[M_XY, j], moments[M_YY, j]
            moments[M_XX, j] += u * (x + new_x)
            moments[M_XY, j] += u * new_y + v * x
            moments[M_YY, j] += v * (y + new_y)
            moments[N_X, j] += square * new_x + 2 * (u * energy + u * xx + v * xy)
            moments[N_Y, j] += square * new_y + 2 * (v * energy + u * xy + v * yy)


@kernel
def add_boost_derivative(du: float, dv: float, boosted: Array, out: Array) -> None:
    """Add to ``out`` the change of the vector ``boosted`` = B(u, v) G with u and v, at fixed G.

    Two boosts add up, so this is the linear part of B(du, dv), applied to the boosted vector.
    """
    x, y = boosted[MOMENTUM_X], boosted[MOMENTUM_Y]
    out[MOMENTUM_X] += du * boosted[MASS]
    out[MOMENTUM_Y] += dv * boosted[MASS]
    out[ENERGY] += du * x + dv * y
    if boosted.size > 4:
        out[M_XX] += 2 * du * x
        out[M_XY] += du * y + dv * x
        out[M_YY] += 2 * dv * y
        out[N_X] += 2 * (du * (boosted[ENERGY] + boosted[M_XX]) + dv * boosted[M_XY])
        out[N_Y] += 2 * (dv * (boosted[ENERGY] + boosted[M_YY]) + du * boosted[M_XY])


def rotations(normals: Array, size: int) -> Array:
    """Return the matrices that give the components along each unit normal n and its tangent t.

    The tangent is the normal turned anticlockwise by a right angle. ``normals`` has the shape
    (points, 2), and the result (points, size, size). The matrices apply to unknowns and to fluxes
    alike. Those of the normals mirrored in y are their inverses.
    """
    c, s = normals.T
    matrices = np.zeros((9, 9, len(normals)))
    matrices[MASS, MASS] = matrices[ENERGY, ENERGY] = 1.0
    matrices[1:3, 1:3] = matrices[7:, 7:] = [[c, s], [-s, c]]
    matrices[4:7, 4:7] = [
        [c * c, 2 * c * s, s * s],
        [-c * s, c * c - s * s, c * s],
        [s * s, -2 * c * s, c * c],
    ]
    return np.ascontiguousarray(matrices[:size, :size].transpose(2, 0, 1))
