"""Channels as users meet them: stored files, their own tables, the commands and the figures."""

import gzip
import json
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import adjshock as adj
from adjshock.io.channel_checks import check_channel
from adjshock.io.stored.bundled import CHANNELS, DATA

SAMPLES = Path(__file__).parents[1] / "samples"
pytestmark = pytest.mark.filterwarnings("error::adjshock.AdjshockWarning")

# SPARTA's file, read without adjshock.
X, RHO, V, T, TAU_XX, TAU_YY, TAU_XY, Q_X, Q_Y = np.loadtxt(
    DATA / "channels/mixed.csv", delimiter=",", skiprows=3
).T
MIXED = adj.Channel(0.008784556, 0.0001067813, adj.Wall(300), adj.Wall(2400, 1249.36))
LOADS = {
    "pressure": [29.61502, 29.61495],
    "shear": [6.673552, -6.673118],
    "heat_flux": [11300.1, -2963.275],
}
ZERO = 0 * X


def table(path, headings, *columns, delimiter=","):
    np.savetxt(path, np.column_stack(columns), delimiter=delimiter, header=headings, comments="")
    return path


def assert_fields(profile, **expected):
    assert list(profile.fields) == list(expected)
    for name, values in {"x": X, **expected}.items():
        np.testing.assert_allclose(getattr(profile, name), values, rtol=1e-6, atol=1e-9)


def contents(profile):
    arrays = {"x": profile.x, "widths": profile.widths, **profile.fields, **profile.loads.known}
    errors = {name: values.tolist() for name, values in profile.errors.items()}
    values = {name: values.tolist() for name, values in arrays.items()}
    return profile.channel, values, errors, profile.label, profile.settings


def sample():
    """Return what samples/channel_v1 holds."""
    channel = adj.Channel(0.01, 1e-4, adj.Wall(300, -5, 0.8), adj.Wall(400, 70), adj.NEON, 2e4)
    values = np.array([1 / 3, 0.5, 0.7])
    names = ("rho", "v", "T", "tau_xx", "tau_yy", "tau_xy", "q_x", "q_y")
    return adj.ChannelProfile(
        channel,
        [0.001, 0.005, 0.009],
        **{name: values * (i + 1) for i, name in enumerate(names)},
        widths=[0.002, 0.001, 0],
        loads={"pressure": [7.1, 7.2], "shear": [0.1, -0.2], "heat_flux": [1 / 7, -3]},
        errors={"T": values / 100, "shear": [0.01, 0.02]},
        label="run 1, =left; \N{GREEK SMALL LETTER RHO}",
        settings={"method": "dsmc", "seed": 3},
    )


def loads_alone():
    return adj.ChannelProfile(MIXED, loads={"shear": LOADS["shear"]}, errors={"shear": [1, 2]})


@pytest.mark.parametrize("suffix", ["csv", "npz"])
def test_the_stored_samples_open(suffix):
    assert contents(adj.read_channel(SAMPLES / f"channel_v1.{suffix}")) == contents(sample())


@pytest.mark.parametrize("suffix", ["csv", "npz"])
@pytest.mark.parametrize("make", [sample, loads_alone])
def test_a_saved_channel_comes_back_exactly_or_not_at_all(tmp_path, make, suffix):
    make().save(path := tmp_path / f"c.{suffix}")
    assert contents(adj.read_channel(path)) == contents(make())
    content = path.read_bytes()
    for size in [*range(40, len(content) - 2, 23), len(content) - 2]:
        path.write_bytes(content[:size])
        with pytest.raises(adj.InputError, match="truncated"):
            adj.read_channel(path)


def test_newer_files_and_other_kinds_are_refused(tmp_path):
    saved = SAMPLES / "channel_v1.csv"
    (path := tmp_path / "c.csv").write_text(saved.read_text().replace('ion": 1', 'ion": 2', 1))
    with pytest.raises(adj.InputError, match="channel format 2, newer"):
        adj.read_channel(path)
    for reader in (adj.read_profile, adj.read_history):
        for path in (saved, DATA / "channels/mixed.csv"):
            with pytest.raises(adj.InputError, match="read_channel"):
                reader(path)
    for kind in ("profile", "history"):
        with pytest.raises(adj.InputError, match=f"read_{kind}"):
            adj.read_channel(SAMPLES / f"{kind}_v1.npz")
    with pytest.raises(adj.InputError, match="its own channel"):
        adj.read_channel(saved, MIXED)


