"""Averaging the snapshots, or averaging windows, of a simulation of a steady shock."""

from collections.abc import Sequence

import numpy as np

from ..numerics.smoothing import scatter
from ..physics.fields import PRIMITIVES
from ..shock.profile import Profile

SKIP_ADVICE = "leave out start-up snapshots with --skip N (skip= in Python)"


def average(snapshots: Sequence[tuple[str, Profile]], notes: list[str]) -> Profile:
    """Return the mean of centred snapshots, at those points of the last one that all of them cover.

    Each snapshot comes with its name for messages. If one differs from the last by far more than
    the noise, a warning is added to ``notes``.
    """
    *_, last = profiles = [profile for _, profile in snapshots]
    low, high = max(p.x[0] for p in profiles), min(p.x[-1] for p in profiles)
    x, shock = last.x[(last.x >= low) & (last.x <= high)], last.shock
    means, unsteady, core = {}, [], np.abs(x) < shock.rough_thickness
    for name in (name for name in last.fields if all(name in p.fields for p in profiles)):
        stack = np.array([np.interp(x, *p.measured(name), np.nan, np.nan) for p in profiles])
        means[name] = stack.mean(axis=0)
        if name in PRIMITIVES and core.any():
            differences = np.nan_to_num(stack - stack[-1])[:, core] / shock.jump(name)
            gaps, (points, step) = np.sqrt(np.mean(differences**2, axis=1)), last.step(name)
            noise = scatter(points, step, np.abs(points) < shock.rough_thickness)
            if gaps.max() > 0.02 + 4 * noise:
                unsteady.append(
                    f"{snapshots[int(gaps.argmax())][0]}: {name} differs from the last snapshot's "
                    f"by {gaps.max():.0%} of the jump, so the run may not be steady; {SKIP_ADVICE}"
                )
    notes += unsteady[:1]
    return Profile(shock, x, gaps=True, **means)
