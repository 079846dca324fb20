"""Which nodes each face and each cell reads, with what weights, and which balances it enters.

Beyond the grid there are ghost nodes: mirror images across the axis, copies of the last column at
the outflow, and the free stream at the outer boundary. Inside the wall, values are extrapolated.

In an axisymmetric flow, the equations that are even in y are weighted by the radius, and so are
conservative. The odd ones, such as that of radial momentum, which is not conserved, keep their
planar fluxes and get (F_y - F_z) / y as a source. Weighted by the radius, they would be of first
order next to the axis, and leave a spike in the heating there.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..equations2d.unknowns import Unknowns, turns
from ..support.arrays import Array, Indices
from .grid import BodyGrid

# The weighted sums over a stencil. The first four are a flux's inputs: the unknowns, their
# derivatives along the normal and the tangent, and the unknowns over y. The last three are the jump
# from the left node to the right one, and the second differences at those two nodes.
MEAN, NORMAL, TANGENT, HOOP, JUMP, LEFT_BEND, RIGHT_BEND = range(7)

# Within this fraction of the shock layer, faces that lie along the wall keep only a little of the
# dissipation of shear and entropy waves, which would otherwise thicken the boundary layer.
BOUNDARY_LAYER, LEAST_DISSIPATION = 0.6, 0.05
# Behind a body the gas expands. So within the shock layer, the outflow's flux sees log rho fall by
# up to this much. Without that, slow gas in a thick boundary layer can choke the outflow.
SUCTION = 0.3
PIECE = 50_000  # points that are differentiated at once, times the square of their unknowns


class Stencils(NamedTuple):
    """Some points, faces or cells, each of which has a frame given by a unit normal."""

    nodes: Indices  # indexed [point, place in the stencil]; the last index is the free stream
    mirrored: NDArray[np.bool_]  # whether that node is read as its mirror image
    weights: Array  # indexed [point, sum, place]
    normals: Array
    to_frame: Array  # the `turns` into each point's frame, and back
    from_frame: Array
    hoops: Array  # see `Unknowns.hoops`; a planar flow has none
    cells: Indices  # whose balances a point enters, indexed [point, side]; -1 for none
    sizes: Array  # by what it is multiplied there, indexed [point, side, equation]
    dissipation: Array  # the fraction that is kept on shear and entropy waves
    mirror: Array  # these two are those of the `Unknowns`
    spans: Indices

    def pieces(self, differentiate: bool) -> Iterator[tuple[slice, "Stencils"]]:
        """Yield a few points at a time, so that their terms stay small and in the cache."""
        step = PIECE // self.mirror.size**2 * (1 if differentiate else 4)
        for start in range(0, len(self.nodes), step):
            points = slice(start, start + step)
            yield points, Stencils._make([*(each[points] for each in self[:-2]), *self[-2:]])


class Mesh:
    """A grid's stencils and sizes for some unknowns, with lengths in units of ``length``.

    Attributes
    ----------
    faces : Stencils
    cells : Stencils
        Their frame has its normal along y, and their sizes are the volumes.
    suction : ndarray
        The fall of log rho across each face, beyond that of the nodes.
    plane_areas : ndarray
        The cells' areas in the plane.
    wall_normals, wall_areas : ndarray
        Of the faces on the wall. The normals point into the gas.
    """

    def __init__(self, grid: BodyGrid, unknowns: Unknowns, length: float) -> None:
        self._unknowns, self._axisymmetric = unknowns, grid.body.axisymmetric
        (ni, nj), vertices = grid.shape, grid.vertices / length
        self._shape, self._nodes = (ni, nj), grid.nodes / length

        i, j = (each.ravel() for each in np.mgrid[: ni + 1, :nj])
        across_wall = self._faces(i - 1, j, (1, 0), vertices[i, j], vertices[i, j + 1])
        i, j = (each.ravel() for each in np.mgrid[:ni, :nj])
        along_wall = self._faces(i, j, (0, 1), vertices[i + 1, j + 1], vertices[i, j + 1])
        depth = grid.distances / grid.shock[:, None]
        outside = np.clip(2 * depth[0, j] / BOUNDARY_LAYER - 1, 0, 1)
        kept = LEAST_DISSIPATION + (1 - LEAST_DISSIPATION) * outside**2 * (3 - 2 * outside)
        along_wall = along_wall._replace(dissipation=kept)
        self.suction = np.zeros(len(across_wall.nodes) + len(along_wall.nodes))
        self.suction[ni * nj : (ni + 1) * nj] = SUCTION * np.maximum(1 - depth[-1] ** 2, 0)
        # A cell's two faces follow each other, so that its blocks of the Jacobian are still cached.
        order = np.argsort(np.r_[: (ni + 1) * nj, : ni * nj], kind="stable")
        by_point = zip(across_wall[:-2], along_wall[:-2], strict=True)
        self.faces = Stencils._make(
            [*(np.concatenate(each)[order] for each in by_point), *along_wall[-2:]]
        )
        self.suction = self.suction[order]

        areas, radii = (each.ravel() for each in grid.areas_and_radii)
        self.plane_areas = areas / length**2
        self.cells = self._cells(i, j, radii / length)
        self.wall_normals, self.wall_areas = _normals(vertices[1:, 0], vertices[:-1, 0])
        if self._axisymmetric:
            self.wall_areas = self.wall_areas * self._nodes[:, 0, 1]

    def _faces(
        self, i: Indices, j: Indices, step: tuple[int, int], start: Array, end: Array
    ) -> Stencils:
        """Return the faces between the nodes (i, j) and their neighbours one ``step`` on."""
        along = np.array([-1, 0, 1, 2, 0, 0, 1, 1])
        sideways = np.array([0, 0, 0, 0, -1, 1, -1, 1])
        i = i[:, None] + step[0] * along + step[1] * sideways
        j = j[:, None] + step[1] * along + step[0] * sideways
        normals, lengths = _normals(start, end)
        weights = np.zeros((len(i), 7, 8))
        weights[:, MEAN, 1:3], weights[:, JUMP, 1:3] = 0.5, (-1, 1)
        weights[:, LEFT_BEND, :3] = weights[:, RIGHT_BEND, 1:4] = 1, -2, 1
        differences = np.array([weights[0, JUMP], sideways / 4])

        ni, nj = self._shape
        inside = (i[:, 1:3] >= 0) & (i[:, 1:3] < ni) & (j[:, 1:3] < nj)
        cells = np.where(inside, i[:, 1:3] * nj + j[:, 1:3], -1)
        sizes = np.ones((len(i), 2, self._unknowns.size)) * (lengths[:, None] * [1, -1])[..., None]
        if self._axisymmetric:
            of_cells = self._nodes.reshape(-1, 2)[cells, 1]
            sizes *= np.where(
                self._unknowns.odd, of_cells[..., None], 0.5 * (start + end)[:, 1, None, None]
            )
        return self._stencils(i, j, weights, differences, normals, cells, sizes)

    def _cells(self, i: Indices, j: Indices, radii: Array) -> Stencils:
        volumes = np.ones((i.size, 1, self._unknowns.size)) * self.plane_areas[:, None, None]
        if self._axisymmetric:
            volumes *= np.where(self._unknowns.odd, self._nodes[i, j, 1:], radii[:, None])[:, None]
        di, dj = np.array([[0, -1, 1, 0, 0], [0, 0, 0, -1, 1]])
        weights = np.zeros((i.size, 7, 5))
        weights[:, MEAN, 0] = 1.0
        normals, cells = np.tile([0.0, 1.0], (i.size, 1)), np.arange(i.size)[:, None]
        differences = np.array([di, dj]) / 2
        return self._stencils(
            i[:, None] + di, j[:, None] + dj, weights, differences, normals, cells, volumes
        )

    def _stencils(
        self,
        i: Indices,
        j: Indices,
        weights: Array,
        differences: Array,
        normals: Array,
        cells: Indices,
        sizes: Array,
    ) -> Stencils:
        """Add the weights of the derivatives, and replace the ghost nodes.

        ``differences`` are the weights of two differences along the grid's lines. Applied to the
        nodes' positions too, they give derivatives that are exact for linear functions.
        """
        (ni, nj), positions = self._shape, self._positions(i, j)
        frame = np.stack((normals, normals[:, ::-1] * [-1, 1]), axis=2)
        metrics = differences @ positions @ frame
        (a, b), (c, d) = metrics.transpose(1, 2, 0)[..., None]
        weights[:, NORMAL] = (d * differences[0] - b * differences[1]) / (a * d - b * c)
        weights[:, TANGENT] = (a * differences[1] - c * differences[0]) / (a * d - b * c)
        if self._axisymmetric:
            y = np.einsum("pk,pk->p", weights[:, MEAN], positions[..., 1])[:, None]
            # On the axis, whose normal is along y, a value over y is its derivative.
            weights[:, HOOP] = np.where(
                y > 0, weights[:, MEAN] / np.where(y > 0, y, 1), weights[:, NORMAL]
            )

        for place in range(j.shape[1]):  # a node inside the wall is extrapolated along its column
            p = np.flatnonzero(j[:, place] < 0)
            shares = (i[p] == i[p, place, None]) * ((j[p] == 0) * 2.0 - (np.abs(j[p]) == 1))
            weights[p] += weights[p, :, place, None] * shares[:, None]
        real_i = np.minimum(np.where(i < 0, -1 - i, i), ni - 1)
        nodes = np.where(j < nj, real_i * nj + np.maximum(j, 0), ni * nj)
        unknowns = self._unknowns
        return Stencils(
            nodes,
            i < 0,
            weights,
            normals,
            turns(normals),
            turns(normals * [1, -1]),
            unknowns.hoops(normals) if self._axisymmetric else np.empty((len(i), 0, unknowns.size)),
            cells,
            sizes,
            np.ones(len(i)),
            np.array(unknowns.mirror),
            unknowns.spans,
        )

    def _positions(self, i: Indices, j: Indices) -> Array:
        """Return the positions of nodes, ghosts included."""
        padded = np.pad(self._nodes, ((0, 2), (1, 2), (0, 0)), "reflect", reflect_type="odd")
        padded = np.concatenate((padded[1::-1] * [1, -1], padded))
        return padded[i + 2, j + 1]


def _normals(start: Array, end: Array) -> tuple[Array, Array]:
    """Return the unit normals to the right of some segments, and their lengths."""
    dx, dy = (end - start).T
    lengths = np.hypot(dx, dy)
    return np.column_stack((dy, -dx)) / lengths[:, None], lengths
