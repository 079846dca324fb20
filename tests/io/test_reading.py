"""Files as people bring them. Each must give what a clean one gives, or a message that helps."""

import gzip
import io
import warnings
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import adjshock as adj
from adjshock.io.stored.bundled import DATA
from adjshock.support import limits

SHOCK = adj.Shock(5)
X = np.linspace(-0.012, 0.012, 49)


def columns_at(x):
    steps = [(1 + np.tanh((x + lead) / 0.002)) / 2 for lead in (0, 0.001, 0.002)]
    return [
        SHOCK.ends(n)[0] + SHOCK.jump(n) * s for n, s in zip(("rho", "u", "T"), steps, strict=True)
    ]


RHO, U, T = columns_at(X)
TABLE = np.column_stack((X, RHO, U, T))


def text(table=TABLE, header="x,rho,u,T", sep=",", cell="{:.12e}"):
    return "\n".join([header, *(sep.join(map(cell.format, row)) for row in table), ""])


def edit(content, line, column, cell):
    rows = [row.split(",") for row in content.split("\n")]
    rows[line - 1][column] = cell
    return "\n".join(map(",".join, rows))


def npz(**arrays):
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **arrays)
    return buffer.getvalue()


def dump(snapshots, names="id xc f_av[1] f_av[2] f_av[3]"):
    head = "ITEM: TIMESTEP\n{}\nITEM: NUMBER OF CELLS\n{}\n"
    head += "ITEM: BOX BOUNDS os pp pp\n0 1\n0 1\n0 1\nITEM: CELLS "
    return "".join(
        text(np.c_[np.arange(len(rows)), rows], head.format(100 * i, len(rows)) + names, " ")
        for i, rows in enumerate(snapshots)
    )


