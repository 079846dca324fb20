"""Turning the fields of one snapshot into a profile: facing +x, centred, and checked."""

import numpy as np

from ..numerics.smoothing import DEGREE, SmoothStep, rough_crossing, scatter, trapezoid_weights
from ..physics.fields import PRIMITIVES
from ..shock.metrics import centred
from ..shock.problem import Shock
from ..shock.profile import Profile
from ..support.arrays import Array
from ..support.errors import InputError
from .messages import UNCHECKED, blaming
from .series import Series, from_pressure
from .shock_checks import (
    end_state_problem,
    flux_problem,
    is_part,
    plateaus,
    spike,
    thickness_problem,
)
from .units import FLUX_SCALES


def interpret(
    fields: dict[str, Series], source: str, shock: Shock, check: bool, notes: list[str]
) -> Profile:
    """Return the profile, in which each field keeps its own points. Repairs go in ``notes``."""
    fields = {name: _one_row_per_point(series, notes) for name, series in fields.items()}
    if pressure := fields.pop("pressure", None):
        fields |= _derived(fields, pressure, shock)
    fields = _facing_downstream(fields, shock, notes)
    all_x = np.unique(np.concatenate([series.x for series in fields.values()]))
    primitives = [fields[name] for name in PRIMITIVES if name in fields]
    for series in primitives:
        _check_values(series, all_x, shock, check, notes)
    if check:
        _check_lengths(primitives, shock)

    # Files that hold the same points in different units agree only to their last digit.
    new = np.diff(all_x, prepend=-np.inf) > 1e-3 * min(np.diff(s.x).min() for s in fields.values())
    columns = {name: np.full(new.sum(), np.nan) for name in fields}
    for name, series in fields.items():
        columns[name][(np.cumsum(new) - 1)[np.searchsorted(all_x, series.x)]] = series.values
    with blaming(source):
        profile = Profile(shock, all_x[new], gaps=True, **columns)  # type: ignore[arg-type]
        can_centre = "rho" in fields or "u" in fields
        profile = centred(profile) if can_centre else _keeping_origin(profile, notes)
    for name, scales in FLUX_SCALES.items():
        if check and name in fields and (problem := flux_problem(name, profile)):
            notes.append(
                f"{fields[name].place} {problem}. It is left out; if it is dimensionless, say "
                f"--units {name}=... with one of {', '.join(scales)}"
            )
            profile = profile.replace(**{name: None})
    return profile


def _one_row_per_point(series: Series, notes: list[str]) -> Series:
    """Average the rows that share an x, and refuse a field with too few points."""
    if (size := np.unique(series.x).size) <= DEGREE and series.name != "pressure":
        raise InputError(
            f"{series.table.source}: {series.name} has {size} point(s), too few to describe a "
            f"shock; give at least {DEGREE + 1}"
        )
    return series.by_position(notes)


def _derived(fields: dict[str, Series], pressure: Series, shock: Shock) -> dict[str, Series]:
    """Return the T or the rho that a pressure gives, at the pressure's own points."""
    if not (known := fields.get("rho") or fields.get("T")) or {"rho", "T"} <= set(fields):
        return {}
    pressure = pressure.rows((pressure.x >= known.x[0]) & (pressure.x <= known.x[-1]))
    beside = {known.name: np.interp(pressure.x, known.x, known.values)}
    [(name, values)] = from_pressure(beside, pressure.values, shock.gas).items()
    return {name: _one_row_per_point(pressure._replace(name=name, values=values), [])}


def _facing_downstream(
    fields: dict[str, Series], shock: Shock, notes: list[str]
) -> dict[str, Series]:
    """Mirror a shock that faces -x, and give each field the sign that adjshock uses."""
    guide = next(fields[name] for name in ("rho", "T", "u") if name in fields)
    if u := fields.get("u"):
        if u.column.unit != "jump":
            u = u._replace(values=u.values * (-1 if np.median(u.values) < 0 else 1))
        elif _rises(u) == (u is guide or _rises(guide)):
            # The file runs from 1 down to 0, as the velocity itself falls.
            if u is guide:
                notes.append(
                    f"{u.place} falls from 1 to 0, and is read as a velocity that falls along a "
                    "flow towards +x. If it runs from 0 upstream to 1 downstream in a flow towards "
                    "-x, give x a negative unit, as in --units 'x=-1 mfp'"
                )
            u = u._replace(values=sum(shock.ends("u")) - u.values)
        fields = fields | {"u": u}
    if _rises(fields[guide.name]) == (guide.name == "u"):
        fields = {name: s._replace(x=-s.x).rows(np.s_[::-1]) for name, s in fields.items()}
        if q := fields.get("q"):
            fields["q"] = q._replace(values=-q.values)
    # In a shock that faces +x, both are negative.
    for series in (fields[name] for name in FLUX_SCALES if name in fields):
        if trapezoid_weights(series.x) @ series.values > 0:
            fields[series.name] = series._replace(values=-series.values)
            notes.append(
                f"{series.table.source}: {series.name} has the opposite sign convention, and is "
                "negated"
            )
    return fields


