"""The curve through an outline's points, against the shapes that the points came from."""

import math
from pathlib import Path

import numpy as np
import pytest

import adjshock as adj
from adjshock.body.extent import forebody_length
from adjshock.io.read_outline import read_outline

CASES = Path(__file__).parents[1] / "cases" / "outlines"
NAVIER_STOKES, STREAM = adj.load_closure("navier-stokes"), adj.Freestream(10)
CONE = adj.Body.cone(0.01, 10, 0.05)


def cone(on_nose, on_flank):
    """Return rows of x and y on `CONE`, with so many chords on each part."""
    joint = 0.01 * math.radians(80)
    flank = np.linspace(joint, CONE.arc_length, on_flank + 1)[1:]
    return np.transpose(CONE.outline(np.append(np.linspace(0, joint, on_nose + 1), flank))[:2])


def capsule(on_nose, on_flank, on_shoulder):
    """Return a 70 degree capsule with radii of 12.5 mm at the nose, 25 mm and 1.25 mm."""
    angles = np.radians(np.linspace(0, 20, on_nose + 1))
    nose = 0.0125 * np.column_stack((1 - np.cos(angles), np.sin(angles)))
    angles = np.radians(np.linspace(20, 120, on_shoulder + 1))
    y = 0.025 + 0.00125 * (np.sin(angles) - 1)
    start = nose[-1, 0] + (y[0] - nose[-1, 1]) * math.tan(angles[0])
    shoulder = np.column_stack((start + 0.00125 * (np.cos(angles[0]) - np.cos(angles)), y))
    return np.vstack((nose, np.linspace(nose[-1], shoulder[0], on_flank + 1)[1:-1], shoulder))


def distance(body, other):
    s = np.linspace(0, max(body.arc_length, other.arc_length), 500)
    return np.hypot(*np.subtract(body.outline(s)[:2], other.outline(s)[:2])).max()


def solved(body, wall=300, stream=STREAM, cells=None):
    return adj.solve_body(adj.ExternalFlow(body, stream, adj.Wall(wall)), NAVIER_STOKES, cells)


HALF = cone(8, 2)
WHOLE = np.vstack((HALF[::-1], HALF[1:] * [1, -1]))
ORDERS = {
    "from the tail": HALF[::-1],
    "the lower half, elsewhere": HALF * [1, -1] + [2, 3],
    "a closed half": np.vstack((HALF, [0.05, 0], HALF[0])),
    "a closed half, from its flank": np.roll(np.vstack((HALF, [0.05, 0])), 3, axis=0),
    "a half without its nose": HALF[1:],
    "whole": WHOLE,
    "whole, from anywhere": np.roll(WHOLE, 7, axis=0)[::-1] - [1, 2],
    "whole, without its nose": np.delete(WHOLE, len(HALF) - 1, axis=0),
    "whole, with repeated points": np.repeat(np.vstack((WHOLE, WHOLE[0])), 2, axis=0),
    "both sides from the nose": np.vstack((HALF, HALF * [1, -1])),
    "one chord on the flank": cone(4, 1),
    "many points": cone(500, 1000),
}


@pytest.mark.parametrize("order", ORDERS)
def test_a_cones_points_give_the_cone(order):
    body = adj.Body(*ORDERS[order].T, True)
    assert body.arc_length == pytest.approx(CONE.arc_length, rel=1e-5)
    assert distance(body, CONE) < 1e-7


@pytest.mark.parametrize("chords", [(4, 1, 4), (10, 40, 30)])
def test_a_capsule_keeps_its_nose_and_its_shoulder(chords):
    body = adj.Body(*capsule(*chords).T, True)
    assert (body.nose_radius, body.half_height) == pytest.approx((0.0125, 0.025), rel=1e-3)
    angles = body.outline(body.arc_length - np.array([0.00125, 0]))[2]
    assert np.diff(angles) == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize(("count", "tolerance"), [(8, 2e-3), (100, 1e-5)])
def test_exact_points_on_an_ellipse_are_followed(count, tolerance):
    angles = np.linspace(0, 1, count) ** 1.3 * math.pi / 2
    body = adj.Body(2 - 2 * np.cos(angles), np.sin(angles))
    x, y, _ = body.outline(np.linspace(0, body.arc_length, 500))
    assert np.hypot(x / 2 - 1, y) == pytest.approx(1, abs=tolerance)
    assert body.nose_radius == pytest.approx(0.5, rel=0.02)


