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
# Where the left and the right wall are, infinite for none, and the right one's speed.
Walls: TypeAlias = tuple[float, float, float]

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
def sample(particles: Particles, count: int, lead: float, per_cell: float, moments: Array) -> None:
    """Add moments, ``lead`` steps into the particles' flight, to bins of 1 / ``per_cell`` cells.

    Stress and heat flux carry a bias except half-way between two collision steps.
    """
    bins = moments.shape[0]
    for i in range(count):
        u, v, w = np.float64(particles[i, 1]), particles[i, 2], particles[i, 3]
        x = (particles[i, 0] + lead * u) * per_cell
        if 0 <= x < bins:
            place = np.uint32(x)
            square = u * u + (v * v + w * w)
            moments[place, 0] += 1.0
            moments[place, 1] += u
            moments[place, 2] += u * u
            moments[place, 3] += square
            moments[place, 4] += u * square


@kernel
def fly(particles: Particles, count: int, steps: float, walls: Walls) -> None:
    """Move particles, and reflect those that pass a wall."""
    left, right, twice = np.float32(walls[0]), np.float32(walls[1]), 2 * walls[2]
    # Round-off must not leave a particle on a wall at rest, where no cell would hold it.
    last, duration = np.nextafter(right, np.float32(0)), np.float32(steps)
    flat = particles.ravel()
    for i in range(count):
        u = flat[4 * i + 1]
        x = flat[4 * i] + duration * u
        if x > last:
            x, flat[4 * i + 1] = min(right - (x - right), last), twice - u
        elif x < left:
            x, flat[4 * i + 1] = left - (x - left), -u
        flat[4 * i] = x


@kernel
def _sort(source: Particles, count: int, target: Particles, ends: Indices) -> int:
    """Copy the particles that are in a cell to ``target``, cell i ending at ``ends[i]``."""
    # Addresses are found in passes of their own, so that no load has to wait for a store's.
    outside, flat = ends.size, source.ravel()
    places, filled = np.empty(count, np.uint32), np.zeros(outside + 1, np.uint32)
    for i in range(count):
        places[i] = np.int32(flat[4 * i]) if 0 <= flat[4 * i] < np.float32(outside) else outside
    for i in range(count):
        filled[places[i]] += 1
    total = 0
    for cell in range(outside):
        total, filled[cell] = total + int(filled[cell]), total
        ends[cell] = total
    filled[outside] = total
    for i in range(count):
        cell = places[i]
        places[i] = filled[cell]
        filled[cell] += 1
    rows, sorted_rows = flat.view(np.complex128), target.ravel().view(np.complex128)
    for i in range(count):
        sorted_rows[places[i]] = rows[i]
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
    cells: int,
    walls: Walls,
    trial_rate: float,
    thresholds: Array,
    state: np.uint64,
    moments: Array,
) -> tuple[Particles, int]:
    """Take one step for each entry of ``arrivals``, admitting that many rows of ``inflow``.

    A step is a flight and then collisions. It adds to ``moments``, of shape (cells, MOMENTS),
    unless that is empty. Returns the particles and the collisions made.
    """
    count, admitted, collisions = start.shape[0], 0, 0
    source = np.empty((count + inflow.shape[0], 4), np.float32)
    target = np.empty_like(source)
    ends = np.empty(cells, np.uint32)
    for i in range(count):
        for column in range(4):
            source[i, column] = start[i, column]
    for arriving in arrivals:
        for i in range(arriving):
            for column in range(4):
                source[count + i, column] = inflow[admitted + i, column]
        count, admitted = count + arriving, admitted + arriving
        if moments.size:
            sample(source, count, 0.5, 1.0, moments)
        fly(source, count, 1.0, walls)
        count = _sort(source, count, target, ends)
        made, state = _collide(target, ends, trial_rate, thresholds, state)
        collisions += made
        source, target = target, source
    return source[:count], collisions
