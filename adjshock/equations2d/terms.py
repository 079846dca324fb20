"""A model's terms at some points, with their derivatives in the inputs and in the parameters."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from ..closures.coefficient_network import CoefficientNetwork, Coefficients
from ..support.arrays import Array, Indices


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


class WallRows(NamedTuple):
    """A wall's law, in the place of the balances of the cells on the wall.

    Without the wall's flux, such a balance is the flux into the gas that would close it.
    """

    law: PointTerms
    fluxes: Array  # those fluxes, indexed [wall point, equation]
    flux_blocks: Array  # their derivatives in the unknowns, in the solver's own order
    factors: Array  # the derivatives of the law in them

    def parameter_rows(self, of_fluxes: Array, free: Indices | slice) -> Array:
        """Return the law's derivatives in the ``free`` parameters, given those of the fluxes."""
        points, size = self.fluxes.shape
        direct = self.law.sensitivity().rows(np.tile(np.eye(size), (1, points, 1, 1)))
        return self.factors @ of_fluxes + direct[..., free]

    def adjoint(self, weights: Array) -> tuple[Array, Array]:
        """Turn weights on the law into its direct gradient, and into weights on the fluxes."""
        on_fluxes = np.einsum("ie,iek->ik", weights, self.factors)
        return self.law.sensitivity().gradient(weights), on_fluxes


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


class NetworkSensitivity(NamedTuple):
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
