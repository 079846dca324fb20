"""SPARTA's inputs and dumps in nitrogen and air, without SPARTA."""

import math
import re

import numpy as np
import pytest

import adjshock as adj
from adjshock.io.sparta_gas import gas_fields
from adjshock.io.sparta_input import wall_points
from adjshock.io.sparta_script import dumps_in
from tests.io.test_sparta_bodies import dump

ELEMENTS = {"N2": (2, 0), "O2": (0, 2), "NO": (1, 1), "N": (1, 0), "O": (0, 1)}
FORMATION = {"N2": 0, "O2": 0, "NO": 0.92, "N": 4.87, "O": 2.56}  # eV
STREAM = adj.Freestream(gas=adj.AIR, speed=7500, density=5e-5, temperature=190)


def flow_over(body, stream=STREAM, **wall):
    return adj.ExternalFlow(body, stream, adj.Wall(1000, **wall))


def test_the_reactions_keep_the_elements_and_the_energy(tmp_path):
    adj.write_sparta(flow_over(adj.Body.sphere(0.01), catalysis=0.4), tmp_path)
    entries = (tmp_path / "gas.tce").read_text().split("\n\n")
    assert len(entries) == 19
    for entry in entries:
        sides = [side.split(" + ") for side in entry.splitlines()[0].split(" --> ")]
        before, after = (sum(np.r_[ELEMENTS[k], FORMATION[k]] for k in side) for side in sides)
        released = float(entry.split()[-1]) / 1.602e-19
        if {*sides[0], *sides[1]} == {"NO", "O", "O2", "N"} and len(sides[1]) == 2:
            released -= math.copysign(0.28, released)  # Bird's barrier exceeds this exchange's heat
        assert before - after == pytest.approx([0, 0, released], abs=0.02)
    on_wall = [each.split() for each in (tmp_path / "wall.reactions").read_text().split("\n\n")]
    assert [each[2] for each in on_wall] == ["N2", "NULL", "O2", "NULL"]
    for atom, *_, chance, energy in on_wall:
        given = float(chance), float(energy) / 1.602e-19
        assert given == pytest.approx((0.2, FORMATION[atom]), rel=0.002)


def test_a_stream_with_traces_keeps_its_density(tmp_path):
    gas, moles = adj.AIR.with_molecules("bird", reactions=False), {"N2": 3, "O": 6, "He": 1}
    stream = adj.Freestream(gas=gas, speed=7500, density=1e-9, composition=moles)
    adj.write_sparta(flow_over(adj.Body.sphere(1), stream, catalysis=0), tmp_path)
    script = (tmp_path / "in.sparta").read_text()
    assert "mixture stream N2 frac 0.3\nmixture stream O temp" in script
    assert "react" not in script
    number = float(re.search(r"nrho (\S+)", script)[1])
    assert number * (0.3 * 28 + 0.7 * 16) * 1.6605e-27 / 1e-9 == pytest.approx(1, rel=1e-3)
    assert "N2 4.07e-10 0.74 273.15 1.6 18.1 91.5" in (tmp_path / "gas.vss").read_text()


