"""adjshock's own profile files: CSV or ``.npz``, each with a JSON header."""

import re
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from ..physics.gas import Gas
from ..physics.profile import FIELDS, UNITS, Profile
from ..physics.shock import Shock
from ..support.archive import pack_arrays
from ..support.errors import InputError
from ..support.files import PathLike, as_path, check_writable, write_bytes
from ..support.header import damaged, dump_header, parse_header
from .formats.delimited import read_delimited

VERSION = 1
MARK = '# {"format": "adjshock-profile"'  # how the CSV form starts
ERROR_SUFFIX = "_error"

_JSON_STRING = re.compile(r'"(?:[^"\\]|\\.)*"')
_ESCAPES = {ord(character): f"\\u{ord(character):04x}" for character in ",;="}


def save_profile(profile: Profile, path: PathLike, *, overwrite: bool) -> None:
    """Write a profile so that it reads back exactly."""
    errors = {name + ERROR_SUFFIX: values for name, values in profile.errors.items()}
    columns = {"x": profile.x, **profile.fields, **errors}
    about = {
        "rows": profile.x.size,
        "columns": list(columns),
        "last": [*columns.values()][-1][-1],  # shows a file that is cut inside its last number
        "shock": asdict(profile.shock),
        "label": profile.label,
        "settings": profile.settings,
    }
    header = dump_header("profile", VERSION, about)
    if _is_archive(path):
        content = pack_arrays({"header": header, **columns})
    else:
        # A spreadsheet splits this line at commas or semicolons. Those inside strings are
        # escaped, so that no piece of a user's text starts a cell and runs as a formula.
        header = _JSON_STRING.sub(lambda match: match[0].translate(_ESCAPES), header)
        names = ",".join(f"{name} [{UNITS[name.removesuffix(ERROR_SUFFIX)]}]" for name in columns)
        rows = (",".join(map(repr, row)) for row in np.column_stack([*columns.values()]).tolist())
        content = "\n".join([f"# {header}", names, *rows, ""]).encode()
    write_bytes(path, content, overwrite=overwrite)


def check_profile_path(path: PathLike, *, overwrite: bool) -> None:
    """Find, before the work starts, what would stop a profile from being saved."""
    _is_archive(path)
    check_writable(path, overwrite=overwrite)


def _is_archive(path: PathLike) -> bool:
    suffix = as_path(path).suffix.lower()
    if suffix in (".xlsx", ".xls", ".gz", ".json", ".npy", ".h5", ".png", ".pdf", ".svg"):
        raise InputError(f"a profile is saved as CSV or .npz, not {suffix}; rename {path}")
    return suffix == ".npz"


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
