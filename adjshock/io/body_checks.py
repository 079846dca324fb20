"""Checking that loads on a body, or fields around it, can come from their stated flow.

Loads are compared along the whole wall with a rough Navier-Stokes solution. Fields take only the
shock's place from it, and are held to bounds, since a real gas has another shock layer. Both catch
a wrong unit, sign, origin or stream.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..air.species import formation_energies
from ..body.field import UNITS as FIELD_UNITS
from ..body.field import FlowField
from ..body.problem import ExternalFlow
from ..body.result import BodyResult
from ..body.solve import rough_result
from ..body.surface import UNITS, Surface
from ..support.arrays import Array
from ..support.errors import AdjshockError, InputError
from .messages import GIVE_THE_UNIT
from .units import fixed_units
from .wall_points import PLACE_ADVICE, nearest_on_wall

THINNEST = 0.25  # the Knudsen number beyond which Navier-Stokes says little
# Degrees. In thin gas, a wall that has turned further gets far less than Navier-Stokes gives it.
STEEP = 76.0
# The factors by which a load may differ from the rough one: without a warning, and at all.
LEEWAY = {"pressure": (1.35, 3.0), "shear": (2.5, 6.0), "heat_flux": (2.5, 6.0)}
# By how much that factor may vary along the wall. Navier-Stokes overheats a sharp shoulder.
UNEVEN = {"pressure": 3.0, "shear": 3.0, "heat_flux": 4.0}
# A gauge is dead if it reads less than this share of what the others lead one to expect.
DEAD = 0.15


@lru_cache(maxsize=4)
def _rough(flow: ExternalFlow) -> BodyResult | None:
    """Return a rough solution, if there is one. Thin gas gets a denser one's."""
    pressure = flow.freestream.pressure * max(flow.knudsen / THINNEST, 1)
    try:
        return rough_result(replace(flow, freestream=replace(flow.freestream, pressure=pressure)))
    except AdjshockError:  # as below the solver's lowest Mach number
        return None


def rough_loads(flow: ExternalFlow) -> Surface | None:
    """Return the rough solution's loads, scaled to the flow's density."""
    if (rough := _rough(flow)) is None:
        return None
    scale = flow.freestream.pressure / rough.flow.freestream.pressure
    return rough.surface.replace(
        flow=flow, **{k: scale * v for k, v in rough.surface.loads.items()}
    )


def expected_load(flow: ExternalFlow, name: str, s: Array, last_angle: float = 91.0) -> Array:
    """Return the rough solution's load at these points, and NaN where it is no guide."""
    wall, hot = flow.wall, flow.freestream.total_temperature
    # The rough solution is a perfect gas, which has no atoms to recombine on the wall.
    is_unknown = abs(hot - wall.temperature) < 0.3 * hot + _chemical_energy(flow) / flow.gas.cp
    vanishes = name != "pressure" and wall.accommodation == 0
    if vanishes or (name == "heat_flux" and is_unknown) or (rough := rough_loads(flow)) is None:
        return np.full(s.size, np.nan)
    angles = np.degrees(flow.body.outline(s)[2])
    holds = angles < (STEEP if flow.knudsen > THINNEST else last_angle)
    holds &= (angles > 10) | (name != "shear")
    return np.where(holds, np.interp(s, rough.s, rough.loads[name]), np.nan)


def _chemical_energy(flow: ExternalFlow) -> float:
    """Return the energy that the stream's atoms can give to the wall by recombining, J/kg."""
    if (mixture := flow.freestream.mixture) is None:
        return 0.0
    return flow.wall.catalysis * float(mixture.mass_fractions @ formation_energies())


def repaired_load(
    flow: ExternalFlow, name: str, s: Array, values: Array, has_unit: bool, notes: list[str]
) -> tuple[float, Array]:
    """Return the factor that mends a load's sign and unit, and which of its values are real.

    The factor is 1 for a load that needs no mending, and one that cannot be mended is refused.
    """
    expected = expected_load(flow, name, s)
    if np.isnan(expected).all():
        return 1.0, np.ones(s.size, bool)
    ratios = values / expected
    telling = np.isfinite(ratios) & (values != 0)
    ratio = float(np.median(ratios[telling])) if telling.any() else 0.0
    usual, allowed = np.multiply(LEEWAY[name], 1.5 if flow.knudsen > THINNEST else 1)
    factor = math.copysign(1, ratio)
    if not 1 / allowed < abs(ratio) < allowed:
        units = {} if has_unit else _fitting_units(flow, name, abs(ratio))
        if len(units) != 1 or not set(units) <= set(fixed_units(name)):
            hint = f". It may be in {' or '.join(units)}" if units else ""
            raise InputError(
                f"the {name} reaches {np.abs(values).max():.4g} {UNITS[name]}, but should be about "
                f"{np.nanmax(np.abs(expected)):.2g}{hint}; {GIVE_THE_UNIT}"
            )
        [(unit, size)] = units.items()
        notes.append(f"the {name} has no unit, and is read in {unit}, which alone fits the flow")
        factor *= size
    elif not 1 / usual < abs(ratio) < usual:
        notes.append(f"the {name} is {abs(ratio):.2g} times the expected one; check the flow")
    if factor < 0:
        notes.append(f"the {name} has the opposite sign convention, and is negated")
    # Dead gauges are a few among others that agree. Noise can give a low value by chance.
    shares = ratios / ratio
    is_smooth = np.median(np.abs(shares[telling] - 1)) < 0.25
    is_dead = shares < DEAD if np.mean(shares < DEAD) <= 0.25 else np.abs(shares) < 0.03
    return factor, ~(is_smooth & is_dead)


