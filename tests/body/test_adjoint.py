"""Bodies as targets: gradients and tangents, and the paper's closure in two dimensions."""

import pickle

import numpy as np
import pytest

import adjshock as adj
from adjshock.paper.second_order import whole_model
from adjshock.targets import body_misfit

pytestmark = pytest.mark.filterwarnings("ignore:.*second-order conductivities")

NAVIER_STOKES = adj.load_closure("navier-stokes")
MILD = adj.TensorPowerLaw(
    **{**NAVIER_STOKES.parameters, "k0_star": 0.2, "k0_dstar": 0.3, "beta4": -1, "beta5": -2},
    star_split=0.3,
    dstar_split=0.8,
    mu0_prime=0.1,
)
STREAM, CELLS = adj.Freestream(3), (5, 14)


def flow_over(shape):
    return adj.ExternalFlow(getattr(adj.Body, shape)(0.01), STREAM, adj.Wall(500, 0, 0.9))


def targets_from(result):
    """Return a surface, a drag alone and a field, with a point ahead and one below the axis."""
    x, y = np.array([[-0.002, 1e-4], [-0.004, 0.006], [0.002, -0.012], [-0.5, 0], [0, 0.02]]).T
    sampled = {k: v for k, v in result.sample(x, y).items() if k in ("rho", "u", "v", "T")}
    flow = result.flow
    return [
        result.surface,
        adj.Surface(flow, drag=result.drag),
        adj.FlowField(flow, x, y, **sampled),
    ]


def tensor():
    closure = adj.TensorMomentClosure(width=2, wall_width=1)
    noise = np.random.default_rng(0).normal(size=closure.theta.size)
    return closure.with_theta(closure.theta + 0.03 * noise)


@pytest.mark.parametrize("shape", ["cylinder", "sphere"])
@pytest.mark.parametrize("closure", [MILD, tensor()], ids=["power law", "tensor"])
def test_the_adjoint_and_the_tangents_give_the_gradient_of_the_loss(shape, closure):
    targets = targets_from(adj.solve_body(flow_over(shape), NAVIER_STOKES, CELLS))
    free = [name for name in closure.names if name != "kappa0"]  # which is at its bound
    objective = adj.Objective(targets, closure, free, body_cells=CELLS)
    theta, direction = objective.theta0, np.random.default_rng(1).normal(size=len(free))
    gradient = objective.value_and_gradient(theta)[1]
    # The tangents never use the transposed system, so this is the dot-product test.
    assert objective.quadratic(theta).gradient == pytest.approx(
        gradient, abs=1e-10 * np.abs(gradient).max()
    )
    values = [objective.value(theta + step * direction) for step in (1e-5, -1e-5)]
    assert gradient @ direction == pytest.approx((values[0] - values[1]) / 2e-5, rel=1e-6)


def test_targets_of_one_flow_share_its_solves(monkeypatch):
    targets = targets_from(adj.solve_body(flow_over("sphere"), NAVIER_STOKES, CELLS))
    objective = adj.Objective(targets, NAVIER_STOKES, ["gamma3"], body_cells=CELLS)
    alone = [adj.Objective(each, NAVIER_STOKES, ["gamma3"], body_cells=CELLS) for each in targets]
    expected, calls, march = np.mean([each.value([0.8]) for each in alone]), [], body_misfit.march
    monkeypatch.setattr(
        body_misfit, "march", lambda *given, **more: calls.append(0) or march(*given, **more)
    )
    assert (objective.value([0.8]), len(calls)) == (pytest.approx(expected), 1)


def test_a_fit_to_a_body_and_a_shock_finds_the_conductivity_behind_them():
    truth = NAVIER_STOKES.replace(gamma3=0.9)
    surface, _, field = targets_from(adj.solve_body(flow_over("sphere"), truth, (8, 20)))
    targets = [surface, field, adj.solve(adj.Shock(2), truth)]
    fit = adj.calibrate(
        adj.Objective(targets, NAVIER_STOKES, ["gamma3"], body_cells=(8, 20)), pull=0
    )
    assert fit.theta == pytest.approx([0.9], abs=0.01)  # each closure has a grid of its own
    before, after = fit.comparisons[0].errors()
    assert after["heat_flux"] < 0.1 * before["heat_flux"]
    assert "drag" in fit.report()
    assert adj.profile_error(fit.comparisons[1].after, field) < 0.002
    assert pickle.loads(pickle.dumps(fit)).objective.value(fit.theta) == pytest.approx(fit.loss)


