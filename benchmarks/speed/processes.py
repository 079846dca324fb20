"""Measurements that need a new process: the time to start up and compile, and the peak memory."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from .variants import BAND, JAX, JAX_DENSE, OURS, PAPER, TORCH, VARIANTS, make


def peak_megabytes():
    """Return this process's peak resident memory. Linux only."""
    line = next(k for k in Path("/proc/self/status").read_text().splitlines() if "VmHWM" in k)
    return int(line.split()[1]) * 1024 / 1e6


def run(*arguments, cache=None):
    """Return the seconds that ``python arguments`` takes, and what it prints."""
    environment = dict(os.environ)
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    if cache:
        environment |= {"NUMBA_CACHE_DIR": cache, "JAX_COMPILATION_CACHE_DIR": cache}
        environment |= {"TORCHINDUCTOR_CACHE_DIR": cache}
        environment |= {"JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0"}
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], env=environment, check=True, stdout=subprocess.PIPE
    )
    return time.perf_counter() - start, done.stdout


def run_sparta(binary, folder):
    """Run SPARTA on the input that `write_sparta` put in a folder, and return its CPU seconds."""
    before = os.times().children_user
    subprocess.run([binary, "-in", "in.sparta", "-screen", "none"], cwd=folder, check=True)
    return os.times().children_user - before


def first_gradient(names):
    """Time a process that gets two gradients, with an empty compiler cache and then a full one.

    The second gradient has a warm start, so with the band LU it compiles the fused training step.
    """
    results = {"cold": {}, "warm": {}}
    for name in (n for n in (OURS, OURS + BAND, JAX, TORCH, PAPER) if n in names):
        with tempfile.TemporaryDirectory() as cache:
            times = [run("-m", __name__, name, 256, 2, cache=cache)[0] for _ in range(4)]
        results["cold"][name], results["warm"][name] = times[0], median(times[1:])
    return results


def first_solve(rounds=3):
    """Time ``adjshock solve`` with an empty compiler cache."""

    def seconds(closure):
        with tempfile.TemporaryDirectory() as cache:
            return run("-m", "adjshock", "solve", "--mach", 5, "--closure", closure, cache=cache)[0]

    closures = ("km-m8", "neural-argon", "moment-argon")
    times = [{name: seconds(name) for name in closures} for _ in range(rounds)]
    return {name: median(row[name] for row in times) for name in closures}


def first_in_time():
    """Time a process that gets two gradients in time, with an empty compiler cache."""
    program = """import sys, adjshock as adj
closure = adj.load_closure(sys.argv[1])
objective = adj.Objective(adj.argon_flow("tube_p40"), closure, "all", cells=256)
for step in (0, 1e-6):
    objective.value_and_gradient(objective.theta0 + step)"""
    results = {}
    for closure in ("navier-stokes", "moment-argon"):
        with tempfile.TemporaryDirectory() as cache:
            results[closure] = run("-c", program, closure, cache=cache)[0]
    return results


def memory(names, sizes):
    """Return the peak memory of three training steps, in megabytes."""
    return {
        cells: {
            n: json.loads(run("-m", __name__, n, cells, 3)[1])
            for n in (OURS, OURS + BAND, JAX, PAPER, JAX_DENSE)
            if n in names and cells <= VARIANTS[n][2]
        }
        for cells in sizes
    }


def command_start(rounds):
    """Time ``adjshock solve`` against the time to import Numba and SciPy, which it needs."""
    commands = {
        "imports": ("-c", "import numba, scipy.sparse.linalg"),
        "adjshock solve": ("-m", "adjshock", "solve", "--mach", 5),
    }
    times = [
        {name: run(*command)[0] for name, command in commands.items()} for _ in range(rounds + 1)
    ]
    return {name: median(row[name] for row in times[1:]) for name in commands}


if __name__ == "__main__":
    from .problem import Problem

    problem = Problem(int(sys.argv[2]))
    variant = make(sys.argv[1], problem)
    for step in range(int(sys.argv[3])):
        variant.step(problem.theta0 + 0.002 * step)
    print(peak_megabytes())
