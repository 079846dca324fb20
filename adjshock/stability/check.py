"""Checking whether a closure's steady shock is well-posed and stable in time."""

import textwrap
from dataclasses import dataclass

import numpy as np

from ..closures.base import Closure, checked_closure
from ..closures.tensor import TensorMomentClosure
from ..equations2d.models import model_for
from ..numerics.linear import tridiagonal_pattern
from ..shock.problem import Shock
from ..shock.sizing import solve_on_default_grid
from ..shock.solution import Solution
from ..support.arrays import Array
from ..support.checks import instance, integer
from ..tube.flow import Linearisation, TubeFlow
from ..tube.problem import Tube
from .grid import at_centres, faces_for
from .ripples import WAVELENGTHS, Ripples

CELLS = 64  # in the coarser of the two grids on which the modes are computed


@dataclass(frozen=True)
class Stability:
    """The result of `check_stability`, which prints as text.

    Positions are in upstream mean free paths.

    Attributes
    ----------
    shock : Shock
        The shock that was tested.
    least_diffusivity : float
        The smallest diffusivity along the profile, divided by the local mu / rho.
    ill_posed_between : (float, float) or None
        The first and the last position at which a diffusivity is negative.
    cells : (int, int)
        The number of cells in the coarser and in the finer grid.
    growth_rates : (float, float)
        For each grid, the growth rate of its fastest-growing mode, in upstream velocities per mean
        free path. A negative rate is a decay. The mode that only shifts the shock is left out.
    place : float or None
        Where that mode is largest, if it grows on the finer grid.
    ripple_rate, ripple_wavelength : float or None
        For a tensor closure, the growth rate of the fastest-growing ripple along the shock's front,
        on the finer grid, and its wavelength.
    """

    shock: Shock
    least_diffusivity: float
    ill_posed_between: tuple[float, float] | None
    cells: tuple[int, int]
    growth_rates: tuple[float, float]
    place: float | None
    ripple_rate: float | None = None
    ripple_wavelength: float | None = None

    @property
    def well_posed(self) -> bool:
        """Whether the closure diffuses forwards all along the profile."""
        return self.ill_posed_between is None

    @property
    def growth_rate(self) -> float:
        """The growth rate on the finer grid."""
        return self.growth_rates[1]

    @property
    def passed(self) -> bool:
        """Whether the closure is well-posed, and no mode or ripple grows on the finer grid."""
        return self.well_posed and max(self.growth_rate, self.ripple_rate or 0) <= 0

    @property
    def verdict(self) -> str:
        """One of ``stable``, ``unstable`` and ``ill-posed``."""
        if not self.well_posed:
            return "ill-posed"
        return "stable" if self.passed else "unstable"

    def __str__(self) -> str:
        title = f"{'passed' if self.passed else 'FAILED'}: {self.verdict}"
        shock = f"Mach {self.shock.mach:g} in {self.shock.gas.name}"
        findings = f"{self._posedness()} {self._modes()} {self._ripples()}"
        return textwrap.fill(f"{title} at {shock}. {findings}", 96)

    def _ripples(self) -> str:
        """Say in words whether ripples along the front grow, if they were tested."""
        if self.ripple_rate is None:
            return ""
        if self.ripple_rate <= 0:
            return f"Ripples along the front decay: their rate is at most {self.ripple_rate:.2g}."
        return (
            f"Ripples along the front, {self.ripple_wavelength:g} mean free paths long, grow at "
            f"{self.ripple_rate:.2g} u/lambda, which a coarse grid over a body hides; train with a "
            "StableShock among the targets."
        )

    def _posedness(self) -> str:
        """Say in words whether and where the closure diffuses backwards."""
        least = f"{self.least_diffusivity:.2g} times mu/rho"
        if self.ill_posed_between is None:
            bound = f"below {least}" if self.least_diffusivity > 0.005 else "negative"
            return f"It is well-posed along the profile: no diffusivity is {bound}."
        start, stop = self.ill_posed_between
        return (
            f"From x = {start:.2g} to {stop:.2g} mean free paths it diffuses u and T backwards, at "
            f"down to {least}, so in time the finest ripples grow fastest. Use it for steady "
            "shocks and nothing else."
        )

    def _modes(self) -> str:
        """Say in words whether and where a mode grows."""
        coarse, fine = self.growth_rates
        rates = f"{coarse:.2g} u/lambda on {self.cells[0]} cells and {fine:.2g} on {self.cells[1]}"
        if fine > 0:
            kind = "at the scale of the grid" if fine > 2 * coarse else "of the shock itself"
            return f"A mode {kind} grows near x = {self.place:.2g} mean free paths, at {rates}."
        return f"Apart from the shift, no mode grows on the finer grid: the rate is {rates}."

    def __repr__(self) -> str:
        return f"<Stability: {self.verdict} at Mach {self.shock.mach:g} in {self.shock.gas.name}>"


