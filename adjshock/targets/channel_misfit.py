"""The misfit of a solved channel to a profile and its wall loads, differentiated by the adjoint."""

from collections.abc import Iterator

import numpy as np

from ..channel.errors import error_scales
from ..channel.profile import STATE, ChannelProfile, Loads
from ..channel.solution import ChannelSolution, Outputs
from ..channel.solve import channel_model
from ..channel.start import converge, rough_solution
from ..closures.base import Closure
from ..numerics.bins import node_means
from ..shock.errors import PAPER_GRID_LENGTH
from ..support.arrays import Array, Indices
from ..support.errors import InputError
from .kind import Inspection, WarmStarted


class ChannelMisfit(WarmStarted):
    """The `Misfit` of one channel, on the grid of the solution ``start``.

    Each solve begins from the last solution. The loads depend on the parameters directly, as well
    as through the flow, and `ChannelSolution` counts both.
    """

    def __init__(self, target: ChannelProfile, start: ChannelSolution, warning: str | None) -> None:
        scales, system = error_scales(target), start.system
        fields = [name for name in STATE if name in scales]
        loads = [name for name in Loads._fields if name in scales]
        if not fields and not loads:
            raise InputError(
                f"{target} has none of rho, v, T and the loads that can be fitted; give it one"
            )
        self._system, self._warning = system, warning
        self._last: ChannelSolution | None = start
        self._means = node_means(target.channel.width * system.positions, target.x, target.widths)
        self._fields = [STATE.index(name) for name in fields]
        self._loads = [Loads._fields.index(name) for name in loads]
        data = [(target.fields | target.loads.known)[name] for name in fields + loads]
        self._data = np.concatenate(data)
        # A load is measured at only two points, but it is what users want, so it counts as a field.
        self._scales = np.concatenate(
            [
                np.full(values.size, np.sqrt(PAPER_GRID_LENGTH / values.size) / scales[name])
                for name, values in zip(fields + loads, data, strict=True)
            ]
        )

    def value(self, closure: Closure) -> float:
        return 0.5 * float(np.sum(self._residuals(self._solve(closure)) ** 2))

    def value_and_gradient(self, closure: Closure) -> tuple[float, Array]:
        solution = self._solve(closure)
        r = self._residuals(solution)
        on_data, first_load = r * self._scales, r.size - 2 * len(self._loads)
        weights = Outputs(np.zeros((3, self._system.x.size)), np.zeros((3, 2)))
        if self._fields:
            weights.fields[self._fields] = (
                on_data[:first_load].reshape(len(self._fields), -1) @ self._means
            )
        weights.loads[self._loads] = on_data[first_load:].reshape(-1, 2)
        return 0.5 * float(r @ r), solution.gradient(weights)

    def residuals(self, closure: Closure, free: Indices) -> Iterator[tuple[Array, Array]]:
        solution = self._solve(closure)
        yield (
            self._residuals(solution),
            self._scales[:, None] * self._observed(solution.tangents(free)),
        )

    def inspect(self, closure: Closure) -> Inspection:
        training = {"trained_on": [], "trained_at_walls": [self._solve(closure).model.gas]}
        return Inspection(training, [self._warning])

    def _solve(self, closure: Closure) -> ChannelSolution:
        last = self._last
        if last is None or last.model.closure.theta.tobytes() != closure.theta.tobytes():
            model = channel_model(closure, self._system.channel.gas)
            last = self._last = converge(
                self._system, model, last or rough_solution(self._system.channel)
            )
        return last

    def _observed(self, outputs: Outputs) -> Array:
        """Return the outputs that the target has, or their tangents, in the order of its data."""
        fields = [self._means @ outputs.fields[k] for k in self._fields]
        return np.concatenate([*fields, *outputs.loads[self._loads]])

    def _residuals(self, solution: ChannelSolution) -> Array:
        return self._scales * (self._observed(solution.outputs) - self._data)
