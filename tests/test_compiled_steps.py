"""From the second gradient on, a time step is one kernel. It must change nothing but the speed."""

import numpy as np
import pytest
from in_time import tube

import adjshock as adj
from adjshock.calibration import history_misfit
from adjshock.numerics import bdf, trajectory
from adjshock.numerics.trajectory import PlainSteps, Trajectory
from adjshock.tube.compiled import fastest_steps
from adjshock.tube.flow import TubeFlow

MILD = adj.PowerLaw(kappa0=0.3, k0_star=0.2, k0_dstar=0.5)


def flow_of(closure, solver="banded", states=((1.5, 0.3, 1.5), (1, 0, 1))):
    problem = tube([6, 9], states, "open")
    return TubeFlow(problem, closure, problem.faces(30), 2e-5, solver)


def test_other_closures_and_lus_take_the_plain_way():
    class Mine(adj.PowerLaw):
        pass

    assert type(fastest_steps(flow_of(MILD))) is not PlainSteps
    for flow in (flow_of(Mine()), flow_of(adj.NeuralClosure()), flow_of(MILD, "splu")):
        assert type(fastest_steps(flow)) is PlainSteps


@pytest.mark.parametrize("closure", [MILD, adj.load_closure("moment-argon")])
def test_compiled_steps_give_the_gradient_of_the_loss(closure, monkeypatch):
    objective = adj.Objective(adj.argon_flow("sod"), closure, "all", cells=40)
    theta, along = objective.theta0, np.random.default_rng(0).normal(size=objective.theta0.size)
    slope = (objective.value(theta + 1e-5 * along) - objective.value(theta - 1e-5 * along)) / 2e-5
    value, gradient = objective.value_and_gradient(theta)

    objective.value(objective.theta0 + 1e-5)  # so that nothing is kept
    monkeypatch.setattr(trajectory, "take_step", None)  # so the plain way would fail
    monkeypatch.setattr(TubeFlow, "pull_back", None)
    again = objective.value_and_gradient(theta)
    assert again[1] @ along == pytest.approx(slope, rel=1e-6)
    assert again[0] == pytest.approx(value, rel=1e-13)
    assert np.abs(again[1] - gradient).max() < 1e-12 * np.abs(gradient).max()


def test_only_a_repeated_gradient_compiles_and_forgetting_starts_afresh(monkeypatch):
    """Else a resumed fit could round differently from an unbroken one."""
    objective, asked = adj.Objective(adj.argon_flow("sod"), MILD, ["k0_star"], cells=40), []
    monkeypatch.setattr(history_misfit, "fastest_steps", asked.append)
    objective.value_and_gradient([0.1])
    objective.value([0.2])
    objective.quadratic([0.3])
    assert not asked
    objective.value_and_gradient([0.1])
    objective.clear_warm_starts()
    objective.value_and_gradient([0.2])
    assert len(asked) == 1


def test_a_step_that_does_not_converge_is_still_halved():
    flow = flow_of(MILD, states=((300, 0, 10), (1, 0, 1)))
    times = [0.0, 2e-6 * flow.speed]
    with pytest.raises(adj.SolveError):
        bdf.take_step(flow, [bdf.first_level(flow)], times[1], 1e-6)
    plain, found = (Trajectory(flow, times, [1], steps) for steps in (None, fastest_steps(flow)))
    assert found.observed_conserved[0] == pytest.approx(plain.observed_conserved[0], rel=1e-12)


def test_an_ill_posed_state_is_still_refused():
    objective = adj.Objective(adj.argon_flow("expansion"), MILD, ["k0_star"], cells=40)
    with pytest.raises(adj.IllPosedError) as plain:
        objective.value([-20.0])
    objective.value_and_gradient(objective.theta0)
    with pytest.raises(adj.IllPosedError) as found:
        objective.value_and_gradient([-20.0])
    assert str(found.value) == str(plain.value)
