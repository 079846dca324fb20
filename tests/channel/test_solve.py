"""Flow between two walls: the discrete equations, exact solutions, symmetries and refusals."""

import json
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_bvp, trapezoid

import adjshock as adj
from adjshock import Wall
from adjshock.channel.errors import channel_errors, with_means
from adjshock.channel.system import ChannelSystem
from adjshock.equations2d.models import model_for
from tests.references import tensor_equations as exact
from tests.references.tensor_equations import assert_close, derivative, mild, weights, wild
from tests.strategies import seeds

NAVIER_STOKES = adj.load_closure("navier-stokes")
DENSITY, COLD = 1e-4, Wall(300)


def channel(paths, left=COLD, right=COLD, gas=adj.ARGON, force=0.0):
    """Return a channel so many mean free paths wide. ``force`` is acceleration * width / RT."""
    width = paths * gas.mean_free_path(DENSITY, 300.0)
    return adj.Channel(width, DENSITY, left, right, gas, force * gas.gas_constant * 300 / width)


MIXED = channel(12, Wall(300, -300), Wall(900, 500, 0.7), force=0.5)

walls = st.builds(Wall, st.floats(300, 1200), st.floats(-400, 400), st.floats(0.3, 1))
channels = st.builds(channel, st.floats(5, 100), walls, walls, force=st.floats(0.05, 0.3))
closures = st.one_of(st.just(NAVIER_STOKES), mild, mild)


@pytest.mark.parametrize(
    "strategy", [st.just(adj.PowerLaw(kappa0=0.3, k0_star=0, k0_dstar=0)), wild], ids=["4", "9"]
)
@settings(max_examples=4)
@given(st.data(), channels, seeds)
def test_residual_and_derivatives_against_complex_step(strategy, data, flow, seed):
    closure, random = data.draw(strategy), np.random.default_rng(seed)
    model, positions = model_for(closure, flow.gas), np.array([0, 0.1, 0.35, 0.8, 1])
    system = ChannelSystem(flow, positions, model.unknowns, "splu")
    state = random.uniform(-0.6, 0.6, (positions.size, model.size))

    def reference(theta, z):
        equations = exact.equations_of(closure, flow.gas, theta[..., None, :])
        z = np.broadcast_to(z, np.broadcast_shapes(z.shape, (*theta.shape[:-1], 1)))
        rows = exact.channel_residual(equations, flow, positions, z.reshape(-1, *state.shape))
        return rows.reshape(z.shape)

    linearisation, z, theta = system.linearise(model, state), state.ravel(), closure.theta
    assert_close(linearisation.residual, reference(theta, z))
    blocks = linearisation.entries.reshape(positions.size, 3, model.size, model.size)
    jacobian = sum(
        np.einsum("ij,iek->iejk", np.eye(positions.size, k=d - 1), blocks[:, d]) for d in range(3)
    )
    assert_close(jacobian.reshape(z.size, -1), derivative(lambda z: reference(theta, z), z))
    d_theta = derivative(lambda theta: reference(theta, z), theta)
    assert_close(system.parameter_jacobian(state, linearisation)[0].reshape(z.size, -1), d_theta)
    adjoint = random.normal(size=z.size)
    gradient = system.adjoint_gradient(state, linearisation, adjoint, np.zeros((2, model.size)))
    assert_close(gradient, adjoint @ d_theta)


@settings(max_examples=12)
@given(channels, closures)
def test_any_weights_conserve_mass_momentum_and_energy(flow, closure):
    profile = adj.solve_channel(flow, closure, 24)
    (pressure, shear, heat), x = profile.loads, profile.x
    assert trapezoid(profile.rho, x) == pytest.approx(DENSITY * flow.width, rel=1e-12)
    assert pressure[0] == pytest.approx(pressure[1], rel=1e-12)
    assert shear.sum() == pytest.approx(DENSITY * flow.width * flow.acceleration, rel=1e-9)
    work_of_force = flow.acceleration * trapezoid(profile.rho * profile.v, x)
    work_on_walls = shear @ [flow.left.velocity, flow.right.velocity]
    assert heat.sum() + work_on_walls == pytest.approx(work_of_force, abs=1e-9 * abs(heat).max())


