"""What the five moment equations of `equations1d/moment.py` need of a closure."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, TypeVar

import numpy as np

from ..physics.gas import Gas
from ..shock.problem import Shock
from ..support.arrays import Array, Indices
from ..support.errors import InputError
from ..tube.problem import Tube
from .base import Closure
from .laws import Law
from .training_range import FlowRange, unknown_gas

M = TypeVar("M", bound="MomentBase")

# The solvers bypass these methods, so overriding one in a user's subclass would have no effect.
_COMPILED = (
    "fluxes",
    "linearise",
    "state_derivatives",
    "parameter_derivatives",
    "parameter_gradient",
    "law",
)


class MomentBase(Closure):
    """A closure in which stress and heat flux have transport equations of their own.

    The argument ``local`` of its methods has the two rows s = -tau / p and h = q / (p sqrt(RT)),
    and `fluxes` returns the twelve coefficients that close the equations in one dimension.
    """

    _INPUTS: ClassVar[tuple[str, ...]] = ("s", "h")
    _OUTPUTS: ClassVar[tuple[str, ...]] = (
        *("Q", "R_stress", "stress_rate", "heat_rate", "R_heat", "viscosity", "conductivity"),
        *("Q_by_s", "R_by_h", "Q_by_T", "R_by_T", "R_by_s"),
    )

    keeps_curvature = True

    width: int
    _range: FlowRange | None

    def __init_subclass__(cls) -> None:
        for name in _COMPILED:
            owner = next(parent for parent in cls.__mro__ if name in vars(parent))
            if not owner.__module__.startswith("adjshock."):
                raise InputError(f"a moment closure's {name} is compiled, and cannot be overridden")
        super().__init_subclass__()

    @property
    @abstractmethod
    def law(self) -> Law:
        """The closure as the 1D solvers use it. Derivatives are indexed [s or h, output, point]."""

    @abstractmethod
    def _parameter_rows(self, local: Array, blocks: Array) -> Array:
        """Return `chained` for all parameters."""

    def chained(self, local: Array, blocks: Array, free: Indices) -> Array:
        """Apply the chain rule: from derivatives in the coefficients to those in the parameters.

        ``blocks[d, k, e, i]`` is the derivative of equation e of cell i with respect to coefficient
        k at point i + d. The result has a row for each cell and equation, and a column for each of
        the ``free`` parameters.
        """
        rows = self._parameter_rows(local, blocks)
        all_in_order = free.size == self.theta.size and (np.diff(free) > 0).all()
        return rows if all_in_order else rows.take(free, axis=1)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: width {self.width}, {self.theta.size} parameters>"

    def for_gas(self: M, gas: Gas) -> M:
        if not gas.is_monatomic:
            raise InputError(
                f"a moment closure is for a monatomic gas, with gamma = 5/3, not {gas.gamma:g}: "
                "its equations have no rotation or vibration; use tensor-air over a body, and "
                "a power law in other flows"
            )
        return self

    def fluxes(self, shock: Shock, local: Array) -> Array:
        return self.law.evaluate(_checked(local))

    def linearise(self, shock: Shock, local: Array) -> tuple[Array, Array]:
        outputs, derivatives, _ = self.law.differentiate(_checked(local))
        return outputs, derivatives.swapaxes(0, 1)

    def state_derivatives(self, shock: Shock, local: Array) -> Array:
        return self.linearise(shock, local)[1]

    def parameter_derivatives(self, shock: Shock, local: Array) -> Array:
        local, count = _checked(local), len(self._OUTPUTS)
        blocks = np.repeat(np.eye(count)[None, ..., None], local.shape[1], axis=3)
        rows = self._parameter_rows(local, blocks)
        return rows.reshape(-1, count, self.theta.size).transpose(1, 2, 0)

    def parameter_gradient(self, shock: Shock, local: Array, weights: Array) -> Array:
        law, local = self.law, _checked(local)
        return law.parameter_gradient(local, law.differentiate(local)[2], weights)

    @property
    def training_range(self) -> dict[str, Any] | None:
        """The gases in training, and the largest value there of several measures of a flow."""
        return None if self._range is None else self._range._asdict()

    def trained_on(self: M, states: Sequence[tuple[Shock, Array]]) -> M:
        return self._copy(_range=(self._range or FlowRange([], {})).with_states(states))

    def trained_at_walls(self: M, gases: Sequence[Gas]) -> M:
        return self._copy(_range=(self._range or FlowRange([], {})).with_gases(gases))

    def without_training(self: M) -> M:
        return self._copy(_range=None, curvature=None)

    def extrapolation_at_walls(self, gas: Gas) -> str | None:
        return unknown_gas("moment", gas, self._range.gases) if self._range else None

    def trained_in_time(self: M, tubes: Sequence[Tube]) -> M:
        return self._copy(_range=self._range and self._range.with_tubes(tubes))

    def extrapolation(self, shock: Shock, local: Array) -> str | None:
        return self._range.excess(shock, local) if self._range else None

    def extrapolation_in_time(self, tube: Tube, local: Array) -> str | None:
        return self._range.excess(tube.shock, local, tube) if self._range else None


def _checked(local: Array) -> Array:
    local = np.ascontiguousarray(local, np.float64)
    if local.ndim != 2 or len(local) != 2:
        raise InputError(
            "a moment closure gives no stress and heat flux from local gradients, since they have "
            "equations of their own; solve or simulate a flow, or fit it with Objective"
        )
    return local
