"""A user's own ``.npz``: named vectors of one length, or a single matrix."""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...support.errors import InputError
from ..table import Table, check_size


def read_arrays(arrays: dict[str, NDArray[Any]], source: str) -> Table:
    """Return the arrays as columns. Scalars and text are left out."""
    numeric = {k: v.squeeze() for k, v in arrays.items() if v.dtype.kind in "fiu" and v.size > 1}
    shapes = Counter(values.shape for values in numeric.values())
    shape = next(iter(shapes), ())
    if len(numeric) == 1 and len(shape) == 2:
        names, values = [""] * shape[1], next(iter(numeric.values()))
    elif len(shapes) == 1 and len(shape) == 1:
        names, values = list(numeric), np.column_stack(list(numeric.values()))
    else:
        listed = ", ".join(f"{k[:40]!r} {v.shape}" for k, v in list(numeric.items())[:12]) or "none"
        raise InputError(
            f"{source}: expected vectors of one length, such as x and rho, but its arrays are: "
            f"{listed}; save only the columns to read"
        )
    check_size(source, *values.shape)
    return Table(source, names, values.astype(np.float64), np.arange(1, len(values) + 1))