def _fitting_units(flow: ExternalFlow, name: str, ratio: float) -> dict[str, float]:
    """Return the units in which a load would fit, if in SI it is ``ratio`` times the rough one."""
    stream, rough = flow.freestream, rough_loads(flow)
    assert rough is not None
    scales = {
        "units of its peak": np.abs(rough.loads[name]).max(),
        "coefficients": stream.dynamic_pressure * (stream.speed if name == "heat_flux" else 1),
        "units of the stream's pressure": 0 if name == "heat_flux" else stream.pressure,
    }
    return {k: size for k, size in (fixed_units(name) | scales).items() if 0.4 < size * ratio < 2.5}


def check_surface(surface: Surface) -> list[str]:
    """Refuse a drag, or any single load, that its flow cannot give. Return any warnings."""
    flow, stream, body, s = surface.flow, surface.flow.freestream, surface.flow.body, surface.s
    force = stream.dynamic_pressure * body.frontal_area
    if surface.drag is not None and not 0.005 < surface.drag / force < 100:
        raise InputError(
            f"a drag of {surface.drag:.4g} is a drag coefficient of {surface.drag / force:.2g}; "
            f"give it in {'N' if body.axisymmetric else 'N/m'}, for both halves"
        )
    if s.size > 4 and s[-1] < 0.05 * body.length_scale:
        raise InputError(
            f"all points lie within {s[-1]:.2g} m of the nose, whose radius is "
            f"{body.length_scale:.3g} m; {PLACE_ADVICE}"
        )
    mass_flux = stream.density * stream.speed
    enthalpy = flow.gas.cp * max(stream.total_temperature, flow.wall.temperature)
    limits = {
        "pressure": 4 * _pitot_pressure(flow),
        "shear": mass_flux * stream.speed,
        "heat_flux": 2 * mass_flux * (enthalpy + _chemical_energy(flow)),
    }
    rough = rough_loads(flow)
    for name, values in surface.loads.items():
        limit = np.full(s.size, limits[name])
        if rough and np.isfinite(expected_load(flow, name, rough.s)).any():
            sizes = np.abs(rough.loads[name])
            limit = 0.6 * LEEWAY[name][1] * np.interp(s, rough.s, sizes) + 0.5 * sizes.max()
        if (wrong := np.abs(values) > limit).any():
            raise InputError(
                f"the {name} is {values[wrong][-1]:.4g} {UNITS[name]} at s = {s[wrong][-1]:.3g} m, "
                f"where it cannot exceed {limit[wrong][-1]:.3g}; check the value and its unit, and "
                "count positions from the nose"
            )
        _check_trend(surface, name)
    return [] if rough else ["the flow has no rough solution, so signs and units are not checked"]


def _check_trend(surface: Surface, name: str) -> None:
    """Refuse a load whose ratio to the rough one varies widely along the wall, or changes sign."""
    expected = np.nan_to_num(expected_load(surface.flow, name, surface.s, STEEP))
    is_large = np.abs(expected) > 0.05 * np.abs(expected).max()
    # Each fifth of the points counts by its median, which noise hardly moves.
    parts = np.array_split(surface.loads[name][is_large] / expected[is_large], 5)
    ratios = [np.median(part) for part in parts if part.size]
    if ratios and max(ratios) > UNEVEN[name] * min(ratios):
        raise InputError(
            f"along the wall the {name} is from {min(ratios):.2g} to {max(ratios):.2g} times the "
            "expected one; count positions and angles from the nose, and look for a change of unit "
            "or sign, or a column that is one component of a vector"
        )


def _pitot_pressure(flow: ExternalFlow) -> float:
    """Return the pressure at which gas comes to rest behind a normal shock, Pa."""
    gas, (rho, _, T) = flow.freestream.perfect_gas, flow.freestream.shock.downstream
    exponent = gas.gamma / (gas.gamma - 1)
    return rho * gas.gas_constant * T * (flow.freestream.total_temperature / T) ** exponent


