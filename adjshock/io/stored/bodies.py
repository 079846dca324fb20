"""Rebuilding a flow over a body, and its results, from what a file holds."""

import json
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from ...body.field import FIELDS, FlowField
from ...body.nodes import Nodes
from ...body.problem import ExternalFlow
from ...body.result import BodyResult
from ...body.surface import LOADS, Surface
from ...support.arrays import frozen_vector, increasing
from ...support.columns import ERROR_SUFFIX
from ...support.errors import InputError
from ...support.limits import CELLS

Stored: TypeAlias = Surface | FlowField | BodyResult

_OF_STREAM = ("mach", "speed", "pressure", "density", "temperature", "gas")


def surface(header: Mapping[str, Any], columns: Mapping[str, Any]) -> Surface:
    """Rebuild what `Surface.save` wrote."""
    return Surface(
        ExternalFlow.from_description(header["flow"]),
        columns["s"],
        *map(columns.get, LOADS),
        drag=header["drag"],
        errors={k: columns[k + ERROR_SUFFIX] for k in LOADS if k + ERROR_SUFFIX in columns},
        label=header["label"],
        settings=header["settings"],
    )


def field(header: Mapping[str, Any], columns: Mapping[str, Any]) -> FlowField:
    """Rebuild what `FlowField.save` wrote."""
    return FlowField(
        ExternalFlow.from_description(header["flow"]),
        columns["x"],
        columns["y"],
        *map(columns.get, FIELDS),
        label=header["label"],
        settings=header["settings"],
    )


def result(header: Mapping[str, Any], columns: Mapping[str, Any]) -> BodyResult:
    """Rebuild what `BodyResult.save` wrote."""
    loads = surface(header, {name: header["surface"][name] for name in ("s", *LOADS)})
    s = increasing("s", header["lines"]["s"], 4, CELLS)
    angles = frozen_vector("angles", header["lines"]["angles"], s.size)
    tables = {k: frozen_vector(k, values).reshape(s.size, -1) for k, values in columns.items()}
    nodes = Nodes(loads.flow.body, s, angles, tables["distance"])
    misplaced = np.abs(np.subtract(nodes.positions, (tables["x"], tables["y"]))).max()
    if np.diff(nodes.distances).min() <= 0 or misplaced > 1e-3 * nodes.distances.max():
        raise ValueError("its rows are out of order")
    if loads.drag is None or min(tables["rho"].min(), tables["T"].min()) <= 0:
        raise ValueError("its drag, density and temperature must be positive")
    return BodyResult(loads, nodes, tables)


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
