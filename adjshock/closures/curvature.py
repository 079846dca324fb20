"""The curvature of a closure's training loss, which says how well its weights are determined.

Let S be the Jacobian of a target's residuals in the weights, scaled so that their squares sum to
its mean squared relative error. The weights' precision, the inverse of their covariance, is

    A = I + sum over the targets of n S^T S / noise^2.

The identity stands for a spread of 1 in each weight before training. A target's noise is `NOISE`,
or its own error after the fit if that is larger. It counts as n = `MEASUREMENTS` independent ones,
with which the predicted errors of the training bodies have the size of their true ones.
"""

import base64
from collections.abc import Mapping

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from ..support.arrays import Array

NOISE, MEASUREMENTS = 0.01, 10
DOUBTFUL = 0.05  # a load that the training leaves more uncertain than this gets a warning


class Curvature:
    """A precision A, held as the upper triangle R of A = R^T R, rounded as it is in a file."""

    def __init__(self, factor: Array) -> None:
        self._factor = factor.astype(np.float32).astype(np.float64)

    @classmethod
    def of(cls, precision: Array) -> "Curvature":
        """Return the curvature that has this precision."""
        return cls(cholesky(precision))

    @classmethod
    def from_text(cls, text: str, size: int) -> "Curvature":
        """Read what `text` gave for so many weights, or raise ValueError."""
        factor = np.zeros((size, size))
        entries = np.frombuffer(base64.b64decode(text, validate=True), "<f4")
        if entries.size != size * (size + 1) // 2 or not np.isfinite(entries).all():
            raise ValueError("its curvature does not fit its parameters")
        factor[~np.tri(size, k=-1, dtype=bool)] = entries
        if factor.diagonal().min() <= 0:
            raise ValueError("its curvature is not positive")
        return cls(factor)

    @property
    def text(self) -> str:
        """The rows of the triangle, as little-endian 32-bit floats in Base64."""
        entries = self._factor[np.triu_indices_from(self._factor)]
        return base64.b64encode(entries.astype("<f4").tobytes()).decode("ascii")

    @property
    def precision(self) -> Array:
        """The matrix A."""
        return self._factor.T @ self._factor

    def deviation(self, gradient: Array) -> float:
        """Return the standard deviation of a quantity that has this gradient in the weights."""
        whitened = solve_triangular(self._factor.T, gradient, lower=True, check_finite=False)
        return float(np.linalg.norm(whitened))


def uncertainty_warning(deviations: Mapping[str, float]) -> str | None:
    """Return a warning if any of these relative standard deviations is large."""
    name = max(deviations, key=deviations.__getitem__, default="")
    if not name or deviations[name] <= DOUBTFUL:
        return None
    return (
        f"this flow lies beyond the closure's training, which leaves the {name.replace('_', ' ')} "
        f"uncertain by {100 * deviations[name]:.0f} %; check it against DSMC, or calibrate the "
        "closure on such a flow"
    )
