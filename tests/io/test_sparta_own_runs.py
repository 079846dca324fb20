"""Runs of SPARTA that users set up themselves: other columns, averages and files."""

from pathlib import Path

import numpy as np
import pytest

import adjshock as adj

from .test_sparta_bodies import RADIUS, flow_over, gas_at, loads_at

FLOW, BLOCKS = flow_over("sphere"), 10
EDGES = np.linspace(0, np.pi, 121)
POINTS = RADIUS * np.c_[1 - np.cos(EDGES), np.sin(EDGES)]
ANGLES = 0.5 * (EDGES[1:] + EDGES[:-1])
NOISE = 1 + 0.02 * np.random.default_rng(1).normal(size=(BLOCKS, 3, ANGLES.size))
USUAL = "press shx shy ke"


def blocks(keywords):
    """Return what SPARTA's compute surf gives, indexed [block, element, keyword]."""
    p, shear, q = (NOISE * loads_at(ANGLES)).swapaxes(0, 1)
    sin, cos = np.sin(ANGLES), np.cos(ANGLES)
    area = np.pi * (POINTS[1:, 1] + POINTS[:-1, 1]) * np.hypot(*np.diff(POINTS, axis=0).T)
    values = {"press": p, "px": p * cos, "py": -p * sin, "shx": shear * sin, "shy": shear * cos}
    values |= {f"f{k}": (values[f"p{k}"] + values[f"sh{k}"]) * area for k in "xy"}
    values |= {"ke": q, "etot": q, "erot": 0 * q, "n": 50 + 0 * q, "nflux_incident": 1e20 * p}
    return np.stack([values[name] for name in keywords.split()], axis=-1)


def snapshot(step, values, rows=slice(None)):
    table = np.c_[POINTS[:-1], POINTS[1:], values][rows]
    headings = " ".join(f"f_w[{k + 1}]" for k in range(values.shape[1]))
    return (
        f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF SURFS\n{len(table)}\n"
        "ITEM: BOX BOUNDS oo ao pp\n0 1\n0 1\n-0.5 0.5\n"
        f"ITEM: SURFS v1x v1y v2x v2y {headings}\n"
    ) + "".join(" ".join(f"{value:.9g}" for value in row) + "\n" for row in table)


def script(keywords=USUAL, average="", before="", between=""):
    return (
        f"{before}\ncompute s surf all all {keywords}  # the loads\n"
        f"fix w ave/surf all 1 100 &\n  100 c_s[*] {average}\n{between}\n"
        "dump d surf all 100 tmp.wall v1x v1y v2x v2y f_w[*]\nrun 1000\n"
    )


def write_run(folder, text, values, first=100, name="in.sphere"):
    if text:
        (folder / name).write_text(text)
    snapshots = (snapshot(first + 100 * k, each) for k, each in enumerate(values))
    (folder / "tmp.wall").write_text("".join(snapshots))


def read(folder, **options):
    return adj.read_sparta(folder, flow=FLOW, **options)[0]


def running(values):
    return values.cumsum(axis=0) / np.arange(1, len(values) + 1)[:, None, None]


def assert_same(surface, expected):
    for name, values in expected.loads.items():
        assert surface.loads[name] == pytest.approx(values, abs=1e-6 * values.max())
        assert surface.errors[name] == pytest.approx(expected.errors[name], abs=1e-6 * values.max())
    assert surface.drag == pytest.approx(expected.drag)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    write_run(folder := tmp_path_factory.mktemp("plain"), script(), blocks(USUAL))
    surface = read(folder)
    for values, exact in zip(surface.loads.values(), loads_at(surface.s / RADIUS), strict=True):
        assert values == pytest.approx(exact, abs=0.015 * exact.max())
    return surface


@pytest.mark.parametrize(
    "keywords", ["etot shy n shx press", "n fx fy ke erot", "px py shx shy ke nflux_incident"]
)
def test_the_input_or_the_user_names_the_columns(keywords, plain, tmp_path):
    write_run(tmp_path, "", blocks(keywords))
    with pytest.raises(adj.InputError, match=r"script=.*surf_columns="):
        read(tmp_path)
    assert_same(read(tmp_path, surf_columns=keywords), plain)
    (tmp_path / "job.txt").write_text(script(keywords))
    assert_same(read(tmp_path, script="job.txt"), plain)


def test_a_fix_may_choose_from_several_computes(plain, tmp_path):
    text = (
        "compute a surf all all n etot\ncompute b surf/kk all all nflux shx shy press norm flux\n"
        "fix w ave/surf all 1 100 100 c_a[2] c_b[2*]\n"
        "dump d surf all 100 tmp.wall v1x v1y v2x v2y f_w[1*2] f_w[3] f_w[4]\n"
    )
    write_run(tmp_path, text, blocks("etot shx shy press"))
    assert_same(read(tmp_path), plain)


def test_the_geometry_may_change_before_the_sampling(plain, tmp_path):
    write_run(tmp_path, script(), blocks(USUAL))
    dump = tmp_path / "tmp.wall"
    dump.write_text(snapshot(0, 0 * blocks(USUAL)[0], slice(60)) + dump.read_text())
    assert_same(read(tmp_path), plain)


def test_only_an_energy_flux_is_the_heating(plain, tmp_path):
    write_run(tmp_path, script("press shx shy n"), blocks("press shx shy n"))
    surface = read(tmp_path)
    assert (surface.heat_flux, surface.drag) == (None, pytest.approx(plain.drag))
    write_run(tmp_path, script("etot"), blocks("etot"))
    assert (list(read(tmp_path).loads), read(tmp_path).drag) == (["heat_flux"], None)
    write_run(tmp_path, script("etot norm flow"), blocks("etot"))
    with pytest.raises(adj.InputError, match="etot with norm flow"):
        read(tmp_path)


