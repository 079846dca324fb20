"""A compiled version of the network in `network.py`, for the case of one hidden layer.

The parameters are the hidden layer's weights, indexed [unit, input], then its biases, and then the
output layer's weights, indexed [output, unit]. Points run along each array's last axis.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from ..support.jit import inlined, kernel, record
from ..support.simd import dot, tanh


@record
class Shallow(NamedTuple):
    """A network with one hidden layer of ``width`` units. It can take the place of a `Network`."""

    width: int
    parameters: Array

    def forward(self, inputs: Array) -> "ShallowPass":
        hidden, outputs = forward(self.parameters, self.width, inputs)
        return ShallowPass(self.parameters, inputs, hidden, outputs)


@record
class ShallowPass(NamedTuple):
    """One forward pass of a `Shallow` network. `NetworkPass` describes the methods."""

    parameters: Array
    inputs: Array
    hidden: Array
    outputs: Array

    def output_tangents(self, tangents: Array) -> Array:
        return along(self.parameters, self.hidden, tangents)

    def gradient(self, seed: Array, fixed: int) -> Array:
        return gradient(self.parameters, self.inputs, self.hidden, seed, fixed)


@inlined
def _layers(parameters: Array, inputs: int, width: int) -> tuple[Array, Array, Array]:
    """Return the hidden layer's weights and biases, and the output layer's weights."""
    biases_start, outputs_start = inputs * width, (inputs + 1) * width
    output_weights = parameters[outputs_start:].reshape(-1, width)
    weights = parameters[:biases_start].reshape(width, inputs)
    return weights, parameters[biases_start:outputs_start], output_weights


# Every solve needs the next two kernels, so they avoid `_layers`, which is slow to compile.


@kernel
def forward(parameters: Array, width: int, inputs: Array) -> tuple[Array, Array]:
    """Return the hidden layer's values, shape (width, n), and the outputs, shape (outputs, n)."""
    n_inputs, n = inputs.shape
    biases_start, outputs_start = n_inputs * width, (n_inputs + 1) * width
    hidden = np.empty((width, n))
    outputs = np.empty(((parameters.size - outputs_start) // width, n))
    for j in range(width):
        bias = parameters[biases_start + j]
        for k in range(n_inputs):
            weight = parameters[j * n_inputs + k]
            for i in range(n):
                # The first term of a sum overwrites the array, which saves clearing it.
                hidden[j, i] = (hidden[j, i] if k else bias) + weight * inputs[k, i]
        for i in range(n):
            hidden[j, i] = tanh(hidden[j, i])
        at_zero = tanh(bias)
        for k in range(outputs.shape[0]):
            weight = parameters[outputs_start + k * width + j]
            for i in range(n):
                outputs[k, i] = (outputs[k, i] if j else 0.0) + weight * (hidden[j, i] - at_zero)
    return hidden, outputs


@kernel
def along(parameters: Array, hidden: Array, tangents: Array) -> Array:
    """Return the outputs' directional derivatives, shape (directions, outputs, n).

    ``tangents`` holds the directions in which the inputs change, shape (directions, inputs, n).
    """
    (width, n), n_inputs = hidden.shape, tangents.shape[1]
    outputs_start = (n_inputs + 1) * width
    d_unit = np.empty(n)  # the derivative of one hidden unit
    out = np.empty((tangents.shape[0], (parameters.size - outputs_start) // width, n))
    for direction in range(tangents.shape[0]):
        for j in range(width):
            for source in range(n_inputs):
                weight = parameters[j * n_inputs + source]
                for i in range(n):
                    derivative = weight * (1 - hidden[j, i] * hidden[j, i])
                    total = d_unit[i] if source else 0.0
                    d_unit[i] = total + derivative * tangents[direction, source, i]
            for k in range(out.shape[1]):
                weight = parameters[outputs_start + k * width + j]
                for i in range(n):
                    total = out[direction, k, i] if j else 0.0
                    out[direction, k, i] = total + weight * d_unit[i]
    return out


@kernel
def gradient(parameters: Array, inputs: Array, hidden: Array, seed: Array, fixed: int) -> Array:
    """Return the gradient of sum(seed * outputs), for a ``seed`` of shape (outputs, n).

    A closure adds a trainable constant to each output except the first ``fixed``. The gradient is
    with respect to those constants first, and then to the network's parameters.
    """
    (n_inputs, n), width = inputs.shape, hidden.shape[0]
    _, biases, output_weights = _layers(parameters, n_inputs, width)
    n_constants = seed.shape[0] - fixed
    out, delta, ones = np.empty(n_constants + parameters.size), np.empty(n), np.ones(n)
    d_weights, d_biases, d_output_weights = _layers(out[n_constants:], n_inputs, width)
    for k in range(n_constants):
        out[k] = dot(seed[fixed + k], ones)
    for j in range(width):
        at_zero, unit = tanh(biases[j]), hidden[j]
        delta[:] = 0.0
        for k in range(output_weights.shape[0]):
            _add(delta, output_weights[k, j], seed[k])
            d_output_weights[k, j] = dot(seed[k], unit) - at_zero * dot(seed[k], ones)
        d_biases[j] = -(1 - at_zero * at_zero) * dot(delta, ones)
        for i in range(n):
            delta[i] *= 1 - unit[i] * unit[i]
        d_biases[j] += dot(delta, ones)
        for source in range(n_inputs):
            d_weights[j, source] = dot(delta, inputs[source])
    return out


@kernel
def chain(
    parameters: Array, inputs: Array, hidden: Array, blocks: Array, scales: Array, fixed: int
) -> Array:
    """Apply the chain rule to get a residual's Jacobian with respect to the parameters.

    The residual has one row for each cell i and equation e. That row's derivative with respect to
    output k, at the point i + d, is ``blocks[d, k, e, i] * scales[k, i + d]``. The result's columns
    are ordered like the entries of `gradient`. The outputs' own derivatives with respect to the
    parameters, which would be a large array, are never formed.
    """
    n_inputs, points = inputs.shape
    width = hidden.shape[0]
    neighbours, outputs, equations, cells = blocks.shape
    _, biases, output_weights = _layers(parameters, n_inputs, width)
    out = np.zeros((cells * equations, outputs - fixed + parameters.size))
    at_zero, change, delta = np.empty(width), np.empty(width), np.empty(width)
    for j in range(width):
        at_zero[j] = tanh(biases[j])
    n_constants = outputs - fixed
    biases_start = n_constants + n_inputs * width
    outputs_start = n_constants + (n_inputs + 1) * width
    for point in range(points):
        for j in range(width):
            change[j] = hidden[j, point] - at_zero[j]
        for neighbour in range(max(0, point - cells + 1), min(neighbours, point + 1)):
            cell = point - neighbour
            for equation in range(equations):
                row = np.uint64(cell * equations + equation)
                row_depends = False  # on any output at this point
                for j in range(width):
                    delta[j] = 0.0
                for k in range(outputs):
                    factor = blocks[neighbour, k, equation, cell] * scales[k, point]
                    if factor != 0:
                        row_depends = True
                        if k >= fixed:
                            out[row, k - fixed] += factor
                        for j in range(width):
                            delta[j] += factor * output_weights[k, j]
                            column = np.uint64(outputs_start + k * width + j)
                            out[row, column] += factor * change[j]
                for j in range(width if row_depends else 0):
                    unit = at_zero[j] + change[j]
                    # tanh' here minus tanh' at zero input is at_zero^2 - unit^2.
                    out[row, np.uint64(biases_start + j)] -= (
                        delta[j] * change[j] * (unit + at_zero[j])
                    )
                    for source in range(n_inputs):
                        derivative = delta[j] * (1 - unit * unit) * inputs[source, point]
                        out[row, np.uint64(n_constants + j * n_inputs + source)] += derivative
    return out


@inlined
def _add(total: Array, factor: float, values: Array) -> None:
    """Add ``factor * values`` to ``total``, in place."""
    for i in range(total.size):
        total[i] += factor * values[i]
