"""Direct simulation Monte Carlo of a monatomic gas: a steady shock, and a tube in time."""
