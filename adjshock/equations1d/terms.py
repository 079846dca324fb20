"""The interface between a set of equations and a flow: dU/dt + d(F + G)/dx = S, term by term.

The conserved variables U, the convective flux F and the source S are evaluated in the cells. The
diffusive flux G is evaluated on the faces between them. The first three unknowns are rho, u and T,
and the first three equations are those of mass, momentum and energy. x is in metres. So is t, which
stands for the time multiplied by the reference velocity u_0 of `units.py`.

Values are indexed [equation, point], and derivatives [variable, equation, point]. The derivatives
of G have one more index in front: 0 for the cell on the left of the face, and 1 for the right.
"""

from typing import Any, NamedTuple, Protocol

from ..closures.laws import Law
from ..shock.problem import Shock
from ..support.arrays import Array, Indices


class Jacobians(NamedTuple):
    """The derivatives of F, S and G with respect to the unknowns, or to the closure's outputs."""

    flux: Array
    source: Array
    diffusion: Array


class Terms(NamedTuple):
    """U, F, S and G at one state, and their derivatives with respect to the unknowns."""

    conserved_variables: Array
    flux: Array
    source: Array
    diffusion: Array
    conserved_jacobian: Array
    derivatives: Jacobians
    local: Array  # the closure's inputs at each point
    law_cache: Any  # intermediate values of the closure, which its `parameter_gradient` reuses
    cache: Any  # intermediate values of the equations, which their other methods reuse


class Equations(Protocol):
    """Flow equations with a closure. They depend on its parameters through its outputs alone.

    ``cells`` has a row of unknowns for each cell, with a ghost cell at each end. A closure is
    evaluated in each cell, or on each face. A face's outputs are stored with the cell on its left.
    """

    @property
    def law(self) -> Law:
        """The closure, in the form that the solvers call."""

    @property
    def units(self) -> Array:
        """The reference values and gas constants of `units.py`."""

    @property
    def parity(self) -> tuple[int, ...]:
        """For each unknown, -1 if its sign changes in a mirror, and otherwise 1."""

    def terms(self, cells: Array, inverse_spacing: Array) -> Terms:
        """Return the terms, given one over the distance between the two cells of each face."""

    def output_jacobians(self, cells: Array, terms: Terms) -> Jacobians:
        """Return the derivatives of F, S and G with respect to the closure's outputs."""

    def parameter_jacobian(
        self, closure: Any, shock: Shock, terms: Terms, blocks: Array, free: Indices
    ) -> Array:
        """Return the derivatives of the cells' balances with respect to the ``free`` parameters.

        ``blocks`` are their derivatives with respect to the closure's outputs, indexed
        [neighbour, output, equation, cell]. The result has a column for each parameter.
        """

    def stress_and_heat(self, cells: Array, terms: Terms) -> Array:
        """Return tau and q in each cell but the ghost cells, in SI units."""

    def least_diffusivity(self, terms: Terms) -> Array:
        """Return the least diffusivity on each face, m^2/s. Below 0, the problem is ill-posed."""
