"""Shocks that the grid does not resolve, against the exact Riemann solution."""

from unittest.mock import Mock

import numpy as np
import pytest

import adjshock as adj
from adjshock.tube import sizing
from adjshock.tube.flow import TubeFlow
from adjshock.tube.march import StepLimitError, march
from tests.references.in_time import (
    NAVIER_STOKES,
    PATH,
    PROBLEMS,
    SOUND,
    SPEED,
    exact_riemann,
    in_si,
    totals,
    tube,
)

MOMENTS = adj.load_closure("moment-argon")
MODELS = pytest.mark.parametrize(
    ("closure", "gas"), [(NAVIER_STOKES, adj.AIR), (MOMENTS, adj.ARGON)], ids=["air", "moments"]
)
PISTON = adj.Tube([0, 1], [(0.01, 3000, 300)], left="open")


def captured(problem, closure, times, cells):
    with pytest.warns(adj.AdjshockWarning) as caught:  # moment-argon also leaves its training
        history = adj.simulate(problem, closure, times, cells)
    assert "does not resolve the fronts" in str(caught[0].message)
    assert history.settings["shock_capturing"]
    return history


@MODELS
@pytest.mark.parametrize("name", PROBLEMS)
def test_riemann_problems_converge_with_small_ripples(name, closure, gas):
    *states, place, time = PROBLEMS[name]
    problem = adj.Tube([0, place, 1], in_si(gas, *states), gas, "open", "open")
    errors = []
    for cells in (60, 240):
        history = captured(problem, closure, time / SPEED, cells)
        exact = exact_riemann(gas, *problem.states, (history.x - place) * SPEED / time)
        fields, ranges = np.array([history.rho[0], history.u[0]]), np.ptp(exact[:2], axis=1)
        errors.append(np.abs(fields - exact[:2]).mean(axis=1) / ranges)
    assert (errors[1] < 0.56 * errors[0]).all()
    assert errors[1].max() < 0.06
    assert ((fields.max(axis=1) - exact[:2].max(axis=1)) / ranges).max() < 0.045
    assert history.settings["steps"] < 1.2 * cells


@pytest.mark.parametrize("closure", [NAVIER_STOKES, MOMENTS])
def test_a_piston_reaches_the_jump_conditions(closure):
    history = captured(PISTON, closure, 4e-4, 400)
    behind = (history.x > 0.7) & (history.x < 0.9)
    assert history.rho[0, behind] == pytest.approx(0.0392, rel=0.005)
    assert history.T[0, behind] == pytest.approx(14_864, rel=0.005)


@MODELS
def test_blast_waves_conserve_mass_and_energy(closure, gas):
    """Woodward and Colella's. At gamma = 1.4 the dense gas lies between x = 0.65 and 0.8."""
    problem = adj.Tube([0, 0.1, 0.9, 1], in_si(gas, (1, 0, 1000), (1, 0, 0.01), (1, 0, 100)), gas)
    history = captured(problem, closure, [0, 0.038 / SPEED], 300)
    mass, _, energy = totals(history)
    assert mass == pytest.approx(1, rel=1e-13, abs=0)
    assert energy == pytest.approx(110.008 * SPEED**2 / (gas.gamma - 1), rel=1e-13, abs=0)
    if gas == adj.AIR:
        assert history.x[history.rho[1] > 3][[0, -1]] == pytest.approx([0.65, 0.8], abs=0.015)


def test_a_hypersonic_front_of_a_few_mean_free_paths_stays_positive():
    """Its heat flux is far faster than sound, and would drain the cold gas ahead."""
    history = captured(tube([400], [(1, -58, 1)], right="open"), MOMENTS, 1e-5, 40)
    assert history.T.min() > 290
    assert history.T[0, 2] == pytest.approx(300 * 5 / 9 * 58**2, rel=0.15)


