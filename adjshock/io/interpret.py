"""From a table's chosen columns to a profile in SI units, facing +x and centred."""

import numpy as np
from numpy.typing import NDArray

from ..physics.fields import FIELDS, PRIMITIVES
from ..physics.metrics import centred
from ..physics.profile import Profile
from ..physics.shock import Shock
from ..physics.smoothing import DEGREE, SmoothStep, scatter, trapezoid_weights
from ..support.arrays import Array
from ..support.errors import InputError
from .columns import Column
from .plausibility import (
    end_state_complaint,
    flux_complaint,
    plateaus,
    spike,
    thickness_complaint,
)
from .table import Table

_UNCHECKED = " (--no-check, or check=False in Python, reads it as it is)"


def interpret(
    table: Table, columns: dict[str, Column], shock: Shock, check: bool, notes: list[str]
) -> Profile | None:
    """Return the table's profile, or None for an empty snapshot. Repairs are added to ``notes``."""
    for column in columns.values():
        table.require_numbers(column.place)
    raw = table.values[:, [column.place for column in columns.values()]]
    used = ~np.isnan(raw[:, 1:]).all(axis=1)
    if table.gridded:
        used &= raw[:, 1:].any(axis=1)
        if not used.any():
            return None
    if (lost := used & np.isnan(raw[:, 0])).any():
        notes.append(
            f"{table.source}, line {table.lines[lost][0]}: x is empty; such rows are dropped"
        )
    used &= ~lost
    raw, lines = raw[used], table.lines[used]
    data = {name: c.factor * raw[:, k] + c.offset for k, (name, c) in enumerate(columns.items())}

    def refuse(name: str, row: int, problem: str) -> InputError:
        place = table.column(columns[name].place)
        return InputError(
            f"{table.source}, line {lines[row]}: {place} {problem}; mend or remove the line"
        )

    for name, values in data.items():
        if (wild := np.abs(values) > 1e100).any():
            raise refuse(name, int(wild.argmax()), "is infinite or absurdly large")

    x, fields = _on_common_points(table, data, lines, notes)
    x, fields, direction, speed_sign = _facing_downstream(table, x, fields, notes)
    for name in (name for name in PRIMITIVES if name in fields):
        values = data[name] * (speed_sign if name == "u" else 1)
        scaled = (values - shock.ends(name)[0]) / shock.jump(name)
        stray = np.abs(scaled - 0.5) > 1.5 + 6 * scatter(x, fields[name]) / abs(shock.jump(name))
        stray = (stray & check) | ((values <= 0) & (name != "u"))
        complaint = end_state_complaint(name, x, fields[name], shock) if check else None
        if stray.any() and not (complaint and stray.mean() > 0.05):
            row = int(stray.argmax())
            value = raw[row, list(columns).index(name)]
            raise refuse(name, row, f"is {value:g}, which as {name} cannot occur in this shock")
        if complaint:
            place = table.column(columns[name].place)
            raise InputError(f"{table.source}: {name} in {place} {complaint}{_UNCHECKED}")
        if check and (odd := spike(x, fields[name] / abs(shock.jump(name)))) is not None:
            line = lines[np.argmax(data["x"] == direction * x[odd])]
            notes.append(
                f"{table.source}, line {line}: {name} is far from its neighbours; check it"
            )
    if check and (complaint := thickness_complaint(x, next(iter(fields.values())), shock)):
        place = table.column(columns["x"].place)
        raise InputError(f"{table.source}: x in {place} {complaint}{_UNCHECKED}")

    try:
        profile = Profile(shock, x, *map(fields.get, FIELDS))
        profile = (
            centred(profile) if {"rho", "u"} & set(fields) else _placed_by_user(profile, notes)
        )
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None
    for name in ("tau", "q"):
        if check and name in fields and (complaint := flux_complaint(name, profile)):
            notes.append(
                f"{table.source}: {name} in {table.column(columns[name].place)} {complaint}"
            )
    return profile


def _on_common_points(
    table: Table, data: dict[str, Array], lines: NDArray[np.int64], notes: list[str]
) -> tuple[Array, dict[str, Array]]:
    """Sort, average rows that share an x, and fill each field's gaps from its own neighbours."""
    x, where = np.unique(data["x"], return_inverse=True)
    fields, covered = {}, np.ones(x.size, bool)
    for name, values in list(data.items())[1:]:
        known = ~np.isnan(values)
        counts = np.bincount(where[known], minlength=x.size)
        has = counts > 0
        if has.sum() <= DEGREE:
            raise InputError(
                f"{table.source}: {name} has {has.sum()} point(s), too few to describe a shock; "
                f"give at least {DEGREE + 1}"
            )
        means = np.bincount(where[known], values[known], x.size)[has] / counts[has]
        fields[name] = np.interp(x, x[has], means)
        covered &= (x >= x[has][0]) & (x <= x[has][-1])
        if not (known.all() or table.staggered):
            notes.append(
                f"{table.source}, line {lines[known.argmin()]}: {name} is empty "
                f"({(~known).sum()} in all); it is interpolated, or at an end the row dropped"
            )
        differs = known & (np.abs(values - fields[name][where]) > 1e-12 * np.abs(values))
        if differs.any() and not table.gridded:
            notes.append(
                f"{table.source}, line {lines[differs.argmax()]}: other rows have this x and "
                f"another {name}; rows that share an x are averaged"
            )
    if covered.sum() <= DEGREE:
        raise InputError(f"{table.source}: the fields hardly overlap in x; read one at a time")
    return x[covered], {name: values[covered] for name, values in fields.items()}


def _facing_downstream(
    table: Table, x: Array, fields: dict[str, Array], notes: list[str]
) -> tuple[Array, dict[str, Array], int, float]:
    """Mirror a shock that faces -x. Also returns the signs that were put on x and on u."""
    speed_sign = -1.0 if "u" in fields and np.median(fields["u"]) < 0 else 1.0
    fields = {name: values * (speed_sign if name == "u" else 1) for name, values in fields.items()}
    guide = next(name for name in PRIMITIVES if name in fields)
    first, last = plateaus(fields[guide])
    direction = -1 if (last < first) != (guide == "u") else 1
    if direction < 0:
        x = -x[::-1]
        fields = {
            name: values[::-1] * (-1 if name == "q" else 1) for name, values in fields.items()
        }
    # In a shock that faces +x, both are negative.
    for name in ("tau", "q"):
        if name in fields and trapezoid_weights(x) @ fields[name] > 0:
            fields[name] = -fields[name]
            notes.append(f"{table.source}: {name} has the opposite sign convention, and is negated")
    return x, fields, direction, speed_sign


def _placed_by_user(profile: Profile, notes: list[str]) -> Profile:
    """A temperature alone cannot show where the density midpoint is."""
    step = SmoothStep(profile.x, profile.normalised("T"))
    if abs(step.midpoint()[0]) > 2 * step.width:
        raise InputError(
            "with neither rho nor u the shock cannot be centred; add one of them, or measure x "
            "from the density midpoint"
        )
    notes.append("with neither rho nor u to centre by, x = 0 is taken to be the density midpoint")
    return profile
