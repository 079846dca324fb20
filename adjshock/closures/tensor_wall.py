"""The tensor closure's coefficients at a wall. `equations2d/wall.py` says where each enters.

A small network gives them from the temperature jump, the slip and the accommodation. It does not
see the stress or the heat flux: with those as inputs, the wall's equations can have two solutions.
Before training, the coefficients are those of Maxwell's wall for the regularised 13 moments
(Torrilhon and Struchtrup, J. Comput. Phys. 227, 2008), except that the trace of R has no
coefficient of its own.
"""

import numpy as np

from ..support.arrays import Array
from .coefficient_network import CoefficientNetwork, Coefficients, Form

# A name gives the flux and the term in it: energy_V2 multiplies the slip squared in the energy
# flux.
FORMS = {
    "wall_momentum_V": Form(0, 1, 1),
    "wall_momentum_h": Form(0.2, 0.5),
    "wall_momentum_m": Form(0.5, 0.5),
    "wall_energy_T": Form(0, 2, 1),
    "wall_energy_s": Form(0.5, 1),
    "wall_energy_V2": Form(0, 0.5, 1),
    "wall_energy_r": Form(5 / 28, 0.2),
    "wall_Mnn_T": Form(0, 2, 1),
    "wall_Mnn_s": Form(0, 2, 1),
    "wall_Mnn_V2": Form(0, 0.5),
    "wall_Mnn_r": Form(2 / 7, 0.3),
    "wall_Mtt_s": Form(0, 1, 1),
    "wall_Mtt_V2": Form(0, 1, 1),
    "wall_Nt_V": Form(0, 1, 1),
    "wall_Nt_h": Form(3.6, 3),
    "wall_Nt_m": Form(4, 3),
    "wall_snt_P": Form(-1, 1, 0.5),
    "wall_hn_q": Form(-1, 1, 0.5),
}
COUNT = len(FORMS)

# The coefficients' indices, in the order above.
MOMENTUM_V, MOMENTUM_H, MOMENTUM_M = range(3)
ENERGY_T, ENERGY_S, ENERGY_V2, ENERGY_R, MNN_T, MNN_S, MNN_V2, MNN_R = range(3, 11)
MTT_S, MTT_V2, NT_V, NT_H, NT_M, SNT_P, HN_Q = range(11, COUNT)


def wall_network(width: int, first: int) -> CoefficientNetwork:
    """Return the layout of the wall's network, whose parameters start at index ``first``."""
    return CoefficientNetwork("wall_", 3, width, FORMS, first)


def wall_coefficients(
    network: CoefficientNetwork, theta: Array, jump: Array, slip: Array, accommodation: Array
) -> Coefficients:
    """Return the coefficients, differentiated with respect to ``jump`` and ``slip``.

    ``jump`` is log(T / T_wall), and ``slip`` the slip velocity over sqrt(RT).
    """
    inputs = np.array([np.arcsinh(3 * jump) / 2, np.log1p(10 * slip * slip) / 3, 1 - accommodation])
    changes = np.zeros((2, *inputs.shape))
    changes[0, 0] = 1.5 / np.sqrt(1 + 9 * jump * jump)
    changes[1, 1] = 20 / 3 * slip / (1 + 10 * slip * slip)
    return network.run(theta, inputs, changes)
