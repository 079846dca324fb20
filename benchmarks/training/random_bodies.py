"""Bodies drawn at random over the whole range that the closures and the bridge are for.

``python -m benchmarks.training.random_bodies SET FOLDER PATH/TO/spa_serial`` runs SPARTA on a set.
A result that is already in the folder is kept, so the command can be interrupted.
"""

import math
import sys
import tempfile
from pathlib import Path

import numpy as np

import adjshock as adj

from ..speed.processes import run_sparta

DATA = Path(__file__).parents[1] / "data" / "bodies"
SHAPES = ("sphere", "capsule", "cone", "cylinder", "capsule", "wedge")


def between(random, low, high):
    return math.exp(random.uniform(math.log(low), math.log(high)))


def rounded(value):
    return float(f"{value:.3g}")


def random_body(random, index, size):
    """Return a body whose length scale is about ``size``."""
    shape = SHAPES[index % len(SHAPES)]
    if shape == "capsule":
        half_angle, nose = round(random.uniform(40, 72)), between(random, 0.5, 1.25)
        radius = size / min(nose, 1)
        lengths = map(rounded, (nose * radius, radius, between(random, 0.04, 0.15) * radius))
        nose_radius, radius, shoulder_radius = lengths
        return adj.Body.capsule(nose_radius, half_angle, radius, shoulder_radius)
    if shape in ("cone", "wedge"):
        half_angle = round(between(random, 5, 45 if shape == "cone" else 35))
        length = size * between(random, 0.6, 1.6) * (1 + 40 / (half_angle + 3))
        return getattr(adj.Body, shape)(rounded(size), half_angle, rounded(length))
    return getattr(adj.Body, shape)(rounded(size))


def random_accommodation(random):
    return 1.0 if random.random() < 0.25 else round(random.uniform(0.05, 1), 2)


def in_argon(random, index):
    """Mach 2 to 30 and Kn 0.07 to 0.25, with walls up to 0.7 of the total temperature."""
    stream = adj.Freestream(rounded(between(random, 2, 30)))
    size = stream.mean_free_path / (2 * between(random, 0.07, 0.25))
    accommodation, hottest = random_accommodation(random), stream.total_temperature
    temperature = rounded(between(random, max(150, 0.01 * hottest), 0.7 * hottest))
    wall = adj.Wall(temperature, accommodation=accommodation)
    return adj.ExternalFlow(random_body(random, index, size), stream, wall)


def on_hot_wall(random, index):
    """Argon at Mach 2.5 to 8, with a wall near the total temperature, as in a wind tunnel."""
    stream = adj.Freestream(rounded(between(random, 2.5, 8)))
    size = stream.mean_free_path / (2 * between(random, 0.08, 0.25))
    wall = adj.Wall(rounded(random.uniform(0.8, 1.5) * stream.total_temperature))
    return adj.ExternalFlow(random_body(random, index, size), stream, wall)


def stream_and_wall(random, speed):
    """Air or nitrogen. A fifth of the air has atomic oxygen, as it does above 90 km."""
    gas, atoms = (
        random.choice(["nitrogen", "atoms", *["air"] * 3]),
        round(random.uniform(0, 0.3), 2),
    )
    stream = adj.Freestream(
        gas=adj.NITROGEN if gas == "nitrogen" else adj.AIR,
        speed=rounded(speed),
        density=5e-5,
        temperature=round(random.uniform(180, 300)),
        composition={"N2": 0.79, "O2": 0.21 - atoms / 2, "O": atoms} if gas == "atoms" else None,
    )
    temperature = rounded(between(random, 250, min(2500, 0.5 * stream.total_temperature)))
    accommodation = max(random_accommodation(random), random_accommodation(random))
    catalysis = min(max(0.0, round(random.uniform(-0.3, 1.5), 2)), 1.0)
    return stream, adj.Wall(temperature, 0.0, accommodation, catalysis)


def in_air(random, index):
    """1 to 9 km/s, and Kn 0.08 to 0.2."""
    speed = 1000 + 8000 * (0.618 * index + random.uniform(0, 0.2)) % 8000
    stream, wall = stream_and_wall(random, speed)
    body = random_body(random, index, stream.mean_free_path / (2 * between(random, 0.08, 0.2)))
    return adj.ExternalFlow(body, stream, wall)


def in_thin_gas(random, index):
    """1 to 9 km/s, and Kn 0.1 to 30 on the largest diameter."""
    stream, wall = stream_and_wall(random, between(random, 1000, 9000))
    knudsen, seed = 0.1 * 300 ** (random.random() ** 1.3), random.integers(2**31)
    width = 2 * random_body(np.random.default_rng(seed), index, 1.0).half_height
    size = stream.mean_free_path / (knudsen * width)
    return adj.ExternalFlow(random_body(np.random.default_rng(seed), index, size), stream, wall)


# Each set's flows, their seed and number, and the planned CPU seconds of each run of SPARTA.
SETS = {
    "argon_training": (in_argon, 11, 75, 110),
    "argon_hot": (on_hot_wall, 15, 4, 50),
    "argon_test": (in_argon, 13, 12, 280),
    "air_training": (in_air, 21, 48, 90),
    "air_test": (in_air, 23, 8, 190),
    "thin_training": (in_thin_gas, 31, 60, 26),
    "thin_test": (in_thin_gas, 33, 12, 32),
}
TOO_COSTLY = ("argon_training_23_wedge",)  # it was never run to its end


def random_flows(name):
    """Yield each flow of a set, with its label."""
    draw, seed, count, _ = SETS[name]
    for index in range(count):
        flow = draw(np.random.default_rng([seed, index]), index)
        if (label := f"{name}_{index:02}_{flow.body.shape}") not in TOO_COSTLY:
            yield label, flow


def stored(prefix):
    """Return the surface and any field of each body in `DATA` whose name begins so."""
    stems = [
        str(path).removesuffix("_surface.npz")
        for path in sorted(DATA.glob(f"{prefix}*_surface.npz"))
    ]
    fields = [Path(f"{stem}_field.npz") for stem in stems]
    return [
        (adj.read_surface(f"{stem}_surface.npz"), adj.read_field(field) if field.exists() else None)
        for stem, field in zip(stems, fields, strict=True)
    ]


def sparta_totals(surface, whole):
    """Return SPARTA's drag, nose heating and heat rate, of the whole body or of its forebody."""
    settings, prefix = surface.settings, "whole_" * whole
    drag = settings.get("whole_drag") if whole else surface.drag
    nose, rate = settings.get("stagnation_heat_flux"), settings.get(f"{prefix}heat_rate")
    return {"drag": drag, "stagnation_heat_flux": nose, "heat_rate": rate}


def write_within(seconds, flow, folder):
    """Write SPARTA's input with the least noise that so many planned CPU seconds allow."""
    low, high = 0.005, 0.06
    for _ in range(7):
        noise = round(math.sqrt(low * high), 4)
        plan = adj.write_sparta(flow, folder, noise=noise, overwrite=True)
        low, high = (low, noise) if plan.cpu_seconds <= seconds else (noise, high)


def main(name, folder, binary):
    for label, flow in random_flows(name):
        if (folder / f"{label}_surface.npz").exists():
            continue
        with tempfile.TemporaryDirectory() as run:
            write_within(SETS[name][3], flow, run)
            run_sparta(binary, run)
            surface, field = adj.read_sparta(run)
        if not name.startswith("thin"):
            field.replace(label=label).save(folder / f"{label}_field.npz", overwrite=True)
        surface.replace(label=label).save(folder / f"{label}_surface.npz")
        print(folder / label, flush=True)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3]).resolve())
