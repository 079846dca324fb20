"""Decoding a file's bytes as text, and parsing numbers as people and programs write them."""

import json
import math
import re
from collections.abc import Iterable
from contextlib import suppress

from ..support import limits
from ..support.errors import InputError

UNREADABLE = "\N{REPLACEMENT CHARACTER}"  # stands for bytes that are not Unicode
# What a cell may hold in place of a missing number.
_EMPTY = {"", "-", "--", "\u2013", "\u2014", "nan", "-nan", "na", "n/a", "#n/a", "null", "none"}
# Typographic minus signs, and Fortran's D for an exponent.
_TIDY = str.maketrans("\N{MINUS SIGN}\N{EN DASH}dD", "--ee")
_FORTRAN = re.compile(r"([+-]?\d*\.\d+)([+-]\d{3})")  # three-digit exponents displace the E
# Numbers whose thousands are separated by spaces or apostrophes, or by points or commas.
_SPACED = re.compile(r"[+-]?\d{1,3}([ '\u00a0\u2009\u2019\u202f]\d{3})+([.,]\d*)?")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
LONGEST_NUMBER = 100  # characters


def decode(content: bytes, source: str) -> str:
    """Return a file's Unicode text, with every line ending in a line feed alone."""
    text = content.decode(json.detect_encoding(content), "replace")
    if "\0" in text:
        raise InputError(f"{source} is not a text file; export the data as CSV or ASCII")
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > 2 * limits.ROWS:  # leaves room for comments and empty lines
        raise InputError(f"{source} exceeds the limit of {limits.ROWS:,} rows; thin the data")
    return text


def parse_number(cell: str, decimal: str = ".") -> float | None:
    """Return a cell's number, NaN if it is empty or marked as missing, and None if it is text."""
    if decimal == "." and "_" not in cell:
        with suppress(ValueError):
            return float(cell)
    cell = cell.strip()
    if cell.lower() in _EMPTY:
        return math.nan
    if len(cell) > LONGEST_NUMBER or "_" in cell:
        return None
    cell, thousands = cell.translate(_TIDY), "," if decimal == "." else "."
    if thousands in cell and not _GROUPED[decimal].fullmatch(cell):
        return None
    if _SPACED.fullmatch(cell):
        cell = re.sub(r"[^\d.,+-]", "", cell)
    cell = cell.replace(thousands, "").replace(decimal, ".")
    try:
        return float(cell)
    except ValueError:
        match = _FORTRAN.fullmatch(cell)
        return float(f"{match[1]}e{match[2]}") if match else None


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark that most cells show, or None if 1,234 might mean either thing."""
    votes, doubtful = {".": 0, ",": 0}, False
    for cell in cells:
        readings = [mark for mark in votes if parse_number(cell, mark) is not None]
        if len(readings) == 1:
            votes[readings[0]] += 1
        doubtful |= len(readings) == 2 and "," in cell
    if doubtful and not any(votes.values()):
        return None
    return max(votes, key=votes.__getitem__)
