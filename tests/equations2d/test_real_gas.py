"""The equations of nitrogen and air at a point."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import adjshock as adj
from adjshock.body.models import body_model
from adjshock.equations2d.real_gas import RealGasModel
from tests.references import air_equations as exact
from tests.references.air_equations import ELEMENTS, FORMATION, MASS, NAMES, RealGasEquations
from tests.references.tensor_equations import derivative
from tests.strategies import power_laws, seeds

POINTS = 3
SAMPLES = Path(__file__).parents[1] / "samples"
STREAMS = {
    "air": {"gas": adj.AIR},
    "nitrogen": {"gas": adj.NITROGEN.with_molecules("bird")},
    "inert air": {"gas": adj.AIR.with_molecules(reactions=False)},
    "thermosphere": {"gas": adj.AIR, "composition": {"N2": 0.6, "O2": 0.1, "O": 0.3}},
}
NAVIER_STOKES = adj.load_closure("navier-stokes")
POWER_LAW = NAVIER_STOKES.replace(kappa0=0.4, beta1=0.1, gamma1=0.8, gamma2=0.6, beta3=0.2)

closures = st.builds(exact.weights, seeds, st.floats(0, 1.5)) | power_laws.map(
    lambda law: law.replace(k0_star=0, k0_dstar=0)
)
streams = st.sampled_from(list(STREAMS))
few = settings(max_examples=15)


def flow_in(temperature=2000.0, density=0.05, catalysis=0.6, **stream):
    """By default the gas is hot and dense, so that every reaction counts in both directions."""
    stream = adj.Freestream(speed=7000, density=density, temperature=temperature, **stream)
    return adj.ExternalFlow(adj.Body.sphere(0.1), stream, adj.Wall(1000, catalysis=catalysis))


def equations_of(model, flow, theta=None):
    return RealGasEquations(model.closure, flow, model.unknowns.carried, theta)


def random_rows(random, model, count):
    """Return rows that begin with the unknowns, from near equilibrium to far from it."""
    rows, first = random.uniform(-1, 1, (POINTS, count)), model.core.size
    rows[:, 3] += [0.7, 1, 1.5]
    if first == 9:
        rows[:, 4:9] *= np.array([[0.03], [0.3], [1]]) * [0.6, 0.6, 0.6, 3, 3]
    for e, block in enumerate(model.unknowns.carried[2:], first + 2):
        rows[:, e] = np.log1p(random.uniform(0, 0.03, POINTS) / block.size)
    return rows


def assert_close(ours, expected):
    """Compare each equation on its own scale, since the sources differ by powers of ten."""
    assert ours.shape == expected.shape
    ours, expected = (np.reshape(each, (*each.shape[:2], -1)) for each in (ours, expected))
    size = np.abs(expected)
    scales = size.max(axis=0) + 1e-3 * size.max(axis=(0, 2))[:, None] + 1e-6 * size.max()
    assert np.all(np.abs(ours - expected) <= 1e-10 * scales)


@pytest.mark.parametrize(
    "closure", [exact.weights(1, 0.5), POWER_LAW], ids=["moments", "power law"]
)
@pytest.mark.parametrize("stream", STREAMS)
@pytest.mark.parametrize("term", ["fluxes", "azimuthal_fluxes", "sources", "wall"])
def test_values_and_derivatives_against_complex_step(closure, stream, term):
    flow, random = flow_in(**STREAMS[stream]), np.random.default_rng(len(stream))
    model = body_model(closure, flow)
    size, conditions = model.size, random.uniform(0, 1, (2 * (term == "wall"), POINTS))
    hoops = 4 if model.unknowns.has_moments else 1
    count = {"sources": size, "wall": 2 * size}.get(term, 3 * size + hoops)
    rows = random_rows(random, model, count)
    if term == "azimuthal_fluxes":
        terms = model.fluxes(rows, azimuthal=True)
    else:
        terms = getattr(model, term)(rows, *conditions)

    def reference(inputs, theta=None):
        return getattr(equations_of(model, flow, theta), term)(inputs, *conditions)

    def with_theta(theta):
        return np.broadcast_to(reference(rows, theta[:, None]), (len(theta), POINTS, size))

    assert_close(terms.values, reference(rows))
    assert_close(terms.jacobian, derivative(reference, rows))
    d_theta, sensitivity = derivative(with_theta, model.closure.theta), terms.sensitivity()
    assert_close(sensitivity.rows(np.tile(np.eye(size), (1, POINTS, 1, 1))), d_theta)
    seed = random.normal(size=(POINTS, size))
    gradient = np.tensordot(seed, d_theta, 2)
    assert_close(sensitivity.gradient(seed)[None, None], gradient[None, None])


@pytest.mark.parametrize("stream", STREAMS)
def test_the_fields_and_their_derivatives_against_complex_step(stream):
    flow = flow_in(**STREAMS[stream])
    model = body_model(exact.weights(), flow)
    states = random_rows(np.random.default_rng(0), model, model.size)
    states[:, model.core.size + 1] += 1.5  # the vibration is hotter than the wall
    fields, gas = model.fields(states, model.conditions.scales), equations_of(model, flow).gas

    def reference(z):
        found = gas(z)
        scalars = np.stack((found.rho, found.T, found.T_rot, found.e_vib), axis=-1)
        return np.concatenate((scalars, found.Y), axis=-1)

    names = ["rho", "T", "T_rot", "e_vib", *(f"Y_{name}" for name in NAMES)]
    values, jacobian = (np.stack([fields[name][k] for name in names], axis=1) for k in (0, 1))
    assert_close(values, reference(states))
    assert_close(jacobian, derivative(reference, states))

    def energy(z):
        """The vibration's energy, by the temperature that the model gives it to first order."""
        T_vib, slopes = fields["T_vib"]
        return exact.vibration_at(T_vib + np.sum(slopes * (z - states), -1), gas(z).Y)[..., None]

    assert_close(energy(states), values[:, 3:4])
    assert_close(derivative(energy, states), jacobian[:, 3:4])


