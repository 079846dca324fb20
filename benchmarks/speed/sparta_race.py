"""A default solve against SPARTA: ``python -m benchmarks.speed.sparta_race PATH/TO/spa_serial``.

No closure was trained on the flows at Kn 0.05 and 0.01. SPARTA gets cheaper settings than those of
`write_sparta`, and its bias is not counted against it. Its time is found in one of two ways:

- If the run is planned to take less than ``--seconds``, it is made. Its sampling is then scaled to
  a noise of 1 % in the heating, as a noise falls with the root of the time.
- Otherwise the first steps are timed, and scaled to those of the transient alone. That is a lower
  bound, as the particles and the cells then grow in number, and sampling has yet to begin.
"""

import argparse
import os
import re
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np

import adjshock as adj
from adjshock.io import sparta_input

from ..training.random_bodies import stored
from .processes import run_sparta
from .timing import cpu_timed

# Multiples of the particles, the time step and the transient of `write_sparta`. With these, the
# heating of a cylinder in argon at Kn 0.05 is 0.8 % from a converged run's.
PARTICLES, STEP, TRANSIENT = 0.5, 1.5, 0.6
OPENING = 5.0  # planned CPU seconds of the first steps


def flows():
    argon, air = adj.Freestream(12), adj.Freestream.at_altitude(80e3, 6500)
    races = {}
    for knudsen in (0.05, 0.01):
        for name, shape, stream in (("argon", "cylinder", argon), ("air", "sphere", air)):
            body = getattr(adj.Body, shape)(stream.mean_free_path / (2 * knudsen))
            races[f"{name}_{knudsen}"] = adj.ExternalFlow(body, stream, adj.Wall(900))
    return races | {"react_sphere": stored("air_reference_react_sphere_Kn0.025")[0][0].flow}


def write_cheaply(flow, folder):
    usual = sparta_input.planned_run

    def cheaper(*arguments):
        plan = usual(*arguments)
        return replace(
            plan,
            particle_density=PARTICLES * plan.particle_density,
            particles=round(PARTICLES * plan.particles),
            time_step=STEP * plan.time_step,
            stage_steps=20 * round(plan.stage_steps * TRANSIENT / STEP / 20),
            block_steps=20 * max(round(plan.block_steps / STEP / 20), 1),
        )

    with patch.object(sparta_input, "planned_run", cheaper):
        return adj.write_sparta(flow, folder, noise=0.02)


def whole_run(binary, folder, result):
    seconds, surface = run_sparta(binary, folder), adj.read_sparta(folder)[0]
    loops = np.array(re.findall(r"Loop time of (\S+)", (folder / "log.sparta").read_text()), float)
    sampling = seconds * loops[-2:].sum() / loops.sum()
    noise, ours = surface.settings["noise_reached"]["heat_flux"], result.surface
    difference = np.interp(surface.s, ours.s, ours.heat_flux) - surface.heat_flux
    note = (
        f"it ran for {seconds:.0f} s to a noise of {noise:.2%}, and our heating is "
        f"{np.sqrt(np.mean(difference**2)) / surface.heat_flux.max():.2%} from it"
    )
    return seconds - sampling + sampling * (noise / 0.01) ** 2, note


def lower_bound(binary, folder, plan):
    script = folder / sparta_input.SCRIPT
    set_up = script.read_text().partition("# The transient")[0]
    steps, seconds = max(round(plan.steps * OPENING / plan.cpu_seconds), 25), []
    for count in (0, steps):
        script.write_text(f"{set_up}run {count}\n")
        seconds.append(run_sparta(binary, folder))
    transient = plan.stages * plan.stage_steps
    note = (
        f"a lower bound from {steps} of {transient:,} steps; the plan is {plan.cpu_seconds:.0f} s"
    )
    return (seconds[1] - seconds[0]) * transient / steps, note


def race(binary, flow, most_seconds):
    # The first solve loads the kernels.
    result, ours = min((cpu_timed(adj.solve_body, flow) for _ in range(2)), key=lambda run: run[1])
    with tempfile.TemporaryDirectory() as folder:
        plan = write_cheaply(flow, folder)
        if plan.cpu_seconds <= most_seconds:
            theirs, note = whole_run(binary, Path(folder), result)
        else:
            theirs, note = lower_bound(binary, Path(folder), plan)
    return f"ours {ours:.2f} CPU s, SPARTA {theirs:.0f}: {theirs / ours:.0f} times ({note})"


if __name__ == "__main__":
    warnings.simplefilter("ignore", adj.AdjshockWarning)
    races = flows()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=os.path.abspath, help="SPARTA's executable")
    parser.add_argument("--flows", nargs="+", choices=races, default=races)
    parser.add_argument("--seconds", type=float, default=300)
    options = parser.parse_args()
    for name in options.flows:
        print(f"{name}: {race(options.binary, races[name], options.seconds)}", flush=True)
