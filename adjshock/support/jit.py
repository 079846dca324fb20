"""The one way in which adjshock compiles a Numba kernel."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba import extending, types
from numba.core.runtime import rtsys
from numba.core.typing import templates

F = TypeVar("F", bound=Callable[..., Any])
R = TypeVar("R", bound=type)

# Fused multiply-adds only: the rest of fastmath would remove the checks for NaN.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}

# `_load_without_compiler` uses private names, so later versions of Numba go without it.
_NEWEST_CHECKED = (0, 68)

_STAMPS: dict[str, str] = {}  # by module
_METHODS: dict[str, dict[type, Any]] = {}  # of records, by name


def kernel(function: F) -> F:
    """Compile on first call, and cache on disk wherever a folder is writable."""
    # Numba names its cache files after the function, and watches only the function's own file.
    function.__qualname__ += f"_{_stamp(function)}"
    try:
        dispatcher = numba.njit(cache=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    except RuntimeError:
        return numba.njit(**_OPTIONS)(function)
    if hasattr(cache := getattr(dispatcher, "_cache", None), "load_overload"):
        if numba.version_info.short <= _NEWEST_CHECKED:
            _load_without_compiler(cache)
        _forgive(cache)
    return dispatcher


def inlined(function: F) -> F:
    """Mark a helper that is compiled into the kernels that call it. Import it by its name."""
    _stamp(function)
    return numba.njit(inline="always", **_OPTIONS)(function)


def vectorisable(function: F) -> F:
    """As `inlined`, but LLVM inlines it, which compiles far faster."""
    _stamp(function)
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def summing(function: F) -> F:
    """Mark a helper whose sum may be taken in any order, and so of several terms at once."""
    _stamp(function)
    options = _OPTIONS | {"fastmath": {"contract", "reassoc"}}
    return numba.njit(no_cpython_wrapper=True, **options)(function)


def intrinsic(function: Callable[..., Any]) -> Any:
    """Mark a helper that writes its own LLVM instructions."""
    _stamp(function)
    made = extending.intrinsic(function)
    made.py_func = function  # so that `_stamp` finds it among a module's helpers
    return made


def portable(function: F) -> F:
    """Mark a function that stays Python, but that is `inlined` where a kernel calls it."""
    _stamp(function)
    # With these Numba inlines it, which spares compiling all that it calls once more.
    vars(function).update(py_func=function, targetoptions={"inline": "always"})
    extending.overload(function, jit_options=_OPTIONS)(wraps(function)(lambda *_: function))
    return function


def record(kind: R) -> R:
    """Let kernels call a named tuple's methods too. Those of one name must share a signature."""
    for name, method in vars(kind).items():
        if getattr(method, "__module__", None) == kind.__module__ and "__" not in name:
            if name not in _METHODS:
                _offer(name, method)
            _METHODS[name][kind] = method
            _stamp(method)
    kind.py_func = kind  # type: ignore[attr-defined]
    return kind


def _offer(name: str, like: Callable[..., Any]) -> None:
    """Tell Numba where to find the methods of this name, for records and for no other tuple."""
    methods = _METHODS[name] = {}
    find = wraps(like)(lambda self, *_: methods.get(self.instance_class))
    extending.overload(find, jit_options=_OPTIONS)(find)
    for tuples in (types.NamedTuple, types.NamedUniTuple):
        general = templates.make_overload_method_template(tuples, name, find, inline="never")

        def resolve(self: Any, value: Any, attribute: str, general: Any = general) -> Any:
            ours = value.instance_class in methods
            return general.resolve(self, value, attribute) if ours else None

        templates.infer_getattr(type(general.__name__, (general,), {"resolve": resolve}))


def _stamp(function: Callable[..., Any]) -> str:
    """Return a digest of the options, the function's file, and the files of helpers it imports."""
    module = function.__module__
    if module not in _STAMPS:
        helpers = [v.py_func for v in function.__globals__.values() if hasattr(v, "py_func")]
        others = sorted({_STAMPS.get(helper.__module__, "") for helper in helpers})
        source = Path(function.__code__.co_filename)
        content = source.read_bytes() if source.is_file() else b""
        _STAMPS[module] = hashlib.sha256(f"{_OPTIONS}{others}".encode() + content).hexdigest()[:8]
    return _STAMPS[module]


def _forgive(cache: Any) -> None:
    """Let a cache that is damaged or full cost a compilation, and never the run."""
    load, save = cache.load_overload, cache.save_overload

    def load_overload(signature: Any, context: Any) -> Any:
        try:
            return load(signature, context)
        except Exception:  # a damaged file can raise anything
            with suppress(Exception):
                cache.flush()  # so that the next save starts a new index
            return None

    def save_overload(signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            save(signature, compiled)

    cache.load_overload, cache.save_overload = load_overload, save_overload


def _load_without_compiler(cache: Any) -> None:
    """Spare a cache hit the set-up of Numba's compiler, a third of a short command's time.

    Cached code needs only Numba's runtime. A miss still sets the compiler up, as compiling does.
    """

    def load_overload(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with cache._guard_against_spurious_io_errors():
            return cache._load_overload(signature, context)

    cache.load_overload = load_overload
