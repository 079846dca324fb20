"""Nitrogen and air apart from any flow, beside measurements, Cantera, SPARTA and two papers.

    python -m benchmarks.validation.air_gas

Each comparison returns rows of a label, our value and the reference's.
"""

import csv
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import adjshock as adj
from adjshock.air import kinetics, species
from adjshock.air.constants import constants
from adjshock.air.mixture import MASS_FRACTIONS
from adjshock.air.species import MOLECULES, SPECIES

BOXES = Path(__file__).parents[2] / "tests" / "references" / "data" / "sparta_air_boxes.csv"
MASS, R = species.of_species("mass"), species.gas_constants()
FORMATION, AIR = species.formation_energies(), constants("wright", True)

# In micropascal seconds, by the temperature: the correlation of measurements by Lemmon and
# Jacobsen, Int. J. Thermophys. 25, 21 (2004), at 1 kPa, as CoolProp 8.2 evaluates it.
VISCOSITY = {
    "nitrogen": {200: 12.82, 300: 17.83, 500: 25.93, 1000: 41.47, 1500: 54.25, 2000: 65.67},
    "air": {200: 13.32, 300: 18.52, 500: 27.08, 1000: 43.27, 1500: 56.32, 2000: 68.07},
}

# The mole fractions of five-species air of 0.01 kg/m^3 in equilibrium, by the temperature. They are
# from Cantera 3.2, with the polynomials of McBride, Zehe and Gordon (NASA TP 2002-211556) at 1 bar.
EQUILIBRIUM = {
    2000: (0.7857, 0.2055, 0.007565, 3.327e-09, 0.001262),
    3000: (0.7228, 0.1162, 0.03401, 3.893e-05, 0.1269),
    4000: (0.6506, 0.006384, 0.01871, 0.003856, 0.3204),
    5000: (0.6016, 0.000397, 0.007655, 0.06072, 0.3296),
    6000: (0.4017, 5.408e-05, 0.003272, 0.3033, 0.2917),
    8000: (0.02979, 4.046e-06, 0.000373, 0.7539, 0.216),
    10000: (0.00186, 1.031e-06, 6.081e-05, 0.7877, 0.2103),
}

# Rate coefficients in m^3/s, by the reactants, whether the first one breaks, and the temperature.
# They are from counts of 150 or more reactions in SPARTA, with `react_modify compute_chem_rates`.
COUNTED = {
    ("O2", "N2", True): {10_000: 7.2e-18, 20_000: 6.28e-17},
    ("O2", "O", True): {10_000: 3.8e-17, 20_000: 2.72e-16},
    ("N2", "N", True): {20_000: 2.25e-17},
    ("N2", "N2", True): {20_000: 4.45e-18},
    ("NO", "NO", True): {10_000: 1.99e-18, 20_000: 8.54e-17},
    ("NO", "N", True): {10_000: 1.12e-17, 20_000: 2.16e-16},
    ("NO", "O", True): {10_000: 1.04e-17, 20_000: 2.09e-16},
    ("N2", "O", False): {10_000: 2.56e-18, 20_000: 8.53e-18},
    ("O2", "N", False): {10_000: 3.05e-17, 20_000: 2.05e-17},
}

# The temperature of a closed box of 2.45e23 molecules of air per m^3, by the time: Haas and
# McDonald, J. Thermophys. Heat Transfer 7, 42 (1993), as digitised for PICLas.
HAAS = {8.734e-9: 28181, 3.960e-8: 23186, 2.007e-7: 15266, 9.665e-7: 11062, 3.774e-6: 9336}
# The rates with which PICLas runs that case: Park's of 1985. The last exchange is the other way.
PARK_1985 = AIR._replace(
    reactions=np.vstack((AIR.reactions[:4], (2, 4, 1, 3))),
    prefactors=np.repeat(
        [
            (6.17e-9, 1.85e-8),
            (4.58e-11, 1.375e-10),
            (3.83e-13, 7.66e-13),
            (0, 5.3e-17),
            (0, 3.6e-22),
        ],
        (MOLECULES, 2),
        axis=1,
    ),
    exponents=np.array([-1.6, -1, -0.5, 0.1, 1.29]),
    activations=np.array([113_200.0, 59_500, 75_500, 37_700, 19_600]),
)

