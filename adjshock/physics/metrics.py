"""Thickness, asymmetry, separation and Knudsen number of a profile, noisy or not."""

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array
from ..support.checks import instance
from ..support.errors import InputError
from .profile import Profile
from .smoothing import DEGREE, SmoothStep, trapezoid_weights

REACH = 3.5  # widths over which asymmetry is integrated; beyond them lies only noise


@dataclass(frozen=True)
class ShockMetrics:
    """The paper's measures of a shock's shape.

    Attributes
    ----------
    inverse_thickness : float
        Upstream mean free path over the maximum-slope density thickness.
    asymmetry : float
        The density's area ahead of its midpoint over the area missing behind it.
    separation : float or None
        How far the temperature midpoint leads the density midpoint, in upstream mean free
        paths; None without a temperature.
    """

    inverse_thickness: float
    asymmetry: float
    separation: float | None


def shock_metrics(profile: Profile) -> ShockMetrics:
    """Measure a profile that has density or velocity. Noise is smoothed as far as it needs."""
    points, density = _normalised_density(profile)
    step = SmoothStep(points, density)
    centre = step.midpoint()[0]
    path = profile.shock.mean_free_path

    near = np.clip(centre + step.width * np.linspace(-0.5, 0.5, 101), points[0], points[-1])
    steepest = step(near)[1].max()

    def area(side: int) -> float:
        end = np.clip(centre + side * REACH * step.width, points[0], points[-1])
        x = np.linspace(min(centre, end), max(centre, end), 129)
        values = step(x)[0]
        return float(trapezoid_weights(x) @ (values if side < 0 else 1 - values))

    ahead, behind = area(-1), area(+1)
    if min(ahead, behind, steepest) <= 0:
        raise InputError(
            "the density does not level off at the states of the jump conditions; "
            "check the Mach number and the units, and give data on both sides of the shock"
        )
    separation = None
    if profile.T is not None:
        separation = (centre - SmoothStep(*profile.step("T")).midpoint()[0]) / path
    return ShockMetrics(float(path * steepest), ahead / behind, separation)


def local_knudsen(profile: Profile) -> Array:
    """Return (lambda / rho) drho/dx at ``profile.x``: upstream mean free path, local density."""
    points, density = _normalised_density(profile)
    value, slope = SmoothStep(points, density)(profile.x)
    slope[(profile.x < points[0]) | (profile.x > points[-1])] = np.nan  # not measured
    shock = profile.shock
    return shock.mean_free_path * slope / (shock.upstream.rho / shock.jump("rho") + value)


def density_midpoint(profile: Profile) -> float:
    """Return the position, m, at which the density is half-way through its jump."""
    return SmoothStep(*_normalised_density(profile)).midpoint()[0]


def centred(profile: Profile) -> Profile:
    """Return the profile with its density midpoint at x = 0.

    One that is there already, as far as its noise lets one tell, is left alone: a shift would
    only add an error common to all points. So is one that cannot show its midpoint: it has
    neither density nor velocity, too few points, or only a part of the shock.
    """
    if profile.rho is None and profile.u is None:
        return profile
    points, density = _normalised_density(profile)
    plausible = density.min() > -0.5 and density.max() < 1.5 and np.ptp(density) > 0.02
    if plausible and (density.size <= DEGREE or density.min() > 0.25 or density.max() < 0.75):
        return profile
    step = SmoothStep(points, density)
    centre, error = step.midpoint()
    if abs(centre) <= 4 * error + 1e-3 * step.width:
        return profile
    return profile.replace(x=profile.x - centre)


def _normalised_density(profile: Profile) -> tuple[Array, Array]:
    """Return x and the density from 0 to 1; if it is absent, as constant mass flux implies it."""
    instance("profile", profile, Profile)
    if profile.rho is None and profile.u is not None and np.nanmin(profile.u) > 0:
        (rho, u, _), (x, speeds) = profile.shock.upstream, profile.measured("u")
        return x, (rho * u / speeds - rho) / profile.shock.jump("rho")
    return profile.step("rho")
