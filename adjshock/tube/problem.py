"""`Tube`: a one-dimensional flow in time, set by its initial state and boundary conditions."""

from collections.abc import Mapping
from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..physics.gas import ARGON, Gas
from ..shock.problem import Shock
from ..support import limits
from ..support.arrays import Array, frozen_array, frozen_vector, increasing
from ..support.checks import choice, flag, instance, number
from ..support.errors import InputError
from .riemann import strongest_shock

ENDS = ("wall", "open")  # the boundary conditions that an end of the tube can have
MIN_SHOCK_MACH = 1.1  # the Mach number of `Tube.shock` where no stronger shock forms
MAX_RATIO = 1e8  # the largest allowed ratio between two initial densities or temperatures


class Tube:
    """A one-dimensional flow that starts from local equilibrium at t = 0. Immutable.

    Parameters
    ----------
    edges : array_like
        Increasing positions, m. The first and the last are the tube's ends.
    states : array_like
        One (rho, u, T), in kg/m^3, m/s and K, for each interval between the edges.
    gas : Gas
        Argon by default.
    left, right : {"wall", "open"}
        The boundary conditions. A wall is at rest and reflects specularly, so no gas and no heat
        pass through it. To model a piston, let the gas run into a wall. An open end faces a
        reservoir that stays in that end's initial state.
    reference : (float, float), optional
        The pressure, Pa, and temperature, K, to which a power law's coefficients and the
        `mean_free_path` refer. By default they are those of the state with the lowest pressure,
        or of the coldest such state if there are several.
    at_points : bool
        If true, the states are given at the edges themselves, and vary linearly between them.
    """

    edges: Array
    states: Array
    gas: Gas
    left: str
    right: str
    reference: tuple[float, float]
    at_points: bool

    def __init__(
        self,
        edges: ArrayLike,
        states: ArrayLike,
        gas: Gas = ARGON,
        left: str = "wall",
        right: str = "wall",
        *,
        reference: ArrayLike | None = None,
        at_points: bool = False,
    ) -> None:
        instance("gas", gas, Gas)
        at_points = flag("at_points", at_points)
        edges = increasing("edges", edges, 2, limits.INTERVALS + 1)
        number("the length between the edges", edges[-1] - edges[0], at_least=1e-12, at_most=1e12)
        if np.abs(edges).max() > 1e8 * (edges[-1] - edges[0]):
            raise InputError("edges lie too far from x = 0 for their spacing; shift them")
        count = edges.size if at_points else edges.size - 1
        locations = "edges" if at_points else "intervals between the edges"
        expected = f"one (rho, u, T) for each of the {count} {locations}"
        states = frozen_array("states", states, (count, 3), expected)
        _check_states(states, gas)
        if reference is None:
            reference = _default_reference(states, gas)
        pair = frozen_vector("reference, a pressure and a temperature,", reference, 2)
        vars(self).update(
            edges=edges,
            states=states,
            gas=gas,
            left=choice("left end", left, ENDS),
            right=choice("right end", right, ENDS),
            reference=tuple(
                number(f"the reference {name}", value, above=0, at_least=1e-15, at_most=1e15)
                for name, value in zip(("pressure", "temperature"), pair, strict=True)
            ),
            at_points=at_points,
        )

    @property
    def length(self) -> float:
        """The distance between the ends, m."""
        return float(self.edges[-1] - self.edges[0])

    @cached_property
    def shock(self) -> Shock:
        """The `Shock` that is passed to a closure's methods when it is used in this tube.

        Its gas is the tube's, and its upstream state is the reference state. Its Mach number, which
        no built-in closure reads, is that of the strongest shock that the initial jumps and the
        walls send out, and at least 1.1.
        """
        states = self.with_ghosts(self.states)
        mach = round(strongest_shock(self.gas, states[:-1], states[1:]), 9)
        return Shock(min(max(mach, MIN_SHOCK_MACH), limits.MACH), self.gas, *self.reference)

    @property
    def mean_free_path(self) -> float:
        """The mean free path of the reference state, m."""
        return self.shock.mean_free_path

    @property
    def description(self) -> dict[str, Any]:
        """Everything that defines the tube, as plain JSON values."""
        return {
            "edges": self.edges.tolist(),
            "states": self.states.tolist(),
            "gas": asdict(self.gas),
            "left": self.left,
            "right": self.right,
            "reference": list(self.reference),
            "at_points": self.at_points,
        }

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> "Tube":
        """Rebuild a tube from its `description`, of which only edges and states are required."""
        try:
            gas = {"gas": Gas(**description["gas"])} if "gas" in description else {}
            return cls(**{**description, **gas})
        except TypeError as error:
            reason = str(error).partition("() ")[2] or error
            raise InputError(f"this does not describe a tube ({reason})") from None

    def replace(self, **changes: Any) -> "Tube":
        """Return a copy with some of the constructor's arguments changed.

        The reference state is kept, even if the states change. Pass ``reference=None`` to have it
        chosen again.
        """
        arguments: dict[str, Any] = self.description | {"gas": self.gas} | changes
        return Tube(**arguments)

    def faces(self, cells: int) -> Array:
        """Return the positions of the faces, m, when the tube is divided into equal ``cells``."""
        return np.linspace(self.edges[0], self.edges[-1], cells + 1)

    def centres(self, cells: int) -> Array:
        """Return the positions of the centres, m, when the tube is divided into equal ``cells``."""
        faces = self.faces(cells)
        return 0.5 * (faces[1:] + faces[:-1])

    def state_at(self, x: Array) -> Array:
        """Return the initial rho, u and T at ``x``, shape (3, points)."""
        if self.at_points:
            return np.array([np.interp(x, self.edges, column) for column in self.states.T])
        return self.states[np.searchsorted(self.edges[1:-1], x)].T

    def with_ghosts(self, states: Array) -> Array:
        """Return the rows (rho, u, T) of ``states``, with a ghost state added at each end.

        At a wall, it is the mirror image of its neighbour. At an open end, it is the reservoir.
        """
        ghosts = [
            states[i] * [1, -1, 1] if end == "wall" else self.states[i]
            for i, end in ((0, self.left), (-1, self.right))
        ]
        return np.vstack((ghosts[0], states, ghosts[1]))

    def averaged(self, faces: Array) -> Array:
        """Return the initial conserved variables, averaged between ``faces``, shape (3, cells)."""
        # Split the cells at the edges, and integrate each piece by two-point Gauss quadrature.
        cuts = np.union1d(faces, self.edges[1:-1])
        middles, lengths = 0.5 * (cuts[1:] + cuts[:-1]), np.diff(cuts)
        gauss_states = (self.state_at(middles + side * lengths / 12**0.5) for side in (-1, 1))
        integrals = 0.5 * lengths * sum(conserved(self.gas, *state) for state in gauss_states)
        first_pieces = np.searchsorted(cuts, faces[:-1])
        return np.add.reduceat(integrals, first_pieces, axis=1) / np.diff(faces)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Tube is immutable; use tube.replace(...)")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tube) and self.description == other.description

    def __hash__(self) -> int:
        return hash((*self.edges.tolist(), self.gas, self.left, self.right))

    def __repr__(self) -> str:
        states = "1 state" if len(self.states) == 1 else f"{len(self.states)} states"
        return (
            f"<Tube: {self.gas.name}, {self.length:.4g} m, {states}, {self.left} to {self.right}>"
        )