def _rises(series: Series) -> bool:
    """Tell whether a field ends higher than it starts."""
    first, last = plateaus(series.values)
    return last >= first


def _check_values(
    series: Series, all_x: Array, shock: Shock, check: bool, notes: list[str]
) -> None:
    """Refuse wrong end states and impossible values, and note a spike."""
    name, x, values = series.name, series.x, series.values
    scaled = (values - shock.ends(name)[0]) / shock.jump(name)
    impossible = check & (np.abs(scaled - 0.5) > 1.5 + 6 * scatter(x, scaled))
    impossible |= (values <= 0) & (name != "u")
    kept = ~impossible if impossible.mean() <= 0.05 else np.ones(x.size, bool)
    # A field that covers less than the others need not reach the end states, only lie between.
    is_cut_short = (
        is_part(x, all_x)
        and -0.1 < min(plateaus(scaled)) < max(plateaus(scaled)) < 1.1
        and np.ptp(scaled) > 0.1
        and not _levels_off(scaled)
        and not _levels_off(1 - scaled[::-1])
    )
    if check and not is_cut_short:
        problem = end_state_problem(name, x[kept], values[kept], shock, series.column.factor)
        if problem:
            raise InputError(f"{series.place} {problem}{UNCHECKED}")
    if impossible.any():
        value = (values[impossible][0] - series.column.offset) / series.column.factor
        raise series.refusal(
            int(impossible.argmax()), f"is {value:g}, which as {name} cannot occur in this shock"
        )
    if check and (outlier := spike(x, scaled)) is not None:
        line = series.lines[outlier]
        notes.append(
            f"{series.table.source}, line {line}: {name} is far from its neighbours; check it"
        )


def _levels_off(scaled: Array) -> bool:
    """Tell whether a field ends on a plateau other than 1, and so was not merely cut short."""
    tenth = max(scaled.size // 10, 1)
    last, before = scaled[-tenth:].mean(), scaled[-2 * tenth : -tenth].mean()
    return bool(abs(last - before) < 0.01 * np.ptp(scaled) and abs(last - 1) > 0.1)


def _check_lengths(primitives: list[Series], shock: Shock) -> None:
    """Refuse a file whose x gives the shock an impossible thickness, or puts it elsewhere."""
    middles = {}
    for series in primitives:
        fraction = np.ptp(series.values) / abs(shock.jump(series.name))
        if series.table.source in middles or fraction < 0.2:
            continue
        place = f"{series.table.source}: x in {series.table.column(series.x_column.place)}"
        whole = fraction >= 0.6  # for a part of the jump, the length is scaled up to the whole
        x = series.x if whole else series.x / fraction
        if problem := thickness_problem(x, series.values, shock):
            raise InputError(f"{place} {problem}{UNCHECKED}")
        if not whole:
            continue
        scaled = (series.values - shock.ends(series.name)[0]) / shock.jump(series.name)
        middles[series.table.source] = rough_crossing(series.x, scaled, 0.5)
        if np.ptp(list(middles.values())) > 1.5 * shock.rough_thickness:
            raise InputError(
                f"{place} puts the shock elsewhere than the other files do; give all one "
                f"origin{UNCHECKED}"
            )


def _keeping_origin(profile: Profile, notes: list[str]) -> Profile:
    """Keep the file's origin of x, since a temperature alone cannot locate the density midpoint."""
    step = SmoothStep(*profile.step("T"))
    if abs(step.midpoint()[0]) > 2 * step.width:
        raise InputError(
            "with neither rho nor u the shock cannot be centred; add one of them, join its file "
            "with --join, or measure x from the density midpoint"
        )
    notes.append("with neither rho nor u to centre by, x = 0 is taken to be the density midpoint")
    return profile
