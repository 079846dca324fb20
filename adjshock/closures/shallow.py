"""The network of `network.py` with one hidden layer, compiled. Points run along the last axis."""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from ..support.jit import inlined, kernel, record
from ..support.simd import dot, tanh


@record
class Shallow(NamedTuple):
    """As `Network`."""

    width: int
    parameters: Array

    def forward(self, inputs: Array) -> "ShallowPass":
        hidden, outputs = forward(self.parameters, self.width, inputs)
        return ShallowPass(self.parameters, inputs, hidden, outputs)


@record
class ShallowPass(NamedTuple):
    """As `NetworkPass`."""

    parameters: Array
    inputs: Array
    hidden: Array
    outputs: Array

    def along(self, changes: Array) -> Array:
        return along(self.parameters, self.hidden, changes)

    def gradient(self, seed: Array, fixed: int) -> Array:
        return gradient(self.parameters, self.inputs, self.hidden, seed, fixed)


@inlined
def _layers(parameters: Array, inputs: int, width: int) -> tuple[Array, Array, Array]:
    """Return the hidden layer's weights and biases, and the output layer's weights."""
    first, second = inputs * width, (inputs + 1) * width
    last = parameters[second:].reshape(-1, width)
    return parameters[:first].reshape(width, inputs), parameters[first:second], last


# The next two do without `_layers`, which is slow to compile, since every solve needs them.


@kernel
def forward(parameters: Array, width: int, inputs: Array) -> tuple[Array, Array]:
    """Return the hidden layer and the outputs."""
    count, n = inputs.shape
    biases, last = count * width, (count + 1) * width
    hidden, outputs = np.empty((width, n)), np.empty(((parameters.size - last) // width, n))
    for j in range(width):
        bias = parameters[biases + j]
        for k in range(count):
            weight = parameters[j * count + k]
            for i in range(n):
                hidden[j, i] = (hidden[j, i] if k else bias) + weight * inputs[k, i]
        for i in range(n):
            hidden[j, i] = tanh(hidden[j, i])
        at_zero = tanh(bias)
        for k in range(outputs.shape[0]):
            weight = parameters[last + k * width + j]
            for i in range(n):
                outputs[k, i] = (outputs[k, i] if j else 0.0) + weight * (hidden[j, i] - at_zero)
    return hidden, outputs


@kernel
def along(parameters: Array, hidden: Array, changes: Array) -> Array:
    """Return the outputs' changes for some changes of the inputs, each indexed [*, point]."""
    (width, n), count = hidden.shape, changes.shape[1]
    last, unit = (count + 1) * width, np.empty(n)
    out = np.empty((changes.shape[0], (parameters.size - last) // width, n))
    for d in range(changes.shape[0]):
        for j in range(width):
            for a in range(count):
                weight = parameters[j * count + a]
                for i in range(n):
                    slope = weight * (1 - hidden[j, i] * hidden[j, i])
                    unit[i] = (unit[i] if a else 0.0) + slope * changes[d, a, i]
            for k in range(out.shape[1]):
                weight = parameters[last + k * width + j]
                for i in range(n):
                    out[d, k, i] = (out[d, k, i] if j else 0.0) + weight * unit[i]
    return out


@kernel
def gradient(parameters: Array, inputs: Array, hidden: Array, seed: Array, fixed: int) -> Array:
    """Return the gradient of the sum of ``seed`` times the outputs, in the order of `chain`."""
    (count, n), width = inputs.shape, hidden.shape[0]
    _, biases, last = _layers(parameters, count, width)
    first = seed.shape[0] - fixed
    out, delta, ones = np.empty(first + parameters.size), np.empty(n), np.ones(n)
    by_weights, by_biases, by_last = _layers(out[first:], count, width)
    for k in range(first):
        out[k] = dot(seed[fixed + k], ones)
    for j in range(width):
        at_zero, unit = tanh(biases[j]), hidden[j]
        delta[:] = 0.0
        for k in range(last.shape[0]):
            _add(delta, last[k, j], seed[k])
            by_last[k, j] = dot(seed[k], unit) - at_zero * dot(seed[k], ones)
        by_biases[j] = -(1 - at_zero * at_zero) * dot(delta, ones)
        for i in range(n):
            delta[i] *= 1 - unit[i] * unit[i]
        by_biases[j] += dot(delta, ones)
        for a in range(count):
            by_weights[j, a] = dot(delta, inputs[a])
    return out


@kernel
def chain(
    parameters: Array, inputs: Array, hidden: Array, blocks: Array, scales: Array, fixed: int
) -> Array:
    """Return some rows' derivatives by constants added to the outputs, then by the parameters.

    The first ``fixed`` outputs have no constant.

    Row (i, e) has the derivative ``blocks[d, k, e, i] * scales[k, i + d]`` by output k at the point
    i + d. Nothing as large as the outputs' own derivatives is formed.
    """
    (count, points), width, (reach, outputs, m, n) = inputs.shape, hidden.shape[0], blocks.shape
    _, biases, last = _layers(parameters, count, width)
    out = np.zeros((n * m, outputs - fixed + parameters.size))
    at_zero, change, delta = np.empty(width), np.empty(width), np.empty(width)
    for j in range(width):
        at_zero[j] = tanh(biases[j])
    first = outputs - fixed
    first_bias, first_last = first + count * width, first + (count + 1) * width
    for point in range(points):
        for j in range(width):
            change[j] = hidden[j, point] - at_zero[j]
        for d in range(max(0, point - n + 1), min(reach, point + 1)):
            for e in range(m):
                row, used = np.uint64((point - d) * m + e), False
                for j in range(width):
                    delta[j] = 0.0
                for k in range(outputs):
                    factor = blocks[d, k, e, point - d] * scales[k, point]
                    if factor != 0:
                        used = True
                        if k >= fixed:
                            out[row, k - fixed] += factor
                        for j in range(width):
                            delta[j] += factor * last[k, j]
                            out[row, np.uint64(first_last + k * width + j)] += factor * change[j]
                for j in range(width if used else 0):
                    unit = at_zero[j] + change[j]
                    out[row, np.uint64(first_bias + j)] -= (
                        delta[j] * change[j] * (unit + at_zero[j])
                    )
                    for a in range(count):
                        slope = delta[j] * (1 - unit * unit) * inputs[a, point]
                        out[row, np.uint64(first + j * count + a)] += slope
    return out


@inlined
def _add(total: Array, factor: float, values: Array) -> None:
    for i in range(total.size):
        total[i] += factor * values[i]
