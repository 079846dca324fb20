"""Short rows of numbers that a kernel holds in vector registers.

Numba unrolls a short loop before it could vectorise it. These treat a tuple as one LLVM vector.
An array must be contiguous and counts as flat, and no bound is checked.
"""

from typing import Any

from llvmlite import ir
from numba import types

from .jit import intrinsic


def _address(context: Any, builder: Any, kind: Any, array: Any, start: Any, size: int) -> Any:
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [start])
    return builder.bitcast(first, ir.VectorType(ir.DoubleType(), size).as_pointer())


def _to_vector(builder: Any, row: Any) -> Any:
    vector = ir.Constant(ir.VectorType(ir.DoubleType(), row.type.count), None)
    for k in range(row.type.count):
        vector = builder.insert_element(vector, builder.extract_value(row, k), ir.IntType(32)(k))
    return vector


def _to_tuple(builder: Any, vector: Any) -> Any:
    row = ir.Constant(ir.ArrayType(ir.DoubleType(), vector.type.count), None)
    for k in range(vector.type.count):
        row = builder.insert_value(row, builder.extract_element(vector, ir.IntType(32)(k)), k)
    return row


@intrinsic
def load(_: Any, array: Any, start: Any, like: Any) -> Any:
    """Return as many entries from ``start`` on as the tuple ``like`` has."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        address = _address(context, builder, array, values[0], values[1], len(like))
        return _to_tuple(builder, builder.load(address, align=8))

    return types.UniTuple(types.float64, len(like))(array, types.intp, like), emit


@intrinsic
def store(_: Any, array: Any, start: Any, row: Any) -> Any:
    """Write a row from ``start`` on."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        address = _address(context, builder, array, values[0], values[1], len(row))
        builder.store(_to_vector(builder, values[2]), address, align=8)

    return types.void(array, types.intp, row), emit


@intrinsic
def less(_: Any, row: Any, factor: Any, other: Any) -> Any:
    """Return ``row - factor * other``."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        factors = context.make_tuple(builder, row, [values[1]] * len(row))
        one, by, two = (_to_vector(builder, each) for each in (values[0], factors, values[2]))
        product = builder.fmul(by, two, flags=["contract"])
        return _to_tuple(builder, builder.fsub(one, product, flags=["contract"]))

    return row(row, types.float64, other), emit


@intrinsic
def scratch(_: Any, like: Any) -> Any:
    """Return a zero for each entry of ``like``. Entries at fixed places end up in registers."""

    def emit(context: Any, builder: Any, *_: Any) -> Any:
        kind = ir.ArrayType(ir.DoubleType(), len(like))
        with builder.goto_entry_block():
            room = builder.alloca(kind)
        builder.store(ir.Constant(kind, None), room)
        return builder.bitcast(room, ir.DoubleType().as_pointer())

    return types.CPointer(types.float64)(like), emit
