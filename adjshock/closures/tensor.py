"""The moment closure for flows with shear and walls."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..support import limits
from ..support.arrays import Array
from ..support.checks import integer
from .moment_base import MomentBase
from .tensor_1d import TensorLaw
from .tensor_gas import gas_network
from .tensor_wall import wall_network
from .training_range import FlowRange


class TensorMomentClosure(MomentBase):
    """The stress tensor and the heat flux with transport equations of their own, and a wall law.

    It is for a monatomic gas, in shocks, tubes and channels, and over bodies. For any weights it
    conserves mass, momentum and energy, is invariant under rotation, reflection and a change of
    frame, holds at any pressure, tends to Navier-Stokes, is well-posed, and leaves gas at rest
    stable. Nothing passes through a wall that is specular, or in equilibrium with the gas. It has
    no entropy theorem. Untrained, it is only roughly right; ``tensor-argon`` is a trained one.

    As for a `MomentClosure`, its method `fluxes` gives the coefficients of the 1D equations.

    Parameters
    ----------
    seed : int
        Seeds the hidden layers' starting weights.
    width, wall_width : int
        Units in the one hidden layer of the gas's network, and of the wall's.
    training_range : mapping, optional
        What the closure saw in training; `calibrate` fills it in.
    """

    def __init__(
        self,
        seed: int = 0,
        width: int = 10,
        wall_width: int = 6,
        *,
        training_range: Mapping[str, Any] | None = None,
    ) -> None:
        self.width = integer("width", width, 1, limits.NETWORK_WIDTH)
        self.wall_width = integer("wall_width", wall_width, 1, limits.NETWORK_WIDTH)
        self._range = None if training_range is None else FlowRange.from_mapping(training_range)
        self.gas_network = gas_network(self.width)
        self.wall_network = wall_network(self.wall_width, len(self.gas_network.names))
        self.names, self.settings = (*self.gas_network.names, *self.wall_network.names), {}
        random = np.random.default_rng(integer("seed", seed, 0))
        networks = (self.gas_network, self.wall_network)
        self.theta = self._checked(np.concatenate([each.initial(random) for each in networks]))

    @property
    def structure(self) -> dict[str, Any]:
        widths = {"width": self.width, "wall_width": self.wall_width}
        return widths | {"training_range": self.training_range}

    @property
    def law(self) -> TensorLaw:
        return TensorLaw(self.gas_network, self.theta)

    def _parameter_rows(self, local: Array, blocks: Array) -> Array:
        return self.law.parameter_rows(local, blocks)
