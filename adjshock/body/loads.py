"""The loads on a body. Each is one linear map of the fluxes through the wall's faces.

The same matrix gives a load's value from the fluxes, its tangents from theirs, and, transposed, the
weights that start its adjoint.
"""

import math
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ..equations2d.models import Model
from ..support.arrays import Array
from .nodes import cubic_weights
from .surface import area_weights
from .system import BodySystem

SURFACE_POINTS = 6  # for each cell, in a result's surface, so that lines between them are accurate


class LoadMaps:
    """Matrices from the flattened wall fluxes, indexed [face, equation], to loads in SI units."""

    def __init__(self, system: BodySystem, model: Model) -> None:
        self._system, scales = system, system.scales
        self.names, wall = tuple(model.wall_loads), system.flow.wall
        # A specular wall takes no heat, unless atoms recombine on it.
        self.is_heated = bool(wall.accommodation or (wall.catalysis and model.unknowns.carried[2:]))
        self._on_faces = {
            name: weights * (scales.heat_flux if "heat" in name else scales.pressure)
            for name, weights in model.wall_loads.items()
        }

    def along_wall(self, name: str, s: Array) -> csr_array:
        """Return the map to one of `names`, such as the heat flux, at ``s``, by cubics."""
        grid, faces = self._system.grid, self._system.wall_nodes.size
        places = np.interp(s, grid.s, np.arange(faces + 1) - 0.5)
        index, weights = cubic_weights(places, -2, faces - 1)
        if name == "shear":  # it changes sign across the axis
            weights = np.where(index < 0, -weights, weights)
        on_face = self._on_faces[name]
        used = np.flatnonzero(on_face)
        columns = np.where(index < 0, -1 - index, index)[..., None] * on_face.size + used
        layout = (
            (weights[..., None] * on_face[used]).ravel(),
            columns.ravel(),
            4 * used.size * np.arange(s.size + 1),
        )
        return csr_array(layout, (s.size, faces * on_face.size))

    @property
    def points(self) -> Array:
        """The s of the points at which a result gives the loads."""
        grid = self._system.grid
        indices = np.linspace(0, grid.forebody_cells, SURFACE_POINTS * grid.forebody_cells + 1)
        return np.interp(indices, np.arange(grid.s.size), grid.s)

    @property
    def drag(self) -> Array:
        """The weights in the drag of the forebody."""
        system, length = self._system, self._system.scales.length
        unit = 2 * math.pi * length**2 if system.flow.body.axisymmetric else 2 * length
        areas, (n_x, n_y) = unit * system.mesh.wall_areas, system.mesh.wall_normals.T
        areas[system.grid.forebody_cells :] = 0.0
        pressure, shear = self._on_faces["pressure"], self._on_faces["shear"]
        return np.kron(-n_x * areas, pressure) + np.kron(n_y * areas, shear)

    def surface(self, fluxes: Array) -> dict[str, Array]:
        """Return each load at the `points`, and the drag, for any rows of fluxes."""
        return {name: fluxes @ matrix.T for name, matrix in self._on_points.items()} | {
            "drag": fluxes @ self.drag
        }

    def peak(self, fluxes: Array) -> int:
        """Return the point whose heat flux has the largest size. With no heat, it is the nose."""
        return int(np.abs(self._on_points["heat_flux"] @ fluxes).argmax()) if self.is_heated else 0

    def totals(self, peak: int) -> Array:
        """Return a row of weights for each of the four loads, with the peak at this point."""
        s = self.points
        on_points = np.zeros((3, s.size))
        on_points[0, 0] = on_points[1, peak] = 1.0
        on_points[2] = area_weights(self._system.flow.body, s)
        return np.vstack((self.drag, on_points @ self._on_points["heat_flux"]))

    @cached_property
    def _on_points(self) -> dict[str, csr_array]:
        return {name: self.along_wall(name, self.points) for name in self.names}
