"""Solve 100 random flows over bodies: ``python -m benchmarks.validation.body_sweep argon``.

In place of argon, name air. The cases are the same in every run. It prints a line as each ends, and
then a summary. With ``--beside`` another copy of adjshock takes turns with this one.
"""

import argparse
import json
import math
import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from scipy.optimize import brentq

import adjshock as adj
from adjshock.body.extent import blunt_radius
from adjshock.body.sizing import least_heat_flux

from . import sweep_worker

SHAPES = ("cylinder", "sphere", "wedge", "cone", "cylinder", "sphere", "wedge", "cone", "ellipse")
LOWEST_ALTITUDE = 55e3


def drawn(rng, low, high):
    """Return a number that is even in its logarithm, but for a tenth at each end."""
    return low * (high / low) ** np.clip(rng.uniform(-0.125, 1.125), 0, 1)


def in_argon(seed):
    """Return a case at Mach 2 to 25 and Kn 0.002 to 0.25, with a wall of any temperature."""
    rng = np.random.default_rng(seed)
    rng.integers(4)  # without this draw, the cases would not be those of release 8826844
    stream = adj.Freestream(drawn(rng, 2, 25))
    radius = stream.mean_free_path / (2 * drawn(rng, 0.002, 0.25))
    wall = {"temperature": drawn(rng, stream.temperature, 0.95 * stream.total_temperature)}
    shape = SHAPES[seed % len(SHAPES)]
    if shape == "ellipse":
        angles, slenderness = np.linspace(0, math.pi, 81), drawn(rng, 0.5, 2.5)
        x, y = slenderness * (1 - np.cos(angles)), np.sin(angles)
        scale = radius / blunt_radius(adj.Body(x, y))
        body = "outline", list(scale * x), list(scale * y), bool(rng.integers(2))
    elif shape in ("wedge", "cone"):
        # A wider wedge would detach the shock from its flank at Mach 2.
        widest = 45 if stream.mach > 4 and shape == "cone" else 25 if stream.mach > 3 else 15
        body = shape, radius, rng.uniform(0, widest), radius * drawn(rng, 2, 15)
    else:
        body = shape, radius
    return {"body": body, "mach": stream.mach, "wall": wall, "closure": "tensor-argon"}


def in_air(seed):
    """Return a body 0.1 to 1 m across, at 1 to 9 km/s, from 55 km up to Kn 0.1 on that width."""
    rng = np.random.default_rng([1, seed])
    radius, speed = drawn(rng, 0.05, 0.5), rng.uniform(1000, 9000)
    if seed % 3 == 0:
        nose, shoulder = radius * drawn(rng, 0.5, 1.25), radius * drawn(rng, 0.04, 0.15)
        body = "capsule", nose, rng.uniform(40, 72), radius, shoulder
    elif seed % 3 == 1:
        nose, angle = radius * drawn(rng, 0.2, 0.7), math.radians(rng.uniform(8, 45))
        length = nose * (1 - math.sin(angle)) + (radius - nose * math.cos(angle)) / math.tan(angle)
        body = "cone", nose, math.degrees(angle), length
    else:
        body = "sphere", radius

    def beyond_thinnest(altitude):
        return adj.Freestream.at_altitude(altitude, 9000).mean_free_path / (2 * radius) - 0.1

    highest = brentq(beyond_thinnest, LOWEST_ALTITUDE, 150e3)
    altitude = drawn(rng, LOWEST_ALTITUDE, highest)
    hottest = min(2500, 0.5 * adj.Freestream.at_altitude(altitude, speed).total_temperature)
    wall = {
        "temperature": drawn(rng, 250, hottest),
        "accommodation": min(rng.uniform(0.5, 1.5), 1),
        "catalysis": np.clip(rng.uniform(-0.3, 1.5), 0, 1),
    }
    return {"body": body, "altitude": altitude, "speed": speed, "wall": wall, "closure": None}


def started(folder):
    """Return a process that solves cases with the adjshock in a folder."""
    if not (folder / "adjshock").is_dir():
        sys.exit(f"there is no adjshock in {folder}")
    environment = os.environ | {"PYTHONPATH": str(folder), "OPENBLAS_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, sweep_worker.__file__], env=environment, **pipes)


def outcome(worker, case):
    print(json.dumps(case), file=worker.stdin, flush=True)
    return json.loads(worker.stdout.readline())


def summarise(name, outcomes):
    """Print a copy's figures. Failures count in its time."""
    total = sum(each["figures"]["CPU s"] for each in outcomes)
    solved = [each["figures"] for each in outcomes if each["solved"]]
    print(f"{name}: {len(solved)} of {len(outcomes)} converged, in {total:.1f} CPU s")
    for key in dict.fromkeys(key for figures in solved for key in figures):
        values = [figures[key] for figures in solved if key in figures]
        spread = np.median(values), np.mean(values), max(values)
        print("    {}: median {:.4g}, mean {:.4g}, largest {:.4g}".format(key, *spread))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("gas", choices=("argon", "air"))
    parser.add_argument("--seeds", type=int, nargs="+", default=range(100))
    parser.add_argument("--every", type=int, default=1, help="take only each so-manyth seed")
    parser.add_argument("--closure", help="a name or a file, in place of the best closure")
    parser.add_argument("--beside", type=Path, help="a folder with another copy, for argon")
    parser.add_argument("--true-errors", action="store_true", help="solve again on finer cells")
    options = parser.parse_args()
    draw = in_argon if options.gas == "argon" else in_air
    chosen = {"closure": options.closure} if options.closure else {}
    folders = {"this": Path(adj.__file__).parents[1]}
    folders |= {"other": options.beside} if options.beside else {}

    small = {"body": ("sphere", 0.01), "wall": {"temperature": 500}, "true_errors": False}
    small |= {"mach": 5} if draw is in_argon else {"altitude": 70e3, "speed": 5000}
    warm_up = draw(0) | chosen | small
    for folder in folders.values():  # apart, so that the compiler's memory does not count
        with started(folder) as worker:
            outcome(worker, warm_up)

    outcomes = {name: [] for name in folders}
    with ExitStack() as stack:
        workers = {name: stack.enter_context(started(each)) for name, each in folders.items()}
        for worker in workers.values():
            outcome(worker, warm_up)
        for seed in options.seeds[:: options.every]:
            case = draw(seed) | chosen | {"true_errors": options.true_errors}
            flow = sweep_worker.flow_of(case)
            case["least_heat_flux"] = least_heat_flux(flow)
            height = f", {case['altitude'] / 1e3:.0f} km" if "altitude" in case else ""
            print(f"{seed:3} {flow.summary}{height}, wall at {flow.wall.temperature:.0f} K")
            for name, worker in workers.items():
                outcomes[name].append(last := outcome(worker, case))
                figures = ", ".join(f"{value:.4g} {key}" for key, value in last["figures"].items())
                print(f"    {name}: {figures}", *last["notes"], sep="\n        ", flush=True)
    for name, each in outcomes.items():
        summarise(name, each)


if __name__ == "__main__":
    main()
