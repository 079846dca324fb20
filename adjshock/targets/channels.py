"""The profile of a channel, its wall loads, or both, as a calibration target."""

from collections.abc import Sequence
from collections.abc import Set as AbstractSet
from dataclasses import asdict
from typing import Any, ClassVar

from ..channel import solve
from ..channel.errors import CHANNEL_COLUMNS, channel_errors, with_means
from ..channel.profile import STATE, ChannelProfile
from ..channel.solve import channel_model
from ..closures.base import Closure
from ..paper.second_order import SECOND_ORDER
from ..support.errors import InputError, SolveError
from ..support.header import digest
from .channel_misfit import ChannelMisfit
from .kind import Options, TargetKind, data_digest


class ChannelKind(TargetKind[ChannelProfile]):
    """A `ChannelProfile`, which is compared with `solve_channel` on its own points or bins."""

    target_type = ChannelProfile
    plural = "channels"
    defaults: ClassVar[Options] = {"channel_cells": None}
    error_columns = CHANNEL_COLUMNS
    error_definition = (
        "In a channel they are relative to the largest value of rho, of T and of each wall load, "
        "and to the range of v and the walls' velocities."
    )

    @classmethod
    def checked_options(cls, options: Options, closure: Closure) -> dict[str, Any]:
        return {"channel_cells": solve.checked_cells(options["channel_cells"], "channel_cells")}

    def check_free(self, closure: Closure, free: Sequence[str]) -> None:
        channel_model(closure, self.gas)
        if second_order := [name for name in SECOND_ORDER if name in free]:
            raise InputError(
                f"{second_order[0]} is free, but the second-order terms of a power law have no "
                "shear and no wall law in a channel; free only first-order parameters such as "
                "gamma1 and gamma3, or use a TensorMomentClosure"
            )

    def misfit(self, closure: Closure, options: Options) -> ChannelMisfit:
        channel, model = self.target.channel, channel_model(closure, self.gas)
        cells, solver = options["channel_cells"], options["linear_solver"] or "splu"
        try:
            start, estimate = solve.sized_solution(channel, model, cells, solve.ACCURACY, solver)
        except SolveError as error:
            raise SolveError(f"at the start, in {self.name}: {error}") from None
        return ChannelMisfit(
            self.target, start, solve.grid_warning(start, estimate, solve.ACCURACY)
        )

    def predict(self, closure: Closure, options: Options) -> ChannelProfile:
        cells, solver = options["channel_cells"], options["linear_solver"] or "splu"
        return solve.solve_channel(self.target.channel, closure, cells, linear_solver=solver)

    def fingerprint(self) -> dict[str, Any]:
        target = self.target
        held = target.fields | target.loads.known
        return {
            "label": target.label,
            "channel": digest(target.channel.description),
            "gas": asdict(target.gas),
            "holds": list(held),
            "data": data_digest([target.x, target.widths, *held.values()]),
        }

    @property
    def name(self) -> str:
        return self.target.label or self.target.channel.summary

    @property
    def conditions(self) -> str:
        return f"between walls; {self.gas.summary}"

    @property
    def quantities(self) -> list[str]:
        return [*self.target.fields, *(f"wall {name}" for name in self.target.loads.known)]

    def errors(self, prediction: ChannelProfile) -> dict[str, float]:
        return with_means(channel_errors(prediction, self.target))

    def panels(self, present: AbstractSet[str]) -> list[str]:
        return [*STATE, "loads"]

    def draw(
        self, row: Sequence[Any], panels: Sequence[str], before: Any, after: Any, x_unit: str
    ) -> None:
        from ..plots.channels import draw_channel_fit  # matplotlib is optional

        draw_channel_fit(row, self.target, before, after, x_unit)
