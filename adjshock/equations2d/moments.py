"""The tensor closure's fluxes along x and its sources, in the frame that moves with the gas.

The fluxes of momentum, energy, M_ij and N_i are P_ik, q_k, Q_ijk and R_ik, and the sources of the
last two are -A_ij and -B_i. With the coefficients c of `closures/tensor_gas.py`, < > as in
`tensors.py`, and a = 2 (5 I + 2 s)^-1 h, the parts without gradients are

    P = p (I + s)
    q = p sqrt(theta) h
    Q = p sqrt(theta) [ a_i (I + s)_jk + a_j (I + s)_ik + a_k (I + s)_ij
                        + <(Q_sh s + Q_hhh <hh>)_ij h_k> ]
    R = p theta [ (5 + R_trace_hh + R_trace_ss) I + (7 + R_s) s + R_hh hh + R_ss s.s ]
    A = p^2 / mu [ (1 + A_s) s + A_ss <s.s> + A_hh <hh> ]
    B = 2 Pr p^2 sqrt(theta) / mu [ (1 + B_h) h + B_sh s.h ].

Near equilibrium the first part of Q is Grad's, and far from it Q_nnn vanishes with P_nn, which
helps to keep that positive. With L = log theta, the diffusive parts of the fluxes are

    P = -2 mu viscosity <grad u>
    q = -mu conductivity theta grad L
    Q = 2/3 q_k (I + s)_ij - mu theta < Q_grads d_k s_ij + Q_s_gradT s_ij d_k L >
    R = -mu theta^1.5 [ R_gradh <grad h> + R_divh I div h + R_h_gradT sym(h grad L)
                        + R_trace_h_gradT I h.grad L + R_h_grads h.grad s ].

In the order u, L, s, h, no unknown is diffused by the gradient of a later one, and each diffuses
itself with coefficients that are not negative. So the equations are well-posed. In equilibrium the
viscosity and the conductivity are zero, and what is left is the regularised 13 moments' equations.

An axisymmetric flow also needs four fluxes along z: P_zz, Q_xzz, Q_yzz and R_zz. With
``azimuthal``, the functions below return those, in the places of the fluxes of momentum along x,
M_xx, M_xy and N_x.
"""

import math
from typing import TypeAlias

import numpy as np

from ..closures.tensor_gas import (
    A_HH,
    A_S,
    A_SS,
    B_H,
    B_SH,
    CONDUCTIVITY,
    COUNT,
    Q_GRADS,
    Q_HHH,
    Q_S_GRADT,
    Q_SH,
    R_DIVH,
    R_GRADH,
    R_H_GRADS,
    R_H_GRADT,
    R_HH,
    R_S,
    R_SS,
    R_TRACE_H_GRADT,
    R_TRACE_HH,
    R_TRACE_SS,
    VISCOSITY,
)
from ..support.arrays import Array
from ..support.jit import kernel, vectorisable
from .tensors import (
    Tensor,
    Vector,
    combine,
    outer,
    product,
    symmetric_triple,
    times,
    trace_free_outer,
    trace_free_product,
    trace_free_triple,
    trace_free_triple_zz,
)
from .variables import H_X, H_Y, LOG_RHO, LOG_THETA, S_XX, S_XY, S_YY, THETA_POWERS, U, V

Fluxes: TypeAlias = tuple[float, float, float, float, float, float, float, float, float]
Sources: TypeAlias = tuple[float, float, float, float, float]  # A_xx, A_xy, A_yy, B_x and B_y

# Where the derivatives along x, y and z start among a point's gradients, and how many there are.
DX, DY, DZ, GRADIENTS = 0, 9, 18, 22
# A diffusive flux has the units of mu times theta to this power.
DIFFUSIVE_POWERS = (0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0, 1.5, 1.5)
IDENTITY = (1.0, 0.0, 1.0)


@vectorisable
def _stress_and_heat(row: Array) -> tuple[Tensor, Vector]:
    return (row[S_XX], row[S_XY], row[S_YY]), (row[H_X], row[H_Y])


