"""adjshock's band LU inside a compiled JAX program, through XLA's foreign function interface.

The handlers are compiled by Numba, so no call returns to Python. They read XLA's call frame as
an array of words, at the positions that are defined in ``xla/ffi/api/c_api.h``.
"""

import ctypes
import re
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from adjshock.numerics.banded import BandFactors, eliminate

from .compilers import load_jax

# The positions of fields in XLA's structures, counted in 64-bit words.
EXTENSION, ARGUMENTS, RESULTS = 1, 9, 14  # in the call frame
METADATA = 3  # in the extension
VERSION = 3  # in the metadata
DATA, DIMENSIONS = 3, 5  # in a buffer
API = 0, 3  # the major and minor version of the interface that has these positions


def is_known():
    """Tell whether the installed XLA has the version of the interface that this file assumes."""
    header = Path(load_jax().jax.ffi.include_dir(), "xla/ffi/api/c_api.h").read_text()
    return tuple(map(int, re.findall(r"#define XLA_FFI_API_M..OR (\d+)", header))) == API


@intrinsic
def _pointer(_, address):
    """Turn an integer address into a pointer."""

    def emit(context, builder, signature, values):
        return builder.inttoptr(values[0], context.get_value_type(types.voidptr))

    return types.voidptr(address), emit


@numba.njit
def _word(address, index):
    """Return the 64-bit word at this index from an address."""
    return numba.carray(_pointer(address), (index + 1,), np.int64)[index]


@numba.njit
def _buffer(frame, side, index, kind):
    """Return one of the arguments or results, each of which has one axis."""
    buffer = _word(_word(frame, side), index)
    return numba.carray(_pointer(_word(buffer, DATA)), _word(_word(buffer, DIMENSIONS), 0), kind)


@numba.njit
def _is_query(frame):
    """Tell whether XLA is only asking for the handler's version of the interface, and answer it."""
    extension = _word(frame, EXTENSION)
    if extension != 0:
        version = numba.carray(_pointer(_word(extension, METADATA) + 8 * VERSION), 2, np.int32)
        version[0], version[1] = API[0], API[1]
    return extension != 0


@cache
def _register(sizes):
    """Compile the two handlers for panels of these sizes, and return them by name."""
    if not is_known():
        raise SystemExit("this JAX has another foreign function interface; install JAX 0.10")
    block, row_length = len(sizes[0]), len(sizes[1]) + len(sizes[2])

    @numba.njit
    def factors_at(frame, side):
        lu, pivots = _buffer(frame, side, 0, np.float64), _buffer(frame, side, 1, np.uint8)
        n = lu.size // (block * row_length)
        return BandFactors(sizes, lu.reshape(n, block, row_length), pivots.reshape(n, -1))

    @numba.cfunc("int64(int64)")
    def factorise(frame):
        if not _is_query(frame):
            sources = _buffer(frame, ARGUMENTS, 0, np.int32).reshape(-1, len(sizes[2]))
            joined = _buffer(frame, ARGUMENTS, 1, np.int64)
            _, lu, pivots = factors_at(frame, RESULTS)
            eliminate(sizes, sources, joined, _buffer(frame, ARGUMENTS, 2, np.float64), lu, pivots)
        return 0

    @numba.cfunc("int64(int64)")
    def solve(frame):
        if not _is_query(frame):
            factors, rhs = factors_at(frame, ARGUMENTS), _buffer(frame, ARGUMENTS, 2, np.float64)
            transposed = _buffer(frame, ARGUMENTS, 3, np.uint8)[0]
            x = factors.solve_transposed(rhs) if transposed else factors.solve(rhs)
            out = _buffer(frame, RESULTS, 0, np.float64)
            for i in range(out.size):
                out[i] = x[i]
        return 0

    ffi, handlers = load_jax().jax.ffi, {}
    for handler in (factorise, solve):
        name = "_".join([handler.__name__, *(str(len(size)) for size in sizes)])
        handlers[name] = handler
        ffi.register_ffi_target(name, ffi.pycapsule(ctypes.c_void_p(handler.address)))
    return handlers


def band_lu(panels):
    """Return ``factorise(entries)`` and ``solve(factors, rhs, transposed)``, for JAX to trace."""
    jax, names = load_jax().jax, list(_register(panels.sizes))
    example = panels.factorise(np.zeros(panels.sources.max() + 1))
    shapes = tuple(jax.ShapeDtypeStruct((each.size,), each.dtype) for each in example[1:])

    def factorise(entries):
        return jax.ffi.ffi_call(names[0], shapes)(panels.sources.ravel(), panels.joined, entries)

    def solve(factors, rhs, transposed=False):
        call = jax.ffi.ffi_call(names[1], jax.ShapeDtypeStruct(rhs.shape, rhs.dtype))
        return call(*factors, rhs, np.uint8([transposed]))

    return SimpleNamespace(factorise=factorise, solve=solve)