# Air behind a shock at Mach 12.28, 300 K and 133.32 Pa: Marrone (1963), as digitised for Eilmer.
# At 0.1, 1 and 10 cm: ratios to the stream's values, and moles for each mole of the stream.
MARRONE = {
    "T": (21.32, 17.25, 15.29),
    "rho": (8.172, 9.649, 10.50),
    "O2": (0.1339, 0.02777, 0.005756),
    "NO": (0.01811, 0.08896, 0.02959),
    "O": (0.1340, 0.2850, 0.3778),
}


def at_rest(T, Y):
    """Return the rotational and the vibrational energy in equilibrium at T, J/kg."""
    return np.array([R[:MOLECULES] * T, species.vibrational_energies(T)]) @ Y[:MOLECULES]


def changes(c, rho, T, energies, Y):
    """Return the rates of change of the two energies and of the five mass fractions."""
    T_rot = energies[0] / (R[:MOLECULES] @ Y[:MOLECULES])
    state = np.r_[np.log([rho, T, T_rot]), energies, Y][None]
    factors = np.ones((1, kinetics.PROCESSES))
    return kinetics.production(state, kinetics.rates(state, c), factors, c)[0, :, 0] / rho


def integrated(rates, start, points):
    scales = np.where(np.arange(len(start)) < len(start) - len(SPECIES), 1.0, 1e-14)
    span, options = (0, points[-1]), {"rtol": 1e-6, "atol": scales}
    solution = solve_ivp(lambda _, y: rates(y), span, start, "LSODA", points, **options)
    assert solution.success, solution.message
    return solution.y.T


def viscosity():
    for name, measured in VISCOSITY.items():
        Y = adj.Gas.from_description(name).mixture.mass_fractions
        for T, value in measured.items():
            state = np.r_[0, np.log([T, T]), 0, 0, Y][None]
            ours = kinetics.transport(state, AIR)[0, 0, 0]
            yield f"{name}, {T} K", 1e6 * ours, value


def equilibrium():
    """Let air react at a fixed temperature until nothing changes."""
    for T, fractions in EQUILIBRIUM.items():

        def rates(Y, T=T):
            return changes(AIR, 0.01, T, at_rest(T, Y), Y)[2:]

        duration = 1e-3 * np.exp(50_000 / T)  # far longer than the slowest reaction takes
        moles = integrated(rates, adj.AIR.mixture.mass_fractions, [duration])[0] / MASS
        for name, ours, theirs in zip(SPECIES, moles / moles.sum(), fractions, strict=True):
            yield f"{name}, {T} K", ours, theirs


def counted_rates():
    """The gas is so thin that nothing recombines, and has a trace of the first reactant."""
    for (first, second, breaks), counted in COUNTED.items():
        i, k = SPECIES.index(first), SPECIES.index(second)
        reaction = i if breaks else MOLECULES + i
        Y = np.bincount([i, k], [1e-6, 1], len(SPECIES))
        for T, theirs in counted.items():
            state = np.r_[np.log([1e-9, T, T]), 0, 0, Y][None]
            events = kinetics.rates(state, AIR)[0, kinetics.FIRST_REACTION + reaction, 0]
            ours = events / np.prod(1e-9 * Y[[i, k]] / MASS[[i, k]])
            yield f"{first} + {second}, {'breaking' if breaks else 'exchange'}, {T} K", ours, theirs


def sparta():
    with BOXES.open(encoding="utf-8") as file:
        table = list(csv.DictReader(line for line in file if line[0] != "#"))
    for _, rows in groupby(table, lambda row: row["box"]):
        yield from _box(*rows)


