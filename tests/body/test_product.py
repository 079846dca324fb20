"""Flows over bodies as users meet them: files, their own tables, the commands and the figures."""

import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

import adjshock as adj
from adjshock.body.nodes import Nodes
from adjshock.body.surface import TOTALS
from adjshock.cli.objective import _weights
from adjshock.cli.parser import parse
from adjshock.cli.targets.gather import read_targets
from adjshock.io.body_checks import check_field
from adjshock.io.stored.bundled import BODIES, DATA
from adjshock.plots import plot_body
from adjshock.plots.bodies import draw_field_fit, draw_surface_fit
from adjshock.support.team import Team

SAMPLES = Path(__file__).parents[1] / "samples"
READERS = {"surface": adj.read_surface, "field": adj.read_field, "body": adj.read_body}

# SPARTA's files, read without adjshock.
CASE, R = "cylinder_M10_Kn0.05", 0.01098069
(S, X, Y, P, TAU, Q, P_ERROR, *_), (FX, FY, RHO, U, V, T) = (
    np.loadtxt(DATA / f"bodies/{CASE}_{kind}.csv", delimiter=",", skiprows=3).T
    for kind in ("surface", "field")
)
FLOW = adj.ExternalFlow(adj.Body.cylinder(R), adj.Freestream(10), adj.Wall(750))
DYNAMIC, SPEED = 0.5 * 5 / 3 * 6.667 * 100, 10 * np.sqrt(5 / 3 * 208.12 * 300)
CP, CF, CH = (P - 6.667) / DYNAMIC, TAU / DYNAMIC, Q / (DYNAMIC * SPEED)
DEGREES = np.degrees(S / R)


def table(path, headings, *columns):
    rows = np.column_stack(columns)
    np.savetxt(path, rows, delimiter=",", header=headings, comments="", encoding="utf-8")
    return path


def both(upper, lower):
    return np.append(lower[::-1], upper)


def assert_loads(surface):
    actual = [surface.s, surface.pressure, surface.shear, surface.heat_flux]
    np.testing.assert_allclose(actual, [S, P, TAU, Q], rtol=1e-4)


def contents(result):
    if isinstance(result, adj.BodyResult):
        arrays = [*result.nodes[1:], *result.fields.values()]
        loads = (
            {k: f"{v:.12g}" for k, v in result.totals.items()},
            result.method,
            result.uncertainty,
        )
        return contents(result.surface), [each.tolist() for each in arrays], loads
    plain = vars(result) | {"errors": {k: [*v] for k, v in vars(result).get("errors", {}).items()}}
    return {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in plain.items()}


def sample(kind, version):
    """Return what samples/{kind}_v{version} holds."""
    stream = adj.Freestream(4, adj.NEON, 3, 200)
    body = adj.Body.cone(0.01, 20, 0.03) if version == 1 else adj.Body.capsule(0.01, 20, 0.02, 2e-3)
    flow = adj.ExternalFlow(body, stream, adj.Wall(400, 0, 0.8))
    values, about = np.array([1 / 3, 0.5, 0.7, 0.9]), {"label": "a, b", "settings": {"seed": 1}}
    if kind == "field":
        return adj.FlowField(flow, -values, *(k * values for k in range(1, 6)), **about)
    loads = 3 * values, -values, 7 * values
    errors = {"shear": values / 9} if kind == "surface" else {}
    surface = adj.Surface(flow, values / 50, *loads, drag=1 / 7, errors=errors, **about)
    if kind == "surface":
        return surface
    distances = np.outer(values, [0, 0.01, 0.02, 0.04])
    fields = {name: distances + k for k, name in enumerate(("rho", "u", "v", "T"), 1)}
    nodes = Nodes(flow.body, values / 50, values, distances)
    if version == 1:  # it stores only the drag, and the other loads follow from its surface
        q = surface.heat_flux
        heat_rate = np.trapezoid(2 * np.pi * surface.y * q, surface.s)
        totals = dict(zip(TOTALS, (1 / 7, q[0], q[-1], heat_rate), strict=True))
        return adj.BodyResult(surface, nodes, fields, totals=totals)
    totals = dict(zip(TOTALS, (1 / 7, 2 / 7, 3 / 7, 4 / 7), strict=True))
    bars = dict(zip(TOTALS, (0.01, 0.02, 0.0, None), strict=True))
    return adj.BodyResult(surface, nodes, fields, totals=totals, method="mine", uncertainty=bars)


@pytest.fixture(scope="module")
def result():
    return adj.solve_body(FLOW, adj.load_closure("navier-stokes"), (6, 16))


