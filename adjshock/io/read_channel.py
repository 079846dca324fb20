"""Reading the steady flow between two walls from a user's files.

The fields are read as those of a shock are, once it is known which axis runs across the channel.
The walls fix the origin, so snapshots are averaged point by point.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..channel.errors import same_flow
from ..channel.problem import Channel
from ..channel.profile import STATE, ChannelProfile, Loads
from ..channel.start import rough_solution
from ..support.arrays import Array
from ..support.checks import instance
from ..support.errors import InputError, SolveError
from ..support.files import PathLike
from .channel_checks import check_channel, noise_of
from .columns import Options, locate, named_columns
from .messages import UNCHECKED, blaming, reporting
from .names import recognise
from .opening import open_files
from .reader import Reader, Selection, provenance, saved_result, stated_flow
from .series import Series, distinct, from_pressure, joined
from .snapshots import snapshots_of, unsteady
from .stored.flows import Stated
from .table import Table
from .vocabulary import CHANNEL, TURNED_CHANNEL, Vocabulary

SHARED_POINTS = 0.75  # the least fraction of the points at which every field must have a value
_HALF = "if x is divided by half the width, say --units 'x=0.5 width'"


def read_channel(
    path: PathLike | Sequence[PathLike],
    channel: Channel | None = None,
    *,
    loads: Loads | Mapping[str, ArrayLike | None] | None = None,
    widths: float | None = None,
    **options: Any,
) -> ChannelProfile:
    """Read the flow across a channel and its wall loads, in SI units.

    The files may have any format that `read_profile` takes. The coordinate across the channel may
    be called x or y, and the velocity along the walls is the other component. A pressure gives T if
    only rho is known, and rho if only T is. A file that adjshock saved comes back exactly as it
    was.

    Parameters
    ----------
    path : path, or list of paths
        Several files give more fields of one flow, or snapshots of it, which are averaged.
    channel : Channel, optional
        The problem. Needed unless adjshock saved the file, or a line ``# {"width": ...}`` in it
        gives the arguments of `Channel` as JSON.
    loads : mapping, optional
        Any of ``pressure``, ``shear`` and ``heat_flux``, each a pair (left, right) in SI units.
        They replace any ``"loads"`` in that line.
    widths : float, optional
        The width of the bins that the points stand for, m, as in `ChannelProfile`.
    **options
        Those of `read_profile`, with its warnings. The unit of x may be ``"width"``. Ratios refer
        to the mean density, and to the walls' temperature or speed if there is only one.
    """
    if channel is not None:
        instance("channel", channel, Channel)
    with reporting() as notes:
        files = open_files(path)
        if saved := saved_result(files, "channel", channel, loads=loads, widths=widths, **options):
            return saved
        comments, first = [each for f in files if (each := f.stated("channel"))], files[0].path
        stated = [each for each, _ in comments if not (channel and same_flow(channel, each))]
        channel = stated_flow(channel, stated, first, "channel", notes)
        loads = _stated_loads(comments, first) if loads is None else loads
        reader = _ChannelReader(files, channel, loads, widths, **options)
        if all(file.has_only_comments for file in files):
            settings = {"method": "read", "files": [file.path.name for file in files]}
            profile = reader.checked({}, str(first), notes)
            return profile.replace(label=first.name, settings=settings)
        return reader.read(notes)


def _stated_loads(comments: list[Stated], path: object) -> dict[str, Any]:
    """Return the loads that the files' comments give."""
    loads: dict[str, Any] = {}
    for _, in_comment in comments:
        for name, pair in in_comment.items():
            if loads.setdefault(name, pair) != pair:
                raise InputError(f"{path} and the other files give different loads; keep one set")
    return loads


