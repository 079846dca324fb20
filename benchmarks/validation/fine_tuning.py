"""What fine-tuning forgets: ``python -m benchmarks.validation.fine_tuning [NAME ...]``.

Each name is one target: a bundled body, for tensor-argon, or a flow in time or a shock's Mach
number, for moment-argon.
"""

import argparse
import warnings

import numpy as np

import adjshock as adj
from adjshock.io.stored.bundled import BODIES, CHANNELS, FLOWS, UNSEEN

from ..speed.report import markdown

STEPS = 5
USUAL = ("cylinder_M10_Kn0.05", "plate_M10_Kn0.02", "expansion", "1.55")


def shock_errors(closure):
    """Return the profile errors of the test shocks, as the table gives them."""
    errors = [
        adj.profile_error(adj.solve(adj.Shock(m), closure), adj.argon_dsmc(m)) for m in UNSEEN
    ]
    return [f"{100 * np.mean(errors):.2f}", f"{100 * max(errors):.2f}"]


def failures(closure):
    """Return the names of the bundled flows that a closure does not solve."""
    flows = {name: adj.argon_flow(name) for name in FLOWS}
    solves = {name: (adj.simulate, flow.tube, closure, flow.t) for name, flow in flows.items()}
    if isinstance(closure, adj.TensorMomentClosure):
        solves |= {n: (adj.solve_channel, adj.argon_channel(n).channel, closure) for n in CHANNELS}
        solves |= {n: (adj.solve_body, adj.argon_body(n)[0].flow, closure) for n in BODIES}
    failed = []
    for name, (solve, *arguments) in solves.items():
        try:
            solve(*arguments)
        except adj.SolveError:
            failed.append(name)
    return f"{len(failed)} of {len(solves)} {' '.join(failed)}"


def tuned(name):
    """Return the starting closure's name, and its fit to one target with the default options."""
    if name in BODIES:
        start, targets = "tensor-argon", adj.argon_body(name)
    else:
        start = "moment-argon"
        targets = adj.argon_flow(name) if name in FLOWS else adj.argon_dsmc(float(name))
    return start, adj.calibrate(adj.Objective(targets, adj.load_closure(start)), iterations=STEPS)


def main(names):
    rows = [
        [n, "", "", *shock_errors(adj.load_closure(n)), ""]
        for n in ("tensor-argon", "moment-argon")
    ]
    for name in names:
        start, fit = tuned(name)
        change = f"{fit.loss / fit.losses[0]:.2f}"
        rows.append([start, name, change, *shock_errors(fit.closure), failures(fit.closure)])
    headings = ["Closure", "Tuned on", "Loss over the first", "Shocks, mean %", "Worst %", "Fail"]
    print(markdown(f"After {STEPS} steps", headings, rows))


if __name__ == "__main__":
    warnings.simplefilter("ignore", adj.AdjshockWarning)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=USUAL)
    main(parser.parse_args().names)
