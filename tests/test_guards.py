"""The rarer refusals, warnings and retreats, each provoked by the least that will do it."""

import io
import zipfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import adjshock as adj
from adjshock.calibration.gauss_newton import gauss_newton
from adjshock.calibration.loss import Quadratic
from adjshock.calibration.rmsprop import RETREATS, rmsprop
from adjshock.calibration.search import Search
from adjshock.support import figures, files, limits
from adjshock.support.archive import pack_arrays, unpack_arrays
from adjshock.support.checkpoint import Checkpoint
from adjshock.support.progress import Progress
from adjshock.support.team import Team
from tests.io.test_reading import RHO, SHOCK, TABLE, T, X, dump, edit, text

PROFILE = adj.Profile(SHOCK, X, RHO)
TUBE = adj.argon_flow("sod").tube
HISTORY = adj.History(TUBE, [1e-6, 2e-6], TUBE.centres(2), T=np.full((2, 2), 300))
CSV, NAMED = text(), "id xc rho u T"
DUMP = dump([TABLE], NAMED)
ZONE = "VARIABLES = x rho\nZONE "
FLOW = "t,x,T\n1e-6,0,300\n"


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(contents):
    """Write a file, or a list of them. A dict gives their names."""
    if not isinstance(contents, dict):
        contents = dict(
            zip("ab", contents if isinstance(contents, list) else [contents], strict=False)
        )
    for name, content in contents.items():
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return list(contents)


def saved(result, name="saved", old="", new=""):
    """Save a result, and perhaps edit the file."""
    result.save(name)
    Path(name).write_text(Path(name).read_text().replace(old, new, 1))
    return name


def case(cause, *arguments):
    return pytest.param(cause, *arguments, id=cause)


def objective(closure=None):
    return adj.AprioriObjective(adj.argon_dsmc(2), closure or adj.PowerLaw(), ["beta3"])


@pytest.mark.parametrize(
    ("cause", "contents", "options"),
    [
        case("is a workbook", {"a.xlsx": b"PK\x03\x04"}, {}),
        case("line 50: .* is not a number", CSV.encode("utf-16")[:-1], {}),
        case("is an HDF5 file; export", b"\x89HDF\r\n\x1a\n" + bytes(600), {}),
        case("unknown unit '.m'; save", text(header="x [µm],rho,u,T").encode("cp1252"), {}),
        case("unknown unit '.c'; save", text(header="x,rho,u,T °C").encode("cp1252"), {}),
        case("a line of over", "x" * 100_001, {}),
        case("no table with two columns", "1,2,a,a,a,a\na,a,1,2,a,a\na,a,a,a,1,2\n", {}),
        case("line 9: '3_00' .* is not a number", edit(CSV, 9, 3, "3_00"), {}),
        case("no column is known to be x", text(header="s,rho,u,T"), {}),
        case("units must map", CSV, {"units": "mm"}),
        case("columns must be a list", CSV, {"columns": "x,rho"}),
        case("names a field twice", CSV, {"columns": ["x", "rho", "rho"]}),
        case("two fields are given the same column", CSV, {"columns": {"rho": 2, "T": 2}}),
        case("no single column is 'n'", CSV, {"columns": {"rho": "n"}}),
        case("given 2 times for 1 files", CSV, {"normalised": ["jump", "jump"]}),
        case("has 2 tables", CSV + text(TABLE[:, :2], "x,p"), {"zone": 3}),
        case("ratio fits", text(np.c_[X, 2 * RHO], "x,rho") + text(TABLE, "a,b,c,d"), {}),
        case("names a field on each row", "x,field,a,b\n" + "0,rho,1,2\n0,T,1,2\n" * 3, {}),
        case("^a: with neither rho nor u", text(np.c_[X + 0.1, T], "x,T"), {}),
        case("every snapshot is empty or skipped", DUMP, {"skip": 1}),
        case(
            "^a: a profile has .* not 0",
            dump([np.c_[X + shift, T][16:25] for shift in (0, 0.005)], "id xc T"),
            {"check": False},
        ),
        case("truncated, or no grid dump", DUMP + "ITEM: TIMESTEP\n9\n", {}),
        case("line 58: expected 5 numbers", DUMP.rstrip().rpartition(" ")[0], {}),
        case("line 3: 'one' is not a number", ZONE + "I=1\n0 one\n", {}),
        case("the zone exceeds", ZONE + "I=1\n1001*0\n", {}),
        case("shared or passive", ZONE + "I=1 VARSHARELIST=([1]=1)\n0\n", {}),
        case("sizes must be whole numbers", ZONE + "I=1.5\n0 1\n", {}),
        case(
            "names a node that is not there",
            ZONE + "N=2 E=1 VARLOCATION=([2]=CELLCENTERED)\n0 1\n1\n0 1\n",
            {},
        ),
        case("exceeds the limit of 100 rows", CSV + "\n" * 200, {}),
        case("over 2 snapshots", dump([TABLE] * 3, NAMED), {}),
    ],
)
def test_a_profile_is_refused(monkeypatch, cause, contents, options):
    for name, limit in {"ROWS": 100, "VALUES": 1000, "SNAPSHOTS": 2}.items():
        monkeypatch.setattr(limits, name, limit)
    with pytest.raises(adj.InputError, match=cause):
        adj.read_profile(written(contents), SHOCK, **options)


