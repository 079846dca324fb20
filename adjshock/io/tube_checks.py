"""Checking that a history can have come from the tube that it is said to show.

The data may be rarefied, noisy, or only a few probes, so no check asks it to be close to a model.
It is refused if it breaks a bound that any gas obeys, or if a simple mistake, such as a reversed x,
explains it far better than no mistake does.
"""

import math

import numpy as np

from ..physics.fields import STATE_FIELDS, UNITS
from ..support.arrays import Array
from ..support.errors import InputError
from ..tube.history import History
from ..tube.problem import conserved, primitive
from .inviscid import CROSSINGS, InviscidFlow, state_fields

# A mistake is blamed if, with it, the inviscid flow is this many times closer to the data.
FAR_BETTER = 2.5
# After the waves have crossed the tube this often, viscosity has changed the flow too much.
COMPARABLE = 1.3
# By how much gas that no wave has reached may differ from its initial state, beyond its noise.
# This is a relative change, or for u a fraction of the speed of sound.
UNDISTURBED = 0.1
# The factors by which the times are suspected to be wrong: eight in each decade, but none near 1.
TIME_FACTORS = [10 ** (k / 8) for k in range(-80, 25) if abs(k) > 3]

_EXAMPLES = {"rho": "rho=1/m3", "u": "u=km/s", "T": "T=C", "pressure": "p=kPa"}


def check_history(history: History) -> list[str]:
    """Refuse a history that cannot be of its tube, and return warnings about a doubtful one."""
    tube, model = history.tube, InviscidFlow(history.tube)
    crossing = tube.length / _sound_speed(history)  # the time in which sound crosses the tube
    if history.t[-1] > 1e4 * crossing:
        raise InputError(
            f"by t = {history.t[-1]:g} s, sound would have crossed the tube "
            f"{history.t[-1] / crossing:.1g} times; give the time's unit with --units t=us"
        )
    span = np.ptp(history.x) / tube.length
    if history.x.size > 3 and span < 0.002:
        raise InputError(
            f"its points span only {np.ptp(history.x):.3g} m of the tube; check the unit of x"
        )
    _check_sizes(history, model)
    _check_conservation(history)
    # The checks that follow would only repeat these doubts, under a wrong cause.
    if (crossings := history.t[history.t > 0][0] / crossing) > 20:
        return [
            f"sound crosses the tube {crossings:.2g} times before the first time; check its unit"
        ]
    if history.x.size >= 20 and span < 0.15:
        return [f"the points span only {span:.1%} of the tube; check the unit of x"]
    if _is_mirrored(history, model):
        raise InputError(
            "the data is the mirror image of the tube, with left and right exchanged; list the "
            "tube's states in the order of the file's x, or reverse x and u in the file"
        )
    _check_factors(history, model)
    _check_undisturbed_gas(history, model)
    return _doubts_about_time(history, model, crossing)


def _sound_speed(history: History) -> float:
    """Return the highest speed of sound in the initial state, m/s."""
    return math.sqrt(history.gas.gamma * history.gas.gas_constant * history.tube.states[:, 2].max())


def _has_waves(history: History) -> bool:
    """Tell whether the flow is driven by jumps of pressure or velocity, not by heat conduction.

    Only then does the inviscid flow say anything about the velocity or the time.
    """
    rho, u, T = history.tube.with_ghosts(history.tube.states).T
    acoustic = np.ptp(np.log(rho * T)) + np.ptp(u) / _sound_speed(history)
    return bool(acoustic > 0.3 * np.ptp(np.log(rho)))


def _comparable(history: History, fields: dict[str, Array]) -> dict[str, Array]:
    """Return the history's fields among ``fields`` as logarithms, and u as a Mach number."""
    return {
        name: fields[name] / _sound_speed(history) if name == "u" else np.log(fields[name])
        for name in STATE_FIELDS
        if name in history.fields and name in fields
    }


def _explains(
    history: History, mistaken: dict[str, Array], expected: dict[str, Array], times: slice
) -> float:
    """Return how well the fields in ``mistaken`` explain the data at these times, from 0 to 1.

    The result is 0 unless they fit far better than ``expected`` does, and better than a constant.
    """
    data = {name: values[times] for name, values in history.fields.items() if name in mistaken}

    def distance(fields: dict[str, Array]) -> float:
        measured, guess = _comparable(history, data), _comparable(history, fields)
        return sum(float(np.abs(measured[name] - guess[name]).mean()) for name in data)

    constant = {name: np.asarray(np.median(values)) for name, values in data.items()}
    limit = min(distance(expected) / FAR_BETTER, 0.6 * distance(constant))
    has_enough = history.t[times].size * history.x.size >= 6
    return max(1 - distance(mistaken) / limit, 0) if has_enough and limit else 0


