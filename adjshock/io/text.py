"""Decoding a file's bytes as text, and parsing numbers as people and programs write them."""

import codecs
import math
import re
from collections.abc import Iterable
from contextlib import suppress

from ..support import limits
from ..support.errors import InputError

# Byte-order marks, and the encodings that they announce.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What a cell may hold in place of a missing number.
_EMPTY = {
    "",
    "-",
    "--",
    "\N{EN DASH}",
    "\N{EM DASH}",
    "nan",
    "-nan",
    "na",
    "n/a",
    "#n/a",
    "null",
    "none",
}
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
    """Return a file's text, with every line ending in a line feed alone.

    What is not Unicode is read as Windows-1252. Other code pages agree with it in digits, Latin
    letters and the signs in units, so the choice can change only words that are ignored.
    """
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    head = content[:400]
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding is not None:
            raise InputError(f"{source} is truncated or not text; save it as UTF-8") from None
        text = content.decode("cp1252", "replace")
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
