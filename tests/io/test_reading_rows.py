"""Files whose rows could be taken for something else: other snapshots, cells, fields or curves."""

import numpy as np
import pytest

import adjshock as adj
from tests.io.test_reading import (
    RHO,
    SHOCK,
    TABLE,
    T,
    X,
    assert_is_the_shock,
    columns_at,
    dump,
    text,
)
from tests.io.test_reading_histories import command_targets

NAMES = "id xc rho u temp"


def moved(by):
    return np.column_stack((X, *columns_at(X - by)))


def at_step(step, rows):
    return dump([rows], NAMES).replace("TIMESTEP\n0", f"TIMESTEP\n{step}")


@pytest.fixture
def read(tmp_path):
    def read(*contents, **options):
        paths = [tmp_path / f"file{i}.dat" for i in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_text(content)
        return adj.read_profile(paths, SHOCK, **options)

    return read


def in_long_form():
    rows = (
        f"{window},{x},{name},{value}"
        for window, by in enumerate((-0.002, 0.002))
        for x, *values in moved(by)
        for name, value in zip(("rho", "u", "T"), values, strict=True)
    )
    return "\n".join(["window,x,field,value", *rows])


def flagged():
    head, *rows = text().splitlines()
    return "\n".join([f"{head},valid", *(f"{r},{'FT'[i % 7 > 0]}" for i, r in enumerate(rows))])


SAME = {
    "a restart repeats a step": [at_step(9, moved(-0.002)) + at_step(9, moved(0.002))],
    "two runs share a step": [at_step(9, moved(-0.002)), at_step(9, moved(0.002))],
    "windows in long form": [in_long_form()],
    "T stands for true": [flagged()],
    "volumes of zero": [text(np.c_[TABLE, 0 * X], "x,rho,u,T,volume")],
    "prose among the rows": [
        text(TABLE[:25], "# x rho u T", " ")
        + text(TABLE[25:], "# x is now past the density midpoint", " ")
    ],
    "a remark among the rows": [
        text(TABLE[:30]) + text(TABLE[30:], "second part, downstream of probe 2")
    ],
    "a spreadsheet's remark": [text(TABLE[:30]) + text(TABLE[30:], "probe moved,,,")],
    "a line along y": [
        text(
            np.c_[RHO, 0 * X, TABLE[:, 2], T, 0 * X + 0.5, X, 0 * X],
            "rho,U:0,U:1,T,Points:0,Points:1,Points:2",
        )
    ],
    "a line along z": [text(np.c_[0 * X, 0 * X, TABLE, 0 * X], "x,y,z,rho,Uz,T,Ux")],
    "long form with errors": [
        in_long_form().replace("\n", ",0.5\n").replace("value,0.5", "mean,std")
    ],
    "a footer of extremes": [text() + "min,1e-4,450,300\nmax,4e-4,1600,2600\n"],
}


@pytest.mark.parametrize("case", SAME)
def test_these_are_the_shock(read, case):
    assert_is_the_shock(read(*SAME[case]), tolerance=1e-4)


def test_skip_counts_in_the_order_of_the_file(read):
    start_up = np.column_stack((X, *columns_at(2 * X)))
    assert_is_the_shock(read(at_step(50, start_up) + at_step(10, TABLE), skip=1))


def test_volumes_do_not_hide_windows(read):
    rows = np.vstack([np.c_[0 * X + i, moved(by), 0 * X + 1] for i, by in enumerate((-2e-3, 2e-3))])
    with pytest.warns(adj.AdjshockWarning, match="each 'sample' is centred"):
        assert_is_the_shock(read(text(rows, "sample,x,rho,u,T,vol")), tolerance=1e-4)


def test_a_short_field_that_levels_off_elsewhere_is_refused(read):
    short = np.c_[X, 0.7 * T + 90][np.abs(X) < 0.008]
    with pytest.raises(adj.InputError, match="jump conditions"):
        read(text(np.c_[X, RHO], "x,rho"), text(short, "x,T"))


def test_half_a_field_is_read_but_not_with_x_in_a_wrong_unit(read):
    density, half = text(np.c_[X, RHO], "x,rho"), np.c_[X, T][X < -0.0022]
    assert_is_the_shock(read(density, text(half, "x,T")), ("rho", "T"))
    with pytest.raises(adj.InputError, match="mean free paths thick"):
        read(density, text(half * [0.1, 1], "x,T"))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (text(np.r_[TABLE, np.column_stack((X + 1e-4, *columns_at(X + 1e-4)))]), "starts over"),
        (text(np.c_[X, 0.8 * X, RHO, T], "x1,x2,rho,T"), "'x2'.* may be x"),
        (text() + text(TABLE[:9], "step,residual,cfl,seconds"), "table at line .* is skipped"),
    ],
    ids=["two curves", "two abscissas", "a table as wide"],
)
def test_what_may_be_two_things_draws_a_warning(read, content, words):
    with pytest.warns(adj.AdjshockWarning, match=words):
        read(content)


