"""Computations that are small enough to run without compiling, for `test_compiling.py`."""

import warnings

import numpy as np

import adjshock as adj
from adjshock.dsmc.kernels import MOMENTS, advance
from adjshock.dsmc.molecules import thresholds
from adjshock.numerics.linear import tridiagonal_solver


def band_solutions():
    """Solve a random system and its transpose. It has more rows than a pivot's byte can count."""
    random = np.random.default_rng(0)
    factors = tridiagonal_solver("banded", 90, 3).factorise(random.normal(size=27 * 90))
    rhs = random.normal(size=270)
    return [*factors.solve(rhs), *factors.solve_transposed(rhs)]


def loss_and_derivatives(objective):
    objective.value(objective.theta0)  # the next solve starts from this one
    theta = objective.theta0 + 1e-5
    loss, gradient = objective.value_and_gradient(theta)
    return [loss, *gradient, *objective.quadratic(theta).curvature[0]]


def particles_after_collisions():
    """Take so few steps that round-off does not yet change which particles collide."""
    random = np.random.default_rng(0)
    start = np.c_[random.uniform(0, 4, 200), random.normal(0, 0.2, (200, 3))].astype(np.float32)
    arrivals, moments = np.zeros(3, np.int64), np.zeros((4, MOMENTS))
    walls, table, seed = (0.0, 4.0, 0.0), thresholds(0.75), np.uint64(1)
    particles, count = advance(start, start[:0], arrivals, 4, walls, 0.02, table, seed, moments)
    assert count > 50
    return particles.ravel().tolist()


def small_results():
    """Return a list of numbers from each of the package's solvers."""
    results = {"band LU": band_solutions(), "dsmc": particles_after_collisions()}
    target, grid = adj.argon_dsmc(3), adj.Grid(-0.012, 0.008, 40)
    tube = adj.Tube([0, 0.01, 0.02], [(3e-4, 0, 360), (2e-4, 0, 290)])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", adj.AdjshockWarning)  # the grids are coarse
        for name in ("km-m8", "neural-argon", "moment-argon"):
            closure = adj.load_closure(name)
            results[f"{name}, shock"] = adj.solve(target.shock, closure, grid).T.tolist()
        objective = adj.Objective(target, adj.PowerLaw(), grid=grid, scheme="roe")
        results["gradient of a shock"] = loss_and_derivatives(objective)
        for name in ("navier-stokes", "moment-argon"):
            closure = adj.load_closure(name)
            history = adj.simulate(tube, closure, [2e-6], cells=12)
            results[f"{name}, tube"] = history.T.ravel().tolist()
            objective = adj.Objective(history, closure, "all", cells=8)
            results[f"{name}, gradient in time"] = loss_and_derivatives(objective)
    return results