@few
@given(closures, streams, seeds)
def test_any_weights_conserve_the_elements_and_the_energy(closure, stream, seed):
    flow = flow_in(**STREAMS[stream])
    model = body_model(closure, flow)
    equations, first = equations_of(model, flow), model.core.size
    states = random_rows(np.random.default_rng(seed), model, model.size)
    fields = model.fields(states, model.conditions.scales)
    Y = np.column_stack([fields[f"Y_{name}"][0] for name in NAMES])
    assert np.abs((Y - equations.Y) @ ELEMENTS.T).max() < 1e-14 / MASS[0]
    assert Y.sum(axis=1) == pytest.approx(1, abs=1e-14)

    sources = model.sources(states).values
    energies = np.r_[1, 1, FORMATION[2:] / equations.RT][equations.kinds]
    gains = np.column_stack((sources[:, 3], sources[:, first:] * energies))
    assert not sources[:, :3].any()
    assert np.all(np.abs(gains.sum(axis=1)) < 1e-13 * np.abs(gains).max(axis=1))
    assert model.wall_loads["heat_flux"][first:] == pytest.approx(-energies)


def equilibrium(nitrogen, oxygen, T):
    """Return the number densities in which so many free atoms, per m^3, are in equilibrium."""
    Q = np.array([exact.partition_function(name, T) for name in NAMES])
    Q = Q * np.exp(-FORMATION / (exact.R * T))
    return Q * np.prod(
        (np.c_[[nitrogen, oxygen]] / Q[3:, None]) ** (ELEMENTS * MASS).round(), axis=0
    )


@few
@given(closures, st.floats(4000, 10_000), st.floats(18, 23), st.floats(18, 23), st.floats(0, 1))
def test_any_weights_leave_gas_in_equilibrium_at_rest(closure, T, log_N, log_O, accommodation):
    n = equilibrium(10**log_N, 10**log_O, T)
    composition = dict(zip(NAMES, n / n.sum(), strict=True))
    flow = flow_in(T, n @ MASS, catalysis=0, gas=adj.AIR, composition=composition)
    model = body_model(closure, flow)
    state = np.zeros((1, model.size))
    sources, fluxes = model.sources(state), model.fluxes(np.tile(state, 3)).values
    assert np.abs(sources.values).max() < 1e-12 * np.abs(sources.jacobian).max()
    assert not fluxes[0, [0, 2, 3, *range(model.core.size, model.size)]].any()
    wall = model.wall(np.hstack((state, fluxes)), np.zeros(1), np.array([accommodation]))
    assert np.abs(wall.values).max() < 1e-13


@few
@given(closures, streams, seeds, st.floats(-np.pi, np.pi))
def test_any_weights_ignore_rotation_reflection_and_the_frame(closure, stream, seed, angle):
    flow, random = flow_in(**STREAMS[stream]), np.random.default_rng(seed)
    model = body_model(closure, flow)
    assert isinstance(model, RealGasModel)
    size, first, normal = model.size, model.core.size, np.array([np.cos(angle), np.sin(angle), 0])
    inputs = random_rows(random, model, 3 * size)
    states, conditions = inputs[:, :size].copy(), random.uniform(0, 1, (2, POINTS))
    fluxes, sources = model.fluxes(inputs).values, model.sources(states).values

    turn = model.unknowns.rotations(normal[None, :2])[0]
    axes = np.eye(3)
    axes[1:, 1:] = turn[1:3, 1:3]
    turned = model.fluxes(inputs @ np.kron(axes, turn).T).values
    assert_close(turned, equations_of(model, flow).fluxes(inputs, normal) @ turn.T)
    assert_close(model.sources(states @ turn.T).values, sources @ turn.T)

    mirror = np.r_[[1, 1, -1, 1, 1, -1, 1, 1, -1][:first], np.ones(size - first)]  # y becomes -y
    assert_close(model.fluxes(inputs * np.r_[mirror, mirror, -mirror]).values, mirror * fluxes)
    assert_close(model.sources(mirror * states).values, mirror * sources)
    points = inputs[:, : 2 * size].copy()
    image = model.wall(np.tile(mirror, 2) * points, *conditions).values
    assert_close(image, mirror * model.wall(points, *conditions).values)

    inputs[:, 1:3] += random.normal(0, 10, 2)
    assert_close(model.fluxes(inputs).values, fluxes)
    assert_close(model.sources(inputs[:, :size].copy()).values, sources)


def test_the_stored_closure_opens_and_means_what_it_meant():
    path = SAMPLES / "closure_air_v3.json"
    closure = adj.load_closure(path)
    assert dict(closure.parameters) == json.loads(path.read_text())["parameters"]
    stored = json.loads((SAMPLES / "expected_air.json").read_text())
    stored = {name: np.array(values) for name, values in stored.items()}
    model, inputs = body_model(closure, flow_in(gas=adj.AIR)), stored["inputs"]
    assert_close(model.fluxes(inputs).values, stored["fluxes"])
    assert_close(model.sources(inputs[:, :14].copy()).values, stored["sources"])
    wall = model.wall(inputs[:, :28].copy(), *stored["wall_conditions"])
    assert_close(wall.values, stored["wall"])
