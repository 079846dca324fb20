"""The compiled loops of DSMC: free flight, sorting into cells, collisions and sampling.

Lengths are in cell widths, and times are in time steps.

A particle is a row (x, u, v, w) of 32-bit floats, which halves the traffic to memory. Their
round-off has no bias, and all sums are taken in 64 bits. Only the first ``count`` rows of an array
of particles are in use.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..support.arrays import Array
from ..support.jit import inlined, kernel

Particles: TypeAlias = NDArray[np.float32]
Indices: TypeAlias = NDArray[np.uint32]  # unsigned, which spares Numba's test for negative ones
# The positions of the left and right walls (infinite if there is none), and the right wall's speed.
Walls: TypeAlias = tuple[float, float, float]

MOMENTS = 5  # the sums of 1, u, u^2, c^2 and u c^2 over particles, where c is the speed
THRESHOLD_BITS = 12  # the random bits that pick an entry of `molecules.thresholds`


@inlined
def random_bits(random_state: np.uint64) -> tuple[np.uint64, np.uint64]:
    """Return the next state and 64 random bits: SplitMix64 (Steele, Lea and Flood, 2014)."""
    random_state += np.uint64(0x9E3779B97F4A7C15)
    bits = (random_state ^ (random_state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return random_state, bits ^ (bits >> np.uint64(31))


@inlined
def uniform(bits: np.uint64, shift: int) -> float:
    """Turn 24 random bits, from bit ``shift`` upwards, into a number between 0 and 1."""
    return (int(np.int64((bits >> np.uint64(shift)) & np.uint64(0xFFFFFF))) + 0.5) * 2.0**-24


@kernel
def sample(
    particles: Particles, count: int, flight_time: float, bins_per_cell: float, moments: Array
) -> None:
    """Add each particle's moments to the bin that it reaches after ``flight_time`` steps.

    The sampled stress and heat flux are biased unless they are taken half-way between two collision
    steps.
    """
    bins = moments.shape[0]
    for i in range(count):
        u, v, w = np.float64(particles[i, 1]), particles[i, 2], particles[i, 3]
        x = (particles[i, 0] + flight_time * u) * bins_per_cell
        if 0 <= x < bins:
            bin_index = np.uint32(x)
            speed_squared = u * u + (v * v + w * w)
            moments[bin_index, 0] += 1.0
            moments[bin_index, 1] += u
            moments[bin_index, 2] += u * u
            moments[bin_index, 3] += speed_squared
            moments[bin_index, 4] += u * speed_squared


@kernel
def fly(particles: Particles, count: int, steps: float, walls: Walls) -> None:
    """Move particles freely for ``steps`` time steps, and reflect those that pass a wall."""
    left, right = np.float32(walls[0]), np.float32(walls[1])
    twice_wall_speed = 2 * walls[2]
    # Round-off must not leave a particle on a wall at rest, where no cell would hold it.
    last_inside = np.nextafter(right, np.float32(0))
    duration = np.float32(steps)
    flat = particles.ravel()
    for i in range(count):
        u = flat[4 * i + 1]
        x = flat[4 * i] + duration * u
        if x > last_inside:
            x, flat[4 * i + 1] = min(right - (x - right), last_inside), twice_wall_speed - u
        elif x < left:
            x, flat[4 * i + 1] = left - (x - left), -u
        flat[4 * i] = x


@kernel
def _sort(source: Particles, count: int, target: Particles, cell_ends: Indices) -> int:
    """Apply `sort_by_cell` to cells of unit width, and return how many particles are inside."""
    outside, flat = cell_ends.size, source.ravel()
    cells = np.empty(count, np.uint32)
    for i in range(count):
        cells[i] = np.int32(flat[4 * i]) if 0 <= flat[4 * i] < np.float32(outside) else outside
    return sort_by_cell(source, cells, target, cell_ends)


@inlined
def sort_by_cell(source: Particles, slots: Indices, target: Particles, cell_ends: Indices) -> int:
    """Copy the particles to ``target`` in order of their cells, by a counting sort.

    ``slots`` holds each particle's cell, and is overwritten with its new index. Set each entry of
    ``cell_ends`` to the index that follows that cell's last particle. Particles that have left the
    domain, whose cell is ``cell_ends.size``, go to the end. Return the number of those inside.
    """
    # Addresses are computed in separate passes, so that no load has to wait for a store's address.
    # ``next_slot`` holds first each cell's count and then its next free index.
    count, outside = slots.size, cell_ends.size
    next_slot = np.zeros(outside + 1, np.uint32)
    for i in range(count):
        next_slot[slots[i]] += 1
    total = 0
    for cell in range(outside):
        total, next_slot[cell] = total + int(next_slot[cell]), total
        cell_ends[cell] = total
    next_slot[outside] = total
    for i in range(count):
        cell = slots[i]
        slots[i] = next_slot[cell]
        next_slot[cell] += 1
    # Viewed as one complex number, a particle's 16 bytes are copied in one move.
    rows, sorted_rows = source.ravel().view(np.complex128), target.ravel().view(np.complex128)
    for i in range(count):
        sorted_rows[slots[i]] = rows[i]
    return total


@inlined
def _relative_speed_squared(particles: Particles, i: np.uint32, j: np.uint32) -> float:
    du = particles[i, 1] - particles[j, 1]
    dv = particles[i, 2] - particles[j, 2]
    dw = particles[i, 3] - particles[j, 3]
    return du * du + dv * dv + dw * dw


@inlined
def collide_in_cell(
    particles: Particles,
    first: int,
    count: int,
    trial_rate: float,
    scale: float,
    thresholds: Array,
    random_state: np.uint64,
) -> tuple[int, np.uint64]:
    """Collide pairs by Bird's no-time-counter scheme, with isotropic scattering.

    The cell holds ``count`` particles from row ``first`` on, and a fraction ``trial_rate`` of their
    pairs is tried. A pair collides if its squared relative speed exceeds ``scale`` times a random
    entry of ``thresholds``. Return the number of collisions, and the new state of the random number
    generator.
    """
    collisions = 0
    random_state, bits = random_bits(random_state)
    for _ in range(int(0.5 * count * (count - 1) * trial_rate + uniform(bits, 0))):
        random_state, bits = random_bits(random_state)
        pick, partner = int(uniform(bits, 0) * count), int(uniform(bits, 24) * (count - 1))
        i, j = np.uint32(first + pick), np.uint32(first + partner + (partner >= pick))
        g_squared = _relative_speed_squared(particles, i, j)
        if g_squared <= scale * thresholds[bits >> np.uint64(64 - THRESHOLD_BITS)]:
            continue
        a = b = radius_squared = 1.0
        while radius_squared >= 1:  # Marsaglia's method for a random direction
            random_state, bits = random_bits(random_state)
            a, b = 2 * uniform(bits, 0) - 1, 2 * uniform(bits, 24) - 1
            radius_squared = a * a + b * b
        transverse = math.sqrt(g_squared * (1 - radius_squared))
        half_relative = (
            math.sqrt(g_squared) * (0.5 - radius_squared),
            transverse * a,
            transverse * b,
        )
        for axis in range(3):
            centre_of_mass = 0.5 * (np.float64(particles[i, axis + 1]) + particles[j, axis + 1])
            particles[i, axis + 1] = centre_of_mass + half_relative[axis]
            particles[j, axis + 1] = centre_of_mass - half_relative[axis]
        collisions += 1
    return collisions, random_state


@kernel
def _collide(
    particles: Particles,
    cell_ends: Indices,
    trial_rate: float,
    thresholds: Array,
    random_state: np.uint64,
) -> tuple[int, np.uint64]:
    """Apply `collide_in_cell` to equal cells, and return its results for all of them together."""
    collisions, first = 0, 0
    for cell in range(cell_ends.size):
        count = int(cell_ends[cell]) - first
        new_collisions, random_state = collide_in_cell(
            particles, first, count, trial_rate, 1.0, thresholds, random_state
        )
        collisions += new_collisions
        first += count
    return collisions, random_state


@kernel
def advance(
    particles: Particles,
    inflow: Particles,
    arrivals: NDArray[np.int64],
    cells: int,
    walls: Walls,
    trial_rate: float,
    thresholds: Array,
    random_state: np.uint64,
    moments: Array,
) -> tuple[Particles, int]:
    """Take one time step for each entry of ``arrivals``, admitting that many rows of ``inflow``.

    A step is a free flight followed by collisions. Each step adds a sample to ``moments``, of shape
    (cells, MOMENTS), unless that array is empty. Return the particles and the number of collisions.
    """
    count, admitted, collisions = particles.shape[0], 0, 0
    source = np.empty((count + inflow.shape[0], 4), np.float32)
    target = np.empty_like(source)
    cell_ends = np.empty(cells, np.uint32)
    for i in range(count):
        for column in range(4):
            source[i, column] = particles[i, column]
    for arriving in arrivals:
        for i in range(arriving):
            for column in range(4):
                source[count + i, column] = inflow[admitted + i, column]
        count, admitted = count + arriving, admitted + arriving
        if moments.size:
            sample(source, count, 0.5, 1.0, moments)
        fly(source, count, 1.0, walls)
        count = _sort(source, count, target, cell_ends)
        new_collisions, random_state = _collide(
            target, cell_ends, trial_rate, thresholds, random_state
        )
        collisions += new_collisions
        source, target = target, source
    return source[:count], collisions
