"""Solve the cases of `body_sweep.py`: a line of JSON in, and a line out, for each.

It uses only names that every release has, so that it runs with whichever is on the path.
"""

import json
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import adjshock as adj

REFINEMENT = 1.5


def flow_of(case):
    shape, *lengths = case["body"]
    body = adj.Body(*lengths) if shape == "outline" else getattr(adj.Body, shape)(*lengths)
    if "mach" in case:
        stream = adj.Freestream(case["mach"])
    else:
        stream = adj.Freestream.at_altitude(case["altitude"], case["speed"])
    return adj.ExternalFlow(body, stream, adj.Wall(**case["wall"]))


def true_errors(result, closure, least_heat_flux):
    """Return the grid's errors in %, by Richardson's extrapolation from finer cells."""
    cells = [round(REFINEMENT * count) for count in result.settings["cells"]]
    finer = adj.solve_body(result.flow, closure, cells, progress=False)
    coarse, fine = result.surface, finer.surface
    s, peak = np.linspace(0, fine.s[-1], 200), max(np.abs(fine.heat_flux).max(), least_heat_flux)
    heating = np.interp(s, coarse.s, coarse.heat_flux) - np.interp(s, fine.s, fine.heat_flux)
    differences = {
        "drag": abs(result.drag / finer.drag - 1),
        "peak heating": abs(result.peak_heat_flux - finer.peak_heat_flux) / peak,
        "RMS heating": np.sqrt(np.mean(heating**2)) / peak,
    }
    return {f"% in {k}": 100 * v / (1 - REFINEMENT**-2) for k, v in differences.items()}


def solved(case):
    flow, closure = flow_of(case), case["closure"] and adj.load_closure(case["closure"])
    start, figures = time.process_time(), {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = adj.solve_body(flow, closure, progress=False)
        except (adj.SolveError, adj.InputError) as error:
            seconds = time.process_time() - start
            return {"figures": {"CPU s": seconds}, "solved": False, "notes": [f"FAILED: {error}"]}
    figures["CPU s"] = time.process_time() - start
    notes = [str(each.message) for each in caught]
    figures["cells"] = int(np.prod(result.settings.get("cells", 0)))
    figures["% estimated"] = 100 * (result.estimated_error or 0)
    if case["true_errors"]:
        try:
            figures |= true_errors(result, closure, case["least_heat_flux"])
        except (adj.SolveError, adj.InputError) as error:
            notes.append(f"on finer cells: {error}")
    else:
        status = Path("/proc/self/status").read_text()
        figures["peak MB so far"] = int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return {"figures": figures, "solved": True, "notes": notes}


if __name__ == "__main__":
    warnings.simplefilter("ignore", adj.AdjshockWarning)
    for line in sys.stdin:
        print(json.dumps(solved(json.loads(line))), flush=True)
