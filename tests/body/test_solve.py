"""Solved flows over bodies, against theory, DSMC and the faults that such solvers often have."""

import math
from dataclasses import astuple
from functools import cache

import numpy as np
import pytest

import adjshock as adj
from adjshock.body import march, start
from adjshock.body.errors import flow_field_errors, surface_errors
from adjshock.support import limits
from benchmarks.validation.published import lofthouse_case
from tests.references import body_equations as reference

NAVIER_STOKES = adj.load_closure("navier-stokes")
PERFECT_NITROGEN, PERFECT_AIR = (adj.Gas(*astuple(gas)) for gas in (adj.NITROGEN, adj.AIR))
ANGLES = np.linspace(0, math.pi, 61)
CIRCLE = 1 - np.cos(ANGLES), np.sin(ANGLES)


def flow_over(shape, mach, knudsen, wall=600, gas=adj.ARGON):
    stream = adj.Freestream(mach, gas)
    body = getattr(adj.Body, shape)(stream.mean_free_path / (2 * knudsen))
    return adj.ExternalFlow(body, stream, adj.Wall(wall))


@cache
def solved(*case):
    return adj.solve_body(flow_over(*case), NAVIER_STOKES)


# Theory and other codes

DENSE = [("cylinder", 6, 0.001, 900, adj.ARGON), ("sphere", 6, 0.001, 900, PERFECT_NITROGEN)]


@pytest.mark.parametrize("case", DENSE, ids=["cylinder", "sphere"])
def test_the_nose_has_rayleighs_pitot_pressure(case):
    result = solved(*case)
    expected = reference.pitot_pressure(result.flow.freestream)
    assert result.surface.pressure[0] == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("case", DENSE, ids=["cylinder", "sphere"])
def test_the_nose_is_heated_as_boundary_layer_theory_says(case):
    result = solved(*case)
    flow, surface = result.flow, result.surface
    # Bernoulli's equation gives the edge's du/ds from the curvature of the wall's pressure.
    near = surface.s < 0.4 * flow.body.nose_radius
    _, curvature, peak = np.polyfit(surface.s[near] ** 2, surface.pressure[near], 2)
    RT = flow.gas.gas_constant * flow.freestream.total_temperature
    expected = reference.stagnation_heat_flux(flow, math.sqrt(-2 * curvature * RT / peak))
    assert surface.heat_flux[0] == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("row", [(10, 0.002), (10, 0.01), (25, 0.002), (25, 0.01)], ids=str)
def test_dense_flows_match_lofthouses_dsmc(row):
    flow, drag, heating = lofthouse_case(*row)
    result = adj.solve_body(flow, NAVIER_STOKES)
    assert result.drag == pytest.approx(drag, rel=0.025)
    assert result.peak_heat_flux == pytest.approx(heating, rel=0.05)


# The errors against SPARTA, in %, of another Navier-Stokes solver with the same slip conditions:
# in the field, the pressure, the shear and the heating.
OTHER_SOLVER = {
    "cylinder_M3_Kn0.05": (2.2, 0.9, 5.5, 2.8),
    "cylinder_M5_Kn0.1": (4.4, 1.8, 7.2, 6.1),
    "cylinder_M10_Kn0.05": (4.7, 1.1, 7.9, 5.4),
    "cylinder_M10_Kn0.25": (4.8, 6.8, 6.5, 10.2),
    "sphere_M10_Kn0.05": (4.7, 1.3, 7.9, 7.7),
    "plate_M10_Kn0.02": (3.1, 0.6, 4.9, 2.9),
}


@pytest.mark.parametrize("name", OTHER_SOLVER)
def test_navier_stokes_misses_dsmc_by_as_much_as_in_another_solver(name):
    surface, field = adj.argon_body(name)
    result = adj.solve_body(surface.flow, NAVIER_STOKES)
    loads = surface_errors(result.surface, surface)
    errors = [flow_field_errors(result, field)["mean"], *(loads[k] for k in surface.loads)]
    assert 100 * np.array(errors) == pytest.approx(OTHER_SOLVER[name], abs=0.6)


