"""`simulate` against exact solutions, symmetries and SPARTA; and what it refuses."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import adjshock as adj
from adjshock.tube.bdf import first_level, take_step
from adjshock.tube.flow import TubeFlow
from examples.flux_limited import FluxLimited
from tests.references.in_time import (
    NAVIER_STOKES,
    PATH,
    RHO,
    SOUND,
    exact_riemann,
    manufactured,
    manufactured_source,
    standing_wave,
    totals,
    tube,
    tubes,
)
from tests.strategies import gases

KM = adj.load_closure("km-m8")
AIR = adj.Gas(287.0, 1.4, 1.85e-5, 0.74, 0.71)


def manufactured_run(cells, steps):
    """Return the cells' centres, and rho, u and T at the end of steps that grow and shrink."""
    length, until = 8 * PATH, 4 * PATH / SOUND
    x = np.linspace(0, length, 4001)
    problem = adj.Tube(x, np.transpose(manufactured(AIR, length, x, 0)), AIR, at_points=True)

    class Forced(TubeFlow):
        now = 0.0

        def linearise(self, state, rate):
            linearisation = super().linearise(state, rate)
            source = manufactured_source(AIR, length, self.x, self.now).T / self.to_si_conserved
            return linearisation._replace(
                balance=linearisation.balance - source.ravel() / self.speed
            )

    flow = Forced(problem, NAVIER_STOKES.for_gas(AIR), problem.faces(cells), until)
    past, fractions = [first_level(flow)], np.linspace(0, 1, steps + 1)[1:]
    for flow.now in until * (fractions - 0.08 * np.sin(2 * np.pi * fractions)):
        past.append(take_step(flow, past, flow.now * flow.speed, 1e-6)[0])
    exact = np.array(manufactured(AIR, length, flow.x, until))
    return np.abs((flow.fields(past[-1])[:3] - exact) / np.c_[[RHO, SOUND, 300]]).max()


@pytest.mark.parametrize(
    "runs",
    [[(40, 1000), (80, 1000), (160, 1000)], [(2000, 30), (2000, 60), (2000, 120)]],
    ids=["space", "time"],
)
def test_second_order_on_a_manufactured_solution(runs):
    errors = [manufactured_run(*run) for run in runs]
    assert -np.polyfit([0, 1, 2], np.log2(errors), 1)[0] == pytest.approx(2, abs=0.1)


@settings(max_examples=4)
@given(gases, st.floats(30, 300))
def test_small_sound_waves_have_the_exact_speed_and_damping(gas, paths):
    rest = adj.Shock(2, gas)
    (rho, sound, T), length = np.divide(rest.upstream, (1, 2, 1)), paths * rest.mean_free_path
    x, k, size = np.linspace(0, length, 1001), np.pi / length, 1e-6 * sound
    start = np.column_stack((np.full(x.size, rho), size * np.sin(k * x), np.full(x.size, T)))
    times = length / sound * np.array([0.4, 1.3, 3.2])
    found = adj.simulate(adj.Tube(x, start, gas, at_points=True), NAVIER_STOKES, times)
    a, b, c = size * standing_wave(gas, rho, T, k, times)[..., None]
    cosine, sine = np.cos(k * found.x), np.sin(k * found.x)
    exact = found.replace(rho=rho + a * cosine, u=b * sine, T=T + c * cosine)
    assert adj.profile_error(found, exact) < 1e-3


def test_a_longer_tube_comes_nearer_to_the_riemann_solution():
    errors = []
    for paths in (50, 200, 800):
        problem, time = tube([paths] * 2, [(4, 0, 2), (1, 0, 1)]), 0.5 * paths * PATH / SOUND
        found = adj.simulate(problem, NAVIER_STOKES, time, cells=4 * paths)
        exact = exact_riemann(adj.ARGON, *problem.states, (found.x - paths * PATH) / time)
        fields = np.array([found.rho[0], found.u[0], found.T[0]])
        errors.append(np.mean(np.abs(fields - exact).mean(axis=1) / np.ptp(exact, axis=1)))
    assert errors[2] < 0.5 * errors[1] < 0.25 * errors[0]
    assert errors[2] < 0.01
    rho, u, _ = exact[:, np.flatnonzero(exact[1])[-1]]  # just behind the shock
    mach = rho * u / (rho - RHO) / SOUND  # by the conservation of mass
    assert problem.shock.mach == pytest.approx(mach, rel=1e-8)


