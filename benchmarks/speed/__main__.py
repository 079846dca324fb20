"""The speed benchmark: ``python -m benchmarks.speed [FOLDER]``, on one core of Linux."""

import json
import os
import platform
import sys
from importlib.metadata import version
from pathlib import Path

SIZES = (256, 512, 6554, 65_536)  # numbers of cells
ROUNDS = 15  # how often each timing is repeated


def main():
    # This must come before any library starts its threads. Child processes inherit all of it.
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"

    from adjshock.plots.canvas import save_figure
    from adjshock.support.files import write_bytes

    from . import processes, report, timing
    from .variants import VARIANTS, installed

    out = Path(sys.argv[1] if sys.argv[1:] else "results/benchmarks")
    out.mkdir(parents=True, exist_ok=True)  # fails now, and not after the measurements
    names = installed()
    packages = ["numpy", "scipy", "numba", *sorted({VARIANTS[n][1] for n in names} - {"adjshock"})]
    machine = (
        f"One thread on one core of {platform.machine()}; Python {platform.python_version()}, "
    )
    machine += ", ".join(f"{package} {version(package)}" for package in packages) + "."
    if skipped := [name for name in VARIANTS if name not in names]:
        machine += f" Skipped, as not installed: {'; '.join(skipped)}."

    parts = {
        "cells": lambda: timing.against_cells(names, SIZES, ROUNDS),
        "own_costs": lambda: timing.own_costs(ROUNDS),
        "parameters": lambda: timing.against_parameters(names, ROUNDS),
        "in_time": lambda: timing.in_time(names, 9),
        "cold_solves": lambda: timing.cold_solves(ROUNDS),
        "optimisers": timing.optimisers,
        "command": lambda: processes.command_start(ROUNDS),
        "first_solve": processes.first_solve,
        "first_gradient": lambda: processes.first_gradient(names),
        "first_in_time": processes.first_in_time,
        "memory": lambda: processes.memory(names, SIZES),
    }
    results = {"machine": machine}
    for name, measure in parts.items():
        print(f"measuring: {name}", file=sys.stderr)
        results[name] = measure()

    write_bytes(out / "speed.json", json.dumps(results, indent=1).encode(), overwrite=True)
    text = report.tables(results)
    write_bytes(out / "speed.md", text.encode(), overwrite=True)
    save_figure(report.draw, results, [out / "speed.png"], overwrite=True)
    print(text)


if __name__ == "__main__":
    main()
