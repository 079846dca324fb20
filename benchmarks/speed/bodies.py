"""The speed of flows over bodies: ``python -m benchmarks.speed.bodies [PART ...]``.

The parts are solves, growth, compiling and jax. `sparta_race.py` has the races against SPARTA.
"""

import argparse
import multiprocessing
import os
import tempfile
import warnings
from functools import partial
from unittest.mock import patch

import numpy as np

import adjshock as adj
from adjshock.body import solve
from adjshock.body.march import march
from adjshock.body.models import body_model
from adjshock.body.sizing import sized_solution
from adjshock.body.solution import EXACT, BodySolution, Outputs
from adjshock.targets.body_misfit import SLACK, TOLERANCE

from ..training.random_bodies import stored
from ..validation.published import lofthouse_case
from .processes import peak_megabytes, run
from .report import markdown, short
from .timing import AGREEMENT, agreement, cpu_timed
from .variants import JAX, OURS, installed

ARGON_CYLINDER = adj.argon_body("cylinder_M10_Kn0.05")[0].flow
AT_80_KM, AT_70_KM = (adj.Freestream.at_altitude(height, 7500) for height in (80e3, 70e3))
AIR_CYLINDER = adj.ExternalFlow(adj.Body.cylinder(0.04), AT_80_KM, adj.Wall(1000))
CAPSULE = adj.ExternalFlow(adj.Body.capsule(0.22, 60, 0.4, 0.02), AT_70_KM, adj.Wall(1000))
CYLINDERS = {"argon": ARGON_CYLINDER, "air": AIR_CYLINDER}
CELLS = (15, 42), (48, 132)


def _measured_solve(flow, cells):
    warnings.simplefilter("ignore", adj.AdjshockWarning)
    small = AIR_CYLINDER if flow.gas.mixture else ARGON_CYLINDER
    adj.solve_body(small, cells=(6, 20))  # loads the kernels
    error_bar, of_error_bar = solve.from_training, []

    def timed_error_bar(solution):
        result, seconds = cpu_timed(error_bar, solution)
        of_error_bar.append(seconds)
        return result

    with patch.object(solve, "from_training", timed_error_bar):
        seconds = cpu_timed(adj.solve_body, flow, None, cells)[1]
    return seconds, peak_megabytes(), 100 * sum(of_error_bar) / (seconds - sum(of_error_bar))


def measured_solve(flow, cells=None):
    """Return a cold solve's CPU seconds, the peak MB, and the % that the error bar adds."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_measured_solve, (flow, cells))


def solves():
    sphere = stored("air_reference_react_sphere_Kn0.025")[0][0].flow
    flows = ARGON_CYLINDER, lofthouse_case(25, 0.002)[0], sphere, CAPSULE
    rows = []
    for flow in flows:
        rows.append([f"{flow.summary}, {flow.gas.name}", *map(short, measured_solve(flow))])
    return markdown("A cold default solve", ["Flow", "CPU s", "MB", "The error bar adds, %"], rows)


def growth():
    rows = []
    for name, flow in CYLINDERS.items():
        few, many = (measured_solve(flow, cells) for cells in CELLS)
        rows.append([name, *map(short, (few[0], many[0], many[0] / few[0], many[1]))])
    headings = ["Gas", "CPU s on 15 by 42 cells", "On 48 by 132", "Ratio", "MB"]
    return markdown("Ten times the cells", headings, rows)


def compiling():
    """Time a process that solves on few cells, with an empty compiler cache and then a full one."""
    rows = []
    for name in CYLINDERS:
        program = f"""import time, adjshock as adj
stream = adj.Freestream(10, adj.{name.upper()})
adj.solve_body(adj.ExternalFlow(adj.Body.sphere(0.01), stream, adj.Wall(1000)), cells=(6, 20))
print(time.process_time())"""
        with tempfile.TemporaryDirectory() as cache:
            first, later = (float(run("-c", program, cache=cache)[1]) for _ in range(2))
        rows.append([name, short(first - later), short(later)])
    return markdown("The first solve", ["Gas", "Compiling, CPU s", "A later process"], rows)


def training_step(system, start, theta):
    """Return the mean heating's gradient, by Newton's method from the solution ``start``."""
    model = body_model(start.model.closure.with_theta(theta), system.flow)
    root = march(
        system, model, start.root.state, np.inf, TOLERANCE, 1.0, start.exact_factors, slack=SLACK
    )
    solution = BodySolution(system, model, root)
    mean_heating = solution.loads.along_wall("heat_flux", system.grid.centres).mean(axis=0)
    if system is start.system:
        return solution.gradient(Outputs(mean_heating, np.zeros(root.state.size)))
    adjoint = solution.adjoints(mean_heating[None], EXACT)
    return system.parameter_gradient(solution, adjoint, mean_heating)


def in_turns(calls, rounds):
    """Return our median time in ms, and the median of JAX's over ours."""
    times = np.array([[cpu_timed(calls[k])[1] for k in (OURS, JAX)] for _ in range(rounds)])
    return short(1e3 * np.median(times[:, 0])), short(np.median(times[:, 1] / times[:, 0]))


def jax(gases=CYLINDERS):
    if JAX not in installed():
        return f"Skipped, as not installed: {JAX}."
    from .jax_air import AirTerms
    from .jax_body import JaxBodySystem, MonatomicTerms

    rows = []
    for gas in gases:
        closure, flow = adj.load_closure(f"tensor-{gas}"), CYLINDERS[gas]
        theta = closure.theta + np.random.default_rng(0).normal(0, 1e-3, closure.theta.size)
        model = body_model(closure.with_theta(theta), flow)
        start = sized_solution(flow, body_model(closure, flow), CELLS[0]).fine
        terms = AirTerms(model) if gas == "air" else MonatomicTerms(model)
        systems = {OURS: start.system, JAX: JaxBodySystem(start.system, model, terms)}
        jacobians = {k: partial(v.linearise, model, start.root.state) for k, v in systems.items()}
        ours, theirs = jacobians[OURS](), jacobians[JAX]()
        for mine, other in zip(ours[:2], theirs[:2], strict=True):
            if not (error := np.abs(other - mine).max() / np.abs(mine).max()) <= AGREEMENT:
                raise SystemExit(f"in {gas}, the residuals or the Jacobians differ by {error:g}")
        rows.append([f"Residual and Jacobian, {gas}", *in_turns(jacobians, 15)])
        if gas == "argon":
            steps = {k: partial(training_step, v, start, theta) for k, v in systems.items()}
            agreement({name: step() for name, step in steps.items()})
            rows.append([f"Training step, {gas}", *in_turns(steps, 3)])
    return markdown("On 15 by 42 cells", ["What", "Our time, ms", "JAX's over ours"], rows)


if __name__ == "__main__":
    os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"
    os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])  # each side gets one core
    warnings.simplefilter("ignore", adj.AdjshockWarning)
    parts = {part.__name__: part for part in (solves, growth, compiling, jax)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=parts)
    for name in parser.parse_args().parts:
        print(parts[name](), flush=True)
