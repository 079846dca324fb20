"""Holding data against the shock or the tube that it is said to be."""

import math

import numpy as np

from ..physics.fields import PRIMITIVES, UNITS
from ..physics.history import History
from ..physics.profile import Profile
from ..physics.shock import Shock
from ..physics.smoothing import quartile_width, scatter
from ..physics.tube import conserved
from ..support.arrays import Array

TOLERANCE = 0.02  # of the jump, before allowing for noise and for data that stops early
THINNEST, THICKEST = 1 / 6, 6  # times a monatomic gas's thickness


def plateaus(values: Array) -> tuple[float, float]:
    """Return the mean values at the two ends."""
    count = max(1, values.size // 20)
    return float(values[:count].mean()), float(values[-count:].mean())


def rough_width(x: Array, values: Array) -> float:
    """Return the thickness of the step between the data's own ends; 0 if it has none."""
    first, last = plateaus(values)
    if first == last:
        return 0.0
    scaled = (values - first) / (last - first)
    return max(0.0, quartile_width(x, scaled))


def end_state_complaint(
    name: str, x: Array, values: Array, shock: Shock, unit: float = 1.0
) -> str | None:
    """Return what is wrong if rho, u or T does not run between the jump conditions' states.

    ``unit`` is what a 1 in the file was taken for.
    """
    expected, found = shock.ends(name), plateaus(values)
    scaled = (values - expected[0]) / shock.jump(name)
    count, width = max(1, x.size // 20), rough_width(x, values)
    allowed = TOLERANCE + 3 * scatter(x, scaled) / count**0.25
    for inward, along, end in ((scaled, x, "starts"), (1 - scaled[::-1], -x[::-1], "ends")):
        outer, inner = slice(count), slice(count, 3 * count)
        gap = inward[outer].mean()
        slope = (inward[inner].mean() - gap) / (along[inner].mean() - along[outer].mean())
        # A tail that is still sloping has about its slope times the width left to go.
        left = max(0.0, slope) * width
        if -allowed <= gap <= allowed + min(0.2, left):
            continue
        cause = _likely_cause(name, found, shock, unit)
        if 0.2 < gap < min(0.9, 2 * left):
            cause = f"the data {end} inside the shock, so give more of it"
        return (
            f"runs from {found[0]:.4g} to {found[1]:.4g} {UNITS[name]}, but at Mach "
            f"{shock.mach:g} the jump conditions give {expected[0]:.4g} to {expected[1]:.4g}; "
            + cause
        )
    return None


def spike(x: Array, scaled: Array) -> int | None:
    """Return the point that stands out most from its neighbours, if any does by far."""
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(scaled, 2, "edge"), 5)
    excess = np.abs(scaled - np.median(windows, axis=1))
    return int(excess.argmax()) if excess.max() > 0.15 + 8 * scatter(x, scaled) else None


def flux_peak(name: str, shock: Shock) -> float:
    """Return the peak of Becker's stress, or of the heat flux that balances its work."""
    (rho, u1, _), u2, gamma = shock.upstream, shock.downstream.u, shock.gas.gamma
    peak = (gamma + 1) / (2 * gamma) * rho * u1 * (math.sqrt(u1) - math.sqrt(u2)) ** 2
    return peak * math.sqrt(u1 * u2) if name == "q" else peak


def flux_complaint(name: str, profile: Profile, slack: float = 1.0) -> str | None:
    """Return what is wrong if a centred profile's tau or q is not of a size that a shock has."""
    shock, (x, values) = profile.shock, profile.measured(name)
    peak, core = flux_peak(name, shock), values[np.abs(x) < 0.5 * shock.rough_thickness]
    size, noise = abs(float(core.mean())) if core.size else peak, 3 * scatter(x, values)
    outside = np.abs(x[[0, -1]]) > shock.rough_thickness
    left_over = min(np.abs(plateaus(values))[outside], default=0)
    if (
        0.01 * peak < slack * (size + noise)
        and size - noise < 4 * slack * peak
        and left_over < 0.2 * slack * peak + noise
    ):
        return None
    return (
        f"is about {size:.3g} {UNITS[name]} inside the shock, where it should reach about "
        f"{peak:.3g} and vanish outside; check its unit and definition"
    )


def misfits_shock(profile: Profile) -> bool:
    """Tell whether a whole, well-sampled profile has the wrong end states or thickness."""
    names, shock = [name for name in PRIMITIVES if name in profile.fields], profile.shock
    if not names:
        return False
    x, guide = profile.step(names[0])
    if x.size < 20 or (-0.5 < guide.min() < guide.max() < 1.5 and np.ptp(guide) < 0.8):
        return False  # a part of a shock
    whole = [name for name in names if not is_part(profile.measured(name)[0], profile.x)]
    wrong_ends = any(end_state_complaint(name, *profile.measured(name), shock) for name in whole)
    return wrong_ends or thickness_complaint(x, guide, shock) is not None


def is_part(own: Array, every: Array) -> bool:
    """Tell whether a field's points stop well short of the others' at an end."""
    return bool(max(own[0] - every[0], every[-1] - own[-1]) > 0.1 * np.ptp(every))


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


def _likely_cause(name: str, found: tuple[float, float], shock: Shock, unit: float) -> str:
    gas, (first, last) = shock.gas, found
    before, after = shock.ends(name)
    if abs(min(found) / unit) < 0.1 and abs(max(found) / unit - 1) < 0.1:
        return (
            "if it runs from 0 upstream to 1 downstream, say --normalised jump (normalised= "
            "in Python)"
        )
    if abs(first / unit - 1) < 0.05 and abs(unit / before - 1) > 1e-9:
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


def history_complaint(history: History) -> str | None:
    """Return what is wrong if a flow cannot have come from its tube."""
    tube, gas, (rho, u, T) = history.tube, history.gas, history.tube.states.T
    hottest = float(np.max(T + u**2 / gas.gas_constant))
    if (trips := history.t[-1] * math.sqrt(gas.gas_constant * hottest) / tube.length) > 1e4:
        return (
            f"by t = {history.t[-1]:g} s, sound would have crossed the tube {trips:.1g} times; "
            "give the time's unit with --units, as in t=us (units= in Python)"
        )
    if history.x.size > 3 and np.ptp(history.x) < 0.002 * tube.length:
        return f"its points span only {np.ptp(history.x):.3g} m of the tube; check the unit of x"
    for name, low, high in (("rho", rho.min(), rho.max()), ("T", T.min(), hottest)):
        if name in history.fields and not low / 50 < np.median(history.fields[name]) < 50 * high:
            return (
                f"{name} is about {np.median(history.fields[name]):.3g} {UNITS[name]}, far from "
                "the tube's initial states; give its unit with --units, as in rho=1/m3 (units= in "
                "Python), and check the tube"
            )
    whole = abs(history.widths.sum() / tube.length - 1) < 1e-3 and history.x.size >= 20
    if not (whole and tube.left == tube.right == "wall" and history.rho is not None):
        return None
    mass, _, energy = tube.averaged(tube.faces(1))[:, 0] * tube.length
    shares = {"mass": history.rho @ history.widths / mass}
    if history.u is not None and history.T is not None:
        found = conserved(gas, history.rho, history.u, history.T)[2]
        shares["energy"] = found @ history.widths / energy
    for name, values in shares.items():
        if abs((worst := values[np.abs(values - 1).argmax()]) - 1) > 0.03:
            hint = ", and that T leaves out the bulk velocity" * (name == "energy")
            return (
                f"the closed tube holds {worst:.3g} times its initial {name}; check the tube, the "
                f"gas, the units{hint}"
            )
    return None


def history_doubts(history: History) -> list[str]:
    """Return warnings about times and positions that can be right, but more often lack a unit."""
    tube, doubts = history.tube, []
    sound = math.sqrt(history.gas.gamma * history.gas.gas_constant * tube.states[:, 2].max())
    if (trips := history.t[history.t > 0][0] * sound / tube.length) > 20:
        doubts.append(
            f"sound crosses the tube {trips:.2g} times before the first time; check its unit"
        )
    if history.x.size >= 20 and (share := np.ptp(history.x) / tube.length) < 0.15:
        doubts.append(f"the points span only {share:.1%} of the tube; check the unit of x")
    return doubts
