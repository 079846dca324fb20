"""Testing an objective's gradient against finite differences of its values."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..closures.differences import CENTRAL, ONE_SIDED
from ..support.arrays import Array, frozen_vector
from ..support.checks import integer, number
from ..support.errors import InputError
from ..support.text import aligned

STEP = 2e-4  # of the finite differences, relative to a parameter if that is larger than 1


@dataclass(frozen=True, eq=False)
class GradientCheck:
    """The result of `check_gradient`. It prints as a table.

    Attributes
    ----------
    names, gradient, differences, errors
        For each parameter tested: the objective's derivative, the finite difference, and their
        relative mismatch.
    steps, remainders
        The Taylor test: |J(theta + h d) - J(theta) - h g.d| at each step h along one direction d.
    order : float or None
        How fast the remainders shrink: 2 for a right gradient, 1 for a wrong one. None if they are
        at round-off, where they say nothing more.
    """

    names: tuple[str, ...]
    gradient: Array
    differences: Array
    errors: Array
    tolerance: float
    steps: Array
    remainders: Array
    order: float | None

    @property
    def passed(self) -> bool:
        """Whether every mismatch is within the tolerance and the Taylor test has order 2."""
        return bool(
            self.errors.max() <= self.tolerance and (self.order is None or self.order > 1.8)
        )

    def __str__(self) -> str:
        columns = zip(self.names, self.gradient, self.differences, self.errors, strict=True)
        rows = [
            [name, f"{g:.9e}", f"{d:.9e}", f"{e:.1e}", "" if e <= self.tolerance else "wrong"]
            for name, g, d, e in columns
        ]
        taylor = [
            [f"{h:.2e}", f"{r:.3e}"] for h, r in zip(self.steps, self.remainders, strict=True)
        ]
        order = "at round-off" if self.order is None else f"of order {self.order:.2f} (2 is right)"
        heading = ["parameter", "gradient", "finite difference", "mismatch", ""]
        return (
            f"{aligned([heading, *rows])}\n\n"
            f"{aligned([['Taylor step', 'remainder'], *taylor])}\n\n"
            f"{'passed' if self.passed else 'FAILED'}: largest mismatch {self.errors.max():.1e} "
            f"(tolerance {self.tolerance:g}); Taylor remainders {order}"
        )

    def __repr__(self) -> str:
        return f"<GradientCheck {str(self).splitlines()[-1]}>"


def check_gradient(
    objective: Any, theta: ArrayLike | None = None, *, tolerance: float = 1e-6, sample: int = 100
) -> GradientCheck:
    """Compare an objective's gradient with finite differences, and run a Taylor test.

    The objective is left as it was, warm starts included.

    Parameters
    ----------
    objective : Objective or AprioriObjective
        Or anything else with ``theta0`` and ``value_and_gradient``.
    theta : array_like, optional
        Where to test; by default ``objective.theta0``.
    tolerance : float
        The largest relative mismatch that passes.
    sample : int
        If there are more parameters than this, only a fixed random sample of them is checked by
        finite differences. The Taylor test always moves them all.
    """
    if not hasattr(objective, "value_and_gradient"):
        raise InputError("objective must have value_and_gradient, as adjshock.Objective does")
    tolerance, sample = number("tolerance", tolerance, above=0), integer("sample", sample, 1)
    objective = copy.copy(objective)
    point = np.array(frozen_vector("theta", objective.theta0 if theta is None else theta))
    value, gradient = objective.value_and_gradient(point)
    gradient = np.array(gradient, dtype=float)

    def change(move: Array) -> float:
        return objective.value_and_gradient(point + move)[0] - value

    # Next to a bound, the differences are one-sided. ``inward`` is their direction, or else 0.
    steps = STEP * np.maximum(1, np.abs(point))
    low, high = np.transpose(getattr(objective, "bounds", (-np.inf, np.inf)))
    inward = 1.0 * (point - 25 * steps < low) - (point + 25 * steps > high)

    random = np.random.default_rng(0)
    tested = np.sort(random.permutation(point.size)[:sample])
    differences, curvatures = np.transpose(
        [_difference(change, i, steps, inward[i]) for i in tested]
    )
    # A derivative far below the others, or one at a minimum, is lost in the values' round-off.
    floor = 1e-2 * (np.abs(differences).max() + abs(value)) + curvatures.max() + 1e-300
    errors = np.abs(gradient[tested] - differences) / (np.abs(differences) + floor)

    # The Taylor test's direction goes uphill in every parameter, so that the loss curves along it.
    direction = random.uniform(0.5, 1, point.size) * np.where(
        inward, inward, np.sign(gradient) + (gradient == 0)
    )
    direction /= np.linalg.norm(direction)
    lengths = 4e-3 / 4.0 ** np.arange(6)
    remainders = np.abs([change(h * direction) - h * gradient @ direction for h in lengths])
    above_round_off = remainders[remainders > 1e-11 * abs(value) + 1e-20]
    order = None
    if above_round_off.size > 1:
        order = float(np.log(above_round_off[-2] / above_round_off[-1]) / np.log(4))

    names = getattr(objective, "free", [f"theta[{i}]" for i in range(point.size)])
    names = tuple(names[i] for i in tested)
    results = (gradient[tested], differences, errors, tolerance, lengths, remainders, order)
    return GradientCheck(names, *results)


def _difference(
    change: Callable[[Array], float], index: int, steps: Array, inward: float
) -> tuple[float, float]:
    """Return one finite-difference derivative, and how much it varies over the stencil."""
    offsets, weights = ONE_SIDED if inward else CENTRAL
    move = np.zeros(steps.size)
    move[index] = step = steps[index] * (inward or 1)
    changes = np.array([change(offset * move) for offset in offsets])
    derivative = float(weights @ changes) / step
    return derivative, float(np.abs(changes / (offsets * step) - derivative).max())
