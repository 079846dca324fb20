"""The readers' errors and warnings, which serve both the command line and Python.

Messages name the command's flags. `reporting` adds the arguments that stand for them in Python.
"""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from ..support.errors import AdjshockWarning, InputError

UNCHECKED = "; --no-check reads it as it is"  # ends a check's refusal
GIVE_THE_UNIT = "check the flow and the column, or give the unit with --units"
_SAME_IN_PYTHON = "columns units normalised decimal zone skip timestep nose tube channel"
_IN_PYTHON = {flag: f"{flag}=" for flag in _SAME_IN_PYTHON.split()}
_IN_PYTHON |= {"no-check": "check=False", "join": "a list", "mach": "shock=", "body": "flow="}


@contextmanager
def reporting() -> Iterator[list[str]]:
    """Yield a list for notes, and at the end warn the reader's caller of the first ten."""
    notes: list[str] = []
    try:
        yield notes
    except InputError as error:
        raise type(error)(_with_arguments(str(error))) from None
    for note in list(dict.fromkeys(notes))[:10]:
        warnings.warn(_with_arguments(note), AdjshockWarning, stacklevel=4)


@contextmanager
def blaming(source: object, ending: str = "") -> Iterator[None]:
    """Put a file's name before the message of any `InputError`, and perhaps an ending after it."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{source}: {error}{ending}") from None


def _with_arguments(message: str) -> str:
    flags = dict.fromkeys(re.findall(r"--([a-z-]+)", message))
    arguments = [_IN_PYTHON[flag] for flag in flags if flag in _IN_PYTHON]
    return f"{message} ({', '.join(arguments)} in Python)" if arguments else message
