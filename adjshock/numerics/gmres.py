"""GMRES and GCR, with a preconditioner that may be inexact or out of date.

Products of vectors use ``einsum``, since BLAS would start threads that cost more than they gain.
"""

import math
from collections.abc import Callable

import numpy as np

from ..support.arrays import Array

Operator = Callable[[Array], Array]
SPARE_STEPS, STEPS_PER_SIDE = 80, 40  # `solve_in_turn` takes at most their sum


def gmres(
    times: Operator,
    precondition: Operator,
    rhs: Array,
    scales: Array,
    accuracy: float,
    most: int,
    enough: float = 0.0,
) -> Array | None:
    """Return x with ``times(x) = rhs``, to a relative ``accuracy`` in x / scales.

    The accuracy is relaxed, to at most 0.1, so far that the largest error is about ``enough``.
    It gives up, and returns None, as soon as it is not on course to need at most so many steps.
    """
    basis, hessenberg = np.empty((most + 1, rhs.size)), np.zeros((most + 1, most))
    first = precondition(rhs) / scales
    norm = _norm(first)
    if not 0 < norm < math.inf:
        return first if norm == 0 else None
    accuracy = max(accuracy, min(enough / np.abs(first).max(), 0.1))
    basis[0], normal = first / norm, np.eye(1, most + 1)[0]
    for k in range(most):
        vector = precondition(times(scales * basis[k])) / scales
        hessenberg[: k + 1, k] = np.einsum("ki,i->k", basis[: k + 1], vector)
        vector -= np.einsum("k,ki->i", hessenberg[: k + 1, k], basis[: k + 1])
        hessenberg[k + 1, k] = _norm(vector)
        if not np.isfinite(hessenberg[:, k]).all():
            break
        basis[k + 1] = vector / (hessenberg[k + 1, k] + 1e-300)
        # The least residual lies along the vector that is normal to the Hessenberg's columns.
        normal[k + 1] = -(normal @ hessenberg[:, k]) / (hessenberg[k + 1, k] + 1e-100)
        left = 1 / _norm(normal)
        if left <= accuracy:
            weights = np.linalg.lstsq(hessenberg[: k + 2, : k + 1], np.eye(1, k + 2)[0])[0]
            # A nearly singular preconditioner makes the first vector far longer than x.
            if left <= accuracy * _norm(weights):
                return norm * scales * np.einsum("k,ki->i", weights, basis[: k + 1])
        if k >= most // 3 and left > accuracy ** (k / most / 2):
            break
    return None


def solve_in_turn(
    times: Operator, precondition: Operator, sides: Array, scales: Array, errors: Array
) -> Array | None:
    """Return x with ``times(x) = rhs`` for each row of ``sides``, or None if that takes too long.

    ``errors`` are the norms of residual / scales that may be left. The method is that of
    generalised conjugate residuals, GCR. It keeps every search direction, so a preconditioner of
    single precision is no limit, and each side gains from those before it.
    """
    most, count = SPARE_STEPS + STEPS_PER_SIDE * len(sides), 0
    directions, images = np.empty((2, most, scales.size))  # the images are orthonormal
    solutions = np.zeros_like(sides)
    for x, rhs, wanted in zip(solutions, sides / scales, errors, strict=True):
        known = np.einsum("ki,i->k", images[:count], rhs)
        x += np.einsum("k,ki->i", known, directions[:count])
        residual = seed = rhs - np.einsum("k,ki->i", known, images[:count])
        while not (size := _norm(residual)) <= wanted:
            direction = precondition(scales * seed)
            image = times(direction) / scales
            known = np.einsum("ki,i->k", images[:count], image)
            direction -= np.einsum("k,ki->i", known, directions[:count])
            image -= np.einsum("k,ki->i", known, images[:count])
            if count == most or not 0 < (length := _norm(image)) < math.inf:
                return None
            directions[count], images[count] = direction / length, image / length
            share = np.einsum("i,i", residual, images[count])
            x += share * directions[count]
            residual = residual - share * images[count]
            # A residual that has hardly changed would give the same direction again.
            seed = residual if abs(share) > 0.1 * size else images[count]
            count += 1
        if not _norm(rhs - times(x) / scales) <= 2 * wanted + 1e-11 * _norm(rhs):
            return None  # round-off has parted the directions from their images
    return solutions


def _norm(vector: Array) -> float:
    return math.sqrt(np.einsum("i,i", vector, vector))
