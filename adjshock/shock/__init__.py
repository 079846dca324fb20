"""The steady shock: its ends, the row that holds it in place, first guesses and grids."""
