"""Fay and Riddell's heating of a sphere's nose: J. Aeronaut. Sci. 25, 73 (1958).

Their correlation is for a thin boundary layer in equilibrium, under gas in equilibrium.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

import adjshock as adj
from adjshock.air import kinetics
from adjshock.air.species import ATOMS, MOLECULES, SPECIES, vibrational_capacities

from .air_gas import AIR, FORMATION, MASS, R, at_rest

COLD = adj.AIR.mixture.mass_fractions


class Transport(NamedTuple):
    """The viscosities at the layer's edge and at the wall, and two ratios for the whole layer."""

    edge: float
    wall: float
    prandtl: float
    lewis: float


def enthalpy(T, Y):
    return 2.5 * R @ Y * T + at_rest(T, Y).sum() + FORMATION @ Y


def equilibrium(rho, T):
    """Return the mass fractions of air in equilibrium, by the law of mass action."""
    log_Q = np.empty((len(SPECIES), 2))
    kinetics.log_partitions(math.log(T), AIR, log_Q)
    # A species' number density is its constant times those of its atoms.
    constants = np.exp(log_Q[:, 0] - log_Q[MOLECULES:, 0] @ ATOMS)
    totals, atoms = ATOMS @ (rho * COLD / MASS), np.zeros(2)
    for _ in range(30):
        for k in range(2):
            linear = 1 + constants[2] * atoms[1 - k]
            atoms[k] = 2 * totals[k] / (linear + (linear**2 + 8 * constants[k] * totals[k]) ** 0.5)
    return constants * np.prod(atoms[:, None] ** ATOMS, axis=0) * MASS / rho


def stagnation_state(stream):
    """Return the pressure, the density, T and the mass fractions of the air that is at rest."""
    total, rho = enthalpy(stream.temperature, COLD) + stream.speed**2 / 2, 10 * stream.density
    for _ in range(6):
        T = brentq(lambda T, rho=rho: enthalpy(T, equilibrium(rho, T)) - total, 1000, 20_000)
        Y = equilibrium(rho, T)
        pressure = stream.pressure + stream.dynamic_pressure * (2 - stream.density / rho)
        rho = pressure / (R @ Y * T)
    return pressure, rho, T, Y


def _viscosity_and_diffusivities(T, Y):
    return kinetics.transport(np.r_[0, np.log([T, T]), 0, 0, Y][None], AIR)[0, :, 0]


def our_transport(flow):
    """Return that of our equations. The two ratios are halfway between the edge and the wall."""
    (_, _, hot, atomised), cold = stagnation_state(flow.freestream), flow.wall.temperature
    T, Y = np.array((hot + cold) / 2), (atomised + COLD) / 2
    mu, *rho_D = _viscosity_and_diffusivities(T, Y)
    inner = (R[:MOLECULES] + vibrational_capacities(T)) @ Y[:MOLECULES]
    cp, conductivity = 2.5 * R @ Y + inner, 3.75 * R @ Y * mu + rho_D[0] * inner
    of_atoms = np.average(rho_D, weights=FORMATION * atomised)
    ends = [_viscosity_and_diffusivities(*each)[0] for each in ((hot, atomised), (cold, COLD))]
    return Transport(*ends, mu * cp / conductivity, of_atoms * cp / conductivity)


def their_transport(flow):
    """Return that which Fay and Riddell assumed, with Sutherland's viscosity."""
    T = np.array([stagnation_state(flow.freestream)[2], flow.wall.temperature])
    return Transport(*(1.458e-6 * T**1.5 / (T + 110.4)), 0.71, 1.4)


def heating(flow, transport):
    """Return the heat flux into a catalytic wall, with the Newtonian gradient of velocity."""
    stream, cold = flow.freestream, flow.wall.temperature
    pressure, rho, T, Y = stagnation_state(stream)
    gradient = math.sqrt(2 * (pressure - stream.pressure) / rho) / flow.body.nose_radius
    at_edge, at_wall = rho * transport.edge, pressure / (R @ COLD * cold) * transport.wall
    conductance = 0.76 * transport.prandtl**-0.6 * at_edge**0.4 * at_wall**0.1 * gradient**0.5
    diffusion = 1 + (transport.lewis**0.52 - 1) * (FORMATION @ Y) / enthalpy(T, Y)
    return conductance * diffusion * (enthalpy(T, Y) - enthalpy(cold, COLD))
