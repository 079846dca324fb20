"""Averaging a flow in time over a target's bins, and the flow error between the two."""

import numpy as np

from ..numerics.bins import bin_means
from ..physics.fields import PRIMITIVES, STATE_FIELDS
from ..physics.gas import Gas
from ..support.arrays import Array
from ..support.errors import InputError
from .history import History
from .problem import Tube, conserved, primitive

SAME = 1e-4  # the relative difference within which two times, or two tubes, are the same


def standard_bins(tube: Tube) -> int:
    """Return how many bins of one mean free path fill a tube, subdivided until there are 32."""
    count = max(1, round(tube.length / tube.mean_free_path))
    return count * -(-32 // count)


def on_bins(model: History, target: History) -> dict[str, Array]:
    """Return the model's fields at the target's times, on the target's bins.

    If the model has rho, u and T, it is mass, momentum and energy that are averaged, and the result
    has a pressure too.
    """
    nearest = np.abs(model.t[:, None] - target.t).argmin(axis=0)
    if (missed := np.abs(model.t[nearest] - target.t) > SAME * target.t).any():
        raise InputError(
            f"the model has no time {target.t[missed][0]:g} s; simulate at the target's times"
        )
    fields = {name: values[nearest] for name, values in model.fields.items()}
    if np.array_equal(model.x, target.x) and np.array_equal(model.widths, target.widths):
        return _with_pressure(model.gas, fields)
    x, half = model.x, 0.5 * model.widths
    faces = np.concatenate((x[:1] - half[0], 0.5 * (x[1:] + x[:-1]), x[-1:] + half[-1]))
    slack = SAME * model.tube.length
    if x.size < 2 or target.x[0] < faces[0] - slack or target.x[-1] > faces[-1] + slack:
        raise InputError("the model does not cover the target's points; give it as the first")
    matrix = bin_means(faces, target.x, target.widths)
    binned = {name: (matrix @ values.T).T for name, values in fields.items()}
    if all(name in fields for name in PRIMITIVES):
        gas = model.tube.gas
        sums = [(matrix @ v.T).T for v in conserved(gas, *(fields[name] for name in PRIMITIVES))]
        binned |= dict(zip(PRIMITIVES, primitive(gas, *sums), strict=True))
    return _with_pressure(model.gas, binned)


def _with_pressure(gas: Gas, fields: dict[str, Array]) -> dict[str, Array]:
    if "rho" in fields and "T" in fields:
        return fields | {"pressure": gas.gas_constant * fields["rho"] * fields["T"]}
    return fields


def ranges(target: History) -> dict[str, float]:
    """Return what each field's errors are measured against: its range, or a flux's peak.

    A field that does not vary beyond round-off is left out.
    """
    rho, _, T = target.tube.shock.upstream
    speed = (target.tube.gas.gas_constant * T) ** 0.5
    p = rho * speed**2
    sizes = {"rho": rho, "u": speed, "T": T, "pressure": p, "tau": p, "q": p * speed}
    scales = {
        name: float(np.ptp(values) if name in STATE_FIELDS else np.abs(values).max())
        for name, values in target.fields.items()
    }
    return {name: value for name, value in scales.items() if value > 1e-10 * sizes[name]}


def flow_errors(model: History, target: History) -> dict[str, float]:
    """Return each shared field's RMS difference on the target's bins, relative to its `ranges`."""
    if not _same_flow(model.tube, target.tube):
        raise InputError("the histories are of different tubes; simulate the target's own tube")
    binned = on_bins(model, target)
    return {
        name: float(np.sqrt(np.mean((binned[name] - target.fields[name]) ** 2))) / scale
        for name, scale in ranges(target).items()
        if name in binned
    }


def _same_flow(one: Tube, other: Tube) -> bool:
    """Tell whether two tubes start alike, within 5 %. The gas's transport laws may differ."""
    shifted = np.abs(one.faces(1) - other.faces(1)).max() > 0.01 * one.length
    if shifted or (one.left, one.right) != (other.left, other.right):
        return False
    a, b = (primitive(tube.gas, *tube.averaged(tube.faces(8))) for tube in (one, other))
    sizes = np.array([a[0], np.hypot(a[1], np.sqrt(one.gas.gas_constant * a[2])), a[2]])
    return bool((np.abs(a - b) <= 0.05 * sizes).all())
