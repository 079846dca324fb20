"""Reading the profile of a steady shock from a user's files.

The tables are sorted into snapshots. The fields of each snapshot become a centred profile, and
these profiles are averaged.
"""

import re
from collections.abc import Mapping, Sequence
from itertools import count
from pathlib import Path

import numpy as np

from ..physics.fields import PRIMITIVES
from ..shock.problem import Shock
from ..shock.profile import Profile
from ..support.checks import instance
from ..support.errors import InputError
from ..support.files import PathLike
from .columns import Columns
from .interpret import interpret
from .opening import open_files
from .reader import Reader, Selection, provenance, saved_result
from .rows import windows
from .series import Series, best_ranked, joined, series_of
from .snapshots import SKIP_ADVICE, average
from .vocabulary import SHOCK

# A Mach number in a file's name, such as M3.8, Ma_5 or mach2p5.
_MACH_IN_NAME = re.compile(
    r"(?<![A-Za-z])(?:M|[Mm]a(?:ch)?)[-_ =]?(\d{1,3})(?:[.p_](\d{1,2})(?!\d))?(?![\dA-Za-z])"
)


class MissingShockError(InputError):
    """The file does not say which shock it shows."""


def read_profile(
    path: PathLike | Sequence[PathLike],
    shock: Shock | None = None,
    *,
    columns: Columns | Sequence[Columns | None] | None = None,
    units: Mapping[str, str] | Sequence[Mapping[str, str] | None] | None = None,
    normalised: str | Sequence[str | None] | None = None,
    decimal: str | None = None,
    zone: int | str | Sequence[int | str | None] | None = None,
    skip: int = 0,
    check: bool = True,
) -> Profile:
    """Read a shock profile, in SI units, facing +x, with its density midpoint at x = 0.

    The file may be delimited text, Tecplot ASCII, an OpenFOAM line sample, a SPARTA grid dump, a
    WebPlotDigitizer export or ``.npz``, and may be gzipped. One that adjshock saved comes back
    exactly as it was, and needs no other argument. Each field keeps its own points, and is NaN at
    those that only other fields have. A pressure gives T if only rho is known, and rho if only T
    is known.

    Parameters
    ----------
    path : path, or list of paths
        Several files give fields, or snapshots, of one shock. ``columns``, ``units``,
        ``normalised`` and ``zone`` may then be lists, with an entry for each file.
    shock : Shock, optional
        The gas and upstream state. Needed unless adjshock saved the file.
    columns : mapping or sequence, optional
        Where the headings do not tell: ``{"rho": "f_av[2]", "u": 5, "T": None}`` by heading or
        number (from 1), or ``["x", None, "rho"]`` in order. None leaves a field or column out.
    units : mapping, optional
        Units by field, such as ``{"x": "mm"}`` or ``{"x": "0.886 mfp"}``. By default those in
        the headings apply, and otherwise SI.
    normalised : {"upstream", "jump"}, optional
        rho, u and T are ratios to their upstream values, or run from 0 upstream to 1 downstream.
    decimal : {".", ","}, optional
        The decimal mark, where the file leaves it in doubt.
    zone : int or str, optional
        The number (from 1) or title of a Tecplot zone, or the number of a table in a text.
    skip : int
        How many of the first snapshots or windows to leave out, empty ones included.
    check : bool
        Refuse data whose end states or thickness do not fit ``shock``, and leave out a stress or
        heat flux of an impossible size.

    Warns
    -----
    AdjshockWarning
        If anything was repaired, or looks wrong but can be read.
    """
    if shock is not None:
        instance("shock", shock, Shock)
    files = open_files(path)
    saved = saved_result(files, "profile", bool(columns or units or normalised))
    if isinstance(saved, Profile):
        if shock not in (None, saved.shock):
            raise InputError(
                f"{files[0].path} was saved for {saved.shock}, not {shock}; give no shock"
            )
        return saved
    if shock is None:
        raise MissingShockError(
            f"{files[0].path} does not say which shock it shows; give --mach, and the gas and "
            "upstream state unless they are argon at 6.667 Pa and 300 K (shock= in Python)"
        )
    notes = [note] if (note := _other_mach(files[0].path, shock)) else []
    reader = _ProfileReader(files, shock, skip, check)
    return reader.read(
        notes, decimal, columns=columns, units=units, normalised=normalised, zone=zone
    )


