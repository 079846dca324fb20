"""Elementary functions that the compiler can apply to several numbers at once (SIMD).

Numba calls the C library for these, one number at a time, which keeps a whole loop from being
vectorised. The versions here use only arithmetic and operations on a float's bits. `exp` and `log`
are accurate to two units in the last place. Only kernels may call the functions of this module.

With the C library's functions, `simulate` takes 1.2 to 1.3 times as long with a moment closure, and
a training step of the power law 1.35 times as long with the band LU.
"""

import math

import numpy as np

from .arrays import Array
from .jit import summing, vectorisable

# A float this large has no bits for a fraction. So adding it to a number rounds that number to an
# integer, which then stands in the lowest bits of the sum.
_ROUNDER = 1.5 * 2.0**52
_ROUNDER_BITS = int(np.float64(_ROUNDER).view(np.int64))
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
# log 2 as a sum of two parts. The first ends in zero bits, so an exponent times it is exact.
_LOG_2 = (0.693147180369123816490, 1.90821492927058770002e-10)
# Taylor coefficients, highest power first: of exp(x), and of 2 atanh(z) / z - 2 in powers of z^2.
_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(13, -1, -1))
_ATANH_SERIES = tuple(2 / k for k in range(21, 1, -2))


@vectorisable
def exp(x: float) -> float:
    """Return e**x. Beyond |x| = 708, where it would overflow or underflow, it stays constant."""
    # With x = power * log 2 + remainder, e**x = 2**power * e**remainder.
    x = 708.0 if x > 708 else (-708.0 if x < -708 else x)
    shifted = x * (1 / math.log(2)) + _ROUNDER
    power = shifted - _ROUNDER
    remainder = x - power * _LOG_2[0] - power * _LOG_2[1]
    series = 0.0
    for coefficient in _EXP_SERIES:
        series = series * remainder + coefficient
    # A float stores its exponent plus 1023, above its 52 bits of mantissa.
    two_to_power = np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)
    return series * two_to_power


@vectorisable
def log(x: float) -> float:
    """Return the natural logarithm, or NaN unless x is positive, finite and not subnormal."""
    # With x = 2**power * mantissa, and the mantissa between sqrt(1/2) and sqrt(2),
    # log x = power * log 2 + 2 atanh(z), where z = (mantissa - 1) / (mantissa + 1).
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _SQRT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    power = np.int64(_ROUNDER_BITS + exponent).view(np.float64) - _ROUNDER  # exponent, as a float
    z = (mantissa - 1) / (mantissa + 1)
    series = 0.0
    for coefficient in _ATANH_SERIES:
        series = (series + coefficient) * (z * z)
    value = power * _LOG_2[0] + (2 * z + (z * series + power * _LOG_2[1]))
    return value if (x > 2.3e-308) & (x < math.inf) else math.nan


@vectorisable
def tanh(x: float) -> float:
    """Return tanh x. Near zero its error is about 1e-16 in absolute, not in relative, terms."""
    return 1 - 2 / (exp(2 * x) + 1)


@vectorisable
def asinh(x: float) -> float:
    """Return asinh x. Near zero its error is about 1e-16 in absolute, not in relative, terms."""
    return math.copysign(log(abs(x) + math.sqrt(x * x + 1)), x)


@summing
def dot(left: Array, right: Array) -> float:
    """Return the scalar product of two vectors."""
    total = 0.0
    for i in range(left.size):
        total += left[i] * right[i]
    return total
