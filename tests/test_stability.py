"""`check_stability` against separate programs, Burgers' equation and simulations."""

import numpy as np
import pytest
from in_time import NAVIER_STOKES

import adjshock as adj

NEURAL = adj.load_closure("neural-argon")


@pytest.mark.parametrize(("mach", "least"), [(2, -0.4), (5, -0.7), (9, -1.3)])
def test_the_network_is_ill_posed_on_its_own_shocks(mach, least):
    """The diffusivities are those that a separate program found."""
    check = adj.check_stability(NEURAL, adj.Shock(mach))
    assert (check.passed, check.well_posed) == (False, False)
    assert check.least_diffusivity == pytest.approx(least, abs=0.05)
    assert check.growth_rate > 3 * check.growth_rates[0] > 3
    assert check.ill_posed_between[0] < check.place < check.ill_posed_between[1]
    assert "backwards" in str(check) and "scale of the grid" in " ".join(str(check).split())


@pytest.mark.parametrize("mach", [1.05, 3, 20])
@pytest.mark.parametrize("gas", [adj.ARGON, adj.Gas(287, 1.4, 1.8e-5, 0.7, 1.2)])
def test_navier_stokes_is_stable(gas, mach):
    check = adj.check_stability(NAVIER_STOKES, adj.Shock(mach, gas))
    assert (check.passed, str(check)[:14]) == (True, "passed: stable")
    assert check.least_diffusivity == pytest.approx(min(4 / 3, gas.gamma / gas.prandtl), rel=0.01)
    assert check.growth_rate == pytest.approx(check.growth_rates[0], rel=0.15)


def test_a_weak_shocks_modes_decay_as_in_burgers_equation():
    """There the slowest, on a whole line, decays at (jump of speed)^2 / (16 diffusivity)."""
    shock = adj.Shock(1.02)
    diffusivity = 0.5 * (4 / 3 + 1) * shock.gas.viscosity / shock.upstream.rho
    rate = (4 / 3 * shock.jump("u")) ** 2 / (16 * diffusivity)
    found = adj.check_stability(NAVIER_STOKES, shock).growth_rate
    assert 1 < -found * shock.upstream.u / shock.mean_free_path / rate < 1.25  # the ends add some


def test_a_well_posed_closure_can_still_be_unstable():
    """Stress that rises with the density's gradient makes the gas ripple, as a simulation shows."""
    shock = adj.Shock(1.1)
    check = adj.check_stability(NEURAL, shock)
    assert (check.well_posed, check.passed, check.verdict) == (True, False, "unstable")
    profile = adj.solve(shock, NEURAL)
    states = np.transpose([profile.rho, profile.u, profile.T])
    problem = adj.Tube(profile.x, states, left="open", right="open", at_points=True)
    times = np.linspace(0, 60, 301) * shock.mean_free_path / shock.upstream.u  # for short steps
    with pytest.raises(adj.IllPosedError):  # where the ripples end up
        adj.simulate(problem, NEURAL, times, 400)
    calm = adj.simulate(problem, NAVIER_STOKES, times, 400)
    assert np.abs(np.diff(calm.rho[-1], 3)).max() < 1e-4 * shock.jump("rho")


def test_a_networks_report_says_what_it_is_for():
    fit = adj.calibrate(adj.Objective(adj.argon_dsmc(2), NEURAL), iterations=0)
    report = " ".join(fit.report().split())
    assert "for steady shocks and nothing else" in report
    assert report.endswith("Verdict: the closure is ill-posed in at least one of these shocks.")


def test_the_verdict_names_a_flow_in_which_the_closure_is_ill_posed():
    objective = adj.Objective(adj.argon_dsmc(8), adj.load_closure("km-a-priori-m8"))
    report = adj.calibrate(objective, iterations=0).report(adj.argon_flow("expansion"))
    assert " ".join(report.split()).endswith("ill-posed, or cannot be simulated, in expansion.")
