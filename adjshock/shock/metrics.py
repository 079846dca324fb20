"""Measures of a shock profile's shape: thickness, asymmetry, separation and Knudsen number.

Each is taken from a smooth curve through the data, so that it also works for noisy profiles.
"""

from dataclasses import dataclass

import numpy as np

from ..numerics.smoothing import DEGREE, SmoothStep, trapezoid_weights
from ..support.arrays import Array
from ..support.checks import instance
from ..support.errors import InputError
from .profile import Profile

ASYMMETRY_RANGE = 3.5  # shock widths on each side to integrate over; beyond lies only noise


@dataclass(frozen=True)
class ShockMetrics:
    """The paper's measures of a shock's shape.

    Attributes
    ----------
    inverse_thickness : float
        Upstream mean free path over the maximum-slope density thickness.
    asymmetry : float
        The area between the density and its upstream value ahead of the midpoint, divided by the
        area between the density and its downstream value behind the midpoint.
    separation : float or None
        How far the temperature midpoint leads the density midpoint, in upstream mean free
        paths; None without a temperature.
    """

    inverse_thickness: float
    asymmetry: float
    separation: float | None


def shock_metrics(profile: Profile) -> ShockMetrics:
    """Measure the thickness, asymmetry and temperature-density separation of a shock.

    Parameters
    ----------
    profile : Profile
        It needs density or velocity. The noisier it is, the more it is smoothed.

    Returns
    -------
    ShockMetrics
    """
    points, density = _normalised_density(profile)
    curve = SmoothStep(points, density)
    centre = curve.midpoint()[0]
    mean_free_path = profile.shock.mean_free_path

    near_centre = np.clip(centre + curve.width * np.linspace(-0.5, 0.5, 101), points[0], points[-1])
    max_slope = curve(near_centre)[1].max()

    def area(side: int) -> float:
        end = np.clip(centre + side * ASYMMETRY_RANGE * curve.width, points[0], points[-1])
        x = np.linspace(min(centre, end), max(centre, end), 129)
        values = curve(x)[0]
        return float(trapezoid_weights(x) @ (values if side < 0 else 1 - values))

    ahead, behind = area(-1), area(+1)
    if min(ahead, behind, max_slope) <= 0:
        raise InputError(
            "the density does not level off at the states of the jump conditions; "
            "check the Mach number and the units, and give data on both sides of the shock"
        )
    separation = None
    if profile.T is not None:
        separation = (centre - SmoothStep(*profile.step("T")).midpoint()[0]) / mean_free_path
    return ShockMetrics(float(mean_free_path * max_slope), ahead / behind, separation)


def local_knudsen(profile: Profile) -> Array:
    """Return the local Knudsen number, (lambda / rho) drho/dx, at each of ``profile.x``.

    Here lambda is the upstream mean free path, and rho is the local density. The result is NaN
    outside the range in which the density was measured.
    """
    points, density = _normalised_density(profile)
    value, slope = SmoothStep(points, density)(profile.x)
    slope[(profile.x < points[0]) | (profile.x > points[-1])] = np.nan  # not measured
    shock = profile.shock
    return shock.mean_free_path * slope / (shock.upstream.rho / shock.jump("rho") + value)


def density_midpoint(profile: Profile) -> float:
    """Return the position, m, at which the density is half-way through its jump."""
    return SmoothStep(*_normalised_density(profile)).midpoint()[0]


def centred(profile: Profile) -> Profile:
    """Return the profile, shifted so that its density midpoint is at x = 0.

    A profile that is already centred to within its noise is returned unchanged, since a shift would
    only add an error common to all points. So is a profile whose midpoint cannot be found: one with
    neither density nor velocity, with too few points, or with only a part of the shock.
    """
    if profile.rho is None and profile.u is None:
        return profile
    points, density = _normalised_density(profile)
    # Implausible data goes on to `SmoothStep`, which raises an error if it is not a shock.
    plausible = density.min() > -0.5 and density.max() < 1.5 and np.ptp(density) > 0.02
    if plausible and (density.size <= DEGREE or density.min() > 0.25 or density.max() < 0.75):
        return profile
    curve = SmoothStep(points, density)
    centre, error = curve.midpoint()
    if abs(centre) <= 4 * error + 1e-3 * curve.width:
        return profile
    return profile.replace(x=profile.x - centre)


def _normalised_density(profile: Profile) -> tuple[Array, Array]:
    """Return x and the density, scaled to run from 0 upstream to 1 downstream.

    If the profile has no density, it follows from the velocity, since the mass flux is constant.
    """
    instance("profile", profile, Profile)
    if profile.rho is None and profile.u is not None and np.nanmin(profile.u) > 0:
        rho, u, _ = profile.shock.upstream
        x, speeds = profile.measured("u")
        return x, (rho * u / speeds - rho) / profile.shock.jump("rho")
    return profile.step("rho")
