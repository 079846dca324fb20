"""The equations with shear and walls at a point, and the tensor closure in every tool."""

import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import adjshock as adj
from adjshock.calibration import gauss_newton
from adjshock.equations2d import frames
from adjshock.equations2d.models import model_for
from adjshock.equations2d.unknowns import Unknowns
from adjshock.support import checkpoint
from tests.references import tensor_equations as exact
from tests.references.tensor_equations import (
    EYE,
    Moments,
    X,
    assert_close,
    derivative,
    mild,
    weights,
    wild,
)
from tests.strategies import gases, power_laws, seeds

SAMPLES = Path(__file__).parents[1] / "samples"
POINTS = 3

monatomic = gases.map(lambda gas: replace(gas, gamma=5 / 3))
first_order = power_laws.map(lambda law: law.replace(k0_star=0, k0_dstar=0))
tensor_models = st.builds(model_for, wild, monatomic)
navier_stokes_models = st.builds(model_for, first_order, gases)
both_kinds = pytest.mark.parametrize(
    "models", [navier_stokes_models, tensor_models], ids=["navier-stokes", "tensor"]
)
angles = st.floats(-np.pi, np.pi)
few = settings(max_examples=10)


def random_rows(random, size, count):
    """Return rows that begin with the unknowns, from near equilibrium to far from it."""
    rows = random.uniform(-1, 1, (POINTS, count))
    if size == 9:
        rows[:, 4:9] *= np.array([[0.03], [0.3], [1]]) * [0.6, 0.6, 0.6, 3, 3]
    return rows


def unit(angle):
    return np.array([np.cos(angle), np.sin(angle), 0])


def rotation(angle, size):
    return Unknowns(moments=size == 9).rotations(unit(angle)[None, :2])[0]


def face_fluxes(model, inputs, angle):
    """Return the fluxes along any normal in the gas's frame, and their Jacobian."""
    size, turn = model.size, rotation(angle, model.size)
    to_face = np.eye(3 * size + 4)
    to_face[:size, :size] = turn
    to_face[size:-4, size:-4] = np.kron(turn[1:3, 1:3], turn)
    to_face[-3:-1, -3:-1] = turn[1:3, 1:3]
    values, jacobian, _ = model.fluxes(inputs @ to_face.T)
    back = rotation(-angle, size)
    return values @ back.T, back @ jacobian @ to_face


def boosted(states, values):
    result = values[:, :, None].copy()
    for state, moments in zip(states, result, strict=True):
        frames.boost(state[1], state[2], moments, len(moments) == 9)
    return result[:, :, 0]


def at_rest(rows):
    return rows * ~np.isin(np.arange(rows.shape[-1]), (1, 2))


def assert_terms(model, terms, reference, rows, random):
    """Compare values and all derivatives with those of ``reference(equations, rows)``."""
    closure, gas = model.closure, model.gas
    equations = exact.equations_of(closure, gas)
    assert_close(terms.values, reference(equations, rows))
    assert_close(terms.jacobian, derivative(lambda z: reference(equations, z), rows))

    def with_theta(theta):
        values = reference(exact.equations_of(closure, gas, theta[:, None]), rows)
        return np.broadcast_to(values, (len(theta), *terms.values.shape))

    d_theta, sensitivity = derivative(with_theta, closure.theta), terms.sensitivity()
    factors = random.normal(size=(2, POINTS - 1, model.size, model.size))
    assert_close(sensitivity.rows(factors), factors[0] @ d_theta[:-1] + factors[1] @ d_theta[1:])
    seed = random.normal(size=terms.values.shape)
    assert_close(sensitivity.gradient(seed), np.tensordot(seed, d_theta, 2))


