"""Tables of loads: their rows, their file, and the processes that make them."""

import csv
import sys
import warnings
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.figure import Figure

import adjshock as adj
from adjshock.body.surface import TOTALS
from adjshock.plots import plot_table
from adjshock.sweep import workers
from adjshock.sweep.chains import chains
from tests.commands import ROOT, run

MPIEXEC = Path(sys.executable).with_name("mpiexec")
SAMPLE = ROOT / "tests/samples/table_v1.csv"
FLOWS = [
    adj.ExternalFlow(adj.Body.sphere(0.5), adj.Freestream.at_altitude(h, u), adj.Wall(900))
    for h, u in [(150e3, 7800), (120e3, 7700), (100e3, 7600), (80e3, 7000)]
]


def formulas(flow):
    """Stand in for a solve, with a drag coefficient of 2 and half of the stream's energy."""
    rho, u, area = flow.freestream.density, flow.freestream.speed, np.pi / 4
    loads = rho * u**2 * area, rho * u**3 / 4, rho * u**3 / 2, rho * u**3 * area / 8
    return SimpleNamespace(
        flow=flow,
        totals=dict(zip(TOTALS, loads, strict=True)),
        uncertainty=dict(zip(TOTALS, (0.01, 0.02, None, 0.04), strict=True)),
        gradients={"drag": {"speed": 2 * rho * u * area, "x": np.array([1.0, 2.0, u])}},
        method="formulas",
        settings={},
        estimated_error=None,
    )


@pytest.fixture
def solver(monkeypatch):
    """Replace the solver. ``calls`` records each flow, and ``trouble`` is what to raise for one."""
    record = SimpleNamespace(calls=[], trouble={})

    def solve(flow, start, **_):
        record.calls.append((flow, start and start.flow))
        if isinstance(trouble := record.trouble.get(flow), Warning):
            warnings.warn(trouble, stacklevel=1)
        elif trouble:
            raise trouble
        return formulas(flow)

    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    monkeypatch.setattr(workers, "solve_body", solve)
    return record


def solve(flows=FLOWS, path=None, **options):
    return adj.solve_bodies(flows, path, workers=1, **options)


def test_the_rows(solver):
    table = solve(iter(FLOWS), times=[0, 10, 30, 70])
    assert table["altitude"].tolist() == [150e3, 120e3, 100e3, 80e3]
    coefficients = [table[f"{load}_coefficient"] for load in TOTALS]
    np.testing.assert_allclose(np.transpose(coefficients), 4 * [[2, 0.5, 1, 0.25]])
    assert np.isnan(table["peak_heat_flux_uncertainty"]).all()
    q = table["density"] * table["speed"] ** 3 / 4
    assert table.heat_load == pytest.approx(q @ [5, 15, 30, 20])
    assert table["absorbed_heat"][1] == pytest.approx(5 * table["heat_rate"][:2].sum())
    np.testing.assert_allclose(table.gradients["drag"]["speed"], 2 * table["drag"] / table["speed"])
    np.testing.assert_allclose(table.gradients["drag"]["x"][1], [1, 2, 7700])
    assert [table.unit(f"d_drag/d_{k}") for k in ("speed", "x_1")] == ["N per m/s", "N per m"]
    assert table.to_frame()["method"].tolist() == 4 * ["formulas"]
    assert (FLOWS[1], FLOWS[0]) in solver.calls  # thin rows start from each other


def test_a_failure_costs_no_other_row_and_is_tried_again(solver, tmp_path):
    solver.trouble = {FLOWS[0]: adj.AdjshockWarning('a "doubt", #1'), FLOWS[1]: IndexError("oops")}
    with pytest.warns(adj.AdjshockWarning, match="1 failed and 1 have a warning.*oops"):
        table = solve(FLOWS, path := tmp_path / "t.csv", times=range(4))
    assert table["method"].tolist() == ["formulas", "failed", "formulas", "formulas"]
    assert np.isnan([table["drag"][1], table.heat_load]).all()
    assert adj.read_bodies(path).rows == table.rows
    solver.trouble, solver.calls = {}, []
    with pytest.warns(adj.AdjshockWarning, match='0 failed.*a "doubt", #1'):
        assert solve(FLOWS, path, times=range(4)).heat_load > 0
    assert solver.calls == [(FLOWS[1], None)]


