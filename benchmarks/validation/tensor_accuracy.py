"""Test a finished tensor closure.

Run ``python -m benchmarks.validation.tensor_accuracy CLOSURE [PART ...]``.

It looks at the test sets, so do not tune by it. The parts are other_bodies, channels,
published_results, in_one_dimension, gases, stability, starts and picture. The picture goes to
results/benchmarks.
"""

import sys
import warnings
from dataclasses import replace

import numpy as np

import adjshock as adj
from adjshock.body.errors import flow_field_errors, surface_errors
from adjshock.body.march import march
from adjshock.body.sizing import sized_solution
from adjshock.body.surface import LOADS
from adjshock.channel import solve as channel_solver
from adjshock.channel.errors import channel_errors, error_scales, with_means
from adjshock.channel.start import converge
from adjshock.equations2d.models import model_for
from adjshock.io.stored.bundled import CHANNELS, UNSEEN, flow_names
from adjshock.plots import canvas
from adjshock.plots.bodies import draw_field

from ..speed.report import markdown
from ..training.wall_flows import stored_bodies, stored_channels
from . import published, ripples
from .accuracy import OUT, STYLES, flow_error

NAMES = ("navier-stokes", sys.argv[1])
BOTH = [adj.load_closure(name) for name in NAMES]
TENSOR = BOTH[1]


def percents(values, form=".2f"):
    return "; ".join(f"{100 * value:{form}}" for value in np.atleast_1d(values))


def noises(errors, scales):
    return {k: np.sqrt(np.mean(errors[k] ** 2)) / scale for k, scale in scales.items()}


def body_errors(surface, field):
    result = adj.solve_body(surface.flow, TENSOR)
    loads = surface_errors(result.surface, surface)
    return [flow_field_errors(result, field)["mean"], *map(loads.get, LOADS)]


def channel_row(target):
    """Return each closure's field error and load error, and then DSMC's noise in the two."""
    found = [channel_errors(adj.solve_channel(target.channel, each), target) for each in BOTH]
    found.append(noises(target.errors, error_scales(target)) if target.errors else found[0])
    return [[each["mean"], each["loads"]] for each in map(with_means, found)]


def mean_row(title, rows):
    return [title, *(percents(np.mean(column, axis=0)) for column in zip(*rows, strict=True))]


def other_bodies():
    """Compare the bodies that were chosen by hand. `random_bodies.py` has the random ones."""
    sets = "test", "neon", "xenon", "short", "thin"
    flows = [flow for name in sets for flow in stored_bodies(name)]
    rows = [[f"`{s.label}`", *map(percents, body_errors(s, field))] for s, field in flows]
    return markdown("Errors, %", ["Flow", "Field", *LOADS], rows)


def channels():
    sets = {name: stored_channels(name) for name in ("test", "validation", "training")}
    errors = {name: [*map(channel_row, targets)] for name, targets in sets.items()}
    rows = [mean_row(f"{name}, mean", each) for name, each in errors.items()]
    rows.append(["test, worst", *map(percents, np.max(errors["test"], axis=0))])
    nine = [channel_row(adj.argon_channel(name)) for name in CHANNELS]
    rows.append([*mean_row("SPARTA's nine, mean", nine)[:-1], ""])
    return markdown("Field; loads, %", ["Channels", *NAMES, "Noise"], rows)


def published_results():
    cylinders, spheres = [], []
    for key in published.LOFTHOUSE:
        flow, *wanted = published.lofthouse_case(*key)
        results = [adj.solve_body(flow, closure) for closure in BOTH]
        ratios = [np.divide((each.drag, each.peak_heat_flux), wanted) for each in results]
        cylinders.append([*key, *(percents(ratio - 1, "+.1f") for ratio in ratios)])
    for reynolds, drag in published.SPHERE.items():
        flow = published.sphere_case(reynolds)
        ratios = [adj.solve_body(flow, closure).drag_coefficient / drag for closure in BOTH]
        spheres.append([f"{flow.knudsen:.2g}", *(percents(ratio - 1, "+.1f") for ratio in ratios)])
    errors = [published.linear_errors(closure) for closure in BOTH]
    linear = [[name, *(percents(each[name], "+.1f") for each in errors)] for name in errors[0]]
    return "\n".join(
        [
            markdown("Lofthouse: drag; peak heating, %", ["Mach", "Kn", *NAMES], cylinders),
            markdown("The sphere at Mach 4: drag, %", ["Kn", *NAMES], spheres),
            markdown("Linear flows of hard spheres, %", ["Flow", *NAMES], linear),
        ]
    )


