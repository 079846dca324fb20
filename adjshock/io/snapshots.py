"""Averaging the snapshots of a simulation."""

from collections.abc import Sequence

import numpy as np

from ..physics.fields import FIELDS, PRIMITIVES
from ..physics.profile import Profile
from ..physics.smoothing import scatter

SKIP_ADVICE = "leave out start-up snapshots with --skip N (skip= in Python)"


def average(snapshots: Sequence[tuple[str, Profile]], notes: list[str]) -> Profile:
    """Return the mean of centred snapshots, on those points of the last that all cover.

    Each comes with its name for messages. One that differs from the last by far more than their
    noise is added to ``notes``.
    """
    *_, last = profiles = [profile for _, profile in snapshots]
    low, high = max(p.x[0] for p in profiles), min(p.x[-1] for p in profiles)
    x = last.x[(last.x >= low) & (last.x <= high)]
    stacks = {
        name: np.array([np.interp(x, p.x, p.fields[name]) for p in profiles])
        for name in last.fields
        if all(name in p.fields for p in profiles)
    }
    means = (stacks[name].mean(axis=0) if name in stacks else None for name in FIELDS)
    mean = Profile(last.shock, x, *means)

    core = np.abs(x) < last.shock.rough_thickness
    for name in (name for name in PRIMITIVES if name in stacks and core.any()):
        scaled = stacks[name] / abs(last.shock.jump(name))
        gaps = np.sqrt(np.mean((scaled - scaled[-1])[:, core] ** 2, axis=1))
        if gaps.max() > 0.02 + 4 * scatter(
            last.x, last.normalised(name), np.abs(last.x) < last.shock.rough_thickness
        ):
            source = snapshots[int(gaps.argmax())][0]
            notes.append(
                f"{source}: {name} differs from the last snapshot's by {gaps.max():.0%} of the "
                f"jump, so the run may not be steady; {SKIP_ADVICE}"
            )
            break
    return mean
