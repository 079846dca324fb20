"""The files that commands write, and the checkpoints that they keep until then."""

import os
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ..channel.profile import ChannelProfile
from ..support.columns import check_columns_path
from ..support.errors import InputError
from ..support.figures import NO_MATPLOTLIB, can_draw, check_figure
from ..support.files import PathLike
from ..support.team import Team
from ..tube.history import History
from .common import given, note
from .flags import FOR_CLOSURES, FOR_PARTICLES, LINEAR_SOLVERS, add_general, group


def add_output_flags(parser: ArgumentParser, out: str, solvers: str) -> None:
    """Add the flags that `Output` reads. ``out`` is the default file, and ``solvers`` is help."""
    add = group(parser)
    add("--dsmc", bool, "use particles; the same command resumes after Ctrl-C")
    add("--out FILE", str, "CSV or .npz", default=out)
    add("--plot FILE", str, "as .png, .pdf or .svg (default: as --out, but .png)")
    add("--linear-solver", LINEAR_SOLVERS, solvers)
    add_general(parser)


def resumes(checkpoint: Path, arguments: Namespace, team: Team) -> bool:
    """Tell whether an interrupted run goes on. It may then replace the results that it wrote."""
    arguments.resumable = True
    if exists := team.on_root(lambda: os.path.exists(checkpoint)):
        note(team, f"resuming from {checkpoint}")
    return exists


def accuracy_rows(result: History | ChannelProfile, errors: Mapping[str, Any]) -> list[list[str]]:
    """Return a table's rows for a result's own error, and for these errors against SPARTA."""
    known = {
        "estimated error of the grid alone": result.settings.get("estimated_error"),
        "noise": result.settings.get("noise_reached"),
        **{f"{name} error against SPARTA": error for name, error in errors.items()},
    }
    return [[f"{k}, %", f"{100 * error:.2f}"] for k, error in known.items() if error is not None]


class Output(NamedTuple):
    """Where a flow and its figure go. DSMC keeps a checkpoint until both are written."""

    path: str
    figure: PathLike | None
    checkpoint: Path | None
    overwrite: bool
    team: Team

    @classmethod
    def prepared(cls, arguments: Namespace, team: Team) -> "Output":
        """Refuse, before the work, flags of the other method and files that cannot be written."""
        dsmc, path = arguments.dsmc, arguments.out
        if unused := given(arguments, *(("closure", *FOR_CLOSURES) if dsmc else FOR_PARTICLES)):
            flag, use = next(iter(unused)).replace("_", "-"), "without" if dsmc else "with"
            raise InputError(f"--{flag} is for a simulation {use} --dsmc")
        checkpoint = Path(f"{path}.checkpoint.npz")
        overwrite = (dsmc and resumes(checkpoint, arguments, team)) or arguments.overwrite
        team.on_root(lambda: check_columns_path(path, overwrite=overwrite))
        figure = arguments.plot or (Path(path).with_suffix(".png") if can_draw() else None)
        if figure:
            team.on_root(lambda: check_figure(figure, overwrite=overwrite))
        return cls(path, figure, checkpoint if dsmc else None, overwrite, team)

    def write(
        self, result: History | ChannelProfile, draw: Callable[[PathLike], None], summary: str
    ) -> None:
        """Save the result, let ``draw`` write the figure, and print the summary."""
        result.save(self.path, overwrite=self.overwrite)
        if self.figure:
            draw(self.figure)
        else:
            note(self.team, f"no figure: {NO_MATPLOTLIB}")
        if self.checkpoint:
            self.checkpoint.unlink(missing_ok=True)
        note(self.team, f"wrote {self.path}" + (f", {self.figure}" if self.figure else ""))
        print(summary)
