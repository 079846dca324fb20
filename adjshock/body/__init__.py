"""Steady supersonic flow over a blunt body: its grid, its equations, and their solution."""
