"""DSMC between two walls, against exact free-molecular flow and SPARTA."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import adjshock as adj
from adjshock.channel.errors import channel_errors, error_scales
from adjshock.dsmc import channel as run
from adjshock.dsmc import channel_ensemble, channel_plan
from adjshock.support import checkpoint
from adjshock.support.archive import pack_arrays, unpack_arrays

DATA = Path(adj.__file__).parent / "data" / "channels"
SAMPLE = Path(__file__).parents[1] / "samples" / "checkpoint_channel_v1.npz"
DENSITY = 1e-4
COLD, HOT = adj.Wall(300), adj.Wall(900, 500, 0.8)


def channel(paths, left=COLD, right=HOT, gas=adj.ARGON, acceleration=0.0):
    """Return a channel that is so many mean free paths wide at 300 K."""
    width = paths * gas.mean_free_path(DENSITY, 300)
    return adj.Channel(width, DENSITY, left, right, gas, acceleration)


SMALL = channel(1)
SAMPLE_RUN = {"seed": 5, "noise": 0.003, "bins": 8, "replicas": 4}


def sparta(name):
    """Return SPARTA's profile of one of the nine channels."""
    lines = (DATA / f"{name}.csv").read_text(encoding="utf-8").splitlines()
    description = json.loads(lines[1][2:])
    loads = description.pop("loads")
    columns = dict(zip(lines[2].split(","), np.loadtxt(lines[3:], delimiter=",").T, strict=True))
    return adj.ChannelProfile(adj.Channel.from_description(description), **columns, loads=loads)


def results(profile):
    return profile.fields | profile.loads.known


def free_molecular(flow):
    """Return the exact fields and loads without collisions.

    Each molecule keeps the Maxwellian of the wall that last emitted it diffusely.
    ``fractions[i, j]`` is the part of the mass flux away from wall i that wall j emitted.
    """
    left, right = (wall.accommodation for wall in flow.walls)
    fractions = np.array([[left, (1 - left) * right], [(1 - right) * left, right]])
    fractions /= left + right - left * right
    RT = flow.gas.gas_constant * np.array([wall.temperature for wall in flow.walls])
    V = np.array([wall.velocity for wall in flow.walls])
    both, net = fractions.sum(axis=0), fractions[0] - fractions[1]
    flux = flow.density / (both @ np.sqrt(np.pi / (2 * RT)))
    rho = flux * both * np.sqrt(np.pi / (2 * RT))
    v = rho @ V / flow.density
    P_xx, P_yy = rho @ RT, rho @ (RT + (V - v) ** 2)
    p, P_xy = (2 * P_xx + P_yy) / 3, flux * net @ V

    def energy_flux(frame):
        return flux * net @ (2 * RT + 0.5 * (V - frame) ** 2)

    return {
        "rho": flow.density,
        "v": v,
        "T": p / (flow.density * flow.gas.gas_constant),
        "tau_xx": p - P_xx,
        "tau_yy": p - P_yy,
        "tau_xy": -P_xy,
        "q_x": energy_flux(v),
        "q_y": 0.5 * rho @ ((V - v) * (5 * RT + (V - v) ** 2)),
        "pressure": P_xx,
        "shear": np.array([-P_xy, P_xy]),
        "heat_flux": np.array([-energy_flux(V[0]), energy_flux(V[1])]),
    }


@pytest.mark.parametrize(
    "flow",
    [
        channel(1e-4, adj.Wall(300, 1e6), adj.Wall(300, 1e6 + 800)),
        channel(1e-4, COLD, adj.Wall(9000), adj.HELIUM),
        channel(1e-4, adj.Wall(300, -200, 0.3), HOT),
        channel(1e-4, adj.Wall(77, 50, 0), HOT),
    ],
    ids=["couette", "fourier", "partial", "specular"],
)
def test_free_molecular_flow_is_exact(flow):
    profile = adj.run_channel_dsmc(flow, noise=0.002, bins=4)
    for name, exact in free_molecular(flow).items():
        error = np.sqrt(np.mean(profile.errors[name] ** 2))
        assert results(profile)[name] == pytest.approx(exact, abs=4.5 * error), name
    assert profile.settings["noise_reached"] <= 0.002
    assert profile.errors["pressure"].max() < 0.003 * profile.loads.pressure[0]


