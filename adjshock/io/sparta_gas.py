"""A gas in SPARTA's terms: the files and commands that define it, and the fields that it dumps."""

import math
from itertools import combinations_with_replacement

import numpy as np

from ..air import species
from ..air.mixture import MASS_FRACTIONS
from ..air.species import BOLTZMANN, MOLECULES, SPECIES
from ..body.problem import ExternalFlow, Freestream
from ..physics.gas import REFERENCE_TEMPERATURE, Gas
from ..support.arrays import Array

AMU_PER_KG = 6.02214076e26
DISSOCIATING = 3000.0  # K; a stream with a lower total temperature keeps its composition


def molecule(gas: Gas) -> tuple[float, float]:
    """Return the mass, kg, and the diameter at 300 K, m, of the gas's variable hard spheres."""
    mass, omega = BOLTZMANN / gas.gas_constant, gas.viscosity_exponent
    # Bird (1994), equation 4.62.
    momentum = math.sqrt(mass * BOLTZMANN * REFERENCE_TEMPERATURE / math.pi)
    return mass, math.sqrt(7.5 * momentum / ((5 - 2 * omega) * (7 - 2 * omega) * gas.viscosity))


def particle_mass(stream: Freestream) -> float:
    """Return the mean mass of the molecules that SPARTA simulates in the stream, kg."""
    gas = stream.mixture.without_traces if stream.mixture else stream.gas
    return BOLTZMANN / gas.gas_constant


def gas_files(flow: ExternalFlow) -> dict[str, str]:
    """Return the text of each file that describes the molecules, by its name."""
    if (mixture := flow.freestream.mixture) is None:
        (mass, diameter), omega = molecule(flow.gas), flow.gas.viscosity_exponent
        return {
            "gas.species": f"gas {mass * AMU_PER_KG:.9g} {mass:.10g} 0 0 0 0 0 1 0\n",
            "gas.vss": f"gas {diameter:.10g} {omega:.10g} {REFERENCE_TEMPERATURE:g} 1\n",
        }
    files = {"gas.species": _species(), "gas.vss": _pairs(mixture.molecules)}
    if mixture.reactions:
        files["gas.tce"] = _reactions()
    if flow.wall.catalysis:
        files["wall.reactions"] = _recombination(flow.wall.catalysis)
    return files


def gas_commands(flow: ExternalFlow) -> tuple[str, str, str]:
    """Return the species' names, and the commands for the stream's mixture and the collisions."""
    if (mixture := flow.freestream.mixture) is None:
        return "gas", "mixture stream gas", "collide vss bound gas.vss"
    # The main species takes what the others leave, so rounding cannot bring the sum above 1.
    *others, (main, _) = sorted(mixture.without_traces.moles, key=lambda pair: pair[1])
    stream = [f"mixture stream {name} frac {amount:.10g}" for name, amount in others]
    collisions = ["collide vss bound gas.vss relax variable", "collide_modify vibrate discrete"]
    if mixture.reactions:
        collisions += ["react tce gas.tce"]
    if flow.wall.catalysis:
        collisions += ["surf_react atoms prob wall.reactions", "surf_modify all react atoms"]
    return " ".join(SPECIES), "\n".join([*stream, f"mixture stream {main}"]), "\n".join(collisions)


def _species() -> str:
    lines = []
    for k, row in enumerate(species.table("species")):
        # Each energy's degrees of freedom and its chance to relax, which `relax variable` replaces.
        internal = "2 0.2 2 0.02" if k < MOLECULES else "0 0 0 0"
        amu = float(row["mass"]) * AMU_PER_KG
        lines.append(f"{row['name']} {amu:.6g} {row['mass']} {internal} {row['theta_vib']} 1 0\n")
    return "".join(lines)


def _pairs(molecules: str) -> str:
    diameter, omega, alpha = (
        species.of_pairs(molecules, column) for column in ("diameter", "omega", "alpha")
    )
    lines = []
    for i, k in combinations_with_replacement(range(len(SPECIES)), 2):
        names = SPECIES[i] if i == k else f"{SPECIES[i]} {SPECIES[k]}"
        spheres = f"{diameter[i, k]:g} {omega[i, k]:g} {species.PAIR_TEMPERATURE} {alpha[i, k]:g}"
        # SPARTA wants these on every line, but relaxes a molecule by those of its own.
        relaxation = (species.table("species")[i][c] for c in ("z_rot", "t_star", "c1", "c2"))
        lines.append(f"{names} {spheres} {' '.join(relaxation)}\n")
    return "".join(lines)


