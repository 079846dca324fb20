"""The entry point: parse, run one command, and turn errors and warnings into single lines."""

import atexit
import gc
import io
import os
import sys
import traceback
import warnings
from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress

from ..support.errors import AdjshockError, AdjshockWarning, InputError, comes_from_interrupt
from ..support.team import Team
from ..support.text import printable
from .imports import import_user_code
from .launcher import launched_team
from .parser import parse


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line. The status is 0, 1 for a failure, 2 for bad input or 130 for Ctrl-C."""
    # The matrices are too small to gain from threads, which would also compete with MPI ranks.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing and compiling make many objects and little garbage, so collect it less often.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    arguments, team = Namespace(), Team()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a name that cannot be shown is no error
            stream.reconfigure(errors="backslashreplace")

    def tell(kind: str, message: object) -> None:
        if team.rank == 0:
            print(f"adjshock: {kind}: {printable(str(message))}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("default", AdjshockWarning)
        warnings.showwarning = lambda message, *_, **__: tell("warning", message)
        try:
            command, arguments = parse(sys.argv[1:] if argv is None else argv)
            if getattr(arguments, "mpi", False):
                team = launched_team()
            for name in getattr(arguments, "imports", ()):
                import_user_code(name)
            status = command.run(arguments, team)
            sys.stdout.flush()
        except AdjshockError as error:
            tell("error", error)
            return 2 if isinstance(error, InputError) else 1
        except OSError as error:
            if not isinstance(error, BrokenPipeError):  # as in `adjshock ... | head`
                tell("error", f"{error.filename or 'the output'}: {error.strerror or error}")
            with suppress(OSError):  # so that the last flush does not fail again
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return _abort(team, 1)
        except MemoryError:
            tell("error", "out of memory; use fewer cells, targets or particles")
            return _abort(team, 1)
        except (KeyboardInterrupt, Exception) as error:
            if not comes_from_interrupt(error):
                traceback.print_exc()
                return _abort(team, 1)
            resumes = getattr(arguments, "resumable", False)
            tell("interrupted", "the same command resumes it" if resumes else "stopped")
            return _abort(team, 130)
    return status


def _abort(team: Team, status: int) -> int:
    """End every rank, since the others may be waiting for this one."""
    if team.size > 1:
        team.comm.Abort(status)
    return status
