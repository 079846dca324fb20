"""The array types used throughout."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]


def all_finite(values: Array | float) -> bool:
    """Tell whether there is no NaN or infinity. On small arrays this beats ``isfinite().all()``."""
    if isinstance(values, float):
        return math.isfinite(values)
    return b"\0" not in np.isfinite(values).tobytes()


def frozen_vector(name: str, values: ArrayLike, size: int | None = None) -> Array:
    """Return a read-only copy of a finite, one-dimensional array, or refuse it by name."""
    try:
        vector = np.asarray(values)
        if vector.dtype.kind == "c":
            raise TypeError
        vector = vector.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a sequence of real numbers") from None
    if vector.ndim != 1 or (size is not None and vector.size != size):
        wanted = "one-dimensional" if size is None else f"a sequence of {size} numbers"
        raise InputError(f"{name} must be {wanted}, but has shape {vector.shape}")
    if not all_finite(vector):
        index = int(np.argmin(np.isfinite(vector)))
        raise InputError(f"{name} must be finite, but entry {index} is {vector[index]}")
    vector.flags.writeable = False
    return vector
