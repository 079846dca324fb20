"""The command ``adjshock body``."""

import csv
import warnings
from pathlib import Path

import numpy as np
import pytest

import adjshock as adj
from adjshock.cli import body as command
from adjshock.cli.parser import parse
from tests.body.test_product import (
    CASE,
    DYNAMIC,
    FLOW,
    SAMPLES,
    SPEED,
    R,
    X,
    Y,
    read_vtk,
    sample,
    table,
)

FEW = "--cells 6,16"


@pytest.fixture(scope="module")
def result():
    return adj.solve_body(FLOW, adj.load_closure("navier-stokes"), (6, 16))


def test_the_command(cli, result):
    status, out, _ = cli(f"body --case {CASE} {FEW}")
    printed = dict(line.rsplit(None, 1) for line in out.splitlines()[1:])
    assert (status, float(printed["drag [N/m]"])) == (0, pytest.approx(result.drag, 1e-3))
    assert 3 < float(printed["heat flux error against SPARTA [%]"]) < 15
    assert adj.read_body("body/result.npz").peak_heat_flux == result.peak_heat_flux
    rows = np.loadtxt("body/surface.csv", delimiter=",", skiprows=2)
    np.testing.assert_allclose(
        rows[:, 6:], (rows[:, 3:6] - [6.667, 0, 0]) / DYNAMIC / [1, 1, SPEED]
    )
    assert Path("body/flow.png").read_bytes().startswith(b"\x89PNG")
    assert read_vtk(Path("body/field.vtk"))[0] == [16, 14, 1]
    status, _, error = cli(f"body --case {CASE} {FEW}")
    assert (status, "already exists" in error) == (2, True)


def test_a_sweep_outlives_a_failure(cli, no_figures, monkeypatch):
    def solve(flow, closure, **options):
        if flow.freestream.mach == 4:
            raise adj.SolveError("no steady flow")
        warnings.warn("a doubt", adj.AdjshockWarning, stacklevel=1)
        return adj.solve_body(flow, closure, **options)

    monkeypatch.setattr(command, "solve_body", solve)
    status, out, error = cli("body --shape sphere --radius 0.01 --mach 4,6 --density 1e-4")
    assert (status, "failed" in out, "1 of 2 cases failed" in error) == (1, True, True)
    assert "warning: M6: a doubt" in error
    failed, solved = csv.DictReader(Path("body/table.csv").read_text().splitlines())
    result = adj.read_body("body/M6/result.npz")
    assert (failed["drag [N]"], float(solved["drag [N]"])) == ("", result.drag)
    assert 0 < float(solved["grid error [%]"]) == round(100 * result.estimated_error, 2) < 1


def test_the_flags_describe_flows(tmp_path):
    def flows(line):
        return command.flows_from(parse(["body", *line.split()])[1])

    outline = table(tmp_path / "o.csv", "x [mm],y [mm]", [0, *X * 1e3], [0, *Y * 1e3])
    body = flows(f"--outline {outline} --axisymmetric --mach 3")[""].body
    assert (body.axisymmetric, body.nose_radius) == (True, pytest.approx(R, 1e-3))
    sweep = flows(
        "--shape cone --nose-radius 0.01 --half-angle 10 --length 0.2 --speed 2000,3000 --gas neon "
        "--density 1e-4,1e-3 --temperature 100 --wall-temperature 500 --accommodation 0.9"
    )
    stream = adj.Freestream(None, adj.NEON, temperature=100, speed=3000, density=1e-4)
    assert len(sweep) == 4
    assert sweep["u3000_rho0.0001"] == adj.ExternalFlow(
        adj.Body.cone(0.01, 10, 0.2), stream, adj.Wall(500, 0, 0.9)
    )
    changed = adj.ExternalFlow(adj.Body.sphere(R), adj.Freestream(10, pressure=2), FLOW.wall)
    assert flows(f"--case {CASE} --shape sphere --pressure 2") == {"": changed}
    assert flows(f"--body {SAMPLES / 'field_v1.npz'}") == {"": sample("field", 1).flow}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--shape sphere --radius 1", "describe the flow"),
        ("--shape cone --radius 1 --mach 3", "needs --half-angle and --length"),
        (f"--case {CASE} --length 1", "has no --length"),
        (f"--case {CASE} --axisymmetric", "is for an --outline"),
        (f"--case {CASE} --mach 3,0.5", "subsonic"),
        (f"--case {CASE} --mach 3,3", "twice"),
        (f"--case {CASE} --radius 0", "sharp nose"),
        (f"--case {CASE} --mach 3 --speed 900", "only one of"),
        (f"--case {CASE} --closure moment-argon", "give --closure"),
        (f"--case {CASE} --cells 20", "two whole numbers"),
        (f"--case {CASE} --mach 3,4 --cells 2,20", "at least 4"),
        (f"--case {CASE} --sparta run {FEW}", "solves nothing"),
    ],
)
def test_bad_flags_are_refused(cli, line, message):
    status, out, error = cli(f"body {line}")
    assert (status, out, message in error, [*Path().iterdir()]) == (2, "", True, [])


def test_the_command_writes_for_sparta(cli):
    assert cli(f"body --case {CASE} --mach 5,6 --sparta run")[0] == 0
    stream = adj.Freestream(6)
    adj.write_sparta(adj.ExternalFlow(FLOW.body, stream, FLOW.wall), "same")
    assert Path("run/M6/in.sparta").read_text() == Path("same/in.sparta").read_text()
    assert not Path("body").exists()
