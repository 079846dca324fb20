"""``adjshock body``: solve the flow over a blunt body, for one free stream or a table of them."""

import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Mapping
from pathlib import Path

from ..body.errors import flow_field_errors, surface_errors
from ..body.field import FlowField
from ..body.models import body_model
from ..body.problem import ExternalFlow
from ..body.result import BodyResult
from ..body.sizing import checked_cells
from ..body.surface import TOTALS, Surface
from ..catalogue import best_name, load_closure, shipped
from ..io.read_body import read_body
from ..io.sparta_input import write_sparta
from ..io.stored.bundled import argon_body
from ..io.vtk import write_vtk
from ..support.arrays import Array
from ..support.errors import AdjshockWarning, InputError
from ..support.figures import NO_MATPLOTLIB, can_draw
from ..support.files import check_writable
from ..support.team import Team
from ..support.text import aligned, printable
from ..sweep.solve import Sweep
from ..sweep.table import FAILED, BodyTable, Row, shown
from . import flags
from .bodies import add_flow_flags, cell_counts, flows_from
from .common import given, note, offering_closures

CLOSURES = "tensor-argon, tensor-air, navier-stokes, or a closure's file"
RESULTS = ("surface.csv", "result.npz", "field.vtk", "flow.png")  # the files of each case
TABLE, FIGURE = "table.csv", "table.png"


def add_flags(parser: ArgumentParser) -> None:
    """Add this command's flags."""
    parser.epilog = (
        "Example: adjshock body --shape sphere --radius 0.1 --speed 7500 --altitude 90e3,120e3"
    )
    add = flags.group(parser)
    add("--closure", str, f"{CLOSURES} (default: the best model for the gas and its density)")
    about = f"folder for {TABLE}, and for {', '.join(RESULTS)}, which in a sweep go into a folder"
    add(
        "--out DIR",
        str,
        f"{about} for each case; trajectories and altitudes get no flow.png (default: body)",
    )
    add("--sparta DIR", str, "solve nothing, but write the input for SPARTA there")
    flags.add_general(parser)
    add_flow_flags(parser)
    add = flags.group(parser, "the solver")
    about = "along the wall and away from it; by default refined until --accuracy is met"
    add("--cells ALONG,AWAY", cell_counts, about)
    add("--accuracy", float, "the grid's error in the loads (default: 0.01)")
    about = "also give the loads' derivatives by the shape, the stream and the wall"
    add("--gradients", bool, about, default=None)
    add("--workers N", int, "cases to solve at once (default: one per core)")
    flags.add_gas(parser, with_state=False)


def run(arguments: Namespace, team: Team) -> int:
    """Solve the cases on all cores or ranks, or write SPARTA's input."""
    flows, times = team.on_root(lambda: flows_from(arguments))
    if arguments.sparta is not None:
        team.on_root(lambda: _write_for_sparta(flows, arguments, team))
        return 0
    out = Path(arguments.out or "body")
    sweep = _sweep(flows, times, out, arguments, team)
    folders = [out / name for name in flows]
    sweep.done = team.on_root(lambda: _finished(sweep, folders, arguments))
    if sweep.done:
        note(team, f"{out / TABLE} already has {len(sweep.done)} of {len(flows)} cases")
    arguments.resumable = True
    table = sweep.run(
        arguments.workers, keep=lambda row, result: _write(result, folders[row], arguments, sweep)
    )
    if sweep.errors and len(flows) == 1:
        raise sweep.errors[0]
    team.on_root(lambda: _report(table, flows, out, arguments, team))
    if sweep.errors:
        first = sweep.errors[min(sweep.errors)]
        raise type(first)(f"{len(sweep.errors)} of {len(flows)} cases failed: {first}")
    return 0


def _write_for_sparta(flows: Mapping[str, ExternalFlow], arguments: Namespace, team: Team) -> None:
    if unused := given(arguments, "closure", "cells", "accuracy", "gradients", "workers", "out"):
        raise InputError(f"--sparta solves nothing; leave out --{next(iter(unused))}")
    for name, flow in flows.items():
        plan = write_sparta(flow, Path(arguments.sparta, name), overwrite=arguments.overwrite)
        note(team, f"wrote SPARTA's input in {Path(arguments.sparta, name)}; it needs {plan}")


def _sweep(
    flows: Mapping[str, ExternalFlow],
    times: Array | None,
    out: Path,
    arguments: Namespace,
    team: Team,
) -> Sweep:
    """Return the work to do, having refused options with which every case would fail."""
    first = next(iter(flows.values()))
    closure = None if arguments.closure is None else load_closure(arguments.closure)
    in_gas = (closure or shipped(best_name(first.gas))).for_gas(first.gas)
    with offering_closures(arguments.closure, CLOSURES):
        size = body_model(in_gas, first).size
    checked_cells(arguments.cells, size)
    options = given(arguments, "cells", "accuracy", "gradients", "overwrite")
    return Sweep(flows.values(), out / TABLE, team, closure=closure, times=times, **options)


def _finished(sweep: Sweep, folders: list[Path], arguments: Namespace) -> dict[int, Row]:
    """Return the rows whose own files are there too. Refuse to replace any other run's files."""
    if not sweep.resumes:
        paths = [folder / name for folder in folders for name in RESULTS]
        if len(folders) > 1:
            paths.append(folders[0].with_name(FIGURE))
        check_writable(*paths, overwrite=arguments.overwrite)
    saved = {row: folders[row] / RESULTS[1] for row in sweep.done}
    return {
        row: sweep.done[row]
        for row, path in saved.items()
        if path.is_file() and read_body(path).flow == sweep.flows[row]
    }


