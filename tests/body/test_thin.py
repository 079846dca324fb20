"""Bodies in thin gas: the free-molecular loads, and the bridge to them from a closure."""

import math
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import erf, ive

import adjshock as adj
from adjshock.air import species
from adjshock.body import solve
from adjshock.body.bridge import FADING, FREE, HOLDS, LAST_ANCHOR, thinness
from adjshock.body.free_molecular import free_molecular_loads

pytestmark = pytest.mark.filterwarnings("ignore::adjshock.AdjshockWarning")

FEW = (10, 18)
SPHERE, CYLINDER = adj.Body.sphere(0.01), adj.Body.cylinder(0.01)
CAPSULE, CONE = adj.Body.capsule(0.012, 65, 0.02, 0.004), adj.Body.cone(0.01, 12, 0.04)
STREAM, WALL = adj.Freestream(8), adj.Wall(750)
DIATOMIC = replace(adj.ARGON, gamma=1.4)
BOLTZMANN, DALTON = 1.380649e-23, 1.66053907e-27


def at(thin, body=SPHERE, stream=STREAM, wall=WALL):
    """Return the flow whose density gives it this thinness."""
    pressure = stream.pressure * thinness(adj.ExternalFlow(body, stream, wall)) / thin
    return adj.ExternalFlow(body, replace(stream, pressure=pressure), wall)


def per_density(result):
    return np.array([*result.totals.values()]) / result.flow.freestream.density


def crossing(mass, T, towards=0.0, along=0.0):
    """Return a Maxwellian's fluxes through a plane by quadrature, for one particle in a volume.

    They are those of particles, of normal and tangential momentum, and of kinetic energy.
    """
    spread = math.sqrt(BOLTZMANN * T / mass)
    nodes, weights = np.polynomial.legendre.leggauss(200)
    fastest = max(towards, 0) + 10 * spread
    u = fastest * (nodes + 1) / 2
    bell = np.exp(-0.5 * ((u - towards) / spread) ** 2) / (spread * math.sqrt(2 * math.pi))
    carried = 1, mass * u, mass * along, mass * (0.5 * (u**2 + along**2) + spread**2)
    return np.array([np.sum(weights * fastest / 2 * bell * u * each) for each in carried])


def internal(name, T):
    """Return a particle's energy of rotation and vibration."""
    theta = {"N2": 3371, "O2": 2256}.get(name)
    return BOLTZMANN * (T + theta / math.expm1(theta / T)) if theta else 0.0


@pytest.mark.parametrize(("accommodation", "catalysis"), [(1, 0), (1, 1), (1, 0.3), (0.4, 0)])
@pytest.mark.parametrize("speed", [1500, 7500])
def test_free_molecular_loads_are_moments_of_each_species_maxwellian(
    speed, accommodation, catalysis
):
    moles = {"N2": 0.4, "O2": 0.1, "O": 0.3, "N": 0.1, "He": 0.1}
    daltons = {"N2": 28.014, "O2": 31.998, "O": 15.999, "N": 14.007, "He": 4.0026}
    T, T_wall, angles = 900.0, 1400.0, np.radians([0, 40, 85, 100])
    stream = adj.Freestream(
        gas=adj.AIR, speed=speed, pressure=1e-5, temperature=T, composition=moles
    )
    flow = adj.ExternalFlow(SPHERE, stream, adj.Wall(T_wall, 0, accommodation, catalysis))
    formation = dict(zip(species.SPECIES, species.of_species("formation"), strict=True))

    def emitted(name):
        """Return the normal momentum and the energy that the wall gives one particle."""
        count, momentum, _, energy = crossing(daltons[name] * DALTON, T_wall)
        return np.array([momentum / count, energy / count + internal(name, T_wall)])

    expected = np.zeros((angles.size, 4))
    for row, angle in zip(expected, angles, strict=True):
        for name, fraction in moles.items():
            velocity = speed * math.cos(angle), speed * math.sin(angle)
            fluxes = crossing(daltons[name] * DALTON, T, *velocity)
            count, normal, along, energy = fraction * stream.pressure / (BOLTZMANN * T) * fluxes
            leaving, chemical = count * emitted(name), 0.0
            if name in ("N", "O"):
                leaving += catalysis * (count / 2 * emitted(name + "2") - leaving)
                chemical = catalysis * count * formation[name]
            heating = energy + count * internal(name, T) - leaving[1]
            diffuse = normal + leaving[0], along, heating + chemical, chemical
            row += accommodation * np.array(diffuse)
            row[0] += (1 - accommodation) * 2 * normal
    for found, wanted in zip(free_molecular_loads(flow, angles).values(), expected.T, strict=True):
        assert found == pytest.approx(wanted, abs=1e-3 * abs(wanted).max())


