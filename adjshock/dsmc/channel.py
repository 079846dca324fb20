"""DSMC of a channel: average independent replicas until the flow is steady and the noise is low.

The replicas start from the Navier-Stokes solution, and are sampled in blocks of time. The oldest
block is never part of the result. It is kept to show that the flow had already stopped changing,
and blocks are discarded until it does.
"""

import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from .. import __version__
from ..channel.errors import error_scales, with_means
from ..channel.problem import Channel
from ..channel.profile import STATE, ChannelProfile, Loads
from ..channel.solve import solve_channel
from ..closures.power_law import NavierStokes
from ..support import limits
from ..support.arrays import Array
from ..support.checkpoint import Checkpoint
from ..support.checks import instance, integer, number
from ..support.errors import AdjshockWarning, InputError, SolveError
from ..support.files import PathLike
from ..support.progress import Progress
from ..support.team import Team
from .channel_ensemble import Ensemble
from .channel_plan import Plan
from .channel_samples import STEPS, cell_fields, drifts, mean_and_errors
from .molecules import check_gas
from .workers import DEFAULT_REPLICAS, SLOW_WORK, Workers

DEFAULT_BINS, MAX_BINS = 40, 2000
MIN_BLOCKS = 3  # the oldest, and two to average
LOST_IN_NOISE = 0.125  # pure noise has a standard error of more than this fraction of its range


def run_channel_dsmc(
    channel: Channel,
    seed: int = 0,
    noise: float = 0.002,
    *,
    bins: int | None = None,
    replicas: int | None = None,
    threads: int | None = None,
    comm: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool = True,
) -> ChannelProfile:
    """Simulate the steady flow of a monatomic gas between two walls, with variable hard spheres.

    Parameters
    ----------
    channel : Channel
        Beyond about 20 mean free paths, the time to become steady grows as the cube of its width.
    seed : int
        With the same ``replicas``, the same seed gives the same profile on any number of threads
        and ranks.
    noise : float
        The statistical error to reach, from 1e-5 to 0.05. The root mean square of each quantity's
        standard errors is divided by its largest value, or for v by the range of the gas's and the
        walls' velocities. The mean of that over rho, v and T must be this low, and so must its mean
        over the loads. What is zero by symmetry is left out. Halving it takes up to four times as
        long.
    bins : int, optional
        Number of equal bins in which the fields are reported, 40 by default. The cells are as much
        finer as the mean free path needs.
    replicas : int, optional
        Number of independent simulations to average, at least 4. By default 8, or the total number
        of cores on all ranks if that is larger.
    threads, comm, checkpoint, progress : optional
        Parallel execution, restart file and progress display; see `run_dsmc`.

    Returns
    -------
    ChannelProfile
        The mean of every field over each bin, and the loads, with their standard ``errors`` and the
        ``settings`` used. A symmetric flow is averaged with its mirror image.

    Raises
    ------
    InputError
        If the gas settles so slowly, or the flow is so faint, that the run would take over a day.

    Warns
    -----
    AdjshockWarning
        If it will take about an hour or more on one core.
    """
    team = Team(comm)
    workers = Workers(team, threads)
    check_gas(instance("channel", channel, Channel).gas)
    bins = DEFAULT_BINS if bins is None else integer("bins", bins, 1, MAX_BINS)
    replicas = max(DEFAULT_REPLICAS, workers.cores) if replicas is None else replicas
    settings: dict[str, Any] = {
        "method": "dsmc",
        "seed": integer("seed", seed, 0),
        "noise": number("noise", noise, at_least=1e-5, at_most=0.05),
        "replicas": integer("replicas", replicas, 4),
    }
    store = Checkpoint(checkpoint, settings | {"channel": channel.description, "bins": bins}, team)
    estimate, expected_scales = team.on_root(lambda: _first_estimate(channel))
    budget = _Budget(settings["replicas"], expected_scales)
    plan = Plan(channel, bins, settings["noise"], estimate)
    budget.check_settling(plan)

    with workers, Progress("DSMC", progress and team.rank == 0) as progress_line:
        ensemble = Ensemble(plan, settings["seed"], settings["replicas"], workers)
        if (saved := store.load()) is not None:
            ensemble.restore(saved)
        while True:
            block_is_complete = ensemble.run_round()
            if block_is_complete and (needed := _finer_plan(ensemble)):
                budget.check_settling(needed)
                ensemble.restart(needed)
                continue
            if len(ensemble.blocks) < MIN_BLOCKS:
                progress_line.show(f"settling, {len(ensemble.blocks) / MIN_BLOCKS:.0%}")
            elif block_is_complete:
                profile = _profile(ensemble)
                reached = _noise(_relative_errors(profile))
                if reached <= noise and not _discard_unsteady_blocks(ensemble):
                    break
                budget.check_sampling(profile, ensemble)
                sampled = min(1, (noise / reached) ** 2)
                progress_line.show(f"noise {reached:.2g}, {sampled:.0%} sampled")
            if store.due():
                store.save(ensemble.arrays())

    settings |= {"adjshock": __version__, "noise_reached": reached}
    return profile.replace(settings=settings | profile.settings)


def _first_estimate(channel: Channel) -> tuple[Array, dict[str, float]]:
    """Return the rows x, rho, v and T to start from, and the expected `error_scales`.

    They are those of Navier-Stokes with slip, or of a uniform gas if that cannot be solved.
    """
    monatomic = replace(channel, gas=replace(channel.gas, prandtl=2 / 3))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AdjshockWarning)  # that the gas is too rarefied for it
            solution = solve_channel(monatomic, NavierStokes(), cells=48)
    except SolveError:
        uniform = [channel.density, channel.diffuse_walls[0].velocity, channel.temperature]
        return np.array([[0, *uniform], [channel.width, *uniform]]).T, {}
    rows = [solution.x, *(solution.fields[name] for name in STATE)]
    return np.array(rows), error_scales(solution)


