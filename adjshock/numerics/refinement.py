"""Refining a grid until Richardson's estimate of its error is small enough."""

from collections.abc import Callable, Iterator
from typing import TypeVar

S = TypeVar("S")


def refined(
    coarse: S,
    resolutions: tuple[float, float],
    solve: Callable[[float, S], S],
    distance: Callable[[S, S], float],
    next_resolution: Callable[[float, float], float | None],
) -> Iterator[tuple[S, float]]:
    """Yield ever finer solutions of a scheme of second order, each with its error.

    ``resolutions`` are those of ``coarse`` and of the next grid, in any measure that is
    proportional to the cells along a line. ``solve(resolution, near)`` starts from a coarser
    solution. ``next_resolution(resolution, error)`` is the rule for going on, and gives None to
    stop.
    """
    resolution, finer = resolutions
    while True:
        fine = solve(finer, coarse)
        error = distance(coarse, fine) / ((finer / resolution) ** 2 - 1)
        yield fine, error
        if (following := next_resolution(finer, error)) is None:
            return
        coarse, resolution, finer = fine, finer, following
