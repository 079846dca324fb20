"""How well the data determines the fitted parameters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array
from .loss import Quadratic

LOOSE = 0.5  # a combination of order-one parameters with a larger standard error is undetermined


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Linearised errors of a fit. They assume independent residuals.

    Attributes
    ----------
    standard_errors : dict
        By name; None for a parameter that has a part in a combination the loss is blind to.
    correlations : ndarray
        In theta's order; zero where a standard error is None.
    undetermined : list of dict
        Unit combinations of parameters that the loss is blind to, that the pull decides more than
        the data does, or whose standard error exceeds 0.5.
    """

    standard_errors: dict[str, float | None]
    correlations: Array
    undetermined: list[dict[str, float]]

    def __repr__(self) -> str:
        counts = f"{len(self.standard_errors)} parameters, {len(self.undetermined)} undetermined"
        return f"<Uncertainty: {counts}>"


def estimate_uncertainty(names: Sequence[str], model: Quadratic, pull: float) -> Uncertainty:
    """Return the sandwich estimate, which needs no common variance of the residuals.

    The pull is left out of it, so the errors say what the data alone knows.
    """
    assert model.scatter is not None
    # A parameter without any effect is set aside, so that it is named alone and not mixed in.
    acts = np.diag(model.curvature) > 0
    values, vectors = np.zeros(len(names)), np.eye(len(names))
    if acts.any():
        values[acts], vectors[np.ix_(acts, acts)] = np.linalg.eigh(
            model.curvature[np.ix_(acts, acts)]
        )
    blind = values <= 1e-13 * values.max()
    scaled = vectors / np.where(blind, np.inf, values)
    along = scaled.T @ model.scatter @ scaled
    covariance = vectors @ along @ vectors.T

    errors = np.sqrt(np.maximum(np.diag(covariance), 0))
    known = (vectors[:, blind] ** 2).sum(axis=1) < 1e-6
    divisors = np.where(known & (errors > 0), errors, np.inf)
    loose = blind | (values < pull * model.value) | (np.diag(along) > LOOSE**2)
    return Uncertainty(
        {n: float(e) if ok else None for n, e, ok in zip(names, errors, known, strict=True)},
        covariance / np.outer(divisors, divisors),
        [_combination(names, vector) for vector in vectors.T[loose]],
    )


def _combination(names: Sequence[str], vector: Array) -> dict[str, float]:
    """Return the entries that matter, largest first and that one positive."""
    order = np.argsort(-np.abs(vector))
    vector = vector * np.sign(vector[order[0]])
    return {names[i]: float(vector[i]) for i in order if abs(vector[i]) >= 0.2 * vector[order[0]]}
