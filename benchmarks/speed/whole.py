"""A whole training step as one JAX program: Newton's iteration, the band LU, loss and adjoint."""

import numpy as np

from adjshock.numerics.newton import ITERATIONS, STEP_LIMIT, TOLERANCE

from .compilers import load_jax
from .foreign import band_lu
from .sparse import JaxByFaces


def limited_update(xp, values, scale_offsets, step):
    """Return the values minus a clipped step, and the step's largest relative entry."""
    sizes = abs(values) + scale_offsets
    return values - xp.clip(step, -STEP_LIMIT * sizes, STEP_LIMIT * sizes), abs(step / sizes).max()


class JaxWhole(JaxByFaces):
    """Only the first, cold solve runs in Python. Later steps have no line search, and need none."""

    def __init__(self, problem, linear_solver):
        super().__init__(problem, linear_solver)
        self._backend, self._lu = load_jax(), band_lu(self._system.linear.panels)
        root = self.cold_solve()
        self._warm_start = (
            root.state.ravel()[3:-1],
            tuple(each.ravel() for each in root.factors[1:]),
        )
        self._step = self._backend.jit(self._trace_step, donate_argnums=1)
        self.jacobian = self.cold_solve = None

    def step(self, theta):
        for _ in range(ITERATIONS):  # usually once; compiled into the program it is slower
            result, self._warm_start = self._step(theta, self._warm_start)
            result = np.asarray(result)
            if result[0] <= TOLERANCE:
                return result[1], result[2:]
        raise RuntimeError("Newton's method did not converge")

    def _iterate_with_old_factors(self, parameters, z, factors):
        """Iterate with old factors. Broyden's update by the last step alone proved the fastest."""
        xp, residual = self._backend.xp, self._system.trace_residual

        def chord(z):
            return self._lu.solve(factors, residual(self._problem.cells(xp, z), parameters))

        def next_step(carried):
            z, previous, _, last = carried
            step = chord(z)
            step *= (last * last).sum() / (last * (last - step)).sum()
            z, size = limited_update(xp, z, 0, step)
            worthwhile = (size < 0.5 * previous) & (size * size > 0.3 * TOLERANCE * previous)
            return z, size, worthwhile, step

        z, size = limited_update(xp, z, 0, step := chord(z))
        first = z, size, size > TOLERANCE, step
        return self._backend.jax.lax.while_loop(lambda carried: carried[2], next_step, first)[0]

    def _trace_step(self, theta, warm_start):
        xp, problem, system, lu = self._backend.xp, self._problem, self._system, self._lu
        parameters = xp.asarray(problem.all_parameters(problem.theta0)).at[problem.free].set(theta)
        z = self._iterate_with_old_factors(parameters, *warm_start)
        cells = problem.cells(xp, z)
        residual, parts = system.trace_parts(cells, parameters)
        factors = lu.factorise(xp.concatenate(parts))
        z, size = limited_update(xp, z, 0, lu.solve(factors, residual))
        value, dJ_dz = self._backend.jax.value_and_grad(lambda z: problem.loss(xp, z))(z)
        gradient = system.trace_pull_back(cells, parameters, lu.solve(factors, -dJ_dz, True))
        return xp.concatenate([size[None], value[None], gradient[problem.free]]), (z, factors)