def check_stability(closure: Closure, shock: Shock, *, cells: int = CELLS) -> Stability:
    """Tell whether a closure is well-posed along its shock, and whether a disturbance grows there.

    It is well-posed where, at frozen coefficients, it diffuses every combination of the unknowns
    forwards. The modes are the eigenvectors of the time-dependent equations, linearised about the
    steady shock, on ``cells`` cells and on twice as many. The cells are narrowest where the
    profile is steepest. The fluxes are central, so no numerical damping can hide a mode.

    A `TensorMomentClosure` is also tested against ripples along the shock's front, with wavelengths
    of 1 to 16 mean free paths, on the finer grid.

    Parameters
    ----------
    closure : Closure
    shock : Shock
    cells : int
        The number of cells in the coarser grid, from 32 to 1000.

    Returns
    -------
    Stability

    Raises
    ------
    SolveError
        If the closure has no steady shock to test.
    """
    closure = checked_closure(closure).for_gas(instance("shock", shock, Shock).gas)
    counts = integer("cells", cells, 32, 1000), 2 * cells
    solution = solve_on_default_grid(shock, closure, "central", "splu")

    least, ill_posed_between = _least_diffusivity(solution)
    (coarse, _), (fine, place) = (_fastest_mode(solution, count) for count in counts)
    ripple = []
    if isinstance(closure, TensorMomentClosure):
        ripple = [*max(zip(ripple_rates(solution, counts[1]), WAVELENGTHS, strict=True))]
    return Stability(shock, least, ill_posed_between, counts, (coarse, fine), place, *ripple)


def _least_diffusivity(solution: Solution) -> tuple[float, tuple[float, float] | None]:
    """Return the least diffusivity over mu / rho, and the stretch in which any is negative."""
    shock = solution.system.shock
    flow, linearisation = _linearised(solution, 1000)
    rho, _, T = (linearisation.cache.cells[:, :3] * shock.upstream).T
    kinematic = shock.gas.viscosity_at(T) / rho
    on_faces = 0.5 * (kinematic[1:] + kinematic[:-1])
    least = flow.equations.least_diffusivity(linearisation.cache.terms) / on_faces
    backwards = flow.faces[least < 0] / shock.mean_free_path
    between = (float(backwards[0]), float(backwards[-1])) if backwards.size else None
    return float(least.min()), between


def ripple_rates(solution: Solution, cells: int) -> list[float]:
    """Return the growth rate of the fastest-growing ripple of each wavelength."""
    shock, faces = solution.system.shock, faces_for(solution, cells)
    model, states = model_for(solution.closure, shock.gas), at_centres(faces, *solution.curve)
    return [Ripples(shock, faces, each).fastest(model, states).real for each in WAVELENGTHS]


def _linearised(solution: Solution, cells: int) -> tuple[TubeFlow, Linearisation]:
    """Return the shock as a tube with open ends, and its equations at the steady profile."""
    shock, (x, states), faces = solution.system.shock, solution.curve, faces_for(solution, cells)
    end_states = [shock.upstream, shock.downstream]
    tube = Tube([x[0], 0, x[-1]], end_states, shock.gas, "open", "open")
    flow = TubeFlow(tube, solution.closure, faces, 0.0, shock=shock, undamped=True)
    state = at_centres(faces, x, states)
    state[:, 1] *= shock.upstream.u / flow.speed
    return flow, flow.linearise(state, 0.0)


def _fastest_mode(solution: Solution, cells: int) -> tuple[float, float | None]:
    """Return the largest growth rate and, if it is positive, where its mode is largest."""
    shock = solution.system.shock
    flow, linearisation = _linearised(solution, cells)
    time_unit = shock.mean_free_path * flow.speed / shock.upstream.u
    matrix = _evolution_matrix(flow, linearisation) * time_unit
    rates = np.linalg.eigvals(matrix)
    rates = np.delete(rates, np.abs(rates).argmin())  # the shift, which neither grows nor decays
    rate = rates[rates.real.argmax()]
    if rate.real <= 0:
        return float(rate.real), None
    cell = _peak(matrix, rate, flow, linearisation)
    return float(rate.real), float(flow.x[cell] / shock.mean_free_path)


def _evolution_matrix(flow: TubeFlow, linearisation: Linearisation) -> Array:
    """Return A = -(dM/dV)^-1 dB/dV as a dense matrix. A small disturbance obeys dv/dt = A v."""
    cells, size = flow.x.size, linearisation.conserved.size
    rows, columns = tridiagonal_pattern(cells, flow.block_size)
    inside = (columns >= 0) & (columns < size)
    jacobian = np.zeros((size, size))
    jacobian[rows[inside], columns[inside]] = linearisation.entries[inside]
    block_rows = jacobian.reshape(cells, flow.block_size, size)
    solved = np.linalg.solve(linearisation.conserved_jacobian.T, block_rows)
    return -np.asarray(solved, np.float64).reshape(size, size)


def _peak(matrix: Array, rate: complex, flow: TubeFlow, linearisation: Linearisation) -> int:
    """Return the cell in which a mode is largest, by one step of inverse iteration."""
    shifted = matrix - rate * (1 + 1e-9) * np.eye(len(matrix))
    mode = np.linalg.solve(shifted, np.cos(np.arange(len(matrix)) ** 2))
    sizes = np.abs(linearisation.cache.cells[1:-1].ravel()) + flow.scale_offsets
    return int(np.argmax(np.abs(mode) / sizes)) // flow.block_size