def test_inputs_that_disagree_are_named(tmp_path):
    write_run(tmp_path, script(), blocks(USUAL))
    (tmp_path / "in.other").write_text(script("press shx shy n"))
    with pytest.raises(adj.InputError, match=r"in\.other and in\.sphere differ"):
        read(tmp_path)
    assert read(tmp_path, script="in.other").heat_flux is None


def test_eight_columns_without_an_input():
    flow = adj.ExternalFlow(adj.Body.sphere(0.011), adj.Freestream(10), adj.Wall(750))
    folder = Path(__file__).parents[1] / "cases/sparta-more-columns"
    surface, _ = adj.read_sparta(folder, flow=flow, surf_columns="n fx fy px py shx shy press")
    assert (surface.pressure[0], surface.heat_flux) == (pytest.approx(993.5, rel=0.003), None)


@pytest.mark.parametrize(
    ("before", "first", "name"),
    [
        ("run 500\nreset_timestep 0", 100, "in.sphere"),
        ("run 200\nrun 500 upto", 600, "sphere.in"),
        ("SPARTA (24 Sep 2025)\nrun ${n}\nrun 500", 600, "log.sparta"),
    ],
)
def test_a_running_average_gives_the_noise_of_its_periods(before, first, name, plain, tmp_path):
    text = script(average="ave running", before=before)
    write_run(tmp_path, text, running(blocks(USUAL)), first, name)
    assert_same(read(tmp_path), plain)


def test_a_running_average_that_began_before_its_dump(plain, tmp_path):
    transient = 0.8 * blocks(USUAL)[:3]
    values = running(np.concatenate((transient, blocks(USUAL))))[2:]
    write_run(tmp_path, script(average="ave running", between="run 300"), values, 300)
    assert_same(read(tmp_path), plain)


def test_a_running_average_whose_start_only_the_dump_shows(plain, tmp_path):
    values = np.concatenate((0 * blocks(USUAL)[:1], running(blocks(USUAL))))
    write_run(tmp_path, script(average="ave running", before="read_restart old"), values, 700)
    assert_same(read(tmp_path), plain)


@pytest.mark.parametrize("text", ["", script(average="ave running", before="run $n")])
def test_a_running_average_of_unknown_start_has_no_standard_errors(text, plain, tmp_path):
    write_run(tmp_path, text, running(blocks(USUAL)))
    with pytest.warns(adj.AdjshockWarning, match="ave running|too few"):
        surface = read(tmp_path, surf_columns=USUAL)
    assert surface.heat_flux == pytest.approx(plain.heat_flux)
    assert not surface.errors


@pytest.mark.parametrize("parts", [1, 3])
def test_a_file_for_each_snapshot_and_processor(parts, plain, tmp_path):
    (tmp_path / "in.sphere").write_text(script(average="ave running"))
    for k, values in enumerate([0 * blocks(USUAL)[0], *running(blocks(USUAL))]):
        for part in range(parts):
            text = snapshot(100 * k, values, slice(part, None, parts))
            (tmp_path / f"wall.{part}.{100 * k}").write_text(text)
    for names in (None, "wall.%.*", [path.name for path in tmp_path.glob("wall.*")]):
        assert_same(read(tmp_path, surface=names), plain)
    write_run(tmp_path, "", blocks(USUAL))
    with pytest.raises(adj.InputError, match="choose one with surface="):
        read(tmp_path)


@pytest.mark.parametrize("is_thermal", [True, False])
def test_the_field_needs_the_thermal_temperature(is_thermal, tmp_path):
    width = RADIUS / 20
    x, y = width * (np.mgrid[-60:40, :80].reshape(2, -1) + 0.5)
    volumes = 2 * np.pi * y * width**2 * (np.hypot(x - RADIUS, y) > RADIUS)
    rho, u, v, T = gas_at(x, y)
    corners = np.c_[x - width / 2, y - width / 2, x + width / 2, y + width / 2]
    heading = (
        f"ITEM: TIMESTEP\n1000\nITEM: NUMBER OF CELLS\n{x.size}\nITEM: BOX BOUNDS oo ao pp\n"
        "0 1\n0 1\n0 1\nITEM: CELLS xlo ylo xhi yhi vol f_g[1] f_g[2] f_g[3] f_g[4]"
    )
    table = np.c_[corners, volumes, T, u, v, rho / 6.634e-26]
    np.savetxt(tmp_path / "tmp.gas", table, header=heading, comments="")
    gas = (
        f"compute t {'thermal/grid' if is_thermal else 'grid'} all all temp\n"
        "compute m grid all all u v nrho\nfix g ave/grid all 10 100 1000 c_t[*] c_m[*]\n"
        "dump e grid all 1000 tmp.gas xlo ylo xhi yhi vol f_g[*]"
    )
    write_run(tmp_path, script(between=gas), blocks(USUAL))
    if is_thermal:
        field = adj.read_sparta(tmp_path, flow=FLOW)[1]
        for values, exact in zip(field.fields.values(), gas_at(field.x, field.y), strict=True):
            assert values == pytest.approx(exact, abs=0.015 * np.ptp(exact))
    else:
        with pytest.warns(adj.AdjshockWarning, match="temp with the bulk velocity"):
            assert adj.read_sparta(tmp_path, flow=FLOW)[1] is None


def test_overlapping_windows_give_no_standard_errors(tmp_path):
    values = blocks(USUAL)
    windows = np.array([values[max(k - 3, 0) : k + 1].mean(axis=0) for k in range(BLOCKS)])
    write_run(tmp_path, script(average="ave window 4"), windows)
    with pytest.warns(adj.AdjshockWarning) as caught:
        assert not read(tmp_path).errors
    assert "depend on each other" in str(caught[0].message)
