"""Targets that let a closure be trained on coarse grids without learning those grids' error.

Each target is shifted by the difference between a coarse and a fine solution of its flow. The
coarse solution then misses the shifted target by as much as the fine one misses the true target.
That is exact for the closure that made the shift, and nearly so for closures near it.
"""

import numpy as np

import adjshock as adj
from adjshock.body.errors import on_forebody, sampling
from adjshock.tube.errors import on_bins

COARSE = {"cells": 80, "body_cells": (16, 26)}
FINE_CELLS, FINE_ACCURACY = 384, 0.006  # of a flow in time, and of one over a body
POSITIVE = ("rho", "T", "T_rot", "pressure")  # these are shifted by a factor, to stay positive


def shifted(data, coarse, fine):
    return {
        name: values * coarse[name] / fine[name]
        if name in POSITIVE
        else values + coarse[name] - fine[name]
        for name, values in data.items()
    }


def corrected_history(history, closure):
    coarse, fine = (
        on_bins(adj.simulate(history.tube, closure, history.t, cells), history)
        for cells in (COARSE["cells"], FINE_CELLS)
    )
    data = {name: history.fields[name] for name in ("rho", "u", "T")}
    return history.replace(**shifted(data, coarse, fine))


def corrected_body(surface, field, closure):
    surface = on_forebody(surface)
    fine = adj.solve_body(surface.flow, closure, accuracy=FINE_ACCURACY)
    results = [adj.solve_body(surface.flow, closure, COARSE["body_cells"], start=fine), fine]
    s, means = sampling(surface)
    loads = [
        {k: means @ np.interp(s, each.surface.s, v) for k, v in each.surface.fields.items()}
        for each in results
    ]
    drag = surface.drag and surface.drag + results[0].drag - results[1].drag
    samples = [each.sample(field.x, field.y, fill=np.nan) for each in results]
    covered = ~np.isnan(samples[0]["rho"] + samples[1]["rho"])
    data, *samples = ({k: v[covered] for k, v in each.items()} for each in (field.fields, *samples))
    return (
        surface.replace(drag=drag, **shifted(surface.fields, *loads)),
        field.replace(x=field.x[covered], y=field.y[covered], **shifted(data, *samples)),
    )
