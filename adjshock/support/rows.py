"""Operations on the short matrix rows of the band LU, for use in kernels.

A row is a run of entries in a contiguous, one-dimensional array. Its length is given as that of a
tuple ``like``, because a tuple's length is part of its type and so is known to the compiler.

The loops below define the operations. Numba would unroll such short loops instead of vectorising
them, so a kernel uses the equivalent vector instructions of `numba_internals.py` where those work.
"""

from typing import Any, TypeAlias

import numpy as np
from numba import extending

from .arrays import Array
from .jit import OPTIONS
from .numba_internals import known_flags, vector_operations

Length: TypeAlias = tuple[float, ...]  # a tuple of zeros that stands for its own length


def zero_row(like: Length) -> Array:
    """Return a row of zeros as working space. It can be indexed, and must not leave its kernel."""
    return np.zeros(len(like))


def copy_row(target: Array, start: int, source: Array, source_start: int, like: Length) -> None:
    """Copy the row at ``source_start`` in ``source`` to ``start`` in ``target``."""
    for k in range(len(like)):
        target[start + k] = source[source_start + k]


def subtract_row(target: Array, start: int, factor: float, row: Array, like: Length) -> None:
    """Subtract ``factor`` times ``row`` from the row at ``start`` in ``target``."""
    for k in range(len(like)):
        target[start + k] -= factor * row[k]


# Numba calls the functions below while it compiles a kernel, to get the code for each operation.


def _choose_zero_row(like: Any) -> Any:
    if (vectors := vector_operations()) is None:
        return zero_row
    operation = vectors.zero_row
    return lambda like: operation(like)


def _choose_copy_row(target: Any, start: Any, source: Any, source_start: Any, like: Any) -> Any:
    if (vectors := vector_operations()) is None:
        return copy_row
    operation = vectors.copy_row
    return lambda target, start, source, source_start, like: operation(
        target, start, source, source_start, like
    )


def _choose_subtract_row(target: Any, start: Any, factor: Any, row: Any, like: Any) -> Any:
    if (vectors := vector_operations()) is None:
        return subtract_row
    operation = vectors.subtract_row
    return lambda target, start, factor, row, like: operation(target, start, factor, row, like)


# Numba itself must inline `zero_row`, since its vector form puts the row on its caller's stack.
extending.overload(zero_row, inline="always", strict=False)(_choose_zero_row)
_INLINED_BY_LLVM = OPTIONS | known_flags("forceinline")
extending.overload(copy_row, jit_options=_INLINED_BY_LLVM, strict=False)(_choose_copy_row)
extending.overload(subtract_row, jit_options=_INLINED_BY_LLVM, strict=False)(_choose_subtract_row)
