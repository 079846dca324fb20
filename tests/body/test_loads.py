"""Real shapes, and the four loads on them with their error bars."""

import math

import numpy as np
import pytest

import adjshock as adj
from adjshock.body import factors
from adjshock.closures.curvature import Curvature

NAVIER_STOKES = adj.load_closure("navier-stokes")
STREAM, FEW = adj.Freestream(10), (6, 16)
SPHERE = adj.ExternalFlow(adj.Body.sphere(0.011), STREAM, adj.Wall(750))


def test_a_capsule_is_a_sphere_a_cone_and_a_torus_that_meet_without_a_kink():
    nose, angle, radius, shoulder = 0.0125, math.radians(70), 0.025, 0.002
    body = adj.Body.capsule(nose, 70, radius, shoulder)
    flank = (radius - shoulder + (shoulder - nose) * math.cos(angle)) / math.sin(angle)
    ends = np.cumsum([nose * (math.pi / 2 - angle), flank, shoulder * (math.pi / 2 + angle)])
    assert body.arc_length == pytest.approx(ends[-1])
    assert (body.nose_radius, body.half_height) == pytest.approx((nose, radius))
    assert body.frontal_area == pytest.approx(math.pi * radius**2)

    x, y, _ = body.outline(np.linspace(0, ends[0], 9))
    assert np.hypot(x - nose, y) == pytest.approx(nose)
    x, y, _ = body.outline(np.linspace(*ends[:2], 9))
    assert y * math.cos(angle) - (x - nose) * math.sin(angle) == pytest.approx(nose)
    centre = x[-1] + shoulder * math.sin(angle), radius - shoulder
    x, y, _ = body.outline(np.linspace(*ends[1:], 9))
    assert np.hypot(x - centre[0], y - centre[1]) == pytest.approx(shoulder)
    assert adj.Body.from_description(body.description) == body


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, 70, 1, 0.1), "sharp nose"),
        ((1, 90, 1, 0.1), "half_angle"),
        ((1, 70, math.nan, 0.1), "radius must be finite"),
        ((1, 70, 1, 0), "shoulder_radius"),
        ((1, 70, 1, 2), "shoulder_radius"),
        ((1, 70, 1, 0.001), "as good as sharp"),
        ((2, 30, 1, 0.1), "no room for the shoulder"),
    ],
)
def test_an_impossible_capsule_is_refused_by_name(arguments, message):
    with pytest.raises(adj.InputError, match=message):
        adj.Body.capsule(*arguments)


def test_no_load_jumps_as_a_cone_widens():
    def loads(degrees, nose=0.01, base=0.02):
        angle = math.radians(degrees)
        length = nose * (1 - math.sin(angle)) + (base - nose * math.cos(angle)) / math.tan(angle)
        flow = adj.ExternalFlow(adj.Body.cone(nose, degrees, length), STREAM, adj.Wall(750))
        return adj.solve_body(flow, NAVIER_STOKES, (14, 24)).totals

    # Newton's sine-squared law gives 0.11 % more pressure on the flank of the wider cone.
    assert loads(44.906) == pytest.approx(loads(44.875), rel=0.002)


@pytest.mark.parametrize("shape", ["sphere", "cylinder"])
def test_the_drag_and_the_heat_rate_are_integrals_over_the_surface(shape):
    flow = adj.ExternalFlow(getattr(adj.Body, shape)(0.011), STREAM, adj.Wall(750))
    result = adj.solve_body(flow, NAVIER_STOKES, (14, 24))
    surface, angles = result.surface, result.surface.s / 0.011
    width = 2 * math.pi * 0.011 * np.sin(angles) if shape == "sphere" else 2
    force = surface.pressure * np.cos(angles) + surface.shear * np.sin(angles)
    heat_rate, drag = np.trapezoid([width * surface.heat_flux, width * force], surface.s)
    assert result.heat_rate == pytest.approx(heat_rate, rel=1e-3)
    assert result.drag == pytest.approx(drag, rel=0.01)
    assert result.stagnation_heat_flux == pytest.approx(surface.heat_flux[0])


def test_the_peak_on_a_wall_that_is_hotter_than_the_gas_is_its_strongest_cooling():
    flow = adj.ExternalFlow(SPHERE.body, adj.Freestream(3, pressure=30), adj.Wall(2000))
    result = adj.solve_body(flow, NAVIER_STOKES, FEW)
    assert max(result.surface.heat_flux.max(), result.heat_rate) < 0
    assert result.peak_heat_flux == pytest.approx(result.surface.heat_flux.min())


def test_a_negative_pressure_is_reported():
    flow = adj.ExternalFlow(adj.Body.sphere(0.0055), STREAM, adj.Wall(750))
    with pytest.warns(adj.AdjshockWarning, match="negative pressure"):
        result = adj.solve_body(flow, NAVIER_STOKES)
    assert result.surface.pressure.min() == 0


@pytest.mark.parametrize(("shape", "mach"), [("cylinder", 1.3), ("sphere", 1.2)])
def test_too_slow_a_stream_is_refused_before_any_work(shape, mach, monkeypatch):
    monkeypatch.setattr("adjshock.body.start.BodySystem", None)
    flow = adj.ExternalFlow(getattr(adj.Body, shape)(0.011), adj.Freestream(mach), adj.Wall(300))
    with pytest.raises(adj.InputError, match=r"lowest Mach number that is solved is 1\.4"):
        adj.solve_body(flow)


@pytest.mark.parametrize("error", [MemoryError(), RuntimeError("SUPERLU_MALLOC fails for buf")])
def test_a_lack_of_memory_is_our_own_error(error, monkeypatch):
    def splu(matrix, ordering, *more, splu=factors.splu, **options):
        if ordering == "NATURAL":  # the Jacobian, and not the small graph that orders it
            raise error
        return splu(matrix, ordering, *more, **options)

    monkeypatch.setattr(factors, "splu", splu)
    with pytest.raises(adj.SolveError, match="not enough memory"):
        adj.solve_body(SPHERE, NAVIER_STOKES, FEW)


@pytest.mark.parametrize("name", ["navier-stokes", "tensor"])
def test_no_error_bar_is_invented_for_a_closure_without_training(name):
    flow = adj.ExternalFlow(adj.Body.cone(0.02, 30, 0.03), STREAM, SPHERE.wall)
    result = adj.solve_body(flow, adj.load_closure(name), FEW)
    assert result.uncertainty == dict.fromkeys(result.totals)


def test_an_error_bar_follows_from_the_spread_of_the_weights():
    closure = adj.TensorMomentClosure(width=2)
    direction = np.random.default_rng(0).normal(size=closure.theta.size)
    direction /= np.linalg.norm(direction)
    # The weights are known but for this one direction, in which their spread is 3.
    precision = 1e6 * np.eye(direction.size) - (1e6 - 1 / 9) * np.outer(direction, direction)
    with pytest.warns(adj.AdjshockWarning, match="beyond the closure's training"):
        result = adj.solve_body(SPHERE, closure.with_curvature(Curvature.of(precision)), (10, 24))
    low, high = (
        adj.solve_body(SPHERE, closure.with_theta(closure.theta + step * direction), (10, 24))
        for step in (-0.05, 0.05)
    )
    spread = 3 * abs(high.heat_rate - low.heat_rate) / 0.1 / result.heat_rate
    assert result.uncertainty["heat_rate"] == pytest.approx(spread, rel=0.25)