@pytest.mark.parametrize(
    ("cause", "contents"),
    [
        case("x = 0 is taken to be the density midpoint", text(np.c_[X, T], "x,T")),
        case("line 51: other rows have this x", text(np.c_[X, RHO], "x,rho") + f"{X[0]},1.07e-4"),
        case(
            "after each 'seed' is centred",
            text(np.r_[np.c_[X, RHO, 0 * X], np.c_[X, RHO, X**0]], "x,rho,seed"),
        ),
        case("b: no column is known to be a field.* left out", [CSV, text(np.c_[X, X], "x,p")]),
    ],
)
def test_a_profile_draws_a_warning(cause, contents):
    with pytest.warns(adj.AdjshockWarning, match=cause):
        adj.read_profile(written(contents), SHOCK)


@pytest.mark.parametrize(
    ("cause", "contents", "options"),
    [
        case("tube in its comment is wrong", '# {"edges": }\n' + FLOW, {"tube": None}),
        case("hold different fields", [FLOW, "t,x,u\n2e-6,0,0\n"], {}),
        case("every snapshot is empty", dump([0 * TABLE], NAMED), {"timestep": 1e-9}),
        case("any of rho, u and T", FLOW.replace("T", "Ma"), {}),
        case("no jump to scale by", FLOW, {"units": {"T": "jump"}}),
        case("has times of its own", FLOW, {"timestep": 1e-9}),
        case("T is -300 at t = 1e-06 s", FLOW.replace("300", "-300"), {}),
    ],
)
def test_a_history_is_refused(cause, contents, options):
    with pytest.raises(adj.InputError, match=cause):
        adj.read_history(written(contents), **{"tube": TUBE} | options)


def test_rows_of_a_history_are_not_averaged_in_silence():
    with pytest.warns(adj.AdjshockWarning, match="share a time and an x"):
        adj.read_history(written(FLOW + "1e-6,0,310\n"), TUBE, widths=0, check=False)


def edited_closure(old, new):
    return adj.load_closure(saved(adj.PowerLaw(), "c.json", old, new))


def bzipped():
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_BZIP2) as archive:
        archive.writestr("x.npy", b"")
    return buffer.getvalue()


def class_with_arguments():
    class NeedsDepth(adj.PowerLaw):
        def __init__(self, depth):
            super().__init__()

    return adj.load_closure("NeedsDepth")


