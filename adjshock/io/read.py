"""Reading the profile of a steady shock from a user's files.

The tables are sorted into snapshots. The fields of each snapshot become a centred profile, and
these profiles are averaged.
"""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..numerics.smoothing import scatter
from ..physics.fields import PRIMITIVES
from ..shock.problem import Shock
from ..shock.profile import Profile
from ..support.checks import instance
from ..support.errors import InputError
from ..support.files import PathLike
from .columns import Columns
from .interpret import interpret
from .messages import blaming, reporting
from .opening import open_files
from .reader import Reader, Selection, provenance, saved_result
from .snapshots import SKIP_ADVICE, snapshots_of, unsteady
from .vocabulary import SHOCK

# A Mach number in a file's name, such as M3.8, Ma_5 or mach2p5.
_MACH_IN_NAME = re.compile(
    r"(?<![A-Za-z])(?:M|[Mm]a(?:ch)?)[-_ =]?(\d{1,3})(?:[.p_](\d{1,2})(?!\d))?(?![\dA-Za-z])"
)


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
    the others. A pressure gives T if only rho is known, and rho if only T is.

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
    with reporting() as notes:
        files = open_files(path)
        options: dict[str, Any] = {"columns": columns, "units": units, "normalised": normalised}
        if saved := saved_result(files, "profile", shock, **options):
            return saved
        if shock is None:
            raise InputError(
                f"{files[0].path} does not say which shock it shows; give --mach, and the gas and "
                "upstream state unless they are argon at 6.667 Pa and 300 K"
            )
        notes += _other_mach(files[0].path, shock)
        options |= {"decimal": decimal, "zone": zone, "skip": skip, "check": check}
        return _ProfileReader(files, shock, **options).read(notes)


class _ProfileReader(Reader[Shock, Profile]):
    vocabulary = SHOCK
    needed = PRIMITIVES

    def build(self, selections: list[Selection], source: str, notes: list[str]) -> Profile:
        """Join the tables' fields, snapshot by snapshot, and average the snapshots."""
        snapshots = snapshots_of(selections, len(self.files) > 1, self.skip, source, notes)
        profiles = []
        for name, fields in snapshots:
            try:
                profiles.append((name, interpret(fields, name, self.flow, self.check, notes)))
            except InputError as error:
                advice = "" if fields is snapshots[-1][1] else f"; or {SKIP_ADVICE}"
                raise InputError(f"{error}{advice}") from None
        if len({frozenset(p.fields) & set(PRIMITIVES) for _, p in profiles}) > 1:
            raise InputError(
                f"{source}: the snapshots hold different fields; give each all of them"
            )
        with blaming(source):
            profile = profiles[0][1] if len(profiles) == 1 else _average(profiles, notes)
        settings = provenance(selections, fields, profile.fields)
        return profile.replace(settings=settings | {"snapshots": len(profiles)})


def _average(snapshots: Sequence[tuple[str, Profile]], notes: list[str]) -> Profile:
    """Return the mean of named, centred snapshots, at the last one's points that all cover."""
    *_, last = profiles = [profile for _, profile in snapshots]
    low, high = max(p.x[0] for p in profiles), min(p.x[-1] for p in profiles)
    x, shock = last.x[(last.x >= low) & (last.x <= high)], last.shock
    means, doubts, core = {}, [], np.abs(x) < shock.rough_thickness
    for name in (name for name in last.fields if all(name in p.fields for p in profiles)):
        stack = np.array([np.interp(x, *p.measured(name), np.nan, np.nan) for p in profiles])
        means[name] = stack.mean(axis=0)
        if name in PRIMITIVES and core.any():
            differences = np.nan_to_num(stack - stack[-1])[:, core] / shock.jump(name)
            gaps, (points, step) = np.sqrt(np.mean(differences**2, axis=1)), last.step(name)
            noise = scatter(points, step, np.abs(points) < shock.rough_thickness)
            if gaps.max() > 0.02 + 4 * noise:
                doubts.append(unsteady(snapshots[int(gaps.argmax())][0], name, gaps.max()))
    notes += doubts[:1]
    return Profile(shock, x, gaps=True, **means)


def _other_mach(path: Path, shock: Shock) -> list[str]:
    """Return a warning if a file's name seems to give another Mach number, as in n2_M3.8.csv."""
    numbers = _MACH_IN_NAME.findall(path.name)
    for whole, part in numbers:
        # M155 may be 1.55, M2_05 may be 2.05, and M5_01 may be the first run at Mach 5.
        for number in (f"{whole}.{part or 0}", whole, f"{whole[0]}.{whole[1:] or 0}"):
            if abs(float(number) - shock.mach) <= 0.051 * shock.mach:
                return []
    if not numbers:
        return []
    return [
        f"{path} is read as Mach {shock.mach:g}, though its name says "
        f"{'.'.join(filter(None, numbers[0]))}; check the order of the files, which a shell "
        "sorts as text"
    ]
