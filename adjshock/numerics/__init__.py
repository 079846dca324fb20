"""Newton's method, LU factorisations and time stepping, for any number of unknowns in a cell.

Nothing here depends on the physics of a gas.
"""