def test_the_bundled_channels():
    profile = adj.argon_channel("mixed")
    stresses = {"tau_xx": TAU_XX, "tau_yy": TAU_YY, "tau_xy": TAU_XY}
    assert_fields(profile, rho=RHO, v=V, T=T, **stresses, q_x=Q_X, q_y=Q_Y)
    assert (profile.channel, profile.label) == (MIXED, "mixed")
    assert {name: pair.tolist() for name, pair in profile.loads.known.items()} == LOADS
    np.testing.assert_allclose(profile.widths, MIXED.width / 48)
    assert {adj.argon_channel(name).label + ".csv" for name in CHANNELS} == {
        path.name for path in (DATA / "channels").iterdir()
    }


@pytest.mark.parametrize(
    ("headings", "columns"),
    [
        ("x [mm],Density (g/m3),v [km/s],T [C]", (1e3 * X, 1e3 * RHO, V / 1e3, T - 273.15)),
        ("x,y,z,Ux,Uy,Uz,rho,T", (X, ZERO, ZERO, ZERO, V, ZERO, RHO, T)),
        ("x,y,z,Ux,Uy,Uz,rho,T", (ZERO + 1, X, ZERO, V, ZERO, ZERO, RHO, T)),
        ("distance,U_x,U_y,rho,T", (X, V, 1e-3 * V, RHO, T)),
        ("y_mm,u,v,rho,T", (1e3 * X, V, ZERO, RHO, T)),
        ("y,v,rho,T", (X, V, RHO, T)),
        ("x,velocity,rho,p", (X, V, RHO, RHO * 208.12 * T)),
        ("x,u,T,p [kPa]", (X, V, T, RHO * 0.20812 * T)),
        ("y/H,u/u0,rho/rho0,T", (X / MIXED.width, V / 1249.36, RHO / MIXED.density, T)),
    ],
)
def test_headings_axes_and_units(tmp_path, headings, columns):
    path = table(tmp_path / "c.csv", headings, *(column[::-1] for column in columns))
    assert_fields(adj.read_channel(path, MIXED), rho=RHO, v=V, T=T)


def test_stresses_and_heat_fluxes_turn_with_the_axes(tmp_path):
    path = table(tmp_path / "c.csv", "y,T,tau_yy,tau_xx,qy,qx", X, T, TAU_XX, TAU_YY, Q_X, Q_Y)
    profile = adj.read_channel(path, MIXED)
    assert_fields(profile, T=T, tau_xx=TAU_XX, tau_yy=TAU_YY, q_x=Q_X, q_y=Q_Y)


def test_other_formats(tmp_path):
    np.savez(tmp_path / "c.npz", y=X, u=V, T=T)
    tecplot = table(tmp_path / "c.dat", f'VARIABLES="Y","U","T"\nZONE I={X.size}', X, V, T)
    (tmp_path / "c.gz").write_bytes(gzip.compress(tecplot.read_bytes()))
    rows = [f"{x},{k},{v}" for k, f in (("u", V), ("T", T)) for x, v in zip(X, f, strict=True)]
    (tmp_path / "long.csv").write_text("\n".join(["y,field,value", *rows]))
    for name in ("c.npz", "c.dat", "c.gz", "long.csv"):
        assert_fields(adj.read_channel(tmp_path / name, MIXED), v=V, T=T)
    foam = [
        table(tmp_path / "line_U.xy", "", X, V, ZERO, ZERO, delimiter=" "),
        table(tmp_path / "line_T.xy", "", X, T, delimiter=" "),
    ]
    assert_fields(adj.read_channel(foam, MIXED), v=V, T=T)
    bare = table(tmp_path / "bare.txt", "", 100 * X, V)
    assert_fields(adj.read_channel(bare, MIXED, columns=["x", "v"], units={"x": "cm"}), v=V)


def test_a_point_at_rest_is_kept(tmp_path):
    channel = adj.Channel(1, 1, adj.Wall(300, -1), adj.Wall(300, 1))
    path = table(tmp_path / "c.csv", "y,u", [0, 0.5, 1], [-1, 0, 1])
    assert adj.read_channel(path, channel).v.tolist() == [-1, 0, 1]


