"""Profiles and histories from adjshock's own files: CSV or ``.npz``, each with a JSON header."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...physics import history, profile
from ...physics.fields import FIELDS, HISTORY_FIELDS
from ...physics.gas import Gas
from ...physics.history import History
from ...physics.profile import Profile
from ...physics.shock import Shock
from ...physics.tube import Tube
from ...support.columns import ERROR_SUFFIX, last_value
from ...support.errors import InputError
from ...support.files import PathLike
from ...support.header import damaged, parse_header
from ..formats.delimited import read_table

VERSIONS = {"profile": profile.VERSION, "history": history.VERSION}

_KIND = re.compile(r'\s*(# )?\{"format": "adjshock-(\w+)"')


def is_stored(header: str) -> bool:
    """Tell whether a text starts as one of our headers does."""
    return _KIND.match(header) is not None


def from_text(text: str, path: PathLike) -> Profile | History:
    """Parse the CSV form."""
    first, _, rest = text.lstrip().partition("\n")
    kind, header = _header(first[2:].rstrip(",;\t"), path)
    try:
        table = read_table(f"\n{rest}", str(path))
    except InputError as error:
        raise damaged(path, kind, str(error).removeprefix(str(path)).strip(",: ")) from None
    # A spreadsheet may change the headings' case, which alone tells the time from the temperature.
    names = [re.sub(r"^t(?!au)", "T", name.split(" ")[0].lower()) for name in table.names]
    names = ["t", *names[1:]] if kind == "history" and names[:1] == ["T"] else names
    return _assemble(kind, header, dict(zip(names, table.values.T, strict=True)), path)


def from_arrays(arrays: Mapping[str, Any], path: PathLike) -> Profile | History:
    """Rebuild the ``.npz`` form, which has an entry ``header``."""
    return _assemble(*_header(str(arrays["header"]), path), arrays, path)


def _header(text: str, path: PathLike) -> tuple[str, dict[str, Any]]:
    kind = "history" if (match := _KIND.match(text)) and match[2] == "history" else "profile"
    return kind, parse_header(text, kind, VERSIONS[kind], path)


def _assemble(
    kind: str, header: dict[str, Any], columns: Mapping[str, Any], path: PathLike
) -> Profile | History:
    try:
        columns = {name: columns[name] for name in header["columns"]}
        if len(columns["x"]) != header["rows"]:
            raise ValueError(
                f"{len(columns['x'])} of {header['rows']} rows; "
                "if you edited it, delete its first line"
            )
        if last_value(columns[header["columns"][-1]]) != header["last"]:
            raise ValueError("its last number has changed")
        if kind == "history":
            columns = {name: np.reshape(v, (header["times"], -1)) for name, v in columns.items()}
        names = HISTORY_FIELDS if kind == "history" else FIELDS
        given: dict[str, Any] = {
            **{name: columns.get(name) for name in names},
            "errors": {n: columns[n + ERROR_SUFFIX] for n in names if n + ERROR_SUFFIX in columns},
            "label": header["label"],
            "settings": header["settings"],
        }
        if kind == "profile":
            shock = Shock(**header["shock"] | {"gas": Gas(**header["shock"]["gas"])})
            return Profile(shock, columns["x"], gaps=header["version"] > 1, **given)
        t, x, tube = columns["t"], columns["x"], Tube.from_description(header["tube"])
        if (t != t[:, :1]).any() or (x != x[0]).any():
            raise ValueError("its rows are out of order")
        return History(tube, t[:, 0], x[0], widths=columns["width"][0], **given)
    except (LookupError, TypeError, ValueError) as error:
        raise damaged(path, kind, error) from None
