"""Testing a closure's hand-written derivatives against its own values."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..physics.shock import Shock
from ..support.arrays import Array
from ..support.checks import instance, number
from ..support.text import aligned
from .base import (
    Closure,
    checked_closure,
    fluxes_of,
    linearisation_of,
    parameter_derivatives_of,
)
from .moment import MomentClosure

STEP = 1e-6
POINTS = 32


@dataclass(frozen=True)
class ClosureCheck:
    """The result of `check_closure`: the relative ``errors`` by name, such as ``dq/dT_x``."""

    errors: dict[str, float]
    tolerance: float

    @property
    def wrong(self) -> list[str]:
        """The names of what is wrong."""
        return [name for name, error in self.errors.items() if not error <= self.tolerance]

    @property
    def passed(self) -> bool:
        """Whether nothing is wrong."""
        return not self.wrong

    def __str__(self) -> str:
        if self.passed:
            return (
                f"passed: {len(self.errors)} checks, largest error {max(self.errors.values()):.1e}"
            )
        rows = [[name, f"{self.errors[name]:.1e}"] for name in self.wrong]
        return f"FAILED\n{aligned([['wrong', 'relative error'], *rows])}"

    def __repr__(self) -> str:
        found = f"FAILED: {', '.join(self.wrong[:5])}" + ", ..." * (len(self.wrong) > 5)
        return f"<ClosureCheck {self if self.passed else found}>"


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
    derivatives = [0.3 * shock.jump(name) / shock.mean_free_path for name in ("rho", "u", "T")]
    sizes = random.uniform(0.05, 1, (3, POINTS)) * random.choice([-1, 1], (3, POINTS))
    states = [random.uniform(*shock.ends(name), POINTS) for name in ("rho", "T")]
    local = np.array([*states, *(sizes * np.array(derivatives)[:, None])])

    if moments := isinstance(closure, MomentClosure):
        local = sizes[:2] * [[0.8], [2]]

    fluxes = fluxes_of(closure, shock, local)
    peaks = np.abs(fluxes).max(axis=1, keepdims=True) + 1e-300
    errors: dict[str, float] = {}

    def record(pattern: str, claimed: Array, true: Array) -> None:
        scale = np.abs(true).max(axis=1, keepdims=True) + 1e-3 * peaks
        for flux, error in zip(
            closure._OUTPUTS, (np.abs(claimed - true) / scale).max(axis=1), strict=True
        ):
            name = pattern.replace("{}", flux, 1)
            errors[name] = float(np.maximum(error, errors.get(name, 0.0)))

    def difference(moved: Callable[[float], Array], side: float = 1.0) -> Array:
        """One-sided and of second order, so that it can keep clear of a bound."""
        return (4 * moved(side * STEP) - moved(2 * side * STEP) - 3 * fluxes) / (2 * side * STEP)

    if not moments:
        uniform = local * np.c_[[1, 1, 0, 0, 0]]
        record("{} at zero gradient", fluxes_of(closure, shock, uniform), 0 * fluxes)
    together, by_local = linearisation_of(closure, shock, local)
    record("{} from linearise", together, fluxes)
    for row, name in enumerate(closure._INPUTS):
        move = local * (np.arange(len(local)) == row)[:, None]
        true = difference(lambda h, move=move: fluxes_of(closure, shock, local + h * move))  # type: ignore[misc]
        record(f"d{{}}/d{name}", by_local[:, row] * local[row], true)

    by_theta = parameter_derivatives_of(closure, shock, local)
    for index in np.sort(random.permutation(len(closure.names))[:500]):
        name, move = closure.names[index], 1.0 * (np.arange(closure.theta.size) == index)
        highest = closure.bounds.get(name, (-np.inf, np.inf))[1]
        true = difference(
            lambda h, move=move: fluxes_of(
                closure.with_theta(closure.theta + h * move), shock, local
            ),  # type: ignore[misc]
            1.0 if closure.theta[index] + 2 * STEP <= highest else -1.0,
        )
        record(f"d{{}}/d{name}", by_theta[:, index], true)

    weights = random.standard_normal(fluxes.shape) / peaks
    true = np.einsum("fpn,fn->p", by_theta, weights)
    mismatch = np.abs(closure.parameter_gradient(shock, local, weights) - true).max(initial=0)
    errors["parameter_gradient"] = float(mismatch / (np.abs(true).max(initial=0) + 1e-3))
    return ClosureCheck(errors, number("tolerance", tolerance, above=0))
