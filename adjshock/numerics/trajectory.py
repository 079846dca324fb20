"""A run on fixed time steps, with its tangents and its adjoint.

With the weights (a, b, c) of `coefficients`, step n solves a M_n + b M_(n-1) + c M_(n-2) + B_n = 0.
Let A_n = a dM/dV + dB/dV, at V_n. For a loss J of the stocks, differentiation gives

    tangent, forward:   A_n dV_n = -(dB/dtheta + b dM_(n-1) + c dM_(n-2))
    adjoint, backward:  A_n^T z_n = -(dM/dV)^T (dJ/dM_n + b_(n+1) z_(n+1) + c_(n+2) z_(n+2))

and dJ/dtheta is the sum over steps of z_n . dB/dtheta.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

import numpy as np

from ..support.arrays import Array, Indices
from ..support.jit import kernel
from .bdf import (
    TimeDependentSystem,
    TimeLevel,
    coefficients,
    conserved_change,
    first_level,
    take_step,
)

TOLERANCE = 1e-6  # of a step's last correction, so that the loss is smooth to round-off
HALVINGS = 6
MEMORY = 2**26  # bytes of states that a backward sweep may hold, unless fewer would save nothing
KEPT = 2**22  # the states of a run no larger than this are kept with it


class Steps(Protocol):
    """An evolution's steps, forward and back."""

    def forward(self, past: Sequence[TimeLevel], time: float) -> TimeLevel:
        """Return the next level, from the last three or fewer."""

    def back(self, state: Array, rate: float, forcing: Array) -> tuple[Array, Array]:
        """Return the z for which A^T z = (dM/dV)^T forcing, and z . dB/dtheta."""


class PlainSteps:
    """The `Steps` of any evolution."""

    def __init__(self, system: TimeDependentSystem) -> None:
        self._system = system

    def forward(self, past: Sequence[TimeLevel], time: float) -> TimeLevel:
        return take_step(self._system, past, time, TOLERANCE, HALVINGS)[0]

    def back(self, state: Array, rate: float, forcing: Array) -> tuple[Array, Array]:
        linearisation = self._system.linearise(state, rate)
        factors = self._system.linear.factorise(linearisation.entries)
        adjoint = factors.solve_transposed(
            conserved_change(linearisation.conserved_jacobian, forcing, True)
        )
        return adjoint, self._system.adjoint_gradient(linearisation, adjoint)


class Trajectory:
    """The stocks at some steps of a run, and checkpoints from which its states are recomputed.

    ``times`` start at 0. ``observed`` are increasing indices of them, and end with the last.
    """

    def __init__(
        self,
        system: TimeDependentSystem,
        times: list[float],
        observed: list[int],
        steps: Steps | None = None,
    ) -> None:
        self._steps = steps or PlainSteps(system)
        self._system, self._times, self._observed = system, times, observed
        past = [first_level(system)]
        size = past[0].state.nbytes
        # A checkpoint holds six arrays, so segments shorter than this would need more memory.
        self._span = max(MEMORY // size, math.isqrt(6 * len(times)))
        self._checkpoints = {1: past}  # by the step that follows
        self._kept: list[Array] | None = [] if size * len(times) <= KEPT else None
        wanted = set(observed)
        self.observed_conserved = [past[0].conserved] if 0 in wanted else []
        for step, level in enumerate(self._march(1, len(times)), 1):
            past = [*past[-2:], level]
            if step % self._span == 0:
                self._checkpoints[step + 1] = past
            if self._kept is not None:
                self._kept.append(level.state)
            if step in wanted:
                self.observed_conserved.append(level.conserved)

    def states(self) -> Iterator[Array]:
        """Yield the state after each step."""
        return iter(self._kept or (level.state for level in self._march(1, len(self._times))))

    def tangents(self, free: Indices) -> Iterator[Array]:
        """Yield dM/dtheta at each observed step, shape (unknowns, parameters)."""
        system, wanted = self._system, set(self._observed)
        last, older = np.zeros((2, system.scale_offsets.size, free.size))
        if 0 in wanted:
            yield last.copy()
        for step, state in enumerate(self.states(), 1):
            rate, b, c = self._coefficients(step)
            linearisation = system.linearise(state, rate)
            forcing = np.ascontiguousarray(system.parameter_jacobian(linearisation, free))
            _add_past(forcing.ravel(), b, last.ravel(), c, older.ravel())
            change = system.linear.factorise(linearisation.entries).solve_many(forcing)
            _conserved_changes(
                linearisation.conserved_jacobian, np.ascontiguousarray(change), older
            )
            last, older = older, last
            if step in wanted:
                yield last.copy()

    def gradient(self, loss_derivative: Callable[[int], Array]) -> Array:
        """Return dJ/dtheta, from dJ/dM at each observation, which is asked for by its number."""
        numbers = {step: k for k, step in enumerate(self._observed)}
        gradient: Array | float = 0.0
        now, earlier = np.zeros((2, self._system.scale_offsets.size))  # what later steps pass back
        for step, state in self._backward():
            rate, b, c = self._coefficients(step)
            if step in numbers:
                now = now + loss_derivative(numbers[step])
            adjoint, share = self._steps.back(state, rate, -now)
            gradient = gradient + share
            now, earlier = earlier + b * adjoint, c * adjoint
        return np.asarray(gradient)

    def _backward(self) -> Iterator[tuple[int, Array]]:
        """Yield each step's number and state, the last first."""
        if self._kept:
            yield from reversed(list(enumerate(self._kept, 1)))
            return
        for start in reversed(self._checkpoints):
            stop = min(start + self._span, len(self._times))
            states = [level.state for level in self._march(start, stop)]
            for step in range(stop - 1, start - 1, -1):
                yield step, states.pop()

    def _march(self, start: int, stop: int) -> Iterator[TimeLevel]:
        past = self._checkpoints[start]
        for time in self._times[start:stop]:
            past = [*past[-2:], self._steps.forward(past, time)]
            yield past[-1]

    def _coefficients(self, step: int) -> tuple[float, float, float]:
        return coefficients(self._times[max(step - 2, 0) : step + 1])


@kernel
def _add_past(forcing: Array, b: float, last: Array, c: float, older: Array) -> None:
    """Turn dB/dtheta into the tangent equation's right-hand side."""
    for i in range(forcing.size):
        forcing[i] = -(forcing[i] + b * last[i] + c * older[i])


@kernel
def _conserved_changes(derivatives: Array, changes: Array, out: Array) -> None:
    """As `conserved_change`, for each column of ``changes``."""
    m, _, n = derivatives.shape
    for i in range(n):
        for equation in range(m):
            row = out[i * m + equation]
            row[:] = 0.0
            for variable in range(m):
                factor, change = derivatives[variable, equation, i], changes[i * m + variable]
                for p in range(row.size if factor else 0):
                    row[p] += factor * change[p]
