"""The training step in one kernel gives what the general way gives, or leaves it to that."""

from collections import namedtuple

import numba
import numpy as np
import pytest
from strategies import network

import adjshock as adj
from adjshock.support import jit
from adjshock.targets import shock_misfit, warm_step

GRID = adj.Grid(-0.012, 0.008, 120)


def pair(closure, scheme="central", mach=5, grid=GRID):
    target = adj.argon_dsmc(mach)
    return [
        adj.Objective(target, closure, "all", grid=grid, scheme=scheme, linear_solver=name)
        for name in ("banded", "splu")
    ]


def assert_same(objectives, theta):
    (value, gradient), (exact, slope) = (each.value_and_gradient(theta) for each in objectives)
    assert value == pytest.approx(exact, rel=1e-11)
    assert np.abs(gradient - slope).max() < 1e-9 * np.abs(slope).max()


def test_a_long_stride_is_left_to_the_general_way():
    objectives = pair(adj.PowerLaw(kappa0=0.3))
    for closure in (adj.PowerLaw(kappa0=0.3), adj.PowerLaw(kappa0=3, k0_star=-1, k0_dstar=0)):
        assert_same(objectives, closure.theta)


@pytest.mark.parametrize(("cells", "trusted"), [(40, False), (100, True)])
def test_a_state_that_may_cross_a_fold_is_left_to_it_too(cells, trusted):
    """Forty cells are too few to tell."""
    objective = pair(adj.PowerLaw(), mach=9, grid=adj.Grid(-0.012, 0.008, cells))[0]
    objective.value(objective.theta0)
    term, near = objective._misfits[0], adj.PowerLaw(k0_dstar=4.001)
    assert (warm_step.warm_step(term._last, near, term._points) is not None) == trusted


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


def test_a_users_own_tuples_get_none_of_the_records_methods():
    theirs = namedtuple("Theirs", "x y")(1, 2.0)
    assert "solve" in jit._METHODS
    assert not numba.njit(lambda given: hasattr(given, "solve"))(theirs)


@pytest.mark.parametrize(("module", "unused"), [(warm_step, ("equations", "moment"))])
def test_a_kernels_cache_follows_every_record(module, unused):
    """Its name holds a digest of the files that it imports helpers from, and of theirs."""
    seen, waiting = set(), [module.__name__]
    while waiting:
        seen.add(name := waiting.pop())
        found = vars(__import__(name, fromlist=["_"])).values()
        waiting += {each.py_func.__module__ for each in found if hasattr(each, "py_func")} - seen
    records = {kind.__module__ for kinds in jit._METHODS.values() for kind in kinds}
    assert all(any(word in name for word in unused) for name in records - seen)


@pytest.mark.parametrize(
    ("closure", "scheme"), [(adj.PowerLaw(kappa0=0.3), "central"), (network(depth=1), "roe")]
)
def test_one_kernel_gives_the_gradient_of_the_loss(closure, scheme, monkeypatch):
    ours, general = pair(closure, scheme)
    theta, along = ours.theta0 + 1e-4, np.random.default_rng(0).normal(size=ours.theta0.size)
    ours.value(ours.theta0)
    slope = (general.value(theta + 1e-6 * along) - general.value(theta - 1e-6 * along)) / 2e-6
    model = general.quadratic(theta)

    monkeypatch.setattr(shock_misfit, "converge", None)  # so the general way would fail
    assert ours.value_and_gradient(theta)[1] @ along == pytest.approx(slope, rel=1e-6)
    assert ours.value(theta) == pytest.approx(model.value, rel=1e-11)
    assert ours.quadratic(theta).curvature == pytest.approx(model.curvature, rel=1e-7, abs=1e-12)
