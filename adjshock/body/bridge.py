"""From a closure's own solution to the free-molecular loads, for gas too thin for the closure.

The closure solves the **anchor**: the same body and stream, at the lowest density at which it
holds. Let r be the anchor's density over the true one. Each local load, over the density, then
keeps the share 1 / (1 + a (sqrt(r) - 1) + b (r - 1)) of its value in the anchor, and takes the rest
from free-molecular flow. log a and log b are linear in a few `features`, with weights fitted to
SPARTA.
"""

import json
import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from ..catalogue import best_name
from ..support.arrays import Array
from .extent import forebody_length
from .free_molecular import free_molecular_loads, free_molecular_totals
from .problem import ExternalFlow
from .surface import TOTALS, area_weights

# In terms of `thinness`: the closure holds up to the first, and the anchor never passes the second.
# Between them the anchor falls smoothly behind the flow, so no load has a kink.
HOLDS, LAST_ANCHOR = 0.26, 0.3
FADING, FREE = 100.0, 300.0  # between these, the anchor's share falls smoothly to nothing
REAR_DECAY = math.radians(20)  # behind the forebody, the anchor's loads fall by e over this angle
REAR_POINTS = 40


def thinness(flow: ExternalFlow) -> float:
    """Return the Knudsen number, but on no less than about a fifth of the body's diameter."""
    body = flow.body
    return flow.knudsen / (1 + (body.half_height / (5 * body.length_scale)) ** 4) ** 0.25


def is_thin(flow: ExternalFlow) -> bool:
    """Tell whether the gas is too thin for its best closure."""
    return thinness(flow) > _holds(flow)


def _holds(flow: ExternalFlow) -> float:
    """Return the `thinness` up to which the gas's best closure holds.

    Navier-Stokes fails sooner than the moment equations, and soon gives more heat than the stream
    brings. The better the shock layer conducts, the sooner it does.
    """
    gas, stream = flow.gas, flow.freestream
    if best_name(gas) != "navier-stokes":
        return HOLDS
    viscosity_ratio = (stream.total_temperature / stream.temperature) ** gas.viscosity_exponent
    return HOLDS / (1 + viscosity_ratio / (stream.mach * gas.prandtl))


def anchor_of(flow: ExternalFlow) -> ExternalFlow:
    """Return the flow that the closure is to solve. In dense gas that is the flow itself."""
    beyond, room = math.log(thinness(flow) / _holds(flow)), 1.5 * math.log(LAST_ANCHOR / HOLDS)
    if beyond <= 0:
        return flow
    followed = min(beyond, room) - min(beyond, room) ** 3 / (3 * room**2)
    pressure = flow.freestream.pressure * math.exp(beyond - followed)
    return replace(flow, freestream=replace(flow.freestream, pressure=pressure))


@cache
def fitted() -> dict[str, Array]:
    """Return each load's weights, indexed [a or b, feature], and the ``errors`` of the `TOTALS`."""
    path = Path(__file__).parents[1] / "data" / "bridge.json"
    return {name: np.array(values) for name, values in json.loads(path.read_bytes()).items()}


def features(flow: ExternalFlow, angles: Array) -> Array:
    """Return what the bridge depends on, indexed [feature, point]. Each is of order one."""
    body, stream = flow.body, flow.freestream
    slope = np.cos(angles) - 0.5
    slowness = 4 / (stream.mach + 2) - 0.4
    slenderness = math.log(forebody_length(body) / (2 * body.half_height))
    narrowness = math.log(thinness(flow) * 2 * body.half_height / stream.mean_free_path)
    gloss, planar = 1 - flow.wall.accommodation, 0.0 if body.axisymmetric else 1.0
    warmth = math.tanh(math.sqrt(flow.wall.temperature / stream.total_temperature)) - 0.3
    of_flow = 1.0, slowness, slenderness, narrowness, gloss, planar, warmth
    with_slope = (
        slope * np.array([1, 3 * slowness, slenderness, gloss, planar, 3 * warmth])[:, None]
    )
    return np.vstack((np.outer(of_flow, np.ones(angles.size)), with_slope))


