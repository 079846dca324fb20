"""Tools that every layer may use: errors, limits, files, checkpoints, progress, MPI and Numba."""

# This notes the state of the source files now, before the package's other modules are loaded.
from . import source as source
