"""What all closures have in common: named parameters, a training range, and a saved form."""

from abc import ABCMeta
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..physics.gas import Gas
from ..shock.problem import Shock
from ..support.arrays import Array, frozen_vector
from ..support.checks import choice, number
from ..support.files import PathLike, write_bytes
from ..support.header import dump_header, plain_settings
from ..tube.problem import Tube
from .curvature import Curvature
from .training_range import other_gas

VERSION = 3  # of the stored format; 2 adds ``fixed`` to Navier-Stokes, and 3 the curvature

C = TypeVar("C", bound="Parametrised")


class _FrozenOnceMade(ABCMeta):
    """Lets ``__init__`` set attributes, in a user's subclass too, and forbids it afterwards."""

    def __call__(cls, *arguments: Any, **keywords: Any) -> Any:
        closure = super().__call__(*arguments, **keywords)
        closure._frozen = True
        return closure


class Parametrised(metaclass=_FrozenOnceMade):
    """An immutable vector of named parameters. `Closure` describes its attributes.

    This is all that the optimisers and the files know of a closure.
    """

    defaults: ClassVar[Mapping[str, float]] = {}
    bounds: ClassVar[Mapping[str, tuple[float, float]]] = {}
    kind: ClassVar[str]  # the name of the class in a saved file

    keeps_curvature: ClassVar[bool] = False  # whether `calibrate` gives it one

    curvature: Curvature | None = None  # of its training, which holds for these weights alone
    _frozen = False
    names: tuple[str, ...]
    theta: Array
    settings: dict[str, Any]

    def __init__(self, **parameters: float) -> None:
        self.names, self.settings = tuple(self.defaults), {}
        self.theta = self._checked(self._merged(self.defaults, parameters))

    @property
    def parameters(self) -> Mapping[str, float]:
        """The parameters' values by name."""
        return MappingProxyType(dict(zip(self.names, self.theta.tolist(), strict=True)))

    @property
    def default_free(self) -> Sequence[str]:
        """The parameters that a calibration varies unless it is told otherwise."""
        return self.names

    def replace(self: C, **parameters: float) -> C:
        """Return a closure with some parameters changed."""
        return self.with_theta(self._merged(self.parameters, parameters))

    def with_theta(self: C, theta: ArrayLike) -> C:
        """Return a closure with all parameters changed, in the order of `names`."""
        return self._copy(theta=self._checked(theta), settings={}, curvature=None)

    def with_settings(self: C, settings: Mapping[str, Any]) -> C:
        """Return the same closure with a record of how it was made."""
        return self._copy(settings=plain_settings(settings))

    def with_curvature(self: C, curvature: Curvature) -> C:
        """Return the same closure with the curvature of its training."""
        return self._copy(curvature=curvature)

    def without_training(self: C) -> C:
        """Return the same closure with no record of what it was fitted to."""
        return self

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write JSON that `load_closure` reads back exactly."""
        content = self.description | {"settings": self.settings}
        content["curvature"] = self.curvature.text if self.curvature else None
        text = dump_header("closure", VERSION, content, indent=2) + "\n"
        write_bytes(path, text.encode(), overwrite=overwrite)

    def trained_on(self: C, states: Sequence[tuple[Shock, Array]]) -> C:
        """Return a closure that remembers the shocks and local states that it was fitted to."""
        return self

    def trained_in_time(self: C, tubes: Sequence[Tube]) -> C:
        """Return a closure that also remembers the tubes that it was fitted to."""
        return self

    def trained_at_walls(self: C, gases: Sequence[Gas]) -> C:
        """Return a closure that also remembers the gases of its targets with walls."""
        return self

    def extrapolation(self, shock: Shock, local: Array) -> str | None:
        """Return a warning if these states lie beyond those noted by `trained_on`.

        By default it warns only of a gas unlike those that a calibration put in ``settings``.
        """
        return other_gas(self.settings, shock.gas)

    def extrapolation_in_time(self, tube: Tube, local: Array) -> str | None:
        """Return a warning about these states in a tube; by default that of `extrapolation`."""
        return self.extrapolation(tube.shock, local)

    def extrapolation_at_walls(self, gas: Gas) -> str | None:
        """Return a warning if the closure was fitted to another gas."""
        return other_gas(self.settings, gas)

    @property
    def structure(self) -> dict[str, Any]:
        """Arguments other than parameters that rebuild the closure, as plain JSON values."""
        return {}

    @property
    def description(self) -> dict[str, Any]:
        """All that defines the closure, as plain JSON values."""
        parameters = dict(self.parameters)
        return {"kind": self.kind, "structure": self.structure, "parameters": parameters}

    def __setattr__(self, name: str, value: object) -> None:
        if self._frozen:
            raise AttributeError("a closure is immutable; use closure.replace(...)")
        super().__setattr__(name, value)

    def __eq__(self, other: object) -> bool:
        return (
            type(other) is type(self)
            and self.structure == other.structure
            and np.array_equal(self.theta, other.theta)
        )

    def __hash__(self) -> int:
        return hash((type(self), *self.theta.tolist()))

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.6g}" for name, value in self.parameters.items())
        return f"{type(self).__name__}({values})"

    def _copy(self: C, **changes: Any) -> C:
        duplicate = object.__new__(type(self))
        vars(duplicate).update(vars(self), **changes)
        return duplicate

    @staticmethod
    def _merged(values: Mapping[str, float], changes: Mapping[str, float]) -> list[float]:
        checked = {choice("parameter", k, values): number(k, v) for k, v in changes.items()}
        return list({**values, **checked}.values())

    def _checked(self, theta: ArrayLike) -> Array:
        values = frozen_vector("theta", theta, len(self.names))
        for name, (low, high) in self.bounds.items():
            value = values.item(self.names.index(name))
            if not low <= value <= high:
                number(name, value, at_least=low, at_most=high)
        return values
