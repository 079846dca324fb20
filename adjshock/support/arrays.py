"""The package's array types, and checks that turn a user's values into such arrays."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]

_FLOAT = np.dtype(np.float64)


def all_finite(values: Array | float) -> bool:
    """Tell whether there is no NaN or infinity. On small arrays this is faster than NumPy's way."""
    if isinstance(values, float):
        return math.isfinite(values)
    # A sum is finite only if all of its terms are.
    if values.ndim == 1 and values.size < 32 and math.isfinite(sum(values.tolist())):
        return True
    return b"\0" not in np.isfinite(values).tobytes()  # False is stored as a zero byte


def in_rows(values: ArrayLike, rows: int, columns: int = -1) -> Array:
    """Return the values as a contiguous table of floats, which is what a kernel needs.

    The table has these ``rows`` and ``columns``, where -1 stands for any number of columns.
    """
    array = np.ascontiguousarray(values, np.float64)
    if array.ndim == 2 and len(array) == rows and columns in (-1, array.shape[1]):
        return array
    wrong_size = array.size % rows != 0 or (columns > 0 and array.size != rows * columns)
    wrong_rows = array.ndim > 1 and len(array) != rows
    if wrong_size or wrong_rows:
        raise InputError(
            f"expected {rows} rows with a value for each point, not shape {array.shape}"
        )
    return array.reshape(rows, -1)


def frozen_vector(
    name: str, values: ArrayLike, size: int | None = None, gaps: bool = False
) -> Array:
    """Return a read-only copy of a finite, one-dimensional array, or raise an error with ``name``.

    With ``gaps``, NaN is allowed as the mark of a missing value.
    """
    if (
        type(values) is np.ndarray
        and values.shape == (size,)
        and values.dtype == _FLOAT
        and all_finite(values)
    ):  # a short cut for the usual case, since each step of a fit comes here
        copy = values.copy()
        copy.setflags(write=False)
        return copy
    wanted = "one-dimensional" if size is None else f"a sequence of {size} numbers"
    return frozen_array(name, values, (size,), wanted, gaps)


def frozen_array(
    name: str, values: ArrayLike, shape: tuple[int | None, ...], wanted: str, gaps: bool = False
) -> Array:
    """Return a read-only copy of a finite array, or raise an error with ``name``.

    In ``shape``, None stands for any length. ``wanted`` describes the shape for the error message.
    With ``gaps``, NaN is allowed as the mark of a missing value.
    """
    try:
        array = np.asarray(values)
        if array.dtype.kind == "c":
            raise TypeError
        array = array.astype(np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a sequence of real numbers") from None
    if array.shape != shape and (
        array.ndim != len(shape)
        or any(n not in (None, m) for n, m in zip(shape, array.shape, strict=True))
    ):
        raise InputError(f"{name} must be {wanted}, but has shape {array.shape}")
    if not all_finite(array):
        refused = np.isinf(array) if gaps else ~np.isfinite(array)
        if refused.any():
            index = np.argwhere(refused)[0]
            place = ", ".join(map(str, index))
            raise InputError(f"{name} must be finite, but entry {place} is {array[tuple(index)]}")
    array.flags.writeable = False
    return array


def increasing(name: str, values: ArrayLike, fewest: int, most: int) -> Array:
    """Return a read-only copy of ``fewest`` to ``most`` finite values that increase strictly."""
    vector = frozen_vector(name, values)
    if not fewest <= vector.size <= most:
        raise InputError(f"{name} must have {fewest} to {most:,} entries, not {vector.size:,}")
    if (falls := np.flatnonzero(np.diff(vector) <= 0)).size:
        earlier, later = vector[falls[0] : falls[0] + 2]
        raise InputError(f"{name} must increase, but {earlier:g} is followed by {later:g}")
    return vector
