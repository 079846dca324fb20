"""Reading a profile from whatever file a user has."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ..physics.profile import Profile
from ..physics.shock import Shock
from ..support.archive import unpack_arrays
from ..support.checks import choice, instance, integer
from ..support.errors import AdjshockWarning, InputError
from ..support.files import PathLike, as_path, read_bytes
from .columns import Columns, overlooked, select_columns
from .formats.arrays import read_arrays
from .formats.delimited import read_delimited
from .formats.digitizer import is_digitizer, read_digitizer
from .formats.openfoam import is_openfoam, openfoam_names
from .formats.sparta import is_sparta, read_sparta
from .formats.tecplot import is_tecplot, read_tecplot
from .interpret import interpret
from .snapshots import SKIP_ADVICE, average
from .stored.columns import MARK, profile_from_arrays, profile_from_text
from .table import Table, side_by_side
from .text import decode


class MissingShockError(InputError):
    """The file does not say which shock it shows."""


def read_profile(
    path: PathLike | Sequence[PathLike],
    shock: Shock | None = None,
    *,
    columns: Columns | None = None,
    units: Mapping[str, str] | None = None,
    normalised: str | None = None,
    decimal: str | None = None,
    zone: int | str | None = None,
    skip: int = 0,
    check: bool = True,
) -> Profile:
    """Read a shock profile, in SI units, facing +x, with its density midpoint at x = 0.

    The file may be delimited text, Tecplot ASCII, an OpenFOAM line sample, a SPARTA grid dump, a
    WebPlotDigitizer export or ``.npz``, and may be gzipped. One that adjshock saved comes back
    exactly as it was, and needs no other argument.

    Parameters
    ----------
    path : path, or list of paths
        Several files give fields of one shock, each with x as its first column.
    shock : Shock, optional
        The gas and upstream state. Needed unless adjshock saved the file.
    columns : mapping or sequence, optional
        What the headings do not say: ``{"rho": "f_av[2]", "u": 5, "T": None}`` by heading or
        number (from 1), or ``["x", None, "rho"]`` in order. None leaves a field or column out.
    units : mapping, optional
        Such as ``{"x": "mm"}`` or ``{"x": "0.886 mfp"}``. By default the headings' units, else SI.
    normalised : {"upstream", "jump"}, optional
        rho, u and T are ratios to their upstream values, or run from 0 upstream to 1 downstream.
    decimal : {".", ","}, optional
        The decimal mark, where the file leaves it in doubt.
    zone : int or str, optional
        The number (from 1) or title of a Tecplot zone.
    skip : int
        How many of a dump's first snapshots to leave out, empty ones included.
    check : bool
        Refuse data whose end states or thickness do not fit ``shock``.

    Warns
    -----
    AdjshockWarning
        If anything was repaired, or looks wrong but can be read.
    """
    paths = [as_path(p) for p in (path if isinstance(path, list | tuple) and path else [path])]  # type: ignore[arg-type]
    if shock is not None:
        instance("shock", shock, Shock)
    if decimal is not None:
        choice("decimal mark", decimal, (".", ","))

    files = []
    for each in paths:
        content = _open(each, shock, decimal, zone)
        if isinstance(content, Profile):
            if len(paths) > 1:
                raise InputError(f"{each} is a whole saved profile; read it by itself")
            if shock not in (None, content.shock):
                raise InputError(
                    f"{each} was saved for {content.shock}, not {shock}; give no shock"
                )
            if columns or units or normalised:
                raise InputError(
                    f"{each} is a saved profile, in SI units; give no columns or units"
                )
            return content
        files.append(content)
    assert shock is not None
    source = " + ".join(map(str, paths))
    tables = files[0] if len(files) == 1 else [_joined(source, files)]

    notes: list[str] = []
    snapshots = []
    with np.errstate(all="ignore"):
        for table in tables[integer("skip", skip, 0) :]:
            chosen = select_columns(table, shock, columns, units, normalised)
            try:
                profile = interpret(table, chosen, shock, check, notes)
            except InputError as error:
                advice = f"; or {SKIP_ADVICE}" if table is not tables[-1] else ""
                raise InputError(f"{error}{advice}") from None
            if profile:
                snapshots.append((table.source, profile))
        if not snapshots:
            raise InputError(f"{source}: every snapshot is empty or skipped; dump later in the run")
        profile = snapshots[0][1] if len(snapshots) == 1 else average(snapshots, notes)
    notes += overlooked(table, chosen, columns)
    for note in notes[:10]:
        warnings.warn(note, AdjshockWarning, stacklevel=2)
    settings = {
        "method": "read",
        "files": [each.name for each in paths],
        "columns": {
            name: table.names[c.place] or f"column {c.place + 1}" for name, c in chosen.items()
        },
        "units": {name: column.unit for name, column in chosen.items()},
        "ignored": [
            n for i, n in enumerate(table.names) if n and all(i != c.place for c in chosen.values())
        ],
        "snapshots": len(snapshots),
    }
    return profile.replace(label=paths[0].name, settings=settings)


def _open(
    path: Path, shock: Shock | None, decimal: str | None, zone: int | str | None
) -> Profile | list[Table]:
    """Return a profile that adjshock saved, or the tables in any other file."""
    content, source = read_bytes(path), str(path)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) and (
        path.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods")
    ):
        raise InputError(f"{source} is a workbook; save the sheet as CSV")
    if content.startswith(b"PK\x03\x04") or path.suffix.lower() == ".npz":
        arrays = unpack_arrays(content, path)
        if "header" in arrays and "adjshock-" in str(arrays["header"]):
            return profile_from_arrays(arrays, path)
        _need(shock, source)
        return [read_arrays(arrays, source)]

    text = decode(content, source)
    if not text.strip():
        raise InputError(f"{source} is empty; check that it was written whole")
    if text.lstrip().startswith(MARK):
        return profile_from_text(text.lstrip(), path)
    _need(shock, source)
    if is_sparta(text):
        return read_sparta(text, source)
    if is_tecplot(text):
        return [read_tecplot(text, source, zone)]
    table, above = read_delimited(text, source, decimal)
    if is_digitizer(above):
        return [read_digitizer(table, above)]
    if is_openfoam(path) and not any(table.names):
        table.names = openfoam_names(path, len(table.names))
    return [table]


def _need(shock: Shock | None, source: str) -> None:
    if shock is None:
        raise MissingShockError(
            f"{source} does not say which shock it shows; give --mach, and the gas and upstream "
            "state unless they are argon at 6.667 Pa and 300 K (shock= in Python)"
        )


def _joined(source: str, files: list[list[Table]]) -> Table:
    if any(len(tables) > 1 for tables in files):
        raise InputError(f"{source}: a file with several snapshots cannot be joined; read it alone")
    return side_by_side(source, [tables[0] for tables in files])
