import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

import adjshock as adj
from adjshock.shock.errors import field_errors, mean_error
from examples.flux_limited import FluxLimited
from tests.references.exact import power_law
from tests.strategies import PAPER_GRID, local_states, network, networks, power_laws, seeds, shocks

UNSEEN = (3, 4, 6, 7, 9, 10)


def navier_stokes(gas, local):
    _, T, _, u_x, T_x = local
    mu = gas.viscosity * (T / 300) ** gas.viscosity_exponent
    return np.array([4 / 3 * mu * u_x, -mu * gas.cp / gas.prandtl * T_x])


@given(shocks, power_laws, seeds)
def test_power_law_is_the_papers(shock, closure, seed):
    local = local_states(shock, seed)
    expected = np.array(power_law(shock, closure.parameters, *local))
    assert closure.fluxes(shock, local) == pytest.approx(expected, rel=1e-9)


@given(shocks, seeds)
def test_navier_stokes_follows_the_gas_and_a_new_network_equals_it(shock, seed):
    local = local_states(shock, seed)
    for closure in (adj.load_closure("navier-stokes"), adj.NeuralClosure(seed)):
        assert closure.fluxes(shock, local) == pytest.approx(
            navier_stokes(shock.gas, local), rel=1e-12
        )


@given(shocks, networks | power_laws, seeds)
def test_entropy_production_is_never_negative(shock, closure, seed):
    _, T, _, u_x, T_x = local = local_states(shock, seed)
    tau, q = closure.fluxes(shock, local)
    assert np.all(tau * u_x - q * T_x / T >= -1e-14 * np.abs(tau * u_x))


@given(shocks, networks, seeds)
def test_any_network_tends_to_navier_stokes(shock, closure, seed):
    local = local_states(shock, seed) * np.c_[[1, 1, 1e-20, 1e-20, 1e-20]]
    assert closure.fluxes(shock, local) / navier_stokes(shock.gas, local) == pytest.approx(
        1, rel=1e-9
    )


@given(shocks, shocks, networks, seeds)
def test_any_network_is_local_mirror_symmetric_and_valid_at_any_pressure(
    shock, other, closure, seed
):
    local = local_states(shock, seed)
    fluxes = closure.fluxes(shock, local)
    # No argument is a velocity, so Galilean invariance needs only that the shock is unused.
    assert np.array_equal(closure.fluxes(replace(other, gas=shock.gas), local), fluxes)
    assert np.array_equal(
        closure.fluxes(shock, local * np.c_[[1, 1, -1, 1, -1]]), fluxes * [[1], [-1]]
    )
    assert np.array_equal(closure.fluxes(shock, local * np.c_[[8, 1, 64, 8, 8]]), 8 * fluxes)


@settings(max_examples=15)
@given(shocks, power_laws, seeds)
def test_built_in_closures_pass_the_checker(shock, closure, seed):
    for each in (closure, network(seed, 3, 1 + seed % 3, 0.1)):
        check = adj.check_closure(each, shock)
        assert check.passed, check


def test_navier_stokes_keeps_following_the_gas_when_other_parameters_change():
    gas = replace(adj.ARGON, viscosity_exponent=0.5)
    bulky = (
        adj.load_closure("navier-stokes").replace(kappa0=0.7, gamma3=0.9).for_gas(gas).parameters
    )
    assert (bulky["kappa0"], bulky["gamma1"], bulky["gamma3"]) == (0.7, 0.5, 0.9)


def test_a_users_class_has_its_own_arguments_and_cannot_take_over_ours(tmp_path):
    class PowerLaw(FluxLimited):
        def __init__(self, order=2, **parameters):
            super().__init__(**parameters)
            self.order = order

        @property
        def structure(self):
            return {"order": self.order}

    for name, closure in (("ours.json", adj.PowerLaw()), ("theirs.json", PowerLaw(3, boost=2))):
        closure.save(tmp_path / name)
        assert adj.load_closure(tmp_path / name) == closure


def test_closures_are_immutable():
    closure = adj.PowerLaw()
    with pytest.raises(TypeError):
        closure.parameters["beta1"] = 0
    with pytest.raises(AttributeError):
        closure.theta = None
    assert closure.replace(beta1=0) == adj.PowerLaw(beta1=0) != closure == adj.load_closure("pp18")


