"""SPARTA dumps: one table for each snapshot."""

import re
from pathlib import Path

import numpy as np

from ...support import limits
from ...support.errors import InputError
from ..table import Table, check_size


def is_sparta(text: str) -> bool:
    """Tell whether a text has a dump's first item near its start."""
    return "ITEM: TIMESTEP" in text[:20_000].upper()


def run_names(dumps: dict[Path, list[Table]]) -> dict[Path, Path]:
    """Return for each dump, given with its snapshots, a name shared by all files of its run.

    SPARTA writes the step, and perhaps the processor, into a file's name, as in ``flow.1000.0``.
    Another number is taken for the processor's if it counts from 0 and the cells differ.
    """
    names, without_numbers = {}, {}
    at_step: dict[tuple[Path, int | None], list[Path]] = {}
    firsts = {path: tables[0] for path, tables in dumps.items() if tables}
    for path in dumps:
        without_numbers[path] = path.with_name(re.sub(r"(?<=[._-])\d+|\d+$", "*", path.name))
        if table := firsts.get(path):
            step = rf"(.*)(?<!\d)0*{table.step}(?!\d)"
            names[path] = path.with_name(re.sub(step, r"\1*", path.name))
            at_step.setdefault((without_numbers[path], table.step), []).append(path)
    parallel = {
        name
        for (name, _), paths in at_step.items()
        if len(paths) > 1
        and any(0 in map(int, re.findall(r"\d+", path.name)) for path in paths)
        and not share_cells(firsts[paths[0]], firsts[paths[1]])
    }
    for path, name in without_numbers.items():
        if name in parallel or path not in names:
            names[path] = name
    return names


def share_cells(first: Table, second: Table) -> bool:
    """Tell whether two snapshots have a cell in common, going by its number or its position."""
    keys = set(first.names) & set(second.names) & {"id", "xc", "yc", "zc", "ylo", "zlo"}
    cells = [t.values[:, [t.names.index(key) for key in keys]] for t in (first, second)]
    return bool((cells[1] == cells[0][0]).all(axis=1).any())


def read_sparta(text: str, source: str, rows: str = "CELLS") -> list[Table]:
    """Return every snapshot that has ``rows``, CELLS or SURFS, refusing one that is cut short."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    lines = [entry for entry in lines if not entry[1].lstrip().startswith("#")]
    items = [k for k, (_, line) in enumerate(lines) if line.lstrip()[:5].upper() == "ITEM:"]
    tables: list[Table] = []
    step, count, title = "", None, ""
    for start, stop in zip(items, [*items[1:], len(lines)], strict=True):
        (number, item), body = lines[start], lines[start + 1 : stop]
        words = item.strip()[5:].split()
        title, first = " ".join(words).upper(), body[0][1].strip() if body else ""
        if title == "TIMESTEP":
            step, count = first[:20], None
        elif title == f"NUMBER OF {rows}":
            count = first
        elif title.startswith(rows):
            if count != str(len(body)):
                raise InputError(
                    f"{source}, line {number}: timestep {step} has {len(body)} of its "
                    f"{(count or '?')[:20]} {rows.lower()}; remove that snapshot, or copy the file "
                    "again"
                )
            if len(tables) == limits.SNAPSHOTS:
                raise InputError(f"{source} has over {limits.SNAPSHOTS:,} snapshots; keep fewer")
            if body:  # a processor may own no cells
                tables.append(_snapshot(f"{source}, timestep {step}", words[1:], body))
                tables[-1].step = int(step) if step.isdecimal() else None
    if not title.startswith(rows):
        raise InputError(
            f"{source} is truncated, or no grid dump; write it with SPARTA's `dump grid`"
        )
    return tables


def _snapshot(source: str, names: list[str], body: list[tuple[int, str]]) -> Table:
    """Return one snapshot's rows, given with their line numbers. A column may hold text."""
    check_size(source, len(body), len(names))
    values = np.empty((len(body), len(names)))
    unreadable: dict[int, tuple[int, str]] = {}
    for row, (number, line) in enumerate(body):
        if len(cells := line.split()) != len(names):
            raise InputError(
                f"{source}, line {number}: expected {len(names)} numbers; remove that snapshot, "
                "or copy the file again"
            )
        for column, cell in enumerate(cells):
            try:
                values[row, column] = float(cell)
            except ValueError:
                values[row, column] = np.nan
                unreadable.setdefault(column, (number, cell))
    if "xc" not in names and {"xlo", "xhi"} <= set(names):
        unreadable |= {len(names): v for i, v in unreadable.items() if names[i] in ("xlo", "xhi")}
        centre = 0.5 * (values[:, names.index("xlo")] + values[:, names.index("xhi")])
        names, values = [*names, "xc"], np.column_stack((values, centre))
    lines = np.array([number for number, _ in body])
    return Table(source, names, values, lines, unreadable, is_dump=True)
