"""Delimited text: a spreadsheet's export, a program's output, or a table typed by hand."""

import csv
import math
import re
from array import array
from collections import Counter
from collections.abc import Sequence
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from ...support import limits
from ...support.errors import InputError
from ..names import recognise
from ..table import Table, check_size
from ..text import decimal_mark, parse_number
from ..units import is_unit
from ..vocabulary import SURFACE

COMMENT = ("#", "%", "!", "//")  # what starts a comment line
DELIMITERS = ("\t", ";", ",", "|", None)  # None: runs of white space
SAMPLE = 60  # the number of lines from which the layout is inferred
LONGEST_LINE = 100_000  # characters

# A heading with any unit in brackets: between spaces (_WORD), or between any delimiters (_CELL).
_WORD = re.compile(r'"[^"]*"|(?:[^\s\[(]|\s?[\[(][^\[(\])]*[\])]|[\[(])+')
_CELL = re.compile(r'"[^"]*"|(?:[^\s,;|\[(]|\s?[\[(][^\[(\])]*[\])])+')
# The start of a number, two numbers in a row, and a line that has words but no number.
_NUMBER = re.compile(r'(?:^|[\s,;|"])[-+]?[.,]?\d')
_NUMBER_PAIR = re.compile(r'\d"?[ \t,;|]+"?[-+]?[.,]?\d')
_WORDS_ONLY = re.compile(
    r'^(?![-+.\d]|.*[ \t,;|"][-+]?[.,]?\d+[.,\deE+-]*(?:[ \t,;|"]|$)).*[^\W\d].*$', re.M
)
_RULE = re.compile(r"\A\s*[-=_*]{3,}[-=_* ]*\n")  # a line that underlines a heading
_SUMMARY = re.compile(r"\W*(mean|average|total|sum|min|max|std)\b", re.I)  # a footer's first word
_SHEET_ERRORS = ("#N/A", "#DIV", "#VALUE", "#REF", "#NUM")
# A row of cells, of which the quoted ones may run over line breaks.
_QUOTED = re.compile(
    r'^(?:(?:"(?:[^"]|""){0,2000}"|[^",;\t\n]*)[,;\t])*(?:"(?:[^"]|""){0,2000}"|[^",;\t\n]*)$', re.M
)


class NoTableError(InputError):
    """A text has no rows of numbers."""


class Layout(NamedTuple):
    """How lines split into cells, how many cells a row has, and which of them hold numbers."""

    delimiter: str | None
    decimal: str
    width: int
    numeric: list[int]


def read_tables(text: str, source: str, decimal: str | None) -> list[Table]:
    """Return the tables in a text, skipping the parts that hold none. There must be one."""
    text = _QUOTED.sub(_on_one_line, text) if '"' in text else text
    tables, errors = [], []
    starts, line = _table_starts(text), 0
    for start, stop in pairwise([*starts, len(text)]):
        try:
            tables.append(read_table(text[start:stop], source, decimal, line))
        except NoTableError as error:
            errors.append(error)
        line += text.count("\n", start, stop)
    if not tables:
        raise errors[0]
    return tables


def _on_one_line(match: re.Match[str]) -> str:
    """Put a row on one line, though its quoted cells hold line breaks. Keep the lines' numbers."""
    return match[0].replace("\n", " ") + "\n" * match[0].count("\n")


