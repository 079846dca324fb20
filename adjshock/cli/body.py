"""``adjshock body``: solve the flow over a blunt body, for one free stream or a sweep of them."""

import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..body.errors import flow_field_errors, surface_errors
from ..body.field import FlowField
from ..body.problem import ExternalFlow
from ..body.result import BodyResult
from ..body.sizing import checked_cells
from ..body.solve import solve_body
from ..body.surface import Surface
from ..catalogue import load_closure
from ..closures.base import Closure
from ..io.sparta_input import write_sparta
from ..io.stored.bundled import argon_body
from ..io.vtk import write_vtk
from ..paper.second_order import whole_model
from ..support.errors import InputError, SolveError
from ..support.figures import NO_MATPLOTLIB, can_draw
from ..support.files import check_writable, write_bytes
from ..support.team import Team
from ..support.text import aligned, as_csv, printable
from . import flags
from .bodies import add_flow_flags, cell_counts, flows_from
from .channel import CLOSURES
from .channels import require_walls
from .common import given, note

RESULTS = ("surface.csv", "result.npz", "field.vtk", "flow.png")  # the files of each case
TABLE = "table.csv"


def add_flags(parser: ArgumentParser) -> None:
    """Add this command's flags."""
    parser.epilog = "Example: adjshock body --shape sphere --radius 0.02 --mach 5,10 --out sphere"
    add = parser.add_argument
    add("--closure", help=f"{CLOSURES} (default: navier-stokes, with slip and temperature jump)")
    add(
        "--out",
        metavar="DIR",
        help=f"folder for {TABLE}, and for {', '.join(RESULTS)}, which in a sweep go into a "
        "folder for each case (default: body)",
    )
    add("--sparta", metavar="DIR", help="solve nothing, but write the input for SPARTA there")
    flags.add_general(parser)
    add_flow_flags(parser)
    add = parser.add_argument_group("the solver").add_argument
    add(
        "--cells",
        type=cell_counts,
        metavar="ALONG,AWAY",
        help="along the wall and away from it; by default refined until --accuracy is met",
    )
    add("--accuracy", type=float, help="the grid's error in the heating (default: 0.01)")
    flags.add_gas(parser, with_state=False)


def run(arguments: Namespace, team: Team) -> int:
    """Solve on one rank, or write SPARTA's input."""
    work = _solve_all if arguments.sparta is None else _write_for_sparta
    team.on_root(lambda: work(flows_from(arguments), arguments, team))
    return 0


def _write_for_sparta(flows: Mapping[str, ExternalFlow], arguments: Namespace, team: Team) -> None:
    if unused := given(arguments, "closure", "cells", "accuracy", "out"):
        raise InputError(f"--sparta solves nothing; leave out --{next(iter(unused))}")
    for name, flow in flows.items():
        plan = write_sparta(flow, Path(arguments.sparta, name), overwrite=arguments.overwrite)
        note(team, f"wrote SPARTA's input in {Path(arguments.sparta, name)}; it needs {plan}")


