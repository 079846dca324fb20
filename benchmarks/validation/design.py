"""The cost of gradients, and the optimised capsule: ``python -m benchmarks.validation.design``.

It runs the example of docs/design.md, times its iterations against differences of whole solves, and
times gradients and starts in argon and air. It can also draw the page's figure, and check the first
and the best shape with SPARTA.
"""

import argparse
import re
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import adjshock as adj

from ..speed.timing import cpu_timed
from .sparta_bodies import round_trip

PAGE = Path(__file__).parents[2] / "docs" / "design.md"
TURNS = np.linspace(0, 1.9, 50)
STREAMS = adj.Freestream(10), adj.Freestream.at_altitude(75e3, 7000)


def least_time(flow, **options):
    return min(cpu_timed(partial(adj.solve_body, flow, **options))[1] for _ in range(3))


def print_costs():
    """Print what gradients add, and what a start leaves, in units of a cold solve."""
    for stream in STREAMS:
        R = 10 * stream.mean_free_path
        ellipse = adj.Body(1.5 * R * (1 - np.cos(TURNS)), R * np.sin(TURNS), axisymmetric=True)
        small = adj.ExternalFlow(adj.Body.sphere(R / 2), stream, adj.Wall(1000))
        adj.solve_body(small, cells=(8, 20), gradients=True)  # loads the kernels
        for body in adj.Body.capsule(R, 60, 2 * R, R / 5), ellipse:
            flow = replace(small, body=body)
            cold, with_gradients = least_time(flow), least_time(flow, gradients=True)
            faster = replace(flow, freestream=replace(stream, mach=1.01 * stream.mach))
            warm = least_time(faster, start=adj.solve_body(flow))
            print(
                f"{flow.summary}, {flow.gas.name}: {cold:.2f} s; gradients add "
                f"{with_gradients / cold - 1:.2f}; 1 % faster, from a start, {warm / cold:.2f}"
            )


def optimised():
    """Run the page's example, print its cost, and return the first and the best result."""
    names = {"adj": adj, "np": np}
    example = re.findall(r"^```python\n(.*?)^```", PAGE.read_text(), re.S | re.M)[-1]
    _, seconds = cpu_timed(exec, example, names)
    results, variables = names["results"], len(names["names"])
    ends = results[0], names["best"]
    iteration = seconds / len(results)
    cold = np.mean([cpu_timed(adj.solve_body, result.flow)[1] for result in ends])
    print(f"{len(results)} shapes in {seconds:.1f} CPU s; a cold solve takes {cold:.1f} s")
    for kind, solves in ("forward", 1 + variables), ("central", 1 + 2 * variables):
        print(f"{kind} differences take {solves * cold / iteration:.1f} times as long for a shape")
    for result in ends:
        loads = (f"{name} {load:.4g}" for name, load in result.totals.items())
        print(result.flow.body, *loads, sep="\n  ")
    return ends


def by_sparta(binary, flow, noise, folder):
    """Return SPARTA's surface, and print its loads with their standard errors."""
    surface, _ = round_trip(binary, flow, noise, folder)
    known = {**surface.settings, "drag": surface.drag}
    for name in "drag", "stagnation_heat_flux", "heat_rate":
        print(f"  {name} {known[name]:.4g} ({known[f'{name}_error'] / known[name]:.1%})")
    peak = surface.heat_flux.argmax()
    q, error = surface.heat_flux[peak], surface.errors["heat_flux"][peak]
    print(f"  hottest bin {q:.4g} ({error / q:.1%}), at s = {surface.s[peak]:.3g} m")
    return surface


def draw(results, surfaces, path):
    """Draw both shapes, and their heating along the wall with any of SPARTA's."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.4), layout="constrained")
    shapes, heating = figure.subplots(1, 2, width_ratios=(1, 2))
    for result, label in zip(results, ("First shape", "Least heating"), strict=True):
        body = result.flow.body
        x, y, _ = body.outline(np.linspace(0, body.arc_length, 300))
        shapes.plot(np.r_[x, x[::-1], 0], np.r_[y, -y[::-1], 0])
        heating.plot(result.surface.s, result.surface.heat_flux / 1e6, label=label)
    for k, surface in enumerate(surfaces):
        front = surface.s <= results[k].surface.s[-1]
        s, q = surface.s[front], surface.heat_flux[front] / 1e6
        heating.plot(s, q, ".", color=f"C{k}", label=None if k else "SPARTA")
    shapes.set(xlabel="x, m", ylabel="y, m", aspect="equal")
    heating.set(xlabel="Distance from the nose, m", ylabel="Heat flux, MW/m²", ylim=(0, None))
    heating.legend(frameon=False)
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--figure", type=Path, help="where to save the figure")
    parser.add_argument("--sparta", type=Path, help="SPARTA's executable")
    parser.add_argument("--noise", type=float, default=0.02, help="of SPARTA's runs")
    parser.add_argument("--keep", type=Path, help="a folder to keep those runs in")
    arguments = parser.parse_args()
    print_costs()
    results, surfaces = optimised(), []
    if arguments.sparta:
        with tempfile.TemporaryDirectory() as temporary:
            for name, result in zip(("first", "best"), results, strict=True):
                folder = (arguments.keep or Path(temporary)) / name
                binary = arguments.sparta.resolve()
                surfaces.append(by_sparta(binary, result.flow, arguments.noise, folder))
    if arguments.figure:
        draw(results, surfaces, arguments.figure)


if __name__ == "__main__":
    main()