def _table_starts(text: str) -> list[int]:
    """Return the offsets at which tables start: 0, and each heading below rows of numbers."""
    starts, end, last_row = [0], 0, ""
    for match in islice(_WORDS_ONLY.finditer(text), 4 * limits.SNAPSHOTS):
        cells = [cell for cell in _CELL.findall(match[0].lstrip("#%!/ ")) if cell.strip()]
        before = text[max(end, match.start() - LONGEST_LINE) : match.start()]
        above = before.rstrip().rpartition("\n")[2]
        last_row = above if _NUMBER_PAIR.search(above) else last_row
        rest = text[match.end() : match.end() + LONGEST_LINE]
        rest = _RULE.sub("", rest).lstrip()
        below = rest.partition("\n")[0]
        fields = {heading.field for cell in cells[:100] if (heading := recognise(cell))}
        prose = len(cells) > max(2 * len(fields), len(_CELL.findall(below)))
        named = "x" in fields and len(fields) > 1 and not (prose and _is_comment(match[0]))
        fits = len(cells) == len(_CELL.findall(below)) > 1 and not _is_comment(match[0])
        # A line as wide as the rows above may be a row with a mark such as ERR in each cell.
        fits &= len(cells) != len(_CELL.findall(above)) or _are_headings(cells)
        is_heading = named or (fits and _NUMBER.search(below))
        is_heading = is_heading or _heads_other_numbers(match[0], last_row, rest)
        if is_heading and _NUMBER_PAIR.search(text, starts[-1], match.start()):
            starts.append(match.start())
        end = match.end() if above else end
    return starts


def _heads_other_numbers(line: str, last_row: str, rest: str) -> bool:
    """Tell whether a line of words, such as "Totals", is followed by numbers that are no table row.

    Such lines have another number of cells than the last row, or stand alone at the end.
    """
    below, _, further = rest.partition("\n")
    if not (last_row and _NUMBER.match(below)):
        return False
    delimiter = next((mark for mark in "\t;|" if mark in last_row), None)
    if delimiter is None and "," in last_row and len(last_row.replace(", ", ",").split()) == 1:
        delimiter = ","
    following = [row for row in (below, further.lstrip().partition("\n")[0]) if _NUMBER.match(row)]
    width, *widths = (
        len(split(row.partition("#")[0].strip(), delimiter)) for row in (last_row, *following)
    )
    if width not in widths:
        return True
    is_title = len(_CELL.findall(line)) != len(_CELL.findall(last_row)) and not _is_comment(line)
    return is_title and not _NUMBER_PAIR.search(further)


def _are_headings(cells: list[str]) -> bool:
    """Tell whether all cells are words, and no two are the same."""
    return len(set(cells)) == len(cells) and set(_kinds(cells)) == {-1}


