import csv
import os
import pty
import shutil
import subprocess
import sys

import numpy as np
import pytest

import adjshock as adj
from adjshock.catalogue import NAMES
from adjshock.paper.study.figures import FIGURES
from adjshock.support import cache
from tests.commands import ADJSHOCK, ROOT, TIMEOUT, environment, patched, run
from tests.references.sparta import DATA

PNG = b"\x89PNG"


def test_solve_writes_what_the_library_gives(cli, tmp_path):
    gas = (
        "--gas-constant 287 --gamma 1.4 --viscosity 1.8e-5 --viscosity-exponent 0.7 --prandtl 0.71"
    )
    status, out, _ = cli(
        f"solve --mach 3 {gas} --pressure 10 --temperature 250 --scheme roe --grid -1e-2 1e-2 300 "
        "--out s.csv --plot s.png"
    )
    shock = adj.Shock(3, adj.Gas(287, 1.4, 1.8e-5, 0.7, 0.71), 10, 250)
    expected = adj.solve(shock, adj.PowerLaw(), adj.Grid(-0.01, 0.01, 300), "roe")
    assert status == 0
    assert np.array_equal(adj.read_profile("s.csv", shock).T, expected.T)
    assert f"{adj.shock_metrics(expected).inverse_thickness:.4f}" in out
    assert (tmp_path / "s.png").read_bytes().startswith(PNG)


def test_solve_takes_several_mach_numbers(cli, tmp_path):
    status, out, err = cli("solve --mach 2,20,5 --closure pp18 --gas Neon --out s.npz --plot s.png")
    assert (status, "no smooth shock at Mach 20" in err, out[:5]) == (1, True, "neon:")
    for row, mach in zip(out.splitlines()[2:], (2, 5), strict=True):
        profile = adj.read_profile(f"s_M{mach}.npz", adj.Shock(mach, adj.NEON))
        assert row.split()[::5] == [
            f"{mach}",
            f"{adj.shock_metrics(profile).inverse_thickness:.4f}",
        ]


def test_every_named_gas_is_a_constant_and_an_option(cli):
    from adjshock.physics.gas import GASES

    masses = {"helium": 4.0026, "neon": 20.18, "krypton": 83.798, "xenon": 131.29, "argon": 39.948}
    for name, mass in (masses | {"nitrogen": 28.014, "air": 28.965}).items():
        assert getattr(adj, name.upper()).gas_constant == pytest.approx(8314.46 / mass, rel=2e-4)
    for name in GASES:
        assert cli(f"solve --mach 2 --gas {name}")[1].startswith(f"{name}: ")


def test_the_main_job(cli, tmp_path):
    status, out, _ = cli("calibrate --out fit")
    assert status == 0
    assert sorted(os.listdir("fit")) == ["closure.json", "losses.csv", "profiles.png", "report.txt"]
    assert (tmp_path / "fit/report.txt").read_text() == out
    closure = adj.load_closure("fit/closure.json")
    assert [target["shock"]["mach"] for target in closure.settings["targets"]] == [2, 5, 8]
    assert adj.profile_error(adj.solve(adj.Shock(6), closure), adj.argon_dsmc(6)) < 0.016

    status, _, err = cli("calibrate --out fit --mach 2")
    assert (status, "--overwrite" in err) == (2, True)
    assert adj.load_closure("fit/closure.json") == closure
    assert cli("calibrate --out fit --mach 2 --a-priori --iterations 1 --overwrite")[0] == 0


def test_the_shipped_network_is_what_its_command_trains(cli, no_figures):
    assert cli("calibrate --closure neural --mach 1.55,2,5,8 --out net")[0] == 0
    closures = [adj.load_closure(name) for name in ("net/closure.json", "neural-argon")]
    assert closures[0].settings["targets"] == closures[1].settings["targets"]
    # The search amplifies round-off, so machines agree in the profiles, not in the weights.
    assert adj.profile_error(*(adj.solve(adj.Shock(6), closure) for closure in closures)) < 1e-3


def test_calibrating_on_a_users_files(cli, tmp_path, no_figures):
    p = adj.argon_dsmc(4)
    np.savetxt("figure.txt", np.c_[p.x / p.shock.mean_free_path + 7, p.normalised("rho")][::12])
    status, out, err = cli(
        "calibrate figure.txt --mach 4 --columns x,rho --units x=mfp --normalised jump "
        "--validate-mach 5 --out a"
    )
    assert (status, "rho from 'column 2' in jump" in err, "DSMC, Mach 5" in out) == (0, True, True)
    losses = np.loadtxt("a/losses.csv", delimiter=",", skiprows=1)[:, 1]
    assert losses[-1] < 0.2 * losses[0]

    np.savetxt("line_T_rho.xy", np.c_[p.x, p.T, p.rho])
    np.savetxt("line_U.xy", np.c_[p.x, p.u, 0 * p.u, 0 * p.u])
    adj.argon_dsmc(3).save("saved.npz")
    files = ("line_T_rho.xy", "line_U.xy", "saved.npz", DATA / "sparta_argon_M8.csv")
    status, out, err = cli(
        "check-gradient --mach 4,3,8 --weights 3,2,1 --free gamma3,beta3", *files
    )
    assert (status, "u from 'Ux'" in err, "passed" in out) == (0, True, True)


