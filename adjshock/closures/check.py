"""Testing a closure's hand-written derivatives against finite differences."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..shock.problem import Shock
from ..support.arrays import Array
from ..support.checks import instance, number
from ..support.text import aligned
from .base import Closure, checked_closure, fluxes_of, linearisation_of, parameter_derivatives_of
from .moment_base import MomentBase

STEP = 1e-6  # of the finite differences
POINTS = 32  # how many random states are tested


@dataclass(frozen=True)
class ClosureCheck:
    """The result of `check_closure`: the relative ``errors`` by name, such as ``dq/dT_x``."""

    errors: dict[str, float]
    tolerance: float

    @property
    def wrong(self) -> list[str]:
        """The names of the checks that failed."""
        return [name for name, error in self.errors.items() if not error <= self.tolerance]

    @property
    def passed(self) -> bool:
        """Whether every check passed."""
        return not self.wrong

    def __str__(self) -> str:
        if self.passed:
            return (
                f"passed: {len(self.errors)} checks, largest error {max(self.errors.values()):.1e}"
            )
        rows = [[name, f"{self.errors[name]:.1e}"] for name in self.wrong]
        return f"FAILED\n{aligned([['wrong', 'relative error'], *rows])}"

    def __repr__(self) -> str:
        if self.passed:
            return f"<ClosureCheck {self}>"
        more = ", ..." if len(self.wrong) > 5 else ""
        return f"<ClosureCheck FAILED: {', '.join(self.wrong[:5])}{more}>"


@np.errstate(all="ignore")
def check_closure(
    closure: Closure, shock: Shock | None = None, *, tolerance: float = 1e-5
) -> ClosureCheck:
    """Compare each of a closure's derivatives with finite differences, and name any that is wrong.

    The points are random states and gradients, of both signs, as large as those in ``shock``
    (Mach 3 argon by default). A derivative that happens to vanish at the closure's present
    parameters cannot be judged, so give every parameter a value that matters.
    """
    shock = Shock(3.0) if shock is None else instance("shock", shock, Shock)
    closure = checked_closure(closure).for_gas(shock.gas)
    random = np.random.default_rng(0)
    gradients = [0.3 * shock.jump(name) / shock.mean_free_path for name in ("rho", "u", "T")]
    sizes = random.uniform(0.05, 1, (3, POINTS)) * random.choice([-1, 1], (3, POINTS))
    states = [random.uniform(*shock.ends(name), POINTS) for name in ("rho", "T")]
    local = np.array([*states, *(sizes * np.array(gradients)[:, None])])

    if moments := isinstance(closure, MomentBase):
        local = sizes[:2] * [[0.8], [2]]  # its arguments are the scaled stress and heat flux

    fluxes = fluxes_of(closure, shock, local)
    peaks = np.abs(fluxes).max(axis=1, keepdims=True) + 1e-300
    errors: dict[str, float] = {}

    def record(pattern: str, claimed: Array, true: Array) -> None:
        """Note each output's largest error, under ``pattern`` with the output's name in it."""
        scale = np.abs(true).max(axis=1, keepdims=True) + 1e-3 * peaks
        for flux, error in zip(
            closure._OUTPUTS, (np.abs(claimed - true) / scale).max(axis=1), strict=True
        ):
            name = pattern.replace("{}", flux, 1)
            errors[name] = float(np.maximum(error, errors.get(name, 0.0)))

    def difference(fluxes_at: Callable[[Array], Array], start: Array, move: Array) -> Array:
        """Return a second-order difference. It is one-sided, so that it can avoid a bound."""
        near, far = fluxes_at(start + STEP * move), fluxes_at(start + 2 * STEP * move)
        return (4 * near - far - 3 * fluxes) / (2 * STEP)

    if not moments:
        uniform = local * np.c_[[1, 1, 0, 0, 0]]
        record("{} at zero gradient", fluxes_of(closure, shock, uniform), 0 * fluxes)
    linearised_fluxes, state_derivatives = linearisation_of(closure, shock, local)
    record("{} from linearise", linearised_fluxes, fluxes)
    for row, name in enumerate(closure._INPUTS):
        move = local * (np.arange(len(local)) == row)[:, None]
        true = difference(partial(fluxes_of, closure, shock), local, move)
        record(f"d{{}}/d{name}", state_derivatives[:, row] * local[row], true)

    def with_theta(theta: Array) -> Array:
        return fluxes_of(closure.with_theta(theta), shock, local)

    parameter_derivatives = parameter_derivatives_of(closure, shock, local)
    for index in np.sort(random.permutation(len(closure.names))[:500]):
        name, move = closure.names[index], 1.0 * (np.arange(closure.theta.size) == index)
        highest = closure.bounds.get(name, (-np.inf, np.inf))[1]
        side = 1.0 if closure.theta[index] + 2 * STEP <= highest else -1.0
        true = side * difference(with_theta, closure.theta, side * move)
        record(f"d{{}}/d{name}", parameter_derivatives[:, index], true)

    weights = random.standard_normal(fluxes.shape) / peaks
    true = np.einsum("fpn,fn->p", parameter_derivatives, weights)
    mismatch = np.abs(closure.parameter_gradient(shock, local, weights) - true).max(initial=0)
    errors["parameter_gradient"] = float(mismatch / (np.abs(true).max(initial=0) + 1e-3))
    return ClosureCheck(errors, number("tolerance", tolerance, above=0))
