"""A body-fitted grid: straight lines away from the wall, with the bow shock along a grid line.

Index i counts cells along the wall from the axis, and j counts nodes away from it. The nodes j = 0
lie on the wall, and their cells are half as thick as the next, as in a channel.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError
from .extent import blunt_radius, forebody_length, with_shoulder
from .geometry import Body
from .nodes import Nodes

# How far the grid goes on behind the forebody, as a fraction of the cells along that. It keeps the
# outflow condition, which is only of first order, away from the loads that are reported.
OVERHANG = 0.1
# Away from the wall, the density of nodes is the sum of a part that falls like one over the
# distance from the wall, an even part within the shock layer, and a part that peaks at the shock.
EVEN_PART, SHOCK_PART = 3.0, 1.2
LEAN = 0.05  # the most by which a line leans from the normal of a concave wall, in radians
USUAL_STEPS = (0.125, 0.34)  # of a cell, in `wall_measure` and in `normal_measure`


class GridShape(NamedTuple):
    """The shape of the grid, whatever its number of cells. Lengths are in metres."""

    s: Array  # places along the wall, at which the next two are given
    shock: Array  # the distance from the wall to the bow shock
    outer: Array  # and to the outer boundary
    wall_scale: float  # the length that must be resolved at the nose's wall, over `shock` there
    shock_scale: float  # the same for the length that must be resolved at the shock
    shoulder: bool = False  # whether the grid goes on round a shoulder; see `extent.py`


class BodyGrid(NamedTuple):
    """The geometry of the cells, in metres. Points have x and y along the last axis."""

    body: Body  # with its shoulder, if the layout has one
    layout: GridShape
    s: Array  # of the lines between the cells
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
    def columns(self) -> Nodes:
        """The nodes, with those on the wall moved from its straight faces to the true outline."""
        return Nodes(
            self.body, self.centres, 0.5 * (self.angles[1:] + self.angles[:-1]), self.distances
        )

    def columns_around(self, body: Body) -> Nodes:
        """Return the `columns` without those around an assumed shoulder, which ``body`` lacks."""
        kept = slice(self.forebody_cells + 1 if self.layout.shoulder else None)
        return Nodes(body, *(values[kept] for values in self.columns[1:]))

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


def solved_wall(body: Body, shoulder: bool) -> tuple[Body, float]:
    """Return the wall that the grid follows, and the s at which its overhang begins."""
    return with_shoulder(body) if shoulder else (body, forebody_length(body))


def wall_measure(body: Body, end: float) -> tuple[Array, Array]:
    """Return places s along the wall, and a measure in which the cells are evenly spaced.

    On a circle the measure is the angle. Cells are short where the wall curves, and on a straight
    flank they grow with the distance from the nose.
    """
    radius = blunt_radius(body)
    s = radius * np.expm1(np.linspace(0, np.log1p(3 * end / radius), 600))
    curvature = np.abs(np.gradient(body.outline(s)[2], s))
    # The spacing may grow only so fast with the distance from any curved part.
    spacing = 1 / np.maximum(curvature, 1 / (radius + s))
    spacing = np.min(spacing + 1.2 * np.abs(s[:, None] - s), axis=1)
    return s, np.append(0, np.cumsum(2 * np.diff(s) / (spacing[1:] + spacing[:-1])))


def wall_lines(
    body: Body, end: float, cells: int, length: float, overhang: float = OVERHANG
) -> tuple[Array, Array, Array]:
    """Return the s of the grid's lines, their feet on the wall, and their directions.

    So many ``cells`` cover the first ``length`` of the wall. The lines go on to the end of the
    forebody, and then by the fraction ``overhang``.
    """
    table, measure = wall_measure(body, end)
    step = np.interp(length, table, measure) / cells
    count = round(np.interp(end, table, measure) / step)
    wanted = step * np.arange(count + max(1, round(overhang * cells)) + 1)
    s = np.interp(wanted, measure, table)
    x, y, angles = body.outline(s)
    # The directions are the normals, smoothed where the curvature jumps, as at a cone's shoulder.
    offsets = 0.25 * np.sin(np.linspace(-0.5, 0.5, 21) * np.pi) ** 3 + np.linspace(-0.15, 0.15, 21)
    near = wanted[:, None] + offsets
    angles = (np.sign(near) * body.outline(np.interp(np.abs(near), measure, table))[2]).mean(axis=1)
    angles[0] = 0.0
    # Lines whose angle never falls cannot cross, however long. They may lean a little for that.
    rising = (np.maximum.accumulate(angles) + np.minimum.accumulate(angles[::-1])[::-1]) / 2
    angles[1:] = np.clip(rising, angles - LEAN, angles + LEAN)[1:]
    return s, np.column_stack((x, y)), np.column_stack((-np.cos(angles), np.sin(angles)))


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
    wall, end = solved_wall(body, layout.shoulder)
    along = np.interp(forebody_length(body), *wall_measure(wall, end)) / USUAL_STEPS[0]
    away = normal_measure(layout)[1][-1] / USUAL_STEPS[1]
    # Rounded to multiples of 3 first, so that the usual fineness and two thirds of it are exact.
    return round(fineness * 3 * max(round(along / 3), 4)), round(fineness * 3 * round(away / 3))


def make_grid(body: Body, layout: GridShape, cells: tuple[int, int]) -> BodyGrid:
    """Return the grid with so many cells along the forebody, and so many away from the wall."""
    wall, end = solved_wall(body, layout.shoulder)
    s, feet, directions = wall_lines(wall, end, cells[0], forebody_length(body))
    shock, outer = (np.interp(s, layout.s, each)[:, None] for each in (layout.shock, layout.outer))
    t, measure = normal_measure(layout)
    # Nodes and the faces between them alternate. The last of these is the outer boundary.
    wanted = np.linspace(0, measure[-1], 2 * cells[1])
    at_shock = np.interp(1, t, measure)
    beyond = np.maximum(wanted - at_shock, 0) / (measure[-1] - at_shock)
    distances = shock * np.interp(wanted, measure, t) + (outer - shock * t[-1]) * beyond**3
    points = feet[:, None] + distances[..., None] * directions[:, None]

    vertices = np.concatenate((points[:, :1], points[:, 1::2]), axis=1)
    nodes = 0.5 * (points[1:, ::2] + points[:-1, ::2])
    grid = BodyGrid(
        wall,
        layout,
        s,
        np.arctan2(directions[:, 1], -directions[:, 0]),
        cells[0],
        vertices,
        nodes,
        0.5 * (distances[1:] + distances[:-1])[:, ::2],
    )
    along = np.einsum("ijk,ik->ij", np.diff(vertices, axis=0), np.diff(feet, axis=0))
    if (folded := np.argwhere(~(along > 0))).size:
        x, y = feet[folded[0, 0]]
        raise InputError(
            f"the outline is so concave near ({x:.3g}, {y:.3g}) that the grid's lines cross within "
            "the shock layer, and fold the grid; make that bend gentler, or end the body before it"
        )
    return grid
