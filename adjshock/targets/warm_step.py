"""A training step of one shock in a single kernel, with no return to Python.

It is made of the same Newton iteration, scheme, law and misfit as any other step. It serves the
band LU under a power law or a network of one hidden layer, and is compiled for each kind of law in
each scheme.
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
from ..support.jit import kernel
from ..support.simd import dot
from .points import Points, misfit


def warm_step(
    last: Solution, closure: Closure, points: Points
) -> tuple[Solution, float, Array] | None:
    """Return the solution near ``last``, its loss and its gradient.

    Return None where the kernel does not serve, or where one iteration leaves any doubt.
    """
    system, (cells, _, _, factors) = last.system, last.root
    if type(factors) is not BandFactors or not isinstance(system, LocalSystem):
        return None
    law = law_of(closure, system.shock)
    if not (
        type(law) is CompiledPowerLaw or (type(law) is NeuralLaw and type(law.network) is Shallow)
    ):
        return None
    root, settled, value, gradient = _step(system.discrete, law, cells, factors, points)
    return (Solution(system, closure, root), value, gradient) if settled else None


@kernel
def _step(
    scheme: Scheme, law: Law, cells: Array, factors: BandFactors, points: Points
) -> tuple[Root, bool, float, Array]:
    root, _, size = iterate(scheme, law, cells, factors, math.inf)
    linearisation, state = root.linearisation, root.state
    settled = (
        size <= TOLERANCE
        and dot(linearisation.residual, linearisation.residual) <= RESIDUAL * RESIDUAL
    )
    settled = settled and not nears_fold(state, linearisation.derivatives, scheme.units)
    value, _, by_states = misfit(
        state.ravel()[scheme.offset :], points, 3, scheme.scale_offsets.size
    )
    for i in range(by_states.size):
        by_states[i] *= -1
    adjoint = root.factors.solve_transposed(by_states)
    return (
        root,
        settled,
        value,
        scheme.adjoint_gradient(law, root.linearised_state, linearisation, adjoint),
    )