@pytest.fixture
def read(tmp_path):
    def read(content, name="shock.dat", shock=SHOCK, **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return adj.read_profile(tmp_path / name, shock, **options)

    return read


def assert_is_the_shock(profile, fields=("rho", "u", "T"), tolerance=1e-6):
    assert tuple(profile.fields) == fields
    exact = dict(zip(("rho", "u", "T"), columns_at(profile.x), strict=True))
    for name in fields:
        error = np.nanmax(np.abs(profile.fields[name] - exact[name]))
        assert error < tolerance * abs(SHOCK.jump(name))


SPACED = text(header="", sep=" ")
TECPLOT = 'TITLE = "shock"\nVARIABLES = "X [m]"\n"Density"\n"U", "T"\nZONE T="one", I=49, '
BLOCK = "\n".join(" ".join(map(str, part)) for part in np.array_split(TABLE.T.ravel(), 28))
SAME = {
    "plain": text(),
    "utf-8 mark": text().encode("utf-8-sig"),
    "utf-16": text(sep="\t", header="x\tρ\tu\tT").encode("utf-16"),  # noqa: RUF001
    "utf-16 unmarked": text().encode("utf-16-be"),
    "signs in units": text(
        TABLE * [1e6, 1, 1, 1] - [0, 0, 0, 273.15], "x [µm],rho [kg/m³],u,T [°C]"
    ),
    "a title in a code page": text(header="Stoß\nx,rho,u,T").encode("cp1252"),
    "crlf": text().replace("\n", "\r\n"),
    "cr": text().replace("\n", "\r"),
    "semicolons": text(header="sep=;\nx;rho;u;T", sep=";").replace(".", ","),
    "tabs and decimal commas": text(header="x\trho\tu\tT", sep="\t").replace(".", ","),
    "spaces and decimal commas": text(header="x rho u T", sep=" ").replace(".", ","),
    "quoted decimal commas": text(header='"x","rho","u","T"', cell='"{:.12e}"').replace(".", ","),
    "thousands": text(header="x\trho\tu\tT", sep="\t", cell="{:,.14f}"),
    "aligned": text(
        header="  x [m]   Mass density   Ux (m s^-1)   Temperature", sep="", cell="{:22.12e}"
    ),
    "header in a comment": text(header="# Mach 5, 300 K\n# x rho u T\n# made today", sep=" "),
    "titles, gaps and a footer": text(header="Run 12, 2020\n\n,,,\nX,DENSITY,VELOCITY,TEMP\n,,,")
    + "\n,,,\nend of data\n",
    "row of units": text(TABLE * [1e3, 1e3, 1e-3, 1], "x,rho,u,T\nmm,g/m3,km/s,K"),
    "units after the names": text(TABLE * [1e3, 1, 1, 1], "x_mm,rho_kg_m3,u in m/s,T/K"),
    "ratios": text(
        TABLE / [SHOCK.mean_free_path, *SHOCK.upstream], "x/λ,rho/rho_1,u/u_inf,T_over_T1"
    ),
    "number density": text(TABLE * [1, 208.12 / 1.380649e-23, 1, 1], "x,nrho,u,temp"),
    "fortran": text().replace("e", "D"),
    "text and empty columns": text(header="x,rho,u,T,,note").replace("e+03\n", "e+03,,hot\n"),
    "time column": text(np.c_[TABLE, 0 * X], "1:x [meters],rho,u (m/sec),T,t"),
    "settings and a summary": text(header="Mach,p1,T1,gamma\n5,6.667,300,1.667\n\nx,rho,u,T")
    + "Average,2e-4,900,1500\n",
    "index column": text(np.c_[np.arange(49), TABLE], ",x,rho,u,T"),
    "shuffled": text(np.random.default_rng(0).permutation(TABLE)),
    "elsewhere": text(TABLE + np.array([3.7, 0, 0, 0])),
    "facing the other way": text(TABLE * [-1, 1, -1, 1]),
    "mirrored, with speeds": text(TABLE * [-1, 1, 1, 1]),
    "gzipped": gzip.compress(text().encode()),
    "tecplot points": TECPLOT + "F=POINT" + SPACED,
    "tecplot block": TECPLOT + "\nDATAPACKING=BLOCK\n" + BLOCK,
    "tecplot bare": "variables = x, rho, u, T" + SPACED,
    "npz": npz(x=X, Density=RHO, u=U, T=T, mach=5),
}


@pytest.mark.parametrize("form", SAME)
def test_the_same_result_as_a_clean_file(read, form):
    profile = read(SAME[form])
    assert profile.x == pytest.approx(X, abs=1e-9)
    assert_is_the_shock(profile)


def test_the_user_names_columns_units_and_normalisation(read):
    content = text(
        np.c_[X / (2 * SHOCK.mean_free_path), T, (RHO - SHOCK.upstream.rho) / SHOCK.jump("rho")],
        "",
        " ",
    )
    for columns in (["x", None, "rho"], {"x": 1, "RHO": 3}):
        assert_is_the_shock(
            read(content, columns=columns, units={"x": "2 mfp"}, normalised="jump"), ("rho",)
        )
    assert_is_the_shock(
        read(text(header="x,Dichte,u,T"), columns={"rho": "dichte", "u": None}), ("rho", "T")
    )


def test_mirroring_keeps_stress_and_turns_heat_flux(read):
    p = adj.solve(SHOCK, adj.PowerLaw())
    mirrored = read(text(np.c_[-p.x, p.rho, -p.u, p.tau, -p.q], "x,rho,u,tau,q"))
    assert np.c_[mirrored.tau, mirrored.q] == pytest.approx(np.c_[p.tau, p.q])
    with pytest.warns(adj.AdjshockWarning, match="tau has the opposite sign"):
        assert read(text(np.c_[p.x, p.rho, -p.tau], "x,rho,tau")).tau == pytest.approx(p.tau)


def test_repairs_are_never_silent(read):
    with pytest.warns(adj.AdjshockWarning, match="line 6: T is empty"):
        assert np.flatnonzero(np.isnan(read(edit(text(), 6, 3, "")).T)).tolist() == [4]
    with pytest.warns(adj.AdjshockWarning, match="line 7: x is empty"):
        assert_is_the_shock(read(edit(text(), 7, 0, "n/a")))
    with pytest.warns(adj.AdjshockWarning, match="share an x are averaged"):
        assert_is_the_shock(read(text(np.r_[TABLE * [1, 1.001, 1, 1], TABLE * [1, 0.999, 1, 1]])))
    with pytest.warns(adj.AdjshockWarning, match="x = 0 is taken"):
        assert_is_the_shock(read(text(TABLE[:, ::3], "x,T")), ("T",))


def test_what_looks_wrong_draws_a_warning(read):
    p = adj.solve(SHOCK, adj.PowerLaw())
    doubtful = {
        "line 8: u is far from its neighbours": edit(text(), 8, 2, "0"),
        "column 4 .* is not read, though it may be T": text(header="x,rho,u,Trans. Temp. (K)"),
        "column 2 .* may be x": text(np.c_[X, X, RHO, T], "x,x_T,rho,T"),
        "q in column 3 .* check its unit": text(np.c_[p.x, p.rho, p.q / 1e5], "x,rho,q"),
    }
    for message, content in doubtful.items():
        with pytest.warns(adj.AdjshockWarning, match=message):
            read(content)


def test_start_up_snapshots_draw_a_warning_and_can_be_skipped(read):
    content = dump([np.column_stack((X, *columns_at(X / w))) for w in (0.5, 1, 1)], "id xc rho u T")
    with pytest.warns(adj.AdjshockWarning, match="timestep 0: .* --skip"):
        read(content)
    assert_is_the_shock(read(content, skip=1))


@pytest.mark.filterwarnings("ignore::adjshock.AdjshockWarning")
@pytest.mark.parametrize(("points", "level"), [(25, 0.02), (35, 0.03), (200, 0.05)])
def test_sparse_noisy_measurements_are_accepted(read, points, level):
    x, refused = np.linspace(-0.008, 0.008, points), 0
    for seed in range(30):
        rho = columns_at(x)[0] + level * SHOCK.jump("rho") * np.random.default_rng(seed).normal(
            size=points
        )
        try:
            read(text(np.c_[x, rho], "x,rho"))
        except adj.InputError:
            refused += 1
    assert refused <= 1


def test_openfoam_scalars_and_vector_join(read, tmp_path):
    assert_is_the_shock(
        read(text(np.c_[X, T, 0 * T, RHO], "", " \t"), "my_line_T_p_rgh_rho.xy"), ("rho", "T")
    )
    assert_is_the_shock(
        read(text(np.c_[X, U, 0 * U, 0 * U], "", " \t"), "my_line_U.xy"), ("u",), 1e-1
    )
    assert_is_the_shock(adj.read_profile(sorted(tmp_path.glob("*.xy")), SHOCK))


def test_sparta_snapshots_are_centred_before_they_are_averaged(read):
    x = np.repeat(np.linspace(-0.015, 0.015, 301), 2)  # two cells at each x
    snapshots = [np.column_stack((x, *columns_at(x - shift))) for shift in (-0.002, 0.0013, 0.002)]
    snapshots = [
        np.random.default_rng(0).permutation(s) for s in (snapshots[0] * [1, 0, 0, 0], *snapshots)
    ]
    profile = read(dump(snapshots), columns={"rho": "f_av[1]", "u": "f_av[2]", "T": "f_av[3]"})
    assert profile.settings["snapshots"] == 3
    assert_is_the_shock(profile, tolerance=1e-5)


def test_digitizer_datasets_of_unequal_length(read):
    x = np.linspace(0.0121, -0.0121, 150)
    density = [f"{a},{b}" for a, b in zip(x, columns_at(x)[0], strict=True)]
    temperature = [f"{a},{b}" for a, b in zip(X, T, strict=True)] + [","] * 101
    content = "\n".join(
        ["Fig 3a,,temperature,", "X,Y,X,Y", *map(",".join, zip(density, temperature, strict=True))]
    )
    assert_is_the_shock(read(content, columns={"rho": "Fig 3a"}), ("rho", "T"))
    assert_is_the_shock(read(content.replace("Fig 3a", "rho")), ("rho", "T"))


def test_a_tecplot_zone_is_chosen_by_title_or_number(read):
    content = TECPLOT + "F=POINT" + text(2 * TABLE, "", " ") + 'ZONE T="two" F=POINT' + SPACED
    with pytest.raises(adj.InputError, match="zones 1 'one', 2 'two'"):
        read(content)
    for zone in (2, "two"):
        assert_is_the_shock(read(content, zone=zone))


BULK = TABLE + np.c_[0 * TABLE[:, :3], U**2 / (3 * 208.12)]
REFUSED = {
    "is empty": b"",
    "holds no table": "just some words\n",
    "not a text file": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 128)),
    r"line 9: '1.2.3' in column 2 \('rho'\)": edit(text(), 9, 1, "1.2.3"),
    "line 2: 'oops'": edit(text(), 2, 3, "oops"),
    "line 7: column 4.*infinite": edit(text(), 7, 3, "inf"),
    "line 20: column 4.*-999": edit(text(), 20, 3, "-999"),
    "line 20: 5 cells": edit(text(), 20, 1, "0,0002"),
    "line 20: 3 cells": edit(text(), 20, 1, "").replace(",", " "),
    "numbered 1 to 4; name them": SPACED,
    "column 3.*column 4.*both be T": text(header="x,rho,Temp,T"),
    "unknown unit 'furlong'": text(header="x [furlong],rho,u,T"),
    "decimals or thousands": "x\tT\n" + "".join(f"{i}\t1,{i}00\n" for i in range(9)),
    "mean free paths thick.*x=mm": text(TABLE * [1e3, 1, 1, 1]),
    "rho in column 2.*ratio fits.*unit": text(TABLE * [1, 1e3, 1, 1]),
    "normalised upstream": text(TABLE / [1, *SHOCK.upstream]),
    "includes? the bulk velocity": text(BULK),
    "starts inside the shock": text(TABLE[23:]),
    "too few": text(TABLE[::16]),
    "has 195 values, not 49 points": TECPLOT + "F=POINT" + SPACED[:-20],
    "packing is unclear": TECPLOT + "\n" + BLOCK,
    "timestep 0 has 48 of its 49 cells": dump([TABLE]).rsplit("\n", 2)[0],
    r"f_av\[1\].*name them": dump([TABLE]),
    "gzip data is truncated": gzip.compress(text().encode())[:-9],
    "pickled": npz(x=np.array([{}, {}])),
    "vectors of one length": npz(x=X, rho=RHO[1:]),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_wrong_is_named_with_the_file(read, message):
    with pytest.raises(adj.InputError, match=f"(?s)shock.dat.*{message}"):
        read(REFUSED[message])


