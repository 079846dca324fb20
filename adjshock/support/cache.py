"""The files in which compiled kernels are kept between runs.

Numba's own cache watches only the file that defines a kernel, and misses an edit to a helper or a
constant. It also keeps an index, which can name the wrong machine code after a failed write or
when two processes write at once. This cache avoids both faults:

- Its folder is named after a digest of the package's whole source, which includes the compiler's
  options, and of the compiler's versions and settings. Any change leads to a new, empty folder.
- It has no index. Each entry is one file, which is written atomically and carries a checksum.

Whatever goes wrong here costs a compilation, and never the run.
"""

import hashlib
import os
import shutil
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from . import source
from .errors import InputError
from .files import write_bytes
from .header import digest
from .numba_internals import compiler_versions, configured_cache_folder

FOLDER_PREFIX = "adjshock-kernels-"
# How many of the most recently used folders are kept. More than one lets a few environments or
# branches share a place without making each other compile again.
KEPT_FOLDERS = 4
# These of Numba's environment variables have no effect on the machine code. Any other may have.
_IRRELEVANT_SETTINGS = ("NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS")
_CHECKSUM_BYTES = hashlib.sha256().digest_size

# Checking every source file before every read would slow the start of each run. So the answer is
# remembered until `recheck_source` is called.
_source_is_unchanged = cache(source.is_unchanged)


def recheck_source() -> None:
    """Make the next use of the cache check that no source file has been edited since the import."""
    _source_is_unchanged.cache_clear()


def read(name: str) -> bytes | None:
    """Return the entry of this name, or None if it is missing, damaged or possibly out of date."""
    try:
        path = _path_of(name)
        stored = b"" if path is None else path.read_bytes()
    except OSError:
        return None
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    return content if checksum == hashlib.sha256(content).digest() else None


def write(name: str, content: bytes) -> None:
    """Store an entry if that is possible. A write that fails leaves nothing behind."""
    recheck_source()
    with suppress(OSError, InputError):
        if (path := _path_of(name)) is not None:
            write_bytes(path, hashlib.sha256(content).digest() + content, overwrite=True)


def _path_of(name: str) -> Path | None:
    """Return an entry's file, or None if this process must do without the cache."""
    folder = _folder()
    if folder is None or not _source_is_unchanged():
        return None
    return folder / f"{name}.nbc"


@cache
def _folder() -> Path | None:
    """Return the folder for this source and this compiler, in the first place that is writable."""
    name = FOLDER_PREFIX + _version_digest()
    for place in _places():
        folder = place / name
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                _remove_old_folders(folder)
                return folder
    return None


def _version_digest() -> str:
    """Return a digest of everything but the processor that decides a kernel's machine code."""
    settings = sorted(
        (name, value)
        for name, value in os.environ.items()
        if name.startswith("NUMBA_") and name not in _IRRELEVANT_SETTINGS
    )
    return digest([source.digest(), compiler_versions(), np.__version__, sys.version, settings])


def _places() -> list[Path]:
    """Return the places where the cache may be kept, in order of preference."""
    places = [Path(source.PACKAGE_FOLDER, "__pycache__")]
    if configured := configured_cache_folder():
        places.insert(0, Path(configured).absolute())
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if user_cache.is_absolute():  # it is not if the user has no home folder
        places.append(user_cache / "adjshock")
    return places


def _remove_old_folders(current: Path) -> None:
    """Mark this folder as just used, and delete its least recently used neighbours."""
    with suppress(OSError):  # another process may be deleting them too
        os.utime(current)
        others = [path for path in current.parent.glob(f"{FOLDER_PREFIX}*") if path != current]
        others.sort(key=os.path.getmtime, reverse=True)
        for folder in others[KEPT_FOLDERS - 1 :]:
            shutil.rmtree(folder, ignore_errors=True)
