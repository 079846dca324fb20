"""The second-order stress and heat flux, with coefficients from a neural network.

With the local length l = mu(T) / (rho sqrt(RT)), the gradients become

    a = l u_x / sqrt(RT),    b = l T_x / T,    c = l rho_x / rho,

and the network's four outputs o give

    tau / p          = 4/3 exp(o0) a - S b
    q / (p sqrt(RT)) = -cp / (R Pr) exp(o1) b - S a,    S = (k_star + o2) b + (k_dstar + o3) c.

S cancels in the entropy production, which is therefore positive for any weights. The outputs
vanish with the gradients, which leaves Navier-Stokes. The network sees b and c only through even
functions, so nothing changes under x -> -x.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..physics.gas import Gas
from ..physics.shock import Shock
from ..support import limits
from ..support.arrays import Array, frozen_vector
from ..support.checks import integer
from ..support.errors import InputError
from .base import Closure
from .network import NetworkPass, initial_parameters, parameter_count, parameter_names

GAIN = 3.0  # inputs are asinh(GAIN * gradient)
ROUNDING = 0.1  # of the absolute value's corner
MARGIN = 1.5  # gradients this many times the largest seen in training draw a warning

INPUTS, OUTPUTS = 3, 4


class NeuralClosure(Closure):
    """A closure whose transport coefficients depend on the local state and gradients alone.

    For any weights it produces entropy, tends to Navier-Stokes as gradients vanish, is Galilean
    invariant and mirror symmetric, and holds at any pressure. Untrained, it is Navier-Stokes.

    Parameters
    ----------
    seed : int
        Seeds the hidden layers' starting weights.
    width, depth : int
        Units in a hidden layer, and the number of hidden layers.
    training_range : mapping, optional
        What the closure saw in training; `calibrate` fills it in. ``gradients`` holds the largest
        scaled gradients of u, T and rho, and ``gases`` each gas's gamma, viscosity exponent and
        Prandtl number.
    """

    width: int
    depth: int
    training_range: dict[str, Any] | None

    def __init__(
        self,
        seed: int = 0,
        width: int = 8,
        depth: int = 1,
        *,
        training_range: Mapping[str, Any] | None = None,
    ) -> None:
        vars(self).update(
            width=integer("width", width, 1, limits.NETWORK_WIDTH),
            depth=integer("depth", depth, 1, limits.NETWORK_DEPTH),
            training_range=None if training_range is None else _checked_range(training_range),
            settings={},
        )
        if (count := 2 + parameter_count(self._sizes)) > limits.NETWORK_PARAMETERS:
            raise InputError(
                f"a network of width {width} and depth {depth} has {count:,} parameters, beyond "
                f"the limit of {limits.NETWORK_PARAMETERS:,}; make it narrower or shallower"
            )
        weights = initial_parameters(self._sizes, np.random.default_rng(integer("seed", seed, 0)))
        vars(self)["names"] = ("k_star", "k_dstar", *parameter_names(self._sizes))
        vars(self)["theta"] = self._checked(np.concatenate(([0, 0], weights)))

    @property
    def _sizes(self) -> tuple[int, ...]:
        return (INPUTS, *[self.width] * self.depth, OUTPUTS)

    @property
    def structure(self) -> dict[str, Any]:
        return {"width": self.width, "depth": self.depth, "training_range": self.training_range}

    def __repr__(self) -> str:
        return (
            f"<NeuralClosure: width {self.width}, depth {self.depth}, {self.theta.size} parameters>"
        )

    def fluxes(self, shock: Shock, local: Array) -> Array:
        return _Evaluation(self._sizes, self.theta, shock.gas, local).fluxes

    def linearise(self, shock: Shock, local: Array) -> tuple[Array, Array]:
        at = _Evaluation(self._sizes, self.theta, shock.gas, local)
        return at.fluxes, at.by_local()

    def state_derivatives(self, shock: Shock, local: Array) -> Array:
        return self.linearise(shock, local)[1]

    def parameter_derivatives(self, shock: Shock, local: Array) -> Array:
        at = _Evaluation(self._sizes, self.theta, shock.gas, local)
        seed = at.by_outputs()
        return np.concatenate([seed[:, 2:], *at.network.by_parameters(seed)], axis=1)

    def parameter_gradient(self, shock: Shock, local: Array, weights: Array) -> Array:
        at = _Evaluation(self._sizes, self.theta, shock.gas, local)
        seed = (weights[:, None] * at.by_outputs()).sum(axis=0)
        return np.concatenate([seed[2:].sum(axis=1), *at.network.gradient(seed)])

    def trained_on(self, states: Sequence[tuple[Shock, Array]]) -> "NeuralClosure":
        largest = np.max([_largest_gradients(shock.gas, local) for shock, local in states], axis=0)
        gases = sorted({_kind_of(shock.gas) for shock, _ in states})
        return self._copy(training_range=_checked_range({"gradients": largest, "gases": gases}))

    def extrapolation(self, shock: Shock, local: Array) -> str | None:
        if self.training_range is None:
            return None
        gases = self.training_range["gases"]
        if not any(np.allclose(_kind_of(shock.gas), gas, rtol=0.01) for gas in gases):
            return (
                "the neural closure was trained on a gas with another gamma, viscosity exponent "
                "or Prandtl number; calibrate it for this gas"
            )
        reached, seen = _largest_gradients(shock.gas, local), self.training_range["gradients"]
        ratio = np.max(reached / np.maximum(seen, 1e-12))
        if ratio > MARGIN:
            return (
                f"at Mach {shock.mach:g} the neural closure meets gradients {ratio:.1f} times the "
                "largest in its training range; check against DSMC, or train on such a shock"
            )
        return None


class _Evaluation:
    """The closure at some points, with what its derivatives need."""

    def __init__(self, sizes: Sequence[int], theta: Array, gas: Gas, local: Array) -> None:
        self._gas, self._local = gas, np.asarray(local, dtype=np.float64)
        self._scales, self._units = _scales(gas, self._local)
        self._gradients = a, b, c = self._scales * self._local[[3, 4, 2]]
        self._stretched = inputs = np.arcsinh(GAIN * self._gradients)
        self._even = np.sqrt(inputs[1:] ** 2 + ROUNDING**2)
        self.network = NetworkPass(sizes, theta[2:], np.vstack((inputs[0], self._even - ROUNDING)))

        outputs = self.network.outputs
        self._viscosity = 4 / 3 * np.exp(outputs[0])
        self._conductivity = gas.cp / (gas.gas_constant * gas.prandtl) * np.exp(outputs[1])
        self._star, self._dstar = theta[:2, None] + outputs[2:]
        self._S = S = self._star * b + self._dstar * c
        scaled = np.array([self._viscosity * a - S * b, -self._conductivity * b - S * a])
        self.fluxes = self._units * scaled

    def by_outputs(self) -> Array:
        """Return d(tau, q)/do, shape (2, 4, n)."""
        a, b, c = self._gradients
        tau = [self._viscosity * a, 0 * a, -b * b, -c * b]
        q = [0 * a, -self._conductivity * b, -b * a, -c * a]
        return self._units[:, None] * np.array([tau, q])

    def by_local(self) -> Array:
        """Return d(tau, q)/d(rho, T, rho_x, u_x, T_x), shape (2, 5, n)."""
        a, b, _ = self._gradients
        tau = [self._viscosity, -self._S - self._star * b, -self._dstar * b]
        q = [-self._S, -self._conductivity - self._star * a, -self._dstar * a]
        input_slopes = GAIN / np.sqrt(1 + (GAIN * self._gradients) ** 2)
        input_slopes[1:] *= self._stretched[1:] / self._even
        by_gradients = self._units[:, None] * np.array([tau, q])
        by_gradients += self.network.by_inputs(self.by_outputs()) * input_slopes

        # a, b, c and the units of tau and q are all powers of rho and T.
        omega = self._gas.viscosity_exponent
        powers = np.array([[-1, -1, -2], [omega - 1, omega - 1.5, omega - 0.5]])
        by_logs = powers @ (by_gradients * self._gradients)
        by_logs += np.array([[1, 1], [1, 1.5]])[:, :, None] * self.fluxes[:, None]
        by_slopes = (by_gradients * self._scales)[:, [2, 0, 1]]
        return np.concatenate((by_logs / self._local[:2], by_slopes), axis=1)


def _scales(gas: Gas, local: Array) -> tuple[Array, Array]:
    """Return what turns u_x, T_x and rho_x into a, b and c; and the units of tau and q."""
    rho, T = local[0], local[1]
    RT = gas.gas_constant * T
    speed = np.sqrt(RT)
    length, pressure = gas.viscosity_at(T) / (rho * speed), rho * RT
    return length / np.array([speed, T, rho]), np.array([pressure, pressure * speed])


def _largest_gradients(gas: Gas, local: Array) -> Array:
    return np.abs(_scales(gas, local)[0] * local[[3, 4, 2]]).max(axis=1)


def _kind_of(gas: Gas) -> tuple[float, float, float]:
    """Return what sets a gas's shocks apart, once they are scaled."""
    return gas.gamma, gas.viscosity_exponent, gas.prandtl


def _checked_range(given: Mapping[str, Any]) -> dict[str, Any]:
    try:
        return {
            "gradients": frozen_vector("gradients", given["gradients"], 3).tolist(),
            "gases": [frozen_vector("each of gases", gas, 3).tolist() for gas in given["gases"]],
        }
    except (KeyError, TypeError):
        raise InputError("training_range must be a mapping with gradients and gases") from None
