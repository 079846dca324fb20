"""GMRES, with a preconditioner that may be inexact or out of date.

Products of vectors use ``einsum``, since BLAS would start threads that cost more than they gain.
"""

import math
from collections.abc import Callable

import numpy as np

from ..support.arrays import Array

Operator = Callable[[Array], Array]
RESTARTS = 6


def gmres(
    times: Operator, precondition: Operator, rhs: Array, scales: Array, accuracy: float, most: int
) -> Array | None:
    """Return x with ``times(x) = rhs``, to a relative ``accuracy`` in x / scales.

    It gives up, and returns None, as soon as it is not on course to need at most so many steps.
    """
    basis, hessenberg = np.empty((most + 1, rhs.size)), np.zeros((most + 1, most))
    first = precondition(rhs) / scales
    norm = _norm(first)
    if not 0 < norm < math.inf:
        return first if norm == 0 else None
    basis[0] = first / norm
    for k in range(most):
        vector = precondition(times(scales * basis[k])) / scales
        hessenberg[: k + 1, k] = np.einsum("ki,i->k", basis[: k + 1], vector)
        vector -= np.einsum("k,ki->i", hessenberg[: k + 1, k], basis[: k + 1])
        hessenberg[k + 1, k] = _norm(vector)
        if not np.isfinite(hessenberg[:, k]).all():
            break
        basis[k + 1] = vector / (hessenberg[k + 1, k] + 1e-300)
        small, wanted = hessenberg[: k + 2, : k + 1], np.eye(1, k + 2)[0]
        weights = np.linalg.lstsq(small, wanted)[0]
        left = np.linalg.norm(small @ weights - wanted)
        if left <= accuracy:
            return norm * scales * np.einsum("k,ki->i", weights, basis[: k + 1])
        if k >= most // 3 and left > accuracy ** (k / most / 2):
            break
    return None


def refined_gmres(
    times: Operator, precondition: Operator, rhs: Array, scales: Array, accuracy: float
) -> Array | None:
    """Return x with ``times(x) = rhs`` to a relative ``accuracy`` in rhs / scales, or None.

    It restarts from the true residual, so a preconditioner of single precision is no limit.
    """
    x, residual, wanted = np.zeros_like(rhs), rhs, accuracy * _norm(rhs / scales)
    for _ in range(RESTARTS):
        if (size := _norm(residual / scales)) <= wanted:
            return x
        goal = max(0.9 * wanted / size, 1e-4)
        step = gmres(lambda y: times(precondition(y)), np.copy, residual, scales, goal, 60)
        if step is None:
            return None
        x = x + precondition(step)
        residual = rhs - times(x)
    return None


def _norm(vector: Array) -> float:
    return math.sqrt(np.einsum("i,i", vector, vector))
