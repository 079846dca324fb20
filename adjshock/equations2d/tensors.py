"""Algebra on the small tensors of the moment equations, held as tuples.

A vector is (x, y), with no z component. A symmetric tensor is (xx, xy, yy), with no xz or yz. Angle
brackets mean the symmetric part that is trace-free in three dimensions. Each function is linear in
each of its arguments, so the product rule differentiates it.
"""

from typing import TypeAlias

from ..support.jit import vectorisable

Vector: TypeAlias = tuple[float, float]
Tensor: TypeAlias = tuple[float, float, float]


@vectorisable
def times(a: Tensor, v: Vector) -> Vector:
    """Return a.v."""
    return a[0] * v[0] + a[1] * v[1], a[1] * v[0] + a[2] * v[1]


@vectorisable
def outer(v: Vector, w: Vector) -> Tensor:
    """Return the symmetric part of v_i w_j."""
    return v[0] * w[0], 0.5 * (v[0] * w[1] + v[1] * w[0]), v[1] * w[1]


@vectorisable
def product(a: Tensor, b: Tensor) -> Tensor:
    """Return the symmetric part of a.b."""
    xy = 0.5 * (a[1] * (b[0] + b[2]) + b[1] * (a[0] + a[2]))
    return a[0] * b[0] + a[1] * b[1], xy, a[1] * b[1] + a[2] * b[2]


@vectorisable
def combine(x: float, a: Tensor, y: float, b: Tensor) -> Tensor:
    """Return x a + y b."""
    return x * a[0] + y * b[0], x * a[1] + y * b[1], x * a[2] + y * b[2]


@vectorisable
def trace_free_outer(v: Vector, w: Vector) -> Tensor:
    """Return <v_i w_j>."""
    xx, xy, yy = outer(v, w)
    third = (xx + yy) / 3
    return xx - third, xy, yy - third


@vectorisable
def trace_free_product(a: Tensor, b: Tensor) -> Tensor:
    """Return <a.b>, for trace-free a and b."""
    xx, xy, yy = product(a, b)
    third = (xx + yy + (a[0] + a[2]) * (b[0] + b[2])) / 3
    return xx - third, xy, yy - third


@vectorisable
def symmetric_triple(a: Tensor, v: Vector) -> Tensor:
    """Return the components xxx, xyx and yyx of a_ij v_k + a_ik v_j + a_jk v_i."""
    return 3 * a[0] * v[0], 2 * a[1] * v[0] + a[0] * v[1], a[2] * v[0] + 2 * a[1] * v[1]


@vectorisable
def trace_free_triple(a: Tensor, v: Vector) -> Tensor:
    """Return the components xxx, xyx and yyx of <a_ij v_k>, for a trace-free a."""
    traces = symmetric_triple((1.0, 0.0, 1.0), times(a, v))
    return combine(1 / 3, symmetric_triple(a, v), -2 / 15, traces)


@vectorisable
def trace_free_triple_zz(a: Tensor, v: Vector) -> Vector:
    """Return the components xzz and yzz of <a_ij v_k>, for a trace-free a."""
    third, av = -(a[0] + a[2]) / 3, times(a, v)
    return third * v[0] - 2 / 15 * av[0], third * v[1] - 2 / 15 * av[1]
