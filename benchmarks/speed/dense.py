"""The variants with dense Jacobians. They load neither Numba nor adjshock's solver."""

from functools import partial

import numpy as np

from .compilers import load_jax

STEP_LIMIT, TOLERANCE = 0.25, 1e-10  # the same values as in adjshock's Newton method


class _Dense:
    """Newton's method with limited steps and a dense LU. The adjoint reuses the last factors."""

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
        return z * (1 - relative.clamp(-STEP_LIMIT, STEP_LIMIT)), relative.abs().max(), factors

    def _adjoint(self, z, parameters, factors):
        torch = self._torch
        dJ_dz, value = torch.func.grad_and_value(partial(self._problem.loss, torch))(z)
        adjoint = torch.linalg.lu_solve(*factors, -dJ_dz[:, None], adjoint=True)[:, 0]
        return value, torch.func.vjp(partial(self._residual, z), parameters)[1](adjoint)[0]


class JaxDense(_Dense):
    """JAX, with each Newton iteration and the adjoint compiled as one program each."""

    def __init__(self, problem):
        jax, jnp = load_jax().jax, load_jax().xp
        from jax.scipy.linalg import lu_factor, lu_solve

        residual = partial(problem.residual, jnp)
        linearise = jax.jit(jax.jacfwd(lambda z, p: (residual(z, p),) * 2, has_aux=True))

        def iterate(z, parameters):
            matrix, F = linearise(z, parameters)
            factors = lu_factor(matrix)
            relative = lu_solve(factors, F) / z
            return z * (1 - relative.clip(-STEP_LIMIT, STEP_LIMIT)), abs(relative).max(), factors

        def adjoint(z, parameters, factors):
            value, dJ_dz = jax.value_and_grad(partial(problem.loss, jnp))(z)
            adjoint_gradient = jax.vjp(partial(residual, z), parameters)[1]
            return value, adjoint_gradient(lu_solve(factors, -dJ_dz, trans=1))[0]

        self._array, self._iterate, self._adjoint = jnp.asarray, jax.jit(iterate), jax.jit(adjoint)
        super().__init__(problem)
        self.jacobian = lambda: jax.block_until_ready(linearise(self._guess, self._start))
