"""Reading whole files up to a size limit, and writing them atomically."""

import gzip
import io
import os
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from . import limits
from .errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


def as_path(path: PathLike) -> Path:
    """Return ``path`` as a ``Path``, or refuse what cannot be one."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"a path must be a string or a pathlib.Path, not {path!r}")
    return Path(path)


def too_large(path: PathLike) -> InputError:
    """Return the error for content beyond the size limit."""
    return InputError(
        f"{path}: its content exceeds the limit of {limits.FILE_BYTES / 2**20:g} MiB; "
        "keep fewer rows, columns or snapshots"
    )


def read_bytes(path: PathLike) -> bytes:
    """Return a file's content, decompressed if it is gzip. Refuse any beyond the size limit."""
    try:
        with as_path(path).open("rb") as file:
            if os.fstat(file.fileno()).st_size > limits.FILE_BYTES:
                raise too_large(path)
            content = _read_bounded(file, path)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    if not content.startswith(b"\x1f\x8b"):  # the first bytes of every gzip file
        return content
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as stream:
            return _read_bounded(stream, path)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path}: the gzip data is truncated or damaged; copy it again") from None


def _read_bounded(stream: io.BufferedIOBase, path: PathLike) -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(2**20):
        size += len(chunk)
        if size > limits.FILE_BYTES:
            raise too_large(path)
        chunks.append(chunk)
    return b"".join(chunks)


def write_bytes(path: PathLike, content: bytes, *, overwrite: bool) -> None:
    """Write a file so that a crash leaves either all of the old content or all of the new.

    Without ``overwrite``, only a file that is empty or already holds ``content`` is replaced.
    """

    def may_replace(existing: Path) -> bool:
        return overwrite or existing.read_bytes() == content

    with _draft_of(path, may_replace) as (draft, target):
        with draft.open("wb") as file:
            if target.exists():  # before writing, so that private content is never open to others
                draft.chmod(target.stat().st_mode & 0o7777)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)


def check_writable(*paths: PathLike, overwrite: bool) -> None:
    """Make the files' folders, and raise now, before a long computation, if writing would fail."""
    for path in paths:
        with _draft_of(path, lambda target: overwrite):
            pass


@contextmanager
def _draft_of(path: PathLike, may_replace: Callable[[Path], bool]) -> Iterator[tuple[Path, Path]]:
    """Yield an empty temporary file beside ``path``, and the real path that it may be moved to."""
    target = Path(os.path.realpath(as_path(path)))
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"{path} is not a regular file; give a file's name")
        if target.exists() and target.stat().st_size > 0 and not may_replace(target):
            raise InputError(
                f"{path} already exists; choose another place, or replace it with --overwrite "
                "(overwrite=True in Python)"
            )
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".adjshock-{os.urandom(6).hex()}.tmp")
        draft.touch(exist_ok=False)
        try:
            yield draft, target
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        reason = "a file is in the way" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot write {path}: {reason}; choose a writable folder") from None
