"""What every DSMC driver needs: its settings, its workers, a checkpoint and a budget.

How the replicas advance, and when they may stop, is each driver's own business.
"""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import __version__
from ..support import limits
from ..support.checkpoint import Checkpoint
from ..support.checks import integer, number
from ..support.errors import AdjshockWarning, InputError
from ..support.files import PathLike
from ..support.progress import Progress
from ..support.team import Team
from .workers import Workers

DEFAULT_REPLICAS = 8  # unless there are more cores
SLOW_WORK = 3e11  # a run that needs more particle-steps gets a warning
LOST_IN_NOISE = 0.125  # pure noise has a standard error of more than this fraction of its range


class Run:
    """The checked options of `run_dsmc` and its like."""

    def __init__(
        self,
        seed: int,
        noise: float,
        replicas: int | None,
        threads: int | None,
        comm: Any,
        *,
        fewest_replicas: int,
    ) -> None:
        self.team = Team(comm)
        self.workers = Workers(self.team, threads)
        replicas = max(DEFAULT_REPLICAS, self.workers.cores) if replicas is None else replicas
        self.seed = integer("seed", seed, 0)
        self.noise = number("noise", noise, at_least=1e-5, at_most=0.05)
        self.replicas = integer("replicas", replicas, fewest_replicas)
        self._warned = False

    @property
    def settings(self) -> dict[str, Any]:
        """The options that decide the result."""
        return {"method": "dsmc", "seed": self.seed, "noise": self.noise, "replicas": self.replicas}

    def final_settings(self, noise_reached: float) -> dict[str, Any]:
        """Return the settings that every result records."""
        return self.settings | {"adjshock": __version__, "noise_reached": noise_reached}

    def checkpoint(self, path: PathLike | None, flow: Mapping[str, Any]) -> Checkpoint:
        """Return a checkpoint that fits only these settings, and what ``flow`` describes."""
        return Checkpoint(path, {**self.settings, **flow}, self.team)

    def random(self, replica: int, stage: int) -> np.random.Generator:
        """Return the random numbers for one round or window of one replica.

        They depend neither on the thread or rank that runs it, nor on any interruption.
        """
        return np.random.default_rng([replica, stage, self.seed])

    def progress(self, label: str, wanted: bool) -> Progress:
        """Return a progress line, which only rank 0 draws."""
        return Progress(label, wanted and self.team.rank == 0)

    def status(self, noise_reached: float) -> str:
        """Say how far the sampling has come, for a progress line."""
        return f"noise {noise_reached:.2g}, {min(1, (self.noise / noise_reached) ** 2):.0%} sampled"

    def check_particles(self, per_replica: int, remedy: str) -> None:
        """Refuse more particles than the limit."""
        if (particles := self.replicas * per_replica) > limits.PARTICLES:
            raise InputError(
                f"this run needs {particles:,} particles, beyond the limit of "
                f"{limits.PARTICLES:,}; {remedy}"
            )

    def check_work(self, per_replica: float, cause: str, remedy: str, refuse: bool = True) -> None:
        """Refuse more particle-steps than the limit, and warn once of a run that will be slow."""
        work = self.replicas * per_replica
        needs = f"{cause} needs {work:.0e} particle-steps"
        if refuse and work > limits.PARTICLE_STEPS:
            raise InputError(f"{needs}, beyond the limit of {limits.PARTICLE_STEPS:.0e}; {remedy}")
        if work > SLOW_WORK and not self._warned:
            message = f"{needs}, or an hour or more on one core; {remedy}"
            warnings.warn(message, AdjshockWarning, stacklevel=3)
            self._warned = True
