"""The steady shock: its boundary conditions, discrete equations, first guesses and grids.

`solve.py` is the entry point. It sizes a grid if the user gives none (`sizing.py`). `start.py`
picks the discrete equations, and runs Newton's method from a first guess.

A closure is called local if it gives the stress tau and the heat flux q from the state and its
gradients at one point. Such a closure is said to fold where the matrix d(tau, q)/d(u_x, T_x)
becomes singular. No gradients then give the tau and q that conservation requires, and there is no
smooth shock.
"""
