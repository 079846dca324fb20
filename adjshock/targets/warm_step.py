"""One shock's loss and gradient in a single fused kernel, with no return to Python in between.

During training the parameters change little from one step to the next. The previous solution is
then a warm start, from which a single `iterate` of Newton's method converges. The kernel is built
from the same Newton iteration, scheme, closure and misfit as the general path in
`shock_misfit.py`, and saves only the cost of calling them from Python.

It applies to the band LU with a power law or a network of one hidden layer, and is compiled for
each of those closures in each scheme. The band LU is not the default for shocks, so an ordinary
run never compiles it. It needs Numba's private parts, and is skipped if it does not compile.
"""

import math

from ..closures.base import Closure
from ..closures.laws import Law, law_of
from ..closures.neural_law import NeuralLaw
from ..closures.power_law import CompiledPowerLaw
from ..closures.shallow import Shallow
from ..numerics.banded import BandFactors
from ..numerics.newton import RESIDUAL, TOLERANCE, Root, iterate
from ..shock.kernels import nears_fold
from ..shock.local import LocalSystem
from ..shock.schemes import Scheme
from ..shock.solution import Solution
from ..support.arrays import Array
from ..support.errors import comes_from_interrupt
from ..support.jit import kernel
from ..support.numba_internals import methods_are_registered
from ..support.simd import dot
from .points import Points, misfit

_kernel_has_failed = False  # a compilation that fails takes seconds, so it is tried only once


def warm_step(
    last: Solution, closure: Closure, points: Points
) -> tuple[Solution, float, Array] | None:
    """Return the solution for ``closure``, started from ``last``, with its loss and gradient.

    Return None if the kernel does not apply, or if one iteration has not clearly converged. The
    caller then takes the general path.
    """
    global _kernel_has_failed
    system, (cells, _, _, factors) = last.system, last.root
    if type(factors) is not BandFactors or not isinstance(system, LocalSystem):
        return None
    law = law_of(closure, system.shock)
    if _kernel_has_failed or not methods_are_registered() or not _is_compiled(law):
        return None
    try:
        root, accepted, loss, gradient = _fused_step(system.discrete, law, cells, factors, points)
    except Exception as error:
        if comes_from_interrupt(error):
            raise KeyboardInterrupt from None
        # A changed Numba can raise anything. An error with another cause is not lost, because the
        # general path runs the same code.
        _kernel_has_failed = True
        return None
    return (Solution(system, closure, root), loss, gradient) if accepted else None


def _is_compiled(law: Law) -> bool:
    """Tell whether a kernel can evaluate this law. A subclass may have overridden its methods."""
    if type(law) is NeuralLaw:
        return type(law.network) is Shallow
    return type(law) is CompiledPowerLaw


@kernel
def _fused_step(
    scheme: Scheme, law: Law, cells: Array, factors: BandFactors, points: Points
) -> tuple[Root, bool, float, Array]:
    """Return the new root, whether it can be accepted, the loss, and the loss's gradient."""
    root, _, step_size = iterate(scheme, law, cells, factors, math.inf)
    linearisation, state = root.linearisation, root.state
    accepted = (
        step_size <= TOLERANCE
        and dot(linearisation.residual, linearisation.residual) <= RESIDUAL * RESIDUAL
        and not nears_fold(state, linearisation.derivatives, scheme.units)
    )

    # With the equations F(V; theta) = 0 and the loss J(V), the adjoint solves
    # (dF/dV)^T adjoint = -dJ/dV, and then dJ/dtheta = adjoint . dF/dtheta.
    unknowns, block_size = state.ravel()[scheme.offset :], 3
    loss, _, dJ_dV = misfit(unknowns, points, block_size, scheme.scale_offsets.size)
    for i in range(dJ_dV.size):
        dJ_dV[i] *= -1  # in place, to form the right-hand side
    adjoint = root.factors.solve_transposed(dJ_dV)
    gradient = scheme.adjoint_gradient(law, root.linearised_state, linearisation, adjoint)
    return root, accepted, loss, gradient