def test_simulate_writes_what_the_library_gives(cli, tmp_path):
    tube = "--edges -1e-2,0,2e-2 --state 2e-4,-50,400 --state 1e-4,0,300 --left open"
    status, out, _ = cli(f"simulate {tube} --times 1e-5,2e-5 --gamma 1.4 --pressure 5 --cells 60")
    gas, states = adj.Gas(208.12, 1.4, 2.295e-5, 0.72, 2 / 3), [(2e-4, -50, 400), (1e-4, 0, 300)]
    tube = adj.Tube([-0.01, 0, 0.02], states, gas, "open", reference=(5, 300))
    expected = adj.simulate(tube, adj.load_closure("navier-stokes"), [1e-5, 2e-5], 60)
    assert (status, "gamma 1.4" in out) == (0, True)
    assert np.array_equal(adj.read_history("history.csv", tube).T, expected.T)
    assert (tmp_path / "history.png").read_bytes().startswith(PNG)
    assert cli("simulate --tube history.csv --times 1e-5")[0] == 2  # it would overwrite


def test_calibrating_on_histories_and_profiles(cli, tmp_path):
    sod = adj.argon_flow("sod")
    t, x = np.meshgrid(sod.t, sod.x, indexing="ij")
    np.savetxt("long.txt", np.c_[1e6 * t.ravel(), x.ravel(), sod.T.ravel()], header="t[us] x T")
    adj.argon_flow("contact").save("saved.npz")
    status, out, err = cli(
        "calibrate long.txt saved.npz --case sod --mach 2 --flows expansion --validate-flows "
        "piston_M5 --closure navier-stokes --free gamma3 --cells 40 --iterations 2 --out a"
    )
    assert (status, "read long.txt: 3 times in bins of 0.0011 m at 50 points; t from" in err) == (
        0,
        True,
    )
    targets = adj.load_closure("a/closure.json").settings["targets"]
    assert [t["label"] for t in targets] == ["long.txt", "contact", "DSMC, Mach 2", "expansion"]
    assert "\npiston_M5 " in out
    assert (tmp_path / "a/profiles.png").read_bytes().startswith(PNG)


def test_check_stability_gives_its_verdict_as_the_status(cli):
    for closure, status, verdict in (("km-m8", 0, "passed: stable"), ("neural-argon", 1, "FAILED")):
        found, out, _ = cli(f"check-stability --closure {closure} --mach 2,5")
        assert (found, out.count(verdict)) == (status, 2)


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("solve --mach 0.8", 2, "mach must be greater than 1"),
        ("solve --mach nan", 2, "mach must be finite"),
        ("solve --mach fast", 2, "--mach"),
        ("solve --mach 2 --pressure -5", 2, "pressure"),
        ("solve --mach 2 --closure burnett", 2, "unknown closure 'burnett'"),
        ("solve --mach 2 --grid 0 1 100", 2, "both sides"),
        ("solve --mach 2 --plot a.jpg", 2, "figure format"),
        ("solve --mach 20 --closure pp18", 1, "no smooth shock"),
        ("calibrate --free beta9", 2, "unknown parameter 'beta9'"),
        ("calibrate --weights 1,2", 2, "weights"),
        ("calibrate --width 4", 2, "--closure neural"),
        ("calibrate --pressure 100", 2, "give a FILE"),
        ("calibrate missing.csv --mach 2", 2, "cannot read missing.csv"),
        ("calibrate --out /dev/null/results", 2, "cannot write"),
        ("dsmc --mach 2 --gamma 1.4", 2, "monatomic"),
        ("dsmc --mach 1.1 --noise 1e-5 --out /dev/null/a.csv", 2, "cannot write"),
        ("study --out /dev/null/study", 2, "cannot write"),
        ("simulate", 2, "describe the tube"),
        ("simulate --case noh", 2, "unknown flow 'noh'"),
        ("simulate --case sod --edges 0,1", 2, "in one way"),
        ("simulate --edges 0,1 --state 1,0,300", 2, "--times"),
        ("simulate --edges 0,1 --state 1,0 --times 1", 2, "three numbers"),
        ("simulate --case sod --seed 1", 2, "--seed is for a simulation with --dsmc"),
        ("simulate --case sod --dsmc --cells 9", 2, "--cells is for a simulation without"),
        ("simulate --case sod --closure neural-argon", 1, "ill-posed at t = "),
        ("calibrate --case sod", 2, "--flows"),
        ("", 2, "COMMAND"),
    ],
)
def test_errors_are_one_line(cli, line, status, cause):
    found, out, err = cli(line)
    assert (found, out, err.count("\n")) == (status, "", 1)
    assert err.startswith("adjshock: error: ")
    assert cause in err


