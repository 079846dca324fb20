"""Checking that loads on a body, or fields around it, can come from their stated flow.

The bounds are wide enough for any Knudsen number. They catch a wrong unit, sign, origin or stream.
"""

import math

import numpy as np

from ..body.field import UNITS as FIELD_UNITS
from ..body.field import FlowField
from ..body.problem import ExternalFlow
from ..body.surface import UNITS, Surface
from ..support.arrays import Array
from ..support.errors import InputError
from .wall_points import PLACE_ADVICE, nearest_on_wall

ROUGHLY = 8.0  # the factor by which friction and heating may differ from their estimates
_ADVICE = "check the flow and the column, or give the unit with --units (units= in Python)"


def check_surface(surface: Surface) -> list[str]:
    """Refuse loads that cannot be those of their flow, and return warnings about doubtful ones."""
    flow, body, s = surface.flow, surface.flow.body, surface.s
    force = flow.freestream.dynamic_pressure * body.frontal_area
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
    angles = body.outline(s)[2]
    doubts = [] if surface.pressure is None else _check_pressure(flow, angles, surface.pressure)
    _check_friction_and_heating(surface, angles)
    return doubts


def _pitot_pressure(flow: ExternalFlow) -> float:
    """Return the pressure at which gas comes to rest behind a normal shock, Pa."""
    gas, (rho, _, T) = flow.gas, flow.freestream.shock.downstream
    exponent = gas.gamma / (gas.gamma - 1)
    return rho * gas.gas_constant * T * (flow.freestream.total_temperature / T) ** exponent


def _check_pressure(flow: ExternalFlow, angles: Array, pressure: Array) -> list[str]:
    """Compare the pressure with that of modified Newtonian theory."""
    pitot, static = _pitot_pressure(flow), flow.freestream.pressure
    newtonian = static + (pitot - static) * np.maximum(np.cos(angles), 0) ** 2
    front = angles < math.radians(45)
    ratio = float(np.median((pressure / newtonian)[front])) if front.any() else 1.0
    problem = f"the pressure reaches {pressure.max():.4g} Pa, but the pitot pressure is {pitot:.4g}"
    if not 0.4 < ratio < 3 or pressure.max() > 4 * pitot:
        raise InputError(f"{problem}; {_ADVICE}")
    if (excessive := pressure > 3 * newtonian + 0.5 * pitot).any():
        raise InputError(
            f"the pressure is still {pressure[excessive][-1]:.4g} Pa where the wall has turned by "
            f"{math.degrees(angles[excessive][-1]):.0f} degrees; count positions from the nose"
        )
    if not front.any() and angles.min() < math.pi / 2 and pressure.max() < 0.1 * static:
        raise InputError(f"{problem}; {_ADVICE}")
    if not 0.75 < ratio < 1.3 + 2 * flow.knudsen:  # rarefaction raises the pressure
        return [f"the pressure on the nose is {ratio:.2g} times the expected one; check the flow"]
    return []


def _check_friction_and_heating(surface: Surface, angles: Array) -> None:
    """Compare them with a bridge between free-molecular flow and a laminar boundary layer."""
    flow, stream, wall = surface.flow, surface.flow.freestream, surface.flow.wall
    mass_flux, radius = stream.density * stream.speed, flow.body.length_scale
    hot, cp = stream.total_temperature, flow.gas.cp
    reynolds = mass_flux * radius / flow.gas.viscosity_at(hot)
    transfer = mass_flux * wall.accommodation / (1 + wall.accommodation * math.sqrt(reynolds))
    nose = (surface.s < 1.5 * radius) & (angles < math.radians(75)) & (wall.accommodation > 0)
    # For each load: its estimate, where that holds, and a size that it exceeds in no flow.
    expectations = {
        "shear": (
            0.5 * transfer * stream.speed * np.sin(2 * angles),
            nose & (angles > math.radians(15)),
            mass_flux * stream.speed,
        ),
        "heat_flux": (
            transfer * cp * (hot - wall.temperature) * np.cos(angles),
            nose & (abs(hot - wall.temperature) > 0.3 * hot),
            2 * mass_flux * cp * max(hot, wall.temperature),
        ),
    }
    for name, (estimate, holds, bound) in expectations.items():
        if (values := surface.loads.get(name)) is None:
            continue
        ratio = float(np.median(values[holds] / estimate[holds])) if holds.any() else 1.0
        if (peak := np.abs(values).max()) > bound or not 1 / ROUGHLY < abs(ratio) < ROUGHLY:
            expected = f"about {np.abs(estimate).max():.1g}" if holds.any() else f"< {bound:.2g}"
            raise InputError(
                f"the {name} reaches {peak:.4g} {UNITS[name]}, but should be {expected}; {_ADVICE}"
            )
        if ratio < 0:
            direction = "away from the nose" if name == "shear" else "into the wall"
            raise InputError(
                f"the {name} has the wrong sign, since it is positive {direction}; reverse it, as "
                f"in --units {name}='-1 {UNITS[name]}' (units= in Python)"
            )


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
    }
    _check_sizes(field)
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
                "--units v='-1 m/s' (units= in Python)"
            )
    if field.x.size > 20 and distances.min() > 0.5 * radius:
        return [f"no point lies within {distances.min():.2g} m of the wall; {PLACE_ADVICE}"]
    return []


def _check_sizes(field: FlowField) -> None:
    """Refuse a field whose largest value lies outside what the stream and the wall allow."""
    flow, stream = field.flow, field.flow.freestream
    temperatures = (stream.temperature, stream.total_temperature, flow.wall.temperature)
    densest = _pitot_pressure(flow) / (flow.gas.gas_constant * flow.wall.temperature)
    fastest = math.sqrt(2 * flow.gas.cp * stream.total_temperature)
    is_many = field.x.size > 20  # a few probes may all lie where the gas is slow or thin
    bounds = {
        "rho": (
            (0.3 if is_many else 0.003) * stream.density,
            3 * max(densest, 30 * stream.density),
        ),
        "u": (0.01 * stream.speed if is_many else -fastest, 1.3 * fastest),
        "v": (0.0, 1.3 * fastest),
        "T": (0.3 * min(temperatures), 2 * max(temperatures)),
    }
    for name, values in field.fields.items():
        (low, high), largest = bounds[name], (np.abs(values) if name == "v" else values).max()
        if not low <= largest <= high:
            raise InputError(
                f"the largest {name} is {largest:.4g} {FIELD_UNITS[name]}, but should be between "
                f"{low:.3g} and {high:.3g}; {_ADVICE}"
            )
    if field.u is not None and field.u.min() < -0.7 * stream.speed:
        raise InputError("u is negative, but the stream must run along +x; mirror x and u")
