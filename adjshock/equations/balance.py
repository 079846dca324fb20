"""Finite volumes for any `Equations`: each cell's net outflow less its source, and derivatives."""

from typing import NamedTuple

import numpy as np

from ..closures.base import Closure
from ..physics.shock import Shock
from ..support.arrays import Array, Indices
from ..support.jit import kernel, portable
from .damping import ONSET, damping_weights
from .terms import Equations, Jacobians, Terms

FADE = 0.85  # the share of an open end's upwinding that each next face keeps
_NONE = np.empty((0, 0, 0))


class Mesh(NamedTuple):
    """The cells' widths, m; and for each face, one over the distance across it and its opening."""

    widths: Array
    inverse_spacing: Array
    upwind_blends: Array
    onset: float = ONSET


def make_mesh(faces: Array, open_ends: tuple[bool, bool], least: float = 0.0) -> Mesh:
    """Return the mesh between ``faces``, each of whose ends may be open to a reservoir.

    Nothing diffuses across an open end, and its flux is upwind: waves leave, and the reservoir
    sends in what it would send into a vacuum. The upwinding fades over the next faces, which keeps
    the jump there from exciting the central fluxes' odd-even mode. No face has less than the
    ``least`` opening.
    """
    widths = np.diff(faces)
    inverse_spacing = 2 / (np.append(widths[0], widths) + np.append(widths, widths[-1]))
    upwind_blends, fading = np.full(faces.size, least), FADE ** np.arange(min(faces.size, 200))
    for side, inward in ((0, upwind_blends), (-1, upwind_blends[::-1])):
        if open_ends[side]:
            inverse_spacing[side] = 0
            inward[: fading.size] = np.maximum(inward[: fading.size], fading)
    return Mesh(widths, inverse_spacing, upwind_blends)


class Balance(NamedTuple):
    """The equations at one state ``cells``, which has a ghost at each end."""

    equations: Equations
    cells: Array
    widths: Array
    terms: Terms
    weights: Array  # of the damping
    values: Array  # flat, by cell and then equation


@portable
def balance_of(equations: Equations, mesh: Mesh, cells: Array) -> Balance:
    """Evaluate the equations."""
    terms = equations.terms(cells, mesh.inverse_spacing)
    weights = damping_weights(cells, equations.units, mesh.upwind_blends, mesh.onset)
    values = _values(
        terms.conserved_variables, terms.flux, terms.source, terms.diffusion, weights, mesh.widths
    )
    return Balance(equations, cells, mesh.widths, terms, weights, values)


@portable
def jacobian_blocks(balance: Balance, rate: float) -> Array:
    """Return the Jacobian, plus ``rate`` times that of the cells' contents.

    It is indexed [neighbour, variable, equation, cell], and includes the ghosts' blocks.
    """
    return _assembled(balance, balance.terms.derivatives, balance.terms.conserved_jacobian, rate)


def parameter_jacobian_of(balance: Balance, closure: Closure, shock: Shock, free: Indices) -> Array:
    """Return the derivatives by the closure's parameters, shape (values, parameters)."""
    blocks = _assembled(
        balance, balance.equations.by_outputs(balance.cells, balance.terms), _NONE, 0.0
    )
    return balance.equations.by_parameters(closure, shock, balance.terms, blocks, free)


@portable
def adjoint_gradient_of(balance: Balance, adjoint: Array) -> Array:
    """Return ``adjoint`` times `parameter_jacobian_of` for all parameters, without forming it."""
    local, (by_F, by_S, by_G) = (
        balance.terms.local,
        balance.equations.by_outputs(balance.cells, balance.terms),
    )
    weights = _on_outputs(by_F, by_S, by_G, balance.weights, balance.widths, adjoint)
    return balance.equations.law.parameter_gradient(
        local, balance.terms.law_cache, weights[:, : local.shape[1]].copy()
    )


@portable
def _assembled(balance: Balance, derivatives: Jacobians, by_U: Array, rate: float) -> Array:
    U, F, (by_F, by_S, by_G) = balance.terms.conserved_variables, balance.terms.flux, derivatives
    return _blocks(U, F, by_U, by_F, by_S, by_G, balance.weights, balance.widths, rate)


