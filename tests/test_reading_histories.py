import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from in_time import tubes

import adjshock as adj

SOD = adj.argon_flow("sod")
TIME, X = (values.ravel() for values in np.meshgrid(SOD.t, SOD.x, indexing="ij"))
RHO, U, T = SOD.rho.ravel(), SOD.u.ravel(), SOD.T.ravel()


def write(path, header, *columns, order=slice(None), delimiter=","):
    np.savetxt(path, np.transpose(columns)[order], delimiter=delimiter, header=header, comments="")
    return path


def assert_is_sod(history, fields=("rho", "u", "T")):
    assert tuple(history.fields) == fields
    for name in ("t", "x", *fields):
        assert getattr(history, name) == pytest.approx(getattr(SOD, name), rel=1e-9, abs=0)


@settings(max_examples=20)
@given(
    problem=tubes,
    label=st.text(),
    points=st.integers(1, 5),
    suffix=st.sampled_from([".csv", ".npz"]),
)
def test_histories_round_trip_exactly(tmp_path, problem, label, points, suffix):
    T, q, error = np.random.default_rng(points).uniform(1, 2, (3, 2, points))
    given = {"T": T, "q": q, "errors": {"T": error}, "label": label, "settings": {label: 1}}
    history = adj.History(problem, [0, 1 / 3], problem.centres(points), widths=1e-5, **given)
    history.save(tmp_path / f"h{suffix}", overwrite=True)
    back = adj.read_history(tmp_path / f"h{suffix}")
    assert (back.tube, back.label, back.settings, back.rho) == (problem, label, {label: 1}, None)
    for name in ("t", "x", "widths", "T", "q"):
        assert np.array_equal(getattr(back, name), getattr(history, name))
    assert np.array_equal(back.errors["T"], error)


@pytest.mark.parametrize(
    ("header", "factor", "options"),
    [
        ("t,x,rho,u,T", 1, {}),
        ("Time (µs),Position,Density,Velocity,Temperature", 1e6, {}),
        ("time_ms,x,rho,u,temp", 1e3, {}),
        ("T [s],X,RHO,U,T [K]", 1, {}),
        ("time,x,rho,u,T\nus,m,kg/m3,m/s,K", 1e6, {}),
        ("t,x,rho,u,T", 1e9, {"units": {"t": "ns"}}),
        ("Zeit [ms],x,rho,u,T", 1e3, {"columns": {"t": "Zeit"}}),
        ("", 1, {"columns": ["t", "x", "rho", "u", "T"]}),
    ],
)
def test_a_long_table_in_any_order(tmp_path, header, factor, options):
    order = np.random.default_rng(0).permutation(X.size)
    path = write(tmp_path / "a.csv", header, factor * TIME, X, RHO, U, T, order=order)
    assert_is_sod(adj.read_history(path, SOD.tube, **options))


def test_a_comment_gives_the_tube_and_fields_may_be_missing(tmp_path):
    given = json.dumps({"edges": SOD.tube.edges.tolist(), "states": SOD.tube.states.tolist()})
    path = write(
        tmp_path / "a.txt", f"# Sod\n# {given}\nx[mm] t rho", 1e3 * X, TIME, RHO, delimiter=" "
    )
    history = adj.read_history(path)
    assert history.tube == SOD.tube
    assert_is_sod(history, ("rho",))


def dump(steps):
    """Two cells at each x, of unequal volume and opposite excess speed, after an empty snapshot."""
    text, per_mass = "", 208.12 / 1.380649e-23
    for step, i in steps:
        rows = []
        for volume, excess in ((1, 30), (3, -10)):
            T = SOD.T[i] - 300 / (3 * 208.12)  # the two streams' mean square excess is 300
            fields = np.array([SOD.rho[i] * per_mass, SOD.u[i] + excess, T]) * (step > 0)
            rows += np.transpose([SOD.x, np.full(50, volume), *fields]).tolist()
        body = "\n".join(" ".join(map(repr, row)) for row in rows)
        text += f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF CELLS\n100\n"
        text += f"ITEM: CELLS xc vol c_a[1] c_a[2] c_b[1]\n{body}\n"
    return text


