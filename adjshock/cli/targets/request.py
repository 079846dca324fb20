"""What every kind of target is given: the files, their reading flags, and the other flags."""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from ...io.formats.sparta import is_sparta, run_names
from ...io.opening import File
from ...io.options import for_each
from ...io.table import Table
from ...support.errors import InputError
from ...support.team import Team
from ..common import given, note

DESCRIBING = ("columns", "units", "normalised")  # the flags that describe a user's file


class Source(NamedTuple):
    """A file, its position among all files on the command line, and its own reading flags."""

    file: File
    position: int
    options: dict[str, Any]


class Request(NamedTuple):
    """The flags of a command, and whether its targets to fit or those to validate are wanted."""

    arguments: Namespace
    team: Team
    validating: bool

    def flag(self, name: str) -> Any:
        """Return a flag such as --mach or, for validation, its twin --validate-mach."""
        return getattr(self.arguments, f"validate_{name}" if self.validating else name)

    def tables(self, source: Source, in_time: bool) -> list[Table]:
        """Return the tables of a user's file."""
        return source.file.tables(self.arguments.decimal, source.options["zone"], in_time)

    def dump_runs(self, sources: list[Source]) -> dict[Path, Path]:
        """Return for each SPARTA dump a name that all files of its run share."""
        dumps = {s.file.path: self.tables(s, False) for s in sources if is_sparta(s.file.text)}
        return run_names(dumps)

    def read(self, reader: Callable[..., Any], sources: list[Source], flow: Any, *own: str) -> Any:
        """Read these files as one target of a flow. ``own`` are the flags of this reader alone."""
        options = {name: [each.options[name] for each in sources] for name in sources[0].options}
        if len(self.arguments.columns or ()) < 2 or not any(options["columns"]):
            options["columns"] = options["columns"][0]
        options |= given(self.arguments, "decimal", "skip", "check", *own)
        return reader([each.file for each in sources], flow, **options)

    def report(self, sources: list[Source], target: Any, summary: str) -> None:
        """Tell the user which columns of these files were read, and which were ignored."""
        columns, units = (target.settings.get(key, {}) for key in ("columns", "units"))
        parts = [summary, ", ".join(f"{k} from {columns[k]!r} in {units[k]}" for k in columns)]
        if ignored := target.settings.get("ignored"):
            parts.append(f"ignored {ignored[:20]}")
        names = [str(each.file.path) for each in sources[:3]] + (["..."] if sources[3:] else [])
        note(self.team, f"read {' + '.join(names)}: {'; '.join(filter(None, parts))}")


def open_sources(arguments: Namespace, validating: bool) -> list[Source]:
    """Open the files to fit, or those for validation."""
    names = [*arguments.files, *getattr(arguments, "validate", ())]
    fitted = len(arguments.files)
    positions = range(fitted, len(names)) if validating else range(fitted)
    return [Source(File(names[i]), i, _options(arguments, i, len(names))) for i in positions]


def _options(arguments: Namespace, position: int, count: int) -> dict[str, Any]:
    """Return the reading flags of the file at this position among ``count`` files."""
    options = {}
    for name in (*DESCRIBING, "zone"):
        values = getattr(arguments, name) or [None]
        value = for_each(f"--{name}", values if values[1:] else values * count, count)[position]
        options[name] = None if value in ("no", "-", ["-"]) else value
    if options["columns"] and any("=" in word for word in options["columns"]):
        options["columns"] = _pairs("--columns", options["columns"])
    return options | {"units": _pairs("--units", options["units"] or [])}


def _pairs(flag: str, items: list[str]) -> dict[str, str]:
    """Parse a flag's FIELD=VALUE items."""
    pairs = dict(item.split("=", 1) for item in items if "=" in item)
    if len(pairs) < len(items):
        raise InputError(f"{flag} takes FIELD=VALUE pairs separated by commas, each field once")
    return pairs
