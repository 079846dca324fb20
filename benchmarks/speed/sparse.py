"""Automatic differentiation that exploits the Jacobian's sparsity.

These variants use adjshock's Newton iteration and LU, so they load Numba and those kernels too.
"""

from functools import partial
from types import SimpleNamespace

import numpy as np

from adjshock.numerics import newton
from adjshock.shock.local import RoeSystem
from adjshock.shock.solution import Solution
from adjshock.targets.shock_misfit import ShockMisfit

from .compilers import load_jax, load_torch, slopes


class _ByFaces(RoeSystem):
    """The flux through each face is differentiated with respect to the six values beside it."""

    def __init__(self, problem, linear_solver, backend):
        super().__init__(problem.shock, problem.grid, linear_solver)
        self._problem, self._backend = problem, backend
        functions = (self.trace_residual, self._trace_jacobian, self.trace_pull_back)
        self._residual, self._jacobian, self._pull_back = map(backend.compile, functions)

    def residual(self, parameters, cells):
        return self._residual(cells, parameters).copy()  # the kernels need a writable array

    def linearise(self, parameters, cells):
        both, size = self._jacobian(cells, parameters), self.scale_offsets.size
        return SimpleNamespace(residual=both[:size].copy(), entries=both[size:])

    def adjoint_gradient(self, parameters, cells, linearisation, adjoint):
        return self._pull_back(cells, parameters, adjoint)

    def _faces(self, cells, parameters):
        """Return the values beside the faces, and the flux as a function of them."""
        problem, backend = self._problem, self._backend
        sides = backend.keep((*cells[:-1].T, *cells[1:].T))
        return sides, lambda *v: problem.face_flux(backend.xp, parameters, v[:3], v[3:])

    def trace_residual(self, cells, parameters):
        (sides, flux), xp = self._faces(cells, parameters), self._backend.xp
        return self._problem.balance(xp, *cells.T[:2], self._backend.keep(xp.stack(flux(*sides))))

    def _trace_jacobian(self, cells, parameters):
        residual, parts = self.trace_parts(cells, parameters)
        return self._backend.xp.concatenate([residual, *parts])

    def trace_parts(self, cells, parameters):
        """Return the residual, and the Jacobian's entries in pieces."""
        (sides, flux), backend = self._faces(cells, parameters), self._backend
        xp = backend.xp
        if self._problem.network is None:
            columns = slopes(backend, flux, sides)
        else:  # two passes back through a network cost less than six forward
            ones = xp.ones_like(sides[0])
            rows = [backend.vjp(lambda *v, k=k: flux(*v)[k], *sides)[1](ones) for k in range(3)]
            columns = zip(*rows, strict=True)
        blocks = xp.stack([xp.stack(column) for column in columns])
        fluxes, blocks = backend.keep((xp.stack(flux(*sides)), blocks))
        left, right = blocks[:3], blocks[3:]
        # The entries of the midpoint and outlet equations are built as one array, since XLA is far
        # slower to concatenate more than eight arrays.
        unit, weight = xp.asarray(np.eye(4)), self._midpoint.weight
        extra_entries = (1 - weight) * unit[0] + weight * unit[1]
        extra_entries = extra_entries + cells[-1, 1] * unit[2] + cells[-1, 0] * unit[3]
        parts = [-left[..., :-1], left[..., 1:] - right[..., :-1], right[..., 1:], extra_entries]
        residual = self._problem.balance(xp, *cells.T[:2], fluxes)
        return residual, [part.reshape(-1) for part in parts]

    def trace_pull_back(self, cells, parameters, adjoint):
        return self._backend.vjp(partial(self.trace_residual, cells), parameters)[1](adjoint)[0]


class _Coloured(_ByFaces):
    """The whole residual is differentiated along nine directions, each for every ninth unknown."""

    def _trace_jacobian(self, cells, parameters):
        jax, xp, (rows, columns) = self._backend.jax, self._backend.xp, self.pattern()
        seeds = 1.0 * (np.arange(self.size) % 9 == np.arange(9)[:, None])
        residual = partial(self._problem.residual, xp, parameters=parameters)
        F, push = jax.linearize(residual, cells.ravel()[3:-1])
        return xp.concatenate([F, jax.vmap(push)(seeds).ravel()[(columns % 9) * self.size + rows]])


class JaxByFaces:
    """This omits adjshock's checks of arguments, its closure object and its test for folds."""

    system, backend = _ByFaces, staticmethod(load_jax)

    def __init__(self, problem, linear_solver="splu"):
        self._problem, self._system = problem, self.system(problem, linear_solver, self.backend())
        self._term = ShockMisfit(self._system, problem.target, "upstream")
        self._state, self._factors = problem.guess, None
        start = problem.all_parameters(problem.theta0)
        self.jacobian = partial(self._system.linearise, start, problem.guess)
        self.cold_solve = partial(newton.newton, self._system, start, problem.guess)

    def step(self, theta):
        parameters = self._problem.all_parameters(theta)
        root = newton.newton(self._system, parameters, self._state, self._factors)
        self._state, self._factors = root.state, root.factors
        solution = Solution(self._system, parameters, root)
        value, _, loss_derivative = self._term._misfit(solution)
        return value, solution.gradient(loss_derivative)[self._problem.free]


class JaxColoured(JaxByFaces):
    system = _Coloured


class TorchByFaces(JaxByFaces):
    backend = staticmethod(load_torch)


class JaxWithoutReuse(JaxByFaces):
    """This factorises the Jacobian at every iteration, as the dense variants do."""

    def step(self, theta):
        reuses, newton.REUSES = newton.REUSES, 0
        try:
            return super().step(theta)
        finally:
            newton.REUSES = reuses