@pytest.mark.parametrize("closure", [NAVIER_STOKES, KM])
def test_a_pistons_shock_settles_to_the_steady_one(closure):
    shock = adj.Shock(4)
    speed = shock.upstream.u - shock.downstream.u
    problem = tube([90], [(1, speed / SOUND, 1)], left="open")
    found = adj.simulate(problem, closure, 60 * PATH / shock.downstream.u, cells=700)
    near = found.x < 50 * PATH  # which leaves out the wall's layer of hot gas
    rho, u, T = (values[0, near] for values in (found.rho, found.u, found.T))
    moving = adj.Profile(shock, found.x[near], rho, u + shock.downstream.u, T)
    assert adj.profile_error(moving, adj.solve(shock, closure)) < 1e-3


def test_a_moving_frame_sees_the_same_flow():
    time, states = 8 * PATH / SOUND, np.array([(2, 0, 3), (1, 0, 1)])
    still = adj.simulate(tube([40, 40], states, "open", "open"), NAVIER_STOKES, time)
    moved = adj.simulate(
        tube([40, 56], np.add(states, (0, 2, 0)), "open", "open"), NAVIER_STOKES, time
    )
    fields = (moved.rho, moved.u - 2 * SOUND, moved.T)
    seen = [[np.interp(still.x + 16 * PATH, moved.x, values[0])] for values in fields]
    assert adj.profile_error(adj.History(still.tube, time, still.x, *seen), still) < 1e-3


@settings(max_examples=10)
@given(tubes, st.sampled_from([NAVIER_STOKES, adj.PowerLaw(k0_star=0.1, k0_dstar=0.3)]))
def test_a_mirror_shows_the_same_flow(problem, closure):
    edges, states = -problem.edges[::-1], problem.states[::-1] * [1, -1, 1]
    mirrored = adj.Tube(edges, states, left=problem.right, right=problem.left)
    one, other = (adj.simulate(p, closure, [1e-5, 3e-5], 40) for p in (problem, mirrored))
    for (name, values), sign in zip(one.fields.items(), (1, -1, 1, 1, -1), strict=True):
        assert np.abs(sign * other.fields[name][:, ::-1] - values).max() < 1e-9 * np.ptp(values)


@settings(max_examples=10)
@given(tubes, gases, st.integers(5, 60))
def test_walls_keep_mass_and_energy_to_round_off(problem, gas, cells):
    problem = problem.replace(gas=gas, left="wall", right="wall")
    mass, _, energy = totals(adj.simulate(problem, NAVIER_STOKES, [0, 1e-6, 4e-5], cells))
    (rho, u, T), cv = problem.states.T, gas.gas_constant / (gas.gamma - 1)
    assert mass == pytest.approx(rho @ np.diff(problem.edges), rel=1e-13, abs=0)
    exact = rho * (cv * T + u * u / 2) @ np.diff(problem.edges)
    assert energy == pytest.approx(exact, rel=1e-13, abs=0)


def test_momentum_changes_by_the_ends_pressures_alone():
    problem, time = tube([60, 60], [(2, 0, 1), (1, 0, 1)]), 1e-5
    momentum = totals(adj.simulate(problem, NAVIER_STOKES, time, 240))[1]
    assert momentum == pytest.approx(6.667 * time, rel=1e-12, abs=0)


def test_sound_leaves_through_an_open_end_and_a_stream_stays_uniform():
    x = np.linspace(0, 3000 * PATH, 601)
    pulse = 1e-4 * np.exp(-(((x / PATH - 2000) / 250) ** 2))
    start = np.column_stack((RHO * (1 + pulse), SOUND * pulse, 300 * (1 + 2 / 3 * pulse)))
    problem = adj.Tube(x, start, right="open", at_points=True)
    after = adj.simulate(problem, NAVIER_STOKES, 2200 * PATH / SOUND, 300)
    assert np.abs(after.u).max() < 0.02 * 1e-4 * SOUND
    stream = adj.simulate(tube([30], [(1, 0.5, 1)], "open", "open"), KM, 1e-3)
    assert stream.u == pytest.approx(0.5 * SOUND, rel=1e-12)


@pytest.mark.parametrize(
    ("name", "percent"),
    [("piston_M5", 4.8), ("tube_p40", 1.9), ("sod", 1.5), ("contact", 3.0), ("expansion", 4.7)],
)
def test_default_cells_and_navier_stokes_against_sparta(name, percent):
    """The errors are those that a separate program found."""
    target = adj.argon_flow(name)
    found = adj.simulate(target.tube, NAVIER_STOKES, target.t)
    finer = adj.simulate(target.tube, NAVIER_STOKES, target.t, 3 * found.x.size)
    assert adj.profile_error(found, finer) < 1e-3 * 8 / 9
    assert 100 * adj.profile_error(found, target) == pytest.approx(percent, abs=0.06)


