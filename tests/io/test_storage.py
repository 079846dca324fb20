"""What users store: exact round trips, old samples, damage, and resuming."""

import json
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import adjshock as adj
from adjshock.calibration import gauss_newton, rmsprop
from adjshock.dsmc import shock as shock_run
from adjshock.support import checkpoint
from adjshock.support.archive import pack_arrays, unpack_arrays
from adjshock.support.text import as_csv
from tests.commands import patched, run
from tests.strategies import network, networks, power_laws, shocks

SAMPLES = Path(__file__).parents[1] / "samples"


def sample_objective(**options):
    target = adj.read_profile(SAMPLES / "profile_v1.csv")
    return adj.Objective(
        target, adj.PowerLaw(), ["beta3", "gamma3"], grid=adj.Grid(-0.015, 0.012, 128), **options
    )


SAMPLE_RUNS = {
    "rmsprop": lambda **more: (
        adj.calibrate(sample_objective(), "rmsprop", iterations=130, patience=None, **more).losses
    ),
    "gauss_newton": lambda **more: adj.calibrate(sample_objective(), iterations=3, **more).losses,
    "in_time": lambda **more: (
        adj.calibrate(
            adj.Objective(
                adj.read_history(SAMPLES / "history_v1.csv"),
                adj.PowerLaw(),
                ["gamma1", "gamma3"],
                cells=24,
            ),
            iterations=3,
            **more,
        ).losses
    ),
    "dsmc": lambda **more: adj.run_dsmc(adj.Shock(8), noise=0.01, replicas=2, **more).rho,
}


def assert_same_profile(one, other):
    assert (one.shock, one.label, one.settings) == (other.shock, other.label, other.settings)
    for a, b in (
        (one.fields, other.fields),
        (one.errors, other.errors),
        ({"x": one.x}, {"x": other.x}),
    ):
        assert {k: v.tolist() for k, v in a.items()} == {k: v.tolist() for k, v in b.items()}


@settings(max_examples=60)
@given(
    shock=shocks,
    rows=st.lists(
        st.tuples(*[st.floats(-1e300, 1e300)] * 3), min_size=2, max_size=9, unique_by=lambda r: r[0]
    ),
    label=st.text(),
    suffix=st.sampled_from([".csv", ".npz"]),
)
def test_profiles_round_trip_exactly(tmp_path, shock, rows, label, suffix):
    x, q, error = np.transpose(rows)
    profile = adj.Profile(
        shock, x, q=q, errors={"q": error}, label=label, settings={label: [label]}
    )
    profile.save(tmp_path / f"p{suffix}", overwrite=True)
    assert_same_profile(adj.read_profile(tmp_path / f"p{suffix}"), profile)


@settings(max_examples=40)
@given(
    closure=power_laws
    | networks
    | st.sampled_from(["navier-stokes", "neural-argon", "moment-argon"]).map(adj.load_closure)
)
def test_closures_round_trip_exactly(tmp_path, closure):
    closure.save(tmp_path / "c.json", overwrite=True)
    loaded = adj.load_closure(tmp_path / "c.json")
    assert (loaded, loaded.settings) == (closure, closure.settings)


def test_stored_version_2_files_open():
    profile = adj.read_profile(SAMPLES / "profile_v2.csv")
    assert [profile.measured(name)[0].size for name in ("rho", "T")] == [49, 19]
    gas = adj.Gas(208.12, 5 / 3, 2.295e-5, 0.9, 2 / 3)
    for version, exponent in ((1, 0.9), (2, 0.72)):
        closure = adj.load_closure(SAMPLES / f"closure_navier_stokes_v{version}.json")
        assert closure.for_gas(gas).parameters["gamma1"] == exponent


def test_a_saved_profile_survives_a_spreadsheet(tmp_path):
    header, body = (SAMPLES / "profile_v1.csv").read_text().split("\n", 1)
    resaved = f"{header};;\n{body.replace(',', ';').replace('.', ',')}".replace(
        "\n", "\r\n"
    ).strip()
    (tmp_path / "p.csv").write_bytes(resaved.encode("utf-16"))
    assert_same_profile(
        adj.read_profile(tmp_path / "p.csv"), adj.read_profile(SAMPLES / "profile_v1.csv")
    )


def test_stored_profiles_open():
    text, archive = (adj.read_profile(SAMPLES / f"profile_v1.{kind}") for kind in ("csv", "npz"))
    assert_same_profile(text, archive)
    table = np.loadtxt(SAMPLES / "profile_v1.csv", delimiter=",", skiprows=2)
    assert np.array_equal(np.array([text.x, *text.fields.values(), *text.errors.values()]).T, table)
    assert (text.shock, text.label, text.settings["seed"]) == (adj.Shock(3), "DSMC, Mach 3", 300)