@pytest.mark.parametrize("suffix", ["csv", "npz"])
@pytest.mark.parametrize("kind", READERS)
@pytest.mark.parametrize("version", [1, 2])
def test_stored_files(kind, version, suffix, tmp_path):
    stored, path = SAMPLES / f"{kind}_v{version}.{suffix}", tmp_path / f"new.{suffix}"
    sample(kind, version).save(path)
    for each in (stored, path):
        assert contents(READERS[kind](each)) == contents(sample(kind, version))
    for other in (adj.read_profile, *(READERS[k] for k in READERS if k != kind)):
        with pytest.raises(adj.InputError, match=f"read it with read_{kind}"):
            other(stored)
    path.write_bytes(stored.read_bytes()[:-9])
    with pytest.raises(adj.InputError, match="damaged"):
        READERS[kind](path)


@pytest.mark.parametrize("suffix", ["csv", "npz"])
def test_a_solution_and_a_drag_on_an_outline_come_back(result, suffix, tmp_path):
    flow = adj.ExternalFlow(adj.Body([0, *X], [0, *Y], True), FLOW.freestream, FLOW.wall)
    for kind, saved in {"body": result, "surface": adj.Surface(flow, drag=0.3)}.items():
        saved.save(path := tmp_path / f"{kind}.{suffix}")
        assert contents(READERS[kind](path)) == contents(saved)
    with pytest.raises(adj.InputError, match="its own flow"):
        adj.read_surface(path, FLOW)


def test_a_result_with_sorted_rows_is_refused(tmp_path):
    lines = (SAMPLES / "body_v1.csv").read_text().splitlines()
    (tmp_path / "r.csv").write_text("\n".join(lines[:2] + lines[6:10] + lines[2:6] + lines[10:]))
    with pytest.raises(adj.InputError, match="out of order"):
        adj.read_body(tmp_path / "r.csv")


def test_the_bundled_flows():
    surface, field = adj.argon_body(CASE)
    assert (surface.flow, field.flow, surface.drag) == (FLOW, FLOW, 17.94822)
    np.testing.assert_array_equal([surface.s, *surface.loads.values()], [S, P, TAU, Q])
    np.testing.assert_array_equal(surface.errors["pressure"], P_ERROR)
    np.testing.assert_array_equal(
        [field.x, field.y, *field.fields.values()], [FX, FY, RHO, U, V, T]
    )
    for name in BODIES:  # none draws a warning
        adj.read_surface(DATA / f"bodies/{name}_surface.csv")
        flow = adj.read_field(DATA / f"bodies/{name}_field.csv").flow
        assert name.endswith(f"_M{flow.freestream.mach:g}_Kn{flow.knudsen:.3g}")
    with pytest.raises(adj.InputError, match="read_surface or read_field"):
        adj.read_profile(DATA / f"bodies/{CASE}_field.csv", adj.Shock(10))


@pytest.mark.parametrize(
    ("headings", "columns", "options"),
    [
        ("s [mm],p [kPa],tau_w,q (W/cm^2)", (S * 1e3, P / 1e3, TAU, Q / 1e4), {}),
        ("theta,Cp,Cf,Ch", (DEGREES, CP, CF, CH), {}),
        (
            "\N{GREEK SMALL LETTER THETA} [\N{DEGREE SIGN}],C_p [-],C_f,C_H",
            (DEGREES, CP, CF, CH),
            {},
        ),
        ("angle_rad,p/p_inf,Cf,Ch", (S / R, P / 6.667, CF, CH), {}),
        ("s/R,Cp,pressure,shear,heat flux", (S / R, 0 * P, P, TAU, Q), {}),
        ("x/D,y/D,p,tau,q", (X / R / 2, Y / R / 2, P, TAU, Q), {}),
        ("x,p,tau,q", (X, P, TAU, Q), {}),
        ("x,y,p,tau,q", (X - R, Y, P, TAU, -Q), {"nose": -R, "units": {"heat_flux": "-1 W/m2"}}),
        ("", (DEGREES, CP, TAU, CH), {"columns": ["angle", "Cp", "shear", "Ch"]}),
        # Both halves, with a shear that points away from the nose or runs round the body.
        ("x,y,p,tau,q", map(both, (X, Y, P * 1.01, TAU, Q), (X, -Y, P * 0.99, TAU, Q)), {}),
        ("s,p,tau,q", map(both, (S, P, TAU, Q), (2 * np.pi * R - S, P, -TAU, Q)), {}),
        ("phi,p,tau,q", map(both, (DEGREES, P, TAU, Q), (360 - DEGREES, P, -TAU, Q)), {}),
    ],
)
def test_tables_of_loads(headings, columns, options, tmp_path):
    assert_loads(adj.read_surface(table(tmp_path / "t.csv", headings, *columns), FLOW, **options))