def assert_same_flow(profile, image, signs=1, shift=0.0, factor=1.0, order=1):
    """Compare with an image that is mirrored, moved by ``shift`` and denser by ``factor``.

    ``signs`` is -1 for a mirror along the walls, and ``order`` -1 for one across the channel.
    """
    scales = {"v": signs, "T": 1, "tau_xy": signs * order * factor}
    scales |= {"q_x": order * factor, "q_y": signs * factor}
    for name, values in profile.fields.items():
        seen = (image.fields[name][::order] - shift * (name == "v")) / scales.get(name, factor)
        assert np.abs(seen - values).max() <= 1e-8 * np.abs(values).max()
    for loads, seen, sign in zip(profile.loads, image.loads, (1, signs, 1), strict=True):
        assert np.abs(sign * seen[::order] / factor - loads).max() <= 1e-8 * np.abs(loads).max()


@settings(max_examples=6)
@given(channels, closures, st.floats(-1e4, 1e4), st.floats(1e-3, 1e3))
def test_any_weights_hold_in_a_mirror_in_any_frame_and_at_any_pressure(
    flow, closure, shift, factor
):
    def solved(**changes):
        return adj.solve_channel(replace(flow, **changes), closure, 16)

    def moved(sign, speed):
        left, right = (replace(w, velocity=sign * w.velocity + speed) for w in flow.walls)
        return solved(left=left, right=right, acceleration=sign * flow.acceleration)

    profile = solved()
    assert_same_flow(profile, solved(left=flow.right, right=flow.left), order=-1)
    assert_same_flow(profile, moved(-1, 0), signs=-1)
    assert_same_flow(profile, moved(1, shift), shift=shift)
    denser = {"density": DENSITY * factor, "acceleration": flow.acceleration * factor}
    assert_same_flow(profile, solved(width=flow.width / factor, **denser), factor=factor)


@settings(max_examples=4)
@given(mild)
def test_any_weights_give_a_fourier_flow_that_is_isotropic_about_the_normal(closure):
    profile = adj.solve_channel(channel(10, COLD, Wall(1500, 0, 0.8)), closure, 24)
    tau_zz = -profile.tau_xx - profile.tau_yy
    assert np.abs(profile.tau_xx).max() > 1e-3 * profile.loads.pressure[0]
    assert np.abs(profile.tau_yy - tau_zz).max() < 1e-9 * np.abs(profile.tau_xx).max()
    assert max(np.abs(each).max() for each in (profile.v, profile.tau_xy, profile.q_y)) < 1e-9


@settings(max_examples=4)
@given(mild, walls, walls)
def test_any_weights_tend_to_navier_stokes_in_a_wide_channel(closure, left, right):
    flow = channel(1e4, left, right, force=1e-3)
    ours, limit = (adj.solve_channel(flow, c, 300) for c in (closure, NAVIER_STOKES))
    assert largest_error(ours, limit.fields, limit.loads) < 1e-3


@settings(max_examples=6)
@given(st.one_of(st.just(NAVIER_STOKES), wild), walls, walls, st.booleans())
def test_any_weights_leave_gas_in_equilibrium_alone(closure, wall, other, specular):
    """A specular wall's own temperature and velocity must have no effect."""
    other = replace(other, accommodation=0) if specular else replace(wall, accommodation=0.5)
    profile = adj.solve_channel(channel(10, other, wall), closure)
    assert np.abs(profile.T / wall.temperature - 1).max() < 1e-12
    assert np.abs(profile.v - wall.velocity).max() < 1e-9
    assert np.abs([profile.loads.shear, profile.loads.heat_flux]).max() < 1e-9


@pytest.mark.parametrize("closure", [NAVIER_STOKES, weights()], ids=["navier-stokes", "tensor"])
def test_a_specular_wall_is_a_plane_of_symmetry(closure):
    whole = channel(20, force=1.0)
    half = replace(whole, width=whole.width / 2, right=Wall(5000, 900, 0))
    whole, half = (adj.solve_channel(flow, closure, 200) for flow in (whole, half))
    assert np.abs([half.loads.shear[1], half.loads.heat_flux[1]]).max() < 1e-9
    fields = {name: np.interp(half.x, whole.x, whole.fields[name]) for name in whole.fields}
    assert largest_error(half, fields, np.array(whole.loads) * [[1, 1], [1, 0], [1, 0]]) < 5e-4