@pytest.mark.parametrize(
    ("problem", "time"),
    [
        (tube([30, 70], [(1000, 0, 1), (1, 0, 1)]), 5e-5),
        (tube([40, 60], [(1, 0, 1000), (1, 0, 1)]), 3e-6),
        (tube([20, 30], [(1, 0, 1), (0.001, 0, 1)]), 3e-5),
        (tube([50], [(1, -4, 1)], "open"), 2e-5),
    ],
)
@pytest.mark.filterwarnings("ignore:much of the gas", "ignore:each of the 16 cells")
def test_violent_starts_survive_on_any_cells(problem, time):
    for cells in (16, 400):
        found = adj.simulate(problem, NAVIER_STOKES, [0, time], cells)
        assert np.abs(found.u[1] - found.u[0]).max() > 0.9 * SOUND
        if problem.left == "wall":
            assert totals(found)[2, 1] == pytest.approx(totals(found)[2, 0], rel=1e-12)


def test_a_mach_20_piston_reaches_the_jump_conditions():
    shock = adj.Shock(20)
    problem = tube([60], [(1, (shock.upstream.u - shock.downstream.u) / SOUND, 1)], "open")
    found = adj.simulate(problem, NAVIER_STOKES, 45 * PATH / shock.downstream.u)
    assert np.interp(30 * PATH, found.x, found.T[0]) == pytest.approx(shock.downstream.T, rel=0.01)


def test_both_factorisations_give_the_same_flow():
    problem = adj.argon_flow("sod").tube
    one, other = (adj.simulate(problem, KM, 2e-5, 60, linear_solver=s) for s in ("splu", "banded"))
    assert adj.profile_error(one, other) < 1e-12


def test_a_users_class_runs_in_a_tube_and_reads_its_shock():
    limited = FluxLimited
    seen = set()

    class Curious(limited):
        def fluxes(self, shock, local):
            seen.add((round(shock.mach, 5), round(shock.pressure, 5), shock.downstream.T > 300))
            return super().fluxes(shock, local)

    problem = adj.argon_flow("piston_M5").tube
    one, other = (adj.simulate(problem, c, 2e-5, 80) for c in (Curious(limit=0), NAVIER_STOKES))
    assert (adj.profile_error(one, other) < 1e-10, seen) == (True, {(5, 6.667, True)})


@pytest.mark.parametrize("cells", [None, 100, 1000])
@pytest.mark.parametrize("name", ["piston_M5", "sod"])
def test_an_ill_posed_closure_is_refused_within_a_few_steps(name, cells, monkeypatch):
    steps = []
    monkeypatch.setattr(
        "adjshock.tube.march.take_step", lambda *a: steps.append(a) or take_step(*a)
    )
    target = adj.argon_flow(name)
    with pytest.raises(adj.IllPosedError, match=r"ill-posed at t = \S+ s and x = \S+ m: it diff"):
        adj.simulate(target.tube, adj.load_closure("neural-argon"), target.t, cells)
    assert len(steps) <= 300


def test_a_failure_names_its_time_and_place():
    class Breaks(adj.PowerLaw):
        def linearise(self, shock, local):
            fluxes, derivatives = super().linearise(shock, local)
            return np.where(local[0] > 2 * RHO, np.nan, fluxes), derivatives

    problem = adj.argon_flow("piston_M5").tube
    with pytest.raises(adj.SolveError, match="not finite") as caught:
        adj.simulate(problem, Breaks(k0_star=0, k0_dstar=0), 2e-5, 100)
    time, x = map(float, re.search(r"t = (\S+) s and x = (\S+) m", str(caught.value)).groups())
    assert (0 < time < 3e-6, x > 0.9 * problem.length) == (True, True)


def test_doubtful_results_draw_warnings():
    sod = adj.argon_flow("sod")
    with pytest.warns(adj.AdjshockWarning, match="flow error is still about"):
        adj.simulate(sod.tube, KM, sod.t)
    with pytest.warns(adj.AdjshockWarning, match="steady shocks and nothing else"):
        adj.simulate(sod.tube, adj.NeuralClosure(), sod.t, 50)
    with pytest.warns(adj.AdjshockWarning, match="mean free paths wide"):
        adj.simulate(tube([1e6, 1e6], [(8, 0, 1), (1, 0, 1)]), NAVIER_STOKES, 1, 100)


def test_a_large_ratio_of_densities_on_fine_cells_is_not_captured():
    problem = tube([30, 70], [(1000, 0, 1), (1, 0, 1)])
    assert not adj.simulate(problem, NAVIER_STOKES, 2e-5, 200).settings["shock_capturing"]


def test_a_flow_that_has_died_away_needs_few_cells():
    found = adj.simulate(tube([5, 5], [(3, 0, 1), (1, 0, 1)]), NAVIER_STOKES, 1e-2)
    assert (found.x.size, found.rho == pytest.approx(2 * RHO, rel=1e-6)) == (160, True)


