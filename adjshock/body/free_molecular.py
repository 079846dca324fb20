"""The exact loads on a convex wall where no molecules collide (Schaaf and Chambré, 1961)."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import erfc

from ..air import species
from ..air.mixture import particle_mass
from ..air.species import BOLTZMANN, MOLECULES, SPECIES
from ..support.arrays import Array
from ..support.errors import InputError
from .geometry import Body
from .problem import ExternalFlow
from .surface import area_weights

CONCAVE = math.radians(5)  # an outline that turns back by more has parts that see each other
# At this speed ratio nothing reaches the wall. Beyond it, underflow would give negative loads.
SHELTERED = -25.0
POINTS = 1000  # about so many serve the integrals over a whole body


class _Species(NamedTuple):
    """One kind of particle in the stream. Energies are per mass."""

    density: float
    gas_constant: float
    internal: Array  # its energy at the stream's temperature, and at the wall's
    formation: float = 0.0  # what it gives up if it recombines
    as_molecule: float = 0.0  # its internal energy at the wall once it has


def check_convex(body: Body) -> None:
    """Refuse a body on which one part shades another, or sends molecules on to it."""
    _, x, y, angles = body.table
    back = np.maximum.accumulate(angles) - angles
    if back.max() > CONCAVE:
        where = np.argmax(back > CONCAVE)
        raise InputError(
            f"the outline is concave near ({x[where]:.3g}, {y[where]:.3g}), so in thin gas one "
            "part of it shades another; only convex bodies are solved there, so use write_sparta"
        )


def free_molecular_loads(flow: ExternalFlow, angles: Array) -> dict[str, Array]:
    """Return the loads, in SI units, on walls whose normals have these angles from upstream."""
    stream, wall = flow.freestream, flow.wall
    speed, chi, ratio = stream.speed, wall.accommodation, wall.temperature / stream.temperature
    pressure, shear, heating, chemical = np.zeros((4, angles.size))
    for density, R, internal, formation, as_molecule in _species(flow):
        theta = R * stream.temperature
        towards = speed * np.cos(angles) / math.sqrt(2 * theta)  # the speed ratio along the normal
        towards = np.maximum(towards, SHELTERED)
        bell, passing = np.exp(-(towards**2)), erfc(-towards)
        thermal = density * math.sqrt(theta / (2 * math.pi))
        mass_flux = thermal * (bell + math.sqrt(math.pi) * towards * passing)
        momentum = (
            density * theta * (towards * bell / math.sqrt(math.pi) + (0.5 + towards**2) * passing)
        )
        energy = (
            mass_flux * (0.5 * speed**2 + 2.5 * theta + internal[0]) - 0.5 * theta * thermal * bell
        )

        # Atoms that recombine leave with twice the mass, and so with half of the wall's theta.
        joined = wall.catalysis * (formation > 0)
        emitted = math.sqrt(0.5 * math.pi * theta * ratio) * (1 - joined * (1 - 0.5**0.5))
        leaving = theta * ratio * (2 - joined) + internal[1] + joined * as_molecule
        pressure += (2 - chi) * momentum + chi * mass_flux * emitted
        shear += chi * mass_flux * speed * np.sin(angles)
        heating += chi * (energy - mass_flux * leaving)
        chemical += joined * formation * mass_flux
    loads = {"pressure": pressure, "shear": shear, "heat_flux": heating + chemical}
    return loads | {"heat_flux_chem": chemical} if stream.mixture else loads


def free_molecular_totals(flow: ExternalFlow) -> tuple[float, float]:
    """Return the drag and the heat rate of the whole body, with its flat base."""
    body, knots = flow.body, flow.body.table[0]
    # Each arc of the outline has as many points, so that a tight shoulder is resolved.
    places = np.linspace(0, knots.size - 1, (knots.size - 1) * (POINTS // knots.size + 1) + 1)
    s = np.interp(places, np.arange(knots.size), knots)
    _, y, angles = body.outline(s)
    base = math.pi * y[-1] ** 2 if body.axisymmetric else 2 * y[-1]
    areas, angles = np.append(area_weights(body, s), base), np.append(angles, math.pi)
    loads = free_molecular_loads(flow, angles)
    force = loads["pressure"] * np.cos(angles) + loads["shear"] * np.sin(angles)
    return float(force @ areas), float(loads["heat_flux"] @ areas)


def _species(flow: ExternalFlow) -> Iterator[_Species]:
    stream, gas = flow.freestream, flow.gas
    T = np.array([stream.temperature, flow.wall.temperature])
    if stream.mixture is None:
        yield _Species(stream.density, gas.gas_constant, (gas.cp - 2.5 * gas.gas_constant) * T)
        return
    internal = species.gas_constants()[:MOLECULES] * T[:, None] + species.vibrational_energies(T)
    for name, moles in stream.mixture.moles:
        R, k = BOLTZMANN / particle_mass(name), SPECIES.index(name) if name in SPECIES else None
        inert = _Species(moles * stream.pressure / (R * stream.temperature), R, np.zeros(2))
        if k is None:
            yield inert
        elif k < MOLECULES:
            yield inert._replace(internal=internal[:, k])
        else:
            formation = species.formation_energies()[k]
            yield inert._replace(formation=formation, as_molecule=internal[1, k - MOLECULES])
