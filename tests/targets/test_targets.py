"""Kinds of target: a measured pressure, and a new kind that the objective has never heard of."""

from dataclasses import dataclass

import numpy as np
import pytest

import adjshock as adj
from adjshock.plots import plot_fit, plot_history
from adjshock.targets import registry
from adjshock.targets.kind import Inspection, TargetKind
from tests.commands import ROOT

NAVIER_STOKES = adj.load_closure("navier-stokes")
TUBE = adj.Tube([0, 0.01, 0.02], [(3e-4, 0, 360), (6e-5, 0, 290)])


@pytest.fixture(scope="module")
def probes():
    """What three pressure gauges read in a gas whose viscosity exponent is 1.1."""
    flow = adj.simulate(TUBE, NAVIER_STOKES.replace(gamma1=1.1), [4e-6, 8e-6, 1.2e-5], cells=60)
    x, pressure = flow.x[[24, 33, 38]], (flow.rho * 208.12 * flow.T)[:, [24, 33, 38]]
    return adj.History(TUBE, flow.t, x, pressure=pressure, widths=flow.widths[0])


def test_pressure_alone_is_a_target(probes):
    objective = adj.Objective(probes, NAVIER_STOKES, ["gamma1"], cells=60)
    assert adj.check_gradient(objective, tolerance=1e-7).passed
    assert objective.quadratic([0.8]).gradient == pytest.approx(
        objective.value_and_gradient([0.8])[1], rel=1e-9
    )
    fit = adj.calibrate(objective, pull=0)
    assert fit.theta == pytest.approx([1.1], abs=0.01)  # the time steps are the start's own
    before, after = fit.comparisons[0].errors()
    assert after["pressure"] == after["mean"] < 0.02 * before["pressure"]
    assert "pressure" in fit.report()
    labels = [axes.get_ylabel() for axes in plot_fit(fit).axes]
    assert labels[3:] == ["Pressure (Pa)", "Error after (% of the range)"]
    assert plot_history(probes).axes[0].get_ylabel() == "Pressure (Pa)"


def test_a_measured_pressure_is_stored_as_version_2(probes, tmp_path):
    probes.save(tmp_path / "probes.csv")
    assert '"version": 2' in (tmp_path / "probes.csv").read_text()
    assert np.array_equal(adj.read_history(tmp_path / "probes.csv").p, probes.pressure)
    with pytest.raises(adj.InputError, match="already fix the pressure"):
        probes.replace(rho=probes.p, T=probes.p)
    with pytest.raises(adj.InputError, match="pressure must be positive"):
        probes.replace(pressure=-probes.p)


@dataclass(frozen=True)
class Exponent:
    """A measured viscosity exponent. Its misfit depends on a parameter directly."""

    value: float


class ExponentMisfit:
    def __init__(self, target, gain):
        self.target, self.gain = target, gain

    def residuals(self, closure, free):
        row = self.gain * (np.array(closure.names)[free] == "gamma1")
        yield np.array([self.gain * (closure.parameters["gamma1"] - self.target.value)]), row[None]

    def value(self, closure):
        return 0.5 * (self.gain * (closure.parameters["gamma1"] - self.target.value)) ** 2

    def inspect(self, closure):
        return Inspection({})

    def clear_warm_starts(self):
        pass


class ExponentKind(TargetKind):
    target_type, plural, defaults = Exponent, "exponents", {"gain": 1.0}
    error_columns, error_definition = ("omega",), "Exponents are compared as they are."
    gas, name, conditions, quantities = adj.ARGON, "a viscometer", "in a capillary", ("omega",)

    def misfit(self, closure, options):
        return ExponentMisfit(self.target, options["gain"])

    def predict(self, closure, options):
        return Exponent(closure.parameters["gamma1"])

    def fingerprint(self):
        return {"value": self.target.value}

    def errors(self, prediction):
        return {"omega": abs(prediction.value - self.target.value)}

    def panels(self, present):
        return ["omega"]

    def draw(self, row, panels, before, after, x_unit):
        row[0].plot([before.value, after.value])


def test_a_new_kind_needs_only_to_be_listed():
    targets = [adj.argon_dsmc(2), Exponent(0.9)]
    with pytest.raises(adj.InputError, match=r"each of targets must be an adjshock\.Profile"):
        adj.Objective(targets, NAVIER_STOKES)
    registry.KINDS.append(ExponentKind)
    try:
        with pytest.raises(adj.InputError, match="gain is for exponents"):
            adj.Objective(targets[0], NAVIER_STOKES, gain=2)
        fit = adj.calibrate(adj.Objective(targets, NAVIER_STOKES, ["gamma1"], gain=1e3), pull=0)
        report, figure = fit.report(), plot_fit(fit)
    finally:
        registry.KINDS.remove(ExponentKind)
    assert fit.theta == pytest.approx([0.9], abs=1e-5)
    assert fit.closure.settings["gain"] == 1e3
    assert "a viscometer  18.00 -> 0.00" in report
    assert figure.axes[6].lines[0].get_ydata() == pytest.approx([0.72, 0.9], abs=1e-5)


def test_the_sample_of_history_version_2_opens():
    history = adj.read_history(ROOT / "tests/samples/history_v2.csv")
    assert history.pressure.tolist() == [[19.5, 3.75], [15.25, 5.5]]
    assert (list(history.fields), list(history.errors)) == (["u", "pressure"], ["pressure"])


def test_a_value_without_warm_starts_depends_on_theta_alone():
    objective = adj.Objective(adj.argon_dsmc(2), adj.PowerLaw(), scheme="roe")
    cold = objective.value(objective.theta0)
    objective.value(objective.theta0 + 1e-3)
    objective.clear_warm_starts()
    assert objective.value(objective.theta0) == cold