def in_one_dimension():
    shocks = [adj.profile_error(adj.solve(adj.Shock(m), TENSOR), adj.argon_dsmc(m)) for m in UNSEEN]
    flows = [flow_error(NAMES[1], adj.argon_flow(name)) for name in flow_names("test")]
    sets = {f"Shocks at Mach {UNSEEN}": shocks, "Test flows in time": flows}
    rows = [[name, percents(np.mean(errors)), percents(errors)] for name, errors in sets.items()]
    return markdown("Errors in one dimension, %", ["Flows", "Mean", "Each"], rows)


def gases():
    rows, mixed = [], adj.argon_channel("mixed").channel
    for gas in (adj.HELIUM, adj.NEON, adj.KRYPTON, adj.XENON):
        shock = adj.run_dsmc(adj.Shock(8, gas), noise=0.002)
        errors = [adj.profile_error(adj.solve(shock.shock, closure), shock) for closure in BOTH]
        # The same Knudsen and Mach numbers as in argon.
        speed = mixed.right.velocity * (gas.gas_constant / mixed.gas.gas_constant) ** 0.5
        channel = replace(mixed, gas=gas, right=replace(mixed.right, velocity=speed))
        channel = replace(channel, density=mixed.density * channel.knudsen / mixed.knudsen)
        row = channel_row(adj.run_channel_dsmc(channel))
        rows.append([gas.name, *map(percents, errors), *map(percents, row[:2])])
    headings = [f"{flow}: {name}" for flow in ("Mach 8", "Channel") for name in NAMES]
    return markdown("Other gases, %", ["Gas", *headings], rows)


def stability():
    lines = [
        ripples.of_shocks(TENSOR, adj.ARGON, (1.5, 2, 3, 5, 7, 10, 12, 14, 17, 20, 22, 25, 30))
    ]
    for mach in (10, 25):
        lines.append(ripples.on_cylinder(TENSOR, adj.Freestream(mach), (45, 60)))
    return "\n".join(lines)


def starts():
    """Solve the test flows again from distorted solutions, and report the largest difference."""
    model, random = model_for(TENSOR, adj.ARGON), np.random.default_rng(0)
    differences = {"bodies": [], "channels": []}

    def distorted(state):
        """Yield the state without stress and heat flux, with half of each, and with noise."""
        for factor in (0.0, 0.5):
            yield state * np.where(np.arange(9) < 4, 1, factor)
        yield state * random.uniform(0.9, 1.1, state.shape)

    for surface, _ in stored_bodies("test"):
        solution = sized_solution(surface.flow, model, (12, 32)).fine
        for state in distorted(solution.root.state):
            try:
                other = march(solution.system, model, state, 1.0, 1e-6).state
                differences["bodies"].append(np.abs(other - solution.root.state).max())
            except adj.SolveError:
                differences["bodies"].append(np.nan)
    for target in (*stored_channels("test"), *stored_channels("validation")):
        solution = channel_solver.sized_solution(target.channel, model, 48, 1e-3, "splu")[0]
        for state in distorted(solution.root.state):
            near = type(solution)(solution.system, model, solution.root._replace(state=state))
            other = converge(solution.system, model, near).root.state
            differences["channels"].append(np.abs(other - solution.root.state).max())
    return "\n".join(
        f"{name}: {np.isfinite(found).sum()} of {len(found)} starts converge, and the unknowns "
        f"then differ by at most {np.nanmax(found):.1g}"
        for name, found in differences.items()
    )


def draw_body(figure, targets):
    surface, field = targets
    results = [adj.solve_body(surface.flow, closure) for closure in BOTH]
    left, right = canvas.panels(figure, 1, 2, width=4.4, height=3.2)[0]
    draw_field(left, results[1], "T", [field], "mm")
    left.set_title(f"{surface.flow.summary}; the dots are DSMC", loc="left")
    styles = canvas.DATA_STYLE, STYLES["km-m8"], canvas.AFTER_STYLE
    surfaces = surface, *(each.surface for each in results)
    for name, each, style in zip(("DSMC (SPARTA)", *NAMES), surfaces, styles, strict=True):
        right.plot(1e3 * each.s, each.heat_flux / 1e3, label=name, **style)
    right.set(xlabel="Distance along the wall (mm)", ylabel="Heating (kW/m²)", ylim=0)
    right.legend()


def picture():
    canvas.save_figure(draw_body, stored_bodies("test")[1], [OUT / "body.png"], overwrite=True)
    return f"wrote body.png in {OUT}"


if __name__ == "__main__":
    warnings.simplefilter("ignore", adj.AdjshockWarning)  # some flows are beyond the training
    parts = (
        other_bodies,
        channels,
        published_results,
        in_one_dimension,
        gases,
        stability,
        starts,
        picture,
    )
    parts = {part.__name__: part for part in parts}
    for name in sys.argv[2:] or parts:
        print(parts[name](), flush=True)
