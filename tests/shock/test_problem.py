import numpy as np
import pytest
from hypothesis import given

import adjshock as adj
from adjshock.shock.metrics import centred, density_midpoint
from tests.references.exact import end_states
from tests.references.sparta import sparta
from tests.strategies import PAPER_GRID, shocks, with_noise

SHOCK = adj.Shock(3)
PATH = SHOCK.mean_free_path


def tanh_profile(x, centre=0.0):
    """Four mean free paths thick and symmetric, with the temperature 1.5 of them ahead."""
    fields = {
        name: SHOCK.ends(name)[0]
        + SHOCK.jump(name) * (1 + np.tanh((x - centre + lead) / (2 * PATH))) / 2
        for name, lead in (("rho", 0), ("u", PATH), ("T", 1.5 * PATH))
    }
    return adj.Profile(SHOCK, x, **fields)


def test_jump_conditions_match_the_tables_for_air():
    shock = adj.Shock(2, adj.Gas(287.0, 1.4, 1.85e-5, 0.7, 0.71))
    assert np.divide(shock.downstream, shock.upstream) == pytest.approx([8 / 3, 3 / 8, 1.6875])


@given(shocks)
def test_jump_conditions_match_prandtls_relation(shock):
    assert np.allclose([shock.upstream, shock.downstream], end_states(shock), rtol=1e-12, atol=0)


def test_mean_free_path_is_the_papers():
    assert adj.Shock(2).mean_free_path == pytest.approx(1.098e-3, abs=5e-7)


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: adj.Shock(1), "mach"),
        (lambda: adj.Shock(float("nan")), "mach"),
        (lambda: adj.Shock("2"), "mach"),
        (lambda: adj.Shock(2, pressure=-1), "pressure"),
        (lambda: adj.Shock(2, temperature=np.inf), "temperature"),
        (lambda: adj.Shock(2, "argon"), "gas"),
        (lambda: adj.Gas(208, 1, 2e-5, 0.7, 0.7), "gamma"),
        (lambda: adj.Grid(0.01, 0.02, 100), "both sides"),
        (lambda: adj.Grid(-1, 1, 10.5), "cells"),
        (lambda: adj.Grid(-1, 1, 10**7), "at most 1,000,000"),
        (lambda: adj.PowerLaw(beta6=1), "beta6"),
        (lambda: adj.PowerLaw(beta1=np.nan), "beta1"),
        (lambda: adj.PowerLaw(kappa0=-1), "kappa0"),
        (lambda: adj.NeuralClosure(width=2000, depth=2), "limit of 1,000,000"),
        (lambda: adj.load_closure("burnett"), "burnett.*pp18"),
        (lambda: adj.argon_dsmc(2.5), "Mach 2.5"),
        (lambda: adj.solve(SHOCK, "pp18"), "load_closure"),
        (lambda: adj.solve(SHOCK, adj.PowerLaw(), scheme="weno"), "weno"),
        (lambda: adj.Profile(SHOCK, [0, 1]), "at least one"),
        (lambda: adj.Profile(SHOCK, [0, 0], rho=[1, 2]), "twice"),
        (lambda: adj.Profile(SHOCK, [0, 1], rho=[1, 2, 3]), "rho"),
        (lambda: adj.Profile(SHOCK, [0, 1], T=[1, np.nan]), "T must be finite"),
        (lambda: adj.Profile(SHOCK, [0, 1], rho=[0, 1]), "positive"),
    ],
)
def test_bad_input_is_refused_by_name(make, name):
    with pytest.raises(adj.InputError, match=name):
        make()


def test_a_profile_is_sorted_and_immutable():
    profile = adj.Profile(SHOCK, [1, 0], rho=[2, 1])
    assert profile.rho.tolist() == [1, 2]
    assert profile.T is None
    with pytest.raises(ValueError, match="read-only"):
        profile.rho[0] = 5
    with pytest.raises(AttributeError):
        profile.x = None


@pytest.mark.parametrize("points", [60, 400, 100_000])
def test_metrics_of_a_tanh(points):
    metrics = adj.shock_metrics(tanh_profile(np.linspace(-0.02, 0.02, points), 0.0031))
    assert metrics.inverse_thickness == pytest.approx(0.25, rel=3e-3)
    assert metrics.asymmetry == pytest.approx(1, rel=2e-3)
    assert metrics.separation == pytest.approx(1.5, rel=1e-3)


@pytest.mark.parametrize("level", [0.002, 0.01])
def test_noise_does_not_bias_the_metrics(level):
    clean = tanh_profile(np.linspace(-0.02, 0.02, 400))
    found = np.array(
        [[*vars(adj.shock_metrics(with_noise(clean, level, s))).values()] for s in range(20)]
    )
    assert found.mean(axis=0) == pytest.approx([0.25, 1, 1.5], rel=0.015)
    assert np.all(found.std(axis=0) < 6 * level * np.array([0.25, 1, 1.5]))


@pytest.mark.parametrize(
    ("mach", "header"),
    [(2, (0.2284, 0.987, 1.515)), (5, (0.2808, 1.168, 2.167)), (8, (0.2441, 1.197, 2.677))],
)
def test_metrics_of_sparta_profiles_match_their_headers(mach, header):
    assert [*vars(adj.shock_metrics(sparta(mach))).values()] == pytest.approx(header, rel=0.01)


def test_local_knudsen_number_of_a_noisy_tanh():
    clean = tanh_profile(np.linspace(-0.02, 0.02, 400))
    exact = SHOCK.jump("rho") / (4 * clean.rho * np.cosh(clean.x / (2 * PATH)) ** 2)
    assert np.abs(adj.local_knudsen(clean) - exact).max() < 1e-4
    assert np.abs(adj.local_knudsen(with_noise(clean, 0.002, 0)) - exact)[20:-20].max() < 0.01


def test_errors_of_a_known_difference():
    target = tanh_profile(PAPER_GRID.x)
    model = target.replace(T=target.T + 0.03 * SHOCK.jump("T"))
    assert adj.profile_error(model, target) == pytest.approx(0.01)
    odd = 1e-6 * np.sin(target.x / PATH)
    assert adj.density_error(target.replace(rho=target.rho + odd), target) == pytest.approx(
        np.sqrt(np.mean(odd**2))
    )


def test_centring_moves_only_what_is_clearly_off_centre():
    x = np.linspace(-0.02, 0.02, 400)
    assert density_midpoint(centred(tanh_profile(x, 0.004))) == pytest.approx(0, abs=1e-8)
    for profile in (with_noise(tanh_profile(x), 0.01, 0), tanh_profile(x[210:])):
        assert centred(profile) is profile