@pytest.mark.parametrize("header", ["x,rho,x [mm],T", "x1,rho,x2 (mm),T", "x_rho,rho,x_T [mm],T"])
def test_each_field_may_have_its_own_x_column(read, header):
    profile = read(text(np.c_[X, RHO, 770 * X, columns_at(0.77 * X)[2]], header))
    assert profile.measured("rho")[0] == pytest.approx(X, abs=1e-6)
    assert profile.measured("T")[0] == pytest.approx(0.77 * X, abs=1e-6)


def test_a_table_of_temperature_is_placed_by_the_density_above_it(read):
    profile = read(text(np.c_[X + 0.1, RHO], "x,rho") + text(np.c_[X + 0.1, T], "x,T"))
    assert np.c_[profile.x, profile.T] == pytest.approx(np.c_[X, T], rel=1e-6, abs=1e-6)


def test_a_row_of_marks_is_no_heading(read):
    with pytest.raises(adj.InputError, match="line 32: 'ERR'"):
        read(text(TABLE[:30]) + text(TABLE[30:], "ERR,ERR,ERR,ERR"))


def test_long_form_may_hold_one_field(read):
    rows = (f"{x},rho,{value}" for x, value in zip(X, RHO, strict=True))
    assert read("\n".join(["x,field,value", *rows])).rho == pytest.approx(RHO)


@pytest.mark.parametrize("label", ["", "rho,"])
def test_a_spoilt_first_row_is_no_heading(read, label):
    rows = "\n".join(f"{x},{label}{value}" for x, value in zip(X, RHO, strict=True))
    with pytest.raises(adj.InputError, match=r"line 2: 'about -0\.012'"):
        read(("x,field,value" if label else "x,rho") + f"\nabout {rows}")


def test_dumps_of_one_field_each_share_their_columns(read):
    dumps = [dump([np.c_[X, v]], f"id xc {name}") for v, name in ((RHO, "f_1"), (T, "f_2"))]
    profile = read(*dumps, columns={"rho": "f_1", "T": "f_2"})
    assert np.c_[profile.rho, profile.T] == pytest.approx(np.c_[RHO, T], rel=1e-5)


def test_folders_named_by_time_hold_snapshots(tmp_path):
    paths = [tmp_path / time / "line_rho_U_T.xy" for time in ("2e-05", "0.0001", "0.00012")]
    start_up = np.column_stack((X, *columns_at(2 * X)))
    for path, rows in zip(paths, (start_up, moved(-0.002), moved(0.002)), strict=True):
        path.parent.mkdir()
        np.savetxt(path, np.c_[rows[:, :3], 0 * X, 0 * X, rows[:, 3]])
    assert_is_the_shock(adj.read_profile(sorted(paths), SHOCK, skip=1), tolerance=1e-4)


def test_a_zone_that_is_not_there_draws_a_warning(read):
    with pytest.warns(adj.AdjshockWarning, match="zone is ignored"):
        read(text(), zone=2)


def test_a_digitised_figure_may_have_remarks(read):
    rows = [f"{x},{rho},{x},{t},yes" for x, rho, t in zip(X, RHO, T, strict=True)]
    assert_is_the_shock(read("\n".join(["rho,,T,,", "X,Y,X,Y,checked", *rows])), ("rho", "T"))


def test_a_numbered_folder_does_not_part_the_fields_of_one_shock(tmp_path):
    paths = [tmp_path / "5/run_density.csv", tmp_path / "5/temperature.csv"]
    paths[0].parent.mkdir()
    for path, values, name in zip(paths, (RHO, T), ("rho", "T"), strict=True):
        path.write_text(text(np.c_[X, values], f"x,{name}"))
    assert_is_the_shock(adj.read_profile(paths, SHOCK), ("rho", "T"))


