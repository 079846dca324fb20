"""The groups of flags that several commands share, and parsers for their values."""

from argparse import ArgumentParser
from collections.abc import Callable
from typing import Any

from ..catalogue import NAMES
from ..physics.gas import GASES

CLOSURES = f"a saved closure.json, or {', '.join(NAMES)}"  # for the help of --closure
# The flags that apply only with --dsmc, and those that apply only without it.
FOR_PARTICLES = ("noise", "seed", "bins", "replicas", "threads")
FOR_CLOSURES = ("cells", "accuracy", "linear_solver")
LINEAR_SOLVERS = ("splu", "banded")


def numbers(text: str) -> list[float]:
    """Parse numbers separated by commas."""
    return [float(word) for word in text.split(",")]


def words(text: str) -> list[str]:
    """Parse words separated by commas."""
    return [word.strip() for word in text.split(",")]


def group(parser: ArgumentParser, title: str = "", about: str | None = None) -> Callable[..., None]:
    """Return a function that adds flags, under any title, as in ``add("--bins N", int, "help")``.

    The second argument parses the value. It is a tuple for a choice, and ``bool`` for a switch.
    """
    section = parser.add_argument_group(title, about) if title else parser

    def add(usage: str, kind: Any, text: str, **options: Any) -> None:
        flag, _, value = usage.partition(" ")
        if kind is bool:
            options.setdefault("action", "store_true")
        else:
            options["choices" if isinstance(kind, tuple) else "type"] = kind
            options.setdefault("metavar", value or None)
        if options.get("default"):
            text += " (default: %(default)s)"
        section.add_argument(*flag.split("|"), help=text, **options)

    return add


def add_general(
    parser: ArgumentParser, imports: bool = True, overwrite: bool = True, mpi: bool = True
) -> None:
    """Add --import, --overwrite and --no-mpi. With the last, a command runs on all MPI ranks."""
    add = group(parser)
    if imports:
        about = "run a .py file, or import a module, so that --closure can name or load its classes"
        add("--import FILE", str, about, dest="imports", action="append", default=[])
    if overwrite:
        add("--overwrite", bool, "replace earlier results")
    if mpi:
        add("--no-mpi", bool, "run alone, even under a launcher", dest="mpi", action="store_false")


def add_gas(parser: ArgumentParser, with_state: bool = True) -> None:
    """Add the gas and its state, which `common.gas_from` and `common.shock_from` read."""
    add = group(parser, "the gas (default: argon)")
    add("--gas", str.lower, "the flags below change its constants", choices=list(GASES))
    add("--gas-constant R", float, "in J/(kg K) (argon: 208.12)")
    add("--gamma", float, "ratio of specific heats (argon: 5/3)")
    add("--viscosity MU", float, "at 300 K, in Pa s (argon: 2.295e-5)")
    add("--viscosity-exponent OMEGA", float, "viscosity ~ T^OMEGA (argon: 0.72)")
    add("--prandtl PR", float, "Prandtl number (argon: 2/3)")
    if with_state:
        add("--pressure PA", float, "of the upstream or reference state (default: 6.667)")
        add("--temperature K", float, "of that state (default: 300)")


def add_particles(parser: ArgumentParser, noise: str, replicas: str = "", bins: str = "") -> None:
    """Add the flags in `FOR_PARTICLES`. The arguments are the help of those that vary."""
    add = group(parser, "DSMC")
    add("--noise", float, noise)
    add("--seed", int, "seed of the random numbers (default: 0)")
    if bins:
        add("--bins N", int, bins)
    add("--replicas N", int, replicas or "runs to average (default: 8, or one per core if more)")
    add("--threads N", int, "per process (default: its share of the cores)")


def add_shock_solver(parser: ArgumentParser) -> None:
    """Add the discretisation of a steady shock."""
    add = group(parser, "the solver for steady shocks")
    add("--scheme", ("central", "roe"), "second order, or the paper's first", default="central")
    about = "in metres; the paper's is -0.02 0.01 256 (default: sized from the shock)"
    add("--grid", float, about, nargs=3, metavar=("START", "STOP", "CELLS"))
    add("--linear-solver", LINEAR_SOLVERS, "sparse LU (default for shocks), or the faster band LU")


def add_refinement(parser: ArgumentParser, title: str = "the solver for flows in time") -> None:
    """Add the resolution of a solver that chooses its own cells."""
    add = group(parser, title)
    add("--cells N", int, "number of cells; by default refined until --accuracy is met")
    add("--accuracy", float, "the grid's error at which refinement stops (default: 0.001)")