def test_warnings_are_one_line(cli):
    status, _, err = cli("solve --mach 1.1 --grid -0.02 0.01 256")
    assert (status, err.count("\n"), err.startswith("adjshock: warning: ")) == (0, 1, True)


def test_help_lists_every_named_closure(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "400")
    for command in ("solve", "simulate", "calibrate", "check-gradient", "check-stability"):
        status, out, _ = cli(f"{command} --help")
        assert (status, [name for name in NAMES if name not in out]) == (0, [])


def test_progress_appears_on_a_terminal(tmp_path):
    reader, terminal = pty.openpty()
    command = [*ADJSHOCK, "dsmc", "--mach", "5", "--noise", "0.05", "--replicas", "2"]
    subprocess.run(
        command, cwd=tmp_path, env=environment(), stderr=terminal, timeout=TIMEOUT, check=True
    )
    shown = os.read(reader, 10_000)
    os.close(reader)
    os.close(terminal)
    assert b"\r\x1b[KDSMC, Mach 5: " in shown
    settings = adj.read_profile(tmp_path / "dsmc_M5.csv").settings
    assert (
        run(*ADJSHOCK, *settings["command"].split()[1:], "--out", "again.csv", cwd=tmp_path).stderr
        == "wrote again.csv\n"
    )
    assert (tmp_path / "again.csv").read_bytes() == (tmp_path / "dsmc_M5.csv").read_bytes()


def test_study(cli, tmp_path):
    status, out, _ = cli("study --out study --iterations 40")
    assert status == 0
    for name in FIGURES:
        assert (tmp_path / f"study/{name}.png").read_bytes().startswith(PNG)
    rows = list(csv.DictReader((tmp_path / "study/results.csv").read_text().splitlines()))
    assert len(rows) == 10 * (1 + 2 + 6 + 9)
    assert all(row["profile_error"] or row["note"] for row in rows if row["source"] != "target")
    (row,) = (r for r in rows if (r["model"], r["source"], r["mach"]) == ("M5", "published", "9"))
    profile = adj.solve(adj.Shock(9), adj.load_closure("km-m5"), adj.Grid(-0.02, 0.01, 256), "roe")
    assert float(row["l2_density_error"]) == pytest.approx(
        adj.density_error(profile, adj.argon_dsmc(9))
    )
    assert "M258 (7,2,1), published" in out
    verdicts = [r["stability"] for r in rows if r["model"] == "PP18"]
    assert verdicts == ["", "stable", "", "", "stable", "", "", "stable", "", "stable"]
    assert cli("study --out study --iterations 1")[0] == 2  # it would overwrite


def test_a_wheel_runs_the_main_job_without_matplotlib(tmp_path):
    source = shutil.copytree(
        ROOT,
        tmp_path / "source",
        ignore=shutil.ignore_patterns(".*", "build", "tests", "results", "*.egg-info", "*.nb?"),
    )
    built = run(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--target",
        tmp_path / "site",
        source,
    )
    assert built.returncode == 0, built.stderr
    (tmp_path / "site/sitecustomize.py").write_text("import sys; sys.modules['matplotlib'] = None")
    done = run(
        sys.executable,
        tmp_path / "site/bin/adjshock",
        "calibrate",
        cwd=tmp_path,
        PYTHONPATH=str(tmp_path / "site"),
        NUMBA_CACHE_DIR=str((cache.usable_folder(saving=False) or tmp_path / "new").parent),
    )
    assert (done.returncode, "pip install matplotlib" in done.stderr) == (0, True)
    assert (tmp_path / "results/closure.json").exists()
    assert (tmp_path / "site/adjshock/data/neural-argon.json").exists()


def test_the_list_of_commands_loads_no_numpy():
    program = "import atexit; atexit.register(lambda: print('numpy' in sys.modules))"
    done = run(*patched(program), "--help")
    assert (done.returncode, "calibrate" in done.stdout, done.stdout[-6:]) == (0, True, "False\n")
