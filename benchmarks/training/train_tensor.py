"""Train a tensor closure: ``mpiexec -n 2 python -m benchmarks.training.train_tensor FOLDER``.

Each round starts from the last one's closure, fits the grids to it, and takes Gauss-Newton steps.
An untrained closure cannot solve the thinnest flows over bodies, so the first rounds leave those
out. Flows in time and over bodies are solved on coarse grids, whose error `defect_correction`
removes. Each round's closure is kept in the folder, and the command resumes when it is repeated.
"""

import os
import sys
import time
import warnings
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy loads; the ranks use the cores

import numpy as np
from mpi4py import MPI

import adjshock as adj
from adjshock.calibration import gauss_newton
from adjshock.closures.curvature import Curvature
from adjshock.io.stored.bundled import BODIES, CHANNELS, flow_names
from adjshock.support.team import Team

from ..validation.published import THINNER, linear_target
from .defect_correction import COARSE, corrected_body, corrected_history
from .random_bodies import stored
from .wall_flows import DATA, stored_bodies, stored_channels

WIDTHS = {"width": 16, "wall_width": 10}
# Each round's steps and regularisation, the start of the names of its free parameters, its numbers
# of random channels and of flows in time, and whether it has the bodies. With a weaker
# regularisation, the fifth round makes the coefficients in the gas so steep that the flow behind a
# sphere's widest point has two solutions. So the next fits only the wall's network further. The
# next two add the random bodies, at first for the wall alone. They draw the wall's network away
# from the channels, which therefore weigh more from then on. The last round adds hot walls.
ROUNDS = (
    (14, 0.01, "", 48, 0, False),
    (8, 0.003, "", 48, 14, False),
    (14, 0.003, "", 48, 42, True),
    (26, 0.003, "", 48, 70, True),
    (16, 0.03, "", 144, 70, True),
    (20, 0.002, "wall_", 144, 70, True),
    (7, 0.02, "wall_", 144, 0, "random"),
    (8, 0.03, "", 144, 70, "random"),
    (6, 0.02, "", 144, 70, "channels"),
    (7, 0.02, "", 144, 70, "hot"),
)


def trust(surface):
    """Return the weight of a surface, which falls with its noise."""
    noises = [np.mean(surface.errors[k] ** 2) / np.max(v**2) for k, v in surface.loads.items()]
    return 4 / (1 + np.mean(noises) / 0.01**2)


def weighted_targets(closure, team, channels, flows, with_bodies):
    """Return a round's targets, each with its weight, and the cells of their grids."""

    def corrected(function, cases):
        return team.map(lambda index: function(*cases[index], closure), len(cases))

    targets = [(adj.argon_dsmc(mach), 25) for mach in (1.55, 2, 5, 8)]
    targets += [(adj.read_profile(DATA / f"argon_M{mach}.csv"), 3) for mach in (16, 25)]
    profiles = [*map(adj.argon_channel, CHANNELS), *stored_channels("training")[:channels]]
    for profile in profiles:
        walls, weight = (profile.channel.left, profile.channel.right), 0.9 * (48 / channels) ** 0.5
        if with_bodies in ("channels", "hot"):
            weight *= 5 if min(wall.accommodation for wall in walls) < 1 else 2.5
        targets.append((profile, weight))
    if channels > 48:  # the last rounds also get published flows, too weak for DSMC's noise
        targets += [
            (linear_target(name, *entry), 8 if with_bodies in ("channels", "hot") else 3)
            for name, entry in THINNER.items()
        ]
    cells = {"grid": adj.Grid(-0.05, 0.025, 480), "channel_cells": 48}
    if flows:
        histories = [[adj.argon_flow(name)] for name in flow_names("training")[:flows]]
        targets += [(each, 70 / flows) for each in corrected(corrected_history, histories)]
        targets += [(adj.StableShock(adj.Shock(mach)), 40) for mach in (8, 15, 20, 25)]
        cells["cells"] = COARSE["cells"]
    if with_bodies:
        bodies = [*map(adj.argon_body, BODIES), *stored_bodies("training")]
        weights = [(2, 3)] * len(bodies)
        if with_bodies in ("random", "channels", "hot"):
            bodies += [*stored("partial"), *stored("argon_training")]
            bodies += stored("argon_hot") if with_bodies == "hot" else []
            weights += [(trust(surface), 1.2) for surface, _ in bodies[len(weights) :]]
        for pair, of_pair in zip(
            corrected(corrected_body, bodies) if flows else bodies, weights, strict=True
        ):
            targets += zip(pair, of_pair, strict=True)
        cells["body_cells"] = COARSE["body_cells"]
    return targets, cells


def polished(closure, comm):
    """Return the closure after a few steps on the channels alone, under a weakened hold."""
    channels = [*map(adj.argon_channel, CHANNELS), *stored_channels("training")]
    targets = [*channels, *map(adj.argon_dsmc, (2, 5, 8))]
    weights = [1] * len(channels) + [40] * 3
    weak = closure.with_curvature(Curvature.of(closure.curvature.precision / 4))
    options = {"channel_cells": 48, "linear_solver": "banded", "comm": comm}
    fit = adj.calibrate(adj.Objective(targets, weak, "all", weights, **options), iterations=3)
    return fit.closure.with_curvature(closure.curvature).with_settings(closure.settings)


def main(folder):
    comm, closure = MPI.COMM_WORLD, adj.TensorMomentClosure(**WIDTHS)
    folder.mkdir(parents=True, exist_ok=True)
    for count, (steps, pull, prefix, *contents) in enumerate(ROUNDS, 1):
        path, start = folder / f"round{count}.json", time.monotonic()
        if comm.bcast(path.exists()):
            closure = adj.load_closure(path)
            continue
        if count == len(ROUNDS):  # it starts near its optimum, where more damping only wastes steps
            gauss_newton.FIRST_DAMPING = 1e-6
        pairs, cells = weighted_targets(closure, Team(comm), *contents)
        targets, weights = zip(*pairs, strict=True)
        free = [name for name in closure.names if name.startswith(prefix)]
        objective = adj.Objective(
            targets, closure, free, weights, linear_solver="banded", comm=comm, **cells
        )
        checkpoint = path.with_suffix(".npz")
        fit = adj.calibrate(
            objective, iterations=steps, pull=pull, hold=False, checkpoint=checkpoint
        )
        closure = fit.closure
        if comm.rank == 0:
            closure.save(path)
            minutes, losses = (time.monotonic() - start) / 60, fit.losses
            print(f"{path}: loss {losses[0]:.3g} -> {fit.loss:.3g}, {minutes:.1f} min", flush=True)
    closure = polished(closure, comm)
    if comm.rank == 0:
        closure.save(folder / "tensor-argon.json", overwrite=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", adj.AdjshockWarning)  # the early rounds leave their training
    main(Path(sys.argv[1]))
