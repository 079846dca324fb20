"""Elementary functions that the compiler can apply to several numbers at once.

Numba calls the C library for these, one number at a time, which keeps a whole loop from being
vectorised. These are plain arithmetic, and good to two units in the last place.
"""

import math

import numpy as np

from .arrays import Array
from .jit import summing, vectorisable

_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in a float's lowest bits
# The first part is exact times an integer.
_LOG_2 = (0.693147180369123816490, 1.90821492927058770002e-10)
_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(13, -1, -1))
_ATANH_SERIES = tuple(2 / k for k in range(21, 1, -2))
_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ROUNDER_BITS = int(np.float64(_ROUNDER).view(np.int64))


@vectorisable
def exp(x: float) -> float:
    """Return e**x, which saturates beyond |x| = 708."""
    x = 708.0 if x > 708 else (-708.0 if x < -708 else x)
    shifted = x * (1 / math.log(2)) + _ROUNDER
    power = shifted - _ROUNDER
    rest, series = x - power * _LOG_2[0] - power * _LOG_2[1], 0.0
    for coefficient in _EXP_SERIES:
        series = series * rest + coefficient
    return series * np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)


@vectorisable
def log(x: float) -> float:
    """Return the natural logarithm, or NaN unless x is positive, normal and finite."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)  # within a root of 2 of 1
    power = np.int64(_ROUNDER_BITS + exponent).view(np.float64) - _ROUNDER
    z, series = (mantissa - 1) / (mantissa + 1), 0.0
    for coefficient in _ATANH_SERIES:
        series = (series + coefficient) * (z * z)
    value = power * _LOG_2[0] + (2 * z + (z * series + power * _LOG_2[1]))
    return value if (x > 2.3e-308) & (x < math.inf) else math.nan


@vectorisable
def tanh(x: float) -> float:
    """Return tanh, to 1e-16 in absolute terms."""
    return 1 - 2 / (exp(2 * x) + 1)


@vectorisable
def asinh(x: float) -> float:
    """Return asinh, likewise."""
    return math.copysign(log(abs(x) + math.sqrt(x * x + 1)), x)


@summing
def dot(one: Array, other: Array) -> float:
    """Return the scalar product of two vectors."""
    total = 0.0
    for i in range(one.size):
        total += one[i] * other[i]
    return total
