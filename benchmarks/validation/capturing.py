"""Captured shocks against the exact Riemann solution.

Run ``python -m benchmarks.validation.capturing``.
"""

import warnings

import numpy as np

import adjshock as adj
from tests.references.in_time import NAVIER_STOKES, PROBLEMS, SPEED, exact_riemann, in_si

from ..speed.report import markdown

CELLS = (100, 400, 1600)


def row(name):
    """Return the error of density on each grid, and its last overshoot, in % of its range."""
    *states, place, time = PROBLEMS[name]
    tube = adj.Tube([0, place, 1], in_si(adj.AIR, *states), adj.AIR, "open", "open")
    figures = []
    for cells in CELLS:
        history = adj.simulate(tube, NAVIER_STOKES, time / SPEED, cells)
        exact = exact_riemann(adj.AIR, *tube.states, (history.x - place) * SPEED / time)[0]
        figures.append(np.abs(history.rho[0] - exact).mean() / np.ptp(exact))
    figures.append(max(history.rho.max() - exact.max(), 0) / np.ptp(exact))
    return [f"`{name}`", *(f"{100 * figure:.2f}" for figure in figures)]


if __name__ == "__main__":
    warnings.simplefilter("ignore", adj.AdjshockWarning)
    heading = ["Problem", *(f"{cells:,} cells" for cells in CELLS), "Overshoot on the last"]
    print(markdown("Error of density in %", heading, [row(name) for name in PROBLEMS]))
