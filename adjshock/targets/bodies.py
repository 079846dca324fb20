"""A body's surface loads, and the field around it, as calibration targets."""

from collections.abc import Sequence
from collections.abc import Set as AbstractSet
from dataclasses import asdict, replace
from typing import Any, ClassVar, TypeVar

from ..body import sizing, solve
from ..body.errors import FIELD_COLUMNS, SURFACE_COLUMNS, flow_field_errors, surface_errors
from ..body.field import FIELDS, FlowField
from ..body.models import body_model
from ..body.problem import ExternalFlow
from ..body.result import BodyResult
from ..body.surface import LOADS, Surface
from ..closures.base import Closure
from ..paper.second_order import SECOND_ORDER, has_second_order
from ..physics.gas import Gas
from ..shock.problem import Shock
from ..support.arrays import Array
from ..support.errors import InputError, SolveError
from ..support.header import digest
from .body_misfit import BodyMisfit, FieldMisfit, FlowSolver, SurfaceMisfit
from .kind import Misfit, Options, TargetKind, data_digest

T = TypeVar("T", Surface, FlowField)


class _BodyKind(TargetKind[T]):
    """What the two kinds share: each is compared with `solve_body`."""

    misfit_type: ClassVar[type]
    plural = "flows over bodies"
    defaults: ClassVar[Options] = {"body_cells": None}

    @classmethod
    def checked_options(cls, options: Options, closure: Closure) -> dict[str, Any]:
        cells = sizing.checked_cells(options["body_cells"], 4, "body_cells")
        return {"body_cells": cells}

    @property
    def gas(self) -> Gas:
        return self.target.gas

    def check_free(self, closure: Closure, free: Sequence[str]) -> None:
        body_model(closure, self.target.flow)
        if self.gas.mixture and not has_second_order(closure) and set(free) & set(SECOND_ORDER):
            raise InputError(
                "the second-order terms of a power law are for a perfect gas; free only its "
                "first-order parameters, or give the flow a Gas made from its five constants"
            )

    def predict(self, closure: Closure, options: Options) -> BodyResult:
        return solve.solve_body(self.target.flow, closure, options["body_cells"], progress=False)

    @property
    def name(self) -> str:
        return self.target.label or self.target.flow.summary

    @property
    def conditions(self) -> str:
        stream = self.target.flow.freestream
        return f"upstream {stream.pressure:g} Pa, {stream.temperature:g} K; {self.gas.summary}"

    @property
    def typical_shock(self) -> Shock:
        shock = self.target.flow.freestream.shock
        return replace(shock, mach=max(2, round(shock.mach, 2)))

    @property
    def shared_flow(self) -> ExternalFlow:
        return self.target.flow

    def misfit_beside(self, other: Misfit) -> Misfit:
        assert isinstance(other, BodyMisfit)
        return self.misfit_type(self.target, other.solver)

    def misfit(self, closure: Closure, options: Options) -> Misfit:
        model = body_model(closure, self.target.flow)
        cells = sizing.checked_cells(options["body_cells"], model.size, "body_cells")
        try:
            start, _, estimate = sizing.sized_solution(self.target.flow, model, cells)
        except SolveError as error:
            raise SolveError(f"at the start, {error}") from None
        warning = sizing.grid_warning(start, estimate, sizing.ACCURACY)
        return self.misfit_type(self.target, FlowSolver(start, warning))

    def _fingerprint(self, arrays: dict[str, Array], **more: Any) -> dict[str, Any]:
        return {
            "label": self.target.label,
            "flow": digest(self.target.flow.description),
            "gas": asdict(self.gas),
            "holds": list(arrays),
            "data": data_digest(arrays.values()),
            **more,
        }


class SurfaceKind(_BodyKind[Surface]):
    """A `Surface`: loads along the wall, the drag, or both."""

    target_type, misfit_type = Surface, SurfaceMisfit
    error_columns = SURFACE_COLUMNS
    error_definition = "On a body's surface they are relative to each load's peak, and to the drag."

    def fingerprint(self) -> dict[str, Any]:
        return self._fingerprint({"s": self.target.s, **self.target.loads}, drag=self.target.drag)

    @property
    def quantities(self) -> list[str]:
        return [f"wall {name}" for name in self.target.loads]

    def errors(self, prediction: BodyResult) -> dict[str, float]:
        return surface_errors(prediction.surface, self.target)

    def panels(self, present: AbstractSet[str]) -> list[str]:
        return list(LOADS)

    def draw(
        self, row: Sequence[Any], panels: Sequence[str], before: Any, after: Any, x_unit: str
    ) -> None:
        from ..plots.bodies import draw_surface_fit  # matplotlib is optional

        draw_surface_fit(row, self.target, before, after, x_unit)


class FieldKind(_BodyKind[FlowField]):
    """A `FlowField`. Its points inside the body or behind the forebody are left out."""

    target_type, misfit_type = FlowField, FieldMisfit
    error_columns = FIELD_COLUMNS
    error_definition = "Around a body they are relative to each field's range."

    def fingerprint(self) -> dict[str, Any]:
        return self._fingerprint({"x": self.target.x, "y": self.target.y, **self.target.fields})

    @property
    def quantities(self) -> list[str]:
        return list(self.target.fields)

    def errors(self, prediction: BodyResult) -> dict[str, float]:
        return flow_field_errors(prediction, self.target)

    def panels(self, present: AbstractSet[str]) -> list[str]:
        return list(FIELDS)

    def draw(
        self, row: Sequence[Any], panels: Sequence[str], before: Any, after: Any, x_unit: str
    ) -> None:
        from ..plots.bodies import draw_field_fit  # matplotlib is optional

        draw_field_fit(row, self.target, before, after, x_unit)
