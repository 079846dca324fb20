"""The speed benchmark's tables and plot."""

from adjshock.plots import canvas

from .variants import BAND, DIFFERENCES, JAX, JAX_DENSE, NO_REUSE, OURS, PAPER, VARIANTS, WHOLE

STYLES = {
    OURS: (canvas.BLUE, "o-"),
    OURS + BAND: (canvas.SKY, "o--"),
    JAX: (canvas.GREEN, "^-"),
    WHOLE: (canvas.PINK, "^--"),
    PAPER: (canvas.RED, "s-"),
    JAX_DENSE: (canvas.ORANGE, "D-"),
    DIFFERENCES: (canvas.GREY, "x:"),
}


def markdown(title, header, rows):
    """Return a Markdown table under a heading."""
    lines = [header, ["---"] * len(header), *rows]
    return f"### {title}\n\n" + "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def short(value):
    """Format a number with three significant digits, or as a whole number from 100 on."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def ratios(title, label, by_column, unit, scale):
    """Return a table with adjshock's figure, and every other variant's as a multiple of it."""
    columns = by_column.values()
    rows = [[OURS, *(f"{short(c[OURS] * scale)} {unit}" for c in columns)]]
    rows += [
        [name, *(short(c[name] / c[OURS]) if name in c else "" for c in columns)]
        for name in VARIANTS
        if name != OURS and any(name in c for c in columns)
    ]
    return markdown(title, [label, *by_column], rows)


def time_ratio(times, slower, faster):
    """Format the ratio of two times, if both were measured."""
    return short(times[slower] / times[faster]) if {slower, faster} <= set(times) else "skipped"


def lead(times, lu=""):
    """Format adjshock's speed-up over the fastest automatic differentiation with the same LU."""
    peers = [n for n in times if n.startswith(("JAX", "PyTorch")) and n.endswith(BAND) == bool(lu)]
    best = min(peers, key=times.get, default=None)
    return f"{time_ratio(times, best, OURS + lu)} ({best})" if best else "skipped"


def targets(results):
    """Return the table of the project's performance goals, each beside its measured value."""
    step, jacobian = (results["cells"][256][key] for key in ("step", "jacobian"))
    costs, memory = results["own_costs"], results["memory"]
    network = results["parameters"][99]["step"]
    tenfold = ((256, 2560), (2560, 25_600), (6554, 65_536))
    extra = [memory[cells][OURS] - memory[256][OURS] for cells in tenfold[-1]]
    rows = [
        ("Step, against the paper's way", ">= 250", time_ratio(step, PAPER, OURS)),
        ("The same, banded", ">= 1,000", time_ratio(step, PAPER, OURS + BAND)),
        ("Step, against the best of JAX and PyTorch", ">= 1.7", lead(step)),
        ("The same, banded", ">= 3", lead(step, BAND)),
        (
            "Step, in default `splu` factorisations",
            "<= 2",
            time_ratio(costs, f"{OURS} 256", "default splu"),
        ),
        ("The same, banded", "<= 0.5", time_ratio(costs, f"{OURS}{BAND} 256", "default splu")),
        ("Residual and Jacobian, against the best of JAX and PyTorch", ">= 5", lead(jacobian)),
        ("Step of 99 network parameters, against the best of JAX and PyTorch", "", lead(network)),
        ("The same, banded", ">= 3", lead(network, BAND)),
        *(
            (
                f"Gradient in time of `{name}`, against JAX",
                ">= 3",
                time_ratio(row["step"], WHOLE, OURS),
            )
            for name, row in results["in_time"].items()
        ),
        (
            "`solve` at Mach 9, `neural-argon` over `km-m8`",
            "<= 5",
            time_ratio(results["cold_solves"], "neural-argon", "km-m8"),
        ),
        *(
            (
                f"Step time, {b:,} over {a:,} cells",
                "<= 12",
                time_ratio(costs, f"{OURS} {b}", f"{OURS} {a}"),
            )
            for a, b in tenfold
        ),
        (
            "`adjshock solve`, over importing Numba and SciPy",
            "<= 1.5",
            time_ratio(results["command"], "adjshock solve", "imports"),
        ),
        ("Memory beyond that at 256 cells, 65,536 over 6,554", "<= 12", short(extra[1] / extra[0])),
        ("Peak memory at 65,536 cells, MB", "< 500", short(memory[65_536][OURS])),
    ]
    return markdown("Targets, at 256 cells unless stated", ["Ratio", "Target", "Measured"], rows)


