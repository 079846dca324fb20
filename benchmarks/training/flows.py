"""Random flows of argon, and their DSMC histories.

Run ``python -m benchmarks.training.flows SET FOLDER``.

The sets are training, validation and test. Each is fixed by its seed. A history that is already in
the folder is kept, so the command can be interrupted and run again.
"""

import math
import sys
from pathlib import Path

import numpy as np

import adjshock as adj

# Each set's seed, number of flows and DSMC noise.
SETS = {"training": (1, 70, 0.004), "validation": (2, 14, 0.003), "test": (3, 10, 0.0025)}
TIME_FRACTIONS = np.array([0.2, 0.4, 0.7, 1.0])  # the reported times, as fractions of the last

# Below, lengths are in mean free paths of argon at 6.667 Pa and 300 K, and a state is (rho, u, T)
# divided by that gas's density, speed of sound and temperature. Each kind of flow is a function
# that returns the lengths of the intervals, their states, the two boundaries and the last time.
BASE = adj.Shock(2)
SOUND = BASE.upstream.u / 2
REST = (1.0, 0.0, 1.0)


def between(random, low, high):
    """Return a random number between two bounds, uniform in its logarithm."""
    return low * (high / low) ** random.random()


def behind(mach):
    """Return the state behind a shock that runs towards +x into gas at rest."""
    (rho, u, T), (rho_1, u_1, T_1) = adj.Shock(mach).downstream, adj.Shock(mach).upstream
    return rho / rho_1, (u_1 - u) / SOUND, T / T_1


def piston(random):
    """Gas runs into a wall."""
    mach = between(random, 1.5, 10)
    speed, distance = behind(mach)[1], random.uniform(8, 22)
    return [distance + 22], [(1, speed, 1)], "open", "wall", distance / (mach - speed)


def reflection(random):
    """A shock reflects from a wall."""
    mach, gap = between(random, 1.4, 6), random.uniform(6, 20)
    state = behind(mach)
    return [25, gap], [state, REST], "open", "wall", (gap + random.uniform(8, 18)) / mach


def tube(random):
    """A closed shock tube."""
    T = between(random, 0.7, 30)
    rho = between(random, max(1, 3 / T), 10)
    scale, lengths = between(random, 0.4, 1), random.uniform((15, 25), (35, 50))
    time = random.uniform(0.6, 1) * lengths[1] / (0.7 + 0.8 * math.sqrt(T))
    return lengths, [(scale * rho, 0, T), (scale, 0, 1)], "wall", "wall", time


def contact(random):
    """Cold and hot gas meet at nearly one pressure."""
    T, rho = between(random, 2, 30), between(random, 1, 4)
    lengths, pressure = random.uniform((12, 25), (25, 50)), between(random, 0.8, 1.25)
    states = [(rho, 0, 1), (pressure * rho / T, 0, T)]
    return lengths, states, "wall", "wall", random.uniform(0.5, 0.9) * lengths[0]


def expansion(random):
    """Gas leaves a wall."""
    speed, length, rho = random.uniform(0.4, 1.9), random.uniform(35, 55), between(random, 0.7, 3)
    time = random.uniform(0.5, 0.75) * length / (1 + speed)
    return [length], [(rho, -speed, 1)], "open", "wall", time


def layer(random):
    """A hot layer on a wall, which is half of one in the middle of a tube."""
    T, width, length = between(random, 3, 30), between(random, 2, 15), random.uniform(30, 50)
    rho, scale = T ** random.uniform(-0.7, 0.2), between(random, 0.7, 2)
    time = random.uniform(0.5, 0.9) * length / (0.7 + 0.5 * math.sqrt(T))
    return [width, length], [(scale * rho, 0, T), (scale, 0, 1)], "wall", "wall", time


def interaction(random):
    """Two streams collide, a shock meets a contact, or two drivers face each other."""
    kind, gap = random.integers(3), random.uniform(10, 30)
    if kind == 0:
        speeds, (rho, T) = random.uniform(0.5, 4, 2), [between(random, 0.4, 3) for _ in range(2)]
        states = [(1, speeds[0], 1), (rho, -speeds[1], T)]
        return [32, 32], states, "open", "open", random.uniform(10, 18) / (1 + speeds.mean() / 2)
    if kind == 1:
        mach, T = between(random, 1.5, 5), between(random, 0.3, 5)
        states = [behind(mach), REST, (1 / T, 0, T)]
        return [20, gap / 2, 35], states, "open", "wall", (gap / 2 + 20 / max(1, T) ** 0.3) / mach
    first, second = ((between(random, 1, 4), 0, between(random, 2, 20)) for _ in range(2))
    time = random.uniform(0.7, 1.2) * gap / math.sqrt(0.5 * (first[2] + second[2]))
    return [15, gap, 15], [first, REST, second], "wall", "wall", time


KINDS = (piston, reflection, tube, contact, expansion, layer, interaction)


def draw(name):
    """Yield each flow of a set: its label, tube and times."""
    seed, count, _ = SETS[name]
    for index in range(count):
        random = np.random.default_rng([seed, index])
        whole_rounds = count - count % len(KINDS)
        kind = KINDS[index % len(KINDS) if index < whole_rounds else random.integers(len(KINDS))]
        lengths, states, left, right, time = kind(random)
        edges = np.cumsum([0, *np.round(lengths)]) * BASE.mean_free_path
        states = np.array(states) * (BASE.upstream.rho, SOUND, BASE.temperature)
        states = [[float(f"{value:.4g}") for value in state] for state in states]
        times = float(f"{time * BASE.mean_free_path / SOUND:.2g}") * TIME_FRACTIONS
        flow = adj.Tube(edges.round(7), states, adj.ARGON, left, right, reference=(6.667, 300))
        yield f"{name}_{index:02}_{kind.__name__}", flow, [float(f"{t:.3g}") for t in times]


def main(name, folder):
    for label, flow, times in draw(name):
        if not (path := Path(folder) / f"{label}.npz").exists():
            history = adj.simulate_dsmc(flow, times, noise=SETS[name][2], replicas=16)
            history.replace(label=label).save(path)
            print(path, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
