"""Writing and reading NumPy ``.npz`` archives.

Reading is safe on files from anywhere: it never unpickles, and it checks sizes before it allocates.
"""

import io
import math
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import ArrayLike, NDArray

from . import limits
from .errors import InputError
from .files import PathLike, too_large
from .header import damaged


def pack_arrays(arrays: Mapping[str, ArrayLike]) -> bytes:
    """Return the bytes of an ``.npz`` file. The same arrays give the same bytes."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, values in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as member:
                np.save(member, np.asarray(values), allow_pickle=False)
    return buffer.getvalue()


def unpack_arrays(content: bytes, path: PathLike) -> dict[str, NDArray[Any]]:
    """Return the arrays in the bytes of an ``.npz`` file."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = archive.infolist()
            if sum(member.file_size for member in members) > limits.FILE_BYTES:
                raise too_large(path)
            return {
                member.filename.removesuffix(".npy"): _read_member(archive, member, path)
                for member in members
            }
    except InputError:
        raise
    except Exception as error:  # zipfile and NumPy raise many kinds of error on damaged input
        raise damaged(path, ".npz", error) from None


def _read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, path: PathLike) -> NDArray[Any]:
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("NumPy does not use this compression")
    with archive.open(member) as stream:
        if npy.read_magic(stream)[0] == 1:
            shape, _, dtype = npy.read_array_header_1_0(stream)
        else:
            shape, _, dtype = npy.read_array_header_2_0(stream)
        if dtype.hasobject:
            raise InputError(
                f"{path}: {member.filename} holds pickled objects, which adjshock never loads; "
                "save plain numeric arrays"
            )
        if math.prod(shape) * max(dtype.itemsize, 1) > member.file_size:
            raise ValueError(f"{member.filename} is shorter than its header says")
        stream.seek(0)
        return np.load(stream, allow_pickle=False)
