"""Ways to get the problem's loss and gradient. All start warm and stop at the same tolerance.

Each has ``jacobian()`` (residual and Jacobian at the first guess), ``cold_solve()`` (Newton from
that guess) and ``step(theta)`` (a warm solve, the loss and its gradient).
"""

from functools import partial
from importlib.util import find_spec
from types import SimpleNamespace

import numpy as np

from adjshock.calibration.objective import ShockMisfit
from adjshock.solver.newton import BRACKET, TOLERANCE, newton
from adjshock.solver.system import System


class Ours:
    """adjshock through its public objective."""

    def __init__(self, problem, linear_solver="splu"):
        self._system = System(problem.shock, problem.grid, "roe", linear_solver)
        self._objective = problem.objective(linear_solver)
        self.jacobian = partial(self._system.linearise, problem.closure, problem.guess)
        self.cold_solve = partial(newton, self._system, problem.closure, problem.guess)
        self.step = self._objective.value_and_gradient


class FiniteDifferences:
    """Central differences of adjshock's loss. ``most`` limits how many parameters are done."""

    jacobian = cold_solve = None

    def __init__(self, problem, most=None):
        self._objective, self._most = problem.objective(), most

    def step(self, theta, h=1e-5):
        loss, count = self._objective.value, theta[: self._most].size
        moves = (h * (np.arange(theta.size) == i) for i in range(count))
        return loss(theta), np.array([(loss(theta + m) - loss(theta - m)) / (2 * h) for m in moves])


class _Dense:
    """Bracketed Newton with dense LU. The last factorisation serves the adjoint."""

    def __init__(self, problem):
        self._problem = problem
        self._z = self._guess = self._array(problem.guess.ravel()[3:-1])
        self._start = self._array(problem.all_parameters(problem.theta0))

    def cold_solve(self):
        return self._solve(self._guess, self._start)

    def step(self, theta):
        parameters = self._array(self._problem.all_parameters(theta))
        self._z, factors = self._solve(self._z, parameters)
        value, gradient = self._adjoint(self._z, parameters, factors)
        return float(value), np.asarray(gradient)[self._problem.free]

    def _solve(self, z, parameters):
        for _ in range(60):
            z, size, factors = self._iterate(z, parameters)
            if float(size) <= TOLERANCE:
                return z, factors
        raise RuntimeError("the dense Newton iteration did not converge")


class TorchDense(_Dense):
    """The paper's way: PyTorch, a dense Jacobian (vectorised) and dense solves."""

    def __init__(self, problem):
        import torch

        torch.set_num_threads(1)
        self._torch, self._array = torch, torch.tensor
        self._residual = partial(problem.residual, torch)
        self._linearise = torch.func.jacrev(lambda z, p: (self._residual(z, p),) * 2, has_aux=True)
        super().__init__(problem)

    def jacobian(self):
        return self._linearise(self._guess, self._start)

    def _iterate(self, z, parameters):
        matrix, residual = self._linearise(z, parameters)
        factors = self._torch.linalg.lu_factor(matrix)
        relative = self._torch.linalg.lu_solve(*factors, residual[:, None])[:, 0] / z
        return z * (1 - relative.clamp(-BRACKET, BRACKET)), relative.abs().max(), factors

    def _adjoint(self, z, parameters, factors):
        torch = self._torch
        by_z, value = torch.func.grad_and_value(partial(self._problem.loss, torch))(z)
        adjoint = torch.linalg.lu_solve(*factors, -by_z[:, None], adjoint=True)[:, 0]
        return value, torch.func.vjp(partial(self._residual, z), parameters)[1](adjoint)[0]


def _jax():
    import jax

    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_cpu_enable_async_dispatch", False)  # saves a hand-over on each call
    return jax, jax.numpy


class JaxDense(_Dense):
    """JAX, with each Newton iteration and the adjoint compiled whole."""

    def __init__(self, problem):
        jax, jnp = _jax()
        from jax.scipy.linalg import lu_factor, lu_solve

        residual = partial(problem.residual, jnp)
        linearise = jax.jit(jax.jacfwd(lambda z, p: (residual(z, p),) * 2, has_aux=True))

        def iterate(z, parameters):
            matrix, F = linearise(z, parameters)
            factors = lu_factor(matrix)
            relative = lu_solve(factors, F) / z
            return z * (1 - relative.clip(-BRACKET, BRACKET)), abs(relative).max(), factors

        def adjoint(z, parameters, factors):
            value, by_z = jax.value_and_grad(partial(problem.loss, jnp))(z)
            pull_back = jax.vjp(partial(residual, z), parameters)[1]
            return value, pull_back(lu_solve(factors, -by_z, trans=1))[0]

        self._array, self._iterate, self._adjoint = jnp.asarray, jax.jit(iterate), jax.jit(adjoint)
        super().__init__(problem)
        self.jacobian = lambda: jax.block_until_ready(linearise(self._guess, self._start))


class _JaxSystem(System):
    """Residual, nine-colour Jacobian and pull-back by JAX, under adjshock's own Newton and LU."""

    def __init__(self, problem, linear_solver):
        super().__init__(problem.shock, problem.grid, "roe", linear_solver)
        jax, jnp = _jax()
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
    """JAX at its best. It is spared adjshock's checks of arguments and its test for folds."""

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


OURS, BANDED = "adjshock", "adjshock, banded"
TORCH, JAX_DENSE, JAX, JAX_BANDED = (
    "PyTorch dense",
    "JAX dense",
    "JAX coloured",
    "JAX coloured, banded",
)
DIFFERENCES = "finite differences"

# Each variant's class, the package it needs, and the most cells it is run with.
VARIANTS = {
    OURS: (Ours, "adjshock", 65_536),
    BANDED: (partial(Ours, linear_solver="banded"), "adjshock", 65_536),
    TORCH: (TorchDense, "torch", 1024),
    JAX_DENSE: (JaxDense, "jax", 1024),
    JAX: (JaxSparse, "jax", 65_536),
    JAX_BANDED: (partial(JaxSparse, linear_solver="banded"), "jax", 65_536),
    DIFFERENCES: (FiniteDifferences, "adjshock", 6554),
}


def installed():
    """Return the names of the variants that can run here."""
    return [name for name, (_, package, _) in VARIANTS.items() if find_spec(package)]


def disagreement(gradient, reference):
    """Return the largest difference, relative to the reference's largest entry."""
    return float(np.abs(gradient - reference[: gradient.size]).max() / np.abs(reference).max())
