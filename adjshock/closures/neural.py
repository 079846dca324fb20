"""The closure whose coefficients come from a neural network. `neural_law.py` has its equations."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..physics.gas import Gas
from ..shock.problem import Shock
from ..support import limits
from ..support.arrays import Array, frozen_vector, in_rows
from ..support.checks import integer
from ..support.errors import InputError
from ..tube.problem import Tube
from .base import Closure
from .network import Network, initial_parameters, parameter_count, parameter_names
from .neural_law import RATIO, A, C, NeuralLaw, constants_of, output_weights, scaled
from .shallow import Shallow
from .training_range import kind_of, unknown_gas

MARGIN = 1.35  # an input this many times the largest in training causes a warning

INPUTS = OUTPUTS = 3
# What is compared with the training range.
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
        return neural_law_of(self, shock).evaluate(in_rows(local, 5))

    def linearise(self, shock: Shock, local: Array) -> tuple[Array, Array]:
        return neural_law_of(self, shock).differentiate(in_rows(local, 5))[:2]

    def state_derivatives(self, shock: Shock, local: Array) -> Array:
        return self.linearise(shock, local)[1]

    def parameter_derivatives(self, shock: Shock, local: Array) -> Array:
        law = neural_law_of(self, shock)._replace(network=Network(self._sizes, self.theta[1:]))
        fluxes, (table, forward_pass) = law.run(in_rows(local, 5))
        seed = np.array(
            [output_weights(table, np.ones_like(fluxes) * k[:, None]) for k in np.eye(2)]
        )
        return np.concatenate([seed[:, 2:], *forward_pass.parameter_derivatives(seed)], axis=1)

    def parameter_gradient(self, shock: Shock, local: Array, weights: Array) -> Array:
        law, local = neural_law_of(self, shock), in_rows(local, 5)
        return law.parameter_gradient(local, law.run(local)[1], in_rows(weights, 2, local.shape[1]))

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


def neural_law_of(closure: NeuralClosure, shock: Shock) -> NeuralLaw:
    """Return the closure's law in this shock's gas."""
    k_dstar, weights = closure.theta.item(0), closure.theta[1:]
    deep = closure.depth > 1
    network = Network(closure._sizes, weights) if deep else Shallow(closure.width, weights)
    return NeuralLaw(network, k_dstar, constants_of(shock.gas), closure.continuity)


def _largest(gas: Gas, local: Array) -> Array:
    """Return the largest value of each quantity in `WATCHED`."""
    table = scaled(in_rows(local, 5), constants_of(gas))
    return np.abs([table[A], table[C], np.exp(table[RATIO])]).max(axis=1)


def _checked_range(given: Mapping[str, Any]) -> dict[str, Any]:
    try:
        return {
            "largest": frozen_vector("largest", given["largest"], 3).tolist(),
            "gases": [frozen_vector("each of gases", gas, 3).tolist() for gas in given["gases"]],
        }
    except (KeyError, TypeError):
        raise InputError("training_range must be a mapping with largest and gases") from None
