"""The files of a command that computes one flow, either with a closure or with ``--dsmc``."""

import os
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ..channel.profile import ChannelProfile
from ..support.columns import check_columns_path
from ..support.errors import InputError
from ..support.figures import NO_MATPLOTLIB, can_draw, check_figure
from ..support.files import PathLike
from ..support.team import Team
from ..tube.history import History
from .common import given, note
from .flags import FOR_CLOSURES, FOR_PARTICLES


class Output(NamedTuple):
    """Where the result and its figure go. DSMC keeps a checkpoint until both are written."""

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
        arguments.resumable = dsmc
        checkpoint = Path(f"{path}.checkpoint.npz")
        resuming = dsmc and team.on_root(lambda: os.path.exists(checkpoint))
        overwrite = arguments.overwrite or resuming
        team.on_root(lambda: check_columns_path(path, overwrite=overwrite))
        figure = arguments.plot or (Path(path).with_suffix(".png") if can_draw() else None)
        if figure:
            team.on_root(lambda: check_figure(figure, overwrite=overwrite))
        if resuming:
            note(team, f"resuming from {checkpoint}")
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