def _write(result: BodyResult, folder: Path, arguments: Namespace, sweep: Sweep) -> None:
    """Write the files of one case."""
    surface, whole, field, figure = (folder / name for name in RESULTS)
    result = result.replace(
        surface=result.surface.replace(label=arguments.closure or result.method)
    )
    result.surface.save(surface, overwrite=True)
    result.save(whole, overwrite=True)
    for earlier in (field, figure):  # which would otherwise pass for this case's
        earlier.unlink(missing_ok=True)
    if result.fields:
        write_vtk(result, field)
    # Along a trajectory, a figure of each row would take longer than most of the solves.
    if can_draw() and (len(sweep.flows) == 1 or result.flow.freestream.altitude is None):
        from ..plots import plot_body

        labelled = [each.replace(label="SPARTA") for each in _targets(result.flow, arguments)]
        plot_body(result, figure, targets=labelled)


def _report(
    table: BodyTable, flows: Mapping[str, ExternalFlow], out: Path, arguments: Namespace, team: Team
) -> None:
    """Give the warnings, draw the table, and print it."""
    for name, row in zip(flows, table.rows, strict=True):
        if row["method"] == FAILED:
            note(team, f"{name} failed: {row['warning']}")
        elif row["warning"]:
            message = f"{name}: {row['warning']}" if name else row["warning"]
            warnings.warn(message, AdjshockWarning, stacklevel=1)
    if len(table) > 1 and can_draw() and (table["method"] != FAILED).any():
        from ..plots import plot_table

        plot_table(table, out / FIGURE, overwrite=True)
    files = (TABLE, *RESULTS) if len(table) == 1 else (TABLE, FIGURE) if can_draw() else (TABLE,)
    written = ", ".join(name for name in files if (out / name).exists())
    written += ", and a folder for each case," if len(table) > 1 else ""
    note(team, f"wrote {written} in {out}" + ("" if can_draw() else f"; {NO_MATPLOTLIB}"))

    first = next(iter(flows.values()))
    gas = first.gas.summary if first.gas.mixture is None else f"{first.gas.name}, as a real gas"
    methods = [method for method in dict.fromkeys(table["method"]) if method != FAILED]
    print(printable(f"{arguments.closure or ', '.join(methods) or FAILED}; {first.body}; {gas}"))
    if len(table) == 1:
        print(aligned(_one_case(table) + _comparison(out, _targets(first, arguments))))
    else:
        print(table)
    if table.heat_load is not None:
        last = table.rows[-1]
        print(aligned([[table.heading(k), shown(last, k)] for k in ("heat_load", "absorbed_heat")]))
    for name, row in zip(flows, table.rows, strict=True):
        if arguments.gradients and row["method"] != FAILED:
            print(f"\n{_derivatives(table, row, name)}")
    unknown = (r["method"] for r in table.rows if r["drag_uncertainty"] is None)
    for method in sorted(set(unknown) - {FAILED}):
        note(team, f"{method} has no error bars, since its closure has no record of a training")
    if len(table) == 1 and not (out / RESULTS[2]).exists():
        note(team, f"a {methods[0]} result has no flow field, and so there is no {RESULTS[2]}")


def _one_case(table: BodyTable) -> list[list[str]]:
    """Return the lines that show a table's only row."""
    row = table.rows[0]
    names = ["mach", "density", "knudsen", "drag", "drag_coefficient", *TOTALS[1:], "cells"]
    lines = [[table.heading(name).replace("_", " "), shown(row, name)] for name in names]
    error = row["grid_error"]
    return [*lines, ["grid error [%]", "-" if error is None else f"{100 * error:.2f}"]]


def _derivatives(table: BodyTable, row: Row, name: str) -> str:
    """Return a row's gradients as text, with a column for each load."""
    prefix = f"d_{TOTALS[0]}/d_"
    lines = [[f"{name}: derivative by" if name else "derivative by", *map(table.heading, TOTALS)]]
    for by in (column.removeprefix(prefix) for column in table if column.startswith(prefix)):
        lines.append([table.heading(by), *(shown(row, f"d_{load}/d_{by}") for load in TOTALS)])
    return aligned(lines)


def _targets(flow: ExternalFlow, arguments: Namespace) -> tuple[Surface, FlowField] | tuple[()]:
    """Return SPARTA's results, if the flow is a bundled one that no flag has changed."""
    targets = argon_body(arguments.case) if arguments.case else ()
    return targets if targets and targets[0].flow == flow else ()


def _comparison(folder: Path, targets: tuple[Surface, FlowField] | tuple[()]) -> list[list[str]]:
    """Return lines with the errors of the result in a folder against SPARTA."""
    if not targets:
        return []
    result = read_body(folder / RESULTS[1])
    errors = surface_errors(result.surface, targets[0])
    del errors["mean"]
    if result.fields:
        errors["field"] = flow_field_errors(result, targets[1])["mean"]
    return [
        [f"{name.replace('_', ' ')} error against SPARTA [%]", f"{100 * error:.2f}"]
        for name, error in errors.items()
    ]
