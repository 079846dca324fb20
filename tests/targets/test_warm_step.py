"""The fused training step gives the same result as the general path, or leaves the step to it."""

from unittest.mock import Mock

import numpy as np
import pytest

import adjshock as adj
from adjshock.support import numba_internals
from adjshock.targets import shock_misfit, warm_step
from tests.strategies import network

GRID = adj.Grid(-0.012, 0.008, 120)


def pair(closure, scheme="central", mach=5, grid=GRID):
    """Return an objective that can use the fused kernel, and an equal one that cannot."""
    target = adj.argon_dsmc(mach)
    return [
        adj.Objective(target, closure, "all", grid=grid, scheme=scheme, linear_solver=name)
        for name in ("banded", "splu")
    ]


def assert_same(objectives, theta):
    (value, gradient), (exact, exact_gradient) = (
        each.value_and_gradient(theta) for each in objectives
    )
    assert value == pytest.approx(exact, rel=1e-11)
    assert np.abs(gradient - exact_gradient).max() < 1e-9 * np.abs(exact_gradient).max()


def test_a_large_change_of_parameters_is_left_to_the_general_path():
    objectives = pair(adj.PowerLaw(kappa0=0.3))
    for closure in (adj.PowerLaw(kappa0=0.3), adj.PowerLaw(kappa0=3, k0_star=-1, k0_dstar=0)):
        assert_same(objectives, closure.theta)


@pytest.mark.parametrize(("cells", "trusted"), [(40, False), (100, True)])
def test_a_state_that_may_cross_a_fold_is_left_to_it_too(cells, trusted):
    """Forty cells are too few to rule out a fold."""
    objective = pair(adj.PowerLaw(), mach=9, grid=adj.Grid(-0.012, 0.008, cells))[0]
    objective.value(objective.theta0)
    term, near = objective._misfits[0], adj.PowerLaw(k0_dstar=4.001)
    assert (warm_step.warm_step(term._last, near, term._points) is not None) == trusted


@pytest.mark.parametrize(("change", "trusted"), [(1e-7, True), (0.1, False)])
def test_a_small_step_is_not_trusted_while_the_residual_is_large(change, trusted):
    """With huge scales for the unknowns, every Newton step counts as small."""
    objective = pair(adj.PowerLaw(kappa0=0.3))[0]
    objective.value(objective.theta0)
    term = objective._misfits[0]
    system = term._last.system
    system.discrete = system.discrete._replace(scale_offsets=np.full(system.size, 1e30))
    step = warm_step.warm_step(term._last, adj.PowerLaw(kappa0=0.3 + change), term._points)
    assert (step is not None) == trusted


@pytest.mark.parametrize(("missing_methods", "attempts"), [({"solve"}, 0), (set(), 1)])
def test_a_kernel_that_numba_cannot_compile_is_skipped(missing_methods, attempts, monkeypatch):
    monkeypatch.setattr(numba_internals, "_MISSING_METHODS", missing_methods)
    monkeypatch.setattr(warm_step, "_fused_step", kernel := Mock(side_effect=NotImplementedError))
    monkeypatch.setattr(warm_step, "_kernel_has_failed", False)
    objectives = pair(adj.PowerLaw(kappa0=0.3))
    for change in (0, 1e-4, 2e-4):
        assert_same(objectives, objectives[0].theta0 + change)
    assert kernel.call_count == attempts


def test_ctrl_c_in_the_kernel_is_not_taken_for_a_failure_to_compile(monkeypatch):
    error = SystemError("returned a result with an exception set")  # as Numba reports Ctrl-C
    error.__context__ = KeyboardInterrupt()
    monkeypatch.setattr(warm_step, "_fused_step", Mock(side_effect=error))
    objective = pair(adj.PowerLaw(kappa0=0.3))[0]
    objective.value(objective.theta0)
    with pytest.raises(KeyboardInterrupt):
        objective.value_and_gradient(objective.theta0 + 1e-4)
    assert not warm_step._kernel_has_failed


def test_an_ordinary_run_never_compiles_the_kernel(monkeypatch):
    monkeypatch.setattr(warm_step, "_fused_step", lambda *_: pytest.fail("it was called"))
    for method in ("gauss-newton", "rmsprop"):
        adj.calibrate(adj.Objective(adj.argon_dsmc(3), adj.PowerLaw()), method, iterations=3)


def test_a_subclass_is_not_taken_for_its_parent():
    class Thicker(adj.PowerLaw):
        def fluxes(self, shock, local):
            return 1.2 * adj.PowerLaw.fluxes(self, shock, local)

    (ours, _), (plain, _) = pair(Thicker(kappa0=0.3)), pair(adj.PowerLaw(kappa0=0.3))
    ours.value(theta := ours.theta0)
    value = ours.value_and_gradient(theta + 1e-4)[0]
    ours.clear_warm_starts()
    assert value == pytest.approx(ours.value(theta + 1e-4), rel=1e-8)
    assert value != pytest.approx(plain.value(theta), rel=0.05)


@pytest.mark.parametrize(
    ("closure", "scheme"), [(adj.PowerLaw(kappa0=0.3), "central"), (network(depth=1), "roe")]
)
def test_one_kernel_gives_the_gradient_of_the_loss(closure, scheme, monkeypatch):
    ours, general = pair(closure, scheme)
    theta = ours.theta0 + 1e-4
    direction = np.random.default_rng(0).normal(size=ours.theta0.size)
    ours.value(ours.theta0)
    derivative = (
        general.value(theta + 1e-6 * direction) - general.value(theta - 1e-6 * direction)
    ) / 2e-6
    model = general.quadratic(theta)

    monkeypatch.setattr(shock_misfit, "converge", None)  # so the general path would fail
    assert ours.value_and_gradient(theta)[1] @ direction == pytest.approx(derivative, rel=1e-6)
    assert ours.value(theta) == pytest.approx(model.value, rel=1e-11)
    assert ours.quadratic(theta).curvature == pytest.approx(model.curvature, rel=1e-7, abs=1e-12)
