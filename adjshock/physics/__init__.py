"""Gases, shocks, profiles and the measures taken of them."""
