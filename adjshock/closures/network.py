"""A small tanh network whose output is zero at zero input, with hand-written derivatives.

Points run along the last axis. The output is W (h(x) - h(0)), where h is the last hidden layer.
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
    """One forward pass, kept for the backward passes that follow it.

    A ``seed`` holds the derivatives of some quantities by the outputs: (quantities, outputs, n).
    Each layer has one more point, the last, at which the input is zero.
    """

    def __init__(self, sizes: Sequence[int], parameters: Array, inputs: Array) -> None:
        self._weights: list[Array] = []
        self._layers = [np.concatenate((inputs, np.zeros((sizes[0], 1))), axis=1)]
        for before, after in pairwise(sizes):
            weights, parameters = parameters[: after * before], parameters[after * before :]
            self._weights.append(weights.reshape(after, before))
            layer = self._weights[-1] @ self._layers[-1]
            if parameters.size:
                _activate(layer, parameters[:after])
                self._layers.append(layer)
                parameters = parameters[after:]
        self.outputs = layer[:, :-1] - layer[:, -1:]

    def along(self, changes: Array) -> Array:
        """Return the outputs' changes for some changes of the inputs, each (*, n)."""
        for weights, layer in zip(self._weights, self._layers[1:], strict=False):
            changes = weights @ changes
            _through_tanh(changes, layer)
        return self._weights[-1] @ changes

    def by_parameters(self, seed: Array) -> list[Array]:
        """Return the quantities' derivatives by the parameters, in blocks (quantities, *, n)."""
        count, _, n = seed.shape
        at_zero = [np.repeat(layer[:, -1:], n, axis=1) for layer in self._layers]
        here, zero = self._backward(seed, self._layers), self._backward(seed, at_zero)
        blocks = []
        for delta, delta_0, layer in zip(here, zero, self._layers, strict=True):
            by_weights = delta[:, :, None] * layer[:, :-1] - delta_0[:, :, None] * layer[:, -1:]
            blocks += [by_weights.reshape(count, -1, n), delta - delta_0]
        return blocks[:-1]  # the outputs have no biases

    def gradient(self, seed: Array, fixed: int) -> Array:
        """Return `by_parameters` summed over the points, for one quantity: ``seed`` is 2D.

        Before it comes the gradient by constants added to all outputs but the first ``fixed``.
        """
        sums = seed.sum(axis=1)
        seed, blocks = np.concatenate((seed, -sums[:, None]), axis=1), [sums[fixed:]]
        for delta, layer in zip(
            self._backward(seed[None], self._layers), self._layers, strict=True
        ):
            blocks += [(delta[0] @ layer.T).ravel(), delta[0].sum(axis=1)]
        return np.concatenate(blocks[:-1])

    def _backward(self, seed: Array, layers: list[Array]) -> list[Array]:
        """Return the derivatives by what each layer's weights give."""
        deltas = [seed]
        for weights, layer in zip(self._weights[:0:-1], layers[:0:-1], strict=True):
            deltas.append(weights.T @ deltas[-1])
            _through_tanh(deltas[-1], layer)
        return deltas[::-1]


class Network(NamedTuple):
    """The layers' sizes, inputs first, and their parameters."""

    sizes: Sequence[int]
    parameters: Array

    def forward(self, inputs: Array) -> NetworkPass:
        return NetworkPass(self.sizes, self.parameters, inputs)


@kernel
def _activate(layer: Array, biases: Array) -> None:
    for j in range(layer.shape[0]):
        for i in range(layer.shape[1]):
            layer[j, i] = tanh(layer[j, i] + biases[j])


@kernel
def _through_tanh(changes: Array, layer: Array) -> None:
    """Multiply each of the changes by the slope of the layer's tanh."""
    for k in range(changes.shape[0]):
        for j in range(changes.shape[1]):
            for i in range(changes.shape[2]):
                changes[k, j, i] *= 1 - layer[j, i] * layer[j, i]
