"""Rebuilding a tube, a channel or a flow over a body from the JSON that describes it."""

import json
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...body.problem import ExternalFlow
from ...channel.problem import Channel
from ...support.arrays import Array
from ...support.errors import InputError
from ...tube.problem import Tube

_OF_STREAM = ("mach", "speed", "pressure", "density", "temperature", "gas", "composition")


class Stated(NamedTuple):
    """A flow, and the data that its JSON has too: a channel's loads, or a body's drag."""

    flow: Any
    data: Any = None


def on_stored_wall(flow: ExternalFlow, s: Array, x: Array, y: Array) -> ExternalFlow:
    """Return the flow with the wall on which a stored result has these s at these x and y.

    Version 0.1 joined an outline's points by a cubic spline, and its results keep that curve.
    """
    body = flow.body
    if body.shape != "outline" or np.allclose(
        body.outline(s)[:2], (x, y), 0, 1e-7 * body.arc_length
    ):
        return flow
    from scipy.interpolate import CubicSpline  # slow to import

    points = np.column_stack((body.description["x"], body.description["y"]))
    chords = np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
    spline = CubicSpline(np.r_[-chords[:0:-1], chords], np.r_[points[:0:-1] * [1, -1], points])
    count = chords.size
    fine = np.interp(np.linspace(0, count - 1, max(8 * count, 4000)), np.arange(count), chords)
    wall, angles = spline(fine).T, np.unwrap(np.arctan2(*spline(fine, 1).T))
    lengths = np.append(0, np.cumsum(np.hypot(*np.diff(wall))))
    older = body._with_table(np.array([lengths, *wall, angles]))
    fits = np.allclose(older.outline(s)[:2], (x, y), 0, 1e-7 * body.arc_length)
    return replace(flow, body=older) if fits else flow


def from_json(text: str, noun: str, origin: str) -> Stated:
    """Return the ``"tube"``, the ``"channel"`` or the ``"flow"`` over a body in some JSON."""
    try:
        parts = dict(json.loads(text))
        if noun == "tube":
            return Stated(Tube.from_description(parts))
        if noun == "channel":
            loads = dict(parts.pop("loads", None) or {})
            return Stated(Channel.from_description(parts), loads)
        if parts.get("format") == "adjshock-sparta":  # which `write_sparta` puts beside its input
            parts = dict(parts["flow"])
        drag = parts.pop("drag", None)
        description = parts if "body" in parts else _nested(parts)
        return Stated(ExternalFlow.from_description(description), drag)
    except KeyError as error:
        raise InputError(f"{origin} lacks {error}; add it") from None
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"{origin} is wrong: {error}") from None


def _nested(parts: dict[str, Any]) -> dict[str, Any]:
    """Return a flow's description, from the arguments of its body, stream and wall side by side."""
    wall = {"temperature": parts.pop("wall_temperature")}
    wall["accommodation"] = parts.pop("accommodation", 1.0)
    wall["catalysis"] = parts.pop("catalysis", float(parts.pop("catalytic", 1)))
    if "molecules" in parts or "reacting" in parts:
        molecules, reactions = parts.pop("molecules", "wright"), parts.pop("reacting", True)
        parts["gas"] = {"name": parts["gas"], "molecules": molecules, "reactions": reactions}
    stream = {name: parts.pop(name) for name in _OF_STREAM if name in parts}
    return {"body": parts, "freestream": stream, "wall": wall}
