"""The cells on which the modes of a shock are computed."""

import numpy as np

from ..shock.solution import Solution
from ..support.arrays import Array


def faces_for(solution: Solution, cells: int) -> Array:
    """Return the faces of cells that are narrowest where the shock is steepest, m."""
    x, states = solution.curve
    # Half of the cells are spread evenly, and half by the square root of the profile's steepness.
    logarithms = np.log(states[:, :3])
    steepness = np.sqrt(
        np.abs(np.diff(logarithms, axis=0) / np.ptp(logarithms, axis=0)).sum(axis=1)
    )
    measure = np.cumsum(np.append(0, steepness + steepness.mean()))
    return _spline(measure, x, np.linspace(0, measure[-1], cells + 1))


def at_centres(faces: Array, x: Array, values: Array) -> Array:
    """Interpolate rows of values from the points ``x`` to the centres of the cells."""
    return _spline(x, values, 0.5 * (faces[1:] + faces[:-1]))


def _spline(x: Array, values: Array, places: Array) -> Array:
    from scipy.interpolate import CubicSpline  # slow to import, and most ranks never need it

    return CubicSpline(x, values)(places)
