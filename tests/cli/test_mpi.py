"""Under a real launcher. A hang would end in the timeout."""

import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from adjshock.support.team import Team
from tests.commands import ADJSHOCK, patched, run

MPIEXEC = Path(sys.executable).with_name("mpiexec")


pytestmark = pytest.mark.skipif(not MPIEXEC.exists(), reason="no mpich wheel on this platform")


def launch(ranks, *command, cwd=None):
    return run(MPIEXEC, "-n", ranks, *command, cwd=cwd)


@pytest.mark.parametrize(
    ("options", "counts"),
    [
        ("--weights 7,2,1", (2, 4)),
        (
            "--method rmsprop --learning-rate 0.4 --iterations 30 --scheme roe --grid -0.02 0.01 "
            "256",
            (3,),
        ),
        ("--closure neural --iterations 4", (2,)),
        ("--closure moments --width 2 --mach 2 --flows sod --cells 40 --iterations 3", (2,)),
    ],
)
def test_calibration_gives_the_serial_result(cli, no_figures, tmp_path, options, counts):
    command = [*patched(), "calibrate", "--validate-mach", 3, *options.split(), "--out"]
    _, serial, _ = cli(f"calibrate --validate-mach 3 {options} --out serial")
    assert (" 0 failed solves" in serial) == ("rmsprop" not in options)
    for ranks in counts:
        done = launch(ranks, *command, ranks, cwd=tmp_path)
        assert (done.returncode, done.stdout, done.stderr.count("wrote")) == (0, serial, 1)
        for name in ("closure.json", "losses.csv"):
            assert (tmp_path / f"{ranks}/{name}").read_bytes() == (
                tmp_path / f"serial/{name}"
            ).read_bytes()


@pytest.mark.parametrize(
    ("options", "counts"),
    [
        ("dsmc --mach 5 --noise 0.02 --replicas 3", (2, 4)),
        ("simulate --dsmc --case expansion --times 4e-6 --noise 0.02 --replicas 4", (3,)),
    ],
)
def test_dsmc_gives_the_serial_result(cli, no_figures, tmp_path, options, counts):
    command = [*patched(), *options.split(), "--out"]
    cli(f"{options} --out serial.csv")
    for ranks in counts:
        assert launch(ranks, *command, f"{ranks}.csv", cwd=tmp_path).returncode == 0
        assert (tmp_path / f"{ranks}.csv").read_bytes() == (tmp_path / "serial.csv").read_bytes()


