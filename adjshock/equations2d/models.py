"""A closure as the solvers of sheared flows use it: its terms at points, with all derivatives."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from ..closures import tensor_wall
from ..closures.base import Closure
from ..closures.coefficient_network import CoefficientNetwork, Coefficients
from ..closures.power_law import PowerLaw
from ..closures.tensor import TensorMomentClosure
from ..closures.tensor_gas import gas_coefficients
from ..physics.gas import Gas
from ..support.arrays import Array
from ..support.errors import InputError
from . import moments, navier_stokes
from .variables import LOG_THETA, V
from .wall import wall_equations


class Sensitivity(Protocol):
    """The derivatives of some terms, indexed [point, equation], in the closure's parameters."""

    def rows(self, factors: Array) -> Array:
        """Return the derivatives of sums of the terms, indexed [cell, row, parameter].

        Row r of cell i is the sum over d and e of ``factors[d, i, r, e]`` times term e of point
        i + d. Points that do not exist must have factors of zero.
        """

    def gradient(self, weights: Array) -> Array:
        """Return the gradient of ``sum(weights * terms)``."""


class PointTerms(NamedTuple):
    """Fluxes, sources or a wall's equations, at some points."""

    values: Array  # indexed [point, equation]
    jacobian: Array  # indexed [point, equation, input]
    sensitivity: Callable[[], Sensitivity]  # a function, since Newton's method does not need it


class Model(ABC):
    """The equations of one closure in one gas, in the units of `variables.py`."""

    size: ClassVar[int]  # unknowns at a point
    remedy = "Try other cells, or a milder flow."  # for the message if a body cannot be solved

    def __init__(self, closure: Closure, gas: Gas) -> None:
        self.closure, self.gas = closure, gas

    @property
    def caveat(self) -> str | None:
        """A warning about what had to be assumed of the closure."""
        return None

    @abstractmethod
    def fluxes(
        self, inputs: Array, differentiate: bool = True, azimuthal: bool = False
    ) -> PointTerms:
        """Return the fluxes along x, or the ``azimuthal`` ones of `moments.py`, in the gas's frame.

        Without ``differentiate`` the Jacobian may be incomplete, which saves time.
        """

    @abstractmethod
    def sources(self, states: Array, differentiate: bool = True) -> PointTerms:
        """Return the sources that collisions make, in the gas's frame."""

    @abstractmethod
    def wall(self, points: Array, log_theta_wall: Array, accommodation: Array) -> PointTerms:
        """Return `wall_equations`. A row of ``points`` has `size` unknowns and as many fluxes."""


class NavierStokesModel(Model):
    """Navier-Stokes with slip and a temperature jump, for any gas."""

    size = 4
    _COLUMNS = np.r_[:4, 9:13]  # of its unknowns and fluxes, among those of the wall's law

    def fluxes(
        self, inputs: Array, differentiate: bool = True, azimuthal: bool = False
    ) -> PointTerms:
        conduction = self.gas.cp / (self.gas.gas_constant * self.gas.prandtl)
        values, jacobian, derivatives = navier_stokes.fluxes(
            inputs, self.closure.theta, conduction, azimuthal
        )
        return PointTerms(values, jacobian, lambda: DenseSensitivity(derivatives))

    def sources(self, states: Array, differentiate: bool = True) -> PointTerms:
        return self._without_parameters(np.zeros_like(states), np.zeros((len(states), 4, 4)))

    def wall(self, points: Array, log_theta_wall: Array, accommodation: Array) -> PointTerms:
        gamma, coefficients = self.gas.gamma, np.zeros((tensor_wall.COUNT, len(points)))
        coefficients[tensor_wall.MOMENTUM_V] = 1.0
        coefficients[tensor_wall.ENERGY_T] = (gamma + 1) / (2 * (gamma - 1))
        coefficients[tensor_wall.ENERGY_V2] = 0.5
        padded = np.zeros((len(points), 18))
        padded[:, self._COLUMNS] = points
        values, jacobian, _ = wall_equations(padded, log_theta_wall, accommodation, coefficients)
        return self._without_parameters(values[:, :4], jacobian[:, :4, self._COLUMNS])

    def _without_parameters(self, values: Array, jacobian: Array) -> PointTerms:
        shape = (*values.shape, self.closure.theta.size)
        return PointTerms(values, jacobian, lambda: DenseSensitivity(np.zeros(shape)))


