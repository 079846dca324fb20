"""Choosing the equations for a closure: five for a moment closure, and three for any other."""

from ..closures.base import Closure
from ..closures.laws import law_of
from ..closures.moment_base import MomentBase
from ..shock.problem import Shock
from .local import LocalEquations
from .moment import MomentEquations
from .terms import Equations
from .units import make_units


def equations_for(closure: Closure, shock: Shock, speed: float) -> Equations:
    """Return the equations, scaled by the upstream density and temperature and by ``speed``."""
    gas, (rho, _, T) = shock.gas, shock.upstream
    units = make_units(gas, rho, speed, T)
    if isinstance(closure, MomentBase):
        viscosity = gas.viscosity_at(T) / (rho * speed)
        return MomentEquations(closure.law, units, (viscosity, gas.viscosity_exponent, gas.prandtl))
    return LocalEquations(law_of(closure, shock), units, gas.cp - gas.gas_constant)
