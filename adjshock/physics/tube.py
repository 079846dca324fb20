"""A time-dependent problem: gas between two ends, and its initial state."""

from collections.abc import Mapping
from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..support import limits
from ..support.arrays import Array, frozen_array, frozen_vector, increasing
from ..support.checks import choice, instance, number
from ..support.errors import InputError
from .gas import ARGON, Gas
from .riemann import strongest_shock
from .shock import Shock

ENDS = ("wall", "open")
WEAKEST = 1.1  # the Mach number of `Tube.shock` where no stronger shock forms
CONTRAST = 1e8  # the largest ratio of two densities or temperatures


class Tube:
    """A one-dimensional flow that starts from local equilibrium at t = 0. Immutable.

    Parameters
    ----------
    edges : array_like
        Increasing positions, m. The first and the last are the tube's ends.
    states : array_like
        One (rho, u, T), in kg/m^3, m/s and K, for each interval between the edges.
    gas : Gas
    left, right : {"wall", "open"}
        A wall is at rest and specular: no gas and no heat pass it. To have a piston, let the gas
        run into a wall. An open end faces a reservoir in that end's initial state.
    reference : (float, float), optional
        The pressure, Pa, and temperature, K, to which a power law's coefficients and the
        `mean_free_path` refer. By default those of the state of lowest pressure; of several, the
        coldest.
    at_points : bool
        The states are given at the edges themselves, and vary linearly between them.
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
        if at_points not in (True, False):
            raise InputError(f"at_points must be True or False, not {at_points!r}")
        edges = increasing("edges", edges, 2, limits.INTERVALS + 1)
        number("the length between the edges", edges[-1] - edges[0], at_least=1e-12, at_most=1e12)
        if np.abs(edges).max() > 1e8 * (edges[-1] - edges[0]):
            raise InputError("edges lie too far from x = 0 for their spacing; shift them")
        count = edges.size - (not at_points)
        each = "edges" if at_points else "intervals between the edges"
        wanted = f"one (rho, u, T) for each of the {count} {each}"
        states = frozen_array("states", states, (count, 3), wanted)
        _check_states(states, gas)
        if reference is None:
            pressures = states[:, 0] * gas.gas_constant * states[:, 2]
            lowest = np.flatnonzero(pressures <= (1 + 1e-4) * pressures.min())
            coldest = min(lowest, key=lambda i: (states[i, 2], pressures[i]))
            reference = pressures[coldest], states[coldest, 2]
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
            at_points=bool(at_points),
        )

    @property
    def length(self) -> float:
        """The distance between the ends, m."""
        return float(self.edges[-1] - self.edges[0])

    @cached_property
    def shock(self) -> Shock:
        """What a closure gets as its argument ``shock``.

        Its gas is the tube's, and its upstream state the reference. Its Mach number, which no
        built-in closure reads, is that of the strongest shock that the initial jumps and the walls
        send out, and at least 1.1.
        """
        states = self.with_ghosts(self.states)
        mach = round(strongest_shock(self.gas, states[:-1], states[1:]), 9)
        return Shock(min(max(mach, WEAKEST), limits.MACH), self.gas, *self.reference)

    @property
    def mean_free_path(self) -> float:
        """The mean free path of the reference state, m."""
        return self.shock.mean_free_path

    @property
    def description(self) -> dict[str, Any]:
        """All that defines the tube, as plain JSON values."""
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
        """Rebuild a tube from its `description`, in which all but edges and states are optional."""
        if not isinstance(description, Mapping) or not isinstance(
            description.get("gas", {}), Mapping
        ):
            raise InputError("a tube, and its gas, must each map its arguments' names to values")
        try:
            gas = {"gas": Gas(**description["gas"])} if "gas" in description else {}
            return cls(**{**description, **gas})
        except TypeError as error:
            reason = str(error).partition("() ")[2] or error
            raise InputError(f"this does not describe a tube ({reason})") from None

    def replace(self, **changes: Any) -> "Tube":
        """Return a copy with some arguments changed. The reference stays, unless it is None."""
        arguments: dict[str, Any] = self.description | {"gas": self.gas} | changes
        return Tube(**arguments)

    def faces(self, cells: int) -> Array:
        """Return the faces of so many equal cells."""
        return np.linspace(self.edges[0], self.edges[-1], cells + 1)

    def centres(self, cells: int) -> Array:
        """Return their centres."""
        faces = self.faces(cells)
        return 0.5 * (faces[1:] + faces[:-1])

    def state_at(self, x: Array) -> Array:
        """Return the initial rho, u and T at ``x``, shape (3, points)."""
        if self.at_points:
            return np.array([np.interp(x, self.edges, column) for column in self.states.T])
        return self.states[np.searchsorted(self.edges[1:-1], x)].T

    def with_ghosts(self, states: Array) -> Array:
        """Return rows (rho, u, T) with the state beyond each end: a mirror image or a reservoir."""
        ghosts = [
            states[i] * [1, -1, 1] if end == "wall" else self.states[i]
            for i, end in ((0, self.left), (-1, self.right))
        ]
        return np.vstack((ghosts[0], states, ghosts[1]))

    def averaged(self, faces: Array) -> Array:
        """Return the initial mass, momentum and energy between ``faces``, shape (3, cells)."""
        cuts = np.union1d(faces, self.edges[1:-1])
        middles, lengths = 0.5 * (cuts[1:] + cuts[:-1]), np.diff(cuts)
        gauss = (self.state_at(middles + side * lengths / 12**0.5) for side in (-1, 1))
        pieces = 0.5 * lengths * sum(conserved(self.gas, *state) for state in gauss)
        return np.add.reduceat(pieces, np.searchsorted(cuts, faces[:-1]), axis=1) / np.diff(faces)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Tube is immutable; use tube.replace(...)")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tube) and self.description == other.description

    def __hash__(self) -> int:
        return hash((*self.edges.tolist(), self.gas, self.left, self.right))

    def __repr__(self) -> str:
        states = f"{len(self.states)} state{'s' * (len(self.states) > 1)}"
        return (
            f"<Tube: {self.gas.name}, {self.length:.4g} m, {states}, {self.left} to {self.right}>"
        )


def conserved(gas: Gas, rho: Array, u: Array, T: Array) -> Array:
    """Return mass, momentum and energy per volume, stacked."""
    return np.array([rho, rho * u, rho * ((gas.cp - gas.gas_constant) * T + 0.5 * u * u)])


def primitive(gas: Gas, mass: Array, momentum: Array, energy: Array) -> Array:
    """Return rho, u and T, stacked: the inverse of `conserved`."""
    u = momentum / mass
    return np.array([mass, u, (energy / mass - 0.5 * u * u) / (gas.cp - gas.gas_constant)])


def checked_times(times: ArrayLike, name: str = "times") -> Array:
    """Return one time or several, which must increase from 0 or later, and not end at 0."""
    if np.isscalar(times) or getattr(times, "shape", None) == ():
        times = [number(name, np.asarray(times).item())]
    checked = increasing(name, times, 1, limits.TIMES)
    if checked[0] < 0 or not 1e-30 < checked[-1] < 1e30:
        found = checked[0] if checked[0] < 0 else checked[-1]
        raise InputError(f"{name} must be seconds after the start, t = 0, not {found:g}")
    return checked


def _check_states(states: Array, gas: Gas) -> None:
    rho, u, T = states.T
    for name, values in (("rho", rho), ("T", T)):
        for i in (values.argmin(), values.argmax()):
            number(f"{name} in states[{i}]", values[i], above=0, at_least=1e-30, at_most=1e15)
        if values.max() > CONTRAST * values.min():
            raise InputError(
                f"{name} in the states spans a ratio of {values.max() / values.min():.3g}, beyond "
                f"the limit of {CONTRAST:g}; a vacuum cannot be simulated"
            )
    mach = np.abs(u) / np.sqrt(gas.gamma * gas.gas_constant * T)
    if mach.max() > limits.MACH:
        raise InputError(
            f"u in states[{mach.argmax()}] is Mach {mach.max():.4g}, beyond the limit of "
            f"{limits.MACH:g}; give each state as (rho, u, T) in SI units"
        )
