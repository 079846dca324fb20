"""Refining a grid until Richardson's estimate of its error is small enough."""

from collections.abc import Callable
from typing import TypeVar

S = TypeVar("S")


def refined(
    coarse: S,
    resolutions: tuple[float, float],
    solve: Callable[[float, S], S],
    distance: Callable[[S, S], float],
    next_resolution: Callable[[float, float], float | None],
) -> tuple[S, S, float]:
    """Return the last two solutions of a scheme of second order, and the error of the finer one.

    ``resolutions`` are those of ``coarse`` and of the next grid, in any measure that is
    proportional to the cells along a line. ``solve(resolution, near)`` starts from a coarser
    solution. ``next_resolution(resolution, error)`` is the rule for going on, and gives None to
    stop.
    """
    resolution, finer = resolutions
    while True:
        fine = solve(finer, coarse)
        error = distance(coarse, fine) / ((finer / resolution) ** 2 - 1)
        if (following := next_resolution(finer, error)) is None:
            return coarse, fine, error
        coarse, resolution, finer = fine, finer, following
