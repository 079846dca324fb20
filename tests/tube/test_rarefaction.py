"""The warning that a gas has hardly collided."""

import numpy as np
import pytest

import adjshock as adj
from adjshock.tube.rarefaction import rarefaction
from tests.references.in_time import NAVIER_STOKES, tube

MOMENTS = adj.load_closure("moment-argon")
pytestmark = pytest.mark.filterwarnings("ignore:.*training range")


def open_tube(path, ratio=7, cold=290):
    """Return a shock tube whose left side has this mean free path, m."""
    rho = adj.ARGON.mean_free_path(1.0, 360.0) / path
    states = [(rho, 0, 360), (rho / ratio, 0, cold)]
    return adj.Tube([-0.05, 0, 0.05], states, left="open", right="open")


@pytest.mark.parametrize(("path", "error"), [(0.01, 0.047), (0.1, 0.097), (1, 0.19)])
def test_a_gas_that_has_hardly_collided_draws_a_warning(path, error):
    """The errors are those of moment-argon against DSMC."""
    for closure in (NAVIER_STOKES, MOMENTS):
        with pytest.warns(adj.AdjshockWarning, match="hardly collided.*simulate_dsmc"):
            history = adj.simulate(open_tube(path), closure, 4e-5, 100)
    assert 1 < rarefaction(history) / error < 2.2


def test_a_weak_jump_is_no_excuse():
    with pytest.warns(adj.AdjshockWarning, match="hardly collided"):
        adj.simulate(open_tube(0.1, 1.01, 360), MOMENTS, 4e-5, 100)


@pytest.mark.parametrize("name", ["contact", "training_39_expansion", "validation_10_contact"])
def test_the_thinnest_flows_that_are_still_accurate_draw_none(name):
    target = adj.argon_flow(name)
    assert adj.profile_error(adj.simulate(target.tube, MOMENTS, target.t, 200), target) < 0.016


def test_a_uniform_stream_draws_none_however_thin():
    history = adj.simulate(tube([0.01], [(1, 0.5, 1)], "open", "open"), MOMENTS, [0, 1e-8], 20)
    assert np.isfinite(rarefaction(history))


def test_later_times_do_not_hide_an_early_error():
    with pytest.warns(adj.AdjshockWarning, match="hardly collided"):
        adj.simulate(open_tube(0.1), NAVIER_STOKES, [4e-5, *np.linspace(1e-3, 5e-3, 9)], 40)
