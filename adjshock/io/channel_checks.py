"""Checking a user's data against the channel that it is said to show.

Nothing is solved. The checks use conservation, and generous bounds that hold from continuum to
free-molecular flow. So they catch wrong units, columns and walls, and not the errors of a model.
"""

import math

import numpy as np

from ..channel.problem import Channel
from ..channel.profile import ChannelProfile
from ..support.arrays import Array
from ..support.errors import InputError
from .messages import GIVE_THE_UNIT

MASS_TOLERANCE = 0.03  # of the mean density
BALANCE_TOLERANCE = 0.15  # of the largest term in a balance of the loads
LOAD_FACTOR = 20.0  # by which a load may differ from its rough estimate
_SWAPPED = "the walls seem to be swapped; the left one is at x = 0"


def check_channel(profile: ChannelProfile) -> list[str]:
    """Raise an `InputError` for data that cannot come from its channel, and return any warnings."""
    channel, x = profile.channel, profile.x
    span = np.ptp(x) / channel.width if x.size else 1.0
    extent = f"x spans only {100 * span:.2g} % of the channel's width"
    if x.size >= 4 and x[-1] < 0.11 * channel.width:
        raise InputError(f"{extent}; {GIVE_THE_UNIT}")
    if profile.T is not None:
        _require_within("T", "K", profile.T, *_temperature_bounds(channel))
    if profile.rho is not None:
        _check_mass(profile, profile.rho)
    if profile.v is not None:
        _check_velocity(profile, profile.v)
    _check_sides(profile)
    if profile.pressure is not None:
        _check_pressure(profile.pressure)
    _check_wall_pressure(profile)
    _check_shear(profile)
    _check_heat_flux(profile)
    # Too large a width would leave the right wall without data.
    is_short = x.size >= 8 and span < 0.6 and x[-1] < 0.9 * channel.width
    return [f"{extent}; check that width"] if is_short else []


def noise_of(values: Array) -> float:
    """Estimate the standard deviation of the scatter about a smooth curve; 0 for few points."""
    # The median size of the second differences of white noise is 1.65 standard deviations.
    return float(np.median(np.abs(np.diff(values, 2)))) / 1.65 if values.size >= 8 else 0.0


def _thermal_speed(channel: Channel) -> float:
    """Return sqrt(R T) at the colder wall, m/s."""
    return math.sqrt(channel.gas.gas_constant * channel.temperature)


def _slip_factor(channel: Channel) -> float:
    """Return roughly the factor by which slip lowers the gradient of Couette flow."""
    if len(channel.diffuse_walls) < 2:
        return 0.0
    slip_lengths = sum(2 / wall.accommodation - 1 for wall in channel.walls)
    return 1 / (1 + slip_lengths * channel.knudsen)


def _fastest_drift(channel: Channel) -> float:
    """Return more than the speed, relative to the walls, that the acceleration can cause."""
    viscous = channel.density * channel.width / (2 * channel.gas.viscosity_at(channel.temperature))
    accommodation = min(wall.accommodation for wall in channel.diffuse_walls)
    slip = (4 + math.log1p(channel.knudsen)) / (accommodation * _thermal_speed(channel))
    return abs(channel.acceleration) * channel.width * (viscous + slip)


def _temperature_bounds(channel: Channel) -> tuple[float, float]:
    """Return the lowest and the highest temperature that the walls and viscous heating allow."""
    heating = (channel.sliding_speed + _fastest_drift(channel)) ** 2 / channel.gas.gas_constant
    hottest = max(wall.temperature for wall in channel.diffuse_walls)
    return 0.9 * channel.temperature, 1.1 * hottest + 0.4 * heating


def _require_within(name: str, unit: str, values: Array, low: float, high: float) -> None:
    """Refuse values that lie outside the bounds by more than their noise."""
    excess = np.maximum(low - values, values - high)
    if excess.max() > 5 * noise_of(values):
        raise InputError(
            f"{name} reaches {values[excess.argmax()]:.4g} {unit}, but this channel allows only "
            f"about {low:.4g} to {high:.4g}; {GIVE_THE_UNIT}"
        )


