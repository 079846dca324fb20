"""Interleaved timing in this process."""

import time
from functools import partial

import numpy as np
from scipy.sparse.linalg import splu

import adjshock as adj
from adjshock.steady.local import RoeSystem

from .problem import Problem
from .variants import BANDED, DIFFERENCES, JAX, OURS, VARIANTS, disagreement, make

AGREEMENT = 1e-8
BUDGET = 0.04  # seconds for one variant in one round
NETWORKS = ((14, 1), (28, 2), (96, 2), (312, 2))  # about 100 to 100,000 parameters


def seconds_each(calls):
    """Return the mean time of as many of the calls as fit the budget, after one untimed."""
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
    return lambda _: [call] * 2000


def training_path(problem, steps, rate):
    """Return the parameters that RMSprop really visits, so that warm starts are realistic."""
    objective, path = problem.objective(), []
    evaluate = objective.value_and_gradient
    objective.value_and_gradient = lambda theta: path.append(theta.copy()) or evaluate(theta)
    adj.calibrate(
        objective, "rmsprop", iterations=steps, learning_rate=rate, patience=None, progress=False
    )
    return path


def time_steps(variants, path, rounds):
    """Check every gradient against ours, then time steps from evenly spaced places on the path."""
    reference = variants[OURS].step(path[1])[1]
    errors = {name: disagreement(v.step(path[1])[1], reference) for name, v in variants.items()}
    if max(errors.values()) > AGREEMENT:
        raise SystemExit(f"gradients disagree beyond {AGREEMENT:g}: {errors}")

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
    """Time our step against default factorisations, and on ten times the cells, side by side."""
    problem = Problem()
    path, system = training_path(problem, 1200, 8e-3), RoeSystem(problem.shock, problem.grid)
    solved = make(OURS, problem).cold_solve()
    tasks = {
        "default splu": repeated(
            partial(splu, system.linear.transpose(solved.at.entries).T.tocsc())
        )
    }
    for name in (OURS, BANDED):
        for cells in (256, 2560, 6554, 25_600, 65_536):
            step = make(name, Problem(cells)).step
            tasks[f"{name} {cells}"] = lambda r, step=step, cells=cells: [
                partial(step, theta)
                for theta in path[1200 * r // rounds :][: 60 if cells < 5000 else 5]
            ]
    return interleaved(tasks, rounds)


def against_parameters(names, rounds):
    """Time a training step of networks. Finite differences do 8 parameters and are scaled up."""
    results = {}
    for width, depth in NETWORKS:
        closure = adj.NeuralClosure(0, width, depth)
        noise = np.random.default_rng(0).normal(0, 0.1 / width, closure.theta.size)
        problem = Problem(closure=closure.with_theta(closure.theta + noise))
        variants = {name: make(name, problem) for name in (OURS, JAX) if name in names}
        variants[DIFFERENCES] = make(DIFFERENCES, problem, most=8)
        errors, step = time_steps(variants, training_path(problem, 120, 2e-3 / width), rounds)
        step[DIFFERENCES] *= (2 * closure.theta.size + 1) / 17
        results[closure.theta.size] = {"gradient_error": errors, "step": step}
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
