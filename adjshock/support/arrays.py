"""The array type used throughout."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError

Array: TypeAlias = NDArray[np.float64]


def frozen_vector(name: str, values: ArrayLike, size: int | None = None) -> Array:
    """Return a read-only copy of a finite, one-dimensional array, or refuse it by name."""
    try:
        if np.iscomplexobj(values):
            raise TypeError
        vector = np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a sequence of real numbers") from None
    if vector.ndim != 1 or (size is not None and vector.size != size):
        wanted = "one-dimensional" if size is None else f"a sequence of {size} numbers"
        raise InputError(f"{name} must be {wanted}, but has shape {vector.shape}")
    finite = np.isfinite(vector)
    if not finite.all():
        index = int(np.argmin(finite))
        raise InputError(f"{name} must be finite, but entry {index} is {vector[index]}")
    vector.flags.writeable = False
    return vector