class _ProfileReader(Reader[Shock, Profile]):
    vocabulary = SHOCK
    needed = PRIMITIVES

    def build(self, selections: list[Selection], source: str, notes: list[str]) -> Profile:
        """Join the tables' fields, snapshot by snapshot, and average the snapshots."""
        snapshots = group_snapshots(selections, len(self.files) > 1, notes)
        profiles, fields = [], {}
        for parts in snapshots[self.skip :]:
            name = parts[0].table.source if len(snapshots) > 1 else source
            try:
                if series := [s for t, chosen, _ in parts for s in series_of(t, chosen, notes)]:
                    fields = best_series(series)
                    profiles.append((name, interpret(fields, name, self.flow, self.check, notes)))
            except InputError as error:
                advice = "" if parts is snapshots[-1] else f"; or {SKIP_ADVICE}"
                raise InputError(f"{error}{advice}") from None
        if not profiles:
            raise InputError(f"{source}: every snapshot is empty or skipped; dump later in the run")
        if len({frozenset(p.fields) & set(PRIMITIVES) for _, p in profiles}) > 1:
            raise InputError(
                f"{source}: the snapshots hold different fields; give each all of them"
            )
        try:
            profile = profiles[0][1] if len(profiles) == 1 else average(profiles, notes)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        origins = {name: fields.get(name) or fields["pressure"] for name in profile.fields}
        return profile.replace(
            settings=provenance(selections, origins) | {"snapshots": len(profiles)}
        )


def _other_mach(path: Path, shock: Shock) -> str | None:
    """Return a warning if a file's name seems to give another Mach number, as in n2_M3.8.csv."""
    numbers = _MACH_IN_NAME.findall(path.name)
    for whole, part in numbers:
        # M155 may be 1.55, M2_05 may be 2.05, and M5_01 may be the first run at Mach 5.
        for number in (f"{whole}.{part or 0}", whole, f"{whole[0]}.{whole[1:] or 0}"):
            if abs(float(number) - shock.mach) <= 0.051 * shock.mach:
                return None
    if not numbers:
        return None
    return (
        f"{path} is read as Mach {shock.mach:g}, though its name says "
        f"{'.'.join(filter(None, numbers[0]))}; check the order of the files, which a shell "
        "sorts as text"
    )


def group_snapshots(
    selections: list[Selection], several_files: bool, notes: list[str]
) -> list[list[Selection]]:
    """Group the tables by their step, time or window and, if several runs share it, by run."""
    snapshots: dict[tuple[float, int], list[Selection]] = {}
    for selection in selections:
        for window, table in enumerate(windows(selection.table, selection.chosen, notes)):
            part = selection._replace(table=table)
            moment = table.step or window + (table.stamps[0].value if table.stamps else 0)
            for run in count():
                snapshot = snapshots.setdefault((moment, run), [])
                if not any(_repeats(part, earlier) for earlier in snapshot):
                    snapshot.append(part)
                    break
    # A shell sorts files as text, but within one file the order is that of the run.
    return [snapshots[key] for key in (sorted(snapshots) if several_files else snapshots)]


def _repeats(first: Selection, second: Selection) -> bool:
    """Tell whether two dumps of one step hold the same cells, as a restart or a second run does."""
    if not (first.table.is_dump and first.fields & second.fields):
        return False
    ids = [t.values[:, i] for t, *_ in (first, second) if (i := t.headed("id")) is not None]
    if len(ids) == 2:
        return bool(np.isin(ids[0], ids[1]).any())
    positions = [np.unique(t.values[:, chosen["x"].place]) for t, chosen, _ in (first, second)]
    return np.array_equal(positions[0], positions[1])


def best_series(candidates: list[Series]) -> dict[str, Series]:
    """Return each field's best series. Those of several dumps are more cells of one snapshot."""
    fields = {}
    for name in dict.fromkeys([*SHOCK.quantities, *(series.name for series in candidates)]):
        if of_field := [series for series in candidates if series.name == name]:
            best = best_ranked(of_field)
            if len(best) > 1 and not best[0].table.is_dump:
                raise InputError(
                    f"{best[0].place} and {best[1].place} are the same field; read them as two "
                    "profiles, or leave one out with --columns (columns= in Python)"
                )
            fields[name] = joined(best)
    return fields
