"""What the optimisers have in common: a resumable record of the search."""

from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array
from ..support.checkpoint import saved_array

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
        for name, value in vars(self).items():
            current = np.asarray(value)
            shape = (None,) if isinstance(value, list) else current.shape
            saved = saved_array(arrays, name, current.dtype.type, *shape)
            setattr(self, name, saved if isinstance(value, np.ndarray) else saved.tolist())
        return self
