"""DSMC of a steady shock: replicas on threads and ranks, until the noise is low enough."""

import math
import warnings
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import __version__
from ..physics.gas import ARGON
from ..physics.metrics import density_midpoint
from ..physics.profile import Profile
from ..physics.shock import Shock
from ..support.arrays import Array
from ..support.checkpoint import Checkpoint
from ..support.checks import instance, integer, number
from ..support.errors import AdjshockWarning
from ..support.files import PathLike
from ..support.progress import Progress
from ..support.team import Team
from .molecules import check_gas
from .moments import flow_fields
from .shock_plan import Plan, plan_run
from .shock_replica import Replica
from .workers import Workers

REPLICAS = 8
ROUND = 4_000_000  # particle-steps of one replica between looks at the noise
POOLED = 0.2  # thicknesses on each side over which variances are pooled
SLOW = 5e11  # particle-steps


def run_dsmc(
    shock: Shock,
    seed: int = 0,
    noise: float = 0.002,
    *,
    replicas: int | None = None,
    threads: int | None = None,
    comm: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool = True,
) -> Profile:
    """Simulate a shock in a monatomic gas with variable hard spheres.

    Parameters
    ----------
    shock : Shock
    seed : int
        With the same ``replicas``, the same seed gives the same profile on any number of
        threads and ranks.
    noise : float
        Relative standard error of the density in one cell, from 1e-5 to 0.05. It is met as an
        RMS on each side of the shock. Halving it takes up to four times as long.
    replicas : int, optional
        Independent simulations to average: 8, or one for each core of all ranks if there are more.
    threads : int, optional
        Threads in this process. By default the cores are shared among the ranks.
    comm : mpi4py communicator, optional
        Spreads the replicas over ranks. Every rank gets the result.
    checkpoint : path, optional
        A file to save the run in every few seconds, and to resume from if it exists.
    progress : bool
        Show a progress line if standard error is a terminal.

    Returns
    -------
    Profile
        rho, u, T, tau and q, with their standard ``errors`` and the ``settings`` used.
    """
    team = Team(comm)
    workers = Workers(team, threads)
    replicas = max(REPLICAS, workers.cores) if replicas is None else replicas
    settings: dict[str, Any] = {
        "method": "dsmc",
        "seed": integer("seed", seed, 0),
        "noise": number("noise", noise, at_least=1e-5, at_most=0.05),
        "replicas": integer("replicas", replicas, 2),
    }
    check_gas(instance("shock", shock, Shock).gas)
    plan = plan_run(shock, noise, replicas)

    if (work := replicas * plan.particles * plan.warm_up * plan.window) > SLOW:
        message = f"so weak a shock needs {work:.0e} particle-steps to settle: hours on one core"
        warnings.warn(message, AdjshockWarning, stacklevel=2)

    # Particles are stored in cells and steps, so a checkpoint is good only for the same plan.
    layout = [plan.cells, plan.centre, plan.margin, plan.window, plan.warm_up, plan.particles]
    scales = [f"{plan.cell_size:.9e}", f"{plan.time_step:.9e}"]
    store = Checkpoint(
        checkpoint, settings | {"shock": asdict(shock), "plan": layout + scales}, team
    )
    with (
        Progress(f"DSMC, Mach {shock.mach:g}", progress and team.rank == 0) as line,
        workers,
    ):
        ensemble = _Ensemble(plan, settings["seed"], replicas, workers, store.load())
        reached = math.inf
        while reached > noise:
            if ensemble.windows and store.due():
                store.save(ensemble.arrays())
            sums = ensemble.run_round()
            samples = (ensemble.windows - plan.warm_up) * plan.window
            if samples <= 0:
                line.show(f"warming up, {ensemble.windows / plan.warm_up:.0%}")
                continue
            fields, errors = _mean_and_errors(sums, samples, plan, shock)
            sides = np.split(errors["rho"] / fields["rho"], [plan.centre - plan.margin])
            reached = max(math.sqrt(np.mean(side**2)) for side in sides)
            line.show(f"noise {reached:.2g}, {min(1, (noise / reached) ** 2):.0%} sampled")

    settings |= {
        "command": _command(shock, settings),
        "adjshock": __version__,
        "noise_reached": reached,
        "cell_size": plan.cell_size,
        "time_step": plan.time_step,
        "particles_per_replica": plan.particles,
        "warm_up_steps": plan.warm_up * plan.window,
        "sampled_steps": samples,
    }
    x = (np.arange(plan.margin, plan.cells - plan.margin) + 0.5 - plan.centre) * plan.cell_size
    label = f"DSMC, Mach {shock.mach:g}"
    profile = Profile(shock, x, *fields.values(), errors=errors, label=label, settings=settings)
    return profile.replace(x=x - density_midpoint(profile))