@pytest.mark.parametrize(
    ("cause", "call"),
    [
        case("a path must be", lambda: adj.read_profile(3)),
        case("not a regular file", lambda: PROFILE.save(".")),
        case("CSV or .npz, not .xlsx", lambda: PROFILE.save("a.xlsx")),
        case("this compression", lambda: adj.read_profile(written(bzipped()))),
        case("rho must be a sequence of real", lambda: adj.Profile(SHOCK, X, RHO + 1j)),
        case("plain JSON values", lambda: PROFILE.replace(settings={"a": X})),
        case("t must have 1 to", lambda: adj.History(TUBE, [], [0], T=np.ones((0, 1)))),
        case("t must increase", lambda: adj.History(TUBE, [2, 1], [0], T=[[1], [1]])),
        case("mpi4py communicator", lambda: Team("world")),
        case("whole saved profile", lambda: adj.read_profile([saved(PROFILE)] * 2)),
        case("was saved for", lambda: adj.read_profile(saved(PROFILE), adj.Shock(2))),
        case("give no units", lambda: adj.read_profile(saved(PROFILE), units={"x": "mm"})),
        case("49 of 50 rows", lambda: adj.read_profile(saved(PROFILE, "a", ": 49", ": 50"))),
        case("whole saved history", lambda: adj.read_history([saved(HISTORY)] * 2)),
        case("out of order", lambda: adj.read_history(saved(HISTORY, "a", "\n1e-06", "\n5e-07"))),
        case("not an adjshock closure", lambda: edited_closure("adjshock-closure", "other")),
        case("no format version", lambda: edited_closure('"version"', '"edition"')),
        case("damaged.*'beta3' is missing or", lambda: edited_closure('"beta3"', '"beta9"')),
        case("NeedsDepth needs arguments", class_with_arguments),
        case("cannot read", lambda: adj.load_closure(".")),
        case("objective must be", lambda: adj.calibrate(PROFILE)),
        case("a pull is for", lambda: adj.calibrate(objective(), "rmsprop", pull=1)),
        case("at most 1e", lambda: adj.calibrate(objective(), "rmsprop", learning_rate=2e6)),
        case("'best' is damaged", lambda: Search(X).restore({"best": np.array("text")})),
    ],
)
def test_a_call_is_refused(cause, call):
    with pytest.raises(adj.InputError, match=cause):
        call()


def test_a_file_beyond_the_limit_is_refused_unread(monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 10)
    monkeypatch.setattr(files, "_read_bounded", lambda *_: pytest.fail("the file was read"))
    with pytest.raises(adj.InputError, match="exceeds the limit"):
        adj.read_profile(written(CSV), SHOCK)


def test_a_figure_without_matplotlib_is_refused_before_the_work(monkeypatch):
    monkeypatch.setattr(figures, "find_spec", lambda _: None)
    with pytest.raises(adj.InputError, match="need matplotlib"):
        figures.check_figure("a.png", overwrite=False)


def test_a_checkpoint_that_lacks_an_array_is_not_resumed():
    path = Path("state.npz")
    (checkpoint := Checkpoint(path, {}, Team())).save({"x": X})
    path.write_bytes(pack_arrays({"header": unpack_arrays(path.read_bytes(), path)["header"]}))
    with pytest.warns(adj.AdjshockWarning, match="starts afresh"):
        assert checkpoint.load() is None


def least_squares(residuals, start, low=-np.inf, iterations=50, solves=lambda _: True):
    """Return Gauss-Newton's search, and the points at which it asked for the loss."""
    start, tried = np.array(start, float), []

    def value(theta):
        tried.append(theta)
        if not solves(theta):
            raise adj.SolveError("no solution")
        return 0.5 * residuals(theta) @ residuals(theta)

    def quadratic(theta):
        r = residuals(theta)
        S = np.array([residuals(theta + 1e-20j * e).imag * 1e20 for e in np.eye(theta.size)]).T
        return Quadratic(0.5 * r @ r, r @ S, S.T @ S, None)

    bounds = np.tile([low, np.inf], (start.size, 1))
    loss = SimpleNamespace(theta0=start, bounds=bounds, value=value, quadratic=quadratic)
    search = gauss_newton(loss, iterations, 0, Checkpoint(None, {}, Team()), Progress("", False))
    return search, np.array(tried)


