"""The speed of flows over bodies: ``python -m benchmarks.speed.bodies [PART ...]``.

The parts are solves, jax and growth. With ``--sparta PATH/TO/spa_serial`` it races SPARTA instead.
"""

import argparse
import multiprocessing
import os
import tempfile
import warnings
from dataclasses import replace
from functools import partial
from unittest.mock import patch

import numpy as np

import adjshock as adj
from adjshock.body.errors import surface_errors
from adjshock.body.march import march
from adjshock.body.sizing import sized_solution
from adjshock.body.solution import BodySolution, Outputs
from adjshock.equations2d.models import model_for
from adjshock.io import sparta_input

from ..validation.published import lofthouse_case
from .processes import peak_megabytes, run_sparta
from .report import markdown, short
from .timing import agreement, cpu_timed, interleaved, repeated
from .variants import JAX, OURS, installed

NAMES = ("navier-stokes", "tensor-argon")
TENSOR, FLOW = adj.load_closure(NAMES[1]), adj.argon_body("cylinder_M10_Kn0.05")[0].flow
RACES = ("cylinder_M5_Kn0.1", "cylinder_M10_Kn0.05", "plate_M10_Kn0.02")
# SPARTA's settings from the cheapest on: its particles, its time step and the duration of its
# transient, each as a multiple of those of `write_sparta`.
SETTINGS = ((0.25, 2, 0.6), (0.5, 1.5, 0.6), (1, 1, 1))


def cpu_seconds(call, repeats=1):
    return float(np.median([cpu_timed(call)[1] for _ in range(repeats)]))


def _measured_solve(name, flow, cells):
    closure = adj.load_closure(name)
    adj.solve_body(FLOW, closure, (6, 20))  # loads the kernels
    seconds = cpu_seconds(partial(adj.solve_body, flow, closure, cells), 1 + 2 * (flow == FLOW))
    return seconds, peak_megabytes()


def measured_solve(name, flow, cells=None):
    """Return the CPU seconds of a cold solve, and the peak memory in MB of a process for it."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_measured_solve, (name, flow, cells))


def solves():
    flows = FLOW, lofthouse_case(10, 0.002)[0], lofthouse_case(25, 0.002)[0]
    rows = [
        [flow.summary, *("; ".join(map(short, measured_solve(name, flow))) for name in NAMES)]
        for flow in flows
    ]
    return markdown("A cold default solve: CPU s; MB", ["Flow", *NAMES], rows)


def growth():
    rows = [
        [f"{a} by {b}", *("; ".join(map(short, measured_solve(n, FLOW, (a, b)))) for n in NAMES)]
        for a, b in ((15, 42), (27, 75), (48, 132))
    ]
    return markdown("A cold solve on given cells: CPU s; MB", ["Cells", *NAMES], rows)


def training_step(system, start, theta):
    """Return the mean heating's gradient, by Newton's method from the solution ``start``."""
    model = model_for(TENSOR.with_theta(theta), FLOW.gas)
    root = march(system, model, start.root.state, np.inf, 1e-9, 1.0, start.exact_factors)
    solution = BodySolution(system, model, root)
    mean_heating = solution.loads.along_wall("heat_flux", system.grid.centres).mean(axis=0)
    return solution.gradient(Outputs(mean_heating, np.zeros(root.state.size)))


def jax():
    if JAX not in installed():
        return f"Skipped, as not installed: {JAX}."
    from .jax_body import JaxBodySystem

    model, rows = model_for(TENSOR, FLOW.gas), []
    theta = TENSOR.theta + np.random.default_rng(0).normal(0, 1e-3, TENSOR.theta.size)
    for cells in ((15, 42), (48, 132)):
        start = sized_solution(FLOW, model, cells, 0.01, lambda text: None)[0]
        systems = {OURS: start.system, JAX: JaxBodySystem(FLOW, start.system.grid, TENSOR.width)}
        steps = {name: partial(training_step, each, start, theta) for name, each in systems.items()}
        agreement({name: step() for name, step in steps.items()})
        jacobians = {k: partial(v.linearise, model, start.root.state) for k, v in systems.items()}
        row = [f"{cells[0]} by {cells[1]}"]
        for calls, rounds in ((jacobians, 9), (steps, 5 if cells[0] < 20 else 1)):
            times = interleaved({name: repeated(call) for name, call in calls.items()}, rounds)
            row.append(f"{short(1e3 * times[OURS])}; {short(times[JAX] / times[OURS])}")
        rows.append(row)
    headings = ["Cells", "Residual and Jacobian", "Training step"]
    return markdown("Our time, ms; JAX's over ours", headings, rows)


def sparta_run(binary, target, particles, step, transient):
    """Return SPARTA's CPU seconds, and the error of its heating against the converged run."""
    usual = sparta_input.planned_run

    def cheaper(*arguments):
        plan = usual(*arguments)
        return replace(
            plan,
            particle_density=particles * plan.particle_density,
            time_step=step * plan.time_step,
            stage_steps=20 * round(plan.stage_steps * transient / step / 20),
            block_steps=20 * round(plan.block_steps / step / 20),
        )

    with tempfile.TemporaryDirectory() as folder:
        with patch.object(sparta_input, "planned_run", cheaper):
            adj.write_sparta(target.flow, folder, noise=0.02 * particles**0.5)
        seconds, surface = run_sparta(binary, folder), adj.read_sparta(folder)[0]
    heating = np.interp(target.s, surface.s, surface.heat_flux) - target.heat_flux
    return seconds, np.sqrt(np.mean(heating**2)) / target.heat_flux.max()


def race(binary, names):
    """Raise SPARTA's settings until its heating is within 1 %, and compare the times."""
    for name in names:
        target = adj.argon_body(name)[0]
        solve = partial(adj.solve_body, target.flow, TENSOR)
        error, ours = surface_errors(solve().surface, target)["heat_flux"], cpu_seconds(solve, 3)
        print(f"{name}: {ours:.2f} CPU s, heating off by {error:.2%}")
        for settings in SETTINGS:
            seconds, error = sparta_run(binary, target, *settings)
            print(
                f"  SPARTA {settings}: {seconds / ours:.0f} times, off by {error:.2%}", flush=True
            )
            if error <= 0.01:
                break


if __name__ == "__main__":
    os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"
    os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])  # each side gets one core
    warnings.simplefilter("ignore", adj.AdjshockWarning)
    parts = {part.__name__: part for part in (solves, jax, growth)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="the parts, or the flows to race on")
    parser.add_argument("--sparta", type=os.path.abspath, help="SPARTA's executable")
    options = parser.parse_args()
    if options.sparta:
        race(options.sparta, options.names or RACES)
    else:
        for name in options.names or parts:
            print(parts[name](), flush=True)
