"""Checking that a profile fits the steady shock that it is said to show.

Each function whose name ends in ``_problem`` returns a description of what is wrong, or None.
"""

import math

import numpy as np

from ..numerics.smoothing import quartile_width, scatter
from ..physics.fields import PRIMITIVES, UNITS
from ..shock.problem import Shock
from ..shock.profile import Profile
from ..support.arrays import Array

# How far an end state may be off, as a fraction of the jump. More is allowed for noise, and for
# data that stops before the flow is uniform.
TOLERANCE = 0.02
THINNEST, THICKEST = 1 / 6, 6  # the thickness allowed, relative to that in a monatomic gas


def plateaus(values: Array) -> tuple[float, float]:
    """Return the mean values at the two ends."""
    count = max(1, values.size // 20)
    return float(values[:count].mean()), float(values[-count:].mean())


def rough_width(x: Array, values: Array) -> float:
    """Return the thickness of the step between the data's own ends; 0 if it has none."""
    first, last = plateaus(values)
    if first == last:
        return 0.0
    return max(0.0, quartile_width(x, (values - first) / (last - first)))


def end_state_problem(
    name: str, x: Array, values: Array, shock: Shock, unit: float = 1.0
) -> str | None:
    """Return what is wrong if rho, u or T does not run between the jump conditions' states.

    ``unit`` is the SI value of a 1 in the file.
    """
    expected, measured = shock.ends(name), plateaus(values)
    scaled = (values - expected[0]) / shock.jump(name)
    count, width = max(1, x.size // 20), rough_width(x, values)
    allowed = TOLERANCE + 3 * scatter(x, scaled) / count**0.25
    for inward, along, end in ((scaled, x, "starts"), (1 - scaled[::-1], -x[::-1], "ends")):
        outer, inner = slice(count), slice(count, 3 * count)
        gap = inward[outer].mean()
        slope = (inward[inner].mean() - gap) / (along[inner].mean() - along[outer].mean())
        # A tail that still slopes has yet to change by about its slope times the shock's width.
        remaining = max(0.0, slope) * width
        if -allowed <= gap <= allowed + min(0.2, remaining):
            continue
        cause = _likely_cause(name, measured, shock, unit)
        if 0.2 < gap < min(0.9, 2 * remaining):
            cause = f"the data {end} inside the shock, so give more of it"
        return (
            f"runs from {measured[0]:.4g} to {measured[1]:.4g} {UNITS[name]}, but at Mach "
            f"{shock.mach:g} the jump conditions give {expected[0]:.4g} to {expected[1]:.4g}; "
            + cause
        )
    return None


def spike(x: Array, scaled: Array) -> int | None:
    """Return the point that differs most from its neighbours, if it is far beyond the noise."""
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(scaled, 2, "edge"), 5)
    excess = np.abs(scaled - np.median(windows, axis=1))
    return int(excess.argmax()) if excess.max() > 0.15 + 8 * scatter(x, scaled) else None


def flux_peak(name: str, shock: Shock) -> float:
    """Return the peak stress in Becker's exact shock, or the heat flux that balances its work."""
    (rho, u1, _), u2, gamma = shock.upstream, shock.downstream.u, shock.gas.gamma
    peak = (gamma + 1) / (2 * gamma) * rho * u1 * (math.sqrt(u1) - math.sqrt(u2)) ** 2
    return peak * math.sqrt(u1 * u2) if name == "q" else peak


def flux_problem(name: str, profile: Profile, slack: float = 1.0) -> str | None:
    """Return what is wrong if a centred profile's tau or q is not of a size that a shock has.

    ``slack`` multiplies the range that is allowed.
    """
    shock, (x, values) = profile.shock, profile.measured(name)
    peak, core = flux_peak(name, shock), values[np.abs(x) < 0.5 * shock.rough_thickness]
    size, noise = abs(float(core.mean())) if core.size else peak, 3 * scatter(x, values)
    outside = np.abs(x[[0, -1]]) > shock.rough_thickness
    far_field = min(np.abs(plateaus(values))[outside], default=0)
    if (
        0.01 * peak < slack * (size + noise)
        and size - noise < 4 * slack * peak
        and far_field < 0.2 * slack * peak + noise
    ):
        return None
    return (
        f"is about {size:.3g} {UNITS[name]} inside the shock, where it should reach about "
        f"{peak:.3g} and vanish outside; check its unit and definition"
    )


def contradicts_shock(profile: Profile) -> bool:
    """Tell whether a whole, well-sampled profile has the wrong end states or thickness."""
    names, shock = [name for name in PRIMITIVES if name in profile.fields], profile.shock
    if not names:
        return False
    x, guide = profile.step(names[0])
    if x.size < 20 or (-0.5 < guide.min() < guide.max() < 1.5 and np.ptp(guide) < 0.8):
        return False  # too few points, or only a part of a shock
    whole = [name for name in names if not is_part(profile.measured(name)[0], profile.x)]
    wrong_ends = any(end_state_problem(name, *profile.measured(name), shock) for name in whole)
    return wrong_ends or thickness_problem(x, guide, shock) is not None


def is_part(x: Array, all_x: Array) -> bool:
    """Tell whether a field's points stop well short of those of all fields, at either end."""
    return bool(max(x[0] - all_x[0], all_x[-1] - x[-1]) > 0.1 * np.ptp(all_x))


def thickness_problem(x: Array, values: Array, shock: Shock) -> str | None:
    """Return what is wrong if the shock is much too thick or too thin."""
    ratio = rough_width(x, values) / shock.rough_thickness
    if THINNEST < ratio < THICKEST:
        return None
    paths = shock.rough_thickness / shock.mean_free_path
    return (
        f"makes the shock {ratio * paths:.3g} mean free paths thick, where about {paths:.2g} are "
        "expected; give its unit with --units, as in x=mm or x=mfp, and check the upstream pressure"
    )


def _likely_cause(name: str, measured: tuple[float, float], shock: Shock, unit: float) -> str:
    """Return the most likely reason for wrong end states, and its remedy."""
    gas, (first, last) = shock.gas, measured
    before, after = shock.ends(name)
    if abs(min(measured) / unit) < 0.1 and abs(max(measured) / unit - 1) < 0.1:
        return "if it runs from 0 upstream to 1 downstream, say --normalised jump"
    if abs(first / unit - 1) < 0.05 and abs(unit / before - 1) > 1e-9:
        return "if it is a ratio to the upstream value, say --normalised upstream"
    if name == "rho" and first > 1e6 * before:
        return "if it is a number density, say --units rho=1/m3"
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
    """Return the Mach number at which a field has this ratio across the shock, if any."""
    machs = 1 + np.geomspace(1e-3, 100, 200)
    ratios = np.abs([math.log(np.divide(*Shock(m, shock.gas).ends(name))) for m in machs])
    wanted = math.log(ratio) * (-1 if name == "u" else 1) if 0 < ratio < math.inf else math.nan
    return float(np.interp(wanted, ratios, machs)) if ratios[0] < wanted < ratios[-1] else None
