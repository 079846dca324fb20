"""Turn what a channel's particles have sampled into fields, loads, errors and a test for drift."""

import math

import numpy as np

from ..channel.profile import Loads
from ..support.arrays import Array
from .channel_kernels import MOMENTS, STEPS_PER_SAMPLE
from .channel_plan import Plan

# The sums of one replica over some time are one vector: its steps, its loads and its moments.
STEPS, LOADS, CELLS = 0, slice(1, 7), slice(7, None)
MAX_BATCHES = 4  # the most parts into which one replica's time is divided to estimate errors
BATCH_LENGTH = 6  # settling times, at least, so that the parts are next to independent
DRIFT_LIMIT = 3.0  # standard errors


def sums_size(plan: Plan) -> int:
    """Return the length of one vector of sums."""
    return CELLS.start + MOMENTS * plan.cell_widths.size


def parts(sums: Array) -> tuple[Array, Array, Array]:
    """Return views: steps [..., 1], loads [..., load, wall] and moments [..., cell, moment]."""
    leading = sums.shape[:-1]
    loads = sums[..., LOADS].reshape(*leading, 3, 2)
    return sums[..., STEPS, None], loads, sums[..., CELLS].reshape(*leading, -1, MOMENTS)


def cell_fields(sums: Array, plan: Plan) -> dict[str, Array]:
    """Return the fields in each cell, in SI units."""
    steps, _, moments = parts(sums)
    channel, count = plan.channel, moments[..., 0]
    mass_fraction = count * STEPS_PER_SAMPLE / (steps * plan.particles)
    rho = mass_fraction * channel.density * channel.width / plan.cell_widths
    u, v, uu, vv, uv, cc, ucc, vcc = (
        moments[..., i] / count * plan.unit_speed**power
        for i, power in enumerate((1, 1, 2, 2, 2, 2, 3, 3), 1)
    )
    RT = (cc - u * u - v * v) / 3
    P_xx, P_yy, P_xy = rho * (uu - u * u), rho * (vv - v * v), rho * (uv - u * v)
    return {
        "rho": rho,
        "v": v + plan.frame_velocity,
        "T": RT / channel.gas.gas_constant,
        "tau_xx": rho * RT - P_xx,
        "tau_yy": rho * RT - P_yy,
        "tau_xy": -P_xy,
        "q_x": 0.5 * rho * (ucc - u * cc) - u * P_xx - v * P_xy,
        "q_y": 0.5 * rho * (vcc - v * cc) - u * P_xy - v * P_yy,
    }


def _results(sums: Array, plan: Plan) -> dict[str, Array]:
    """Return the means of the cells' fields over each bin, and the loads, in SI units."""
    channel, speed = plan.channel, plan.unit_speed
    first_cells = plan.first_cells[:: plan.segments // plan.bins]
    weights = plan.cell_widths * plan.bins / channel.width
    results = {
        name: np.add.reduceat(weights * values, first_cells, axis=-1)
        for name, values in cell_fields(sums, plan).items()
    }
    steps, loads, _ = parts(sums)
    mass_flux = channel.density * channel.width / (plan.particles * steps * plan.time_step)
    for i, (name, unit) in enumerate(zip(Loads._fields, (speed, speed, speed**2), strict=True)):
        results[name] = loads[..., i, :] * mass_flux * unit
    return _symmetrised(results, plan)


def _symmetrised(results: dict[str, Array], plan: Plan) -> dict[str, Array]:
    """Average the results with their mirror image, if the flow is symmetric.

    How the heat of a slow flow divides between two equal walls would otherwise be by far the
    largest noise.
    """
    channel, (left, right) = plan.channel, plan.channel.walls
    alike = (left.temperature, left.accommodation) == (right.temperature, right.accommodation)
    if not alike or (channel.sliding_speed and channel.acceleration):
        return results
    # The mirror reverses x, and in Couette flow y as well.
    y_sign = -1 if channel.sliding_speed else 1
    signs = {"v": y_sign, "shear": y_sign, "q_y": y_sign, "tau_xy": -y_sign, "q_x": -1}
    means = {
        name: 0.5 * (values + signs.get(name, 1) * values[..., ::-1])
        for name, values in results.items()
    }
    means["v"] += 0.5 * (1 - y_sign) * plan.frame_velocity
    return means


def mean_and_errors(blocks: Array, plan: Plan) -> tuple[dict[str, Array], dict[str, Array]]:
    """Return the fields and loads of ``blocks``, indexed [block, replica, sum], and their errors.

    The standard errors come from the jackknife over independent batches: the replicas, each divided
    in time if it is long enough. The batches may differ in length.
    """
    ends = np.cumsum(blocks[:, 0, STEPS])
    shortest = BATCH_LENGTH * plan.settling_time / plan.time_step
    count = min(max(int(ends[-1] / shortest), 1), MAX_BATCHES)
    starts = np.unique(np.searchsorted(ends, ends[-1] * np.arange(count) / count, "right"))
    batches = np.add.reduceat(blocks, starts).reshape(-1, blocks.shape[-1])
    total = batches.sum(axis=0)
    mean, leave_one_out = _results(total, plan), _results(total - batches, plan)
    weights = 1 - batches[:, STEPS, None] / total[STEPS]
    errors = {
        name: np.sqrt((weights * (values - mean[name]) ** 2).sum(axis=0))
        for name, values in leave_one_out.items()
    }
    return mean, errors


def drifts(earlier: Array, later: Array, plan: Plan) -> bool:
    """Tell whether the flow differs between two series of blocks by more than its noise.

    It compares what settles most slowly: the gas's momentum and energy, and how its mass and its
    momentum are divided between the two sides.
    """
    offsets = plan.cell_centres / plan.channel.width - 0.5

    def slow_modes(blocks: Array) -> Array:
        _, _, moments = parts(blocks.sum(axis=0))
        count, _, v, _, _, _, cc, _, _ = moments.transpose(2, 0, 1)
        return np.array([v, cc, offsets * count, offsets * v]).sum(axis=2) / count.sum(axis=1)

    changes = slow_modes(later) - slow_modes(earlier)  # indexed [mode, replica]
    errors = changes.std(axis=1, ddof=1) / math.sqrt(changes.shape[1])
    return bool((np.abs(changes.mean(axis=1)) > DRIFT_LIMIT * errors).any())
