"""The folder in which compiled kernels are kept between runs.

Numba's own cache watches only the file that defines a kernel, and misses an edit to a helper or a
constant. Its one index for all variants of a kernel can also name the wrong machine code after a
failed write or when two processes write at once. Both faults are avoided here:

- The folder is named after a digest of the package's whole source, which includes the compiler's
  options, and of the compiler's versions and settings. Any change leads to a new, empty folder.
- Each variant of a kernel has its own index, and a failed write removes it.

Whatever goes wrong here costs a compilation, and never the run.
"""

import os
import shutil
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from . import source
from .header import digest
from .numba_internals import compiler_versions, configured_cache_folder

FOLDER_PREFIX = "adjshock-kernels-"
# How many of the most recently used folders are kept. More than one lets a few environments or
# branches share a place without making each other compile again.
KEPT_FOLDERS = 4
# These of Numba's environment variables have no effect on the machine code. Any other may have.
_IRRELEVANT_SETTINGS = ("NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS")

# Checking every source file before every read would slow the start of each run. So the answer is
# remembered until `recheck_source` is called.
_source_is_unchanged = cache(source.is_unchanged)


def recheck_source() -> None:
    """Make the next use of the cache check that no source file has been edited since the import."""
    _source_is_unchanged.cache_clear()


def usable_folder(saving: bool) -> Path | None:
    """Return the cache's folder, or None if this process must do without it."""
    if saving:
        recheck_source()
    try:
        return _folder() if _source_is_unchanged() else None
    except OSError:  # a source file has gone
        return None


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
