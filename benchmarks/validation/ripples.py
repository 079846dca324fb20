"""Whether a closure's shocks are stable against ripples: plane ones, and a cylinder's bow shock."""

import numpy as np

import adjshock as adj
from adjshock.body.models import body_model
from adjshock.body.sizing import sized_solution

from ..speed.report import markdown

COURANT, STEPS = 10, 200


def of_shocks(closure, gas, machs):
    """Return a table of the fastest growth of a plane disturbance, and of a ripple."""
    rows = []
    for mach in machs:
        check = adj.check_stability(closure, adj.Shock(mach, gas))
        rows.append([mach, check.verdict, f"{check.growth_rate:.3f}", f"{check.ripple_rate:.3f}"])
    return markdown("Growth rates, u / lambda", ["Mach", "Verdict", "Plane", "Ripples"], rows)


def on_cylinder(closure, stream, cells):
    """Say by what factor a random disturbance of the flow at Kn 0.1 grows in a late time step."""
    radius = 5 * stream.mean_free_path
    flow = adj.ExternalFlow(adj.Body.cylinder(radius), stream, adj.Wall(1000))
    model = body_model(closure, flow)
    solution = sized_solution(flow, model, cells).fine
    system, state = solution.system, solution.root.state
    steady, implicit = (system.linearise(model, state, 1.0, r).blocks for r in (0, 1 / COURANT))
    factors, mass = system.pattern.factorise(implicit), system.pattern.matrix(implicit - steady)
    disturbance, sizes = np.random.default_rng(0).normal(size=state.size), []
    for _ in range(STEPS):
        disturbance = factors.solve(mass @ disturbance)
        sizes.append(np.linalg.norm(disturbance))

    # Those grid lines that meet the shock before it has turned far from the normal.
    angles = system.grid.centres / radius
    front = angles < np.pi / 3
    radii = system.grid.shock[front] + radius
    lengths = np.hypot(np.diff(radii), radii[1:] * np.diff(angles[front]))
    return (
        f"{flow.summary}, {flow.gas.name}: cells of up to "
        f"{lengths.max() / stream.mean_free_path:.2f} mean free paths along the shock; a "
        f"disturbance changes by the factor {(sizes[-1] / sizes[-101]) ** 0.01:.4f} in a step"
    )
