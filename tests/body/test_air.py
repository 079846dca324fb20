"""Bodies in air: gradients, results, free streams, and what is refused.

The solver is compiled anew for each number of unknowns, so all flows here are in reacting air.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import adjshock as adj
from tests.references.air_equations import ELEMENTS, NAMES, weights

pytestmark = pytest.mark.filterwarnings("ignore::adjshock.AdjshockWarning")

NAVIER_STOKES, CLOSURE, CELLS = adj.load_closure("navier-stokes"), weights(1, 0.03), (5, 14)
FRACTIONS = [f"Y_{name}" for name in NAMES]
NEW_FIELDS = ["T_rot", "T_vib", "e_vib", *FRACTIONS]
COMPOSITIONS = {
    "air": None,
    "atomic oxygen": {"N2": 0.7, "O2": 0.1, "O": 0.2},
    "atoms alone": {"N": 0.5, "O": 0.5},
}


def flow_of(composition="air", speed=6000, catalysis=0.6, gas=adj.AIR):
    state = {"speed": speed, "density": 1e-4, "temperature": 220}
    stream = adj.Freestream(gas=gas, composition=COMPOSITIONS[composition], **state)
    return adj.ExternalFlow(adj.Body.sphere(0.02), stream, adj.Wall(1000, 0, 0.9, catalysis))


@cache
def solved(composition="air", catalysis=0.6):
    return adj.solve_body(flow_of(composition, catalysis=catalysis), cells=CELLS)


def heating_target():
    surface = solved().surface
    return adj.Surface(surface.flow, surface.s, heat_flux=1.1 * surface.heat_flux)


def field_target():
    x, y = np.array([[-0.001, 1e-4], [-0.002, 0.006], [0.002, -0.014], [0.004, 0.015]]).T
    sampled = solved().sample(x, y)
    return adj.FlowField(flow_of(), x, y, **{k: 0.9 * sampled[k] for k in ["T", *NEW_FIELDS]})


@pytest.mark.parametrize("closure", [CLOSURE, NAVIER_STOKES], ids=["moments", "navier-stokes"])
@pytest.mark.parametrize("target", [heating_target, field_target])
def test_gradients_against_finite_differences(closure, target):
    free = closure.names if closure is CLOSURE else ["beta1", "gamma1", "beta3", "gamma3"]
    objective = adj.Objective(target(), closure, free, body_cells=CELLS)
    theta = objective.theta0
    gradient = objective.value_and_gradient(theta)[1]
    tolerance = 1e-9 * np.abs(gradient).max()
    assert objective.quadratic(theta).gradient == pytest.approx(gradient, abs=tolerance)

    directions = [np.random.default_rng(1).normal(size=theta.size)]
    if closure is CLOSURE:  # the weights for what the gas carries, alone
        directions.append(directions[0] * (np.arange(theta.size) >= free.index("air_w1_0_0")))
    for direction in directions:
        ahead, behind = (objective.value(theta + step * direction) for step in (1e-5, -1e-5))
        assert gradient @ direction == pytest.approx((ahead - behind) / 2e-5, rel=1e-6)


@pytest.mark.parametrize("composition", COMPOSITIONS)
def test_any_stream_solves_with_possible_fractions(composition):
    result = adj.solve_body(flow_of(composition), cells=(6, 18))
    stream = result.flow.freestream
    x, y = np.meshgrid(np.linspace(-0.03, 0, 200, endpoint=False), [0, 0.004, 0.01])
    for fields in (result.fields, result.sample(x, y)):
        assert min(fields[name].min() for name in NEW_FIELDS) >= 0
        assert sum(fields[name] for name in FRACTIONS) == pytest.approx(1, abs=1e-12)

    Y = np.stack([result.fields[name] for name in FRACTIONS], axis=-1)
    in_stream = ELEMENTS @ [stream.fields[name] for name in FRACTIONS]
    assert np.abs(Y @ ELEMENTS.T / in_stream - 1).max() < 0.02
    chemical = stream.fields["Y_N"] * 3.36e7 + stream.fields["Y_O"] * 1.55e7  # J/kg
    arriving = stream.density * stream.speed * (stream.speed**2 / 2 + chemical)
    assert 0 < result.stagnation_heat_flux < arriving


def test_only_a_catalytic_wall_is_heated_by_recombination():
    inert, catalytic = solved("atomic oxygen", 0), solved("atomic oxygen")
    assert inert.recombination_share == pytest.approx(0, abs=1e-4)  # the finest accuracy of a solve
    assert 0 < catalytic.recombination_share < 1
    assert catalytic.heat_rate > inert.heat_rate


@pytest.mark.parametrize("suffix", ["npz", "csv"])
def test_a_result_saves_and_loads_whole(tmp_path, suffix):
    result = solved("atomic oxygen")
    result.save(tmp_path / f"result.{suffix}")
    loaded = adj.read_body(tmp_path / f"result.{suffix}")
    assert loaded.flow == result.flow
    assert loaded.flow.freestream.mixture == result.flow.freestream.mixture
    assert (loaded.totals, loaded.uncertainty) == (result.totals, result.uncertainty)
    assert {*NEW_FIELDS, "heat_flux_chem"} <= {*loaded.fields, *loaded.surface.fields}
    for ours, theirs in ((loaded, result), (loaded.surface, result.surface)):
        assert ours.fields.keys() == theirs.fields.keys()
        assert all(np.array_equal(ours.fields[k], values) for k, values in theirs.fields.items())


def test_a_fit_in_air_has_a_report():
    objective = adj.Objective(heating_target(), CLOSURE, ["air_wall_w2_2_0"], body_cells=CELLS)
    fit = adj.calibrate(objective, iterations=1)
    assert fit.loss < fit.losses[0]
    assert "translation alone" in (report := fit.report())
    assert "the closure is stable" in report


@pytest.mark.parametrize("gas", [adj.NITROGEN, adj.AIR], ids=["nitrogen", "air"])
def test_a_speed_at_which_the_gas_ionises_is_refused(gas):
    for closure in (None, NAVIER_STOKES):
        with pytest.raises(adj.InputError, match=r"ionises.*9,000 m/s"):
            adj.solve_body(flow_of(speed=11_000, gas=gas), closure)


def in_shock(gas, closure):
    return adj.solve(adj.Shock(2, gas), closure)


def in_tube(gas, closure):
    tube = adj.Tube([0, 0.01, 0.02], [(3e-4, 0, 3000), (6e-5, 0, 300)], gas)
    return adj.simulate(tube, closure, [1e-6], 20)


def in_channel(gas, closure):
    channel = adj.Channel(0.02, 1e-4, adj.Wall(300), adj.Wall(3000, 400), gas=gas)
    return adj.solve_channel(channel, closure, 12)


@pytest.mark.parametrize("solve", [in_shock, in_tube, in_channel])
@pytest.mark.parametrize("gas", [adj.NITROGEN, adj.AIR], ids=["nitrogen", "air"])
def test_flows_in_one_dimension_keep_the_perfect_gas(solve, gas):
    with pytest.raises(adj.InputError, match=r'over bodies.*load_closure\("navier-stokes"\)'):
        solve(gas, adj.load_closure("tensor-air"))
    perfect = replace(gas)
    assert perfect.mixture is None
    assert np.array_equal(solve(gas, NAVIER_STOKES).T, solve(perfect, NAVIER_STOKES).T)


def test_tensor_air_refuses_a_perfect_gas():
    with pytest.raises(adj.InputError, match="leave the closure out"):
        adj.solve_body(flow_of(gas=adj.ARGON), adj.load_closure("tensor-air"))


def test_dense_air_solves_from_cold_and_reaches_equilibrium():
    """Its reactions are so fast that a frozen first guess, at 22,000 K, diverges."""
    stream = adj.Freestream.at_altitude(55e3, 7500)
    flow = adj.ExternalFlow(adj.Body.sphere(0.5), stream, adj.Wall(1000))
    layer = adj.solve_body(flow, NAVIER_STOKES, (10, 34)).sample(-0.008, 0)
    # Equilibrium air at 28 MJ/kg and 0.3 atm is at about 6,500 K, with no O2 left.
    assert 6000 < layer["T"] < 7200 and layer["Y_O2"] < 1e-3
    assert layer["T_vib"] == pytest.approx(layer["T"], rel=0.02)


def test_the_gas_behind_a_cold_sphere_keeps_a_positive_pressure_along_the_wall():
    """There the slip and the heat flux along the wall can drive each other without bound."""
    stream = adj.Freestream(gas=adj.AIR, speed=2100, density=5e-5, temperature=190)
    sphere = adj.Body.sphere(stream.mean_free_path / 0.3)
    last = adj.solve_body(adj.ExternalFlow(sphere, stream, adj.Wall(300))).restart.fine
    s_xx = last.state.reshape(*last.grid.shape, -1)[: last.grid.forebody_cells, 0, 4]
    assert s_xx.min() > -1


def test_in_dense_air_the_closure_heats_as_navier_stokes_does():
    stream = adj.Freestream.at_altitude(55e3, 7000)
    flow = adj.ExternalFlow(adj.Body.sphere(0.1), stream, adj.Wall(1000))
    ours, usual = (adj.solve_body(flow, each, (8, 34)) for each in (None, NAVIER_STOKES))
    assert ours.stagnation_heat_flux == pytest.approx(usual.stagnation_heat_flux, rel=0.03)
