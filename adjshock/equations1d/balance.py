"""The finite-volume discretisation of any `Equations`, with its derivatives.

A cell's balance is its net outflow less its source. It is the spatial residual B in dM/dt + B = 0,
where M is the cell's content of the conserved variables. U, F, S and G are those of `terms.py`, and
the weights a and d of the numerical dissipation are those of `damping.py` or `capturing.py`.
"""

from typing import NamedTuple

import numpy as np

from ..closures.base import Closure
from ..shock.problem import Shock
from ..support.arrays import Array, Indices
from ..support.jit import kernel
from .capturing import capturing_weights
from .damping import ONSET, damping_weights
from .terms import Equations, Jacobians, Terms

FADE = 0.85  # from an open end inwards, each face keeps this fraction of the last one's upwinding
_NO_JACOBIAN = np.empty((0, 0, 0))


class Mesh(NamedTuple):
    """The cells, and the settings of the numerical dissipation on their faces."""

    widths: Array  # of the cells, m
    inverse_spacing: Array  # for each face, one over the distance between its two cells, 1/m
    upwind_blends: Array  # for each face, the least upwinding: 0 is central and 1 is fully upwind
    onset: float  # as in `damping.py`
    capturing_gain: float  # if it is not 0, `capturing.py` takes the place of `damping.py`


def make_mesh(
    faces: Array,
    open_ends: tuple[bool, bool],
    background: float = 0.0,
    onset: float = ONSET,
    capturing_gain: float = 0.0,
) -> Mesh:
    """Return the mesh between ``faces``, each of whose ends may be open to a reservoir.

    Nothing diffuses across an open end, and its flux is upwind: waves leave, and the reservoir
    sends in what it would send into a vacuum. The upwinding fades over the next faces, because a
    sudden change would excite the odd-even mode of the central fluxes. Every face has an upwind
    blend of at least ``background``.
    """
    widths = np.diff(faces)
    inverse_spacing = 2 / (np.append(widths[0], widths) + np.append(widths, widths[-1]))
    upwind_blends = np.full(faces.size, background)
    fading = FADE ** np.arange(min(faces.size, 200))
    for side, inward in ((0, upwind_blends), (-1, upwind_blends[::-1])):
        if open_ends[side]:
            inverse_spacing[side] = 0
            inward[: fading.size] = np.maximum(inward[: fading.size], fading)
    return Mesh(widths, inverse_spacing, upwind_blends, onset, capturing_gain)


class Balance(NamedTuple):
    """The discrete equations at one state, with all that their derivatives need."""

    equations: Equations
    cells: Array  # a row of unknowns for each cell, with a ghost cell at each end
    widths: Array
    terms: Terms
    weights: Array  # of the numerical dissipation, with their derivatives
    values: Array  # the cells' balances, flat, by cell and then by equation


def balance_of(equations: Equations, mesh: Mesh, cells: Array) -> Balance:
    """Evaluate the discrete equations at ``cells``, which include the two ghost cells."""
    terms = equations.terms(cells, mesh.inverse_spacing)
    if mesh.capturing_gain:
        weights = capturing_weights(cells, equations.units, mesh.upwind_blends, mesh.capturing_gain)
    else:
        weights = damping_weights(cells, equations.units, mesh.upwind_blends, mesh.onset)
    values = _cell_balances(
        terms.conserved_variables, terms.flux, terms.source, terms.diffusion, weights, mesh.widths
    )
    return Balance(equations, cells, mesh.widths, terms, weights, values)


def jacobian_blocks(balance: Balance, rate: float) -> Array:
    """Return the Jacobian of B + ``rate`` M with respect to the unknowns.

    It is indexed [neighbour, variable, equation, cell]. The neighbours are the cell on the left,
    the cell itself and the cell on the right, so the blocks of the ghost cells are included.
    """
    return _assembled(balance, balance.terms.derivatives, balance.terms.conserved_jacobian, rate)


def parameter_jacobian_of(balance: Balance, closure: Closure, shock: Shock, free: Indices) -> Array:
    """Return the derivatives of B with respect to the ``free`` parameters, one column for each."""
    equations, terms = balance.equations, balance.terms
    blocks = _assembled(
        balance, equations.output_jacobians(balance.cells, terms), _NO_JACOBIAN, 0.0
    )
    return equations.parameter_jacobian(closure, shock, terms, blocks, free)


def adjoint_gradient_of(balance: Balance, adjoint: Array) -> Array:
    """Return ``adjoint`` times dB/dtheta for all parameters, without forming that matrix."""
    equations, terms = balance.equations, balance.terms
    dF, dS, dG = equations.output_jacobians(balance.cells, terms)
    output_adjoints = _output_adjoints(dF, dS, dG, balance.weights, balance.widths, adjoint)
    points = terms.local.shape[1]
    return equations.law.parameter_gradient(
        terms.local, terms.law_cache, output_adjoints[:, :points].copy()
    )


def _assembled(
    balance: Balance, jacobians: Jacobians, conserved_jacobian: Array, rate: float
) -> Array:
    """Assemble the Jacobians of the terms into those of the cells' balances."""
    U, F = balance.terms.conserved_variables, balance.terms.flux
    return _blocks(U, F, conserved_jacobian, *jacobians, balance.weights, balance.widths, rate)


