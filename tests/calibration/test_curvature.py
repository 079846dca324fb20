"""The curvature that a trained closure keeps, and the fine-tuning that it holds."""

import base64
import json
from pathlib import Path

import numpy as np
import pytest

import adjshock as adj
from adjshock.closures.curvature import NOISE, Curvature

SAMPLES = Path(__file__).parents[1] / "samples"


def test_a_deviation_is_the_scatter_of_linear_least_squares():
    random = np.random.default_rng(0)
    design, gradient = NOISE * random.normal(size=(6, 4)), random.normal(size=4)
    curvature = Curvature.of(np.eye(4) + design.T @ design / NOISE**2)
    # Draw true weights with a spread of 1, and fit their noisy data with a pull towards 0.
    truths = random.normal(size=(4, 20_000))
    data = design @ truths + NOISE * random.normal(size=(6, 20_000))
    rows, sides = np.vstack((design / NOISE, np.eye(4))), np.vstack((data / NOISE, 0 * truths))
    errors = gradient @ (np.linalg.lstsq(rows, sides)[0] - truths)
    assert curvature.deviation(gradient) == pytest.approx(errors.std(), rel=0.02)


@pytest.fixture(scope="module")
def trained():
    objective = adj.Objective([adj.argon_dsmc(m) for m in (5, 8)], adj.MomentClosure(width=2))
    return adj.calibrate(objective, iterations=15).closure


def test_the_curvature_comes_back_from_a_file_but_is_not_kept_for_other_weights(trained, tmp_path):
    trained.save(tmp_path / "c.json")
    loaded = adj.load_closure(tmp_path / "c.json")
    assert np.array_equal(loaded.curvature.precision, trained.curvature.precision)
    assert loaded.with_theta(1.01 * loaded.theta).curvature is None


def test_the_stored_closure_of_version_3_opens_whole():
    path = SAMPLES / "closure_moment_v3.json"
    closure, stored = adj.load_closure(path), json.loads(path.read_text())
    assert (stored["version"], stored["parameters"]) == (3, dict(closure.parameters))
    assert (closure.settings, closure.structure) == (stored["settings"], stored["structure"])
    factor = np.zeros((closure.theta.size,) * 2)
    factor[np.triu_indices_from(factor)] = np.frombuffer(
        base64.b64decode(stored["curvature"]), "<f4"
    )
    assert closure.curvature.precision == pytest.approx(factor.T @ factor)


def with_first_entry(text, value):
    return base64.b64encode(np.float32(value).tobytes() + base64.b64decode(text)[4:]).decode()


DAMAGE = {
    "cut short": lambda text: text[:-16],
    "cut within a number": lambda text: text[:-5],
    "not Base64": lambda text: f"!{text[1:]}",
    "not finite": lambda text: with_first_entry(text, np.nan),
    "not positive": lambda text: with_first_entry(text, 0),
    "a list": lambda _: [1.0],
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_curvature_is_refused(damage, tmp_path):
    stored = json.loads((SAMPLES / "closure_moment_v3.json").read_text())
    stored["curvature"] = DAMAGE[damage](stored["curvature"])
    (tmp_path / "c.json").write_text(json.dumps(stored))
    with pytest.raises(adj.InputError, match="damaged"):
        adj.load_closure(tmp_path / "c.json")


def error(closure, target):
    return adj.profile_error(adj.solve(target.shock, closure), target)


@pytest.mark.filterwarnings("ignore:.*training range")
def test_a_held_fit_adds_to_the_training_and_a_free_one_replaces_it(trained):
    old, new = adj.argon_dsmc(8), adj.argon_dsmc(2)
    held, free = (
        adj.calibrate(adj.Objective(new, trained), iterations=5, **options)
        for options in ({}, {"hold": False})
    )
    assert error(held.closure, new) < error(trained, new)
    # The curvature takes an old target to have this noise, and must keep it within that.
    assert error(held.closure, old) < NOISE < error(free.closure, old)
    for fit, mach, is_held in ((held, 8, True), (free, 2, False)):
        largest = fit.closure.structure["training_range"]["largest"]
        gain = np.linalg.eigvalsh(fit.closure.curvature.precision - trained.curvature.precision)
        assert (largest["Mach number"], gain.min() > -0.1) == (mach, is_held)
        assert ("was held" in fit.report()) == is_held


def test_a_held_fit_extends_the_training_range(trained):
    fit = adj.calibrate(adj.Objective(adj.argon_dsmc(10), trained), iterations=1)
    assert fit.closure.structure["training_range"]["largest"]["Mach number"] == 10


def test_the_command_holds_unless_it_is_told_not_to(trained, cli, no_figures):
    trained.save("c.json")
    line = "calibrate --closure c.json --mach 6 --iterations 1 --overwrite"
    for flag, is_held in (("", True), ("--no-hold", False)):
        status, out, _ = cli(f"{line} {flag}")
        assert (status, "was held" in out) == (0, is_held)
