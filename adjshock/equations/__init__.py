"""Unknowns, fluxes and sources with their derivatives. They know nothing of a flow's ends."""
