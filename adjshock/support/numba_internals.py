"""Every use of Numba's private parts, and of llvmlite. No other module may name them.

A new release of either may remove or change anything that is used here. So each use is guarded,
nothing private is imported at the top of the file, and each has a slower, plain path behind it:

========================================  ==================================================
What the private parts give               What happens without them
========================================  ==================================================
Options that shorten compilation          The options are left out.
Kernels that are kept in `cache.py`       Each process compiles the kernels that it needs.
Loading without setting up the compiler   The compiler is set up first.
Workers that compile in turns             Each compiles the kernels for itself.
Named tuples with methods in a kernel     The fused training step is skipped.
Vector instructions for matrix rows       The loops in `rows.py` are compiled as they stand.
========================================  ==================================================

The guards catch every ``Exception``, because a changed interface can raise any.
"""

import copy
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numba
import numpy as np
from numba import extending, types

from .header import digest

# The newest Numba whose cached code is known to need nothing but its runtime. A mistake there
# would crash the process instead of raising, so later versions do not take that short cut.
NEWEST_CHECKED_NUMBA = (0, 68)


# Versions and options


def compiler_versions() -> list[str]:
    """Return the versions of Numba and of llvmlite."""
    versions = [numba.__version__]
    with suppress(Exception):
        import llvmlite

        versions.append(llvmlite.__version__)
    return versions


def configured_cache_folder() -> str:
    """Return the folder that ``NUMBA_CACHE_DIR`` names, or an empty string."""
    try:
        return str(numba.config.CACHE_DIR or "")
    except Exception:
        return ""


