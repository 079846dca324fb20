"""What people call the fields and their units."""

import math
import re
import unicodedata
from typing import NamedTuple

from ..physics.fields import PRIMITIVES
from ..physics.shock import Shock

BOLTZMANN = 1.380649e-23

# Headings without case, spaces or punctuation, best first: one of a later line counts only if no
# column has one of an earlier. So a mass density comes before a number density, and u before v.
# The programs' own are from the sources of dsmcFoam, hyStrath's dsmcFoam+ and PICLas.
_NUMBER_DENSITIES = ("rhonmean", "n nrho rhon numberdensity")
_SYNONYMS = {
    "x": (
        "x xc x1 position pos distance xcoord xcoordinate coordinatex xposition points0 pointsx",
        "arclength",
    ),
    "rho": ("rhommean rhomean", "rho density dens massdensity massrho rhom", *_NUMBER_DENSITIES),
    "u": (
        "umeanx umean0",
        "u ux u0 vx velocity vel velocityx velocity0 xvelocity velx uvelocity axialvelocity "
        "velox velo0",
        "v speed velocitymagnitude umag umagnitude umeanmagnitude",
    ),
    "T": (
        "tmean",
        "t temperature temp statictemperature",
        "tt ttr ttra ttrans translationalt translationaltemperature temptransmean",
        "overallt tov",
    ),
    "tau": ("tau tauxx stress viscousstress",),
    "q": ("qx heatflux heatfluxx heatflux0 heatx heatfluxvectorx heatfluxvector0", "q"),
}
_FIELD_OF = {
    word: (field, rank)
    for field, ranks in _SYNONYMS.items()
    for rank, words in enumerate(ranks)
    for word in words.split()
}
_COUNTED = " ".join(_NUMBER_DENSITIES).split()
# PICLas puts the species before a field's name, and dsmcFoam+ after it, but before any component.
_SPECIES = (
    re.compile(r"(?P<species>total|spec\d+)_(?P<name>.+)(?P<part>)"),
    re.compile(
        r"(?P<name>rho[mn]|rho[mn]mean|umean|ttra|tov|translationalt|overallt|heatfluxvector)"
        r"_(?P<species>[a-z][^:]*?)(?P<part>[:_][0-2xyz])?"
    ),
    re.compile(r"(?P<name>u)_(?P<species>[a-z][a-z0-9]+)(?P<part>[:_][0-2xyz])"),
)

# SI value of each unit, spelt as `_plain_unit` leaves it.
_FACTORS: dict[str, dict[str, float]] = {
    "x": {"m": 1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "in": 0.0254},
    "rho": {"kg/m3": 1, "g/m3": 1e-3, "mg/m3": 1e-6, "g/cm3": 1e3, "g/cc": 1e3, "g/l": 1},
    "u": {"m/s": 1, "cm/s": 1e-2, "mm/s": 1e-3, "km/s": 1e3, "ft/s": 0.3048},
    "T": {"k": 1, "kelvin": 1, "c": 1, "celsius": 1},
    "tau": {"pa": 1, "n/m2": 1, "kpa": 1e3},
    "q": {"w/m2": 1, "kw/m2": 1e3, "w/cm2": 1e4},
}
_SPELLINGS = {
    "met(er|re)s?": "m",
    "^milli": "m",
    "^centi": "c",
    "^micro(ns?|m)$": "um",
    "/sec(ond)?$": "/s",
    r"^deg(rees)?\.?": "",
}
_CELSIUS = ("c", "celsius")
_PER_VOLUME = {"1/m3": 1.0, "1/cm3": 1e6}
_PATHS = ("mfp", "lambda", "lambda1", "lambdainf", "meanfreepath", "meanfreepaths")
# What a dimensionless flux may be divided by, all upstream; c is the speed of sound.
FLUX_SCALES = {
    "tau": ("p", "rho*u^2"),
    "q": ("p*sqrt(RT)", "p*sqrt(2RT)", "p*c", "p*u", "rho*u^3"),
}
NORMALISATIONS = ("upstream", "jump")
SECONDS = {"s": 1, "sec": 1, "seconds": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}

_LETTERS = {
    "\N{GREEK SMALL LETTER RHO}": "rho",
    "\N{GREEK SMALL LETTER TAU}": "tau",
    "\N{GREEK SMALL LETTER LAMDA}": "lambda",
    "\N{GREEK SMALL LETTER MU}": "u",
    "\N{INFINITY}": "inf",
    "\N{MINUS SIGN}": "-",
}
_BRACKETED = re.compile(r"(.+?)\s*[\[({]([^\[\]{}]*)[\])}]")
_SEPARATOR = re.compile(r"_over_|_in_| in |[/,_ ]")


class Heading(NamedTuple):
    """The field that a heading names, how surely (0 is best), and any unit it gives."""

    field: str
    rank: int
    unit: str | None


