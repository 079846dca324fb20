"""What a set of equations gives a flow: dU/dt + d(F + G)/dx = S, term by term.

U, F and S belong to cells, and the diffusive flux G to the faces between them. The first three
unknowns are rho, u and T, and the first three equations those of mass, momentum and energy. x is
in metres, and so is t, which stands for u_0 times the time.

Values are indexed [equation, point], and derivatives [variable, equation, point]. Those of G start
with the side of the face on which the variable lies.
"""

from typing import Any, NamedTuple, Protocol

from ..closures.laws import Law
from ..physics.shock import Shock
from ..support.arrays import Array, Indices


class Jacobians(NamedTuple):
    """The derivatives of F, S and G by some variables."""

    flux: Array
    source: Array
    diffusion: Array


class Terms(NamedTuple):
    """U, F, S and G at one state, and their derivatives by the unknowns."""

    conserved_variables: Array
    flux: Array
    source: Array
    diffusion: Array
    conserved_jacobian: Array
    derivatives: Jacobians
    local: Array  # the closure's argument
    law_cache: Any  # what the law kept, for its `parameter_gradient`
    cache: Any  # what else the equations' other methods need


class Equations(Protocol):
    """Equations under one closure's law. They depend on its parameters through its outputs alone.

    ``cells`` has a row of unknowns for each cell, with a ghost at each end. A closure is evaluated
    in each cell, or on each face; a face's outputs count as those of the cell on its left.
    """

    @property
    def law(self) -> Law: ...

    @property
    def units(self) -> Array: ...

    @property
    def parity(self) -> tuple[int, ...]:
        """Each unknown's sign in a mirror."""

    def terms(self, cells: Array, inverse_spacing: Array) -> Terms:
        """Return the terms, given one over the distance across each face."""

    def by_outputs(self, cells: Array, terms: Terms) -> Jacobians:
        """Return the derivatives by the closure's outputs."""

    def by_parameters(
        self, closure: Any, shock: Shock, terms: Terms, blocks: Array, free: Indices
    ) -> Array:
        """Turn the cells' derivatives by the outputs into those by the parameters.

        The first are indexed [neighbour, output, equation, cell], and the second [row, parameter].
        """

    def stress_and_heat(self, cells: Array, terms: Terms) -> Array:
        """Return tau and q in each cell but the ghosts, in SI units."""

    def least_diffusivity(self, terms: Terms) -> Array:
        """Return the least diffusivity on each face, m^2/s. Below 0, the problem is ill-posed."""