@vectorisable
def _direction(j: int) -> tuple[Tensor, Vector]:
    """Return the changes of s and h that differentiate with respect to their j-th component."""
    return (1.0 * (j == 0), 1.0 * (j == 1), 1.0 * (j == 2)), (1.0 * (j == 3), 1.0 * (j == 4))


@kernel
def invariants_of(inputs: Array, directions: int) -> tuple[Array, Array]:
    """Return the closure's five invariants, and their derivatives in s_xx, s_xy, s_yy, h_x, h_y."""
    points = inputs.shape[0]
    values, changes = np.empty((5, points)), np.empty((directions, 5, points))
    for i in range(points):
        s, h = _stress_and_heat(inputs[i])
        zz, minor, sh = -s[0] - s[2], s[0] * s[2] - s[1] * s[1], times(s, h)
        values[0, i] = (s[0] * s[0] + 2 * s[1] * s[1] + s[2] * s[2] + zz * zz) / 1.5
        values[1, i] = zz * minor
        values[2, i] = h[0] * h[0] + h[1] * h[1]
        values[3, i] = h[0] * sh[0] + h[1] * sh[1]
        values[4, i] = sh[0] * sh[0] + sh[1] * sh[1]
        for j in range(directions):
            ds, dh = _direction(j)
            d_zz, first, second = -ds[0] - ds[2], times(ds, h), times(s, dh)
            d_sh = first[0] + second[0], first[1] + second[1]
            changes[j, 0, i] = (s[0] * ds[0] + 2 * s[1] * ds[1] + s[2] * ds[2] + zz * d_zz) / 0.75
            changes[j, 1, i] = d_zz * minor + zz * (ds[0] * s[2] + s[0] * ds[2] - 2 * s[1] * ds[1])
            changes[j, 2, i] = 2 * (h[0] * dh[0] + h[1] * dh[1])
            changes[j, 3, i] = dh[0] * sh[0] + dh[1] * sh[1] + h[0] * d_sh[0] + h[1] * d_sh[1]
            changes[j, 4, i] = 2 * (sh[0] * d_sh[0] + sh[1] * d_sh[1])
    return values, changes


# The functions of one point below leave out each flux's units. Those with an argument ``fixed`` are
# linear in it and c together: with fixed = 0, they give the change that a change c causes.


@vectorisable
def _heat_velocity(s: Tensor, h: Vector) -> Vector:
    """Return 2 (5 I + 2 s)^-1 h."""
    xx, xy, yy = 2.5 + s[0], s[1], 2.5 + s[2]
    inverse = 1 / (xx * yy - xy * xy)
    return inverse * (yy * h[0] - xy * h[1]), inverse * (xx * h[1] - xy * h[0])


@vectorisable
def _convective(s: Tensor, h: Vector, fixed: float, c: Array, azimuthal: bool) -> Fluxes:
    """Return the fluxes without gradients."""
    P, hh, ss = combine(1.0, IDENTITY, 1.0, s), outer(h, h), product(s, s)
    tensor, a = combine(c[Q_SH], s, c[Q_HHH], trace_free_outer(h, h)), _heat_velocity(s, h)
    isotropic = 5 * fixed + c[R_TRACE_HH] + c[R_TRACE_SS]
    if azimuthal:
        s_zz, Q_z = -s[0] - s[2], trace_free_triple_zz(tensor, h)
        P_zz, R_zz = fixed * (1 + s_zz), isotropic + (7 * fixed + c[R_S] + c[R_SS] * s_zz) * s_zz
        return 0.0, P_zz, 0.0, 0.0, a[0] * P_zz + Q_z[0], a[1] * P_zz + Q_z[1], 0.0, R_zz, 0.0
    Q = combine(fixed, symmetric_triple(P, a), 1.0, trace_free_triple(tensor, h))
    R = combine(7 * fixed + c[R_S], s, 1.0, combine(c[R_HH], hh, c[R_SS], ss))
    return 0.0, fixed * P[0], fixed * P[1], fixed * h[0], Q[0], Q[1], Q[2], R[0] + isotropic, R[1]


