"""The text of a fit's report: errors, advice, parameters and stability."""

import textwrap
from collections.abc import Sequence
from dataclasses import astuple, replace
from itertools import combinations

import numpy as np

from ..closures.base import Closure, is_differenced
from ..closures.neural import STEADY_ONLY, NeuralClosure
from ..closures.power_law import PowerLaw
from ..closures.tensor_air import TensorAirClosure
from ..stability.check import check_stability
from ..support.arrays import Array
from ..support.errors import SolveError
from ..support.text import aligned, printable
from ..targets.registry import kind_of
from .comparison import Comparison
from .loss import Loss
from .uncertainty import Uncertainty

MOST_LISTED = 20  # more parameters than this are summarised, not listed
STRONG_CORRELATION = 0.9
HELD = (
    "The fit was held by the closure's earlier training, to which these targets are now added.\n"
    "To fit them alone, give hold=False, or --no-hold."
)


def format_report(
    objective: Loss,
    theta: Array,
    training: Sequence[Comparison],
    validation: Sequence[Comparison],
    uncertainty: Uncertainty | None,
) -> str:
    """Return the report's sections on errors and parameters."""
    cases, names = (*training, *validation), objective.free
    kinds = [case.kind for case in cases]
    legend = ["RMS errors in %, before -> after the fit."]
    legend += dict.fromkeys(kind.error_definition for kind in kinds)
    present = {name for kind in kinds for name in kind.quantities}
    if unfitted := [name for name in objective.unfitted if name in present]:
        legend.append(f"Not fitted: {', '.join(unfitted)}.")
    notes = [*dict.fromkeys(note for case in cases for note in case.notes)]
    notes += _advice(objective, validated=bool(validation))
    sections = [
        "\n".join(dict.fromkeys(kind.conditions for kind in kinds)),
        _wrapped(" ".join(legend)),
        *_error_tables("Training", training),
        *_error_tables("Validation", validation),
        "\n".join(_wrapped(f"Note: {note}") for note in notes),
        _parameter_table(names, objective.theta0, theta, uncertainty),
    ]
    if uncertainty is not None:
        sections += [_correlations(names, uncertainty), _undetermined(names, uncertainty)]
    return "\n\n".join(section for section in sections if section)


