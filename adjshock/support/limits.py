"""Sizes beyond which adjshock refuses at once. All are far above real use."""

FILE_BYTES = 512 * 2**20  # also after decompression
ROWS = 5_000_000
COLUMNS = 1000
VALUES = 50_000_000  # rows times columns
SNAPSHOTS = 10_000
CELLS = 1_000_000
CHANNEL_CELLS = 100_000
NETWORK_PARAMETERS = 1_000_000
NETWORK_DEPTH = 16
NETWORK_WIDTH = 4096
GAUSS_NEWTON_PARAMETERS = 3000  # its matrix is parameters by parameters
PARTICLES = 20_000_000
INTERVALS = 100_000  # of a tube's initial state
TIMES = 10_000
STEPS = 1_000_000
CELL_STEPS = 2_000_000_000  # of one simulation: about ten minutes
TARGET_CELL_STEPS = 100_000_000  # of one that is differentiated
RUN_STEPS = 10**11  # particle-steps of one DSMC run in time
PARTICLE_STEPS = 10**13  # of all its runs: about a day on one core
MACH = 1000.0