GOOD = (1e-4, 0, 300)
SOD = adj.Tube([0, 0.02, 0.05], [(8e-4, 0, 300), GOOD])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: adj.Tube([0], []), "edges must have 2"),
        (lambda: adj.Tube([0, 2, 1], [GOOD] * 2), "edges must increase"),
        (lambda: adj.Tube([0, np.inf], [GOOD]), "edges must be finite"),
        (lambda: adj.Tube([0, 1], [GOOD] * 2), "states must be one .* 1 intervals"),
        (lambda: adj.Tube([0, 1], [GOOD], at_points=True), "states must be one .* 2 edges"),
        (lambda: adj.Tube([0, 1, 2], [GOOD, (0, 0, 300)]), r"rho in states\[1\]"),
        (lambda: adj.Tube([0, 1], [(1, 0, -3)]), r"T in states\[0\]"),
        (lambda: adj.Tube([0, 1], [(1, np.nan, 3)]), "states must be finite"),
        (lambda: adj.Tube([0, 1], [(1, 1e9, 300)]), "Mach"),
        (lambda: adj.Tube([0, 1, 2], [GOOD, (1e-20, 0, 300)]), "vacuum"),
        (lambda: adj.Tube([0, 1], [GOOD], right="piston"), "right end"),
        (lambda: adj.Tube([0, 1], [GOOD], "argon"), "gas"),
        (lambda: adj.Tube([0, 1], [GOOD], reference=(0, 300)), "reference pressure"),
        (lambda: adj.simulate(SOD, KM, []), "times must have"),
        (lambda: adj.simulate(SOD, KM, [2e-5, 1e-5]), "times must increase"),
        (lambda: adj.simulate(SOD, KM, [-1, 1]), "times must be seconds after"),
        (lambda: adj.simulate(SOD, KM, 0), "times must be seconds after"),
        (lambda: adj.simulate(SOD, KM, 1e-5, 2), "cells"),
        (lambda: adj.simulate(SOD, KM, 1e-4, 900_000), "beyond the limits"),
        (lambda: adj.simulate(SOD, KM, np.arange(9000) * 1e-9, 1000), "fewer times"),
        (lambda: adj.simulate(SOD, "pp18", 1e-5), "load_closure"),
        (lambda: adj.simulate(adj.Shock(2), KM, 1e-5), "tube must be"),
        (lambda: adj.History(SOD, [1], [0.01, 0.02], rho=[1, 1]), r"\(times, points\)"),
        (lambda: adj.History(SOD, [1], [10, 20], rho=[[1, 1]]), "outside the tube"),
        (lambda: adj.History(SOD, [1], [0.01], rho=[[1]], widths=0.03), "widths"),
        (lambda: adj.History(SOD, [1], [0.01]), "at least one of"),
    ],
)
def test_bad_input_is_refused_by_name(call, cause):
    with pytest.raises(adj.InputError, match=cause):
        call()


def test_the_reference_is_the_coldest_state_of_lowest_pressure():
    assert SOD.reference == pytest.approx((1e-4 * 208.12 * 300, 300))
    assert adj.argon_flow("contact").tube.reference == pytest.approx((13.334, 300), rel=1e-4)


def test_the_flow_error_averages_mass_momentum_and_energy():
    rho, u, T = (
        np.random.default_rng(0).uniform(1, 2, (3, 2, 12)) * np.c_[[1e-4, 400, 300]][..., None]
    )
    model = adj.History(SOD, [1, 2], SOD.centres(12), rho, u, T)
    mass, momentum, energy = (
        v.reshape(2, 4, 3).mean(axis=2) for v in (rho, rho * u, rho * (312.18 * T + u * u / 2))
    )
    u = momentum / mass
    exact = adj.History(SOD, [1, 2], SOD.centres(4), mass, u, (energy / mass - u * u / 2) / 312.18)
    assert adj.profile_error(model, exact) < 1e-12
    assert adj.profile_error(model, exact.replace(u=u + np.ptp(u))) == pytest.approx(1 / 3)
    for other, cause in (
        (exact.replace(t=[1, 3]), "no time 3"),
        (exact.replace(tube=SOD.replace(states=[GOOD] * 2)), "different tubes"),
        (exact.replace(tube=SOD.replace(left="open")), "different tubes"),
        (adj.argon_dsmc(2), "model must be"),
    ):
        with pytest.raises(adj.InputError, match=cause):
            adj.profile_error(model, other)


def test_points_and_gaps_are_not_taken_for_wide_bins():
    x = SOD.centres(500)
    model = adj.History(SOD, 1, x, T=[300 + 1e6 * x**2])
    probes = np.array([0.00123, 0.00133, 0.03, 0.0301, 0.05])
    for widths in (None, 0):
        target = adj.History(SOD, 1, probes, T=[300 + 1e6 * probes**2], widths=widths)
        assert adj.profile_error(model, target) < 1e-5