def dump(path, snapshots):
    """Write a SPARTA dump with y across the channel, and two cells along it."""
    lines = []
    for step, fields in enumerate(snapshots):
        rows = np.vstack([np.column_stack((ZERO + x, X, *fields)) for x in (0.1, 0.2)])
        lines += ["ITEM: TIMESTEP", f"{100 * step}", "ITEM: NUMBER OF CELLS", f"{len(rows)}"]
        lines += ["ITEM: CELLS id xc yc f_1[1] f_1[2] f_1[3]"]
        lines += [" ".join(map(str, [i, *row])) for i, row in enumerate(rows)]
    path.write_text("\n".join(lines))
    return path


def test_the_snapshots_of_a_dump_are_averaged(tmp_path):
    start = (ZERO + MIXED.density, ZERO, ZERO + 300)
    later = [(RHO * 1.01, V + 1, T), (RHO * 0.99, V - 1, T)]
    path = dump(tmp_path / "flow.grid", [(ZERO, ZERO, ZERO), start, *later])
    columns = {"rho": "f_1[1]", "v": "f_1[2]", "T": "f_1[3]"}
    profile = adj.read_channel(path, MIXED, columns=columns, skip=2)
    assert_fields(profile, rho=RHO, v=V + 0.01, T=T)  # the velocity is weighted by mass
    with pytest.warns(adj.AdjshockWarning, match="timestep 100: rho differs.*--skip"):
        adj.read_channel(path, MIXED, columns=columns, check=False)


def test_the_comment_gives_the_channel_and_its_loads(tmp_path):
    comment = "# " + json.dumps(MIXED.description | {"loads": LOADS})
    quoted = ",".join('"' + cell.replace('"', '""') + '"' for cell in comment.split(","))
    path = table(tmp_path / "c.csv", f"{quoted},,\nx,T", X, T)
    assert adj.read_channel(path).loads.heat_flux.tolist() == LOADS["heat_flux"]
    assert list(adj.read_channel(path, loads={"shear": [6, -6]}).loads.known) == ["shear"]
    with pytest.warns(adj.AdjshockWarning, match="another channel"):
        adj.read_channel(path, replace(MIXED, density=1.1e-4))
    path.write_text(comment)
    profile = adj.read_channel(path)
    assert (profile.channel, profile.x.size, len(profile.loads.known)) == (MIXED, 0, 3)
    path.write_text(comment.replace("2400.0", "-1"))
    with pytest.raises(adj.InputError, match="its comment is wrong: the wall's temperature"):
        adj.read_channel(path)


def test_repairs_are_reported(tmp_path):
    path = table(tmp_path / "c.csv", "y,T", X - MIXED.width / 2, T)
    with pytest.warns(adj.AdjshockWarning, match="from the middle"):
        assert_fields(adj.read_channel(path, MIXED), T=T)
    table(path, "x,v,T", X, V, np.where(X[3] == X, np.nan, T))
    with pytest.warns(adj.AdjshockWarning, match="empty|left out"):
        assert adj.read_channel(path, MIXED).T.tolist() == np.delete(T, 3).tolist()


@pytest.mark.parametrize(
    ("headings", "columns", "message"),
    [
        ("x,T", (X / 100, T), "x spans only"),
        ("x,T", (X, T / 2400), "T reaches 0.2"),
        ("x,T", (X, np.where(X[9] == X, 99999, T)), "T reaches"),
        ("x,rho", (X, 1.1 * RHO), "mean of rho is 0.0001175"),
        ("x,rho", (X[20:23], 1e3 * RHO[20:23]), "rho reaches"),
        ("x,v", (X, V / 0.3048), "v reaches"),
        ("x,v", (X, -V), "v reaches"),
        ("x,v", (X, V / 1000), "v varies by only"),
        *((f"x,{k}", (X, f[::-1]), "swapped") for k, f in {"rho": RHO, "v": V, "T": T}.items()),
    ],
)
def test_data_is_held_against_its_channel(tmp_path, headings, columns, message):
    path = table(tmp_path / "c.csv", headings, *columns)
    with pytest.raises(adj.InputError, match=f"({message}).*check=False"):
        adj.read_channel(path, MIXED)
    assert adj.read_channel(path, MIXED, check=False).x.size == columns[0].size


