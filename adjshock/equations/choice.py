"""Which equations a closure closes."""

from ..closures.base import Closure
from ..closures.moment import MomentClosure
from ..physics.shock import Shock
from .local import LocalEquations
from .moment import MomentEquations
from .terms import Equations


def equations_for(closure: Closure, shock: Shock, speed: float) -> Equations:
    """Return the equations, scaled by the upstream density and temperature, and ``speed``."""
    if isinstance(closure, MomentClosure):
        return MomentEquations(closure, shock, speed)
    return LocalEquations(closure, shock, speed)
