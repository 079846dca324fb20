"""The moment closure: a small network gives the coefficients of the five moment equations.

`equations1d/moment.py` has those equations, and says where each coefficient y enters. With the
scaled stress s and heat flux h, the network's inputs are asinh(10 s) / 2 and log(1 + 100 h^2) / 4.
It has one output z for each row of `FORMS`, which is zero in equilibrium. A trained constant is
added to all outputs but the first four. With the row's shape function and its numbers a and b,

    y = shape(s, h) (a + b z),    or, where the row has a rate,
    y = shape(s, h) (a + b exp(rate z)).

The shapes and signs give these properties for any weights:

- Each shape is even or odd in h, as mirror symmetry requires. No y depends on the velocity, the
  pressure or the temperature.
- Near equilibrium the sources relax stress and heat flux at Navier-Stokes' rates. The linearised
  equations are Struchtrup and Torrilhon's regularised 13 moments, except in the size of two
  diffusivities. They can be symmetrised, so gas at rest is stable at every wavelength.
- No y depends on a gradient. The matrix of diffusivities is triangular, and its diagonal is not
  negative. So the equations are well-posed.
- Q vanishes with the normal stress p (1 + s), which therefore stays positive.

The viscosity and the conductivity vanish in equilibrium. Without them, rho, u and T would obey
hyperbolic equations, and fronts would steepen into jumps however s and h diffused.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..support import limits
from ..support.arrays import Array
from ..support.checks import integer
from ..support.jit import kernel
from ..support.simd import asinh, exp, log
from .moment_base import MomentBase
from .network import initial_parameters, parameter_names
from .shallow import along, chain, forward, gradient
from .training_range import FlowRange

GAIN = 10.0  # makes the s and h of a weak shock inputs of order one

# The shape functions:
#   ONE, S and H        1, s and h
#   S_ROOM and H_ROOM   s and h times room = 2 (1 + s) / (2 + s), which vanishes with p (1 + s)
#   AWAY                1 - 1 / (1 + 100 (s^2 + h^2)): 0 in equilibrium, and 1 far away from it
#   BOUNDED             h / sqrt(1 + h^2)
#   H_BOUNDED           h times BOUNDED
ONE, S, H, S_ROOM, H_ROOM, AWAY, BOUNDED, H_BOUNDED = range(8)

# For each coefficient: its shape, a, b, its rate, and its constant's starting value. A name such as
# Q_by_T means the part of the flux Q that is driven by the gradient of T.
FORMS = {
    "Q": (H_ROOM, 1.2, 1, 0, 0),
    "R_stress": (S, 7, 2, 0, 0),
    "stress_rate": (S, 0, 1, 0.5, 0),
    "heat_rate": (H, 0, 1, 0.5, 0),
    "R_heat": (H_BOUNDED, 0, 2, 0, 2.5),
    "viscosity": (AWAY, 0.04, 0.2, 1, 1),
    "conductivity": (AWAY, 0.1, 0.5, 1, 1.5),
    "Q_by_s": (ONE, 0.36, 0.84, 1, 1),
    "R_by_h": (ONE, 2.16, 5.04, 1, 0.5),
    "Q_by_T": (S_ROOM, 0, 1, 0, 0),
    "R_by_T": (BOUNDED, 0, 4, 0, 3.5),
    "R_by_s": (BOUNDED, 0, 4, 0, 0),
}
FIXED = 4  # how many outputs have no constant
CONSTANTS = len(FORMS) - FIXED

_FORMS = np.array(list(FORMS.values()), float)


class MomentLaw(NamedTuple):
    """The `Law` of a `MomentClosure`. Its derivatives are indexed [s or h, output, point]."""

    theta: Array
    width: int
    continuity: bool = False

    def evaluate(self, local: Array) -> Array:
        return _evaluate(self.theta, self.width, local)[0]

    def differentiate(self, local: Array) -> tuple[Array, Array, Any]:
        y, dy_dlocal, dy_dz, inputs, input_derivatives, hidden = _evaluate(
            self.theta, self.width, local
        )
        _add_network(dy_dlocal, dy_dz, along(self.theta[CONSTANTS:], hidden, input_derivatives))
        return y, dy_dlocal, (dy_dz, inputs, hidden)

    def parameter_gradient(self, local: Array, cache: Any, weights: Array) -> Array:
        dy_dz, inputs, hidden = cache
        return gradient(self.theta[CONSTANTS:], inputs, hidden, weights * dy_dz, FIXED)


class MomentClosure(MomentBase):
    """Stress and heat flux with transport equations of their own, for a monatomic gas.

    For any weights it conserves mass, momentum and energy, is Galilean invariant and mirror
    symmetric, holds at any pressure, tends to Navier-Stokes, is well-posed, and leaves gas at rest
    stable. It has no entropy theorem. Untrained, it is only roughly right.

    It does not give stress and heat flux from local gradients. So the argument ``local`` of its
    methods has the two rows s = -tau / p and h = q / (p sqrt(RT)), and `fluxes` returns the twelve
    coefficients that close the moment equations.

    Parameters
    ----------
    seed : int
        Seeds the hidden layer's starting weights.
    width : int
        Units in the one hidden layer.
    training_range : mapping, optional
        What the closure saw in training; `calibrate` fills it in.
    """

    def __init__(
        self, seed: int = 0, width: int = 8, *, training_range: Mapping[str, Any] | None = None
    ) -> None:
        self.width = integer("width", width, 1, limits.NETWORK_WIDTH)
        self._range = None if training_range is None else FlowRange.from_mapping(training_range)
        sizes = (2, self.width, len(FORMS))
        weights = initial_parameters(sizes, np.random.default_rng(integer("seed", seed, 0)))
        self.names, self.settings = (*self._OUTPUTS[FIXED:], *parameter_names(sizes)), {}
        self.theta = self._checked(np.concatenate((_FORMS[FIXED:, 4], weights)))

    @property
    def structure(self) -> dict[str, Any]:
        return {"width": self.width, "training_range": self.training_range}

    @property
    def law(self) -> MomentLaw:
        return MomentLaw(self.theta, self.width)

    def _parameter_rows(self, local: Array, blocks: Array) -> Array:
        _, _, dy_dz, inputs, _, hidden = _evaluate(self.theta, self.width, local)
        return chain(self.theta[CONSTANTS:], inputs, hidden, blocks, dy_dz, FIXED)


@kernel
def _inputs(local: Array) -> tuple[Array, Array]:
    """Return the network's two inputs, and their derivatives with respect to s and h."""
    n = local.shape[1]
    inputs, derivatives = np.empty((2, n)), np.zeros((2, 2, n))
    for i in range(n):
        s = GAIN * local[0, i]
        inputs[0, i], derivatives[0, 0, i] = asinh(s) / 2, GAIN / (2 * math.sqrt(1 + s * s))
    for i in range(n):
        h = GAIN * local[1, i]
        inputs[1, i], derivatives[1, 1, i] = log(1 + h * h) / 4, GAIN * h / (2 * (1 + h * h))
    return inputs, derivatives