def test_default_cells_capture_what_no_grid_could_resolve(monkeypatch):
    monkeypatch.setattr("adjshock.tube.sizing.FUTILE_WORK", 1e6)  # to keep the test short
    history = captured(PISTON, NAVIER_STOKES, 4e-4, None)
    assert np.interp(0.8, history.x, history.T[0]) == pytest.approx(14_864, rel=0.002)
    assert history.settings["estimated_error"] > 1e-3


def test_a_weak_shock_is_captured_on_many_cells_too():
    problem = tube([1e6, 1e6], [(1, 0, 1.01), (1, 0, 1)])
    history = captured(problem, NAVIER_STOKES, 5e5 * PATH / SOUND, 1000)
    assert history.u.max() == pytest.approx(0.003 * SOUND, rel=0.05)  # dp / (2 rho c)


def wave(speed):
    """Return a standing wave a million mean free paths long, with this peak Mach number."""
    x = np.linspace(0, 1, 2001)
    states = np.transpose([1 + 0 * x, speed * np.sin(np.pi * x), 1 + 0 * x])
    return tube(1e6 * np.diff(x), states, at_points=True)


def test_only_a_wave_that_steepens_into_a_shock_is_captured():
    crossing = 1e6 * PATH / SOUND
    assert not adj.simulate(wave(0.3), NAVIER_STOKES, 0.3 * crossing, 100).settings[
        "shock_capturing"
    ]
    captured(wave(0.3), NAVIER_STOKES, 2.5 * crossing, 100)


def test_capturing_is_second_order_where_the_flow_is_smooth():
    problem, times, runs = wave(0.3), np.array([0.3e6 * PATH / SOUND]), []
    for cells in (100, 200, 400):
        flow = TubeFlow(problem, NAVIER_STOKES, problem.faces(cells), times[0], capturing=True)
        runs.append(march(flow, times).history.rho[0].reshape(100, -1).mean(axis=1))
    coarse, fine = np.abs(np.diff(runs, axis=0)).mean(axis=1)
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("closure", [NAVIER_STOKES, MOMENTS])
def test_a_captured_flow_is_a_target_with_an_exact_gradient(closure):
    closure = closure.replace(kappa0=0.2) if closure == NAVIER_STOKES else closure
    problem = tube([3000, 3000], [(1, 0, 1e5), (1, 0, 1)])
    target = captured(problem, closure, 1500 * PATH / (316 * SOUND), 30)
    same = adj.Objective(target, closure, "all", cells=30)
    objective = adj.Objective(target.replace(T=1.1 * target.T), closure, "all", cells=30)
    assert same.value(same.theta0) < 1e-10  # so the objective repeats the captured run
    theta = objective.theta0
    along = theta * np.random.default_rng(0).normal(size=theta.size)
    values = [objective.value(theta + k * 1e-4 * along) for k in (-2, -1, 1, 2)]
    expected = np.dot([1, -8, 8, -1], values) / 12e-4
    assert objective.value_and_gradient(theta)[1] @ along == pytest.approx(expected, rel=1e-6)


def test_cells_of_a_few_mean_free_paths_keep_the_central_fluxes():
    """There they are still the more accurate: 4.8 % from the fine solution, against 8 %."""
    problem = adj.Tube([0, 0.03, 0.06], [(3e-3, 0, 360), (6e-4, 0, 290)])
    assert not adj.simulate(problem, NAVIER_STOKES, 3e-5, 50).settings["shock_capturing"]


def test_captured_fronts_are_announced_even_if_the_grid_is_accurate():
    history = captured(PISTON, NAVIER_STOKES, 4e-4, 40)
    assert "does not resolve the fronts" in sizing.grid_warning(history, 0.01, 0.05)


def test_the_limit_on_steps_is_not_met_again_on_more_cells():
    with pytest.raises(StepLimitError):
        sizing.refine(PISTON, run_on := Mock(side_effect=StepLimitError), 0.01)
    assert run_on.call_count == 1