@pytest.mark.parametrize("mach", [1.1, 3, 30, 44])
@pytest.mark.parametrize("chi", [1, 0.6])
@pytest.mark.parametrize("gas", [adj.ARGON, DIATOMIC], ids=["argon", "diatomic"])
def test_a_sphere_and_a_cylinder_have_schaaf_and_chambres_loads(mach, chi, gas):
    stream, wall = adj.Freestream(mach, gas), adj.Wall(750, accommodation=chi)
    sphere, cylinder = (adj.solve_body(at(1e4, body, stream, wall)) for body in (SPHERE, CYLINDER))
    S, gamma, root = mach * math.sqrt(gas.gamma / 2), gas.gamma, math.sqrt(math.pi)
    bell, hot, I0, I1 = math.exp(-S * S), math.sqrt(750 / 300), *ive([0, 1], S * S / 2)

    incident = (2 * S * S + 1) * bell / (root * S**3) + (2 + 2 / S**2 - 0.5 / S**4) * erf(S)
    assert sphere.drag_coefficient == pytest.approx(incident + chi * 2 * root * hot / (3 * S), 1e-3)
    incident = root / S * ((S * S + 1.5) * I0 + (S * S + 0.5) * I1)
    assert cylinder.drag_coefficient == pytest.approx(
        (4 - chi) / 3 * incident + chi * root**3 * hot / (4 * S), 1e-3
    )

    stream = sphere.flow.freestream
    striking = (bell / root + (S + 0.5 / S) * erf(S)) / S  # over rho u A
    energy = S * S + gamma / (gamma - 1) - (gamma + 1) / (2 * (gamma - 1)) * hot**2
    heat_rate = chi * (energy * striking - erf(S) / (2 * S * S)) * stream.pressure * stream.speed
    assert sphere.heat_rate == pytest.approx(heat_rate * SPHERE.frontal_area, 1e-3)
    assert (sphere.method, sphere.peak_heat_flux != 0) == ("free-molecular", True)


@pytest.mark.parametrize("body", [CAPSULE, CONE, adj.Body.wedge(0.01, 30, 0.03)], ids=repr)
def test_a_cold_wall_in_a_fast_stream_stops_all_that_its_front_meets(body):
    result = adj.solve_body(at(1e4, body, adj.Freestream(50), adj.Wall(1)))
    stream = result.flow.freestream
    assert result.drag_coefficient == pytest.approx(2, 0.005)
    power = stream.dynamic_pressure * stream.speed * body.frontal_area
    assert result.heat_rate == pytest.approx(power, 0.005)


@pytest.mark.parametrize("body", [SPHERE, CONE], ids=repr)
def test_no_load_has_a_jump_or_a_kink_where_the_method_changes(body):
    start, step = adj.solve_body(at(HOLDS, body), cells=FEW), 1e-4
    s = start.surface.s[::7]

    def loads(thin):
        result = adj.solve_body(at(thin, body), cells=FEW, gradients=True, start=start)
        along = [np.interp(s, result.surface.s, each) for each in result.surface.loads.values()]
        return per_density(result), *np.divide(along, result.flow.freestream.density)

    for edge in HOLDS, HOLDS * (LAST_ANCHOR / HOLDS) ** 1.5, FADING, FREE:
        around = [loads(edge * math.exp(k * step)) for k in (-1.5, -0.5, 0.5, 1.5)]
        for k, values in enumerate(zip(*around, strict=True)):
            if k and edge == FREE:  # beyond it, the surface has other points
                assert values[2] == pytest.approx(values[1], abs=0.005 * values[1].max())
                continue
            slopes = np.diff(values, axis=0) / step / (np.abs(values).max() if k else values[0])
            assert np.ptp(slopes, axis=0).max() < 0.01, (edge, k)


@pytest.mark.parametrize(
    ("body", "stream", "wall"),
    [
        (SPHERE, adj.Freestream(20), adj.Wall(300, accommodation=0.3)),
        (CAPSULE, STREAM, WALL),
        (CONE, adj.Freestream(12, adj.HELIUM), WALL),
        (CYLINDER, adj.Freestream(3), adj.Wall(3000)),
        (SPHERE, adj.Freestream(25, DIATOMIC), WALL),
        (CONE, adj.Freestream(40, replace(DIATOMIC, viscosity_exponent=1)), WALL),
        (SPHERE, adj.Freestream.at_altitude(110e3, 7500), adj.Wall(1000)),
    ],
)
def test_no_load_exceeds_its_free_molecular_value(body, stream, wall):
    free, result = adj.solve_body(at(1e4, body, stream, wall)), None
    for thin in 200, 30, 3, 0.5, 0.28, 0.2:
        result = adj.solve_body(at(thin, body, stream, wall), cells=FEW, start=result)
        fractions = per_density(result) / per_density(free)
        assert fractions.min() > 0
        assert fractions.max() <= 1