@vectorisable
def _convective_derivative(
    s: Tensor, h: Vector, c: Array, ds: Tensor, dh: Vector, azimuthal: bool
) -> Fluxes:
    """Return the change of `_convective` with s and h, at fixed c."""
    a = _heat_velocity(s, h)
    ds_a = times(ds, a)
    da = _heat_velocity(s, (dh[0] - ds_a[0], dh[1] - ds_a[1]))
    P = combine(1.0, IDENTITY, 1.0, s)
    fixed_part = combine(1.0, symmetric_triple(ds, a), 1.0, symmetric_triple(P, da))
    tensor = combine(c[Q_SH], s, c[Q_HHH], trace_free_outer(h, h))
    d_tensor = combine(c[Q_SH], ds, 2 * c[Q_HHH], trace_free_outer(h, dh))
    if azimuthal:
        s_zz, ds_zz = -s[0] - s[2], -ds[0] - ds[2]
        first, second = trace_free_triple_zz(d_tensor, h), trace_free_triple_zz(tensor, dh)
        Q_x = da[0] * (1 + s_zz) + a[0] * ds_zz + first[0] + second[0]
        Q_y = da[1] * (1 + s_zz) + a[1] * ds_zz + first[1] + second[1]
        return 0.0, ds_zz, 0.0, 0.0, Q_x, Q_y, 0.0, (7 + c[R_S] + 2 * c[R_SS] * s_zz) * ds_zz, 0.0
    trained = combine(1.0, trace_free_triple(d_tensor, h), 1.0, trace_free_triple(tensor, dh))
    Q = combine(1.0, fixed_part, 1.0, trained)
    R = combine(7 + c[R_S], ds, 2.0, combine(c[R_HH], outer(h, dh), c[R_SS], product(s, ds)))
    return 0.0, ds[0], ds[1], dh[0], Q[0], Q[1], Q[2], R[0], R[1]


@vectorisable
def _diffusive(one: float, s: Tensor, h: Vector, c: Array, g: Array, azimuthal: bool) -> Fluxes:
    """Return the diffusive fluxes for the gradients ``g``, with ``one`` = 1.

    They are linear in c, in g, and in (one, s, h) together. So this function also gives all of its
    own derivatives.
    """
    divergence = g[DX + U] + g[DY + V] + g[DZ]
    P_xx = -2 * one * c[VISCOSITY] * (g[DX + U] - divergence / 3)
    P_xy = -one * c[VISCOSITY] * (g[DY + U] + g[DX + V])
    grad_L = g[DX + LOG_THETA], g[DY + LOG_THETA]
    q = -c[CONDUCTIVITY] * grad_L[0]

    s_x, s_y = _stress_and_heat(g[DX:])[0], _stress_and_heat(g[DY:])[0]
    div_h, h_grad_L = g[DX + H_X] + g[DY + H_Y] + g[DZ + 3], outer(h, grad_L)
    h_grad_s = combine(h[0], s_x, h[1], s_y)
    isotropic = one * c[R_DIVH] * div_h + c[R_TRACE_H_GRADT] * (h_grad_L[0] + h_grad_L[2])
    if azimuthal:
        P_zz = -2 * one * c[VISCOSITY] * (g[DZ] - divergence / 3)
        first, second = trace_free_triple_zz(s_x, (1.0, 0.0)), trace_free_triple_zz(s_y, (0.0, 1.0))
        third, factor = trace_free_triple_zz(s, grad_L), -one * c[Q_GRADS]
        Q_x = factor * (first[0] + second[0] + 8 / 15 * g[DZ + 1]) - c[Q_S_GRADT] * third[0]
        Q_y = factor * (first[1] + second[1] + 8 / 15 * g[DZ + 2]) - c[Q_S_GRADT] * third[1]
        R_zz = isotropic + one * c[R_GRADH] * (g[DZ + 3] - div_h / 3)
        R_zz -= c[R_H_GRADS] * (h_grad_s[0] + h_grad_s[2])
        return 0.0, P_zz, 0.0, 0.0, Q_x, Q_y, 0.0, -R_zz, 0.0
    grad_s = combine(
        1.0, trace_free_triple(s_x, (1.0, 0.0)), 1.0, trace_free_triple(s_y, (0.0, 1.0))
    )
    # The derivatives along z enter <grad s> only through its trace, div s.
    grad_s = combine(1.0, grad_s, -2 / 15, symmetric_triple(IDENTITY, (g[DZ + 1], g[DZ + 2])))
    Q = combine(-one * c[Q_GRADS], grad_s, -c[Q_S_GRADT], trace_free_triple(s, grad_L))
    Q = combine(1.0, Q, 2 / 3 * q, combine(one, IDENTITY, 1.0, s))

    R = combine(c[R_H_GRADT], h_grad_L, c[R_H_GRADS], h_grad_s)
    R_xx = R[0] + isotropic + one * c[R_GRADH] * (g[DX + H_X] - div_h / 3)
    R_xy = R[1] + 0.5 * one * c[R_GRADH] * (g[DY + H_X] + g[DX + H_Y])
    return 0.0, P_xx, P_xy, one * q, Q[0], Q[1], Q[2], -R_xx, -R_xy


