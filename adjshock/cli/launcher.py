"""Finding out whether an MPI launcher started this process."""

import os
import sys

from ..support.errors import AdjshockError
from ..support.team import Team

# Environment variables in which launchers give the number of ranks.
_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE")
_UNSIZED = ("PMI_PORT", "PMIX_RANK")  # set by launchers that tell the size only to MPI itself


def launched_team() -> Team:
    """Return all ranks under a launcher. Without one, MPI is never loaded."""
    size = next(filter(None, map(_number, _SIZES)), None)
    # An interactive shell under Slurm inherits its step's size, but runs a command once.
    is_shell = "SLURM_PTY_PORT" in os.environ
    slurm = 0 if is_shell else _number("SLURM_STEP_NUM_TASKS")
    unsized = size is None and not is_shell and any(name in os.environ for name in _UNSIZED)
    expected = size or slurm
    if expected == 1 or not (expected or unsized):
        return Team()
    ranks = f"{expected} ranks" if expected else "ranks"
    if size is None and slurm and not _number("SLURM_PROCID"):
        print(
            f"waiting for the {ranks} of this Slurm step; to run alone, pass --no-mpi",
            file=sys.stderr,
        )
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):  # the second if mpi4py finds no MPI library
        raise AdjshockError(
            f"{ranks} were launched, but mpi4py or its MPI library is missing; "
            "pip install mpi4py mpich, or pass --no-mpi to run alone"
        ) from None
    if MPI.COMM_WORLD.Get_size() == 1 and expected:
        raise AdjshockError(
            f"{ranks} were launched, but each sees only itself; use the mpiexec of the "
            "MPI library that mpi4py loads, or --no-mpi for independent runs"
        )
    return Team(MPI.COMM_WORLD)


def _number(variable: str) -> int:
    """Return an environment variable as a whole number, or 0 if it is not one."""
    return int(value) if (value := os.environ.get(variable, "")).isdecimal() else 0
