"""What the columns of SPARTA's dumps hold, according to the run's input script or its log.

A dump heads a column with a reference such as ``f_load[3]``. That leads through a fix, which
averages, to a compute, whose keyword says what the column is.
"""

import math
import re
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

SPECIES_OPTIONS = ("rotfile", "vibfile", "elecfile")
REFERENCE = re.compile(r"([cfvs]_\w+)(?:\[(\d*)(\*?)(\d*)\])?")  # as in c_1, f_a[2] or c_b[2*4]


class Quantity(NamedTuple):
    """A compute's keyword and, if it is averaged with ``ave running``, the step when that began."""

    keyword: str
    running_since: float | None = None  # NaN if unknown, and infinite for ``ave window``


def dumps_in(script: str) -> Iterator[tuple[str, list[tuple[str, Quantity]]]]:
    """Yield the file of each dump, with the heading and the quantity of each computed column."""
    defined: dict[str, list[Quantity]] = {}
    groups: dict[str, dict[str, str]] = {"species": {}}  # of each mixture's species
    step = 0.0
    if script.startswith("SPARTA ("):  # a log, which repeats a line with its variables filled in
        script = re.sub(r"(?m)^(.*\$|jump ).*", "", script)
    for line in re.sub(r"&[ \t\r]*\n", " ", script).splitlines():
        match line.partition("#")[0].replace("/kk", "").split():
            case ["species", _, *names]:
                names = list(takewhile(lambda word: word not in SPECIES_OPTIONS, names))
                groups["species"] |= {name: name for name in names}
            case ["mixture", name, *words]:
                _regroup(groups.setdefault(name, {}), words, groups["species"])
            case ["compute", name, style, *words]:
                keywords = _keywords(style, words)
                parts = dict.fromkeys(groups.get(words[1], {}).values()) if words[1:] else {}
                if len(parts) > 1:
                    keywords = [f"{each}:{part}" for part in parts for each in keywords]
                defined[f"c_{name}"] = [Quantity(each) for each in keywords]
            case ["fix", name, "ave/surf" | "ave/grid", *words]:
                quantities = [quantity for _, quantity in _columns(words, defined)]
                if "running" in words or "window" in words:
                    start = step if "running" in words else math.inf
                    quantities = [Quantity(each.keyword, start) for each in quantities]
                defined[f"f_{name}"] = quantities
            case ["dump", _, "surf" | "grid", _, _, file, *words]:
                yield file, list(_columns(words, defined))
            case ["run", steps, *words] if steps.isdecimal():
                step = float(steps) + (0 if "upto" in words else step)
            case ["reset_timestep", first] if first.isdecimal():
                step = float(first)
            case ["run" | "reset_timestep" | "read_restart" | "jump", *_]:
                step = math.nan


def _regroup(groups: dict[str, str], words: list[str], species: dict[str, str]) -> None:
    """Apply a mixture command to the group of each of the mixture's species."""
    named = list(takewhile(species.__contains__, words))
    groups |= {name: groups.get(name, "default") for name in named}
    if "group" in words[:-1]:
        group = words[words.index("group") + 1]
        groups |= {name: name if group == "SELF" else group for name in named or groups}


def _keywords(style: str, words: list[str]) -> list[str]:
    """Return a compute's values. Those that could be mistaken for others are qualified."""
    values = words[1:] if style == "property/grid" else words[2:]  # after a group and a mixture
    if style == "grid":
        return ["temp with the bulk velocity" if each == "temp" else each for each in values]
    if style not in ("surf", "thermal/grid"):
        return [f"{each} of {style}" for each in values]
    keywords = re.split(r" (?:norm|com) ", " ".join(values))[0].split()
    if "echem" in keywords[:-1]:  # SPARTA skips its column in each hit without a reaction
        first = keywords.index("echem")
        keywords[first:] = [f"{each} spoilt by an early echem" for each in keywords[first:]]
    return [f"{each} with norm flow" for each in keywords] if "flow" in values else keywords


def _columns(
    words: list[str], defined: dict[str, list[Quantity]]
) -> Iterator[tuple[str, Quantity]]:
    """Yield the heading and the quantity of each reference, with wildcards expanded."""
    for match in filter(None, map(REFERENCE.fullmatch, words)):
        name, first, wildcard, last = match.groups()
        quantities = dict(enumerate(defined.get(name, []), 1))
        if not wildcard:
            yield match[0], quantities.get(int(first or 1), Quantity(match[0]))
            continue
        for k, quantity in quantities.items():
            if int(first or 1) <= k <= int(last or k):
                yield f"{name}[{k}]", quantity
