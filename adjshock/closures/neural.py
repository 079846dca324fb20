"""The second-order stress and heat flux, with coefficients from a neural network.

With the local length l = mu(T) / (rho sqrt(RT)), the gradients become

    a = l u_x / sqrt(RT),    b = l T_x / T,    c = l rho_x / rho,

and the network's three outputs o give

    tau / p          = 4/3 exp(o0) a - S b
    q / (p sqrt(RT)) = -cp / (R Pr) exp(o1) b - S a,        S = 5 (k_dstar + o2) c.

S cancels in the entropy production, which is therefore positive for any weights. The outputs
vanish with the gradients, which leaves Navier-Stokes. The inputs are

    asinh(10 a),    |asinh(10 c)| with a rounded corner,    log(|a| / (sqrt(gamma) |c|)),

where the last fades to zero with the gradients. It is zero in a sound wave, and it tells the thin
precursor of a strong shock from a weak shock with gradients as small. None changes under x -> -x.

T_x is no input, and the term in k* is left out, so tau and q are linear in T_x. With either one,
training often runs into closures that fold, and gains no accuracy when it does not.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..physics.gas import Gas
from ..physics.shock import Shock
from ..physics.tube import Tube
from ..support import limits
from ..support.arrays import Array, frozen_vector
from ..support.checks import integer
from ..support.errors import InputError
from .base import Closure
from .network import NetworkPass, initial_parameters, parameter_count, parameter_names
from .training_range import kind_of, unknown_gas

GAIN = 10.0  # makes the gradients of a strong shock inputs of order one
ROUNDING = 0.1  # of the absolute value's corner
FADE = 1e-3  # the gradient below which the ratio of gradients fades out
DSTAR_SCALE = 5.0  # makes the outputs that k** needs of order one
MARGIN = 1.35  # this many times the largest value seen in training draws a warning

INPUTS = OUTPUTS = 3
WATCHED = ("velocity gradient", "density gradient", "ratio of velocity to density gradient")
STEADY_ONLY = (
    "the neural closure is for steady shocks and nothing else: once trained, it is as a rule "
    "ill-posed in time, and it is inaccurate in other flows even where it is not"
)


class NeuralClosure(Closure):
    """A closure whose transport coefficients depend on the local state and gradients alone.

    For any weights it produces entropy, tends to Navier-Stokes as gradients vanish, is Galilean
    invariant and mirror symmetric, and holds at any pressure. Untrained, it is Navier-Stokes.

    It is for steady shocks and nothing else. Once trained it is as a rule ill-posed in time, so a
    flow solver cannot use it: see `check_stability`.

    Parameters
    ----------
    seed : int
        Seeds the hidden layers' starting weights.
    width, depth : int
        Units in a hidden layer, and the number of hidden layers.
    training_range : mapping, optional
        What the closure saw in training; `calibrate` fills it in. ``largest`` holds the largest
        scaled gradients of u and of rho, and the largest ratio of the two. ``gases`` holds each
        gas's gamma, viscosity exponent and Prandtl number.
    """

    def __init__(
        self,
        seed: int = 0,
        width: int = 8,
        depth: int = 1,
        *,
        training_range: Mapping[str, Any] | None = None,
    ) -> None:
        self.width = integer("width", width, 1, limits.NETWORK_WIDTH)
        self.depth = integer("depth", depth, 1, limits.NETWORK_DEPTH)
        self.training_range = None if training_range is None else _checked_range(training_range)
        if (count := 1 + parameter_count(self._sizes)) > limits.NETWORK_PARAMETERS:
            raise InputError(
                f"a network of width {width} and depth {depth} has {count:,} parameters, beyond "
                f"the limit of {limits.NETWORK_PARAMETERS:,}; make it narrower or shallower"
            )
        weights = initial_parameters(self._sizes, np.random.default_rng(integer("seed", seed, 0)))
        self.names, self.settings = ("k_dstar", *parameter_names(self._sizes)), {}
        self.theta = self._checked(np.concatenate(([0], weights)))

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
        largest = np.max([_largest(shock.gas, local) for shock, local in states], axis=0)
        gases = sorted({kind_of(shock.gas) for shock, _ in states})
        return self._copy(training_range=_checked_range({"largest": largest, "gases": gases}))

    def extrapolation_in_time(self, tube: Tube, local: Array) -> str:
        return STEADY_ONLY

    def extrapolation(self, shock: Shock, local: Array) -> str | None:
        if self.training_range is None:
            return None
        if warning := unknown_gas("neural", shock.gas, self.training_range["gases"]):
            return warning
        excess = _largest(shock.gas, local) / np.maximum(self.training_range["largest"], 1e-12)
        if excess.max() > MARGIN:
            return (
                f"at Mach {shock.mach:g} the neural closure leaves its training range: the "
                f"{WATCHED[excess.argmax()]} is {excess.max():.1f} times the largest seen there; "
                "check against DSMC, or train on such a shock"
            )
        return None


class _Evaluation:
    """The closure at some points, with what its derivatives need."""

    def __init__(self, sizes: Sequence[int], theta: Array, gas: Gas, local: Array) -> None:
        self._gas, self._local = gas, np.asarray(local, dtype=np.float64)
        self._scales, self._units = _scales(gas, self._local)
        self._gradients = a, b, c = self._scales * self._local[[3, 4, 2]]
        self.network = NetworkPass(sizes, theta[1:], _inputs(gas, a, c))

        outputs = self.network.outputs
        self._viscosity = 4 / 3 * np.exp(outputs[0])
        self._conductivity = gas.cp / (gas.gas_constant * gas.prandtl) * np.exp(outputs[1])
        self._dstar = DSTAR_SCALE * (theta[0] + outputs[2])
        S = self._dstar * c
        scaled = np.array([self._viscosity * a - S * b, -self._conductivity * b - S * a])
        self.fluxes = self._units * scaled

    def by_outputs(self) -> Array:
        """Return d(tau, q)/do, shape (2, 3, n)."""
        a, b, c = self._gradients
        tau = [self._viscosity * a, 0 * a, -DSTAR_SCALE * c * b]
        q = [0 * a, -self._conductivity * b, -DSTAR_SCALE * c * a]
        return self._units[:, None] * np.array([tau, q])

    def by_local(self) -> Array:
        """Return d(tau, q)/d(rho, T, rho_x, u_x, T_x), shape (2, 5, n)."""
        a, b, c = self._gradients
        tau = [self._viscosity, -self._dstar * c, -self._dstar * b]
        q = [-self._dstar * c, -self._conductivity, -self._dstar * a]
        by_gradients = self._units[:, None] * np.array([tau, q])
        by_inputs = self.network.by_inputs(self.by_outputs())
        by_a, by_c = _input_slopes(self._gas, a, c)
        by_gradients[:, 0] += (by_inputs * by_a).sum(axis=1)
        by_gradients[:, 2] += (by_inputs * by_c).sum(axis=1)

        # a, b, c and the units of tau and q are all powers of rho and T.
        omega = self._gas.viscosity_exponent
        powers = np.array([[-1, -1, -2], [omega - 1, omega - 1.5, omega - 0.5]])
        by_logs = powers @ (by_gradients * self._gradients)
        by_logs += np.array([[1, 1], [1, 1.5]])[:, :, None] * self.fluxes[:, None]
        by_slopes = (by_gradients * self._scales)[:, [2, 0, 1]]
        return np.concatenate((by_logs / self._local[:2], by_slopes), axis=1)


def _inputs(gas: Gas, a: Array, c: Array) -> Array:
    steepness = np.hypot(np.arcsinh(GAIN * c), ROUNDING) - ROUNDING
    ratio = 0.5 * np.log((a * a / gas.gamma + FADE**2) / (c * c + FADE**2))
    return np.array([np.arcsinh(GAIN * a), steepness, ratio])


def _input_slopes(gas: Gas, a: Array, c: Array) -> tuple[Array, Array]:
    """Return the inputs' derivatives by a, and by c."""
    stretched = np.arcsinh(GAIN * c)
    steepness = stretched / np.hypot(stretched, ROUNDING) * GAIN / np.hypot(1, GAIN * c)
    by_a = [GAIN / np.hypot(1, GAIN * a), 0 * a, a / (a * a + gas.gamma * FADE**2)]
    return np.array(by_a), np.array([0 * c, steepness, -c / (c * c + FADE**2)])


def _scales(gas: Gas, local: Array) -> tuple[Array, Array]:
    """Return what turns u_x, T_x and rho_x into a, b and c; and the units of tau and q."""
    rho, T = local[0], local[1]
    RT = gas.gas_constant * T
    speed = np.sqrt(RT)
    length, pressure = gas.viscosity_at(T) / (rho * speed), rho * RT
    return length / np.array([speed, T, rho]), np.array([pressure, pressure * speed])


def _largest(gas: Gas, local: Array) -> Array:
    """Return the largest values of what is `WATCHED`."""
    a, _, c = _scales(gas, local)[0] * local[[3, 4, 2]]
    return np.abs([a, c, np.exp(_inputs(gas, a, c)[2])]).max(axis=1)


def _checked_range(given: Mapping[str, Any]) -> dict[str, Any]:
    try:
        return {
            "largest": frozen_vector("largest", given["largest"], 3).tolist(),
            "gases": [frozen_vector("each of gases", gas, 3).tolist() for gas in given["gases"]],
        }
    except (KeyError, TypeError):
        raise InputError("training_range must be a mapping with largest and gases") from None
