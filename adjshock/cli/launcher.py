"""Finding out whether an MPI launcher started this process."""

import os

from ..support.errors import AdjshockError
from ..support.team import Team

_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")


def launched_team() -> Team:
    """Return all ranks under a launcher. Without one, MPI is never loaded."""
    sizes = [os.environ[name] for name in _SIZES if os.environ.get(name, "").isdecimal()]
    if not sizes or int(sizes[0]) <= 1:
        return Team()
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):  # the second if mpi4py finds no MPI library
        raise AdjshockError(
            f"{sizes[0]} ranks were launched, but mpi4py or its MPI library is missing; "
            "pip install mpi4py mpich, or run one process"
        ) from None
    if MPI.COMM_WORLD.Get_size() == 1:
        raise AdjshockError(
            f"{sizes[0]} ranks were launched, but each sees only itself; use the mpiexec of the "
            "MPI library that mpi4py loads, or --no-mpi for independent runs"
        )
    return Team(MPI.COMM_WORLD)