@pytest.mark.parametrize("shape", ["cylinder", "sphere"])
def test_the_gas_loses_no_mass_and_only_the_energy_that_heats_the_wall(shape):
    result = solved(shape, 6, 0.01)
    flow, surface = result.flow, result.surface
    stream, radius = flow.freestream, flow.body.nose_radius

    def integral(values, along, y):
        values = values * (y if flow.body.axisymmetric else 1)
        return np.sum(np.diff(along) * (values[1:] + values[:-1]) / 2)

    # The control volume ends at the body's widest place. Viscous fluxes through that are small.
    y = radius * (1 + np.geomspace(1e-6, 5, 4000))
    gas = result.sample(radius, y)
    mass_flux = gas["rho"] * gas["u"]
    blocked = stream.density * stream.speed * (radius**2 / 2 if shape == "sphere" else radius)
    passed = integral(mass_flux - stream.density * stream.speed, y, y)
    total = (
        flow.gas.cp * (stream.total_temperature - gas["T"]) - (gas["u"] ** 2 + gas["v"] ** 2) / 2
    )
    front = surface.s <= radius * math.pi / 2
    heat = integral(surface.heat_flux[front], surface.s[front], surface.y[front])
    assert passed == pytest.approx(blocked, rel=0.03)
    assert integral(mass_flux * total, y, y) == pytest.approx(heat, rel=0.1)


# The grid


def test_the_error_in_heating_is_within_one_percent_and_near_its_estimate():
    result = solved("cylinder", 6, 0.01)
    cells = [2 * count for count in result.settings["cells"]]
    fine = adj.solve_body(result.flow, NAVIER_STOKES, cells)
    difference = result.surface.heat_flux - fine.surface.heat_flux[::2]
    error = 4 / 3 * np.abs(difference).max() / fine.peak_heat_flux
    assert fine.estimated_error is None
    assert 0.5 * result.estimated_error < error < min(0.01, 2 * result.estimated_error)


def test_the_outer_boundary_is_clear_of_the_precursor():
    result = solved("cylinder", 10, 0.25)
    outermost = result.fields["T"][: result.settings["cells"][0], -1]
    assert outermost == pytest.approx(result.flow.freestream.temperature, rel=0.02)


@pytest.mark.parametrize("case", [("sphere", 6, 0.01), ("sphere", 25, 0.002)], ids=str)
def test_heating_peaks_at_a_spheres_nose_with_no_dip_or_spike(case):
    result = solved(*case)
    angles, heating = result.surface.s / result.flow.body.nose_radius, result.surface.heat_flux
    assert np.all(np.diff(heating) < 0)
    # The smooth curve through the heating away from the axis must also pass through it there.
    away = (angles > 0.25) & (angles < 0.9)
    smooth = np.polyval(np.polyfit(angles[away] ** 2, heating[away], 2), 0)
    assert heating[0] == pytest.approx(smooth, rel=0.01)


@pytest.mark.parametrize("shape", ["cylinder", "sphere"])
def test_there_is_no_carbuncle_at_mach_25_even_on_a_perturbed_grid(shape, monkeypatch):
    plain, make_grid = solved(shape, 25, 0.002), start.make_grid
    for size in (0.01, 0.1):

        def perturbed(*arguments, size=size):
            """Move the lines' vertices in and out in turn, by part of a cell, as Quirk did."""
            grid = make_grid(*arguments)
            vertices = grid.vertices.copy()
            signs = (-1.0) ** np.arange(len(vertices))[:, None, None]
            vertices[:, 2:-1] += size * signs * np.diff(vertices, axis=1)[:, 1:-1]
            return grid._replace(vertices=vertices)

        monkeypatch.setattr(start, "make_grid", perturbed)
        result = adj.solve_body(plain.flow, NAVIER_STOKES, plain.settings["cells"])
        for each in (plain, result):
            assert np.all(np.diff(each.surface.pressure) < 0)
            assert each.surface.heat_flux.argmax() == 0
            assert each.fields["u"][0, 1:].min() > -1e-3 * plain.flow.freestream.speed
        # A carbuncle would grow to the same size from any disturbance.
        difference = np.abs(result.surface.heat_flux - plain.surface.heat_flux).max()
        assert 0 < difference < 0.2 * size * plain.peak_heat_flux


@pytest.mark.filterwarnings("ignore:.*negative pressure")
def test_loads_are_smooth_through_a_sweep_of_the_knudsen_number():
    knudsens = np.geomspace(0.004, 0.25, 11)
    results = [solved("sphere", 10, knudsen) for knudsen in knudsens]
    loads = np.log([(each.drag_coefficient, each.peak_heat_flux) for each in results])
    assert np.all(np.diff(loads, axis=0) > 0)
    fit = np.polynomial.polynomial.polyfit(np.log(knudsens), loads, 4)
    assert np.abs(np.polynomial.polynomial.polyval(np.log(knudsens), fit).T - loads).max() < 0.003


# Shapes


@pytest.mark.parametrize("shape", ["cylinder", "sphere"])
def test_an_outline_that_is_a_circle_has_the_loads_of_the_round_body(shape):
    expected = solved(shape, 6, 0.01)
    flow = expected.flow
    body = adj.Body(*(flow.body.nose_radius * np.array(CIRCLE)), flow.body.axisymmetric)
    result = adj.solve_body(adj.ExternalFlow(body, flow.freestream, flow.wall), NAVIER_STOKES)
    assert result.drag_coefficient == pytest.approx(expected.drag_coefficient, rel=1e-4)
    assert surface_errors(result.surface, expected.surface)["mean"] < 1e-4