def stability_verdict(closure: Closure, cases: Sequence[Comparison]) -> str:
    """Return `check_stability` in words, for the targets' weakest, middle and strongest shocks."""
    shocks = {shock for case in cases if (shock := case.kind.steady_shock)}
    ordered = sorted(shocks or {case.kind.typical_shock for case in cases}, key=astuple)
    lines, faults = [], set()
    if isinstance(closure, TensorAirClosure):  # which has no shocks in 1D
        lines.append("This tests the nine equations of translation alone, in a monatomic gas.")
        closure = closure.translation
        ordered = [replace(s, gas=replace(s.gas, gamma=5 / 3, prandtl=2 / 3)) for s in ordered]
    for shock in dict.fromkeys(ordered[i] for i in (0, len(ordered) // 2, -1)):
        try:
            result = check_stability(closure, shock)
        except SolveError as error:
            lines.append(_wrapped(f"FAILED: {error}"))
            faults.add("without a steady shock")
        else:
            lines.append(str(result))
            if not result.passed:
                faults.add(result.verdict)
    verdict = f"{' or '.join(sorted(faults))} in at least one" if faults else "stable in each"
    verdict = f"Verdict: the closure is {verdict} of these shocks."
    if failed := [case.name for case in cases if case.failure and not case.kind.steady_shock]:
        verdict += f" It is ill-posed, or cannot be simulated, in {', '.join(failed)}."
    return "\n".join(["Stability in time:", *lines, _wrapped(verdict)])


def _advice(objective: Loss, validated: bool) -> list[str]:
    """Return what a user might overlook about the way the fit was set up."""
    advice, first, closure = [], kind_of(objective.targets[0]), objective.closure
    if not validated and len(objective.targets) == 1 and first.advice_if_alone:
        advice.append(first.advice_if_alone)
    if is_differenced(closure):
        advice.append(
            "the closure's derivatives are finite differences; write state_derivatives and "
            "parameter_derivatives for speed"
        )
    if isinstance(closure, NeuralClosure):
        advice.append(STEADY_ONLY)
    if isinstance(closure, PowerLaw):
        gas = first.gas
        fixed = {k: v for k, v in closure.parameters.items() if k not in objective.free}
        if gas.gamma < 1.6 and fixed.get("kappa0") == 0:
            advice.append(
                "this gas is not monatomic, but has no bulk viscosity; free kappa0 and gamma2"
            )
        if "kappa0" in objective.free and fixed.get("gamma2") == 0:
            advice.append("the bulk viscosity cannot grow with temperature; free gamma2 as well")
        if abs(fixed.get("gamma1", gas.viscosity_exponent) - gas.viscosity_exponent) > 0.005:
            advice.append(
                f"the viscosity's exponent gamma1 is fixed at {fixed['gamma1']:g}, not at the "
                f"gas's {gas.viscosity_exponent:g}; free it, or start from navier-stokes"
            )
    return advice


def _error_tables(title: str, cases: Sequence[Comparison]) -> list[str]:
    """Return one table for each set of columns that the targets' kinds have."""
    groups: dict[tuple[str, ...], list[Comparison]] = {}
    for case in cases:
        groups.setdefault(case.kind.error_columns, []).append(case)
    return [_error_table(title, columns, group) for columns, group in groups.items()]


def _error_table(title: str, columns: Sequence[str], cases: Sequence[Comparison]) -> str:
    errors = [case.errors() for case in cases]  # by target, then before and after, then column
    shown = [key for key in columns if any(key in stage for pair in errors for stage in pair)]

    def row(name: str, pairs: Sequence[list[dict[str, float]]]) -> list[str]:
        def mean(key: str, stage: int) -> str:
            values = [pair[stage].get(key, np.nan) for pair in pairs]
            return f"{100 * np.mean(values):4.2f}".replace("nan", "  -")

        return [name, *(f"{mean(key, 0)} -> {mean(key, 1)}" for key in shown)]

    rows = [[title, *shown]]
    for case, pair in zip(cases, errors, strict=True):
        rows.append(row(f"{case.name} ({case.failure})" if case.failure else case.name, [pair]))
    if len(cases) > 1:
        rows.append(row("all", errors))
    return aligned(rows)


def _parameter_table(
    names: Sequence[str], start: Array, end: Array, uncertainty: Uncertainty | None
) -> str:
    if len(names) > MOST_LISTED or uncertainty is None:
        moves = np.abs(end - start)
        return _wrapped(
            f"{len(names)} parameters moved by {np.sqrt(np.mean(moves**2)):.3g} (RMS), and at most "
            f"by {moves.max():.3g}. They are too many to list: see the closure's parameters, and "
            "fit.uncertainty for standard errors, which assume independent residuals."
        )
    rows = [
        [name, f"{a:.4f}", f"{b:.4f}", "undetermined" if error is None else f"{error:.2g}"]
        for (name, error), a, b in zip(uncertainty.standard_errors.items(), start, end, strict=True)
    ]
    caveat = (
        "Standard errors and correlations assume independent residuals. Where the misfit comes "
        "from the model, or the noise is correlated as in DSMC, the true errors are larger."
    )
    table = aligned([["Parameter", "start", "end", "standard error"], *rows])
    return f"{table}\n{_wrapped(caveat)}"


def _correlations(names: Sequence[str], uncertainty: Uncertainty) -> str:
    if len(names) > MOST_LISTED:
        return ""
    pairs = [(uncertainty.correlations[i, j], i, j) for i, j in combinations(range(len(names)), 2)]
    strong = [pair for pair in pairs if abs(pair[0]) >= STRONG_CORRELATION]
    strong.sort(key=lambda pair: -abs(pair[0]))
    lines = [f"\n  {value:+.3f}  {names[i]}, {names[j]}" for value, i, j in strong[:8]]
    if len(strong) > 8:
        lines.append(f"\n  and {len(strong) - 8} more")
    return f"Strong correlations (beyond {STRONG_CORRELATION}):{''.join(lines) or ' none'}"


def _undetermined(names: Sequence[str], uncertainty: Uncertainty) -> str:
    title = "Not determined by the data:"
    if len(names) > MOST_LISTED:
        return f"{title} {len(uncertainty.undetermined)} of {len(names)} combinations of parameters"
    lines = [
        " ".join(f"{weight:+.2f} {name}" if len(mix) > 1 else name for name, weight in mix.items())
        for mix in uncertainty.undetermined
    ]
    return title + ("".join(f"\n  {line}" for line in lines) or " none")


def _wrapped(text: str) -> str:
    return textwrap.fill(printable(text), 96)