def test_a_small_sphere_and_a_capsule_high_up_have_loads_that_air_can_give():
    stream = adj.Freestream(gas=adj.AIR, speed=7500, density=4.7886e-5, temperature=190)
    ball = adj.solve_body(adj.ExternalFlow(adj.Body.sphere(0.00252), stream, adj.Wall(1500)))
    # These two are SPARTA's.
    assert ball.stagnation_heat_flux == pytest.approx(7.4e6, rel=0.1)
    assert ball.drag_coefficient == pytest.approx(1.76, rel=0.1)
    capsule = adj.Body.capsule(0.22, 60, 0.4, 0.02)
    flow = adj.ExternalFlow(capsule, adj.Freestream.at_altitude(130e3, 7500), adj.Wall(1000))
    assert 1.8 < adj.solve_body(flow, cells=(14, 20)).drag_coefficient < 2.25


@pytest.fixture(scope="module")
def bridged():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return adj.solve_body(at(1), cells=FEW)


def test_the_method_says_where_the_loads_came_from(bridged):
    methods = {
        0.2: "tensor-argon",
        0.27: "transitional",
        299: "transitional",
        301: "free-molecular",
    }
    for thin, method in methods.items():
        result = adj.solve_body(at(thin), cells=FEW, start=bridged)
        assert (result.method, bool(result.fields)) == (method, thin == 0.2)
        assert all(0 < bar < 0.2 for bar in result.uncertainty.values())


def test_a_named_closure_is_solved_as_asked():
    with pytest.warns(adj.AdjshockWarning, match="no closure holds"):
        result = adj.solve_body(at(0.5), adj.load_closure("navier-stokes"), FEW)
    assert (result.method, result.covers(-0.001, 0).item()) == ("navier-stokes", True)


def test_thin_flows_share_one_solve_and_its_warnings(monkeypatch):
    monkeypatch.setattr(solve, "uncertainty_warning", lambda deviations: "a doubt")
    with pytest.warns(adj.AdjshockWarning, match="bridged from .* Kn 0.3.*a doubt"):
        first = adj.solve_body(at(1), cells=FEW)
    cold = adj.solve_body(at(0.5), cells=FEW)
    monkeypatch.delattr(solve, "_closure_result")
    with pytest.warns(adj.AdjshockWarning, match="a doubt"):
        assert adj.solve_body(at(0.5), cells=FEW, start=first).totals == pytest.approx(cold.totals)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        adj.solve_body(at(290), cells=FEW, start=first)


@pytest.mark.parametrize("thin", [1, 1000])
def test_a_result_without_a_field_says_so_or_does_without(bridged, thin, tmp_path):
    result = adj.solve_body(at(thin), cells=FEW, start=bridged)
    with pytest.raises(adj.InputError, match=f"{result.method} result has loads, but no field"):
        result.sample(-0.001, 0)
    with pytest.raises(adj.InputError, match="no flow field"):
        adj.write_vtk(result, tmp_path / "field.vtk")
    adj.write_vtk(result.surface, tmp_path / "surface.vtk")
    for name in "result.npz", "result.csv":
        result.save(tmp_path / name)
        read = adj.read_body(tmp_path / name)
        for member in "totals", "method", "uncertainty", "flow":
            assert getattr(read, member) == getattr(result, member)
        np.testing.assert_equal(read.surface.fields, result.surface.fields)
    assert adj.solve_body(at(1000), start=read).drag > 0


def test_the_figure_of_such_a_result_has_only_its_loads(bridged):
    pytest.importorskip("matplotlib")
    from adjshock.plots import plot_body

    assert [bool(axes.lines) for axes in plot_body(bridged).axes] == [True] * 3


@pytest.mark.parametrize("thin", [1, 1000])
def test_an_outline_that_shades_itself_is_refused_by_name(thin):
    x, y, _ = CONE.outline(np.linspace(0, CONE.arc_length, 40))
    flared = adj.Body(x, y + 20 * np.maximum(x - 0.025, 0) ** 2, axisymmetric=True)
    with pytest.raises(adj.InputError, match=r"concave near \(0.02.*shades"):
        adj.solve_body(at(thin, flared))


def test_a_capsule_given_as_points_has_the_capsules_loads():
    points = CAPSULE.outline(np.linspace(0, CAPSULE.arc_length, 80))[:2]
    flow = at(0.6, CAPSULE)
    traced = adj.solve_body(replace(flow, body=adj.Body(*points, axisymmetric=True)))
    assert traced.totals == pytest.approx(adj.solve_body(flow).totals, rel=0.01)
