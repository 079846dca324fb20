"""A body-fitted grid: straight lines away from the wall, with the bow shock along a grid line.

Index i counts cells along the wall from the axis, and j counts nodes away from it. The nodes j = 0
lie on the wall, and their cells are half as thick as the next, as in a channel.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError
from .extent import solved_wall
from .geometry import Body
from .nodes import Nodes

# Away from the wall, the density of nodes is the sum of a part that falls like one over the
# distance from the wall, an even part within the shock layer, and a part that peaks at the shock.
EVEN_PART, SHOCK_PART = 3.0, 1.2
# Only this share of the cells on the wall thickens with the shock layer. If they were much taller
# than a shoulder's cells are long, the wall's law there would often have no solution.
THICKENING = 0.2
THIN_SHOCK = 0.2  # the `GridShape.shock_scale` below which the gas counts as dense
USUAL_STEPS = (0.125, 0.34)  # of a cell, in the wall's measure and in `normal_measure`


class GridShape(NamedTuple):
    """The shape of the grid, whatever its number of cells. Lengths are in metres."""

    places: Array  # of the `SolvedWall`, at which the next two are given
    shock: Array  # the distance from the wall to the bow shock
    outer: Array  # and to the outer boundary
    wall_scale: float  # the length that must be resolved at the nose's wall, over `shock` there
    shock_scale: float  # the same for the length that must be resolved at the shock
    bend: float  # that of the `SolvedWall` for which it was made; another body's is pinned there


class BodyGrid(NamedTuple):
    """The geometry of the cells, in metres. Points have x and y along the last axis."""

    body: Body
    layout: GridShape
    places: Array  # of the lines between the cells
    s: Array  # their distances from the nose
    angles: Array  # their directions from upstream
    forebody_cells: int
    vertices: Array  # indexed [line, face away from the wall]; the first face is the wall
    nodes: Array  # indexed [i, j]
    distances: Array  # of the nodes from the wall, indexed [i, j]

    @property
    def shape(self) -> tuple[int, int]:
        """The number of cells along the wall, and away from it."""
        return self.nodes.shape[0], self.nodes.shape[1]

    @property
    def centres(self) -> Array:
        """The s of each column of nodes."""
        return 0.5 * (self.s[1:] + self.s[:-1])

    @property
    def shock(self) -> Array:
        """The distance from the wall to the layout's shock, in each column of nodes."""
        return np.interp(self.column_places, self.layout.places, self.layout.shock)

    @property
    def column_places(self) -> Array:
        """The place of each column of nodes."""
        return 0.5 * (self.places[1:] + self.places[:-1])

    @property
    def columns(self) -> Nodes:
        """The nodes on the body's true outline, with at most one column behind its edge."""
        kept = slice(np.searchsorted(self.centres, self.body.arc_length) + 1)
        angles = 0.5 * (self.angles[1:] + self.angles[:-1])
        return Nodes(self.body, self.centres[kept], angles[kept], self.distances[kept])

    @property
    def areas_and_radii(self) -> tuple[Array, Array]:
        """Each cell's area in the plane, and the y of its centroid."""
        v = self.vertices
        corners = [v[:-1, :-1], v[1:, :-1], v[1:, 1:], v[:-1, 1:]]
        area, moment = np.zeros((2, *self.shape))
        for second, third in (corners[1:3], corners[2:]):
            a, b = second - corners[0], third - corners[0]
            triangle = 0.5 * (a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0])
            area += triangle
            moment += triangle * (corners[0] + second + third)[..., 1] / 3
        return area, moment / area


def normal_measure(layout: GridShape) -> tuple[Array, Array]:
    """Return distances from the wall over the shock's, and a measure that is even in the nodes."""
    last = float(np.min(layout.outer / layout.shock))
    wall, shock = layout.wall_scale, layout.shock_scale
    t = wall * np.expm1(np.linspace(0, np.log1p(last / wall), 4000))
    even = t / (1 + (t / (1 + shock)) ** 8) ** (1 / 8)  # which levels off beyond the shock
    measure = np.log1p(t / wall) + EVEN_PART * even + SHOCK_PART * np.arcsinh((t - 1) / shock)
    return t, measure - measure[0]


def usual_cells(body: Body, layout: GridShape, fineness: float) -> tuple[int, int]:
    """Return the cells along the forebody and away from it; a fineness of 1 is usually enough."""
    along = solved_wall(body).measure / USUAL_STEPS[0]
    away = normal_measure(layout)[1][-1] / USUAL_STEPS[1]
    # Rounded to multiples of 3 first, so that the usual fineness and two thirds of it are exact.
    return round(fineness * 3 * max(round(along / 3), 4)), round(fineness * 3 * round(away / 3))


def make_grid(
    body: Body, layout: GridShape, cells: tuple[int, int], columns: int | None = None
) -> BodyGrid:
    """Return the grid with so many cells along the forebody, and so many away from the wall.

    By default it has as many ``columns`` in all as reach the end of the `SolvedWall`.
    """
    wall = solved_wall(body).pinned(layout.bend)
    # The outflow spoils the last column, and the loads of the one before it by several per cent.
    # A rough grid's columns are so wide that a second would reach too far behind the body.
    # Dense gas is spoilt most, and gets three. Thin gas may have no solution that far round.
    is_dense = layout.shock_scale < THIN_SHOCK
    least = cells[0] + (3 if is_dense and cells[0] >= 14 else 2 if cells[0] >= 10 else 1)
    places = np.arange((columns or max(round(wall.end * cells[0]), least)) + 1) / cells[0]
    s, feet, angles = wall.lines(places)
    directions = np.column_stack((-np.cos(angles), np.sin(angles)))
    shock, outer = (np.interp(places, layout.places, each)[:, None] for each in layout[1:3])
    t, measure = normal_measure(layout)
    # Nodes and the faces between them alternate. The last of these is the outer boundary.
    wanted = np.linspace(0, measure[-1], 2 * cells[1])
    at_shock = np.interp(1, t, measure)
    beyond = np.maximum(wanted - at_shock, 0) / (measure[-1] - at_shock)
    depths = np.interp(wanted, measure, t)
    thinner = THICKENING + (1 - THICKENING) * np.minimum(shock[0] / shock, 1)
    depths = depths * (1 - (1 - thinner) * np.maximum(1 - depths, 0) ** 4)
    distances = shock * depths + (outer - shock * t[-1]) * beyond**3
    points = feet[:, None] + distances[..., None] * directions[:, None]

    vertices = np.concatenate((points[:, :1], points[:, 1::2]), axis=1)
    nodes = 0.5 * (points[1:, ::2] + points[:-1, ::2])
    along = np.einsum("ijk,ik->ij", np.diff(vertices, axis=0), directions[1:, ::-1] * [1, -1])
    if (folded := np.argwhere(~(along > 0))).size:
        x, y = feet[folded[0, 0]]
        raise InputError(
            f"the outline is so concave near ({x:.3g}, {y:.3g}) that the grid's lines cross within "
            "the shock layer, and fold the grid; make that bend gentler, or end the body before it"
        )
    distances = 0.5 * (distances[1:] + distances[:-1])[:, ::2]
    return BodyGrid(body, layout, places, s, angles, cells[0], vertices, nodes, distances)