@dataclass
class _ChannelReader(Reader[Channel, ChannelProfile]):
    vocabulary = CHANNEL
    needed = STATE

    loads: Any
    widths: float | None

    def vocabulary_of(self, table: Table, options: Options) -> Vocabulary:
        """Find out whether the table's x or its y runs across the channel."""
        x, y = _columns_of(table, "x")
        named_x = named_columns(table, options.columns, CHANNEL).get("x")
        if named_x is not None:
            if y is not None and locate(table, named_x) == y:
                return TURNED_CHANNEL
        elif y is not None:
            # The grid must be several times finer across the channel than along it.
            along_x, along_y = (0 if i is None else _count(table.values[:, i]) for i in (x, y))
            if min(along_x, along_y) > max(1, max(along_x, along_y) / 4):
                raise InputError(
                    f"{table.source}: both x and y vary; name the one across the channel with "
                    f"--columns, as in x={y + 1}"
                )
            return TURNED_CHANNEL if along_y > along_x else CHANNEL
        # A coordinate such as a distance does not tell, but no gas moves across the channel.
        speed_y, speed_x = (
            0 if i is None else np.nansum(np.abs(table.values[:, i]))
            for i in _columns_of(table, "v")
        )
        return TURNED_CHANNEL if self.flow.is_sheared and speed_x > 10 * speed_y else CHANNEL

    def build(self, selections: list[Selection], source: str, notes: list[str]) -> ChannelProfile:
        """Join the tables' fields, average the snapshots, and check the result."""
        selections = [
            each._replace(table=replace(each.table, coordinate=each.chosen["x"].place))
            for each in selections
        ]
        named = snapshots_of(selections, len(self.files) > 1, self.skip, source, notes)
        snapshots = [{k: s for k, s in fields.items() if s.x.size} for _, fields in named]
        if len(set(map(frozenset, snapshots))) > 1:
            raise InputError(
                f"{source}: the snapshots hold different fields; give each all of them"
            )
        fields = {name: [each[name] for each in snapshots] for name in snapshots[0]}
        notes += _unsteadiness(fields, self.flow)[:1]
        arrays = _on_shared_points(fields, source, notes)
        if "pressure" in arrays:
            arrays |= from_pressure(arrays, arrays.pop("pressure"), self.flow.gas)
        arrays["x"] = _from_left_wall(arrays, self.flow, source, notes)
        is_fraction = selections[0].chosen["x"].unit == "width"
        if self.check and is_fraction and _is_right_half(arrays, self.flow, 0.5, 10):
            raise InputError(f"{source} seems to run from the middle to a wall; {_HALF}{UNCHECKED}")
        profile = self.checked(arrays, source, notes)
        settings = provenance(selections, snapshots[0], profile.fields)
        return profile.replace(settings=settings | {"snapshots": len(snapshots)})

    def checked(self, arrays: dict[str, Any], source: str, notes: list[str]) -> ChannelProfile:
        """Return the profile of these fields and the loads, if they fit the channel."""
        with blaming(source):
            profile = ChannelProfile(self.flow, **arrays, loads=self.loads, widths=self.widths)
        notes += self.verify(check_channel, profile, source)
        return profile


def _columns_of(table: Table, quantity: str) -> list[int | None]:
    """Return a quantity's column if x runs across the channel, and its column if y does.

    A heading counts only for the axes under which it ranks better.
    """
    ranks = np.full((2, len(table.names)), np.inf)
    for row, vocabulary in zip(ranks, (CHANNEL, TURNED_CHANNEL), strict=True):
        for place, name in enumerate(table.names):
            if (heading := recognise(name, vocabulary)) and heading.field == quantity:
                row[place] = heading.rank
    ranks[ranks >= ranks[::-1]] = np.inf
    return [int(row.argmin()) if np.isfinite(row).any() else None for row in ranks]


def _count(positions: Array) -> int:
    """Count the different positions in a column. Those that differ by round-off are one."""
    return distinct([positions[np.isfinite(positions)]]).size