def test_points_on_a_cone(tmp_path):
    cone = adj.ExternalFlow(adj.Body.cone(0.01, 30, 0.1), FLOW.freestream, FLOW.wall)
    flank = np.array([0.001, 0.04, 0.09])
    x, y = 0.005 + flank * np.sqrt(0.75), 0.01 * np.sqrt(0.75) + flank / 2
    surface = adj.read_surface(table(tmp_path / "t.csv", "x,r,Cp", x, y, [0.5] * 3), cone)
    np.testing.assert_allclose(surface.s, 0.01 * np.pi / 3 + flank, rtol=1e-9)
    with pytest.raises(adj.InputError, match="turns only by 60 degrees"):
        adj.read_surface(table(tmp_path / "t.csv", "angle,Cp", DEGREES, CP), cone)


@pytest.mark.parametrize(
    ("headings", "columns", "message"),
    [
        ("theta,p,tau,q", (180 - DEGREES, P, TAU, Q), "taken to be the nose"),
        ("s,p,tau,q", (S, P, TAU, -Q), "heat_flux has the opposite sign"),
        ("s,p,tau,q", (S, P, -TAU, Q), "shear has the opposite sign"),
        ("s,p,tau,q", (S, P, TAU, Q / 1e3), "read in kw/m2"),
        ("s,x,y,p,tau,q", (S - S[0], X, Y, P, TAU, Q), "s is not the distance"),
        ("s,p,tau,q", map(both, (S, P, TAU, 1.3 * Q), (-S, P, TAU, 0.7 * Q)), "differ widely"),
        ("s,p,tau,q", map(np.append, (S, P, TAU, Q), (0, np.nan, 0, 1)), "empty cell"),
    ],
)
def test_repairs_are_announced(headings, columns, message, tmp_path):
    with pytest.warns(adj.AdjshockWarning, match=message):
        assert_loads(adj.read_surface(table(tmp_path / "t.csv", headings, *columns), FLOW))


def test_doubts_are_announced(tmp_path):
    with pytest.warns(adj.AdjshockWarning, match="may be heat_flux"):
        adj.read_surface(table(tmp_path / "t.csv", "s,p,St", S, P, CH), FLOW)
    with pytest.warns(adj.AdjshockWarning, match="times the expected"):
        adj.read_surface(table(tmp_path / "t.csv", "s,p", S, 0.64 * P), FLOW)  # Mach 8's


@pytest.mark.parametrize(
    ("kind", "headings", "columns", "message"),
    [
        ("surface", "s,p", (S * 1e3, P), "off the body"),
        ("surface", "s [mm],q", (S, Q), "all points lie within"),
        ("surface", "x,y,p", (X - R, Y, P), "off the wall"),
        ("surface", "x,p", (X - R, P), "--nose"),
        ("surface", "theta,p", (S / R, P), "may be radians"),
        ("surface", "s,p", (np.pi * R - S, P), "count positions from the nose"),
        ("surface", "s,p", (S, CP), "pressure reaches 1.8.*kpa or .*coefficients"),
        ("surface", "s,Cp", (S, P), "pressure reaches"),
        ("surface", "s,q", (S, Q / 1e4), "heat_flux reaches.*w/cm2 or btu"),
        ("surface", "s,Cf", (S, TAU), "shear reaches"),
        ("surface", "s,Cp", (S, -CP), "wrong sign"),
        ("surface", "s,T", (S, P), "any of pressure, shear and heat_flux"),
        ("surface", "i,p", (S, P), "s or x or angle"),
        ("field", "x,y,u", (FX - R, FY, U), "gas at rest"),
        ("field", "x,y,T", (FX + R, FY, T), "inside the body"),
        ("field", "x,y,T", (FX * 1e3, FY * 1e3, T), "far from the body"),
        ("field", "x,y,rho", (FX, FY, RHO * 1e3), "largest rho"),
        ("field", "x,y,u", (FX, FY, U / SPEED), "largest u"),
        ("field", "x,y,T", (FX, FY, T / 300), "largest T"),
        ("field", "x,y,v", (FX, FY, -V), "towards the axis"),
        ("field", "x,T", (FX, T), "to be y"),
    ],
)
def test_mistakes_are_refused(kind, headings, columns, message, tmp_path):
    with pytest.raises(adj.InputError, match=message):
        READERS[kind](table(tmp_path / "t.csv", headings, *columns), FLOW)


