"""Bodies in air beside others' results: ``python -m benchmarks.validation.air_bodies [PART ...]``.

The parts are allegre, dense_air and stability.
"""

import argparse
import math
import warnings
from dataclasses import replace

import numpy as np

import adjshock as adj
from adjshock.air.species import BOLTZMANN

from ..speed.report import markdown
from . import boundary_layer, ripples
from .random_bodies import SUTTON_GRAVES

# The heating of a 70 degree cone in kW/m^2, by the distance from its nose in mm. The first figure
# was measured by Allègre, Bisch & Lengrand, J. Spacecraft Rockets 34, 724 (1997). The second is
# interpolated from DSMC by the authors of PICLas. Both are from that code's tutorial.
ALLEGRE = {0: (10.23, 9.83), 6.5: (8.39, 7.67), 13: (6.33, 6.53), 19.5: (5.12, 6.05)}
# Spheres 1 m across, with a catalytic wall at 1,000 K: the altitude in km, and the speed in km/s.
DENSE = ((70, 7.5), (65, 7.5), (60, 7.5), (55, 7.5), (55, 4))


def change(ratio):
    return f"{100 * (ratio - 1):+.0f}"


def allegre(closure):
    pressure = 3.715e20 * BOLTZMANN * 13.3
    stream = adj.Freestream(gas=adj.NITROGEN, speed=1502.57, pressure=pressure, temperature=13.3)
    flow = adj.ExternalFlow(adj.Body.capsule(0.0125, 70, 0.025, 0.00125), stream, adj.Wall(300))
    surface, rows = adj.solve_body(flow, closure).surface, []
    for s, (measured, dsmc) in ALLEGRE.items():
        ours = np.interp(s / 1e3, surface.s, surface.heat_flux) / 1e3
        rows.append([s, measured, *map(change, (dsmc / measured, ours / measured, ours / dsmc))])
    headings = ["From the nose, mm", "Measured, kW/m²", "PICLas over that, %", "Ours over that, %"]
    return markdown(f"Allègre's cone ({flow.summary})", [*headings, "Ours over PICLas, %"], rows)


def gradient_over_newtonian(result):
    """Return the gradient of velocity at the nose that the wall's pressure gives, over Newton's."""
    angles = result.surface.s / result.flow.body.nose_radius
    near = angles < 0.35
    slope, peak = np.polyfit(np.sin(angles[near]) ** 2, result.surface.pressure[near], 1)
    return math.sqrt(-slope / (peak - result.flow.freestream.pressure))


def from_formula_to_solve(result):
    """Go from Sutton and Graves' formula to a solve's heating, one change at a time."""
    flow, stream, solved = result.flow, result.flow.freestream, result.stagnation_heat_flux
    formula = SUTTON_GRAVES * math.sqrt(stream.density / flow.body.nose_radius) * stream.speed**3
    formula *= 1 - flow.wall.temperature / stream.total_temperature
    theirs, ours = boundary_layer.their_transport(flow), boundary_layer.our_transport(flow)
    steps = theirs, theirs._replace(edge=ours.edge, wall=ours.wall), ours
    plain, viscous, newtonian = (boundary_layer.heating(flow, each) for each in steps)
    whole = newtonian * math.sqrt(gradient_over_newtonian(result))
    return {
        "Sutton and Graves, MW/m²": f"{formula / 1e6:.2f}",
        "Fay and Riddell with their own transport, % over that": change(plain / formula),
        "With our viscosity": change(viscous / formula),
        "And our Prandtl and Lewis numbers": change(newtonian / formula),
        "And our wall pressure, in place of Newton's": change(whole / formula),
        "Our solve": change(solved / formula),
        "Our solve, % over the theory with Newton's pressure": change(solved / newtonian),
        "The same with our wall pressure": change(solved / whole),
        "Our viscosity at the edge, % over Sutherland's": change(ours.edge / theirs.edge),
        "Our Prandtl number": f"{ours.prandtl:.2f}",
        "Our Lewis number": f"{ours.lewis:.2f}",
    }


def dense_air(closure):
    columns, result = [], None
    for altitude, speed in DENSE:
        stream = adj.Freestream.at_altitude(1e3 * altitude, 1e3 * speed)
        flow = adj.ExternalFlow(adj.Body.sphere(0.5), stream, adj.Wall(1000))
        result = adj.solve_body(flow, closure, start=result)
        columns.append(from_formula_to_solve(result))
    rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
    return markdown("The nose's heating", ["", *(f"{h} km, {v} km/s" for h, v in DENSE)], rows)


def stability(closure):
    """Check the nine equations alone in plane shocks, and then all 14 on a cylinder."""
    monatomic = replace(adj.ARGON, viscosity_exponent=adj.AIR.viscosity_exponent)
    lines = [ripples.of_shocks(closure.translation, monatomic, (2, 3, 5, 10, 15, 20, 25, 30))]
    for speed in (3000, 7500):
        lines.append(
            ripples.on_cylinder(closure, adj.Freestream.at_altitude(80e3, speed), (36, 42))
        )
    return "\n".join(lines)


if __name__ == "__main__":
    warnings.simplefilter("ignore", adj.AdjshockWarning)
    parts = {part.__name__: part for part in (allegre, dense_air, stability)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=parts)
    parser.add_argument("--closure", type=adj.load_closure, default="tensor-air")
    options = parser.parse_args()
    for name in options.parts:
        print(parts[name](options.closure), flush=True)
