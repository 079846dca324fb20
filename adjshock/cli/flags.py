"""The groups of flags that several commands share, and parsers for their values."""

from argparse import ArgumentParser

from ..io.stored.closures import NAMES
from ..physics.gas import GASES

CLOSURES = f"a saved closure.json, or {', '.join(NAMES)}"  # for the help of --closure
# The flags that apply only with --dsmc, and those that apply only without it.
FOR_PARTICLES = ("noise", "seed", "bins", "replicas", "threads")
FOR_CLOSURES = ("cells", "accuracy", "linear_solver")


def numbers(text: str) -> list[float]:
    """Parse numbers separated by commas."""
    return [float(word) for word in text.split(",")]


def words(text: str) -> list[str]:
    """Parse words separated by commas."""
    return [word.strip() for word in text.split(",")]


def add_general(
    parser: ArgumentParser, imports: bool = True, overwrite: bool = True, mpi: bool = True
) -> None:
    """Add --import, --overwrite and --no-mpi. With the last, a command runs on all MPI ranks."""
    add = parser.add_argument
    if imports:
        about = "run a .py file, or import a module, so that --closure can name or load its classes"
        add("--import", dest="imports", action="append", default=[], metavar="FILE", help=about)
    if overwrite:
        add("--overwrite", action="store_true", help="replace earlier results")
    if mpi:
        about = "run alone, even under mpiexec or srun"
        add("--no-mpi", dest="mpi", action="store_false", help=about)


def add_gas(parser: ArgumentParser, with_state: bool = True) -> None:
    """Add the gas and its state, which `common.gas_from` and `common.shock_from` read."""
    add = parser.add_argument_group(
        "gas and upstream or reference state (default: argon at 6.667 Pa and 300 K)"
        if with_state
        else "gas (default: argon)"
    ).add_argument
    add(
        "--gas",
        type=str.lower,
        choices=list(GASES),
        help="a named gas; the flags below change its constants",
    )
    if with_state:
        add("--pressure", type=float, metavar="PA", help="upstream pressure")
        add("--temperature", type=float, metavar="K", help="upstream temperature")
    add("--gas-constant", type=float, metavar="R", help="in J/(kg K) (argon: 208.12)")
    add("--gamma", type=float, help="ratio of specific heats (argon: 5/3)")
    add("--viscosity", type=float, metavar="MU", help="at 300 K, in Pa s (argon: 2.295e-5)")
    add(
        "--viscosity-exponent",
        type=float,
        metavar="OMEGA",
        help="viscosity ~ T^OMEGA (argon: 0.72)",
    )
    add("--prandtl", type=float, metavar="PR", help="Prandtl number (argon: 2/3)")


def add_particles(parser: ArgumentParser, noise: str, replicas: str, bins: str = "") -> None:
    """Add the flags in `FOR_PARTICLES`. The arguments are the help of those that vary."""
    add = parser.add_argument_group("DSMC").add_argument
    add("--noise", type=float, help=noise)
    add("--seed", type=int, help="seed of the random numbers (default: 0)")
    if bins:
        add("--bins", type=int, metavar="N", help=bins)
    add("--replicas", type=int, metavar="N", help=replicas)
    add("--threads", type=int, metavar="N", help="per process (default: its share of the cores)")


def add_shock_solver(parser: ArgumentParser) -> None:
    """Add the discretisation of a steady shock."""
    add = parser.add_argument_group("the solver for steady shocks").add_argument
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
        help="sparse LU (the default for shocks), or band LU, which is faster and agrees with it",
    )


def add_refinement(parser: ArgumentParser, title: str = "the solver for flows in time") -> None:
    """Add the resolution of a solver that chooses its own cells."""
    add = parser.add_argument_group(title).add_argument
    add(
        "--cells",
        type=int,
        metavar="N",
        help="number of cells; by default refined until --accuracy is met",
    )
    add(
        "--accuracy", type=float, help="the grid's error at which refinement stops (default: 0.001)"
    )
