"""The round trip through SPARTA.

Run ``python -m benchmarks.validation.sparta_bodies PATH/TO/spa_serial``.

It writes each case's input, runs SPARTA on it, and reads the dumps back. Two cases are compared
with the bundled results, which SPARTA made from separately written inputs. Each difference is
followed, in brackets, by the two runs' noises combined; both are in % of the load's peak.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from scipy.interpolate import CloughTocher2DInterpolator, CubicSpline

import adjshock as adj

from ..speed.processes import run_sparta

NOISES = {"cylinder_M10_Kn0.25": 0.01, "sphere_M10_Kn0.05": 0.02}
PATH = adj.Freestream(5).mean_free_path
ANGLES = np.radians(np.linspace(0, 120, 25))
# Short runs without a reference, which show that SPARTA accepts other shapes, gases and walls.
OTHERS = {
    "cone": adj.ExternalFlow(
        adj.Body.cone(2 * PATH, 20, 8 * PATH), adj.Freestream(5), adj.Wall(500, accommodation=0.7)
    ),
    "wedge": adj.ExternalFlow(
        adj.Body.wedge(2 * PATH, 0, 6 * PATH), adj.Freestream(3), adj.Wall(300, accommodation=0)
    ),
    "outline": adj.ExternalFlow(
        adj.Body(10 * PATH * (1 - np.cos(ANGLES)), 6 * PATH * np.sin(ANGLES)),
        adj.Freestream(4, adj.HELIUM),
        adj.Wall(300),
    ),
}


def round_trip(binary, flow, noise, folder):
    """Write, run and read one case, and print its cost."""
    plan = adj.write_sparta(flow, folder, noise=noise, overwrite=True)
    seconds = run_sparta(binary, folder)
    print(f"{flow.summary}: {seconds:.0f} CPU s, planned {plan.cpu_seconds:.0f}")
    return adj.read_sparta(folder)


def rms(values):
    return 100 * np.sqrt(np.nanmean(values**2))


def compare(surface, field, loads, points):
    """Print the differences from a reference. Its drag is that of the whole body."""
    drag = loads.drag
    difference = surface.settings["whole_drag"] / drag - 1
    print(
        f"  drag {difference:+.2%} (this run's noise {surface.settings['drag_error'] / drag:.2%})"
    )
    for name, values in surface.loads.items():
        peak, own_errors = (
            loads.loads[name].max(),
            np.interp(loads.s, surface.s, surface.errors[name]),
        )
        differences = (CubicSpline(surface.s, values)(loads.s) - loads.loads[name]) / peak
        noise = rms(np.hypot(own_errors, loads.errors[name]) / peak)
        print(f"  {name} {rms(differences):.2f} ({noise:.2f}), mean {differences.mean():+.2%}")
    for name, values in field.fields.items():
        # With their mirror images, so that the points surround those near the axis.
        places = np.column_stack((np.tile(field.x, 2), np.append(field.y, -field.y)))
        mirrored = np.append(values, -values if name == "v" else values)
        interpolate = CloughTocher2DInterpolator(places, mirrored)
        differences = interpolate(points.x, points.y) - points.fields[name]
        print(f"  {name} {rms(differences / np.ptp(points.fields[name])):.2f} % of its range")


def main():
    names = [*NOISES, *OTHERS]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="SPARTA's executable")
    parser.add_argument("--cases", nargs="+", choices=names, default=names)
    parser.add_argument("--keep", type=Path, help="a folder to keep the runs in")
    arguments = parser.parse_args()
    binary = arguments.binary.resolve()
    with tempfile.TemporaryDirectory() as temporary:
        for name in arguments.cases:
            folder = (arguments.keep or Path(temporary)) / name
            if name in NOISES:
                references = adj.argon_body(name)
                surface, field = round_trip(binary, references[0].flow, NOISES[name], folder)
                compare(surface, field, *references)
            else:
                surface, field = round_trip(binary, OTHERS[name], 0.05, folder)
            noises = {k: round(100 * v, 2) for k, v in surface.settings["noise_reached"].items()}
            print(f"  {surface.s.size} bins, {field.x.size} points, noise in % {noises}")


if __name__ == "__main__":
    main()
