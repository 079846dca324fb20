"""Direct simulation Monte Carlo of a normal shock in a monatomic gas."""
