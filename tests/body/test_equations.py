"""The discrete equations of a flow over a body, against the differential ones."""

import numpy as np
import pytest

import adjshock as adj
from adjshock.body.extent import LAST_ANGLE, SolvedWall, solved_wall
from adjshock.body.grid import GridShape, make_grid
from adjshock.body.system import BodySystem
from adjshock.equations2d.models import model_for
from adjshock.equations2d.variables import Scales
from tests.references import body_equations as reference
from tests.references import tensor_equations as te

STREAM = adj.Freestream(2)
LENGTH = Scales(adj.ARGON, STREAM.density, STREAM.temperature).length
RADIUS = 10  # in that unit, so that convection and diffusion both matter
CLOSURES = {"navier-stokes": adj.load_closure("navier-stokes"), "tensor": te.weights(spread=0.1)}

both_models = pytest.mark.parametrize("closure", CLOSURES.values(), ids=CLOSURES)
both_geometries = pytest.mark.parametrize("axisymmetric", [False, True], ids=["planar", "round"])


def discretised(closure, axisymmetric, cells, flare=0.3):
    """Return a system and its model. With a ``flare``, the grid is skewed as by a bow shock."""
    body = (adj.Body.sphere if axisymmetric else adj.Body.cylinder)(RADIUS * LENGTH)
    angles = np.linspace(0, 3, 600)
    shock = 0.5 * body.nose_radius * (1 + flare * angles**2)
    layout = GridShape(angles / LAST_ANGLE, shock, 1.5 * shock, 0.5, 1.0, solved_wall(body).bend)
    model, flow = model_for(closure, adj.ARGON), adj.ExternalFlow(body, STREAM, adj.Wall(400))
    return BodySystem(flow, make_grid(body, layout, cells), model.unknowns), model


def positions(system):
    return system.grid.nodes.reshape(-1, 2) / LENGTH


def interior(system, margin=2):
    """Tell which cells are clear of all boundaries but the axis."""
    inside = np.zeros(system.grid.shape, bool)
    inside[:-margin, 1:-margin] = True
    return inside.ravel()


def balances(system, model, state):
    return system.balances(model, state, 1.0, 0.0, False)[0]


def wavy(points):
    """Return nine smooth unknowns, each with the symmetry that the axis demands of it."""
    x, y = points[..., 0] / RADIUS, points[..., 1] / RADIUS
    even = [np.sin((1 + 0.1 * k) * x + k) * np.cos((1.5 - 0.1 * k) * y) for k in range(9)]
    s_xx, odd = 0.2 * even[4], np.sin(y)
    return te.stack(
        0.3 * even[0],
        1.5 + 0.4 * even[1],
        odd * (0.6 + 0.3 * even[2]),
        0.3 * even[3],
        s_xx,
        0.15 * odd * even[5],
        -0.5 * s_xx + 0.1 * odd**2 * even[6],
        0.2 * even[7],
        0.2 * odd * even[8],
    )


@both_models
@both_geometries
def test_a_free_stream_is_preserved(closure, axisymmetric):
    system, model = discretised(closure, axisymmetric, (9, 14))
    state = np.tile(system.freestream, (len(positions(system)), 1))

    def rates():
        by_cell = balances(system, model, state) / system.mesh.cells.sizes[:, 0]
        return np.abs(by_cell.reshape(*system.grid.shape, -1)[:, 1:])

    assert rates()[:-1].max() < 1e-12  # the outflow draws gas from the last column
    system.mesh.suction[:] = 0
    assert rates().max() < 1e-12


