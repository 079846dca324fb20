"""Ordering flows into chains, in which each solve starts from the one before.

The chains depend on the flows alone, so any number of workers gives the same numbers.
"""

import json
from collections.abc import Sequence

import numpy as np

from ..body.bridge import HOLDS, thinness
from ..body.problem import ExternalFlow

THIN_COST = 0.25  # of a flow that shares its closure's solve with others, where any other costs 1
# Long chains save cold starts, and short ones keep more cores busy.
LARGEST_COST = 4
FEWEST_CHAINS = 4  # unless there are too few flows


def chains(flows: Sequence[ExternalFlow]) -> list[list[int]]:
    """Return the flows' indices in chains. The densest chain, which takes longest, is first."""
    knudsen = [thinness(flow) for flow in flows]
    costs = [THIN_COST if each > HOLDS else 1 for each in knudsen]
    budget = np.clip(sum(costs) / FEWEST_CHAINS, 1, LARGEST_COST)
    groups: dict[object, list[int]] = {}
    # A cold start is safest in thin gas, so each chain begins at its thin end.
    for i in sorted(range(len(flows)), key=lambda i: -knudsen[i]):
        body, gas = flows[i].body, json.dumps(flows[i].gas.description)
        groups.setdefault((body.shape, body.axisymmetric, gas, costs[i]), []).append(i)
    places = np.array([_place(flow) for flow in flows])
    found = []
    for left in groups.values():
        length = int(budget / costs[left[0]])
        while left:
            chain = [left.pop(0)]
            while left and len(chain) < length:
                distances = np.abs(places[left] - places[chain[-1]]).sum(axis=1)
                chain.append(left.pop(int(distances.argmin())))
            found.append(chain)
    return sorted(found, key=lambda chain: min(knudsen[i] for i in chain))


def _place(flow: ExternalFlow) -> list[float]:
    """Return coordinates in which flows with similar solutions are close."""
    body, wall = flow.body, flow.wall
    return [
        np.log(flow.knudsen),
        3 * np.log(flow.freestream.speed),
        3 * np.log(body.length_scale / body.half_height),
        3 * np.log(body.arc_length / body.half_height),
        np.log(wall.temperature),
        3 * wall.accommodation,
        wall.catalysis,
    ]
