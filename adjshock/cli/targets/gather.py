"""Reading the targets of a command, whatever their kinds.

To add a kind, write a module or a class with the four functions of `Kind`, and enter it in `KINDS`.
"""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from typing import Any, Protocol

from ...support.errors import InputError
from ...support.team import Team
from ..common import given
from . import histories, profiles
from .request import DESCRIBING, Evidence, Request, Source, add_reading_flags, open_sources
from .walls import Bodies, Channels


class Kind(Protocol):
    """One kind of target."""

    def add_flags(self, parser: ArgumentParser, validation: bool) -> None:
        """Add the flags that describe and solve this kind, and if asked their validation twins."""

    def evidence(self, source: Source, request: Request) -> Evidence:
        """Return how strongly a file is known to be of this kind."""

    def read(self, sources: list[Source], request: Request) -> dict[int, Any]:
        """Return the targets in these files, each under the position of its first file."""

    def bundled(self, sources: list[Source], request: Request) -> list[Any]:
        """Return the bundled targets that the flags name, beside these files of this kind."""


KINDS: tuple[Kind, ...] = (profiles, histories, Channels(), Bodies())


def add_target_flags(parser: ArgumentParser, validation: bool) -> None:
    """Add the flags that `read_targets` reads."""
    add_reading_flags(parser)
    for kind in KINDS:
        kind.add_flags(parser, validation)


def read_targets(
    arguments: Namespace, team: Team, trained_on: Sequence[Any] | None = None
) -> list[Any]:
    """Return the files' targets in their order, and then the bundled ones.

    If ``trained_on`` gives the targets to fit, those for validation are returned.
    """

    def read_all() -> list[Any]:
        if given(arguments, *DESCRIBING) and not (
            arguments.files or vars(arguments).get("validate")
        ):
            raise InputError("--columns, --units and --normalised describe files; give a FILE")
        sources = open_sources(arguments, validating=trained_on is not None)
        request = Request(arguments, team, sources, trained_on)
        kinds = [_kind_of(source, request) for source in sources]
        from_files: dict[int, Any] = {}
        bundled = []
        for kind in KINDS:
            of_kind = [source for source, k in zip(sources, kinds, strict=True) if k is kind]
            from_files |= kind.read(of_kind, request)
            bundled += kind.bundled(of_kind, request)
        targets = [from_files[position] for position in sorted(from_files)] + bundled
        return targets if targets or arguments.files else profiles.default(request)

    return team.on_root(read_all)


def _kind_of(source: Source, request: Request) -> Kind:
    """Return the one kind for which a file shows the strongest evidence."""
    evidence = [kind.evidence(source, request) for kind in KINDS]
    if evidence.count(max(evidence)) > 1:
        raise InputError(
            f"{source.file.path} could be more than one kind of target; give only the flags of its "
            "own kind, or read it in Python and save it"
        )
    return KINDS[evidence.index(max(evidence))]