def _margin(profile: ChannelProfile) -> float:
    """Return the larger distance from a wall to the nearest point, over the width."""
    fractions = profile.x / profile.channel.width
    return float(max(fractions[0], 1 - fractions[-1]))


def _check_mass(profile: ChannelProfile, rho: Array) -> None:
    """Compare the mean density with the channel's, if there are enough points to find it."""
    channel = profile.channel
    fractions = np.r_[0, profile.x / channel.width, 1]
    if abs(profile.widths.sum() / channel.width - 1) < 1e-3:
        mean, uncertainty = float(np.average(rho, weights=profile.widths)), 0.0
    elif rho.size >= 5 and _margin(profile) <= 0.15:
        mean = float(np.trapezoid(np.pad(rho, 1, "edge"), fractions))
        uncertainty = 0.5 * np.diff(fractions).max() * np.ptp(rho)
    else:
        low, high = _temperature_bounds(channel)
        ratio = 1.5 * high / low  # since the pressure is nearly uniform
        _require_within("rho", "kg/m^3", rho, channel.density / ratio, channel.density * ratio)
        return
    uncertainty += 4 * noise_of(rho) / math.sqrt(rho.size)
    if abs(mean - channel.density) > MASS_TOLERANCE * channel.density + uncertainty:
        raise InputError(
            f"the mean of rho is {mean:.4g} kg/m^3, but the channel's density is "
            f"{channel.density:.4g}; {GIVE_THE_UNIT}"
        )


def _check_velocity(profile: ChannelProfile, v: Array) -> None:
    """Refuse a velocity beyond the walls' and the acceleration's, or far short of them."""
    channel = profile.channel
    walls, drift = [wall.velocity for wall in channel.diffuse_walls], _fastest_drift(channel)
    slack = 0.05 * channel.sliding_speed + 0.02 * _thermal_speed(channel)
    low = min(walls) - slack - (drift if channel.acceleration < 0 else 0)
    high = max(walls) + slack + (drift if channel.acceleration > 0 else 0)
    _require_within("v", "m/s", v, low, high)
    if v.size < 5 or _margin(profile) > 0.25:
        return
    hottest = _temperature_bounds(channel)[1] if profile.T is None else profile.T.max()
    force = channel.density * abs(channel.acceleration)
    poiseuille = force * channel.width**2 / (8 * channel.gas.viscosity_at(hottest))
    expected = max(_slip_factor(channel) * channel.sliding_speed, poiseuille)
    if np.ptp(v) < 0.05 * expected:
        raise InputError(
            f"v varies by only {np.ptp(v):.3g} m/s, where about {expected:.3g} is expected of the "
            f"velocity along the walls; {GIVE_THE_UNIT}"
        )


def _check_sides(profile: ChannelProfile) -> None:
    """Refuse gas that is hotter, or faster, beside the wall that is colder, or slower."""
    channel, (left, right) = profile.channel, profile.channel.walls
    if profile.x.size < 2 or _margin(profile) > 0.3 or len(channel.diffuse_walls) < 2:
        return
    # Unequal slip, jump or viscous heating at the two walls can reverse the order.
    alike = left.accommodation == right.accommodation
    warming, rises = math.log(right.temperature / left.temperature), {}
    heats_evenly = alike and not (channel.acceleration and channel.sliding_speed)
    if heats_evenly or not channel.is_sheared:
        rises = {"T": warming, "rho": -warming}
    if not channel.acceleration or (alike and not warming):
        rises["v"] = (right.velocity - left.velocity) / _thermal_speed(channel)
    mirror_points = channel.width * np.array([_margin(profile), 1 - _margin(profile)])
    for name, values in profile.fields.items():
        if expected := rises.get(name):
            scaled = values / _thermal_speed(channel) if name == "v" else np.log(values)
            rise = np.diff(np.interp(mirror_points, profile.x, scaled))[0]
            if -rise * np.sign(expected) > 0.03 * abs(expected) + 0.005 + 5 * noise_of(scaled):
                trend = "rises" if rise > 0 else "falls"
                sign = ", or v has the wrong sign" if name == "v" else ""
                raise InputError(f"{name} {trend} from left to right, so {_SWAPPED}{sign}")


