"""``adjshock study``: repeat Kryger & MacArt's experiment."""

from argparse import ArgumentParser, Namespace
from itertools import chain
from pathlib import Path

from ..paper.study.experiment import MODELS, run_study
from ..paper.study.tables import TABLES, overview
from ..support.checks import integer
from ..support.figures import NO_MATPLOTLIB, can_draw
from ..support.files import check_writable, write_bytes
from ..support.team import Team
from . import flags
from .common import note


def add_flags(parser: ArgumentParser) -> None:
    """Add this command's flags."""
    parser.epilog = "Example: adjshock study --out study"
    add = flags.group(parser)
    add("--out DIR", str, "folder for the results", default="study")
    add("--iterations N", int, "the most steps of each run (default: the paper's 2500 and 1200)")
    flags.add_general(parser, imports=False)


def run(arguments: Namespace, team: Team) -> int:
    """Train and evaluate every model, and write the tables, closures and figures."""
    out, overwrite = Path(arguments.out), arguments.overwrite
    if arguments.iterations is not None:
        integer("iterations", arguments.iterations, 0)
    closures = {name: out / "closures" / f"{model.slug}.json" for name, model in MODELS.items()}
    figures = {}
    if can_draw():
        from ..paper.study.figures import FIGURES

        for name, draw in FIGURES.items():
            figures[draw] = [out / f"{name}.png", out / f"{name}.pdf"]
    else:
        note(team, f"no figures: {NO_MATPLOTLIB}")
    paths = [*closures.values(), *(out / name for name in TABLES), *chain(*figures.values())]
    team.on_root(lambda: check_writable(*paths, overwrite=overwrite))

    study = run_study(team, arguments.iterations)

    def finish() -> None:
        for name, path in closures.items():
            study.fits[name].closure.save(path, overwrite=overwrite)
        for name, table in TABLES.items():
            write_bytes(out / name, table(study), overwrite=overwrite)
        for draw, places in figures.items():
            from ..plots.canvas import save_figure

            save_figure(draw, study, places, overwrite=overwrite)
        print(overview(study), flush=True)
        note(team, f"wrote {len(paths)} files in {out}")

    team.on_root(finish)
    return 0
