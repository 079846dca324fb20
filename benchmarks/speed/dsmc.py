"""DSMC's cost at SPARTA's noise level: ``python -m benchmarks.speed.dsmc``.

SPARTA is not run here. It took 160 to 300 s of one core for each profile in tests/references/data,
on 0.1 mm cells at a stated noise of 0.05 %, so the comparison is with a figure from another run.
"""

import time
from pathlib import Path

import numpy as np

import adjshock as adj
from adjshock.support.text import aligned

from .processes import peak_megabytes

SPARTA_SECONDS = (160, 300)
DATA = Path(__file__).parents[2] / "tests/references/data"


def plateau_scatter(profile):
    """Return the density's relative scatter far upstream and far downstream."""
    plateaus = (profile.rho[profile.x < -0.015], profile.rho[profile.x > 0.009])
    return " / ".join(f"{100 * np.std(rho) / np.mean(rho):.3f}" for rho in plateaus)


def main():
    adj.run_dsmc(adj.Shock(3), noise=0.05)  # so that the timings below include no compiling
    start = time.perf_counter()
    adj.run_dsmc(adj.Shock(3))
    print(f"Mach 3 at the default noise: {time.perf_counter() - start:.1f} s on all cores\n")
    rows = [
        ["Mach", "CPU s", "of SPARTA's", "M particle-steps/s", "scatter %", "SPARTA's", "error %"]
    ]
    for mach in (2, 5, 8):
        start = time.process_time()
        ours = adj.run_dsmc(adj.Shock(mach), noise=5e-4)
        seconds = time.process_time() - start
        settings = ours.settings
        steps = settings["replicas"] * (settings["warm_up_steps"] + settings["sampled_steps"])
        sparta = adj.read_profile(DATA / f"sparta_argon_M{mach}.csv", ours.shock)
        rows.append(
            [
                str(mach),
                f"{seconds:.0f}",
                " to ".join(f"{seconds / theirs:.2f}" for theirs in SPARTA_SECONDS[::-1]),
                f"{steps * settings['particles_per_replica'] / seconds / 1e6:.0f}",
                plateau_scatter(ours),
                plateau_scatter(sparta),
                f"{100 * adj.profile_error(ours, sparta):.3f}",
            ]
        )
    print(f"{aligned(rows)}\n\npeak memory {peak_megabytes():.0f} MB")


if __name__ == "__main__":
    main()