def largest_error(profile, fields, loads):
    """Return the largest error in a field over its range, or in a load over its larger value."""
    errors = [
        np.abs(profile.fields[name] - fields[name]).max() / np.ptp(fields[name])
        for name in (("rho", "v", "T") if profile.channel.is_sheared else ("rho", "T"))
    ]
    errors += [
        np.abs(ours - true).max() / np.abs(true).max()
        for ours, true in zip(profile.loads, loads, strict=True)
        if np.abs(true).max() > 1e-9
    ]
    return max(errors)


def navier_stokes_solution(flow):
    """Solve by collocation, in SI units. Return a function of x for the fields, and the loads."""
    gas, R = flow.gas, flow.gas.gas_constant
    p0, speed = DENSITY * R * 300, (R * 300) ** 0.5
    stress = gas.viscosity * speed / flow.width
    units = np.array([speed, 300, stress, stress * speed, DENSITY * flow.width])

    def derivatives(_, y, pressure):
        _, T, P_xy, q, _ = y * units[:, None]
        rho, v_x = p0 * pressure[0] / (R * T), -P_xy / gas.viscosity_at(T)
        changes = v_x, -q / gas.conductivity_at(T), rho * flow.acceleration, -P_xy * v_x, rho
        return np.array(changes) * flow.width / units[:, None]

    def at_wall(y, wall, sign):
        """Return the slip, and the momentum and the energy that enter the gas."""
        v, _, P_xy, q, _ = y * units
        return v - wall.velocity, sign * P_xy, sign * (q + (v - wall.velocity) * P_xy)

    def conditions(left, right, pressure):
        misses = [left[4], right[4] - 1]
        for y, wall, sign in zip((left, right), flow.walls, (1, -1), strict=True):
            T, chi, (slip, momentum, energy) = (
                300 * y[1],
                wall.accommodation,
                at_wall(y, wall, sign),
            )
            rate = 2 * chi / (2 - chi) * p0 * pressure[0] / np.sqrt(2 * np.pi * R * T)
            jump = (gas.cp - R / 2) * (T - wall.temperature) + slip**2 / 2
            misses += [(momentum + rate * slip) / stress, (energy + rate * jump) / units[3]]
        return np.array(misses)

    x = np.linspace(0, 1, 50)
    guess = np.array([0 * x, 2 + 0 * x, 0 * x, 0 * x, x])
    result = solve_bvp(derivatives, conditions, x, guess, [2.0], tol=1e-7, max_nodes=10**4)
    assert result.success
    pressure = p0 * result.p[0]

    def fields(x):
        v, T, P_xy, q, _ = result.sol(x / flow.width) * units[:, None]
        return {"rho": pressure / (R * T), "v": v, "T": T, "tau_xy": -P_xy, "q_x": q}

    ends = at_wall(result.y[:, 0], flow.left, 1), at_wall(result.y[:, -1], flow.right, -1)
    return fields, [np.full(2, pressure), *-np.transpose(ends)[1:]]


EXACT_FLOWS = {
    "couette": (20, Wall(300, -800), Wall(300, 800), 0),
    "fourier": (20, COLD, Wall(3000), 0),
    "dense fourier": (3000, Wall(1500), COLD, 0),
    "poiseuille": (30, COLD, COLD, 1),
    "partial": (5, Wall(300, 100, 0.3), Wall(700, 600, 0.8), -0.4),
    "specular": (10, Wall(900, 500, 0), Wall(300, 0, 0.9), 0.5),
}


@pytest.mark.parametrize("gas", [adj.ARGON, adj.NITROGEN], ids=["argon", "nitrogen"])
@pytest.mark.parametrize("name", EXACT_FLOWS)
def test_navier_stokes_meets_the_exact_solution_at_second_order(name, gas):
    paths, left, right, force = EXACT_FLOWS[name]
    flow = channel(paths, left, right, gas, force)
    fields, loads = navier_stokes_solution(flow)
    profile, coarse, fine = (adj.solve_channel(flow, NAVIER_STOKES, n) for n in (None, 48, 96))
    errors = [largest_error(p, fields(p.x), loads) for p in (profile, coarse, fine)]
    assert errors[0] < 1e-3
    assert np.log2(errors[1] / errors[2]) == pytest.approx(2, abs=0.1)
    for name in ("tau_xy", "q_x"):
        true = fields(fine.x)[name]
        assert np.abs(fine.fields[name] - true).max() < 2e-3 * np.abs(true).max() + 1e-9