@both_kinds
@settings(max_examples=6)
@given(st.data(), seeds)
def test_fluxes_and_sources_against_complex_step(models, data, seed):
    model, random = data.draw(models), np.random.default_rng(seed)
    size = model.size
    for count in (size, 2 * size, 3 * size + 4):  # a row may stop early
        rows = random_rows(random, size, count)
        terms = model.fluxes(rows)
        assert_terms(model, terms, lambda e, z: exact.fluxes(e, at_rest(z)), rows, random)
    states = random_rows(random, size, size)
    terms = model.sources(states)
    assert_terms(model, terms, lambda e, z: exact.sources(e, at_rest(z)), states, random)


@both_kinds
@settings(max_examples=6)
@given(st.data(), seeds)
def test_the_wall_law_against_complex_step(models, data, seed):
    model, random = data.draw(models), np.random.default_rng(seed)
    size = model.size
    rows, conditions = random_rows(random, size, 2 * size), random.uniform(0, 1, (2, POINTS))

    def reference(equations, z):
        return exact.wall(equations, z[..., :size], z[..., size:], *conditions)

    assert_terms(model, model.wall(rows, *conditions), reference, rows, random)


@both_kinds
@few
@given(st.data(), seeds, angles)
def test_any_normal_in_any_frame_gives_the_equations_of_the_laboratory(models, data, seed, angle):
    model, random = data.draw(models), np.random.default_rng(seed)
    size, equations = model.size, exact.equations_of(model.closure, model.gas)
    inputs = random_rows(random, size, 3 * size + 4)
    inputs[:, 1:3] *= 5
    states = inputs[:, :size].copy()

    U = boosted(states, exact.conserved(equations, at_rest(states)).rows(size))
    assert_close(U, exact.conserved(equations, states).rows(size))
    F = (states[:, 1:3] @ unit(angle)[:2])[:, None] * U
    F += boosted(states, face_fluxes(model, inputs, angle)[0])
    assert_close(F, exact.fluxes(equations, inputs, unit(angle)))
    S = boosted(states, model.sources(states).values)
    assert_close(S, exact.sources(equations, states))
    assert not S[:, :4].any()  # collisions conserve mass, momentum and energy

    change, direction = np.zeros(size), random.normal(size=2)
    frames.add_boost_derivative(*direction, U[0], change, size == 9)
    d_U = derivative(lambda z: exact.conserved(equations, z).rows(size), states[0])
    assert_close(change, d_U[:, 1:3] @ direction)


@both_kinds
@few
@given(st.data(), seeds, angles)
def test_any_weights_are_invariant_under_rotation_and_reflection(models, data, seed, angle):
    model, random = data.draw(models), np.random.default_rng(seed)
    size, turn = model.size, rotation(angle, model.size)
    inputs = random_rows(random, size, 3 * size + 4)
    states = inputs[:, :size].copy()
    along_x, along_y, oblique = (face_fluxes(model, inputs, a)[0] for a in (0, np.pi / 2, angle))
    assert_close(oblique, np.cos(angle) * along_x + np.sin(angle) * along_y)
    sources = model.sources(states).values
    assert_close(model.sources(states @ turn.T).values, sources @ turn.T)

    mirror = np.array([1, 1, -1, 1, 1, -1, 1, 1, -1.0])[:size]  # y becomes -y
    mirrored = inputs * np.r_[mirror, mirror, -mirror, 1, 1, -1, 1]
    assert_close(model.fluxes(mirrored).values, mirror * along_x)
    assert_close(model.sources(mirror * states).values, mirror * sources)
    points, conditions = inputs[:, : 2 * size].copy(), random.uniform(0, 1, (2, POINTS))
    image = model.wall(np.tile(mirror, 2) * points, *conditions).values
    assert_close(image, mirror * model.wall(points, *conditions).values)

    inflow, n = points[:, size:], unit(angle)
    turned = model.wall(np.hstack((states @ turn.T, inflow @ turn.T)), *conditions).values
    equations = exact.equations_of(model.closure, model.gas)
    assert_close(turned, exact.wall(equations, states, inflow, *conditions, n))


