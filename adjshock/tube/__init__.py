"""Flows in time in a tube: boundary conditions, and the choice of cells and steps."""