def test_sparta_snapshots_in_one_file_or_several(tmp_path):
    steps = [(0, 0), (600, 0), (1200, 1), (2200, 2)]
    (tmp_path / "all.dump").write_text(dump(steps))
    for step in steps:
        (tmp_path / f"flow.{step[0]}").write_text(dump([step]))
    options = {"columns": {"rho": "c_a[1]", "u": "c_a[2]", "T": "c_b[1]"}, "units": {"rho": "1/m3"}}
    for path in (tmp_path / "all.dump", sorted(tmp_path.glob("flow.*"))):
        history = adj.read_history(path, SOD.tube, timestep=2.1972644e-8, **options)
        assert history.t == pytest.approx(SOD.t, rel=1e-6)
        assert_is_sod(history.replace(t=SOD.t))
    with pytest.raises(adj.InputError, match="counts steps, not seconds"):
        adj.read_history(path, SOD.tube, **options)


@pytest.mark.parametrize(
    ("header", "columns", "cause"),
    [
        ("x,rho", (X, RHO), "no column is known to be the time"),
        ("t,x,rho,u,t", (TIME, X, RHO, U, T), "could both be the time"),
        ("time [min],x,rho", (TIME, X, RHO), "unknown unit 'min'"),
        ("t,x,rho", (1e6 * TIME, X, RHO), "time's unit"),
        ("t,x,rho", (TIME, 1e3 * X, RHO), "outside the tube"),
        ("t,x,rho", (TIME, X, 1e3 * RHO), "far from the tube's initial states"),
        ("t,x,rho", (TIME, X, 2 * RHO), "2 times its initial mass"),
        ("t,x,rho,u,T", (TIME, X, RHO, U, T + U**2 / (3 * 208.12)), "bulk velocity"),
        ("t,x,rho", (TIME[1:], X[1:], RHO[1:]), "no row for x = 0.000549"),
        ("t,x,rho,T", (TIME, X, RHO, np.where(X > 0.05, np.nan, T)), "line 48: T is empty"),
        ("t,x,rho", (TIME, X, RHO * (X < 0.05)), "must be positive"),
    ],
)
def test_what_is_wrong_is_named(tmp_path, header, columns, cause):
    with pytest.raises(adj.InputError, match=cause):
        adj.read_history(write(tmp_path / "a.csv", header, *columns), SOD.tube)


def test_each_reader_sends_the_other_kind_to_the_other(tmp_path):
    SOD.save(tmp_path / "h.csv")
    adj.argon_dsmc(2).save(tmp_path / "p.npz")
    for call, cause in (
        (lambda: adj.read_profile(tmp_path / "h.csv"), "read_history"),
        (lambda: adj.read_history(tmp_path / "p.npz"), "read_profile"),
        (lambda: adj.read_history(tmp_path / "h.csv", adj.argon_flow("contact").tube), "another"),
        (
            lambda: adj.read_history(write(tmp_path / "a.csv", "t,x,rho", TIME, X, RHO)),
            "which flow",
        ),
    ):
        with pytest.raises(adj.InputError, match=cause):
            call()


def test_round_off_is_forgiven_and_a_likely_missing_unit_is_not(tmp_path):
    path = write(tmp_path / "a.csv", "t,x,rho", TIME, X * (1 + 1e-10 * TIME), RHO)
    assert not adj.read_history(path, SOD.tube, widths=0).widths.any()
    for columns, doubt in (
        ((1e3 * TIME, X), "before the first time"),
        ((TIME, X / 10), "span only"),
    ):
        with pytest.warns(adj.AdjshockWarning, match=doubt):
            adj.read_history(write(path, "t,x,rho", *columns, RHO), SOD.tube)
