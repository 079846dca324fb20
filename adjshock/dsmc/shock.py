"""DSMC of a steady shock: average independent replicas until the noise is low enough.

The replicas are spread over threads and MPI ranks. They advance in rounds, and the noise is
estimated from their scatter after each round.
"""

import math
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..physics.gas import ARGON
from ..shock.metrics import density_midpoint
from ..shock.problem import Shock
from ..shock.profile import Profile
from ..support.arrays import Array
from ..support.checkpoint import saved_array
from ..support.checks import instance
from ..support.files import PathLike
from .molecules import check_gas
from .moments import flow_fields
from .run import Run
from .shock_plan import Plan, plan_run
from .shock_replica import Replica

WORK_PER_ROUND = 4_000_000  # particle-steps of one replica between two estimates of the noise
POOLING_RADIUS = 0.2  # variances are averaged over this many shock thicknesses on each side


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
        The gas and the upstream state.
    seed : int
        With the same ``replicas``, the same seed gives the same profile on any number of
        threads and ranks.
    noise : float
        Relative standard error of the density in one cell, from 1e-5 to 0.05. The run stops when
        its root mean square over the cells is this low on both sides of the shock. Halving it
        takes up to four times as long.
    replicas : int, optional
        Number of independent simulations to average. By default 8, or the total number of cores
        on all ranks if that is larger.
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
    run = Run(seed, noise, replicas, threads, comm, fewest_replicas=2)
    check_gas(instance("shock", shock, Shock).gas)
    plan, label = plan_run(shock, run.noise), f"DSMC, Mach {shock.mach:g}"
    warm_up_steps = plan.warm_up_windows * plan.window_steps
    remedy = "allow more noise, use fewer replicas or a stronger shock"
    run.check_particles(plan.particles, remedy)
    cause = "this shock is so weak that its warm-up"
    run.check_work(plan.particles * warm_up_steps, cause, remedy, refuse=False)

    # Particles are stored in units of cells and steps, so a checkpoint fits only the same plan.
    space = [plan.cells, plan.centre, plan.margin]
    counts = [plan.window_steps, plan.warm_up_windows, plan.particles]
    scales = [f"{plan.cell_size:.9e}", f"{plan.time_step:.9e}"]
    store = run.checkpoint(checkpoint, {"shock": asdict(shock), "plan": [*space, *counts, *scales]})
    with run.workers, run.progress(label, progress) as progress_line:
        ensemble = _Ensemble(plan, run, store.load())
        noise_reached = math.inf
        while noise_reached > noise:
            if ensemble.windows and store.due():
                store.save(ensemble.arrays())
            sums = ensemble.run_round()
            samples = (ensemble.windows - plan.warm_up_windows) * plan.window_steps
            if samples <= 0:
                progress_line.show(f"warming up, {ensemble.windows / plan.warm_up_windows:.0%}")
                continue
            fields, errors = _mean_and_errors(sums, samples, plan, shock)
            sides = np.split(errors["rho"] / fields["rho"], [plan.centre - plan.margin])
            noise_reached = max(math.sqrt(np.mean(side**2)) for side in sides)
            progress_line.show(run.status(noise_reached))

    settings = run.final_settings(noise_reached) | {
        "command": _command(shock, run),
        "cell_size": plan.cell_size,
        "time_step": plan.time_step,
        "particles_per_replica": plan.particles,
        "warm_up_steps": warm_up_steps,
        "sampled_steps": samples,
    }
    x = (np.arange(plan.margin, plan.cells - plan.margin) + 0.5 - plan.centre) * plan.cell_size
    profile = Profile(shock, x, *fields.values(), errors=errors, label=label, settings=settings)
    return profile.replace(x=x - density_midpoint(profile))


class _Ensemble:
    """All replicas of a run. Each MPI rank stores only those that it advances."""

    def __init__(self, plan: Plan, run: Run, saved: dict[str, Any] | None) -> None:
        self._plan, self._run = plan, run
        self._replicas: dict[int, Replica] = {}
        self.windows = 0  # how many each replica has completed
        if saved is not None:
            self.windows = int(saved_array(saved, "windows", np.int64))
            # Every rank restores every replica, so that a damaged file fails on all ranks alike.
            restored = [Replica.restore(plan, saved, i) for i in range(run.replicas)]
            self._replicas = {i: restored[i] for i in run.team.share(run.replicas)}

    def run_round(self) -> Array:
        """Advance every replica by a few windows, and return each one's sums of moments."""
        windows = math.ceil(WORK_PER_ROUND / (self._plan.particles * self._plan.window_steps))
        window_numbers = range(self.windows, self.windows + windows)

        def advance(index: int) -> Array:
            for window in window_numbers:
                random = self._run.random(index, window)
                if window == 0:
                    self._replicas[index] = Replica.start(self._plan, random)
                sample = window >= self._plan.warm_up_windows
                self._replicas[index].run_window(self._plan, random, sample=sample)
            return self._replicas[index].sums

        self.windows += windows
        return np.array(self._run.workers.map(advance, self._run.replicas))

    def arrays(self) -> dict[str, ArrayLike]:
        """Return the whole state, for a checkpoint."""
        arrays: dict[str, ArrayLike] = {"windows": self.windows}
        replicas = self._run.team.map(self._replicas.__getitem__, self._run.replicas)
        for i, replica in enumerate(replicas):
            arrays |= {f"{name}{i}": value for name, value in vars(replica).items()}
        return arrays


def _mean_and_errors(
    sums: Array, samples: int, plan: Plan, shock: Shock
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Return the fields of all replicas together, and standard errors from their scatter.

    Replicas are independent, so correlation in time cannot bias the errors. The variance of a few
    replicas is a rough estimate, so it is averaged over neighbouring cells.
    """
    replicas, cells, _ = sums.shape
    unit_density = shock.upstream.rho / (samples * plan.upstream.density)
    unit_speed = plan.cell_size / plan.time_step
    stencil = np.ones(2 * round(POOLING_RADIUS * plan.thickness) + 1)
    cells_pooled = np.convolve(np.ones(cells), stencil, "same")
    errors = {}
    for name, values in flow_fields(sums, shock.gas, unit_density, unit_speed).items():
        summed_variance = np.convolve(values.var(axis=0, ddof=1), stencil, "same")
        errors[name] = np.sqrt(summed_variance / (cells_pooled * replicas))
    return flow_fields(sums.sum(axis=0), shock.gas, unit_density / replicas, unit_speed), errors


def _command(shock: Shock, run: Run) -> str:
    """Return the command line that repeats a run."""
    flags = {"mach": shock.mach, "pressure": shock.pressure, "temperature": shock.temperature}
    flags |= {} if shock.gas == ARGON else asdict(shock.gas)
    flags |= {"seed": run.seed, "noise": run.noise, "replicas": run.replicas}
    words = (f"--{name.replace('_', '-')} {value}" for name, value in flags.items())
    return f"adjshock dsmc {' '.join(words)}"
