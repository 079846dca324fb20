"""Solve many random flows over bodies: ``python -m benchmarks.validation.body_sweep CLOSURE``.

CLOSURE is ``untrained``, or a name or a file for `load_closure`. The cases are the same in every
run, but a tensor closure gets argon in all of them. It prints a line for each case, and a summary.
With ``--true-errors`` each is solved again on twice the cells in both directions.
"""

import argparse
import math
import time
import warnings

import numpy as np

import adjshock as adj
from adjshock.body.extent import blunt_radius
from adjshock.body.sizing import least_heat_flux

SHAPES = ("cylinder", "sphere", "wedge", "cone", "cylinder", "sphere", "wedge", "cone", "ellipse")


def random_flow(seed, monatomic):
    """Return a flow at Mach 2 to 25 and Kn 0.002 to 0.25. A tenth lie at each end of a range."""
    rng = np.random.default_rng(seed)

    def drawn(low, high):
        return low * (high / low) ** np.clip(rng.uniform(-0.125, 1.125), 0, 1)

    gas = (adj.ARGON, adj.ARGON, adj.NITROGEN, adj.AIR)[rng.integers(4)]
    stream = adj.Freestream(drawn(2, 25), adj.ARGON if monatomic else gas)
    radius = stream.mean_free_path / (2 * drawn(0.002, 0.25))
    wall = adj.Wall(drawn(stream.temperature, 0.95 * stream.total_temperature))
    shape = SHAPES[seed % len(SHAPES)]
    if shape == "ellipse":
        angles, slenderness = np.linspace(0, math.pi, 81), drawn(0.5, 2.5)
        x, y = slenderness * (1 - np.cos(angles)), np.sin(angles)
        axisymmetric = bool(rng.integers(2))
        scale = radius / blunt_radius(adj.Body(x, y))
        body = adj.Body(scale * x, scale * y, axisymmetric)
    elif shape in ("wedge", "cone"):
        # A wider wedge would detach the shock from its flank at Mach 2.
        widest = 45 if stream.mach > 4 and shape == "cone" else 25 if stream.mach > 3 else 15
        body = getattr(adj.Body, shape)(radius, rng.uniform(0, widest), radius * drawn(2, 15))
    else:
        body = getattr(adj.Body, shape)(radius)
    return adj.ExternalFlow(body, stream, wall)


def boundary_disturbance(result):
    """Return the largest log(T / T_freestream) at the outer boundary, over its line's largest."""
    on_forebody = result.fields["T"][: result.settings["cells"][0]]
    rise = np.log(on_forebody / result.flow.freestream.temperature)
    return np.max(np.abs(rise[:, -1]) / rise.max(axis=1))


def true_error(result, closure):
    """Return the largest error in the heat flux over its peak, by Richardson's extrapolation."""
    cells = [2 * count for count in result.settings["cells"]]
    coarse, fine = result.surface, adj.solve_body(result.flow, closure, cells).surface
    difference = coarse.heat_flux - np.interp(coarse.s, fine.s, fine.heat_flux)
    peak = max(np.abs(fine.heat_flux).max(), least_heat_flux(result.flow))
    return 4 / 3 * np.abs(difference).max() / peak


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("closure")
    parser.add_argument("--seeds", type=int, nargs="+", default=range(100))
    parser.add_argument("--true-errors", action="store_true")
    options = parser.parse_args()
    untrained = options.closure == "untrained"
    closure = adj.TensorMomentClosure() if untrained else adj.load_closure(options.closure)
    monatomic = isinstance(closure, adj.TensorMomentClosure)
    adj.solve_body(random_flow(1, True), closure, (6, 20))  # compiles

    rows = []
    for seed in options.seeds:
        flow = random_flow(seed, monatomic)
        heat = flow.wall.temperature / flow.freestream.total_temperature
        print(f"{seed:3} {flow.summary}, {flow.gas.name}, Tw/T0 {heat:.2g}:", end=" ", flush=True)
        start = time.process_time()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                result = adj.solve_body(flow, closure, progress=False)
            except adj.SolveError as error:
                print(f"FAILED after {time.process_time() - start:.1f} s: {error}", flush=True)
                continue
            seconds = time.process_time() - start
            estimate, boundary = 100 * result.estimated_error, 100 * boundary_disturbance(result)
            line = f"{seconds:.1f} s, cells {result.settings['cells']}, boundary {boundary:.2f} %"
            line += f", estimated error {estimate:.2f} %"
            if options.true_errors:
                line += f", true error {100 * true_error(result, closure):.2f} %"
        print(line, *{str(each.message) for each in caught}, sep="\n      ", flush=True)
        rows.append((seconds, estimate, boundary))

    print(f"{len(rows)} of {len(options.seeds)} converged")
    names = "CPU seconds", "estimated error, %", "disturbance at the outer boundary, %"
    for name, values in zip(names, zip(*rows, strict=True), strict=False):
        print(f"{name}: median {np.median(values):.2f}, largest {max(values):.2f}")


if __name__ == "__main__":
    main()