@few
@given(tensor_models, seeds, st.floats(-20, 20))
def test_any_weights_hold_at_any_pressure(model, seed, log_factor):
    """A denser gas has the same flow on a shorter scale."""
    random, factor = np.random.default_rng(seed), np.exp(log_factor)
    inputs, conditions = random_rows(random, 9, 31), random.uniform(0, 1, (2, POINTS))
    denser = inputs * np.r_[np.ones(9), np.full(22, factor)] + log_factor * np.eye(31)[0]
    assert_close(model.fluxes(denser).values, factor * model.fluxes(inputs).values)
    sources = [model.sources(rows[:, :9].copy()).values for rows in (inputs, denser)]
    assert_close(sources[1], factor**2 * sources[0])
    walls = [model.wall(rows[:, :18].copy(), *conditions).values for rows in (inputs, denser)]
    assert_close(*walls)


def linearised(model, state, angle):
    """Return A, D and S of dW/dt + A dW/dn = D d2W/dn2 + S W, about a uniform state at rest."""
    equations, n = exact.equations_of(model.closure, model.gas), unit(angle)[:2]
    inputs = np.r_[state, np.zeros(22)][None]
    (F,), (d_F,) = face_fluxes(model, inputs, angle)
    A, D = d_F[:, :9].copy(), -n[0] * d_F[:, 9:18] - n[1] * d_F[:, 18:27]
    A[:, 1:3] += np.outer(exact.conserved(equations, state).rows(), n)
    A[:, 1:3] += derivative(lambda u: Moments.of(F).moved(u).rows(), 0 * X)[:, :2]
    d_U = derivative(lambda z: exact.conserved(equations, z).rows(), state)
    return np.linalg.solve(d_U, [A, D, model.sources(state[None]).jacobian[0]])


def rates_at_rest(model, angle, wavenumbers):
    (A, D, S), k = linearised(model, np.zeros(9), angle), np.reshape(wavenumbers, (-1, 1, 1))
    return np.linalg.eigvals(S - 1j * k * A - k * k * D)


@settings(max_examples=40)
@given(tensor_models, angles)
def test_any_weights_leave_gas_at_rest_stable_in_every_direction(model, angle):
    assert rates_at_rest(model, angle, np.geomspace(1e-3, 1e3, 40)).real.max() < 0


@few
@given(tensor_models, angles)
def test_any_weights_damp_long_waves_as_navier_stokes_does(model, angle):
    k, prandtl = 1e-4, model.gas.prandtl
    rates = np.sort(rates_at_rest(model, angle, k)[0])[-4:]
    of_sound = (4 / 3 + 2 / 3 / prandtl) / 2  # Stokes and Kirchhoff
    damping = sorted([1, 1 / prandtl, of_sound, of_sound], reverse=True)
    assert -rates.real / k**2 == pytest.approx(damping, rel=1e-4)
    assert rates.imag.max() / k == pytest.approx((5 / 3) ** 0.5, rel=1e-4)


@settings(max_examples=40)
@given(tensor_models, seeds, angles)
def test_any_weights_are_well_posed_at_any_state_in_any_direction(model, seed, angle):
    """The diffusion is block-triangular, and each unknown but the density diffuses forwards."""
    for state in at_rest(random_rows(np.random.default_rng(seed), 9, 9)):
        D = linearised(model, state, angle)[1]
        round_off, blocks = 1e-10 * np.abs(D).max(), np.array([0, 1, 1, 2, 3, 3, 3, 4, 4])
        assert np.abs(D[blocks[:, None] < blocks]).max() < round_off
        assert max(np.abs(D[0]).max(), np.abs(D[:, 0]).max()) < round_off
        for block in range(1, 5):
            rates = np.linalg.eigvals(D[np.ix_(blocks == block, blocks == block)])
            assert rates.real.min() > 0
            assert np.abs(rates.imag).max() < 1e-6 * rates.real.min()


