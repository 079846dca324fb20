"""The uniform grid on which a steady shock is solved."""

from dataclasses import dataclass

import numpy as np

from ..support import limits
from ..support.arrays import Array
from ..support.checks import integer, number
from ..support.errors import InputError


@dataclass(frozen=True)
class Grid:
    """A grid of equal cells, with the unknowns at the cells' centres.

    The shock is held at x = 0, which must lie between the first and the last centre.

    Parameters
    ----------
    start, stop : float
        Positions of the upstream and downstream boundaries, m.
    cells : int
        Number of cells, at least 4.
    """

    start: float
    stop: float
    cells: int

    def __post_init__(self) -> None:
        for name in ("start", "stop"):
            value = number(name, getattr(self, name), at_least=-1e100, at_most=1e100)
            object.__setattr__(self, name, value)
        object.__setattr__(self, "cells", integer("cells", self.cells, 4, limits.CELLS))
        if not (
            self.spacing > 0 and self.start + self.spacing / 2 < 0 < self.stop - self.spacing / 2
        ):
            raise InputError(
                f"the grid from {self.start:g} to {self.stop:g} m needs cells on both sides of "
                "the shock at x = 0; make start negative and stop positive"
            )

    @property
    def spacing(self) -> float:
        """The width of a cell, m."""
        return (self.stop - self.start) / self.cells

    @property
    def summary(self) -> str:
        """A description of the grid, for use in messages."""
        return f"{self.cells} cells from {self.start:.3g} to {self.stop:.3g} m"

    @property
    def x(self) -> Array:
        """The cells' centres, m."""
        return self.start + (np.arange(self.cells) + 0.5) * self.spacing


PAPER_GRID = Grid(-20e-3, 10e-3, 256)  # the grid of Kryger & MacArt