@pytest.mark.parametrize(("count", "span"), [(20, 0.5), (300, 0.5), (61, 2)])
def test_scatter_does_not_become_curvature(count, span):
    angles, noise = np.linspace(0, span * math.pi, count), np.random.default_rng(0).normal
    body = adj.Body(*np.array([-np.cos(angles), np.sin(angles)]) + noise(0, 0.005, (2, count)))
    s = np.linspace(0, 1.4, 15)
    assert np.diff(body.outline(s)[2]) / np.diff(s) == pytest.approx(1, rel=0.05)


def test_the_curve_is_differentiable_by_its_points():
    def wall(step):
        points = cone(8, 2)
        points[3, 1] += step
        return np.array(adj.Body(*points.T).outline(np.linspace(0, 0.05, 100))[:2])

    forward, backward = (wall(1e-9) - wall(0)) / 1e-9, (wall(0) - wall(-1e-9)) / 1e-9
    assert abs(forward).max() > 0.1
    assert forward == pytest.approx(backward, abs=0.02)


def test_a_corner_is_rounded_inside_the_outline():
    body = adj.Body([0, 0, 2, 2], [-1, 1, 1, -1])
    x, y, _ = body.outline(np.linspace(0, body.arc_length, 2000))
    depth = np.minimum(x, 1 - y)
    assert depth.min() > -1e-12
    assert 0 < depth.max() < 0.02
    assert (body.nose_radius, body.length_scale) == pytest.approx((math.inf, 1))


def test_the_knudsen_number_is_based_on_a_body_that_is_narrower_than_its_nose():
    body = adj.Body.cone(0.01, 70, 0.0007)
    width = 2 * body.outline(body.arc_length)[1]
    knudsen = adj.ExternalFlow(body, STREAM, adj.Wall(300)).knudsen
    assert knudsen == pytest.approx(STREAM.mean_free_path / width)


@pytest.mark.parametrize(
    ("name", "shape", "wall"),
    [
        ("cone-10.dat", CONE, 300),
        ("cone-25.dat", adj.Body.cone(0.01, 25, 0.05), 300),
        ("traced-outline.csv", adj.Body.cone(0.01, 0, 0.01), 1500),
    ],
)
def test_an_outline_has_the_loads_of_its_shape(name, shape, wall):
    result, expected = solved(read_outline(CASES / name, True, STREAM), wall), solved(shape, wall)
    assert result.drag == pytest.approx(expected.drag, rel=0.01)
    peak = expected.surface.heat_flux.max()
    assert result.surface.heat_flux.max() == pytest.approx(peak, rel=0.01)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["square-corner.csv", "flat-face.csv"])
def test_a_flat_face_solves_without_a_warning(name):
    body = read_outline(CASES / name, True, STREAM)
    # Modified Newtonian theory puts the pitot pressure, a Cp of 1.76, on the whole face.
    coefficient = solved(body).drag / (STREAM.dynamic_pressure * body.frontal_area)
    assert 0.85 * 1.76 < coefficient < 1.76


@pytest.mark.filterwarnings("ignore:.*negative pressure")
def test_a_convex_capsule_solves_in_thin_gas():
    stream = adj.Freestream(10, pressure=STREAM.pressure * STREAM.mean_free_path / 0.015)
    body = adj.Body(*capsule(10, 40, 29).round(5).T, True)
    with pytest.warns(adj.AdjshockWarning, match="Knudsen number of 0.6 "):
        assert solved(body, stream=stream, cells=(24, 30)).drag > 0


def test_a_flare_behind_a_waist_is_not_dropped():
    body = read_outline(CASES / "waisted.csv", True, STREAM)
    assert forebody_length(body) == body.arc_length
    with pytest.raises(adj.InputError, match="concave"):
        solved(body)


def test_a_body_at_incidence_is_refused():
    cos, sin = math.cos(0.05), math.sin(0.05)
    with pytest.raises(adj.InputError, match="not symmetric"):
        adj.Body(*(WHOLE @ [[cos, sin], [-sin, cos]]).T)