def test_the_heating_is_all_the_energy_into_the_wall(tmp_path):
    body = adj.Body.cone(0.004, 30, 0.02)
    adj.write_sparta(flow_over(body), tmp_path)
    tag = re.search(r"fix loads_(\w+)", (tmp_path / "in.sparta").read_text())[1]
    points = wall_points(body)
    s = np.cumsum(lengths := np.hypot(*np.diff(points, axis=0).T)) - lengths / 2
    shape = np.where(s < body.arc_length, 1 - 0.5 * (s / body.arc_length) ** 2, 0.1)
    loads = np.outer(shape, [1.8 * STREAM.dynamic_pressure, 0, 0, 6e5, 1e5, 1e5, 2e5])
    names = " ".join(f"f_loads_{tag}[{k}]" for k in range(1, 8))
    blocks = [np.c_[points[:-1], points[1:], factor * loads] for factor in (1.003, 0.997) * 5]
    dump(tmp_path / "surf.dump", "SURFS", "oo ao pp", f"v1x v1y v2x v2y {names}", blocks)
    (tmp_path / "flow.json").unlink()
    surface = adj.read_sparta(tmp_path, flow=flow_over(body))[0]
    found, fine = surface.settings, np.linspace(0, body.arc_length, 2000)
    heating = 1e6 * (1 - 0.5 * (fine / body.arc_length) ** 2)
    rate = np.trapezoid(2 * math.pi * body.outline(fine)[1] * heating, fine)
    assert surface.heat_flux_chem == pytest.approx(0.2 * surface.heat_flux)
    assert found["stagnation_heat_flux"] == pytest.approx(1e6, rel=1e-5)
    assert found["heat_rate"] == pytest.approx(rate, rel=1e-3)
    assert found["whole_heat_rate"] == pytest.approx(rate + 1e5 * body.frontal_area, rel=1e-3)
    assert found["heat_rate_error"] == pytest.approx(1e-3 * found["heat_rate"])
    assert surface.s[-1] > 0.9 * body.arc_length


def test_a_script_tells_the_species_of_each_column():
    script = (
        "species air.species O N2 vibfile air.vib\nmixture air N2 O group SELF\n"
        "compute a grid all air nrho\ncompute b grid all all evib\n"
        "compute c surf all all ke echem erot\ndump d grid all 1 out c_a[*] c_b[*] c_c[*]"
    )
    keywords = [quantity.keyword for _, quantity in next(dumps_in(script))[1]]
    assert keywords[:4] == ["nrho:N2", "nrho:O", "evib", "ke"]
    assert not {"echem", "erot"} & set(keywords)
    values = np.array([1e20, 3e20, 1e-20]).reshape(3, 1, 1)
    fields = gas_fields(STREAM, dict(zip(keywords[:3], values, strict=True)), [])
    rho = (28 + 3 * 16) * 1e20 * 1.6605e-27
    found = [fields[name].item() for name in ("rho", "Y_O", "Y_NO", "e_vib")]
    assert found == pytest.approx([rho, 48 / 76, 0, 4 / rho], rel=1e-3)


def test_a_capsule_has_its_shoulder_resolved_and_its_shock_in_the_box(tmp_path):
    body = adj.Body.capsule(0.01, 80, 0.05, 0.0005)
    plan = adj.write_sparta(flow_over(body, adj.Freestream(3, pressure=2)), tmp_path, noise=0.1)
    directions = np.arctan2(*np.diff(wall_points(body), axis=0).T)
    assert np.abs(np.diff(directions)).max() < math.radians(3)
    assert plan.box[0] < -0.7 * 0.05  # a flat face's shock stands about this far ahead


@pytest.mark.parametrize("knudsen", [1, 30])
def test_thin_air_needs_no_warning_and_few_cells(knudsen, tmp_path):
    radius = STREAM.mean_free_path / (2 * knudsen)
    plan = adj.write_sparta(flow_over(adj.Body.sphere(radius)), tmp_path)
    assert plan.box[0] < -4 * radius
    assert math.prod(plan.cells) < 3000


def test_in_thin_gas_one_cell_may_hold_the_whole_wall(tmp_path):
    """SPARTA stops if a cell meets more lines than it was told to allow, by default 100."""
    stream = adj.Freestream(gas=adj.AIR, speed=3500, density=5e-5)
    flow = adj.ExternalFlow(adj.Body.capsule(1.4e-4, 62, 2.8e-4, 2e-5), stream, adj.Wall(500))
    adj.write_sparta(flow, tmp_path)
    lines = int((tmp_path / "body.surf").read_text().split(" lines")[0].split()[-1])
    allowed = int((tmp_path / "in.sparta").read_text().split("surfmax")[1].split()[0])
    assert allowed >= lines > 100
