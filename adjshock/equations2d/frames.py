"""Changes of frame. Each is a matrix, the same for conserved variables, fluxes and sources.

Let G be the fluxes through a face as an observer who moves with the gas sees them, and U the
conserved variables. Then the flux along k in a frame in which the gas has the velocity u is
u_k U + B(u) G. The same boost B(u) turns the comoving conserved variables and sources into those of
that frame. Since every flux is made in this way, the equations are Galilean invariant.

A boost leaves carried scalars alone. **Terms** are indexed [point, equation, column]: column 0 has
their values, and the others their derivatives in the inputs, of which the unknowns come first.
"""

import numpy as np

from ..support.arrays import Array
from ..support.jit import kernel, vectorisable
from .variables import ENERGY, M_XX, M_XY, M_YY, MASS, MOMENTUM_X, MOMENTUM_Y, N_X, N_Y, U, V


@kernel
def boost(u: float, v: float, moments: Array, has_moments: bool) -> None:
    """Multiply ``moments``, which has a row for each equation, by B(u, v) in place."""
    square = u * u + v * v
    for j in range(moments.shape[1]):
        mass, x, y = moments[MASS, j], moments[MOMENTUM_X, j], moments[MOMENTUM_Y, j]
        new_x, new_y = x + u * mass, y + v * mass
        energy = moments[ENERGY, j] + u * x + v * y
        moments[MOMENTUM_X, j], moments[MOMENTUM_Y, j] = new_x, new_y
        moments[ENERGY, j] = energy + 0.5 * square * mass
        if has_moments:
            xx, xy, yy = moments[M_XX, j], moments[M_XY, j], moments[M_YY, j]
            moments[M_XX, j] += u * (x + new_x)
            moments[M_XY, j] += u * new_y + v * x
            moments[M_YY, j] += v * (y + new_y)
            moments[N_X, j] += square * new_x + 2 * (u * energy + u * xx + v * xy)
            moments[N_Y, j] += square * new_y + 2 * (v * energy + u * xy + v * yy)


@kernel
def add_boost_derivative(
    du: float, dv: float, boosted: Array, out: Array, has_moments: bool
) -> None:
    """Add to ``out`` the change of the vector ``boosted`` = B(u, v) G with u and v, at fixed G.

    Two boosts add up, so this is the linear part of B(du, dv), applied to the boosted vector.
    """
    x, y = boosted[MOMENTUM_X], boosted[MOMENTUM_Y]
    out[MOMENTUM_X] += du * boosted[MASS]
    out[MOMENTUM_Y] += dv * boosted[MASS]
    out[ENERGY] += du * x + dv * y
    if has_moments:
        out[M_XX] += 2 * du * x
        out[M_XY] += du * y + dv * x
        out[M_YY] += 2 * dv * y
        out[N_X] += 2 * (du * (boosted[ENERGY] + boosted[M_XX]) + dv * boosted[M_XY])
        out[N_Y] += 2 * (dv * (boosted[ENERGY] + boosted[M_YY]) + du * boosted[M_XY])


@vectorisable
def to_rest_frame(state: Array, terms: Array, has_moments: bool, differentiate: bool) -> None:
    """Boost one point's terms in place, from the frame of the gas in this state."""
    boost(state[U], state[V], terms, has_moments)
    if differentiate:
        add_boost_derivative(1.0, 0.0, terms[:, 0], terms[:, 1 + U], has_moments)
        add_boost_derivative(0.0, 1.0, terms[:, 0], terms[:, 1 + V], has_moments)


@kernel
def boosted(
    inputs: Array, values: Array, jacobian: Array, has_moments: bool, differentiate: bool
) -> Array:
    """Return the terms in the frame of rest, for values that are given in the gas's frame."""
    (points, size), count = values.shape, jacobian.shape[2] if differentiate else 0
    terms = np.empty((points, size, 1 + count))
    for p in range(points):
        for e in range(size):
            terms[p, e, 0] = values[p, e]
            for k in range(count):
                terms[p, e, 1 + k] = jacobian[p, e, k]
        to_rest_frame(inputs[p], terms[p], has_moments, differentiate)
    return terms


@kernel
def boosts(velocities: Array, size: int, has_moments: bool) -> Array:
    """Return the matrix B(u, v) for each row (u, v)."""
    matrices = np.zeros((velocities.shape[0], size, size))
    for i in range(velocities.shape[0]):
        for e in range(size):
            matrices[i, e, e] = 1.0
        boost(velocities[i, 0], velocities[i, 1], matrices[i], has_moments)
    return matrices


def azimuthal_factors(velocities: Array, size: int, has_moments: bool) -> Array:
    """Return the matrices from the azimuthal fluxes to the sources that they make, times y.

    The frame's normal is radial. In the frame of rest, the fluxes along z of the momentum, M and N
    along z turn into sources of the radial ones, as the direction z turns about the axis.
    """
    (u, v), factors = velocities.T, np.zeros((size, size, len(velocities)))
    factors[MOMENTUM_X, MOMENTUM_X] = 1.0
    if has_moments:
        factors[M_XX, M_XX], factors[M_XY, M_XY], factors[N_X, N_X] = 2.0, 1.0, 1.0
        factors[M_XX, MOMENTUM_X], factors[M_XY, MOMENTUM_X] = 2 * u, v
        factors[N_X, MOMENTUM_X] = u * u + v * v
        factors[N_X, M_XX], factors[N_X, M_XY] = 2 * u, 2 * v
    return factors.transpose(2, 0, 1)


def azimuthal_sources(
    inputs: Array, values: Array, jacobian: Array, has_moments: bool, differentiate: bool
) -> Array:
    """Return those sources as terms, for azimuthal fluxes that are given in the gas's frame."""
    velocities = inputs[:, U : V + 1]
    columns = np.dstack((values, jacobian)) if differentiate else values[..., None]
    terms = azimuthal_factors(velocities, values.shape[1], has_moments) @ columns
    if differentiate and has_moments:
        P_zz, Q_zz = values[:, MOMENTUM_X], values[:, M_XX : M_XY + 1]
        terms[:, M_XX, 1 + U] += 2 * P_zz
        terms[:, M_XY, 1 + V] += P_zz
        terms[:, N_X, 1 + U : 2 + V] += 2 * (velocities * P_zz[:, None] + Q_zz)
    return terms
