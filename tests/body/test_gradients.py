"""The loads' derivatives by the shape, the stream and the wall, and starting from a result."""

import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import adjshock as adj
from adjshock.body import march
from adjshock.body.bridge import anchor_of, thinness
from adjshock.body.grid import make_grid
from adjshock.body.layout import scaled_layout
from adjshock.body.models import body_model
from adjshock.body.solution import BodySolution
from adjshock.body.system import BodySystem
from adjshock.body.thin import thin_result
from adjshock.catalogue import best_name, shipped

pytestmark = pytest.mark.filterwarnings("ignore::adjshock.AdjshockWarning")

FEW = (10, 18)
TURNS = np.linspace(0, 1.9, 14)
ELLIPSE = 0.03 * (1 - np.cos(TURNS)), 0.02 * np.sin(TURNS)
CAPSULE = adj.Body.capsule(0.012, 55, 0.02, 0.005)
CONE = adj.Body.cone(0.01, 20, 0.03)
OUTLINE = adj.Body(*ELLIPSE, axisymmetric=True)
ARGON = adj.Freestream(8)
AIR = adj.Freestream(
    gas=adj.AIR, speed=6000, density=3e-5, temperature=200, composition={"N2": 8, "O2": 1, "O": 1}
)
WALL = adj.Wall(750, accommodation=0.9, catalysis=0.5)
OF_STREAM = ("speed", "density", "temperature")
OF_WALL = ("wall_temperature", "accommodation", "catalysis")


def flow_over(body, stream=ARGON, thin=None):
    flow = adj.ExternalFlow(body, stream, WALL)
    return (
        changed(flow, {"density": (thinness(flow) / thin - 1) * stream.density}) if thin else flow
    )


def variables(flow):
    shape = {k: v for k, v in flow.body.description.items() if k not in ("shape", "axisymmetric")}
    stream = {name: getattr(flow.freestream, name) for name in OF_STREAM}
    return shape | stream | {k: getattr(flow.wall, k.removeprefix("wall_")) for k in OF_WALL}


def changed(flow, steps):
    values = {name: np.add(value, steps.get(name, 0)) for name, value in variables(flow).items()}
    stream = {name: values.pop(name) for name in OF_STREAM}
    wall = {name.removeprefix("wall_"): values.pop(name) for name in OF_WALL}
    return adj.ExternalFlow(
        adj.Body.from_description(flow.body.description | values),
        adj.Freestream(gas=flow.gas, composition=flow.freestream.composition, **stream),
        adj.Wall(**wall),
    )


def loads(result):
    return np.array([*result.totals.values()])


def on_the_layout_of(result, flow):
    """Solve a flow to round-off, on a result's cells and layout."""
    if result.method == "free-molecular":
        return adj.solve_body(flow)
    _, old, _, state, _ = result.anchor.restart.fine
    cells, solved = (old.forebody_cells, old.shape[1]), anchor_of(flow)
    grid = make_grid(flow.body, scaled_layout(old, flow.body), cells, old.shape[0])
    model = body_model(shipped(best_name(flow.gas)), solved)
    system = BodySystem(solved, grid, model.unknowns)
    root = march.march(system, model, state, march.NEWTON, 1e-9, slack=1e-4)
    found = BodySolution(system, model, root).result({})
    return thin_result(flow, found) if result.method == "transitional" else found


def assert_slopes(result, direction, solve, step, rel, floor):
    """Compare the loads' logarithmic derivatives along a direction with central differences."""
    ahead, behind = (
        loads(solve(changed(result.flow, {k: sign * step * v for k, v in direction.items()})))
        for sign in (1, -1)
    )
    slopes = [
        sum(np.sum(gradient[name] * size) for name, size in direction.items())
        for gradient in result.gradients.values()
    ]
    expected = (ahead - behind) / (2 * step) / loads(result)
    assert slopes / loads(result) == pytest.approx(expected, rel=rel, abs=floor), [*direction]


def assert_exact(result, direction, step=1e-5):
    assert_slopes(result, direction, lambda flow: on_the_layout_of(result, flow), step, 1e-5, 1e-5)


@pytest.mark.parametrize(
    "flow",
    [
        flow_over(CAPSULE),
        flow_over(adj.Body.wedge(0.01, 20, 0.03)),
        flow_over(CONE, thin=0.28),
        flow_over(CAPSULE, thin=2),
        flow_over(adj.Body.sphere(0.01), thin=150),
        flow_over(CAPSULE, AIR, thin=1000),
    ],
    ids=lambda flow: flow.summary,
)
def test_each_derivative_matches_differences_on_the_same_layout(flow):
    result = adj.solve_body(flow, cells=FEW, gradients=True)
    for name, size in variables(flow).items():
        assert_exact(result, {name: size})
    assert all(each.keys() == variables(flow).keys() for each in result.gradients.values())


