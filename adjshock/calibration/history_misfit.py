"""The misfit of a simulated flow to one history, differentiated by the adjoint in time."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..closures.base import Closure
from ..numerics.trajectory import Trajectory
from ..physics.bins import bin_means, ranges
from ..physics.compare import WINDOW
from ..physics.fields import PRIMITIVES
from ..physics.history import History
from ..physics.tube import primitive
from ..support import limits
from ..support.arrays import Array, Indices
from ..support.errors import InputError
from ..tube.flow import TubeFlow
from ..tube.march import Run


class HistoryMisfit:
    """One target's loss, on the cells and steps of ``run``. It keeps its last trajectory."""

    def __init__(
        self, target: History, run: Run, complaint: str | None, scale: str, linear_solver: str
    ) -> None:
        tube, cells = target.tube, run.history.x.size
        if cells * len(run.steps) > limits.TARGET_CELL_STEPS:
            raise InputError(
                f"{target} needs {cells:,} cells and {len(run.steps):,} steps, beyond the limit of "
                f"{limits.TARGET_CELL_STEPS:.0e} for a target; use fewer cells or earlier times"
            )
        self._target, self._steps, self._complaint = target, run.steps, complaint
        self._setup = (tube.faces(cells), target.t[-1], linear_solver, run.capturing)
        self._bins = bin_means(self._setup[0], target.x, target.widths)

        sizes = {name: size for name, size in ranges(target).items() if name in PRIMITIVES}
        if not sizes:
            raise InputError(f"{target} has none of rho, u and T that varies; give it one")
        if scale == "upstream":
            rho, u, T = tube.shock.upstream
            sizes = {name: {"rho": rho, "u": u / tube.shock.mach, "T": T}[name] for name in sizes}
        self._fitted = [PRIMITIVES.index(name) for name in sizes]
        self._data = np.array([target.fields[name] for name in sizes])
        # So a flow error counts as much as a steady shock's profile error of the same size.
        self._scales = np.sqrt(WINDOW / self._data[0].size) / np.c_[list(sizes.values())]
        self._last: tuple[TubeFlow, Trajectory] | None = None

    def value(self, closure: Closure) -> float:
        return _loss(self._misfits(closure))

    def value_and_gradient(self, closure: Closure) -> tuple[float, Array]:
        flow, trajectory = self._run(closure)
        misfits = list(self._misfits(closure))

        def loss_derivative(index: int) -> Array:
            on_bins = np.einsum("fb,fkb->bk", *misfits[index])
            return np.pad(
                self._bins.T @ on_bins * flow.to_si_densities, ((0, 0), (0, flow.block_size - 3))
            ).ravel()

        return _loss(misfits), trajectory.gradient(loss_derivative)

    def residuals(self, closure: Closure, free: Indices) -> Iterator[tuple[Array, Array]]:
        flow, trajectory = self._run(closure)
        for (r, slopes), tangent in zip(
            self._misfits(closure), trajectory.tangents(free), strict=True
        ):
            changes = (
                tangent.reshape(flow.x.size, flow.block_size, -1)[:, :3]
                * flow.to_si_densities[..., None]
            )
            on_bins = (self._bins @ changes.reshape(flow.x.size, -1)).reshape(-1, 3, free.size)
            yield r.ravel(), np.einsum("fkb,bkp->fbp", slopes, on_bins).reshape(r.size, -1)

    def inspect(self, closure: Closure) -> tuple[Array, str | None]:
        flow, trajectory = self._run(closure)
        observed = set(self._observed(flow))
        states = (state for step, state in enumerate(trajectory.states(), 1) if step in observed)
        return np.hstack([flow.terms(state).local for state in states]), self._complaint

    def clear_warm_starts(self) -> None:
        self._last = None

    def _run(self, closure: Closure) -> tuple[TubeFlow, Trajectory]:
        if self._last is None or self._last[0].closure != closure:
            self._last, flow = None, TubeFlow(self._target.tube, closure, *self._setup)
            self._last = flow, Trajectory(flow, self._steps, self._observed(flow))
        return self._last

    def _observed(self, flow: TubeFlow) -> list[int]:
        return np.searchsorted(self._steps, self._target.t * flow.speed).tolist()

    def _misfits(self, closure: Closure) -> Iterator[tuple[Array, Array]]:
        """Yield each time's residuals [field, bin], and their derivatives by the bins' contents."""
        (flow, trajectory), gas = self._run(closure), self._target.gas
        cv = gas.cp - gas.gas_constant
        for index, conserved in enumerate(trajectory.observed_conserved):
            rho, u, T = fields = primitive(gas, *(self._bins @ flow.densities(conserved)).T)
            zero = 0 * rho
            slopes = np.array(
                [
                    [zero + 1, zero, zero],
                    [-u / rho, 1 / rho, zero],
                    [(0.5 * u * u / cv - T) / rho, -u / (rho * cv), 1 / (rho * cv)],
                ]
            )
            r = self._scales * (fields[self._fitted] - self._data[:, index])
            yield r, self._scales[..., None] * slopes[self._fitted]


def _loss(misfits: Iterable[tuple[Array, Array]]) -> float:
    return 0.5 * sum(float(np.sum(r**2)) for r, _ in misfits)