def _box(first, *rows):
    c = constants(first["molecules"], first["reactions"] == "1")
    names = ("e_rot", "e_vib", *MASS_FRACTIONS)
    start = np.array([float(first[name]) for name in names])
    rho, bound = 1e22 / np.sum(start[2:] / MASS), np.r_[1, 1, FORMATION]
    energy = 1.5 * R @ start[2:] * float(first["T"]) + bound @ start

    def temperature(y):
        return (energy - bound @ y) / (1.5 * R @ y[2:])

    def rates(y):
        return changes(c, rho, temperature(y), y[:2], y[2:])

    shown = {"rotation": ["e_rot"], "vibration": ["e_vib"], "reactions": ["T", *names]}
    history = integrated(rates, start, [float(row["t"]) for row in rows])
    for name in shown[first["box"].split()[0]]:
        for row, y in zip(rows, history, strict=True):
            ours = temperature(y) if name == "T" else y[names.index(name)]
            yield f"{first['box']}, {name}, {row['t']} s", ours, float(row[name])


def haas(c=AIR):
    """As in the paper, all energies have one temperature."""
    start = adj.AIR.mixture.mass_fractions
    rho = 2.45e23 / np.sum(start / MASS)

    def energy(T, Y):
        return (1.5 * R * T + FORMATION) @ Y + at_rest(T, Y).sum()

    def temperature(Y):
        return brentq(lambda T: energy(T, Y) - total, 1e3, 4e4)

    def rates(Y):
        T = temperature(Y)
        return changes(c, rho, T, at_rest(T, Y), Y)[2:]

    total = energy(30_000.0, start)
    for (t, theirs), Y in zip(HAAS.items(), integrated(rates, start, list(HAAS)), strict=True):
        yield f"T, {t:.2g} s", temperature(Y), theirs


def marrone():
    """Conserve mass, momentum and enthalpy behind the shock, with one temperature."""
    stream, start = adj.Freestream(12.28, adj.AIR, 133.32, 300), adj.AIR.mixture.mass_fractions
    mass_flux = stream.density * stream.speed

    def temperature(u, Y):
        return u * (stream.pressure / mass_flux + stream.speed - u) / (R @ Y)

    def enthalpy(u, Y):
        T = temperature(u, Y)
        return u * u / 2 + (2.5 * R * T + FORMATION) @ Y + at_rest(T, Y).sum()

    def speed(Y):
        return brentq(lambda u: enthalpy(u, Y) - total, stream.speed / 30, stream.speed / 3)

    def rates(Y):
        u = speed(Y)
        T = temperature(u, Y)
        return changes(AIR, mass_flux / u, T, at_rest(T, Y), Y)[2:] / u

    total, places = enthalpy(stream.speed, start), [0.001, 0.01, 0.1]
    for k, Y in enumerate(integrated(rates, start, places)):
        ours = dict(zip(SPECIES, Y / MASS / np.sum(start / MASS), strict=True))
        ours |= {"T": temperature(speed(Y), Y) / 300, "rho": stream.speed / speed(Y)}
        for name, theirs in MARRONE.items():
            yield f"{name}, {100 * places[k]:g} cm", ours[name], theirs[k]


COMPARISONS = {
    "Measured viscosity, micropascal seconds": viscosity,
    "Cantera's mole fractions in equilibrium": equilibrium,
    "SPARTA's rate coefficients": counted_rates,
    "SPARTA's closed boxes": sparta,
    "Haas and McDonald's closed box": haas,
    "The same, with Park's rates of 1985": partial(haas, PARK_1985),
    "Marrone's shock": marrone,
}


def main():
    for title, comparison in COMPARISONS.items():
        print(f"\n{title:<48}{'ours':>11}{'theirs':>11}{'difference, %':>15}")
        for label, ours, theirs in comparison():
            print(f"{label:<48}{ours:11.4g}{theirs:11.4g}{100 * (ours / theirs - 1):15.1f}")


if __name__ == "__main__":
    main()
