"""The compiled loops of DSMC between two walls: flight, Maxwell's wall model and sampling.

The gap is divided into equal segments, and each segment into as many equal cells as its mean free
path needs. Lengths are in segments, and times are in time steps. Particles are stored, sorted and
collided as in `kernels.py`.
"""

import math
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from ..support.jit import inlined, kernel, summing
from .kernels import Indices, Particles, collide_in_cell, random_bits, sort_by_cell, uniform

# The sums of 1, u, v, u^2, v^2, u v, c^2, u c^2 and v c^2 over particles, where c is the speed.
MOMENTS = 9
STEPS_PER_SAMPLE = 2  # successive steps are so alike that sampling each would gain nothing
STEPS_PER_SPEED_BOUND = 32  # how often the bound on relative speeds is renewed
# The body force varies at random from step to step, within this fraction of itself. A constant
# increment would always be rounded the same way in 32 bits, and so bias a weak force.
FORCE_DITHER = 0.04


class Setup(NamedTuple):
    """The channel and its cells, in the units of the kernels."""

    cell_map: Array  # for each segment: a and b, such that x lies in cell floor(a + b x)
    walls: Array  # for each wall: sqrt(RT), its velocity and its accommodation
    acceleration: float
    pair_rates: Array  # by cell: the chance that a pair at unit relative speed collides in a step
    speed_exponent: float  # that chance is proportional to this power of the relative speed
    thresholds: Array  # see `molecules.thresholds`


@inlined
def _emit(thermal_speed: float, random_state: np.uint64) -> tuple[float, float, float, np.uint64]:
    """Return the velocity of a molecule that leaves a diffuse wall at rest, towards +x."""
    a = b = radius_squared = 1.0
    bits = random_state
    while radius_squared >= 1:  # Marsaglia's polar method for two normal deviates
        random_state, bits = random_bits(random_state)
        a, b = 2 * uniform(bits, 0) - 1, 2 * uniform(bits, 24) - 1
        radius_squared = a * a + b * b
    factor = thermal_speed * math.sqrt(-2 * math.log(radius_squared) / radius_squared)
    random_state, bits = random_bits(random_state)
    u = thermal_speed * math.sqrt(-2 * math.log(uniform(bits, 0)))
    return u, factor * a, factor * b, random_state


@inlined
def _cell_at(x: float, cell_map: Array) -> np.int32:
    """Return the cell that holds ``x``. In 64 bits this is exact, so it is never out of range."""
    segment = np.uint32(np.int32(x))
    return np.int32(cell_map[segment, 0] + cell_map[segment, 1] * x)


@inlined
def _reflect(
    particles: Particles,
    i: int,
    width: np.float32,
    walls: Array,
    kick: np.float32,
    loads: Array,
    state: np.uint64,
) -> np.uint64:
    """Redo the end of particle i's flight past a wall, and add what the wall receives to ``loads``.

    ``kick`` is the step's change of velocity by the body force. Return the new random ``state``.
    """
    x: float = np.float64(particles[i, 0])
    u: float = np.float64(particles[i, 1])
    v: float = np.float64(particles[i, 2])
    w: float = np.float64(particles[i, 3])
    while x < 0 or x > width:  # a fast particle may reach both walls in one step
        side = int(x > 0)
        thermal_speed, wall_velocity = walls[side, 0], walls[side, 1]
        time_left = min(float((x - side * width) / u), 1.0)
        state, bits = random_bits(state)
        arriving = leaving = abs(u)
        if uniform(bits, 0) < walls[side, 2]:
            slip = v - kick * time_left - wall_velocity
            energy = u * u + slip * slip + w * w
            leaving, new_slip, w, state = _emit(thermal_speed, state)
            loads[1, side] += slip - new_slip
            loads[2, side] += 0.5 * (energy - leaving * leaving - new_slip * new_slip - w * w)
            v += new_slip - slip
        loads[0, side] += arriving + leaving
        u = (1 - 2 * side) * leaving
        x = float(side * width + time_left * u)
    particles[i, 0], particles[i, 1], particles[i, 2], particles[i, 3] = x, u, v, w
    return state


