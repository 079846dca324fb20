"""Ripples along the front of a plane shock: small disturbances that vary like exp(i k y).

The nine moment equations are linearised about the steady shock. A ripple with the shape v(x) and
the complex growth rate r then solves (A(k) + r M) v = 0, where A is the Jacobian of the balances
and M that of the conserved variables. The outermost two cells are held fixed. Units are those of
`equations2d/variables.py`, with the upstream gas as the reference.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..equations2d.frames import boosted, boosts
from ..equations2d.models import Model, TensorModel
from ..equations2d.terms import PointTerms
from ..equations2d.variables import H_X, LOG_RHO, LOG_THETA, S_XX, S_YY, Scales, U, V
from ..shock.problem import Shock
from ..support.arrays import Array

WAVELENGTHS = (1.0, 2.0, 2.8, 4.0, 5.6, 8.0, 16.0)  # those tested, in upstream mean free paths
UNKNOWNS = TensorModel.unknowns
SIZE = UNKNOWNS.size


class Terms(NamedTuple):
    """Fluxes, sources or conserved variables at some points."""

    jacobian: Array  # in the frame of the shock, indexed [point, equation, input]
    closure: PointTerms | None  # the part that the closure gave, in the frame of the gas


class Part(NamedTuple):
    """One part of the equations: ``outputs @ terms(inputs @ unknowns)``, with sparse matrices."""

    outputs: Any
    terms: Callable[[Model, Array], Terms]
    inputs: Any  # for a ripple, whose derivative along y is i k
    steady_inputs: Any  # for the steady shock

    def by_point(self, values: Any) -> Any:
        return values.reshape(self.outputs.shape[1] // SIZE, -1)


class Ripples:
    """The equations of ripples of one wavelength, on cells with these ``faces`` in metres.

    The methods take the shock's ``states``: a row of the five unknowns of a `Solution` for each
    cell. Growth rates are in upstream velocities per mean free path.
    """

    def __init__(self, shock: Shock, faces: Array, wavelength: float) -> None:
        scales = Scales(shock.gas, shock.upstream.rho, shock.temperature)
        faces, path = faces / scales.length, shock.mean_free_path / scales.length
        x, self._speed = 0.5 * (faces[1:] + faces[:-1]), shock.upstream.u / scales.speed
        self._time = path / self._speed

        same, per_width = sparse.eye_array(x.size), sparse.diags_array(1 / np.diff(faces))
        jumps = same.tocsr()[1:] - same.tocsr()[:-1]
        means, gradients = abs(jumps) / 2, sparse.diags_array(1 / np.diff(x)) @ jumps
        divergence, bends = per_width @ -jumps.T, jumps[:-1, :-1] @ jumps
        # Central differences alone let a sawtooth run upstream, and return from the inlet as a mode
        # that the equations do not have. So they get the dissipation of third-order upwinding.
        dissipation = self._speed / 12 * per_width @ bends.T @ bends

        ik, to_x = 2j * math.pi / (wavelength * path), np.eye(SIZE)
        to_y, from_y = UNKNOWNS.rotations(np.array([[0.0, 1.0], [0.0, -1.0]]))
        along_x = [_stacked(to_x, means, gradients, d_dy * means) for d_dy in (ik, 0)]
        # A face whose normal is along y has its tangent along -x.
        along_y = [_stacked(to_y, same, d_dy * same, -divergence @ means) for d_dy in (ik, 0)]
        cells = _stacked(to_x, same)
        self._mass = Part(cells, _conserved, cells, cells)
        self._balances = [
            Part(_stacked(to_x, divergence), _fluxes, *along_x),
            Part(_stacked(from_y, ik * same), _fluxes, *along_y),
            Part(-cells, _sources, cells, cells),
            self._mass._replace(outputs=_stacked(to_x, dissipation)),
        ]

    def matrices(self, model: Model, states: Array) -> tuple[Any, Any]:
        """Return A and M, without the outermost cells."""
        unknowns, matrices = self._unknowns(states), []
        for part in (*self._balances, self._mass):
            blocks = part.terms(model, part.by_point(part.steady_inputs @ unknowns)).jacobian
            starts = np.arange(len(blocks) + 1)
            jacobian = sparse.bsr_array((blocks, starts[:-1], starts)).tocsr()
            matrices.append((part.outputs @ jacobian @ part.inputs)[SIZE:-SIZE, SIZE:-SIZE])
        return sum(matrices[:-1]), matrices[-1]

    def fastest(self, model: Model, states: Array) -> complex:
        """Return the complex growth rate that has the largest real part."""
        A, M = self.matrices(model, states)
        # The unknowns that are odd in y lag by a quarter of a wave. Taking that out leaves A real.
        phases = np.where(np.resize(UNKNOWNS.odd, A.shape[0]), 1j, 1)
        real = (A.toarray() * phases / phases[:, None]).real
        rates = -self._time * np.linalg.eigvals(splu(M.tocsc()).solve(real))
        return complex(rates[rates.real.argmax()])

    def derivatives(self, model: Model, states: Array, rate: complex) -> tuple[Array, Array]:
        """Return the derivatives of a rate's real part in the parameters, and in the states.

        With the left eigenvector w, the rate changes by -w (dA + r dM) v / (w M v). A is itself a
        Jacobian, so this needs second derivatives of the terms, though only along v. Those are
        central differences of the analytic first derivatives.
        """
        (A, M), r = self.matrices(model, states), rate / self._time
        factors = splu((A + (r + 1e-9) * M).tocsc())
        v = w = np.cos(np.arange(A.shape[0]) ** 2) + 0j
        for _ in range(2):  # inverse iteration
            v, w = factors.solve(M @ v), factors.solve(M.T @ w, "T")
        v /= np.abs(v).max()
        v, w = np.pad(v, SIZE), np.pad(-self._time * w / (w @ M @ v), SIZE)

        unknowns, step = self._unknowns(states), 1e-5
        in_theta, in_unknowns = np.zeros(model.closure.theta.size), np.zeros(unknowns.size)
        for part in (*self._balances, self._mass._replace(outputs=r * self._mass.outputs)):
            steady, ripple = (
                part.by_point(z) for z in (part.steady_inputs @ unknowns, part.inputs @ v)
            )
            weights = part.by_point(w @ part.outputs)
            for on_terms, change in ((weights.real, ripple.real), (-weights.imag, ripple.imag)):
                for sign in (1, -1):
                    inputs, share = steady + sign * step * change, sign / (2 * step) * on_terms
                    jacobian, closure = part.terms(model, inputs)
                    on_inputs = np.einsum("pe,pek->pk", share, jacobian)
                    in_unknowns += on_inputs.ravel() @ part.steady_inputs
                    if closure:
                        matrices = boosts(inputs[:, U : V + 1].copy(), SIZE, True)
                        on_closure = np.einsum("pe,pek->pk", share, matrices)
                        in_theta += closure.sensitivity().gradient(on_closure)
        by, (rho, _, T, _, _) = in_unknowns.reshape(-1, SIZE).T, states.T
        in_states = (by[LOG_RHO] / rho, by[U] * self._speed, by[LOG_THETA] / T)
        return in_theta, np.column_stack((*in_states, by[S_XX] - 0.5 * by[S_YY], by[H_X]))

    def _unknowns(self, states: Array) -> Array:
        (rho, u, T, s, h), unknowns = states.T, np.zeros((SIZE, len(states)))
        unknowns[LOG_RHO], unknowns[LOG_THETA] = np.log(rho), np.log(T)
        unknowns[U] = u * self._speed
        unknowns[S_XX], unknowns[S_YY], unknowns[H_X] = s, -0.5 * s, h
        return unknowns.T.ravel()


def _stacked(rotation: Array, *operators: Any) -> Any:
    """Return the matrix that gives, point by point, each operator's rotated nine results."""
    places = np.eye(len(operators))[:, :, None]
    return sum(
        sparse.kron(operator, np.kron(place, rotation), "csr")
        for operator, place in zip(operators, places, strict=True)
    )


def _fluxes(model: Model, inputs: Array) -> Terms:
    """Return the closure's fluxes, plus the conserved variables that the gas carries with it."""
    closure = model.fluxes(inputs)
    jacobian = boosted(inputs, closure.values, closure.jacobian, True, True)[..., 1:]
    carried = model.conserved(inputs[:, :SIZE].copy())
    jacobian[..., :SIZE] += inputs[:, U, None, None] * carried[..., 1:]
    jacobian[..., U] += carried[..., 0]
    return Terms(jacobian, closure)


def _sources(model: Model, states: Array) -> Terms:
    closure = model.sources(states)
    return Terms(boosted(states, closure.values, closure.jacobian, True, True)[..., 1:], closure)


def _conserved(model: Model, states: Array) -> Terms:
    return Terms(model.conserved(states)[..., 1:], None)
