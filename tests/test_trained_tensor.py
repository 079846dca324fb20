"""A trained tensor closure, against DSMC of flows that it was not trained on."""

import pytest

import adjshock as adj
from adjshock.physics.body_errors import flow_field_errors, surface_errors
from benchmarks import published, wall_flows


def test_the_stored_flows_are_those_that_their_command_draws():
    for name in wall_flows.CHANNELS:
        stored = [(each.label, each.channel) for each in wall_flows.stored_channels(name)]
        stored += [(each.label, each.flow) for each, _ in wall_flows.stored_bodies(name)]
        assert stored == [*wall_flows.channels(name), *wall_flows.bodies(name)]


@pytest.mark.filterwarnings("ignore:.*training range")
@pytest.mark.parametrize("index", [0, 1], ids=["cone", "cylinder"])
def test_it_is_far_nearer_to_sparta_than_navier_stokes(index):
    surface, field = wall_flows.stored_bodies("validation")[index]
    results = [
        adj.solve_body(surface.flow, adj.load_closure(name))
        for name in (wall_flows.PARTLY_TRAINED, "navier-stokes")
    ]
    ours, theirs = (surface_errors(each.surface, surface)["heat_flux"] for each in results)
    assert ours < min(0.015, theirs / 3)
    ours, theirs = (flow_field_errors(each, field)["mean"] for each in results)
    assert ours < min(0.01, theirs / 3)


def test_navier_stokes_misses_the_linear_flows_by_as_much_as_in_another_solver():
    results = published.linear_results(adj.load_closure("navier-stokes"))
    errors = [100 * (results[name] / exact - 1) for name, exact in published.LINEAR.items()]
    assert errors == pytest.approx([2.1, 3.2, -7.8], abs=0.2)
