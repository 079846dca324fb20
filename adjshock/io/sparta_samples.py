"""Finding the dumps of a SPARTA run, and turning them into independent samples by keyword."""

import math
import re
from collections.abc import Sequence
from fnmatch import fnmatch
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..air.species import SPECIES
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.files import PathLike, as_path, read_bytes
from .formats.sparta import read_sparta
from .sparta_input import SCRIPT
from .sparta_script import REFERENCE, Quantity, dumps_in
from .table import Table

Files = PathLike | Sequence[PathLike]

SCRIPTS = ("in", "in[._]*", "*.in", "input*", "*.sparta", "log.*", "*.log")  # their usual names
ITEMS = {"surf": "SURFS", "grid": "CELLS"}
GEOMETRY = {"surf": ["v1x", "v1y", "v2x", "v2y"], "grid": ["xlo", "ylo", "xhi", "yhi", "vol"]}
# What the input of `write_sparta` dumps. In a monatomic gas it has the first four.
WRITTEN = {
    "surf": ["press", "shx", "shy", "ke", "erot", "evib", "echem"],
    "grid": ["massrho", "u", "v", "temp", "trot", "evib", *(f"massrho:{each}" for each in SPECIES)],
}


class Samples(NamedTuple):
    """The elements or the cells of a dump, and their averages over separate periods."""

    source: str
    geometry: Array  # indexed [name in GEOMETRY, row]
    values: dict[str, Array]  # by SPARTA's keyword, indexed [period, row]


class Run(NamedTuple):
    """The folder of a run. ``tag`` is that of `write_sparta`, and ``notes`` collects doubts."""

    folder: Path
    axisymmetric: bool
    tag: str
    script: PathLike | None
    notes: list[str]

    def files(self, kind: str, names: Files | None) -> list[Path]:
        """Return the named files, or else those of the folder's ``surf`` or ``grid`` dump."""
        if names is not None:
            given: Any = names if isinstance(names, list | tuple) else [names]
            paths = [self.folder / as_path(name) for name in given]
            # In a dump's name, SPARTA puts the step for * and the processor for %.
            found = [sorted(p.parent.glob(p.name.replace("%", "*"))) or [p] for p in paths]
            return [path for matches in found for path in matches]
        if (usual := self.folder / f"{kind}.dump").is_file():
            return [usual]
        paths = [path for path in sorted(self.folder.iterdir()) if _is_dump(path, kind)]
        if len(series := {re.sub(r"\d+", "*", path.name) for path in paths}) > 1:
            raise InputError(
                f"{self.folder} has the {kind} dumps {', '.join(sorted(series)[:5])}; choose one "
                f"with {'surface' if kind == 'surf' else kind}="
            )
        return paths

    def samples(self, kind: str, paths: list[Path], given: str | Sequence[str] | None) -> Samples:
        """Read a dump, whose computed columns hold the ``given`` keywords or the input's."""
        snapshots = _by_step([self._snapshots(path, kind) for path in paths])
        source, names = str(paths[0]), snapshots[0][0].names
        headings = [name for name in names if REFERENCE.fullmatch(name)]
        if not (headings and set(GEOMETRY[kind]) <= set(names)):
            raise InputError(
                f"{source} has the columns {' '.join(names)[:200]}; dump "
                f"{' '.join(GEOMETRY[kind])}, and the averages of a fix ave/{kind}"
            )
        in_input = self._in_input(kind, paths[0], headings)
        # Until a fix has finished its first period, its averages are zero.
        steps = np.array([parts[0].step for parts in snapshots], float)
        sampled = np.array([any(map(_has_samples, parts)) for parts in snapshots])
        if not sampled.any():
            raise InputError(f"{source} has no samples yet, so the run is unfinished; let it go on")
        rows = _rows([*compress(snapshots, sampled)], names, GEOMETRY[kind], headings)
        geometry, values = rows[0, : -len(headings)], rows[:, -len(headings) :]

        keywords = given.replace(",", " ").split() if isinstance(given, str) else given
        keywords = keywords or [each.keyword for each in in_input]
        if len(keywords) != len(headings):
            raise InputError(
                f"{source}: name the input that wrote {' '.join(headings)[:200]} with script=, or "
                f"give SPARTA's {len(headings)} keywords for them with {kind}_columns="
            )
        starts = [each.running_since for each in in_input]
        if kind == "grid":  # whose noise is not reported
            values = values if set(starts) <= {None} else values[-1:]
        else:
            empty = steps[: sampled.argmax()]
            values = self._separate_periods(values, steps[sampled], starts, empty)
        return Samples(source, geometry, dict(zip(keywords, values.swapaxes(0, 1), strict=True)))

    def _snapshots(self, path: Path, kind: str) -> list[Table]:
        text = read_bytes(path).decode("ascii", "replace")
        if text.strip() and f"ITEM: {ITEMS[kind]}" not in text[:20_000]:
            raise InputError(f"{path} is no {kind} dump; write it with SPARTA's `dump {kind}`")
        if not text.endswith("\n"):
            raise InputError(f"{path} is unfinished; wait for SPARTA to end, or copy it again")
        # The second pair of letters names the boundaries in y, and "a" is an axis.
        if bool(re.search(r"BOX BOUNDS \w\w a", text[:20_000])) != self.axisymmetric:
            wanted = "an axisymmetric" if self.axisymmetric else "a planar"
            raise InputError(f"{path} is not of {wanted} run; give the run's own flow")
        return read_sparta(text, str(path), ITEMS[kind])

    def _in_input(self, kind: str, dump: Path, headings: list[str]) -> list[Quantity]:
        """Return what the input says of these columns, or nothing if none wrote them."""
        names = [SCRIPT] if self.tag else SCRIPTS  # a log may be left from another input
        usual = {path for name in names for path in self.folder.glob(name) if path.is_file()}
        paths = sorted(usual) if self.script is None else [self.folder / as_path(self.script)]
        found = [
            (path.name, file, [quantity for _, quantity in columns])
            for path in paths
            for file, columns in dumps_in(read_bytes(path).decode("ascii", "replace"))
            if [heading for heading, _ in columns] == headings
        ]
        found = [each for each in found if fnmatch(dump.name, Path(each[1]).name)] or found
        meanings = {tuple((k, start is None) for k, start in each[2]) for each in found}
        if len(meanings) > 1:
            raise InputError(
                f"the dumps in {' and '.join(sorted({each[0] for each in found}))} differ on what "
                f"the columns of {dump} hold; name an input that has only this one with script="
            )
        if found or not self.tag:
            return found[-1][2] if found else []
        if self.tag not in headings[0]:
            raise InputError(f"{dump} is left from another input; run SPARTA on this one")
        return [Quantity(keyword) for keyword in WRITTEN[kind][: len(headings)]]

    def _separate_periods(
        self, values: Array, steps: Array, starts: list[float | None], empty: Array
    ) -> Array:
        """Undo ``ave running``, since only independent periods show the noise and a drift.

        ``starts`` are the steps at which the columns' running averages began, as far as an input
        tells. ``empty`` are the steps of the snapshots before the first average.
        """
        if len(values) == 1 or (set(starts) <= {None} and (starts or _are_independent(values))):
            return values
        is_running = np.array([start is not None for start in starts], bool)
        since = np.array(starts, float)[is_running]
        since[np.isnan(since)] = empty[-1] if empty.size else math.nan
        periods = np.diff(steps)
        if not (starts and (since < steps[0]).all() and periods[0] > 0 and np.ptp(periods) == 0):
            self.notes.append(
                "the snapshots depend on each other, so only the last is used; for the noise, use "
                "`ave one`, or `ave running` with evenly spaced snapshots and log.sparta as script="
            )
            return values[-1:]
        counts = (steps[:, None] - since)[..., None] / periods[0]
        separate = values.copy()
        separate[1:, is_running] = np.diff(counts * values[:, is_running], axis=0)
        # The first snapshot is a period like the others only if it is about as long.
        return separate if counts[0].max() < 2 else separate[1:]


