"""How far a solved flow over a body lies from a target."""

import numpy as np
from scipy.sparse import csr_array

from ..air.mixture import MASS_FRACTIONS
from ..support.arrays import Array
from ..support.errors import InputError
from .extent import forebody_length
from .field import QUANTITIES, FlowField
from .problem import ExternalFlow
from .result import BodyResult
from .surface import LOADS, Surface

SURFACE_COLUMNS = (*LOADS, "mean", "drag")
FIELD_COLUMNS = (*QUANTITIES, "mean")
LEAST_FRACTION = 0.01  # the least range of a mass fraction, or of e_vib over the kinetic energy
POINTS_IN_BIN = 8


def on_forebody(target: Surface) -> Surface:
    """Return a surface without its points behind the forebody, where nothing is solved."""
    kept = target.s <= 1.001 * forebody_length(target.flow.body)
    if kept.all():
        return target
    if not kept.any():
        raise InputError(f"all points of {target} lie behind the forebody, which alone is solved")
    errors = {name: values[kept] for name, values in target.errors.items()}
    loads = {name: values[kept] for name, values in target.loads.items()}
    return target.replace(s=target.s[kept], errors=errors, **loads)


def sampling(target: Surface) -> tuple[Array, csr_array]:
    """Return some s, and the matrix that takes a model's loads there to what the target holds.

    DSMC's loads are means over bins. On a shoulder, those differ from the loads at the bins'
    middles by several per cent. So the model is averaged too, if the target's settings have
    ``bin_edges``.
    """
    body, s = target.flow.body, target.s[:, None]
    points, weights = s, np.ones_like(s)
    if (edges := np.array(target.settings.get("bin_edges", []), float)).size > 1:
        bins = np.clip(np.searchsorted(edges, s) - 1, 0, edges.size - 2)
        fractions = (np.arange(POINTS_IN_BIN) + 0.5) / POINTS_IN_BIN
        points = edges[bins] + np.diff(edges)[bins] * fractions
        weights = body.outline(points.ravel())[1].reshape(points.shape) ** body.axisymmetric
        weights /= weights.sum(axis=1, keepdims=True)
        # A bin holds whole elements of the wall, so its middle is not quite that of its edges.
        points += s - np.sum(weights * points, axis=1, keepdims=True)
    layout = weights.ravel(), np.arange(weights.size), weights.shape[1] * np.arange(s.size + 1)
    return np.abs(points.ravel()), csr_array(layout, (s.size, weights.size))


def load_scales(target: Surface) -> dict[str, float]:
    """Return what the errors of each load are measured against: its peak, if it has one."""
    peaks = {name: float(np.abs(values).max()) for name, values in target.loads.items()}
    acts = target.flow.wall.accommodation > 0
    acting = {
        "pressure": True,
        "shear": acts,
        "heat_flux": acts or target.heat_flux_chem is not None,
    }
    return {name: peak for name, peak in peaks.items() if peak > 0 and acting[name]}


def field_scales(target: FlowField) -> dict[str, float]:
    """Return the same for fields: the range of the target's values and the free stream's."""
    stream, fields = target.flow.freestream, target.fields
    uniform = stream.fields
    # The vibration counts once, and N2 and O2 follow from the other species.
    repeated = (
        ["T_vib"] * ("e_vib" in fields)
        + ["Y_N2"] * ("Y_N" in fields)
        + ["Y_O2"] * ("Y_O" in fields)
    )
    scales: dict[str, float] = {}
    for name in (name for name in fields if name in uniform and name not in repeated):
        size = float(np.ptp(np.append(fields[name], uniform[name])))
        if name in MASS_FRACTIONS or name == "e_vib":  # where there is next to none, it is noise
            least = LEAST_FRACTION * (1 if name in MASS_FRACTIONS else 0.5 * stream.speed**2)
            scales |= {name: max(size, least)} if size > 0.01 * least else {}
        elif size > 1e-6 * (uniform[name] or stream.speed):
            scales[name] = size
    return scales


def surface_errors(model: Surface, target: Surface) -> dict[str, float]:
    """Return each shared load's RMS error over its peak, their ``mean``, and the drag's error."""
    _require_same_flow(model.flow, target.flow)
    target = on_forebody(target)
    scales = {name: scale for name, scale in load_scales(target).items() if name in model.loads}
    # A model's points may stop half a spacing short, as the centres of surface elements do.
    slack = 0.501 * np.diff(model.s, prepend=0).max(initial=0) + 1e-3 * forebody_length(
        model.flow.body
    )
    if scales and (target.s[0] < model.s[0] - 2 * slack or target.s[-1] > model.s[-1] + slack):
        raise InputError("the model does not cover the target's points; give the model first")
    # A model that is itself a mean over bins is not averaged again.
    s, means = sampling(target.replace(settings={}) if "bin_edges" in model.settings else target)
    errors = _with_mean(
        {
            name: (means @ np.interp(s, model.s, model.loads[name]) - target.loads[name]) / scale
            for name, scale in scales.items()
        }
    )
    if model.drag is not None and target.drag is not None:
        errors["drag"] = abs(model.drag / target.drag - 1)
    return errors


def flow_field_errors(model: BodyResult, target: FlowField) -> dict[str, float]:
    """Return each field's RMS error over its range, and their ``mean``, where the model reaches."""
    _require_same_flow(model.flow, target.flow)
    sampled = model.sample(target.x, target.y, fill=np.nan)
    covered = ~np.isnan(sampled["rho"])
    if not covered.any():
        raise InputError(f"all points of {target} lie inside the body or behind the forebody")
    return _with_mean(
        {
            name: (sampled[name] - target.fields[name])[covered] / scale
            for name, scale in field_scales(target).items()
            if name in sampled
        }
    )


def _with_mean(differences: dict[str, Array]) -> dict[str, float]:
    errors = {name: float(np.sqrt(np.mean(values**2))) for name, values in differences.items()}
    return errors | {"mean": float(np.mean([*errors.values()]))} if errors else errors


def _require_same_flow(one: ExternalFlow, other: ExternalFlow) -> None:
    """Refuse two flows that differ by more than 1 %. The gas's transport laws may differ."""

    def numbers(flow: ExternalFlow) -> list[float]:
        body, stream, wall = flow.body, flow.freestream, flow.wall
        shape = [body.axisymmetric, body.length_scale, body.frontal_area, forebody_length(body)]
        state = [stream.speed, stream.density, stream.temperature]
        gas = [flow.gas.gas_constant, flow.gas.gamma]
        return [*shape, *state, *gas, wall.temperature, wall.accommodation]

    if not np.allclose(numbers(one), numbers(other), rtol=0.01, atol=0):
        raise InputError("the results are of different flows; solve the target's own flow")
