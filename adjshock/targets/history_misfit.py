"""The misfit of a simulated flow to one history, and its derivatives.

At each of the target's times, the cells' mass, momentum and energy are averaged over the target's
bins and turned into the measured fields. Their scaled differences from the data are the residuals.
This file differentiates that chain with respect to the conserved variables, and
`tube/trajectory.py` carries the result through the time steps to the closure's parameters.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..closures.base import Closure
from ..numerics.bins import bin_means
from ..physics.fields import STATE_FIELDS
from ..physics.gas import Gas
from ..shock.errors import PAPER_GRID_LENGTH
from ..support import limits
from ..support.arrays import Array, Indices
from ..support.errors import InputError
from ..tube.errors import ranges
from ..tube.flow import TubeFlow
from ..tube.history import History
from ..tube.march import Run
from ..tube.problem import primitive
from ..tube.rarefaction import rarefaction_warning
from ..tube.trajectory import Trajectory
from .kind import Inspection, WarmStarted


class _Residuals(NamedTuple):
    """The residuals at one time, and their derivatives with respect to the bins' contents."""

    values: Array  # indexed [field, bin]
    jacobian: Array  # indexed [field, mass or momentum or energy, bin]


class HistoryMisfit(WarmStarted):
    """The `Misfit` of one history.

    Every closure is simulated on the cells and time steps of ``run``, so that the loss is a smooth
    function of the parameters. The last simulation is kept, since its derivatives often follow.
    """

    def __init__(
        self, target: History, run: Run, warning: str | None, scale: str, linear_solver: str
    ) -> None:
        tube, cells = target.tube, run.history.x.size
        if cells * len(run.steps) > limits.TARGET_CELL_STEPS:
            raise InputError(
                f"{target} needs {cells:,} cells and {len(run.steps):,} steps, beyond the limit of "
                f"{limits.TARGET_CELL_STEPS:.0e} for a target; use fewer cells or earlier times"
            )
        faces = tube.faces(cells)
        self._target, self._steps = target, run.steps
        self._warnings = [warning, rarefaction_warning(run.history)]
        # The last arguments of `TubeFlow`.
        self._setup = (faces, target.t[-1], linear_solver, run.capturing)
        self._bins = bin_means(faces, target.x, target.widths)

        sizes = {name: size for name, size in ranges(target).items() if name in STATE_FIELDS}
        if not sizes:
            raise InputError(
                f"{target} has none of rho, u and T that varies, nor such a pressure; give it one"
            )
        if scale == "upstream":
            shock = tube.shock
            rho, u, T = shock.upstream
            reference = {"rho": rho, "u": u / shock.mach, "T": T, "pressure": shock.pressure}
            sizes = {name: reference[name] for name in sizes}
        self._fitted = [STATE_FIELDS.index(name) for name in sizes]
        self._data = np.array([target.fields[name] for name in sizes])
        # With this weight, a flow error costs as much as a shock's profile error of the same size.
        self._scales = np.sqrt(PAPER_GRID_LENGTH / self._data[0].size) / np.c_[list(sizes.values())]
        self._last: tuple[TubeFlow, Trajectory] | None = None

    def value(self, closure: Closure) -> float:
        return _loss(self._residuals(closure))

    def value_and_gradient(self, closure: Closure) -> tuple[float, Array]:
        flow, trajectory = self._run(closure)
        residuals = list(self._residuals(closure))

        def loss_derivative(observation: int) -> Array:
            """Return dJ/dM at one of the target's times. The higher moments do not enter J."""
            on_bins = np.einsum("fb,fkb->bk", *residuals[observation])
            on_cells = self._bins.T @ on_bins * flow.to_si_conserved
            return np.pad(on_cells, ((0, 0), (0, flow.block_size - 3))).ravel()

        return _loss(residuals), trajectory.gradient(loss_derivative)

    def residuals(self, closure: Closure, free: Indices) -> Iterator[tuple[Array, Array]]:
        flow, trajectory = self._run(closure)
        cells, tangents = flow.x.size, trajectory.tangents(free)
        for (r, jacobian), tangent in zip(self._residuals(closure), tangents, strict=True):
            on_cells = tangent.reshape(cells, flow.block_size, -1)[:, :3]
            on_cells = on_cells * flow.to_si_conserved[..., None]
            on_bins = (self._bins @ on_cells.reshape(cells, -1)).reshape(-1, 3, free.size)
            yield r.ravel(), np.einsum("fkb,bkp->fbp", jacobian, on_bins).reshape(r.size, -1)

    def inspect(self, closure: Closure) -> Inspection:
        flow, trajectory = self._run(closure)
        observed, tube = set(self._observed(flow)), self._target.tube
        states = (state for step, state in enumerate(trajectory.states(), 1) if step in observed)
        local = np.hstack([flow.terms(state).local for state in states])
        training = {"trained_on": [(tube.shock, local)], "trained_in_time": [tube]}
        return Inspection(training, self._warnings)  # type: ignore[arg-type]

    def _run(self, closure: Closure) -> tuple[TubeFlow, Trajectory]:
        if self._last is None or self._last[0].closure != closure:
            self._last = None  # frees its memory before the next run needs as much
            flow = TubeFlow(self._target.tube, closure, *self._setup)
            self._last = flow, Trajectory(flow, self._steps, self._observed(flow))
        return self._last

    def _observed(self, flow: TubeFlow) -> list[int]:
        """Return the numbers of the steps that end at the target's times."""
        return np.searchsorted(self._steps, self._target.t * flow.speed).tolist()

    def _residuals(self, closure: Closure) -> Iterator[_Residuals]:
        """Yield the residuals at each of the target's times."""
        flow, trajectory = self._run(closure)
        for index, conserved in enumerate(trajectory.observed_conserved):
            on_bins = self._bins @ flow.conserved_in_si(conserved)
            fields, jacobian = _state_fields(self._target.gas, on_bins)
            r = self._scales * (fields[self._fitted] - self._data[:, index])
            yield _Residuals(r, self._scales[..., None] * jacobian[self._fitted])


def _state_fields(gas: Gas, conserved: Array) -> tuple[Array, Array]:
    """Return rho, u, T and p, and their derivatives with respect to mass, momentum and energy."""
    rho, u, T = primitive(gas, *conserved.T)
    cv, zero = gas.cp - gas.gas_constant, np.zeros_like(rho)
    jacobian = [
        [zero + 1, zero, zero],
        [-u / rho, 1 / rho, zero],
        [(0.5 * u * u / cv - T) / rho, -u / (rho * cv), 1 / (rho * cv)],
        (gas.gamma - 1) * np.array([0.5 * u * u, -u, zero + 1]),
    ]
    return np.array([rho, u, T, gas.gas_constant * rho * T]), np.array(jacobian)


def _loss(residuals: Iterable[_Residuals]) -> float:
    return 0.5 * sum(float(np.sum(each.values**2)) for each in residuals)
