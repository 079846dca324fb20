"""What every kind of target is given: the files, their reading flags, and the other flags."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from enum import IntEnum
from pathlib import Path
from typing import Any, NamedTuple

from ...io.formats.sparta import is_sparta, run_names
from ...io.opening import File
from ...io.table import Table
from ...physics.gas import ARGON
from ...support.errors import InputError
from ...support.team import Team
from ..common import GAS_OPTIONS, STATE_OPTIONS, gas_from, given, note
from ..flags import words

DESCRIBING = ("columns", "units", "normalised")  # the flags that describe a user's file


class Evidence(IntEnum):
    """How strongly a file is known to be of a kind. The kind with the strongest reads it."""

    NONE = 0
    POSSIBLE = 1  # nothing speaks against it
    FLAGS = 2  # the flags describe such a flow, and the file has what that needs
    CONTENT = 3  # the file itself says so


class Source(NamedTuple):
    """A file, its position among all files on the command line, and its own reading flags."""

    file: File
    position: int
    options: dict[str, Any]


class Request(NamedTuple):
    """The targets to fit or, if ``trained_on`` holds those, the targets for validation."""

    arguments: Namespace
    team: Team
    sources: list[Source]
    trained_on: Sequence[Any] | None

    @property
    def validating(self) -> bool:
        """Whether the targets are for validation."""
        return self.trained_on is not None

    @property
    def has_all_files(self) -> bool:
        """Whether there are no other files, for validation or to fit, that a flag may describe."""
        return not (self.validating or vars(self.arguments).get("validate"))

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

    def in_argon(self, bundled: list[Any]) -> list[Any]:
        """Return bundled targets, refusing flags that would give them another gas or state."""
        has_files = self.validating or self.sources  # which --pressure and --temperature describe
        has_other_state = not has_files and given(self.arguments, *STATE_OPTIONS)
        if bundled and (has_other_state or gas_from(self.arguments) != ARGON):
            raise InputError("the bundled targets are argon at 6.667 Pa and 300 K; give a FILE")
        return bundled

    def note_saved(self, source: Source, *flags: str) -> None:
        """Say that these flags, and those of columns and the gas, leave a saved result alone."""
        if given(self.arguments, *DESCRIBING, "gas", *GAS_OPTIONS, *flags):
            file = source.file
            note(self.team, f"{file.path} is a saved {file.kind}, so it is read as it is")

    def reader_arguments(self, sources: list[Source]) -> dict[str, Any]:
        """Return the keyword arguments with which a reader reads these files together."""
        options = {name: [each.options[name] for each in sources] for name in sources[0].options}
        if len(self.arguments.columns or ()) < 2 or not any(options["columns"]):
            options["columns"] = options["columns"][0]
        return options | given(self.arguments, "decimal", "skip", "check")

    def report(self, sources: list[Source], target: Any, summary: str) -> None:
        """Tell the user which columns of these files were read, and which were ignored."""
        columns, units = (target.settings.get(key, {}) for key in ("columns", "units"))
        parts = [summary, ", ".join(f"{k} from {columns[k]!r} in {units[k]}" for k in columns)]
        if ignored := target.settings.get("ignored"):
            parts.append(f"ignored {ignored[:20]}")
        names = [str(each.file.path) for each in sources[:3]] + (["..."] if sources[3:] else [])
        note(self.team, f"read {' + '.join(names)}: {'; '.join(filter(None, parts))}")


def add_reading_flags(parser: ArgumentParser) -> None:
    """Add the flags that say how to read a user's files."""
    add = parser.add_argument_group(
        "reading files",
        "Give --columns, --units, --normalised and --zone once for all files, or once for each, "
        "the targets first.",
    ).add_argument
    add(
        "--columns",
        action="append",
        type=words,
        metavar="LIST",
        help="by heading or number from 1, as in 'x=1,rho=f_av[2],T=-', or in order, as in "
        "x,-,rho; - skips. Fields: x, rho, u, T, p, tau, q, and t for time; in a channel, v for u; "
        "for a body also y, v, s, angle, shear, heat_flux, Cp, Cf and Ch",
    )
    add(
        "--units",
        action="append",
        type=words,
        metavar="LIST",
        help="as in x=mm,rho=1/m3 or x=mfp; - for none (default: the headings', else SI)",
    )
    add(
        "--normalised",
        "--normalized",
        action="append",
        choices=("upstream", "jump", "no"),
        help="rho, u and T are ratios to upstream values, or run from 0 to 1",
    )
    add(
        "--decimal",
        choices=(".", ","),
        metavar="MARK",
        help="the decimal mark, where it is in doubt",
    )
    add("--skip", type=int, metavar="N", default=0, help="leave out the first N snapshots or times")
    add("--zone", action="append", help="number or title of a Tecplot zone, or number of a table")
    add(
        "--join",
        action="store_true",
        help="the files at one Mach number, or of one tube or channel, make one target",
    )
    add(
        "--no-check",
        dest="check",
        action="store_false",
        help="accept data that does not fit the jump conditions, the tube, channel or body",
    )


def add_bundled_flags(add: Callable[..., Any], name: str, about: str, validation: bool) -> None:
    """Add a flag that names bundled flows and, if asked, its twin for validation."""
    options = {"metavar": "NAME,...", "type": words, "default": []}
    add(f"--{name}", **options, help=about)
    if validation:
        add(f"--validate-{name}", **options, help="the same for validation")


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
        if len(values) not in (1, count):
            raise InputError(
                f"--{name} is given {len(values)} times for {count} files; give it once, or once "
                "each"
            )
        value = values[position % len(values)]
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
