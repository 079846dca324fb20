"""The moment closure: its derivatives, what holds for any weights, and its accuracy."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import adjshock as adj
from adjshock.io.stored.bundled import FLOWS, UNSEEN, flow_names
from adjshock.shock.errors import field_errors, mean_error
from adjshock.support import simd
from adjshock.tube.flow import TubeFlow
from tests.references.discrete import complex_step
from tests.references.in_time import (
    NAVIER_STOKES,
    PATH,
    RHO,
    SOUND,
    balance,
    dense,
    totals,
    tube,
    tubes,
)
from tests.references.moment_equations import terms
from tests.strategies import gases, seeds

ARGON = adj.load_closure("moment-argon")
monatomic = gases.map(lambda gas: replace(gas, gamma=5 / 3))


def weights(seed=0, width=3, spread=0.2):
    closure = adj.MomentClosure(seed, width)
    return closure.with_theta(
        closure.theta + np.random.default_rng(seed).normal(0, spread, closure.theta.size)
    )


mild = st.builds(weights, seeds, st.integers(1, 9), st.floats(0, 0.2))
wild = st.builds(weights, seeds, st.integers(1, 9), st.floats(0, 2))


@pytest.mark.parametrize("name", ["fluxes", "parameter_derivatives", "law"])
def test_what_the_solver_would_ignore_cannot_be_overridden(name):
    mixin = type("Mixin", (), {name: lambda *_: None})
    with pytest.raises(adj.InputError, match=f"{name} is compiled"):
        type("Mine", (mixin, adj.MomentClosure), {})


def test_the_compiled_elementary_functions_are_numpys():
    from numba import njit

    every = njit(lambda x: (simd.exp(x), simd.log(abs(x)), simd.tanh(x), simd.asinh(x)))
    x = np.random.default_rng(0).choice([-1, 1], 3000) * np.geomspace(1e-300, 700, 3000)
    x = np.r_[x, np.linspace(-20, 20, 3000)]
    exact = np.exp(x), np.log(np.abs(x)), np.tanh(x), np.arcsinh(x)
    for found, true, floor in zip(np.transpose([*map(every, x)]), exact, (0, 0, 1, 1), strict=True):
        assert np.all(np.abs(found - true) <= 5e-16 * (np.abs(true) + floor))
    assert np.isnan([*every(np.nan), every(0.0)[1], every(np.inf)[1]]).all()


@settings(max_examples=15)
@given(tubes, monatomic, wild, st.integers(4, 6), seeds)
@pytest.mark.parametrize("capturing", [False, True])
def test_residual_and_derivatives_against_complex_step(
    capturing, problem, gas, closure, cells, seed
):
    problem, random = problem.replace(gas=gas), np.random.default_rng(seed)
    flow = TubeFlow(problem, closure, problem.faces(cells), 1.0, capturing=capturing)
    state = flow.start() * random.uniform(0.7, 1.3, (cells, 5))
    state += random.uniform(-0.5, 0.5, (cells, 5)) * [0, 1, 0, 1, 4]
    rho, _, T = problem.shock.upstream
    length = gas.viscosity_at(T) / (rho * (gas.gas_constant * T) ** 0.5)

    def reference(z, theta):
        values, conserved = balance(
            flow, z.reshape(-1, 5), lambda *a: terms(theta, gas, length, *a)
        )
        return values + 700 * conserved

    stage, z, adjoint = flow.linearise(state, 700.0), state.ravel(), random.normal(size=state.size)
    by_theta = complex_step(lambda theta: reference(z, theta), closure.theta)
    some = random.permutation(closure.theta.size)[:5]
    for ours, exact in (
        (stage.balance + 700 * stage.conserved, reference(z, closure.theta)),
        (dense(stage.entries, cells, 5), complex_step(lambda z: reference(z, closure.theta), z)),
        (flow.parameter_jacobian(stage, np.arange(closure.theta.size)), by_theta),
        (flow.parameter_jacobian(stage, some), by_theta[:, some]),
        (flow.adjoint_gradient(stage, adjoint), adjoint @ by_theta),
    ):
        assert np.all(np.abs(ours - exact) <= 1e-10 * np.abs(exact).max(axis=0) + 1e-25)
    assert adj.check_closure(weights(seed)).passed


@pytest.mark.parametrize("linear_solver", ["splu", "banded"])
def test_gradient_on_both_kinds_of_target(linear_solver):
    targets = [adj.argon_dsmc(3), adj.argon_flow("expansion")]
    options = {"grid": adj.Grid(-0.016, 0.01, 80), "cells": 16, "linear_solver": linear_solver}
    objective = adj.Objective(targets, weights(), **options)
    assert adj.check_gradient(objective, tolerance=1e-7, sample=6).passed
    gradient = objective.value_and_gradient(objective.theta0)[1]
    assert objective.quadratic(objective.theta0).gradient == pytest.approx(
        gradient, rel=1e-7, abs=1e-12
    )
    fit = adj.calibrate(objective, "rmsprop", iterations=6, learning_rate=0.002)
    assert fit.loss < 0.9 * fit.losses[0]


@settings(max_examples=8)
@given(tubes, monatomic, mild, st.floats(1e-3, 1e3))
def test_any_weights_conserve_and_hold_in_a_mirror_and_at_any_pressure(
    problem, gas, closure, factor
):
    problem = adj.Tube(problem.edges, problem.states, gas)
    times = np.array([0, 4, 9]) * PATH / (gas.gas_constant * 500) ** 0.5
    found = adj.simulate(problem, closure, times, 30)
    mass, _, energy = totals(found)
    assert max(np.ptp(mass) / mass[0], np.ptp(energy) / energy[0]) < 1e-13
    image = adj.Tube(-problem.edges[::-1] / factor, problem.states[::-1] * [factor, -1, 1], gas)
    other = adj.simulate(image, closure, times / factor, 30)
    for (name, values), scale in zip(
        found.fields.items(), (factor, -1, 1, factor, -factor), strict=True
    ):
        assert np.abs(other.fields[name][:, ::-1] / scale - values).max() < 1e-8 * np.ptp(values)


@settings(max_examples=4)
@given(mild)
def test_any_weights_conserve_momentum_and_are_galilean_invariant(closure):
    x = np.linspace(0, 60, 121)
    bump = np.exp(-(((x - 26) / 3) ** 2))
    histories = []
    for speed in (0, 1):
        start = np.column_stack(
            (RHO * (1 + bump), np.full(x.size, speed * SOUND), 300 * (1 + bump))
        )
        problem = adj.Tube(x * PATH, start, left="open", right="open", at_points=True)
        histories.append(adj.simulate(problem, closure, [0, 4 * PATH / SOUND], 480))
    still, moving = histories
    assert totals(moving)[1, 1] == pytest.approx(totals(moving)[1, 0], rel=1e-4)
    for name, values in still.fields.items():
        seen = moving.fields[name][1, 32:] - SOUND * (name == "u")
        assert np.abs(seen - values[1, :-32]).max() < 0.01 * np.ptp(values[1])


@settings(max_examples=6)
@given(monatomic, wild)
def test_any_weights_tend_to_navier_stokes(gas, closure):
    shock = adj.Shock(1.002, gas)
    one, other = adj.solve(shock, closure), adj.solve(shock, NAVIER_STOKES)
    for name in ("tau", "q"):
        assert one.fields[name].min() == pytest.approx(other.fields[name].min(), rel=0.02)


def symbol(closure, gas, state):
    """Return a function of k: the growth rates about a uniform state."""
    step = 1e-30j * np.eye(5)

    def slopes(term, cells, inverse_spacing=1.0):
        return (
            terms(closure.theta, gas, 1.0, np.array(cells), inverse_spacing)[term][:, 0].imag * 1e30
        )

    U, F, S = (np.transpose([slopes(k, [state + e] * 2) for e in step]) for k in range(3))
    G = np.transpose([slopes(3, [state, state + e]) for e in step])
    return lambda k: np.linalg.eigvals(np.linalg.solve(U, S - 1j * k * F + k * k * G)).real


@given(monatomic, wild)
def test_any_weights_leave_gas_at_rest_stable_at_every_wavelength(gas, closure):
    rates = symbol(closure, gas, np.array([1.0, 0, 1, 0, 0]))
    assert max(rates(k).max() for k in np.geomspace(1e-2, 1e3, 30)) < 0


@given(monatomic, mild, st.floats(-0.9, 1.9), st.floats(-10, 10), st.floats(-5, 5))
def test_any_weights_are_well_posed_at_any_state(gas, closure, s, h, u):
    """However short the wave, its growth stays bounded."""
    rates = symbol(closure, gas, np.array([1.0, u, 1, s, h]))
    assert rates(1e5).max() < 0.1 + 2 * max(rates(1e4).max(), 0)


@given(wild, st.floats(-10, 10))
def test_any_weights_diffuse_forwards_and_keep_the_normal_stress_positive(closure, h):
    y = dict(zip(closure._OUTPUTS, closure.fluxes(None, [[-1, -0.5, 0, 2], [h] * 4]), strict=True))
    assert min(y[k].min() for k in ("viscosity", "conductivity")) >= 0
    assert min(y[k].min() for k in ("Q_by_s", "R_by_h")) > 0.3
    assert (y["Q"][0], y["Q_by_T"][0], y["stress_rate"][0] < 0) == (0, 0, True)


@pytest.mark.filterwarnings("ignore:.*training range")
@pytest.mark.parametrize("closure", [adj.MomentClosure(), ARGON])
@pytest.mark.parametrize("mach", [1.1, 1.55, 3, 7, 12, 20])
def test_a_cold_start_gives_a_shock_with_constant_fluxes(closure, mach):
    shock = adj.Shock(mach)
    p = adj.solve(shock, closure)
    (rho, u, _), x = shock.upstream, p.x
    assert p.normalised("T")[[0, -1]] == pytest.approx([0, 1], abs=2e-4)
    assert p.rho * p.u == pytest.approx(rho * u, rel=1e-3)
    assert p.rho * (p.u**2 + 208.12 * p.T) - p.tau == pytest.approx(rho * u * u + 6.667, rel=1e-3)
    finer = adj.solve(
        shock, closure, adj.Grid(1.2 * x[0], 1.2 * x[-1], 3 * x.size), linear_solver="banded"
    )
    for name in ("rho", "u", "T"):
        assert (
            np.abs(np.interp(x, finer.x, finer.normalised(name)) - p.normalised(name)).max() < 1e-3
        )


def test_pseudo_time_finds_the_same_shock_as_newton():
    from adjshock.shock.moment import MomentSystem

    grid = adj.Grid(-0.02, 0.012, 200)
    root = MomentSystem(adj.Shock(4), grid).solve_by_marching(ARGON)
    assert 300 * root.state[1:-1, 2] == pytest.approx(
        adj.solve(adj.Shock(4), ARGON, grid).T, rel=1e-9
    )


def unseen_errors(closure):
    return [field_errors(adj.solve(adj.Shock(m), closure), adj.argon_dsmc(m)) for m in UNSEEN]


def test_a_fresh_closure_learns_steady_shocks_and_says_what_it_has_not_seen():
    """One seed and few steps here; benchmarks/validation/accuracy.py has five, to the end."""
    targets = [adj.argon_dsmc(mach) for mach in (2, 5, 8)]
    objective = adj.Objective(targets, adj.MomentClosure(), linear_solver="banded")
    closure = adj.calibrate(objective, iterations=22).closure
    assert np.mean([*map(mean_error, unseen_errors(closure))]) < 0.002
    with pytest.warns(adj.AdjshockWarning, match="steady shocks alone"):
        adj.simulate(adj.argon_flow("piston_M5").tube, closure, 1e-5, 60)


def test_the_shipped_closure_in_steady_shocks():
    for errors in unseen_errors(ARGON):
        assert (mean_error(errors) < 0.003, max(errors["tau"], errors["q"]) < 0.02) == (True, True)
    assert all(adj.check_stability(ARGON, adj.Shock(mach)).passed for mach in (2, 9))


def test_the_shipped_closure_in_flows_that_it_has_not_seen():
    def error(flow, closure):
        with warnings.catch_warnings():
            if closure is not ARGON or flow.label == "test_04_expansion":  # which is 2.4 % off
                warnings.filterwarnings("ignore", "much of the gas")
            return adj.profile_error(adj.simulate(flow.tube, closure, flow.t, accuracy=0.003), flow)

    trained_on = {target["label"] for target in ARGON.settings["targets"]}
    assert trained_on == {*flow_names("training"), *(f"DSMC, Mach {m}" for m in (1.55, 2, 5, 8))}
    for names in (FLOWS, flow_names("test")):
        errors = [[error(f, ARGON), error(f, NAVIER_STOKES)] for f in map(adj.argon_flow, names)]
        assert np.mean(errors, axis=0)[0] < 0.008
        assert all(ours < theirs for ours, theirs in errors)


def test_the_bundled_flows_are_those_that_their_command_draws():
    from benchmarks.training.flows import SETS, draw

    for name in SETS:
        for (label, problem, times), stored in zip(draw(name), flow_names(name), strict=True):
            flow = adj.argon_flow(stored)
            assert (stored, flow.tube, flow.t.tolist()) == (label, problem, times)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: adj.solve(adj.Shock(15), ARGON), "Mach number reaches 15"),
        (lambda: adj.solve(adj.Shock(3, replace(adj.ARGON, viscosity_exponent=0.5)), ARGON), "gas"),
        (
            lambda: adj.simulate(tube([20, 20], [(0.01, 0, 100), (1, 0, 1)]), ARGON, 1e-6, 60),
            "range",
        ),
        (lambda: adj.simulate(tube([30], [(1, 12, 1)], "open"), ARGON, 5e-6, 90), "Mach number"),
    ],
)
@pytest.mark.filterwarnings("ignore:much of the gas")
def test_leaving_the_training_range_draws_a_warning(call, cause):
    with pytest.warns(adj.AdjshockWarning, match=cause):
        call()


AIR = adj.Gas(287, 1.4, 1.8e-5, 0.7, 0.71)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: adj.solve(adj.Shock(2, AIR), ARGON), "monatomic"),
        (lambda: adj.simulate(tube([9], [(1, 1, 1)], gas=AIR), ARGON, 1e-5), "monatomic"),
        (lambda: adj.solve(adj.Shock(2), ARGON, scheme="roe"), "central scheme"),
        (lambda: adj.AprioriObjective(adj.argon_dsmc(2), ARGON), "equations of their own"),
        (lambda: ARGON.fluxes(adj.Shock(2), np.ones((5, 3))), "equations of their own"),
    ],
)
def test_what_cannot_apply_says_why(call, cause):
    with pytest.raises(adj.InputError, match=cause):
        call()
