"""JAX's reverse mode through a flow in time, by the implicit function theorem at each step.

The forward march is one compiled program, and the backward adjoint sweep is another. They use the
same time steps and LU as `Trajectory`, but omit its test for ill-posedness and its step halving.
"""

import math
from types import SimpleNamespace

import numpy as np

from adjshock.targets.history_misfit import HistoryMisfit
from adjshock.tube.bdf import ITERATIONS, coefficients, first_level
from adjshock.tube.trajectory import TOLERANCE

from .compilers import load_jax
from .foreign import band_lu
from .tube import JaxFlow
from .whole import limited_update


def extrapolation(times):
    """Return the weights that extrapolate up to three earlier states to the last of the times."""
    *past, time = times
    weights = [math.prod((time - t) / (node - t) for t in past if t != node) for node in past]
    return [0.0] * (3 - len(past)) + weights


class JaxInTime(HistoryMisfit):
    """The loss of an objective's one history, on the same cells and steps."""

    def __init__(self, objective):
        vars(self).update(vars(objective._misfits[0]))
        self._flow = flow = JaxFlow(self._target.tube, objective.closure, *self._setup)
        self._backend, self._lu = load_jax(), band_lu(flow.linear.panels)
        times = [self._steps[max(n - 3, 0) : n + 1] for n in range(1, len(self._steps))]
        self._rates = np.array([coefficients(each[-3:]) for each in times])
        self._guesses = np.array([extrapolation(each) for each in times])
        self._start = first_level(flow)
        self._march, self._sweep = map(self._backend.jit, (self._trace_march, self._trace_sweep))

    def step(self, theta):
        states, observed_conserved, sizes = self._march(theta)
        if not np.asarray(sizes).max() <= TOLERANCE:
            raise RuntimeError("Newton's method did not converge")
        observed_conserved = np.asarray(observed_conserved)
        observed = np.array(self._observed(self._flow)) - 1

        def gradient(loss_derivative):
            forcing = np.zeros(observed_conserved.shape)
            forcing[observed] = [loss_derivative(k) for k in range(observed.size)]
            return np.asarray(self._sweep(theta, states, forcing))

        self._last = (
            self._flow,
            SimpleNamespace(observed_conserved=observed_conserved[observed], gradient=gradient),
        )
        return self.value_and_gradient(None)

    def _run(self, closure):
        return self._last

    def _block_product(self, jacobian, vector):
        """Multiply a block-diagonal Jacobian, indexed [column, row, cell], by a vector."""
        components = vector.reshape(-1, len(jacobian)).T
        products = (column * x for column, x in zip(jacobian, components, strict=True))
        return sum(products).T.ravel()

    def _trace_march(self, theta):
        flow, lu, xp, lax = self._flow, self._lu, self._backend.xp, self._backend.jax.lax

        def take_step(past, weights):
            states, (older, last) = past  # the last three states, and two of conserved variables
            (rate, _, c), guess = weights  # those of BDF2, and those of the extrapolation
            known = c * (older - last) - rate * last

            def correct(carried):
                state, _, _, count = carried
                linearised = flow.stage(state.reshape(-1, flow.block_size), theta, rate)
                residual = rate * linearised.conserved + known + linearised.balance
                correction = lu.solve(lu.factorise(linearised.entries), residual)
                conserved = linearised.conserved - self._block_product(
                    linearised.conserved_jacobian, correction
                )
                return (
                    *limited_update(xp, state, flow.scale_offsets, correction),
                    conserved,
                    count + 1,
                )

            def not_converged(carried):
                return (carried[1] > TOLERANCE) & (carried[3] < ITERATIONS)

            change = sum(guess[k] * (states[2] - states[k]) for k in range(2))
            first = limited_update(xp, states[2], flow.scale_offsets, change)[0], np.inf, last, 0
            state, size, conserved, _ = lax.while_loop(not_converged, correct, first)
            return ((*states[1:], state), (last, conserved)), (state, conserved, size)

        past = (self._start.state.ravel(),) * 3, (self._start.conserved,) * 2
        return lax.scan(take_step, past, (self._rates, self._guesses))[1]

    def _trace_sweep(self, theta, states, forcing):
        flow, lu, xp, lax = self._flow, self._lu, self._backend.xp, self._backend.jax.lax

        def step_back(later, time_level):
            # What later steps contribute to the adjoint equations of this step and the one before.
            now, earlier, gradient = later
            state, loss_derivative, (rate, b, c) = time_level
            state = state.reshape(-1, flow.block_size)
            linearised = flow.stage(state, theta, rate)
            rhs = self._block_product(
                linearised.conserved_jacobian.swapaxes(0, 1), -now - loss_derivative
            )
            adjoint = lu.solve(lu.factorise(linearised.entries), rhs, True)
            gradient += flow.pulled(state, theta, adjoint)
            return (earlier + b * adjoint, c * adjoint, gradient), None

        zeros = xp.zeros_like(forcing[0]), xp.zeros_like(forcing[0]), xp.zeros_like(theta)
        return lax.scan(step_back, zeros, (states, forcing, self._rates), reverse=True)[0][2]