def known_flags(*names: str) -> dict[str, bool]:
    """Return options that switch on those of these undocumented flags that Numba still has."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except Exception:
        return {}
    return {name: True for name in names if hasattr(CPUTargetOptions, name)}


# Saving and loading machine code


def attach_cache(dispatcher: Any, usable_folder: Callable[[bool], Path | None]) -> None:
    """Make a compiled function keep its machine code in Numba's files, in a folder of our choice.

    ``usable_folder(saving)`` gives that folder, or None to do without. Each variant of the function
    has an index of its own, so that no index can ever name other code. The function must have been
    made without ``cache=True``. If Numba stops calling the two hooks that are set here, nothing is
    cached, and so nothing can be out of date.
    """

    def entry_name(signature: Any, context: Any) -> str:
        function, processor = dispatcher.py_func, context.codegen().magic_tuple()
        variant = digest([function.__code__.co_firstlineno, repr(signature), repr(processor)])
        return f"{function.__module__}.{function.__name__}-{variant}"

    def numba_files(folder: Path, name: str) -> Any:
        from numba.core.caching import IndexDataCacheFile

        return IndexDataCacheFile(str(folder), name, None)

    def load(signature: Any, context: Any) -> Any:
        from numba.core.compiler import CompileResult

        if (folder := usable_folder(False)) is None:
            return None
        _prepare_to_load(context)
        stored = numba_files(folder, entry_name(signature, context)).load("code")
        # Named tuples of two modules can have the same name, and so the same entry.
        if stored is None or stored[0] != signature:
            return None
        return CompileResult._rebuild(context, *stored[1])

    def save(signature: Any, compiled: Any) -> None:
        # Dynamic globals are addresses in this process.
        if compiled.library.has_dynamic_globals or (folder := usable_folder(True)) is None:
            return
        name = entry_name(signature, compiled.target_context)
        (folder / f"{name}.nbi").unlink(missing_ok=True)  # it may be damaged
        try:
            numba_files(folder, name).save("code", (signature, compiled._reduce()))
        except Exception:
            for leftover in folder.glob(f"{name}.*"):
                leftover.unlink(missing_ok=True)

    with suppress(Exception):
        hooks = copy.copy(dispatcher._cache)
        hooks.load_overload = _none_on_failure(load)
        hooks.save_overload = _none_on_failure(save)
        dispatcher._cache = hooks


def _prepare_to_load(context: Any) -> None:
    """Set up what cached machine code needs, which is only Numba's runtime.

    With the whole compiler set up, ``adjshock solve`` takes 1.2 times as long.
    """
    with suppress(Exception):
        if numba.version_info.short <= NEWEST_CHECKED_NUMBA:
            from numba.core.runtime import rtsys

            rtsys.initialize(context)
            return
    context.refresh()


def around_compiling(before: Callable[[], object], after: Callable[[], object]) -> None:
    """From now on, call these two before and after each kernel is compiled or loaded."""
    with suppress(Exception):
        from numba.core import event

        class Listener(event.Listener):  # type: ignore[misc]
            depth = 0  # Numba takes its lock again for each function that a kernel calls

            def on_start(self, _: Any) -> None:
                self.depth += 1
                if self.depth == 1:
                    _none_on_failure(before)()

            def on_end(self, _: Any) -> None:
                self.depth -= 1
                if self.depth == 0:
                    _none_on_failure(after)()

        event.register("numba:compiler_lock", Listener())


def _none_on_failure(function: Callable[..., Any]) -> Callable[..., Any]:
    def guarded(*arguments: Any, **keywords: Any) -> Any:
        try:
            return function(*arguments, **keywords)
        except Exception:
            return None

    return guarded


# Python functions and methods that a kernel may call

_METHODS: dict[str, dict[type, Any]] = {}  # for each method's name, its function in each class
_MISSING_METHODS: set[str] = set()  # the names that Numba could not be told about


def request_inlining(function: Callable[..., Any]) -> None:
    """Make Numba inline a Python function, so that what it calls is not compiled once more."""
    vars(function).update(py_func=function, targetoptions={"inline": "always"})


def register_method(owner: type, name: str, options: dict[str, Any]) -> None:
    """Let kernels call one method of a named tuple class, compiled with these ``options``."""
    is_new_name = name not in _METHODS
    _METHODS.setdefault(name, {})[owner] = vars(owner)[name]
    if is_new_name:
        try:
            _declare_method(name, vars(owner)[name], options)
        except Exception:
            _MISSING_METHODS.add(name)


def methods_are_registered() -> bool:
    """Tell whether Numba has accepted every method so far. Compiling a call may still fail."""
    return not _MISSING_METHODS


def _declare_method(name: str, example: Callable[..., Any], options: dict[str, Any]) -> None:
    """Tell Numba where to find the methods of this name, which have the arguments of ``example``.

    The public ``overload_method`` would give the method to every named tuple, a user's too.
    """
    from numba.core.typing import templates

    methods = _METHODS[name]

    @wraps(example)
    def find_method(self: Any, *_: Any) -> Any:
        return methods.get(self.instance_class)

    extending.overload(find_method, jit_options=options)(find_method)
    for tuple_type in (types.NamedTuple, types.NamedUniTuple):
        template = templates.make_overload_method_template(
            tuple_type, name, find_method, inline="never"
        )
        templates.infer_getattr(_restricted(template, methods))


def _restricted(template: Any, methods: dict[type, Any]) -> type:
    """Return a typing template that applies only to the classes in ``methods``.

    Numba consults it while it compiles any function at all, so it must never raise.
    """

    def resolve(self: Any, tuple_type: Any, attribute: str) -> Any:
        if tuple_type.instance_class not in methods:
            return None
        return template.resolve(self, tuple_type, attribute)

    members = {"__init__": template.__init__, "resolve": resolve}
    guarded_members = {name: _none_on_failure(member) for name, member in members.items()}
    return type(template.__name__, (template,), guarded_members)


# Vector instructions for the operations of rows.py


@cache
def vector_operations() -> SimpleNamespace | None:
    """Return the vector forms of the operations in `rows.py`, or None if they do not work.

    They are compiled and tried on an example first, since most faults would show only then.
    This happens only when a kernel that uses them is not in the cache.

    Without them, `simulate` takes 1.16 times as long with a moment closure.
    """
    try:
        operations = _define_vector_operations()
        return operations if _pass_trial(operations) else None
    except Exception:
        return None


def _pass_trial(operations: SimpleNamespace) -> bool:
    zero_row, copy_row, subtract_row = (
        operations.zero_row,
        operations.copy_row,
        operations.subtract_row,
    )

    def trial(values: Any, like: Any) -> None:
        row = zero_row(like)
        copy_row(values, 7, row, 0, like)
        copy_row(row, 0, values, 1, like)
        subtract_row(values, 4, 2.0, row, like)
        values[0] = row[2]

    values = np.arange(11.0)
    numba.njit(trial)(values, (0.0, 0.0, 0.0))
    return values.tolist() == [3, 1, 2, 3, 2, 1, 0, 0, 0, 0, 10]


def _define_vector_operations() -> SimpleNamespace:
    """Return Numba intrinsics that treat a row as one LLVM vector.

    Each receives the types of its arguments. It returns its signature, and a function ``emit``
    that writes its instructions for the arguments' ``values``.
    """
    from llvmlite import ir

    double = ir.DoubleType()

    def address(context: Any, builder: Any, kind: Any, array: Any, start: Any, size: int) -> Any:
        """Return a pointer to the vector at ``start`` in an array, or in a `zero_row`."""
        if isinstance(kind, types.Array):
            array = context.make_array(kind)(context, builder, array).data
        first_entry = builder.gep(array, [start])
        return builder.bitcast(first_entry, ir.VectorType(double, size).as_pointer())

    def zero_row(_: Any, like: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            row_type = ir.ArrayType(double, len(like))
            with builder.goto_entry_block():  # from there, LLVM can move it into registers
                row = builder.alloca(row_type)
            builder.store(ir.Constant(row_type, None), row)
            return builder.bitcast(row, double.as_pointer())

        return types.CPointer(types.float64)(like), emit

    def copy_row(_: Any, target: Any, start: Any, source: Any, source_start: Any, like: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
            to_address = address(context, builder, target, values[0], values[1], len(like))
            from_address = address(context, builder, source, values[2], values[3], len(like))
            builder.store(builder.load(from_address, align=8), to_address, align=8)

        return types.void(target, types.intp, source, types.intp, like), emit

    def subtract_row(_: Any, target: Any, start: Any, factor: Any, row: Any, like: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
            size, index = len(like), ir.IntType(32)
            target_address = address(context, builder, target, values[0], values[1], size)
            row_address = address(context, builder, row, values[3], index(0), size)
            factors = ir.Constant(ir.VectorType(double, size), None)
            for k in range(size):
                factors = builder.insert_element(factors, values[2], index(k))
            product = builder.fmul(factors, builder.load(row_address, align=8), flags=["contract"])
            result = builder.fsub(
                builder.load(target_address, align=8), product, flags=["contract"]
            )
            builder.store(result, target_address, align=8)

        return types.void(target, types.intp, types.float64, row, like), emit

    return SimpleNamespace(
        zero_row=extending.intrinsic(zero_row),
        copy_row=extending.intrinsic(copy_row),
        subtract_row=extending.intrinsic(subtract_row),
    )
