"""The fit report."""

import textwrap
import warnings
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from itertools import combinations

import numpy as np

from ..closures.base import Closure, is_differenced
from ..closures.neural import STEADY_ONLY, NeuralClosure
from ..closures.power_law import PowerLaw
from ..physics.compare import field_errors, mean_error
from ..physics.fields import FIELDS
from ..physics.metrics import centred
from ..physics.profile import Profile
from ..support.arrays import Array
from ..support.errors import AdjshockWarning, IllPosedError, SolveError
from ..support.text import aligned, printable
from ..tube.stability import check_stability
from .loss import Loss, Target, shock_of
from .uncertainty import Uncertainty

LISTED = 20  # more parameters than this are summarised
STRONG = 0.9


@dataclass(frozen=True, repr=False)
class Comparison:
    """A target and the solutions before and after a fit; None where a solve failed."""

    target: Target
    before: Target | None
    after: Target | None
    notes: list[str]
    failure: str = ""  # in a word, why there is no solution after the fit

    @property
    def name(self) -> str:
        """The target, in a few words."""
        return describe(self.target)

    def __repr__(self) -> str:
        return f"<Comparison: {self.name}>"

    def errors(self) -> list[dict[str, float]]:
        """Return the errors of each field, and their ``mean``, before and after."""
        stages = [field_errors(p, self.target) if p else {} for p in (self.before, self.after)]
        return [e if (mean := mean_error(e)) is None else e | {"mean": mean} for e in stages]


def describe(target: Target) -> str:
    """Return a profile's label with its Mach number, and a history's label or else its tube."""
    if not isinstance(target, Profile):
        return target.label or repr(target.tube)[1:-1]
    mach = f"Mach {target.shock.mach:g}"
    return (
        target.label
        if target.label.endswith(mach)
        else ", ".join(filter(None, (target.label, mach)))
    )


def in_place(target: Target) -> Target:
    """Return a profile centred, and a history as it is."""
    return centred(target) if isinstance(target, Profile) else target


def compare(objective: Loss, fitted: Closure, target: Target) -> Comparison:
    """Solve a target's flow with both closures, keeping errors and warnings as notes."""
    notes: list[str] = []
    failures: dict[str, str] = {}

    def attempt(stage: str, closure: Closure) -> Target | None:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AdjshockWarning)
            try:
                profile = objective.predict(closure, target)
            except SolveError as error:
                notes.append(f"{stage} the fit, {error}")
                failures[stage] = "ill-posed" if isinstance(error, IllPosedError) else "fails"
                return None
        notes.extend(f"{stage} the fit, {warning.message}" for warning in caught)
        return profile

    before, after = attempt("before", objective.closure), attempt("after", fitted)
    return Comparison(in_place(target), before, after, notes, failures.get("after", ""))


def format_report(
    objective: Loss,
    theta: Array,
    training: Sequence[Comparison],
    validation: Sequence[Comparison],
    uncertainty: Uncertainty | None,
) -> str:
    """Return the report's text."""
    names = objective.free
    present = {name for case in (*training, *validation) for name in case.target.fields}
    unfitted = [name for name in FIELDS if name in present and name not in objective.fitted_fields]
    notes = [*dict.fromkeys(note for case in (*training, *validation) for note in case.notes)]
    timed = any(not isinstance(case.target, Profile) for case in (*training, *validation))
    sections = [
        "\n".join(dict.fromkeys(_conditions(c.target) for c in (*training, *validation))),
        _wrapped(
            "RMS errors in %, before -> after: of the jump for rho, u and T, whose mean is the "
            "profile error, and of the peak for stress tau and heat flux q. "
            + "In time they are of the field's range, and the mean is the flow error. " * timed
            + (f"Not fitted: {', '.join(unfitted)}." if unfitted else "")
        ),
        _error_table("Training", training),
        _error_table("Validation", validation),
        "\n".join(_wrapped(f"Note: {n}") for n in notes + _advice(objective, bool(validation))),
        _parameter_table(names, objective.theta0, theta, uncertainty),
    ]
    if uncertainty is not None:
        sections += [_correlations(names, uncertainty), _undetermined(names, uncertainty)]
    return "\n\n".join(section for section in sections if section)