def _reactions() -> str:
    rows, entries = species.table("reactions"), []
    exchanges = [row for row in rows if len(row["products"].split()) == 2]
    activations = {frozenset((r["first"], r["second"])): r["activation"] for r in exchanges}
    for row in rows:
        products = row["products"].split()
        # An exchange without a barrier releases what its reverse needs.
        has_barrier = float(row["activation"]) > 0
        released = f"-{row['activation']}" if has_barrier else activations[frozenset(products)]
        kind = "D A 1" if len(products) == 3 else "E A 0"  # with the internal degrees of freedom
        entries.append(
            f"{row['first']} + {row['second']} --> {' + '.join(products)}\n"
            f"{kind} {row['activation']} {row['prefactor']} {row['exponent']} {released}\n"
        )
    return "\n".join(entries)


def _recombination(catalysis: float) -> str:
    """Half of the atoms that recombine leave as molecules, and the others vanish.

    That keeps the mass on average. Each atom gives the wall its energy of formation.
    """
    return "\n".join(
        f"{row['name']} --> {product}\n{kind} S {catalysis / 2:.12g} {row['formation']}\n"
        for row in species.table("species")[MOLECULES:]
        for kind, product in (("E", f"{row['name']}2"), ("R", "NULL"))
    )


def gas_fields(stream: Freestream, values: dict[str, Array], notes: list[str]) -> dict[str, Array]:
    """Return the fields that a grid dump's keywords give. Any doubt is added to ``notes``."""
    names = {"massrho": "rho", "u": "u", "v": "v", "temp": "T"}
    fields = {name: values[keyword] for keyword, name in names.items() if keyword in values}
    masses = species.of_species("mass")[:, None, None]
    shares, density = _shares(values) if stream.mixture else (None, None)
    mass: Array | float = particle_mass(stream)
    is_mass_known = not (stream.mixture and stream.mixture.changing)
    if shares is not None:
        fractions = _ratio(shares, shares.sum(axis=0))
        mass, is_mass_known = _ratio(np.ones(1), (fractions / masses).sum(axis=0)), True
    elif "massrho" in values and "nrho" in values:
        mass, is_mass_known = _ratio(values["massrho"], values["nrho"]), True

    if "rho" not in fields and (density is not None or "nrho" in values):
        fields["rho"] = values["nrho"] * mass if density is None else density
    needs_mass = "massrho" not in values or "evib" in values
    if needs_mass and not is_mass_known and stream.total_temperature > DISSOCIATING:
        notes.append(
            "the molecules' mean mass is taken from the free stream, which is wrong where they "
            "dissociate; dump both massrho and nrho"
        )
    if stream.mixture and "trot" in values and "T" in fields:
        fields["T_rot"] = np.where(values["trot"] > 0, values["trot"], fields["T"])  # only atoms
    if stream.mixture and "evib" in values:  # which is a mean over all particles, atoms too
        fields["e_vib"] = _ratio(values["evib"], mass)
    if shares is not None:
        fields |= zip(MASS_FRACTIONS, fractions, strict=True)
    return fields


def _shares(values: dict[str, Array]) -> tuple[Array | None, Array | None]:
    """Return what is in proportion to each species' mass, and the density if that follows."""
    for keyword in ("massrho", "nrho", "massfrac", "numfrac"):
        given = {key for key in values if key.startswith(f"{keyword}:")}
        if given and given <= {f"{keyword}:{name}" for name in SPECIES}:
            absent = 0 * values[min(given)]
            shares = np.array([values.get(f"{keyword}:{name}", absent) for name in SPECIES])
            if not keyword.startswith("mass"):
                shares *= species.of_species("mass")[:, None, None]
            return shares, shares.sum(axis=0) if keyword.endswith("rho") else None
    return None, None


def _ratio(values: Array, divisors: Array | float) -> Array:
    """Divide, with 0 for an empty cell."""
    return values / np.where(divisors > 0, divisors, np.inf)
