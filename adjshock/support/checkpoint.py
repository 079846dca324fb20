"""Saving the state of a long run from time to time, so that it can resume after a stop."""

import math
import os
import time
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .archive import pack_arrays, unpack_arrays
from .errors import AdjshockWarning, InputError
from .files import PathLike, as_path, read_bytes, write_bytes
from .header import DamagedFileError, damaged, dump_header, parse_header, plain_settings
from .team import Team

VERSION = 2  # of the file's format; version 1 has more settings of a calibration
INTERVAL = 2.0  # the shortest time between saves, in seconds
PATIENCE = 20  # a slow save lengthens the interval to this many times its own duration
_ZIP_SIGNATURE = b"PK\x03\x04"  # the first bytes of every .npz file


class Checkpoint:
    """An ``.npz`` file of named arrays, tied to the settings of the run that writes it.

    With ``path=None`` nothing is read or written. Under MPI all ranks must call each method, and
    only rank 0 touches the file. A file that is damaged, or cannot be written, causes a warning and
    never ends the run. ``migrate`` brings the settings in a file of version 1 up to date.
    """

    def __init__(
        self,
        path: PathLike | None,
        settings: Mapping[str, Any],
        team: Team,
        migrate: Callable[[dict[str, Any]], dict[str, Any]] = dict,
    ) -> None:
        self._path = None if path is None else as_path(path)
        self._settings = plain_settings(settings)
        self._team, self._migrate = team, migrate
        self._next_save = -math.inf
        self._warned = False

    def load(self) -> dict[str, NDArray[Any]] | None:
        """Return the saved arrays, or None if there are none to resume from."""
        return self._team.on_root(self._read)

    def due(self) -> bool:
        """Tell whether it is time to save again."""
        if self._path is None:
            return False
        return self._team.on_root(lambda: time.monotonic() >= self._next_save)

    def save(self, arrays: Mapping[str, ArrayLike]) -> None:
        """Replace the file atomically. Only rank 0's ``arrays`` are used."""
        self._team.on_root(lambda: self._write(arrays))

    def _read(self) -> dict[str, NDArray[Any]] | None:
        if self._path is None or not os.path.isfile(self._path):
            return None
        content = read_bytes(self._path)
        try:
            return self._checked(unpack_arrays(content, self._path), self._path)
        except DamagedFileError:
            if not _ZIP_SIGNATURE.startswith(content[:4]):
                raise  # this is some other file of the user's, which must not be replaced
        message = f"the checkpoint {self._path} is truncated or damaged, so the run starts afresh"
        warnings.warn(message, AdjshockWarning, stacklevel=2)
        with suppress(OSError):
            self._path.replace(f"{self._path}.damaged")
        return None

    def _checked(self, arrays: dict[str, NDArray[Any]], path: PathLike) -> dict[str, NDArray[Any]]:
        """Return the arrays without their header, if they are complete and from the same run."""
        header = parse_header(str(arrays.pop("header", "{}")), "checkpoint", VERSION, path)
        stored = header.get("settings")
        if not isinstance(stored, dict) or header.get("arrays") != sorted(arrays):
            raise damaged(path, "checkpoint", "parts are missing")
        if header["version"] == 1:
            stored = self._migrate(stored)
        changed = [
            k for k in {**self._settings, **stored} if stored.get(k) != self._settings.get(k)
        ]
        if changed:
            raise InputError(
                f"the checkpoint {path} is from a run with other settings "
                f"({', '.join(changed)}); repeat that run to resume it, or delete the file"
            )
        return arrays

    def _write(self, arrays: Mapping[str, ArrayLike]) -> None:
        if self._path is None:
            return
        start = time.monotonic()
        content = {"settings": self._settings, "arrays": sorted(arrays)}
        header = dump_header("checkpoint", VERSION, content)
        try:
            write_bytes(self._path, pack_arrays({"header": header, **arrays}), overwrite=True)
        except InputError as error:
            if not self._warned:
                message = f"{error}. The run goes on, but cannot resume from here"
                warnings.warn(message, AdjshockWarning, stacklevel=2)
            self._warned = True
        end = time.monotonic()
        self._next_save = end + max(INTERVAL, PATIENCE * (end - start))


def saved_array(
    saved: Mapping[str, Any], name: str, kind: type[np.generic], *shape: int | None
) -> NDArray[Any]:
    """Return an array of a checkpoint, with its type and shape checked, since no kernel does that.

    In ``shape``, None stands for any length.
    """
    array = np.asarray(saved.get(name))
    require_sound(
        np.issubdtype(array.dtype, kind)
        and array.ndim == len(shape)
        and all(wanted in (None, n) for wanted, n in zip(shape, array.shape, strict=True))
        and (array.dtype.kind != "f" or np.isfinite(array).all()),
        name,
    )
    return array


def require_sound(is_sound: object, name: str) -> None:
    """Refuse a checkpoint whose entry of this name is not sound."""
    if not is_sound:
        raise InputError(f"the checkpoint's {name!r} is damaged; delete the file")
