"""A digest of the package's source code, which tells one version of it from any other.

Modules are loaded on first use. If a file is edited while a process runs, that process may hold a
mixture of old and new code, which no digest describes. `is_unchanged` detects this.
"""

import hashlib
import os
from collections.abc import Iterable, Iterator

PACKAGE_FOLDER = os.path.dirname(os.path.dirname(__file__))


def _python_files() -> Iterator[str]:
    for folder, subfolders, names in os.walk(PACKAGE_FOLDER):
        subfolders[:] = [name for name in subfolders if name != "__pycache__"]
        for name in names:
            # An editor's lock files, such as ".#gas.py", are not modules.
            if name.endswith(".py") and not name.startswith("."):
                yield os.path.join(folder, name)


def _times_and_sizes(paths: Iterable[str]) -> dict[str, tuple[int, int]]:
    """Return each file's time of modification and size, or nothing if any file is missing."""
    try:
        statuses = {path: os.stat(path) for path in paths}
    except OSError:
        return {}
    return {path: (status.st_mtime_ns, status.st_size) for path, status in statuses.items()}


_STATE_AT_IMPORT = _times_and_sizes(sorted(_python_files()))


def includes(path: str) -> bool:
    """Tell whether the digest covers this file. It covers none in a zipped or frozen package."""
    return path in _STATE_AT_IMPORT


def is_unchanged() -> bool:
    """Tell whether every source file is as it was when the package was imported."""
    return _times_and_sizes(_STATE_AT_IMPORT) == _STATE_AT_IMPORT


def digest() -> str:
    """Return a digest of the names and contents of all source files, wherever they are kept."""
    total = hashlib.sha256()
    for path in _STATE_AT_IMPORT:
        with open(path, "rb", buffering=0) as file:
            content = file.read()
        total.update(f"{path.removeprefix(PACKAGE_FOLDER)} {len(content)}\n".encode() + content)
    return total.hexdigest()
