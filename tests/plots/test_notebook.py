"""Figures, pickles, reprs and frames: what a notebook needs."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import adjshock as adj
from adjshock.plots import plot_fit, plot_history, plot_profile

PP18 = adj.PowerLaw()


@pytest.fixture(scope="module")
def fit():
    objective = adj.Objective([adj.argon_dsmc(2), adj.argon_flow("expansion")], PP18, cells=40)
    return adj.calibrate(objective, iterations=2, validation=adj.argon_dsmc(4))


def test_every_result_pickles_and_has_a_short_repr(fit):
    shock, objective = adj.argon_dsmc(2), fit.objective
    value = objective.value(fit.theta)
    results = [
        *(fit, objective, fit.closure, fit.uncertainty, fit.comparisons[0], shock, shock.shock),
        *(adj.argon_flow("sod"), adj.argon_flow("sod").tube, adj.shock_metrics(shock)),
        *(adj.check_gradient(objective, sample=1), adj.check_closure(PP18), adj.NeuralClosure()),
        *(adj.check_stability(PP18, shock.shock), adj.load_closure("moment-argon")),
    ]
    for result in results:
        assert "\n" not in repr(result) and len(repr(result)) < 260, result
        assert (
            repr(pickle.loads(pickle.dumps(result))) == repr(copy.deepcopy(result)) == repr(result)
        )
    assert pickle.loads(pickle.dumps(objective)).value(fit.theta) == pytest.approx(value, rel=1e-10)


def test_pressure_and_frames():
    profile = adj.argon_dsmc(2)
    assert profile.pressure[[0, -1]] == pytest.approx([6.667, 6.667 * 4.75], rel=0.003)
    assert (profile.replace(T=None).p, adj.argon_flow("sod").p.shape) == (None, (3, 50))
    frame = profile.to_frame()
    assert isinstance(frame, pd.DataFrame)
    back = adj.Profile.from_frame(frame[frame.x > 0])
    assert np.array_equal(back.errors["q"], profile.errors["q"][profile.x > 0])
    plain = pd.DataFrame({"x": [1, 0], "T": [400, 300], "note": ["a", "b"]})
    assert adj.Profile.from_frame(plain, profile.shock).T.tolist() == [300, 400]
    with pytest.raises(adj.InputError, match="which shock"):
        adj.Profile.from_frame(plain)


def test_profiles_overlay_on_given_axes_in_mean_free_paths():
    data, model = adj.argon_dsmc(3), adj.solve(adj.Shock(3, adj.HELIUM), PP18)
    figure = Figure()
    axes = figure.subplots()
    assert plot_profile([data, model], fields=["T"], x_unit="mfp", axes=axes) is figure
    assert [line.get_label() for line in axes.lines] == ["DSMC, Mach 3, argon", "Mach 3, helium"]
    for line, profile in zip(axes.lines, (data, model), strict=True):
        x = line.get_xdata() * profile.shock.mean_free_path
        assert line.get_ydata() == pytest.approx(np.interp(x, profile.x, profile.T), rel=1e-3)
    with pytest.raises(adj.InputError, match="axes must be 1 x 5"):
        plot_profile(data, axes=axes)
    with pytest.raises(adj.InputError, match="history must be"):
        plot_history(data)


def test_an_off_centre_profile_is_drawn_where_it_is():
    profile = adj.argon_dsmc(3)
    figure = plot_profile(profile.replace(x=profile.x + 1, u=None, tau=None, q=None))
    x, rho = figure.axes[0].lines[0].get_data()
    assert (x.min() < 995 < 1005 < x.max(), rho.max() > 2.9 * rho.min()) == (True, True)
    assert figure._repr_png_().startswith(b"\x89PNG")


def titles(figure):
    return [axes.get_title("left") for axes in figure.axes if axes.get_title("left")]


def test_a_fits_figure_has_the_errors_and_the_validation(fit):
    figure = plot_fit(fit)
    assert titles(figure) == [
        "DSMC, Mach 2, argon",
        "expansion, argon",
        "validation: DSMC, Mach 4, argon",
    ]
    (x, error), target = figure.axes[5].lines[3].get_data(), adj.argon_dsmc(2)
    after = adj.solve(target.shock, fit.closure)
    change = np.interp(x / 1e3, after.x, after.T) - np.interp(x / 1e3, target.x, target.T)
    assert error == pytest.approx(100 * change / target.shock.jump("T"), abs=1e-6)


def test_the_figure_of_many_targets_spans_them_and_says_so():
    targets = [
        adj.solve(adj.Shock(m), PP18).replace(tau=None, q=None) for m in np.linspace(5, 2, 13)
    ]
    shown = titles(plot_fit(adj.calibrate(adj.Objective(targets, PP18), iterations=0)))
    assert (shown[0], shown[-1]) == tuple(
        f"targets (12 of 13 shown): Mach {m}, argon" for m in (2, 5)
    )
