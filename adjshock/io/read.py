"""Reading a profile from whatever file a user has."""

import warnings
from collections.abc import Mapping, Sequence

import numpy as np

from ..physics.history import History
from ..physics.profile import Profile
from ..physics.shock import Shock
from ..support.checks import instance, integer
from ..support.errors import AdjshockWarning, InputError
from ..support.files import PathLike
from .columns import Columns, describe, overlooked, select_columns
from .interpret import interpret
from .opening import as_paths, open_file
from .snapshots import SKIP_ADVICE, average
from .table import Table, side_by_side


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
    paths = as_paths(path)
    if shock is not None:
        instance("shock", shock, Shock)

    files = []
    for each in paths:
        content = open_file(each)
        if isinstance(content, History):
            raise InputError(f"{each} is a flow in time; read it with read_history")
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
        _need(shock, str(each))
        files.append(content.tables(decimal, zone))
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
    settings: dict[str, object] = {"method": "read", "files": [each.name for each in paths]}
    settings |= describe(table, chosen) | {"snapshots": len(snapshots)}
    return profile.replace(label=paths[0].name, settings=settings)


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
