"""Coloured JAX, under adjshock's Newton iteration. So it loads Numba and those kernels too."""

from functools import partial
from types import SimpleNamespace

import numpy as np

from adjshock.calibration.shock_misfit import ShockMisfit
from adjshock.numerics.newton import newton
from adjshock.steady.local import RoeSystem

from .dense import load_jax


class _JaxSystem(RoeSystem):
    """Residual, nine-colour Jacobian and pull-back by JAX, under adjshock's own Newton and LU."""

    def __init__(self, problem, linear_solver):
        super().__init__(problem.shock, problem.grid, linear_solver)
        jax, jnp = load_jax()
        rows, columns = self.pattern()
        seeds = 1.0 * (np.arange(self.size) % 9 == np.arange(9)[:, None])
        places = (columns % 9) * self.size + rows

        def residual(z, parameters):
            return problem.residual(jnp, z, parameters)

        def linearise(z, parameters):
            F, push = jax.linearize(lambda z: residual(z, parameters), z)
            return F, jax.vmap(push)(seeds).ravel()[places]

        def pull_back(z, parameters, adjoint):
            return jax.vjp(partial(residual, z), parameters)[1](adjoint)[0]

        self._residual, self._linearise, self._pull = map(jax.jit, (residual, linearise, pull_back))

    def residual(self, closure, cells):
        return np.asarray(self._residual(cells.ravel()[3:-1], closure.theta))

    def linearise(self, closure, cells):
        F, entries = self._linearise(cells.ravel()[3:-1], closure.theta)
        return SimpleNamespace(residual=np.asarray(F), entries=np.asarray(entries))

    def pull_back(self, closure, cells, at, adjoint):
        return np.asarray(self._pull(cells.ravel()[3:-1], closure.theta, adjoint))

    def nears_fold(self, cells, at):
        return False


class JaxSparse:
    """Coloured JAX. It is spared adjshock's checks of arguments and its test for folds."""

    def __init__(self, problem, linear_solver="splu"):
        system = _JaxSystem(problem, linear_solver)
        self._problem, self._term = problem, ShockMisfit(system, problem.target, "upstream")
        self.jacobian = partial(system.linearise, problem.closure, problem.guess)
        self.cold_solve = partial(newton, system, problem.closure, problem.guess)
        self._started = False

    def step(self, theta):
        parameters = self._problem.all_parameters(theta)
        if self._started:
            closure = SimpleNamespace(theta=parameters)
        else:  # the first guess needs a real closure
            closure, self._started = self._problem.closure.with_theta(parameters), True
        value, gradient = self._term.value_and_gradient(closure)
        return value, gradient[self._problem.free]