class _Ensemble:
    """All replicas of a run, of which this rank holds its share."""

    def __init__(
        self, plan: Plan, seed: int, count: int, workers: Workers, saved: dict[str, Any] | None
    ) -> None:
        self._plan, self._seed, self._count, self._workers = plan, seed, count, workers
        self._replicas: dict[int, Replica] = {}
        self.windows = 0
        if saved is not None:
            team, self.windows = workers.team, int(saved.get("windows", 0))
            every = [Replica.restore(plan, saved, i) for i in range(count)]  # so all ranks agree
            self._replicas = {i: every[i] for i in range(team.rank, count, team.size)}

    def run_round(self) -> Array:
        """Advance every replica by a few windows, and return the sums of all."""
        windows = math.ceil(ROUND / (self._plan.particles * self._plan.window))
        numbers = range(self.windows, self.windows + windows)

        def run(index: int) -> Array:
            for window in numbers:
                random = np.random.default_rng([index, window, self._seed])
                if window == 0:
                    self._replicas[index] = Replica.start(self._plan, random)
                sample = window >= self._plan.warm_up
                self._replicas[index].run_window(self._plan, random, sample=sample)
            return self._replicas[index].sums

        self.windows += windows
        return np.array(self._workers.map(run, self._count))

    def arrays(self) -> dict[str, ArrayLike]:
        """Return the whole state, for a checkpoint."""
        arrays: dict[str, ArrayLike] = {"windows": self.windows}
        for i, replica in enumerate(
            self._workers.team.map(self._replicas.__getitem__, self._count)
        ):
            arrays |= {f"{name}{i}": value for name, value in vars(replica).items()}
        return arrays


def _mean_and_errors(
    sums: Array, samples: int, plan: Plan, shock: Shock
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Return the fields of all replicas together, and standard errors from their scatter.

    Replicas are independent, so correlation in time cannot bias the errors. A few replicas give
    a rough variance, which is therefore pooled over neighbouring cells.
    """
    replicas, cells, _ = sums.shape
    mass = shock.upstream.rho / (samples * plan.upstream.density)
    speed = plan.cell_size / plan.time_step
    pool = np.ones(2 * round(POOLED * plan.thickness) + 1)
    pooled = np.convolve(np.ones(cells), pool, "same")
    errors = {
        name: np.sqrt(np.convolve(values.var(axis=0, ddof=1), pool, "same") / (pooled * replicas))
        for name, values in flow_fields(sums, shock.gas, mass, speed).items()
    }
    return flow_fields(sums.sum(axis=0), shock.gas, mass / replicas, speed), errors


def _command(shock: Shock, settings: dict[str, Any]) -> str:
    """Return the command line that repeats a run."""
    flags = {"mach": shock.mach, "pressure": shock.pressure, "temperature": shock.temperature}
    flags |= {} if shock.gas == ARGON else asdict(shock.gas)
    flags |= {name: settings[name] for name in ("seed", "noise", "replicas")}
    words = (f"--{name.replace('_', '-')} {value}" for name, value in flags.items())
    return f"adjshock dsmc {' '.join(words)}"
