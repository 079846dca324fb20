"""Flows to train and test a tensor closure.

Run ``python -m benchmarks.training.wall_flows SET FOLDER``.

The sets are training, validation and test. It runs our DSMC on the set's random channels or, with
``--sparta PATH/TO/spa_serial``, SPARTA on its bodies. The sets neon, xenon, short and thin have
only a body. A result that is already in the folder is kept, so the command can be interrupted.
"""

import argparse
import math
import tempfile
from pathlib import Path

import numpy as np

import adjshock as adj

from ..speed.processes import run_sparta
from .flows import between

DATA = Path(__file__).parents[1] / "data"

# Each set's seed, number of channels and DSMC noise.
CHANNELS = {"training": (1, 144, 0.003), "validation": (2, 8, 0.002), "test": (3, 12, 0.002)}
DRIVES = ("couette", "fourier", "mixed", "poiseuille", "mixed", "mixed")
DENSITY, TEMPERATURE = 1e-4, 300.0  # a channel's mean density, and its left wall's temperature
SPEED = math.sqrt(adj.ARGON.gas_constant * TEMPERATURE)

# Each body's shape, Mach number, Knudsen number and wall temperature. A wedge and a cone also have
# their half-angle, and their length over the nose's radius.
BODIES = {
    "training": [
        ("cylinder", 20, 0.2, 1200),
        ("cylinder", 23, 0.08, 2500),
        ("sphere", 20, 0.15, 1500),
        ("sphere", 5, 0.1, 300),
        ("cone", 12, 0.1, 600, 10, 3.5),
        ("wedge", 15, 0.08, 500, 10, 3.5),
        ("cone", 6, 0.15, 1000, 35, 2.5),
        ("sphere", 15, 0.07, 3000),
        ("sphere", 9, 0.22, 400),
        ("cylinder", 13, 0.12, 350),
        ("cone", 9, 0.05, 800, 12, 5),
    ],
    "validation": [("cone", 15, 0.1, 1100, 20, 3), ("cylinder", 8, 0.15, 1500)],
    "test": [
        ("cylinder", 7, 0.08, 500),
        ("sphere", 13, 0.06, 1000),
        ("wedge", 12, 0.1, 900, 20, 4),
        ("cone", 8, 0.12, 600, 15, 4),
        ("cylinder", 14, 0.04, 1200),
    ],
    "neon": [("cylinder", 10, 0.12, 750)],
    "xenon": [("cylinder", 10, 0.12, 750)],
    "short": [("wedge", 6, 0.12, 900, 30, 3)],  # its base, which we do not solve, matters
    "thin": [("sphere", 15, 0.28, 600)],
}
SHEAR_NOISE = 0.012


def channels(name):
    """Yield each channel of a set, with its label. They reach Mach 9 and a ratio of 30 in T."""
    seed, count, _ = CHANNELS[name]
    for index in range(count):
        random, drive = np.random.default_rng([seed, index]), DRIVES[index % len(DRIVES)]
        paths = between(random, 2.5, 25)
        ratio, speed = between(random, 1.4, 30), between(random, 0.7, 12)
        forcing = between(random, 0.5, 3) * 14 / (paths + 4)
        if drive in ("couette", "poiseuille"):
            ratio = 1
        if drive in ("fourier", "poiseuille"):
            speed = 0
        if drive != "poiseuille" and (drive != "mixed" or random.random() < 0.75):
            forcing = 0
        accommodations = np.where(random.random() < 0.7, 1, random.uniform(0.5, 1, 2).round(2))
        left = adj.Wall(TEMPERATURE, 0.0, accommodations[0])
        right = adj.Wall(round(TEMPERATURE * ratio), round(SPEED * speed), accommodations[1])
        width = float(f"{paths * adj.ARGON.mean_free_path(DENSITY, TEMPERATURE):.3g}")
        acceleration = float(f"{forcing * SPEED**2 / width:.3g}")
        channel = adj.Channel(width, DENSITY, left, right, acceleration=acceleration)
        yield f"{name}_{index:02}_{drive}", channel


def bodies(name):
    """Yield each flow over a body of a set, with its label."""
    for shape, mach, knudsen, temperature, *flank in BODIES[name]:
        stream = adj.Freestream(mach, getattr(adj, name.upper(), adj.ARGON))
        radius = float(f"{stream.mean_free_path / (2 * knudsen):.4g}")
        body = getattr(adj.Body, shape)(radius, *(flank and (flank[0], flank[1] * radius)))
        flow = adj.ExternalFlow(body, stream, adj.Wall(temperature))
        yield f"{name}_{shape}_M{mach}_Kn{knudsen}", flow


def stored_channels(name):
    """Return the DSMC profiles of a set's channels, as they are kept in `DATA`."""
    return [adj.read_channel(DATA / f"{label}.npz") for label, _ in channels(name)]


def stored_bodies(name):
    """Return the surface and the field of each of a set's bodies, as they are kept in `DATA`."""
    stems = [DATA / label for label, _ in bodies(name)]
    return [(adj.read_surface(f"{s}_surface.npz"), adj.read_field(f"{s}_field.npz")) for s in stems]


def run_channels(name, folder):
    for label, channel in channels(name):
        if not (path := folder / f"{label}.npz").exists():
            profile = adj.run_channel_dsmc(channel, noise=CHANNELS[name][2], replicas=8)
            profile.replace(label=label).save(path)
            print(path, flush=True)


def run_bodies(name, folder, binary):
    for label, flow in bodies(name):
        if (folder / f"{label}_field.npz").exists():
            continue
        with tempfile.TemporaryDirectory() as run:
            adj.write_sparta(flow, run, noise=SHEAR_NOISE)
            run_sparta(binary, run)
            for kind, target in zip(("surface", "field"), adj.read_sparta(run), strict=True):
                target.replace(label=label).save(folder / f"{label}_{kind}.npz", overwrite=True)
        print(folder / label, flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("set", choices=BODIES)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sparta", type=Path, help="SPARTA's executable")
    options = parser.parse_args()
    if options.sparta:
        run_bodies(options.set, options.folder, options.sparta.resolve())
    elif options.set not in CHANNELS:
        parser.error(f"the set {options.set} has no channels; give --sparta")
    else:
        run_channels(options.set, options.folder)