@kernel
def _fly(
    particles: Particles, setup: Setup, cells: Indices, loads: Array, random_state: np.uint64
) -> np.uint64:
    """Move the particles for one step, and store the cell that each reaches in ``cells``."""
    cell_map, walls, flat = setup.cell_map, setup.walls, particles.ravel()
    width = np.float32(cell_map.shape[0])
    last_inside = np.nextafter(width, np.float32(0))
    random_state, bits = random_bits(random_state)
    kick = np.float32(setup.acceleration * (1 + FORCE_DITHER * (uniform(bits, 0) - 0.5)))
    # The few particles that pass a wall are only noted here, which keeps this loop fast.
    strays, stray_count = np.empty(cells.size, np.uint32), 0
    for i in range(cells.size):
        x = flat[4 * i] + flat[4 * i + 1]
        flat[4 * i] = x
        flat[4 * i + 2] += kick
        if x < np.float32(0) or x > last_inside:
            strays[stray_count] = i
            stray_count += 1
        else:
            cells[i] = _cell_at(x, cell_map)
    for i in strays[:stray_count]:
        random_state = _reflect(particles, i, width, walls, kick, loads, random_state)
        cells[i] = _cell_at(min(particles[i, 0], last_inside), cell_map)
    return random_state


@summing
def _sample(particles: Particles, cell_ends: Indices, moments: Array) -> None:
    """Add the moments of the sorted particles to their cells."""
    flat, first = particles.ravel(), 0
    for cell in range(cell_ends.size):
        count = int(cell_ends[cell]) - first
        sum_u = sum_v = uu = vv = uv = cc = ucc = vcc = 0.0
        for i in range(first, first + count):
            u, v = np.float64(flat[np.uint64(4 * i + 1)]), np.float64(flat[np.uint64(4 * i + 2)])
            w = np.float64(flat[np.uint64(4 * i + 3)])
            speed_squared = u * u + v * v + w * w
            sum_u += u
            sum_v += v
            uu += u * u
            vv += v * v
            uv += u * v
            cc += speed_squared
            ucc += u * speed_squared
            vcc += v * speed_squared
        for moment, total in enumerate((float(count), sum_u, sum_v, uu, vv, uv, cc, ucc, vcc)):
            moments[cell, moment] += total
        first += count


@inlined
def _relative_speed_bound(particles: Particles, walls: Array) -> float:
    """Return a relative speed that next to no pair will exceed in the coming steps."""
    mean_v = largest = 0.0
    for i in range(particles.shape[0]):
        mean_v += particles[i, 2]
    mean_v /= particles.shape[0]
    for i in range(particles.shape[0]):
        u, v, w = particles[i, 1], particles[i, 2] - mean_v, particles[i, 3]
        largest = max(largest, u * u + v * v + w * w)
    bound = 1.8 * math.sqrt(largest)
    for side in range(2):  # a wall may emit a particle faster than any that is there now
        if walls[side, 2] > 0:
            bound = max(bound, 5 * walls[side, 0] + abs(walls[side, 1] - mean_v))
    return bound


@kernel
def advance(
    particles: Particles,
    setup: Setup,
    steps: int,
    random_state: np.uint64,
    moments: Array,
    loads: Array,
) -> None:
    """Advance ``particles`` in place by ``steps``, a multiple of 2 STEPS_PER_SAMPLE.

    Add samples to ``moments``, of shape (cells, MOMENTS). Add the normal momentum, the tangential
    momentum and the energy that each wall receives to ``loads``, of shape (3, 2).
    """
    source, target = particles, np.empty_like(particles)
    cells = np.empty(particles.shape[0], np.uint32)
    cell_ends = np.empty(moments.shape[0], np.uint32)
    pair_rates, thresholds = setup.pair_rates, setup.thresholds
    bound = rate_at_bound = 0.0
    for step in range(steps):
        if step % STEPS_PER_SPEED_BOUND == 0:
            bound = _relative_speed_bound(source, setup.walls)
            rate_at_bound = bound**setup.speed_exponent
        random_state = _fly(source, setup, cells, loads, random_state)
        sort_by_cell(source, cells, target, cell_ends)
        # Collisions relax the stress and the heat flux, which are accurate to second order only
        # half-way through them. So samples are taken before and after collisions in turn.
        phase = step % (2 * STEPS_PER_SAMPLE)
        if phase == 0:
            _sample(target, cell_ends, moments)
        first = 0
        for cell in range(cell_ends.size):
            count, trial_rate = int(cell_ends[cell]) - first, pair_rates[cell] * rate_at_bound
            _, random_state = collide_in_cell(
                target, first, count, trial_rate, bound * bound, thresholds, random_state
            )
            first += count
        if phase == STEPS_PER_SAMPLE:
            _sample(target, cell_ends, moments)
        source, target = target, source