def test_a_wrong_or_missing_mach_number_is_caught(read):
    with pytest.raises(adj.InputError, match=r"suggests Mach (5|4\.9)"):
        read(text(), shock=adj.Shock(4))
    assert read(text(), shock=adj.Shock(4.7), check=False).shock.mach == 4.7
    with pytest.raises(adj.InputError, match="give --mach"):
        read(text(), shock=None)


def test_limits_hold_also_after_decompression(read, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 100_000)
    for content in (text() * 100, gzip.compress(b"0" * 10**7), npz(x=np.zeros(10**6))):
        with pytest.raises(adj.InputError, match="exceeds the limit"):
            read(content)
    monkeypatch.setattr(limits, "ROWS", 40)
    with pytest.raises(adj.InputError, match="limits of 40 rows"):
        read(text())


def test_an_array_that_claims_to_be_huge_is_never_allocated(read):
    header, content = io.BytesIO(), io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
    )
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("x.npy", header.getvalue())
    with pytest.raises(adj.InputError, match="shorter than its header says"):
        read(content.getvalue())


def test_a_million_rows(read):
    x = np.linspace(-0.012, 0.012, 10**6)
    content = "x rho\n" + "\n".join(
        map("{:.9e} {:.9e}".format, (x + 1).tolist(), columns_at(x)[0].tolist())
    )
    profile = read(content)
    assert profile.x.size == 10**6
    assert_is_the_shock(profile, ("rho",), 1e-5)