PRESSURE = RHO * 208.12 * T


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("x,rho,u,p", (RHO, PRESSURE)),
        ("x,T,u,Pressure [kPa]", (T, PRESSURE / 1e3)),
        ("x,rho,u,p/p1", (RHO, PRESSURE / 6.667)),
    ],
)
def test_a_pressure_gives_the_missing_field(read, header, values):
    assert_is_the_shock(read(text(np.c_[X, values[0], TABLE[:, 2], values[1]], header)))


def test_a_pressure_that_does_not_fit_is_refused_only_if_it_was_asked_for(read):
    content = text(np.c_[X, RHO, PRESSURE / 133], "x,rho,p")
    with pytest.warns(adj.AdjshockWarning, match="pressure is left out"):
        assert_is_the_shock(read(content), ("rho",))
    with pytest.raises(adj.InputError, match=r"T in column 3 .* jump conditions"):
        read(content, columns={"p": 3})
    with pytest.warns(adj.AdjshockWarning, match="not read, though it may be pressure"):
        read(content.replace("rho,p", "rho,p [inHg]"))


SPACED = text(header="x rho u T", sep=" ")
OTHER_LAYOUTS = {
    "a dump with text": dump([TABLE], "idstr xc rho u T").replace("\n1.0", "\n4-1.0"),
    "tecplot on one line": 'TITLE = "zone a=1" VARIABLES = "x" "rho" "u" "T" ZONE I=49, F=POINT'
    + text(header="", sep=" "),
    "a comment among rows that end in a tab": text(TABLE[:30], "x\trho\tu\tT", "\t").replace(
        "\n", "\t\n"
    )
    + text(TABLE[30:], "# second half", "\t").replace("\n", "\t\n"),
    "fewer numbers below": SPACED + "Summary\n12 0.5\n",
    "more numbers below": SPACED + "\n# Timing\n1 2 3 4 5 6\n1 2 3 4 5 6\n",
    "one number below": SPACED + "Run statistics:\n=====\nseconds\n12.5\n",
    "numbers below a table with commas": text() + "Shock thickness and position\n0.004,0.1\n",
}


@pytest.mark.parametrize("case", OTHER_LAYOUTS)
def test_what_stands_around_the_rows_is_passed_over(read, case):
    profile = read(OTHER_LAYOUTS[case])
    assert profile.x.size == 49
    assert_is_the_shock(profile)


def test_a_last_line_under_a_heading_is_no_row(read):
    with pytest.warns(adj.AdjshockWarning, match="table at line 52 is skipped"):
        assert read(SPACED + "Totals\n0.02 2 3 4\n").x.size == 49


def test_the_commands_join_the_dumps_of_processors_but_not_of_runs(tmp_path):
    for number in (0, 1):
        half = dump([TABLE[number::2]], "proc xc rho u T").replace("STEP\n0", "STEP\n1000")
        (tmp_path / f"flow.1000.{number}").write_text(half)
        (tmp_path / f"run.{number}.1000").write_text(at_step(1000, TABLE))
    profiles = command_targets(sorted(tmp_path.iterdir()), "--mach 5")
    assert [profile.x.size for profile in profiles] == [49] * 3


def test_newer_openfoam_samples_are_snapshots(tmp_path):
    paths = [tmp_path / time / "line.xy" for time in ("0.001", "0.002")]
    for path, shift in zip(paths, (-0.002, 0.002), strict=True):
        path.parent.mkdir()
        np.savetxt(path, moved(shift), header="distance rho U_x T")
    assert_is_the_shock(adj.read_profile(paths, SHOCK), tolerance=1e-4)


def test_two_tables_may_both_hold_a_pressure_that_is_not_needed(read):
    content = text(np.c_[X, RHO, PRESSURE], "x,rho,p") + text(np.c_[X, T, PRESSURE], "x,T,p")
    assert_is_the_shock(read(content), ("rho", "T"))


@pytest.mark.parametrize(
    ("title", "columns"),
    [("rho,", None), ("Run 7", {"rho": "y"}), ("Dataset 1,", {"rho": "Dataset 1"})],
)
def test_a_title_above_x_and_y_may_name_the_field_or_not(tmp_path, title, columns):
    (path := tmp_path / "a.csv").write_text(text(np.c_[X, RHO], f"{title}\nx,y"))
    assert_is_the_shock(adj.read_profile(path, SHOCK, columns=columns), ("rho",))
