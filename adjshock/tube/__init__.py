"""Flows in time: the tube's ends, the choice of cells and steps, and stability."""
