"""SPARTA's inputs and dumps for bodies, without SPARTA. A benchmark runs the true round trip."""

import dataclasses
import json
import math
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import adjshock as adj

STREAM, RADIUS = adj.Freestream(5), 0.005
PEAK, ENERGY = 1.8 * STREAM.dynamic_pressure, STREAM.dynamic_pressure * STREAM.speed


def flow_over(shape="cylinder"):
    return adj.ExternalFlow(getattr(adj.Body, shape)(RADIUS), STREAM, adj.Wall(450))


def loads_at(angles):
    """Return made-up loads: Newton's pressure on the front, and a smooth shear and heating."""
    front = np.maximum(np.cos(angles), 0)
    return PEAK * front**2, 0.1 * PEAK * np.sin(angles) * front, 0.2 * ENERGY * front


def gas_at(x, y):
    layer = np.exp(-(((np.hypot(x - RADIUS, y) - RADIUS) / (0.7 * RADIUS)) ** 2))
    rho, u = STREAM.density * (1 + 3 * layer), STREAM.speed * (1 - 0.9 * layer)
    return rho, u, 100 * layer * y / RADIUS, 300 * (1 + 6 * layer)


def dump(path, item, box, columns, snapshots):
    with path.open("w") as file:
        for step, rows in enumerate(snapshots, 1):
            file.write(f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF {item}\n{len(rows)}\n")
            file.write(f"ITEM: BOX BOUNDS {box}\n0 1\n0 1\n-0.5 0.5\nITEM: {item} {columns}\n")
            np.savetxt(file, np.random.default_rng(step).permutation(rows))


def pretend_to_run(folder, factors=(1.01, 0.99) * 5):
    """Write the dumps that the input asks for. Each block's loads are scaled by its factor."""
    script = (folder / "in.sparta").read_text()
    box = re.search(r"boundary o (\w\w) p", script).expand(r"oo \1 pp")
    tag = re.search(r"fix loads_(\w+)", script)[1]
    points = np.loadtxt((folder / "body.surf").read_text().split("\n\n")[3].splitlines())[:, 1:]
    x, y = (points[1:] + points[:-1]).T / 2
    angles = np.arctan2(y, RADIUS - x)
    pressure, shear, heating = loads_at(angles)
    loads = np.c_[pressure, shear * np.sin(angles), shear * np.cos(angles), heating]
    names = " ".join(f"f_loads_{tag}[{k}]" for k in range(1, 5))
    blocks = [np.c_[points[:-1], points[1:], factor * loads] for factor in factors]
    dump(folder / "surf.dump", "SURFS", box, f"v1x v1y v2x v2y {names}", blocks)

    width = RADIUS / 20
    x, y = width * (np.mgrid[-60:40, :80].reshape(2, -1) + 0.5)
    volumes = width**2 * (2 * np.pi * y if "a" in box else 1) * (np.hypot(x - RADIUS, y) > RADIUS)
    corners = np.c_[x - width / 2, y - width / 2, x + width / 2, y + width / 2]
    columns = f"xlo ylo xhi yhi vol {names.replace('loads', 'field')}"
    dump(
        folder / "grid.dump",
        "CELLS",
        box,
        columns,
        [np.column_stack((corners, volumes, *gas_at(x, y)))],
    )


@pytest.mark.parametrize("shape", ["cylinder", "sphere"])
def test_the_input_describes_the_flow(shape, tmp_path):
    plan = adj.write_sparta(flow_over(shape), tmp_path)
    script = (tmp_path / "in.sparta").read_text()
    mass = float((tmp_path / "gas.species").read_text().split()[2])
    diameter, omega, T, _ = map(float, (tmp_path / "gas.vss").read_text().split()[1:])
    # The viscosity of variable hard spheres: Bird (1994), equation 4.62.
    momentum = math.sqrt(math.pi * mass * 1.380649e-23 * T)
    viscosity = 15 * momentum / (2 * math.pi * diameter**2 * (5 - 2 * omega) * (7 - 2 * omega))
    assert (viscosity, omega) == pytest.approx((2.295e-5, 0.72))

    def setting(name):
        return float(re.search(rf"\b{name} (\S+)", script)[1])

    given = mass * setting("nrho"), setting("vstream"), setting("diffuse")
    assert given == pytest.approx((STREAM.density, STREAM.speed, 450))
    # These keep the heating from coming out high.
    assert ("weight cell radius/only" in script) == (shape == "sphere")
    assert "nearcp yes" in script
    assert plan.particle_density * STREAM.mean_free_path**2 >= 100


@pytest.mark.parametrize("shape", ["cylinder", "sphere"])
def test_the_dumps_give_loads_drag_and_fields(shape, tmp_path):
    adj.write_sparta(flow_over(shape), tmp_path)
    pretend_to_run(tmp_path)
    surface, field = adj.read_sparta(tmp_path)
    assert surface.flow == field.flow == flow_over(shape)
    for values, exact in zip(surface.loads.values(), loads_at(surface.s / RADIUS), strict=True):
        assert values == pytest.approx(exact, abs=0.003 * exact.max())
    assert surface.errors["pressure"] == pytest.approx(0.01 / 3 * surface.pressure)
    exact = math.pi * RADIUS**2 * 1.1 / 2 if shape == "sphere" else 2 * RADIUS * (2 + 0.1) / 3
    assert surface.drag == pytest.approx(PEAK * exact, rel=1e-3)
    for values, exact in zip(field.fields.values(), gas_at(field.x, field.y), strict=True):
        assert values == pytest.approx(exact, abs=0.015 * np.ptp(exact))


def test_a_run_of_your_own_needs_its_flow(tmp_path):
    adj.write_sparta(flow_over(), tmp_path)
    pretend_to_run(tmp_path)
    expected = adj.read_sparta(tmp_path)[0].drag
    for name in ("flow.json", "grid.dump"):
        (tmp_path / name).unlink()
    surface, field = adj.read_sparta(tmp_path, flow=flow_over())
    assert (surface.drag, field) == (expected, None)
    larger = adj.ExternalFlow(adj.Body.cylinder(2 * RADIUS), STREAM, adj.Wall(450))
    faster = adj.ExternalFlow(flow_over().body, adj.Freestream(10), adj.Wall(450))
    for flow, message in [
        (None, "say which flow"),
        (flow_over("sphere"), "not of an axisymmetric run"),
        (larger, "does not follow the forebody"),
        (faster, "at the nose, where this stream gives"),
    ]:
        with pytest.raises(adj.InputError, match=message):
            adj.read_sparta(tmp_path, flow=flow)


def test_a_run_that_is_unfinished_unsettled_or_stale_is_named(tmp_path):
    adj.write_sparta(flow_over(), tmp_path)
    with pytest.raises(adj.InputError, match="has not started"):
        adj.read_sparta(tmp_path)
    pretend_to_run(tmp_path, np.ones(4))
    with pytest.raises(adj.InputError, match="4 of its 10 blocks"):
        adj.read_sparta(tmp_path)
    pretend_to_run(tmp_path, np.linspace(0.98, 1, 10))
    with pytest.warns(adj.AdjshockWarning, match="had not settled"):
        adj.read_sparta(tmp_path)
    with pytest.raises(adj.InputError, match="overwrite"):
        adj.write_sparta(flow_over(), tmp_path, seed=1)
    adj.write_sparta(flow_over(), tmp_path, seed=1, overwrite=True)
    with pytest.raises(adj.InputError, match="left from another input"):
        adj.read_sparta(tmp_path)


def test_the_stored_description_opens(tmp_path):
    sample = Path(__file__).parents[1] / "samples/sparta_v1.json"
    adj.write_sparta(flow_over(), tmp_path)
    script = tmp_path / "in.sparta"
    script.write_text(f"fix loads_{json.loads(sample.read_text())['tag']}\n{script.read_text()}")
    shutil.copy(sample, tmp_path / "flow.json")
    pretend_to_run(tmp_path)
    assert adj.read_sparta(tmp_path)[0].flow == flow_over()


@pytest.mark.parametrize(
    ("stream", "message"),
    [
        (adj.Freestream(5, dataclasses.replace(adj.AIR)), "monatomic"),
        (adj.Freestream(5, pressure=1e5), "thinner gas"),
    ],
)
def test_flows_beyond_sparta_are_refused(stream, message, tmp_path):
    with pytest.raises(adj.InputError, match=message):
        adj.write_sparta(adj.ExternalFlow(flow_over().body, stream, adj.Wall(300)), tmp_path)
    assert not any(tmp_path.iterdir())


def test_hard_spheres_need_no_power_of_zero(tmp_path):
    stream = adj.Freestream(5, dataclasses.replace(adj.ARGON, viscosity_exponent=0.5))
    adj.write_sparta(adj.ExternalFlow(flow_over().body, stream, adj.Wall(450)), tmp_path)
    powers = re.findall(r"\^([\d.]+)", (tmp_path / "in.sparta").read_text().partition("seed")[2])
    assert powers
    assert all(map(float, powers))


def test_a_written_run_needs_only_its_description_and_its_dumps(tmp_path):
    adj.write_sparta(flow_over(), tmp_path)
    pretend_to_run(tmp_path)
    expected = adj.read_sparta(tmp_path)[0].heat_flux
    (tmp_path / "in.sparta").unlink()
    assert np.array_equal(adj.read_sparta(tmp_path)[0].heat_flux, expected)
