import csv
import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import adjshock as adj
from adjshock.catalogue import NAMES
from adjshock.shock.local import SCHEMES
from adjshock.shock.start import converge
from tests.references.exact import becker, integrate, largest_error
from tests.references.sparta import DATA
from tests.strategies import PAPER_GRID, gases, grid_for, power_laws, schemes, shocks

NAVIER_STOKES = adj.load_closure("navier-stokes")
BECKER_GAS = adj.Gas(287.0, 1.4, 2e-5, 0.0, 0.75)
both_schemes = pytest.mark.parametrize("scheme", ["central", "roe"])


@both_schemes
@pytest.mark.parametrize("mach", [1.05, 2, 8])
def test_beckers_exact_shock(mach, scheme):
    profile = adj.solve(adj.Shock(mach, BECKER_GAS), NAVIER_STOKES, scheme=scheme)
    assert largest_error(profile, becker(profile.shock, profile.x)) < 1e-3


@pytest.mark.parametrize(("scheme", "order"), [("central", 2), ("roe", 1)])
def test_observed_order(scheme, order):
    shock, counts = adj.Shock(2, BECKER_GAS), [300, 600, 1200, 2400]
    profiles = [adj.solve(shock, NAVIER_STOKES, adj.Grid(-0.012, 0.012, n), scheme) for n in counts]
    errors = [largest_error(p, becker(shock, p.x)) for p in profiles]
    assert -np.polyfit(np.log(counts), np.log(errors), 1)[0] == pytest.approx(order, abs=0.06)


@pytest.mark.parametrize(
    ("name", "mach"),
    [
        ("navier-stokes", 1.01),
        ("navier-stokes", 30),
        ("pp18", 1.1),
        ("pp18", 10),
        ("km-a-priori-m8", 10),
        ("km-m258-311", 9),
    ],
)
def test_default_grid_is_within_a_thousandth_of_a_grid_free_integration(name, mach):
    shock, closure = adj.Shock(mach), adj.load_closure(name)
    exact = integrate(shock, closure.parameters)
    for scheme in ("central", "roe"):
        profile = adj.solve(shock, closure, scheme=scheme)
        assert largest_error(profile, exact(profile.x)) < 1e-3


@settings(max_examples=10)
@given(shocks, power_laws, schemes)
def test_default_grid_for_any_gas(shock, closure, scheme):
    profile = adj.solve(shock, closure, scheme=scheme)
    assert largest_error(profile, integrate(shock, closure.parameters)(profile.x)) < 1e-3


def test_grid_free_metrics():
    rows = list(csv.DictReader((DATA / "grid_free_metrics.csv").read_text().splitlines()))
    assert len(rows) == 16
    for row in rows:
        profile = adj.solve(adj.Shock(float(row["mach"])), adj.load_closure(row["closure"]))
        for name, value in vars(adj.shock_metrics(profile)).items():
            assert value == pytest.approx(float(row[name]), rel=3e-3), row


@both_schemes
@pytest.mark.parametrize(
    "name", [name for name in NAMES if not name.startswith(("moment", "tensor"))]
)
def test_every_named_closure_solves_from_a_cold_start(name, scheme):
    closure = adj.load_closure(name)
    for mach in (1.1, 1.55, *range(2, 11), *((1.01, 15, 30) if name == "navier-stokes" else ())):
        density = adj.solve(adj.Shock(mach), closure, scheme=scheme).normalised("rho")
        assert density[[0, -1]] == pytest.approx([0, 1], abs=1e-3)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", adj.AdjshockWarning)  # the paper's grid cuts some off
            profile = adj.solve(adj.Shock(mach), closure, PAPER_GRID, scheme)
        assert np.interp(0, profile.x, profile.normalised("rho")) == pytest.approx(0.5, abs=1e-12)


@both_schemes
@pytest.mark.parametrize("grid", [None, PAPER_GRID])
def test_a_fold_is_named(grid, scheme):
    with pytest.raises(adj.NoSmoothShockError, match=r"no smooth shock at Mach 20.*folds"):
        adj.solve(adj.Shock(20), adj.PowerLaw(), grid, scheme)


def test_a_narrow_fold_is_not_stepped_over():
    """The discrete equations have a smooth-looking solution on some hundred cells."""
    theta = [
        0,
        4.62141,
        3.45063,
        0.5,
        0,
        2.29165,
        -0.554633,
        0.153497,
        0.72,
        0,
        0.361052,
        0.8335,
        0.114346,
    ]
    with pytest.raises(adj.NoSmoothShockError):
        adj.solve(adj.Shock(5), adj.PowerLaw().with_theta(theta))


@both_schemes
def test_poor_grids_draw_warnings(scheme):
    with pytest.warns(adj.AdjshockWarning, match="cuts off"):
        adj.solve(adj.Shock(1.1), adj.PowerLaw(), PAPER_GRID, scheme)
    with pytest.warns(adj.AdjshockWarning, match="too coarse"):
        adj.solve(adj.Shock(5), adj.PowerLaw(), adj.Grid(-0.02, 0.01, 24), scheme)