@pytest.mark.parametrize("name", CHANNELS)
def test_wrong_loads_are_refused(name):
    profile = adj.argon_channel(name)
    for load, pair in profile.loads.known.items():
        if load == "shear" and not profile.channel.is_sheared:
            continue
        sizes_are_known = load != "heat_flux" or name != "poiseuille"
        for factor in (-1, 1e3, 1e-3) if sizes_are_known else (-1,):
            with pytest.raises(adj.InputError, match=load):
                check_channel(profile.replace(loads={load: factor * pair}))


def test_a_temperature_that_includes_the_bulk_velocity_is_refused():
    profile = adj.argon_channel("couette_fast")
    with pytest.raises(adj.InputError, match="bulk velocity"):
        check_channel(profile.replace(T=profile.T + profile.v**2 / (3 * 208.12)))


def test_solutions_pass_the_checks():
    random, closure = np.random.default_rng(0), adj.load_closure("navier-stokes")
    for _ in range(40):
        moves, heats, accelerates = random.integers(2, size=3)
        width = 1e-3 * 10 ** random.uniform(0, 3)
        walls = [
            adj.Wall(300 * 10 ** (heats * random.random()), moves * random.normal(0, 500), chi)
            for chi in (random.choice([1, 0.5, 0.1]), random.choice([1, 1, 0.3, 0]))
        ]
        acceleration = accelerates * random.normal(0, 300) / width**2
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", adj.AdjshockWarning)
            channel = adj.Channel(width, 1e-4, *walls, acceleration=acceleration)
            assert check_channel(adj.solve_channel(channel, closure, 40)) == []


@pytest.mark.parametrize(
    ("headings", "columns", "message"),
    [
        ("x,T", (1e3 * X, T), "walls are at 0 and 0.00878456 m.*x=mm"),
        ("x,y,T", (X, X[::-1], T), "both x and y vary"),
        ("x,T/T0", (X, T / 300), "could be 300 or 2400 K"),
        ("x,tau_xy", (X, TAU_XY), "any of rho, v and T"),
        ("x,T", (X, -T), "line 2.*not positive"),
        ("x,v,x,T", (X, V, 0.999 * X, T), "different points"),
    ],
)
def test_tables_that_cannot_be_read(tmp_path, headings, columns, message):
    with pytest.raises(adj.InputError, match=message):
        adj.read_channel(table(tmp_path / "c.csv", headings, *columns), MIXED, check=False)


def printed(out, name):
    line = next(line for line in out.splitlines() if line.startswith(name))
    return [float(word) for word in line.removeprefix(name).split()]


def test_the_command_prints_the_loads_of_couette_flow(cli, no_figures):
    line = "channel --width 0.01 --pressure 1e4 --temperature 300 --right-velocity 2"
    status, out, _ = cli(line)
    assert (status, printed(out, "estimated error of the grid alone, %")[0] < 0.1) == (0, True)
    # In a dense gas the shear is mu U / H, and the walls share its work equally.
    assert printed(out, "shear along y, Pa") == pytest.approx([4.59e-3, -4.59e-3], rel=1e-3)
    assert printed(out, "heat flux, W/m^2") == pytest.approx([4.59e-3] * 2, rel=1e-3)
    assert printed(out, "pressure, Pa") == pytest.approx([1e4] * 2, rel=1e-4)
    status, _, err = cli(f"{line} --left-velocity 1")
    assert (status, "--overwrite" in err) == (2, True)
    flags = "--gas neon --accommodation 0.9 --left-accommodation 0.5 --right-temperature 400"
    cli(f"channel --channel channel.csv {flags} --density 0.1 --acceleration -3 --out b.npz")
    walls = adj.Wall(300, 0, 0.5), adj.Wall(400, 2, 0.9)
    assert adj.read_channel("b.npz").channel == adj.Channel(0.01, 0.1, *walls, adj.NEON, -3)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "describe the channel"),
        ("--width -1", "width must"),
        ("--width nan", "width must"),
        ("--width 1 --pressure 0", "pressure must"),
        ("--width 1 --pressure 1 --density 1", "only one of --density"),
        ("--width 1 --left-temperature -20", "--left-temperature: the wall's temperature"),
        ("--width 1 --right-accommodation 1.2", "--right-accommodation"),
        ("--width 1 --accommodation 0", "both walls have an accommodation of 0"),
        ("--case couette", "couette_slow"),
        ("--case mixed --closure moment-argon", "no wall; give --closure tensor-argon"),
        ("--case mixed --dsmc --cells 20", "without --dsmc"),
        ("--case mixed --dsmc --out c.xlsx", "CSV or .npz"),
    ],
)
def test_the_command_refuses_by_name(cli, no_figures, tmp_path, flags, message):
    status, _, err = cli(f"channel {flags}")
    assert (status, message in err, list(tmp_path.iterdir())) == (2, True, []), err


