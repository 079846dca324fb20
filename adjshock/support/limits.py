"""Sizes beyond which adjshock refuses at once. All are far above real use."""

FILE_BYTES = 512 * 2**20  # also after decompression
ROWS = 5_000_000
COLUMNS = 1000
VALUES = 50_000_000  # rows times columns
SNAPSHOTS = 10_000
CELLS = 1_000_000
NETWORK_PARAMETERS = 1_000_000
NETWORK_DEPTH = 16
NETWORK_WIDTH = 4096
GAUSS_NEWTON_PARAMETERS = 3000  # its matrix is parameters by parameters
PARTICLES = 20_000_000
MACH = 1000.0