def _finer_plan(ensemble: Ensemble) -> Plan | None:
    """Return a new plan if the present one does not resolve the flow of the latest block."""
    plan = ensemble.plan
    fields = cell_fields(ensemble.blocks[-1].sum(axis=0), plan)
    x = np.concatenate(([0], plan.cell_centres, [plan.channel.width]))
    estimate = np.array([x, *(np.pad(fields[name], 1, "edge") for name in STATE)])
    needed = replace(plan, estimate=estimate)
    return needed if plan.is_too_coarse_for(needed) else None


def _discard_unsteady_blocks(ensemble: Ensemble) -> bool:
    """Discard the oldest blocks while the flow drifts, and tell whether there were any.

    The oldest block must agree with the rest, and the first half of the rest with the second.
    """
    count = len(ensemble.blocks)
    while len(blocks := ensemble.blocks) >= MIN_BLOCKS:
        ends = np.cumsum(blocks[:, 0, STEPS])
        middle = np.clip(np.searchsorted(ends, 0.5 * ends[-1]) + 1, 2, len(blocks) - 1)
        pairs = (blocks[:1], blocks[1:]), (blocks[1:middle], blocks[middle:])
        if not any(drifts(earlier, later, ensemble.plan) for earlier, later in pairs):
            break
        ensemble.blocks = blocks[1:]
    return len(ensemble.blocks) < count


def _profile(ensemble: Ensemble) -> ChannelProfile:
    """Return the mean over all blocks but the oldest."""
    plan, blocks = ensemble.plan, ensemble.blocks[1:]
    results, errors = mean_and_errors(blocks, plan)
    loads = Loads(*(results.pop(name) for name in Loads._fields))
    sampled_steps = int(blocks[:, 0, STEPS].sum())
    settings = {
        "cells": plan.cell_widths.size,
        "smallest_cell": float(plan.cell_widths.min()),
        "time_step": plan.time_step,
        "particles_per_replica": plan.particles,
        "warm_up_steps": ensemble.rounds * plan.round_steps - sampled_steps,
        "sampled_steps": sampled_steps,
    }
    width = plan.channel.width / plan.bins
    x = width * (np.arange(plan.bins) + 0.5)
    return ChannelProfile(
        plan.channel,
        x,
        **results,
        loads=loads,
        widths=width,
        errors=errors,
        label="DSMC",
        settings=settings,
    )


def _relative_errors(profile: ChannelProfile) -> dict[str, float]:
    """Return the root mean square of each quantity's standard errors, over its `error_scales`."""
    return {
        name: math.sqrt(np.mean(profile.errors[name] ** 2)) / scale
        for name, scale in error_scales(profile).items()
    }


def _noise(relative_errors: dict[str, float]) -> float:
    """Return the noise as `run_channel_dsmc` defines it."""
    means = with_means(relative_errors)
    return max(means["mean"], means["loads"])


class _Budget:
    """Refuses a run that would take too long, and warns once of one that will be slow."""

    def __init__(self, replicas: int, expected_scales: dict[str, float]) -> None:
        self._replicas, self._expected_scales = replicas, expected_scales
        self._warned = False

    def check_settling(self, plan: Plan) -> None:
        """Check the shortest run that can show the flow to be steady."""
        particles = self._replicas * plan.particles
        remedy = "use solve_channel, or a narrower channel, more accommodation or fewer replicas"
        cause = (
            f"this channel is {1 / plan.channel.knudsen:.3g} mean free paths wide, and its gas "
            "settles so slowly that it"
        )
        self._check(particles * MIN_BLOCKS * plan.settling_time / plan.time_step, cause, remedy)
        if particles > limits.PARTICLES:
            raise InputError(
                f"this run needs {particles:,} particles, beyond the limit of "
                f"{limits.PARTICLES:,}; use fewer replicas or bins"
            )

    def check_sampling(self, profile: ChannelProfile, ensemble: Ensemble) -> None:
        """Check the work that the noise needs, by extrapolating from the samples so far."""
        errors, scales = _relative_errors(profile), error_scales(profile)
        for name, expected in self._expected_scales.items():
            if errors.get(name, 0) > LOST_IN_NOISE:  # then its sampled scale is noise too
                errors[name] *= max(1, scales[name] / expected)
        done = self._replicas * ensemble.plan.particles * profile.settings["sampled_steps"]
        cause = (
            f"this flow's {max(errors, key=errors.__getitem__)} is so faint beside the molecules' "
            f"thermal motion that a noise of {ensemble.plan.noise:g}"
        )
        remedy = "allow more noise, drive the flow harder, or use solve_channel"
        self._check(done * (_noise(errors) / ensemble.plan.noise) ** 2, cause, remedy)

    def _check(self, work: float, cause: str, remedy: str) -> None:
        needs = f"{cause} needs {work:.0e} particle-steps"
        if work > limits.PARTICLE_STEPS:
            raise InputError(f"{needs}, beyond the limit of {limits.PARTICLE_STEPS:.0e}; {remedy}")
        if work > SLOW_WORK and not self._warned:
            message = f"{needs}, or an hour or more on one core; {remedy}"
            warnings.warn(message, AdjshockWarning, stacklevel=4)
            self._warned = True