def check_field(field: FlowField) -> list[str]:
    """Refuse fields that cannot be those of their flow, and return warnings about doubtful ones."""
    flow, stream, radius = field.flow, field.flow.freestream, field.flow.body.length_scale
    distances = nearest_on_wall(flow.body, field.x, field.y)[1]
    reach = 20 * (radius + stream.mean_free_path) + flow.body.arc_length
    # Upstream of the nose, gas is nearly at rest only close to the wall.
    is_slow = field.u is not None and (np.abs(field.u) < 0.03 * stream.speed) & (field.x < 0)
    misplaced = {
        "lies inside the body": distances < -0.05 * radius,
        "is far from the body, as most are": (distances > reach) & (np.median(distances) > reach),
        "has gas at rest, far ahead of the wall": is_slow & (distances > 0.7 * radius),
        "has shocked gas, far ahead of the shock": _is_shocked_too_early(field),
    }
    _check_sizes(field)
    _check_stream(field)
    for problem, points in misplaced.items():
        if points.any():
            raise InputError(
                f"the point ({field.x[points][0]:.4g}, {field.y[points][0]:.4g}) {problem}. The "
                f"nose of {flow.body} is at the origin; {PLACE_ADVICE}"
            )
    if field.v is not None:
        outward = (field.v * np.sign(field.y))[field.x < radius]
        if outward.size > 4 and outward.mean() < -0.02 * stream.speed:
            raise InputError(
                "v points towards the axis, but the gas must turn away from it; reverse it, as in "
                "--units v='-1 m/s'"
            )
    if field.x.size > 20 and distances.min() > 0.5 * radius:
        return [f"no point lies within {distances.min():.2g} m of the wall; {PLACE_ADVICE}"]
    return []


def _is_shocked_too_early(field: FlowField) -> NDArray[np.bool_]:
    """Tell which points have hot or compressed gas at over twice the rough shock's distance."""
    flow, stream = field.flow, field.flow.freestream
    if flow.knudsen > THINNEST or (rough := _rough(flow)) is None or rough.nodes is None:
        return np.zeros(field.x.size, bool)
    rise, on_axis = stream.shock.jump("T"), rough.fields["T"][0]
    distances = rough.nodes.distances[0]
    reach = np.where(on_axis > stream.temperature + 0.3 * rise, distances, 0).max()
    is_hot = field.T is not None and stream.temperature + 0.5 * rise < field.T
    is_dense = field.rho is not None and field.rho > 2.5 * stream.density
    is_far = field.x < -2 * (reach + stream.mean_free_path)
    is_wrong = is_far & (is_hot | is_dense)
    return is_wrong & (is_wrong.sum() > 0.05 * is_far.sum())  # or else it is noise


def _check_sizes(field: FlowField) -> None:
    """Refuse a field whose largest value lies outside what the stream and the wall allow."""
    flow, stream = field.flow, field.flow.freestream
    temperatures = (stream.temperature, stream.total_temperature, flow.wall.temperature)
    densest = _pitot_pressure(flow) / (flow.gas.gas_constant * flow.wall.temperature)
    fastest = math.sqrt(2 * flow.gas.cp * stream.total_temperature)
    is_many = field.x.size > 20  # a few probes may all lie where the gas is slow or thin
    thinnest = (0.3 if is_many else 0.003) * stream.density
    bounds = {
        "rho": (thinnest, 3 * max(densest, 30 * stream.density)),
        "u": (0.01 * stream.speed if is_many else -fastest, 1.3 * fastest),
        "v": (0.0, 1.3 * fastest),
        "T": (0.3 * min(temperatures), 2 * max(temperatures)),
    }
    for name in (name for name in bounds if name in field.fields):
        values = field.fields[name]
        (low, high), largest = bounds[name], (np.abs(values) if name == "v" else values).max()
        if not low <= largest <= high:
            raise InputError(
                f"the largest {name} is {largest:.4g} {FIELD_UNITS[name]}, but should be between "
                f"{low:.3g} and {high:.3g}; {GIVE_THE_UNIT}"
            )
    if field.u is not None and field.u.min() < -0.7 * stream.speed:
        raise InputError("u is negative, but the stream must run along +x; mirror x and u")


def _check_stream(field: FlowField) -> None:
    """Refuse gas that is too hot anywhere, or colder or thinner than the stream before the nose."""
    flow, stream, wall = field.flow, field.flow.freestream, field.flow.wall
    # The bulk velocity would add a third of u^2 / R. Only the stream's own mirror image does that.
    heating = (0.34 - 0.07 * wall.accommodation) * stream.speed**2 / flow.gas.gas_constant
    hottest = max(stream.temperature + heating, 1.2 * wall.temperature + 0.3 * heating)
    if field.T is not None and np.quantile(field.T, 0.95) > hottest:
        raise InputError(
            f"T reaches {field.T.max():.5g} K, above the {hottest:.5g} K that this flow allows; "
            "check that it does not include the bulk velocity, as SPARTA's `compute grid temp` does"
        )
    least = {"rho": stream.density, "T": min(stream.temperature, wall.temperature)}
    for name in (name for name in least if name in field.fields and (field.x < 0).any()):
        if (low := np.quantile(field.fields[name][field.x < 0], 0.1)) < 0.3 * least[name]:
            raise InputError(
                f"{name} is {low:.4g} {FIELD_UNITS[name]} ahead of the nose, where it should be at "
                f"least {least[name]:.4g}; {GIVE_THE_UNIT}"
            )