def test_gauss_newton_limits_its_steps():
    search, tried = least_squares(lambda theta: theta - 5, [0])
    assert search.best == pytest.approx([5])
    assert np.abs(np.diff(tried, axis=0)).max() <= 1


def test_gauss_newton_rejects_a_step_that_overshoots():
    search, _ = least_squares(lambda theta: np.arctan(10 * theta), [0.2])
    assert search.evaluations > len(search.losses)
    assert (np.diff(search.losses) < 0).all()


def test_gauss_newton_slides_along_a_bound_and_wastes_no_solve_there():
    """The valley leads out of bounds, so a full step that is clipped goes uphill."""
    matrix = np.array([[1, 1], [0.2, -0.2]])
    search, _ = least_squares(
        lambda t: matrix @ (t - [-0.5, 0.5]), [0.01, 0.3], low=0, iterations=4
    )
    assert search.best == pytest.approx([0, 0.04 / 1.04], abs=1e-5)
    assert search.evaluations == len(search.losses)


def test_gauss_newton_does_not_take_its_own_damping_for_convergence():
    search, _ = least_squares(lambda theta: np.array([3000, 1]) * (theta - [0, 1]), [0, 0])
    assert search.best == pytest.approx([0, 1])


def test_gauss_newton_stays_at_an_exact_fit():
    search, _ = least_squares(lambda theta: theta, [0])
    assert (search.outcome, search.evaluations) == ("converged", 1)


def test_gauss_newton_gives_up_where_nothing_solves():
    search, _ = least_squares(lambda theta: theta - 1, [0], solves=lambda theta: theta[0] == 0)
    assert "every step led to a failed solve" in search.outcome
    assert search.retreats == search.evaluations - 1 > 0


def test_rmsprop_retreats_to_its_best_point_with_ever_shorter_steps_and_gives_up():
    tried = []

    def worse_then_failing(theta):
        tried.append(theta[0])
        if len(tried) > 2:
            raise adj.SolveError("no solution")
        return len(tried), np.ones(1)

    loss = SimpleNamespace(
        theta0=np.zeros(1),
        bounds=np.array([[-9, 9]]),
        value_and_gradient=worse_then_failing,
        clear_warm_starts=lambda: None,
    )
    search = rmsprop(loss, 5, 0.1, None, Checkpoint(None, {}, Team()), Progress("", False))
    assert tried[3:] == pytest.approx(tried[1] / 2 ** np.arange(1, RETREATS))
    assert "every step led to a failed solve" in search.outcome


def test_a_fit_that_found_nothing_says_so():
    fit = adj.calibrate(objective(), "rmsprop", iterations=1, learning_rate=0.3)
    assert "nothing better than the start" in fit.outcome


def test_too_many_parameters_get_no_uncertainty(monkeypatch):
    fit = adj.calibrate(objective(), iterations=0)
    monkeypatch.setattr(limits, "GAUSS_NEWTON_PARAMETERS", 0)
    assert fit.uncertainty is None


def test_a_derivative_that_is_right_only_at_the_start_draws_a_warning():
    class LateSlip(adj.PowerLaw):
        def parameter_derivatives(self, shock, local):
            moved = not np.array_equal(self.theta, adj.PowerLaw().theta)
            return super().parameter_derivatives(shock, local) * (1 + moved)

    with pytest.warns(adj.AdjshockWarning, match="dbeta3 disagree"):
        adj.calibrate(objective(LateSlip()), iterations=1)