@both_kinds
@few
@given(st.data(), seeds)
def test_nothing_passes_a_wall_in_equilibrium_or_a_specular_one(models, data, seed):
    model, random = data.draw(models), np.random.default_rng(seed)
    size = model.size
    states = random_rows(random, size, size) * np.isin(np.arange(size), (0, 3))
    points = np.hstack((states, model.fluxes(states).values))
    assert not points[:, size + 2 : size + 4].any()
    wall = model.wall(points, states[:, 3].copy(), random.uniform(0, 1, POINTS))
    assert np.abs(wall.values).max() < 1e-13

    # A specular wall is a plane of symmetry: its equations say that all that is odd in n is zero.
    odd = np.array([0, 1, 0, 0, 0, 1, 0, 1, 0], bool)[:size]
    odd = np.r_[odd, ~odd]
    points = random_rows(random, size, 2 * size) * ~odd
    wall = model.wall(points, random.normal(size=POINTS), np.zeros(POINTS))
    assert not wall.values.any()
    assert (np.linalg.matrix_rank(wall.jacobian[:, :, odd]) == size).all()


def incident_moments(distribution):
    """Return the fluxes along x of the molecules with c_x > 0, for a multiple of the Maxwellian."""
    (energies, of_x), (c, of_c) = (
        np.polynomial.laguerre.laggauss(6),
        np.polynomial.hermite_e.hermegauss(30),
    )
    c = exact.stack(*np.meshgrid(np.sqrt(2 * energies), c, c, indexing="ij")).reshape(-1, 3)
    quadrature = np.einsum("i,j,k->ijk", of_x, of_c, of_c).ravel() / (2 * np.pi) ** 1.5
    return quadrature * distribution(c) @ Moments(1, 0 * X, 0, 0 * EYE, 0 * X).moved(c).rows()


@pytest.mark.parametrize(("slip", "size"), [(0.0, 1e-5), (0.9, 0.0)], ids=["linear", "fast slip"])
def test_the_untrained_wall_is_maxwells_by_kinetic_theory(slip, size):
    """Integrate over molecules, for Grad's distribution of 26 moments with a trace-free R."""
    chi, (dT, s_nn, s_tt, h_t, m, r) = 0.7, size * np.array([0.3, 0.8, -0.5, 0.6, -0.9, 0.7])
    s, R = np.diag([s_nn, s_tt, -s_nn - s_tt]), np.diag([r, -r / 2, -r / 2])
    wall_velocity = -(slip + size) * exact.Y

    def even_part(c):
        square, (c_n, c_t, c_z) = exact.dot(c, c), c.T
        second = exact.dot(c, c @ s) / 2 + exact.dot(c, c @ R) * (square - 7) / 28
        third = (
            h_t * c_t * (square - 5) / 5 + m * c_t * (3 * c_n**2 - 1.5 * c_z**2 - c_t**2 / 2) / 6
        )
        return 1 + second + third

    def emitted(c):
        return np.exp(
            (exact.dot(c, c) - exact.dot(c - wall_velocity, c - wall_velocity) / (1 - dT)) / 2
        )

    arriving, leaving = incident_moments(even_part), incident_moments(emitted)
    inflow = 2 * chi / (2 - chi) * (leaving * arriving[0] / leaving[0] - arriving)
    inflow[[1, 5, 7]] = 1 + s_nn, 0.4 * h_t + m, 5 + 7 * s_nn + r  # those that are even in n
    state = [0, 0, slip + size, 0, s_nn, inflow[2], s_tt, inflow[3], h_t]
    model = model_for(adj.TensorMomentClosure(), adj.ARGON)
    wall = model.wall(np.r_[state, inflow][None], np.log([1 - dT]), np.array([chi]))
    assert np.abs(inflow[[2, 3, 4, 6, 8]]).min() > 0.05 * size
    assert np.abs(wall.values).max() < 1e-4 * size + 1e-12


