"""The U.S. Standard Atmosphere 1976, from its defining equations. Altitudes are in km here.

``python -m tests.references.atmosphere`` prints the table in ``adjshock/data/air/us76.csv``.
"""

from functools import cache
from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import PchipInterpolator

G0, R0, R, AVOGADRO, M0 = 9.80665, 6356.766, 8314.32, 6.022169e26, 28.9644

# Below 86 km: each layer's geopotential base, and its lapse rate in K/km.
BASES = (0, 11, 20, 32, 47, 51, 71, 90)
LAPSE_RATES = (-6.5, 0, 1, 2.8, 0, -2.8, -2)
MIXED = np.array([0.78084, 0.209476, 0, 0.00934, 5.24e-6, 0])
# By how many millionths the molar mass has fallen, at each half km from 80 to 86.
FALL = PchipInterpolator(
    np.linspace(80, 86, 13), [0, 4, 11, 29, 59, 91, 130, 171, 214, 259, 306, 359, 421]
)

# Above 86 km, for N2, O2, O, Ar, He and H.
MASS = np.array([28.0134, 31.9988, 15.9994, 39.948, 4.0026, 1.00797])
AT_86 = np.array([1.129794e20, 3.030898e19, 8.6e16, 1.3514e18, 7.5817e14])
ALPHA = np.array([0, 0, 0, 0, -0.4, -0.25])
A = np.array([0, 4.863e20, 6.986e20, 4.487e20, 1.7e21, 3.305e21])
B = np.array([0, 0.75, 0.75, 0.87, 0.691, 0.5])
Q = np.array([0, 1.366212e-4, -5.809644e-4, 9.434079e-5, -2.457369e-4])
U = np.array([86, 86, 56.90311, 86, 86])
W = np.array([0, 8.333333e-5, 2.706240e-5, 8.333333e-5, 6.666667e-4])
TIGHT = {"method": "DOP853", "rtol": 1e-11, "atol": 1e-11, "dense_output": True}


def state(z):
    """Return the temperature, the density and the six mole fractions."""
    if z < 86:
        return _mixed(z)
    n = np.append(np.exp(_heavy()(z)), _hydrogen(z))
    return _temperature(z)[0], n @ MASS / AVOGADRO, *n / n.sum()


def _mixed(z):
    height, T, p = R0 * z / (R0 + z), 288.15, 101325.0
    for (base, top), lapse in zip(pairwise(BASES), LAPSE_RATES, strict=True):
        rise, scale = np.clip(height - base, 0, top - base), 1e3 * G0 * M0 / R
        p *= (1 + lapse * rise / T) ** (-scale / lapse) if lapse else np.exp(-scale * rise / T)
        T += lapse * rise
    fall = float(FALL(max(z, 80)))
    # The standard gives no species here. They move to those of 86 km as the molar mass does.
    moles = (1 - fall / 421) * MIXED / MIXED.sum() + fall / 421 * np.append(AT_86, 0) / AT_86.sum()
    return T * (1 - 1e-6 * fall), p * M0 / (R * T), *moles


def _temperature(z):
    """Return the temperature and its slope."""
    if z < 91:
        return 186.8673, 0.0
    if z < 110:
        x = (z - 91) / 19.9429
        return 263.1905 - 76.3232 * np.sqrt(1 - x * x), 76.3232 / 19.9429 * x / np.sqrt(1 - x * x)
    if z < 120:
        return 240 + 12 * (z - 110), 12.0
    ratio = (R0 + 120) / (R0 + z)
    deficit = 640 * np.exp(-0.01875 * (z - 120) * ratio)
    return 1000 - deficit, 0.01875 * deficit * ratio**2


def _weight(z, T):
    """Return the inverse scale height for a molar mass of 1."""
    return 1e3 * G0 * (R0 / (R0 + z)) ** 2 / (R * T)


def _slopes(z, log_n):
    n, (T, slope) = np.exp(log_n), _temperature(z)
    eddy = 120 * np.exp(1 - 400 / (400 - max(z - 95, 0) ** 2)) if z < 115 else 0.0
    # Oxygen diffuses through N2, and the noble gases through N2, O2 and O.
    others = np.repeat([n[0], n[:3].sum()], [3, 2])
    mean = M0 if z < 100 else np.repeat([MASS[0], n[:3] @ MASS[:3] / n[:3].sum()], [3, 2])
    diffusion = A[:5] / others * (T / 273.15) ** B[:5]
    share = np.append(0, diffusion[1:] / (diffusion[1:] + eddy))
    flux = Q * (z - U) ** 2 * np.exp(-W * (z - U) ** 3)
    flux[2] -= 3.416248e-3 * max(97 - z, 0) ** 2 * np.exp(-5.008765e-4 * max(97 - z, 0) ** 3)
    mass = share * MASS[:5] + (1 - share) * mean
    return -(1 + share * ALPHA[:5]) * slope / T - mass * _weight(z, T) - flux


@cache
def _heavy():
    return solve_ivp(_slopes, (86, 1000), np.log(AT_86), **TIGHT).sol


def _hydrogen(z):
    """Return the number density, which the standard fixes at 500 km and begins at 150."""

    def slope(z, log_n):
        T, rise = _temperature(z)
        diffusion = A[5] / np.exp(_heavy()(z)).sum() * (T / 273.15) ** B[5]
        escape = 7.2e14 / diffusion / np.exp(log_n) if z < 500 else 0
        return -(1 + ALPHA[5]) * rise / T - MASS[5] * _weight(z, T) - escape

    return np.exp(solve_ivp(slope, (500, z), [np.log(8e10)], **TIGHT).y[0, -1]) if z >= 150 else 0


if __name__ == "__main__":
    edges = [R0 * base / (R0 - base) for base in BASES[:-1]] + [80, 86, 91, 100, 110, 120, 150]
    print("# U.S. Standard Atmosphere, 1976 (NOAA, NASA and USAF; NASA-TM-X-74335), in SI units.")
    print("# Computed from its equations by tests/references/atmosphere.py. Species are by moles.")
    print("# An altitude that comes twice is one where the standard changes its formulas.")
    print("# altitude,temperature,density,N2,O2,O,Ar,He,H")
    for low, high in pairwise([*edges, 1000]):
        count = 40 if low == 150 else 12 if low >= 91 else 7 if low >= 80 else 5
        rising = 80 + np.geomspace(low - 80, high - 80, count) if low >= 120 else None
        for z in np.linspace(low, high, count) if rising is None else rising:
            values = state(np.clip(z, low + 1e-9, high - 1e-9))
            print(f"{1e3 * z:.3f}", *(f"{value:.7g}" for value in values), sep=",")