def _on_shared_points(
    fields: dict[str, list[Series]], source: str, notes: list[str]
) -> dict[str, Array]:
    """Return x and each field's mean over its snapshots, at the points that all fields have."""
    x = distinct([series.x for snapshots in fields.values() for series in snapshots])
    arrays = {name: np.full(x.size, np.nan) for name in fields}
    for name, snapshots in fields.items():
        means = []
        for series in snapshots:
            _, points = np.unique(np.searchsorted(x, series.x, "right"), return_inverse=True)
            means.append(series.averaged(points, notes))
            if name in ("rho", "T", "pressure") and (wrong := means[-1].values <= 0).any():
                problem = f"gives a {name} that is not positive in SI units"
                raise means[-1].refusal(int(wrong.argmax()), problem)
        series = joined(means)
        filled, points = np.unique(np.searchsorted(x, series.x, "right") - 1, return_inverse=True)
        arrays[name][filled] = series.averaged(points, []).values
    shared = ~np.isnan(list(arrays.values())).any(axis=0)
    if shared.mean() < SHARED_POINTS:
        raise InputError(
            f"{source}: its fields have different points, but those of a channel share theirs; "
            "read each as a target of its own, and leave out the others as in --columns T=-"
        )
    if not shared.all():
        notes.append(f"{source}: {np.sum(~shared)} point(s) lack a field, and are left out")
    return {name: values[shared] for name, values in ({"x": x} | arrays).items()}


def _from_left_wall(
    arrays: dict[str, Array], channel: Channel, source: str, notes: list[str]
) -> Array:
    """Return the distances from the left wall, though x may count from the middle."""
    x = arrays["x"]
    fractions = x / channel.width
    if 0.25 < np.abs(fractions).max() < 0.50001 and (
        fractions[0] < -0.25 or (fractions[0] > -1e-5 and _is_right_half(arrays, channel))
    ):
        notes.append(f"{source}: x is taken to count from the middle of the channel")
        return x + 0.5 * channel.width
    if fractions[0] < -1e-5 or fractions[-1] > 1 + 1e-5:
        raise InputError(
            f"{source}: x runs from {x[0]:g} to {x[-1]:g} m, but the walls are at 0 and "
            f"{channel.width:g} m; check the width and the origin, or give the unit, as in "
            f"--units x=mm or x=width; {_HALF}"
        )
    return x


def _is_right_half(
    arrays: dict[str, Array], channel: Channel, stretch: float = 1.0, margin: float = 1.0
) -> bool:
    """Tell whether Navier-Stokes fits ``margin`` times better if x counts from the middle.

    ``stretch`` then multiplies x.
    """
    try:
        rough = rough_solution(channel).profile(None)
    except SolveError:
        return False
    speed = np.sqrt(channel.gas.gas_constant * channel.temperature)
    scales = {"rho": channel.density, "v": speed, "T": channel.temperature}

    def misfit(x: Array) -> float:
        expected = {k: np.interp(x, rough.x, rough.fields[k]) for k in scales if k in arrays}
        return sum(np.mean(((arrays[k] - expected[k]) / scales[k]) ** 2) for k in expected)

    return margin * misfit(stretch * arrays["x"] + 0.5 * channel.width) < misfit(arrays["x"])


def _unsteadiness(fields: dict[str, list[Series]], channel: Channel) -> list[str]:
    """Return a warning for each snapshot that differs from the last by far more than the noise."""
    warnings = []
    for name in STATE if channel.is_sheared else ("rho", "T"):
        if len(snapshots := fields.get(name, [])) < 2:
            continue
        *earlier, last = (each.by_position([]) for each in snapshots)
        scale = np.ptp(last.values) + channel.sliding_speed if name == "v" else last.values.max()
        for each in earlier:
            difference = np.interp(last.x, each.x, each.values) - last.values
            if (gap := np.sqrt(np.mean(difference**2))) > 0.02 * scale + 3 * noise_of(difference):
                warnings.append(unsteady(each.table.source, name, gap / scale))
    return warnings
