"""Flows in time in a tube: boundary conditions, the choice of cells and steps, and stability."""