def test_targets_that_cannot_be_fitted_are_refused():
    flow = flow_over("cylinder")
    with pytest.raises(adj.InputError, match="no point around the forebody"):
        adj.Objective(adj.FlowField(flow, [0.01], [0], T=[900]), NAVIER_STOKES, body_cells=CELLS)
    with pytest.raises(adj.InputError, match="behind the forebody"):
        adj.Objective(adj.Surface(flow, [0.03], [1.0]), NAVIER_STOKES, body_cells=CELLS)
    with pytest.raises(adj.InputError, match="body_cells is for flows over bodies"):
        adj.Objective(adj.argon_dsmc(2), NAVIER_STOKES, body_cells=CELLS)


def papers_fluxes(theta, inputs, azimuthal):
    """The paper's constitutive equations in three dimensions, with rho, T and mu of 1 upstream."""
    k = dict(zip(MILD.names, theta, strict=True))
    rho, T = np.exp(inputs[[0, 3]])
    gradients = np.vstack((inputs[4:12].reshape(2, 4), np.zeros(4)))
    d_rho, d_T, identity = rho * gradients[:, 0], T * gradients[:, 3], np.eye(3)
    velocity = np.column_stack((gradients[:, 1:3], [0, 0, inputs[12]]))
    D = 0.5 * (velocity + velocity.T)
    D1 = np.trace(D)
    mu, kappa, conductivity, star, dstar, prime = (
        size * rho ** k[f"beta{i}"] * T ** k[f"gamma{i}"]
        for i, size in enumerate(
            (1, k["kappa0"], 3.75, k["k0_star"], k["k0_dstar"], k["mu0_prime"]), 1
        )
    )
    k2, k4 = k["star_split"] * star, k["dstar_split"] * dstar
    k1, k3 = star - k2, dstar - k4
    q = (
        -((conductivity + k1 * D1) * identity + k2 * D) @ d_T
        - (k3 * D1 * identity + k4 * D) @ d_rho
    )
    isotropic = -rho * T + (kappa - 2 / 3 * mu) * D1 - prime * np.sum(D * D)
    sigma = (isotropic - (k1 * d_T @ d_T + k3 * d_rho @ d_T) / T) * identity + (
        2 * mu + prime * D1
    ) * D
    sigma -= (
        k2 * np.outer(d_T, d_T) + 0.5 * k4 * (np.outer(d_T, d_rho) + np.outer(d_rho, d_T))
    ) / T
    return np.array([0, -sigma[2, 2], 0, 0] if azimuthal else [0, -sigma[0, 0], -sigma[0, 1], q[0]])


@pytest.mark.parametrize("azimuthal", [False, True])
def test_the_second_order_fluxes_are_the_papers(azimuthal):
    random = np.random.default_rng(2)
    closure, inputs = MILD.with_theta(random.uniform(0.1, 1, 18)), random.normal(size=16)
    terms = whole_model(closure, adj.ARGON).fluxes(inputs[None], azimuthal=azimuthal)
    point = np.append(closure.theta, inputs)
    steps = point + 1e-30j * np.eye(point.size)
    expected = np.array([papers_fluxes(*np.split(step, [18]), azimuthal) for step in steps])
    assert terms.values[0] == pytest.approx(expected[0].real, rel=1e-10)
    derivatives = np.hstack((terms.sensitivity().rows(np.eye(4)[None, None])[0], terms.jacobian[0]))
    assert derivatives == pytest.approx(1e30 * expected.imag.T, rel=1e-10, abs=1e-12)


def test_in_a_shock_it_is_the_power_law(tmp_path):
    published = adj.load_closure("km-m8")
    closure = adj.TensorPowerLaw(**published.parameters, star_split=0.1, mu0_prime=2)
    closure.save(tmp_path / "closure.json")
    assert adj.load_closure(tmp_path / "closure.json") == closure
    ours, theirs = (adj.Objective(adj.argon_dsmc(5), each) for each in (closure, published))
    value, gradient = ours.value_and_gradient(ours.theta0)
    expected = theirs.value_and_gradient(theirs.theta0)
    assert [value, *gradient] == pytest.approx([expected[0], *expected[1], 0, 0, 0], rel=1e-10)


@pytest.mark.filterwarnings("error")
def test_a_power_law_is_told_what_is_assumed_of_it():
    with pytest.warns(adj.AdjshockWarning, match="split evenly"):
        adj.solve_body(flow_over("cylinder"), NAVIER_STOKES.replace(k0_star=0.01), CELLS)
