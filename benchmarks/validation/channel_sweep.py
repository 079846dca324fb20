"""Solve many random channels: ``python -m benchmarks.validation.channel_sweep CLOSURE [COUNT]``.

CLOSURE is ``untrained``, or a name or a file for `load_closure`. The channels are the same in every
run. It prints each failure, and then the CPU times, the cells, the true errors of the default grid
where it is small, and the size of any odd-even wiggle.
"""

import math
import sys
import time
import warnings

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import adjshock as adj

DENSITY, TEMPERATURE = 1e-4, 300.0  # the mean density, and the temperature of the left wall
SOUND = math.sqrt(adj.ARGON.gamma * adj.ARGON.gas_constant * TEMPERATURE)
CHECKED_CELLS = 200  # channels with at most so many cells are solved again, on a finer grid
REFINEMENT = 12  # that grid has so many times the cells
RUN = 6  # a wiggle alternates over at least so many nodes


def draw(index):
    """Return a random channel. One in ten is near equilibrium, and one in fifty exactly in it."""
    random = np.random.default_rng(index)
    paths = 10 ** random.uniform(0, 4)
    strength = 0.0 if index % 50 == 0 else 10 ** random.uniform(-12, -3) if index % 10 == 0 else 1.0
    drives = random.permutation([True, random.random() < 0.5, random.random() < 0.3])
    heating, sliding, forcing = strength * drives * random.uniform(-1, 1, 3)
    accommodations = [
        random.choice([1.0, random.random(), 10 ** random.uniform(-3, -1)], p=[0.5, 0.4, 0.1]),
        random.choice([1.0, random.random(), 0.0], p=[0.5, 0.35, 0.15]),
    ]
    left_accommodation, right_accommodation = random.permutation(accommodations)
    left = adj.Wall(TEMPERATURE, 0.0, left_accommodation)
    right = adj.Wall(TEMPERATURE * 30**heating, 15 * SOUND * sliding, right_accommodation)
    width = paths * adj.Channel(1.0, DENSITY, left, right).mean_free_path
    # Without heating, this acceleration would drive the middle of the channel to about Mach 3.
    acceleration = 3 * SOUND**2 / width * 4 / (paths + 4) * forcing
    return adj.Channel(width, DENSITY, left, right, acceleration=acceleration)


def describe(index):
    """Return a channel's number and what defines it, on one line."""
    channel = draw(index)
    left, right = channel.walls
    return (
        f"{index}: {1 / channel.knudsen:.3g} paths, "
        f"T ratio {right.temperature / left.temperature:.3g}, Mach {right.velocity / SOUND:.3g}, "
        f"a L / c^2 {channel.acceleration * channel.width / SOUND**2:.3g}, "
        f"accommodations {left.accommodation:.3g} and {right.accommodation:.3g}"
    )


def grid_error(profile, closure):
    """Return the largest error in a field, over its range, or in a load, over its larger value."""
    cells = REFINEMENT * profile.settings["cells"]
    fine = adj.solve_channel(profile.channel, closure, cells)
    p = fine.loads.pressure[0]
    # The small terms keep round-off in a quantity that hardly varies from counting as an error.
    errors = [
        np.abs(np.interp(fine.x, profile.x, profile.fields[name]) - fine.fields[name]).max()
        / (np.ptp(fine.fields[name]) + 1e-7 * unit)
        for name, unit in (("rho", DENSITY), ("v", SOUND), ("T", TEMPERATURE))
    ]
    errors += [
        np.abs(coarse - exact).max() / (np.abs(exact).max() + 1e-10 * unit)
        for coarse, exact, unit in zip(profile.loads, fine.loads, (p, p, p * SOUND), strict=True)
    ]
    return max(errors) / (1 - REFINEMENT**-2)


def wiggle(profile):
    """Return the largest amplitude of an odd-even wiggle in a field, relative to its scale."""
    p, largest = profile.loads.pressure[0], 0.0
    units = {"rho": DENSITY, "v": SOUND, "T": TEMPERATURE, "q_x": p * SOUND, "q_y": p * SOUND}
    for name, values in profile.fields.items():
        amplitudes = np.diff(values, 4) / 16 * (-1) ** np.arange(values.size - 4)
        runs = sliding_window_view(amplitudes, RUN)
        amplitude = max(runs.min(axis=1).max(), (-runs).min(axis=1).max())
        scale = np.ptp(values) if name in ("rho", "v", "T") else np.abs(values).max()
        largest = max(largest, amplitude / (scale + 1e-7 * units.get(name, p)))
    return largest


def main(name, count="150"):
    closure = adj.TensorMomentClosure() if name == "untrained" else adj.load_closure(name)
    warnings.filterwarnings("ignore", ".*training range")
    adj.solve_channel(draw(0), closure)  # to compile
    measures = {title: {} for title in ("CPU s", "cells", "grid error, %", "wiggle, %")}
    for index in range(int(count)):
        start = time.process_time()
        try:
            profile = adj.solve_channel(draw(index), closure)
            measures["CPU s"][index] = time.process_time() - start
            measures["cells"][index] = profile.settings["cells"]
            measures["wiggle, %"][index] = 100 * wiggle(profile)
            if profile.settings["cells"] <= CHECKED_CELLS:
                measures["grid error, %"][index] = 100 * grid_error(profile, closure)
        except adj.AdjshockError as error:
            seconds = time.process_time() - start
            print(f"{describe(index)}\n    fails after {seconds:.1f} s: {error}", flush=True)
    print(f"{len(measures['cells'])} of {count} solved")
    for title, values in measures.items():
        median, high = np.percentile(list(values.values()), [50, 90])
        print(f"{title}: median {median:.3g}, 90th percentile {high:.3g}, of {len(values)}")
        for index in sorted(values, key=values.get, reverse=True)[:3]:
            print(f"    {values[index]:.4g} in {describe(index)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
