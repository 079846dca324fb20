"""The accuracy figures in docs/validation.md and the README's picture.

``python -m benchmarks.accuracy [FOLDER]``. It runs DSMC for a few minutes.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np

import adjshock as adj
from adjshock import plots
from adjshock.io.stored.bundled import ARGON_MACH_NUMBERS, UNSEEN
from adjshock.physics.compare import field_errors, mean_error

from .report import markdown

NEW = (2.5, 6.5, 15, 20)
NAMED = ("navier-stokes", "pp18", "km-m8", "neural-argon")


def timed(call):
    start = time.process_time()
    return call(), time.process_time() - start


def unseen_errors(closure):
    """Return the mean profile error, and the largest stress and heat-flux errors, in %."""
    errors = [field_errors(adj.solve(adj.Shock(m), closure), adj.argon_dsmc(m)) for m in UNSEEN]
    largest = (max(e[flux] for e in errors) for flux in ("tau", "q"))
    return [f"{100 * value:.2f}" for value in (np.mean([mean_error(e) for e in errors]), *largest)]


def training_table():
    targets = [adj.argon_dsmc(mach) for mach in (2, 5, 8)]
    published = (
        "navier-stokes",
        "pp18",
        "km-m5",
        "km-m8",
        "km-m258-111",
        "km-m258-311",
        "km-m258-721",
    )
    rows = [[name, *unseen_errors(adj.load_closure(name)), "", ""] for name in published]
    starts = {"power law": adj.PowerLaw()} | {
        f"network, seed {s}": adj.NeuralClosure(s) for s in range(5)
    }
    adj.calibrate(adj.Objective(targets, adj.PowerLaw()), iterations=1)  # loads the kernels
    for name, start in starts.items():
        fit, seconds = timed(lambda start=start: adj.calibrate(adj.Objective(targets, start)))
        rows.append([name, *unseen_errors(fit.closure), fit.evaluations, f"{seconds:.1f}"])
    heading = ["Closure", "Profile", "Stress", "Heat flux", "Evaluations", "CPU s"]
    return markdown("Errors in % at Mach 3, 4, 6, 7, 9, 10, trained on 2, 5, 8", heading, rows)


def mach_table():
    targets = [adj.argon_dsmc(mach) for mach in ARGON_MACH_NUMBERS]
    targets += [adj.run_dsmc(adj.Shock(mach), seed=1, noise=0.001) for mach in NEW]
    rows = []
    for target in sorted(targets, key=lambda t: t.shock.mach):
        shock, cells = target.shock, []
        for name in NAMED:
            try:
                model = adj.solve(shock, adj.load_closure(name))
                cells.append(f"{100 * adj.profile_error(model, target):.2f}")
            except adj.NoSmoothShockError:
                cells.append("folds")
        inside = np.abs(target.x + 0.005) < 0.015
        noise = [
            np.sqrt(np.mean(target.errors[f][inside] ** 2)) / abs(shock.jump(f))
            for f in ("rho", "u", "T")
        ]
        rows.append([f"{shock.mach:g}", *cells, f"{100 * np.mean(noise):.2f}"])
    return markdown("Profile error in %", ["Mach", *NAMED, "DSMC's noise"], rows)


def draw_mach_9(figure, _):
    target = adj.argon_dsmc(9)
    cost = timed(lambda: adj.run_dsmc(target.shock, noise=target.settings["noise"]))[1]
    curves = {f"DSMC: {cost:.0f} s of CPU": (target, plots.DATA_STYLE)}
    for label, name, style in (
        ("Navier-Stokes", "navier-stokes", {"color": plots.GREY, "ls": "-."}),
        ("Paper's best (M8)", "km-m8", {"color": plots.ORANGE, "ls": "--"}),
        ("neural-argon", "neural-argon", {"color": plots.BLUE}),
    ):
        closure = adj.load_closure(name)
        runs = [timed(lambda c=closure: adj.solve(target.shock, c)) for _ in range(9)]
        profile, seconds = runs[0][0], np.median([seconds for _, seconds in runs])
        error = 100 * adj.profile_error(profile, target)
        curves[f"{label}: {1e3 * seconds:.0f} ms, error {error:.1f} %"] = (profile, style)
    row = plots.panels(figure, 1, 3, width=3, height=2.7)[0]
    plots.draw_fields(row, ("rho", "T", "q"), curves)
    row[0].text(0.05, 0.9, "Argon, Mach 9\n(not trained on)", transform=row[0].transAxes, va="top")
    plots.legend(figure, 2)


if __name__ == "__main__":
    warnings.simplefilter("ignore", adj.AdjshockWarning)  # Mach 15 and 20 are beyond the training
    print(training_table(), mach_table(), sep="\n")
    out = Path(sys.argv[1] if sys.argv[1:] else "results/benchmarks")
    plots.save_figure(draw_mach_9, None, [out / "mach9.png"], overwrite=True)