@pytest.mark.parametrize("thin", [0.06, 1])
def test_so_do_those_in_reacting_air(thin):
    flow = flow_over(adj.Body.sphere(0.02), AIR, thin)
    result = adj.solve_body(flow, cells=(8, 20), gradients=True)
    for name, size in variables(flow).items():
        assert_exact(result, {name: size})


@pytest.mark.parametrize(
    ("axisymmetric", "thin"), [(True, None), (False, None), (True, 1), (True, 1000)]
)
def test_so_do_those_by_the_points_of_an_outline(axisymmetric, thin):
    result = adj.solve_body(
        flow_over(adj.Body(*ELLIPSE, axisymmetric), thin=thin), cells=FEW, gradients=True
    )
    x, y = ELLIPSE
    assert_exact(result, {"x": x})
    assert_exact(result, {"y": y})
    for point in 0, 1, 6, 11, 13:
        only = 0.002 * (np.arange(x.size) == point)
        assert_exact(result, {"x": only, "y": -0.5 * only}, step=1e-6)


@pytest.mark.parametrize("body", [adj.Body.sphere(0.02), CAPSULE], ids=repr)
def test_points_on_circles_and_straight_flanks_add_up_to_a_smooth_change(body):
    x, y, _ = body.outline(np.linspace(0, 0.8 * body.arc_length, 40))
    result = adj.solve_body(flow_over(adj.Body(x, y, axisymmetric=True)), gradients=True)
    for direction in {"x": x}, {"y": y}, {"x": y**2 / 0.04}:
        assert_slopes(result, direction, partial(adj.solve_body, start=result), 0.01, 0, 0.02)


def test_an_outline_may_be_given_whole_and_anywhere():
    x, y = ELLIPSE
    x, y = np.append(x[:0:-1], x) + 0.1, np.append(-y[:0:-1], y)
    result = adj.solve_body(flow_over(adj.Body(x, y, True)), cells=FEW, gradients=True)
    assert_exact(result, {"x": x, "y": -y})


@pytest.mark.parametrize("body", [CAPSULE, CONE], ids=repr)
def test_the_derivatives_match_differences_of_whole_default_solves(body):
    result = adj.solve_body(flow_over(body), gradients=True)
    for name in "nose_radius", "half_angle", "speed":
        assert_slopes(result, {name: variables(result.flow)[name]}, adj.solve_body, 0.05, 0, 0.02)


@pytest.mark.parametrize("length", [0.0296, 0.012])
def test_the_heating_of_a_flat_face_does_not_depend_on_the_length_behind_it(length):
    body = adj.Body([0, 0, length], [0, 0.02, 0.02], axisymmetric=True)
    flow = adj.ExternalFlow(body, adj.Freestream(7, pressure=5), adj.Wall(450))
    result = adj.solve_body(flow, gradients=True)
    for load in "stagnation_heat_flux", "peak_heat_flux":
        assert abs(result.gradients[load]["x"][2]) * length < 0.01 * result.totals[load]


def test_a_peak_on_a_shoulder_has_the_value_and_the_slopes_that_fine_cells_give():
    stream = adj.Freestream(speed=2500, density=2e-4, temperature=250)
    flow = adj.ExternalFlow(adj.Body.capsule(0.2, 80, 0.05, 0.003), stream, adj.Wall(400))
    found, fine = (adj.solve_body(flow, cells=cells, gradients=True) for cells in (None, (110, 60)))
    assert found.peak_heat_flux == pytest.approx(fine.peak_heat_flux, rel=0.01)
    for name in "radius", "shoulder_radius":
        slopes = [each.gradients["peak_heat_flux"][name] for each in (found, fine)]
        assert np.ptp(slopes) * variables(flow)[name] < 0.02 * fine.peak_heat_flux


@pytest.mark.parametrize("value", [0.0, 1.0])
def test_a_variable_at_the_end_of_its_range_has_its_one_sided_derivative(value):
    flow = replace(flow_over(CAPSULE, AIR, 1000), wall=adj.Wall(750, 0, value, value))
    result = adj.solve_body(flow, gradients=True)
    for name in "accommodation", "catalysis":  # these loads are linear in each
        other = adj.solve_body(changed(flow, {name: 1 - 2 * value}))
        slope = (other.heat_rate - result.heat_rate) / (1 - 2 * value)
        assert result.gradients["heat_rate"][name] == pytest.approx(slope, rel=1e-5)