def test_a_table_needs_its_flow_but_not_the_checks(tmp_path):
    path = table(tmp_path / "t.csv", "s,q", S, -Q)
    with pytest.raises(adj.InputError, match="which flow"):
        adj.read_surface(path)
    np.testing.assert_allclose(adj.read_surface(path, FLOW, check=False).heat_flux, -Q)
    with pytest.raises(adj.InputError, match="drag coefficient"):
        adj.read_surface(table(path, "s,q", S, Q), FLOW, drag=17948)


def test_a_table_of_fields(tmp_path):
    columns = (FX - R) * 1e3, FY / R, RHO * 208.12 / 1.380649e-23, U / SPEED, V, RHO * 208.12 * T
    headings = "Points:0 [mm],y/R,nrho,u/u_inf,Velocity:1,p"
    path = table(tmp_path / "t.csv", headings, *(np.append(each, 0) for each in columns))
    with pytest.warns(adj.AdjshockWarning, match="1 row.* no density"):
        field = adj.read_field(path, FLOW, nose=-R)
    actual = [field.x, field.y, *field.fields.values()]
    np.testing.assert_allclose(actual, [FX, FY, RHO, U, V, T], rtol=1e-9)


def read_vtk(path):
    """Return the dimensions, and the arrays by name, as VTK's file formats define them."""
    if path.suffix == ".vts":
        root = ElementTree.parse(path).getroot()
        extent = root.find("StructuredGrid/Piece").get("Extent").split()
        return [int(n) + 1 for n in extent[1::2]], {
            a.get("Name"): np.array(a.text.split(), float).reshape(
                -1, int(a.get("NumberOfComponents"))
            )
            for a in root.iter("DataArray")
        }
    words = iter(path.read_text().split("DATASET STRUCTURED_GRID\nDIMENSIONS")[1].split())

    def take(count):
        return [next(words) for _ in range(count)]

    dimensions = [*map(int, take(3))]
    count = np.prod(dimensions)
    assert take(3) == ["POINTS", str(count), "double"]
    arrays = {"points": np.array(take(3 * count), float).reshape(-1, 3)}
    assert take(3) == ["POINT_DATA", str(count), "FIELD"]
    for _ in range(int(take(2)[1])):
        name, width, length, _ = take(4)
        arrays[name] = np.array(take(int(width) * int(length)), float).reshape(count, -1)
    assert not [*words]
    return dimensions, arrays


@pytest.mark.parametrize("suffix", ["vtk", "vts"])
def test_vtk(result, suffix, tmp_path):
    adj.write_vtk(result, path := tmp_path / f"flow.{suffix}")
    dimensions, arrays = read_vtk(path)
    assert dimensions == [16, 14, 1]
    x, y, _ = arrays["points"].T
    np.testing.assert_allclose(np.hypot(x - R, y)[::16], R)  # the first index runs fastest
    np.testing.assert_array_equal(y.reshape(14, 16), -y.reshape(14, 16)[::-1])
    inner = np.arange(x.size) % 16 < 15  # on the outer boundary, a sample may be the free stream
    inner[:16] = inner[-16:] = False  # the lines at the ends are not the grid's own
    for name, values in result.sample(x[inner], y[inner]).items():
        np.testing.assert_allclose(arrays[name][inner, 0], values, atol=1e-6 * values.max())
    np.testing.assert_array_equal(arrays["velocity"], np.c_[arrays["u"], arrays["v"], 0 * x])
    with pytest.raises(adj.InputError, match="already exists"):
        adj.write_vtk(result.surface, path)
    adj.write_vtk(adj.argon_body(CASE)[0], path, overwrite=True)
    dimensions, arrays = read_vtk(path)
    assert dimensions == [15, 1, 1]
    np.testing.assert_allclose(np.c_[arrays["points"][:, :2], arrays["Ch"]], np.c_[X, Y, CH], 1e-4)