def _check_sizes(history: History, model: InviscidFlow) -> None:
    """Refuse values far outside those that the tube's waves can produce."""
    for name in (name for name in STATE_FIELDS if name in history.fields):
        sizes, highest = np.abs(history.fields[name]), np.abs(model.fields[name]).max()
        when, where = np.unravel_index(sizes.argmax(), sizes.shape)
        peak = (
            f"{name} is {history.fields[name][when, where]:.6g} {UNITS[name]} at t = "
            f"{history.t[when]:g} s and x = {history.x[where]:g} m"
        )
        if name != "u" and not model.fields[name].min() / 20 < np.median(sizes) < 8 * highest:
            raise InputError(
                f"{name} is about {np.median(sizes):.3g} {UNITS[name]}, far from the tube's "
                f"initial states; check its column and the tube, or give its unit "
                f"with --units {_EXAMPLES[name]}"
            )
        # Even gas that expands into a vacuum gains only a few times the speed of sound.
        if sizes.max() > (highest + 6 * _sound_speed(history) if name == "u" else 50 * highest):
            raise InputError(
                f"{peak}, but the waves in this tube reach only about {highest:.3g}; check the "
                "value, its unit, and that its column is not another quantity, such as an energy"
            )


def _check_conservation(history: History) -> None:
    """Refuse data that covers a closed tube, but has not kept its mass or energy."""
    tube, gas = history.tube, history.gas
    covers = abs(history.widths.sum() / tube.length - 1) < 1e-3 and history.x.size >= 20
    if not (covers and tube.left == tube.right == "wall" and history.rho is not None):
        return
    mass, _, energy = tube.averaged(tube.faces(1))[:, 0] * tube.length
    ratios = {"mass": history.rho @ history.widths / mass}
    if history.u is not None and history.T is not None:
        energies = conserved(gas, history.rho, history.u, history.T)[2]
        ratios["energy"] = energies @ history.widths / energy
    for name, values in ratios.items():
        if abs((worst := values[np.abs(values - 1).argmax()]) - 1) > 0.03:
            hint = ", and that T leaves out the bulk velocity" if name == "energy" else ""
            raise InputError(
                f"the closed tube holds {worst:.3g} times its initial {name}; check the tube, the "
                f"gas, the units{hint}"
            )


def _early(t: Array, model: InviscidFlow, crossings: float) -> slice:
    """Return the times before the fastest wave has crossed the tube so often."""
    return slice(np.searchsorted(t, model.t[-1] * crossings / CROSSINGS, "right"))


def _is_mirrored(history: History, model: InviscidFlow) -> bool:
    """Tell whether the data shows the tube with left and right exchanged."""
    x, early = history.x, _early(history.t, model, COMPARABLE)
    is_profile = x.size >= 20
    has_state = {"rho", "T", "pressure"} & set(history.fields)
    if not (t := history.t[early]).size or not (has_state or (is_profile and _has_waves(history))):
        return False
    expected, mirrored = model.sample(t, x), model.sample(t, history.tube.edges[[0, -1]].sum() - x)
    # A file may give the velocity along its own x, or along the tube's.
    guesses = [mirrored | {"u": sign * mirrored["u"]} for sign in (-1, 1)]
    if any(_explains(history, guess, expected, early) for guess in guesses):
        return True
    # A rarefied flow is much smoother than the inviscid one, but at first is dense at the same end.
    if history.rho is None or not is_profile or not history.t[_early(history.t, model, 0.5)].size:
        return False
    with np.errstate(all="ignore"):  # a uniform density has no correlation
        rows = np.log([history.rho[0], expected["rho"][0], mirrored["rho"][0]])
        _, as_given, as_mirrored = np.corrcoef(rows)[0]
    return bool(as_mirrored > 0.7 and as_given < 0 and np.ptp(rows[1]) > 0.2)


def _check_factors(history: History, model: InviscidFlow) -> None:
    """Refuse a field that fits only when it is rescaled, as after a wrong unit or sign."""
    early = _early(history.t, model, COMPARABLE)
    if not history.t[early].size:
        return
    expected = model.sample(history.t[early], history.x)
    is_moving = np.abs(expected["u"]).max() > 0.2 * np.abs(model.fields["u"]).max()
    for name in (name for name in STATE_FIELDS if name in history.fields):
        data, waves = history.fields[name][early], expected[name]
        if name != "u":
            factor = np.median(data / waves)
        elif is_moving and _has_waves(history):
            factor = np.sum(data * waves) / np.sum(waves**2)  # least squares, since u may be 0
        else:
            continue  # no velocity was measured where the waves are
        # A few probes may all lie where the true flow differs much from the inviscid one.
        allowed = 2.5 if name == "u" else 1.6 if history.x.size >= 20 else 3
        # A momentum has another shape than u, so a field that is tiny throughout need not fit.
        is_tiny = data.size >= 6 and np.abs(data).max() < 0.02 * np.abs(waves).max()
        fits = is_tiny or _explains(history, {name: factor * waves}, expected, early)
        if fits and not 1 / allowed < factor < allowed:
            raise InputError(
                f"{name} is about {factor:.2g} times what the tube's waves give; check the tube "
                f"and the column's meaning and sign, or give its unit "
                f"with --units {_EXAMPLES[name]}"
            )


