"""Holding a file's data against the shock that it is said to be."""

import math

import numpy as np

from ..physics.profile import UNITS
from ..physics.shock import Shock
from ..physics.smoothing import rough_crossing
from ..support.arrays import Array

TOLERANCE = 0.02  # of the jump, before allowing for noise and for data that stops early
THINNEST, THICKEST = 1 / 6, 6  # times a monatomic gas's thickness


def plateaus(values: Array) -> tuple[float, float]:
    """Return the mean values at the two ends."""
    count = max(1, values.size // 20)
    return float(values[:count].mean()), float(values[-count:].mean())


def scatter(values: Array) -> float:
    """Return a rough size of the noise."""
    return float(np.median(np.abs(np.diff(values, 2)))) / 1.65 if values.size >= 40 else 0.0


def rough_width(x: Array, values: Array) -> float:
    """Return the thickness of the step between the data's own ends; 0 if it has none."""
    first, last = plateaus(values)
    if first == last:
        return 0.0
    scaled = (values - first) / (last - first)
    return max(0.0, 1.8 * (rough_crossing(x, scaled, 0.75) - rough_crossing(x, scaled, 0.25)))


def end_state_complaint(name: str, x: Array, values: Array, shock: Shock) -> str | None:
    """Return what is wrong if rho, u or T does not run between the jump conditions' states."""
    expected, found = shock.ends(name), plateaus(values)
    scaled = (values - expected[0]) / shock.jump(name)
    count, width = max(1, x.size // 20), rough_width(x, values)
    for inward, along in ((scaled, x), (1 - scaled[::-1], -x[::-1])):
        outer, inner = slice(count), slice(count, 3 * count)
        gap = inward[outer].mean()
        slope = (inward[inner].mean() - gap) / (along[inner].mean() - along[outer].mean())
        allowed = TOLERANCE + 2 * scatter(inward[: max(40, 3 * count)] if x.size >= 100 else inward)
        # A tail that is still sloping has about its slope times the width left to go.
        if not -allowed <= gap <= allowed + min(0.25, max(0.0, slope) * width):
            return (
                f"runs from {found[0]:.4g} to {found[1]:.4g} {UNITS[name]}, but at Mach "
                f"{shock.mach:g} the jump conditions give {expected[0]:.4g} to {expected[1]:.4g}; "
                f"{_likely_cause(name, found, shock)}"
            )
    return None


def thickness_complaint(x: Array, values: Array, shock: Shock) -> str | None:
    """Return what is wrong if the shock is far from as thick as any could be."""
    ratio = rough_width(x, values) / shock.rough_thickness
    if THINNEST < ratio < THICKEST:
        return None
    paths = shock.rough_thickness / shock.mean_free_path
    return (
        f"makes the shock {ratio * paths:.3g} mean free paths thick, where about {paths:.2g} are "
        "expected; give its unit with --units, as in x=mm or x=mfp (units= in Python), and check "
        "the upstream pressure"
    )


def _likely_cause(name: str, found: tuple[float, float], shock: Shock) -> str:
    gas, (first, last) = shock.gas, found
    before, after = shock.ends(name)
    if abs(min(found)) < 0.1 and abs(max(found) - 1) < 0.1:
        return (
            "if it runs from 0 upstream to 1 downstream, say --normalised jump (normalised= "
            "in Python)"
        )
    if abs(first - 1) < 0.05:
        return (
            "if it is a ratio to the upstream value, say --normalised upstream (normalised= "
            "in Python)"
        )
    if name == "rho" and first > 1e6 * before:
        return "if it is a number density, say --units rho=1/m3 (units= in Python)"
    bulk = after + shock.downstream.u**2 / (3 * gas.gas_constant)
    if name == "T" and abs(last / bulk - 1) < 0.03 and first > 1.2 * before:
        return (
            "it seems to include the bulk velocity, as SPARTA's `compute grid temp` does; use "
            "`compute thermal/grid temp`, or leave T out"
        )
    ratio = last / first if first * last > 0 else math.nan
    if abs(ratio - after / before) < TOLERANCE * abs(after / before - 1):
        return "their ratio fits, so check its unit, the upstream state and the Mach number"
    mach = _mach_for(name, ratio, shock)
    hint = f"their ratio suggests Mach {mach:.3g}; " if mach else ""
    return f"{hint}check the Mach number, the gas, the unit, and that the shock is at rest"


def _mach_for(name: str, ratio: float, shock: Shock) -> float | None:
    machs = 1 + np.geomspace(1e-3, 100, 200)
    ratios = np.abs([math.log(np.divide(*Shock(m, shock.gas).ends(name))) for m in machs])
    wanted = math.log(ratio) * (-1 if name == "u" else 1) if 0 < ratio < math.inf else math.nan
    return float(np.interp(wanted, ratios, machs)) if ratios[0] < wanted < ratios[-1] else None
