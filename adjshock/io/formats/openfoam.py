"""OpenFOAM line samples, which are named after the line and their fields: ``line_T_rho.xy``.

The names of lines and of fields may hold underscores themselves, as in
``shock_M5_p_rgh_translationalT_N2.xy``. Where each name starts is inferred from the known fields
and the number of columns. Newer versions write ``line.xy`` with headings, which is a plain table.
"""

import re
from itertools import combinations, product
from pathlib import Path

from ..names import recognise
from ..table import Table

_SAMPLE = re.compile(r"([^_]+(?:_[^_]+){1,16})\.(xy|csv)(\.gz)?", re.IGNORECASE)
# The fields that OpenFOAM's solvers write. A vector has three columns.
_VECTORS = re.compile(r"U|UMean|momentum(Mean)?|heatFluxVector|fD(Mean)?")
_FIELDS = re.compile(
    r"(p|T|rho[MN]?|dsmcRhoN|dsmcN|linearKE|internalE|iDof|q)(Mean)?|[a-z]+T|Ma|Mach|mfp|mct|k|"
    r"T(t|v|r|e|tra|rot|vib|elec?|ov)|epsilon|omega|nut|mu|e|h|alphat|" + _VECTORS.pattern
)
_COMPONENT = re.compile(r"(_|(?<=^U))[0-2xyz]$")
_AXES = ("x", "y", "z", "distance")


def is_raw_sample(path: Path) -> bool:
    """Tell whether a file is named as a sample without headings."""
    return (match := _SAMPLE.fullmatch(path.name)) is not None and match[2].lower() == "xy"


def sample_names(path: Path, width: int) -> list[str]:
    """Return the headings of a sample with ``width`` columns; empty ones if it is ambiguous."""
    readings = _readings(path, width)
    meanings = {tuple(h and h.field for h in map(recognise, names)) for _, names in readings}
    return readings[0][1] if len(meanings) == 1 else [""] * width


def line_name(path: Path, table: Table) -> str | None:
    """Return the name of the line that a file samples, or None if it is not a sample."""
    if not (is_raw_sample(path) or table.names[0] in _AXES):
        return None
    for line, names in _readings(path, len(table.names)):
        last_fields = {_COMPONENT.sub("", name) for name in (names[-1], table.names[-1])}
        if is_raw_sample(path) or len(last_fields) == 1:
            return line
    return None


def _readings(path: Path, width: int) -> list[tuple[str, list[str]]]:
    """Split a file's name into line and headings, in all ways with the fewest unknown fields."""
    if not (match := _SAMPLE.fullmatch(path.name)):
        return []
    words = match[1].split("_")
    known = {i for i in range(1, len(words)) if _FIELDS.fullmatch(words[i])}
    others = [i for i in range(1, len(words)) if i not in known]
    # The line's own name may hold what looks like a field's, but that is the last thing to assume.
    for ignored, guesses in product(range(len(known) + 1), range(min(len(others), 3) + 1)):
        readings = []
        for guessed in combinations(others, guesses):
            starts = sorted({*sorted(known)[ignored:], *guessed})
            names = _headings(words, starts) if starts else []
            if names and width - len(names) in ((1,) if guesses or ignored else (1, 3)):
                coordinates = ["x", "y", "z"][: width - len(names)]
                readings.append(("_".join(words[: starts[0]]), coordinates + names))
        if readings:
            return readings
    return []


def _headings(words: list[str], starts: list[int]) -> list[str]:
    """Return the headings of the fields whose names begin at these words."""
    names = []
    for start, stop in zip(starts, [*starts[1:], len(words)], strict=True):
        name = "_".join(words[start:stop])
        stem = name if name == "U" else f"{name}_"
        names += [stem + axis for axis in "xyz"] if _VECTORS.fullmatch(words[start]) else [name]
    return names
