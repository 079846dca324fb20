"""The constants of `kinetics.py`, derived from the species' tables.

The molecules are variable soft spheres. The formulas are in Bird, Molecular Gas Dynamics and the
Direct Simulation of Gas Flows (1994), chapters 3 to 6.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Indices
from . import species
from .species import BOLTZMANN, MOLECULES, PAIR_TEMPERATURE, PLANCK, SPECIES, of_pairs, of_species

# The reactions: N2, O2 and NO dissociate, and then the two exchanges make NO. Each row has two
# reactants and two products. ANY is whatever partner a molecule collides with.
ANY = -1
REACTIONS = np.array([(0, ANY, 3, 3), (1, ANY, 4, 4), (2, ANY, 3, 4), (0, 4, 2, 3), (1, 3, 2, 4)])
BREAKING = 15_000.0  # K, typical of a dissociating shock layer; see `_attainable`


class Constants(NamedTuple):
    """All in SI units. A sum over partners is sum_k pairs[i, k] Y_k T^-omega[i, k]."""

    mass: Array
    gas_constant: Array
    formation: Array  # J/kg
    theta_vib: Array
    omega: Array
    friction: Array  # such a sum is Y_i over species i's share of the viscosity
    drag: Array  # this one is 1 / (rho D_i), for its diffusivity D_i
    collisions: Array  # and this one is its collision rate over rho T
    parker: Array  # of each molecule: the chance to exchange rotation is a + b / sqrt(T) + c / T
    vibration: Array  # of each molecule: the weights of `vibration_basis`
    reactions: Indices
    prefactors: Array  # indexed [reaction, partner]
    exponents: Array
    activations: Array  # K
    levels: Array  # indexed [species, level, degeneracy or temperature]
    log_partition: Array  # the constant factor of each partition function per volume


@cache
def constants(molecules: str, reactions: bool) -> Constants:
    """Return the constants for a set of collision data."""
    mass = of_species("mass")
    diameter, omega, alpha = (of_pairs(molecules, k) for k in ("diameter", "omega", "alpha"))
    reduced, area = mass * mass[:, None] / (mass + mass[:, None]), math.pi * diameter**2
    speed = np.sqrt(2 * math.pi * BOLTZMANN * PAIR_TEMPERATURE / reduced)
    viscosity = 1.25 * (alpha + 1) * (alpha + 2) / (alpha * (5 - 2 * omega) * (7 - 2 * omega))
    viscosity *= reduced * speed / area
    diffusion = 3 * (alpha + 1) * speed / (8 * (5 - 2 * omega) * area)  # times the number density
    per_partner = PAIR_TEMPERATURE**omega / mass

    z_rot, t_star = (of_species(name)[:MOLECULES] for name in ("z_rot", "t_star"))
    parker = [
        np.ones(MOLECULES),
        math.pi**1.5 / 2 * t_star**0.5,
        (math.pi / 4 + 1) * math.pi * t_star,
    ]
    levels = np.zeros((len(SPECIES), 5, 2))
    for k, name in enumerate(SPECIES):
        own = [(r["degeneracy"], r["theta"]) for r in species.table("levels") if r["name"] == name]
        levels[k, : len(own)] = np.array(own, float)
    log_partition = 1.5 * np.log(2 * math.pi * mass * BOLTZMANN / PLANCK**2)
    log_partition[:MOLECULES] -= np.log(of_species("theta_rot")[:MOLECULES])
    collisions = 2 / math.pi * area * speed * per_partner / PAIR_TEMPERATURE
    prefactors, exponents, activations = _arrhenius()
    limits = collisions * mass * BREAKING ** (1 - omega) / (1 + np.eye(len(SPECIES)))
    for m in range(MOLECULES):
        barrier = activations[m] / BREAKING
        rate = prefactors[m] * BREAKING ** exponents[m] * math.exp(-barrier)
        prefactors[m] *= _attainable(rate, exponents[m], barrier, limits[m], omega[m])
    return Constants(
        mass=mass,
        gas_constant=species.gas_constants(),
        formation=species.formation_energies(),
        theta_vib=of_species("theta_vib"),
        omega=omega,
        friction=2 * reduced / viscosity * per_partner,
        drag=per_partner / diffusion,
        collisions=collisions,
        parker=np.ascontiguousarray((parker / z_rot).T),
        vibration=np.array([_vibration_fit(k, omega[k, k]) for k in range(MOLECULES)]),
        reactions=REACTIONS,
        prefactors=prefactors * reactions,
        exponents=exponents,
        activations=activations,
        levels=levels,
        log_partition=log_partition,
    )


def vibration_basis(T: Array) -> Array:
    """Return the terms whose weighted sum is the logarithm of the vibrational rate a collision."""
    return np.array([np.ones_like(T), T ** (-1 / 3), np.log(T)])


def _arrhenius() -> tuple[Array, Array, Array]:
    prefactors = np.zeros((len(REACTIONS), len(SPECIES)))
    exponents, activations = np.zeros((2, len(REACTIONS)))
    for row in species.table("reactions"):
        first, second = SPECIES.index(row["first"]), SPECIES.index(row["second"])
        partner = ANY if len(row["products"].split()) == 3 else second
        for r in np.flatnonzero((REACTIONS[:, :2] == (first, partner)).all(axis=1)):
            prefactors[r, second], exponents[r] = float(row["prefactor"]), float(row["exponent"])
            activations[r] = float(row["activation"]) / BOLTZMANN
    return prefactors, exponents, activations


def _attainable(rate: Array, exponent: float, barrier: float, limit: Array, omega: Array) -> Array:
    """Return the share of a dissociation's rate that collisions can deliver, with each partner.

    Bird's model of the total collision energy turns a rate into a chance at each energy. Where that
    exceeds 1, as it does by far for NO, a molecule still breaks only once. ``rate`` and ``limit``
    are the rate coefficients of the reaction and of all collisions. ``barrier`` is in units of kT.
    """
    step, powers = 0.01, (exponent + 1.5, 2.5 - omega)  # for translation and one rotor
    excess = np.arange(step / 2, 30, step)[:, None]
    wanted = excess ** powers[0] * np.exp(-excess)
    energy = barrier + excess
    offered = limit * energy ** powers[1] * np.exp(-energy) * step
    offered /= [math.gamma(power + 1) for power in powers[1]]
    return np.minimum(wanted / wanted.sum(), offered / rate).sum(axis=0)


def _vibration_fit(molecule: int, omega: float) -> Array:
    """Fit the rate of Landau and Teller's law, in a collision, to what SPARTA's molecules do."""
    temperatures = np.geomspace(2000, 40_000, 10)
    collisions = [_vibrational_collision_number(molecule, omega, T) for T in temperatures]
    return np.linalg.lstsq(vibration_basis(temperatures).T, -np.log(collisions))[0].astype(float)


def _vibrational_collision_number(molecule: int, omega: float, T: float) -> float:
    """Return after how many collisions in gas at T a cold oscillator lacks 1/e of its energy.

    A collision of the energy E exchanges vibration with Bird's chance. The oscillator then gets a
    level by the rule of Larsen and Borgnakke. Its own energy counts towards E, so the upper levels
    settle long before the lowest empties. No temperature describes that, so each level is followed.
    """
    theta, c1, c2 = (of_species(name)[molecule] for name in ("theta_vib", "c1", "c2"))
    steps = math.ceil(8 * theta / T)  # the energies tried, from one level to the next
    E = (np.arange(steps * math.ceil(30 * T / theta + 2)) + 0.5)[:, None] * theta / steps
    levels = theta * np.arange(math.ceil(10 * T / theta) + 2)
    shares, hot = np.maximum(E - levels, 0) ** (1.5 - omega), E / (3.5 - omega)
    chance = np.minimum(hot**omega / c1 * np.exp(-c2 * hot ** (-1 / 3)), 1)

    # In equilibrium: how often a collision has each E and level, and leads from level to level.
    before = shares * np.exp(-E / T)
    flows = (before * chance).T @ (shares / shares.sum(axis=1, keepdims=True))
    flows -= np.diag(flows.sum(axis=1))
    # The modes of that master equation. The last is equilibrium, and each other lacks some energy.
    root = np.sqrt(before.sum(axis=0))
    rates, modes = np.linalg.eigh(flows / np.outer(root, root))
    lacks = ((levels * root) @ modes * modes[0])[:-1]
    counts = np.geomspace(-0.01 / rates[0], -10 / rates[-2], 400)
    lacking = np.exp(np.outer(counts, rates[:-1])) @ lacks / lacks.sum()
    return float(np.interp(-1 / math.e, -lacking, counts))