@pytest.mark.parametrize("gas", [adj.ARGON, adj.NITROGEN], ids=["argon", "nitrogen"])
def test_weak_flows_have_maxwells_slip_and_smoluchowskis_jump(gas):
    chi, speed, warming = 0.6, 1e-3, 1e-3
    flow = channel(8, Wall(300, 0, chi), Wall(300 + warming, speed, chi), gas, force=1e-6)
    loads, mu = adj.solve_channel(flow, NAVIER_STOKES).loads, gas.viscosity
    slip_length = (2 - chi) / chi * mu / DENSITY * (np.pi / (2 * gas.gas_constant * 300)) ** 0.5
    jump_length = 2 * gas.gamma / (gas.gamma + 1) / gas.prandtl * slip_length
    couette = mu * speed / (flow.width + 2 * slip_length)
    poiseuille = DENSITY * flow.acceleration * flow.width / 2
    fourier = gas.conductivity_at(300.0) * warming / (flow.width + 2 * jump_length)
    assert loads.shear == pytest.approx([poiseuille + couette, poiseuille - couette], rel=1e-4)
    assert loads.heat_flux == pytest.approx([fourier, -fourier], rel=1e-4)


@pytest.mark.parametrize(
    "flow",
    [MIXED, channel(2, COLD, Wall(300, 900)), channel(1000, COLD, Wall(3000, 1000))],
    ids=["mixed", "narrow", "wide"],
)
def test_the_tensor_closure_converges_at_second_order(flow):
    profile, coarse, fine, finest = (
        adj.solve_channel(flow, weights(), cells) for cells in (None, 48, 96, 1536)
    )

    def error(solved):
        fields = {k: np.interp(solved.x, finest.x, v) for k, v in finest.fields.items()}
        return largest_error(solved, fields, finest.loads)

    assert error(profile) < 1e-3
    assert np.log2(error(coarse) / error(fine)) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("paths", [200, 1000])
def test_the_default_grid_is_accurate_with_a_strongly_trained_wall(paths):
    """Near equilibrium little diffuses, so a wall law can make a very thin layer."""
    closure = adj.TensorMomentClosure(0, 1, 1).replace(
        wall_w1_0_0=1, wall_b1_0=0, wall_w2_3_0=2, conductivity=0
    )
    flow = channel(paths, COLD, Wall(250, 0, 0.4))
    profile, finest = (adj.solve_channel(flow, closure, cells) for cells in (None, 2000))
    fields = {k: np.interp(profile.x, finest.x, v) for k, v in finest.fields.items()}
    assert largest_error(profile, fields, finest.loads) < 1e-3


def sparta(name):
    path = Path(adj.__file__).parent / "data" / "channels" / f"{name}.csv"
    description = json.loads(path.read_text().splitlines()[1][1:])
    loads, columns = description.pop("loads"), np.loadtxt(path, delimiter=",", skiprows=3).T
    return adj.ChannelProfile(adj.Channel.from_description(description), *columns[:4], loads=loads)


