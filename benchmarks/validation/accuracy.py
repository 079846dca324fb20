"""The tables and pictures of docs/validation.md and docs/closures.md.

``python -m benchmarks.validation.accuracy [PART ...]`` writes pictures to results/benchmarks. The
parts are training, shocks, gases, flows, costs and pictures. Each takes a few minutes at most.
"""

import sys
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import adjshock as adj
from adjshock.catalogue import NAMES
from adjshock.io.stored.bundled import ARGON_MACH_NUMBERS, FLOWS, UNSEEN, flow_names
from adjshock.plots import canvas
from adjshock.plots.histories import draw_times
from adjshock.plots.profiles import draw_fields
from adjshock.shock.errors import field_errors, mean_error

from ..speed.in_time import PAPER_STATE, times_of
from ..speed.report import markdown
from ..speed.timing import cpu_timed

NEW = (2.5, 6.5, 15, 20)  # Mach numbers whose DSMC is run here, and not bundled
SHOWN = ("navier-stokes", "pp18", "km-m8", "neural-argon", "moment-argon")
MOMENTS = adj.load_closure("moment-argon")
OUT = Path("results/benchmarks")
OHWADA = Path(__file__).parents[2] / "tests/references/data/ohwada_hard_spheres_M2.csv"


def percent(value):
    return value if isinstance(value, str) else f"{100 * value:.2f}"


def unseen_errors(closure):
    """Return the mean profile error, and the largest stress and heat-flux errors, in %."""
    errors = [field_errors(adj.solve(adj.Shock(m), closure), adj.argon_dsmc(m)) for m in UNSEEN]
    largest = (max(e[flux] for e in errors) for flux in ("tau", "q"))
    return [*map(percent, (np.mean([mean_error(e) for e in errors]), *largest))]


def training():
    targets = [adj.argon_dsmc(mach) for mach in (2, 5, 8)]
    for_argon = [name for name in NAMES if name != "tensor-air"]
    rows = [[name, *unseen_errors(adj.load_closure(name)), "", ""] for name in for_argon]
    starts = {"power law": adj.PowerLaw()} | {
        f"{kind.__name__}({seed})": kind(seed)
        for kind in (adj.NeuralClosure, adj.MomentClosure)
        for seed in range(5)
    }
    for name, start in starts.items():
        adj.calibrate(adj.Objective(targets[0], start), iterations=1)  # loads the kernels
        fit, seconds = cpu_timed(lambda s: adj.calibrate(adj.Objective(targets, s)), start)
        rows.append([name, *unseen_errors(fit.closure), fit.evaluations, f"{seconds:.1f}"])
    heading = ["Closure", "Profile", "Stress", "Heat flux", "Evaluations", "CPU s"]
    return markdown("Errors in % at Mach 3, 4, 6, 7, 9, 10", heading, rows)


def shock_errors(target):
    """Return each closure's profile error, and the target's own noise."""
    shock, cells = target.shock, []
    for name in SHOWN:
        try:
            cells.append(adj.profile_error(adj.solve(shock, adj.load_closure(name)), target))
        except adj.NoSmoothShockError:
            cells.append("folds")
    inside = np.abs(target.x / shock.mean_free_path + 4.5) < 13.7
    noise = [
        np.sqrt(np.mean(errors[inside] ** 2)) / abs(shock.jump(name))
        for name, errors in target.errors.items()
        if name in ("rho", "u", "T")
    ]
    return [*map(percent, cells), percent(np.mean(noise)) if noise else ""]


def shocks():
    targets = [adj.argon_dsmc(mach) for mach in ARGON_MACH_NUMBERS]
    targets += [adj.run_dsmc(adj.Shock(mach), seed=1, noise=0.001) for mach in NEW]
    rows = [
        [f"{t.shock.mach:g}", *shock_errors(t)] for t in sorted(targets, key=lambda t: t.shock.mach)
    ]
    return markdown("Profile error in %", ["Mach", *SHOWN, "DSMC's noise"], rows)


def gases():
    hard, soft = (replace(adj.ARGON, viscosity_exponent=omega) for omega in (0.5, 0.81))
    options = {"units": {"x": f"{np.pi**0.5 / 2} mfp"}, "normalised": "upstream"}
    targets = {"Ohwada, 0.5, Mach 2": adj.read_profile(OHWADA, adj.Shock(2, hard), **options)}
    for gas, mach in ((hard, 8), (soft, 2), (soft, 8)):
        name = f"DSMC, {gas.viscosity_exponent}, Mach {mach}"
        targets[name] = adj.run_dsmc(adj.Shock(mach, gas), noise=0.002)
    rows = [[name, *shock_errors(target)] for name, target in targets.items()]
    return markdown(
        "Profile error in %, other viscosity exponents", ["Target", *SHOWN, "Noise"], rows
    )


