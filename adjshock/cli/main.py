"""The entry point: parse, run one command, and turn errors and warnings into single lines."""

import os
import sys
import traceback
import warnings
from collections.abc import Sequence
from importlib import import_module

from ..support.errors import AdjshockError, AdjshockWarning, InputError
from ..support.team import Team
from ..support.text import printable
from .launcher import launched_team
from .parser import build_parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line. The status is 0, 1 for a failure, 2 for bad input or 130 for Ctrl-C."""
    # The matrices are too small to gain from threads, which would also compete with MPI ranks.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    arguments = build_parser().parse_args(argv)
    team = Team()

    def tell(kind: str, message: object) -> None:
        if team.rank == 0:
            print(f"adjshock: {kind}: {printable(str(message))}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("default", AdjshockWarning)
        warnings.showwarning = lambda message, *_, **__: tell("warning", message)
        try:
            if getattr(arguments, "mpi", False):
                team = launched_team()
            command = import_module(f".{arguments.command.replace('-', '_')}", __package__)
            status = command.run(arguments, team)
            sys.stdout.flush()
        except AdjshockError as error:
            tell("error", error)
            return 2 if isinstance(error, InputError) else 1
        except BrokenPipeError:  # as in `adjshock ... | head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        except KeyboardInterrupt:
            resumes = arguments.command in ("calibrate", "dsmc") or getattr(
                arguments, "dsmc", False
            )
            tell("interrupted", "the same command resumes it" if resumes else "stopped")
            return _abort(team, 130)
        except Exception:
            traceback.print_exc()
            return _abort(team, 1)
    return status


def _abort(team: Team, status: int) -> int:
    """End every rank, since the others may be waiting for this one."""
    if team.size > 1:
        team.comm.Abort(status)
    return status
