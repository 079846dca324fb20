"""The reader that all kinds of result share: from files to tables whose columns are known.

A subclass of `Reader` adds only how those tables become its kind of result.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar, cast

import numpy as np

from ..body.field import FlowField
from ..body.surface import Surface
from ..channel.profile import ChannelProfile
from ..shock.profile import Profile
from ..support.checks import integer
from ..support.errors import InputError
from ..tube.history import History
from .columns import (
    NAMED_BY_USER,
    Column,
    Options,
    missing_column,
    overlooked,
    select_columns,
    side_by_side,
)
from .messages import UNCHECKED, blaming
from .opening import File
from .options import columns_for_each, for_each
from .rows import from_long_form, inside_mesh
from .series import Series
from .stored.results import KINDS
from .table import Table
from .times import folder_stamps
from .units import AnyFlow
from .vocabulary import Vocabulary

_DESCRIPTIONS = {
    "tube": "with --edges and --state, or --tube",
    "channel": 'in a line # {"width": ...}, or with --channel',
    "flow": 'in a line # {"shape": ...}, or with --body',
}
_HARMLESS = ("decimal", "zone", "check")  # the options that a saved result ignores

Flow = TypeVar("Flow", bound=AnyFlow)
Result = TypeVar("Result", bound=Profile | History | ChannelProfile | Surface | FlowField)


class Selection(NamedTuple):
    """A table, the columns chosen in it, and the options by which they were chosen."""

    table: Table
    chosen: dict[str, Column]
    options: Options

    @property
    def fields(self) -> set[str]:
        """The chosen quantities other than the coordinates."""
        return set(self.chosen) - {"x", "time"}

    def without_pressure(self) -> "Selection":
        """Return the selection without its pressure, if it has one."""
        return self._replace(chosen={k: c for k, c in self.chosen.items() if k != "pressure"})


class _Failure(NamedTuple):
    """A table that cannot be read, and the fields that it seems to hold."""

    table: Table
    fields: set[str]
    reason: str


@dataclass
class Reader(ABC, Generic[Flow, Result]):
    """Reads files that show one flow. The attributes are arguments of `read_profile`."""

    vocabulary: ClassVar[Vocabulary]
    needed: ClassVar[tuple[str, ...]]  # the fields of which a result needs at least one

    files: list[File]
    flow: Flow
    _: KW_ONLY
    columns: Any = None
    units: Any = None
    normalised: Any = None
    decimal: str | None = None
    zone: Any = None
    skip: int = 0
    check: bool = True

    @abstractmethod
    def build(self, selections: list[Selection], source: str, notes: list[str]) -> Result:
        """Return the result that these tables hold. ``source`` names them in an error."""

    def vocabulary_of(self, table: Table, options: Options) -> Vocabulary:
        """Return the vocabulary for one table, whose axes may change what its headings mean."""
        return self.vocabulary

    def verify(self, check: Callable[..., list[str]], result: Result, source: str) -> list[str]:
        """Return the doubts that a check has about a result, unless the checks are turned off."""
        with blaming(source, UNCHECKED):
            return [f"{source}: {doubt}" for doubt in check(result)] if self.check else []

    def read(self, notes: list[str]) -> Result:
        """Return the result, and add any warnings to ``notes``."""
        self.skip, paths = integer("skip", self.skip, 0), [file.path for file in self.files]
        source = " + ".join(map(str, paths[:4])) + (" + ..." if len(paths) > 4 else "")
        units = for_each("units", self.units, len(paths))
        normalised = for_each("normalised", self.normalised, len(paths))
        tables = self._tables()
        if not (filled := [i for i in range(len(paths)) if tables[i]]):
            raise InputError(f"{source}: the dump has no cells; check its group of cells")
        firsts = [(in_file or tables[filled[0]])[0] for in_file in tables]
        columns = columns_for_each(self.columns, firsts, self.vocabulary.in_time)
        with np.errstate(all="ignore"):
            selections = []
            for i in filled:
                options = Options(columns[i], units[i], normalised[i])
                selections += self._choose_tables(tables[i], options, notes)
            result = self._assemble(selections, source, notes)
        settings = {"method": "read", "files": [path.name for path in paths]} | result.settings
        return cast(Result, result.replace(label=paths[0].name, settings=settings))

    def _tables(self) -> list[list[Table]]:
        """Return each file's tables."""
        in_time, zones = self.vocabulary.in_time, for_each("zone", self.zone, len(self.files))
        tables, layouts = [], set()
        for file, zone in zip(self.files, zones, strict=True):
            tables.append([_titled(table) for table in file.tables(self.decimal, zone, in_time)])
            layouts |= {(file.path.name, *table.names) for table in tables[-1][:1]}
        if in_time or len(layouts) == len(tables):
            return tables
        # Files of the same name and headings are snapshots, in folders named after the time.
        return [
            [replace(table, stamps=folder_stamps(file.path)) for table in in_file]
            for file, in_file in zip(self.files, tables, strict=True)
        ]

    def _assemble(self, selections: list[Selection], source: str, notes: list[str]) -> Result:
        """Leave out the tables and the pressures that are of no use, and build the result."""
        present = {name for selection in selections for name in selection.chosen}
        if not present & set(self.needed):
            alone = ", or p" if "pressure" in self.needed else ""
            raise missing_column(selections[0].table, self.vocabulary.primitives_in_words + alone)
        if {"rho", "T"} <= present:  # which already fix the pressure
            selections = [selection.without_pressure() for selection in selections]
        for selection in selections:
            table, chosen, options = selection
            notes += overlooked(table, chosen, options.columns, present, self.vocabulary)
            if not selection.fields:
                notes.append(f"{missing_column(table, 'a field that is needed')}. It is left out")
        selections = [selection for selection in selections if selection.fields]
        ranks = {s.chosen["pressure"].rank for s in selections if "pressure" in s.chosen}
        unasked = ranks and NAMED_BY_USER not in ranks and present & set(self.vocabulary.primitives)
        earlier_notes = len(notes)
        try:
            # A pressure that nobody asked for is always checked, and never keeps the other fields
            # from being read.
            return (replace(self, check=True) if unasked else self).build(selections, source, notes)
        except InputError as error:
            if not unasked:
                raise
            reason = str(error).replace(UNCHECKED, "")
            notes[earlier_notes:] = [f"the pressure is left out, since with it {reason}"]
        others = [selection.without_pressure() for selection in selections]
        return self.build([selection for selection in others if selection.fields], source, notes)

    def _select(self, table: Table, options: Options, notes: list[str]) -> Selection:
        """Choose the columns of one table."""
        table = inside_mesh(table)
        wide = from_long_form(table, self.vocabulary)
        if wide is not None:
            # Column numbers referred to the table in long form, so only headings still apply.
            named = options.columns.items() if isinstance(options.columns, Mapping) else ()
            valid = (*wide.names, None, "-")
            columns = {name: which for name, which in named if which in valid} or None
            if options.columns and columns != options.columns:
                notes.append(f"{table.source}: each row names its field, and is read by that name")
            table, options = wide, options._replace(columns=columns)
        chosen = select_columns(table, self.flow, options, self.vocabulary_of(table, options))
        return Selection(table, chosen, options)

    def _choose_tables(
        self, tables: list[Table], options: Options, notes: list[str]
    ) -> list[Selection]:
        """Return all snapshots of a dump, or those of a file's tables that hold the flow."""
        notes += tables[0].notes
        if len(tables) == 1 and options.columns is None:
            parts = side_by_side(tables[0])
            return [self._select(t, options._replace(columns=c), notes) for t, c in parts]
        if len(tables) == 1 or tables[0].step is not None:
            return [self._select(table, options, notes) for table in tables]

        def attempt(table: Table, beside: list[Selection]) -> Selection | _Failure:
            selection = None
            try:
                selection = self._select(table, options, notes)
                if not selection.fields:
                    raise missing_column(table, self.vocabulary.primitives_in_words)
                replace(self, skip=0)._assemble([*beside, selection], table.source, [])
            except InputError as error:
                return _Failure(table, selection.fields if selection else set(), str(error))
            return selection

        outcomes = [attempt(table, []) for table in tables]
        if not (alone := [each for each in outcomes if isinstance(each, Selection)]):
            failures = [each for each in outcomes if isinstance(each, _Failure)]
            likeliest = max(failures, key=lambda each: (len(each.fields), each.table.lines.size))
            raise InputError(likeliest.reason)
        # A temperature, or a part of a field, can be read only beside a density or a velocity.
        outcomes = [attempt(o.table, alone) if isinstance(o, _Failure) else o for o in outcomes]
        fitting = [each for each in outcomes if isinstance(each, Selection)]
        names = [name for selection in fitting for name in selection.fields]
        if {"rho", "T"} <= set(names):
            names = [name for name in names if name != "pressure"]
        if len(set(names)) < len(names):
            listed = ", ".join(f"{i} at line {t.lines[0]}" for i, t in enumerate(tables[:12], 1))
            raise InputError(f"{tables[0].source} has the tables {listed}; choose one with --zone")
        # A table may have failed only for a typo, or may be more rows of the one above.
        for above, each in zip([None, *outcomes], outcomes, strict=False):
            if isinstance(each, _Failure):
                width = len(above.table.names) if isinstance(above, Selection) else 0
                if width == len(each.table.names) or each.fields - set(names):
                    line = each.table.lines[0]
                    notes.append(f"the table at line {line} is skipped: {each.reason}")
        return fitting


