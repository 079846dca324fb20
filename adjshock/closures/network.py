"""A small tanh network whose output is zero at zero input, with hand-written derivatives.

The output is W (h(x) - h(0)), where x is the input, h the last hidden layer and W the last layer's
weights. The network is evaluated at n points at once, which run along each array's last axis.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from ..support.jit import kernel
from ..support.simd import tanh


def parameter_count(sizes: Sequence[int]) -> int:
    """Count the parameters of a network with these layer sizes, inputs first."""
    return sum((inputs + 1) * outputs for inputs, outputs in pairwise(sizes)) - sizes[-1]


def parameter_names(sizes: Sequence[int]) -> Iterator[str]:
    """Name the parameters in order: each layer's weights, by output and input, then its biases."""
    for layer, (inputs, outputs) in enumerate(pairwise(sizes), 1):
        yield from (f"w{layer}_{i}_{j}" for i in range(outputs) for j in range(inputs))
        if layer < len(sizes) - 1:
            yield from (f"b{layer}_{i}" for i in range(outputs))


def initial_parameters(sizes: Sequence[int], random: np.random.Generator) -> Array:
    """Return random hidden layers and a zero output layer."""
    parts = []
    for inputs, outputs in pairwise(sizes[:-1]):
        parts += [random.normal(0, inputs**-0.5, outputs * inputs), random.normal(0, 0.5, outputs)]
    return np.concatenate([*parts, np.zeros(sizes[-2] * sizes[-1])])


class NetworkPass:
    """One forward pass, with the layers' values kept for computing derivatives.

    As usual in backpropagation, a ``seed`` holds the derivatives of some quantities with respect to
    the outputs, shape (quantities, outputs, n). Each stored layer has one extra point at the end,
    at which the input is zero, to give h(0).
    """

    def __init__(self, sizes: Sequence[int], parameters: Array, inputs: Array) -> None:
        self._weights: list[Array] = []
        self._layers = [np.concatenate((inputs, np.zeros((sizes[0], 1))), axis=1)]
        for fan_in, fan_out in pairwise(sizes):
            weights, parameters = parameters[: fan_out * fan_in], parameters[fan_out * fan_in :]
            self._weights.append(weights.reshape(fan_out, fan_in))
            layer = self._weights[-1] @ self._layers[-1]
            if parameters.size:
                _activate(layer, parameters[:fan_out])
                self._layers.append(layer)
                parameters = parameters[fan_out:]
        self.outputs = layer[:, :-1] - layer[:, -1:]

    def output_tangents(self, tangents: Array) -> Array:
        """Return the outputs' directional derivatives, shape (directions, outputs, n).

        ``tangents`` holds the directions in which the inputs change, shape (directions, inputs, n).
        """
        for weights, layer in zip(self._weights, self._layers[1:], strict=False):
            tangents = weights @ tangents
            _times_tanh_derivative(tangents, layer)
        return self._weights[-1] @ tangents

    def parameter_derivatives(self, seed: Array) -> list[Array]:
        """Return the quantities' derivatives with respect to the parameters, at each point.

        There is one block for each layer's weights and one for its biases, in the parameters'
        order. Each has the shape (quantities, parameters in the block, n).
        """
        count, _, n = seed.shape
        layers_at_zero = [np.repeat(layer[:, -1:], n, axis=1) for layer in self._layers]
        deltas = self._backward(seed, self._layers)
        deltas_at_zero = self._backward(seed, layers_at_zero)
        blocks = []
        for delta, delta_0, layer in zip(deltas, deltas_at_zero, self._layers, strict=True):
            d_weights = delta[:, :, None] * layer[:, :-1] - delta_0[:, :, None] * layer[:, -1:]
            blocks += [d_weights.reshape(count, -1, n), delta - delta_0]
        return blocks[:-1]  # the outputs have no biases

    def gradient(self, seed: Array, fixed: int) -> Array:
        """Return the gradient of sum(seed * outputs), for a ``seed`` of shape (outputs, n).

        A closure adds a trainable constant to each output except the first ``fixed``. The gradient
        is with respect to those constants first, and then to the network's parameters.
        """
        sums = seed.sum(axis=1)
        blocks = [sums[fixed:]]
        seed = np.concatenate((seed, -sums[:, None]), axis=1)  # the extra point is for -h(0)
        deltas = self._backward(seed[None], self._layers)
        for delta, layer in zip(deltas, self._layers, strict=True):
            blocks += [(delta[0] @ layer.T).ravel(), delta[0].sum(axis=1)]
        return np.concatenate(blocks[:-1])

    def _backward(self, seed: Array, layers: list[Array]) -> list[Array]:
        """Backpropagate: return the derivatives with respect to each layer's pre-activations."""
        deltas = [seed]
        for weights, layer in zip(self._weights[:0:-1], layers[:0:-1], strict=True):
            deltas.append(weights.T @ deltas[-1])
            _times_tanh_derivative(deltas[-1], layer)
        return deltas[::-1]


class Network(NamedTuple):
    """A network of any depth: its layers' sizes, inputs first, and its parameters."""

    sizes: Sequence[int]
    parameters: Array

    def forward(self, inputs: Array) -> NetworkPass:
        return NetworkPass(self.sizes, self.parameters, inputs)


@kernel
def _activate(layer: Array, biases: Array) -> None:
    """Replace ``layer`` by tanh(layer + biases), in place."""
    for j in range(layer.shape[0]):
        for i in range(layer.shape[1]):
            layer[j, i] = tanh(layer[j, i] + biases[j])


@kernel
def _times_tanh_derivative(tangents: Array, layer: Array) -> None:
    """Multiply ``tangents``, in place, by the derivative of the layer's tanh: 1 - layer^2."""
    for k in range(tangents.shape[0]):
        for j in range(tangents.shape[1]):
            for i in range(tangents.shape[2]):
                tangents[k, j, i] *= 1 - layer[j, i] * layer[j, i]
