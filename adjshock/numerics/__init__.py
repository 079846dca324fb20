"""Newton's method, LU factorisations and time stepping, for any block size. They know no gas."""
