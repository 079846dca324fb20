"""Train the closure for air: ``mpiexec -n 2 python -m benchmarks.training.train_air FOLDER``.

It starts from the ninth round of `train_tensor`, in the same folder, whose curvature holds the
weights of the nine equations. Each round's closure is kept in the folder, and a repeated command
resumes.
"""

import os
import sys
import warnings
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy loads; the ranks use the cores

import numpy as np
from mpi4py import MPI
from scipy.linalg import block_diag

import adjshock as adj
from adjshock.closures.curvature import MEASUREMENTS, NOISE, Curvature
from adjshock.support.team import Team

from .defect_correction import COARSE
from .random_bodies import stored
from .rounds import body_targets, fitted

AIR_WIDTH = 8
ROUNDS = ((3, False), (6, True))  # each round's steps, and whether the grids' error is removed
# Cross-validation among the training bodies chose these: the `body_targets`' weights, that of
# argon's targets, and the pull of every weight towards its start.
BODY_WEIGHTS, SHRINKAGE = (8, 1.5, 0.2), 6e-4


def main(folder):
    comm, argon = MPI.COMM_WORLD, adj.load_closure(folder / "round9.json")
    closure = adj.TensorAirClosure(0, argon.width, argon.wall_width, AIR_WIDTH)
    own = closure.theta[argon.theta.size :]
    start = np.append(argon.theta, own)
    known = Curvature.of(block_diag(argon.curvature.precision, np.eye(own.size)))
    prior = NOISE**2 / MEASUREMENTS * known.precision
    prior += SHRINKAGE * np.eye(start.size)
    closure, bodies = closure.with_theta(start), [*stored("air_training"), *stored("air_reference")]
    for count, (steps, is_corrected) in enumerate(ROUNDS, 1):
        path = folder / f"air{count}.json"
        if comm.bcast(path.exists()):
            closure = adj.load_closure(path)
            continue
        pairs = body_targets(bodies, BODY_WEIGHTS, closure, Team(comm), is_corrected)
        targets, weights = zip(*pairs, strict=True)
        held, cells = closure.with_curvature(known), COARSE["body_cells"]
        objective = adj.Objective(targets, held, "all", weights, body_cells=cells, comm=comm)
        theta = fitted(objective, sum(weights), prior, start, steps, path.with_suffix(".npz"))
        closure = objective.conclude(theta, held=True)[0]
        if comm.rank == 0:
            closure.save(path)
            print(path, flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", adj.AdjshockWarning)
    main(Path(sys.argv[1]))
