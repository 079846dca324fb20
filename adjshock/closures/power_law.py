"""The second-order stress and heat flux of Paolucci & Paolucci (2018), with power laws.

    tau = (4/3 mu + kappa) u_x - (A T_x + B rho_x) T_x / T
    q   = -k T_x - (A T_x + B rho_x) u_x

A and B are the dimensional k* and k**. Their terms cancel in the entropy production, which
leaves (4/3 mu + kappa) u_x^2 / T + k T_x^2 / T^2. Each of the five coefficients is a reference
value times (rho / rho_inf)^beta (T / T_inf)^gamma.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..physics.gas import ARGON, Gas
from ..shock.problem import Shock
from ..support.arrays import Array, in_rows
from ..support.checks import choice
from ..support.jit import kernel, record, vectorisable
from ..support.simd import exp, log
from .base import Closure

PAPER_FREE = ("k0_star", "k0_dstar", "beta3", "beta4", "beta5", "gamma3", "gamma4", "gamma5")
BETA, GAMMA = 3, 8  # where the exponents start in theta
LOG = 5  # the first row of logarithms in the table of `_power_laws`
FOLLOWING = ("gamma1", "gamma3")  # the exponents that Navier-Stokes takes from the gas

Four = tuple[float, float, float, float]
Five = tuple[float, float, float, float, float]


class PowerLaw(Closure):
    """The paper's closure. Every parameter is a keyword; the defaults are PP18's.

    Parameters
    ----------
    kappa0, k0_star, k0_dstar : float
        Dimensionless bulk viscosity (not negative) and second-order conductivities.
    beta1, ..., beta5 : float
        Density exponents of mu, kappa, k, k* and k**.
    gamma1, ..., gamma5 : float
        Their temperature exponents.
    """

    defaults: ClassVar[Mapping[str, float]] = {
        "kappa0": 0.0,
        "k0_star": 1.0,
        "k0_dstar": 4.0,
        **{f"beta{i}": value for i, value in enumerate((0.5, 0.0, 0.5, 0.5, 0.5), 1)},
        **{f"gamma{i}": value for i, value in enumerate((0.72, 0.0, 0.73, 0.5, 0.5), 1)},
    }
    bounds: ClassVar[Mapping[str, tuple[float, float]]] = {"kappa0": (0.0, math.inf)}
    continuity: ClassVar[bool] = False  # as in the paper

    @property
    def default_free(self) -> Sequence[str]:
        return PAPER_FREE

    def fluxes(self, shock: Shock, local: Array) -> Array:
        return compiled_power_law(self, shock).evaluate(in_rows(local, 5))

    def linearise(self, shock: Shock, local: Array) -> tuple[Array, Array]:
        return compiled_power_law(self, shock).differentiate(in_rows(local, 5))[:2]

    def state_derivatives(self, shock: Shock, local: Array) -> Array:
        return compiled_power_law(self, shock).differentiate(in_rows(local, 5))[1]

    def parameter_derivatives(self, shock: Shock, local: Array) -> Array:
        law, local = compiled_power_law(self, shock), in_rows(local, 5)
        powers = _power_laws(law.theta, local, law.transport)
        return _parameter_derivatives(law.theta, local, powers)

    def parameter_gradient(self, shock: Shock, local: Array, weights: Array) -> Array:
        law, local = compiled_power_law(self, shock), in_rows(local, 5)
        powers = _power_laws(law.theta, local, law.transport)
        return law.parameter_gradient(local, powers, in_rows(weights, 2, local.shape[1]))


class NavierStokes(PowerLaw):
    """Viscosity and conductivity that follow the gas's own law, and no second-order terms.

    ``gamma1`` and ``gamma3`` show argon's exponent, but unless you set them, they take the exponent
    of whichever gas is solved. If you set one to exactly argon's, a saved file could not show that,
    so it lists the name under ``fixed``.
    """

    defaults: ClassVar[Mapping[str, float]] = dict.fromkeys(PowerLaw.defaults, 0.0) | {
        "gamma1": ARGON.viscosity_exponent,
        "gamma3": ARGON.viscosity_exponent,
    }

    def __init__(self, *, fixed: Sequence[str] = (), **parameters: float) -> None:
        super().__init__(**parameters)
        given = {*(choice("entry of fixed", name, FOLLOWING) for name in fixed), *parameters}
        self._given = frozenset(given & set(FOLLOWING))

    @property
    def structure(self) -> dict[str, Any]:
        # A value other than the default shows by itself that it was set.
        fixed = [k for k in sorted(self._given) if self.parameters[k] == self.defaults[k]]
        return {"fixed": fixed} if fixed else {}

    def replace(self, **parameters: float) -> "NavierStokes":
        given = self._given | (set(parameters) & set(FOLLOWING))
        return super().replace(**parameters)._copy(_given=given)

    def with_theta(self, theta: ArrayLike) -> "NavierStokes":
        changed = super().with_theta(theta)
        moved = {name for name in FOLLOWING if changed.parameters[name] != self.defaults[name]}
        return changed._copy(_given=self._given | moved)

    def for_gas(self, gas: Gas) -> PowerLaw:
        following = dict.fromkeys(set(FOLLOWING) - self._given, gas.viscosity_exponent)
        filled = self.replace(**following) if following else self
        return PowerLaw().with_theta(filled.theta) if type(self) is NavierStokes else filled


@record
class CompiledPowerLaw(NamedTuple):
    """The `Law` of a `PowerLaw`. ``transport`` is the upstream rho, T, mu and k."""

    theta: Array
    transport: Four
    continuity: bool

    def evaluate(self, local: Array) -> Array:
        return _fluxes(self.theta, local, _power_laws(self.theta, local, self.transport))

    def differentiate(self, local: Array) -> tuple[Array, Array, Array]:
        powers = _power_laws(self.theta, local, self.transport)
        fluxes = _fluxes(self.theta, local, powers)
        return fluxes, _state_derivatives(self.theta, local, powers), powers

    def parameter_gradient(self, local: Array, cache: Any, weights: Array) -> Array:
        return _gradient(self.theta, local, cache, weights)


def compiled_power_law(closure: PowerLaw, shock: Shock) -> CompiledPowerLaw:
    """Return the closure's law in this shock's gas and upstream state."""
    return CompiledPowerLaw(closure.for_gas(shock.gas).theta, shock.transport, closure.continuity)


@kernel
def _power_laws(theta: Array, local: Array, transport: Four) -> Array:
    """Return a table: the five power laws, then log(rho / rho_inf) and log(T / T_inf)."""
    table, (rho, T, mu, k) = np.empty((7, local.shape[1])), transport
    for j, inverse_upstream in enumerate((1 / rho, 1 / T)):
        for i in range(local.shape[1]):
            table[LOG + j, i] = log(local[j, i] * inverse_upstream)
    for j, reference in enumerate((mu, mu, k, mu * mu / (rho * T), mu * mu / (rho * rho))):
        beta, gamma = theta[BETA + j], theta[GAMMA + j]
        for i in range(local.shape[1]):
            table[j, i] = reference * exp(beta * table[LOG, i] + gamma * table[LOG + 1, i])
    return table


@vectorisable
def _terms(local: Array, powers: Array, i: int, factors: Five) -> tuple[Five, Five]:
    """Return what each of the five coefficients adds to tau, and to q."""
    T, rho_x, u_x, T_x = local[1, i], local[2, i], local[3, i], local[4, i]
    star, dstar = factors[3] * powers[3, i] * T_x, factors[4] * powers[4, i] * rho_x
    shear, bulk = 4 / 3 * powers[0, i] * u_x, factors[1] * powers[1, i] * u_x
    steepness = T_x / T
    tau = (shear, bulk, 0.0, -star * steepness, -dstar * steepness)
    return tau, (0.0, 0.0, -powers[2, i] * T_x, -star * u_x, -dstar * u_x)


@vectorisable
def _dot(terms: Five, theta: Array, start: int) -> float:
    """Return the sum of the five terms, each times its exponent. Those begin at ``start``."""
    first = terms[0] * theta[start] + terms[1] * theta[start + 1] + terms[2] * theta[start + 2]
    return first + terms[3] * theta[start + 3] + terms[4] * theta[start + 4]


@kernel
def _fluxes(theta: Array, local: Array, powers: Array) -> Array:
    fluxes, factors = np.empty((2, local.shape[1])), (1.0, theta[0], 1.0, theta[1], theta[2])
    for i in range(local.shape[1]):
        tau, q = _terms(local, powers, i, factors)
        fluxes[0, i], fluxes[1, i] = tau[0] + tau[1] + tau[3] + tau[4], q[2] + q[3] + q[4]
    return fluxes


@kernel
def _state_derivatives(theta: Array, local: Array, powers: Array) -> Array:
    """Return d(tau, q)/d(rho, T, rho_x, u_x, T_x)."""
    derivatives = np.empty((2, 5, local.shape[1]))
    factors = (1.0, theta[0], 1.0, theta[1], theta[2])
    for i in range(local.shape[1]):
        tau, q = _terms(local, powers, i, factors)
        inverse_rho, inverse_T = 1 / local[0, i], 1 / local[1, i]
        rho_x, u_x, T_x = local[2, i], local[3, i], local[4, i]
        A, B = theta[1] * powers[3, i], theta[2] * powers[4, i]
        derivatives[0, 0, i] = _dot(tau, theta, BETA) * inverse_rho
        derivatives[0, 1, i] = (_dot(tau, theta, GAMMA) - tau[3] - tau[4]) * inverse_T
        derivatives[0, 2, i] = -B * T_x * inverse_T
        derivatives[0, 3, i] = 4 / 3 * powers[0, i] + theta[0] * powers[1, i]
        derivatives[0, 4, i] = -(2 * A * T_x + B * rho_x) * inverse_T
        derivatives[1, 0, i] = _dot(q, theta, BETA) * inverse_rho
        derivatives[1, 1, i] = _dot(q, theta, GAMMA) * inverse_T
        derivatives[1, 2, i] = -B * u_x
        derivatives[1, 3, i] = -(A * T_x + B * rho_x)
        derivatives[1, 4, i] = -powers[2, i] - A * u_x
    return derivatives


@kernel
def _parameter_derivatives(theta: Array, local: Array, powers: Array) -> Array:
    """Return d(tau, q)/dtheta."""
    out = np.zeros((2, theta.size, local.shape[1]))
    factors = (1.0, theta[0], 1.0, theta[1], theta[2])
    for i in range(local.shape[1]):
        both = _terms(local, powers, i, (1.0, 1.0, 1.0, 1.0, 1.0))
        for flux in range(2):
            terms = both[flux]
            out[flux, 0, i], out[flux, 1, i], out[flux, 2, i] = terms[1], terms[3], terms[4]
            for j in range(5):
                out[flux, BETA + j, i] = factors[j] * terms[j] * powers[LOG, i]
                out[flux, GAMMA + j, i] = factors[j] * terms[j] * powers[LOG + 1, i]
    return out


@kernel
def _gradient(theta: Array, local: Array, powers: Array, weights: Array) -> Array:
    """Return the gradient of the weighted sum of tau and q with respect to theta."""
    sums = np.zeros((3, 5))  # of each coefficient's weighted terms, times 1, log rho and log T
    for i in range(local.shape[1]):
        tau, q = _terms(local, powers, i, (1.0, 1.0, 1.0, 1.0, 1.0))
        tau_weight, q_weight = weights[0, i], weights[1, i]
        log_rho, log_T = powers[LOG, i], powers[LOG + 1, i]
        for j in range(5):
            term = tau_weight * tau[j] + q_weight * q[j]
            sums[0, j] += term
            sums[1, j] += term * log_rho
            sums[2, j] += term * log_T
    out = np.zeros(theta.size)  # a subclass may have further parameters
    out[0], out[1], out[2] = sums[0, 1], sums[0, 3], sums[0, 4]
    for j, factor in enumerate((1.0, theta[0], 1.0, theta[1], theta[2])):
        out[BETA + j], out[GAMMA + j] = factor * sums[1, j], factor * sums[2, j]
    return out
