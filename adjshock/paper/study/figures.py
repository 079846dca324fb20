"""The paper's figures, redrawn from a study's results. `FIGURES` lists them by file name."""

import textwrap
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from ...physics.fields import PRIMITIVES
from ...plots import canvas
from ...plots.canvas import DATA_STYLE, legend, panels
from ...plots.profiles import draw_fields
from ...shock.metrics import local_knudsen
from ...shock.profile import Profile
from ..presets import TABLE_1_COLUMNS
from .apriori import smooth_states
from .experiment import BASELINES, MACH_NUMBERS, MODELS, Study

A_PRIORI = tuple(name for name, model in MODELS.items() if model.a_priori)
# The paper's five a posteriori models.
TRAINED = tuple(name for name, model in MODELS.items() if model.start == "M5 base")

# Each model's colour, line style and marker.
_STYLES = {
    "DSMC": (canvas.BLACK, "none", "o"),
    "Navier-Stokes": (canvas.GREY, "-", "x"),
    "PP18": (canvas.ORANGE, "--", "+"),
    "a priori M2": (canvas.GREEN, ":", "v"),
    "a priori M5": (canvas.PINK, "-.", "^"),
    "a priori M8": (canvas.BLUE, "-", "s"),
    "M5 base": (canvas.BLACK, "--", "o"),
    "M5": (canvas.SKY, (0, (5, 1)), "v"),
    "M8": (canvas.GREEN, ":", "^"),
    "M258 (1,1,1)": (canvas.PINK, "-.", "s"),
    "M258 (3,1,1)": (canvas.RED, (0, (3, 1, 1, 1, 1, 1)), "D"),
    "M258 (7,2,1)": (canvas.BLUE, "-", "."),
}
_SYMBOLS = ("k₀*", "k₀**", "β₃", "γ₃", "β₄", "γ₄", "β₅", "γ₅")  # for `TABLE_1_COLUMNS`


def _line(name: str) -> dict[str, Any]:
    return {"color": _STYLES[name][0], "ls": _STYLES[name][1]}


def _marked(name: str) -> dict[str, Any]:
    """Return a line style with staggered markers, so that curves that overlap stay visible."""
    # Steps of 0.382, from the golden ratio, spread the models' first markers evenly.
    start = 0.2 * list(_STYLES).index(name) * 0.382 % 0.2
    markers = {"marker": _STYLES[name][2], "ms": 4, "mfc": "none", "markevery": (start, 0.2)}
    return _line(name) | markers


def _key(name: str, source: str = "ours") -> tuple[str, str]:
    """Return a model's key in the study. DSMC and the baselines each have only one source."""
    if name == "DSMC":
        return name, "target"
    return name, "published" if name in BASELINES else source


def _target(study: Study, mach: float) -> Profile:
    profile = study.results[_key("DSMC")][mach].profile
    assert profile is not None
    return profile


def _knudsen(figure: Figure, study: Study) -> None:
    """Draw the local Knudsen number through each DSMC shock."""
    axes = panels(figure, 1, 1, 5.5, 3.2)[0, 0]
    for index, mach in enumerate(MACH_NUMBERS[1:]):
        target, colour = _target(study, mach), matplotlib.colormaps["viridis"](index / 9)
        style = ("-", "--", "-.")[index % 3]
        axes.plot(1e3 * target.x, local_knudsen(target), c=colour, ls=style, label=f"Mach {mach}")
    axes.axhline(0.01, c=canvas.RED, lw=0.9, ls=":", label="continuum limit")
    axes.set(xlabel="x (mm)", ylabel="Local Knudsen number, (λ∞/ρ) dρ/dx", xlim=(-12, 8))  # noqa: RUF001
    axes.legend(loc="upper left")


def _a_priori_fluxes(figure: Figure, study: Study) -> None:
    """Draw DSMC's stress and heat flux at Mach 8, and what closures give at DSMC's states."""
    target = _target(study, 8)
    local = smooth_states(target)
    curves = {"DSMC": (target, DATA_STYLE)}
    for name in (*BASELINES, "a priori M8"):
        tau, q = study.closures[_key(name)].fluxes(target.shock, local)
        curves[name] = (target.replace(tau=tau, q=q), _line(name))
    row = panels(figure, 1, 2)[0]
    draw_fields(row, ("tau", "q"), curves)
    row[0].set_title("Mach 8, closures at the DSMC states", loc="left")
    legend(figure)


def _parameters(figure: Figure, study: Study) -> None:
    """Draw the parameters of Table 1 as bars, ours above the published ones."""
    names, hatches = ("PP18", *TRAINED), ("", "//", "..", "\\\\", "xx", "")
    for axes, source in zip(
        panels(figure, 2, 1, 7.5, sharey=True)[:, 0], ("ours", "published"), strict=True
    ):
        for index, name in enumerate(names):
            values = [study.closures[_key(name, source)].parameters[p] for p in TABLE_1_COLUMNS]
            style = {"color": _STYLES[name][0], "hatch": hatches[index], "ec": "white", "lw": 0}
            axes.bar(np.arange(8) + 0.14 * (index - 2.5), values, 0.14, label=name, **style)
        axes.axhline(0, c=canvas.BLACK, lw=0.6)
        axes.set_xticks(range(8), _SYMBOLS)
        axes.set(ylabel="Value (dimensionless)", title=_TITLES[source])
    legend(figure, 3)


