"""The history of a flow in time as a calibration target."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any, ClassVar

from ..closures.base import Closure
from ..shock.errors import ERROR_COLUMNS, with_mean
from ..shock.problem import Shock
from ..support import limits
from ..support.checks import integer
from ..support.errors import SolveError
from ..support.header import digest
from ..tube import sizing
from ..tube.errors import flow_errors
from ..tube.history import History
from ..tube.march import COURANT
from ..tube.simulate import simulate, sized_run
from .history_misfit import HistoryMisfit
from .kind import Options, TargetKind, data_digest


class HistoryKind(TargetKind[History]):
    """A `History`, which is compared with `simulate` on its own bins and at its own times."""

    target_type = History
    plural = "histories"
    defaults: ClassVar[Options] = {"cells": None, "accuracy": sizing.ACCURACY}
    error_columns = ERROR_COLUMNS
    error_definition = (
        "In time they are relative to each field's range, and the mean is the flow error."
    )

    @classmethod
    def checked_options(cls, options: Options, closure: Closure) -> dict[str, Any]:
        cells = options["cells"]
        return {
            "cells": None if cells is None else integer("cells", cells, 4, limits.CELLS),
            "accuracy": sizing.checked_accuracy(options["accuracy"]),
        }

    def misfit(self, closure: Closure, options: Options) -> HistoryMisfit:
        target, accuracy = self.target, options["accuracy"]
        solver = options["linear_solver"] or "banded"
        try:
            run, estimate = sized_run(
                target.tube, closure, target.t, options["cells"], accuracy, COURANT, solver
            )
        except SolveError as error:
            raise type(error)(f"at the start, in {target.label or target}: {error}") from None
        warning = sizing.grid_warning(run.history, estimate, accuracy)
        return HistoryMisfit(target, run, warning, options["scale"], solver)

    def predict(self, closure: Closure, options: Options) -> History:
        target, cells, accuracy = self.target, options["cells"], options["accuracy"]
        solver = options["linear_solver"] or "banded"
        return simulate(
            target.tube, closure, target.t, cells, accuracy=accuracy, linear_solver=solver
        )

    def fingerprint(self) -> dict[str, Any]:
        target = self.target
        return {
            "label": target.label,
            "tube": digest(target.tube.description),
            "gas": asdict(target.gas),
            "data": data_digest([target.x, *target.fields.values(), target.t, target.widths]),
        }

    def data_warnings(self, earlier: Sequence[Any]) -> list[str]:
        target = self.target
        widest = target.widths.max() / target.tube.mean_free_path
        if widest > 4 and target.x.size < 12:
            return [
                f"the few points of {target.label or target} are taken for bins up to "
                f"{widest:.2g} mean free paths wide; if they are probes, give them widths of 0"
            ]
        return []

    @property
    def name(self) -> str:
        return self.target.label or repr(self.target.tube).strip("<>")

    @property
    def conditions(self) -> str:
        pressure, temperature = self.target.tube.reference
        return f"reference {pressure:g} Pa, {temperature:g} K; {self.gas.summary}"

    def errors(self, prediction: History) -> dict[str, float]:
        return with_mean(flow_errors(prediction, self.target))

    @property
    def typical_shock(self) -> Shock:
        shock = self.target.tube.shock
        return replace(shock, mach=max(2, round(shock.mach, 2)))  # a weaker one shows too little

    def draw(
        self, row: Sequence[Any], panels: Sequence[str], before: Any, after: Any, x_unit: str
    ) -> None:
        from ..plots.histories import draw_history_fit  # matplotlib is optional

        draw_history_fit(row, panels, self.target, before, after, x_unit)