def read_table(text: str, source: str, decimal: str | None = None, skipped: int = 0) -> Table:
    """Return the one table in a text, which starts after ``skipped`` lines of its file."""
    lines = text.split("\n")
    if max(map(len, lines)) > LONGEST_LINE:
        raise InputError(f"{source} has a line of over {LONGEST_LINE:,} characters; give a table")
    numbers = [i for i, line in enumerate(lines) if line.strip(' \t,;|"') and not _is_comment(line)]
    sample = [lines[i] for i in numbers[:: len(numbers) // SAMPLE + 1]]
    layout = _find_layout(sample, source, decimal)

    # Titles, headings and footers are the lines at both ends that do not look like data.
    first = next(k for k, i in enumerate(numbers) if _is_data(lines[i], layout))
    while first > 1 and _is_damaged_row(lines[numbers[first - 1]], layout):
        first -= 1
    last = len(numbers) - next(
        (k for k, i in enumerate(reversed(numbers[first:])) if _is_data(lines[i], layout, True)), 0
    )
    rows = [i for i in numbers[first:last] if not _is_remark(lines[i], layout)]
    above = lines[: numbers[first]]
    names = _find_names([line for line in above if line.strip()][-SAMPLE:], layout)
    width = max(layout.width, len(names))
    check_size(source, len(rows), width)

    values = array("d")
    unreadable: dict[int, tuple[int, str]] = {}
    words: dict[int, list[str]] = {}
    delimiter, comma = layout.delimiter, layout.decimal == ","
    for i in rows:
        line = lines[i]
        try:  # most rows are plain, and this is several times faster than the general way
            if "_" in line or (comma and ("." in line or delimiter == ",")):
                raise ValueError
            row = list(map(float, (line.replace(",", ".") if comma else line).split(delimiter)))
        except ValueError:
            row = []
            for column, cell in enumerate(split(re.split(r"\s#", line)[0], delimiter)):
                value = parse_number(cell, layout.decimal)
                if value is None:
                    unreadable.setdefault(column, (skipped + i + 1, cell.strip()))
                    words.setdefault(column, []).append(cell.strip())
                row.append(math.nan if value is None else value)
        if len(row) != width:
            if not all(map(math.isnan, row[width:])) or (delimiter is None and len(row) < width):
                raise InputError(
                    f"{source}, line {skipped + i + 1}: {len(row)} cells where other lines have "
                    f"{width}; correct or remove the line, and write NaN for a missing value"
                )
            row = (row + [math.nan] * width)[:width]
        values.extend(row)
    names += [""] * (width - len(names))
    labels = {k: v for k, v in words.items() if len(v) == len(rows) and len(set(v)) <= len(v) / 3}
    places = np.add(rows, skipped + 1)
    return Table(source, names, np.reshape(values, (-1, width)), places, unreadable, labels, above)


def split(line: str, delimiter: str | None) -> list[str]:
    """Return a line's cells, without their quotes."""
    if '"' not in line:
        return line.split(delimiter)
    if delimiter is None:
        return [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', line)]
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def _is_comment(line: str) -> bool:
    """Tell whether a line is a comment. A spreadsheet's error, such as #N/A, is not."""
    line = line.lstrip(' \t"')
    return line.startswith(COMMENT) and not line.startswith(_SHEET_ERRORS)


def _is_damaged_row(line: str, layout: Layout) -> bool:
    """Tell whether a line is a row with missing or mistyped numbers, and so not a heading."""
    cells = split(line, layout.delimiter)
    if len(cells) != layout.width:
        return False
    cells = [cells[i] for i in layout.numeric]
    kinds = _kinds(cells)
    words = (cell for cell, kind in zip(cells, kinds, strict=True) if kind < 0)
    return 1 in kinds and all(re.search(r"\d[.,]\d|^#", word) for word in words)


def _is_remark(line: str, layout: Layout) -> bool:
    """Tell whether a line among the rows is a remark in words, and so not a damaged row."""
    if not line.lstrip(' \t"')[:1].isalpha() or _is_data(line, layout):
        return False
    cells = split(line, layout.delimiter)[:2000]
    kinds = _kinds(cells)
    if len(cells) == layout.width and all(kinds[i] for i in layout.numeric):
        return False
    return kinds.count(1) < (kinds.count(-1) if layout.delimiter is None else 1)


def _kinds(cells: Sequence[str]) -> list[int]:
    """Return 1 for each number, with either decimal mark, 0 for an empty cell and -1 for text."""
    values = [
        v if (v := parse_number(cell)) is not None else parse_number(cell, ",") for cell in cells
    ]
    return [-1 if value is None else int(not math.isnan(value)) for value in values]


def _find_layout(sample: Sequence[str], source: str, decimal: str | None) -> Layout:
    """Choose the delimiter that leaves most numbers and least text in rows of one width."""
    best, best_score = None, -math.inf
    for delimiter in DELIMITERS:
        rows = [cells for line in sample if len(cells := split(line, delimiter)[:2000]) > 1]
        scored = [(cells, kinds) for cells in rows if (kinds := _kinds(cells)).count(1) > 1]
        if not scored:
            continue
        widths = Counter(len(cells) for cells, _ in scored)
        score = sum(10 + kinds.count(1) - 0.75 * kinds.count(-1) for _, kinds in scored)
        # White space can stand in for tabs, and wins only if it makes the rows more even.
        score *= (1.1 if len(widths) == 1 else 1) * (1 if delimiter else 0.95)
        if score > best_score:
            best, best_score = (delimiter, scored, widths.most_common(1)[0][0]), score
    if best is None:
        raise NoTableError(
            f"{source} holds no table; give rows with a position and at least one field"
        )
    delimiter, scored, width = best
    full = [kinds for cells, kinds in scored if len(cells) == width]
    numeric = [
        i for i, column in enumerate(zip(*full, strict=True)) if 1 in column and sum(column) >= 0
    ]
    decimal = decimal or decimal_mark(cell for cells, _ in scored for cell in cells)
    if decimal is None and delimiter != ";":
        raise InputError(
            f"{source}: a comma, as in 1,234, may mark decimals or thousands; say which is the "
            "decimal mark with --decimal"
        )
    layout = Layout(delimiter, decimal or ",", width, numeric)
    if not any(_is_data(line, layout) for line in sample):
        raise NoTableError(f"{source} holds no table with two columns of numbers; check its layout")
    return layout


def _is_data(line: str, layout: Layout, at_end: bool = False) -> bool:
    """Tell whether a line is a row, even with a typo. One ``at_end`` may have been cut short."""
    kinds = _kinds(split(re.split(r"\s#", line)[0], layout.delimiter)[:2000])
    numeric_kinds = [kinds[i] for i in layout.numeric if i < len(kinds)]
    if at_end and layout.numeric[:1] == [0] and _SUMMARY.match(line):
        return False
    if at_end and numeric_kinds[:1] == [1] and -1 not in numeric_kinds:
        return True
    if layout.delimiter is None and len(kinds) != layout.width:
        return len(kinds) > 2 and -1 not in kinds
    return numeric_kinds.count(1) >= max(2, numeric_kinds.count(-1)) or numeric_kinds == [1, -1]


def _find_names(above: Sequence[str], layout: Layout) -> list[str]:
    """Return the headings: the line above the data that names most fields, and any units."""
    candidates = []
    for number, line in enumerate(above):
        line = re.sub(r'^(\s*"?)[#%!/]+\s*(columns?\s*:\s*)?', r"\1", line, flags=re.IGNORECASE)
        splittings = [split(line, layout.delimiter)] if layout.delimiter else []
        splittings += [_WORD.findall(line), re.split(r"\s{2,}|\t", line.strip()), split(line, ",")]
        for splitting, cells in enumerate(splittings):
            cells = [cell.strip(" \t\"',") for cell in cells]
            by_delimiter = bool(layout.delimiter) and splitting == 0
            needed = layout.numeric[-1] + 1
            if len(cells) == layout.width or (by_delimiter and needed <= len(cells) <= 2000):
                known = _count_fields(cells)
                candidates.append((known, any(cells[1:]), number, -splitting, cells))
    # A row of units names nothing, though its s may look like a heading.
    numbers = {number for _, several, number, *_ in candidates if several}
    naming = [c for c in candidates if not (c[2] - 1 in numbers and _are_units(c[4]))]
    if not naming:
        return []
    known, several, number, _, names = max(naming)
    if not several or (known == 0 and _is_comment(above[number]) and number + 1 < len(above)):
        return []
    for _, _, below, _, cells in candidates:
        units = [cell.strip("[]() ") for cell in cells]
        if below == number + 1 and len(units) == len(names) and any(map(is_unit, units)):
            return [*map(_with_unit, names, units)]
    return names


def _with_unit(name: str, unit: str) -> str:
    """Return a heading with the unit below it, unless that adds nothing to the heading's own."""
    own = re.search(r"[\[(](\D.*)[\])]$", name)
    return name if not unit or (own and unit in ("-", own[1])) else f"{name} [{unit}]"


def _count_fields(cells: Sequence[str]) -> int:
    """Count the different fields that these cells name, in a gas or on a wall."""
    headings = (recognise(cell) or recognise(cell, SURFACE) for cell in cells)
    return len({heading.field for heading in headings if heading})


def _are_units(cells: Sequence[str]) -> bool:
    """Tell whether a line has a unit that cannot be a heading, as mm and m/s cannot."""
    units = (cell.strip("[]() ") for cell in cells)
    return any(len(unit) > 1 and is_unit(unit) and not recognise(unit) for unit in units)
