"""Timings within one process. The variants take turns, so that a drift in speed affects all."""

import time
from functools import partial
from itertools import cycle
from timeit import timeit

import numpy as np
from scipy.sparse.linalg import splu

import adjshock as adj
from adjshock.shock.local import RoeSystem

from .marching import JaxInTime
from .problem import Problem
from .variants import BAND, DIFFERENCES, JAX, OURS, TORCH, VARIANTS, WHOLE, disagreement, make

AGREEMENT = 1e-8  # the largest relative difference allowed between two variants' gradients
BUDGET = 0.04  # seconds for one variant in one round
NETWORKS = ((14, 1), (28, 2), (96, 2), (312, 2))  # (width, depth): 99 to 100,000 parameters


def cpu_timed(function, *arguments):
    """Return a function's result, and the CPU seconds that it took."""
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def seconds_each(calls):
    """Return the mean time of as many of the calls as fit the budget. The first is not timed."""
    calls = iter(calls)
    next(calls)()
    start, count = time.perf_counter(), 0
    for count, call in enumerate(calls, 1):
        call()
        if time.perf_counter() - start > BUDGET and count > 1:
            break
    return (time.perf_counter() - start) / count


def interleaved(tasks, rounds):
    """Return each task's typical time. ``tasks[name](round)`` gives the calls of that round.

    A machine's speed drifts, so times are compared within a round: each is the median of its
    ratio to the first task, times that task's median.
    """
    times = np.array([[seconds_each(task(r)) for task in tasks.values()] for r in range(rounds)])
    typical = np.median(times / times[:, :1], axis=0) * np.median(times[:, 0])
    return dict(zip(tasks, typical.tolist(), strict=True))


def repeated(call):
    """Return a task for `interleaved` that makes the same call again and again."""
    return lambda _: [call] * 2000


def training_path(problem, steps, rate):
    """Return the parameters that RMSprop really visits, so that warm starts are realistic."""
    objective, path = problem.objective(), []
    evaluate = objective.value_and_gradient

    def recording(theta):
        path.append(theta.copy())
        return evaluate(theta)

    objective.value_and_gradient = recording
    adj.calibrate(
        objective, "rmsprop", iterations=steps, learning_rate=rate, patience=None, progress=False
    )
    return path


def agreement(gradients):
    """Return each gradient's difference from ours, or end the run if one is too large."""
    errors = {name: disagreement(each, gradients[OURS]) for name, each in gradients.items()}
    if not all(error <= AGREEMENT for error in errors.values()):
        raise SystemExit(f"gradients disagree beyond {AGREEMENT:g}: {errors}")
    return errors


def time_steps(variants, path, rounds):
    """Check every gradient against ours, then time steps from evenly spaced places on the path."""
    errors = agreement({name: v.step(path[1])[1] for name, v in variants.items()})

    def steps(variant, round_):
        first = len(path) * round_ // rounds
        return [partial(variant.step, theta) for theta in path[first : first + 60]]

    return errors, interleaved({name: partial(steps, v) for name, v in variants.items()}, rounds)


def against_cells(names, sizes, rounds):
    """Time the Jacobian, a cold solve and a training step on each grid."""
    path, results = training_path(Problem(), 1200, 8e-3), {}
    for cells in sizes:
        problem = Problem(cells)
        variants = {n: make(n, problem) for n in names if cells <= VARIANTS[n][2]}
        repeats = rounds if cells == 256 else 3
        errors, step = time_steps(variants, path, repeats)
        results[cells] = {"gradient_error": errors, "step": step}
        for what in ("jacobian", "cold_solve"):
            tasks = {n: repeated(getattr(v, what)) for n, v in variants.items() if getattr(v, what)}
            results[cells][what] = interleaved(tasks, repeats)
    return results


