"""The study's results as text and CSV. `TABLES` lists them by file name."""

from collections.abc import Callable

from ...io.stored.bundled import UNSEEN
from ...support.text import aligned, as_csv
from ..presets import TABLE_1_COLUMNS
from .experiment import MACH_NUMBERS, MODELS, STABILITY_MACH_NUMBERS, Study


def overview(study: Study) -> str:
    """Return four tables as text: training runs, parameters, stability and profile errors."""
    tables = (_training_table, _parameter_table, _stability_table, _error_table)
    footnote = f"\n(unseen: the mean at Mach {', '.join(map(str, UNSEEN))})"
    return "\n\n".join(aligned(table(study)) for table in tables) + footnote


def _training_table(study: Study) -> list[list[str]]:
    rows = [["Training", "steps", "loss / start", "failed solves", "outcome"]]
    for name, fit in study.fits.items():
        steps, loss_ratio = len(fit.losses) - 1, fit.loss / fit.losses[0]
        rows.append([name, f"{steps}", f"{loss_ratio:.3f}", f"{fit.retreats}", fit.outcome])
    return rows


def _parameter_table(study: Study) -> list[list[str]]:
    rows = [["Table 1", *TABLE_1_COLUMNS]]
    for name, source, *values in _table_1(study):
        rows.append([f"{name}, {source}", *(f"{value:.3f}" for value in values)])
    return rows


def _stability_table(study: Study) -> list[list[str]]:
    rows = [["In time, at Mach", *map(str, STABILITY_MACH_NUMBERS)]]
    for key in _in_order(study):
        verdicts = (study.results[key][mach].stability for mach in STABILITY_MACH_NUMBERS)
        rows.append([", ".join(key), *verdicts])
    return rows


def _error_table(study: Study) -> list[list[str]]:
    rows = [["Profile error in %, at Mach", *map(str, MACH_NUMBERS), "unseen"]]
    for key in _in_order(study):
        errors = {
            mach: result.numbers["profile_error"]
            for mach, result in study.results[key].items()
            if result.profile
        }
        entries = [f"{100 * errors[m]:.2f}" if m in errors else "fails" for m in MACH_NUMBERS]
        mean = "-"
        if set(UNSEEN) <= set(errors):
            mean = f"{100 * sum(errors[mach] for mach in UNSEEN) / len(UNSEEN):.2f}"
        rows.append([", ".join(key), *entries, mean])
    return rows


def _in_order(study: Study) -> list[tuple[str, str]]:
    """Return the closures' keys, (model, source), in the order in which the tables list them."""
    names = ("Navier-Stokes", "PP18", *MODELS)
    return [
        (name, source)
        for name in names
        for source in ("ours", "published")
        if (name, source) in study.closures
    ]


def _table_1(study: Study) -> list[list[object]]:
    """Return each closure's model, source and parameters. Navier-Stokes is left out."""
    return [
        [*key, *(study.closures[key].parameters[name] for name in TABLE_1_COLUMNS)]
        for key in _in_order(study)[1:]
    ]


def _results(study: Study) -> bytes:
    """Return results.csv, which has one row for each closure and Mach number."""
    rows = [
        (key, m, result) for key, by_mach in study.results.items() for m, result in by_mach.items()
    ]
    columns = list(dict.fromkeys(name for *_, result in rows[::-1] for name in result.numbers))
    body = ([*key, m, *map(r.numbers.get, columns), r.note, r.stability] for key, m, r in rows)
    return as_csv([["model", "source", "mach", *columns, "note", "stability"], *body])


def _losses(study: Study) -> bytes:
    """Return losses.csv, which has one row for each step of each training run."""
    rows = (
        (name, *step) for name, fit in study.fits.items() for step in enumerate(fit.losses.tolist())
    )
    return as_csv([("model", "step", "loss"), *rows])


TABLES: dict[str, Callable[[Study], bytes]] = {
    "summary.txt": lambda study: f"{overview(study)}\n".encode(),
    "table1.csv": lambda study: as_csv([["model", "source", *TABLE_1_COLUMNS], *_table_1(study)]),
    "results.csv": _results,
    "losses.csv": _losses,
}
