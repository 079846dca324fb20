"""A whole training step as one JAX program: Newton's iteration, the band LU, loss and adjoint."""

import numpy as np

from adjshock.numerics.newton import ITERATIONS, STEP_LIMIT, TOLERANCE

from .compilers import load_jax
from .foreign import band_lu
from .sparse import JaxByFaces


def limited_update(xp, values, scale_offsets, step):
    """Return the values less a bracketed step, and that step's largest relative entry."""
    sizes = abs(values) + scale_offsets
    return values - xp.clip(step, -STEP_LIMIT * sizes, STEP_LIMIT * sizes), abs(step / sizes).max()


class JaxWhole(JaxByFaces):
    """Only its first, cold solve runs in Python. It has no line search, and needs none here."""

    def __init__(self, problem, linear_solver):
        super().__init__(problem, linear_solver)
        self._backend, self._lu = load_jax(), band_lu(self._system.linear.panels)
        root = self.cold_solve()
        self._kept = root.state.ravel()[3:-1], tuple(each.ravel() for each in root.factors[1:])
        self._step = self._backend.jit(self._trace_step, donate_argnums=1)
        self.jacobian = self.cold_solve = None

    def step(self, theta):
        for _ in range(ITERATIONS):  # nearly always once; inside the program, this loop costs more
            found, self._kept = self._step(theta, self._kept)
            found = np.asarray(found)
            if found[0] <= TOLERANCE:
                return found[1], found[2:]
        raise RuntimeError("Newton's method did not converge")

    def _reuse(self, parameters, z, factors):
        """Iterate with old factors. Broyden's update by the last step alone proved the fastest."""
        xp, residual = self._backend.xp, self._system.trace_residual

        def chord(z):
            return self._lu.solve(factors, residual(self._problem.cells(xp, z), parameters))

        def again(carried):
            z, previous, _, last = carried
            step = chord(z)
            step *= (last * last).sum() / (last * (last - step)).sum()
            z, size = limited_update(xp, z, 0, step)
            worthwhile = (size < 0.5 * previous) & (size * size > 0.3 * TOLERANCE * previous)
            return z, size, worthwhile, step

        z, size = limited_update(xp, z, 0, step := chord(z))
        first = z, size, size > TOLERANCE, step
        return self._backend.jax.lax.while_loop(lambda carried: carried[2], again, first)[0]

    def _trace_step(self, theta, kept):
        xp, problem, system, lu = self._backend.xp, self._problem, self._system, self._lu
        parameters = xp.asarray(problem.all_parameters(problem.theta0)).at[problem.free].set(theta)
        z = self._reuse(parameters, *kept)
        cells = problem.cells(xp, z)
        residual, parts = system.trace_parts(cells, parameters)
        factors = lu.factorise(xp.concatenate(parts))
        z, size = limited_update(xp, z, 0, lu.solve(factors, residual))
        value, by_z = self._backend.jax.value_and_grad(lambda z: problem.loss(xp, z))(z)
        gradient = system.trace_pull_back(cells, parameters, lu.solve(factors, -by_z, True))
        return xp.concatenate([size[None], value[None], gradient[problem.free]]), (z, factors)
