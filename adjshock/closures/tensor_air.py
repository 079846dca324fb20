"""The tensor closure for nitrogen and air. `equations2d/real_gas.py` has its equations."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..physics.gas import Gas
from ..support import limits
from ..support.checks import integer
from ..support.errors import InputError
from .coefficient_network import CoefficientNetwork, Form
from .tensor import TensorMomentClosure
from .tensor_1d import TensorLaw

FACTOR = Form(0, 1, rate=0.6)  # positive, and 1 before training
SCALARS = ("rot", "vib", "NO", "N", "O")  # what the gas may carry
# The factors of each scalar's diffusivity, its drift along the heat flux, and the factors of the
# processes of `air/kinetics.py`.
FORMS = {
    **{f"diffusion_{name}": FACTOR for name in SCALARS},
    **{f"drift_{name}": Form(0, 0.2) for name in SCALARS},
    **{
        f"rate_{name}": FACTOR
        for name in ("rot", "vib", "N2", "O2", "NO", "N2_O", "O2_N", "inelastic")
    },
}
DIFFUSION, DRIFT, RATE = 0, len(SCALARS), 2 * len(SCALARS)  # where each group begins
WALL_FORMS = {f"wall_{name}": FACTOR for name in ("rot", "vib", "atoms")}
WALL_WIDTH = 3

ONLY_BODIES = (
    "tensor-air is for flows over bodies; in a shock, a tube or a channel, nitrogen and air are "
    'perfect gases, so use load_closure("navier-stokes") or another power law'
)


class TensorAirClosure(TensorMomentClosure):
    """The tensor closure with rotation, vibration and reactions, for bodies in nitrogen and air.

    The nine moment equations describe the translation. Two more small networks correct the
    diffusion and the rates of what the gas carries, and its exchange with a wall. For any weights
    it conserves the elements and the energy, leaves gas in equilibrium at rest, and has the gas's
    own diffusion and rates near equilibrium. ``tensor-air`` is a trained one.

    Parameters
    ----------
    seed, width, wall_width, training_range
        As for a `TensorMomentClosure`.
    air_width : int
        Units in the one hidden layer of the network for what the gas carries.
    """

    def __init__(
        self,
        seed: int = 0,
        width: int = 10,
        wall_width: int = 6,
        air_width: int = 4,
        *,
        training_range: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(seed, width, wall_width, training_range=training_range)
        self.air_width = integer("air_width", air_width, 1, limits.NETWORK_WIDTH)
        # The two networks have no trained constants, so in equilibrium they correct nothing.
        self.air_network = CoefficientNetwork(
            "air_", 3, self.air_width, FORMS, len(self.names), fixed=len(FORMS)
        )
        first = self.air_network.columns.stop
        self.air_wall_network = CoefficientNetwork(
            "air_wall_", 3, WALL_WIDTH, WALL_FORMS, first, fixed=len(WALL_FORMS)
        )
        random = np.random.default_rng([seed, 1])
        networks = self.air_network, self.air_wall_network
        self.names += tuple(name for network in networks for name in network.names)
        initial = [network.initial(random) for network in networks]
        self.theta = self._checked(np.concatenate((self.theta, *initial)))

    @property
    def structure(self) -> dict[str, Any]:
        return super().structure | {"air_width": self.air_width}

    @property
    def translation(self) -> TensorMomentClosure:
        """The closure of the nine equations alone, for a monatomic gas."""
        closure = TensorMomentClosure(0, self.width, self.wall_width)
        return closure.with_theta(self.theta[: closure.theta.size])

    @property
    def law(self) -> TensorLaw:
        raise InputError(ONLY_BODIES)

    def for_gas(self, gas: Gas) -> "TensorAirClosure":
        if gas.mixture is None:
            raise InputError(
                f"tensor-air is for NITROGEN and AIR, and this {gas.name} is a perfect gas; leave "
                "the closure out to get the best one for it"
            )
        return self

    def extrapolation_at_walls(self, gas: Gas) -> str | None:
        return None  # it takes any mixture's own transport and rates
