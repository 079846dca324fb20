"""The shipped tensor closure, against DSMC of flows that it was not trained on."""

from functools import cache

import numpy as np
import pytest

import adjshock as adj
from adjshock.body.errors import flow_field_errors, surface_errors
from adjshock.body.march import march
from adjshock.body.sizing import sized_solution
from adjshock.body.uncertainty import from_training
from adjshock.channel.errors import channel_errors, with_means
from adjshock.equations2d.models import model_for
from adjshock.io.stored.bundled import UNSEEN
from benchmarks.training import wall_flows
from benchmarks.validation import published

TENSOR = adj.load_closure("tensor-argon")


def test_the_stored_flows_are_those_that_their_command_draws_and_only_some_were_targets():
    trained_on = {target["label"] for target in TENSOR.settings["targets"]}
    for name in wall_flows.CHANNELS:
        stored = [(each.label, each.channel) for each in wall_flows.stored_channels(name)]
        stored += [(each.label, each.flow) for each, _ in wall_flows.stored_bodies(name)]
        assert stored == [*wall_flows.channels(name), *wall_flows.bodies(name)]
        assert {label in trained_on for label, _ in stored} == {name == "training"}


@cache
def body_errors(index):
    surface, field = wall_flows.stored_bodies("test")[index]
    result = adj.solve_body(surface.flow, TENSOR)
    field_error = flow_field_errors(result, field)["mean"]
    return surface_errors(result.surface, surface) | {"field": field_error}


@pytest.mark.parametrize(
    ("name", "required"),
    [("heat_flux", 0.008), ("shear", 0.014), ("pressure", 0.006), ("field", 0.005)],
)
def test_the_mean_errors_of_the_five_bodies(name, required):
    assert np.mean([body_errors(index)[name] for index in range(5)]) < required


@pytest.mark.parametrize("index", [1, 2], ids=["sphere", "wedge"])
def test_bodies(index):
    errors = body_errors(index)
    assert max(errors["heat_flux"], errors["pressure"], errors["drag"]) < 0.012
    assert errors["shear"] < 0.02
    assert errors["field"] < 0.008


@pytest.mark.parametrize("index", [0, 1], ids=["cone", "cylinder"])
def test_it_is_far_nearer_to_sparta_than_navier_stokes(index):
    surface, field = wall_flows.stored_bodies("validation")[index]
    results = [adj.solve_body(surface.flow, c) for c in (TENSOR, adj.load_closure("navier-stokes"))]
    ours, theirs = (surface_errors(each.surface, surface)["heat_flux"] for each in results)
    assert ours < min(0.015, theirs / 3)
    ours, theirs = (flow_field_errors(each, field)["mean"] for each in results)
    assert ours < min(0.01, theirs / 3)


def test_channels():
    errors = [
        with_means(channel_errors(adj.solve_channel(each.channel, TENSOR), each))
        for each in wall_flows.stored_channels("test")
    ]
    assert np.mean([each["mean"] for each in errors]) < 0.006
    assert np.mean([each["loads"] for each in errors]) < 0.01


def test_linear_flows_of_hard_spheres():
    assert np.abs([*published.linear_errors(TENSOR).values()]).max() < 0.02


def test_navier_stokes_misses_the_linear_flows_by_as_much_as_in_another_solver():
    errors = published.linear_errors(adj.load_closure("navier-stokes"))
    assert [*errors.values()] == pytest.approx([0.021, 0.032, -0.078], abs=0.002)


def test_shocks():
    errors = [adj.profile_error(adj.solve(adj.Shock(m), TENSOR), adj.argon_dsmc(m)) for m in UNSEEN]
    assert np.mean(errors) < 0.0025


def test_it_does_not_ripple_between_the_shocks_of_its_training():
    check = adj.check_stability(TENSOR, adj.Shock(22), cells=48)
    assert (check.passed, check.ripple_wavelength) == (True, 16)  # the longest decay most slowly


@pytest.mark.filterwarnings("ignore:.*beyond the closure's training")
def test_it_is_less_sure_of_gas_that_is_thinner_than_in_its_training():
    channels = (adj.Channel(width, 1e-4, adj.Wall(300), adj.Wall(400)) for width in (0.02, 1.3e-3))
    usual, thin = (adj.solve_channel(each, TENSOR).settings["uncertainty"] for each in channels)
    assert thin["heat_flux"] > 2 * usual["heat_flux"]


def test_it_is_less_sure_of_a_thinner_gas_than_in_its_training():
    def deviation(knudsen):
        stream = adj.Freestream(8)
        body = adj.Body.sphere(stream.mean_free_path / (2 * knudsen))
        flow = adj.ExternalFlow(body, stream, adj.Wall(1000))
        solution = sized_solution(flow, model_for(TENSOR, adj.ARGON), (6, 24)).fine
        return from_training(solution)["heat_rate"]

    assert deviation(0.5) > 2 * deviation(0.1)


def test_a_sphere_has_the_same_solution_from_a_start_without_stress_and_heat_flux():
    """Coefficients that are too steep give it a second one, behind its widest point."""
    flow, model = wall_flows.stored_bodies("training")[8][0].flow, model_for(TENSOR, adj.ARGON)
    solution = sized_solution(flow, model, (12, 32), 0.01, lambda text: None)[0]
    state = march(solution.system, model, solution.root.state, 1e7, 1e-6).state
    other = march(solution.system, model, state * (np.arange(9) < 4), 1.0, 1e-6).state
    assert other == pytest.approx(state, abs=1e-5)
