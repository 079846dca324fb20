"""Users' tables of loads on bodies, of the fields around them, and of half a channel."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import adjshock as adj

CASES = Path(__file__).parents[1] / "cases"
R, STREAM = 0.011, adj.Freestream(10)
SPHERE = adj.ExternalFlow(adj.Body.sphere(R), STREAM, adj.Wall(750))
CYLINDER = adj.ExternalFlow(adj.Body.cylinder(R), STREAM, adj.Wall(750))
CONE = adj.ExternalFlow(adj.Body.cone(0.01, 15, 0.05), STREAM, adj.Wall(500))

X, Y, P, TAU, Q = np.loadtxt(CASES / "surfaces/good.csv", delimiter=",", skiprows=1).T
THETA = np.arctan2(Y, R - X)
SIN, COS = np.sin(THETA), np.cos(THETA)
PHI = np.linspace(0.3, 6, X.size)  # about the axis
GOOD = {"pressure": P, "shear": TAU, "heat_flux": Q}
FLANK_S = np.array([0.016, 0.025, 0.035, 0.045, 0.055])
FLANK_Q = np.array([154574, 117795, 99758.4, 89706.1, 83248.1])
FX, FY, FZ, RHO, T = np.loadtxt(CASES / "fields/sector.csv", delimiter=",", skiprows=1).T
FR = np.hypot(FY, FZ)

pytestmark = pytest.mark.filterwarnings("ignore::adjshock.AdjshockWarning")


@pytest.fixture
def table(tmp_path):
    def write(headings, *columns):
        path = tmp_path / "t.csv"
        np.savetxt(path, np.column_stack(columns), delimiter=",", header=headings, comments="")
        return path

    return write


def assert_good(surface, names):
    assert list(surface.loads) == names.split()
    assert_allclose(surface.s, R * THETA, rtol=1e-4)
    for name, values in surface.loads.items():
        assert_allclose(values, GOOD[name], rtol=2e-3)


def in_3d(radial):
    return radial * np.cos(PHI), radial * np.sin(PHI)


@pytest.mark.parametrize(
    ("name", "loads"),
    [
        *((n, "pressure shear heat_flux") for n in ("su2.csv", "force-per-area.csv", "eilmer.dat")),
        ("wallShearStress.raw", "shear"),
        ("y-plus.dat", "pressure heat_flux"),
    ],
)
def test_other_solvers(name, loads):
    nose = -R if name == "eilmer.dat" else 0
    assert_good(adj.read_surface(CASES / "surfaces" / name, SPHERE, nose=nose), loads)


@pytest.mark.parametrize("sign", [1, -1])
def test_vectors_in_3d(table, sign):
    force = sign * np.array([P * COS + TAU * SIN, *in_3d(TAU * COS - P * SIN)])
    path = table("x,y,z,fDMean:0,fDMean:1,fDMean:2", X, *in_3d(Y), *force)
    assert_good(adj.read_surface(path, SPHERE), "pressure shear")
    friction = sign * np.array([TAU * SIN, *in_3d(TAU * COS)]) / 1e3
    path = table("x,y,z,x-wall-shear,y-wall-shear,z-wall-shear", X, *in_3d(1e3 * Y), *friction)
    assert_good(adj.read_surface(path, SPHERE, units={"y": "mm", "shear": "kPa"}), "shear")


def test_vectors_on_both_halves_of_a_planar_body(table):
    side = np.resize([1, -1], X.size)
    columns = X, side * Y, PHI, TAU * SIN, side * TAU * COS
    assert_good(adj.read_surface(table("x,y,z,shx,shy", *columns), CYLINDER), "shear")
    columns = side * np.degrees(THETA), P * COS + TAU * SIN, side * (TAU * COS - P * SIN)
    path = table("theta,traction_x,traction_y", *columns)
    assert_good(adj.read_surface(path, CYLINDER), "pressure shear")
    with pytest.raises(adj.InputError, match="lacks a component"):
        adj.read_surface(table("theta,traction_x", *columns[:2]), CYLINDER)


@pytest.mark.parametrize(
    ("headings", "vectors", "loads"),
    [
        ("Wall Shear Stress[i] (Pa),Wall Shear Stress[j] (Pa)", (TAU * SIN, TAU * COS), "shear"),
        ("axial-wall-shear,radial-wall-shear", (TAU * SIN, TAU * COS), "shear"),
        ("fx,fy", (P * COS + TAU * SIN, TAU * COS - P * SIN), "pressure shear"),
        ("px,py,shx,shy", (P * COS, -P * SIN, TAU * SIN, TAU * COS), "pressure shear"),
        ("p,<p>,q,q_ave", (1.1 * P, P, 1.1 * Q, Q), "pressure heat_flux"),
        ("q/q0,q", (Q / Q[0], Q), "heat_flux"),
    ],
)
def test_more_programs_headings(table, headings, vectors, loads):
    assert_good(adj.read_surface(table(f"x,y,{headings}", X, Y, *vectors), SPHERE), loads)


@pytest.mark.parametrize("headings", ["s,Ch\nmm,-", "# s [mm],Ch\n# run 12"])
def test_lines_between_the_headings_and_the_rows(table, headings):
    path = table(headings, 1e3 * R * THETA, Q / STREAM.dynamic_pressure / STREAM.speed)
    assert_good(adj.read_surface(path, SPHERE), "heat_flux")


def test_a_component_is_never_taken_for_the_shear(table):
    path = CASES / "surfaces/eilmer.dat"
    surface = adj.read_surface(path, SPHERE, nose=-R, columns={"shear": "tau_wall.x"})
    assert_good(surface, "pressure shear heat_flux")
    assert_good(adj.read_surface(table("x,z,tau_x", X, Y, TAU * SIN), SPHERE), "shear")
    path = table("x,y,tau_x,tau_y", X, Y, TAU * SIN, TAU * COS)
    assert_good(adj.read_surface(path, SPHERE, columns={"shear": "tau_y"}), "shear")


@pytest.mark.parametrize(
    ("headings", "columns"),
    [
        ("theta,q", (90 - np.degrees(THETA), Q)),
        ("s,q", (R * THETA, np.where(THETA < 1, Q, -Q))),
        ("s,shear", (R * THETA, TAU * SIN)),
    ],
)
def test_a_load_must_vary_along_the_wall_as_the_flows_does(table, headings, columns):
    with pytest.raises(adj.InputError, match="along the wall the"):
        adj.read_surface(table(headings, *columns), SPHERE)


def test_a_coefficient_that_peaks_at_180_degrees(table):
    path = table("theta,Ch", 180 - np.degrees(THETA), Q / STREAM.dynamic_pressure / STREAM.speed)
    assert_good(adj.read_surface(path, SPHERE), "heat_flux")


@pytest.mark.parametrize("name", ["kW", "negative", "placeholder", "x-theta"])
def test_gauges_on_a_flank(name):
    surface = adj.read_surface(CASES / f"surfaces/cone-{name}.csv", CONE)
    assert surface.s.size == {"placeholder": 7, "x-theta": 8}.get(name, 5)
    assert_allclose([surface.s[-5:], surface.heat_flux[-5:]], [FLANK_S, FLANK_Q], rtol=1e-4)


@pytest.mark.parametrize("placeholder", [0, -1, -99e3, 1e4, -9999, 99999, 1e30, -1e300])
def test_placeholders_are_left_out(table, placeholder):
    path = table("s,q", np.append(FLANK_S, 0.03), np.append(FLANK_Q, placeholder))
    with pytest.warns(adj.AdjshockWarning, match="left out"):
        assert_allclose(adj.read_surface(path, CONE).heat_flux, FLANK_Q)


@pytest.mark.parametrize(
    ("headings", "columns", "message"),
    [
        ("s,q", (FLANK_S, FLANK_Q / 8.7e5), "mw/m2 or units of its peak"),
        ("s,q [W/m2]", (FLANK_S, FLANK_Q / 1e3), "should be about"),
        ("s,q", (FLANK_S, 0 * FLANK_Q), "should be about"),
        ("s,p", (FLANK_S, [150, 120, 999, 100, 95]), "is 999 Pa at s = 0.035"),
        ("theta,q", (0 * FLANK_S + 75, FLANK_Q), "all of the flank"),
        ("s,p_w/p_0", (FLANK_S, 0 * FLANK_S + 0.1), "value at the nose"),
        ("s,q/q0", (FLANK_S, FLANK_Q / 1e5), "value at the nose"),
        ("s,q/q_ref", (FLANK_S, FLANK_Q / 1e6), "divisor's value"),
        ("Ch\nX,Y", (FLANK_S[:4], FLANK_Q[:4] / 1.792e6), "may be s, x or an angle"),
    ],
)
def test_a_doubtful_flank_is_refused(table, headings, columns, message):
    with pytest.raises(adj.InputError, match=message):
        adj.read_surface(table(headings, *columns), CONE)


def test_an_angle_round_the_axis_does_not_place_the_rows(table):
    path = table("x,phi,q", X, np.resize([0, 45, 90], X.size), Q)
    assert_good(adj.read_surface(path, SPHERE), "heat_flux")


@pytest.mark.parametrize("axis", [R * THETA, X, np.degrees(THETA), THETA, 1e3 * X])
def test_a_digitisers_axis(table, axis):
    assert_good(adj.read_surface(table("q\nX,Y", axis, Q), SPHERE), "heat_flux")


def test_the_right_columns_are_chosen():
    def read(name, **options):
        return adj.read_surface(CASES / "surfaces" / name, SPHERE, **options)

    assert_allclose(read("digitised-along-s.csv").s[[0, -1]], [0.000754468, 0.0166735])
    assert read("q-and-qMean.csv").heat_flux[12] == pytest.approx(132663, abs=1)
    assert read("two-arc-lengths.csv").heat_flux[0] == 811689
    with pytest.raises(adj.InputError, match="ratio, which needs the value at the nose"):
        read("heating-ratio.dat")
    assert read("heating-ratio.dat", units={"heat_flux": "74 W/cm2"}).heat_flux[0] == 7.4e5


def test_free_molecular_loads_are_accepted(table):
    """In the hypersonic limit, a cold wall takes all the momentum and energy that reach it."""
    stream = adj.Freestream(25, pressure=1e-3)
    momentum = stream.density * stream.speed**2 * COS
    loads = momentum * COS, momentum * SIN, 0.5 * momentum * stream.speed
    flow = adj.ExternalFlow(SPHERE.body, stream, adj.Wall(300))
    surface = adj.read_surface(table("x,y,p,tau,q", X, Y, *loads), flow)
    assert_allclose([*surface.loads.values()], loads)


def test_the_heating_of_a_slow_stream_of_atoms_is_accepted(table):
    stream = adj.Freestream(3, adj.AIR, pressure=1e-3, composition={"N2": 0.5, "O": 0.5})
    flow = adj.ExternalFlow(SPHERE.body, stream, adj.Wall(300))
    atoms = stream.density * stream.speed * COS * 16 / 44
    q = atoms * 15.4e6  # the energy of formation of O, J/kg
    assert_allclose(adj.read_surface(table("x,y,q", X, Y, q), flow).heat_flux, q)


def test_fields_as_solvers_write_them():
    def read(name, flow=SPHERE):
        return adj.read_field(CASES / "fields" / name, flow)

    assert read("cone-T-over-T0.csv", CONE).T.max() == pytest.approx(8336, abs=1)
    assert_allclose(np.abs(read("sector.csv").y), FR)
    line = read("axis_T_rho.xy")
    assert (line.x[-1], line.y.any(), line.T[-1]) == (-0.0002, False, 4024.17)
    assert read("numbered-headings.data").u[0] == 3225.521
    with pytest.raises(adj.InputError, match="bulk velocity"):
        read("cone-T-with-bulk.csv", CONE)


@pytest.mark.parametrize(
    ("heading", "unit"), [("T/T0", 300), ("T/T0", 10300), ("T / T_t", 10300), ("T/Tinf", 300)]
)
def test_a_ratio_of_temperatures(table, heading, unit):
    assert_allclose(adj.read_field(table(f"x,r,{heading}", FX, FR, T / unit), SPHERE).T, T)


def test_a_velocity_in_3d_is_turned_into_the_plane(table):
    phi = np.linspace(0, 6, FX.size)
    y, z = FR * np.cos(phi), FR * np.sin(phi)
    path = table("x,y,z,U:1,U:2", FX, y, z, 2e4 * y, 2e4 * z)
    field = adj.read_field(path, SPHERE)
    assert_allclose([np.abs(field.y), field.v], [FR, 2e4 * field.y])
    with pytest.raises(adj.InputError, match="no radial velocity"):
        adj.read_field(table("x,y,z,U:1", FX, 0 * y, FR, 0 * y), SPHERE)
    assert_allclose(adj.read_field(table("x,y,z,T", FX, FR, phi, T), CYLINDER).y, FR)
    assert_allclose(adj.read_field(table("x,y,z,T", FX, 0 * FX, FR, T), CYLINDER).y, FR)


def test_the_whole_field_is_checked(table):
    line = np.loadtxt(CASES / "fields/axis_T_rho.xy").T
    with pytest.raises(adj.InputError, match="ahead of the nose"):
        adj.read_field(table("x,T", line[0], line[1] - 273.15), SPHERE)
    assert adj.read_field(table("x,y,T", FX, FR, np.append(T[:-1], -999)), SPHERE).T.min() > 0
    for headings, values in (("x,y,T", T), ("x,y,rho", RHO)):
        with pytest.raises(adj.InputError, match=r"far ahead of the shock.*--nose"):
            adj.read_field(table(headings, FX - R, FR, values), SPHERE)


@pytest.mark.parametrize(("side", "origin"), [(1, 0), (-1, 0), (-1, 0.005), (1, 0.005)])
def test_half_of_a_channel(table, side, origin):
    channel = adj.Channel(0.01, 1e-4, adj.Wall(300, -300), adj.Wall(300, 300))
    x, v, temperature = np.loadtxt(CASES / "channels/half-gap.txt").T
    profile = adj.read_channel(table("x,v,T", origin + side * x, side * v, temperature), channel)
    assert_allclose(
        [profile.x[::side], profile.v[::side]], [0.005 + side * x, side * v], atol=1e-12
    )


def test_a_channel_in_units_of_half_its_width(table):
    channel = adj.Channel(0.01, 1e-4, adj.Wall(300, -300), adj.Wall(300, 300))
    x, v, temperature = np.loadtxt(CASES / "channels/half-gap.txt").T
    path = table("y/h,u,T", x / 0.005, v, temperature)
    with pytest.raises(adj.InputError, match="half the width"):
        adj.read_channel(path, channel)
    assert_allclose(adj.read_channel(path, channel, units={"x": "0.5 width"}).x, 0.005 + x)
