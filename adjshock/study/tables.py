"""The study's numbers, as text and as CSV."""

from collections.abc import Callable

from ..closures.presets import TABLE_1_COLUMNS
from ..io.stored.bundled import UNSEEN
from ..support.text import aligned, as_csv
from .experiment import CHECKED, MACH_NUMBERS, MODELS, Study


def overview(study: Study) -> str:
    """Return Table 1, ours beside the published rows, and each closure's stability and errors."""
    parameters = [
        [f"{name}, {source}", *(f"{v:.3f}" for v in values)]
        for name, source, *values in _table_1(study)
    ]
    errors = []
    for name, source in _in_order(study):
        found = {
            m: r.numbers["profile_error"]
            for m, r in study.results[name, source].items()
            if r.profile
        }
        cells = [f"{100 * found[m]:.2f}" if m in found else "fails" for m in MACH_NUMBERS]
        mean = (
            f"{100 * sum(found[m] for m in UNSEEN) / len(UNSEEN):.2f}"
            if set(UNSEEN) <= set(found)
            else "-"
        )
        errors.append([f"{name}, {source}", *cells, mean])
    runs = [
        [name, f"{len(f.losses) - 1}", f"{f.loss / f.losses[0]:.3f}", f"{f.retreats}", f.outcome]
        for name, f in study.fits.items()
    ]
    verdicts = [
        [", ".join(key), *(study.results[key][m].stability for m in CHECKED)]
        for key in _in_order(study)
    ]
    tables = (
        [["Training", "steps", "loss / start", "failed solves", "outcome"], *runs],
        [["Table 1", *TABLE_1_COLUMNS], *parameters],
        [["In time, at Mach", *map(str, CHECKED)], *verdicts],
        [["Profile error in %, at Mach", *map(str, MACH_NUMBERS), "unseen"], *errors],
    )
    footnote = f"\n(unseen: the mean at Mach {', '.join(map(str, UNSEEN))})"
    return "\n\n".join(map(aligned, tables)) + footnote


def _in_order(study: Study) -> list[tuple[str, str]]:
    names = ("Navier-Stokes", "PP18", *MODELS)
    return [(n, s) for n in names for s in ("ours", "published") if (n, s) in study.closures]


def _table_1(study: Study) -> list[list[object]]:
    return [
        [*key, *(study.closures[key].parameters[name] for name in TABLE_1_COLUMNS)]
        for key in _in_order(study)[1:]
    ]


def _results(study: Study) -> bytes:
    rows = [
        (key, m, result) for key, by_mach in study.results.items() for m, result in by_mach.items()
    ]
    columns = list(dict.fromkeys(name for *_, result in rows[::-1] for name in result.numbers))
    body = ([*key, m, *map(r.numbers.get, columns), r.note, r.stability] for key, m, r in rows)
    return as_csv([["model", "source", "mach", *columns, "note", "stability"], *body])


def _losses(study: Study) -> bytes:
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