def recognise(heading: str) -> Heading | None:
    """Read a heading such as ``Density``, ``x [mm]``, ``T_K`` or ``rho/rho1``."""
    text = re.sub(r"^\d+:", "", _latin(heading[:200]))  # gnuplot numbers its columns
    if heading.strip() == "t":  # beside a T it is the time
        return Heading("T", 9, None)
    if found := _FIELD_OF.get(_letters(text)):
        return Heading(*found, "1/m3" if _letters(text) in _COUNTED else None)
    if (match := _BRACKETED.fullmatch(text)) and (inner := recognise(match[1])):
        unit = match[2].strip()
        return inner._replace(unit=inner.unit if unit in ("", "-", "1") and inner.unit else unit)
    for cut in _SEPARATOR.finditer(text):
        name, rest = _letters(text[: cut.start()]), text[cut.end() :]
        if found := _FIELD_OF.get(name):
            if found[0] in PRIMITIVES and re.fullmatch(f"{name}(1|0|inf|infty)", _letters(rest)):
                return Heading(*found, "upstream")
            if _knows(found[0], _plain_unit(rest)):
                return Heading(*found, rest)
    for pattern in _SPECIES:
        if (match := pattern.fullmatch(text)) and (
            inner := recognise(match["name"] + (match["part"] or ""))
        ):
            return inner._replace(
                rank=inner.rank + 10 * (match["species"] not in ("total", "mixture"))
            )
    return None


def time_unit(heading: str) -> str | None:
    """Return the unit, which may be empty or unknown, in a heading such as ``t`` or ``Time (ms)``.

    A capital T is a temperature, unless its unit is one of time. For other headings it is None.
    """
    match = re.fullmatch(
        r"(time|t)(?:[\s_,/]*[\[(](.*)[\])]|(?:[\s_,/]+(?:in )?(\w+)))?", _latin(heading[:200])
    )
    if not match:
        return None
    unit = _plain_unit(match[2] or match[3] or "")
    if unit in SECONDS or (match[1] == "time" and not match[3]) or heading.strip() == "t":
        return unit
    return None


def stated_unit(heading: str) -> str | None:
    """Return the unit in any heading. An index, as in ``f_av[2]``, is none."""
    if found := recognise(heading):
        return found.unit
    match = _BRACKETED.fullmatch(heading[:200].strip())
    return match[2] if match and not match[2].isdecimal() else None


def is_unit(text: str) -> bool:
    """Tell whether a text is a unit of any field."""
    return any(_knows(field, _plain_unit(text)) for field in _FACTORS)


def known_units(field: str) -> list[str]:
    """Return the units that a field may have."""
    more = {"x": ["mfp"], "rho": [*_PER_VOLUME]}.get(field, [*FLUX_SCALES.get(field, ())])
    return [*_FACTORS[field], *more, *(NORMALISATIONS if field in PRIMITIVES else ())]


def conversion(field: str, unit: str, shock: Shock) -> tuple[float, float] | None:
    """Return (a, b) such that ``a * value + b`` is in SI units, or None for an unknown unit.

    A unit may start with a factor, as in ``0.886 mfp`` or ``1e-4 kg/m3``.
    """
    factor = 1.0
    if match := re.fullmatch(r"(-?\d*\.?\d+(?:e[+-]?\d+)?)[ *]+(\S.*)", _latin(unit[:200])):
        factor, unit = float(match[1]), match[2]
    unit = _plain_unit(unit)
    if not _knows(field, unit):
        return None
    if unit in NORMALISATIONS:
        upstream = shock.ends(field)[0]
        return (factor * shock.jump(field), upstream) if unit == "jump" else (factor * upstream, 0)
    if (scale := _flux_scale(field, unit)) is not None:
        (rho, u, _), p = shock.upstream, shock.pressure
        speeds = (math.sqrt(p / rho), math.sqrt(2 * p / rho), u / shock.mach, u)
        sizes = (p, rho * u**2) if field == "tau" else (*(p * v for v in speeds), rho * u**3)
        return factor * sizes[scale], 0
    if unit in _PATHS:
        return factor * shock.mean_free_path, 0
    if unit in _PER_VOLUME:
        return factor * _PER_VOLUME[unit] * BOLTZMANN / shock.gas.gas_constant, 0
    return factor * _FACTORS[field][unit], 273.15 if unit in _CELSIUS else 0


def _knows(field: str, unit: str) -> bool:
    others = unit in _PATHS if field == "x" else _flux_scale(field, unit) is not None
    return others or unit in known_units(field)


def _flux_scale(field: str, unit: str) -> int | None:
    """Return the place in `FLUX_SCALES` of a unit such as ``p1 sqrt(R T1)``."""
    bare = re.sub(r"infty|inf|[01]", "", _letters(unit))
    spelt = [_letters(scale.lower()) for scale in FLUX_SCALES.get(field, ())]
    return spelt.index(bare) if bare in spelt else None


def _latin(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).lower().strip()
    return "".join(_LETTERS.get(character, character) for character in text)


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text))


def _plain_unit(text: str) -> str:
    """Spell ``kg m^-3``, ``kg/m³`` and ``kg_m3`` alike."""
    text = re.sub(r"[\^*{}$\\\u00b0]", "", _latin(text[:200]))
    text = re.sub(r"[\s.\u00b7]*(cm|m|s)-(\d)", r"/\1\2", text).replace("/s1", "/s")
    text = re.sub(r"(?<=[gmw])_(per_)?(?=c?m\d|s$)", "/", text)
    text = re.sub(r"[\s_]", "", text)
    for spelt, short in _SPELLINGS.items():
        text = re.sub(spelt, short, text)
    return "1" + text.lstrip("#") if text.startswith(("/", "#/")) else text
