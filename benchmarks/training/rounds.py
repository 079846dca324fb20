"""What the rounds of training on random bodies share: their targets, and a fit with a prior."""

from itertools import chain

import numpy as np

import adjshock as adj
from adjshock.body.field import FIELDS
from adjshock.calibration.gauss_newton import gauss_newton
from adjshock.calibration.hold import HeldLoss
from adjshock.shock.errors import PAPER_GRID_LENGTH
from adjshock.support.checkpoint import Checkpoint
from adjshock.support.progress import Progress

from .defect_correction import COARSE, corrected_body

PULL = 0.01  # towards the start of a round


def trust(surface):
    """Return the weight of a surface, which is 1 without noise and a half with 1 % of it."""
    noises = [np.mean(surface.errors[k] ** 2) / np.max(v**2) for k, v in surface.loads.items()]
    return 1 / (1 + np.mean(noises) / 0.01**2)


def body_targets(bodies, weights, closure, team, is_corrected):
    """Return each body's surface, its field of rho, u, v and T, and any other, with their weights.

    A body that the closure cannot solve waits for the next round.
    """

    def of_body(index):
        surface, field = pair = bodies[index]
        try:
            if is_corrected:
                pair = corrected_body(surface, field, closure)
            adj.solve_body(surface.flow, closure, COARSE["body_cells"])
        except adj.SolveError:
            print(f"{surface.label} is left out", flush=True)
            return []
        flow, x, y, fields = field.flow, pair[1].x, pair[1].y, pair[1].fields
        inner = {name: values for name, values in fields.items() if name not in FIELDS}
        outer = adj.FlowField(flow, x, y, *(fields[name] for name in FIELDS), label=field.label)
        targets = [(pair[0], weights[0] * trust(surface)), (outer, weights[1])]
        return targets + ([(adj.FlowField(flow, x, y, **inner), weights[2])] if inner else [])

    return list(chain(*team.map(of_body, len(bodies))))


def fitted(objective, total_weight, precision, centre, steps, checkpoint):
    """Return the free weights after so many steps on the loss plus a prior, and print the losses.

    It minimises the targets' weighted mean squared relative errors, plus d^T ``precision`` d, where
    d is the weights' distance from ``centre``. The targets' weights add up to ``total_weight``.
    """
    loss = HeldLoss(objective, PAPER_GRID_LENGTH / total_weight * precision, centre)
    store = Checkpoint(checkpoint, objective.settings, objective.team)
    with Progress("training", objective.team.rank == 0) as line:
        search = gauss_newton(loss, steps, PULL, store, line)
    if objective.team.rank == 0:
        print(checkpoint.stem, "losses:", *(f"{each:.3g}" for each in search.losses), flush=True)
    return search.best
