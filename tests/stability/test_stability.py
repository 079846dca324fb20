"""`check_stability` against separate programs, Burgers' equation and simulations."""

import numpy as np
import pytest

import adjshock as adj
from adjshock.equations2d.models import model_for
from adjshock.equations2d.variables import Scales
from adjshock.plots import plot_fit
from adjshock.stability.ripples import Ripples
from adjshock.targets import stable_shock
from tests.references import body_equations as reference
from tests.references import tensor_equations as te
from tests.references.in_time import NAVIER_STOKES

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


# Ripples along the front

# With so large a Q_sh, a Mach 10 shock is stable to plane disturbances, but ripples.
RIPPLING = adj.TensorMomentClosure(width=1, wall_width=1).replace(Q_sh=3.3)


def test_the_ripples_equations_are_the_linearised_differential_ones():
    closure, shock = te.weights(spread=0.1), adj.Shock(3)
    scales, equations = Scales(adj.ARGON, *shock.upstream[::2]), te.equations_of(closure, adj.ARGON)
    k, speed = (
        2 * np.pi * scales.length / (4 * shock.mean_free_path),
        shock.upstream.u / scales.speed,
    )
    faces = np.linspace(0, 4, 161)
    x, odd = (faces[1:] + faces[:-1]) / 2, np.isin(np.arange(9), (2, 5, 8))

    def steady(x):
        rho, u, T, s, h = (0.3 * np.sin(0.5 * x + j) for j in range(5))
        return 1 + rho, 1 + u, 1 + T, s, h

    def shape(x):
        return np.cos(0.7 * x[..., None] + np.arange(9))

    def field(points, size):
        (rho, u, T, s, h), y = steady(points[..., 0]), points[..., 1:]
        base = te.stack(np.log(rho), speed * u, 0, np.log(T), s, 0, -s / 2, h, 0)
        return base + size * shape(points[..., 0]) * np.where(odd, np.sin(k * y), np.cos(k * y))

    points = te.stack(x, np.pi / (4 * k))  # where the sine and the cosine are equal
    rates = [
        reference.residual(equations, lambda p, size=size: field(p, size), points, False)
        for size in (1e-4, -1e-4)
    ]
    expected = np.sqrt(2) * (rates[0] - rates[1]) / 2e-4
    ripples, phases = Ripples(shock, faces * scales.length, 4), np.where(odd, -1j, 1)
    A, _ = ripples.matrices(model_for(closure, adj.ARGON), te.stack(*steady(x)))
    ours = (A @ (shape(x) * phases)[1:-1].ravel()).reshape(-1, 9) / phases
    te.assert_close(ours[3:-3], expected[4:-4], 2e-3)


def test_a_closure_that_is_stable_in_one_dimension_may_ripple():
    check = adj.check_stability(RIPPLING, adj.Shock(10), cells=32)
    assert (check.passed, check.verdict, check.growth_rate < 0) == (False, "unstable", True)
    assert "mean free paths long, grow" in " ".join(str(check).split())
    assert adj.check_stability(NAVIER_STOKES, adj.Shock(10), cells=32).ripple_rate is None


def test_a_stable_shock_has_exact_gradients_and_cures_the_ripples(monkeypatch):
    monkeypatch.setattr(stable_shock, "CELLS", 32)
    objective = adj.Objective(adj.StableShock(adj.Shock(10)), RIPPLING, ["R_s", "Q_sh", "A_s"])
    theta, direction = objective.theta0, np.array([1, -0.5, 0.7])
    values = [objective.value(theta + step * direction) for step in (1e-5, -1e-5)]
    derivative = objective.value_and_gradient(theta)[1] @ direction
    assert derivative == pytest.approx((values[0] - values[1]) / 2e-5, rel=1e-6)

    fit = adj.calibrate(objective, iterations=3)
    before, after = fit.comparisons[0].errors()
    assert before["growth"] > after["growth"] == 0
    assert adj.check_stability(fit.closure, adj.Shock(10), cells=32).passed
    assert len(plot_fit(fit).axes[0].lines) == 3


def test_a_stable_shock_needs_a_tensor_closure():
    with pytest.raises(adj.InputError, match="for a TensorMomentClosure"):
        adj.Objective(adj.StableShock(adj.Shock(3)), NAVIER_STOKES, ["gamma3"])
