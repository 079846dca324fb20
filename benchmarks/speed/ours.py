"""The two variants that use adjshock: one with its adjoint, and one with finite differences."""

from functools import partial

import numpy as np

from adjshock.shock.local import RoeSystem


class Ours:
    """adjshock through its public objective."""

    def __init__(self, problem, linear_solver="splu"):
        self._system = RoeSystem(problem.shock, problem.grid, linear_solver)
        self._objective = problem.objective(linear_solver)
        self.jacobian = partial(self._system.linearise, problem.closure, problem.guess)
        self.cold_solve = partial(self._system.root, problem.closure, problem.guess)
        self.step = self._objective.value_and_gradient


class FiniteDifferences:
    """Central differences of adjshock's loss. Only the first ``most`` parameters are varied."""

    jacobian = cold_solve = None

    def __init__(self, problem, most=None):
        self._objective, self._most = problem.objective(), most

    def step(self, theta, h=1e-5):
        loss, count = self._objective.value, theta[: self._most].size
        moves = (h * (np.arange(theta.size) == i) for i in range(count))
        return loss(theta), np.array([(loss(theta + m) - loss(theta - m)) / (2 * h) for m in moves])
