"""Steady supersonic flow over a blunt body: its grid, its discrete equations, and their solution."""