def test_the_command_draws_its_case(cli, tmp_path):
    _, out, _ = cli("channel --case couette_fast --closure navier-stokes")
    assert printed(out, "field error against SPARTA, %") == pytest.approx([2.0], abs=0.1)
    assert (tmp_path / "channel.png").read_bytes().startswith(b"\x89PNG")


def test_the_command_resumes_particles(cli, no_figures, tmp_path, monkeypatch):
    line = "channel --case couette_thin --dsmc --noise 0.03 --replicas 4 --bins 8 --out"
    out = cli(line, "whole.csv")[1]
    assert printed(out, "shear along y, Pa") == pytest.approx([4.18, -4.18], rel=0.06)
    with monkeypatch.context() as patch:
        patch.setattr("adjshock.support.checkpoint.Checkpoint.due", lambda _: True)
        patch.setattr("adjshock.dsmc.channel._noise", interrupt)
        assert cli(line, "parts.csv")[0] == 130
    assert "resuming" in cli(line, "parts.csv")[2]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["parts.csv", "whole.csv"]
    assert (tmp_path / "parts.csv").read_bytes() == (tmp_path / "whole.csv").read_bytes()


def interrupt(*_):
    raise KeyboardInterrupt


def test_calibrating_on_a_mix_equals_the_library(cli, no_figures, tmp_path):
    (tmp_path / "mixed.json").write_text(json.dumps(MIXED.description))
    table(tmp_path / "mine.csv", "y,u", X, V)
    loads_alone().save(tmp_path / "loads.npz")
    targets = "mine.csv loads.npz --channel mixed.json --mach 2 --channels fourier_4"
    options = "--closure tensor --width 2 --channel-cells 16 --weights 1,2,3,4"
    status, out, err = cli(
        f"calibrate {targets} {options} --iterations 2 --validate-channels partial"
    )
    assert (status, "v from 'u'" in err, "partial" in out) == (0, True, True), err
    same = [adj.ChannelProfile(MIXED, X, v=V), loads_alone()]
    same += [adj.argon_dsmc(2), adj.argon_channel("fourier_4")]
    closure = adj.TensorMomentClosure(width=2)
    objective = adj.Objective(same, closure, weights=[1, 2, 3, 4], channel_cells=16)
    fitted = adj.load_closure(tmp_path / "results/closure.json")
    np.testing.assert_allclose(fitted.theta, adj.calibrate(objective, iterations=2).closure.theta)
    (tmp_path / "my_loads.csv").write_text("# " + json.dumps(MIXED.description | {"loads": LOADS}))
    assert cli("check-gradient my_loads.csv --closure tensor --width 2 --channel-cells 16")[0] == 0
    assert "give --closure tensor" in cli("check-gradient --channels mixed")[2]
    assert adj.load_closure("tensor").parameters == adj.TensorMomentClosure().parameters


def test_a_validation_target_that_the_closure_cannot_solve_is_refused_before_the_fit():
    objective = adj.Objective(adj.argon_dsmc(2), adj.PowerLaw())
    for target in (adj.argon_channel("mixed"), adj.StableShock(adj.Shock(2))):
        with pytest.raises(adj.InputError, match="TensorMomentClosure"):
            adj.calibrate(objective, iterations=0, validation=[target])


def test_a_file_of_loads_alone_gets_its_warnings(tmp_path):
    path = tmp_path / "loads.csv"
    path.write_text("# " + json.dumps(MIXED.description | {"loads": LOADS}) + "\n")
    with pytest.warns(adj.AdjshockWarning, match="another channel"):
        adj.read_channel(path, replace(MIXED, width=1.02 * MIXED.width))
