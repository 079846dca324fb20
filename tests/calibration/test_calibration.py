import json

import numpy as np
import pytest
from scipy.optimize import minimize

import adjshock as adj
from adjshock.calibration.fit import _conclude
from adjshock.calibration.loss import Loss
from adjshock.calibration.search import Search
from tests.references.sparta import DATA, sparta
from tests.strategies import PAPER_GRID, network, with_noise

PP18 = adj.PowerLaw()
PAPER = {"grid": PAPER_GRID, "scheme": "roe", "scale": "upstream"}


class Valley(Loss):
    """A loss with no flow behind it, which fails beyond ``wall``."""

    def __init__(self, wall=np.inf):
        super().__init__(sparta(2), PP18, ["k0_star", "beta3"], None, None)
        self.wall, self.visited = wall, []

    def _make_misfit(self, target):
        return adj.AprioriObjective(target, PP18)._make_misfit(target)

    def value(self, theta):
        return (theta[0] - 2) ** 2 + 5 * (theta[1] - theta[0] ** 2) ** 2

    def value_and_gradient(self, theta):
        if theta[1] > self.wall:
            raise adj.SolveError("beyond the wall")
        self.visited.append(theta)
        bend = 10 * (theta[1] - theta[0] ** 2)
        return self.value(theta), np.array([2 * (theta[0] - 2) - 2 * theta[0] * bend, bend])


@pytest.mark.parametrize("scale", ["jump", "upstream"])
def test_loss_is_the_weighted_integral(scale):
    random = np.random.default_rng(0)
    targets, expected = [], []
    for mach, names in ((2, ("rho", "u", "T")), (8, ("T",))):
        full, model = sparta(mach), adj.solve(adj.Shock(mach), PP18, PAPER_GRID)
        pick = np.sort(
            random.choice(np.flatnonzero(np.abs(full.x + 0.005) < 0.0149), 90, replace=False)
        )
        x, shock = full.x[pick], full.shock
        targets.append(adj.Profile(shock, x, **{name: full.fields[name][pick] for name in names}))
        units = {n: shock.jump(n) if scale == "jump" else shock.ends(n)[0] for n in names}
        squares = sum(
            ((np.interp(x, model.x, model.fields[n]) - full.fields[n][pick]) / units[n]) ** 2
            for n in names
        )
        expected.append(0.5 * np.trapezoid(squares, x / shock.mean_free_path))
    objective = adj.Objective(targets, PP18, weights=[7, 2], grid=PAPER_GRID, scale=scale)
    assert objective.value(objective.theta0) == pytest.approx(
        np.average(expected, weights=[7, 2]), rel=1e-10
    )


def test_an_off_centre_target_is_centred():
    target = sparta(5)
    values = [
        adj.Objective(t, PP18).value(PP18.theta[[1, 2, 5, 6, 7, 10, 11, 12]])
        for t in (target, target.replace(x=target.x + 0.3))
    ]
    assert values[1] == pytest.approx(values[0], rel=1e-3)


def test_a_target_that_is_not_its_shock_draws_a_warning():
    for wrong in (sparta(5).replace(x=1e3 * sparta(5).x), sparta(5).replace(shock=adj.Shock(6))):
        with pytest.warns(adj.AdjshockWarning, match="end states or the thickness"):
            adj.AprioriObjective(wrong, PP18)


def test_a_fit_that_ends_past_a_hidden_fold_goes_back():
    """These parameters have a narrow fold, which a coarse grid hides."""
    hidden = np.array([4.62141, 3.45063, 2.29165, -0.554633, 0.153497, 0.361052, 0.8335, 0.114346])
    objective, search = adj.Objective(sparta(5), PP18, **PAPER), Search(hidden)
    closure = _conclude(objective, search, held=False)[0]
    assert "went back" in search.outcome
    assert adj.profile_error(adj.solve(adj.Shock(5), closure), sparta(5)) < 0.05


def test_the_report_points_out_a_set_up_that_does_not_suit_the_gas():
    shock = adj.Shock(2, adj.Gas(296.8, 1.4, 1.79e-5, 0.74, 0.72))
    target = adj.solve(shock, adj.load_closure("navier-stokes").replace(kappa0=0.7))
    report = " ".join(adj.calibrate(adj.Objective(target, PP18), iterations=1).report().split())
    for expected in ("R 296.8, gamma 1.4", "free kappa0", "gamma1 is fixed at 0.72", "one shock"):
        assert expected in report


