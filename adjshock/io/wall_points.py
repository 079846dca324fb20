"""Placing a table's rows on a body's wall, whether they give s, x and y, an angle, or x alone."""

import math
from collections.abc import Mapping

import numpy as np

from ..body.geometry import Body
from ..support.arrays import Array
from ..support.errors import InputError

OFF_THE_WALL = 0.03  # in nose radii; the centres of a coarse polygon's sides lie a little inside
PLACE_ADVICE = "check the body, or give the unit with --units, or the x of the nose with --nose"


def nearest_on_wall(body: Body, x: Array, y: Array) -> tuple[Array, Array]:
    """Return the s of the wall's nearest point, and the distance to it: negative inside the body.

    Points below the axis are mirrored.
    """
    from scipy.spatial import KDTree  # slow to import

    known_s, points = _closely_spaced(body), np.c_[x, np.abs(y)]
    outline = np.c_[body.outline(known_s)[:2]]
    nearest = KDTree(outline).query(points)[1]
    angle, (dx, dy) = body.outline(known_s[nearest])[2], (points - outline[nearest]).T
    along, away = dx * np.sin(angle) + dy * np.cos(angle), dy * np.sin(angle) - dx * np.cos(angle)
    spacing = np.gradient(known_s)[nearest]
    s = np.clip(known_s[nearest] + np.clip(along, -spacing, spacing), 0, known_s[-1])
    # Nothing is known of the body behind the end of its outline.
    is_behind = (nearest == known_s.size - 1) & (along > spacing)
    return s, np.where(is_behind, np.hypot(dx, dy), away)


def signed_arc_lengths(
    body: Body, data: Mapping[str, Array], check: bool, notes: list[str]
) -> Array:
    """Return each row's s, which is negative on the lower half of the body.

    ``data`` holds the table's columns in SI units, and any angle in degrees.
    """
    length, tolerance = body.arc_length, OFF_THE_WALL * body.length_scale
    if "x" in data and "y" in data:
        s, distances = nearest_on_wall(body, data["x"], data["y"])
        if check and (off := np.abs(distances) > tolerance).any():
            x, y, distance = (each[off][0] for each in (data["x"], data["y"], np.abs(distances)))
            raise InputError(
                f"the point ({x:.4g}, {y:.4g}) lies {distance:.2g} m off the wall of {body}, whose "
                f"nose is at the origin; {PLACE_ADVICE}"
            )
        if "s" in data and np.abs(np.abs(data["s"]) - s).max() <= tolerance:
            s = np.abs(data["s"])
        elif "s" in data:
            notes.append("s is not the distance of x and y from the nose, so it is ignored")
        return np.where(data["y"] < 0, -s, s)
    if "s" in data:
        s, is_closed = data["s"], body.outline(length)[1] < 1e-3 * length
        goes_round = is_closed & (s > 1.001 * length) & (s < 2.002 * length)
        return np.where(goes_round, s - 2 * length, s)
    if "angle" in data and ("x" not in data or _angles_place_rows(body, data)):
        return _from_angles(body, data, notes)
    return _from_x(body, data["x"])


def _angles_place_rows(body: Body, data: Mapping[str, Array]) -> bool:
    """Tell whether the angles agree with x, whatever its origin.

    They do not on a straight flank, all of which has one angle, nor if they run round the axis.
    """
    try:
        offsets = data["x"] - body.outline(np.abs(_from_angles(body, data, [])))[0]
    except InputError:
        return False
    return offsets.size > 1 and float(np.ptp(offsets)) < OFF_THE_WALL * body.length_scale


def along_and_into(
    data: Mapping[str, Array], vector: str, angles: Array, azimuths: Array
) -> tuple[Array, Array]:
    """Return a vector's parts along the wall, away from the nose, and into the wall.

    ``angles`` are those of the wall's normal, and ``azimuths`` turn from y towards z. A friction
    lies along the wall, so any of its components tell its size. Other forces need them all.
    """
    sin, cos = np.sin(angles), np.cos(angles)
    tangent = np.array([sin, cos * np.cos(azimuths), cos * np.sin(azimuths)])
    inward = np.array([cos, -sin * np.cos(azimuths), -sin * np.sin(azimuths)])
    known = np.array([f"{vector}_{axis}" in data for axis in "xyz"])
    if vector in ("force", "pressure") and np.abs(inward[~known]).max(initial=0) > 0.1:
        raise InputError(f"the {vector} lacks a component; name it, as in --columns {vector}_y=5")
    values = np.array([data.get(f"{vector}_{axis}", 0 * sin) for axis in "xyz"])
    share = np.maximum(np.sum(tangent[known] ** 2, axis=0), 1e-6)
    return np.sum(values * tangent, axis=0) / share, np.sum(values * inward, axis=0)


def _closely_spaced(body: Body) -> Array:
    """Return values of s along the whole outline, closest together at the nose."""
    radius = body.length_scale
    return radius * np.expm1(np.linspace(0, math.log1p(body.arc_length / radius), 2000))


def _from_angles(body: Body, data: Mapping[str, Array], notes: list[str]) -> Array:
    """Return the signed s at which the wall's normal has these angles from upstream."""
    angles = (data["angle"] + 180) % 360 - 180
    peaked = next((name for name in ("pressure", "heat_flux", "Cp", "Ch") if name in data), None)
    if peaked and np.ptp(np.abs(angles)) > 30 and abs(angles[np.abs(data[peaked]).argmax()]) > 135:
        notes.append(f"the {peaked} peaks near 180 degrees, so that is taken to be the nose")
        angles = np.copysign(180, angles) - angles
    known_s = _closely_spaced(body)
    turned = np.maximum.accumulate(np.degrees(body.outline(known_s)[2]))
    if np.abs(angles).max() > turned[-1] + 0.01:
        raise InputError(
            f"the wall of {body} turns only by {turned[-1]:.3g} degrees, so the angle "
            f"{np.abs(angles).max():g} is no place on it; give s, or x and y"
        )
    # All of a straight flank has one angle, which can stand only for the start of the flank.
    turned, first, counts = np.unique(turned.round(9), return_index=True, return_counts=True)
    for flank in turned[counts > 20]:
        if max(np.sum(np.abs(angles - side) < 0.01) for side in (flank, -flank)) > 1:
            raise InputError(
                f"all of the flank has the angle {flank:.3g}; give s or x for its rows"
            )
    return np.copysign(np.interp(np.abs(angles), turned, known_s[first]), angles)


def _from_x(body: Body, x: Array) -> Array:
    """Return the s at which the wall reaches these x."""
    known_s = _closely_spaced(body)
    known_x, slack = np.maximum.accumulate(body.outline(known_s)[0]), 1e-3 * body.length_scale
    if x.min() < -slack or x.max() > known_x[-1] + slack:
        raise InputError(
            f"x runs from {x.min():g} to {x.max():g} m, but the body from 0 to {known_x[-1]:g} m; "
            f"{PLACE_ADVICE}"
        )
    return np.interp(np.sqrt(np.maximum(x, 0)), np.sqrt(known_x), known_s)  # x ~ s^2 at the nose
