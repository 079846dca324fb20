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

from ..channel.errors import error_scales, with_means
from ..channel.problem import Channel
from ..channel.profile import STATE, ChannelProfile, Loads
from ..channel.solve import solve_channel
from ..closures.power_law import NavierStokes
from ..support.arrays import Array
from ..support.checks import instance, integer
from ..support.errors import AdjshockWarning, SolveError
from ..support.files import PathLike
from .channel_ensemble import Ensemble
from .channel_plan import Plan
from .channel_samples import STEPS, cell_fields, drifts, mean_and_errors
from .molecules import check_gas
from .run import LOST_IN_NOISE, Run

DEFAULT_BINS, MAX_BINS = 40, 2000
MIN_BLOCKS = 3  # the oldest, and two to average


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
    seed, threads, comm, checkpoint, progress : optional
        As for `run_dsmc`.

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
    run = Run(seed, noise, replicas, threads, comm, fewest_replicas=4)
    check_gas(instance("channel", channel, Channel).gas)
    bins = DEFAULT_BINS if bins is None else integer("bins", bins, 1, MAX_BINS)
    store = run.checkpoint(checkpoint, {"channel": channel.description, "bins": bins})
    estimate, expected_scales = run.team.on_root(lambda: _first_estimate(channel))
    plan = Plan(channel, bins, run.noise, estimate)
    _check_settling(run, plan)

    with run.workers, run.progress("DSMC", progress) as progress_line:
        ensemble = Ensemble(plan, run)
        if (saved := store.load()) is not None:
            ensemble.restore(saved)
        while True:
            block_is_complete = ensemble.run_round()
            if block_is_complete and (needed := _finer_plan(ensemble)):
                _check_settling(run, needed)
                ensemble.restart(needed)
                continue
            if len(ensemble.blocks) < MIN_BLOCKS:
                progress_line.show(f"settling, {len(ensemble.blocks) / MIN_BLOCKS:.0%}")
            elif block_is_complete:
                profile = _profile(ensemble)
                reached = _noise(_relative_errors(profile))
                if reached <= noise and not _discard_unsteady_blocks(ensemble):
                    break
                _check_sampling(run, ensemble.plan, profile, expected_scales)
                progress_line.show(run.status(reached))
            if store.due():
                store.save(ensemble.arrays())

    return profile.replace(settings=run.final_settings(reached) | profile.settings)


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


def _check_settling(run: Run, plan: Plan) -> None:
    """Check the cost of the shortest run that can show the flow to be steady."""
    remedy = "use solve_channel, or a narrower channel, more accommodation or fewer replicas"
    cause = (
        f"this channel is {1 / plan.channel.knudsen:.3g} mean free paths wide, and its gas "
        "settles so slowly that it"
    )
    run.check_work(plan.particles * MIN_BLOCKS * plan.settling_time / plan.time_step, cause, remedy)
    run.check_particles(plan.particles, "use fewer replicas or bins")


def _check_sampling(
    run: Run, plan: Plan, profile: ChannelProfile, expected_scales: dict[str, float]
) -> None:
    """Check the work that the noise needs, by extrapolating from the samples so far."""
    errors, scales = _relative_errors(profile), error_scales(profile)
    for name, expected in expected_scales.items():
        if errors.get(name, 0) > LOST_IN_NOISE:  # then its sampled scale is noise too
            errors[name] *= max(1, scales[name] / expected)
    done = plan.particles * profile.settings["sampled_steps"]
    cause = (
        f"this flow's {max(errors, key=errors.__getitem__)} is so faint beside the molecules' "
        f"thermal motion that a noise of {run.noise:g}"
    )
    remedy = "allow more noise, drive the flow harder, or use solve_channel"
    run.check_work(done * (_noise(errors) / run.noise) ** 2, cause, remedy)
