"""SPARTA grid dumps: one table for each snapshot."""

import re
from pathlib import Path

import numpy as np

from ...support import limits
from ...support.errors import InputError
from ..table import Table, check_size


def is_sparta(text: str) -> bool:
    """Tell whether a text has a dump's first item near its start."""
    return "ITEM: TIMESTEP" in text[:20_000].upper()


def series_name(path: Path, text: str) -> Path | None:
    """Return what the files of one run have in common, if this one is named after its step."""
    step = re.search(r"ITEM: TIMESTEP\s+(\d{1,20})\s", text[:20_000], re.IGNORECASE)
    pattern = rf"(?<!\d)0*{int(step[1])}(?!\d)(?=\D*$)" if step else "$^"
    name, found = re.subn(pattern, "*", path.name)
    return path.with_name(name) if found else None


def read_sparta(text: str, source: str) -> list[Table]:
    """Return every snapshot, refusing one that is cut short."""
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
        elif title == "NUMBER OF CELLS":
            count = first
        elif title.startswith("CELLS"):
            if count != str(len(body)) or not body:
                raise InputError(
                    f"{source}, line {number}: timestep {step} has {len(body)} of its "
                    f"{(count or '?')[:20]} cells; remove that snapshot, or copy the file again"
                )
            if len(tables) == limits.SNAPSHOTS:
                raise InputError(f"{source} has over {limits.SNAPSHOTS:,} snapshots; keep fewer")
            tables.append(_snapshot(f"{source}, timestep {step}", words[1:], body))
            tables[-1].step = int(step) if step.isdecimal() else None
    if not tables or not title.startswith("CELLS"):
        raise InputError(
            f"{source} is truncated, or no grid dump; write it with SPARTA's `dump grid`"
        )
    return tables


def _snapshot(source: str, names: list[str], body: list[tuple[int, str]]) -> Table:
    check_size(source, len(body), len(names))
    values = np.empty((len(body), len(names)))
    for row, (number, line) in enumerate(body):
        try:
            cells = line.split()
            values[row] = np.reshape(list(map(float, cells)), len(names))
        except ValueError:
            raise InputError(
                f"{source}, line {number}: expected {len(names)} numbers; remove that snapshot, "
                "or copy the file again"
            ) from None
    if "xc" not in names and {"xlo", "xhi"} <= set(names):
        centre = 0.5 * (values[:, names.index("xlo")] + values[:, names.index("xhi")])
        names, values = [*names, "xc"], np.column_stack((values, centre))
    return Table(source, names, values, np.array([number for number, _ in body]), gridded=True)