def _profiles(fields: Sequence[str], source: str, figure: Figure, study: Study) -> None:
    """Draw each model's ``fields`` at Mach 2 and Mach 9, beside DSMC's."""
    for column, mach in zip(panels(figure, len(fields), 2).T, (2, 9), strict=True):
        curves = {
            name: (
                study.results[_key(name, source)][mach].profile,
                DATA_STYLE if name == "DSMC" else _marked(name),
            )
            for name in ("DSMC", *BASELINES, "M5 base", *TRAINED)
            if _key(name, source) in study.results
        }
        draw_fields(column, fields, curves)
        column[0].set_title(f"Mach {mach}, {_TITLES[source][0].lower()}{_TITLES[source][1:]}")
        if failed := [name for name, (profile, _) in curves.items() if profile is None]:
            text = "\n".join(["No solution:", *failed])
            column[0].text(0.03, 0.5, text, transform=column[0].transAxes, va="center", size=8)
    legend(figure)


def _against_mach(
    quantity: str,
    label: str,
    models: Sequence[str],
    lowest_mach: float,
    figure: Figure,
    study: Study,
) -> None:
    """Draw one of `Result.numbers` against the Mach number, for our and the published models."""
    machs = [mach for mach in MACH_NUMBERS if mach >= lowest_mach]
    for axes, source in zip(panels(figure, 1, 2, height=3.3, sharey=True)[0], _TITLES, strict=True):
        failed: dict[str, list[str]] = {}
        for name in (*BASELINES, *models, "DSMC"):
            results = study.results.get(_key(name, source), {})
            values = [results[m].numbers.get(quantity, np.nan) for m in machs if results]
            if np.isfinite(values).any():
                # Markers differ in size, so that equal values show as nested markers.
                size = 3 + 1.5 * (models.index(name) if name in models else 1)
                markers = {"marker": _STYLES[name][2], "ms": size, "mfc": "none"}
                axes.plot(machs, values, label=name, **markers, **_line(name))
            failed_machs = [f"{m:g}" for m in machs if results and results[m].profile is None]
            if failed_machs:
                failed.setdefault(", ".join(failed_machs), []).append(name)
        notes = [f"No solution at Mach {m}: {', '.join(names)}" for m, names in failed.items()]
        text = "\n".join(textwrap.fill(note, 52) for note in notes)
        axes.text(0, -0.2, text, transform=axes.transAxes, va="top", size=7.5)
        axes.set(xlabel="Mach number", title=_TITLES[source], xticks=range(1, 11))
        axes.set_yscale("log" if quantity.endswith("error") else "linear")
    figure.axes[0].set_ylabel(label)
    legend(figure)


def _losses(figure: Figure, study: Study) -> None:
    """Draw the loss of each training run against its step."""
    groups = {
        "A priori, from PP18": A_PRIORI,
        "M5 base, from PP18": ("M5 base",),
        "From M5 base": TRAINED,
    }
    for axes, (title, names) in zip(panels(figure, 1, 3, 3.2, 2.8)[0], groups.items(), strict=True):
        for name in names:
            losses = study.fits[name].losses
            axes.semilogx(
                1 + np.arange(losses.size), losses / losses[0], label=name, **_marked(name)
            )
        axes.set(xlabel="RMSprop step + 1", ylabel="Loss / starting loss", title=title)
        axes.legend(fontsize=8)


_TITLES = {"ours": "Trained here", "published": "Published in Table 1"}
_DENSITY_ERROR = ("l2_density_error", "L2 density error (kg/m³)")

FIGURES: dict[str, Callable[[Figure, Study], None]] = {
    "knudsen": _knudsen,
    "a_priori_fluxes": _a_priori_fluxes,
    "a_priori_density_error": partial(_against_mach, *_DENSITY_ERROR, A_PRIORI, 1),
    "parameters": _parameters,
    "profiles": partial(_profiles, PRIMITIVES, "ours"),
    "profiles_published": partial(_profiles, PRIMITIVES, "published"),
    "density_error": partial(_against_mach, *_DENSITY_ERROR, TRAINED, 1),
    "inverse_thickness": partial(
        _against_mach, "inverse_thickness", "Inverse thickness, λ∞/δ", TRAINED, 1
    ),
    "asymmetry": partial(_against_mach, "asymmetry", "Asymmetry quotient", TRAINED, 2),
    "separation": partial(
        _against_mach, "separation", "Temperature-density separation (λ∞)", TRAINED, 2
    ),
    "fluxes": partial(_profiles, ("q", "tau"), "ours"),
    "fluxes_published": partial(_profiles, ("q", "tau"), "published"),
    "losses": _losses,
}
