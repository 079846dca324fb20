"""Fit the bridge to free-molecular flow: ``python -m benchmarks.training.train_bridge FILE``.

It solves each training body's anchor once, and fits the weights of `adjshock/body/bridge.py` to
SPARTA's drag, nose heating and heat rate, and to the loads along the wall. It prints the errors of
each body with the weights that the other bodies gave, and those also set the bridge's error bars.
"""

import json
import sys
import warnings
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

import adjshock as adj
from adjshock.body import bridge
from adjshock.body.surface import LOADS

from .random_bodies import sparta_totals, stored

WHOLE = "whole_drag", "stagnation_heat_flux", "whole_heat_rate"
PULL = 1.5  # towards no dependence on a feature; an error of 1 % in one load counts as much
FOLDS = 6


def errors(surface, anchor, crossing, weights):
    """Return the errors of the three totals and those along the wall, and the anchor's share."""
    by_load = dict(zip(LOADS, weights.reshape(len(LOADS), 2, -1), strict=True))
    crossing.shares = crossing.shares_with(by_load)
    known = {**anchor.surface.fields, "drag": anchor.drag}
    totals, loads = crossing.totals(known, 0), crossing.surface(known)
    local = [
        (np.interp(surface.s, crossing.s, loads[name]) - values) / np.abs(values).max()
        for name, values in surface.loads.items()
    ]
    return (
        np.array([totals[k] / v - 1 for k, v in sparta_totals(surface, whole=True).items()]),
        np.ravel(local),
        crossing.share,
    )


def fit(cases, start):
    def residuals(weights):
        parts = [PULL * weights.reshape(2 * len(LOADS), -1)[:, 1:].ravel()]
        for surface, *solved in cases:
            totals, local, _ = errors(surface, *solved, weights)
            noises = [surface.settings.get(f"{k}_error", 0) / surface.settings[k] for k in WHOLE]
            parts += [totals / np.hypot(0.01, noises), local / (0.015 * np.sqrt(surface.s.size))]
        return np.concatenate(parts)

    return least_squares(residuals, start, max_nfev=12, ftol=1e-3).x


def main(path):
    surfaces = [surface for surface, _ in (*stored("thin_training"), *stored("thin_reference"))]
    anchors = [(s, adj.solve_body(s.flow).anchor) for s in surfaces if bridge.is_thin(s.flow)]
    cases = [(s, anchor, bridge.Bridge(s.flow, anchor.surface.s)) for s, anchor in anchors]
    start = np.zeros((len(LOADS), 2, len(bridge.features(cases[0][0].flow, np.zeros(1)))))
    start[..., 0] = -1.0
    weights, unseen = fit(cases, start.ravel()), []
    order = np.random.default_rng(0).permutation(len(cases)) % FOLDS
    for fold in range(FOLDS):
        others = fit([case for case, k in zip(cases, order, strict=True) if k != fold], weights)
        for surface, *solved in (case for case, k in zip(cases, order, strict=True) if k == fold):
            totals, _, share = errors(surface, *solved, others)
            unseen.append([*totals, 2 * np.sqrt(share * (1 - share))])
            print(surface.label, surface.flow.summary, np.round(100 * totals, 1))
    *found, shape = np.transpose(unseen)
    print("mean errors, %:", np.round(100 * np.abs(found).mean(axis=1), 2))
    drag, nose, rate = np.sqrt(np.sum(np.square(found), axis=1) / np.sum(shape**2))
    fitted = dict(zip(LOADS, weights.reshape(start.shape).round(4).tolist(), strict=True))
    path.write_text(
        json.dumps(fitted | {"errors": np.round([drag, nose, nose, rate], 4).tolist()}) + "\n"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", adj.AdjshockWarning)
    main(Path(sys.argv[1]))