def sources_of_the_lead(step):
    """Return a table that splits the speed-up over the paper's way into its factors."""
    rows = [
        ("Compiling: JAX in place of eager PyTorch", time_ratio(step, PAPER, JAX_DENSE)),
        ("Sparsity: faces and the band LU", time_ratio(step, JAX_DENSE, NO_REUSE)),
        ("Reuse of factors", time_ratio(step, NO_REUSE, JAX + BAND)),
        ("One compiled program for the step", time_ratio(step, JAX + BAND, WHOLE)),
        ("Our kernels in place of JAX's", time_ratio(step, WHOLE, OURS + BAND)),
    ]
    return markdown("From the paper's way to our banded step", ["Change", "Times faster"], rows)


def tables(results):
    """Return the whole report as Markdown."""

    def pick(group, key):
        return {
            f"{size:,}" if group != "in_time" else size: row[key]
            for size, row in results[group].items()
        }

    groups = [row for k in ("cells", "parameters", "in_time") for row in results[k].values()]
    worst = {
        n: max(g["gradient_error"].get(n, 0) for g in groups) for n in groups[0]["gradient_error"]
    }
    solves = [
        [f"`{name}`", short(1e3 * seconds), short(results["first_solve"][name])]
        for name, seconds in results["cold_solves"].items()
    ]
    compiling = [
        [k, short(results["first_in_time"][k]), short(v["first"]) if "first" in v else "skipped"]
        for k, v in results["in_time"].items()
    ]
    fits = [
        [name, short(r["seconds"]), r["evaluations"], f"{r['loss']:.5f}"]
        for name, r in results["optimisers"].items()
    ]
    return "\n".join(
        [
            f"{results['machine']}\n",
            targets(results),
            sources_of_the_lead(results["cells"][256]["step"]),
            ratios("Training step", "Cells", pick("cells", "step"), "ms", 1e3),
            ratios("Residual and Jacobian", "Cells", pick("cells", "jacobian"), "ms", 1e3),
            ratios("Cold solve", "Cells", pick("cells", "cold_solve"), "ms", 1e3),
            ratios(
                "Peak memory", "Cells", {f"{k:,}": v for k, v in results["memory"].items()}, "MB", 1
            ),
            ratios("Two gradients in a new process", "Cache", results["first_gradient"], "s", 1),
            ratios(
                "Training step of a network", "Parameters", pick("parameters", "step"), "ms", 1e3
            ),
            ratios("Gradient of a flow in time", "Closure", pick("in_time", "step"), "ms", 1e3),
            markdown(
                "The same with no compiler cache, s",
                ["Closure", "Ours: a process with two gradients", "JAX: its first call alone"],
                compiling,
            ),
            markdown("One shock", ["Closure", "At Mach 9, ms", "The first ever, s"], solves),
            markdown(
                "Optimisers, from PP18 on Mach 2, 5, 8",
                ["", "Seconds", "Evaluations", "Loss"],
                fits,
            ),
            markdown(
                "Largest difference from our gradient",
                ["Variant", "Relative"],
                [[n, f"{e:.0e}"] for n, e in worst.items() if n != OURS],
            ),
        ]
    )


def draw(figure, results):
    series = (
        ("Cells", "Training step (s)", {k: v["step"] for k, v in results["cells"].items()}),
        ("Cells", "Peak memory (MB)", results["memory"]),
        (
            "Network parameters",
            "Training step (s)",
            {k: v["step"] for k, v in results["parameters"].items()},
        ),
    )
    for axes, (x, y, rows) in zip(canvas.panels(figure, 1, 3, 3.3, 3)[0], series, strict=True):
        for name, (colour, style) in STYLES.items():
            if points := [(size, row[name]) for size, row in rows.items() if name in row]:
                axes.loglog(*zip(*points, strict=True), style, c=colour, ms=4, label=name)
        axes.set(xlabel=x, ylabel=y)
    canvas.legend(figure)
