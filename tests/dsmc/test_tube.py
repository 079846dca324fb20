"""`simulate_dsmc` against SPARTA, free flight and conservation."""

import math

import numpy as np
import pytest
from scipy.special import erfc

import adjshock as adj
from adjshock.dsmc import tube as ensemble
from adjshock.io.stored.bundled import FLOWS
from adjshock.support import checkpoint
from tests.references.in_time import PATH, RHO, SOUND, totals, tube

SMALL = tube([3, 5], [(2, 0.5, 1.5), (1, 0, 1)], "open")


@pytest.mark.parametrize("name", FLOWS)
def test_the_five_flows_match_sparta_within_the_two_noises(name):
    """At the first time, to keep it short; benchmarks/speed/in_time.py has them all."""
    whole = adj.argon_flow(name)
    first = whole.replace(t=whole.t[:1], **{k: v[:1] for k, v in whole.fields.items()})
    found = adj.simulate_dsmc(whole.tube, first.t, noise=0.01, bins=whole.x.size, replicas=8)
    both = math.hypot(found.settings["noise_reached"], whole.settings["noise_reached"])
    assert 0.6 * both < adj.profile_error(found, first) < 1.25 * both


def test_free_flight_from_a_jump_and_through_open_ends():
    """Without collisions, each side's Maxwellian streams out as an error function."""
    problem, time = tube([0.001] * 2, [(4, 0, 2), (1, 0, 1)], "open", "open"), 0.001 * PATH / SOUND
    found = adj.simulate_dsmc(problem, [0, time], noise=0.003, replicas=16)
    speed = (found.x - 0.001 * PATH) / (time * math.sqrt(2 * 208.12 * 300))
    exact = RHO * (2 * erfc(speed / math.sqrt(2)) + 0.5 * erfc(-speed))
    assert 0.7 < np.sqrt(np.mean(((found.rho[1] - exact) / found.errors["rho"][1]) ** 2)) < 1.4
    assert found.rho[0] == pytest.approx(np.repeat([4 * RHO, RHO], 16), rel=1e-3)


def test_walls_keep_every_particle_and_the_energy():
    found = adj.simulate_dsmc(SMALL.replace(left="wall"), [0, 1e-5, 3e-5], noise=0.05, replicas=4)
    mass, _, energy = totals(found)
    assert mass == pytest.approx(11 * RHO * PATH, rel=1e-4)
    assert (np.ptp(mass) < 1e-12 * mass[0], np.ptp(energy) < 1e-5 * energy[0]) == (True, True)


def test_the_noise_is_the_flow_error_between_seeds_and_seeds_repeat():
    runs = [
        adj.simulate_dsmc(SMALL, [2e-6, 4e-6], seed, 0.01, replicas=8, threads=threads)
        for seed, threads in ((1, 1), (1, 3), (2, 2))
    ]
    assert np.array_equal(runs[0].q, runs[1].q)
    noise = runs[0].settings["noise_reached"]
    assert noise <= 0.01
    assert adj.profile_error(runs[0], runs[2]) == pytest.approx(2**0.5 * noise, rel=0.25)


def test_a_resumed_run_ends_the_same_and_repeats_no_round(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "INTERVAL", 0)
    monkeypatch.setattr(checkpoint, "PATIENCE", 0)
    made, run_tube = [], ensemble.run_tube
    monkeypatch.setattr(ensemble, "run_tube", lambda *a: made.append(0) or run_tube(*a))
    options = {"noise": 0.006, "replicas": 4, "checkpoint": tmp_path / "c.npz"}
    whole = adj.simulate_dsmc(SMALL, 2e-6, **options)
    assert len(made) == whole.settings["runs"] > 8
    made.clear()
    assert np.array_equal(adj.simulate_dsmc(SMALL, 2e-6, **options).T, whole.T)
    assert len(made) == 4
    with pytest.raises(adj.InputError, match=r"other settings \(times"):
        adj.simulate_dsmc(SMALL, 2.0001e-6, **options)


@pytest.mark.parametrize(
    ("problem", "options", "cause"),
    [
        (SMALL.replace(gas=adj.Gas(287, 1.4, 1.8e-5, 0.7, 0.7)), {}, "monatomic"),
        (tube([10], [(1, 0, 1)]), {}, "nothing happens"),
        (tube([10], [(1, 1e-6, 1)]), {"replicas": 4, "noise": 0.02}, "varies too little"),
        (tube([1e7, 1e7], [(2, 0, 1), (1, 0, 1)]), {"bins": 50}, "beyond the limits"),
        (tube([9], [(1, -12, 1)], "open"), {"replicas": 4}, "vacuum"),
        (SMALL, {"noise": 1e-5, "replicas": 4, "bins": 20_000}, "allow more noise"),
        (SMALL, {"noise": 0}, "noise"),
        (SMALL, {"bins": 10**6}, "limit of 5,000,000"),
    ],
)
def test_what_cannot_be_simulated_is_refused(problem, options, cause):
    with pytest.raises(adj.InputError, match=cause):
        adj.simulate_dsmc(problem, 1e-6, **options)