@st.composite
def mangled(draw):
    """A file of any layout, with pieces cut out or replaced."""
    saved = (DATA / "argon_M5.csv").read_bytes()
    seed = draw(
        st.sampled_from(
            [
                *SAME.values(),
                dump([TABLE] * 2, "id xc rho u T"),
                "a,,rho,\nX,Y,X,Y\n" + text()[10:],
                saved,
            ]
        )
    )
    content = seed if isinstance(seed, bytes) else seed.encode()
    pieces = st.binary(max_size=6) | st.sampled_from(
        [*b'" , ; - e308 e-320 0 nan * = # [ ZONE ITEM:'.split(), b"\n", b" ", b"\t"]
    )
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, 150) | st.integers(0, len(content)))
        content = (
            content[:start]
            + draw(pieces)
            + content[start + draw(st.sampled_from([0, 1, 5, 70, 10**6])) :]
        )
    return content


numbers = st.floats() | st.floats(0, 1e-3) | st.integers(-3, 3).map(float)
tables = st.lists(st.tuples(numbers, numbers), max_size=60).map(
    lambda rows: text(rows, "x,rho").encode()
)


@settings(max_examples=1000)
@given(content=st.binary() | mangled() | tables, check=st.booleans())
def test_any_bytes_give_a_profile_or_our_error(tmp_path, content, check):
    (tmp_path / "any").write_bytes(content)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", adj.AdjshockWarning)
        try:
            profile = adj.read_profile(tmp_path / "any", SHOCK, check=check)
        except adj.AdjshockError as error:
            assert "any" in str(error)
            return
    assert np.all(np.diff(profile.x) > 0)
    assert all(np.isfinite(profile.measured(name)[1]).all() for name in profile.fields)
    assert profile.gaps == any(np.isnan(values).any() for values in profile.fields.values())


def test_a_pressure_that_nobody_asked_for_is_checked_even_without_the_checks(tmp_path):
    mbar = RHO * SHOCK.gas.gas_constant * T / 100
    np.savetxt(path := tmp_path / "p.csv", np.c_[X, RHO, mbar], delimiter=",", header="x,rho,p")
    with pytest.warns(adj.AdjshockWarning, match="the pressure is left out"):
        assert list(adj.read_profile(path, SHOCK, check=False).fields) == ["rho"]


def test_many_blank_lines_do_not_stall_the_search_for_a_header(tmp_path):
    """A pattern that backtracks would need days for so many."""
    header = "A title" + "\n" * 3000 + "x,rho,u,T"
    np.savetxt(path := tmp_path / "gap.csv", TABLE, delimiter=",", header=header, comments="")
    assert pytest.approx(T) == adj.read_profile(path, SHOCK).T
