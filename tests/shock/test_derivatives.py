"""Derivatives at each level: the residual's, the transposed solve, and the total gradient."""

import copy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import coo_array

import adjshock as adj
from adjshock.shock.local import SCHEMES
from adjshock.shock.start import converge
from tests.references.discrete import complex_step, residual
from tests.references.sparta import sparta
from tests.strategies import PAPER_GRID, grid_for, network, power_laws, schemes, seeds, shocks

BULKY = adj.PowerLaw(kappa0=0.4, beta2=0.3, gamma2=0.6)
both_schemes = pytest.mark.parametrize("scheme", ["central", "roe"])


def dense_jacobian(system, entries):
    rows, columns = system.pattern()
    kept = (columns >= 0) & (columns < system.size)
    return coo_array((entries[kept], (rows[kept], columns[kept])), (system.size,) * 2).toarray()


def differences(objective, theta, indices, h=3e-4):
    def at(i, step):
        return objective.value(theta + step * h * (np.arange(theta.size) == i))

    return np.array(
        [(8 * (at(i, 1) - at(i, -1)) - at(i, 2) + at(i, -2)) / (12 * h) for i in indices]
    )


class ByContinuity(adj.PowerLaw):
    continuity = True


@settings(max_examples=40)
@given(shocks, power_laws, st.booleans(), schemes, st.integers(6, 24), seeds)
def test_residual_and_derivatives_against_complex_step(shock, closure, steady, scheme, cells, seed):
    closure = ByContinuity(**closure.parameters) if steady else closure
    grid = adj.Grid(-2.1 * shock.rough_thickness, 1.3 * shock.rough_thickness, cells)
    system = SCHEMES[scheme](shock, grid)
    state = system.cells_from(*system.plane.estimate(closure))
    z = state.ravel()[system.offset :][: system.size]
    z *= np.random.default_rng(seed).uniform(0.9, 1.1, z.size)  # far from any solution
    at = system.linearise(closure, state)

    def reference(z, theta):
        return residual(
            shock, grid, scheme, dict(zip(closure.names, theta, strict=True)), z, steady
        )

    pairs = [
        (at.residual, reference(z, closure.theta)),
        (system.residual(closure, state), reference(z, closure.theta)),
        (
            dense_jacobian(system, at.entries),
            complex_step(lambda z: reference(z, closure.theta), z),
        ),
        (
            system.parameter_jacobian(closure, state, at, np.arange(13)),
            complex_step(lambda t: reference(z, t), closure.theta),
        ),
    ]
    for ours, exact in pairs:
        assert np.all(np.abs(ours - exact) <= 1e-10 * np.abs(exact).max(axis=0) + 1e-25)


@both_schemes
@pytest.mark.parametrize("linear_solver", ["splu", "banded"])
@pytest.mark.parametrize("closure", [BULKY, network()])
def test_adjoint_is_the_transpose_of_the_tangent(closure, linear_solver, scheme):
    solution = converge(
        SCHEMES[scheme](adj.Shock(5), adj.Grid(-0.006, 0.004, 90), linear_solver), closure
    )
    random = np.random.default_rng(0)
    v, w = random.normal(size=(2, solution.system.size))
    matrix = dense_jacobian(solution.system, solution.root.linearisation.entries)
    assert matrix.T @ solution.root.factors.solve_transposed(w) == pytest.approx(w, abs=1e-9)
    assert w @ solution.root.factors.solve(v) == pytest.approx(
        solution.root.factors.solve_transposed(w) @ v, rel=1e-11
    )
    direction = random.normal(size=closure.theta.size)
    tangent = solution.tangents(np.arange(direction.size)) @ direction
    assert w @ tangent == pytest.approx(solution.gradient(w) @ direction, rel=1e-10)


@both_schemes
@pytest.mark.parametrize("scale", ["jump", "upstream"])
@pytest.mark.parametrize("closure", [BULKY, network()])
def test_total_gradient_against_finite_differences(closure, scale, scheme):
    targets = [sparta(2), sparta(8).replace(u=None)]
    objective = adj.Objective(targets, closure, closure.names, [3, 1], PAPER_GRID, scheme, scale)
    objective.value(objective.theta0 + 0.003)  # so that the gradient comes from a warm start
    gradient = objective.value_and_gradient(objective.theta0)[1]
    expected = differences(objective, objective.theta0, range(gradient.size))
    assert np.abs(gradient - expected).max() < 1e-7 * np.abs(expected).max()
    assert objective.quadratic(objective.theta0).gradient == pytest.approx(
        gradient, rel=1e-7, abs=1e-12
    )


@settings(max_examples=20)
@given(shocks, power_laws, schemes, st.integers(150, 400))
def test_gradient_for_any_problem(shock, closure, scheme, cells):
    target = adj.solve(shock, adj.load_closure("navier-stokes"))
    closure = closure.replace(kappa0=closure.parameters["kappa0"] + 0.01)
    objective = adj.Objective(
        target, closure, closure.names, grid=grid_for(shock, closure, cells), scheme=scheme
    )
    value, gradient = objective.value_and_gradient(objective.theta0)
    expected = differences(objective, objective.theta0, range(13), h=1e-4)
    assert np.abs(gradient - expected).max() < 1e-7 * (np.abs(expected).max() + value)


@pytest.mark.parametrize("closure", [BULKY, network()])
def test_a_priori_gradient_against_finite_differences(closure):
    objective = adj.AprioriObjective([sparta(2), sparta(8)], closure, closure.names)
    gradient = objective.value_and_gradient(objective.theta0)[1]
    expected = differences(objective, objective.theta0, range(gradient.size))
    assert np.abs(gradient - expected).max() < 1e-7 * np.abs(expected).max()
    assert objective.quadratic(objective.theta0).gradient == pytest.approx(gradient)


@both_schemes
@pytest.mark.parametrize("closure", [adj.PowerLaw(), adj.NeuralClosure(), network()])
def test_check_gradient_passes_and_leaves_no_trace(closure, scheme):
    objective = adj.Objective(sparta(5), closure, closure.names, grid=PAPER_GRID, scheme=scheme)
    objective.value(objective.theta0 + 0.01)
    untouched = copy.copy(objective)
    check = adj.check_gradient(objective, sample=13)
    assert check.passed, check
    assert check.order == pytest.approx(2, abs=0.05)
    after = objective.theta0 + 0.012
    assert np.array_equal(
        objective.value_and_gradient(after)[1], untouched.value_and_gradient(after)[1]
    )


def test_check_gradient_passes_at_a_perfect_fit():
    target = adj.solve(adj.Shock(3), adj.PowerLaw(), PAPER_GRID)
    assert adj.check_gradient(adj.Objective(target, adj.PowerLaw(), grid=PAPER_GRID)).passed


def test_check_gradient_names_a_wrong_entry():
    class Slightly(adj.Objective):
        def value_and_gradient(self, theta):
            value, gradient = super().value_and_gradient(theta)
            return value, gradient * [1, 1, 1, 1.001, 1, 1, 1, 1]

    check = adj.check_gradient(Slightly(sparta(5), adj.PowerLaw()))
    assert not check.passed
    assert [line.split()[0] for line in str(check).splitlines() if "wrong" in line] == ["beta4"]