def _titled(table: Table) -> Table:
    """Head the y of a lone x,y by its title, which is a digitiser's name for the field."""
    return replace(table, names=["x", table.title, *table.names[2:]]) if table.title else table


def saved_result(files: list[File], kind: str, flow: AnyFlow | None, **options: object) -> Any:
    """Return the result if adjshock saved one of the files, and otherwise None.

    It is read by itself and as it is, so another ``flow`` and most ``options`` are refused.
    """
    if kind != "channel" and (channels := [f for f in files if f.stated("channel")]):
        raise InputError(f"{channels[0].path} is {KINDS['channel'].description}")
    if kind not in ("surface", "field", "body") and (
        bodies := [f for f in files if f.stated("flow")]
    ):
        raise InputError(
            f"{bodies[0].path} shows a flow over a body; read it with read_surface or read_field"
        )
    for file in (file for file in files if file.saved is not None):
        if file.kind != kind:
            raise InputError(f"{file.path} is {KINDS[str(file.kind)].description}")
        if len(files) > 1:
            raise InputError(f"{file.path} is a whole saved {kind}; read it by itself")
        noun = {"profile": "shock", "history": "tube", "channel": "channel"}.get(kind, "flow")
        options |= {"skip": options.get("skip") or None}
        given = [k for k, v in options.items() if k not in _HARMLESS and v not in (None, {}, [])]
        if flow not in (None, own := getattr(file.saved, noun)):
            raise InputError(f"{file.path} was saved for its own {noun}, {own}; give no {noun}")
        if given:
            raise InputError(
                f"{file.path} is a saved {kind}, in SI units and with its own {noun}; give no "
                f"{' or '.join(given)}, or change it afterwards with replace(...)"
            )
    return files[0].saved


