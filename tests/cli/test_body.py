"""The command ``adjshock body``."""

import csv
import json
import re
import warnings
from pathlib import Path

import numpy as np
import pytest

import adjshock as adj
from adjshock.body.surface import TOTALS
from adjshock.cli import body as command
from adjshock.cli.parser import parse
from adjshock.plots import plot_body
from adjshock.sweep import workers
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


def flows(line):
    return command.flows_from(parse(["body", *line.split()])[1])[0]


def printed(out):
    """Return the lines of a single case, by their headings."""
    return dict(re.split(r"\s{2,}", line) for line in out.splitlines()[1:])


def test_the_command(cli, result):
    line = f"body --case {CASE} {FEW} --closure navier-stokes"
    status, out, error = cli(line)
    assert (status, float(printed(out)["drag [N/m]"])) == (0, pytest.approx(result.drag, 1e-3))
    assert 3 < float(printed(out)["heat flux error against SPARTA [%]"]) < 15
    assert "navier-stokes has no error bars" in error
    assert adj.read_body("body/result.npz").peak_heat_flux == result.peak_heat_flux
    rows = np.loadtxt("body/surface.csv", delimiter=",", skiprows=2)
    np.testing.assert_allclose(
        rows[:, 6:], (rows[:, 3:6] - [6.667, 0, 0]) / DYNAMIC / [1, 1, SPEED]
    )
    assert Path("body/flow.png").read_bytes().startswith(b"\x89PNG")
    assert read_vtk(Path("body/field.vtk"))[0] == [16, 14, 1]
    assert cli(line)[:2] == (0, out)
    status, _, error = cli(f"{line} --mach 9")
    assert (status, "already exists" in error) == (2, True)
    assert adj.read_body("body/result.npz").flow == FLOW


def test_the_default_model_is_named_and_has_error_bars(cli, no_figures, monkeypatch):
    bars, solve = dict(zip(TOTALS, (0.01, 0.02, 0.03, 0.04), strict=True)), workers.solve_body
    monkeypatch.setattr(
        workers, "solve_body", lambda *a, **k: solve(*a, **k).replace(uncertainty=bars)
    )
    status, out, _ = cli(f"body --case {CASE} {FEW}")
    result = adj.read_body("body/result.npz")
    assert (status, out.split(";")[0], result.method) == (0, "tensor-argon", "tensor-argon")
    for load, value in result.totals.items():
        line = next(
            v for k, v in printed(out).items() if k.startswith(f"{load} [".replace("_", " "))
        )
        number, _, bar, _ = line.split()
        assert float(number) == pytest.approx(value, 1e-3)
        assert float(bar) == pytest.approx(100 * bars[load])


def test_a_sweep_outlives_a_failure_and_resumes(cli, no_figures, monkeypatch):
    solved, solve_body = [], workers.solve_body

    def solve(flow, **options):
        solved.append(flow.freestream.mach)
        if solved.count(4) == 1 and flow.freestream.mach == 4:
            raise adj.SolveError("no steady flow")
        warnings.warn("a doubt", adj.AdjshockWarning, stacklevel=1)
        return solve_body(flow, **options)

    monkeypatch.setattr(workers, "solve_body", solve)
    line = "body --shape sphere --radius 0.01 --mach 4,6 --density 1e-4 --closure navier-stokes "
    status, out, error = cli(line + "--workers 1")
    assert (status, "failed" in out, "1 of 2 cases failed" in error) == (1, True, True)
    assert "warning: M6: a doubt" in error
    failed, good = csv.DictReader(Path("body/table.csv").read_text().splitlines()[1:])
    result = adj.read_body("body/M6/result.npz")
    assert (failed["drag [N]"], float(good["drag [N]"])) == ("", result.drag)
    assert 0 < float(good["grid_error"]) == result.estimated_error < 0.01
    assert (cli(line + "--workers 1")[0], sorted(solved)) == (0, [4, 4, 6])


def test_a_trajectory_in_thin_air(cli):
    Path("entry.csv").write_text("t [s],h [km],v [km/s]\n0,250,7.8\n40,200,7.7\n")
    line = "body --shape sphere --radius 0.01 --trajectory entry.csv --gradients --workers 1"
    status, out, _ = cli(line)
    rows = adj.read_bodies("body/table.csv")
    assert (status, rows["altitude"].tolist()) == (0, [250e3, 200e3])
    assert f"{20 * rows['stagnation_heat_flux'].sum():.4g}" in out
    assert f"{rows['d_drag/d_radius'][1]:.4g}" in out
    assert Path("body/table.png").read_bytes().startswith(b"\x89PNG")
    assert {path.name for path in Path("body/row002").iterdir()} == {"surface.csv", "result.npz"}