# In the kernels below, cell i lies between faces i and i + 1. It is point i + 1 of the terms,
# because point 0 is the left ghost cell. k counts the equations.


@kernel
def _cell_balances(
    conserved_variables: Array,
    flux: Array,
    source: Array,
    diffusion: Array,
    weights: Array,
    widths: Array,
) -> Array:
    """Return each cell's net outflow less its source, flat."""
    equations, faces = diffusion.shape
    a, d = weights[0, 0], weights[1, 0]
    balances, face_flux = np.empty((faces - 1, equations)), np.empty(faces)
    for k in range(equations):
        U, F, S, G = conserved_variables[k], flux[k], source[k], diffusion[k]
        for i in range(faces):
            central = 0.5 * (F[i] + F[i + 1]) + G[i]
            face_flux[i] = central + a[i] * (F[i] - F[i + 1]) - d[i] * (U[i + 1] - U[i])
        for i in range(faces - 1):
            balances[i, k] = face_flux[i + 1] - face_flux[i] - widths[i] * S[i + 1]
    return balances.ravel()


@kernel
def _blocks(
    conserved_variables: Array,
    flux: Array,
    conserved_jacobian: Array,
    flux_jacobian: Array,
    source_jacobian: Array,
    diffusion_jacobian: Array,
    weights: Array,
    widths: Array,
    rate: float,
) -> Array:
    """Differentiate `_cell_balances`, and add ``rate`` times the derivative of the cells' contents.

    The variables are the unknowns. If ``conserved_jacobian`` is empty they are instead the
    closure's outputs, on which neither U nor the numerical dissipation depends.
    """
    variables, equations, _ = flux_jacobian.shape
    n, a, d = widths.size, weights[0, 0], weights[1, 0]
    blocks, zeros = np.empty((3, variables, equations, n)), np.zeros(n + 2)
    d_face_flux = np.empty((2, n + 1))  # with respect to the cell on the left, and on the right
    weight_variables = weights.shape[1] // 2 if conserved_jacobian.size else 0
    for j in range(variables):
        for k in range(equations):
            U, F, d_S = conserved_variables[k], flux[k], source_jacobian[j, k]
            d_U = conserved_jacobian[j, k] if conserved_jacobian.size else zeros
            for side in range(2):
                out, sign, d_G = d_face_flux[side], 1.0 - 2 * side, diffusion_jacobian[side, j, k]
                d_F, side_d_U = flux_jacobian[j, k, side:], d_U[side:]
                for i in range(n + 1):
                    out[i] = 0.5 * d_F[i] + sign * (a[i] * d_F[i] + d[i] * side_d_U[i]) + d_G[i]
                if j < weight_variables:  # the weights a and d depend on this variable too
                    row = 1 + weight_variables * side + j
                    d_a, d_d = weights[0, row], weights[1, row]
                    for i in range(n + 1):
                        out[i] += d_a[i] * (F[i] - F[i + 1]) - d_d[i] * (U[i + 1] - U[i])
            left, right = d_face_flux[0], d_face_flux[1]
            lower, diagonal, upper = blocks[0, j, k], blocks[1, j, k], blocks[2, j, k]
            for i in range(n):
                lower[i], upper[i] = -left[i], right[i + 1]
            for i in range(n):
                diagonal[i] = left[i + 1] - right[i] + widths[i] * (rate * d_U[i + 1] - d_S[i + 1])
    return blocks


@kernel
def _output_adjoints(
    flux_jacobian: Array,
    source_jacobian: Array,
    diffusion_jacobian: Array,
    weights: Array,
    widths: Array,
    adjoint: Array,
) -> Array:
    """Return the derivative of adjoint . B with respect to each closure output at each point.

    This is `_cell_balances` in reverse: the adjoint of the cells is carried back to F, S and G, and
    from those to the outputs.
    """
    outputs, equations, points = flux_jacobian.shape
    a = weights[0, 0]
    result, cell_adjoint = np.zeros((outputs, points)), np.zeros(points)
    F_adjoint, S_adjoint, G_adjoint = np.empty(points), np.zeros(points), np.zeros(points)
    for k in range(equations):
        for i in range(points - 2):
            cell_adjoint[i + 1] = adjoint[np.uint64(i * equations + k)]
            S_adjoint[i + 1] = -widths[i] * cell_adjoint[i + 1]
        F_adjoint[0] = 0.0
        for i in range(points - 1):
            G_adjoint[i] = cell_adjoint[i] - cell_adjoint[i + 1]
            F_adjoint[i] += (0.5 + a[i]) * G_adjoint[i]
            F_adjoint[i + 1] = (0.5 - a[i]) * G_adjoint[i]
        for j in range(outputs):
            out, d_F, d_S = result[j], flux_jacobian[j, k], source_jacobian[j, k]
            for i in range(points):
                out[i] += d_F[i] * F_adjoint[i] + d_S[i] * S_adjoint[i]
            for side in range(2):
                out, d_G = result[j, side:], diffusion_jacobian[side, j, k]
                for i in range(points - 1):
                    out[i] += d_G[i] * G_adjoint[i]
    return result
