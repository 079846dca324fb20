"""Finite volumes for any `Equations`: each cell's net outflow less its source, and derivatives."""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Indices
from ..support.jit import kernel
from .damping import ONSET, damping_weights
from .terms import Equations, Terms

FADE = 0.85  # the share of an open end's upwinding that each next face keeps


class Mesh(NamedTuple):
    """The cells' widths, m; and for each face, one over the distance across it and its opening."""

    widths: Array
    per_length: Array
    openings: Array
    onset: float = ONSET


def make_mesh(faces: Array, open_ends: tuple[bool, bool], least: float = 0.0) -> Mesh:
    """Return the mesh between ``faces``, each of whose ends may be open to a reservoir.

    Nothing diffuses across an open end, and its flux is upwind: waves leave, and the reservoir
    sends in what it would send into a vacuum. The upwinding fades over the next faces, which keeps
    the jump there from exciting the central fluxes' odd-even mode. No face has less than the
    ``least`` opening.
    """
    widths = np.diff(faces)
    per_length = 2 / (np.append(widths[0], widths) + np.append(widths, widths[-1]))
    openings, fading = np.full(faces.size, least), FADE ** np.arange(min(faces.size, 200))
    for side, inward in ((0, openings), (-1, openings[::-1])):
        if open_ends[side]:
            per_length[side] = 0
            inward[: fading.size] = np.maximum(inward[: fading.size], fading)
    return Mesh(widths, per_length, openings)


class Balance:
    """The equations at one state ``cells``, which has a ghost at each end.

    Attributes
    ----------
    values : ndarray
        Flat, by cell and then equation.
    """

    def __init__(self, equations: Equations, mesh: Mesh, cells: Array) -> None:
        self.equations, self.cells, self._widths = equations, cells, mesh.widths
        self.terms: Terms = equations.terms(cells, mesh.per_length)
        self._weights = damping_weights(cells, equations.units, mesh.openings, mesh.onset)
        self.values = _values(*self.terms[:4], self._weights, mesh.widths)

    def blocks(self, rate: float = 0.0) -> Array:
        """Return the Jacobian, plus ``rate`` times that of the cells' contents.

        It is indexed [neighbour, variable, equation, cell], and includes the ghosts' blocks.
        """
        terms = self.terms
        blocks = _blocks(*terms.slopes, self._weights, self._widths)
        arguments = (terms.density, terms.flux, terms.density_slopes, self._weights, self._widths)
        _add_damping_and_rate(blocks, *arguments, rate)
        return blocks

    def parameter_jacobian(self, free: Indices) -> Array:
        """Return the derivatives by the closure's parameters, shape (values, parameters)."""
        return self.equations.by_parameters(self.terms, self._by_outputs(), free)

    def pull_back(self, adjoint: Array) -> Array:
        """Return ``adjoint`` times `parameter_jacobian` for all parameters, without forming it."""
        equations, local = self.equations, self.terms.local
        weights = _on_outputs(self._by_outputs(), adjoint, local.shape[1])
        return equations.closure.parameter_gradient(equations.shock, local, weights)

    def _by_outputs(self) -> Array:
        slopes = self.equations.by_outputs(self.cells, self.terms)
        return _blocks(*slopes, self._weights, self._widths)


# Below, cell i lies between faces i and i + 1, and is point i + 1 of the terms.


@kernel
def _values(
    density: Array, flux: Array, source: Array, diffusion: Array, weights: Array, widths: Array
) -> Array:
    (m, faces), a, d = diffusion.shape, weights[0, 0], weights[1, 0]
    values, through = np.empty((faces - 1, m)), np.empty(faces)
    for k in range(m):
        U, F, S, G = density[k], flux[k], source[k], diffusion[k]
        for i in range(faces):
            central = 0.5 * (F[i] + F[i + 1]) + G[i]
            through[i] = central + a[i] * (F[i] - F[i + 1]) - d[i] * (U[i + 1] - U[i])
        for i in range(faces - 1):
            values[i, k] = through[i + 1] - through[i] - widths[i] * S[i + 1]
    return values.ravel()


@kernel
def _blocks(flux: Array, source: Array, diffusion: Array, weights: Array, widths: Array) -> Array:
    """Assemble derivatives of F, S and G by any variables, at fixed damping."""
    (variables, m, _), n, a = flux.shape, widths.size, weights[0, 0]
    blocks = np.empty((3, variables, m, n))
    for j in range(variables):
        for k in range(m):
            F, S, left, right = flux[j, k], source[j, k], diffusion[0, j, k], diffusion[1, j, k]
            lower, diagonal, upper = blocks[0, j, k], blocks[1, j, k], blocks[2, j, k]
            for i in range(n):
                lower[i] = -(0.5 + a[i]) * F[i] - left[i]
            for i in range(n):
                own = (a[i] + a[i + 1]) * F[i + 1] - widths[i] * S[i + 1]
                diagonal[i] = own + left[i + 1] - right[i]
            for i in range(n):
                upper[i] = (0.5 - a[i + 1]) * F[i + 2] + right[i + 1]
    return blocks


@kernel
def _add_damping_and_rate(
    blocks: Array,
    density: Array,
    flux: Array,
    density_slopes: Array,
    weights: Array,
    widths: Array,
    rate: float,
) -> None:
    m, n, d = flux.shape[0], widths.size, weights[1, 0]
    by_side = np.empty((2, n + 1))
    for j in range(m):
        for k in range(m):
            U, F, slope = density[k], flux[k], density_slopes[j, k]
            for side in range(2):
                out, own, sign = by_side[side], slope[side:], 1 - 2 * side
                for i in range(n + 1):
                    out[i] = sign * d[i] * own[i]
                if j < 3:  # the weights depend on rho, u and T
                    d_a, d_d = weights[0, 1 + 3 * side + j], weights[1, 1 + 3 * side + j]
                    for i in range(n + 1):
                        out[i] += d_a[i] * (F[i] - F[i + 1]) - d_d[i] * (U[i + 1] - U[i])
            left, right = by_side[0], by_side[1]
            lower, diagonal, upper = blocks[0, j, k], blocks[1, j, k], blocks[2, j, k]
            for i in range(n):
                lower[i] -= left[i]
            for i in range(n):
                diagonal[i] += left[i + 1] - right[i] + rate * widths[i] * slope[i + 1]
            for i in range(n):
                upper[i] += right[i + 1]


@kernel
def _on_outputs(blocks: Array, adjoint: Array, points: int) -> Array:
    """Return the weights that ``adjoint`` puts on the closure's outputs."""
    _, outputs, m, n = blocks.shape
    weights, rows = np.zeros((outputs, points)), adjoint.reshape(n, m)
    for neighbour in range(3):
        for j in range(outputs):
            out = weights[j, neighbour:]
            for k in range(m):
                for i in range(min(n, points - neighbour)):
                    out[i] += blocks[neighbour, j, k, i] * rows[i, k]
    return weights