def reduced(closure, theta, local):
    """Return the twelve coefficients of the 1D equations, read off the tensors at p = RT = 1."""
    equations, (s, h) = exact.equations_of(closure, adj.ARGON, theta), np.moveaxis(local, -1, 0)

    def inputs(heat=h, u_x=0, L_x=0, s_x=0, h_x=0):
        state = 0, 0, 0, 0, s, 0, -s / 2, heat, 0
        return exact.stack(*state, 0, u_x, 0, L_x, s_x, 0, -s_x / 2, h_x)

    def diffusivities(**gradient):
        return plain - exact.fluxes(equations, inputs(**gradient))

    plain, sources = exact.fluxes(equations, inputs()), -exact.sources(equations, inputs())
    of_u, of_T, of_s, of_h = (diffusivities(**{k: 1}) for k in ("u_x", "L_x", "s_x", "h_x"))
    return exact.stack(
        *(plain[..., 4], plain[..., 7] - 5, sources[..., 4], sources[..., 7] * 3 / 4),
        *(of_u[..., 1], of_T[..., 3], of_s[..., 4], of_h[..., 7]),
        *(of_T[..., 4], of_T[..., 7], of_s[..., 7]),
    )


@settings(max_examples=5)
@given(wild, seeds)
def test_in_one_dimension_the_coefficients_are_those_of_the_tensors(closure, seed):
    random = np.random.default_rng(seed)
    local, theta = (
        random.uniform(-1, 1, (POINTS, 2)) * [[0.03], [0.3], [1]] * [0.9, 3],
        closure.theta,
    )
    merged = np.delete(np.eye(12), 4, axis=0)
    merged[1, 4] = 1  # only the sum of R_stress and R_heat enters the equations

    y, d_local = closure.linearise(None, local.T)
    assert_close((merged @ y).T, reduced(closure, theta, local))
    exact_d_local = derivative(lambda z: reduced(closure, theta, z), local)
    assert_close(np.einsum("ek,kji->iej", merged, d_local), exact_d_local)
    d_theta = derivative(lambda t: reduced(closure, t[:, None], local), theta)
    ours = closure.parameter_derivatives(None, local.T)
    assert_close(np.einsum("ek,kpi->iep", merged, ours), d_theta)
    seed = random.normal(size=(POINTS, 11))
    gradient = closure.parameter_gradient(None, local.T, (seed @ merged).T)
    assert_close(gradient, np.tensordot(seed, d_theta, 2))


@few
@given(tensor_models, seeds)
def test_any_weights_keep_a_flow_along_x_isotropic_about_x(model, seed):
    inputs = random_rows(np.random.default_rng(seed), 9, 18)
    inputs[:, [2, 5, 8, 11, 14, 17]] = 0
    inputs[:, [6, 15]] = -inputs[:, [4, 13]] / 2
    for terms in (model.fluxes(inputs), model.sources(inputs[:, :9].copy())):
        M = Moments.of(terms.values).M
        assert M[:, 1, 1] == pytest.approx(M[:, 2, 2], rel=1e-10)
        assert not terms.values[:, [2, 5, 8]].any()


@settings(max_examples=3)
@given(mild)
def test_shocks_and_tubes_conserve_and_pass_the_checks(closure):
    shock = adj.Shock(3)
    profile, (rho, u, _) = adj.solve(shock, closure), shock.upstream
    momentum_flux = profile.rho * profile.u**2 + profile.pressure - profile.tau
    assert momentum_flux == pytest.approx(rho * u * u + shock.pressure, rel=1e-3)
    assert adj.check_stability(closure, shock).passed
    assert adj.check_closure(closure).passed

    sod = adj.argon_flow("sod")
    history = adj.simulate(sod.tube, closure, [0, sod.t[-1]], 40)
    energy = (history.rho * history.u**2 / 2 + 1.5 * history.pressure) @ history.widths
    assert energy[1] == pytest.approx(energy[0], rel=1e-12)
    assert adj.profile_error(adj.simulate(sod.tube, closure, sod.t, 60), sod) < 0.03


