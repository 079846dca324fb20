"""Reading a flow in time from a user's files.

The fields are read as those of a profile are, but with a time for each row. They are then arranged
on one grid of times and positions.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ..numerics.smoothing import scatter
from ..physics.fields import HISTORY_FIELDS, PRIMITIVES, STATE_FIELDS
from ..support.arrays import Array, Indices
from ..support.checks import instance
from ..support.errors import InputError
from ..support.files import PathLike
from ..tube.history import History
from ..tube.problem import Tube
from .formats.sparta import share_cells
from .messages import blaming, reporting
from .opening import open_files
from .reader import Reader, Selection, provenance, saved_result, stated_flow
from .rows import are_cells
from .series import Series, best_ranked, distinct, from_pressure, joined, series_of
from .times import row_times
from .tube_checks import check_history
from .vocabulary import TUBE


class UnevenPointsError(InputError):
    """The times of a history do not all have the same points."""


def read_history(
    path: PathLike | Sequence[PathLike],
    tube: Tube | None = None,
    *,
    timestep: float | None = None,
    widths: float | None = None,
    **options: Any,
) -> History:
    """Read a flow in time, in SI units.

    The files may have any format that `read_profile` takes. The time may come from a column, a
    Tecplot zone, a comment such as ``# t = 1e-5``, the folder's name or a step number. A pressure
    gives T if only rho is known, and rho if only T is; otherwise it is kept. A file that adjshock
    saved comes back exactly as it was, unless ``widths`` is given.

    Parameters
    ----------
    path : path, or list of paths
        Several files give more times, fields or cells of one flow, or more runs of it, which are
        averaged.
    tube : Tube, optional
        The problem. Needed unless adjshock saved the file, or a line ``# {"edges": ...}`` in it
        gives the arguments of `Tube` as JSON.
    timestep : float, optional
        The length of one step, s, for files that count steps, as SPARTA's dumps do.
    widths : float, optional
        The width of the bins that the points stand for, m, as in `History`. Give 0 for probes.
    **options
        Those of `read_profile`, with its warnings. The time is ``"t"``, in s, ms, us or ns, and
        ``skip`` counts times. A ratio that these options state refers to ``tube.reference``. One in
        a heading, and any ratio of velocities, refers to the initial state's only value.
    """
    if tube is not None:
        instance("tube", tube, Tube)
    with reporting() as notes:
        files = open_files(path)
        if saved := saved_result(files, "history", tube, **options):
            return saved if widths is None else saved.replace(widths=widths)
        in_comments = [] if tube else [each.flow for f in files if (each := f.stated("tube"))]
        tube = stated_flow(tube, in_comments, files[0].path, "tube", notes)
        return _HistoryReader(files, tube, timestep, widths, **options).read(notes)


@dataclass
class _HistoryReader(Reader[Tube, History]):
    vocabulary = TUBE
    needed = STATE_FIELDS

    timestep: float | None
    widths: float | None

    def build(self, selections: list[Selection], source: str, notes: list[str]) -> History:
        """Find each row's time, join the tables' fields, and check the result against the tube."""
        notes += _restarts(selections)
        all_times = []
        by_start: dict[tuple[str, float], list[Series]] = {}  # by field and first time
        for table, chosen, options in selections:
            column, unit = chosen.get("time"), options.stated_units(TUBE).get("time")
            times, origin, unit = row_times(table, column, unit, self.timestep, self.flow, notes)
            all_times.append(times[np.isfinite(times)])
            for series in (s for s in series_of(table, chosen, notes, times) if s.t.size):
                _require_possible(series)
                by_start.setdefault((series.name, series.t.min()), []).append(series)
        parts = [series for rivals in by_start.values() for series in best_ranked(rivals)]
        if self.skip:
            start = np.append(distinct(all_times), np.inf)[: self.skip + 1][-1]
            parts = [series.rows(series.t >= start) for series in parts]
        if not (parts := [series for series in parts if series.t.size]):
            raise InputError(f"{source}: every snapshot is empty or skipped; dump later in the run")

        names = [name for name in HISTORY_FIELDS if any(part.name == name for part in parts)]
        fields = {name: [part for part in parts if part.name == name] for name in names}
        with blaming(source):
            history = self._on_grid(fields, notes)
        notes += self.verify(check_history, history, source)
        settings = provenance(selections, {k: v[0] for k, v in fields.items()}, history.fields)
        settings["columns"] = {"t": origin} | settings["columns"]
        settings["units"] = {"t": unit} | settings["units"]
        return history.replace(settings=settings)

    def _on_grid(self, fields: dict[str, list[Series]], notes: list[str]) -> History:
        """Arrange the rows by time and x. Cells that share both are mixed conservatively."""
        parts, gas = [part for of_field in fields.values() for part in of_field], self.flow.gas
        t, x = distinct([part.t for part in parts]), distinct([part.x for part in parts])
        arrays: dict[str, Any] = {}
        mixing_heat = np.zeros((t.size, x.size))
        for name, of_field in fields.items():
            series = joined(of_field)
            when = np.searchsorted(t, series.t, "right") - 1
            points = when * x.size + np.searchsorted(x, series.x, "right") - 1
            _require_every_point(series, points, t, x)
            mean = series.averaged(points, notes)
            arrays[name] = mean.values.reshape(t.size, x.size)
            if points.size > mean.values.size and len(of_field) > 1:
                notes += _disagreement(of_field, arrays[name], t, x)
            if name == "u":  # the kinetic energy of the cells' relative motion becomes heat
                squares = series.weights * (series.values - mean.values[points]) ** 2
                variance = (np.bincount(points, squares) / mean.weights).reshape(t.size, x.size)
                mixing_heat = 0.5 * variance / (gas.cp - gas.gas_constant)
        if "pressure" in arrays and ("rho" in arrays or "T" in arrays):
            arrays |= from_pressure(arrays, arrays.pop("pressure"), gas)
        if all(name in arrays for name in PRIMITIVES):
            arrays["T"] = arrays["T"] + mixing_heat
        for name in (name for name in ("rho", "T", "pressure") if name in arrays):
            if (empty := np.argwhere(~(arrays[name] > 0))).size:
                raise InputError(
                    f"{name} is 0 at t = {t[empty[0, 0]]:g} s and x = {x[empty[0, 1]]:g} m, but "
                    "must be positive; use wider cells or more runs"
                )
        return History(self.flow, t, x, **arrays, widths=self.widths)


def _restarts(selections: list[Selection]) -> list[str]:
    """Return a warning wherever the steps in one dump go back or repeat."""
    return [
        f"{later.source} follows timestep {earlier.step}, as after a restart or reset_timestep. "
        "Snapshots of one step are averaged as one time; if they are different times, give each "
        "part of the run a file, with steps that count from t = 0"
        for (earlier, *_), (later, *_) in pairwise(selections)
        if earlier.step is not None
        and later.step is not None
        and earlier.source.rpartition(",")[0] == later.source.rpartition(",")[0]
        and later.step <= earlier.step
        and share_cells(earlier, later)
    ]


def _disagreement(parts: list[Series], mean: Array, t: Array, x: Array) -> list[str]:
    """Return a warning if a snapshot differs from the mean at its time far beyond its noise."""
    for part in parts:
        when = np.searchsorted(t, part.t, "right") - 1
        for i in np.unique(when):
            rows = part.rows(when == i).by_position([])
            excess = rows.values - mean[i, np.searchsorted(x, rows.x, "right") - 1]
            # Noise differs from point to point, and so hardly adds to the product of neighbours.
            smooth = excess[1:] @ excess[:-1]
            if excess.size >= 10 and smooth > 0.5 * excess @ excess:
                size = np.sqrt(smooth / excess.size)
                if size > 0.01 * np.ptp(mean) + 1e-4 * mean.max() + 4 * scatter(rows.x, excess):
                    return [
                        f"{part.table.source}: {part.name} is averaged with other snapshots of "
                        f"t = {t[i]:g} s, but differs from them far beyond its noise; check that "
                        "all show one flow, and count their steps or times from its start"
                    ]
    return []


def _require_possible(series: Series) -> None:
    """Refuse, by its line, a time that is not finite or a value that ought to be positive."""
    if (wrong := ~(np.abs(series.t) < 1e100) | (series.t < 0)).any():
        raise InputError(
            f"{series.table.source}, line {series.lines[wrong][0]}: t must be seconds after the "
            f"start, t = 0, not {series.t[wrong][0]:g}; correct or remove the line"
        )
    wrong = series.values < 0 if are_cells(series.table) else series.values <= 0
    if series.name in ("rho", "T", "pressure") and wrong.any():
        row = series.rows(wrong.argmax())
        raise InputError(
            f"{series.table.source}, line {row.lines}: {series.name} is {row.values:g} at t = "
            f"{row.t:g} s and x = {row.x:g} m, but must be positive; check the value and its unit"
        )


def _require_every_point(series: Series, points: Indices, t: Array, x: Array) -> None:
    """Refuse a field that lacks a point of the grid. Points are numbered by time, then by x."""
    filled = np.unique(points)
    if filled.size < t.size * x.size:
        missing = np.argmax(np.append(filled, -1) != np.arange(filled.size + 1))
        when, where = divmod(int(missing), x.size)
        if not (filled // x.size == when).any():
            raise InputError(
                f"the times hold different fields: {series.name} is missing at t = {t[when]:g} s; "
                "give each time all of them"
            )
        advice = "give every time and field the same points, or read them as separate targets"
        if series.table.is_dump:
            advice = f"if its cells are empty, use wider cells or more runs. Otherwise {advice}"
        raise UnevenPointsError(
            f"there is no row for x = {x[where]:g} m at t = {t[when]:g} s with {series.name}; "
            + advice
        )