def test_a_long_wedge_has_the_pressure_of_an_oblique_shock():
    stream, shock_angle = adj.Freestream(4, PERFECT_AIR), math.radians(32)
    normal = (4 * math.sin(shock_angle)) ** 2
    slope = 2 * (normal - 1) / math.tan(shock_angle) / (16 * (1.4 + math.cos(2 * shock_angle)) + 2)
    radius = 100 * stream.mean_free_path
    body = adj.Body.wedge(radius, math.degrees(math.atan(slope)), 150 * radius)
    result = adj.solve_body(adj.ExternalFlow(body, stream, adj.Wall(300)), NAVIER_STOKES, (24, 36))
    expected = stream.pressure * (1 + 2.8 / 2.4 * (normal - 1))
    s, pressure = result.surface.s, result.surface.pressure
    flank = (s > 0.5 * s[-1]) & (s < 0.9 * s[-1])  # behind it, the gas expands towards the edge
    assert pressure[flank] == pytest.approx(expected, rel=0.02)


def test_a_wide_cone_ends_at_an_edge_and_matches_a_capsule_with_a_small_shoulder():
    stream, wall = adj.Freestream(10), adj.Wall(600)
    radius = 25 * stream.mean_free_path
    cone = adj.Body.cone(radius, 70, 0.5 * radius)
    result = adj.solve_body(adj.ExternalFlow(cone, stream, wall), NAVIER_STOKES, (27, 36))
    shoulder = 0.07 * cone.half_height
    widest = cone.half_height + shoulder * (1 - math.cos(math.radians(70)))
    capsule = adj.Body.capsule(radius, 70, widest, shoulder)
    other = adj.solve_body(adj.ExternalFlow(capsule, stream, wall), NAVIER_STOKES, (42, 36))
    s, pressure = result.surface.s, result.surface.pressure
    assert s[-1] == pytest.approx(cone.arc_length)
    assert pressure == pytest.approx(
        np.interp(s, other.surface.s, other.surface.pressure), rel=0.03
    )
    assert pressure[0] == pytest.approx(reference.pitot_pressure(stream), rel=0.03)

    # The gas behind the edge is no part of a fit.
    x, y = other.x[-3, 1:4], other.y[-3, 1:4]
    field = adj.FlowField(result.flow, x, y, T=other.sample(x, y)["T"])
    with pytest.raises(adj.InputError, match="no point around the forebody"):
        adj.Objective(field, NAVIER_STOKES, ["gamma3"], body_cells=(15, 36))


# Sampling


def test_sampling_returns_the_nodes_values_and_mirrors_them():
    result = solved("cylinder", 6, 0.01)
    x, y = result.x[:-1, :-1], result.y[:-1, :-1]
    above, below = result.sample(x, y), result.sample(x, -y)
    for name, values in result.fields.items():
        assert above[name] == pytest.approx(values[:-1, :-1], rel=1e-6, abs=1e-5 * (name in "uv"))
        assert np.array_equal(below[name], -above[name] if name == "v" else above[name])
    assert result.sample(-0.1 * result.flow.body.nose_radius, 0)["v"] == pytest.approx(0, abs=1e-6)


def test_ahead_of_the_grid_lies_the_free_stream():
    result = solved("cylinder", 6, 0.01)
    stream = result.flow.freestream
    expected = {"rho": stream.density, "u": stream.speed, "v": 0, "T": 300}
    expected |= {"pressure": stream.pressure, "mach": 6}
    for point in ((-10, 0), (-1, 3), (0, -50)):
        assert {k: float(v) for k, v in result.sample(*point).items()} == pytest.approx(expected)


@pytest.mark.parametrize("point", [(0.5, 0.2), (1, 0), (3, 1), (1.9, -0.6)], ids=str)
def test_points_inside_the_body_or_behind_the_grid_are_refused_or_filled(point):
    result = solved("cylinder", 6, 0.01)
    x, y = result.flow.body.nose_radius * np.array(point)
    with pytest.raises(adj.InputError, match="inside the body or behind"):
        result.sample(x, y)
    assert np.isnan(result.sample([x, -1], [y, 0], fill=np.nan)["T"]).tolist() == [True, False]
    assert not result.covers(x, y)


# Refusals, failures and warnings


def solve_outline(x, y, cells=None):
    stream = adj.Freestream(3, pressure=0.1)
    flow = adj.ExternalFlow(adj.Body(x, y), stream, adj.Wall(300))
    return adj.solve_body(flow, NAVIER_STOKES, cells)