def mixed_objective(**options):
    """A shock, a history, and channels with a profile alone, with loads alone and with both."""
    channels = [
        adj.Channel(0.02, 1e-4, adj.Wall(300, -400), adj.Wall(700, 300, 0.6), acceleration=2e6),
        adj.Channel(0.01, 1e-4, adj.Wall(1500), adj.Wall(300, 200)),
        adj.Channel(0.02, 1e-4, adj.Wall(300), adj.Wall(300, 0, 0), acceleration=3e6),
    ]
    both, loads, fields = (adj.solve_channel(c, weights(1), 12) for c in channels)
    targets = [
        adj.argon_dsmc(3),
        adj.argon_flow("expansion"),
        both,
        adj.ChannelProfile(loads.channel, loads=loads.loads),
        fields.replace(loads=None),
    ]
    sizes = {"grid": adj.Grid(-0.016, 0.01, 60), "cells": 12, "channel_cells": 14}
    return adj.Objective(targets, weights(), **sizes, **options)


@pytest.mark.parametrize("linear_solver", ["splu", "banded"])
def test_the_gradient_on_every_kind_of_target(linear_solver):
    objective = mixed_objective(linear_solver=linear_solver)
    assert adj.check_gradient(objective, tolerance=1e-7, sample=6).passed
    gradient = objective.value_and_gradient(objective.theta0)[1]
    assert np.all(gradient != 0)  # the wall's parameters too
    quadratic = objective.quadratic(objective.theta0)
    assert quadratic.gradient == pytest.approx(gradient, rel=1e-7, abs=1e-12)


def test_both_optimisers_fit_and_a_fit_resumes_pickles_and_saves(tmp_path, monkeypatch):
    objective = mixed_objective()
    fit = adj.calibrate(objective, "rmsprop", iterations=5, learning_rate=0.001)
    assert fit.loss < 0.9 * fit.losses[0]
    copy = pickle.loads(pickle.dumps(objective))
    assert copy.value(fit.closure.theta) == pytest.approx(fit.loss, rel=1e-8)

    monkeypatch.setattr(checkpoint, "INTERVAL", 0)
    monkeypatch.setattr(checkpoint, "PATIENCE", 0)
    options = {"iterations": 6, "checkpoint": tmp_path / "checkpoint.npz"}
    fit = adj.calibrate(mixed_objective(), **options)
    assert fit.loss < 0.5 * fit.losses[0]
    steps, step = [], gauss_newton._step
    monkeypatch.setattr(gauss_newton, "_step", lambda *a: steps.append(1) or step(*a))
    resumed = adj.calibrate(mixed_objective(), **options)
    assert resumed.losses == pytest.approx(fit.losses, rel=1e-7)
    assert len(steps) < 3

    fit.closure.save(tmp_path / "closure.json")
    for closure in (
        adj.load_closure(tmp_path / "closure.json"),
        pickle.loads(pickle.dumps(fit)).closure,
    ):
        assert type(closure) is adj.TensorMomentClosure
        assert closure.theta.tolist() == fit.closure.theta.tolist()
        assert closure.structure == fit.closure.structure
    assert "Mach number" in closure.training_range["largest"] and closure.curvature is not None


def test_the_stored_closure_opens_and_means_what_it_meant():
    path = SAMPLES / "closure_tensor_v1.json"
    closure = adj.load_closure(path)
    assert dict(closure.parameters) == json.loads(path.read_text())["parameters"]
    stored = json.loads((SAMPLES / "expected_tensor.json").read_text())
    stored, model = {k: np.array(v) for k, v in stored.items()}, model_for(closure, adj.ARGON)
    inputs = stored["inputs"]
    for name, values in {
        "tensor": closure.fluxes(adj.Shock(3), stored["local"]),
        "fluxes": model.fluxes(inputs).values,
        "sources": model.sources(inputs[:, :9].copy()).values,
        "wall": model.wall(inputs[:, :18].copy(), *stored["wall_conditions"]).values,
    }.items():
        assert values == pytest.approx(stored[name], rel=1e-11)


@pytest.mark.parametrize("name", ["width", "wall_width"])
@pytest.mark.parametrize("value", [0, 2.5, 10**6])
def test_a_bad_network_is_refused_by_name(name, value):
    with pytest.raises(adj.InputError, match=f"^{name} "):
        adj.TensorMomentClosure(**{name: value})
