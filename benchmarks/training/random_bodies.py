"""Bodies in argon, drawn at random over the whole range that `tensor-argon` is for."""

import math

import numpy as np

import adjshock as adj

# Each set's seed, its number of bodies, and the planned CPU seconds of each run of SPARTA.
SETS = {"training": (11, 42, 110), "test": (13, 12, 280)}
SHAPES = ("sphere", "capsule", "cone", "cylinder", "capsule", "wedge")


def between(random, low, high):
    return math.exp(random.uniform(math.log(low), math.log(high)))


def rounded(value):
    return float(f"{value:.3g}")


def random_flow(seed, index):
    random, shape = np.random.default_rng([seed, index]), SHAPES[index % len(SHAPES)]
    stream = adj.Freestream(rounded(between(random, 2, 30)))
    # Half of the smaller of the nose's diameter and the body's.
    size = stream.mean_free_path / (2 * between(random, 0.07, 0.25))
    accommodation = 1.0 if random.random() < 0.25 else round(random.uniform(0.05, 1), 2)
    coldest = max(150, 0.01 * stream.total_temperature)
    temperature = rounded(between(random, coldest, 0.7 * stream.total_temperature))
    if shape == "capsule":
        half_angle, nose = round(random.uniform(40, 72)), between(random, 0.5, 1.25)
        radius = size / min(nose, 1)
        lengths = map(rounded, (nose * radius, radius, between(random, 0.04, 0.15) * radius))
        nose_radius, radius, shoulder_radius = lengths
        body = adj.Body.capsule(nose_radius, half_angle, radius, shoulder_radius)
    elif shape in ("cone", "wedge"):
        half_angle = round(between(random, 5, 45 if shape == "cone" else 35))
        length = size * between(random, 0.6, 1.6) * (1 + 40 / (half_angle + 3))
        body = getattr(adj.Body, shape)(rounded(size), half_angle, rounded(length))
    else:
        body = getattr(adj.Body, shape)(rounded(size))
    return adj.ExternalFlow(body, stream, adj.Wall(temperature, accommodation=accommodation))


def random_flows(name):
    """Yield each flow of a set, with its label."""
    seed, count, _ = SETS[name]
    for index in range(count):
        flow = random_flow(seed, index)
        yield f"{name}_{index:02}_{flow.body.shape}", flow
