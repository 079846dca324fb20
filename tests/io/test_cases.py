"""Layouts that real programs and papers use, and that are easy to read wrongly without a sign."""

import warnings
from pathlib import Path

import numpy as np
import pytest

import adjshock as adj
from tests.io.test_reading import RHO, SHOCK, TABLE, T, U, X, assert_is_the_shock, dump, text

CASES = Path(__file__).parents[1] / "cases"
DUMP = {"columns": {"rho": "f_a[1]", "u": "f_a[2]", "T": "f_a[3]"}}
JUMP = {"normalised": "jump"}
ALL = "rho u T"


def read(folder, names, **options):
    """Return the profile and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        paths = [CASES / folder / name for name in names.split()]
        profile = adj.read_profile(paths, adj.Shock(int(folder[-1])), **options)
    return profile, " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("names", "options", "fields", "warning"),
    [
        ("join_rho_mm.csv join_T_mfp.csv", {}, "rho T", ""),
        ("probe_U.xy probe_rotationalT_N2_translationalT_N2.xy", {}, "u T", ""),
        ("wpd_short_T.csv", {}, "rho T", ""),
        ("sliver.grid", DUMP, ALL, ""),
        ("line_T_rho.csv line_U.csv", {}, ALL, ""),
        ("one_particle.grid", DUMP, ALL, "line 14: T is 0"),
        ("flow.0 flow.1000 flow.2000", DUMP, ALL, ""),
        ("tec_text_block.dat", {}, ALL, ""),
        ("tec_nodal.dat", {}, ALL, ""),
    ],
)
def test_the_mach_5_shock(names, options, fields, warning):
    profile, said = read("mach5", names, **options)
    assert (list(profile.fields), warning in said, bool(said)) == (
        fields.split(),
        True,
        bool(warning),
    )
    assert pytest.approx(T[~np.isnan(profile.T)], rel=1e-4) == profile.measured("T")[1]
    if "rho" in fields and not warning:
        metrics = adj.shock_metrics(profile)
        assert metrics.inverse_thickness == pytest.approx(0.274, abs=0.0015)
        assert (metrics.asymmetry, metrics.separation) == pytest.approx((1, 1.82), abs=0.01)
    assert (profile.x.size, profile.gaps) == (49, "wpd" in names)


@pytest.mark.parametrize(
    ("names", "options", "fields", "warning"),
    [
        ("u_falling_alone.csv", JUMP, "u", "If it runs from 0 upstream"),
        ("u_falling_with_rho.csv", JUMP, ALL, ""),
        (
            "split_rho.dat split_T.dat",
            JUMP | {"units": {"x": "mfp"}, "columns": [["x", "rho"], ["x", "T"]]},
            "rho T",
            "",
        ),
        (
            "split_rho.dat split_T.dat",
            JUMP | {"units": {"x": "mfp"}, "columns": ["x", "rho", "T"]},
            "rho T",
            "",
        ),
        (
            "split_rho.dat split_T.dat",
            JUMP | {"units": {"x": "mfp"}, "columns": {"x": 1, "rho": 2, "T": 3}},
            "rho T",
            "",
        ),
        ("offset_rho.csv offset_T.csv", JUMP, "rho T", ""),
        ("stacked_windows.csv", {}, "rho T", ""),
        ("long_form.csv", JUMP, "rho T", ""),
        ("long_form.csv", JUMP | {"columns": {"x": 2, "rho": 3}}, "rho T", "names its field"),
        ("nondim_q.csv", {"normalised": "upstream"}, "rho T", "p*sqrt(RT)"),
        ("nondim_q.csv", {"normalised": "upstream", "units": {"q": "p sqrt(RT)"}}, "rho T q", ""),
        ("leading_tab.txt", {"columns": ["x", "rho", "T"]}, "rho T", ""),
        ("several_tables.out", {}, ALL, ""),
        ("several_tables.out", JUMP | {"zone": 3}, "rho T", ""),
        ("cell_centred.plt", {}, "rho T", ""),
        ("paraview_dsmcfoam.csv", {}, ALL, ""),
        ("paraview_piclas.csv", {}, ALL, ""),
        ("newline_in_cell.csv", {}, ALL, ""),
    ],
)
def test_the_mach_3_shock(names, options, fields, warning):
    (profile, said), exact = read("mach3", names, **options), adj.argon_dsmc(3)
    assert (list(profile.fields), warning in said, bool(said)) == (
        fields.split(),
        True,
        bool(warning),
    )
    assert adj.shock_metrics(profile).inverse_thickness == pytest.approx(0.286, abs=0.004)
    for name, values in profile.fields.items():
        true = np.interp(profile.x, exact.x, exact.fields[name])
        assert np.abs(values - true).max() < 0.004 * np.ptp(true), name


def test_no_point_is_lost_or_invented_in_a_fit_a_file_or_a_frame(tmp_path):
    profile, _ = read("mach5", "wpd_short_T.csv")
    assert [profile.measured(name)[0].size for name in ("rho", "T")] == [49, 19]
    closure, grid = adj.PowerLaw(), adj.Grid(-0.02, 0.015, 200)
    parts = [
        profile.replace(T=None),
        adj.Profile(profile.shock, profile.measured("T")[0], T=profile.measured("T")[1]),
    ]
    whole, *each = (adj.Objective(target, closure, grid=grid) for target in (profile, *parts))
    assert whole.value(whole.theta0) == pytest.approx(
        sum(o.value(o.theta0) for o in each), rel=1e-12
    )
    model = adj.solve(profile.shock, closure)
    errors = [adj.profile_error(model, target) for target in (profile, *parts)]
    assert errors[0] == pytest.approx(np.mean(errors[1:]))
    profile.save(tmp_path / "p.csv")
    for back in (adj.read_profile(tmp_path / "p.csv"), adj.Profile.from_frame(profile.to_frame())):
        assert (back.shock, back.label) == (profile.shock, profile.label)
        assert np.array_equal(back.T, profile.T, equal_nan=True)


OWN = text(np.c_[X, RHO, T], "x,rho,T")
NODES = np.linspace(-0.01225, 0.01225, 50)


def block(*columns):
    return "\n".join(" ".join(map(str, np.ravel(column).tolist())) for column in columns) + "\n"


def shifted(shift):
    return np.c_[X + shift * 0.0005, TABLE[:, 1:]]


SAME_KINDS = {
    "a_rhoM_Ar_foo_T.xy": text(np.c_[X, RHO, 0 * X, T], "", " "),
    "cut_p_mixture_Trot_Ar_Ttra_Ar_rhoM_Ar.xy": text(np.c_[X, 0 * X, 0 * X + 300, T, RHO], "", " "),
    "xyz_T_rho.xy": text(np.c_[X, 0 * X, 0 * X, T, RHO], "", " "),
    "species.csv": text(
        np.c_[X, RHO / 2, RHO, T + 99, T], "Points_0,rhoM_Ar,rhoM_mixture,Tov_mixture,Ttra_mixture"
    ),
    "masked.csv": text(
        np.r_[np.c_[X, RHO, T, X**0], [[0.02, 0, 0, 0]]], "Points:0,rho,T,vtkValidPointMask"
    ),
    "plane.csv": text(
        np.r_[np.c_[X, 0 * X, 0.9 * RHO, T], np.c_[X, X**0, 1.1 * RHO, T]], "x,y,rho,T"
    ),
    "steps.csv": text(
        np.vstack([np.c_[shifted(k)[:, [0, 1, 3]], k * X**0] for k in (3, -2, 0)]), "x,rho,T,step"
    ),
    "tidy.csv": "x;variable;value\n"
    + "".join(
        f"{x};{n};{v}\n"
        for x, *vs in zip(X, RHO * 1e3, T, X, strict=True)
        for n, v in zip(("Density [g/m3]", "T", "p"), vs, strict=True)
    ),
    "pages.txt": text(np.c_[X, RHO, T][:20], "x rho T", " ")
    + text(np.c_[X, RHO, T][20:], "\nx rho T", " "),
    "two.txt": text(np.c_[X, RHO], "x rho", " ") + text(np.c_[1e3 * X, T], "\n# x[mm] T", " "),
    "after.txt": OWN + text(np.c_[X, X][:9], "\ntiming,seconds"),
    "heading.csv": OWN.replace("rho", '"Density\n(kg/m3)"'),
    "records.dat": 'VARIABLES = x rho T\nDATASETAUXDATA a="1"\nZONE I=49 F=POINT\nAUXDATA F="x"'
    + text(np.c_[X, RHO, T], "", " ")
    + 'GEOMETRY X=0, Y=0, T=LINE\nF=POINT\n1\n2\n0 0\n1 1\nCUSTOMLABELS "a"\n',
    "quads.dat": "VARIABLES = x y rho T\nZONE I=50, J=2, VARLOCATION=([3,4]=CELLCENTERED)\n"
    + block([NODES] * 2, np.repeat([0, 1], 50), RHO, T),
    "segments.dat": "VARIABLES = x rho T\nZONE N=50, E=49, ZONETYPE=FELINESEG, DATAPACKING=BLOCK\n"
    "VARLOCATION=([2-3]=CELLCENTERED)\n" + block(NODES, RHO, T, np.c_[1:50, 2:51]),
}


@pytest.mark.parametrize("name", SAME_KINDS)
def test_others_of_the_same_kinds(tmp_path, name):
    (tmp_path / name).write_text(SAME_KINDS[name])
    profile = adj.read_profile(tmp_path / name, SHOCK)
    assert profile.x.size == 49 or name == "steps.csv"  # where all windows have points
    assert_is_the_shock(profile, ("rho", "T"))


def test_a_flow_towards_minus_x_whose_velocity_runs_from_0_to_1(tmp_path):
    (tmp_path / "a").write_text(text(np.c_[-X, (U - U[0]) / (U[-1] - U[0])], "x,u"))
    profile = adj.read_profile(tmp_path / "a", SHOCK, normalised="jump", units={"x": "-1 m"})
    assert_is_the_shock(profile, ("u",), 0.1)
    assert profile.u[0] == pytest.approx(U[0], rel=1e-3)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"a_b_T_c.xy": text(np.c_[X, T, T], "", " ")}, "name them"),
        ({"a": OWN, "b": OWN}, "are the same field"),
        ({"a": text(np.c_[X, RHO], "x,rho"), "b": text(np.c_[X + 0.1, T], "x,T")}, "one origin"),
        (
            {"a": text(np.c_[X, RHO], "x,rho"), "b": text(np.c_[X * 1e3, T], "x,T")},
            "b: x in .* thick",
        ),
        ({"a": OWN + OWN.replace("x,rho,T", "\nx,rho,Temp")}, "tables 1 at line 2, 2 at line 53"),
        (
            {"a": dump([TABLE[:, :2]], "id xc rho"), "b": dump([TABLE] * 2, "id xc rho u p")},
            "different fields|same",
        ),
    ],
)
def test_what_is_in_doubt_is_refused(tmp_path, files, cause):
    for name, content in files.items():
        (tmp_path / name).write_text(content.replace("id xc rho u p", "id xc a b T"))
    with pytest.raises(adj.InputError, match=cause):
        adj.read_profile([tmp_path / name for name in files], SHOCK)


def test_an_absurd_flux_is_never_fitted():
    target = adj.argon_dsmc(3)
    with pytest.raises(adj.InputError, match=r"q in .* should reach about"):
        adj.AprioriObjective(target.replace(q=target.q / 1666), adj.PowerLaw())


@pytest.fixture
def targets(cli, monkeypatch):
    """Run the calibrate command as far as its objective, and return the targets and messages."""
    from adjshock.cli import calibrate

    class Stop(adj.AdjshockError):
        pass

    def targets(folder, line):
        def stop(objective, *_, **__):
            found.extend(objective.targets)
            raise Stop

        found = []
        monkeypatch.setattr(calibrate, "calibrate", stop)
        words = [CASES / folder / w if (CASES / folder / w).exists() else w for w in line.split()]
        return found, cli("calibrate", *words)[2]

    return targets


@pytest.mark.parametrize(
    ("folder", "line", "expected"),
    [
        ("mach5", "line_T_rho.csv line_U.csv --mach 5", [(5, ALL)]),
        ("mach5", "probe_U.xy probe_rotationalT_N2_translationalT_N2.xy --mach 5", [(5, "u T")]),
        ("mach5", "shock_M2_T_rho.xy shock_M5_T_rho.xy --mach 2,5", [(2, "rho T"), (5, "rho T")]),
        ("mach5", "flow.0 flow.1000 flow.2000 --mach 5 --columns rho=f_a[1]", [(5, "rho")]),
        ("mach5", "join_rho_mm.csv join_T_mfp.csv --mach 5 --join", [(5, "rho T")]),
        (
            "mach3",
            "split_rho.dat split_T.dat --mach 3 --normalised jump --units x=mfp --columns x,rho "
            "--columns x,T",
            [(3, "rho"), (3, "T")],
        ),
    ],
)
def test_which_files_make_one_target(targets, folder, line, expected):
    found, _ = targets(folder, line)
    assert [(t.shock.mach, " ".join(t.fields)) for t in found] == expected


def test_fields_in_two_files_get_a_hint_and_can_be_joined(targets):
    line = "offset_rho.csv offset_T.csv --mach 3 --normalised jump"
    assert "--join" in targets("mach3", line)[1]
    (joined,), said = targets("mach3", f"{line} --join")
    assert (
        abs(adj.shock_metrics(joined).separation - adj.shock_metrics(adj.argon_dsmc(3)).separation)
        < 0.02,
        "warning" in said,
    ) == (
        True,
        False,
    )


NITROGEN = "--gas nitrogen --columns x,rho --units x=mfp --normalised jump --closure navier-stokes"


def test_mach_numbers_stand_beside_their_files_and_are_held_against_the_names(targets):
    files = "n2_M10.csv n2_M2.csv n2_M3.8.csv n2_M6.1.csv"
    _, said = targets("nitrogen", f"{files} --mach 2,3.8,6.1,10 {NITROGEN}")
    assert "n2_M10.csv: Mach 2," in said
    assert "is read as Mach 2, though its name says 10" in said
    found, said = targets("nitrogen", f"{files} --mach 10,2,3.8,6.1 {NITROGEN}")
    fit = adj.calibrate(
        adj.Objective(found, adj.load_closure("navier-stokes"), ["kappa0", "gamma2"])
    )
    assert ("warning" in said, "n2_M3.8.csv, Mach 3.8" in fit.report()) == (False, True)
    assert fit.theta == pytest.approx([0.73, 1.2], abs=0.03)
    assert "--normalised jump" in targets("nitrogen", "n2_M2.csv --mach 2")[1]


def test_a_result_names_its_gas_and_a_closure_knows_its_own(cli):
    closure = CASES / "nitrogen/n2_closure.json"
    _, out, err = cli("solve --mach 5 --closure", closure)
    assert (out.startswith("argon: R 208.12"), "fitted to another gas (nitrogen" in err) == (
        True,
        True,
    )
    _, out, err = cli("solve --mach 5 --gas nitrogen --closure", closure)
    assert (out.startswith("nitrogen: "), err) == (True, "")
    assert "keeps the viscosity" in cli("solve --mach 2 --gas-constant 2077.1")[2]
