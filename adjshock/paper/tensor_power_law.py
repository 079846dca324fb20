"""The paper's closure with the parameters that only a flow in two dimensions can see."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from ..closures.power_law import PAPER_FREE, PowerLaw

# With no data in two dimensions, each second-order conductivity is split evenly, and there is no
# second-order viscosity. Its exponents are those of mu^2 / p in argon.
FURTHER = {"star_split": 0.5, "dstar_split": 0.5, "mu0_prime": 0.0, "beta6": -1.0, "gamma6": 0.44}


class TensorPowerLaw(PowerLaw):
    """The general second-order constitutive equations of Paolucci & Paolucci (2018).

    In a shock or a tube it is the `PowerLaw` of its first 13 parameters. To start from one, write
    ``TensorPowerLaw(**closure.for_gas(gas).parameters)``, where ``for_gas`` gives Navier-Stokes the
    viscosity exponent of your gas. `paper/second_order.py` has the equations.

    Parameters
    ----------
    star_split, dstar_split : float
        The fractions k'' / k* and k'''' / k** of the two second-order conductivities. Those parts
        act along the strain rate tensor, and the rest acts with its trace.
    mu0_prime : float
        The second-order viscosity mu', in units of mu^2 / p of the free stream.
    beta6, gamma6 : float
        Its density and temperature exponents.
    """

    defaults: ClassVar[Mapping[str, float]] = {**PowerLaw.defaults, **FURTHER}

    @property
    def default_free(self) -> Sequence[str]:
        return (*PAPER_FREE, "star_split", "dstar_split", "mu0_prime")
