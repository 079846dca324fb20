"""Direct simulation Monte Carlo (DSMC) of a monatomic gas, in a steady shock, a tube or a channel.

The flows share the particle loops (`kernels.py`) and the molecular model (`molecules.py`). Each
has a plan, which sets its cells, time step and number of particles, and averages independent
simulations, called replicas. Cost is counted in particle-steps: particles times time steps.
"""
