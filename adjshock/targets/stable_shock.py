"""A shock that must not ripple, as a calibration target."""

import math
from collections.abc import Iterator, Sequence
from collections.abc import Set as AbstractSet
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..closures.base import Closure
from ..closures.tensor import TensorMomentClosure
from ..equations2d.models import model_for
from ..physics.gas import Gas
from ..shock.grid import Grid
from ..shock.problem import Shock
from ..shock.sizing import solve_on_default_grid
from ..shock.solution import Solution
from ..shock.start import converge, system_for
from ..stability.check import CELLS, ripple_rates
from ..stability.grid import at_centres, faces_for
from ..stability.ripples import WAVELENGTHS, Ripples
from ..support.arrays import Array, Indices
from ..support.checks import instance
from ..support.errors import InputError
from .kind import Inspection, Options, TargetKind, WarmStarted
from .shock_misfit import solves

DECAY = 0.04  # a ripple that decays more slowly than this, in u over mean free paths, is penalised
ROUNDING = 0.025  # the penalty sets in over about this range, so that an optimiser sees it coming


@dataclass(frozen=True)
class StableShock:
    """A target with no data, which asks that ripples along this shock's front decay.

    It keeps a `TensorMomentClosure` stable while other targets train it. Its residuals are the
    amounts, smoothly rounded, by which the growth rates of `check_stability` exceed -0.04.
    """

    shock: Shock

    def __post_init__(self) -> None:
        instance("shock", self.shock, Shock)


class StableShockKind(TargetKind[StableShock]):
    """A `StableShock`. Its prediction is the list of the growth rates at the `WAVELENGTHS`."""

    target_type = StableShock
    plural = "stable shocks"
    error_columns = ("growth",)
    error_definition = "The growth of ripples is in % of u over a mean free path; 0 is stable."

    @property
    def gas(self) -> Gas:
        return self.target.shock.gas

    def misfit(self, closure: Closure, options: Options) -> "RippleMisfit":
        return RippleMisfit(self._solution(closure))

    def predict(self, closure: Closure, options: Options) -> list[float]:
        return ripple_rates(self._solution(closure), CELLS)

    def check_free(self, closure: Closure, free: Sequence[str]) -> None:
        if not isinstance(closure, TensorMomentClosure):
            raise InputError(
                f"a StableShock is a target for a TensorMomentClosure, not for a "
                f"{type(closure).__name__}; leave it out"
            )

    def _solution(self, closure: Closure) -> Solution:
        return solve_on_default_grid(self.target.shock, closure, "central", "splu")

    def fingerprint(self) -> dict[str, Any]:
        return {"label": self.name, "shock": asdict(self.target.shock)}

    @property
    def name(self) -> str:
        return f"ripples at Mach {self.target.shock.mach:g}"

    @property
    def conditions(self) -> str:
        shock = self.target.shock
        return f"upstream {shock.pressure:g} Pa, {shock.temperature:g} K; {shock.gas.summary}"

    @property
    def quantities(self) -> list[str]:
        return []

    def errors(self, prediction: list[float]) -> dict[str, float]:
        return {"growth": max(0, *prediction)}

    @property
    def steady_shock(self) -> Shock:
        return self.target.shock

    def panels(self, present: AbstractSet[str]) -> list[str]:
        return ["growth"]

    def draw(
        self, row: Sequence[Any], panels: Sequence[str], before: Any, after: Any, x_unit: str
    ) -> None:
        from ..plots.canvas import fit_curves  # matplotlib is optional

        for label, (rates, style) in fit_curves([-DECAY] * len(WAVELENGTHS), before, after).items():
            if rates:
                row[0].plot(WAVELENGTHS, rates, label=label, **style)
        row[0].set(xlabel="Wavelength (mean free paths)", ylabel="Growth rate (u/λ)")
        row[1].set_axis_off()


class RippleMisfit(WarmStarted):
    """The `Misfit` of a `StableShock`, on cells that suit the solution ``start``."""

    def __init__(self, start: Solution) -> None:
        shock, grid, faces = start.system.shock, start.system.grid, faces_for(start, CELLS)
        # The shock may widen in training.
        grid = Grid(1.25 * grid.start, 1.25 * grid.stop, math.ceil(1.25 * grid.cells))
        self._system = system_for(start.closure, shock, grid, "central", "splu")
        self._to_cells = at_centres(faces, grid.x, np.eye(grid.cells))
        self._ripples = [Ripples(shock, faces, wavelength) for wavelength in WAVELENGTHS]
        self._last: tuple[Solution, list[complex]] | None = None

    def value(self, closure: Closure) -> float:
        return 0.5 * float(np.sum(_excess(self._solve(closure)[1])[0] ** 2))

    def value_and_gradient(self, closure: Closure) -> tuple[float, Array]:
        r, jacobian = next(self.residuals(closure, np.arange(closure.theta.size)))
        return 0.5 * float(r @ r), r @ jacobian

    def residuals(self, closure: Closure, free: Indices) -> Iterator[tuple[Array, Array]]:
        (solution, rates), model = self._solve(closure), model_for(closure, self._system.shock.gas)
        (r, gains), jacobian = _excess(rates), np.zeros((len(rates), free.size))
        states = self._to_cells @ solution.states
        for k, gain in enumerate(gains):
            direct, in_states = self._ripples[k].derivatives(model, states, rates[k])
            on_unknowns = (self._to_cells.T @ in_states).ravel()
            on_unknowns = np.pad(on_unknowns, (0, self._system.size - on_unknowns.size))
            jacobian[k] = gain * (direct + solution.gradient(on_unknowns))[free]
        yield r, jacobian

    def inspect(self, closure: Closure) -> Inspection:
        return Inspection({})

    def _solve(self, closure: Closure) -> tuple[Solution, list[complex]]:
        last = self._last[0] if self._last else None
        if self._last is None or not solves(self._last[0], closure):
            solution = converge(self._system, closure, last)
            model, states = model_for(closure, self._system.shock.gas), solution.states
            rates = [each.fastest(model, self._to_cells @ states) for each in self._ripples]
            self._last = solution, rates
        return self._last


def _excess(rates: list[complex]) -> tuple[Array, Array]:
    """Return the residuals, and their derivatives in the growth rates."""
    excess = (np.real(rates) + DECAY) / ROUNDING
    return ROUNDING * np.logaddexp(0, excess), 0.5 + 0.5 * np.tanh(excess / 2)