@pytest.mark.parametrize("suffix", ["csv", "npz"])
def test_stored_histories_open(suffix):
    history = adj.read_history(SAMPLES / f"history_v1.{suffix}")
    table = np.loadtxt(SAMPLES / "history_v1.csv", delimiter=",", skiprows=2).T.reshape(13, 2, 12)
    assert np.array_equal([*history.fields.values(), *history.errors.values()], table[3:])
    assert np.array_equal([history.x, history.widths], table[1:3, 0])
    assert history.tube == adj.Tube(
        [0, 0.004, 0.012], [(2e-4, 100, 400), (1e-4, 0, 300)], left="open"
    )
    assert (history.t.tolist(), history.label, history.settings["seed"]) == (
        [4e-6, 8e-6],
        "DSMC",
        5,
    )


def test_a_stored_checkpoint_of_particles_in_time_resumes(tmp_path):
    path = Path(shutil.copy(SAMPLES / "checkpoint_tube_v1.npz", tmp_path))
    whole = adj.read_history(SAMPLES / "history_v1.csv")
    arrays = unpack_arrays(path.read_bytes(), path)
    path.write_bytes(pack_arrays(arrays | {"sums": 1.1 * arrays["sums"]}))  # a mark that must show
    resumed = adj.simulate_dsmc(whole.tube, whole.t, 5, 0.005, bins=12, replicas=4, checkpoint=path)
    share = int(arrays["rounds"]) * 4 / resumed.settings["runs"]
    assert (resumed.rho / whole.rho).mean() == pytest.approx(1 + 0.1 * share, rel=0.002)


@pytest.mark.parametrize("kind", ["power_law", "navier_stokes", "neural", "moment"])
def test_stored_closures_open_and_mean_what_they_meant(kind):
    path = SAMPLES / f"closure_{kind}_v1.json"
    closure, stored = adj.load_closure(path), json.loads(path.read_text())
    assert (dict(closure.parameters), closure.settings) == (
        stored["parameters"],
        stored["settings"],
    )
    expected = json.loads((SAMPLES / "expected.json").read_text())
    if kind == "moment":
        expected = json.loads((SAMPLES / "expected_moment.json").read_text())
    local = np.array(expected["local"])
    assert closure.fluxes(adj.Shock(3), local) == pytest.approx(np.array(expected[kind]), rel=1e-12)


@pytest.fixture
def work(monkeypatch):
    """Record each window of particles, and each step of an optimiser, by its number."""
    done = []

    def spy(owner, name, number):
        original = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a: done.append(number(*a)) or original(*a))

    spy(shock_run._Ensemble, "run_round", lambda ensemble: ensemble.windows)
    spy(rmsprop, "_move", lambda _, state: len(state.losses))
    spy(gauss_newton, "_step", lambda _, state, *__: len(state.losses))
    return done


def assert_was_resumed(kind, work, saved):
    start = saved["windows"] if kind == "dsmc" else saved["losses"].size
    assert work[0] == start > (kind != "dsmc")


@pytest.mark.parametrize(("kind", "version"), [*((k, 1) for k in SAMPLE_RUNS), ("in_time", 2)])
def test_stored_checkpoints_resume(tmp_path, work, kind, version):
    path = Path(shutil.copy(SAMPLES / f"checkpoint_{kind}_v{version}.npz", tmp_path))
    saved = unpack_arrays(path.read_bytes(), path)
    resumed = SAMPLE_RUNS[kind](checkpoint=path)
    assert_was_resumed(kind, work, saved)
    if kind == "dsmc":
        assert resumed[-30:].mean() == pytest.approx(adj.Shock(8).downstream.rho, rel=0.02)
    else:
        assert np.array_equal(resumed[: saved["losses"].size], saved["losses"])
        assert resumed == pytest.approx(SAMPLE_RUNS[kind](), rel=1e-3)


@pytest.mark.parametrize("kind", SAMPLE_RUNS)
def test_a_run_resumed_from_its_last_checkpoint_ends_the_same(tmp_path, monkeypatch, work, kind):
    monkeypatch.setattr(checkpoint, "INTERVAL", 0)
    monkeypatch.setattr(checkpoint, "PATIENCE", 0)
    path = tmp_path / "c.npz"
    unbroken = SAMPLE_RUNS[kind](checkpoint=path)
    saved = unpack_arrays(path.read_bytes(), path)
    work.clear()
    result = SAMPLE_RUNS[kind](checkpoint=path)
    assert result == pytest.approx(unbroken, rel=1e-9 if kind == "gauss_newton" else 0, abs=0)
    assert_was_resumed(kind, work, saved)


LONG_RUNS = {
    "calibrate --mach 5 --method rmsprop --iterations 500 --patience 500 --out {}": (
        "{}/checkpoint.npz",
        "{}/closure.json",
    ),
    "dsmc --mach 3 --noise 0.01 --replicas 2 --threads 1 --out {}": ("{}.checkpoint.npz", "{}"),
}

SIGNAL_AFTER_TWO_SAVES = """
import itertools, os, signal
from adjshock.support import checkpoint

signal.signal(signal.SIGINT, signal.default_int_handler)
checkpoint.INTERVAL = checkpoint.PATIENCE = 0
save, count = checkpoint.Checkpoint.save, itertools.count(1)

def save_and_signal(self, arrays):
    save(self, arrays)
    if next(count) == 2:
        os.kill(os.getpid(), {:d})

checkpoint.Checkpoint.save = save_and_signal
"""