def test_dsmc_of_a_channel_gives_the_serial_result_and_resumes(tmp_path):
    program = """
import sys
from unittest.mock import patch
from mpi4py import MPI
import adjshock as adj
from adjshock.dsmc import channel_ensemble
from adjshock.support import checkpoint

checkpoint.INTERVAL = checkpoint.PATIENCE = 0
channel = adj.Channel(2e-3, 1e-4, adj.Wall(300), adj.Wall(900, 500, 0.8))
shared = {"comm": MPI.COMM_WORLD, "checkpoint": "c.npz"}  # the second such run resumes the first
runs, calls = [], []
for options in ({}, shared, shared):
    with patch.object(channel_ensemble, "advance", wraps=channel_ensemble.advance) as advance:
        runs.append(adj.run_channel_dsmc(channel, 1, 0.02, replicas=5, **options))
    calls.append(len(advance.call_args_list))
assert calls[2] < calls[1] / 2, calls
results = {(run.T.tobytes(), run.loads.shear.tobytes(), run.errors["v"].tobytes()) for run in runs}
sys.stdout.write(f"{len(results)}\\n")
"""
    done = launch(2, sys.executable, "-c", program, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (0, "1\n1\n")


def test_channels_and_bodies_give_the_serial_result(cli, no_figures, tmp_path):
    commands = {
        "calibrate --closure tensor --width 2 --mach 2 --channels mixed,poiseuille "
        "--validate-channels partial --iterations 2 --out {}": "{}/closure.json",
        "calibrate --closure navier-stokes --free gamma3 --bodies cylinder_M3_Kn0.05,"
        "sphere_M10_Kn0.05 --body-cells 5,14 --iterations 2 --out {}2": "{}2/losses.csv",
        "channel --case couette_thin --dsmc --noise 0.03 --replicas 4 --out {}.csv": "{}.csv",
    }
    for command, result in commands.items():
        # Newly compiled kernels may round otherwise than cached ones, so fill the cache first.
        cli(command.format("first").replace("--iterations 2", "--iterations 1"))
        serial = run(*patched(), *command.format("serial").split(), cwd=tmp_path).stdout
        done = launch(2, *patched(), *command.format("ranks").split(), cwd=tmp_path)
        assert (done.returncode, done.stdout, done.stderr.count("wrote")) == (0, serial, 1)
        files = [tmp_path / result.format(name) for name in ("serial", "ranks")]
        assert files[0].read_bytes() == files[1].read_bytes()


@pytest.mark.parametrize("options", ["--out /dev/null/fit", "missing.csv", "--free beta9"])
def test_bad_input_ends_all_ranks_with_one_message(tmp_path, options):
    done = launch(3, *ADJSHOCK, "calibrate", *options.split(), cwd=tmp_path)
    assert done.returncode != 0
    assert done.stderr.count("adjshock: error:") == 1


def test_each_rank_does_its_own_share():
    program = """
import sys
from mpi4py import MPI
import adjshock as adj
from adjshock.dsmc.shock_replica import Replica

comm, solved, started = MPI.COMM_WORLD, set(), []
linearise, start = adj.PowerLaw.linearise, Replica.start
adj.PowerLaw.linearise = lambda c, shock, at: solved.add(shock.mach) or linearise(c, shock, at)
Replica.start = lambda *arguments: started.append(0) or start(*arguments)
targets = [adj.argon_dsmc(mach) for mach in (2, 3, 4)]
adj.calibrate(adj.Objective(targets, adj.PowerLaw(), comm=comm), iterations=1)
adj.run_dsmc(adj.Shock(8), noise=0.05, replicas=3, comm=comm)
sys.stdout.write(f"{comm.rank} {sorted(solved)} {len(started)}\\n")
"""
    done = launch(2, sys.executable, "-c", program)
    assert sorted(done.stdout.splitlines()) == ["0 [2.0, 4.0] 2", "1 [3.0] 1"]


def test_one_rank_writes_a_file_that_all_name(tmp_path):
    done = run(
        MPIEXEC,
        "-pmi-port",
        "-n",
        2,
        *ADJSHOCK,
        "solve",
        "--mach",
        2,
        "--out",
        "a.csv",
        cwd=tmp_path,
    )
    assert (done.returncode, done.stderr, done.stdout.count("asymmetry")) == (0, "wrote a.csv\n", 1)
    own = f"{' '.join(ADJSHOCK)} solve --no-mpi --mach 2 --out $PMI_RANK.csv"
    assert launch(2, "sh", "-c", own, cwd=tmp_path).stderr.count("wrote") == 2


def test_a_failure_on_one_rank_is_raised_on_all():
    program = """
import sys
from mpi4py import MPI
import adjshock as adj

class Broken(adj.PowerLaw):
    def parameter_gradient(self, shock, local, weights):
        return super().parameter_gradient(shock, local, weights) * (1 // (shock.mach != 5))

objective = adj.Objective([adj.argon_dsmc(m) for m in (2, 5)], Broken(), comm=MPI.COMM_WORLD)
try:
    adj.calibrate(objective, "rmsprop")
except adj.AdjshockError as error:
    sys.stdout.write(f"{error}\\n")
"""
    done = launch(3, sys.executable, "-c", program)
    assert (done.returncode, done.stdout.count("rank 1 failed: ZeroDivisionError")) == (0, 3)


def test_a_mismatched_launcher_or_missing_mpi_is_named(tmp_path):
    done = run(*ADJSHOCK, "calibrate", cwd=tmp_path, OMPI_COMM_WORLD_SIZE="2")
    assert (done.returncode, "each sees only itself" in done.stderr) == (1, True)
    command = (*patched("sys.modules['mpi4py'] = None"), "check-gradient", "--mach", 2)
    assert "pip install mpi4py" in run(*command, PMI_SIZE="2").stderr
    assert run(*command).returncode == 0


def test_ranks_sleep_while_they_wait(monkeypatch):
    naps, arrived = [], iter([False, False, True])
    request = SimpleNamespace(Test=lambda: next(arrived))
    comm = SimpleNamespace(
        Get_rank=lambda: 0,
        Get_size=lambda: 2,
        Ibarrier=lambda: request,
        allgather=lambda a: [a, []],
    )
    monkeypatch.setattr("time.sleep", naps.append)
    assert (Team(comm).on_root(lambda: 7), len(naps)) == (7, 2)
