"""The list of commands, and parsing the command line.

Each command is a module of its name, with the functions ``add_flags(parser)`` and
``run(arguments, team)``. Only the chosen one is imported, so ``adjshock --help`` loads no NumPy.
"""

import argparse
import re
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType
from typing import Any, NoReturn

from .. import __version__

_RESUMES = "repeat an interrupted command to resume it"
COMMANDS = {
    "solve": "solve steady shocks and print their metrics",
    "simulate": "simulate a flow in time, with a closure or with particles",
    "channel": "solve the flow between two walls, and print the loads on them",
    "body": "solve supersonic flow over a blunt body, and print its drag and heating",
    "check-stability": "tell whether a closure is well-posed, and its shock stable in time",
    "calibrate": f"fit a closure to profiles, histories, channels and bodies; {_RESUMES}",
    "check-gradient": "test the adjoint gradient against finite differences",
    "dsmc": f"simulate a shock with particles; {_RESUMES}",
    "study": "repeat Kryger & MacArt's experiment, with all its tables and figures",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a longer option is added.
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"^-\.?\d|^-,")  # -2e-2 and -,x,rho are values

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"adjshock: error: {message}; see {self.prog} --help\n")


def parse(argv: Sequence[str]) -> tuple[ModuleType, argparse.Namespace]:
    """Return the module of the chosen command, and its arguments."""
    parser = _Parser(
        prog="adjshock",
        description="Solve 1D shocks, flows in time, and flows between walls or over bodies, and "
        "calibrate transport closures by discrete adjoint. Units are SI.",
    )
    parser.add_argument("--version", action="version", version=f"adjshock {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        description = f"{summary[0].upper()}{summary[1:]}."
        subparser = commands.add_parser(name, help=summary, description=description)
        if name in argv[:2]:  # the command comes first, unless "--" does
            _module(name).add_flags(subparser)
    arguments = parser.parse_args(argv)
    return _module(arguments.command), arguments


def _module(command: str) -> ModuleType:
    return import_module(f".{command.replace('-', '_')}", __package__)
