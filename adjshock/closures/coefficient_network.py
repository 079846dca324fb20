"""A network of one hidden layer whose outputs set the coefficients of some equations.

Each output z is zero where all inputs are zero. With a trained constant z0, its coefficient is

    a + b (z + z0),    or, if its form has a rate,    a + b exp(rate (z + z0)),

so that a coefficient that must be positive is positive for any weights.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from ..support.jit import kernel
from ..support.simd import exp
from .network import initial_parameters, parameter_names
from .shallow import along, chain, forward, gradient


class Form(NamedTuple):
    """How one output becomes a coefficient. ``start`` is z0 before training."""

    a: float
    b: float
    rate: float = 0.0
    start: float = 0.0


class Coefficients(NamedTuple):
    """A network's coefficients at some points, with what their derivatives need."""

    values: Array  # indexed [coefficient, point]
    changes: Array  # their derivatives along some directions: [direction, coefficient, point]
    gains: Array  # the derivative of each with respect to its own output z
    inputs: Array
    hidden: Array


class CoefficientNetwork:
    """The layout of one network within a closure's parameters, which start at index ``first``.

    Its first ``fixed`` outputs have no trained constant.
    """

    def __init__(
        self,
        prefix: str,
        inputs: int,
        width: int,
        forms: Mapping[str, Form],
        first: int = 0,
        fixed: int = 0,
    ) -> None:
        self._sizes, self._width, self._fixed = (inputs, width, len(forms)), width, fixed
        self._forms = np.array([form[:3] for form in forms.values()], float)
        self._starts = [form.start for form in forms.values()][fixed:]
        self.names = (
            *list(forms)[fixed:],
            *(prefix + name for name in parameter_names(self._sizes)),
        )
        self.columns = slice(first, first + len(self.names))
        self._weights = slice(first + len(self._starts), self.columns.stop)

    def initial(self, random: np.random.Generator) -> Array:
        """Return the parameters before training: the starting constants, and outputs of zero."""
        return np.concatenate((self._starts, initial_parameters(self._sizes, random)))

    def run(self, theta: Array, inputs: Array, input_changes: Array) -> Coefficients:
        """Evaluate at ``inputs``, indexed [input, point], and differentiate along directions.

        ``input_changes`` are the inputs' derivatives along those: [direction, input, point].
        """
        weights, constants = theta[self._weights], theta[self.columns.start : self._weights.start]
        hidden, outputs = forward(weights, self._width, inputs)
        changes = along(weights, hidden, input_changes)
        gains = _apply_forms(self._forms, constants, outputs, changes)
        return Coefficients(outputs, changes, gains, inputs, hidden)

    def rows(self, theta: Array, coefficients: Coefficients, blocks: Array) -> Array:
        """Turn some equations' derivatives in the coefficients into those in all of ``theta``.

        ``blocks[d, k, e, i]`` is the derivative of equation e of cell i with respect to coefficient
        k at point i + d. The result has a row for each cell and equation.
        """
        _, _, gains, inputs, hidden = coefficients
        own = chain(theta[self._weights], inputs, hidden, blocks, gains, self._fixed)
        if len(self.names) == theta.size:  # a copy would slow down every step of a fit
            return own
        rows = np.zeros((len(own), theta.size))
        rows[:, self.columns] = own
        return rows

    def gradient(self, theta: Array, coefficients: Coefficients, weights: Array) -> Array:
        """Return the gradient of ``sum(weights * coefficients)`` with respect to ``theta``."""
        _, _, gains, inputs, hidden = coefficients
        result, seed = np.zeros(theta.size), np.ascontiguousarray(weights * gains)
        result[self.columns] = gradient(theta[self._weights], inputs, hidden, seed, self._fixed)
        return result


@kernel
def _apply_forms(forms: Array, constants: Array, outputs: Array, changes: Array) -> Array:
    """Turn the outputs and their changes into those of the coefficients, and return the gains."""
    count, points = outputs.shape
    gains, fixed = np.empty((count, points)), count - constants.size
    for k in range(count):
        a, b, rate = forms[k, 0], forms[k, 1], forms[k, 2]
        constant = constants[k - fixed] if k >= fixed else 0.0
        z, gain = outputs[k], gains[k]
        if rate:
            for i in range(points):
                growth = b * exp(rate * (z[i] + constant))
                z[i], gain[i] = a + growth, rate * growth
        else:
            for i in range(points):
                z[i], gain[i] = a + b * (z[i] + constant), b
        for direction in range(changes.shape[0]):
            change = changes[direction, k]
            for i in range(points):
                change[i] *= gain[i]
    return gains