def test_the_flags_describe_air_and_capsules(tmp_path):
    sizes = "--nose-radius 0.2 --half-angle 60 --radius 0.4 --shoulder-radius 0.02"
    sweep = flows(f"--shape capsule {sizes} --altitude 80e3,1e5 --speed 7000 --catalysis 0.1")
    flow = adj.ExternalFlow(
        adj.Body.capsule(0.2, 60, 0.4, 0.02),
        adj.Freestream.at_altitude(1e5, 7000),
        adj.Wall(300, catalysis=0.1),
    )
    assert sweep["h100000"] == flow
    (path := tmp_path / "flow.json").write_text(json.dumps(flow.description))
    assert flows(f"--body {path}") == {"": flow}
    assert flows(f"--body {path} --radius 0.5")[""].body == adj.Body.capsule(0.2, 60, 0.5, 0.02)
    assert flows(f"--body {path} --altitude 80e3")[""].freestream.speed == pytest.approx(7000)
    assert flows(f"--body {path} --altitude 80e3 --mach 9")[""].freestream.mach == pytest.approx(9)
    assert flows(f"--body {path} --gas argon")[""].gas == adj.ARGON
    sphere = "--shape sphere --nose-radius 1 --mach 5 --gas air"
    assert flows(sphere)[""].gas.mixture == adj.AIR.mixture
    assert flows(f"{sphere} --gamma 1.3")[""].gas.mixture is None


def test_the_flags_describe_flows(tmp_path):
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
        ("--shape capsule --radius 1 --mach 3", "needs --nose-radius and --half-angle and --sh"),
        (f"--case {CASE} --radius 1 --nose-radius 1", "only one of"),
        (f"--case {CASE} --altitude 80,90", "write 90e3"),
        (f"--case {CASE} --altitude 8e4 --gas neon", "is in air"),
        (f"--case {CASE} --altitude 8e4 --density 1", "only one of"),
        (f"--case {CASE} --trajectory t.csv --mach 3", "only one of"),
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


def test_vtk_and_the_figure_of_a_real_gas(result, tmp_path):
    flow = adj.ExternalFlow(FLOW.body, adj.Freestream(10, adj.AIR), FLOW.wall)
    one = np.ones_like(result.x)
    internal = {"T_rot": 900, "T_vib": 700, "e_vib": 1e4, "Y_N2": 0.75, "Y_O": 0.25}
    internal |= dict.fromkeys(("Y_O2", "Y_NO", "Y_N"), 0)
    chemical = result.surface.heat_flux / 4
    air = result.replace(
        surface=result.surface.replace(flow=flow, heat_flux_chem=chemical),
        fields=result.fields | {name: value * one for name, value in internal.items()},
    )
    adj.write_vtk(air, path := tmp_path / "air.vtk")
    arrays = read_vtk(path)[1]
    gas_constant = 8314.46 * (0.75 / 28.0134 + 0.25 / 15.9994)
    np.testing.assert_allclose(arrays["pressure"], arrays["rho"] * gas_constant * arrays["T"], 2e-3)
    np.testing.assert_allclose(arrays["T_vib"], 700)
    adj.write_vtk(air.surface, path, overwrite=True)
    np.testing.assert_allclose(read_vtk(path)[1]["heat_flux_chem"][:, 0], chemical)
    panels = plot_body(air).axes
    assert [each.collections[0].get_array().max() for each in panels[3:6]] == pytest.approx(
        [900, 700, 0.25]
    )
    np.testing.assert_allclose(panels[8].lines[1].get_ydata(), chemical / 1e3)


def test_naming_the_gas_again_keeps_the_streams_composition(tmp_path):
    gas, particles = adj.AIR.with_molecules("bird"), {"N2": 0.7, "O2": 0.1, "O": 0.2}
    stream = adj.Freestream(20, gas, composition=particles)
    flow = adj.ExternalFlow(adj.Body.sphere(0.1), stream, adj.Wall(300))
    adj.Surface(flow, drag=1).save(path := tmp_path / "drag.csv")
    flows, _ = command.flows_from(parse(["body", "--body", str(path), "--gas", "air"])[1])
    assert flows[""].freestream.composition == stream.composition
