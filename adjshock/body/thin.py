"""The result for a body in gas too thin for a closure: on the bridge, or free-molecular."""

import math
from typing import Any

import numpy as np

from .. import __version__
from ..support.arrays import Array
from .bridge import Bridge, fitted
from .extent import solved_wall
from .problem import ExternalFlow
from .result import BodyResult
from .surface import TOTALS, Surface

FREE_POINTS = 400  # along the forebody, where there is no anchor to take them from
# What the few collisions still change, where they are first left out, as a fraction of a load.
FREE_ERROR = 0.002
NEGLIGIBLE = 0.02  # an anchor with a smaller share is not worth its warnings


def free_points(flow: ExternalFlow) -> Array:
    """Return the s of the points on the forebody for a free-molecular flow."""
    wall = solved_wall(flow.body)
    return np.interp(np.linspace(0, 1, FREE_POINTS), wall.places, wall.s)


def anchor_warnings(flow: ExternalFlow, anchor: BodyResult) -> list[str]:
    """Return the anchor's warnings, as they bear on a flow in thinner gas."""
    if Bridge(flow, anchor.surface.s).share < NEGLIGIBLE:
        return []
    origin = f"these loads are bridged from the solution at Kn {anchor.flow.knudsen:.2g}"
    # The bridge was fitted to anchors with a little suction behind their shoulders.
    messages = [text for kind, text in anchor.restart.warnings.items() if kind != "suction"]
    return [f"{origin}, of which note: {message}" for message in messages]


def thin_result(flow: ExternalFlow, anchor: BodyResult | None) -> BodyResult:
    """Return the loads on the whole body, from the solution of its anchor if it needs one."""
    bridge = Bridge(flow, anchor.surface.s if anchor else free_points(flow))
    known = {**anchor.surface.fields, "drag": np.array(anchor.drag)} if anchor else {}
    totals = {name: float(load) for name, load in bridge.totals(known, bridge.peak(known)).items()}
    settings = anchor.settings if anchor else {"method": "solve", "adjshock": __version__}
    loads: dict[str, Any] = bridge.surface(known)
    surface = Surface(flow, bridge.s, drag=totals["drag"], settings=settings, **loads)
    bars: dict[str, float | None] = {}
    for name, own in zip(TOTALS, fitted()["errors"], strict=True):
        of_anchor = anchor.uncertainty[name] if anchor else 0.0
        # The bridge's own error is largest half-way, and that of the anchor fades with its share.
        of_bridge = 2 * own * math.sqrt(bridge.share * (1 - bridge.share))
        parts = bridge.share * (of_anchor or 0), of_bridge, (1 - bridge.share) * FREE_ERROR
        bars[name] = None if of_anchor is None else math.hypot(*parts)
    method = "transitional" if anchor else "free-molecular"
    return BodyResult(surface, None, {}, totals=totals, method=method, uncertainty=bars)
