"""Train the closure for air: ``mpiexec -n 2 python -m benchmarks.training.train_air FOLDER``.

It starts from tensor-argon's weights for the nine equations. The first round fits only the networks
of what the gas carries. The others fit all weights, while the curvature of tensor-argon's training
holds its own. Each round's closure is kept in the folder, and a repeated command resumes.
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
from adjshock.closures.curvature import Curvature
from adjshock.support.team import Team

from .defect_correction import COARSE, corrected_body
from .random_bodies import stored
from .train_tensor import trust

ROUNDS = ((7, False), (6, True))  # each round's steps, and whether it fits all weights


def main(folder):
    comm, argon = MPI.COMM_WORLD, adj.load_closure("tensor-argon")
    closure = adj.TensorAirClosure(0, argon.width, argon.wall_width, 6)
    own = closure.names[argon.theta.size :]
    closure = closure.with_theta(np.append(argon.theta, closure.theta[argon.theta.size :]))
    prior = Curvature.of(block_diag(argon.curvature.precision, np.eye(len(own))))
    bodies = [*stored("air_training"), *stored("air_reference")]
    weights = [weight for surface, _ in bodies for weight in (trust(surface), 0.7)]
    folder.mkdir(parents=True, exist_ok=True)
    for count, (steps, fits_all) in enumerate(ROUNDS, 1):
        path = folder / f"air{count}.json"
        if comm.bcast(path.exists()):
            saved = adj.load_closure(path).theta
            closure = closure.with_theta(saved if fits_all else [*argon.theta, *saved[-len(own) :]])
            continue
        pairs = bodies
        if fits_all:
            pairs = Team(comm).map(lambda k, c=closure: corrected_body(*bodies[k], c), len(bodies))
        objective = adj.Objective(
            [target for pair in pairs for target in pair],
            closure.with_curvature(prior),
            "all" if fits_all else own,
            weights,
            body_cells=COARSE["body_cells"],
            comm=comm,
        )
        checkpoint = path.with_suffix(".npz")
        fit = adj.calibrate(objective, iterations=steps, hold=fits_all, checkpoint=checkpoint)
        closure = fit.closure
        if comm.rank == 0:
            closure.save(path)
            print(f"{path}: loss {fit.losses[0]:.3g} -> {fit.loss:.3g}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", adj.AdjshockWarning)
    main(Path(sys.argv[1]))