@kernel
def _shapes(local: Array) -> Array:
    """Return each shape's value, and its derivatives with respect to s and h."""
    n, ss, hs = local.shape[1], local[0], local[1]
    out = np.zeros((8, 3, n))
    for i in range(n):
        out[ONE, 0, i], out[S, 1, i], out[H, 2, i] = 1.0, 1.0, 1.0
        out[S, 0, i], out[H, 0, i] = ss[i], hs[i]
    s_room, h_room = out[S_ROOM], out[H_ROOM]
    for i in range(n):
        s, h, inverse_sum = ss[i], hs[i], 1 / (2 + ss[i])
        room, d_room = 2 * (1 + s) * inverse_sum, 2 * inverse_sum * inverse_sum
        s_room[0, i], s_room[1, i] = s * room, room + s * d_room
        h_room[0, i], h_room[1, i], h_room[2, i] = h * room, h * d_room, room
    away, bounded, product = out[AWAY], out[BOUNDED], out[H_BOUNDED]
    for i in range(n):
        near = 1 / (1 + GAIN**2 * (ss[i] * ss[i] + hs[i] * hs[i]))
        derivative = 2 * GAIN**2 * near * near
        away[0, i], away[1, i], away[2, i] = 1 - near, derivative * ss[i], derivative * hs[i]
    for i in range(n):
        h, inverse_root = hs[i], 1 / math.sqrt(1 + hs[i] * hs[i])
        value, derivative = h * inverse_root, inverse_root * inverse_root * inverse_root
        bounded[0, i], bounded[2, i] = value, derivative
        product[0, i], product[2, i] = h * value, value + h * derivative
    return out


def _evaluate(
    theta: Array, width: int, local: Array
) -> tuple[Array, Array, Array, Array, Array, Array]:
    """Run the network, and return the coefficients y with what their derivatives need.

    That is dy/d(s, h) at fixed z, dy/dz, the two results of `_inputs`, and the hidden layer.
    """
    inputs, input_derivatives = _inputs(local)
    hidden, zs = forward(theta[CONSTANTS:], width, inputs)
    y, dy_dlocal, dy_dz = _outputs(theta, zs, _shapes(local))
    return y, dy_dlocal, dy_dz, inputs, input_derivatives, hidden


@kernel
def _outputs(theta: Array, zs: Array, shapes: Array) -> tuple[Array, Array, Array]:
    """Return y, dy/d(s, h) at fixed z, and dy/dz. The array ``zs`` is overwritten."""
    count, n = zs.shape
    y, dy_dlocal, dy_dz = np.empty((count, n)), np.empty((2, count, n)), np.empty((count, n))
    for k in range(count):
        shape, a, b, rate = shapes[int(_FORMS[k, 0])], _FORMS[k, 1], _FORMS[k, 2], _FORMS[k, 3]
        z, derivative, constant = zs[k], dy_dz[k], theta[k - FIXED] if k >= FIXED else 0.0
        if rate:
            for i in range(n):
                z[i] = b * exp(rate * (z[i] + constant))
                derivative[i] = shape[0, i] * rate * z[i]
        else:
            for i in range(n):
                z[i], derivative[i] = b * (z[i] + constant), shape[0, i] * b
        value, d_ds, d_dh = y[k], dy_dlocal[0, k], dy_dlocal[1, k]
        for i in range(n):
            value[i] = shape[0, i] * (a + z[i])
        for i in range(n):
            d_ds[i], d_dh[i] = shape[1, i] * (a + z[i]), shape[2, i] * (a + z[i])
    return y, dy_dlocal, dy_dz


@kernel
def _add_network(dy_dlocal: Array, dy_dz: Array, derivatives: Array) -> None:
    """Add dy/dz times dz/d(s, h), the network's part, to dy/d(s, h)."""
    for j in range(2):
        for k in range(dy_dz.shape[0]):
            for i in range(dy_dz.shape[1]):
                dy_dlocal[j, k, i] += dy_dz[k, i] * derivatives[j, k, i]
