"""What fails around a run costs time or one clear line, never the run or a traceback."""

import json
import os
import shutil
import sys

import numpy as np
import pytest
from commands import ADJSHOCK, ROOT, run

import adjshock as adj
from adjshock.cli.launcher import launched_team
from adjshock.dsmc import workers
from adjshock.support import checkpoint
from adjshock.support.team import Team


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


def test_a_cache_that_is_damaged_full_or_outdated_costs_a_compilation(tmp_path):
    shutil.copytree(
        ROOT / "adjshock/support", tmp_path / "support", ignore=shutil.ignore_patterns("__*")
    )
    (tmp_path / "helper.py").write_text(
        "from support.jit import inlined\n@inlined\ndef one():\n    return 1\n"
    )
    (tmp_path / "main.py").write_text(
        "from support.jit import kernel\nfrom helper import one\n@kernel\ndef f():\n    return "
        "one()\nprint(f(), len(f.stats.cache_misses))\n"
    )

    def result(limit=""):
        done = run("sh", "-c", f"{limit} {sys.executable} -B main.py", cwd=tmp_path)
        return done.stdout.strip() + done.stderr

    assert [result("ulimit -f 1;"), result()] == ["1 1", "1 1"]
    for path in tmp_path.rglob("*.nbc"):
        path.write_bytes(b"")
    assert [result(), result()] == ["1 1", "1 0"]
    for name, old, new, expected in (
        ("support/jit.py", '"nogil": True', '"nogil": False', "1 1"),
        ("helper.py", "return 1", "return 2", "2 1"),
    ):
        (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))
        assert result() == expected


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
        adj.InputError, match=f"line {slip.value.lineno}, column {slip.value.colno}: .* mend"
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
