"""The moment closure: a small network gives the coefficients of the five moment equations.

`equations1d/moment.py` has those equations, and says where each coefficient y enters. With the
scaled stress s and heat flux h, the network's inputs are asinh(10 s) / 2 and log(1 + 100 h^2) / 4.
It has one output z for each row of `FORMS`, which is zero in equilibrium. A trained constant is
added to all outputs but the first four. With the row's shape function and its `Form`,

    y = shape(s, h) (a + b z),    or, where the form has a rate,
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
from ..support.simd import asinh, log
from .coefficient_network import CoefficientNetwork, Coefficients, Form
from .moment_base import MomentBase
from .training_range import FlowRange

GAIN = 10.0  # makes the s and h of a weak shock inputs of order one

# The shape functions:
#   ONE, S and H        1, s and h
#   S_ROOM and H_ROOM   s and h times room = 2 (1 + s) / (2 + s), which vanishes with p (1 + s)
#   AWAY                1 - 1 / (1 + 100 (s^2 + h^2)): 0 in equilibrium, and 1 far away from it
#   BOUNDED             h / sqrt(1 + h^2)
#   H_BOUNDED           h times BOUNDED
ONE, S, H, S_ROOM, H_ROOM, AWAY, BOUNDED, H_BOUNDED = range(8)

# Each coefficient's shape and form. A name such as Q_by_T means the part of the flux Q that is
# driven by the gradient of T.
FORMS = {
    "Q": (H_ROOM, Form(1.2, 1)),
    "R_stress": (S, Form(7, 2)),
    "stress_rate": (S, Form(0, 1, rate=0.5)),
    "heat_rate": (H, Form(0, 1, rate=0.5)),
    "R_heat": (H_BOUNDED, Form(0, 2, start=2.5)),
    "viscosity": (AWAY, Form(0.04, 0.2, rate=1, start=1)),
    "conductivity": (AWAY, Form(0.1, 0.5, rate=1, start=1.5)),
    "Q_by_s": (ONE, Form(0.36, 0.84, rate=1, start=1)),
    "R_by_h": (ONE, Form(2.16, 5.04, rate=1, start=0.5)),
    "Q_by_T": (S_ROOM, Form(0, 1)),
    "R_by_T": (BOUNDED, Form(0, 4, start=3.5)),
    "R_by_s": (BOUNDED, Form(0, 4)),
}
FIXED = 4  # how many outputs have no constant

_SHAPES = np.array([shape for shape, _ in FORMS.values()])


class MomentLaw(NamedTuple):
    """The `Law` of a `MomentClosure`. Its derivatives are indexed [s or h, output, point]."""

    network: CoefficientNetwork
    theta: Array
    continuity: bool = False

    def coefficients(self, local: Array, directions: int) -> Coefficients:
        """Return y, differentiated with respect to the first ``directions`` of s and h."""
        inputs, input_derivatives = _inputs(local)
        y = self.network.run(self.theta, inputs, input_derivatives[:directions])
        _times_shapes(y.values, y.changes, y.gains, _shapes(local))
        return y

    def evaluate(self, local: Array) -> Array:
        return self.coefficients(local, 0).values

    def differentiate(self, local: Array) -> tuple[Array, Array, Coefficients]:
        y = self.coefficients(local, 2)
        return y.values, y.changes, y

    def parameter_gradient(self, local: Array, cache: Coefficients, weights: Array) -> Array:
        return self.network.gradient(self.theta, cache, weights)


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
        forms = {name: form for name, (_, form) in FORMS.items()}
        self._network = CoefficientNetwork("", 2, self.width, forms, fixed=FIXED)
        self.names, self.settings = self._network.names, {}
        random = np.random.default_rng(integer("seed", seed, 0))
        self.theta = self._checked(self._network.initial(random))

    @property
    def structure(self) -> dict[str, Any]:
        return {"width": self.width, "training_range": self.training_range}

    @property
    def law(self) -> MomentLaw:
        return MomentLaw(self._network, self.theta)

    def _parameter_rows(self, local: Array, blocks: Array) -> Array:
        return self._network.rows(self.theta, self.law.coefficients(local, 0), blocks)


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


@kernel
def _times_shapes(values: Array, changes: Array, gains: Array, shapes: Array) -> None:
    """Multiply each coefficient by its shape, in place, and its derivatives by the product rule."""
    count, n = values.shape
    for k in range(count):
        shape, value, gain = shapes[_SHAPES[k]], values[k], gains[k]
        for direction in range(changes.shape[0]):
            change = changes[direction, k]
            for i in range(n):
                change[i] = shape[0, i] * change[i] + shape[1 + direction, i] * value[i]
        for i in range(n):
            value[i] *= shape[0, i]
            gain[i] *= shape[0, i]
