"""The unknowns and the equations in two dimensions, and their units.

With theta = RT, the stress s = sigma / p and the heat flux h = q / (p sqrt(theta)), they are

    index   unknown      conserved variable
    0       log rho      rho
    1, 2    u, v         rho u_i
    3       log theta    rho u^2 / 2 + p / (gamma - 1)
    4 to 6  s_ij         M_ij = rho u_i u_j + P_ij,    for xx, xy and yy, where P = p (I + s)
    7, 8    h_i          N_i = rho u^2 u_i + 3 p u_i + 2 P_il u_l + 2 q_i

Navier-Stokes has only the first four, and either may go on with scalars that the gas carries; see
`unknowns.py`. The stress is trace-free in three dimensions, which fixes s_zz.

Density and temperature are relative to a reference state, velocities to its sqrt(theta), and
lengths to its mu / (rho sqrt(theta)), which is 0.78 of its mean free path. So p = rho theta, and
the gas's viscosity is theta^omega.

The **inputs** of a flux are a row of numbers for each point: the unknowns, their derivatives along
x, then along y, and last the derivatives along z of u_z, s_xz, s_yz and h_z. In an axisymmetric
flow those are not zero. A row may stop early, and what it leaves out is zero.
"""

import math
from typing import NamedTuple

from ..physics.gas import Gas

LOG_RHO, U, V, LOG_THETA, S_XX, S_XY, S_YY, H_X, H_Y = range(9)
MASS, MOMENTUM_X, MOMENTUM_Y, ENERGY, M_XX, M_XY, M_YY, N_X, N_Y = range(9)

# The flux of each conserved variable has the units of rho times theta to this power.
THETA_POWERS = (0.5, 1.0, 1.0, 1.5, 1.5, 1.5, 1.5, 2.0, 2.0)


class Scales(NamedTuple):
    """A reference state, and the SI values of the units that follow from it."""

    gas: Gas
    density: float
    temperature: float

    @property
    def speed(self) -> float:
        return math.sqrt(self.gas.gas_constant * self.temperature)

    @property
    def length(self) -> float:
        return self.gas.viscosity_at(self.temperature) / (self.density * self.speed)

    @property
    def pressure(self) -> float:
        return self.density * self.speed**2

    @property
    def heat_flux(self) -> float:
        return self.density * self.speed**3
