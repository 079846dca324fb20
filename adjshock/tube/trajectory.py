"""A simulation on fixed time steps, with its tangent and adjoint derivatives.

V_n are the unknowns after step n, M_n the conserved variables integrated over each cell, and B_n
the spatial residual: each cell's net outflow less its source. Only B depends on the parameters
theta. With the BDF2 weights (a, b, c) of `coefficients`, step n solves

    a M_n + b M_(n-1) + c M_(n-2) + B_n = 0.

Its Jacobian is A_n = a dM/dV + dB/dV, evaluated at V_n. Let the loss J depend on M at some of the
steps, which are called observed. Differentiating the steps gives two ways to its derivatives.

The tangent equations run forwards in time. They give dM_n/dtheta, one column for each parameter,
which the Gauss-Newton optimiser needs:

    A_n dV_n = -(dB/dtheta + b dM_(n-1) + c dM_(n-2)),    dM_n = (dM/dV) dV_n.

The adjoint equations run backwards in time. They give the gradient of J with one transposed solve
for each step, however many parameters there are:

    A_n^T z_n = -(dM/dV)^T (dJ/dM_n + b_(n+1) z_(n+1) + c_(n+2) z_(n+2)),
    dJ/dtheta = the sum over all steps of z_n . dB/dtheta.

The backward sweep needs every V_n. A short run stores them all. A long run stores a checkpoint
every so many steps, and the sweep recomputes the states between two checkpoints when it gets there.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ..support.arrays import Array, Indices
from .bdf import coefficients, conserved_change, first_level, take_step
from .flow import TimeLevel, TubeFlow

TOLERANCE = 1e-6  # on a step's last Newton correction; tight, so that the loss is smooth
HALVINGS = 6  # how often a step may be halved to find a first guess for Newton's method
RECOMPUTED_BYTES = 2**26  # bytes of recomputed states that the backward sweep may hold at once
STORED_BYTES = 2**22  # a run whose states take no more bytes than this stores them all


class Trajectory:
    """Run a simulation, and keep what its derivatives need.

    ``times`` are the ends of the steps, and start with 0. ``observed`` are the indices of the times
    on which the loss depends. They increase, and the last of them is the last step.

    Attributes
    ----------
    observed_conserved : list of ndarray
        M at each observed time.
    """

    def __init__(self, flow: TubeFlow, times: list[float], observed: list[int]) -> None:
        self._flow, self._times, self._observed = flow, times, observed
        past = [first_level(flow)]
        state_bytes = past[0].state.nbytes
        # A checkpoint holds six arrays, so an interval below this square root saves no memory.
        self._interval = max(RECOMPUTED_BYTES // state_bytes, math.isqrt(6 * len(times)))
        self._checkpoints = {1: past}  # the last three levels, by the number of the next step
        self._stored: list[Array] | None = [] if state_bytes * len(times) <= STORED_BYTES else None
        wanted = set(observed)
        self.observed_conserved = [past[0].conserved] if 0 in wanted else []
        for step, level in enumerate(self._march(1, len(times)), 1):
            past = [*past[-2:], level]
            if step % self._interval == 0:
                self._checkpoints[step + 1] = past
            if self._stored is not None:
                self._stored.append(level.state)
            if step in wanted:
                self.observed_conserved.append(level.conserved)

    def states(self) -> Iterator[Array]:
        """Yield the unknowns after each step."""
        return iter(self._stored or (level.state for level in self._march(1, len(self._times))))

    def tangents(self, free: Indices) -> Iterator[Array]:
        """Yield dM/dtheta at each observed time, shape (unknowns, parameters).

        ``free`` are the indices of the parameters to differentiate with respect to.
        """
        flow, wanted = self._flow, set(self._observed)
        # These two are dM_(n-1) and dM_(n-2).
        previous, before_previous = np.zeros((2, flow.scale_offsets.size, free.size))
        if 0 in wanted:
            yield previous
        for step, state in enumerate(self.states(), 1):
            a, b, c = self._coefficients(step)
            linearisation = flow.linearise(state, a)
            rhs = -b * previous - c * before_previous - flow.parameter_jacobian(linearisation, free)
            changes = flow.linear.factorise(linearisation.entries).solve_many(rhs)
            blocks = np.ascontiguousarray(linearisation.conserved_jacobian.T)  # one for each cell
            current = (blocks @ changes.reshape(*state.shape, -1)).reshape(rhs.shape)
            previous, before_previous = current, previous
            if step in wanted:
                yield current

    def gradient(self, loss_derivative: Callable[[int], Array]) -> Array:
        """Return dJ/dtheta for all parameters, by one backward sweep of the adjoint equations.

        ``loss_derivative(k)`` must return dJ/dM at the k-th observed time.
        """
        flow, observations = self._flow, {step: k for k, step in enumerate(self._observed)}
        gradient: Array | float = 0.0
        # The sum in parentheses in the adjoint equation: that of this step, and the part of the
        # earlier step's that is known so far.
        forcing, earlier_forcing = np.zeros((2, flow.scale_offsets.size))
        for step, state in self._states_in_reverse():
            a, b, c = self._coefficients(step)
            if step in observations:
                forcing = forcing + loss_derivative(observations[step])
            linearisation = flow.linearise(state, a)
            rhs = conserved_change(linearisation.conserved_jacobian, -forcing, True)
            adjoint = flow.linear.factorise(linearisation.entries).solve_transposed(rhs)
            gradient = gradient + flow.adjoint_gradient(linearisation, adjoint)
            forcing, earlier_forcing = earlier_forcing + b * adjoint, c * adjoint
        return np.asarray(gradient)

    def _states_in_reverse(self) -> Iterator[tuple[int, Array]]:
        """Yield each step's number and unknowns, from the last step to the first."""
        if self._stored:
            yield from reversed(list(enumerate(self._stored, 1)))
            return
        for start in reversed(self._checkpoints):
            stop = min(start + self._interval, len(self._times))
            states = [level.state for level in self._march(start, stop)]
            for step in range(stop - 1, start - 1, -1):
                yield step, states.pop()

    def _march(self, start: int, stop: int) -> Iterator[TimeLevel]:
        """Take the steps from ``start``, which has a checkpoint, up to but without ``stop``."""
        past = self._checkpoints[start]
        for time in self._times[start:stop]:
            past = [*past[-2:], take_step(self._flow, past, time, TOLERANCE, HALVINGS)[0]]
            yield past[-1]

    def _coefficients(self, step: int) -> tuple[float, float, float]:
        return coefficients(self._times[max(step - 2, 0) : step + 1])
