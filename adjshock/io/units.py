"""The units in which fields may be given, and their conversion to SI."""

import math
import re
import unicodedata
from typing import TypeAlias

import numpy as np

from ..air.mixture import MASS_FRACTIONS
from ..air.species import BOLTZMANN
from ..body.problem import ExternalFlow
from ..channel.problem import Channel
from ..physics.fields import STATE_FIELDS, UNITS
from ..shock.problem import Shock
from ..support.errors import InputError
from ..tube.problem import Tube
from .text import UNREADABLE

AnyFlow: TypeAlias = Shock | Tube | Channel | ExternalFlow

# The fields that have no units of their own below, and the field whose units each one takes.
MEASURED_AS = {"v": "u", "tau_xx": "tau", "tau_yy": "tau", "tau_xy": "tau", "q_x": "q", "q_y": "q"}
MEASURED_AS |= {"y": "x", "z": "x", "s": "x", "w": "u", "shear": "tau", "heat_flux": "q"}
MEASURED_AS |= {"pressure_error": "pressure", "shear_error": "tau", "heat_flux_error": "q"}
MEASURED_AS |= {
    f"{name}_{axis}": "tau" for name in ("shear", "pressure", "force") for axis in "xyz"
}
MEASURED_AS |= dict.fromkeys(("Cp", "Cf", "Ch", "Cf_x", "Cf_y", "Cf_z"), "coefficient")
MEASURED_AS |= {"T_rot": "T", "T_vib": "T", "heat_flux_chem": "q"}
MEASURED_AS |= dict.fromkeys(MASS_FRACTIONS, "coefficient")
# rho, u, T and p may be ratios to their upstream values, or run from 0 upstream to 1 downstream.
NORMALISATIONS = ("upstream", "jump")
# The upstream quantities by which a dimensionless flux may be divided; c is the speed of sound.
FLUX_SCALES = {
    "tau": ("p", "rho*u^2"),
    "q": ("p*sqrt(RT)", "p*sqrt(2RT)", "p*c", "p*u", "rho*u^3"),
}
# The SI value of each unit. Units are spelt as `plain_unit` returns them.
_METRES = {"m": 1, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9}
_PASCALS = {"pa": 1, "n/m2": 1, "kpa": 1e3}
_GAUGES = {"hpa": 100, "mbar": 100, "bar": 1e5, "atm": 101325, "psi": 6894.757}
_FACTORS: dict[str, dict[str, float]] = {
    "time": {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9},
    "x": _METRES | {"in": 0.0254, "ft": 0.3048},
    "rho": {"kg/m3": 1, "g/m3": 1e-3, "mg/m3": 1e-6, "g/cm3": 1e3, "g/cc": 1e3, "g/l": 1},
    "u": {"m/s": 1, "cm/s": 1e-2, "mm/s": 1e-3, "km/s": 1e3, "ft/s": 0.3048},
    "T": {"k": 1, "kelvin": 1, "c": 1, "celsius": 1},
    "tau": _PASCALS,
    "q": {"w/m2": 1, "kw/m2": 1e3, "w/cm2": 1e4, "mw/m2": 1e6, "btu/ft2s": 11356.53},
    "pressure": _PASCALS | _GAUGES | {"torr": 101325 / 760, "mtorr": 101.325 / 760},
    "angle": {"deg": 1, "rad": 180 / math.pi},
    "e_vib": {"j/kg": 1, "kj/kg": 1e3, "mj/kg": 1e6},
    "coefficient": {"1": 1, "-": 1},
}
_DEFAULT_UNITS = UNITS | {"time": "s", "angle": "deg", "coefficient": "1", "e_vib": "J/kg"}
_NOSE_RADII = {"radius": 1, "diameter": 2}  # units of length for a body
_NUMBER_DENSITIES = {"1/m3": 1.0, "1/cm3": 1e6}
_MEAN_FREE_PATHS = ("mfp", "lambda", "lambda1", "lambdainf", "meanfreepath", "meanfreepaths")
# Regular expressions for units that are written out, and their abbreviations.
_ABBREVIATIONS = {
    "met(er|re)s?": "m",
    "sec(ond)?s?$": "s",
    "^inch(es)?": "in",
    "f(ee|oo)t": "ft",
    "^milli": "m",
    "^centi": "c",
    "^nano": "n",
    "^microns?$": "um",
    "^micro": "u",
    "^radians?$": "rad",
    r"^deg(rees?)?\.?$": "deg",
    r"^deg(rees?)?\.?(?=.)": "",
}
_LATIN = {
    "\N{GREEK SMALL LETTER RHO}": "rho",
    "\N{GREEK SMALL LETTER TAU}": "tau",
    "\N{GREEK SMALL LETTER LAMDA}": "lambda",
    "\N{GREEK SMALL LETTER MU}": "u",
    "\N{GREEK SMALL LETTER THETA}": "theta",
    "\N{GREEK SMALL LETTER PHI}": "phi",
    "\N{INFINITY}": "inf",
    "\N{MINUS SIGN}": "-",
}


