"""Sizes beyond which adjshock refuses an input at once, instead of exhausting time or memory.

All but the budget for a body's automatic grid are far above real use.
"""

# Files that are read
FILE_BYTES = 512 * 2**20  # applies after decompression too
ROWS = 5_000_000
COLUMNS = 1000
VALUES = 50_000_000  # rows times columns
SNAPSHOTS = 10_000  # in one file or series

# Closures and their calibration
NETWORK_PARAMETERS = 1_000_000
NETWORK_DEPTH = 16  # hidden layers
NETWORK_WIDTH = 4096  # units in a hidden layer
GAUSS_NEWTON_PARAMETERS = 3000  # its dense matrix has a row and a column for each parameter

# Flows and their solvers
MACH = 1000.0
CELLS = 1_000_000
CHANNEL_CELLS = 100_000
BODY_BYTES = 8 * 2**30  # of a flow over a body, on cells that the user gives
AUTOMATIC_BODY_BYTES = 1.5 * 2**30  # and on those that the solver chooses
OUTLINE_POINTS = 100_000  # of a body
INTERVALS = 100_000  # pieces of a tube's initial state
TIMES = 10_000  # output times of one simulation
STEPS = 1_000_000  # time steps of one simulation
CELL_STEPS = 2_000_000_000  # cells times time steps of one simulation: about ten minutes
TARGET_CELL_STEPS = 100_000_000  # the same, for a simulation whose gradient is computed

# DSMC
PARTICLES = 20_000_000
RUN_STEPS = 10**11  # particles times time steps of one run in a tube
PARTICLE_STEPS = 10**13  # the same, summed over all of its runs: about a day on one core
