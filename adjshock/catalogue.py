"""The closures by name and from their JSON files, and the best one for each gas."""

from functools import cache
from pathlib import Path

from .closures import moment, tensor, tensor_air  # noqa: F401
from .closures.base import KINDS, Closure
from .closures.curvature import Curvature
from .closures.parameters import VERSION
from .paper import tensor_power_law  # noqa: F401  (defining a class makes it loadable)
from .paper.presets import PRESETS
from .physics.gas import Gas
from .support.checks import number
from .support.errors import InputError
from .support.files import PathLike, as_path, read_bytes
from .support.header import damaged, parse_header

# The weights of these come with the package.
TRAINED = ("neural-argon", "moment-argon", "tensor-argon", "tensor-air")
NAMES = (*PRESETS, *TRAINED)
UNTRAINED = {"moments": moment.MomentClosure, "tensor": tensor.TensorMomentClosure}


def load_closure(name_or_path: PathLike) -> Closure:
    """Return a named closure, or read one that ``closure.save`` wrote.

    The names are navier-stokes, pp18, the rows of the paper's Table 1 (km-a-priori-m8, km-m5,
    km-m8, km-m258-111, km-m258-311, km-m258-721), neural-argon, moment-argon, tensor-argon and
    tensor-air. The names "moments" and "tensor", or that of a class of your own, give a new,
    untrained closure.

    A file never runs code: to read a closure of your own class, define or import that class first.
    """
    name = name_or_path.lower() if isinstance(name_or_path, str) else None
    if name in PRESETS:
        return PRESETS[name].with_settings({})  # a copy, since settings is a plain dict
    closure_class = UNTRAINED.get(name or "") or KINDS.get(f"user:{name_or_path}")
    if closure_class and not as_path(name_or_path).is_file():
        try:
            return closure_class()
        except TypeError as error:
            raise InputError(
                f"{name_or_path} needs arguments ({error}); save one in Python"
            ) from None
    bundled = Path(__file__).parent / "data" / f"{name}.json"
    path = bundled if name in TRAINED else as_path(name_or_path)
    try:
        content = read_bytes(path)
    except InputError as error:
        if not isinstance(error.__context__, FileNotFoundError):
            raise
        raise InputError(
            f"unknown closure {str(name_or_path)!r}; give a saved file or one of {', '.join(NAMES)}"
        ) from None
    header = parse_header(content, "closure", VERSION, path)
    kind = header.get("kind")
    if isinstance(kind, str) and kind not in KINDS:
        raise InputError(
            f"{path} holds a closure of class {kind!r}; define or import it first "
            "(with a command, by --import FILE)"
        )
    try:
        closure, stored = KINDS[header["kind"]](**header["structure"]), header["parameters"]
        if unmatched := set(stored) ^ set(closure.names):
            raise ValueError(f"parameter {min(unmatched)!r} is missing or unknown")
        theta = [number(name, stored[name]) for name in closure.names]
        closure = closure.with_theta(theta).with_settings(header["settings"])
        if text := header.get("curvature"):  # versions 1 and 2 have none
            closure = closure.with_curvature(Curvature.from_text(text, len(theta)))
        return closure
    except (KeyError, TypeError, ValueError) as error:
        raise damaged(path, "closure", error) from None


def best_name(gas: Gas) -> str:
    """Return the name of the most accurate closure for a gas, over a body."""
    if gas.mixture is not None:
        return "tensor-air"
    return "tensor-argon" if gas.is_monatomic else "navier-stokes"


@cache
def shipped(name: str) -> Closure:
    """Return one of `NAMES`. It is read only once, so do not hand it to a user."""
    return load_closure(name)


def name_of(closure: Closure, gas: Gas) -> str:
    """Return a closure's name if it is one of `NAMES` in this gas, or else that of its class."""
    for name in (best_name(gas), *PRESETS):
        if shipped(name).for_gas(gas) == closure.for_gas(gas):
            return name
    return type(closure).__name__