def _solve_all(flows: Mapping[str, ExternalFlow], arguments: Namespace, team: Team) -> None:
    """Write and print the cases that have a solution, and then raise for any that has none."""
    out, is_sweep = Path(arguments.out or "body"), len(flows) > 1
    closure_name, first = arguments.closure or "navier-stokes", next(iter(flows.values()))
    closure = load_closure(closure_name)
    require_walls(closure, closure_name, first.gas, CLOSURES, second_order=True)
    checked_cells(arguments.cells, whole_model(closure, first.gas).size)
    files = RESULTS if can_draw() else RESULTS[:-1]
    paths = [out / name / file for name in flows for file in files]
    check_writable(out / TABLE, *paths, overwrite=arguments.overwrite)

    rows, failures, comparison = [], [], []
    for count, (name, flow) in enumerate(flows.items(), 1):
        if is_sweep:
            note(team, f"case {count} of {len(flows)}: {flow.summary}")
        try:
            result = _solved(flow, closure, arguments, f"{name}: " if is_sweep else "")
        except (InputError, SolveError) as error:  # a grid may fold at just one Mach number
            if not is_sweep:
                raise
            failures.append(error)
            note(team, f"{name} failed: {error}")
            rows.append(_row(flow, None))
        else:
            targets = argon_body(arguments.case) if arguments.case else None
            targets = targets if targets and targets[0].flow == flow else None
            _write(result, targets, out / name, arguments.overwrite)
            note(team, f"wrote {', '.join(files)} in {out / name}")
            rows.append(_row(flow, result))
            comparison = _comparison(result, *targets) if targets else []
        # Written after each case, so that an interruption loses none.
        write_bytes(
            out / TABLE, as_csv([[*rows[0]], *([*r.values()] for r in rows)]), overwrite=True
        )
    note(team, f"wrote {out / TABLE}" + ("" if can_draw() else f"; no figure: {NO_MATPLOTLIB}"))
    print(printable(f"{closure_name}; {first.body}; {first.gas.summary}"))
    lines = [[heading, *(_text(row[heading]) for row in rows)] for heading in rows[0]]
    print(aligned([*zip(*lines, strict=True)] if is_sweep else lines + comparison))
    if failures:
        raise type(failures[0])(f"{len(failures)} of {len(flows)} cases failed: {failures[0]}")


def _solved(flow: ExternalFlow, closure: Closure, arguments: Namespace, prefix: str) -> BodyResult:
    """Solve one case, and begin each of its warnings with ``prefix``."""
    with warnings.catch_warnings(record=True) as caught:
        result = solve_body(flow, closure, **given(arguments, "cells", "accuracy"))
    for warning in caught:
        warnings.warn(f"{prefix}{warning.message}", warning.category, stacklevel=1)
    surface = result.surface.replace(label=arguments.closure or "navier-stokes")
    return result.replace(surface=surface)


def _write(
    result: BodyResult, targets: tuple[Surface, FlowField] | None, folder: Path, overwrite: bool
) -> None:
    """Write the files of one case."""
    surface, whole, field, figure = (folder / name for name in RESULTS)
    result.surface.save(surface, overwrite=overwrite)
    result.save(whole, overwrite=overwrite)
    write_vtk(result, field, overwrite=overwrite)
    if can_draw():
        from ..plots import plot_body

        labelled = [each.replace(label="SPARTA") for each in targets or ()]
        plot_body(result, figure, targets=labelled, overwrite=overwrite)


def _row(flow: ExternalFlow, result: BodyResult | None) -> dict[str, Any]:
    """Return a case's row of the table, by heading. A failed case has None for its results."""
    error = result.estimated_error if result else None
    return {
        "Mach": flow.freestream.mach,
        "density [kg/m^3]": flow.freestream.density,
        "Kn": flow.knudsen,
        f"drag [{'N' if flow.body.axisymmetric else 'N/m'}]": result and result.drag,
        "drag coefficient": result and result.drag_coefficient,
        "peak heat flux [W/m^2]": result and result.peak_heat_flux,
        "cells": "{} x {}".format(*result.settings["cells"]) if result else "failed",
        "grid error [%]": None if error is None else round(100 * error, 2),
    }


def _text(value: float | str | None) -> str:
    return f"{value:.4g}" if isinstance(value, float) else value or "-"


def _comparison(result: BodyResult, surface: Surface, field: FlowField) -> list[list[str]]:
    """Return rows with the result's errors against SPARTA."""
    errors = surface_errors(result.surface, surface)
    del errors["mean"]
    errors["field"] = flow_field_errors(result, field)["mean"]
    return [
        [f"{name.replace('_', ' ')} error against SPARTA [%]", f"{100 * error:.2f}"]
        for name, error in errors.items()
    ]