def simulated(closure, target, **options):
    return adj.simulate(target.tube.replace(reference=PAPER_STATE), closure, target.t, **options)


def flow_error(name, target):
    try:
        return adj.profile_error(simulated(adj.load_closure(name), target), target)
    except adj.SolveError as error:
        return "ill-posed" if isinstance(error, adj.IllPosedError) else "fails"


def flows():
    tests = [*map(adj.argon_flow, flow_names("test"))]
    errors = {name: [flow_error(name, flow) for flow in tests] for name in SHOWN}
    errors["DSMC's noise"] = [flow.settings["noise_reached"] for flow in tests]
    rows = [[flow.label, *(percent(e[i]) for e in errors.values())] for i, flow in enumerate(tests)]
    means = ([e for e in column if not isinstance(e, str)] for column in errors.values())
    rows.append(["Mean, where it runs", *(percent(np.mean(e)) if e else "" for e in means)])
    for group in ("validation", "training"):
        group_errors = {n: flow_error("moment-argon", adj.argon_flow(n)) for n in flow_names(group)}
        worst = max(group_errors, key=group_errors.get)
        mean = percent(np.mean(list(group_errors.values())))
        summary = f"{mean}; worst {worst}, {percent(group_errors[worst])}"
        rows.append([group, *[""] * 4, summary, ""])
    return markdown("Flow error in %", ["Flow", *errors], rows)


def costs():
    """Time `moment-argon` against particles, whose time goes as one over the noise squared."""
    rows = []
    for name in FLOWS:
        flow = adj.argon_flow(name)
        particles = partial(adj.simulate_dsmc, flow.tube, flow.t, replicas=8, threads=1)
        calls = {
            a: partial(adj.simulate, flow.tube, MOMENTS, flow.t, accuracy=a) for a in (1e-3, 3e-3)
        }
        history, dsmc_seconds = cpu_timed(partial(particles, noise=0.003))
        dsmc_seconds *= (history.settings["noise_reached"] / 0.003) ** 2
        ours = times_of(calls, 3).values()
        rows.append(
            [
                name,
                f"{dsmc_seconds:.0f}",
                *(f"{t:.2f} s, {dsmc_seconds / t:.0f} times less" for t in ours),
            ]
        )
    return markdown("CPU time", ["Flow", "DSMC at 0.3 %, s", "Accuracy 0.1 %", "0.3 %"], rows)


STYLES = {
    "navier-stokes": {"color": canvas.GREY, "ls": "-."},
    "km-m8": {"color": canvas.ORANGE, "ls": "--"},
    "moment-argon": {"color": canvas.BLUE},
}


def draw_flow(row, fields, target):
    curves = {"DSMC": (target, canvas.DATA_STYLE)}
    for name in ("navier-stokes", "moment-argon"):
        curves[name] = simulated(adj.load_closure(name), target), STYLES[name]
    draw_times(row, fields, curves)


def draw_headline(figure, _):
    above, below = canvas.panels(figure, 2, 3, width=3.1, height=2.4)
    target = adj.argon_dsmc(9)
    curves = {
        name: (adj.solve(target.shock, adj.load_closure(name)), s) for name, s in STYLES.items()
    }
    draw_fields(above, ("rho", "T", "q"), {"DSMC": (target, canvas.DATA_STYLE)} | curves)
    above[0].set_title("Steady shock at Mach 9", loc="left")
    draw_flow(below, ("rho", "u", "T"), adj.argon_flow("expansion"))
    below[0].set_title("Expansion from a wall, at three times", loc="left")
    canvas.legend(figure)


def draw_worst(figure, name):
    row = canvas.panels(figure, 1, 3, width=3.1, height=2.6)[0]
    draw_flow(row, ("rho", "u", "T"), adj.argon_flow(name))
    row[0].set_title(name, loc="left")
    canvas.legend(figure)


def pictures():
    names = [name for group in ("validation", "test") for name in flow_names(group)]
    worst = max(names, key=lambda name: flow_error("moment-argon", adj.argon_flow(name)))
    canvas.save_figure(draw_headline, None, [OUT / "headline.png"], overwrite=True)
    canvas.save_figure(draw_worst, worst, [OUT / "worst.png"], overwrite=True)
    return f"wrote headline.png and worst.png ({worst}) in {OUT}"


if __name__ == "__main__":
    warnings.simplefilter("ignore", adj.AdjshockWarning)  # some flows are beyond any training
    parts = {part.__name__: part for part in (training, shocks, gases, flows, costs, pictures)}
    for name in sys.argv[1:] or parts:
        print(parts[name](), flush=True)
