"""DSMC of nine channels, against SPARTA's results and cost.

Run ``python -m benchmarks.speed.channel_dsmc``.

SPARTA is not run here. Its CPU times are those in its files' headers, and its noise is inferred
from how rough its profiles are beside ours. Each difference is followed, in brackets, by the two
noises combined. Both are in % of the quantity's scale.
"""

import re
import time
from pathlib import Path

import numpy as np

import adjshock as adj
from adjshock.channel.errors import channel_errors, error_scales
from adjshock.channel.profile import STATE, Loads
from adjshock.support.text import aligned

DATA = Path(adj.__file__).parent / "data" / "channels"
COMPARED = (*STATE, *Loads._fields)


def read_sparta(path):
    """Return SPARTA's profile, and its CPU time in seconds."""
    seconds = re.search(r"(\d+) CPU s", path.read_text(encoding="utf-8"))[1]
    return adj.argon_channel(path.stem), float(seconds)


def roughness(first, second):
    """Return the variance from bin to bin of two profiles' difference, summed over the fields."""
    scales = error_scales(first)
    # The bins next to the walls are left out, because there the cells' size matters most.
    return sum(
        np.mean(np.diff((first.fields[name] - second.fields[name])[2:-2], 2) ** 2) / scale**2
        for name, scale in scales.items()
        if name in STATE
    )


def compare(path):
    """Return one row of the table."""
    sparta, sparta_seconds = read_sparta(path)
    start = time.process_time()
    runs = [
        adj.run_channel_dsmc(sparta.channel, seed, bins=sparta.x.size, threads=1) for seed in (0, 1)
    ]
    seconds = (time.process_time() - start) / 2
    # SPARTA's variance over that of one of our runs.
    ratio = sum(roughness(sparta, run) for run in runs) / roughness(*runs) - 1
    mean = runs[0].replace(
        x=sparta.x,  # the same bins but for rounding, so that nothing is interpolated
        **{name: (runs[0].fields[name] + runs[1].fields[name]) / 2 for name in STATE},
        loads=Loads(*np.mean([run.loads for run in runs], axis=0)),
    )
    differences, scales = channel_errors(mean, sparta), error_scales(sparta)
    row = [path.stem]
    for name in COMPARED:
        if name in differences:
            variance = np.mean([run.errors[name] ** 2 for run in runs]) / scales[name] ** 2
            noise = np.sqrt(variance * (0.5 + ratio))
            row.append(f"{100 * differences[name]:.2f} ({100 * noise:.2f})")
        else:
            row.append("")
    return [*row, f"{seconds:.1f}", f"{seconds / ratio / sparta_seconds:.2f}"]


def main():
    paths = sorted(DATA.glob("*.csv"))
    adj.run_channel_dsmc(read_sparta(DATA / "fourier_thin.csv")[0].channel, noise=0.05)  # compiles
    heading = ["flow", *COMPARED, "CPU s", "of SPARTA's, at its noise"]
    print(aligned([heading, *map(compare, paths)]))


if __name__ == "__main__":
    main()
