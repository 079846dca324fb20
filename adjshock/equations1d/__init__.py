"""The fluxes and sources of the flow equations, each beside its derivatives.

They contain no boundary conditions: a flow adds those, as ghost cells.
"""
