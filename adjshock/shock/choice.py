"""Which discrete system, and which first guess, a closure's shock gets."""

from ..closures.base import Closure
from ..closures.moment_base import MomentBase
from ..physics.shock import Shock
from ..support.checks import choice
from ..support.errors import InputError
from .grid import Grid
from .local import SCHEMES
from .moment import MomentSystem, mixture
from .phase_plane import Curve, PhasePlane
from .system import ShockSystem


def check_scheme(closure: Closure, scheme: str) -> str:
    """Return the name of a scheme that the closure can use."""
    if choice("scheme", scheme, SCHEMES) == "roe" and isinstance(closure, MomentBase):
        raise InputError(
            "the scheme roe is the paper's, for three equations, and a moment closure has five; "
            "use the central scheme"
        )
    return scheme


def system_for(
    closure: Closure, shock: Shock, grid: Grid, scheme: str, linear_solver: str
) -> ShockSystem:
    """Return the discrete equations."""
    kind = MomentSystem if isinstance(closure, MomentBase) else SCHEMES[scheme]
    return kind(shock, grid, linear_solver)


def first_guess(closure: Closure, plane: PhasePlane, *, careful: bool = False) -> Curve:
    """Return a shock to start from. A ``careful`` one takes longer, and raises at a fold."""
    if isinstance(closure, MomentBase):
        return mixture(plane.shock)
    return plane.march(closure) if careful else plane.estimate(closure)