def test_free_sets_the_order_of_theta():
    objective = adj.Objective(sparta(2), PP18, free=["gamma3", "kappa0"])
    assert objective.theta0.tolist() == [0.73, 0]
    assert objective.closure_at([1, 2]) == adj.PowerLaw(gamma3=1, kappa0=2)


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: adj.Objective([], PP18), "targets"),
        (lambda: adj.Objective(["m2.csv"], PP18), "Profile"),
        (lambda: adj.Objective(sparta(2), PP18, free=["beta9"]), "beta9"),
        (lambda: adj.Objective(sparta(2), PP18, free=["beta3", "beta3"]), "once"),
        (lambda: adj.Objective(sparta(2), PP18, weights=[1, 2]), "weights"),
        (lambda: adj.Objective(sparta(2), PP18, weights=[-1]), "weights"),
        (lambda: adj.Objective(sparta(2), PP18, scale="peak"), "scale"),
        (lambda: adj.Objective(sparta(2).replace(x=-sparta(2).x), PP18), "direction of x"),
        (lambda: adj.Objective(sparta(2), PP18).value([1, 2]), "theta"),
        (lambda: adj.AprioriObjective(sparta(2).replace(tau=None, q=None), PP18), "tau or q"),
        (lambda: adj.calibrate(Valley(), "adam"), "adam"),
        (lambda: adj.calibrate(Valley(), learning_rate=0.1), "rmsprop"),
        (lambda: adj.calibrate(Valley(), "rmsprop", iterations=-1), "iterations"),
        (
            lambda: adj.calibrate(adj.AprioriObjective(sparta(2), adj.NeuralClosure(0, 60, 2))),
            "rmsprop",
        ),
    ],
)
def test_bad_input_is_refused_by_name(make, name):
    with pytest.raises(adj.InputError, match=name):
        make()


def test_rmsprop_is_pytorchs_step_for_step():
    """tests/references/data/README.md says how the iterates were made."""
    expected = json.loads((DATA / "torch_rmsprop.json").read_text())
    valley = Valley()
    adj.calibrate(valley, "rmsprop", iterations=len(expected) - 1, learning_rate=0.02)
    assert np.array(valley.visited) == pytest.approx(np.array(expected), rel=1e-12)


def test_rmsprop_stops_early_with_the_best_parameters():
    valley = Valley()
    fit = adj.calibrate(valley, "rmsprop", learning_rate=0.2, patience=3)
    best = int(fit.losses.argmin())
    assert fit.losses.size == best + 4
    assert np.array_equal(fit.theta, valley.visited[best])
    assert fit.loss == fit.losses.min()


def test_rmsprop_retreats_from_a_wall():
    fit = adj.calibrate(Valley(wall=1.5), "rmsprop", learning_rate=0.1)
    assert fit.retreats > 0
    assert 1.4 < fit.theta[1] <= 1.5


def test_the_papers_mach_5_run_cuts_the_loss_below_a_tenth():
    fit = adj.calibrate(
        adj.Objective(sparta(5), PP18, **PAPER), "rmsprop", iterations=1200, learning_rate=8e-3
    )
    assert fit.loss < 0.1 * fit.losses[0]


def test_both_optimisers_retreat_from_failed_solves():
    wild = adj.calibrate(
        adj.Objective(sparta(5), PP18, **PAPER), "rmsprop", iterations=200, learning_rate=0.4
    )
    unpulled = adj.calibrate(adj.Objective([sparta(m) for m in (2, 5, 8)], PP18), pull=0)
    for fit in (wild, unpulled):
        assert fit.retreats > 0
        assert fit.loss < 0.5 * fit.losses[0]
        assert all(case.after is not None for case in fit.comparisons)


def test_gauss_newton_beats_table_1_in_a_few_dozen_evaluations():
    unseen = [adj.argon_dsmc(mach) for mach in (3, 4, 6, 7, 9, 10)]
    fit = adj.calibrate(
        adj.Objective([adj.argon_dsmc(m) for m in (2, 5, 8)], PP18), validation=unseen
    )
    assert fit.evaluations <= 36
    error = np.mean([adj.profile_error(adj.solve(t.shock, fit.closure), t) for t in unseen])
    assert error <= 0.016
    assert (
        f"{100 * error:.2f}"
        in [line for line in fit.report().splitlines() if line.startswith("all")][1]
    )


def test_gauss_newton_finds_the_minimum_that_bfgs_finds():
    objective = adj.Objective(sparta(5), PP18, free=["beta3", "gamma3"])
    expected = minimize(
        objective.value_and_gradient,
        objective.theta0,
        jac=True,
        method="L-BFGS-B",
        bounds=[(-0.5, 1.4)] * 2,
    )
    assert adj.calibrate(objective, pull=0).theta == pytest.approx(expected.x, abs=2e-3)


