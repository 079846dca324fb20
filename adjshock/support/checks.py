"""Checks of single arguments. Each raises an `InputError` that names the bad argument."""

import math
import reprlib
from collections.abc import Collection
from numbers import Integral, Real
from typing import TypeVar

import numpy as np

from .errors import InputError

T = TypeVar("T")


def number(
    name: str,
    value: object,
    *,
    above: float = -math.inf,
    at_least: float = -math.inf,
    at_most: float = math.inf,
) -> float:
    """Return ``value`` as a finite float within the given bounds."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} must be a number, not {reprlib.repr(value)}")
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise InputError(f"{name} must be finite, not {result}")
    if result <= above:
        raise InputError(f"{name} must be greater than {above:g}, not {result:g}")
    if result < at_least:
        raise InputError(f"{name} must be at least {at_least:g}, not {result:g}")
    if result > at_most:
        raise InputError(f"{name} must be at most {at_most:g}, not {result:g}")
    return result


def integer(name: str, value: object, at_least: int, at_most: int = 2**63 - 1) -> int:
    """Return ``value`` as an int within the given bounds."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, not {reprlib.repr(value)}")
    result = int(value)
    if result < at_least:
        raise InputError(f"{name} must be at least {at_least}, not {result}")
    if result > at_most:
        raise InputError(f"{name} must be at most {at_most:,}, not {result:,}")
    return result


def choice(name: str, value: object, known: Collection[str]) -> str:
    """Return ``value`` if it is one of the ``known`` names."""
    if isinstance(value, str) and value in known:
        return value
    listed = ", ".join(list(known)[:16]) + (", ..." if len(known) > 16 else "")
    raise InputError(f"unknown {name} {reprlib.repr(value)}; choose from {listed}")


def instance(name: str, value: object, kind: type[T]) -> T:
    """Return ``value`` if it is an instance of ``kind``, one of adjshock's public classes."""
    if not isinstance(value, kind):
        raise InputError(f"{name} must be an adjshock.{kind.__name__}, not {reprlib.repr(value)}")
    return value


def flag(name: str, value: object) -> bool:
    """Return ``value`` if it is True or False."""
    if not isinstance(value, Integral | np.bool_) or value not in (True, False):
        raise InputError(f"{name} must be True or False, not {reprlib.repr(value)}")
    return bool(value)