class Bridge:
    """The loads on a whole body in thin gas, as an affine function of those in its anchor.

    The anchor's loads are given at the points ``front``, along the last axis. With a ``constant``
    of 0 the free-molecular part is left out, which gives the function's linear part.

    Attributes
    ----------
    s : ndarray
        The points, from the nose to the end of the outline.
    shares : dict
        Of the anchor, in each load at those points.
    """

    def __init__(self, flow: ExternalFlow, front: Array) -> None:
        body, self._count = flow.body, front.size
        # The rear begins just behind the front, so that the integrals over the two do not mix.
        rear = front[-1] + (body.arc_length - front[-1]) * np.linspace(1e-6, 1, REAR_POINTS + 1)
        self.s = np.append(front, rear) if rear[-1] > (1 + 1e-6) * front[-1] else front
        angles = body.outline(self.s)[2]
        self._free = free_molecular_loads(flow, angles)
        self._areas, self._front_areas = area_weights(body, self.s), area_weights(body, front)
        self._to_drag = {"pressure": np.cos(angles), "shear": np.sin(angles)}
        # What sums over these points miss in free-molecular flow: the base, and their own error.
        force = sum(self._free[name] * weights for name, weights in self._to_drag.items())
        summed = np.array([force, self._free["heat_flux"]]) @ self._areas
        self._missed = free_molecular_totals(flow) - summed

        r = self._ratio = anchor_of(flow).freestream.pressure / flow.freestream.pressure
        late = np.clip(math.log(thinness(flow) / FADING) / math.log(FREE / FADING), 0, 1)
        self._features, self._unfaded = features(flow, angles), 1 - late**2 * (3 - 2 * late)
        self.shares = self.shares_with(fitted())
        # The closure gives nothing behind the forebody, so what is added there starts from zero.
        turned = np.maximum(angles - angles[front.size - 1], 0)
        self._rear = np.where(self.s > front[-1], (1 - 1 / r) * np.exp(-turned / REAR_DECAY), 1.0)

    def shares_with(self, weights: Mapping[str, Array]) -> dict[str, Array]:
        """Return the `shares` that these weights give; see `fitted`."""
        shares, r = {}, self._ratio
        for name in self._free:
            a, b = np.exp(weights[name.removesuffix("_chem")] @ self._features)
            shares[name] = self._unfaded / (1 + a * (r**0.5 - 1) + b * (r - 1))
        return shares

    def surface(self, anchor: Mapping[str, Array], constant: float = 1.0) -> dict[str, Array]:
        """Return the loads at `s`. One that the anchor lacks counts as zero there."""
        loads, nearest = {}, np.minimum(np.arange(self.s.size), self._count - 1)
        for name, share in self.shares.items():
            kept = anchor[name][..., nearest] * self._rear / self._ratio if name in anchor else 0.0
            loads[name] = share * kept + constant * (1 - share) * self._free[name]
        return loads

    def totals(
        self, anchor: Mapping[str, Array], peak: int, constant: float = 1.0
    ) -> dict[str, Array]:
        """Return the four loads, with the peak at this point. The anchor also has its ``drag``."""
        loads, gone = self.surface(anchor, constant), constant * (1 - self.share)
        drag = gone * self._missed[0]
        for name, weights in self._to_drag.items():
            drag = drag + loads[name] @ (weights * self._areas)
        if anchor:  # the solver sums the drag over its faces, which differs a little
            on_points = sum(
                anchor[k] @ (v[: self._count] * self._front_areas) for k, v in self._to_drag.items()
            )
            drag = drag + self.share / self._ratio * (anchor["drag"] - on_points)
        heating = loads["heat_flux"]
        heat_rate = heating @ self._areas + gone * self._missed[1]
        return dict(
            zip(TOTALS, (drag, heating[..., 0], heating[..., peak], heat_rate), strict=True)
        )

    def peak(self, anchor: Mapping[str, Array]) -> int:
        """Return the index of the point whose heat flux has the largest size."""
        return int(np.abs(self.surface(anchor)["heat_flux"]).argmax())

    @property
    def share(self) -> float:
        """The anchor's share in the nose's heating, which says how far the bridge has come."""
        return float(self.shares["heat_flux"][0])
