"""A solved flow over a body: its surface loads and its flow field."""

import copy
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..air.species import gas_constants
from ..physics.fields import Fields
from ..physics.gas import Gas
from ..support.arrays import Array, frozen_array
from ..support.checks import number
from ..support.errors import InputError
from .field import QUANTITIES, gas_constant, possible
from .nodes import Nodes
from .problem import ExternalFlow
from .surface import TOTALS, Surface, area_weights


class BodyResult(Fields):
    """What `solve_body` returns. Immutable.

    Attributes
    ----------
    drag : float
        Of both halves of the forebody: N, or N/m if it is planar. No pressure acts on a base.
    stagnation_heat_flux, peak_heat_flux : float
        The heat flux into the wall at the nose, and that of the largest size anywhere, W/m^2.
    heat_rate : float
        The heat into both halves of the forebody: W, or W/m if it is planar.
    uncertainty : dict
        For each of those four loads, one standard deviation from DSMC, as a fraction of the load.
        It is None if the closure has no record of its training, as Navier-Stokes has not.
    method : str
        The closure's name, or "transitional" or "free-molecular". Those two have no field, and
        their loads are those of the whole body, with its back and its base.
    gradients : dict or None
        If they were asked for, each load's derivative by each argument of the body, and by speed,
        density, temperature, wall_temperature, accommodation and catalysis. Units are SI, and
        degrees for an angle.
    surface : Surface
        The loads from the nose to the end of the forebody, and the drag.
    fields : dict
        rho, u, v and T at the grid's nodes, in SI units, indexed [along the wall, away from it].
        ``x`` and ``y`` are the nodes' positions. Nitrogen and air also have T_rot, T_vib, e_vib and
        the mass fractions Y_N2, Y_O2, Y_NO, Y_N and Y_O; their T is that of translation.
    settings : dict
        How the flow was solved: the closure, the ``cells`` and the ``estimated_error``.
    """

    quantities = QUANTITIES
    file_format = ("body", 2)

    surface: Surface
    nodes: Nodes | None
    gradients: dict[str, dict[str, Any]] | None
    restart: Any = None  # for a later solve; a file does not keep it
    anchor: "BodyResult | None" = None  # the closure's result that this one is, or came from
    method: str
    uncertainty: dict[str, float | None]
    drag: float
    stagnation_heat_flux: float
    peak_heat_flux: float
    heat_rate: float

    def __init__(
        self,
        surface: Surface,
        nodes: Nodes | None,
        fields: Mapping[str, ArrayLike],
        *,
        totals: Mapping[str, float],
        method: str = "",
        uncertainty: Mapping[str, float | None] | None = None,
        gradients: Mapping[str, Mapping[str, Any]] | None = None,
        restart: Any = None,
    ) -> None:
        shape = nodes.distances.shape if nodes else ()
        at_nodes = partial(frozen_array, shape=shape, wanted=f"of shape {shape}")
        given = {name: fields.get(name) for name in self.quantities}
        self._set_fields(given, at_nodes, None, surface.label, surface.settings, optional=True)
        bars = {name: (uncertainty or {}).get(name) for name in TOTALS}
        vars(self).update(
            {name: number(name, totals[name]) for name in TOTALS},
            surface=surface,
            nodes=nodes,
            restart=restart,
            gradients=gradients
            and {
                load: {
                    k: np.array(v, float) if np.ndim(v) else float(v)
                    for k, v in gradients[load].items()
                }
                for load in TOTALS
            },
            method=str(method),
            uncertainty={k: bar and number("an error bar", bar) for k, bar in bars.items()},
        )

    @classmethod
    def units(cls) -> dict[str, str]:
        return Surface.units() | super().units()

    @property
    def totals(self) -> dict[str, float]:
        """The four loads, by name."""
        return {name: vars(self)[name] for name in TOTALS}

    @property
    def flow(self) -> ExternalFlow:
        """The problem that was solved."""
        return self.surface.flow

    @property
    def gas(self) -> Gas:
        """The free stream's gas."""
        return self.flow.gas

    @property
    def gas_constant(self) -> Array | float:
        return gas_constant(self.flow, self.fields)

    @property
    def recombination_share(self) -> float:
        """The fraction of the `heat_rate` that comes from atoms which recombine on the wall."""
        if (chemical := self.surface.heat_flux_chem) is None or not self.heat_rate:
            return 0.0
        return float(area_weights(self.flow.body, self.surface.s) @ chemical / self.heat_rate)

    @property
    def estimated_error(self) -> float | None:
        """The grid's relative error, as `solve_body` defines it for its ``accuracy``.

        It is None if the cells were given, and says nothing of the closure's own error.
        """
        return self.settings.get("estimated_error")

    @property
    def drag_coefficient(self) -> float:
        """The drag over the free stream's dynamic pressure and the body's frontal area."""
        return self.drag / (self.flow.freestream.dynamic_pressure * self.flow.body.frontal_area)

    @property
    def x(self) -> Array:
        """The nodes' x, m."""
        return self._field_nodes.positions[0]

    @property
    def y(self) -> Array:
        """The nodes' y, m."""
        return self._field_nodes.positions[1]

    def covers(self, x: ArrayLike, y: ArrayLike) -> NDArray[np.bool_]:
        """Tell which points `sample` knows: those neither inside the body nor behind the grid."""
        return ~np.isnan(self.sample(x, y, fill=np.nan)["rho"])

    def sample(self, x: ArrayLike, y: ArrayLike, *, fill: float | None = None) -> dict[str, Array]:
        """Return the `fields`, the pressure and mach at points, in SI units and in their shape.

        Ahead of the grid they are the free stream's. A point inside the body or behind the grid is
        refused, unless ``fill`` gives a value for it, such as NaN.
        """
        try:
            xs, ys = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
        except (TypeError, ValueError):
            raise InputError("x and y must be numbers, or arrays of them with one shape") from None
        if not (np.isfinite(xs).all() and np.isfinite(ys).all()):
            raise InputError("x and y must be finite")
        even, odd, _, missing = self._field_nodes.interpolation(xs.ravel(), ys.ravel())
        if missing.any() and fill is None:
            raise InputError(
                f"the point ({xs.ravel()[missing][0]:g}, {ys.ravel()[missing][0]:g}) lies inside "
                "the body or behind the forebody's grid; leave such points out, or pass "
                "fill=numpy.nan"
            )
        # What is interpolated is the departure from the free stream, of logarithms where possible.
        values = {}
        for name, uniform in self.flow.freestream.fields.items():
            known, matrix = self.fields[name].ravel(), odd if name == "v" else even
            if self.quantities[name].positive:
                values[name] = uniform * np.exp(matrix @ np.log(known / uniform))
            else:
                values[name] = uniform + matrix @ (known - uniform)
        values = possible(values)
        R = gas_constant(self.flow, values)
        gamma: Array | float = self.gas.gamma
        if self.flow.freestream.mixture:
            diatomic = (
                1 - (values["Y_N"] * gas_constants()[3] + values["Y_O"] * gas_constants()[4]) / R
            )
            gamma = (2.5 + diatomic) / (1.5 + diatomic)
        values["pressure"] = values["rho"] * R * values["T"]
        values["mach"] = np.hypot(values["u"], values["v"]) / np.sqrt(gamma * R * values["T"])
        return {
            k: np.where(missing, fill or 0.0, each).reshape(xs.shape) for k, each in values.items()
        }

    def replace(self, **changes: Any) -> "BodyResult":
        """Return a copy with another ``surface``, other ``nodes`` or other ``fields``."""
        names = (
            "surface",
            "nodes",
            "fields",
            "totals",
            "method",
            "uncertainty",
            "gradients",
            "restart",
        )
        arguments = {name: getattr(self, name) for name in names}
        return BodyResult(**arguments | changes).with_anchor(self.anchor)

    def with_anchor(self, anchor: "BodyResult | None") -> "BodyResult":
        """Return a copy that remembers the closure's result, for a later solve to start from."""
        result = copy.copy(self)
        vars(result).update(anchor=anchor)
        return result

    @property
    def _field_nodes(self) -> Nodes:
        if self.nodes is None:
            raise InputError(
                f"a {self.method} result has loads, but no field; for one, name a closure, or "
                "run the input that write_sparta makes"
            )
        return self.nodes

    def __repr__(self) -> str:
        return (
            f"<BodyResult: {self.flow.summary}, {self.gas.name}, {self.method}, drag coefficient "
            f"{self.drag_coefficient:.4g}, peak heat flux {self.peak_heat_flux:.4g} W/m^2>"
        )

    def _header(self) -> dict[str, Any]:
        surface, nodes = self.surface, self.nodes
        return {
            "flow": self.flow.description,
            "surface": {
                name: values.tolist() for name, values in {"s": surface.s, **surface.fields}.items()
            },
            "totals": self.totals,
            "method": self.method,
            "uncertainty": self.uncertainty,
            "gradients": self.gradients
            and {
                load: {name: np.asarray(value).tolist() for name, value in each.items()}
                for load, each in self.gradients.items()
            },
            "lines": nodes and {"s": nodes.s.tolist(), "angles": nodes.angles.tolist()},
        }

    def _columns(self) -> dict[str, Array]:
        if self.nodes is None:  # the surface is in the header, and here for other programs
            return {
                "s": self.surface.s,
                "x": self.surface.x,
                "y": self.surface.y,
                **self.surface.fields,
            }
        return {"x": self.x, "y": self.y, "distance": self.nodes.distances, **self.fields}