class TensorModel(Model):
    """The nine moment equations of a `TensorMomentClosure`."""

    size = 9
    closure: TensorMomentClosure

    def fluxes(
        self, inputs: Array, differentiate: bool = True, azimuthal: bool = False
    ) -> PointTerms:
        omega, coefficients = self.gas.viscosity_exponent, self._coefficients(inputs, differentiate)
        values, jacobian = moments.fluxes(inputs, *_by_point(coefficients), omega, azimuthal)

        def sensitivity() -> Sensitivity:
            derivatives = moments.flux_coefficient_jacobian(inputs, omega, azimuthal)
            return self._sensitivity(self.closure.gas_network, coefficients, derivatives)

        return PointTerms(values, jacobian, sensitivity)

    def sources(self, states: Array, differentiate: bool = True) -> PointTerms:
        constants = self.gas.viscosity_exponent, self.gas.prandtl
        coefficients = self._coefficients(states, differentiate)
        values, jacobian = moments.sources(states, *_by_point(coefficients), *constants)

        def sensitivity() -> Sensitivity:
            derivatives = moments.source_coefficient_jacobian(states, *constants)
            return self._sensitivity(self.closure.gas_network, coefficients, derivatives)

        return PointTerms(values, jacobian, sensitivity)

    def wall(self, points: Array, log_theta_wall: Array, accommodation: Array) -> PointTerms:
        network, scale = self.closure.wall_network, np.exp(-0.5 * points[:, LOG_THETA])
        jump, slip = points[:, LOG_THETA] - log_theta_wall, scale * points[:, V]
        coefficients = tensor_wall.wall_coefficients(
            network, self.closure.theta, jump, slip, accommodation
        )
        values, jacobian, derivatives = wall_equations(
            points, log_theta_wall, accommodation, coefficients.values
        )
        d_jump, d_slip = np.einsum("iek,dki->dei", derivatives, coefficients.changes)
        jacobian[:, :, LOG_THETA] += (d_jump - 0.5 * slip * d_slip).T
        jacobian[:, :, V] += (scale * d_slip).T
        return PointTerms(
            values, jacobian, lambda: self._sensitivity(network, coefficients, derivatives)
        )

    def _coefficients(self, inputs: Array, differentiate: bool) -> Coefficients:
        network, theta = self.closure.gas_network, self.closure.theta
        return gas_coefficients(
            network, theta, *moments.invariants_of(inputs, 5 if differentiate else 0)
        )

    def _sensitivity(
        self, network: CoefficientNetwork, coefficients: Coefficients, derivatives: Array
    ) -> Sensitivity:
        return _NetworkSensitivity(network, self.closure.theta, coefficients, derivatives)


def model_for(closure: Closure, gas: Gas) -> Model:
    """Return a closure's equations with shear and walls, or refuse one that has none.

    Of a power law it takes the first-order terms. `paper/second_order.py` has the others.
    """
    closure = closure.for_gas(gas)
    if isinstance(closure, TensorMomentClosure):
        return TensorModel(closure, gas)
    remedy = 'use load_closure("tensor-argon"), another TensorMomentClosure, or "navier-stokes"'
    if not isinstance(closure, PowerLaw) or type(closure).fluxes is not PowerLaw.fluxes:
        raise InputError(
            f"a {type(closure).__name__} is defined only for 1D flow, with no shear and no wall; "
            f"{remedy}"
        )
    return NavierStokesModel(closure, gas)


def _by_point(coefficients: Coefficients) -> tuple[Array, Array]:
    """Return the coefficients and their changes indexed by point first, for `moments.py`."""
    return coefficients.values.T.copy(), coefficients.changes.transpose(2, 0, 1).copy()


def _summed(factors: Array, derivatives: Array) -> Array:
    """Return `Sensitivity.rows` before the sum over d, for any ``derivatives`` of the terms."""
    cells = factors.shape[1]
    return np.array([each @ derivatives[d : d + cells] for d, each in enumerate(factors)])


class DenseSensitivity(NamedTuple):
    derivatives: Array  # indexed [point, equation, parameter]

    def rows(self, factors: Array) -> Array:
        return _summed(factors, self.derivatives).sum(axis=0)

    def gradient(self, weights: Array) -> Array:
        return np.tensordot(weights, self.derivatives, 2)


class _NetworkSensitivity(NamedTuple):
    network: CoefficientNetwork
    theta: Array
    coefficients: Coefficients
    derivatives: Array  # indexed [point, equation, coefficient]

    def rows(self, factors: Array) -> Array:
        blocks = np.ascontiguousarray(_summed(factors, self.derivatives).transpose(0, 3, 2, 1))
        rows = self.network.rows(self.theta, self.coefficients, blocks)
        return rows.reshape(*factors.shape[1:3], -1)

    def gradient(self, weights: Array) -> Array:
        on_coefficients = np.einsum("ie,iek->ki", weights, self.derivatives)
        return self.network.gradient(self.theta, self.coefficients, on_coefficients)
