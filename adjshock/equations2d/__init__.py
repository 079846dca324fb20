"""The equations of flows with shear: fluxes through a face, sources, and the law at a wall.

They are written once, for a face whose normal is x and in the frame that moves with the gas.
`frames.py` takes them to any other normal and frame. They contain no grid.
"""
