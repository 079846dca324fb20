"""Outlines in the layouts of real programs, and in stored results."""

from pathlib import Path

import numpy as np
import pytest

import adjshock as adj
from adjshock.io.read_outline import read_outline

TESTS = Path(__file__).parents[1]
CASES = TESTS / "cases" / "outlines"
ANGLES = np.linspace(0, np.pi, 13)
X, Y = 20 - 20 * np.cos(ANGLES), 20 * np.sin(ANGLES)  # mm


def read(path):
    return read_outline(path, False, adj.Freestream(10))


def assert_is_the_circle(body):
    s = np.linspace(0, 0.03, 50)
    expected = np.array(adj.Body.cylinder(0.02).outline(s)[:2])
    assert np.array(body.outline(s)[:2]) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("name", ["selig.dat", "lednicer.dat"])
def test_a_whole_aerofoil_is_its_upper_half(name):
    assert read(CASES / name).table == pytest.approx(read(CASES / "airfoil-upper.dat").table)


@pytest.mark.parametrize("name", ["circle-xyz.dat", "circle.surf"])
def test_a_circles_file_gives_the_circle(name):
    assert_is_the_circle(read(CASES / name))


@pytest.mark.parametrize(
    ("above", "row"),
    [
        ("My nose\nx,y", "{x},{y}"),
        ("My nose (mm),\nX,Y", "{x_mm},{y_mm}"),
        ("# units: mm", "{x_mm} {y_mm}"),
        ("A nose of 20 mm", "{x} {y}"),
        ("z_mm,r_mm", "{x_mm},{y_mm}"),
        ("radial_mm,axial_mm", "{y_mm},{x_mm}"),
        ("x [mm],y", "{x_mm},{y_mm}"),
        ("x (inches),Diameter (inches)", "{x_in},{d_in}"),
        ("Station,Height\nmm,mm", "{x_mm},{y_mm}"),
        ("13 1", "{x} {y}"),
        ("# traced by hand\nx,y", "{x},{y}"),
        ("NACA 0012", "{x} {y}"),
        ("y [mm];x [mm]", "{y_mm};{x_mm}"),
        ("r [mm],z [mm]", "{y_mm},{x_mm}"),
        ("x,y,z", "{x},0,{y}"),
        ("x,y,Cp", "{x},{y},{x_mm}"),
        ("", "{i} {x} {y} 0.5"),
    ],
)
def test_headings_and_other_columns(above, row, tmp_path):
    rows = (
        row.format(i=i, x=x / 1e3, y=y / 1e3, x_mm=x, y_mm=y, x_in=x / 25.4, d_in=y / 12.7)
        for i, (x, y) in enumerate(zip(X, Y, strict=True))
    )
    (tmp_path / "o.txt").write_text("\n".join([above, *rows]))
    assert_is_the_circle(read(tmp_path / "o.txt"))


def test_spartas_lines_may_hold_their_points_in_any_order(tmp_path):
    ends = np.column_stack((X[:-1], Y[:-1], X[1:], Y[1:])) / 1e3
    rows = [" ".join(map(str, [i + 1, *ends[5 * i % 12]])) for i in range(12)]
    (tmp_path / "o.surf").write_text("\n".join(["circle\n\n12 lines\n\nLines\n", *rows]))
    assert_is_the_circle(read(tmp_path / "o.surf"))
    (tmp_path / "o.surf").write_text("\n".join(["circle\n\n11 lines\n\nLines\n", *rows[:-1]]))
    with pytest.raises(adj.InputError, match="do not join up"):
        read(tmp_path / "o.surf")


def test_results_on_a_spline_open_in_their_stored_places():
    path = TESTS / "samples" / "surface_outline_v1.csv"
    s, x, y = np.loadtxt(path, delimiter=",", skiprows=2, usecols=(0, 1, 2)).T
    result = adj.read_body(TESTS / "samples" / "body_outline_v1.npz")
    for surface in (adj.read_surface(path), result.surface):
        assert np.array(surface.flow.body.outline(s)[:2]) == pytest.approx(np.array([x, y]))
    with np.load(TESTS / "samples" / "body_outline_v1.npz") as stored:
        assert result.nodes.positions[0].ravel() == pytest.approx(stored["x"])
