"""The U.S. Standard Atmosphere 1976, interpolated in a bundled table."""

from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..support.checks import number

HIGHEST = 1e6  # m
SPECIES = ("N2", "O2", "O", "Ar", "He", "H")


class Atmosphere(NamedTuple):
    """The air at one altitude."""

    temperature: float  # K
    density: float  # kg/m^3
    composition: dict[str, float]  # mole fractions


def standard_atmosphere(altitude: float) -> Atmosphere:
    """Return the air at a geometric altitude in m."""
    altitude = number("altitude, in m,", altitude, at_least=0, at_most=HIGHEST)
    layer = next(layer for layer in _layers() if altitude <= layer.x[-1])
    temperature, log_density, *moles = layer(altitude).tolist()
    composition = {name: amount for name, amount in zip(SPECIES, moles, strict=True) if amount > 0}
    return Atmosphere(temperature, float(np.exp(log_density)), composition)


@cache
def _layers() -> list[Any]:
    """Return a spline for each layer. One through them all would ring where the slopes change."""
    from scipy.interpolate import CubicSpline  # slow to import, and most flows have no altitude

    rows = np.loadtxt(Path(__file__).parents[1] / "data/air/us76.csv", delimiter=",")
    rows[:, 2] = np.log(rows[:, 2])
    layers = np.split(rows, np.flatnonzero(np.diff(rows[:, 0]) == 0) + 1)
    return [CubicSpline(layer[:, 0], layer[:, 1:]) for layer in layers]
