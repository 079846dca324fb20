"""The default grid: where it ends, how well it resolves a wall, and what a failure on it costs."""

import numpy as np
import pytest

import adjshock as adj
from adjshock.body import march, sizing, start
from adjshock.body.free_molecular import free_molecular_loads
from tests.references import body_equations as reference

NAVIER_STOKES = adj.load_closure("navier-stokes")
BODIES = {
    "sphere": adj.Body.sphere,
    "cylinder": adj.Body.cylinder,
    "capsule": lambda radius: adj.Body.capsule(radius, 63, 2 * radius, 0.1 * radius),
    "wedge": lambda radius: adj.Body.wedge(radius, 20, 4 * radius),
}


def flow_over(shape, mach, knudsen, wall):
    stream = adj.Freestream(mach)
    body = BODIES[shape](stream.mean_free_path / (2 * knudsen))
    return adj.ExternalFlow(body, stream, adj.Wall(wall))


def with_twice_the_columns(result):
    along, away = result.settings["cells"]
    return adj.solve_body(result.flow, adj.load_closure(result.method), (2 * along, away))


@pytest.mark.filterwarnings("ignore:this flow lies beyond")
@pytest.mark.parametrize("shape", ["sphere", "capsule", "wedge"])
def test_a_rarefied_flow_solves_at_the_lowest_mach_number(shape):
    result = adj.solve_body(flow_over(shape, sizing.LOWEST_MACH, 0.25, 300), accuracy=0.03)
    continuum = reference.pitot_pressure(result.flow.freestream)
    without_collisions = free_molecular_loads(result.flow, np.zeros(1))["pressure"][0]
    assert continuum < result.surface.pressure[0] < without_collisions


def test_the_outflow_does_not_spoil_the_end_of_the_forebody():
    result = adj.solve_body(flow_over("cylinder", 2, 0.007, 400), NAVIER_STOKES, (15, 48))
    finer = with_twice_the_columns(result).surface
    errors = np.interp(finer.s, result.surface.s, result.surface.heat_flux) - finer.heat_flux
    assert np.abs(errors[finer.s < 0.97 * finer.s[-1]]).max() < 0.02 * finer.heat_flux.max()


def test_the_heating_of_a_capsules_short_nose_has_the_accuracy_that_was_asked_for():
    result = adj.solve_body(flow_over("capsule", 12, 0.004, 600))
    finer = with_twice_the_columns(result)
    assert result.stagnation_heat_flux == pytest.approx(finer.stagnation_heat_flux, rel=0.01)


@pytest.fixture
def no_grid_beyond_the_usual_one(monkeypatch):
    """Let every march fail on over 20 columns, and return the steps that each was allowed."""
    allowed = []

    def failing(system, *arguments, **options):
        if system.grid.shape[0] <= 20:
            return march.march(system, *arguments, **options)
        allowed.append(options.get("most_steps"))
        raise adj.SolveError("the flow does not settle")

    monkeypatch.setattr(start, "march", failing)
    return allowed


def test_the_last_solution_stands_if_a_finer_grid_does_not_settle(no_grid_beyond_the_usual_one):
    flow = flow_over("sphere", 6, 0.05, 600)
    with pytest.warns(adj.AdjshockWarning, match="finer grids do not settle"):
        result = adj.solve_body(flow, accuracy=1e-4)
    usual = adj.solve_body(flow, accuracy=0.2)
    assert (result.totals, result.estimated_error) == (usual.totals, usual.estimated_error)


def test_a_power_law_that_fails_on_a_finer_grid_fails_at_one_try(no_grid_beyond_the_usual_one):
    with pytest.raises(adj.SolveError, match="unstable there to short waves"):
        adj.solve_body(flow_over("sphere", 6, 0.05, 600), NAVIER_STOKES, accuracy=1e-4)
    assert len(no_grid_beyond_the_usual_one) == 1
    assert no_grid_beyond_the_usual_one[0] <= march.STEPS


@pytest.mark.filterwarnings("ignore:this flow lies beyond")
@pytest.mark.parametrize(("mach", "knudsen", "wall"), [(1.4, 0.25, 420), (1.8, 0.22, 250)])
def test_a_slow_capsule_in_thin_gas_has_a_solution(mach, knudsen, wall):
    """On its shoulder the pressure peaks at the wall, and Newton's method may cycle."""
    stream = adj.Freestream(mach)
    radius = stream.mean_free_path / (2 * knudsen)
    body = adj.Body.capsule(radius, 60, radius, 0.08 * radius)
    flow = adj.ExternalFlow(body, stream, adj.Wall(wall))
    without_collisions = free_molecular_loads(flow, np.zeros(1))["pressure"][0]
    pressure = adj.solve_body(flow).surface.pressure[0]
    assert reference.pitot_pressure(stream) < pressure < without_collisions


@pytest.mark.filterwarnings("ignore:this flow lies beyond")
def test_the_outflow_does_not_spoil_the_end_of_a_hot_wall_in_dense_gas():
    result = adj.solve_body(flow_over("cylinder", 3, 0.0033, 1070))
    finer = with_twice_the_columns(result).surface.heat_flux
    assert result.surface.heat_flux[-1] == pytest.approx(finer[-1], abs=0.03 * finer.max())


@pytest.mark.filterwarnings("ignore:this flow lies beyond")
def test_the_nose_of_a_hot_wall_in_thin_gas_needs_no_refinement():
    result = adj.solve_body(flow_over("wedge", 18, 0.1, 28000), accuracy=0.2)
    along, away = result.settings["cells"]
    finer = adj.solve_body(result.flow, cells=(along, 2 * away)).stagnation_heat_flux
    assert abs(result.stagnation_heat_flux - finer) < 0.005 * sizing.least_heat_flux(result.flow)