@vectorisable
def _relaxation(s: Tensor, h: Vector, fixed: float, c: Array) -> Sources:
    """Return A and B."""
    A = combine(c[A_SS], trace_free_product(s, s), c[A_HH], trace_free_outer(h, h))
    A, sh, rate = combine(fixed + c[A_S], s, 1.0, A), times(s, h), fixed + c[B_H]
    return A[0], A[1], A[2], rate * h[0] + c[B_SH] * sh[0], rate * h[1] + c[B_SH] * sh[1]


@vectorisable
def _relaxation_derivative(s: Tensor, h: Vector, c: Array, ds: Tensor, dh: Vector) -> Sources:
    """Return the change of `_relaxation` with s and h, at fixed c."""
    A = combine(c[A_SS], trace_free_product(s, ds), c[A_HH], trace_free_outer(h, dh))
    A, first, second = combine(1 + c[A_S], ds, 2.0, A), times(ds, h), times(s, dh)
    B_x = (1 + c[B_H]) * dh[0] + c[B_SH] * (first[0] + second[0])
    B_y = (1 + c[B_H]) * dh[1] + c[B_SH] * (first[1] + second[1])
    return A[0], A[1], A[2], B_x, B_y


@vectorisable
def _load_point(inputs: Array, omega: float, units: Array, gradients: Array) -> None:
    """Fill in a point's gradients, and the units of its convective and its diffusive fluxes."""
    for k in range(inputs.size - 9):
        gradients[k] = inputs[9 + k]
    root = math.exp(0.5 * inputs[LOG_THETA])
    p, mu = math.exp(inputs[LOG_RHO]) * root * root, math.exp(omega * inputs[LOG_THETA])
    for e in range(9):
        units[0, e] = p * (1.0 if e < 3 else root if e < 7 else root * root)
        units[1, e] = mu * (1.0 if e < 3 else root * root if e < 7 else root * root * root)


@kernel
def fluxes(
    inputs: Array, c: Array, dc: Array, omega: float, azimuthal: bool
) -> tuple[Array, Array]:
    """Return the fluxes, indexed [point, equation], and their Jacobian [point, equation, input].

    ``c`` is indexed [point, coefficient], and its derivatives ``dc`` [point, s or h, coefficient].
    If ``dc`` is empty, the Jacobian has only the columns of log rho to log theta.
    """
    points, count = inputs.shape[0], inputs.shape[1] if dc.size else 4
    values, jacobian = np.empty((points, 9)), np.zeros((points, 9, count))
    units, gradients, unit_gradient = np.empty((2, 9)), np.zeros(GRADIENTS), np.zeros(GRADIENTS)
    for i in range(points):
        _load_point(inputs[i], omega, units, gradients)
        s, h = _stress_and_heat(inputs[i])
        convective, diffusive = (
            _convective(s, h, 1.0, c[i], azimuthal),
            _diffusive(1.0, s, h, c[i], gradients, azimuthal),
        )
        for e in range(9):
            first, second = units[0, e] * convective[e], units[1, e] * diffusive[e]
            values[i, e], jacobian[i, e, LOG_RHO] = first + second, first
            jacobian[i, e, LOG_THETA] = (
                THETA_POWERS[e] * first + (omega + DIFFUSIVE_POWERS[e]) * second
            )
        for j in range(dc.shape[1]):
            ds, dh = _direction(j)
            direct, through_c = (
                _convective_derivative(s, h, c[i], ds, dh, azimuthal),
                _convective(s, h, 0.0, dc[i, j], azimuthal),
            )
            for e in range(9):
                jacobian[i, e, S_XX + j] = units[0, e] * (direct[e] + through_c[e])
            if count > 9:
                direct = _diffusive(0.0, ds, dh, c[i], gradients, azimuthal)
                through_c = _diffusive(1.0, s, h, dc[i, j], gradients, azimuthal)
                for e in range(9):
                    jacobian[i, e, S_XX + j] += units[1, e] * (direct[e] + through_c[e])
        for k in range(count - 9):
            unit_gradient[k] = 1.0
            change = _diffusive(1.0, s, h, c[i], unit_gradient, azimuthal)
            unit_gradient[k] = 0.0
            for e in range(9):
                jacobian[i, e, 9 + k] = units[1, e] * change[e]
    return values, jacobian


