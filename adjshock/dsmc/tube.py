"""DSMC of a flow in time: average independent runs until the noise is low enough.

The runs are spread over threads and MPI ranks. Each round adds one run to each replica's sums, and
the noise is then estimated from the scatter between the replicas.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..physics.fields import PRIMITIVES
from ..support import limits
from ..support.arrays import Array
from ..support.checkpoint import saved_array
from ..support.checks import instance, integer
from ..support.errors import InputError
from ..support.files import PathLike
from ..support.header import digest
from ..tube.errors import standard_bins
from ..tube.history import History
from ..tube.problem import Tube, checked_times
from .kernels import MOMENTS
from .molecules import check_gas
from .moments import flow_fields
from .run import LOST_IN_NOISE, Run
from .tube_run import Plan, plan_tube, run_tube

MAX_NOISY_ROUNDS = 8  # an empty bin, or a field lost in noise, is an error after these rounds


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
        The gas, its initial state and the boundary conditions.
    times : float or array_like
        Increasing times at which to report, s.
    noise : float
        The statistical error to reach, from 1e-5 to 0.05: the root mean square of a field's
        standard errors, divided by that field's range, and averaged over rho, u and T. Halving it
        takes four times as long.
    bins : int, optional
        Number of equal bins in which the fields are reported. By default each is one reference
        mean free path wide; if that gives fewer than 32 bins, they are subdivided.
    replicas : int
        Number of independent runs in each round, and so the most that can run in parallel. Their
        scatter gives the standard errors.
    seed, threads, comm, checkpoint, progress : optional
        As for `run_dsmc`.

    Returns
    -------
    History
        rho, u, T, tau and q, with their standard ``errors`` and the ``settings`` used.
    """
    run = Run(seed, noise, replicas, threads, comm, fewest_replicas=4)
    times, replicas = checked_times(times), run.replicas
    check_gas(instance("tube", tube, Tube).gas)
    bins = standard_bins(tube) if bins is None else integer("bins", bins, 2)
    shape = (replicas, times.size, bins, MOMENTS)
    if math.prod(shape[:3]) > limits.ROWS:
        raise InputError(
            f"{replicas} replicas of {times.size:,} times and {bins:,} bins exceed the limit of "
            f"{limits.ROWS:,} values; ask for fewer of one of them"
        )
    if not np.ptp(tube.with_ghosts(tube.states), axis=0).any():
        raise InputError("nothing happens in this tube, so there is only noise; give it a jump")

    with run.workers, run.progress("DSMC", progress) as progress_line:
        plan = run.team.on_root(lambda: plan_tube(tube, times[-1]))
        flow = {"tube": digest(tube.description), "times": digest(times.tolist()), "bins": bins}
        mass = f"{plan.particle_mass:.9e}"
        layout = [plan.cells, plan.longest_step, plan.max_relative_speed, mass]
        store = run.checkpoint(checkpoint, flow | {"plan": layout})
        rounds, sums, noise_reached = 0, np.zeros(shape), math.inf
        if (saved := store.load()) is not None:
            rounds = int(saved_array(saved, "rounds", np.int64))
            sums = saved_array(saved, "sums", np.float64, *shape)

        def one_run(replica: int) -> Array:
            return run_tube(plan, times, bins, run.random(replica, rounds))

        while noise_reached > noise:
            if rounds and store.due():
                store.save({"rounds": rounds, "sums": sums})
            sums = sums + np.array(run.workers.map(one_run, replicas))
            rounds += 1
            fields, errors = _mean_and_errors(sums, rounds, plan)
            noise_reached = _noise(fields, errors, times, rounds)
            if noise_reached < math.inf:
                work = rounds * plan.work(times[-1]) * (noise_reached / noise) ** 2
                cause = f"in this flow, a noise of {noise:g}"
                run.check_work(work, cause, "allow more noise, or use fewer bins")
            progress_line.show(run.status(noise_reached))

    settings = run.final_settings(noise_reached) | {
        "cell_size": plan.cell_size,
        "time_step": plan.longest_step,
        "runs": rounds * replicas,
        "particles_per_run": plan.particles(times[-1]),
    }
    x = tube.centres(bins)
    return History(tube, times, x, **fields, errors=errors, label="DSMC", settings=settings)


@np.errstate(all="ignore")  # a bin may still be empty
def _mean_and_errors(
    sums: Array, rounds: int, plan: Plan
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Return the fields of all runs together, and standard errors by the jackknife."""
    replicas, _, bins, _ = sums.shape
    unit_density = plan.particle_mass * bins / (plan.tube.length * rounds)
    total = sums.sum(axis=0)
    leave_one_out = flow_fields(total - sums, plan.tube.gas, unit_density / (replicas - 1), 1.0)
    errors = {
        name: values.std(axis=0) * math.sqrt(replicas - 1) for name, values in leave_one_out.items()
    }
    return flow_fields(total, plan.tube.gas, unit_density / replicas, 1.0), errors


def _noise(fields: dict[str, Array], errors: dict[str, Array], times: Array, rounds: int) -> float:
    """Return the noise as `simulate_dsmc` defines it, or infinity while a bin is still empty."""
    if (empty := np.argwhere(~np.isfinite(errors["T"]))).size:
        if rounds < MAX_NOISY_ROUNDS:
            return math.inf
        raise InputError(
            f"at t = {times[empty[0, 0]]:.4g} s, bin {empty[0, 1] + 1} is almost a vacuum and has "
            "no temperature; use fewer bins, other times or a milder expansion"
        )
    relative_errors = {
        name: np.sqrt(np.mean(errors[name] ** 2)) / np.ptp(fields[name]) for name in PRIMITIVES
    }
    noisiest = max(relative_errors, key=relative_errors.__getitem__)
    if relative_errors[noisiest] > LOST_IN_NOISE and rounds >= MAX_NOISY_ROUNDS:
        raise InputError(
            f"{noisiest} varies too little in this flow to stand out from the particles' noise; "
            "use a stronger flow, other times or fewer bins"
        )
    return float(np.mean(list(relative_errors.values())))