def own_costs(rounds):
    """Time adjshock's step on several grids, beside one `splu` with SciPy's default settings.

    Here each step changes each parameter at random, by about 1e-3.
    """
    problem = Problem()
    moves = np.random.default_rng(0).normal(0, 1e-3, (60 * rounds, problem.theta0.size))
    path, system = problem.theta0 + np.cumsum(moves, axis=0), RoeSystem(problem.shock, problem.grid)
    matrix = system.linear.transpose(
        make(OURS, problem).cold_solve().linearisation.entries
    ).T.tocsc()
    tasks = {"default splu": repeated(partial(splu, matrix))}
    for name in (OURS, OURS + BAND):
        for cells in (256, 2560, 6554, 25_600, 65_536):
            step = make(name, Problem(cells)).step
            tasks[f"{name} {cells}"] = lambda r, step=step, cells=cells: [
                partial(step, theta) for theta in path[60 * r :][: 60 if cells < 5000 else 5]
            ]
    return interleaved(tasks, rounds)


def cold_solves(rounds):
    """Time `solve` at Mach 9, on the grid that it chooses."""
    closures = {name: adj.load_closure(name) for name in ("km-m8", "neural-argon", "moment-argon")}
    calls = {name: partial(adj.solve, adj.Shock(9), each) for name, each in closures.items()}
    return interleaved({name: repeated(call) for name, call in calls.items()}, rounds)


def against_parameters(names, rounds):
    """Time a training step of networks. Finite differences are scaled up from 8 parameters."""
    results = {}
    for width, depth in NETWORKS:
        closure = adj.NeuralClosure(0, width, depth)
        noise = np.random.default_rng(0).normal(0, 0.1 / width, closure.theta.size)
        problem = Problem(closure=closure.with_theta(closure.theta + noise))
        kinds = (OURS, JAX, TORCH) if depth == 1 else (OURS, JAX)
        variants = {
            n: make(n, problem) for n in names if n.removesuffix(BAND) in kinds or n == WHOLE
        }
        variants[DIFFERENCES] = make(DIFFERENCES, problem, most=8)
        path = training_path(problem, 120, 2e-3 / width)
        errors, step = time_steps(variants, path, rounds if depth == 1 else 5)
        step[DIFFERENCES] *= (2 * closure.theta.size + 1) / 17
        results[closure.theta.size] = {"gradient_error": errors, "step": step}
    return results


def in_time(names, rounds):
    """Time the loss and the gradient of a flow on 256 cells."""
    results = {}
    for name in ("navier-stokes", "moment-argon"):
        closure = adj.load_closure(name)
        objective = adj.Objective(adj.argon_flow("tube_p40"), closure, "all", cells=256)
        # Two sets of parameters alternate, since the objective would reuse its last result.
        thetas = cycle((objective.theta0, objective.theta0 * (1 + 1e-14)))
        calls = {OURS: lambda o=objective, thetas=thetas: o.value_and_gradient(next(thetas))}
        results[name] = {}
        calls[OURS]()  # compiles the kernels
        if WHOLE in names:
            calls[WHOLE] = partial(JaxInTime(objective).step, objective.theta0)
            results[name]["first"] = timeit(calls[WHOLE], number=1)
        results[name] |= {
            "gradient_error": agreement({n: call()[1] for n, call in calls.items()}),
            "step": interleaved({n: repeated(call) for n, call in calls.items()}, rounds),
        }
    return results


def optimisers():
    """Time Gauss-Newton to the best loss that RMSprop reaches in the paper's 2,400 steps."""
    targets = [adj.argon_dsmc(mach) for mach in (2, 5, 8)]

    def timed(method, **options):
        start = time.perf_counter()
        fit = adj.calibrate(
            adj.Objective(targets, adj.PowerLaw()), method, progress=False, **options
        )
        return {
            "seconds": time.perf_counter() - start,
            "loss": fit.loss,
            "evaluations": fit.evaluations,
        }, fit

    timed("gauss-newton")
    whole, fit = timed("gauss-newton")
    rmsprop, slow = timed("rmsprop", iterations=2400, patience=None)
    goal = max(fit.loss, slow.loss)  # a loss that both reach
    return {
        "Gauss-Newton, to the end": whole,
        "RMSprop, 2,400 steps": rmsprop,
        "Gauss-Newton, to equal loss": timed(
            "gauss-newton", iterations=int(np.argmax(fit.losses <= goal * (1 + 1e-9)))
        )[0],
        "RMSprop, to equal loss": timed(
            "rmsprop", iterations=int(np.argmax(slow.losses <= goal * (1 + 1e-9))), patience=None
        )[0],
    }
