import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import adjshock as adj
from adjshock.dsmc.shock_plan import plan_run
from adjshock.dsmc.shock_replica import Replica, equilibrium_particles, simulate_window
from adjshock.io.stored.bundled import ARGON_MACH_NUMBERS
from adjshock.shock.errors import field_errors
from tests.references.sparta import DATA, sparta

OHWADA = np.loadtxt(DATA / "ohwada_hard_spheres_M2.csv", delimiter=",", skiprows=1)


def gas_with(omega):
    return replace(adj.ARGON, viscosity_exponent=omega)


@pytest.mark.parametrize("omega", [0.5, 0.72, 1.0])
def test_equilibrium_stays_maxwellian_at_the_theoretical_collision_rate(omega):
    shock = adj.Shock(2, gas_with(omega))
    plan = plan_run(shock, 5e-4)
    stream = plan.downstream
    plan = replace(plan, upstream=stream, window_steps=300)
    random = np.random.default_rng(0)
    particles, moments, collisions = simulate_window(
        plan, equilibrium_particles(stream, 0, plan.cells, random), random
    )

    # Bird's variable hard spheres: the mean thermal speed over their mean free path.
    (rho, _, T), R = shock.downstream, shock.gas.gas_constant
    path = (
        2
        * (5 - 2 * omega)
        * (7 - 2 * omega)
        / 15
        * shock.gas.viscosity_at(T)
        / (rho * math.sqrt(2 * math.pi * R * T))
    )
    expected = math.sqrt(8 * R * T / math.pi) / path * plan.time_step
    assert 2 * collisions / moments[:, 0].sum() == pytest.approx(expected, rel=0.005)
    assert len(particles) == pytest.approx(stream.density * plan.cells, rel=0.005)
    thermal = (particles[:, 1:] - [stream.velocity, 0, 0]) / stream.thermal_speed
    assert stats.kstest(thermal.ravel(), "norm").statistic < 0.003
    assert stats.kurtosis(thermal) == pytest.approx([0, 0, 0], abs=0.05)


def test_a_new_run_matches_sparta_and_its_standard_errors_describe_its_scatter():
    mach_5 = adj.run_dsmc(adj.Shock(5), seed=1, noise=0.001)
    assert adj.profile_error(mach_5, sparta(5)) < 0.0015
    assert max(field_errors(mach_5, sparta(5)).values()) < 0.006

    other = adj.argon_dsmc(5)
    for name, values in mach_5.fields.items():
        there, error = (np.interp(mach_5.x, other.x, v[name]) for v in (other.fields, other.errors))
        scores = (values - there) / np.hypot(mach_5.errors[name], error)
        assert 0.6 < np.sqrt(np.mean(scores**2)) < 1.5, name
    assert (
        0.0008 < np.sqrt(np.mean((mach_5.errors["rho"] / mach_5.rho)[mach_5.x > 0] ** 2)) < 0.00102
    )


@pytest.mark.parametrize("mach", [2, 5, 8])
def test_bundled_profiles_match_sparta(mach):
    assert adj.profile_error(adj.argon_dsmc(mach), sparta(mach)) < 0.0015


@pytest.mark.parametrize("mach", ARGON_MACH_NUMBERS)
def test_bundled_profiles_carry_constant_fluxes_and_their_command(mach):
    p = adj.argon_dsmc(mach)
    gas, (rho, u, T) = p.shock.gas, p.shock.upstream
    fluxes = [
        p.rho * p.u / (rho * u),
        (p.rho * (p.u**2 + gas.gas_constant * p.T) - p.tau) / (rho * u**2 + p.shock.pressure),
        (p.rho * p.u * (gas.cp * p.T + p.u**2 / 2) - p.tau * p.u + p.q)
        / (rho * u * (gas.cp * T + u**2 / 2)),
    ]
    assert np.sqrt(np.mean((np.array(fluxes) - 1) ** 2, axis=1)).max() < 0.001
    assert p.settings["noise_reached"] <= 5e-4
    assert p.settings["command"].startswith(f"adjshock dsmc --mach {float(mach)} ")
    assert p.x[0] < -0.02 < 0.01 < p.x[-1]


def test_hard_spheres_match_ohwada():
    p = adj.run_dsmc(adj.Shock(2, gas_with(0.5)), noise=0.0015)
    x, rho, T = OHWADA.T
    x = (x - np.interp((1 + 16 / 7) / 2, rho, x)) * math.sqrt(math.pi) / 2 * p.shock.mean_free_path
    for name, ratio in (("rho", rho), ("T", T)):
        expected = ratio * p.shock.ends(name)[0]
        assert np.abs(np.interp(x, p.x, p.fields[name]) - expected).max() < 0.01 * p.shock.jump(
            name
        )


@pytest.mark.parametrize(("mach", "published"), [(2, 0.218), (8, 0.191)])
def test_published_thicknesses(mach, published):
    """DSMC at omega = 0.81, from the repository jovbos2208/GPU_DSMC."""
    profile = adj.run_dsmc(adj.Shock(mach, gas_with(0.81)), noise=0.002)
    assert adj.shock_metrics(profile).inverse_thickness == pytest.approx(published, rel=0.03)


def test_a_wandering_shock_is_moved_back():
    plan, random = plan_run(adj.Shock(3), 0.001), np.random.default_rng(0)
    for drift in (-15, 15):
        replica = Replica.start(replace(plan, centre=plan.centre + drift), random)
        for _ in range(2):
            replica.run_window(plan, random, sample=False)
        assert abs(replica.position - plan.centre) < 5
        assert len(replica.particles) == pytest.approx(plan.particles, rel=0.02)


def test_a_seed_repeats_on_any_number_of_threads():
    runs = [
        adj.run_dsmc(adj.Shock(3), seed, 0.02, replicas=3, threads=n)
        for seed, n in ((7, 1), (7, 3), (8, 3))
    ]
    assert np.array_equal(runs[0].q, runs[1].q)
    assert not np.array_equal(runs[0].q, runs[2].q)


@pytest.mark.parametrize(
    ("shock", "options", "name"),
    [
        (adj.Shock(2, replace(adj.ARGON, gamma=1.4)), {}, "monatomic"),
        (adj.Shock(2, gas_with(0.2)), {}, "viscosity_exponent"),
        (adj.Shock(1.001), {}, "limit of 20,000,000"),
        (adj.Shock(2), {"noise": 0}, "noise"),
        (adj.Shock(2), {"seed": -1}, "seed"),
    ],
)
def test_what_cannot_be_simulated_is_refused(shock, options, name):
    with pytest.raises(adj.InputError, match=name):
        adj.run_dsmc(shock, **options)
