"""Recognising the field, and any unit, that a column's heading names."""

import re
from typing import NamedTuple

from .text import UNREADABLE
from .units import alphanumeric, is_unit_of, latin, plain_unit
from .vocabulary import NUMBER_DENSITIES, SHOCK, Vocabulary

# PICLas puts the species before a field's name, and dsmcFoam+ after it, but before any component.
_SPECIES = (
    re.compile(r"(?P<species>total|spec\d+)_(?P<name>.+)(?P<part>)"),
    re.compile(
        r"(?P<name>rho[mn]|rho[mn]mean|umean|ttra|tov|translationalt|overallt|heatfluxvector)"
        r"_(?P<species>[a-z][^:]*?)(?P<part>[:_][0-2xyz])?"
    ),
    re.compile(r"(?P<name>u)_(?P<species>[a-z][a-z0-9]+)(?P<part>[:_][0-2xyz])"),
)

# A name followed by a unit in brackets, and what else may separate a name from its unit.
_BRACKETED = re.compile(r"(.+?)\s*[\[({]([^\[\]{}]*)[\])}]")
_SEPARATOR = re.compile(r"_over_|_in_| in |[/,_ ]")
_POSITIONS = ("x", "y", "z", "s")
_MEAN = re.compile(r"(time[ _-]?)?(mean|avg|ave(raged?)?)")
# The subscripts of a symbol that a heading divides by, as in T/T_inf and q/q_s.
_UPSTREAM, _STAGNATION = "(1|0|inf|infty)", "w?(0|o|s|st|stag|t|t2|02|tot|total|nose)"


class Heading(NamedTuple):
    """The field that a heading names, its rank (the lowest is best), and any unit that it gives."""

    field: str
    rank: int
    unit: str | None


def recognise(heading: str, vocabulary: Vocabulary = SHOCK) -> Heading | None:
    """Interpret a heading such as ``Density``, ``x [mm]``, ``T_K`` or ``rho/rho1``."""
    text = re.sub(r"^\d+:", "", latin(heading[:200]))  # gnuplot numbers its columns
    text = re.sub(r"(?<=[a-z])\+(?!\d)", "plus", text)  # y+ is not y
    text = re.sub(r"^<(.+)>", r"mean \1", re.sub(" */ *", "/", text))
    if heading.strip() == "t":  # ranked last, since beside a T it is the time
        return Heading("T", 9, None)
    if known := vocabulary.meanings.get(alphanumeric(text)):
        return Heading(*known, "1/m3" if alphanumeric(text) in NUMBER_DENSITIES.split() else None)
    if (match := _BRACKETED.fullmatch(text)) and (inner := recognise(match[1], vocabulary)):
        unit = match[2].strip()
        return inner._replace(unit=inner.unit if unit in ("", "-", "1") and inner.unit else unit)
    for cut in _SEPARATOR.finditer(text):
        name, rest = alphanumeric(text[: cut.start()]), text[cut.end() :]
        if (known := vocabulary.meanings.get(name)) and (
            unit := _unit_after(name, cut[0], rest, known[0], vocabulary)
        ):
            # Such a ratio needs the user's help, so any other column of the field is preferred.
            return Heading(known[0], known[1] + 10 * (unit in ("stagnation", "ratio")), unit)
    for pattern in _SPECIES:
        match = pattern.fullmatch(text)
        if match and (inner := recognise(match["name"] + (match["part"] or ""), vocabulary)):
            is_mixture = match["species"] in ("total", "mixture")  # preferred to any one species
            return inner if is_mixture else inner._replace(rank=inner.rank + 40)
    if _MEAN.search(text) and (inner := recognise(_MEAN.sub("", text).strip("_- "), vocabulary)):
        # An average over time is preferred to any instantaneous value.
        return None if inner.field in _POSITIONS else inner._replace(rank=inner.rank - 20)
    return None


def _unit_after(name: str, mark: str, rest: str, field: str, vocabulary: Vocabulary) -> str | None:
    """Return the unit that the rest of a heading gives, after a name and a separating mark."""
    symbol, divides = f"({name}|{name[0]})", mark in ("/", "_over_")
    if divides and field in _POSITIONS and rest in vocabulary.lengths:
        return vocabulary.lengths[rest]
    is_on_a_body = "y" in vocabulary.synonyms
    if is_on_a_body and re.fullmatch(symbol + _STAGNATION, alphanumeric(rest)):
        return "stagnation"
    if field in vocabulary.state and re.fullmatch(symbol + _UPSTREAM, alphanumeric(rest)):
        return "upstream"
    if is_unit_of(field, rest) or UNREADABLE in rest:
        return rest
    is_ratio = divides and field in vocabulary.state and re.match(symbol, rest)
    return "ratio" if is_on_a_body and is_ratio else None


def time_unit(heading: str) -> str | None:
    """Return the unit in a heading of the time, such as ``Time (ms)``, and None for any other.

    The unit may be empty or unknown, or start with a factor. A capital T is a temperature, unless
    it has a unit of time. A small t, as in ``t/t0``, is the time unless it has a temperature's.
    """
    in_brackets = r"[\s_,/]*[\[(](\d[\d.e+-]*[ *]+)?(.*)[\])]"
    pattern = rf"((?:flow|solution)?[ _-]?time|t)(?:{in_brackets}|[\s_,/]+(?:in )?([\w\ufffd]+))?"
    if not (match := re.fullmatch(pattern, re.sub(r"^\d+:", "", latin(heading[:200])))):
        return None
    unit = plain_unit(match[3] or match[4] or "")
    is_scaled = re.match(r"\s*(t|[Tt]ime)\s*($|/)", heading) and not is_unit_of("T", unit)
    if is_unit_of("time", unit) or (match[1] != "t" and not match[4]) or is_scaled:
        return (match[2] or "") + unit
    return None


def stated_unit(heading: str, vocabulary: Vocabulary) -> str | None:
    """Return the unit in any heading. An index, as in ``f_av[2]``, is not a unit."""
    if known := recognise(heading, vocabulary):
        return known.unit
    match = _BRACKETED.fullmatch(heading[:200].strip())
    return match[2] if match and not match[2].isdecimal() else None
