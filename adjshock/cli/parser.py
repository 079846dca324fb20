"""The commands and their options. Nothing here loads NumPy, so that help appears at once."""

import argparse
import re
from typing import Any, NoReturn

from .. import __version__

_CLOSURES = (
    "a saved closure.json, or navier-stokes, pp18, moment-argon, neural-argon, km-a-priori-m8, "
    "km-m5, km-m8, km-m258-111, km-m258-311, km-m258-721"
)
_GASES = ("argon", "helium", "neon", "krypton", "xenon", "nitrogen", "air")
_FLOWS = "piston_M5, tube_p40, sod, contact or expansion"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a longer option is added.
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"^-\.?\d|^-,")  # -2e-2 and -,x,rho are values

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"adjshock: error: {message}; see {self.prog} --help\n")


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of all commands."""
    parser = _Parser(
        prog="adjshock",
        description="Solve 1D shocks and flows in time, and calibrate transport closures by "
        "discrete adjoint. Units are SI.",
    )
    parser.add_argument("--version", action="version", version=f"adjshock {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, example: str, *groups: Any) -> None:
        description, epilog = f"{summary[0].upper()}{summary[1:]}.", f"Example: adjshock {example}"
        sub = commands.add_parser(name, help=summary, description=description, epilog=epilog)
        for add in groups:
            add(sub)

    command(
        "solve",
        "solve steady shocks and print their metrics",
        "solve --mach 9 --closure neural-argon --out shock.csv",
        *(_solve, _imports, _overwrite, _gas, _solver, _mpi),
    )
    command(
        "simulate",
        "simulate a flow in time, with a closure or with particles",
        "simulate --case sod --closure navier-stokes --out sod.csv",
        *(_simulate, _imports, _overwrite, _tube, _stepping, _particles, _gas, _mpi),
    )
    command(
        "check-stability",
        "tell whether a closure is well-posed, and its shock stable in time",
        "check-stability --closure neural-argon --mach 2,5",
        *(_stability, _imports, _gas),
    )
    command(
        "calibrate",
        "fit a closure to profiles and histories; repeat an interrupted command to resume it",
        "calibrate shock.csv --mach 5 --closure neural --out fit",
        *(
            _calibrate,
            _overwrite,
            _objective,
            _optimiser,
            _reading,
            _tube,
            _gas,
            _solver,
            _stepping,
            _mpi,
        ),
    )
    command(
        "check-gradient",
        "test the adjoint gradient against finite differences",
        "check-gradient --mach 5 --scheme roe --grid -0.02 0.01 256",
        *(_objective, _imports, _reading, _tube, _gas, _solver, _stepping, _mpi),
    )
    command(
        "dsmc",
        "simulate a shock with particles; repeat an interrupted command to resume it",
        "dsmc --mach 3 --out m3.csv",
        *(_dsmc, _overwrite, _gas, _mpi),
    )
    command(
        "study",
        "repeat Kryger & MacArt's experiment, with all its tables and figures",
        "study --out study",
        *(_study, _overwrite, _mpi),
    )
    return parser


def numbers(text: str) -> list[float]:
    """Parse numbers separated by commas."""
    return [float(word) for word in text.split(",")]


def words(text: str) -> list[str]:
    """Parse words separated by commas."""
    return [word.strip() for word in text.split(",")]


def _solve(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--mach",
        type=numbers,
        metavar="M,...",
        required=True,
        help="upstream Mach numbers, above 1",
    )
    add("--closure", default="pp18", help=f"{_CLOSURES} (default: pp18)")
    add(
        "--out",
        metavar="FILE",
        help="write the profile, as CSV or .npz; several get _M<mach> in their names",
    )
    add("--plot", metavar="FILE", help="draw the profile, as .png, .pdf or .svg")


def _simulate(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--times", type=numbers, metavar="T,...", help="at which to report (default: the case's)")
    add("--closure", help=f"{_CLOSURES} (default: navier-stokes)")
    add(
        "--dsmc", action="store_true", help="use particles; repeat an interrupted command to resume"
    )
    add("--out", metavar="FILE", default="history.csv", help="CSV or .npz (default: history.csv)")
    add("--plot", metavar="FILE", help="as .png, .pdf or .svg (default: as --out, but .png)")
    add("--linear-solver", choices=("splu", "banded"), help="sparse LU, or block LU (default)")


def _tube(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "the tube of a flow in time; --pressure and --temperature give its reference state"
    ).add_argument
    add("--case", metavar="NAME", help=f"a bundled one: {_FLOWS}")
    add("--tube", metavar="FILE", help="a history's, or the arguments of Tube as JSON")
    add("--edges", type=numbers, metavar="X,...", help="its ends, and any jumps between them")
    add(
        "--state",
        type=numbers,
        metavar="RHO,U,T",
        action="append",
        help="at t = 0; once for each interval between the edges",
    )
    for end in ("left", "right"):
        add(f"--{end}", choices=("wall", "open"), help="default: wall")


def _stepping(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("a closure in time").add_argument
    add("--cells", type=int, metavar="N", help="default: refined until --accuracy is met")
    add("--accuracy", type=float, help="the flow error to refine for (default: 0.001)")


def _particles(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("with --dsmc").add_argument
    add("--noise", type=float, help="the result's own flow error (default: 0.003)")
    add("--seed", type=int, help="of the random numbers (default: 0)")
    add("--bins", type=int, metavar="N", help="to report on (default: one a mean free path)")
    add("--replicas", type=int, metavar="N", help="runs in a round (default: 32)")
    add("--threads", type=int, metavar="N", help="for each process (default: its share of cores)")


def _stability(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--closure", required=True, help=_CLOSURES)
    add("--mach", type=numbers, metavar="M,...", default=[2, 5, 9], help="default: 2,5,9")


def _calibrate(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    results = "closure.json, report.txt, losses.csv and profiles.png"
    add("--out", metavar="DIR", default="results", help=f"folder for {results} (default: results)")
    add(
        "--validate",
        metavar="FILE",
        action="append",
        default=[],
        help="a profile or history for the report alone; may be repeated",
    )
    add(
        "--validate-mach",
        metavar="M,...",
        type=numbers,
        help="as --mach, for validation (default with no FILE at all: the bundled 3,4,6,7,9,10, "
        "less any targets)",
    )
    add("--validate-flows", metavar="NAME,...", type=words, default=[], help="as --flows")


def _dsmc(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--mach", type=float, required=True, help="upstream Mach number, above 1")
    add("--out", metavar="FILE", help="the profile, as CSV or .npz (default: dsmc_M<mach>.csv)")
    add(
        "--noise",
        type=float,
        default=0.002,
        help="relative standard error of the density in a cell (default: 0.002)",
    )
    add("--seed", type=int, default=0, help="of the random numbers (default: 0)")
    add(
        "--replicas",
        type=int,
        metavar="N",
        help="independent runs to average (default: 8, or the number of cores if more)",
    )
    add(
        "--threads",
        type=int,
        metavar="N",
        help="for each process (default: its share of the cores)",
    )


def _study(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", metavar="DIR", default="study", help="folder for the results (default: study)")
    add(
        "--iterations",
        type=int,
        metavar="N",
        help="cap each training run, for a quick look (default: the paper's 2500 and 1200)",
    )


def _imports(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--import",
        dest="imports",
        action="append",
        default=[],
        metavar="FILE",
        help="run a .py file, or import a module, so that --closure can name or load its classes",
    )


def _overwrite(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results")


def _mpi(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--no-mpi", dest="mpi", action="store_false", help="run alone, even under mpiexec or srun"
    )


def _gas(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "gas and upstream or reference state (default: argon at 6.667 Pa and 300 K)"
    ).add_argument
    add("--gas", type=str.lower, choices=_GASES, help="the options below change its constants")
    add("--pressure", type=float, metavar="PA", help="upstream pressure")
    add("--temperature", type=float, metavar="K", help="upstream temperature")
    add("--gas-constant", type=float, metavar="R", help="in J/(kg K) (208.12)")
    add("--gamma", type=float, help="ratio of specific heats (5/3)")
    add("--viscosity", type=float, metavar="MU", help="at 300 K, in Pa s (2.295e-5)")
    add("--viscosity-exponent", type=float, metavar="OMEGA", help="of temperature (0.72)")
    add("--prandtl", type=float, metavar="PR", help="Prandtl number (2/3)")


def _solver(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("solver").add_argument
    add(
        "--scheme",
        choices=("central", "roe"),
        default="central",
        help="second order (default), or the paper's first order",
    )
    add(
        "--grid",
        nargs=3,
        type=float,
        metavar=("START", "STOP", "CELLS"),
        help="in metres; the paper's is -0.02 0.01 256 (default: sized from the shock)",
    )
    add(
        "--linear-solver",
        choices=("splu", "banded"),
        help="sparse LU (default for shocks), or band LU: the same results, faster",
    )


def _objective(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="*",
        metavar="FILE",
        help="target profiles or histories: delimited text, Tecplot, OpenFOAM, SPARTA, "
        "WebPlotDigitizer or .npz (default: bundled DSMC argon)",
    )
    add = parser.add_argument_group("what to fit").add_argument
    add(
        "--mach",
        metavar="M,...",
        type=numbers,
        help="of all profile files or of each; with none, which bundled profiles: 1.1, 1.55, 2, 3, "
        "..., 10 (default: 2,5,8)",
    )
    add(
        "--flows",
        metavar="NAME,...",
        type=words,
        default=[],
        help=f"bundled histories: {_FLOWS}; or the sets training, validation and test",
    )
    add(
        "--closure",
        default="pp18",
        help=f"the start: moments or neural for a new network, {_CLOSURES} (default: pp18)",
    )
    add(
        "--free",
        metavar="NAME,...",
        type=words,
        help="parameters to vary, or all (default: the paper's eight; all of a network's)",
    )
    add(
        "--weights",
        metavar="CHI,...",
        type=numbers,
        help="one for each target or set of flows (default: equal)",
    )
    add(
        "--scale",
        choices=("jump", "upstream"),
        default="jump",
        help="divide errors by the jump (default), or by upstream values as the paper does",
    )
    add("--a-priori", action="store_true", help="fit stress and heat flux, with no flow solve")
    add("--seed", type=int, help="of a new network's weights (default: 0)")
    add("--width", type=int, metavar="N", help="units in its hidden layers (default: 8)")
    add("--depth", type=int, metavar="N", help="its hidden layers (default: 1)")


def _optimiser(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("optimiser").add_argument
    add(
        "--method",
        choices=("gauss-newton", "rmsprop"),
        default="gauss-newton",
        help="default: gauss-newton",
    )
    add("--iterations", type=int, metavar="N", help="most steps (default: 200; rmsprop 1200)")
    add("--pull", type=float, help="gauss-newton's pull toward the start (default: 0.01)")
    add("--learning-rate", type=float, metavar="RATE", help="rmsprop's first (default: 0.008)")
    add(
        "--patience",
        type=int,
        metavar="N",
        default=100,
        help="rmsprop stops after this many steps without a better loss (default: 100)",
    )


def _reading(parser: argparse.ArgumentParser) -> None:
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
        "x,-,rho; - skips. Fields: x, rho, u, T, tau, q, and t for time",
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
    add("--decimal", choices=(".", ","), metavar="MARK", help="point or comma, where in doubt")
    add("--skip", type=int, metavar="N", default=0, help="leave out a dump's first N snapshots")
    add("--timestep", type=float, metavar="S", help="read dumps as histories, with steps this long")
    add("--widths", type=float, metavar="M", help="of a history's bins; 0 for probes")
    add("--zone", action="append", help="number or title of a Tecplot zone, or number of a table")
    add("--join", action="store_true", help="files at one Mach number hold fields of one shock")
    add(
        "--no-check",
        dest="check",
        action="store_false",
        help="accept data that does not fit the jump conditions or the tube",
    )
