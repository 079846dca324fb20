"""How well the data determines the fitted parameters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array
from .loss import Quadratic

LOOSE = 0.5  # a combination of parameters with a larger standard error counts as undetermined


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Linearised errors of a fit. They assume independent residuals.

    Attributes
    ----------
    standard_errors : dict
        By name. It is None for a parameter in a combination that does not affect the loss.
    correlations : ndarray
        In theta's order; zero where a standard error is None.
    undetermined : list of dict
        Combinations of parameters, of unit length, that do not affect the loss, that are set by
        the regularisation more than by the data, or whose standard error exceeds 0.5.
    """

    standard_errors: dict[str, float | None]
    correlations: Array
    undetermined: list[dict[str, float]]

    def __repr__(self) -> str:
        counts = f"{len(self.standard_errors)} parameters, {len(self.undetermined)} undetermined"
        return f"<Uncertainty: {counts}>"


def estimate_uncertainty(names: Sequence[str], model: Quadratic, pull: float) -> Uncertainty:
    """Return the sandwich estimate of the covariance, in which residuals may differ in variance.

    The regularisation is left out of it, so the errors show what the data alone determines.
    """
    assert model.scatter is not None
    # A parameter without any effect is set aside, so that it is named alone and not mixed in.
    effective = np.diag(model.curvature) > 0
    eigenvalues, eigenvectors = np.zeros(len(names)), np.eye(len(names))
    if effective.any():
        eigenvalues[effective], eigenvectors[np.ix_(effective, effective)] = np.linalg.eigh(
            model.curvature[np.ix_(effective, effective)]
        )
    singular = eigenvalues <= 1e-13 * eigenvalues.max()
    scaled = eigenvectors / np.where(singular, np.inf, eigenvalues)
    along_eigenvectors = scaled.T @ model.scatter @ scaled
    covariance = eigenvectors @ along_eigenvectors @ eigenvectors.T

    errors = np.sqrt(np.maximum(np.diag(covariance), 0))
    known = (eigenvectors[:, singular] ** 2).sum(axis=1) < 1e-6
    divisors = np.where(known & (errors > 0), errors, np.inf)
    loose = singular | (eigenvalues < pull * model.value) | (np.diag(along_eigenvectors) > LOOSE**2)
    return Uncertainty(
        {n: float(e) if ok else None for n, e, ok in zip(names, errors, known, strict=True)},
        covariance / np.outer(divisors, divisors),
        [_combination(names, vector) for vector in eigenvectors.T[loose]],
    )


def _combination(names: Sequence[str], vector: Array) -> dict[str, float]:
    """Return a vector's large entries by name. The largest comes first, and is made positive."""
    order = np.argsort(-np.abs(vector))
    vector = vector * np.sign(vector[order[0]])
    return {names[i]: float(vector[i]) for i in order if abs(vector[i]) >= 0.2 * vector[order[0]]}