@pytest.mark.parametrize("name", ["couette_thin", "partial", "poiseuille"])
def test_it_matches_sparta(name):
    target = sparta(name)
    profile = adj.run_channel_dsmc(target.channel, noise=0.004, bins=target.x.size, replicas=4)
    assert (profile.label, profile.x) == ("DSMC", pytest.approx(target.x, rel=1e-5))
    assert max(channel_errors(profile, target).values()) < 0.01
    # SPARTA samples just after collisions, which makes its stresses and heat fluxes some % too low.
    for field in ("tau_xx", "tau_yy", "tau_xy", "q_x", "q_y"):
        tolerance = 0.05 * np.abs(target.fields[field]).max() + 4 * profile.errors[field].max()
        assert profile.fields[field] == pytest.approx(target.fields[field], abs=tolerance), field
    # Ours must balance the load on the left wall and the body force.
    flow = target.channel
    mass = (np.cumsum(profile.rho) - 0.5 * profile.rho) * profile.widths
    shear = profile.loads.shear[0]
    imbalance = profile.tau_xy - (shear - flow.acceleration * mass)
    assert np.abs(imbalance.reshape(2, -1).mean(axis=1)).max() < 0.01 * shear


def test_a_wide_bin_holds_the_plain_mean_of_the_local_fields():
    target = sparta("couette_thin")
    profile = adj.run_channel_dsmc(target.channel, noise=0.004, bins=1)
    for name, tolerance in (("rho", 1e-5), ("T", 0.005), ("tau_yy", 0.03)):
        assert profile.fields[name] == pytest.approx(target.fields[name].mean(), rel=tolerance)


def test_the_errors_and_the_noise_are_the_scatter_between_seeds(monkeypatch):
    monkeypatch.setattr(channel_plan, "WORK_PER_ROUND", 50_000)
    runs = [adj.run_channel_dsmc(SMALL, seed, 0.008, replicas=4) for seed in range(12)]
    for names in (("rho", "v", "T"), ("pressure", "shear", "heat_flux")):
        ratios = [
            np.var([results(each)[name] for each in runs], axis=0, ddof=1).mean()
            / np.mean([each.errors[name] ** 2 for each in runs])
            for name in names
        ]
        assert np.sqrt(np.mean(ratios)) == pytest.approx(1, abs=0.3)
    first, scales = runs[0], error_scales(runs[0])
    relative = [np.sqrt(np.mean(first.errors[name] ** 2)) / scale for name, scale in scales.items()]
    noise = max(np.mean(relative[:3]), np.mean(relative[3:]))
    assert first.settings["noise_reached"] == pytest.approx(noise)


def test_a_start_that_is_far_off_is_replanned_and_forgotten(monkeypatch):
    def fail(*_, **__):
        raise adj.SolveError("no solution")

    monkeypatch.setattr(run, "solve_channel", fail)
    target = sparta("mixed")
    profile = adj.run_channel_dsmc(target.channel, noise=0.004, bins=target.x.size)
    assert max(channel_errors(profile, target).values()) < 0.008
    path_at_cold_wall = adj.ARGON.mean_free_path(target.rho[0], target.T[0])
    assert profile.settings["smallest_cell"] < 0.11 * path_at_cold_wall


def test_a_gas_that_settles_more_slowly_than_planned_is_waited_for(monkeypatch):
    flow = channel(0.5, adj.Wall(300, 0, 0.002), adj.Wall(300, 0, 0.002))
    too_hot = np.array([[0, flow.width], [DENSITY] * 2, [0, 0], [450, 450]])
    monkeypatch.setattr(run, "_first_estimate", lambda _: (too_hot, {}))
    monkeypatch.setattr(channel_plan.Plan, "settling_time", 1e-9)
    profile = adj.run_channel_dsmc(flow, noise=0.05, bins=1)
    assert profile.T.item() == pytest.approx(300, rel=0.025)


