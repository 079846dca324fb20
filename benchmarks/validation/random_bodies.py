"""The default solve against SPARTA: ``python -m benchmarks.validation.random_bodies SET ...``.

A set is one of `training/random_bodies.py`, such as argon_test, air_test or thin_test. Do not tune
by a test set. With ``--closure`` it is solved with that closure.
"""

import argparse
import math
import warnings

import numpy as np

import adjshock as adj
from adjshock.body.errors import flow_field_errors, surface_errors
from adjshock.body.extent import forebody_length
from adjshock.body.field import FIELDS
from adjshock.body.surface import area_weights

from ..speed.report import markdown
from ..training.random_bodies import sparta_totals, stored

SUTTON_GRAVES = 1.7415e-4  # for air, in SI units


def body_errors(result, surface, field):
    errors = surface_errors(result.surface, surface)
    row = {name: errors[name] for name in ("heat_flux", "shear", "pressure", "drag")}
    fields = flow_field_errors(result, field)
    row["field"] = np.mean([fields[name] for name in FIELDS])
    if inner := [error for name, error in fields.items() if name not in (*FIELDS, "mean")]:
        row["inner state"] = np.mean(inner)
    for name in ("heat_flux", "shear"):
        noise = np.sqrt(np.mean(surface.errors[name] ** 2)) / np.abs(surface.loads[name]).max()
        row[f"noise in {name}"] = noise
    return row


def usual_bridges(flow):
    """Return the drag by Wilmoth's bridge, and the nose's heating by Matting's.

    They join modified Newtonian drag, and the heating of Sutton and Graves, to free-molecular flow.
    """
    body, stream = flow.body, flow.freestream
    thin = adj.Freestream(
        stream.mach, stream.gas, 1e-9, stream.temperature, composition=stream.composition
    )
    free, ratio = adj.solve_body(adj.ExternalFlow(body, thin, flow.wall)), stream.pressure / 1e-9
    s = np.linspace(0, forebody_length(body), 2000)
    facing = np.maximum(np.cos(body.outline(s)[2]), 0)
    dense = 1.84 * stream.dynamic_pressure * area_weights(body, s) @ facing**3
    knudsen = stream.mean_free_path / (2 * body.half_height)
    share = math.sin(math.pi * np.clip(3 + math.log10(knudsen), 0, 4) / 8) ** 2
    laminar = SUTTON_GRAVES * math.sqrt(stream.density / body.nose_radius) * stream.speed**3
    laminar *= (1 - flow.wall.temperature / stream.total_temperature) * (
        1 if body.axisymmetric else 0.5**0.5
    )
    heating = laminar * -math.expm1(-ratio * free.stagnation_heat_flux / laminar)
    return dense + share * (ratio * free.drag - dense), heating


def thin_errors(result, surface):
    wanted = sparta_totals(surface, whole=True)
    row = {name: abs(result.totals[name] / load - 1) for name, load in wanted.items()}
    drag, heating = usual_bridges(surface.flow)
    row["drag, Wilmoth"] = abs(drag / wanted["drag"] - 1)
    row["nose, Matting"] = abs(heating / wanted["stagnation_heat_flux"] - 1)
    row["noise at the nose"] = (
        surface.settings["stagnation_heat_flux_error"] / wanted["stagnation_heat_flux"]
    )
    return row


def report(name, closure):
    rows, ratios, nose_bars = {}, [], []
    for surface, field in stored(name):
        try:
            result = adj.solve_body(surface.flow, closure)
        except adj.SolveError as error:
            print(f"{surface.label} FAILED: {error}")
            continue
        row = body_errors(result, surface, field) if field else thin_errors(result, surface)
        rows[f"{surface.label}: {surface.flow.summary}"] = row
        if result.uncertainty["drag"] is not None:
            nose_bars.append(result.uncertainty["stagnation_heat_flux"])
            for load, wanted in sparta_totals(surface, whole=not field).items():
                if wanted:
                    ratios.append(abs(result.totals[load] / wanted - 1) / result.uncertainty[load])
    values = np.array([[*row.values()] for row in rows.values()])
    titled = [*zip(rows, values, strict=True), ("Mean", values.mean(0)), ("Worst", values.max(0))]
    table = [[title, *(f"{100 * error:.2f}" for error in errors)] for title, errors in titled]
    print(markdown(f"{name}: errors, %", ["Flow", *row], table))
    if ratios:
        print(
            f"{np.sum(np.less(ratios, 2))} of {len(ratios)} errors of the drag, the nose's "
            "heating and the heat rate lie "
            f"within two error bars; the nose's median bar is {np.median(nose_bars):.2%}"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", adj.AdjshockWarning)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="+")
    parser.add_argument("--closure", type=adj.load_closure)
    options = parser.parse_args()
    for name in options.sets:
        report(name, options.closure)