def _check_undisturbed_gas(history: History, model: InviscidFlow) -> None:
    """Refuse data that differs from the initial state where nothing can have changed it yet."""
    tube, gas, t = history.tube, history.gas, history.t[:, None]
    hottest, thinnest = model.fields["T"].max(), tube.states[:, 0].min()
    # A disturbance spreads with the fastest molecules or, in a continuum model, by diffusion.
    speed = np.abs(model.fields["u"]).max() + 4 * math.sqrt(gas.gas_constant * hottest)
    diffusivity = gas.viscosity_at(hottest) / (thinnest * gas.prandtl)
    reach = np.maximum(speed * t, 4 * np.sqrt(diffusivity * t)) + history.widths + tube.length / 100
    # Disturbances start where the initial state varies, and where moving gas meets a wall.
    faces = tube.faces(1000)
    rho, u, T = tube.with_ghosts(primitive(gas, *tube.averaged(faces)).T).T
    changes = np.abs(np.diff([np.log(rho), u / _sound_speed(history), np.log(T)])).sum(axis=0)
    total = np.append(0, np.cumsum(changes))
    left, right = (total[np.searchsorted(faces, history.x + side * reach)] for side in (-1, 1))
    undisturbed = right - left < 0.02

    initial = state_fields(tube, *tube.state_at(history.x))
    data = _comparable(history, history.fields)
    for name, expected in _comparable(history, initial).items():
        levels = np.round(expected, 1)  # points that start alike are judged together
        for level in np.unique(levels[undisturbed.any(axis=0)]):
            chosen = undisturbed & (levels == level)
            errors = (data[name] - expected)[chosen]
            bias = np.median(errors)
            noise = 5 * np.median(np.abs(errors - bias)) + 0.5 / errors.size
            if abs(bias) > UNDISTURBED + noise / math.sqrt(errors.size):
                when, where = np.argwhere(chosen)[np.abs(errors - bias).argmin()]
                raise InputError(
                    f"{name} is {history.fields[name][when, where]:.4g} {UNITS[name]} at t = "
                    f"{history.t[when]:g} s and x = {history.x[where]:g} m, where no wave has yet "
                    f"arrived and the tube starts with {initial[name][where]:.4g}; check the "
                    f"tube's states and their order, and the units of t, x and {name}"
                )


def _doubts_about_time(history: History, model: InviscidFlow, crossing: float) -> list[str]:
    """Return a warning if the flow is not at the stage that its times say."""
    tube, gas, t, x = history.tube, history.gas, history.t, history.x
    advice = "check any timestep, or give the time's unit with --units t=ms"
    if x.size >= 20 and t[-1] / crossing * tube.length < 0.2 * np.diff(x).min():
        return [f"by the last time, sound has not even gone from one point to the next; {advice}"]
    scores = {}
    for factor in TIME_FACTORS if _has_waves(history) else ():
        # Late in the inviscid flow, its own diffusion would mimic that of a rarefied gas.
        early = _early(factor * t, model, CROSSINGS if factor < 1 else 2)
        is_telling = x.size >= 20 or not 1 / 30 < factor < 30  # a few probes can fit by chance
        if is_telling and t[early].any() and factor * t[-1] > 0.01 * crossing:
            mistaken, expected = model.sample(factor * t[early], x), model.sample(t[early], x)
            scores[factor] = _explains(history, mistaken, expected, early)
    if any(scores.values()):
        best = max(scores, key=scores.__getitem__)
        return [f"the waves are where they would be at about {best:.1g} times each t; {advice}"]

    # In a closed tube, the slowest mode decays by diffusion, or by free flight if that is slower.
    rho, _, T = primitive(gas, *tube.averaged(tube.faces(1)) * [[1], [0], [1]])
    decay = max(crossing, float(tube.length**2 * rho[0] / (math.pi**2 * gas.viscosity_at(T[0]))))
    late = slice(np.searchsorted(t, 5 * decay), None)
    if tube.left == tube.right == "wall" and t[late].size:
        at_rest = _comparable(history, state_fields(tube, rho, 0 * rho, T))
        for name, values in _comparable(history, history.fields).items():
            if np.abs(np.median(values[late], axis=0) - at_rest[name]).mean() > 0.15:
                return [
                    f"by t = {t[late][0]:g} s the gas should be uniform and at rest, but "
                    f"{name} is not; {advice}"
                ]
    return []