@pytest.mark.parametrize("overwrite", [False, True])
def test_an_interrupted_run_resumes(solver, tmp_path, overwrite):
    solver.trouble = {FLOWS[1]: KeyboardInterrupt()}
    with pytest.raises(KeyboardInterrupt):
        solve(FLOWS, path := tmp_path / "t.csv", overwrite=overwrite)
    assert len(adj.read_bodies(path)) == len(solver.calls) - 1 > 0
    solver.trouble = {}
    resumed = solve(FLOWS, path, overwrite=overwrite)
    assert len(solver.calls) == 5
    assert resumed.rows == solve().rows


def test_a_long_table_is_not_written_again_for_every_row(solver, tmp_path, monkeypatch):
    streams = [adj.Freestream(5, pressure=p) for p in range(10, 70)]
    flows = [adj.ExternalFlow(FLOWS[0].body, stream, adj.Wall(300)) for stream in streams]
    lengths, save = [], adj.BodyTable.save

    def counted(table, *arguments, **options):
        lengths.append(len(table))
        save(table, *arguments, **options)

    monkeypatch.setattr(adj.BodyTable, "save", counted)
    monkeypatch.setattr("adjshock.sweep.solve.UNSAVED_SHARE", 0.25)
    monkeypatch.setattr("adjshock.sweep.solve.UNSAVED_TIME", np.inf)
    solver.trouble = {flows[-1]: KeyboardInterrupt()}
    with pytest.raises(KeyboardInterrupt):
        solve(flows, path := tmp_path / "t.csv")
    assert len(adj.read_bodies(path)) == len(solver.calls) - 1
    solver.trouble = {}
    assert solve(flows, path).rows == adj.read_bodies(path).rows
    assert lengths[:4] == [0, 1, 2, 3]
    assert sum(lengths) < 10 * len(flows)


@pytest.mark.parametrize("name", ["t.npz", "t.XLSX", "t.csv.gz"])
def test_a_table_is_not_saved_under_the_name_of_another_format(solver, tmp_path, name):
    with pytest.raises(adj.InputError, match="saved as CSV"):
        solve(FLOWS, tmp_path / name)
    assert not solver.calls and not any(tmp_path.iterdir())


def test_other_rows_are_neither_reused_nor_lost(solver, tmp_path):
    solve(FLOWS[:2], path := tmp_path / "t.csv")
    solve(FLOWS[::-1], path)
    assert len(solver.calls) == 4
    content = path.read_bytes()
    hotter = [adj.ExternalFlow(flow.body, flow.freestream, adj.Wall(901)) for flow in FLOWS]
    changes = {"accuracy": 0.02}, {"gradients": True}, {"cells": (8, 20)}, {"flows": FLOWS[1:]}
    for change in (*changes, {"closure": adj.load_closure("navier-stokes")}, {"flows": hotter}):
        with pytest.raises(adj.InputError, match="other flows or settings"):
            solve(path=path, **change)
    assert path.read_bytes() == content
    solve(FLOWS, path, overwrite=True)
    assert len(solver.calls) == 8
    path.write_text("my own notes")
    with pytest.raises(adj.InputError, match="already exists"):
        solve(FLOWS, path)


@pytest.mark.parametrize(
    "change",
    [
        {"flows": []},
        {"flows": FLOWS[0]},
        {"flows": [1]},
        {"times": [1, 2]},
        {"times": [1, 2, 2, 3]},
        {"closure": "navier-stokes"},
        {"accuracy": 5},
        {"cells": 7},
        {"comm": 3},
    ],
)
def test_bad_arguments(solver, change):
    with pytest.raises(adj.InputError):
        solve(**change)
    assert not solver.calls