def stability_verdict(closure: Closure, cases: Sequence[Comparison]) -> str:
    """Return `check_stability` in words, for the targets' weakest, middle and strongest shocks."""
    targets = [case.target for case in cases]
    shocks = {t.shock for t in targets if isinstance(t, Profile)}
    # A tube's own shock stands in only if there is no other, and may be too weak to show much.
    shocks = shocks or {replace(s, mach=max(2, round(s.mach, 2))) for s in map(shock_of, targets)}
    ordered, lines, found = sorted(shocks, key=astuple), [], set()
    for shock in dict.fromkeys(ordered[i] for i in (0, len(ordered) // 2, -1)):
        try:
            result = check_stability(closure, shock)
        except SolveError as error:
            lines.append(_wrapped(f"FAILED: {error}"))
            found.add("without a steady shock")
        else:
            lines.append(str(result))
            found |= set() if result.passed else {result.verdict}
    verdict = f"{' or '.join(sorted(found))} in at least one" if found else "stable in each"
    verdict = f"Verdict: the closure is {verdict} of these shocks."
    if flows := [c.name for c in cases if c.failure and not isinstance(c.target, Profile)]:
        verdict += f" It is ill-posed, or cannot be simulated, in {', '.join(flows)}."
    return "\n".join(["Stability in time:", *lines, _wrapped(verdict)])


def _conditions(target: Target) -> str:
    shock, kind = shock_of(target), "upstream" if isinstance(target, Profile) else "reference"
    return f"{kind} {shock.pressure:g} Pa, {shock.temperature:g} K; {shock.gas.summary}"


def _advice(objective: Loss, validated: bool) -> list[str]:
    """Return what a user might overlook about the way the fit was set up."""
    advice, gas = [], objective.targets[0].gas
    if not validated and len(objective.targets) == 1 and isinstance(objective.targets[0], Profile):
        advice.append(
            "a closure fitted to one shock, above all to its density alone, may be worse than the "
            "start at other Mach numbers; validate it, free fewer parameters or raise the pull"
        )
    if is_differenced(objective.closure):
        advice.append(
            "the closure's derivatives are finite differences; write state_derivatives and "
            "parameter_derivatives for speed"
        )
    if isinstance(objective.closure, NeuralClosure):
        advice.append(STEADY_ONLY)
    if isinstance(objective.closure, PowerLaw):
        fixed = {k: v for k, v in objective.closure.parameters.items() if k not in objective.free}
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


def _error_table(title: str, comparisons: Sequence[Comparison]) -> str:
    if not comparisons:
        return ""
    errors = [comparison.errors() for comparison in comparisons]
    shown = [
        k for k in (*FIELDS[:3], "mean", *FIELDS[3:]) if any(k in s for e in errors for s in e)
    ]

    def row(name: str, shocks: Sequence[list[dict[str, float]]]) -> list[str]:
        def cell(key: str, stage: int) -> str:
            found = [shock[stage].get(key, np.nan) for shock in shocks]
            return f"{100 * np.mean(found):4.2f}".replace("nan", "  -")

        return [name, *(f"{cell(key, 0)} -> {cell(key, 1)}" for key in shown)]

    rows = [
        row(c.name + f" ({c.failure})" * bool(c.failure), [e])
        for c, e in zip(comparisons, errors, strict=True)
    ]
    return aligned([[title, *shown], *rows, *([row("all", errors)] if len(rows) > 1 else [])])


def _parameter_table(
    names: Sequence[str], start: Array, end: Array, uncertainty: Uncertainty | None
) -> str:
    if len(names) > LISTED or uncertainty is None:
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
        "Standard errors and correlations assume independent residuals. Where the misfit is the "
        "model's own, or the noise is correlated as in DSMC, the true errors are larger."
    )
    return (
        f"{aligned([['Parameter', 'start', 'end', 'standard error'], *rows])}\n{_wrapped(caveat)}"
    )


def _correlations(names: Sequence[str], uncertainty: Uncertainty) -> str:
    if len(names) > LISTED:
        return ""
    pairs = [(uncertainty.correlations[i, j], i, j) for i, j in combinations(range(len(names)), 2)]
    strong = sorted((p for p in pairs if abs(p[0]) >= STRONG), key=lambda p: -abs(p[0]))
    lines = [f"\n  {value:+.3f}  {names[i]}, {names[j]}" for value, i, j in strong[:8]]
    lines += [f"\n  and {len(strong) - 8} more"] if len(strong) > 8 else []
    return f"Strong correlations (beyond {STRONG}):{''.join(lines) or ' none'}"


def _undetermined(names: Sequence[str], uncertainty: Uncertainty) -> str:
    title = "Not determined by the data:"
    if len(names) > LISTED:
        return f"{title} {len(uncertainty.undetermined)} of {len(names)} combinations of parameters"
    lines = [
        " ".join(f"{weight:+.2f} {name}" if len(mix) > 1 else name for name, weight in mix.items())
        for mix in uncertainty.undetermined
    ]
    return title + ("".join(f"\n  {line}" for line in lines) or " none")


def _wrapped(text: str) -> str:
    return textwrap.fill(printable(text), 96)