def conversion(
    field: str, unit: str, flow: AnyFlow, place: str, by_user: bool = False
) -> tuple[float, float]:
    """Return (a, b) such that ``a * value + b`` is in SI units.

    A unit may start with a factor, as in ``0.886 mfp``. ``place`` names the values in an error.
    In a tube, a ratio that the user states (``by_user``) refers to the reference state. That state
    is at rest, so a velocity is still taken from the initial states where they have just one.
    """
    factor, written, flag = 1.0, unit[:40], f"--units {'t' if field == 'time' else field}"
    if match := re.fullmatch(r"(-?\d*\.?\d+(?:e[+-]?\d+)?)[ *]+(\S.*)", latin(unit[:200])):
        factor, unit = float(match[1]), match[2]
    if isinstance(flow, Channel) and (field, plain_unit(unit)) == ("x", "width"):
        return factor * flow.width, 0
    field = MEASURED_AS.get(field, field)
    if plain_unit(unit) == "jump" and not isinstance(flow, Shock):
        raise InputError(f"{place}: this flow has no jump to scale by; use SI units")
    if isinstance(flow, ExternalFlow):
        if field == "x" and (radii := _NOSE_RADII.get(latin(unit))):
            is_flat = flow.body.nose_radius == math.inf
            return factor * radii * (flow.body.half_height if is_flat else flow.body.nose_radius), 0
        if unit == "stagnation" and field == "T":
            return factor * flow.freestream.total_temperature, 0
        if unit in ("stagnation", "ratio"):
            value = "the value at the nose" if unit == "stagnation" else "its divisor's value"
            raise InputError(
                f"{place} is a ratio, which needs {value} as its unit, as in "
                f"{flag}='NUMBER {si_unit(field)}'"
            )
        if plain_unit(unit) in _NUMBER_DENSITIES and flow.freestream.dissociates:
            raise InputError(f"{place} counts particles, whose mass varies in this gas; give rho")
        flow = flow.freestream.shock  # whose upstream state is the free stream
    if not is_unit_of(field, unit):
        remedy = "save the file as UTF-8, or give" if UNREADABLE in unit else "give"
        raise InputError(
            f"{place} has the unknown unit {written!r}; {remedy} {flag}=... with "
            f"one of {', '.join(_known_units(field))}"
        )

    def upstream(name: str) -> float:
        values = _upstream_values(flow, name)
        if by_user and isinstance(flow, Tube) and field != "u" and (name, len(values)) != ("u", 1):
            values = _upstream_values(flow.shock, name)
        if len(values) == 1:
            return values[0]
        listed = " or ".join(f"{value:.6g}" for value in values[:4])
        doubt = f"could be {listed} {UNITS[name]}" if values else "is 0"
        raise InputError(
            f"{place} is a ratio, but in this {type(flow).__name__.lower()} the {name} that it "
            f"refers to {doubt}; say what a 1 stands for, as in {flag}='NUMBER {UNITS[field]}'"
        )

    unit = plain_unit(unit)
    if unit == "jump" and isinstance(flow, Shock):
        rho, u, T = flow.downstream
        behind = {"rho": rho, "u": u, "T": T, "pressure": rho * flow.gas.gas_constant * T}
        return factor * (behind[field] - upstream(field)), upstream(field)
    if unit == "upstream":
        return factor * upstream(field), 0
    if scale := _flux_scale(field, unit):
        if scale.startswith("rho"):
            return factor * (upstream("rho") * upstream("u") ** int(scale[-1])), 0
        size = upstream("pressure")
        if multiple := {"p*sqrt(RT)": 1, "p*sqrt(2RT)": 2, "p*c": flow.gas.gamma}.get(scale):
            size *= math.sqrt(multiple * size / upstream("rho"))
        return factor * (size * upstream("u") if scale == "p*u" else size), 0
    if unit in _MEAN_FREE_PATHS:
        return factor * flow.mean_free_path, 0
    if unit in _NUMBER_DENSITIES:
        return factor * _NUMBER_DENSITIES[unit] * BOLTZMANN / flow.gas.gas_constant, 0
    return factor * _FACTORS[field][unit], 273.15 if unit in ("c", "celsius") else 0


