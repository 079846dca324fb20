"""Train a tensor closure: ``mpiexec -n 2 python -m benchmarks.train_tensor FOLDER``.

Each stage starts from the last one's closure, adds targets, and fits the grids to that closure. An
untrained closure cannot solve the thinnest flows over bodies, so those come last. Each stage's
closure is kept in the folder, and the command resumes when it is repeated.

The last stage is not yet safe. After about 20 steps the closure fails at the wall behind the body's
widest point, where the targets have no field and nothing penalises an instability.
"""

import os
import sys
import time
import warnings
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy loads; the ranks use the cores

from mpi4py import MPI

import adjshock as adj
from adjshock.io.stored.bundled import BODIES, CHANNELS, flow_names

from .wall_flows import DATA, stored_bodies, stored_channels

WIDTH = 16
# Each stage's Gauss-Newton steps, regularisation, flows in time, and whether it has the bodies.
STAGES = ((14, 0.01, 0, False), (6, 0.003, 14, False), (42, 0.0007, 42, True))


def weighted_targets(flows, with_bodies):
    """Return a stage's targets, each with its weight, and the cells of their grids."""
    targets = [(adj.argon_dsmc(mach), 15) for mach in (1.55, 2, 5, 8)]
    targets += [(adj.read_profile(DATA / f"argon_M{mach}.csv"), 3) for mach in (16, 25)]
    channels = [*map(adj.argon_channel, CHANNELS), *stored_channels("training")]
    targets += [(channel, 0.7) for channel in channels]
    cells = {"grid": adj.Grid(-0.05, 0.025, 480), "channel_cells": 48}
    if flows:
        targets += [(adj.argon_flow(name), 50 / flows) for name in flow_names("training")[:flows]]
        targets += [(adj.StableShock(adj.Shock(mach)), 40) for mach in (8, 15, 20, 25)]
        cells["cells"] = 128
    if with_bodies:
        for surface, field in (*map(adj.argon_body, BODIES), *stored_bodies("training")):
            targets += [(surface, 1.5), (field, 3)]
        cells["body_cells"] = (18, 42)
    return targets, cells


def main(folder):
    comm, closure = MPI.COMM_WORLD, adj.TensorMomentClosure(width=WIDTH)
    folder.mkdir(parents=True, exist_ok=True)
    for stage, (steps, pull, *contents) in enumerate(STAGES, 1):
        path, start = folder / f"stage{stage}.json", time.monotonic()
        if comm.bcast(path.exists()):
            closure = adj.load_closure(path)
            continue
        pairs, cells = weighted_targets(*contents)
        targets, weights = zip(*pairs, strict=True)
        objective = adj.Objective(
            targets, closure, weights=weights, linear_solver="banded", comm=comm, **cells
        )
        checkpoint = path.with_suffix(".npz")
        fit = adj.calibrate(objective, iterations=steps, pull=pull, checkpoint=checkpoint)
        closure = fit.closure
        if comm.rank == 0:
            closure.save(path)
            minutes, losses = (time.monotonic() - start) / 60, fit.losses
            print(f"{path}: loss {losses[0]:.3g} -> {fit.loss:.3g}, {minutes:.1f} min", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", adj.AdjshockWarning)  # the early stages leave their training
    main(Path(sys.argv[1]))
