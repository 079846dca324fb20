"""The misfit of a flow over a body to its surface loads or its field, by the discrete adjoint."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy.sparse import bsr_array, csr_array, kron, vstack

from ..body.errors import field_scales, load_scales, on_forebody, sampling
from ..body.field import FlowField
from ..body.march import NEWTON, march
from ..body.models import body_model
from ..body.solution import BodySolution, Outputs
from ..body.surface import Surface
from ..body.system import BodySystem
from ..closures.base import Closure
from ..shock.errors import PAPER_GRID_LENGTH
from ..support.arrays import Array, Indices
from ..support.errors import InputError, SolveError
from .kind import Inspection, WarmStarted

TOLERANCE, SLACK = 1e-9, 1e-4  # of `march`; tight, so that the loss is smooth


class FlowSolver:
    """Solves one flow for any closure, on the grid of the solution ``start``.

    The misfits of the flow's surface and of its field share it, and so share each solve.
    """

    def __init__(self, start: BodySolution, warning: str | None) -> None:
        self.system, self.warning, self._start = start.system, warning, start.root.state
        self.loads, self.fields = start.loads, start.model.fields
        self.latest: BodySolution | None = None

    def solve(self, closure: Closure, near: BodySolution | None) -> BodySolution:
        """Start from a solution for a nearby closure, with its factors as the preconditioner."""
        for known in (near, self.latest):
            if known and known.model.closure.theta.tobytes() == closure.theta.tobytes():
                return known
        model, root = body_model(closure, self.system.flow), None
        if near is not None:
            with suppress(SolveError):
                root = march(
                    self.system,
                    model,
                    near.root.state,
                    NEWTON,
                    TOLERANCE,
                    1.0,
                    near.root.factors,
                    slack=SLACK,
                )
        root = root or march(self.system, model, self._start, 30.0, TOLERANCE, slack=SLACK)
        self.latest = BodySolution(self.system, model, root._replace(jacobian=None))
        return self.latest

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"latest": None}  # SuperLU's factors cannot be pickled


class BodyMisfit(WarmStarted, ABC):
    """The `Misfit` of one target of a flow over a body. Each solve begins from the last."""

    def __init__(self, solver: FlowSolver) -> None:
        self.solver = solver
        self._last: BodySolution | None = None

    @abstractmethod
    def _residuals(self, outputs: Outputs) -> tuple[Array, csr_array]:
        """Return the residuals, and their Jacobian in the `_flat` outputs."""

    def value(self, closure: Closure) -> float:
        return 0.5 * float(np.sum(self._residuals(self._solve(closure).outputs)[0] ** 2))

    def value_and_gradient(self, closure: Closure) -> tuple[float, Array]:
        solution = self._solve(closure)
        r, jacobian = self._residuals(solution.outputs)
        weights = Outputs(*np.split(r @ jacobian, [solution.outputs.fluxes.size]))
        return 0.5 * float(r @ r), solution.gradient(weights)

    def residuals(self, closure: Closure, free: Indices) -> Iterator[tuple[Array, Array]]:
        solution = self._solve(closure)
        r, jacobian = self._residuals(solution.outputs)
        yield r, jacobian @ np.vstack(solution.tangents(free))

    def inspect(self, closure: Closure) -> Inspection:
        training = {"trained_on": [], "trained_at_walls": [self._solve(closure).model.gas]}
        return Inspection(training, [self.solver.warning])

    def clear_warm_starts(self) -> None:
        self._last = self.solver.latest = None

    def _solve(self, closure: Closure) -> BodySolution:
        self._last = self.solver.solve(closure, self._last)
        return self._last


class SurfaceMisfit(BodyMisfit):
    """The residuals are linear in the wall's fluxes. The drag counts like a load."""

    def __init__(self, target: Surface, solver: FlowSolver) -> None:
        super().__init__(solver)
        target, rows, data = on_forebody(target), [], []
        peaks, (s, means) = load_scales(target), sampling(target)
        if "heat_flux" in peaks and "heat_flux_chem" in {*target.fields} & {*solver.loads.names}:
            peaks["heat_flux_chem"] = peaks["heat_flux"]
        for name, peak in peaks.items():
            scale = np.sqrt(PAPER_GRID_LENGTH / target.s.size) / peak
            rows.append(scale * means @ solver.loads.along_wall(name, s))
            data.append(scale * target.fields[name])
        if target.drag is not None:
            scale = np.sqrt(PAPER_GRID_LENGTH) / target.drag
            rows.append(csr_array(scale * solver.loads.drag[None]))
            data.append(np.array([scale * target.drag]))
        if not rows:
            raise InputError(
                f"{target} has no load that can be fitted; give it one that is not zero"
            )
        self._matrix, self._data = csr_array(vstack(rows)), np.concatenate(data)
        self._matrix.resize(self._data.size, sum(_output_counts(solver.system)))

    def _residuals(self, outputs: Outputs) -> tuple[Array, csr_array]:
        return self._matrix @ _flat(outputs) - self._data, self._matrix


