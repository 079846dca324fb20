"""The published power-law closures, under the names that `load_closure` accepts."""

from ..closures.power_law import NavierStokes, PowerLaw

TABLE_1_COLUMNS = ("k0_star", "k0_dstar", "beta3", "gamma3", "beta4", "gamma4", "beta5", "gamma5")

# Table 1 of Kryger & MacArt. A name gives the Mach numbers of training, and then their weights.
# The other five parameters keep the values of Paolucci & Paolucci (2018), or PP18.
_TABLE_1 = {
    "km-a-priori-m8": (-1.353, 1.659, 2.965, 0.391, -1.761, -1.758, -1.830, -1.830),
    "km-m5": (0.471, 3.603, 0.897, 0.947, 0.046, -0.019, 0.218, 0.121),
    "km-m8": (0.594, 3.728, 0.812, 0.941, 0.165, 0.100, 0.341, 0.245),
    "km-m258-111": (0.583, 3.684, 0.842, 0.947, 0.151, 0.092, 0.306, 0.225),
    "km-m258-311": (0.561, 1.076, 0.595, 0.997, -0.280, 0.282, -0.813, -0.197),
    "km-m258-721": (0.380, 2.570, 0.605, 1.005, -0.010, 0.076, -0.338, -0.020),
}

PRESETS: dict[str, PowerLaw] = {
    "navier-stokes": NavierStokes(),
    "pp18": PowerLaw(),
    **{
        name: PowerLaw(**dict(zip(TABLE_1_COLUMNS, row, strict=True)))
        for name, row in _TABLE_1.items()
    },
}