def test_threads_and_an_interruption_change_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "INTERVAL", 0)
    monkeypatch.setattr(checkpoint, "PATIENCE", 0)
    calls, advance = [], channel_ensemble.advance

    def interrupted(*arguments):
        calls.append(0)
        if len(calls) == 9:
            raise KeyboardInterrupt
        advance(*arguments)

    whole = adj.run_channel_dsmc(SMALL, **SAMPLE_RUN, threads=3)
    options = SAMPLE_RUN | {"threads": 1, "checkpoint": tmp_path / "c.npz"}
    monkeypatch.setattr(channel_ensemble, "advance", interrupted)
    with pytest.raises(KeyboardInterrupt):
        adj.run_channel_dsmc(SMALL, **options)
    steps = []
    monkeypatch.setattr(channel_ensemble, "advance", lambda *a: steps.append(a[2]) or advance(*a))
    resumed = adj.run_channel_dsmc(SMALL, **options)
    for name, values in results(whole).items():
        assert np.array_equal(results(resumed)[name], values)
        assert np.array_equal(resumed.errors[name], whole.errors[name])
    all_steps = whole.settings["warm_up_steps"] + whole.settings["sampled_steps"]
    assert sum(steps) == 4 * all_steps - 8 * steps[0]
    with pytest.raises(adj.InputError, match=r"other settings \(channel"):
        adj.run_channel_dsmc(replace(SMALL, acceleration=1.0), **options)


def changed_sample(folder, change):
    path = Path(shutil.copy(SAMPLE, folder))
    arrays = unpack_arrays(path.read_bytes(), path)
    change(arrays)
    path.write_bytes(pack_arrays(arrays))
    return path


def test_a_stored_checkpoint_resumes(tmp_path):
    def mark(arrays):  # a change in the stored pressures, which must show
        arrays["blocks"] = arrays["blocks"].copy()
        arrays["blocks"][..., 1:3] *= 1.001

    plain, marked = (
        adj.run_channel_dsmc(SMALL, **SAMPLE_RUN, checkpoint=changed_sample(tmp_path, change))
        for change in (lambda _: None, mark)
    )
    assert plain.loads.heat_flux == pytest.approx([2900, -1135], rel=0.02)
    assert marked.loads.pressure / plain.loads.pressure == pytest.approx(1.0006, abs=0.0004)


@pytest.mark.parametrize("name", ["particles", "blocks", "estimate"])
@pytest.mark.parametrize("damage", [lambda a: a[..., :1], lambda a: np.nan * a, np.negative])
def test_a_damaged_checkpoint_is_refused(tmp_path, name, damage):
    path = changed_sample(tmp_path, lambda arrays: arrays.update({name: damage(arrays[name])}))
    with pytest.raises(adj.InputError, match="damaged; delete"):
        adj.run_channel_dsmc(SMALL, **SAMPLE_RUN, checkpoint=path)


@pytest.mark.parametrize(
    ("flow", "options", "cause"),
    [
        (adj.Shock(2), {}, "must be an adjshock.Channel"),
        (channel(1, gas=adj.NITROGEN), {}, "monatomic"),
        (channel(1e4), {}, "settles so slowly"),
        (channel(1e8), {}, "settles so slowly"),
        (channel(1, adj.Wall(300, 0, 0), adj.Wall(300, 0, 1e-12)), {}, "settles so slowly"),
        (channel(1, COLD, adj.Wall(300, 1e-3)), {"noise": 0.05}, "so faint"),
        (channel(1, COLD, adj.Wall(300.01)), {}, "heat_flux is so faint"),
        (SMALL, {"replicas": 100_000}, "particles, beyond"),
        (SMALL, {"noise": 0}, "noise"),
        (SMALL, {"bins": 0}, "bins"),
        (SMALL, {"replicas": 3}, "replicas"),
        (SMALL, {"seed": -1}, "seed"),
    ],
)
def test_what_cannot_be_run_is_refused(flow, options, cause):
    with pytest.raises(adj.InputError, match=cause):
        adj.run_channel_dsmc(flow, **options)


@pytest.mark.filterwarnings("error")
def test_a_slow_run_is_announced_before_it_starts(monkeypatch):
    monkeypatch.setattr(channel_ensemble, "advance", lambda *_: pytest.fail("it has started"))
    with pytest.raises(adj.AdjshockWarning, match="an hour or more"):
        adj.run_channel_dsmc(channel(300), replicas=8)