def conserved(gas: Gas, rho: Array, u: Array, T: Array) -> Array:
    """Return the conserved variables, stacked: mass, momentum and total energy per volume."""
    return np.array([rho, rho * u, rho * ((gas.cp - gas.gas_constant) * T + 0.5 * u * u)])


def primitive(gas: Gas, mass: Array, momentum: Array, energy: Array) -> Array:
    """Return rho, u and T, stacked: the inverse of `conserved`."""
    u = momentum / mass
    return np.array([mass, u, (energy / mass - 0.5 * u * u) / (gas.cp - gas.gas_constant)])


def checked_times(times: ArrayLike, name: str = "times") -> Array:
    """Return one time or several as an array, after checking them.

    They must increase, none may be negative, and the last must be positive.
    """
    if np.isscalar(times) or getattr(times, "shape", None) == ():
        times = [number(name, np.asarray(times).item())]
    checked = increasing(name, times, 1, limits.TIMES)
    if checked[0] < 0 or not 1e-30 < checked[-1] < 1e30:
        bad_time = checked[0] if checked[0] < 0 else checked[-1]
        raise InputError(f"{name} must be seconds after the start, t = 0, not {bad_time:g}")
    return checked


def _default_reference(states: Array, gas: Gas) -> tuple[float, float]:
    """Return the pressure and temperature of the coldest of the states with the lowest pressure."""
    pressures = states[:, 0] * gas.gas_constant * states[:, 2]
    lowest = np.flatnonzero(pressures <= (1 + 1e-4) * pressures.min())
    coldest = min(lowest, key=lambda i: (states[i, 2], pressures[i]))
    return pressures[coldest], states[coldest, 2]


def _check_states(states: Array, gas: Gas) -> None:
    """Raise an error if an initial state is unphysical, or too extreme to simulate."""
    rho, u, T = states.T
    for name, values in (("rho", rho), ("T", T)):
        for i in (values.argmin(), values.argmax()):
            number(f"{name} in states[{i}]", values[i], above=0, at_least=1e-30, at_most=1e15)
        if values.max() > MAX_RATIO * values.min():
            raise InputError(
                f"{name} in the states spans a ratio of {values.max() / values.min():.3g}, beyond "
                f"the limit of {MAX_RATIO:g}; a vacuum cannot be simulated"
            )
    mach = np.abs(u) / np.sqrt(gas.gamma * gas.gas_constant * T)
    if mach.max() > limits.MACH:
        raise InputError(
            f"u in states[{mach.argmax()}] is Mach {mach.max():.4g}, beyond the limit of "
            f"{limits.MACH:g}; give each state as (rho, u, T) in SI units"
        )
