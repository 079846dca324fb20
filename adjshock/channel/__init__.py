"""Steady flow between two walls: its grid, its discrete equations, and their solution."""