@pytest.mark.parametrize("command", LONG_RUNS)
def test_commands_resume_after_ctrl_c_and_kill(tmp_path, command):
    saved, result = (tmp_path / name.format("broken") for name in LONG_RUNS[command])
    options = command.format("broken").split()
    words = [*patched(), *options]
    for blow, status in ((signal.SIGINT, 130), (signal.SIGKILL, -9)):
        done = run(*patched(SIGNAL_AFTER_TWO_SAVES.format(blow)), *options, cwd=tmp_path)
        assert (done.returncode, saved.exists(), result.exists()) == (status, True, False)

    refused = run(*words, "--mach", 4, cwd=tmp_path)
    assert (refused.returncode, "other settings" in refused.stderr) == (2, True)
    # With its start gone, the run can end only by resuming.
    no_start = "from adjshock.dsmc.shock_replica import Replica; Replica.start = None\n"
    no_start += "from adjshock.calibration import rmsprop as r; move = r._move\n"
    no_start += "r._move = lambda loss, state: move(loss, state) / (len(state.losses) > 100)"
    assert "resuming" in run(*patched(no_start), *options, cwd=tmp_path).stderr
    run(*patched(), *command.format("whole").split(), cwd=tmp_path)
    assert result.read_bytes() == (tmp_path / LONG_RUNS[command][1].format("whole")).read_bytes()
    assert not saved.exists()


def test_a_checkpoint_from_other_settings_is_refused(tmp_path):
    path = shutil.copy(SAMPLES / "checkpoint_rmsprop_v1.npz", tmp_path)
    with pytest.raises(adj.InputError, match=r"other settings \(learning_rate\)"):
        SAMPLE_RUNS["rmsprop"](checkpoint=path, learning_rate=0.001)
    assert Path(path).read_bytes() == (SAMPLES / "checkpoint_rmsprop_v1.npz").read_bytes()


def test_a_stored_checkpoint_is_refused_with_another_linear_solver(tmp_path):
    path = shutil.copy(SAMPLES / "checkpoint_gauss_newton_v1.npz", tmp_path)
    objective = sample_objective(linear_solver="banded")
    with pytest.raises(adj.InputError, match=r"other settings \(linear_solver\)"):
        adj.calibrate(objective, iterations=3, checkpoint=path)


OPENERS = {
    "profile_v1.csv": adj.read_profile,
    "profile_v1.npz": adj.read_profile,
    "history_v1.csv": adj.read_history,
    "history_v1.npz": adj.read_history,
    "closure_neural_v1.json": adj.load_closure,
    "checkpoint_rmsprop_v1.npz": lambda path: SAMPLE_RUNS["rmsprop"](checkpoint=path),
}


@pytest.mark.parametrize("name", OPENERS)
def test_truncated_and_newer_files_get_clear_errors(tmp_path, name):
    content, path = (SAMPLES / name).read_bytes(), tmp_path / name
    lengths = [*range(40, len(content) - 3, len(content) // 23), len(content) - 7]
    # A damaged checkpoint is no error: see test_failures.py.
    for length in [*lengths, content.rindex(b"\n", 0, -1) + 1] * ("checkpoint" not in name):
        path.write_bytes(content[:length])
        with pytest.raises(adj.InputError, match="truncated"):
            OPENERS[name](path)

    if name.endswith(".npz"):
        arrays = unpack_arrays(content, name)
        content = pack_arrays(
            arrays | {"header": str(arrays["header"]).replace('"version": 1', '"version": 99')}
        )
    path.write_bytes(content.replace(b'"version": 1', b'"version": 99'))
    with pytest.raises(adj.InputError, match=r"newer.*upgrade"):
        OPENERS[name](path)


def test_a_closure_file_never_imports_anything(tmp_path):
    text = (
        (SAMPLES / "closure_power_law_v1.json")
        .read_text()
        .replace('"kind": "PowerLaw"', '"kind": "os.system"')
    )
    (tmp_path / "c.json").write_text(text)
    with pytest.raises(adj.InputError, match="define or import it first"):
        adj.load_closure(tmp_path / "c.json")


def test_nothing_is_overwritten_or_left_half_written(tmp_path, monkeypatch):
    path = tmp_path / "c.json"
    adj.PowerLaw().save(path)
    with pytest.raises(adj.InputError, match="already exists"):
        network().save(path)

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(adj.InputError, match="No space left"):
        network().save(path, overwrite=True)
    assert adj.load_closure(path) == adj.PowerLaw()
    assert list(tmp_path.iterdir()) == [path]


def test_users_text_stays_text(tmp_path):
    from adjshock.plots import plot_profile

    label = '=1+1,=cmd();@x\n"$\\oops$ <b>'
    profile = adj.argon_dsmc(2).replace(label=label)
    profile.save(tmp_path / "p.csv")
    assert "=" not in (tmp_path / "p.csv").read_text()
    assert as_csv([[label[:4], -1.5]]) == b"'=1+1,-1.5\n"
    plot_profile(profile, tmp_path / "p.svg")  # as mathematics, the label would not parse
    assert "<b>" not in (tmp_path / "p.svg").read_text()
