"""A model's unknowns, as named blocks of scalars, vectors and tensors.

Parity, rotation, the derivatives about an axis and the limits on Newton's steps all follow from the
blocks, here and nowhere else. Each unknown has one equation, which transforms as it does.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Indices
from ..support.jit import vectorisable
from .variables import LOG_THETA, U, V

SCALAR, VECTOR, TENSOR = range(3)  # the ranks; their components are (x, y) and (xx, xy, yy)


class Block(NamedTuple):
    """One scalar, vector or symmetric and trace-free tensor among the unknowns."""

    name: str
    rank: int = SCALAR
    # A scalar that the gas carries amounts to ``size * exp(unknown) - shift`` in a unit of mass.
    # The shift keeps the unknown finite where there is none of it.
    size: float = 0.0
    shift: float = 0.0


VELOCITY, STRESS, HEAT_FLUX = Block("u", VECTOR), Block("s", TENSOR), Block("h", VECTOR)
FLOW = (Block("log_rho"), VELOCITY, Block("log_theta"))  # every model begins with these
MOMENTS = (STRESS, HEAT_FLUX)  # these may follow, and then any carried scalars


class Unknowns:
    """The unknowns at a point. All but the velocity are zero in the reference state.

    Attributes
    ----------
    size : int
    has_moments : bool
    places : dict
        Each block's slice, by its name.
    carried : tuple of Block
        The scalars that the gas carries.
    mirror : tuple of float
        Each unknown's sign in a mirror along the x axis. ``odd`` tells which are negative.
    spans : ndarray
        The first index and the rank of each vector and tensor, for `rotate`.
    """

    def __init__(self, moments: bool, carried: tuple[Block, ...] = ()) -> None:
        self.has_moments, self.carried = moments, carried
        self.blocks = (*FLOW, *(MOMENTS if moments else ()), *carried)
        self.places: dict[str, slice] = {}
        self.size = 0
        for block in self.blocks:
            self.places[block.name] = slice(self.size, self.size + block.rank + 1)
            self.size += block.rank + 1
        self.mirror = tuple((-1.0) ** k for block in self.blocks for k in range(block.rank + 1))
        self.odd = np.array(self.mirror) < 0
        self.spans = np.array([(self.places[b.name].start, b.rank) for b in self.blocks if b.rank])

    def uniform(self, speed: float) -> Array:
        """Return the reference state, moving along x."""
        state = np.zeros(self.size)
        state[U] = speed
        return state

    def taken_from(self, other: "Unknowns", states: Array) -> Array:
        """Return rows of these unknowns from rows of others. A block that those lack is zero."""
        result = np.zeros((len(states), self.size))
        for name in self.places.keys() & other.places.keys():
            result[:, self.places[name]] = states[:, other.places[name]]
        return result

    def rotations(self, normals: Array) -> Array:
        """Return the matrices that give the components along each unit normal n and its tangent t.

        The tangent is the normal turned anticlockwise by a right angle. ``normals`` has the shape
        (points, 2), and the result (points, size, size). The matrices apply to unknowns and to
        fluxes alike. Those of the normals mirrored in y are their inverses.
        """
        matrices, of_ranks = np.tile(np.eye(self.size), (len(normals), 1, 1)), turns(normals)
        for first, rank in self.spans:
            place, part = (
                slice(first, first + rank + 1),
                slice(2) if rank == VECTOR else slice(2, 5),
            )
            matrices[:, place, place] = of_ranks[:, part, part]
        return matrices

    def hoops(self, normals: Array) -> Array:
        """Return the matrices from the unknowns over y to their derivatives about the x axis.

        With the radial direction e, a vector v has one such derivative, v.e / y, and a tensor s has
        two, (s - s_zz I).e / y. The result is indexed [point, derivative, unknown].
        """
        e_t, e_n = normals.T
        by_rank = {VECTOR: [[e_n, e_t]], TENSOR: [[2 * e_n, e_t, e_n], [e_t, e_n, 2 * e_t]]}
        matrices, row = np.zeros((self.spans[:, 1].sum(), self.size, len(normals))), 0
        for first, rank in self.spans:
            matrices[row : row + rank, first : first + rank + 1] = by_rank[rank]
            row += rank
        return np.ascontiguousarray(matrices.transpose(2, 0, 1))

    def large_changes(self, states: Array, speed: float) -> Array:
        """Return, for each unknown, the change that counts as large in a flow at this speed."""
        scales = np.ones_like(states)
        scales[:, self.places[VELOCITY.name]] = 0.3 * speed
        if self.has_moments:
            heat_flux = self.places[HEAT_FLUX.name]
            # In the cold gas ahead of a shock, a few fast molecules make h as large as the Mach
            # number.
            mach = np.hypot(states[:, U], states[:, V]) * np.exp(-0.5 * states[:, LOG_THETA])
            scales[:, heat_flux] += np.abs(states[:, heat_flux]) + 0.3 * mach[:, None]
        return scales

    def tempered(self, changes: Array) -> Array:
        """Return a step of Newton's method in which no carried scalar grows exponentially.

        A source may ask for a thousand times as much of one. The step in its logarithm is then 7.
        """
        first = self.size - len(self.carried)
        growth = np.maximum(changes[:, first:], 0)
        return np.hstack((changes[:, :first], changes[:, first:] - growth + np.log1p(growth)))

    def stepped(self, states: Array, changes: Array) -> Array:
        """Return the states after a step, in which P_xx and P_yy lose at most a half."""
        new = states + changes
        if self.has_moments:
            stress = self.places[STRESS.name]
            for k in (stress.start, stress.stop - 1):
                lowest = states[:, k] - 0.5 * np.maximum(1 + states[:, k], 0.2)
                new[:, k] = np.maximum(new[:, k], lowest)
        return new


def turns(normals: Array) -> Array:
    """Return the `Unknowns.rotations` of one vector followed by one tensor: all that they hold."""
    (c, s), matrices = normals.T, np.zeros((5, 5, len(normals)))
    matrices[:2, :2] = [c, s], [-s, c]
    matrices[2:, 2:] = (
        [c * c, 2 * c * s, s * s],
        [-c * s, c * c - s * s, c * s],
        [s * s, -2 * c * s, c * c],
    )
    return np.ascontiguousarray(matrices.transpose(2, 0, 1))


@vectorisable
def rotate(r: Array, x: Array, spans: Indices) -> None:
    """Replace the matrix x by R x, for the rotation R whose `turns` are r."""
    for n in range(spans.shape[0]):
        a = np.uint64(spans[n, 0])  # unsigned, so that no index is tested for being negative
        b, c = a + np.uint64(1), a + np.uint64(2)
        if spans[n, 1] == VECTOR:
            aa, ab, ba, bb = r[0, 0], r[0, 1], r[1, 0], r[1, 1]
            for k in range(x.shape[1]):
                x[a, k], x[b, k] = aa * x[a, k] + ab * x[b, k], ba * x[a, k] + bb * x[b, k]
            continue
        aa, ab, ac = r[2, 2], r[2, 3], r[2, 4]
        ba, bb, bc = r[3, 2], r[3, 3], r[3, 4]
        ca, cb, cc = r[4, 2], r[4, 3], r[4, 4]
        for k in range(x.shape[1]):
            x[a, k], x[b, k], x[c, k] = (
                aa * x[a, k] + ab * x[b, k] + ac * x[c, k],
                ba * x[a, k] + bb * x[b, k] + bc * x[c, k],
                ca * x[a, k] + cb * x[b, k] + cc * x[c, k],
            )
