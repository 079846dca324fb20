"""The list of all kinds of target."""

import reprlib
from collections.abc import Iterable
from typing import Any, TypeAlias

from ..support.errors import InputError
from .bodies import FieldKind, SurfaceKind
from .channels import ChannelKind
from .histories import HistoryKind
from .kind import TargetKind
from .profiles import ProfileKind
from .stable_shock import StableShockKind

KINDS: list[type[TargetKind[Any]]] = [
    ProfileKind,
    HistoryKind,
    ChannelKind,
    SurfaceKind,
    FieldKind,
    StableShockKind,
]

Target: TypeAlias = Any  # an instance of the ``target_type`` of one of the kinds


def kind_of(target: Target, name: str = "a target") -> TargetKind[Any]:
    """Wrap a target in its kind. ``name`` is what the error calls anything that is no target."""
    for kind in KINDS:
        if isinstance(target, kind.target_type):
            return kind(target)
    *others, last = (kind.target_type.__name__ for kind in KINDS)
    raise InputError(
        f"{name} must be an adjshock.{', '.join(others)} or {last}, not {reprlib.repr(target)}"
    )


def as_targets(name: str, given: Target | Iterable[Target]) -> tuple[Target, ...]:
    """Return an argument that is one target or several as a tuple, and refuse anything else."""
    several = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return tuple(kind_of(item, f"each of {name}").target for item in several)
