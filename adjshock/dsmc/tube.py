"""DSMC of a flow in time: independent runs on threads and ranks, until the noise is low enough."""

import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import __version__
from ..physics.bins import standard_bins
from ..physics.fields import PRIMITIVES
from ..physics.history import History
from ..physics.tube import Tube, checked_times
from ..support import limits
from ..support.arrays import Array
from ..support.checkpoint import Checkpoint
from ..support.checks import instance, integer, number
from ..support.errors import AdjshockWarning, InputError
from ..support.files import PathLike
from ..support.header import digest
from ..support.progress import Progress
from ..support.team import Team
from .kernels import MOMENTS
from .molecules import check_gas
from .moments import flow_fields
from .tube_run import Plan, plan_tube, run_tube
from .workers import Workers

SLOW = 3e11  # particle-steps
PATIENCE = 8  # rounds, after which a field that is still all noise counts as too faint


def simulate_dsmc(
    tube: Tube,
    times: ArrayLike,
    seed: int = 0,
    noise: float = 0.003,
    *,
    bins: int | None = None,
    replicas: int = 32,
    threads: int | None = None,
    comm: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool = True,
) -> History:
    """Simulate a tube of monatomic gas with variable hard spheres, as the mean of many runs.

    Parameters
    ----------
    tube : Tube
    times : float or array_like
        Increasing times at which to report, s.
    seed : int
        With the same ``replicas``, the same seed gives the same history on any number of threads
        and ranks.
    noise : float
        The result's own flow error, from 1e-5 to 0.05. Halving it takes four times as long.
    bins : int, optional
        Equal bins to report on. By default each is one of the tube's mean free paths; if that
        makes fewer than 32, they are split.
    replicas : int
        Runs in each round, which is the most that can work at once. Their scatter gives the errors.
    threads, comm, checkpoint, progress : optional
        As for `run_dsmc`.

    Returns
    -------
    History
        rho, u, T, tau and q, with their standard ``errors`` and the ``settings`` used.
    """
    team, times = Team(comm), checked_times(times)
    check_gas(instance("tube", tube, Tube).gas)
    bins = standard_bins(tube) if bins is None else integer("bins", bins, 2)
    settings: dict[str, Any] = {
        "method": "dsmc",
        "seed": integer("seed", seed, 0),
        "noise": number("noise", noise, at_least=1e-5, at_most=0.05),
        "replicas": integer("replicas", replicas, 4),
    }
    shape = (replicas, times.size, bins, MOMENTS)
    if math.prod(shape[:3]) > limits.ROWS:
        raise InputError(
            f"{replicas} replicas of {times.size:,} times and {bins:,} bins exceed the limit of "
            f"{limits.ROWS:,} values; ask for fewer of one of them"
        )
    if not np.ptp(tube.with_ghosts(tube.states), axis=0).any():
        raise InputError("nothing happens in this tube, so there is only noise; give it a jump")

    with (
        Workers(team, threads) as workers,
        Progress("DSMC", progress and team.rank == 0) as line,
    ):
        plan = team.on_root(lambda: plan_tube(tube, times[-1]))
        flow = {"tube": digest(tube.description), "times": digest(times.tolist()), "bins": bins}
        layout = [plan.cells, plan.longest_step, plan.fastest, f"{plan.particle_mass:.9e}"]
        store = Checkpoint(checkpoint, settings | flow | {"plan": layout}, team)
        rounds, sums = _restored(store.load(), shape)
        reached, warned = math.inf, False

        def run(replica: int) -> Array:
            return run_tube(plan, times, bins, np.random.default_rng([replica, rounds, seed]))

        while reached > noise:
            if rounds and store.due():
                store.save({"rounds": rounds, "sums": sums})
            sums = sums + np.array(workers.map(run, replicas))
            rounds += 1
            fields, errors = _mean_and_errors(sums, rounds, plan)
            reached = _noise(fields, errors, times, rounds)
            needed = rounds * replicas * plan.work(times[-1]) * (reached / noise) ** 2
            if limits.PARTICLE_STEPS < needed < math.inf:
                raise InputError(
                    f"a noise of {noise:g} needs {needed:.0e} particle-steps in this flow, beyond "
                    f"the limit of {limits.PARTICLE_STEPS:.0e}; allow more noise, or use fewer bins"
                )
            if SLOW < needed < math.inf and not warned:
                message = f"this noise needs {needed:.0e} particle-steps: hours on one core"
                warnings.warn(message, AdjshockWarning, stacklevel=2)
                warned = True
            line.show(f"noise {reached:.2g}, {min(1, (noise / reached) ** 2):.0%} sampled")

    settings |= {
        "adjshock": __version__,
        "noise_reached": reached,
        "cell_size": plan.cell_size,
        "time_step": plan.longest_step,
        "runs": rounds * replicas,
        "particles_per_run": plan.particles(times[-1]),
    }
    x = tube.centres(bins)
    return History(tube, times, x, **fields, errors=errors, label="DSMC", settings=settings)


def _restored(saved: dict[str, Any] | None, shape: tuple[int, ...]) -> tuple[int, Array]:
    if saved is None:
        return 0, np.zeros(shape)
    rounds, sums = np.asarray(saved.get("rounds")), np.asarray(saved.get("sums"))
    if (rounds.shape, rounds.dtype.kind, sums.shape, sums.dtype.kind) != ((), "i", shape, "f"):
        raise InputError("the checkpoint's sums are damaged; delete the file")
    return int(rounds), sums


@np.errstate(all="ignore")  # a bin may still be empty
def _mean_and_errors(
    sums: Array, rounds: int, plan: Plan
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Return the fields of all runs together, and standard errors by the jackknife."""
    replicas, _, bins, _ = sums.shape
    mass, total = plan.particle_mass * bins / (plan.tube.length * rounds), sums.sum(axis=0)
    partial = flow_fields(total - sums, plan.tube.gas, mass / (replicas - 1), 1.0)
    errors = {name: v.std(axis=0) * math.sqrt(replicas - 1) for name, v in partial.items()}
    return flow_fields(total, plan.tube.gas, mass / replicas, 1.0), errors


def _noise(fields: dict[str, Array], errors: dict[str, Array], times: Array, rounds: int) -> float:
    """Return the flow error that the standard errors amount to; infinite if a bin is empty."""
    if (empty := np.argwhere(~np.isfinite(errors["T"]))).size:
        if rounds < PATIENCE:
            return math.inf
        raise InputError(
            f"at t = {times[empty[0, 0]]:.4g} s, bin {empty[0, 1] + 1} is all but a vacuum and has "
            "no temperature; use fewer bins, other times or a milder expansion"
        )
    shares = {n: np.sqrt(np.mean(errors[n] ** 2)) / np.ptp(fields[n]) for n in PRIMITIVES}
    faintest = max(shares, key=shares.__getitem__)
    # The range of pure noise is under eight standard errors, however many runs are made.
    if shares[faintest] > 0.125 and rounds >= PATIENCE:
        raise InputError(
            f"{faintest} varies too little in this flow to stand out from the particles' noise; "
            "use a stronger flow, other times or fewer bins"
        )
    return float(np.mean(list(shares.values())))
