"""Train the closure for air: ``mpiexec -n 2 python -m benchmarks.training.train_air FOLDER``.

It starts from the eighth round of `train_tensor`, in the same folder, whose curvature holds the
weights of the nine equations. A body that a round's first closure cannot solve waits for the next
round. Each round's closure is kept in the folder, and a repeated command resumes.
"""

import os
import sys
import warnings
from itertools import chain
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy loads; the ranks use the cores

import numpy as np
from mpi4py import MPI
from scipy.linalg import block_diag

import adjshock as adj
from adjshock.calibration import hold
from adjshock.closures.curvature import Curvature
from adjshock.support.team import Team

from .defect_correction import COARSE, corrected_body
from .random_bodies import stored
from .train_tensor import trust

ROUNDS = ((3, False), (6, True))  # each round's steps, and whether the grids' error is removed
FIELD_WEIGHT = 0.15  # low, since the species' errors are large and would outweigh the loads'
hold.SPREAD = 0.4  # the new networks start untrained, and must move further than in fine-tuning


def targets_of(body, closure, is_corrected):
    """Return a body's surface and field with their weights, or nothing if it does not solve."""
    surface, field = body
    try:
        if is_corrected:
            body = corrected_body(surface, field, closure)
        else:
            adj.solve_body(surface.flow, closure, COARSE["body_cells"])
    except adj.SolveError:
        print(f"{surface.label} is left out", flush=True)
        return []
    return list(zip(body, (trust(surface), FIELD_WEIGHT), strict=True))


def main(folder):
    comm, argon = MPI.COMM_WORLD, adj.load_closure(folder / "round8.json")
    closure = adj.TensorAirClosure(0, argon.width, argon.wall_width, 6)
    own = closure.theta[argon.theta.size :]
    closure = closure.with_theta(np.append(argon.theta, own))
    prior = Curvature.of(block_diag(argon.curvature.precision, np.eye(own.size)))
    bodies = [*stored("air_training"), *stored("air_reference")]
    for count, (steps, is_corrected) in enumerate(ROUNDS, 1):
        path = folder / f"air{count}.json"
        if comm.bcast(path.exists()):
            closure = adj.load_closure(path)
            continue
        of_bodies = Team(comm).map(
            lambda k, c=closure, corrected=is_corrected: targets_of(bodies[k], c, corrected),
            len(bodies),
        )
        targets, weights = zip(*chain(*of_bodies), strict=True)
        held, cells = closure.with_curvature(prior), COARSE["body_cells"]
        objective = adj.Objective(targets, held, "all", weights, body_cells=cells, comm=comm)
        fit = adj.calibrate(objective, iterations=steps, checkpoint=path.with_suffix(".npz"))
        closure = fit.closure
        if comm.rank == 0:
            closure.save(path)
            print(f"{path}: loss {fit.losses[0]:.3g} -> {fit.loss:.3g}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", adj.AdjshockWarning)
    main(Path(sys.argv[1]))
