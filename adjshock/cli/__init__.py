"""The ``adjshock`` command, a thin layer over the library."""
