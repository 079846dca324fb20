"""Sorting the tables of a steady flow into snapshots, or averaging windows, of a simulation."""

from itertools import count

from ..support.errors import InputError
from .formats.sparta import share_cells
from .reader import Selection
from .rows import windows
from .series import Series, best_ranked, joined, series_of
from .vocabulary import SHOCK

SKIP_ADVICE = "leave out start-up snapshots with --skip N"


def snapshots_of(
    selections: list[Selection], several_files: bool, skip: int, source: str, notes: list[str]
) -> list[tuple[str, dict[str, Series]]]:
    """Return the name and the fields of each snapshot that is neither empty nor skipped."""
    groups, snapshots = _grouped(selections, several_files, notes), []
    for parts in groups[skip:]:
        series = [s for table, chosen, _ in parts for s in series_of(table, chosen, notes)]
        if any(each.x.size for each in series):
            name = parts[0].table.source if len(groups) > 1 else source
            snapshots.append((name, _best_series(series)))
    if not snapshots:
        raise InputError(f"{source}: every snapshot is empty or skipped; dump later in the run")
    return snapshots


def unsteady(source: str, name: str, gap: float) -> str:
    """Return the warning for a snapshot that differs from the last by far more than the noise."""
    return (
        f"{source}: {name} differs from the last snapshot's by {gap:.0%}, so the run may not be "
        f"steady; {SKIP_ADVICE}"
    )


def _grouped(
    selections: list[Selection], several_files: bool, notes: list[str]
) -> list[list[Selection]]:
    """Group the tables by their step, time or window and, if several runs share it, by run."""
    snapshots: dict[tuple[float, int], list[Selection]] = {}
    for selection in selections:
        for window, table in enumerate(windows(selection.table, selection.chosen, notes)):
            part = selection._replace(table=table)
            moment = table.step or window + (table.stamps[0].value if table.stamps else 0)
            for run in count():
                snapshot = snapshots.setdefault((moment, run), [])
                if not any(_repeats(part, earlier) for earlier in snapshot):
                    snapshot.append(part)
                    break
    # A shell sorts files as text, but within one file the order is that of the run.
    return [snapshots[key] for key in (sorted(snapshots) if several_files else snapshots)]


def _repeats(first: Selection, second: Selection) -> bool:
    """Tell whether two dumps of one step hold the same cells, as a restart or a second run does."""
    has_same_field = first.table.is_dump and bool(first.fields & second.fields)
    return has_same_field and share_cells(first.table, second.table)


def _best_series(candidates: list[Series]) -> dict[str, Series]:
    """Return each field's best series. Those of several dumps are more cells of one snapshot."""
    fields = {}
    for name in dict.fromkeys([*SHOCK.quantities, *(series.name for series in candidates)]):
        if of_field := [series for series in candidates if series.name == name]:
            best = best_ranked(of_field)
            if len(best) > 1 and not best[0].table.is_dump:
                raise InputError(
                    f"{best[0].place} and {best[1].place} are the same field; read them as two "
                    "profiles, or leave one out with --columns"
                )
            fields[name] = joined(best)
    return fields
