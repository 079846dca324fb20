"""The speed benchmark's tables and plot."""

from adjshock.plots import canvas

from .variants import BANDED, DIFFERENCES, JAX, JAX_BANDED, JAX_DENSE, OURS, TORCH

STYLES = {
    OURS: (canvas.BLUE, "o-"),
    BANDED: (canvas.SKY, "o--"),
    TORCH: (canvas.RED, "s-"),
    JAX_DENSE: (canvas.ORANGE, "D-"),
    JAX: (canvas.GREEN, "^-"),
    JAX_BANDED: (canvas.PINK, "^--"),
    DIFFERENCES: (canvas.GREY, "x:"),
}


def markdown(title, header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return f"### {title}\n\n" + "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def short(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def ratios(title, label, by_row, unit, scale):
    """A table with our own figure, and every other variant's as a multiple of it."""
    others = [
        name for name in STYLES if name != OURS and any(name in row for row in by_row.values())
    ]
    rows = [
        [
            key,
            f"{short(row[OURS] * scale)} {unit}".strip(),
            *(short(row[n] / row[OURS]) if n in row else "" for n in others),
        ]
        for key, row in by_row.items()
    ]
    return markdown(title, [label, OURS, *others], rows)


def targets(results):
    step, jacobian = (results["cells"][256][key] for key in ("step", "jacobian"))
    own, memory, start = results["own"], results["memory"], results["command"]
    tenfold = ((256, 2560), (2560, 25_600), (6554, 65_536))
    measured = [
        ("Step, against the paper's way", ">= 250", step, TORCH, OURS),
        ("Step, against coloured JAX", ">= 2", step, JAX, OURS),
        ("Step, in default `splu` factorisations", "<= 2", own, f"{OURS} 256", "default splu"),
        ("Residual and Jacobian, against coloured JAX", ">= 10", jacobian, JAX, OURS),
        ("Banded step, against the paper's way", ">= 600", step, TORCH, BANDED),
        ("Banded step, against JAX with `splu`", ">= 4", step, JAX, BANDED),
        ("Banded step, against JAX with band LU too", ">= 4", step, JAX_BANDED, BANDED),
        *(
            (f"Step time, {b:,} over {a:,} cells", "<= 12", own, f"{OURS} {b}", f"{OURS} {a}")
            for a, b in tenfold
        ),
        (
            "`adjshock solve`, over importing Numba and SciPy",
            "<= 1.5",
            start,
            "adjshock solve",
            "imports",
        ),
    ]
    rows = [
        [what, goal, short(row[a] / row[b]) if a in row else "skipped"]
        for what, goal, row, a, b in measured
    ]
    extra = [memory[cells][OURS] - memory[256][OURS] for cells in tenfold[-1]]
    rows += [
        ["Memory beyond that at 256 cells, 65,536 over 6,554", "<= 12", short(extra[1] / extra[0])],
        ["Peak memory at 65,536 cells, MB", "< 500", short(memory[65_536][OURS])],
    ]
    return markdown("Targets, at 256 cells unless stated", ["Ratio", "Target", "Measured"], rows)


def tables(results):
    """Return the whole report as Markdown."""

    def pick(group, key):
        return {f"{size:,}": row[key] for size, row in results[group].items()}

    groups = (*results["cells"].values(), *results["parameters"].values())
    worst = {
        n: max(g["gradient_error"].get(n, 0) for g in groups) for n in groups[0]["gradient_error"]
    }
    fits = [
        [name, short(r["seconds"]), r["evaluations"], f"{r['loss']:.5f}"]
        for name, r in results["optimisers"].items()
    ]
    return "\n".join(
        [
            f"{results['machine']}\n",
            targets(results),
            ratios("Training step", "Cells", pick("cells", "step"), "ms", 1e3),
            ratios("Residual and Jacobian", "Cells", pick("cells", "jacobian"), "ms", 1e3),
            ratios("Cold solve", "Cells", pick("cells", "cold_solve"), "ms", 1e3),
            ratios(
                "Peak memory", "Cells", {f"{k:,}": v for k, v in results["memory"].items()}, "MB", 1
            ),
            ratios("First gradient in a new process", "Cache", results["first_gradient"], "s", 1),
            ratios(
                "Training step of a network", "Parameters", pick("parameters", "step"), "ms", 1e3
            ),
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