def test_a_file_keeps_the_gradients(tmp_path):
    result = adj.solve_body(flow_over(OUTLINE, thin=1000), gradients=True)
    result.save(tmp_path / "result.npz")
    np.testing.assert_equal(adj.read_body(tmp_path / "result.npz").gradients, result.gradients)
    assert adj.solve_body(result.flow).gradients is None


@pytest.fixture(scope="module")
def earlier():
    return adj.solve_body(flow_over(CAPSULE), gradients=True)


def test_a_small_change_keeps_the_cells_and_takes_a_third_of_the_work(earlier, monkeypatch):
    work, linearise = [], BodySystem.linearise

    def counted(self, model, state, *more, **options):
        work[-1] += state.size
        return linearise(self, model, state, *more, **options)

    monkeypatch.setattr(BodySystem, "linearise", counted)
    flow, results = changed(earlier.flow, {"half_angle": 0.5, "speed": 20}), []
    for start in None, earlier:
        work.append(0)
        results.append(adj.solve_body(flow, start=start))
    assert results[1].settings["cells"] == earlier.settings["cells"]
    assert results[1].totals == pytest.approx(results[0].totals, rel=0.005)
    assert work[1] < work[0] / 3


@pytest.mark.parametrize("step", [1e-2, 1e-5])
def test_the_loads_vary_smoothly_from_a_start(earlier, step):
    solve = partial(adj.solve_body, start=earlier)
    assert_slopes(earlier, {"half_angle": 55}, solve, step, 0.01, 0.003)


@pytest.mark.parametrize(
    "flow",
    [
        flow_over(CAPSULE, adj.Freestream(10, pressure=9)),
        flow_over(adj.Body.capsule(0.012, 55, 0.02, 0.002)),
        flow_over(adj.Body.cylinder(0.01)),
        flow_over(CONE, adj.Freestream(5, adj.HELIUM, 20)),
    ],
    ids=lambda flow: flow.summary,
)
def test_a_distant_start_does_not_change_the_answer(earlier, flow):
    warm, cold = adj.solve_body(flow, start=earlier), adj.solve_body(flow)
    assert warm.totals == pytest.approx(cold.totals, rel=0.005)
    assert warm.uncertainty == pytest.approx(cold.uncertainty, rel=0.2)


def test_a_start_gives_neither_its_closure_nor_its_cells(earlier):
    other = adj.load_closure("navier-stokes")
    warm = adj.solve_body(earlier.flow, other, FEW, start=earlier)
    assert (warm.method, warm.settings["cells"]) == ("navier-stokes", list(FEW))
    assert warm.totals == pytest.approx(adj.solve_body(earlier.flow, other, FEW).totals, rel=0.01)


def test_a_start_must_be_a_result():
    with pytest.raises(adj.InputError, match="start"):
        adj.solve_body(flow_over(CONE), start=flow_over(CONE))


def test_a_specular_wall_has_the_slope_of_a_nearly_specular_one_and_no_warning():
    flow = adj.ExternalFlow(adj.Body.sphere(0.0055), adj.Freestream(10), adj.Wall(750, 0, 0))
    slope = adj.solve_body(flow, gradients=True).gradients["peak_heat_flux"]["accommodation"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", adj.AdjshockWarning)
        nearly = adj.solve_body(changed(flow, {"accommodation": 0.001}))
    assert slope == pytest.approx(nearly.peak_heat_flux / 0.001, rel=0.02)


DENSE = [
    adj.ExternalFlow(adj.Body.cylinder(0.5), adj.Freestream(25), adj.Wall(4000)),
    adj.ExternalFlow(
        adj.Body.sphere(0.15), adj.Freestream.at_altitude(72e3, 6500), adj.Wall(800, 0, 0.7, 0.01)
    ),
]


@pytest.mark.parametrize("flow", DENSE, ids=lambda flow: flow.summary)
def test_in_dense_gas_the_iterated_adjoints_give_what_exact_ones_do(flow, monkeypatch):
    iterated = adj.solve_body(flow, cells=(10, 36), gradients=True)
    monkeypatch.setattr("adjshock.body.solution.solve_in_turn", lambda *_: None)
    exact = adj.solve_body(flow, cells=(10, 36), gradients=True)
    assert iterated.uncertainty == pytest.approx(exact.uncertainty, rel=0.1)
    for load, total in exact.totals.items():
        for name, size in variables(flow).items():
            found, expected = (
                each.gradients[load][name] * size / total for each in (iterated, exact)
            )
            assert found == pytest.approx(expected, abs=1e-5), (load, name)
