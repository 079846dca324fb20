"""Choose the discrete equations and the first guess that suit a kind of closure."""

from ..closures.base import Closure
from ..closures.moment_base import MomentBase
from ..support.checks import choice
from ..support.errors import InputError
from .grid import Grid
from .local import SCHEMES
from .moment import MomentSystem, mott_smith_profile
from .phase_plane import Curve, PhasePlane
from .problem import Shock
from .system import ShockSystem


def check_scheme(closure: Closure, scheme: str) -> str:
    """Return the scheme's name, or raise an error if the closure cannot use that scheme."""
    if choice("scheme", scheme, SCHEMES) == "roe" and isinstance(closure, MomentBase):
        raise InputError(
            "the scheme roe is the paper's, for three equations, and a moment closure has five; "
            "use the central scheme"
        )
    return scheme


def system_for(
    closure: Closure, shock: Shock, grid: Grid, scheme: str, linear_solver: str
) -> ShockSystem:
    """Return the discrete equations of this shock on this grid, for this kind of closure."""
    system_class = MomentSystem if isinstance(closure, MomentBase) else SCHEMES[scheme]
    return system_class(shock, grid, linear_solver)


def first_guess(closure: Closure, plane: PhasePlane, *, by_marching: bool = False) -> Curve:
    """Return an approximate shock profile, from which Newton's method can start.

    For a local closure, ``by_marching`` integrates the shock's differential equations instead of
    estimating their solution. That takes longer, and raises `NoSmoothShockError` at a fold.
    """
    if isinstance(closure, MomentBase):
        return mott_smith_profile(plane.shock)
    return plane.march(closure) if by_marching else plane.estimate(closure)