def test_a_stronger_pull_stays_nearer_the_start():
    objective = adj.Objective(sparta(5), PP18)
    moves = [
        np.linalg.norm(adj.calibrate(objective, pull=p).theta - objective.theta0)
        for p in (0.01, 1, 1000)
    ]
    assert moves[0] > moves[1] > 10 * moves[2]


@pytest.mark.parametrize("method", ["gauss-newton", "rmsprop"])
def test_bulk_viscosity_stops_at_zero(method):
    thinner = adj.solve(adj.Shock(3), PP18.replace(gamma1=0.5))
    fit = adj.calibrate(
        adj.Objective(thinner, PP18.replace(kappa0=0.2), ["kappa0"]), method, iterations=60
    )
    assert fit.theta.tolist() == [0]


def test_exact_data_gives_the_exact_parameters():
    truth = adj.load_closure("km-m5")
    targets = [adj.solve(adj.Shock(mach), truth, PAPER_GRID) for mach in (2, 5, 8)]
    assert adj.calibrate(
        adj.Objective(targets, PP18, grid=PAPER_GRID)
    ).closure.theta == pytest.approx(truth.theta, abs=1e-6)


def test_standard_errors_describe_the_scatter_of_recovered_parameters():
    truth, free = PP18.replace(k0_dstar=3, beta3=0.7, gamma3=0.9), ["k0_dstar", "beta3", "gamma3"]
    clean = [adj.solve(adj.Shock(mach), truth, PAPER_GRID) for mach in (2, 4)]
    fits = [
        adj.calibrate(
            adj.Objective(
                [with_noise(t, 0.004, 2 * s + i) for i, t in enumerate(clean)],
                PP18,
                free,
                [3, 1],
                PAPER_GRID,
            )
        )
        for s in range(40)
    ]
    found = np.array([fit.theta for fit in fits])
    claimed = np.mean([[*fit.uncertainty.standard_errors.values()] for fit in fits], axis=0)
    assert np.all(np.abs(found.mean(axis=0) - [3, 0.7, 0.9]) < 3 * claimed / np.sqrt(40))
    assert found.std(axis=0, ddof=1) == pytest.approx(claimed, rel=0.3)
    assert fits[0].uncertainty.correlations[1, 2] == pytest.approx(
        np.corrcoef(found.T)[1, 2], abs=0.06
    )
    assert "beta3, gamma3" in fits[0].report()
    assert "Not determined by the data: none" in fits[0].report()


def test_the_report_names_what_the_data_does_not_determine():
    """With kappa0 = 0, beta2 has no effect. With equal exponents, kappa's mimic mu's."""
    report = adj.calibrate(adj.Objective(sparta(5), PP18, ["gamma3", "beta2"])).report(sparta(8))
    assert report.split("\n\n")[-2] == "Not determined by the data:\n  beta2"
    for expected in ("independent residuals", "Validation", "SPARTA, Mach 8", "Not fitted: tau, q"):
        assert expected in " ".join(report.split())

    twins = PP18.replace(kappa0=4 / 3, beta2=0.5, gamma2=0.72)
    uncertainty = adj.calibrate(
        adj.Objective(sparta(5), twins, ["gamma1", "gamma2", "gamma3"]), iterations=0
    ).uncertainty
    (mix,) = uncertainty.undetermined
    assert sorted(mix) == ["gamma1", "gamma2"]
    assert sorted(mix.values()) == pytest.approx([-(0.5**0.5), 0.5**0.5])
    assert uncertainty.standard_errors["gamma1"] is None


@pytest.mark.parametrize(("level", "tolerance"), [(0, 0.002), (0.002, 0.03)])
def test_a_priori_training_recovers_parameters_through_noise(level, tolerance):
    truth = PP18.replace(beta3=0.7, gamma3=0.9)
    targets = [
        with_noise(adj.solve(adj.Shock(m), truth, adj.Grid(-0.02, 0.015, 500)), level, m)
        for m in (2, 4)
    ]
    fit = adj.calibrate(adj.AprioriObjective(targets, PP18, ["beta3", "gamma3"]))
    assert fit.theta == pytest.approx([0.7, 0.9], abs=tolerance)


@pytest.mark.parametrize("method", ["gauss-newton", "rmsprop"])
@pytest.mark.parametrize("kind", ["a priori", "roe"])
def test_a_network_trains_with_both_objectives_and_optimisers(kind, method):
    start = network(spread=0)
    objective = (
        adj.AprioriObjective(sparta(2), start)
        if kind == "a priori"
        else adj.Objective(sparta(2), start, **PAPER)
    )
    fit = adj.calibrate(objective, method, iterations=40)
    assert fit.loss < 0.3 * fit.losses[0]
    assert f"{start.theta.size} parameters moved" in fit.report()
