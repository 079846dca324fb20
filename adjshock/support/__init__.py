"""What every layer may use: errors, limits, files, checkpoints, progress, MPI, Numba."""
