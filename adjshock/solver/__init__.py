"""The discrete shock equations, their Newton solution and their adjoint."""
