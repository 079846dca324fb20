"""Derivatives in time at each level, and calibration on histories."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import lu_factor, lu_solve

import adjshock as adj
from adjshock.numerics.linear import tridiagonal_solver
from adjshock.shock.local import CentralSystem, RoeSystem
from adjshock.shock.moment import MomentSystem
from adjshock.tube import trajectory
from adjshock.tube.bdf import take_step
from adjshock.tube.flow import TubeFlow
from adjshock.tube.trajectory import Trajectory
from tests.references.discrete import complex_step
from tests.references.exact import power_law
from tests.references.in_time import NAVIER_STOKES, balance, dense, tube, tubes
from tests.strategies import gases, network, power_laws, seeds

MILD = adj.PowerLaw(kappa0=0.3, k0_star=0.2, k0_dstar=0.5, beta2=0.2, gamma2=0.5)
SOD = adj.argon_flow("sod")


def solutions(factors, rhs):
    """Solve in each of the three ways, and say which of them is transposed."""
    b = rhs[:, 0].copy()
    yield 0, rhs, factors.solve_many(rhs)
    yield 0, b, factors.solve(b)
    yield 1, b, factors.solve_transposed(b)


@settings(max_examples=40)
@given(st.sampled_from([3, 5]), st.integers(3, 12), st.sampled_from([1, 1e-12, 0]), seeds)
def test_block_lu_against_lapack(width, blocks, diagonal, seed):
    """With small or no diagonal blocks, every pivot has to come from the next block row."""
    random, blocks = np.random.default_rng(seed), blocks * (1 if diagonal == 1 else 2)
    entries = random.normal(size=(3, width, width, blocks))
    entries[1] *= diagonal
    matrix, rhs = dense(entries.ravel(), blocks, width), random.normal(size=(blocks * width, 4))
    factors = tridiagonal_solver("banded", blocks, width).factorise(entries.ravel())
    for trans, b, found in solutions(factors, rhs):
        exact = lu_solve(lu_factor(matrix), b, trans=trans)
        error = np.abs(found - exact).max()
        assert error < 1e-14 * np.linalg.cond(matrix) * np.abs(exact).max()


@settings(max_examples=60)
@given(
    st.sampled_from([CentralSystem, RoeSystem, MomentSystem]),
    st.integers(4, 14),
    st.floats(0.15, 0.85),
    st.sampled_from([0, 6]),
    seeds,
)
def test_band_lu_of_a_shock_against_lapack(kind, cells, place, decades, seed):
    """Random entries, over many decades, in the pattern that the midpoint row makes uneven."""
    system = kind(adj.Shock(3), adj.Grid(-place, 1 - place, cells), "banded")
    (rows, columns), random, size = system.pattern(), np.random.default_rng(seed), system.size
    entries = random.normal(size=rows.size) * 10 ** random.uniform(-decades, decades, rows.size)
    matrix, inside = np.zeros((size, size)), (columns >= 0) & (columns < size)
    matrix[rows[inside], columns[inside]] = entries[inside]
    factors, rhs = system.linear.factorise(entries), random.normal(size=(size, 3))
    for trans, b, found in solutions(factors, rhs):
        A, exact = matrix.T if trans else matrix, lu_solve(lu_factor(matrix), b, trans=trans)
        assert np.abs(A @ found - b).max() < 1e-14 * np.abs(A).max() * np.abs(exact).max()
        assert np.abs(found - exact).max() < 1e-14 * np.linalg.cond(A) * np.abs(exact).max()


@pytest.mark.parametrize("solver", ["splu", "banded"])
def test_a_singular_or_infinite_matrix_is_refused(solver):
    lu = tridiagonal_solver(solver, 3, 3)
    entries = np.random.default_rng(0).normal(size=(3, 3, 3, 3))
    for place in np.ndindex(3, 3, 3):  # each entry of the middle block row
        for value in (np.nan, np.inf):
            spoilt = entries.copy()
            spoilt[(*place, 1)] = value
            with pytest.raises(adj.SolveError, match="not finite"):
                lu.factorise(spoilt.ravel())
    entries[:, :, 1, 2] = 0
    with pytest.raises(adj.SolveError, match="singular"):
        lu.factorise(entries.ravel())
    if solver == "banded":  # a kernel cannot raise, and must get no number
        assert np.isnan(lu.panels.factorise(entries.ravel()).solve(np.ones(9))).any()


@settings(max_examples=20)
@given(tubes, gases, power_laws, st.integers(4, 9), seeds)
@pytest.mark.parametrize("capturing", [False, True])
def test_balance_and_derivatives_against_complex_step(
    capturing, problem, gas, closure, cells, seed
):
    problem = problem.replace(gas=gas)
    flow = TubeFlow(problem, closure, problem.faces(cells), 1.0, capturing=capturing)
    state = flow.start() * np.random.default_rng(seed).uniform(0.7, 1.3, (cells, 3)) + [0, 0.1, 0]
    (rho0, _, T0), cv = problem.shock.upstream, 1 / (gas.gamma - 1)
    u0 = (gas.gas_constant * T0) ** 0.5

    def reference(z, theta):
        def terms(V, inverse_spacing):
            (rho, u, T), mean = V.T, (V[1:] + V[:-1]).T / 2
            slopes = np.diff(V.T) * inverse_spacing * np.c_[[rho0, u0, T0]]
            p = dict(zip(closure.names, theta, strict=True))
            tau, q = power_law(problem.shock, p, mean[0] * rho0, mean[2] * T0, *slopes)
            U = np.array([rho, rho * u, rho * (cv * T + u * u / 2)])
            G = np.array([0 * q, -tau, q / u0 - tau * mean[1]]) / (rho0 * u0**2)
            return U, u * U + [0 * u, rho * T, rho * T * u], 0 * U, G

        values, conserved = balance(flow, z.reshape(-1, 3), terms)
        return values + 700 * conserved

    stage, z = flow.linearise(state, 700.0), state.ravel()
    by_theta = complex_step(lambda theta: reference(z, theta), closure.theta)
    weights = np.random.default_rng(seed).normal(size=z.size)
    for ours, exact in (
        (stage.balance + 700 * stage.conserved, reference(z, closure.theta)),
        (dense(stage.entries, cells, 3), complex_step(lambda z: reference(z, closure.theta), z)),
        (flow.parameter_jacobian(stage, np.arange(13)), by_theta),
        (flow.adjoint_gradient(stage, weights), weights @ by_theta),
    ):
        assert np.all(np.abs(ours - exact) <= 1e-10 * np.abs(exact).max(axis=0) + 1e-25)


def short_run(closure=MILD, cells=30, steps=40, solver="banded"):
    problem = tube([6, 9], [(1.5, 0.3, 1.5), (1, 0, 1)], "open")
    flow = TubeFlow(problem, closure, problem.faces(cells), 2e-5, solver)
    times = (2e-5 * flow.speed * np.linspace(0, 1, steps + 1) ** 1.5).tolist()
    return Trajectory(flow, times, [0, steps // 3, steps])


@pytest.mark.parametrize("solver", ["splu", "banded"])
@pytest.mark.parametrize("closure", [MILD, network(spread=0.02)])
def test_the_adjoint_is_the_transpose_of_the_tangent(closure, solver):
    run, random = short_run(closure, solver=solver), np.random.default_rng(0)
    weights, direction = random.normal(size=(3, 90)), random.normal(size=closure.theta.size)
    tangents = np.array(list(run.tangents(np.arange(direction.size)))) @ direction
    backward = run.gradient(weights.__getitem__) @ direction
    assert backward == pytest.approx(np.sum(weights * tangents), rel=1e-11)


def test_a_long_run_recomputes_its_states_once_and_holds_few(monkeypatch):
    weights = np.random.default_rng(0).normal(size=(3, 180))
    expected = short_run(cells=60, steps=1500).gradient(weights.__getitem__)
    taken = []
    monkeypatch.setattr(trajectory, "take_step", lambda *a: taken.append(0) or take_step(*a))
    monkeypatch.setattr(trajectory, "RECOMPUTED_BYTES", 0)
    monkeypatch.setattr(trajectory, "STORED_BYTES", 0)
    tracemalloc.start()
    found = short_run(cells=60, steps=1500).gradient(weights.__getitem__)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (np.array_equal(found, expected), len(taken)) == (True, 3000)
    assert peak < 0.4 * 1500 * 180 * 8  # which all states would take


@pytest.mark.filterwarnings("ignore:the few points")
@settings(max_examples=8)
@given(tubes, power_laws, st.sets(st.sampled_from(["rho", "u", "T"]), min_size=1), seeds)
def test_gradient_for_any_history(problem, closure, fields, seed):
    random = np.random.default_rng(seed)
    times, x = np.sort(random.uniform(0, 2e-5, 3)), np.sort(random.uniform(0, problem.length, 7))
    sizes = {"rho": 1e-4, "u": 100, "T": 400}
    data = {name: sizes[name] * random.uniform(1, 2, (3, 7)) for name in sorted(fields)}
    closure = closure.replace(kappa0=0.2, k0_dstar=0.2 * closure.parameters["k0_dstar"])
    scale = random.choice(["jump", "upstream"]).item()
    objective = adj.Objective(
        adj.History(problem, times, x, widths=[None, 0][seed % 2], **data),
        closure,
        "all",
        scale=scale,
        cells=24,
    )
    theta, h = objective.theta0, 3e-4
    gradient = objective.value_and_gradient(theta)[1]
    expected = [
        np.dot([1, -8, 8, -1], [objective.value(theta + k * h * e) for k in (-2, -1, 1, 2)])
        / (12 * h)
        for e in np.eye(13)
    ]
    assert np.abs(gradient - expected).max() < 1e-7 * np.abs(expected).max()
    assert objective.quadratic(theta).gradient == pytest.approx(gradient, rel=1e-8, abs=1e-12)


def test_equal_errors_weigh_alike_in_both_kinds_of_target():
    shock = adj.solve(adj.Shock(3), MILD, adj.Grid(-0.02, 0.01, 400))
    flow = adj.simulate(SOD.tube, MILD, SOD.t, 60)
    shock = shock.replace(rho=None, u=None, T=shock.T + 0.01 * shock.shock.jump("T"))
    flow = flow.replace(rho=None, u=None, T=flow.T + 0.01 * np.ptp(flow.T))
    grid = adj.Grid(-0.02, 0.01, 400)
    losses = [
        adj.Objective(shock, MILD, grid=grid),
        adj.Objective(flow, MILD, cells=60),
        adj.Objective([shock, flow], MILD, grid=grid, cells=60),
    ]
    expected = 0.5 * 0.01**2 * 0.03 / 1.098e-3
    assert [o.value(o.theta0) for o in losses] == pytest.approx([expected] * 3, rel=0.005)


@pytest.mark.parametrize("method", ["gauss-newton", "rmsprop"])
def test_a_mix_of_targets_recovers_known_parameters(method):
    truth = NAVIER_STOKES.replace(kappa0=0.4, gamma3=0.9)
    piston = adj.argon_flow("piston_M5")
    targets = [
        adj.solve(adj.Shock(2), truth),
        adj.simulate(piston.tube, truth, 1.3e-5, 80).replace(u=None, label="piston"),
    ]
    objective = adj.Objective(targets, NAVIER_STOKES, ["kappa0", "gamma3"], cells=80)
    assert adj.check_gradient(objective).passed
    options = {"learning_rate": 0.03, "iterations": 120} if method == "rmsprop" else {"pull": 0}
    fit = adj.calibrate(objective, method, validation=SOD, **options)
    assert fit.theta == pytest.approx([0.4, 0.9], abs=0.03 if method == "rmsprop" else 0.003)
    report = fit.report()
    rows = [line.split() for line in report.splitlines() if line.startswith(("piston", "sod"))]
    assert float(rows[0][3]) < 0.15 * float(rows[0][1])
    error = adj.profile_error(adj.simulate(SOD.tube, fit.closure, SOD.t, 80), SOD)
    assert rows[1][12] == f"{100 * error:.2f}"
    assert report.endswith("Verdict: the closure is stable in each of these shocks.")


def test_what_cannot_be_fitted_in_time_is_refused():
    with pytest.raises(adj.IllPosedError, match="at the start, in sod"):
        adj.Objective(SOD, adj.load_closure("neural-argon"))
    with pytest.raises(adj.InputError, match="a priori training takes steady"):
        adj.AprioriObjective(SOD, MILD)
    with pytest.raises(adj.InputError, match="none of rho, u and T"):
        adj.Objective(SOD.replace(rho=None, u=None, T=None), MILD, cells=20)
    with pytest.raises(adj.InputError, match="cells is for histories"):
        adj.Objective(adj.argon_dsmc(2), MILD, cells=20)
    with pytest.warns(adj.AdjshockWarning, match="if they are probes"):
        adj.Objective(adj.History(SOD.tube, SOD.t, SOD.x[::20], SOD.rho[:, ::20]), MILD, cells=20)
    objective = adj.Objective(adj.argon_flow("expansion"), MILD, ["k0_star"], cells=100)
    with pytest.raises(adj.IllPosedError):  # from which the optimisers retreat
        objective.value([-20.0])


def test_a_closure_fitted_in_time_warns_of_another_gas():
    objective = adj.Objective(adj.argon_flow("sod"), adj.PowerLaw(), ["gamma3"], cells=40)
    closure = adj.calibrate(objective, iterations=1).closure
    with pytest.warns(adj.AdjshockWarning, match="fitted to another gas"):
        adj.solve(adj.Shock(2, adj.XENON), closure)