class FieldMisfit(BodyMisfit):
    """The unknowns are interpolated to the target's points, as `BodyResult.sample` does."""

    def __init__(self, target: FlowField, solver: FlowSolver) -> None:
        super().__init__(solver)
        system, (on_wall, in_gas) = solver.system, _output_counts(solver.system)
        nodes = system.grid.columns
        even, odd, _, missing = nodes.interpolation(target.x, target.y)
        covered, sizes = np.flatnonzero(~missing), field_scales(target)
        if not covered.size or not sizes:
            raise InputError(
                f"{target} has no point around the forebody at which it differs from the free "
                "stream; give x and y in metres, with the nose at the origin"
            )
        # The matrix to the unknowns' departures from the stream, indexed [point, unknown].
        parts = [
            kron(matrix[covered], np.diag(1.0 * (system.unknowns.odd == is_odd)), "csr")
            for matrix, is_odd in ((even, False), (odd, True))
        ]
        columns = on_wall + np.arange(parts[0].shape[1])
        self._matrix = (parts[0] + parts[1]) @ _selection(columns, on_wall + in_gas)
        self._freestream = np.append(np.zeros(on_wall), np.resize(system.freestream, in_gas))
        self._weights = {k: np.sqrt(PAPER_GRID_LENGTH / covered.size) / v for k, v in sizes.items()}
        self._data = {name: target.fields[name][covered] for name in sizes}

    def _residuals(self, outputs: Outputs) -> tuple[Array, csr_array]:
        system = self.solver.system
        changes = (self._matrix @ (_flat(outputs) - self._freestream)).reshape(-1, system.size)
        fields, points = (
            self.solver.fields(system.freestream + changes, system.scales),
            np.arange(len(changes) + 1),
        )
        residuals, rows = [], []
        for name in (name for name in self._weights if name in fields):
            (values, derivatives), weight = fields[name], self._weights[name]
            residuals.append(weight * (values - self._data[name]))
            rows.append(bsr_array((weight * derivatives[:, None], points[:-1], points)).tocsr())
        by_unknown = vstack(rows, "csr")
        by_unknown.eliminate_zeros()
        return np.concatenate(residuals), by_unknown @ self._matrix


def _output_counts(system: BodySystem) -> tuple[int, int]:
    """Return how many of the `_flat` outputs are wall fluxes, and how many are unknowns."""
    along, away = system.grid.shape
    return system.size * along, system.size * along * away


def _flat(outputs: Outputs) -> Array:
    return np.append(*outputs)


def _selection(columns: Indices, count: int) -> csr_array:
    """Return the matrix that picks these entries from a vector of so many."""
    return csr_array(
        (np.ones(columns.size), (np.arange(columns.size), columns)), (columns.size, count)
    )