def turning(*stretches):
    """Return the points of an outline made of stretches, each with its length and its turn."""
    lengths, turns = (np.repeat(each, 40) / 40 for each in zip(*stretches, strict=True))
    angles = np.radians(np.cumsum(turns) - turns / 2)
    return [np.append(0, np.cumsum(lengths * f(angles))) for f in (np.sin, np.cos)]


LINE = np.linspace(0, 1, 20)
REFUSED = {
    "subsonic": lambda: adj.Freestream(0.8),
    "subsonic stream": lambda: adj.Freestream(speed=100),
    "sharp nose, which": lambda: adj.Body.cone(0, 10, 1),
    "as good as sharp": lambda: adj.ExternalFlow(
        adj.Body.wedge(1e-4, 10, 1), adj.Freestream(3), adj.Wall(300)
    ),
    "sharp nose, with a half-angle of 30": lambda: adj.Body(LINE, LINE * math.tan(math.pi / 6)),
    "ends within the round nose": lambda: adj.Body.cone(1, 10, 0.5),
    "not a half that starts on that line": lambda: adj.Body(CIRCLE[0], CIRCLE[1] - 0.5 * CIRCLE[0]),
    "crosses itself": lambda: adj.Body(*turning((1, 80), (2, 0), (2, -330), (2, 0))),
    "crosses itself; give": lambda: adj.Body(*turning((2, 90), (2, 0), (2, 300), (2, 0))),
    "fold the grid": lambda: solve_outline(*turning((1, 90), (1, 0), (0.2, -60), (1, 0), (1, 70))),
    "use fewer cells": lambda: solve_outline(*CIRCLE, (2000, 2000)),
    "two numbers": lambda: solve_outline(*CIRCLE, 40),
    "no shear": lambda: adj.solve_body(
        flow_over("sphere", 3, 0.1), adj.load_closure("moment-argon")
    ),
}


@pytest.mark.parametrize("reason", REFUSED)
def test_bad_input_is_refused_by_name(reason):
    with pytest.raises(adj.InputError, match=reason):
        REFUSED[reason]()


def test_a_failure_on_a_finer_grid_says_where_and_that_a_coarser_one_converged(monkeypatch):
    def impatient(system, *arguments, **options):
        steps = 1 if system.grid.shape[1] == 60 else 100
        return march.march(system, *arguments, **options | {"most_steps": steps})

    monkeypatch.setattr(start, "march", impatient)
    with pytest.raises(
        adj.SolveError, match=r"on 15 by 60 cells .* near x = .* although it did on"
    ):
        adj.solve_body(flow_over("sphere", 6, 0.01), NAVIER_STOKES, (15, 60))


def test_an_accuracy_that_is_out_of_reach_is_reported(monkeypatch):
    monkeypatch.setattr(limits, "AUTOMATIC_BODY_BYTES", 1)
    with pytest.warns(adj.AdjshockWarning, match="the grid's error in the loads is still"):
        result = adj.solve_body(flow_over("sphere", 6, 0.01), NAVIER_STOKES, accuracy=1e-4)
    assert result.estimated_error > 1e-4


@pytest.mark.filterwarnings("ignore:.*negative pressure")
def test_a_nearly_collisionless_flow_is_reported():
    with pytest.warns(adj.AdjshockWarning, match="no closure holds"):
        adj.solve_body(flow_over("sphere", 6, 0.5), NAVIER_STOKES)


def test_the_patient_march_reaches_the_same_solution_when_the_usual_one_fails(monkeypatch):
    closure, flow = adj.load_closure("tensor-argon"), adj.argon_body("cylinder_M5_Kn0.1")[0].flow
    usual, quick = adj.solve_body(flow, closure, (6, 20)), start.march

    def only_navier_stokes(system, *arguments, **options):
        if system.unknowns.has_moments:
            raise adj.SolveError
        return quick(system, *arguments, **options)

    monkeypatch.setattr(start, "march", only_navier_stokes)
    patient = adj.solve_body(flow, closure, (6, 20))
    assert patient.surface.heat_flux == pytest.approx(usual.surface.heat_flux, rel=1e-3)


def test_a_flow_that_fails_from_cold_is_reached_from_a_denser_one(monkeypatch):
    flow = adj.ExternalFlow(adj.Body.sphere(0.005), adj.Freestream(6), adj.Wall(600))
    expected, cold = adj.solve_body(flow), start._from_cold

    def only_denser(tried, model):
        if tried == flow:
            raise adj.SolveError("it does not settle")
        return cold(tried, model)

    monkeypatch.setattr(start, "_from_cold", only_denser)
    assert adj.solve_body(flow).totals == pytest.approx(expected.totals, rel=0.005)