def _is_dump(path: Path, kind: str) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return f"ITEM: NUMBER OF {ITEMS[kind]}".encode() in file.read(200)


def _has_samples(table: Table) -> bool:
    computed = [bool(REFERENCE.fullmatch(name)) for name in table.names]
    return table.step != 0 and bool(table.values[:, computed].any())


def _by_step(files: list[list[Table]]) -> list[list[Table]]:
    """Return the parts of each snapshot. In several files, those of one step belong together."""
    if not any(files):
        raise InputError("the dump has no rows; dump the group that holds the wall or the gas")
    if len(files) == 1:
        return [[table] for table in files[0]]
    parts: dict[int, list[Table]] = {}
    for tables in files:
        for table in tables:
            parts.setdefault(table.step or 0, []).append(table)
    return [parts[step] for step in sorted(parts)]


def _rows(
    snapshots: list[list[Table]], names: list[str], geometry: list[str], headings: list[str]
) -> Array:
    """Return an array indexed [snapshot, column, row]. Parallel runs write rows in any order."""
    places, arrays = [names.index(name) for name in geometry + headings], list[Array]()
    for parts in snapshots:
        if other := [table.source for table in parts if table.names != names]:
            raise InputError(f"{other[0]} has other columns than the first; give one dump's files")
        rows = np.vstack([table.values for table in parts])[:, places].T
        arrays.append(rows[:, np.lexsort(rows[len(geometry) - 1 :: -1])])
        if not np.isfinite(rows).all():
            raise InputError(f"{parts[0].source} holds something that is not a number; dump again")
        if not np.array_equal(arrays[-1][:4], arrays[0][:4]):
            raise InputError(
                f"{parts[0].source}: the geometry changes between snapshots; keep only whole ones "
                "after its last change"
            )
    return np.array(arrays)


def _are_independent(values: Array) -> bool:
    """Tell whether snapshots may be independent, so that a rise is usually followed by a fall.

    That is so two times in three. In a running average it is so only half the time.
    """
    changes = np.diff(values, axis=0)
    signs = np.sign(changes[1:] * changes[:-1])
    if not (trials := np.count_nonzero(signs.any(axis=1))):  # an element's columns share its noise
        return True
    return bool(signs[signs != 0].mean() < max(-1 / 6, -1 / 3 + 2.5 / math.sqrt(trials)))