@both_models
@both_geometries
def test_a_manufactured_solution_is_met_to_second_order(closure, axisymmetric):
    from scipy.sparse.linalg import spsolve

    equations, errors = te.equations_of(closure, adj.ARGON), []

    def field(points):
        return wavy(points)[..., : equations.size]

    for cells in ((12, 12), (24, 24)):
        system, model = discretised(closure, axisymmetric, cells)
        points = positions(system)
        forcing = reference.residual(equations, field, points, axisymmetric)
        discrete, blocks = system.balances(model, field(points), 1.0, 0.0, True)
        defect = discrete - system.mesh.cells.sizes[:, 0] * forcing
        # The boundary's cells keep the exact values. One step of Newton's method gives the error.
        free = np.repeat(interior(system, cells[0] // 6), model.size)
        jacobian = system.pattern.matrix(blocks).tocsr()[free][:, free]
        error = spsolve(jacobian, defect.ravel()[free]).reshape(-1, model.size)
        errors.append([np.sqrt(np.mean(error**2, axis=0)), np.abs(error).max(axis=0)])
    mean_orders, worst_orders = np.log2(np.divide(*errors))
    assert mean_orders.min() > 1.8
    assert worst_orders.min() > 1.5
    assert errors[1][1].max() < 2e-3


@both_models
def test_a_spherically_symmetric_state_has_the_same_residual_at_every_angle(closure, monkeypatch):
    def radial_lines(wall, places, lines=SolvedWall.lines):
        """Keep the lines behind the widest point from leaning, which would break the symmetry."""
        s, feet, _ = lines(wall, places)
        return s, feet, s / (RADIUS * LENGTH)

    monkeypatch.setattr(SolvedWall, "lines", radial_lines)
    spreads = []
    for cells in ((36, 24), (72, 48)):
        system, model = discretised(closure, True, cells, flare=0)
        offsets = positions(system) - [RADIUS, 0]
        r = RADIUS + system.grid.distances.ravel() / LENGTH
        c, s = offsets.T / np.hypot(*offsets.T)
        rho, u, T, stress, h = (0.3 * np.sin(0.2 * r + k) for k in range(5))
        stresses = stress * np.array([c * c - 1 / 3, c * s, s * s - 1 / 3])
        state = te.stack(rho, (1 + u) * c, (1 + u) * s, T, *stresses, h * c, h * s)
        rates = balances(system, model, state[:, : model.size]) / system.mesh.cells.sizes[:, 0]

        mass, momentum, energy, M, N = te.Moments.of(rates)
        frame = te.stack(c, s, 0), te.stack(-s, c, 0)
        vectors = [te.dot(vector, e) for vector in (momentum, N) for e in frame]
        tensors = [te.dot(a, te.apply(M, b)) for a in frame for b in frame]
        local = te.stack(mass, energy, *vectors, *tensors).reshape(*system.grid.shape, -1)
        local = local[:-2, 1:-2] / np.abs(local[:-2, 1:-2]).max()
        # In the columns next to the axis, the moments' diffusion has a small truncation error that
        # does not shrink. The manufactured solution shows that the order stays 2 all the same.
        assert np.ptp(local, axis=0).max() < 3e-3
        spreads.append(np.ptp(local[cells[0] // 12 :], axis=0).max())
    assert spreads[1] < min(spreads[0] / 3.5, 1e-3)


@both_models
@both_geometries
def test_the_jacobian_matches_differences(closure, axisymmetric):
    system, model = discretised(closure, axisymmetric, (5, 10))
    rng = np.random.default_rng(0)
    state = wavy(positions(system))[:, : model.size]
    state = state + rng.normal(0, 0.1, state.shape)  # so that the limiter acts
    jacobian = system.pattern.matrix(system.linearise(model, state).blocks)
    for unknown in range(model.size):
        step = np.zeros_like(state)
        step[:, unknown] = rng.normal(0, 1e-6, len(state))
        ahead, behind = (
            system.linearise(model, state + sign * step, differentiate=False).residual
            for sign in (1, -1)
        )
        product = (jacobian @ step.ravel()).reshape(state.shape)
        te.assert_close(product, (ahead - behind).reshape(state.shape) / 2, 1e-6)


@both_models
def test_azimuthal_fluxes_and_their_derivatives_match_the_reference(closure):
    model, equations = model_for(closure, adj.ARGON), te.equations_of(closure, adj.ARGON)
    inputs = np.random.default_rng(1).normal(0, 0.2, (6, 3 * model.size + 4))

    def fluxes(inputs):
        P, _, Q, R = equations.central_fluxes(inputs)
        rows = te.stack(0, P[..., 2, 2], 0, 0, Q[..., 0, 2, 2], Q[..., 1, 2, 2], 0, R[..., 2, 2], 0)
        return rows[..., : model.size]

    ours = model.fluxes(inputs, azimuthal=True)
    used = [1, 4, 5, 7] if model.size == 9 else [1]
    te.assert_close(ours.values[:, used], fluxes(inputs)[:, used])
    te.assert_close(ours.jacobian[:, used], te.derivative(fluxes, inputs)[:, used])


@both_models
@both_geometries
def test_a_disturbance_makes_no_mass_momentum_or_energy(closure, axisymmetric):
    system, model = discretised(closure, axisymmetric, (9, 14))
    state = wavy(positions(system))[:, : model.size]
    noise = np.random.default_rng(2).normal(0, 0.2, state.shape) * interior(system, 3)[:, None]
    change = (balances(system, model, state + noise) - balances(system, model, state))[:, [0, 1, 3]]
    assert np.all(np.abs(change.sum(axis=0)) < 1e-13 * np.abs(change).sum(axis=0))
