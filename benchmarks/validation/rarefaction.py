"""The warning that a gas has hardly collided, against DSMC.

Run ``python -m benchmarks.validation.rarefaction``.

It prints the table of docs/validation.md, after a line for each flow. The DSMC runs take a few
minutes, and are kept in results/benchmarks/rarefied for the next time.
"""

import warnings
from pathlib import Path

import numpy as np

import adjshock as adj
from adjshock.io.stored.bundled import FLOWS, flow_names
from adjshock.tube.rarefaction import THRESHOLD, rarefaction

from ..speed.report import markdown
from ..training.flows import BASE, KINDS, SOUND, TIME_FRACTIONS, between

FOLDER = Path("results/benchmarks/rarefied")
NOISE = 0.006
BANDS = (0, 0.015, 0.03, np.inf)  # the errors that count as small, middling and large


def thinned(seed, count, weakening=1.0):
    """Yield the kinds of `training/flows.py` in gas 2 to 100 times thinner, at earlier times.

    A ``weakening`` below 1 makes the jumps smaller.
    """
    for index in range(count):
        random = np.random.default_rng([seed, index])
        kind = KINDS[index % len(KINDS)]
        lengths, states, left, right, time = kind(random)
        thinning, earlier = between(random, 0.01, 0.5), between(random, 0.2, 1)
        edges = np.cumsum([0, *np.round(lengths)]) * BASE.mean_free_path
        rho, u, T = np.transpose(states)
        states = np.transpose([rho**weakening, u * weakening, T**weakening])
        states *= (thinning * BASE.upstream.rho, SOUND, BASE.temperature)
        fractions = TIME_FRACTIONS if index % 2 else np.ones(1)
        times = earlier * time * BASE.mean_free_path / SOUND * fractions
        tube = adj.Tube(edges, states, adj.ARGON, left, right)
        yield f"{seed}_{index:02}_{kind.__name__}", tube, times


def open_tubes():
    """Yield a strong and a weak shock tube, each at three mean free paths of its driver, in m."""
    for name, ratio, cold in (("open", 7, 290), ("weak", 1.5, 360)):
        for path in (0.01, 0.1, 1):
            rho = adj.ARGON.mean_free_path(1.0, 360.0) / path
            states = [(rho, 0, 360), (rho / ratio, 0, cold)]
            tube = adj.Tube([-0.05, 0, 0.05], states, left="open", right="open")
            yield f"{name}_{path}", tube, [4e-5]


def particles(flows):
    """Yield the DSMC history of each flow, from the folder if it is there."""
    FOLDER.mkdir(parents=True, exist_ok=True)
    for label, tube, times in flows:
        path = FOLDER / f"{label}.npz"
        if not path.exists():
            options = {"noise": NOISE, "replicas": 8, "threads": 1, "progress": False}
            adj.simulate_dsmc(tube, times, **options).replace(label=label).save(path)
        yield adj.read_history(path)


def row(title, targets):
    """Return how many flows in each band of error get the warning, and how the measure scatters."""
    closure, results = adj.load_closure("moment-argon"), []
    for target in targets:
        history = adj.simulate(target.tube, closure, target.t, 200)
        results.append((adj.profile_error(history, target), rarefaction(history)))
        print("{}: error {:.2%}, measure {:.2%}".format(target.label, *results[-1]), flush=True)
    errors, measures = np.transpose(results)
    warned, bands = measures > THRESHOLD, np.digitize(errors, BANDS[1:-1])
    counts = [f"{warned[bands == k].sum()} of {(bands == k).sum()}" for k in range(3)]
    ratios = (errors / measures)[warned]
    scatter = f"{ratios.min():.1f} to {ratios.max():.1f}" if warned.any() else ""
    return [
        title,
        *counts,
        scatter,
        f"{100 * errors[~warned].max():.1f}",
        f"{100 * errors.max():.1f}",
    ]


def main():
    groups = ("training", "validation", "test")
    bundled = [*FLOWS, *(name for group in groups for name in flow_names(group))]
    choosing = [*open_tubes(), *thinned(4, 28), *thinned(5, 28), *thinned(6, 28)]
    choosing += thinned(7, 7, 0.25)
    checking = [*thinned(8, 28), *thinned(9, 7, 0.25)]
    rows = [
        row("Bundled", map(adj.argon_flow, bundled)),
        row("Thinned, for choosing", particles(choosing)),
        row("Thinned, for checking", particles(checking)),
    ]
    heading = ["Flows", "Error below 1.5 %", "1.5 to 3 %", "Above 3 %", "Error over measure"]
    heading += ["Worst without a warning, %", "Worst, %"]
    print(markdown("Flows that get the warning", heading, rows))


if __name__ == "__main__":
    warnings.simplefilter("ignore", adj.AdjshockWarning)
    main()