def test_figures(result):
    surface, field = targets = adj.argon_body(CASE)
    axes = Figure().subplots(2, 3)
    plot_body(result, targets=targets, axes=axes)
    np.testing.assert_allclose(axes[1, 2].lines[1].get_xydata(), np.c_[S * 1e3, Q / 1e3])
    np.testing.assert_allclose(axes[0, 2].collections[-1].get_array(), T)
    assert axes[0, 0].collections[0].get_clim()[1] == pytest.approx(10, rel=0.02)

    rows = Figure().subplots(4, 5)
    draw_surface_fit(rows[0], surface, None, result, "mm")
    excess = np.interp(S, result.surface.s, result.surface.heat_flux) - Q
    np.testing.assert_allclose(rows[0, 3].lines[-1].get_ydata(), 100 * excess / Q.max())
    draw_field_fit(rows[1], field, None, result, "m")
    np.testing.assert_allclose(rows[1, 3].lines[1].get_data(), [T, result.sample(FX, FY)["T"]])
    np.testing.assert_allclose(rows[1, 4].lines[1].get_xdata(), np.hypot(FX - R, FY) - R, 1e-5)
    draw_surface_fit(rows[2], adj.Surface(FLOW, drag=18), result, result, "mm")
    draw_field_fit(rows[3], field.replace(u=None), result, None, "mfp")
    assert [each.axison for each in rows[3]] == [True, False, True, True, False]


def test_targets_on_the_command_line(result, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result.save("result.npz")
    Path("flow.json").write_text(json.dumps(FLOW.description))
    table("wall.csv", "x,y,T,Cp,Cf,Ch", X, Y, 0 * X + 750, CP, CF, CH)
    table("gas.csv", "x,y,p,T", FX, FY, RHO * 208.12 * T, T)
    line = f"calibrate wall.csv gas.csv result.npz {SAMPLES / 'field_v1.csv'} --body flow.json "
    line += "--bodies sphere_M10_Kn0.05 --validate-bodies all --body-cells 6,16 --weights 1,2,3,4,5"
    arguments = parse(line.split())[1]
    wall, gas, solved, stored, *bundled = targets = read_targets(arguments, Team())
    assert_loads(wall)
    np.testing.assert_allclose(gas.rho, RHO)
    assert (solved.drag, stored.flow) == (result.drag, sample("field", 1).flow)
    assert [type(each) for each in bundled] == [adj.Surface, adj.FlowField]
    assert (_weights(arguments, 6), arguments.body_cells) == ([1, 2, 3, 4, 5, 5], (6, 16))
    assert len(read_targets(arguments, Team(), targets)) == 12


def test_columns_and_a_run_of_sparta_on_the_command_line(tmp_path, monkeypatch, capsys):
    def read(line):
        return read_targets(parse(["calibrate", *line.split()])[1], Team())[0]

    monkeypatch.chdir(tmp_path)
    adj.write_sparta(FLOW, "run")
    table("wall.csv", "a,b", S, Q)
    surface = read("wall.csv --body run/flow.json --columns s=1,heat_flux=2 --pressure 3")
    assert (surface.flow, surface.heat_flux) == (FLOW, pytest.approx(Q))
    assert "do not apply to wall.csv" in capsys.readouterr().err
    with pytest.raises(adj.InputError, match="read_sparta"):
        read("run")
    Path("drag.json").write_text(json.dumps(FLOW.description | {"drag": 17}))
    with pytest.raises(adj.InputError, match="has a drag"):
        read("wall.csv --body drag.json --columns s=1,heat_flux=2")


@pytest.mark.parametrize(("unit", "pascals"), [("", 1e3), (" [Pa]", 1), (" [mbar]", 100)])
def test_an_error_has_its_own_unit_or_else_that_of_its_load(unit, pascals, tmp_path):
    headings = f"s,pressure [kPa],pressure_error{unit}"
    path = table(tmp_path / "wall.csv", headings, S, P / 1e3, P_ERROR / pascals)
    assert adj.read_surface(path, FLOW).errors["pressure"] == pytest.approx(P_ERROR)
    stated = adj.read_surface(path, FLOW, units={"pressure_error": "Pa"})
    assert stated.errors["pressure"] == pytest.approx(P_ERROR / pascals)


def test_another_gas_or_length_is_another_flow():
    stream = FLOW.freestream
    neon = adj.Freestream(None, adj.NEON, speed=stream.speed, density=stream.density)
    for other in ((adj.Body.wedge(R, 0, 20 * R), stream), (FLOW.body, neon)):
        surfaces = [
            adj.Surface(f, S[:9], P[:9]) for f in (FLOW, adj.ExternalFlow(*other, FLOW.wall))
        ]
        with pytest.raises(adj.InputError, match="different flows"):
            adj.profile_error(*surfaces)


def test_the_checks_accept_the_fields_of_a_real_gas():
    flow = adj.ExternalFlow(FLOW.body, adj.Freestream(10, adj.AIR), FLOW.wall)
    fields = {"T": [300, 4000], "T_rot": [300, 3000], "Y_O": [0, 0.01]}
    assert check_field(adj.FlowField(flow, [-0.02, -0.002], [0, 0], **fields)) == []
