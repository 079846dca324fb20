"""What the optimisers have in common: a resumable record of the search."""

from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array
from ..support.errors import InputError

S = TypeVar("S", bound="Search")


@dataclass
class Search:
    """The best parameters so far, the loss after each step, and what the search has cost."""

    best: Array
    losses: list[float] = field(default_factory=list)
    evaluations: int = 0
    retreats: int = 0  # evaluations that ended in a failed solve
    outcome: str = "reached the iteration limit"

    def arrays(self) -> dict[str, ArrayLike]:
        """Return the state for a checkpoint."""
        return dict(vars(self))

    def restore(self: S, arrays: dict[str, Any] | None) -> S:
        """Take the state from a checkpoint's arrays, if there are any."""
        if arrays is None:
            return self
        for entry in fields(self):
            current, saved = np.asarray(getattr(self, entry.name)), arrays.get(entry.name)
            if saved is None or (saved.dtype.kind, saved.ndim) != (
                current.dtype.kind,
                current.ndim,
            ):
                raise InputError(f"the checkpoint's {entry.name!r} is damaged; delete the file")
            is_array = isinstance(getattr(self, entry.name), np.ndarray)
            setattr(self, entry.name, saved if is_array else saved.tolist())
        return self
