"""Time steps that fail, and the limits on their number."""

import pytest

import adjshock as adj
from adjshock.support import limits
from adjshock.tube.bdf import first_level, take_step
from adjshock.tube.flow import TubeFlow
from adjshock.tube.trajectory import Trajectory
from tests.references.in_time import NAVIER_STOKES, tube

MILD = adj.PowerLaw(kappa0=0.3, k0_star=0.2, k0_dstar=0.5)


@pytest.mark.parametrize(("limit", "value"), [("STEPS", 100), ("CELL_STEPS", 10_000)])
def test_a_run_stops_at_the_limit_on_its_steps(limit, value, monkeypatch):
    """The hot gas needs far more steps than the cold gas's sound, by which a run is admitted."""
    problem = tube([20, 20], [(1, 0, 100), (1, 0, 1)])
    assert adj.simulate(problem, NAVIER_STOKES, 1e-4, 100).settings["steps"] > 128
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(adj.SolveError, match="after 128 steps on 100 cells, which is the limit"):
        adj.simulate(problem, NAVIER_STOKES, 1e-4, 100)


def test_a_target_with_too_many_steps_is_refused(monkeypatch):
    target = adj.argon_flow("sod")
    levels = adj.simulate(target.tube, NAVIER_STOKES, target.t, 40).settings["steps"] + 1
    monkeypatch.setattr(limits, "TARGET_CELL_STEPS", 40 * levels)
    adj.Objective(target, NAVIER_STOKES, cells=40)
    monkeypatch.setattr(limits, "TARGET_CELL_STEPS", 40 * levels - 1)
    with pytest.raises(adj.InputError, match=r"needs 40 cells .* beyond the limit"):
        adj.Objective(target, NAVIER_STOKES, cells=40)


def test_a_step_that_does_not_converge_is_halved_for_its_first_guess():
    problem = tube([6, 9], [(300, 0, 10), (1, 0, 1)], "open")
    flow = TubeFlow(problem, MILD, problem.faces(30), 2e-5)
    start, time = first_level(flow), 2e-6 * flow.speed
    with pytest.raises(adj.SolveError, match="does not converge"):
        take_step(flow, [start], time, 1e-6)
    # The result is that of one whole step of the backward Euler method, and not of two halves.
    end = flow.linearise(next(Trajectory(flow, [0.0, time], [1]).states()), 0.0)
    change = (end.conserved - start.conserved) / time
    assert change == pytest.approx(-end.balance, abs=1e-9 * abs(change).max())


def test_an_objective_refuses_an_ill_posed_state_and_recovers():
    objective = adj.Objective(adj.argon_flow("expansion"), MILD, ["k0_star"], cells=40)
    value = objective.value_and_gradient(objective.theta0)[0]
    for method in (objective.value, objective.value_and_gradient, objective.quadratic):
        with pytest.raises(adj.IllPosedError, match="ill-posed at t ="):
            method([-20.0])
    assert objective.value(objective.theta0) == value
