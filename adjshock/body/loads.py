"""The loads on a body. Each is one linear map of the fluxes through the wall's faces.

The same matrix gives a load's value from the fluxes, its tangents from theirs, and, transposed, the
weights that start its adjoint.
"""

import math

import numpy as np
from scipy.sparse import csr_array, kron

from ..equations2d.models import Model
from ..support.arrays import Array
from .nodes import cubic_weights
from .system import BodySystem


class LoadMaps:
    """Matrices from the flattened wall fluxes, indexed [face, equation], to loads in SI units."""

    def __init__(self, system: BodySystem, model: Model) -> None:
        self._system, scales = system, system.scales
        self._on_faces = {
            name: weights * (scales.heat_flux if name == "heat_flux" else scales.pressure)
            for name, weights in model.wall_loads.items()
        }

    def along_wall(self, name: str, s: Array) -> csr_array:
        """Return the map to the pressure, shear or heat flux at ``s``, by cubics."""
        grid, faces = self._system.grid, self._system.wall_nodes.size
        places = np.interp(s, grid.s, np.arange(faces + 1) - 0.5)
        index, weights = cubic_weights(places, -2, faces - 1)
        if name == "shear":  # it changes sign across the axis
            weights = np.where(index < 0, -weights, weights)
        entries = np.repeat(np.arange(s.size), 4), np.where(index < 0, -1 - index, index).ravel()
        interpolation = csr_array((weights.ravel(), entries), (s.size, faces))
        return kron(interpolation, self._on_faces[name][None], "csr")

    @property
    def drag(self) -> Array:
        """The weights in the drag of the forebody."""
        (n_x, n_y), areas = self._system.mesh.wall_normals.T, self._areas()
        pressure, shear = self._on_faces["pressure"], self._on_faces["shear"]
        return np.kron(-n_x * areas, pressure) + np.kron(n_y * areas, shear)

    def _areas(self) -> Array:
        """Return the area of the whole forebody that each face stands for."""
        system, length = self._system, self._system.scales.length
        unit = 2 * math.pi * length**2 if system.flow.body.axisymmetric else 2 * length
        areas = unit * system.mesh.wall_areas
        areas[system.grid.forebody_cells :] = 0.0
        return areas