def _check_pressure(pressure: Array) -> None:
    """Refuse a pressure that is far from uniform. Only the normal stress can make it vary."""
    low, high = np.quantile(pressure, [0.1, 0.9])
    if high > 1.7 * low + 5 * noise_of(pressure):
        raise InputError(
            f"rho R T varies from {low:.4g} to {high:.4g} Pa, but the pressure across a channel is "
            "nearly uniform; check the columns, and that T does not include the bulk velocity"
        )


def _check_wall_pressure(profile: ChannelProfile) -> None:
    """Refuse pressures on the walls that differ from each other, or from the gas's."""
    channel, loads = profile.channel, profile.loads.pressure
    if loads is None:
        return
    low, high = channel.density * channel.gas.gas_constant * np.array(_temperature_bounds(channel))
    if profile.pressure is not None:
        low, high = max(low, 0.1 * profile.pressure.min()), 2 * profile.pressure.max()
    if loads.min() < low or loads.max() > high or np.ptp(loads) > BALANCE_TOLERANCE * loads.max():
        raise _wrong_load("pressure", loads, f"both must be alike, and {low:.3g} to {high:.3g} Pa")


def _couette_shear(channel: Channel) -> float:
    """Return a rough estimate of the shear on the left wall without an acceleration, Pa."""
    gradient = (channel.right.velocity - channel.left.velocity) / channel.width
    return channel.gas.viscosity_at(_mean_temperature(channel)) * gradient * _slip_factor(channel)


def _mean_temperature(channel: Channel) -> float:
    """Return a rough estimate of the gas's temperature without an acceleration, K."""
    heating = channel.sliding_speed**2 / (30 * channel.gas.gas_constant)
    return float(np.mean([wall.temperature for wall in channel.diffuse_walls])) + heating


def _check_shear(profile: ChannelProfile) -> None:
    """Refuse a shear that does not balance the body force, or has the wrong sign or size."""
    channel, shear = profile.channel, profile.loads.shear
    if shear is None or not channel.is_sheared:
        return
    force = channel.density * channel.acceleration * channel.width
    if abs(shear.sum() - force) > BALANCE_TOLERANCE * max(*np.abs(shear), abs(force)):
        raise _wrong_load("shear", shear, f"as forces along y they must add up to {force:.4g} Pa")
    expected = _couette_shear(channel)
    if not force and not 1 / LOAD_FACTOR < shear[0] / expected < LOAD_FACTOR:
        raise _wrong_load("shear", shear, f"the left one should be roughly {expected:.2g} Pa")


def _check_heat_flux(profile: ChannelProfile) -> None:
    """Refuse a heat flux that does not balance the work done, or has the wrong sign or size."""
    channel, heat, (left, right) = profile.channel, profile.loads.heat_flux, profile.channel.walls
    if heat is None or channel.is_in_equilibrium:
        return
    tolerance = BALANCE_TOLERANCE * np.abs(heat).max()
    if heat.sum() < -tolerance:
        raise _wrong_load("heat_flux", heat, "the walls cannot lose heat on the whole")
    if channel.acceleration:
        return
    shear = _couette_shear(channel) if profile.loads.shear is None else profile.loads.shear[0]
    work = shear * (right.velocity - left.velocity)
    factor = LOAD_FACTOR if profile.loads.shear is None else 1 + BALANCE_TOLERANCE
    conductivity = channel.gas.conductivity_at(_mean_temperature(channel))
    gradient = (right.temperature - left.temperature) / channel.width * _slip_factor(channel)
    conduction = conductivity * gradient
    if not work / factor - tolerance <= heat.sum() <= work * factor + tolerance:
        raise _wrong_load("heat_flux", heat, f"they must add up to the work, {work:.3g} W/m^2")
    difference = 0.5 * (heat[0] - heat[1])
    if abs(conduction) > 2 * work and not 1 / LOAD_FACTOR < difference / conduction < LOAD_FACTOR:
        expected = 0.5 * work + conduction
        raise _wrong_load("heat_flux", heat, f"the left one should be roughly {expected:.2g} W/m^2")


def _wrong_load(name: str, pair: Array, expectation: str) -> InputError:
    return InputError(
        f"the load {name} is {pair[0]:.4g} and {pair[1]:.4g}, but {expectation}; give it in SI "
        "units, on or into the left wall and then the right"
    )
