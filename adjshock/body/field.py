"""The gas's state at scattered points around a body."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..air.mixture import MASS_FRACTIONS
from ..air.species import gas_constants
from ..physics.fields import DENSITY, TEMPERATURE, VELOCITY, Fields, Quantity
from ..physics.gas import Gas
from ..support import limits
from ..support.arrays import Array, frozen_vector
from ..support.checks import instance
from ..support.errors import InputError
from .problem import ExternalFlow

QUANTITIES = {"rho": DENSITY, "u": VELOCITY, "v": VELOCITY, "T": TEMPERATURE}
FIELDS = tuple(QUANTITIES)
# A real gas has these too. Its T is that of translation.
QUANTITIES |= {"T_rot": TEMPERATURE, "T_vib": TEMPERATURE, "e_vib": Quantity("J/kg")}
QUANTITIES |= dict.fromkeys(MASS_FRACTIONS, Quantity("1"))


class FlowField(Fields):
    """Fields at points around a body. Immutable; absent fields are None.

    Parameters
    ----------
    flow : ExternalFlow
    x, y : array_like
        The points, m, with the nose at the origin.
    rho, u, v, T : array_like, optional
        Density (kg/m^3), the velocities along x and y (m/s), and temperature (K).
    label, settings : optional
        As in a `Profile`.
    **more_fields : array_like
        In nitrogen or air: ``T_rot`` and ``T_vib`` (K), ``e_vib`` (J/kg), and the mass fractions
        ``Y_N2``, ``Y_O2``, ``Y_NO``, ``Y_N`` and ``Y_O``.
    """

    quantities = QUANTITIES
    file_format = ("field", 2)

    flow: ExternalFlow
    x: Array
    y: Array
    rho: Array | None
    u: Array | None
    v: Array | None
    T: Array | None

    def __init__(
        self,
        flow: ExternalFlow,
        x: ArrayLike,
        y: ArrayLike,
        rho: ArrayLike | None = None,
        u: ArrayLike | None = None,
        v: ArrayLike | None = None,
        T: ArrayLike | None = None,
        *,
        label: str = "",
        settings: Mapping[str, Any] | None = None,
        **more_fields: ArrayLike | None,
    ) -> None:
        x = frozen_vector("x", x)
        if not 1 <= x.size <= limits.ROWS:
            raise InputError(f"a flow field has 1 to {limits.ROWS:,} points, not {x.size:,}")
        at_points = partial(frozen_vector, size=x.size)
        vars(self).update(flow=instance("flow", flow, ExternalFlow), x=x, y=at_points("y", y))
        given = {"rho": rho, "u": u, "v": v, "T": T, **more_fields}
        self._set_fields(given, at_points, None, label, settings)

    @property
    def gas(self) -> Gas:
        """The free stream's gas."""
        return self.flow.gas

    @property
    def gas_constant(self) -> Array | float:
        return gas_constant(self.flow, self.fields)

    def __repr__(self) -> str:
        held = ", ".join(self.fields)
        return f"<FlowField: {self.flow.summary}, {self.gas.name}, {self.x.size} points, {held}>"

    def _header(self) -> dict[str, Any]:
        return {"flow": self.flow.description}

    def _columns(self) -> dict[str, Array]:
        return {"x": self.x, "y": self.y, **self.fields}


UNITS = FlowField.units()


def possible(fields: dict[str, Array]) -> dict[str, Array]:
    """Return the fields without the slightly negative amounts that a grid leaves at a shock."""
    if "e_vib" not in fields:
        return fields
    amounts = {name: np.maximum(fields[name], 0) for name in ("e_vib", *MASS_FRACTIONS)}
    total = sum(amounts[name] for name in MASS_FRACTIONS)
    return fields | amounts | {name: amounts[name] / total for name in MASS_FRACTIONS}


def gas_constant(flow: ExternalFlow, fields: Mapping[str, Array]) -> Array | float:
    """Return R, J/(kg K), from the mass fractions if they are all there, or else the stream's."""
    if not set(MASS_FRACTIONS) <= set(fields):
        return flow.freestream.perfect_gas.gas_constant
    return np.stack([fields[name] for name in MASS_FRACTIONS], axis=-1) @ gas_constants()