def _upstream_values(flow: Shock | Tube | Channel, field: str) -> list[float]:
    """Return the different values that a ratio such as u/u_inf could refer to.

    In a tube these are the initial states and the reference state. In a channel they are the mean
    density, and the walls' temperatures and speeds. Gas at rest does not count.
    """
    if isinstance(flow, Shock):
        return [flow.pressure if field == "pressure" else flow.ends(field)[0]]
    if isinstance(flow, Channel):
        rho, T = np.array([flow.density]), np.array([w.temperature for w in flow.diffuse_walls])
        u = np.abs([flow.sliding_speed, *(wall.velocity for wall in flow.diffuse_walls)])
    else:
        rho, u, T = np.vstack((flow.states, np.multiply(flow.shock.upstream, (1, 0, 1)))).T
    pressure = rho * flow.gas.gas_constant * T
    values = {"rho": rho, "u": u[u != 0], "T": T, "pressure": pressure}[field]
    if values.size and np.ptp(values) < 1e-3 * abs(values[0]):
        return [float(values[0])]
    return sorted({float(f"{value:.6g}") for value in values})


def is_unit_of(field: str, unit: str) -> bool:
    """Tell whether a text is a unit of this field."""
    field, unit = MEASURED_AS.get(field, field), plain_unit(unit)
    is_scale = unit in _MEAN_FREE_PATHS if field == "x" else _flux_scale(field, unit) is not None
    return is_scale or unit in _known_units(field)


def si_unit(field: str) -> str:
    """Return the SI unit of a field or of the time. Angles are in degrees."""
    return _DEFAULT_UNITS[MEASURED_AS.get(field, field)]


def fixed_units(field: str) -> dict[str, float]:
    """Return the SI value of each unit of a field that does not depend on the flow."""
    return _FACTORS[MEASURED_AS.get(field, field)]


def is_unit(text: str) -> bool:
    """Tell whether a text is a unit of any field."""
    return any(is_unit_of(field, text) for field in _FACTORS if field != "coefficient")


def _known_units(field: str) -> list[str]:
    """Return the units that a field may have."""
    scales = {"x": ["mfp"], "rho": [*_NUMBER_DENSITIES]}.get(field, FLUX_SCALES.get(field, ()))
    return [*_FACTORS[field], *scales, *(NORMALISATIONS if field in STATE_FIELDS else ())]


def _flux_scale(field: str, unit: str) -> str | None:
    """Return the entry of `FLUX_SCALES` that a unit such as ``p1 sqrt(R T1)`` stands for."""
    bare = re.sub(r"infty|inf|[01]", "", alphanumeric(unit))
    return next((s for s in FLUX_SCALES.get(field, ()) if alphanumeric(s.lower()) == bare), None)


def latin(text: str) -> str:
    """Return a text in lower case, with Greek letters and symbols spelt out."""
    text = unicodedata.normalize("NFKC", text).lower().strip()
    return "".join(_LATIN.get(character, character) for character in text)


def alphanumeric(text: str) -> str:
    """Return only the letters and digits of a text."""
    return "".join(filter(str.isalnum, text))


def plain_unit(text: str) -> str:
    """Return one spelling for ``kg m^-3``, ``kg/m³``, ``kg_m3`` and the like."""
    if text.strip() == "\N{DEGREE SIGN}":
        return "deg"
    text = re.sub(r"[\^*{}$\\\u00b0]", "", latin(text[:200]))
    text = re.sub(r"[\s.\u00b7]*(cm|m|s)-(\d)", r"/\1\2", text).replace("/s1", "/s")
    text = re.sub(r"(?<=[gmw])_(per_)?(?=c?m\d|s$)", "/", text)
    text = re.sub(r"[\s_]", "", text)
    for written_out, short in _ABBREVIATIONS.items():
        text = re.sub(written_out, short, text)
    return "1" + text.lstrip("#") if text.startswith(("/", "#/")) else text