@kernel
def flux_coefficient_jacobian(inputs: Array, omega: float, azimuthal: bool) -> Array:
    """Return the fluxes' derivatives in the coefficients: [point, equation, coefficient]."""
    jacobian = np.empty((inputs.shape[0], 9, COUNT))
    units, gradients, unit_c = np.empty((2, 9)), np.zeros(GRADIENTS), np.zeros(COUNT)
    for i in range(inputs.shape[0]):
        _load_point(inputs[i], omega, units, gradients)
        s, h = _stress_and_heat(inputs[i])
        for k in range(COUNT):
            unit_c[k] = 1.0
            convective, diffusive = (
                _convective(s, h, 0.0, unit_c, azimuthal),
                _diffusive(1.0, s, h, unit_c, gradients, azimuthal),
            )
            unit_c[k] = 0.0
            for e in range(9):
                jacobian[i, e, k] = units[0, e] * convective[e] + units[1, e] * diffusive[e]
    return jacobian


@vectorisable
def _source_units(state: Array, omega: float, prandtl: float) -> Sources:
    """Return what multiplies each result of `_relaxation` in the sources."""
    of_A = -math.exp(2 * state[LOG_RHO] + (2 - omega) * state[LOG_THETA])
    of_B = 2 * prandtl * math.exp(0.5 * state[LOG_THETA]) * of_A
    return of_A, of_A, of_A, of_B, of_B


@kernel
def sources(
    states: Array, c: Array, dc: Array, omega: float, prandtl: float
) -> tuple[Array, Array]:
    """Return the sources and their Jacobian, with arguments and results as for `fluxes`."""
    points = states.shape[0]
    values, jacobian = np.zeros((points, 9)), np.zeros((points, 9, 9))
    for i in range(points):
        s, h = _stress_and_heat(states[i])
        units, relaxation = _source_units(states[i], omega, prandtl), _relaxation(s, h, 1.0, c[i])
        for e in range(5):
            value = values[i, 4 + e] = units[e] * relaxation[e]
            jacobian[i, 4 + e, LOG_RHO] = 2 * value
            jacobian[i, 4 + e, LOG_THETA] = ((2 if e < 3 else 2.5) - omega) * value
        for j in range(dc.shape[1]):
            ds, dh = _direction(j)
            direct, through_c = (
                _relaxation_derivative(s, h, c[i], ds, dh),
                _relaxation(s, h, 0.0, dc[i, j]),
            )
            for e in range(5):
                jacobian[i, 4 + e, S_XX + j] = units[e] * (direct[e] + through_c[e])
    return values, jacobian


@kernel
def source_coefficient_jacobian(states: Array, omega: float, prandtl: float) -> Array:
    """Return the sources' derivatives in the coefficients: [point, equation, coefficient]."""
    jacobian, unit_c = np.zeros((states.shape[0], 9, COUNT)), np.zeros(COUNT)
    for i in range(states.shape[0]):
        s, h = _stress_and_heat(states[i])
        units = _source_units(states[i], omega, prandtl)
        for k in range(A_S, B_SH + 1):
            unit_c[k] = 1.0
            change = _relaxation(s, h, 0.0, unit_c)
            unit_c[k] = 0.0
            for e in range(5):
                jacobian[i, 4 + e, k] = units[e] * change[e]
    return jacobian
