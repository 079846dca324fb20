"""Train a tensor closure: ``mpiexec -n 2 python -m benchmarks.training.train_tensor FOLDER``.

Each round starts from the last one's closure, fits the grids to it, and takes Gauss-Newton steps.
An untrained closure cannot solve the thinnest flows over bodies, so the first rounds leave those
out. Flows in time and over bodies are solved on coarse grids, whose error `defect_correction`
removes. Each round's closure is kept in the folder, and the command resumes when it is repeated.
"""

import os
import sys
import warnings
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy loads; the ranks use the cores

import numpy as np
from mpi4py import MPI

import adjshock as adj
from adjshock.closures.curvature import NOISE
from adjshock.io.stored.bundled import BODIES, CHANNELS, flow_names
from adjshock.support.team import Team

from ..validation.published import THINNER, linear_target
from .defect_correction import COARSE, corrected_body, corrected_history
from .random_bodies import stored
from .rounds import body_targets, fitted
from .wall_flows import DATA, stored_bodies, stored_channels

WIDTHS = {"width": 16, "wall_width": 10}
# Each round's steps and regularisation, the start of the names of its free parameters, its numbers
# of random channels and of flows in time, and whether it has the plain bodies. With a weaker
# regularisation, the fifth round makes the coefficients in the gas so steep that the flow behind a
# sphere's widest point has two solutions. So the next fits only the wall's network further.
PLAIN_ROUNDS = (
    (14, 0.01, "", 48, 0, False),
    (8, 0.003, "", 48, 14, False),
    (14, 0.003, "", 48, 42, True),
    (26, 0.003, "", 48, 70, True),
    (16, 0.03, "", 144, 70, True),
    (20, 0.002, "wall_", 144, 70, True),
)
# The rounds that add the random bodies: their steps, their free parameters, factors on the weights
# of the shocks, the channels and the flows in time, and the weights of plain and of random bodies'
# fields. Without the last two of these, the flows in time and the fields come out worse.
RANDOM_ROUNDS = (
    (4, "wall_", (6, 12, 0), (0.5, 0.5)),
    (6, "", (6, 12, 1), (0.5, 0.5)),
    (4, "", (6, 12, 1), (0.5, 0.5)),
    (4, "", (10, 18, 7), (0.5, 0.5)),
    (3, "", (12, 24, 7), (20, 4)),
)
# Cross-validation among the training bodies chose the weight of a surface, and the
# pull of the networks' output weights towards zero.
SURFACE_WEIGHT, SHRINKAGE = 8, 6e-4
SHOCK_GRID = adj.Grid(-0.05, 0.025, 480)


def shock_targets(factor):
    targets = [(adj.argon_dsmc(mach), 25 * factor) for mach in (1.55, 2, 5, 8)]
    return targets + [(adj.read_profile(DATA / f"argon_M{m}.csv"), 3 * factor) for m in (16, 25)]


def flat_targets(closure, team, channels, flows, factors=(1, 1, 1)):
    """Return the shocks, channels and flows in time with their weights, and their grids' cells."""
    shock_factor, channel_factor, flow_factor = factors
    targets = shock_targets(shock_factor)
    for profile in [*map(adj.argon_channel, CHANNELS), *stored_channels("training")[:channels]]:
        walls = profile.channel.left, profile.channel.right
        is_partial = channel_factor > 1 and min(wall.accommodation for wall in walls) < 1
        targets.append((profile, 0.9 * (48 / channels) ** 0.5 * channel_factor * (1 + is_partial)))
    if channels > 48:  # the last rounds also get published flows, too weak for DSMC's noise
        targets += [(linear_target(k, *entry), 3 * channel_factor) for k, entry in THINNER.items()]
    cells = {"grid": SHOCK_GRID, "channel_cells": 48}
    if flows:
        names = flow_names("training")[:flows]
        histories = team.map(lambda k: corrected_history(adj.argon_flow(names[k]), closure), flows)
        targets += [(each, flow_factor * 70 / flows) for each in histories]
        targets += [(adj.StableShock(adj.Shock(mach)), 40) for mach in (8, 15, 20, 25)]
        cells["cells"] = COARSE["cells"]
    return targets, cells


def plain_bodies():
    return [*map(adj.argon_body, BODIES), *stored_bodies("training")]


def objective_of(pairs, closure, prefix, comm, cells):
    targets, weights = zip(*pairs, strict=True)
    free = [name for name in closure.names if name.startswith(prefix)]
    return adj.Objective(
        targets, closure, free, weights, linear_solver="banded", comm=comm, **cells
    )


def plain_round(closure, comm, checkpoint, steps, pull, prefix, channels, flows, with_bodies):
    team = Team(comm)
    pairs, cells = flat_targets(closure, team, channels, flows)
    if with_bodies:
        bodies, cells["body_cells"] = plain_bodies(), COARSE["body_cells"]
        for pair in team.map(lambda k: corrected_body(*bodies[k], closure), len(bodies)):
            pairs += zip(pair, (2, 3), strict=True)
    objective = objective_of(pairs, closure, prefix, comm, cells)
    options = {"pull": pull, "hold": False, "checkpoint": checkpoint}
    return adj.calibrate(objective, iterations=steps, **options).closure


def random_round(closure, comm, checkpoint, steps, prefix, factors, field_weights):
    team, flows = Team(comm), 70 if factors[2] else 0
    pairs, cells = flat_targets(closure, team, 144, flows, factors)
    random = [*stored("partial"), *stored("argon_training"), *stored("argon_hot")]
    for bodies, weight in zip((plain_bodies(), random), field_weights, strict=True):
        pairs += body_targets(bodies, (SURFACE_WEIGHT, weight), closure, team, flows > 0)
    cells["body_cells"] = COARSE["body_cells"]
    objective = objective_of(pairs, closure, prefix, comm, cells)
    prior = np.diag([SHRINKAGE * ("w2_" in name) for name in objective.free])
    total = sum(weight for _, weight in pairs)
    theta = fitted(objective, total, prior, np.zeros(len(prior)), steps, checkpoint)
    return objective.conclude(theta)[0].with_settings(objective.settings)


def shock_round(closure, comm, checkpoint):
    """Fit the shocks a little more closely, while the curvature holds all that was learned."""
    pairs = shock_targets(1)
    objective = objective_of(pairs, closure, "", comm, {"grid": SHOCK_GRID})
    prior = NOISE**2 * closure.curvature.precision + 0.1 * np.eye(closure.theta.size)
    total = 10 * sum(weight for _, weight in pairs)
    theta = fitted(objective, total, prior, closure.theta, 2, checkpoint)
    return (
        objective.closure_at(theta)
        .with_curvature(closure.curvature)
        .with_settings(closure.settings)
    )


def main(folder):
    comm, closure = MPI.COMM_WORLD, adj.TensorMomentClosure(**WIDTHS)
    folder.mkdir(parents=True, exist_ok=True)
    rounds = [(plain_round, each) for each in PLAIN_ROUNDS]
    rounds += [(random_round, each) for each in RANDOM_ROUNDS] + [(shock_round, ())]
    for count, (train, settings) in enumerate(rounds, 1):
        path = folder / f"round{count}.json"
        if comm.bcast(path.exists()):
            closure = adj.load_closure(path)
            continue
        closure = train(closure, comm, path.with_suffix(".npz"), *settings)
        if comm.rank == 0:
            closure.save(path)
            print(path, flush=True)
    if comm.rank == 0:
        closure.save(folder / "tensor-argon.json", overwrite=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", adj.AdjshockWarning)  # the early rounds leave their training
    main(Path(sys.argv[1]))
