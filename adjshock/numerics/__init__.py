"""Newton's method and LU factorisations, for any number of unknowns in a cell.

Nothing here depends on the physics of a gas.
"""
