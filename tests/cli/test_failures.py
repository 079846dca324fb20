"""What fails around a run costs time or one clear line, never the run or a traceback."""

import json
import os
import sys
from unittest.mock import Mock

import numpy as np
import pytest

import adjshock as adj
from adjshock.cli.launcher import launched_team
from adjshock.dsmc import workers
from adjshock.support import checkpoint
from adjshock.support.team import Team
from tests.commands import ADJSHOCK, run


def shell(line, cwd, **variables):
    return run("sh", "-c", line.replace("adjshock", " ".join(ADJSHOCK)), cwd=cwd, **variables)


def test_a_full_disk_and_a_name_that_cannot_be_shown(tmp_path):
    done = shell(
        "adjshock solve --mach 2 --out \N{GREEK SMALL LETTER LAMDA}.csv > /dev/full",
        tmp_path,
        PYTHONIOENCODING="cp1252",
    )
    assert (done.returncode, done.stderr) == (
        1,
        "wrote \\u03bb.csv\nadjshock: error: the output: No space left on device\n",
    )


def test_running_out_of_memory_is_one_line(cli, monkeypatch):
    def fail(*_, **__):
        raise RuntimeError("SUPERLU_MALLOC fails for buf in intCalloc()")

    monkeypatch.setattr("adjshock.numerics.linear.splu", fail)
    status, _, err = cli("solve --mach 2")
    assert (status, err.count("\n"), "out of memory" in err) == (1, 1, True)


@pytest.mark.parametrize("command", ["solve --mach 2", "calibrate --mach 2"])
@pytest.mark.parametrize(("context", "expected"), [(KeyboardInterrupt(), 130), (None, 1)])
def test_ctrl_c_is_known_when_numba_disguises_it(command, context, expected, cli, monkeypatch):
    error = SystemError("returned a result with an exception set")
    error.__context__ = context
    monkeypatch.setattr("adjshock.numerics.newton.limited_update", Mock(side_effect=error))
    status, _, err = cli(command)
    assert (status, "Traceback" in err) == (expected, context is None)


def test_ctrl_c_in_disguise_stops_the_remaining_tasks():
    error = SystemError()
    error.__context__ = KeyboardInterrupt()
    with pytest.raises(KeyboardInterrupt):
        Team().map(task := Mock(side_effect=error), 3)
    assert task.call_count == 1


def small_fit(path):
    objective = adj.Objective(adj.argon_dsmc(3), adj.PowerLaw(), ["gamma3"])
    return adj.calibrate(objective, iterations=3, checkpoint=path).losses


def test_a_checkpoint_that_cannot_be_written_or_read_costs_only_time(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "INTERVAL", 0)
    monkeypatch.setattr(checkpoint, "PATIENCE", 0)
    expected, path = small_fit(tmp_path / "c.npz"), tmp_path / "c.npz"
    with pytest.warns(adj.AdjshockWarning, match="The run goes on") as caught:
        assert np.array_equal(small_fit("/dev/null/c.npz"), expected)
    assert len(caught) == 1
    for length in (0, 2, 500):
        path.write_bytes(cut := path.read_bytes()[:length])
        with pytest.warns(adj.AdjshockWarning, match="starts afresh"):
            assert np.array_equal(small_fit(path), expected)
        assert (tmp_path / "c.npz.damaged").read_bytes() == cut
    path.write_text("my notes")
    with pytest.raises(adj.InputError, match="damaged"):
        small_fit(path)
    assert path.read_text() == "my notes"


def test_overwriting_keeps_the_mode_and_a_slip_in_json_is_located(tmp_path):
    path = tmp_path / "c.json"
    path.touch(0o600)
    adj.PowerLaw().save(path, overwrite=True)
    assert path.stat().st_mode & 0o777 == 0o600
    path.write_text(path.read_text().replace('"gamma5": 0.5', '"gamma5": 0.5,'))
    with pytest.raises(json.JSONDecodeError) as slip:
        json.loads(path.read_text())
    with pytest.raises(
        adj.InputError, match=f"line {slip.value.lineno}, column {slip.value.colno}: .* fix"
    ):
        adj.load_closure(path)


@pytest.mark.parametrize(
    ("places", "threads", "cores"),
    [
        ([[(node, core) for core in range(32)] for node in "abcd"], 32, 128),
        ([[("a", core)] for core in range(32)], 1, 32),
        ([[("a", core) for core in range(32)]] * 32, 1, 32),
        ([[("a", core) for core in range(32)]] * 4, 8, 32),
    ],
)
def test_all_cores_work_however_ranks_are_bound(places, threads, cores, monkeypatch):
    team = Team()
    team.size = len(places)
    monkeypatch.setattr(team, "map", lambda *_: places)
    with workers.Workers(team, None) as found:
        assert (found.threads, found.cores) == (threads, cores)


def test_a_shell_under_slurm_runs_alone_or_says_what_it_waits_for(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    monkeypatch.setitem(os.environ, "SLURM_STEP_NUM_TASKS", "4")
    with pytest.raises(adj.AdjshockError, match="--no-mpi"):
        launched_team()
    assert "waiting for the 4 ranks" in capsys.readouterr().err
    monkeypatch.setitem(os.environ, "SLURM_PTY_PORT", "40000")
    assert launched_team().size == 1
