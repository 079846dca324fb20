"""Rebuilding each kind of result from the header and the columns that its ``save`` wrote.

To add a kind of result, write a function that builds it and enter it in `KINDS`.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...body.field import FlowField
from ...body.nodes import Nodes
from ...body.problem import ExternalFlow
from ...body.result import BodyResult
from ...body.surface import LOADS, TOTALS, Surface, area_weights
from ...channel.problem import Channel
from ...channel.profile import ChannelProfile
from ...physics.fields import Fields
from ...physics.gas import Gas
from ...shock.problem import Shock
from ...shock.profile import Profile
from ...support.arrays import frozen_vector, increasing
from ...support.columns import ERROR_SUFFIX
from ...support.limits import CELLS
from ...tube.history import History
from ...tube.problem import Tube
from .flows import on_stored_wall

Header = dict[str, Any]
Columns = Mapping[str, Any]


def has_gaps(header: Header) -> bool:
    """Tell whether a cell may be empty. A profile that does not say has gaps from version 2 on."""
    return header["format"] == "adjshock-profile" and header.get("gaps", header["version"] > 1)


def _common(kind: type[Fields], header: Header, columns: Columns) -> dict[str, Any]:
    """Return the arguments that all results take: the fields, any errors, label and settings."""
    fields = {name: columns[name] for name in kind.quantities if name in columns}
    arguments = fields | {"label": header["label"], "settings": header["settings"]}
    errors = {k: columns[k + ERROR_SUFFIX] for k in kind.quantities if k + ERROR_SUFFIX in columns}
    errors.update(header.get("load_errors", {}))
    return arguments | {"errors": errors} if errors else arguments


def _profile(header: Header, columns: Columns) -> Profile:
    shock = Shock(**header["shock"] | {"gas": Gas(**header["shock"]["gas"])})
    return Profile(shock, columns["x"], gaps=has_gaps(header), **_common(Profile, header, columns))


def _history(header: Header, columns: Columns) -> History:
    columns = {name: np.reshape(v, (header["times"], -1)) for name, v in columns.items()}
    t, x, tube = columns["t"], columns["x"], Tube.from_description(header["tube"])
    if (t != t[:, :1]).any() or (x != x[0]).any():
        raise ValueError("its rows are out of order: the times have different points")
    arguments = _common(History, header, columns)
    return History(tube, t[:, 0], x[0], widths=columns["width"][0], **arguments)


def _channel(header: Header, columns: Columns) -> ChannelProfile:
    channel, loads = Channel.from_description(header["channel"]), header["loads"]
    arguments = _common(ChannelProfile, header, columns)
    return ChannelProfile(channel, columns["x"], loads=loads, widths=columns["width"], **arguments)


def _surface(header: Header, columns: Columns) -> Surface:
    flow = ExternalFlow.from_description(header["flow"])
    flow = on_stored_wall(flow, columns["s"], columns["x"], columns["y"])
    return Surface(flow, columns["s"], drag=header["drag"], **_common(Surface, header, columns))


def _field(header: Header, columns: Columns) -> FlowField:
    flow = ExternalFlow.from_description(header["flow"])
    return FlowField(flow, columns["x"], columns["y"], **_common(FlowField, header, columns))


def _body(header: Header, columns: Columns) -> BodyResult:
    flow, loads = ExternalFlow.from_description(header["flow"]), header["surface"]
    nodes, tables = None, {}
    if header["lines"] is not None:  # in thin gas there is no field
        s = increasing("s", header["lines"]["s"], 4, CELLS)
        angles = frozen_vector("angles", header["lines"]["angles"], s.size)
        tables = {k: frozen_vector(k, values).reshape(s.size, -1) for k, values in columns.items()}
        flow = on_stored_wall(flow, s, tables["x"][:, 0], tables["y"][:, 0])
        nodes = Nodes(flow.body, s, angles, tables["distance"])
        misplaced = np.abs(np.subtract(nodes.positions, (tables["x"], tables["y"]))).max()
        if np.diff(nodes.distances).min() <= 0 or misplaced > 1e-3 * nodes.distances.max():
            raise ValueError("its rows are out of order")
    if missing := {*LOADS, *(flow.freestream.fields if nodes else ())} - {*tables, *loads}:
        raise KeyError(min(missing))
    if header["version"] == 1:
        header = _body_from_version_1(header, flow)
    drag = header["totals"]["drag"]
    surface = Surface(flow, loads["s"], drag=drag, **_common(Surface, header, loads))
    more: Header = {name: header.get(name) for name in ("method", "uncertainty", "gradients")}
    return BodyResult(surface, nodes, tables, totals=header["totals"], **more)


def _body_from_version_1(header: Header, flow: ExternalFlow) -> Header:
    """Add the heating's three loads, from the surface. There is no basis for error bars."""
    s, q = (np.array(header["surface"][name], float) for name in ("s", "heat_flux"))
    totals = header["drag"], q[0], q[np.abs(q).argmax()], area_weights(flow.body, s) @ q
    method = header["settings"].get("closure", {}).get("kind", "")
    return header | {
        "totals": dict(zip(TOTALS, totals, strict=True)),
        "method": method,
        "uncertainty": None,
    }


class Kind(NamedTuple):
    """A kind of stored result."""

    result: type[Fields]
    build: Callable[[Header, Columns], Fields]
    description: str  # for the message of a reader that was given the wrong kind


KINDS = {
    "profile": Kind(Profile, _profile, "a steady profile; read it with read_profile"),
    "history": Kind(History, _history, "a flow in time; read it with read_history"),
    "channel": Kind(ChannelProfile, _channel, "a flow between walls; read it with read_channel"),
    "surface": Kind(Surface, _surface, "a body's loads; read it with read_surface"),
    "field": Kind(FlowField, _field, "a flow field; read it with read_field"),
    "body": Kind(BodyResult, _body, "a solved body; read it with read_body"),
}
