"""Flows in time: ``python -m benchmarks.speed.in_time [closures] [costs] [particles]``.

SPARTA is not run here. Its times are those of the runs that made the bundled flows, on one core.
"""

import math
import sys
import time
import warnings
from functools import partial

import adjshock as adj
from adjshock.catalogue import NAMES
from adjshock.io.stored.bundled import FLOWS

from .processes import peak_megabytes, run
from .report import markdown, short
from .timing import interleaved

PAPER_STATE = (6.667, 300)  # to which the paper's power laws refer
SPARTA_SECONDS = dict.fromkeys(FLOWS, (130, 170)) | {"contact": (520,)}
NAVIER_STOKES = adj.load_closure("navier-stokes")


def flow_error(closure, target):
    """Return the flow error in %, marked with ~ if the grid has not converged; or what failed."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", adj.AdjshockWarning)
        try:
            history = adj.simulate(target.tube.replace(reference=PAPER_STATE), closure, target.t)
        except adj.SolveError as error:
            return "ill-posed" if isinstance(error, adj.IllPosedError) else "fails"
    mark = " ~" if history.settings["estimated_error"] > 1e-3 else ""
    return f"{100 * adj.profile_error(history, target):.2f}{mark}"


def closures():
    flows = [adj.argon_flow(name) for name in FLOWS]
    rows = [["SPARTA's noise", *(f"{100 * f.settings['noise_reached']:.2f}" for f in flows), ""]]
    for name in NAMES:
        if name == "tensor-air":  # it is only for bodies
            continue
        closure = adj.load_closure(name)
        verdicts = {adj.check_stability(closure, adj.Shock(m)).verdict for m in (2, 5, 9)}
        rows.append([f"`{name}`", *(flow_error(closure, f) for f in flows), ", ".join(verdicts)])
    return markdown("Flow error in %", ["Closure", *FLOWS, "At Mach 2, 5, 9"], rows)


def gradient_of(closure, cells):
    """Return a call for the loss alone, and one for the loss and its gradient."""
    objective = adj.Objective(adj.argon_flow("tube_p40"), closure, "all", cells=cells)
    return [partial(afresh, objective, f) for f in (objective.value, objective.value_and_gradient)]


def afresh(objective, method):
    """Evaluate at the start, with nothing kept from the last time."""
    objective.clear_warm_starts()
    return method(objective.theta0)


def times_of(calls, rounds=5):
    """Return the seconds that each of the named calls takes."""
    return interleaved({k: lambda _, call=call: [call] * 3 for k, call in calls.items()}, rounds)


def costs():
    flows = {name: adj.argon_flow(name) for name in FLOWS}
    calls = {k: partial(adj.simulate, f.tube, NAVIER_STOKES, f.t) for k, f in flows.items()}
    rows = [[f"Navier-Stokes, `{k}`, s", short(v)] for k, v in times_of(calls).items()]

    calls = {cells: partial(calls["tube_p40"], cells) for cells in (1000, 3200)}
    work = [cells * call().settings["steps"] for cells, call in calls.items()]
    small, large = times_of(calls, 3).values()
    rows.append(
        [f"Time for {work[1] / work[0]:.1f} times the cells times steps", short(large / small)]
    )

    network = adj.NeuralClosure(0, 28, 2)
    for name, closure, cells in (
        ("13 parameters", NAVIER_STOKES, 400),
        (f"{network.theta.size:,} parameters", network, 400),
        ("13 parameters, recomputed from checkpoints", NAVIER_STOKES, 1600),
    ):
        value, gradient = gradient_of(closure, cells)
        seconds = times_of({"value": value, "gradient": gradient}, 3)
        rows.append(
            [
                f"Loss and gradient over the loss, {name}",
                short(seconds["gradient"] / seconds["value"]),
            ]
        )
    cells, steps, megabytes = run("-m", "benchmarks.speed.in_time", "memory")[1].split()
    rows.append(
        [f"Peak MB for a gradient on {int(cells):,} cells and {int(steps):,} steps", int(megabytes)]
    )
    return markdown("Costs", ["What", "Measured"], rows)


def memory(cells=10_000):
    """Measure the peak memory of a gradient whose states alone would take over 800 MB."""
    target = adj.argon_flow("tube_p40")
    steps = adj.simulate(target.tube, NAVIER_STOKES, target.t, cells).settings["steps"]
    gradient_of(NAVIER_STOKES, cells)[1]()
    return f"{cells} {steps} {peak_megabytes():.0f}"


def particles():
    adj.simulate_dsmc(adj.argon_flow("expansion").tube, 1e-6, noise=0.05, replicas=4)  # compiles
    rows = []
    for name in FLOWS:
        target = adj.argon_flow(name)
        noise, start = target.settings["noise_reached"], time.process_time()
        history = adj.simulate_dsmc(target.tube, target.t, noise=noise, bins=target.x.size)
        seconds, reached = time.process_time() - start, history.settings["noise_reached"]
        fractions = " to ".join(f"{seconds / theirs:.2f}" for theirs in SPARTA_SECONDS[name][::-1])
        errors = (reached, noise, math.hypot(reached, noise), adj.profile_error(history, target))
        rows.append([f"`{name}`", f"{seconds:.0f}", fractions, *(f"{100 * e:.2f}" for e in errors)])
    heading = ["Flow", "CPU s", "Of SPARTA's", "Noise, %", "SPARTA's", "Both", "Flow error, %"]
    return markdown("Particles, at SPARTA's noise", heading, rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (closures, costs, particles, memory)}
    for name in sys.argv[1:] or list(parts)[:3]:
        print(parts[name](), flush=True)
