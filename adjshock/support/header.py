"""The JSON header that names a stored file's kind and format version."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

from .errors import InputError
from .files import PathLike


class DamagedFileError(InputError):
    """A stored file is truncated or damaged."""


def dump_header(
    kind: str, version: int, content: Mapping[str, Any], indent: int | None = None
) -> str:
    """Return ASCII JSON, on one line unless ``indent`` is given. Floats round-trip exactly."""
    header = {"format": f"adjshock-{kind}", "version": version, **content}
    return json.dumps(header, indent=indent, allow_nan=False)


def parse_header(text: str | bytes, kind: str, version: int, path: PathLike) -> dict[str, Any]:
    """Parse a header, refusing one that is damaged, of another kind or newer than ``version``."""
    try:
        header = json.loads(text)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        # If the closing brace is there, the file was not cut off but edited by hand.
        if error.doc.rstrip().endswith("\n}"):
            raise InputError(f"{path}, {place}: {error.msg}; fix the JSON there") from None
        raise damaged(path, kind, f"its JSON does not parse at {place}") from None
    except (ValueError, RecursionError):
        raise damaged(path, kind, "its JSON does not parse") from None
    if not isinstance(header, dict) or header.get("format") != f"adjshock-{kind}":
        raise InputError(f"{path} is not an adjshock {kind} file; give one that adjshock saved")
    stored_version = header.get("version")
    if type(stored_version) is not int or stored_version < 1:
        raise damaged(path, kind, "it has no format version")
    if stored_version > version:
        raise InputError(
            f"{path} has {kind} format {stored_version}, newer than this adjshock reads "
            f"({version}); upgrade adjshock"
        )
    return header


def damaged(path: PathLike, kind: str, reason: object) -> DamagedFileError:
    """Return the error for a stored file that is truncated or damaged."""
    if isinstance(reason, KeyError):
        reason = f"{reason} is missing"
    return DamagedFileError(
        f"{path} is truncated, damaged or no {kind} file ({reason}); use a whole copy"
    )


def digest(content: Any) -> str:
    """Return a short fingerprint of bytes, or of plain JSON values."""
    data = content if isinstance(content, bytes) else json.dumps(content).encode()
    return hashlib.sha256(data).hexdigest()[:16]


def plain_settings(settings: Mapping[str, Any] | None) -> dict[str, Any]:
    """Return a deep copy of ``settings`` as it would come back from a file."""
    try:
        return json.loads(json.dumps(dict(settings or {}), allow_nan=False))
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"settings must be a mapping of plain JSON values ({error})") from None
