"""Users' classes: with fluxes alone, derived from ours, or with a slip in a derivative."""

from dataclasses import replace

import numpy as np
import pytest

import adjshock as adj
from examples.flux_limited import FluxLimited
from tests.references.exact import power_law
from tests.strategies import local_states


class FluxesAlone(adj.Closure):
    defaults, bounds = FluxLimited.defaults, {"boost": (0.1, 100), "limit": (0.3, 1)}

    def fluxes(self, shock, local):
        return FluxLimited(**self.parameters).fluxes(shock, local)


def test_fluxes_alone_will_do_and_the_report_says_so():
    shock, local = adj.Shock(3), local_states(adj.Shock(3), 0)
    for method in ("state_derivatives", "parameter_derivatives"):
        ours, exact = (getattr(kind(), method)(shock, local) for kind in (FluxesAlone, FluxLimited))
        assert np.all(
            np.abs(ours - exact) <= 1e-9 * np.abs(exact).max(axis=2, keepdims=True) + 1e-30
        )
    fits = [
        adj.calibrate(adj.Objective(adj.argon_dsmc(2), kind(), ["boost"]))
        for kind in (FluxesAlone, FluxLimited)
    ]
    assert fits[0].theta == pytest.approx(fits[1].theta, rel=1e-7)
    assert ["finite differences" in " ".join(fit.report().split()) for fit in fits] == [True, False]


class OnlyFluxes(adj.PowerLaw):
    def fluxes(self, shock, local):
        return super().fluxes(shock, local) * np.c_[[1, 2]]


class AllThree(OnlyFluxes):
    def state_derivatives(self, shock, local):
        return adj.PowerLaw.state_derivatives(self, shock, local) * np.c_[[1, 2]][..., None]

    def parameter_derivatives(self, shock, local):
        return adj.PowerLaw.parameter_derivatives(self, shock, local) * np.c_[[1, 2]][..., None]


@pytest.mark.parametrize("kind", [OnlyFluxes, AllThree])
def test_a_subclass_of_ours_is_obeyed(kind):
    profile = adj.solve(adj.Shock(2), kind())
    assert adj.shock_metrics(profile).separation == pytest.approx(2.09, abs=0.01)
    assert adj.check_gradient(adj.Objective(adj.argon_dsmc(2), kind()), sample=3).passed


def test_a_wrong_derivative_stops_a_fit_before_it_starts():
    class Slip(FluxLimited):
        def parameter_derivatives(self, shock, local):
            return super().parameter_derivatives(shock, local) * np.c_[[1, 3]]

    with pytest.raises(adj.InputError, match="dq/dlimit disagree"):
        adj.calibrate(adj.Objective(adj.argon_dsmc(2), Slip()))
    assert adj.calibrate(adj.Objective(adj.argon_dsmc(2), Slip(), ["boost"])).outcome == "converged"


def test_a_value_that_was_set_is_used_even_if_it_is_argons(tmp_path):
    shock = adj.Shock(3, replace(adj.ARGON, viscosity_exponent=0.9))
    plain, local = adj.load_closure("navier-stokes"), local_states(shock, 0)
    plain.replace(gamma1=0.72).save(tmp_path / "c.json")
    for closure, exponent in (
        (plain.replace(kappa0=0), 0.9),
        (plain.replace(gamma1=0.72), 0.72),
        (plain.replace(gamma1=0.5).replace(gamma1=0.72).replace(kappa0=0), 0.72),
        (adj.load_closure(tmp_path / "c.json"), 0.72),
    ):
        parameters = dict(plain.parameters) | {"gamma1": exponent, "gamma3": 0.9}
        assert closure.fluxes(shock, local) == pytest.approx(
            np.array(power_law(shock, parameters, *local))
        )


def test_the_commands_load_a_class_only_when_told_where_it_is(cli, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import adjshock as adj\n"
        "class Doubled(adj.PowerLaw):\n"
        "    def fluxes(self, shock, local):\n"
        "        return super().fluxes(shock, local) * [[1], [2]]\n"
    )
    adj.PowerLaw().save("c.json")
    (tmp_path / "c.json").write_text(
        (tmp_path / "c.json").read_text().replace("PowerLaw", "user:Doubled")
    )
    status, _, err = cli("solve --mach 2 --closure c.json")
    assert (status, "--import" in err) == (2, True)
    for closure in ("c.json", "Doubled"):
        assert "2.09" in cli(f"solve --mach 2 --import mine.py --closure {closure}")[1]
    assert "cannot import" in cli("solve --mach 2 --import absent.py")[2]
