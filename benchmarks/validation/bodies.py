"""The power laws on SPARTA's bodies: ``python -m benchmarks.validation.bodies``.

It also calibrates the paper's closure in two dimensions, and times a gradient.
"""

import warnings

import numpy as np

import adjshock as adj
from adjshock.body.errors import flow_field_errors, surface_errors
from adjshock.io.stored.bundled import BODIES

from ..speed.report import markdown
from ..speed.timing import cpu_timed

NAVIER_STOKES = adj.load_closure("navier-stokes")
TRAINING = ("cylinder_M10_Kn0.05", "cylinder_M3_Kn0.05", "sphere_M10_Kn0.05")
ITERATIONS = 15


def accuracy(title, closure):
    """Print the errors of cold solves on the default grids, and their times."""
    rows = []
    for name in BODIES:
        surface, field = adj.argon_body(name)
        try:
            result, seconds = cpu_timed(adj.solve_body, surface.flow, closure)
        except adj.SolveError:
            rows.append([f"`{name}`", "no solution", *[""] * 6])
            continue
        loads = surface_errors(result.surface, surface)
        errors = [
            flow_field_errors(result, field)["mean"],
            *(loads[load] for load in ("pressure", "shear", "heat_flux")),
            result.estimated_error,
        ]
        cells = " by ".join(map(str, result.settings["cells"]))
        rows.append([f"`{name}`", *(f"{100 * e:.1f}" for e in errors), cells, f"{seconds:.2f}"])
    headings = ["Flow", "Field", "Pressure", "Shear", "Heating", "Grid", "Cells", "CPU s"]
    print(markdown(f"{title}: errors, %", headings, rows), flush=True)


def calibrated():
    """Fit the paper's closure to three shocks and three bodies, starting from Navier-Stokes."""
    targets = [adj.argon_dsmc(mach) for mach in (2, 5, 8)]
    targets += [target for name in TRAINING for target in adj.argon_body(name)]
    start = adj.TensorPowerLaw(**{**NAVIER_STOKES.parameters, "beta4": -1, "beta5": -2})
    fit = adj.calibrate(adj.Objective(targets, start), iterations=ITERATIONS)
    print(fit.report(), flush=True)
    return fit.closure


def gradient_cost(closure):
    """Print the time of a gradient, once the flow is solved, over that of one factorisation."""
    objective = adj.Objective(adj.argon_body("cylinder_M10_Kn0.05")[0], closure, "all")
    misfit, ratios = objective._misfits[0], []
    for _ in range(5):
        misfit.clear_warm_starts()
        solution = misfit._solve(closure)
        blocks = solution.linearisation.blocks
        gradient = cpu_timed(misfit.value_and_gradient, closure)[1]
        ratios.append(gradient / cpu_timed(solution.system.pattern.factorise, blocks)[1])
    print(f"A gradient of {closure.theta.size} parameters: {np.median(ratios):.1f} factorisations")


if __name__ == "__main__":
    warnings.simplefilter("ignore", adj.AdjshockWarning)
    adj.solve_body(adj.argon_body(BODIES[0])[0].flow, NAVIER_STOKES)  # compiles the kernels
    for name in ("navier-stokes", "pp18", "km-m8"):
        accuracy(name, adj.load_closure(name))
    accuracy("The paper's closure, calibrated", calibrated())
    for closure in (NAVIER_STOKES, adj.load_closure("tensor-argon")):
        gradient_cost(closure)