# Below, cell i lies between faces i and i + 1, and is point i + 1 of the terms.


@kernel
def _values(
    conserved_variables: Array,
    flux: Array,
    source: Array,
    diffusion: Array,
    weights: Array,
    widths: Array,
) -> Array:
    (m, faces), a, d = diffusion.shape, weights[0, 0], weights[1, 0]
    values, through = np.empty((faces - 1, m)), np.empty(faces)
    for k in range(m):
        U, F, S, G = conserved_variables[k], flux[k], source[k], diffusion[k]
        for i in range(faces):
            central = 0.5 * (F[i] + F[i + 1]) + G[i]
            through[i] = central + a[i] * (F[i] - F[i + 1]) - d[i] * (U[i + 1] - U[i])
        for i in range(faces - 1):
            values[i, k] = through[i + 1] - through[i] - widths[i] * S[i + 1]
    return values.ravel()


@kernel
def _blocks(
    conserved_variables: Array,
    flux: Array,
    by_density: Array,
    by_flux: Array,
    by_source: Array,
    by_diffusion: Array,
    weights: Array,
    widths: Array,
    rate: float,
) -> Array:
    """Differentiate `_values`: by the unknowns, or with no ``by_density``, by the outputs."""
    (variables, m, _), n, a, d = by_flux.shape, widths.size, weights[0, 0], weights[1, 0]
    blocks, faces, none = np.empty((3, variables, m, n)), np.empty((2, n + 1)), np.zeros(n + 2)
    for j in range(variables):
        damped = by_density.size > 0 and j < 3  # the weights depend on rho, u and T
        for k in range(m):
            U, F, d_S = conserved_variables[k], flux[k], by_source[j, k]
            d_U = by_density[j, k] if by_density.size else none
            for side in range(2):
                out, sign, d_G = faces[side], 1.0 - 2 * side, by_diffusion[side, j, k]
                own_F, own_U = by_flux[j, k, side:], d_U[side:]
                for i in range(n + 1):
                    out[i] = 0.5 * own_F[i] + sign * (a[i] * own_F[i] + d[i] * own_U[i]) + d_G[i]
                if damped:
                    d_a, d_d = weights[0, 1 + 3 * side + j], weights[1, 1 + 3 * side + j]
                    for i in range(n + 1):
                        out[i] += d_a[i] * (F[i] - F[i + 1]) - d_d[i] * (U[i + 1] - U[i])
            left, right = faces[0], faces[1]
            lower, diagonal, upper = blocks[0, j, k], blocks[1, j, k], blocks[2, j, k]
            for i in range(n):
                lower[i], upper[i] = -left[i], right[i + 1]
            for i in range(n):
                diagonal[i] = left[i + 1] - right[i] + widths[i] * (rate * d_U[i + 1] - d_S[i + 1])
    return blocks


@kernel
def _on_outputs(
    by_flux: Array,
    by_source: Array,
    by_diffusion: Array,
    weights: Array,
    widths: Array,
    adjoint: Array,
) -> Array:
    """Return the weights that ``adjoint`` puts on the closure's outputs, through F, S and G."""
    (outputs, m, points), a = by_flux.shape, weights[0, 0]
    result, on_cells = np.zeros((outputs, points)), np.zeros(points)
    on_F, on_S, on_G = np.empty(points), np.zeros(points), np.zeros(points)
    for k in range(m):
        for i in range(points - 2):
            on_cells[i + 1] = adjoint[np.uint64(i * m + k)]
            on_S[i + 1] = -widths[i] * on_cells[i + 1]
        on_F[0] = 0.0
        for i in range(points - 1):
            on_G[i] = on_cells[i] - on_cells[i + 1]
            on_F[i] += (0.5 + a[i]) * on_G[i]
            on_F[i + 1] = (0.5 - a[i]) * on_G[i]
        for j in range(outputs):
            out, F, S = result[j], by_flux[j, k], by_source[j, k]
            for i in range(points):
                out[i] += F[i] * on_F[i] + S[i] * on_S[i]
            for side in range(2):
                out, G = result[j, side:], by_diffusion[side, j, k]
                for i in range(points - 1):
                    out[i] += G[i] * on_G[i]
    return result