def test_the_adjoint_forms_no_matrix_of_cells_by_parameters():
    objective = adj.Objective(adj.argon_dsmc(5), network(0, 312, 2, 1e-4), grid=PAPER_GRID)
    objective.value_and_gradient(objective.theta0)
    tracemalloc.start()
    objective.value_and_gradient(objective.theta0 * 1.001)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.1 * 8 * 256 * objective.theta0.size


@pytest.mark.parametrize("seed", range(5))
def test_neural_accuracy_at_unseen_mach_numbers(seed):
    targets = [adj.argon_dsmc(mach) for mach in (2, 5, 8)]
    solver = "banded" if seed else "splu"
    objective = adj.Objective(targets, adj.NeuralClosure(seed), linear_solver=solver)
    closure = adj.calibrate(objective).closure
    solved = {m: adj.solve(adj.Shock(m), closure) for m in (1.1, 1.3, 1.55, *range(2, 11))}
    for mach in (1.1, 3, 10):
        assert (
            adj.profile_error(adj.solve(adj.Shock(mach), closure, scheme="roe"), solved[mach])
            < 1e-3
        )
    errors = [field_errors(solved[mach], adj.argon_dsmc(mach)) for mach in UNSEEN]
    assert np.mean([mean_error(e) for e in errors]) < 0.002
    assert max(e[flux] for e in errors for flux in ("tau", "q")) < 0.02


@pytest.mark.parametrize("mach", [1.1, 1.55, *range(2, 11)])
def test_the_shipped_network_beats_navier_stokes_and_pp18(mach):
    target = adj.argon_dsmc(mach)
    neural, *others = (
        adj.profile_error(adj.solve(target.shock, adj.load_closure(name)), target)
        for name in ("neural-argon", "navier-stokes", "pp18")
    )
    assert neural < min(others)


def test_leaving_the_training_range_draws_a_warning():
    closure = adj.load_closure("neural-argon")
    with pytest.warns(adj.AdjshockWarning, match="Mach 20.*training range"):
        adj.solve(adj.Shock(20), closure)
    with pytest.warns(adj.AdjshockWarning, match="another gamma"):
        adj.solve(adj.Shock(3, replace(adj.ARGON, viscosity_exponent=0.5)), closure)


def test_a_users_closure_is_checked_calibrated_and_saved(tmp_path):
    assert adj.check_closure(FluxLimited()).passed
    truth = FluxLimited(boost=1.5, limit=0.6)
    objective = adj.Objective(
        adj.solve(adj.Shock(2), truth, PAPER_GRID), FluxLimited(), grid=PAPER_GRID
    )
    assert adj.check_gradient(objective).passed
    fit = adj.calibrate(objective)
    assert fit.theta == pytest.approx(truth.theta, abs=1e-6)
    fit.closure.save(tmp_path / "mine.json")
    assert adj.load_closure(tmp_path / "mine.json") == fit.closure


@pytest.mark.parametrize(
    ("method", "place", "name"),
    [
        ("state_derivatives", (1, 1), "dq/dT"),
        ("state_derivatives", (0, 3), "dtau/du_x"),
        ("parameter_derivatives", (1, 1), "dq/dlimit"),
    ],
)
def test_the_checker_names_the_wrong_derivative(method, place, name):
    def slip(self, shock, local):
        values = getattr(FluxLimited, method)(self, shock, local)
        values[place] *= 1.01
        return values

    check = adj.check_closure(type("Slip", (FluxLimited,), {method: slip})())
    assert check.wrong == [name]
    assert name in str(check)


def test_a_wrong_shape_never_reaches_a_kernel():
    class Short(FluxLimited):
        def state_derivatives(self, shock, local):
            return super().state_derivatives(shock, local)[:, :4]

    with pytest.raises(adj.InputError, match=r"state_derivatives\(\) must return .*\(2, 5, "):
        adj.solve(adj.Shock(2), Short())


@pytest.mark.parametrize("closure", [adj.PowerLaw(), adj.NeuralClosure()])
def test_states_in_columns_are_refused(closure):
    with pytest.raises(adj.InputError, match="expected 5 rows"):
        closure.fluxes(adj.Shock(2), np.ones((10, 5)))
    with pytest.raises(adj.InputError, match="expected 2 rows"):
        closure.parameter_gradient(adj.Shock(2), np.ones((5, 4)), np.ones((2, 3)))
