"""Nitrogen and air, apart from any flow: five species, their energies, transport and reactions."""