def stated_flow(
    given: Flow | None, in_comments: Sequence[Flow], path: object, noun: str, notes: list[str]
) -> Flow:
    """Return the flow that the user has given, or else the one that the files' comments state."""
    if given is not None:
        if any(each != given for each in in_comments):
            notes.append(f"{path} describes another {noun} in its comment; the given one is used")
        return given
    if len(set(in_comments)) == 1:
        return in_comments[0]
    problem = f"does not say which {noun} it shows"
    if in_comments:
        problem = f"and the other files give different {noun}s"
    raise InputError(f"{path} {problem}; describe it {_DESCRIPTIONS[noun]}")


def provenance(
    selections: list[Selection], fields: Mapping[str, Series], kept: Iterable[str]
) -> dict[str, Any]:
    """Return, for a result's settings, the columns and units that were read and those ignored.

    ``kept`` are the result's fields. One that is not among ``fields`` came from the pressure.
    """
    origins = {name: fields.get(name) or fields["pressure"] for name in kept}
    first = next(iter(origins.values()))
    read = {"x": (first.table, first.x_column)}
    return record(selections, read | {k: (s.table, s.column) for k, s in origins.items()})


def record(selections: list[Selection], read: Mapping[str, tuple[Table, Column]]) -> dict[str, Any]:
    """Return the same for quantities that are given with their table and their column."""
    columns = {k: table.names[c.place] or f"column {c.place + 1}" for k, (table, c) in read.items()}
    used = set(columns.values())
    for each in selections:
        used |= {each.table.names[c.place] for k, c in each.chosen.items() if k not in each.fields}
    headings = dict.fromkeys(name for selection in selections for name in selection.table.names)
    return {
        "columns": columns,
        "units": {name: column.unit for name, (_, column) in read.items()},
        "ignored": [name for name in headings if name and name not in used],
    }