@pytest.mark.parametrize(
    ("name", "percentages"),
    [
        ("couette_fast", {"mean": 2.0, "pressure": 4.2, "shear": 7.9}),
        ("fourier_16", {"mean": 1.9, "pressure": 7.0, "heat_flux": 10.3}),
    ],
)
def test_navier_stokes_misses_dsmc_by_as_much_as_in_another_code(name, percentages):
    """The percentages have two figures, and came from another discretisation of the same law."""
    target = sparta(name)
    errors = with_means(channel_errors(adj.solve_channel(target.channel, NAVIER_STOKES), target))
    assert {k: 100 * errors[k] for k in percentages} == pytest.approx(percentages, abs=0.2)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        *(({"temperature": bad}, "wall's temperature") for bad in (0, -300, np.nan, "hot")),
        *(({"velocity": bad}, "wall's velocity") for bad in (np.inf, np.nan, None)),
        *(({"accommodation": bad}, "wall's accommodation") for bad in (-0.1, 1.01, np.nan)),
    ],
)
def test_a_bad_wall_is_refused_by_name(arguments, cause):
    with pytest.raises(adj.InputError, match=cause):
        replace(COLD, **arguments)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        *(({k: bad}, k) for k in ("width", "density") for bad in (0, -1, np.nan, np.inf, "1")),
        ({"width": 1e-12}, "width is .* mean free paths"),
        ({"density": 1e12}, "width is .* mean free paths"),
        ({"left": 300}, "left wall"),
        ({"right": None}, "right wall"),
        ({"gas": "argon"}, "gas"),
        ({"acceleration": np.nan}, "acceleration"),
        ({"acceleration": 1e15}, "acceleration .* Mach"),
        ({"right": Wall(300, 1e7)}, "velocities .* Mach"),
        ({"right": Wall(1e7)}, "temperatures differ"),
        ({"left": Wall(300, 0, 0), "right": Wall(300, 0, 0)}, "both walls .* accommodation of 0"),
    ],
)
def test_a_bad_channel_is_refused_by_name(arguments, cause):
    with pytest.raises(adj.InputError, match=cause):
        replace(MIXED, **arguments)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"closure": adj.MomentClosure()}, "no shear and no wall; use .*tensor-argon"),
        ({"closure": adj.NeuralClosure()}, "no shear and no wall; use .*tensor-argon"),
        ({"closure": adj.PowerLaw()}, "second-order terms .* use .*tensor-argon"),
        ({"channel": replace(MIXED, gas=adj.NITROGEN)}, "monatomic"),
        ({"channel": adj.Shock(2)}, "channel"),
        ({"cells": 3}, "cells"),
        ({"accuracy": 0}, "accuracy"),
        ({"linear_solver": "lu"}, "linear solver"),
    ],
)
def test_what_cannot_be_solved_says_why(arguments, cause):
    with pytest.raises(adj.InputError, match=cause):
        adj.solve_channel(**{"channel": MIXED, "closure": weights()} | arguments)


def test_a_closure_without_shear_is_refused_as_a_start_too():
    target = adj.ChannelProfile(MIXED, loads={"shear": [1, -1]})
    with pytest.raises(adj.InputError, match="no shear and no wall"):
        adj.calibrate(adj.Objective(target, adj.MomentClosure()))


def trained_on(target):
    objective = adj.Objective(target, adj.TensorMomentClosure(0, 1, 1))
    return adj.calibrate(objective, "rmsprop", iterations=1, learning_rate=1e-6).closure


def test_leaving_the_training_range_draws_a_warning():
    seen = channel(20, COLD, Wall(400, 100))
    closure = trained_on(adj.solve_channel(seen, adj.TensorMomentClosure(0, 1, 1)))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        adj.solve_channel(seen, closure)
    for flow in (
        channel(5, COLD, Wall(310)),
        channel(20, COLD, Wall(300, 1500)),
        channel(20, COLD, Wall(1500)),
        channel(20, COLD, Wall(1000, 0, 0.02)),
        channel(20, COLD, Wall(300, 150, 0.02)),
    ):
        with pytest.warns(adj.AdjshockWarning, match="beyond the closure's training"):
            adj.solve_channel(flow, closure)
    with pytest.warns(adj.AdjshockWarning, match="another gamma"):
        adj.solve_channel(replace(seen, gas=replace(adj.ARGON, viscosity_exponent=0.5)), closure)
    with pytest.warns(adj.AdjshockWarning, match="trained only on flows with walls"):
        adj.solve(adj.Shock(2), closure)
    with pytest.warns(adj.AdjshockWarning, match="beyond the closure's training"):
        adj.solve_channel(seen, trained_on(adj.argon_dsmc(2)))


def test_a_channel_narrower_than_a_mean_free_path_draws_a_warning():
    with pytest.warns(adj.AdjshockWarning, match="only 0.5 mean free paths wide"):
        adj.solve_channel(channel(0.5, COLD, Wall(400)), NAVIER_STOKES)


def test_second_order_parameters_are_refused_before_a_fit_starts():
    with pytest.raises(adj.InputError, match="k0_star is free"):
        adj.Objective(sparta("mixed"), adj.load_closure("navier-stokes"))
