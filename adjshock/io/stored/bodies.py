"""Rebuilding a flow over a body from the JSON that describes it."""

import json
from typing import TypeAlias

from ...body.field import FlowField
from ...body.problem import ExternalFlow
from ...body.result import BodyResult
from ...body.surface import Surface
from ...support.errors import InputError

Stored: TypeAlias = Surface | FlowField | BodyResult

_OF_STREAM = ("mach", "speed", "pressure", "density", "temperature", "gas")


def flow_and_drag(text: str, origin: str) -> tuple[ExternalFlow, float | None]:
    """Return the flow that some JSON describes, and any ``"drag"`` in it.

    The JSON is a flow's description. Or it has the arguments of the body and of the free stream
    side by side, with ``"shape"``, ``"wall_temperature"`` and any ``"accommodation"``.
    """
    try:
        parts = dict(json.loads(text))
        if parts.get("format") == "adjshock-sparta":  # which `write_sparta` puts beside its input
            parts = dict(parts["flow"])
        drag = parts.pop("drag", None)
        if "body" not in parts:
            wall = {"temperature": parts.pop("wall_temperature")}
            wall["accommodation"] = parts.pop("accommodation", 1.0)
            stream = {name: parts.pop(name) for name in _OF_STREAM if name in parts}
            parts = {"body": parts, "freestream": stream, "wall": wall}
        return ExternalFlow.from_description(parts), drag
    except KeyError as error:
        raise InputError(f"{origin} lacks {error}; add it") from None
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"{origin} is wrong: {error}") from None
