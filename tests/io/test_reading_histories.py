import csv
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import erfc

import adjshock as adj
from adjshock.cli.parser import parse
from adjshock.cli.targets.gather import read_targets
from adjshock.io import opening
from adjshock.io.stored.bundled import FLOWS, flow_names
from adjshock.support.team import Team
from tests.references.in_time import tubes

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
        (
            lambda: adj.read_history(tmp_path / "h.csv", adj.argon_flow("contact").tube),
            "its own tube",
        ),
        (
            lambda: adj.read_history(write(tmp_path / "a.csv", "t,x,rho", TIME, X, RHO)),
            "which tube",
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


CASES = Path(__file__).parents[1] / "cases/histories"
TUBE = adj.Tube([0, 0.03, 0.06], [(3e-4, 0, 360), (6e-5, 0, 290)])
PISTON = adj.Tube([0, 0.03], [(1e-4, 600, 300)], left="open")
ON_THE_COMMAND_LINE = "--edges 0,0.03,0.06 --state 3e-4,0,360 --state 6e-5,0,290"
GOOD = np.loadtxt(CASES / "good.csv", delimiter=",", skiprows=1)
SNAPSHOTS = GOOD.reshape(3, 30, 5)
DUMP = {"columns": {"rho": "f_a[1]", "u": "f_a[2]", "T": "f_a[3]"}, "timestep": 1e-7}
ALL = ("rho", "u", "T")


def assert_is_good(history, fields=ALL):
    """Compare with the rows of good.csv, which has none at t = 0."""
    assert tuple(history.fields) == fields
    assert history.t[history.t > 0] == pytest.approx([1e-5, 2e-5, 3e-5], rel=1e-9)
    assert history.x == pytest.approx(SNAPSHOTS[0, :, 1], rel=1e-6)
    for name in fields:
        expected = SNAPSHOTS[:, :, 2 + ALL.index(name)]
        assert history.fields[name][-3:] == pytest.approx(expected, rel=2e-5)


@pytest.mark.parametrize(
    ("pattern", "options", "fields"),
    [
        ("rho-u-p.csv", {}, ALL),
        ("rho-u-p.csv", {"columns": ["t", "x", "rho", "u", "p"], "units": {"pressure": "Pa"}}, ALL),
        ("rho-u-p.csv", {"columns": {"T": None}}, ("rho", "u")),
        ("u-is-energy.csv", {"columns": {"u": "v"}}, ALL),
        ("zones-solutiontime.dat", {}, ALL),
        ("sets/*/*.xy", {}, ("rho", "T")),
        ("stamped/*.txt", {}, ALL),
        ("series/*.csv", {}, ALL),
        ("scaled-time.csv", {"units": {"t": "2.5e-6 s"}}, ALL),
        ("saved-with-sep-line.csv", {}, ALL),
    ],
)
def test_layouts_of_real_programs(pattern, options, fields):
    assert_is_good(adj.read_history(sorted(CASES.glob(pattern)), TUBE, **options), fields)


def rows(values, delimiter=" "):
    return "".join(delimiter.join(map(repr, row)) + "\n" for row in np.asarray(values).tolist())


def each_time(template, columns=slice(1, None)):
    """Fill in a template for each snapshot of good.csv, with its time in s and in us."""
    return [
        template.format(s=f"{i}e-05", us=10 * i, rows=rows(snapshot[:, columns]))
        for i, snapshot in enumerate(SNAPSHOTS, 1)
    ]


def processor(step, cells):
    body = "".join(f"1-{i} {rows(SNAPSHOTS[step // 100 - 1, [i], 1:])}" for i in cells)
    head = f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF CELLS\n{len(cells)}\n"
    return f"{head}ITEM: CELLS idstr xc f_a[1] f_a[2] f_a[3]\n{body}"


PROCESSORS = {
    f"flow.{step}.{rank}": processor(step, cells)
    for step in (100, 200, 300)
    for rank, cells in enumerate((range(12), range(12, 30), ()))
}
PRESSURE = GOOD[:, 2] * 208.12 * GOOD[:, 4]
TECPLOT = 'TITLE="a zone t=1" VARIABLES="x","rho","u","T"\n'
SHARED = each_time("ZONE I=30 F=POINT SOLUTIONTIME={s} VARSHARELIST=([1]=1)\n{rows}", slice(2, 5))
FOLDERS = [f"{i}e-05" for i in (1, 2, 3)]
SAME = {
    "stamps in one file": ({"a": "# x rho u T\n" + "".join(each_time("\n# t = {s}\n{rows}"))}, {}),
    "stamps with units, among other times": (
        {"a": "".join(each_time("Time: {us} µs\n# CPU time = 7 s, T = 300\nx rho u T\n{rows}"))},
        {},
    ),
    "stamps in the user's unit": (
        {"a": "".join(each_time("# step 5, time={us}\n# x rho u T\n{rows}"))},
        {"units": {"t": "us"}},
    ),
    "zones with titles": ({"a": TECPLOT + "".join(each_time('ZONE T="t={us} us"\n{rows}'))}, {}),
    "zones that share x": (
        {"a": TECPLOT + each_time("ZONE SOLUTIONTIME={s}\n{rows}")[0] + "".join(SHARED[1:])},
        {},
    ),
    "newer OpenFOAM": (
        dict(
            zip([f"{f}/line.xy" for f in FOLDERS], each_time("# x rho U_x T\n{rows}"), strict=True)
        ),
        {},
    ),
    "OpenFOAM's scalars and vector": (
        {
            f"{folder}/{name}": rows(values)
            for folder, s in zip(FOLDERS, SNAPSHOTS, strict=True)
            for name, values in (
                ("line_T_rho.xy", s[:, [1, 4, 2]]),
                ("line_U.xy", s[:, [1, 3, 3, 3]] * [1, 1, 0, 0]),
            )
        },
        {},
    ),
    "a dump for each processor": (PROCESSORS, DUMP),
    "a column of steps": (
        {"a": "step x rho u T\n" + rows(GOOD * [1e7, 1, 1, 1, 1])},
        {"timestep": 1e-7},
    ),
    "T and pressure": (
        {"a": "t x u T p[Torr]\n" + rows(np.c_[GOOD[:, [0, 1, 3, 4]], PRESSURE / 133.3224])},
        {},
    ),
    "fields in two files": (
        {
            "a": "t x rho u\n" + rows(GOOD[:, :4]),
            "b": "t[us] x[mm] p\n" + rows(np.c_[GOOD[:, :2] * [1e6, 1e3 + 1e-5], PRESSURE]),
        },
        {},
    ),
    "two files without headings": (
        {"a": rows(GOOD[:, :3]), "b": rows(GOOD[:, [0, 1, 3, 4]])},
        {"columns": [["t", "x", "rho"], ["t", "x", "u", "T"]]},
    ),
    "two tables": ({"a": f"t x rho u\n{rows(GOOD[:, :4])}\nt x T\n{rows(GOOD[:, [0, 1, 4]])}"}, {}),
    "long form": (
        {
            "a": "t,x,field,value\n"
            + "".join(f"{r[0]},{r[1]},{n},{r[2 + i]}\n" for r in GOOD for i, n in enumerate(ALL))
        },
        {},
    ),
    "a wrong first time that is skipped": (
        {"a": "t x rho u T\n" + rows(np.r_[SNAPSHOTS[0] * [0.5, 1, 3, 1, 1], GOOD])},
        {"skip": 1},
    ),
    "a summary below": ({"a": f"t x rho u T\n{rows(GOOD)}Totals\n------\n90 1.5\n"}, {}),
}


def written(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(content, encoding="utf-8")
    return [folder / name for name in files]


@pytest.mark.parametrize("case", SAME)
def test_other_layouts(tmp_path, case):
    files, options = SAME[case]
    assert_is_good(adj.read_history(written(tmp_path, files), TUBE, **options))


def test_one_zone_can_be_chosen():
    history = adj.read_history(CASES / "zones-solutiontime.dat", TUBE, zone="s1")
    assert (history.t.tolist(), history.T.tolist()) == ([2e-5], [SNAPSHOTS[1, :, 4].tolist()])


def test_pressure_alone_is_kept():
    history = adj.read_history(CASES / "pressure-probes.csv", TUBE, widths=0)
    expected = np.loadtxt(CASES / "pressure-probes.csv", delimiter=",", skiprows=1)[:, 2]
    assert list(history.fields) == ["pressure"]
    assert np.array_equal(history.pressure.ravel(), expected)


def test_a_wrong_pressure_is_named_and_spoils_no_other_field(tmp_path):
    path = write(tmp_path / "a.csv", "t,x,rho,p", *GOOD[:, :3].T, PRESSURE / 1e3)
    with pytest.warns(adj.AdjshockWarning, match="pressure is left out.* T is about"):
        assert_is_good(adj.read_history(path, TUBE), ("rho",))
    for content, cause in (
        ("p\n1e-6,0,oops\n2e-6,0,22", "line 2: 'oops'"),
        ("p [V]\n1e-6,0,2", "unknown unit 'v'"),
    ):
        with pytest.raises(adj.InputError, match=cause):
            adj.read_history(written(tmp_path, {"a": f"t,x,{content}"}), TUBE)


def test_a_ratio_refers_to_the_initial_state_if_there_is_only_one(tmp_path):
    ratios, plain = (adj.read_history(CASES / f"{n}-piston.csv", PISTON) for n in ("ratio", "good"))
    assert ratios.u[0, 0] == 600
    for name in ALL:
        assert ratios.fields[name] == pytest.approx(plain.fields[name], rel=2e-5)
    for heading, cause in (("rho/rho1", "could be 6e-05 or 0.0003"), ("u/u_inf", "is 0")):
        path = write(tmp_path / "a.csv", f"t,x,{heading}", *(GOOD[:, :3] / [1, 1, 6e-5]).T)
        with pytest.raises(adj.InputError, match=cause):
            adj.read_history(path, TUBE)
    options = {"columns": {"rho": 3}, "units": {"rho": "6e-5 kg/m3"}}
    assert_is_good(adj.read_history(path, TUBE, **options), ("rho",))


@pytest.mark.parametrize("fields", ["rho T", "rho u T", "T"])
def test_empty_cells_count_for_the_density_but_not_for_the_temperature(fields):
    columns = {name: f"f_1[{ALL.index(name) + 1}]" for name in fields.split()}
    history = adj.read_history(
        CASES / "empty-cells.100", SOD.tube, columns=columns, timestep=SOD.t[-1] / 100
    )
    assert history.T[0, -1] == pytest.approx(321.514)
    assert history.rho is None or history.rho[0, -1] == pytest.approx(0.75 * 7.29106e-05)


def test_cells_of_gas_at_rest_are_not_empty(tmp_path):
    u = np.tile(np.round(GOOD[:, 3], 3), 2)
    path = write(
        tmp_path / "a.csv", "t,x,y,u", *np.tile(GOOD[:, :2].T, 2), np.repeat([0, 1], 90), u
    )
    assert np.array_equal(adj.read_history(path, TUBE).u.ravel(), u[:90])


def test_a_saved_history_may_be_rearranged_and_a_bad_cell_is_named(tmp_path):
    _, header, *lines = (CASES / "saved-with-sep-line.csv").read_text().splitlines()
    cells = [line.split(",")[::-1] for line in lines]
    with (tmp_path / "a.csv").open("w", newline="") as file:  # quoted, as by a spreadsheet
        csv.writer(file).writerows([header.split(","), *cells])
    assert_is_good(adj.read_history(tmp_path / "a.csv"))
    for cell, cause in (
        ("oops", "line 12: 'oops' in column 1"),
        ("", "line 12: column 1 .* empty"),
    ):
        cells[9][0] = cell
        (tmp_path / "a.csv").write_text("\n".join(["sep=,", header, *map(",".join, cells)]))
        with pytest.raises(adj.InputError, match=cause):
            adj.read_history(tmp_path / "a.csv")


PISTON_ROWS = np.loadtxt(CASES / "good-piston.csv", delimiter=",", skiprows=1)
OPEN = TUBE.replace(left="open", right="open")
MIRRORED = GOOD * [1, -1, 1, -1, 1] + [0, 0.06, 0, 0, 0]
ONE_CELL = np.arange(GOOD.size).reshape(GOOD.shape) == 45 * 5 + 4  # T on line 47
PROBES = np.loadtxt(CASES / "probes-in-ms.csv", delimiter=",", skiprows=1)


@pytest.mark.parametrize(
    ("data", "tube", "cause"),
    [
        ("mirrored.csv", TUBE, "mirror image"),
        (MIRRORED[60:], TUBE, "mirror image"),
        (MIRRORED[:, :3], OPEN, "mirror image"),
        (PISTON_ROWS * [1, -1, 1, 1, 1] + [0, 0.03, 0, 0, 0], PISTON, "mirror image"),
        ("u-is-energy.csv", TUBE, "u is 1.* m/s .* such as an energy"),
        (GOOD * [1, 1, 1, 100, 1], OPEN, "waves in this tube reach only"),
        (GOOD * [1, 1, 1, 1e-3, 1], OPEN, r"u is about 0.00(09\d|1|11) times"),
        (GOOD * [1, 1, 1, -1, 1], TUBE, r"u is about -(0.9\d|1|1.1) times"),
        (GOOD * [1, 1, 1, 1 / 0.3048, 1], OPEN, r"u is about 3.[1-5] times"),
        (PISTON_ROWS * [1, 1, 1, 1, 312], PISTON, "T is about .* far from"),
        (GOOD - [0, 0, 0, 0, 200], OPEN, "T is .* where no wave has yet arrived"),
        (GOOD * [1, 1, 1.3, 1, 1], OPEN, "rho is .* where no wave has yet arrived"),
        (GOOD[:, :3] * [1, 1, 0.1], OPEN, "rho is about 0.1.* times"),
        (PROBES * [1e3, 1, 1, 1, 1], TUBE, "time's unit"),
        (np.where(ONE_CELL, -999, GOOD), TUBE, "line 47: T is -999"),
        (
            np.where(ONE_CELL, 99999, GOOD),
            OPEN,
            "T is 99999 K at t = 2e-05 s and x = 0.031",
        ),
    ],
)
def test_data_that_cannot_be_of_its_tube(tmp_path, data, tube, cause):
    if isinstance(data, str):
        path = CASES / data
    else:
        path = write(tmp_path / "a.csv", ",".join(("t", "x", *ALL)[: data.shape[1]]), *data.T)
    with pytest.raises(adj.InputError, match=cause):
        adj.read_history(path, tube)


def test_a_collisionless_flow_is_read_but_not_its_mirror_image(tmp_path):
    tube = adj.Tube([0, 0.02, 0.06], [(8e-8, 0, 300), (2e-8, 0, 1200)], left="open", right="open")
    x, t = tube.centres(30), 3e-5
    speeds = (x - 0.02) / t / np.sqrt(2 * 208.12 * np.array([[300], [1200]]))
    rho = 4e-8 * erfc(speeds[0]) + 1e-8 * erfc(-speeds[1])  # free flight from two half spaces
    # The second density is smoother still, as a continuum model makes it in so thin a gas.
    for values in (rho, 4e-8 + 1e-8 * np.cos(np.pi * x / 0.06)):
        adj.read_history(write(tmp_path / "a.csv", "t,x,rho", t + 0 * x, x, values), tube)
        with pytest.raises(adj.InputError, match="mirror image"):
            adj.read_history(write(tmp_path / "a.csv", "t,x,rho", t + 0 * x, x, values[::-1]), tube)


def test_doubtful_times_draw_a_warning(tmp_path):
    with pytest.warns(adj.AdjshockWarning, match="at about 0.001 times each t"):
        adj.read_history(CASES / "probes-in-ms.csv", TUBE, widths=0)
    history = adj.read_history(CASES / "probes-in-ms.csv", TUBE, widths=0, units={"t": "ms"})
    assert history.t[0] == pytest.approx(1.5e-6)
    with (
        pytest.warns(adj.AdjshockWarning, match="far beyond its noise"),
        pytest.warns(adj.AdjshockWarning, match="timestep 100 follows timestep 200"),
    ):
        adj.read_history(CASES / "step-reset.dump", TUBE, **DUMP)
    with pytest.warns(adj.AdjshockWarning, match="sound has not even gone"):
        adj.read_history(CASES / "good.csv", TUBE, units={"t": "ms"})
    # Heat conduction alone would have evened out these temperatures long before.
    contact = adj.Tube([0, 0.01, 0.02], [(1e-4, 0, 300), (5e-5, 0, 600)])
    path = write(
        tmp_path / "a.csv", "t,x,T", [1e-4] * 2 + [0.1] * 2, [0.002, 0.018] * 2, [300, 600] * 2
    )
    with pytest.warns(adj.AdjshockWarning, match="should be uniform and at rest"):
        adj.read_history(path, contact, widths=0)
    (path,) = written(tmp_path, {"a": each_time("# t = 0\n# t = {s}\nx rho u T\n{rows}")[0]})
    with pytest.warns(adj.AdjshockWarning, match="several times are given"):
        assert adj.read_history(path, TUBE).t == [1e-5]


@pytest.mark.parametrize("name", [*FLOWS, *flow_names("test")])
def test_true_flows_are_read_without_a_warning(tmp_path, name):
    flow = adj.argon_flow(name)
    t, x = np.meshgrid(flow.t, flow.x, indexing="ij")
    path = write(
        tmp_path / "a.csv", "t,x,rho,u,T", *map(np.ravel, (t, x, flow.rho, flow.u, flow.T))
    )
    assert np.array_equal(adj.read_history(path, flow.tube).T, flow.T)
    probes = (np.ravel(values[:, 3 :: flow.x.size // 3]) for values in (t, x, flow.pressure))
    adj.read_history(write(path, "t,x,p", *probes), flow.tube, widths=0)


@pytest.mark.parametrize(
    ("pattern", "flags", "fields"),
    [
        ("series/*.csv", "", ALL),
        ("series/*.csv", "--join", ALL),
        ("stamped/*.txt", "", ALL),
        ("sets/*/*.xy", "", ("rho", "T")),
        ("zones-solutiontime.dat", "", ALL),
        ("scaled-time.csv", "--units t=2.5e-6*s", ALL),
        ("newer OpenFOAM", "", ALL),
        ("OpenFOAM's scalars and vector", "", ALL),
        (
            "a dump for each processor",
            "--timestep 1e-7 --columns rho=f_a[1],u=f_a[2],T=f_a[3]",
            ALL,
        ),
        ("a column of steps", "--timestep 1e-7", ALL),
        ("fields in two files", "--join", ALL),
        ("a wrong first time that is skipped", "--skip 1", ALL),
    ],
)
def test_the_commands_read_one_history(tmp_path, monkeypatch, pattern, flags, fields):
    paths = written(tmp_path, SAME[pattern][0]) if pattern in SAME else sorted(CASES.glob(pattern))
    opened, read_bytes = [], opening.read_bytes
    monkeypatch.setattr(opening, "read_bytes", lambda path: opened.append(path) or read_bytes(path))
    (history,) = command_targets(paths, f"{ON_THE_COMMAND_LINE} {flags}")
    assert_is_good(history, fields)
    assert opened == paths


def command_targets(paths, flags):
    return read_targets(parse(["calibrate", *map(str, paths), *flags.split()])[1], Team())


def test_the_commands_keep_different_flows_apart(tmp_path):
    runs = written(tmp_path, {f"run{i}.csv": f"t x rho u T\n{rows(GOOD)}" for i in (1, 2)})
    grids = {f"grid{i}.csv": f"t x rho u T\n{rows(SNAPSHOTS[i, i:])}" for i in (1, 2)}
    targets = command_targets(runs + written(tmp_path, grids), ON_THE_COMMAND_LINE)
    assert [target.T.shape for target in targets] == [(3, 30), (3, 30), (1, 29), (1, 28)]
    repeats = written(tmp_path, {f"shot{i}.csv": f"t x rho u T\n{rows(GOOD[:30])}" for i in (1, 2)})
    assert len(command_targets(repeats, ON_THE_COMMAND_LINE)) == 2
    # Beside a Mach number, stamped files are still a history if nothing else needs the tube.
    history, profile = command_targets(CASES.glob("stamped/*"), f"{ON_THE_COMMAND_LINE} --mach 2")
    assert (history.t.size, profile.shock.mach) == (4, 2)


@pytest.mark.parametrize("scale", [1 / 353, GOOD[:, 2], 0.2])
def test_a_mach_number_or_a_momentum_is_no_velocity(tmp_path, scale):
    path = write(tmp_path / "a.csv", "t,x,rho,u", *GOOD[:, :3].T, scale * GOOD[:, 3])
    with pytest.raises(adj.InputError, match=r"u is about .* times"):
        adj.read_history(path, TUBE)


@pytest.mark.parametrize("factor", [10, 3, 0.1])
@pytest.mark.parametrize(("data", "tube"), [(GOOD, TUBE), (PISTON_ROWS, PISTON)])
def test_times_that_are_wrong_by_any_factor(tmp_path, data, tube, factor):
    path = write(tmp_path / "a.csv", "t,x,rho,u,T", *(data * [factor, 1, 1, 1, 1]).T)
    with pytest.raises((adj.AdjshockWarning, adj.InputError), match=r"timestep|units of t"):
        adj.read_history(path, tube)


def snapshot(step, values):
    head = f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF CELLS\n30\n"
    return f"{head}ITEM: CELLS xc f_a[1] f_a[2] f_a[3]\n{rows(values[:, 1:])}"


def test_only_snapshots_that_agree_are_averaged_in_silence(tmp_path):
    first = snapshot(100, SNAPSHOTS[0]) + snapshot(200, SNAPSHOTS[1])
    paths = written(tmp_path, {"r1.dump": first, "r2.dump": snapshot(100, SNAPSHOTS[2])})
    with pytest.warns(adj.AdjshockWarning, match="far beyond its noise"):
        adj.read_history(paths, TUBE, **DUMP)
    for noise in np.random.default_rng(0).normal(size=(10, 30, 5)):
        noisy = SNAPSHOTS[0] * (1 + noise * [0, 0, 0.03, 0, 0.03]) + noise * [0, 0, 0, 20, 0]
        paths[1].write_text(snapshot(100, noisy))
        assert adj.read_history(paths, TUBE, **DUMP).t.size == 2


def test_a_saved_history_may_be_sorted_and_given_other_widths(tmp_path):
    lines = (CASES / "saved-with-sep-line.csv").read_text().splitlines()
    lines[3:] = sorted(lines[3:], key=lambda line: -float(line.split(",")[1]))
    history = adj.read_history(written(tmp_path, {"a": "\n".join(lines)}), widths=0)
    assert_is_good(history)
    assert not history.widths.any()


def test_a_ratio_that_the_user_states_refers_to_the_reference_state(tmp_path):
    ratios = (GOOD[:, [0, 1, 2, 4]] / [1, 1, 6e-5, 290]).T
    path = write(tmp_path / "a.csv", "t,x,rho,T,tau", *ratios, np.full(90, 0.1))
    history = adj.read_history(path, TUBE, normalised="upstream", units={"tau": "p"})
    assert_is_good(history.replace(tau=None), ("rho", "T"))
    assert history.tau == pytest.approx(0.1 * 6e-5 * 208.12 * 290)


@pytest.mark.parametrize(
    ("heading", "unit", "options"),
    [
        ("t [2.5e-6 s]", 2.5e-6, {}),
        ("t/t0", 2.5e-6, {"units": {"t": "2.5 us"}}),
        ("step", 1e-7, {"columns": {"t": "step"}, "timestep": 1e-7}),
    ],
)
def test_scaled_times(tmp_path, heading, unit, options):
    path = write(tmp_path / "a", f"{heading},x,rho,u,T", np.rint(GOOD[:, 0] / unit), *GOOD[:, 1:].T)
    assert_is_good(adj.read_history(path, TUBE, **options))


def test_a_small_t_beside_the_time_is_a_temperature(tmp_path):
    path = write(tmp_path / "a", "time,x,t/t1", *(PISTON_ROWS[:, [0, 1, 4]] / [1, 1, 300]).T)
    assert adj.read_history(path, PISTON).T.ravel() == pytest.approx(PISTON_ROWS[:, 4])


@pytest.mark.parametrize(
    "header",
    [
        "# Argon shock tube t = {s}\nx rho u T",
        "# elapsed time = {s}\n# delta_t = 1e-8\nx rho u T",
        "# sim_time = {s}\n# elapsed time = 7 s\nx rho u T",
        "# time = {s} time step = 1e-8\nx rho u T",
        "# time = {us} microseconds step = 5\nx rho u T",
        TECPLOT + 'ZONE T="{s} s"',
    ],
)
def test_time_stamps(tmp_path, header):
    path = written(tmp_path, {"a": "".join(each_time(header + "\n{rows}"))})
    assert_is_good(adj.read_history(path, TUBE))


def test_folders_may_count_steps(tmp_path):
    texts = enumerate(each_time("x rho u T\n{rows}"), 1)
    paths = written(tmp_path, {f"{i}00/line.csv": text for i, text in texts})
    assert_is_good(adj.read_history(paths, TUBE, timestep=1e-7))
    assert_is_good(*command_targets(paths, f"{ON_THE_COMMAND_LINE} --timestep 1e-7"))
    with pytest.raises(adj.InputError, match="times of its own"):
        adj.read_history(sorted(CASES.glob("sets/*/*.xy")), TUBE, timestep=1e-7)


@pytest.mark.parametrize(
    "names", ["line_{0}_v2", "step{0}00_t{0}e-05", "t{0}p0e-05", "r1_{0} r2_{0}", "{0}_v1 {0}_v2"]
)
def test_a_series_may_be_numbered_anywhere_in_its_names(tmp_path, names):
    texts = list(enumerate(each_time("t x rho u T\n{rows}", slice(None)), 1))
    files = {f"{name.format(i)}.csv": text for name in names.split() for i, text in texts}
    histories = command_targets(written(tmp_path, files), ON_THE_COMMAND_LINE)
    assert len(histories) == len(names.split())
    for history in histories:
        assert_is_good(history)


def test_the_error_for_a_lone_snapshot_mentions_join(tmp_path):
    texts = [path.read_text() for path in sorted(CASES.glob("series/*"))]
    with pytest.raises(adj.InputError, match="--join"):
        command_targets(
            written(tmp_path, dict(zip("abcd", texts, strict=True))), ON_THE_COMMAND_LINE
        )


def test_a_stamped_shock_is_not_taken_for_a_history(tmp_path):
    flags = f"{ON_THE_COMMAND_LINE} --mach 2 --validate {CASES / 'good.csv'}"
    history, _ = command_targets(CASES.glob("stamped/*"), flags)
    assert_is_good(history)
    shock = adj.argon_dsmc(2)
    path = write(tmp_path / "a.csv", "# t = 1e-5\nx,rho", shock.x, shock.rho)
    with pytest.raises(adj.InputError, match="outside the tube"):
        command_targets([path], flags)
    with pytest.raises(adj.InputError, match="may be a steady shock"):
        command_targets([path], f"{flags} --no-check")
