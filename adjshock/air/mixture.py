"""A mixture of the five species: which data it has, and what it consists of when it is at rest."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array
from ..support.checks import choice, number
from ..support.errors import InputError
from . import species
from .species import ATOMS, BOLTZMANN, MOLECULES, SPECIES

DATA_SETS = ("wright", "bird")
# The upper atmosphere also has these atoms. Each has its mass, kg, and the species that stands in
# for it wherever the molecules collide.
TRACES = {"Ar": (6.634e-26, "N2"), "He": (6.646e-27, "O"), "H": (1.674e-27, "O")}
MASS_FRACTIONS = tuple(f"Y_{name}" for name in SPECIES)


@dataclass(frozen=True)
class Mixture:
    """Nitrogen or air as a real gas.

    Attributes
    ----------
    moles : tuple
        Pairs of a species' name and its mole fraction.
    molecules : {"wright", "bird"}
        The data of the collisions.
    reactions : bool
    """

    moles: tuple[tuple[str, float], ...]
    molecules: str = "wright"
    reactions: bool = True

    def with_composition(self, composition: Mapping[str, float]) -> "Mixture":
        """Return the mixture with these amounts by moles, which are scaled to sum to 1."""
        if not isinstance(composition, Mapping):
            raise InputError('composition must map species to moles, as in {"N2": 0.8, "O": 0.2}')
        known = (*SPECIES, *TRACES)
        amounts = {
            choice("species", name, known): number(f"the amount of {name}", amount, at_least=0)
            for name, amount in composition.items()
        }
        if not (total := sum(amounts.values())) > 0:
            raise InputError("composition has no gas in it; give some species a positive amount")
        total = 1.0 if abs(total - 1) < 1e-12 else total  # so that scaling twice changes nothing
        return replace(self, moles=tuple((k, amounts[k] / total) for k in known if amounts.get(k)))

    @property
    def without_traces(self) -> "Mixture":
        """The mixture with each of `TRACES` replaced by its stand-in."""
        amounts = dict.fromkeys(SPECIES, 0.0)
        for name, amount in self.moles:
            amounts[TRACES[name][1] if name in TRACES else name] += amount
        return self.with_composition(amounts)

    @property
    def gas_constant(self) -> float:
        """In J/(kg K)."""
        return BOLTZMANN / sum(amount * particle_mass(name) for name, amount in self.moles)

    @property
    def gamma(self) -> float:
        """The ratio of specific heats, with rotation but without vibration or reactions."""
        diatomic = sum(amount for name, amount in self.moles if name in SPECIES[:MOLECULES])
        return (2.5 + diatomic) / (1.5 + diatomic)

    @property
    def mass_fractions(self) -> Array:
        """Of the five species."""
        moles = dict(self.without_traces.moles)
        masses = species.of_species("mass") * [moles.get(name, 0.0) for name in SPECIES]
        return masses / masses.sum()

    @property
    def changing(self) -> list[int]:
        """Those of NO, N and O that a flow can make or lose. N2 and O2 follow from them."""
        fractions = self.mass_fractions
        possible = (ATOMS[ATOMS @ fractions == 0] == 0).all(axis=0)
        is_atom = np.arange(len(SPECIES)) >= MOLECULES  # a wall can remove those in any case
        changes = possible if self.reactions else is_atom & (fractions > 0)
        return [k for k in range(2, len(SPECIES)) if changes[k]]

    @property
    def yields(self) -> Array:
        """How all five mass fractions change with each of `changing`, keeping the elements."""
        mass, changing = species.of_species("mass"), self.changing
        changes = np.eye(len(SPECIES))[:, changing]
        changes[:2] = -0.5 * mass[:2, None] * (ATOMS / mass)[:, changing]
        return changes

    def fields(self, T: float) -> dict[str, float]:
        """Return the internal state and the mass fractions of the mixture at rest at ``T``, K."""
        fractions = self.mass_fractions
        e_vib = float(species.vibrational_energies(T) @ fractions[:MOLECULES])
        named = dict(zip(MASS_FRACTIONS, fractions.tolist(), strict=True))
        return {"T_rot": T, "T_vib": T, "e_vib": e_vib, **named}


def particle_mass(name: str) -> float:
    """Return the mass of one particle of a species or a trace, kg."""
    return TRACES[name][0] if name in TRACES else species.of_species("mass")[SPECIES.index(name)]


def vibrational_temperature(e_vib: ArrayLike, fractions: Array, lowest: float) -> Array:
    """Return the temperature, K, at which gas with these mass fractions has this energy, J/kg.

    The fractions lie along the last axis. The result is at least ``lowest``, since next to no
    energy is left to tell a low temperature by.
    """
    low, high = np.full(np.shape(e_vib), lowest), np.full(np.shape(e_vib), max(lowest, 1e5))
    for _ in range(45):  # bisection
        middle = np.sqrt(low * high)
        energy = np.sum(species.vibrational_energies(middle) * fractions[..., :MOLECULES], axis=-1)
        is_below = energy < np.asarray(e_vib)
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    return low
