"""A small tanh network whose output is zero at zero input, with hand-written derivatives.

Points run along the last axis. The output is W (h(x) - h(0)), where h is the last hidden layer.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from ..support.arrays import Array
from . import shallow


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
    """

    def __init__(self, sizes: Sequence[int], parameters: Array, inputs: Array) -> None:
        self._weights: list[Array] = []
        self._at_points, self._at_zero = [inputs], [np.zeros((sizes[0], 1))]
        for before, after in pairwise(sizes):
            weights, parameters = parameters[: after * before], parameters[after * before :]
            self._weights.append(weights.reshape(after, before))
            if parameters.size:
                bias, parameters = parameters[:after, None], parameters[after:]
                for layers in (self._at_points, self._at_zero):
                    layers.append(np.tanh(self._weights[-1] @ layers[-1] + bias))
        self._change = self._at_points[-1] - self._at_zero[-1]
        self.outputs = self._weights[-1] @ self._change

    def by_inputs(self) -> Array:
        """Return the outputs' derivatives, indexed [input, output, point]."""
        seed = np.eye(len(self.outputs))[:, :, None]
        slopes = self._weights[0].T @ self._backward(seed, self._at_points)[0]
        return np.ascontiguousarray(slopes.swapaxes(0, 1))

    def by_parameters(self, seed: Array) -> list[Array]:
        """Return their derivatives by the parameters, in blocks of shape (quantities, *, n)."""
        count, _, n = seed.shape
        here, zero = self._backward(seed, self._at_points), self._backward(seed, self._at_zero)
        blocks = []
        for layer, (delta, delta_0) in enumerate(zip(here, zero, strict=True)):
            by_weights = delta[:, :, None] * self._at_points[layer]
            by_weights -= delta_0[:, :, None] * self._at_zero[layer]
            blocks += [by_weights.reshape(count, -1, n), delta - delta_0]
        return [*blocks, (seed[:, :, None] * self._change).reshape(count, -1, n)]

    def gradient(self, seed: Array) -> list[Array]:
        """Return `by_parameters` summed over the points, for one quantity: ``seed`` is 2D."""
        here = self._backward(seed, self._at_points)
        zero = self._backward(seed.sum(axis=1, keepdims=True), self._at_zero)
        blocks = []
        for layer, (delta, delta_0) in enumerate(zip(here, zero, strict=True)):
            by_weights = delta @ self._at_points[layer].T
            by_weights -= delta_0 * self._at_zero[layer].T
            blocks += [by_weights.ravel(), delta.sum(axis=1) - delta_0[:, 0]]
        return [*blocks, (seed @ self._change.T).ravel()]

    def _backward(self, seed: Array, layers: list[Array]) -> list[Array]:
        """Return the derivatives by the argument of each hidden layer's tanh."""
        deltas = [seed]
        for weights, layer in zip(self._weights[:0:-1], layers[:0:-1], strict=True):
            deltas.append((weights.T @ deltas[-1]) * (1 - layer * layer))
        return deltas[:0:-1]


class ShallowPass(NetworkPass):
    """The same for one hidden layer, by compiled kernels where they are faster."""

    def __init__(self, sizes: Sequence[int], parameters: Array, inputs: Array) -> None:
        self._sizes, self._parameters, self._inputs = sizes, parameters, inputs
        self._hidden, self.outputs = shallow.forward(parameters, sizes[1], inputs)

    def by_inputs(self) -> Array:
        return shallow.by_inputs(self._parameters, self._sizes[0], self._hidden)

    def by_parameters(self, seed: Array) -> list[Array]:
        return NetworkPass(self._sizes, self._parameters, self._inputs).by_parameters(seed)

    def gradient(self, seed: Array) -> list[Array]:
        return [shallow.gradient(self._parameters, self._inputs, self._hidden, seed)]