def test_the_central_scheme_needs_no_room_for_the_tails():
    with pytest.warns(adj.AdjshockWarning):
        profile = adj.solve(adj.Shock(1.1), adj.PowerLaw(), PAPER_GRID)
    assert (
        largest_error(profile, integrate(profile.shock, adj.PowerLaw().parameters)(profile.x))
        < 3e-3
    )


@both_schemes
@pytest.mark.parametrize("cells", [256, 40_000])
def test_convergence_to_round_off_with_both_factorisations(cells, scheme):
    grid, closure = adj.Grid(-0.02, 0.01, cells), adj.PowerLaw()
    sparse, banded = (
        converge(SCHEMES[scheme](adj.Shock(8), grid, lu), closure) for lu in ("splu", "banded")
    )
    assert np.abs(sparse.system.residual(closure, sparse.root.state)).max() < 1e-16 * cells
    assert np.abs(sparse.root.state / banded.root.state - 1).max() < 1e-11


@both_schemes
def test_the_factors_grow_linearly_with_the_cells(scheme):
    def entries(cells):
        system = SCHEMES[scheme](adj.Shock(5), adj.Grid(-0.02, 0.01, cells))
        lu = converge(system, adj.PowerLaw()).root.factors._factors
        return lu.nnz  # as stored; L and U drop whatever round-off happens to make zero

    assert entries(20_000) < 10.1 * entries(2000) < 10.1 * 2000 * 50


@settings(max_examples=30)
@given(shocks, power_laws, st.integers(1500, 2500))
def test_fluxes_are_constant_and_entropy_is_produced(shock, closure, cells):
    p = adj.solve(shock, closure, grid_for(shock, closure, cells))
    gas, (rho, u, T) = shock.gas, shock.upstream
    assert p.rho * p.u == pytest.approx(rho * u, rel=1e-12)
    momentum = p.rho * (p.u**2 + gas.gas_constant * p.T) - p.tau
    assert momentum == pytest.approx(rho * u**2 + shock.pressure, rel=1e-3)
    energy = p.rho * p.u * (gas.cp * p.T + p.u**2 / 2) - p.tau * p.u + p.q
    assert energy == pytest.approx(rho * u * (gas.cp * T + u**2 / 2), rel=1e-3)

    production = (p.tau * np.gradient(p.u, p.x) - p.q * np.gradient(p.T, p.x) / p.T) / p.T
    assert production.min() >= -1e-12 * production.max()
    gain = gas.cp * np.log(p.T[-1] / T) - gas.gas_constant * np.log(p.rho[-1] * p.T[-1] / (rho * T))
    assert np.trapezoid(production, p.x) == pytest.approx(rho * u * gain, rel=5e-3)


@settings(max_examples=30)
@given(shocks, power_laws, schemes, st.floats(1e-3, 1e3))
def test_lengths_scale_inversely_with_pressure(shock, closure, scheme, factor):
    grid = grid_for(shock, closure, 500)
    one = adj.solve(shock, closure, grid, scheme)
    shrunk = adj.Grid(grid.start / factor, grid.stop / factor, grid.cells)
    other = adj.solve(replace(shock, pressure=factor * shock.pressure), closure, shrunk, scheme)
    assert pytest.approx(one.T, rel=1e-9) == other.T
    assert other.rho == pytest.approx(factor * one.rho, rel=1e-9)


wild = st.floats(-3, 3) | st.floats(allow_nan=True, allow_infinity=True)


@pytest.mark.filterwarnings("ignore::adjshock.AdjshockWarning")
@settings(max_examples=120)
@given(
    st.floats(1, 50),
    gases,
    st.dictionaries(st.sampled_from(adj.PowerLaw().names), wild, max_size=5),
    schemes,
    st.integers(4, 400),
)
def test_any_parameters_give_a_converged_solution_or_our_error(
    mach, gas, parameters, scheme, cells
):
    try:
        shock, closure = adj.Shock(mach, gas), adj.PowerLaw(**parameters)
        grid = adj.Grid(-20 * shock.mean_free_path, 10 * shock.mean_free_path, cells)
        profile = adj.solve(
            shock, closure, grid if cells % 4 else None, scheme if cells % 4 else "central"
        )
    except adj.AdjshockError:
        return
    assert np.interp(0, profile.x, profile.normalised("rho")) == pytest.approx(0.5, abs=1e-6)
    if profile.settings["scheme"] == "central":
        assert profile.rho * profile.u == pytest.approx(
            shock.upstream.rho * shock.upstream.u, rel=1e-9
        )


def test_a_guess_that_failed_is_not_tried_again(monkeypatch):
    closure, system = adj.PowerLaw(), SCHEMES["central"](adj.Shock(2), adj.Grid(-0.02, 0.01, 64))
    estimate, attempts = system.plane.estimate(closure), []

    def fail(*_):
        attempts.append("Newton")
        raise adj.SolveError("no convergence")

    monkeypatch.setattr(system, "root", fail)
    monkeypatch.setattr(system, "solve_by_marching", lambda _: attempts.append("marching"))
    converge(system, closure, estimate)
    converge(system, closure, estimate._replace(x=2 * estimate.x))
    assert attempts == ["Newton", "marching", "Newton", "Newton", "marching"]
