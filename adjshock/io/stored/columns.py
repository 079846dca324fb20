"""Profiles from adjshock's own files: CSV or ``.npz``, each with a JSON header."""

import re
from collections.abc import Mapping
from typing import Any

from ...physics.gas import Gas
from ...physics.profile import FIELDS, VERSION, Profile
from ...physics.shock import Shock
from ...support.columns import ERROR_SUFFIX
from ...support.errors import InputError
from ...support.files import PathLike
from ...support.header import damaged, parse_header
from ..formats.delimited import read_delimited

MARK = '# {"format": "adjshock-profile"'  # how the CSV form starts


def profile_from_text(text: str, path: PathLike) -> Profile:
    """Parse the CSV form, which starts with `MARK`."""
    first, _, rest = text.partition("\n")
    header = parse_header(first[1:].rstrip(",;\t"), "profile", VERSION, path)
    try:
        table, _ = read_delimited(f"\n{rest}", str(path))
    except InputError as error:
        raise damaged(path, "profile", str(error).removeprefix(str(path)).strip(",: ")) from None
    names = (re.sub(r"^t(?!au)", "T", name.split(" ")[0].lower()) for name in table.names)
    return _assemble(header, dict(zip(names, table.values.T, strict=True)), path)


def profile_from_arrays(arrays: Mapping[str, Any], path: PathLike) -> Profile:
    """Rebuild a profile from the ``.npz`` form, which has an entry ``header``."""
    return _assemble(parse_header(str(arrays["header"]), "profile", VERSION, path), arrays, path)


def _assemble(header: dict[str, Any], columns: Mapping[str, Any], path: PathLike) -> Profile:
    try:
        columns = {name: columns[name] for name in header["columns"]}
        if len(columns["x"]) != header["rows"]:
            raise ValueError(
                f"{len(columns['x'])} of {header['rows']} rows; "
                "if you edited it, delete its first line"
            )
        if columns[header["columns"][-1]][-1] != header["last"]:
            raise ValueError("its last number has changed")
        return Profile(
            Shock(**header["shock"] | {"gas": Gas(**header["shock"]["gas"])}),
            columns["x"],
            *(columns.get(name) for name in FIELDS),
            errors={n: columns[n + ERROR_SUFFIX] for n in FIELDS if n + ERROR_SUFFIX in columns},
            label=header["label"],
            settings=header["settings"],
        )
    except (LookupError, TypeError, ValueError) as error:
        raise damaged(path, "profile", error) from None
