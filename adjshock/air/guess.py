"""A rough state of heated air, from which the solver starts.

In dense gas the reactions are so stiff that a start far from equilibrium diverges.
"""

import numpy as np

from ..support.arrays import Array
from . import species
from .mixture import Mixture
from .species import MOLECULES, SPECIES

# A molecule, its atom, and the heat in J/kg over which it breaks up behind a shock.
BREAKING = (("O2", "O", (3e6, 8e6)), ("N2", "N", (9e6, 38e6)))
MOST_BROKEN = 0.95
VIBRATION = 0.7  # the heat capacity that it adds to a hot molecule, over its gas constant


def rough_equilibrium(
    mixture: Mixture, T: float, heat: Array, settled: float
) -> tuple[Array, Array, Array]:
    """Return the state of gas at T that has gained this enthalpy, J/kg.

    The rotation is in equilibrium. The vibration and the reactions have gone the part ``settled``
    of the way there. The result is T, the two inner energies per mass, and the mass fractions.
    """
    fractions, R = np.tile(mixture.mass_fractions, (heat.size, 1)), species.gas_constants()
    for *names, span in BREAKING if mixture.reactions else ():
        molecule, atom = map(SPECIES.index, names)
        broken = settled * np.interp(heat, span, (0, MOST_BROKEN)) * fractions[:, molecule]
        fractions[:, molecule] -= broken
        fractions[:, atom] += broken
    left = heat - (fractions - mixture.mass_fractions) @ species.formation_energies()

    rotation = fractions[:, :MOLECULES] @ R[:MOLECULES]
    vibration = settled * VIBRATION * rotation * (heat > 1e6)
    rise = left / (2.5 * fractions @ R + rotation + vibration)
    before = fractions[:, :MOLECULES] @ species.vibrational_energies(T)
    return T + rise, np.column_stack((rotation * (T + rise), before + vibration * rise)), fractions