def test_the_stored_sample(tmp_path):
    table = adj.read_bodies(SAMPLE)
    rows = [*csv.DictReader(SAMPLE.read_text().splitlines()[1:])]
    assert [[str("" if v is None else v) for v in row.values()] for row in table.rows] == [
        [*row.values()] for row in rows
    ]
    assert (table["speed"][0], table["method"][3]) == (pytest.approx(7800), "failed")
    content, path = SAMPLE.read_bytes(), tmp_path / "t.csv"
    for cut in (9, 200, len(content.splitlines()[-1]) + 1):
        path.write_bytes(content[:-cut])
        with pytest.raises(adj.InputError, match="damaged"):
            adj.read_bodies(path)
    path.write_bytes(content.replace(b'"version": 1', b'"version": 99'))
    with pytest.raises(adj.InputError, match="newer"):
        adj.read_bodies(path)


def test_chains_join_neighbours():
    streams = [adj.Freestream(mach, pressure=p) for p in range(10, 18) for mach in (3, 20)]
    found = chains([adj.ExternalFlow(adj.Body.sphere(1), s, adj.Wall(300)) for s in streams])
    assert sorted(found) == [[0, 2, 4, 6], [1, 3, 5, 7], [8, 10, 12, 14], [9, 11, 13, 15]]


def test_the_figure(solver):
    table, axes = solve(), Figure().subplots(2, 2)
    plot_table(table, axes=axes)
    np.testing.assert_allclose(axes[0, 1].lines[0].get_xdata(), [80, 100, 120, 150])
    bar = axes[1, 0].collections[0].get_segments()[0][:, 1]
    np.testing.assert_allclose(bar / table["stagnation_heat_flux"][0], [0.98, 1.02])
    assert plot_table(solve(times=range(4))).axes[0].get_xlabel() == "Time (s)"


SCRIPT = """
import sys
import adjshock as adj

print("started")
comm = __import__("mpi4py.MPI").MPI.COMM_WORLD if sys.argv[2] == "mpi" else None
streams = [adj.Freestream(mach) for mach in (5, 5.2, 5.4, 5.6, 5.8, 6, 6.2, 6.4)]
flows = [adj.ExternalFlow(adj.Body.sphere(0.02), stream, adj.Wall(500)) for stream in streams]
options = {"closure": adj.load_closure("navier-stokes"), "cells": (6, 16), "comm": comm}
table = adj.solve_bodies(flows, sys.argv[1], workers=1 if comm else int(sys.argv[2]), **options)
assert (table["drag"] > 0).all()
"""


def test_processes_and_ranks_give_the_same_numbers(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    for count in (2, 1):
        done = run(sys.executable, "script.py", f"{count}.csv", count, cwd=tmp_path)
        assert (done.returncode, done.stdout, done.stderr) == (0, "started\n", "")
    assert (tmp_path / "1.csv").read_bytes() == (tmp_path / "2.csv").read_bytes()
    if MPIEXEC.exists():
        done = run(MPIEXEC, "-n", 2, sys.executable, "script.py", "mpi.csv", "mpi", cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        assert (tmp_path / "mpi.csv").read_bytes() == (tmp_path / "1.csv").read_bytes()


def test_a_worker_that_dies_is_a_failed_row(monkeypatch):
    monkeypatch.setattr(workers, "_PROGRAM", "raise SystemExit(3)")
    with pytest.warns(adj.AdjshockWarning, match="4 failed.*status 3"):
        adj.solve_bodies(FLOWS, workers=2)


FULL_DISK = """
from mpi4py import MPI
from tests.sweep.test_solve import FLOWS, adj, formulas, workers
from adjshock.sweep import solve

def save(sweep):
    if sweep.done:
        raise adj.InputError("the disk is full")

workers.solve_body, solve.Sweep._save = lambda flow, **_: formulas(flow), save
solve.in_workers = lambda chains, options, _: workers.in_this_process(chains, options)
try:
    adj.solve_bodies(FLOWS, comm=MPI.COMM_WORLD)
except adj.InputError as error:
    print(error)
"""


@pytest.mark.skipif(not MPIEXEC.exists(), reason="no mpich wheel on this platform")
def test_a_failure_to_write_ends_every_rank():
    done = run(MPIEXEC, "-n", 2, sys.executable, "-c", FULL_DISK)
    assert (done.returncode, done.stdout.count("the disk is full")) == (0, 2), done.stderr
