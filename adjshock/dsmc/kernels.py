"""Free flight, sorting, collisions and sampling, in units of one cell and one step.

A particle is a row (x, u, v, w) of 32-bit floats, which halves the traffic to memory. Their
round-off has no bias, and all sums are taken in 64 bits.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..support.arrays import Array
from ..support.jit import inlined, kernel

Particles: TypeAlias = NDArray[np.float32]
Indices: TypeAlias = NDArray[np.uint32]  # unsigned, which spares Numba's test for negative ones

MOMENTS = 5  # sums of 1, u, u^2, c^2 and u c^2, where c is the speed
THRESHOLD_BITS = 12


@inlined
def _random(state: np.uint64) -> tuple[np.uint64, np.uint64]:
    """Return the next state and 64 random bits: SplitMix64 (Steele, Lea and Flood, 2014)."""
    state += np.uint64(0x9E3779B97F4A7C15)
    bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state, bits ^ (bits >> np.uint64(31))


@inlined
def _uniform(bits: np.uint64, shift: int) -> float:
    """Return 24 of the bits as a number between 0 and 1."""
    return (int(np.int64((bits >> np.uint64(shift)) & np.uint64(0xFFFFFF))) + 0.5) * 2.0**-24


@kernel
def _sample(particles: Particles, count: int, moments: Array) -> None:
    """Add moments at mid-flight; at either end of it, stress and heat flux carry a bias."""
    cells = moments.shape[0]
    for i in range(count):
        u, v, w = np.float64(particles[i, 1]), particles[i, 2], particles[i, 3]
        x = particles[i, 0] + 0.5 * u
        if 0 <= x < cells:
            cell = np.uint32(x)
            square = u * u + (v * v + w * w)
            moments[cell, 0] += 1.0
            moments[cell, 1] += u
            moments[cell, 2] += u * u
            moments[cell, 3] += square
            moments[cell, 4] += u * square


@kernel
def _move_and_sort(
    source: Particles, count: int, piston: float, target: Particles, ends: Indices
) -> int:
    """Fly one step, and copy those still inside to ``target``, cell i ending at ``ends[i]``.

    A piston leaves the outlet at each step's start, at the downstream speed. It imposes that
    speed and nothing else.
    """
    cells = ends.size
    outlet, wall = np.float32(cells), np.float32(cells + piston)
    ends[:] = 0
    for i in range(count):
        x = source[i, 0] + source[i, 1]
        if x > wall:
            x = wall - (x - wall)
            source[i, 1] = 2 * piston - source[i, 1]
        source[i, 0] = x
        if 0 <= x < outlet:
            ends[np.uint32(x)] += 1
    total = 0
    for cell in range(cells):
        total, ends[cell] = total + int(ends[cell]), total
    for i in range(count):
        x, u, v, w = source[i, 0], source[i, 1], source[i, 2], source[i, 3]
        if 0 <= x < outlet:
            place = ends[np.uint32(x)]
            ends[np.uint32(x)] = place + 1
            target[place, 0], target[place, 1], target[place, 2], target[place, 3] = x, u, v, w
    return total


@inlined
def _square_gap(particles: Particles, i: np.uint32, j: np.uint32) -> float:
    du = particles[i, 1] - particles[j, 1]
    dv = particles[i, 2] - particles[j, 2]
    dw = particles[i, 3] - particles[j, 3]
    return du * du + dv * dv + dw * dw


@kernel
def _collide(
    particles: Particles, ends: Indices, trial_rate: float, thresholds: Array, state: np.uint64
) -> tuple[int, np.uint64]:
    """Bird's no-time-counter scheme, with isotropic scattering. Returns the collisions made."""
    collisions, first = 0, 0
    for cell in range(ends.size):
        count = int(ends[cell]) - first
        state, bits = _random(state)
        for _ in range(int(0.5 * count * (count - 1) * trial_rate + _uniform(bits, 0))):
            state, bits = _random(state)
            one, other = int(_uniform(bits, 0) * count), int(_uniform(bits, 24) * (count - 1))
            i, j = np.uint32(first + one), np.uint32(first + other + (other >= one))
            square = _square_gap(particles, i, j)
            if square <= thresholds[bits >> np.uint64(64 - THRESHOLD_BITS)]:
                continue
            a = b = radius = 1.0
            while radius >= 1:  # Marsaglia's point on a sphere
                state, bits = _random(state)
                a, b = 2 * _uniform(bits, 0) - 1, 2 * _uniform(bits, 24) - 1
                radius = a * a + b * b
            across = math.sqrt(square * (1 - radius))
            halves = (math.sqrt(square) * (0.5 - radius), across * a, across * b)
            for axis in range(3):
                mean = 0.5 * (np.float64(particles[i, axis + 1]) + particles[j, axis + 1])
                particles[i, axis + 1] = mean + halves[axis]
                particles[j, axis + 1] = mean - halves[axis]
            collisions += 1
        first += count
    return collisions, state


@kernel
def advance(
    start: Particles,
    inflow: Particles,
    arrivals: NDArray[np.int64],
    piston: float,
    trial_rate: float,
    thresholds: Array,
    state: np.uint64,
    moments: Array,
) -> tuple[Particles, int]:
    """Take one step for each entry of ``arrivals``, admitting that many rows of ``inflow``.

    Adds to ``moments``, of shape (cells, MOMENTS). Returns the particles and the collisions made.
    """
    count, admitted, collisions = start.shape[0], 0, 0
    source = np.empty((count + inflow.shape[0], 4), np.float32)
    target = np.empty_like(source)
    ends = np.empty(moments.shape[0], np.uint32)
    for i in range(count):
        for column in range(4):
            source[i, column] = start[i, column]
    for arriving in arrivals:
        for i in range(arriving):
            for column in range(4):
                source[count + i, column] = inflow[admitted + i, column]
        count, admitted = count + arriving, admitted + arriving
        _sample(source, count, moments)
        count = _move_and_sort(source, count, piston, target, ends)
        made, state = _collide(target, ends, trial_rate, thresholds, state)
        collisions += made
        source, target = target, source
    return source[:count], collisions
