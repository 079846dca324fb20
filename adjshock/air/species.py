"""The species' data, read from the tables in `data/air/`, which name their sources."""

import csv
from functools import cache
from pathlib import Path

import numpy as np

from ..support.arrays import Array

BOLTZMANN = 1.380649e-23  # J/K
PLANCK = 6.62607015e-34  # J s

SPECIES = ("N2", "O2", "NO", "N", "O")
MOLECULES = 3  # the first so many species are diatomic
ATOMS = np.array([[2, 0, 1, 1, 0], [0, 2, 1, 0, 1]])  # of nitrogen and of oxygen, in each species
PAIR_TEMPERATURE = 273.15  # K, at which the diameters are given


@cache
def table(name: str) -> list[dict[str, str]]:
    """Return the rows of one of the tables."""
    path = Path(__file__).parents[1] / "data" / "air" / f"{name}.csv"
    lines = path.read_text(encoding="utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


@cache
def of_species(column: str) -> Array:
    """Return a column of the table of species."""
    return np.array([float(row[column]) for row in table("species")])


def of_pairs(molecules: str, column: str) -> Array:
    """Return the ``diameter``, ``omega`` or ``alpha`` of each pair, as a symmetric matrix."""
    values = np.empty((len(SPECIES), len(SPECIES)))
    for row in table("pairs"):
        if row["molecules"] == molecules:
            i, k = SPECIES.index(row["first"]), SPECIES.index(row["second"])
            values[i, k] = values[k, i] = float(row[column])
    return values


def gas_constants() -> Array:
    """Return each species' gas constant, J/(kg K)."""
    return BOLTZMANN / of_species("mass")


def formation_energies() -> Array:
    """Return each species' energy of formation from N2 and O2, J/kg."""
    return of_species("formation") / of_species("mass")


def vibrational_energies(T: Array | float) -> Array:
    """Return the energy of each molecule's harmonic oscillator, J/kg, along a new last axis."""
    theta = of_species("theta_vib")[:MOLECULES]
    excited = np.exp(-theta / np.asarray(T)[..., None])
    return gas_constants()[:MOLECULES] * theta * excited / (1 - excited)


def vibrational_capacities(T: Array) -> Array:
    """Return the derivatives of `vibrational_energies` in T, J/(kg K)."""
    ratio = of_species("theta_vib")[:MOLECULES] / T[..., None]
    return gas_constants()[:MOLECULES] * np.exp(-ratio) * (ratio / np.expm1(-ratio)) ** 2
