"""Accuracy and speed between walls.

Run ``python -m benchmarks.validation.channels [CLOSURE_TO_SAVE]``.
"""

import sys
import time
import warnings

import numpy as np

import adjshock as adj
from adjshock.channel.errors import channel_errors, with_means
from adjshock.io.stored.bundled import CHANNELS

from ..speed.report import markdown

ITERATIONS = 20
WIDTHS = (1, 10, 100, 1000, 10_000)  # in mean free paths


def trained():
    """Train a fresh tensor closure on three shocks and the nine channels, and time that."""
    targets = [*map(adj.argon_dsmc, (2, 5, 8)), *map(adj.argon_channel, CHANNELS)]
    for iterations in (1, ITERATIONS):  # the first run compiles the kernels
        start = time.process_time()
        fit = adj.calibrate(
            adj.Objective(targets, adj.TensorMomentClosure()), iterations=iterations
        )
    seconds = time.process_time() - start
    shocks = ", ".join(f"{100 * case.errors()[1]['mean']:.2f}" for case in fit.comparisons[:3])
    print(f"{ITERATIONS} steps take {seconds:.1f} CPU s. The shocks' profile errors, %: {shocks}")
    return fit.closure


def errors(closures):
    rows = []
    for name in CHANNELS:
        target = adj.argon_channel(name)
        solutions = (adj.solve_channel(target.channel, closure) for closure in closures)
        found = [with_means(channel_errors(solution, target)) for solution in solutions]
        rows.append(
            [f"`{name}`", *(f"{100 * e['mean']:.2f}; {100 * e['loads']:.2f}" for e in found)]
        )
    print(markdown("Field error; load error, %", ["Flow", "Navier-Stokes", "Trained"], rows))


def times(closures):
    """Time cold solves of the bundled mixed flow at other densities."""
    mixed, rows = adj.argon_channel("mixed").channel, []
    for paths in WIDTHS:
        density = mixed.density * paths * mixed.knudsen
        channel, row = adj.Channel(mixed.width, density, mixed.left, mixed.right), [f"{paths:,}"]
        for closure in closures:
            seconds = []
            for _ in range(5):
                start = time.process_time()
                cells = adj.solve_channel(channel, closure).settings["cells"]
                seconds.append(time.process_time() - start)
            row.append(f"{np.median(seconds):.2f} ({cells})")
        rows.append(row)
    print(markdown("CPU s (cells)", ["Mean free paths", "Navier-Stokes", "Trained"], rows))


if __name__ == "__main__":
    warnings.simplefilter("ignore", adj.AdjshockWarning)
    both = adj.load_closure("navier-stokes"), trained()
    errors(both)
    times(both)
    if sys.argv[1:]:
        both[1].save(sys.argv[1], overwrite=True)
