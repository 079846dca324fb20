"""Smooth and differentiate a noisy, step-shaped profile by local polynomial regression.

A step here is a normalised field of a shock, which rises from 0 upstream to 1 downstream.
"""

import numpy as np
from numpy.typing import NDArray

from ..support.arrays import Array
from ..support.errors import InputError

DEGREE = 5  # of the polynomial that is fitted around each point
BANDWIDTH = 0.52  # the constant of the bandwidth rule, tuned on exact shocks with added noise
BINS_PER_WIDTH = 200  # denser samples are first averaged into this many bins per step width


def trapezoid_weights(x: Array) -> Array:
    """Return each point's weight in the trapezoidal rule, which is the length that it covers."""
    return np.diff(np.concatenate((x[:1], 0.5 * (x[1:] + x[:-1]), x[-1:])))


def rough_crossing(x: Array, y: Array, level: float) -> float:
    """Return roughly where the noisy ``y`` rises through ``level``.

    Noise can cause many crossings. The one chosen is where the integral of y - level is lowest.
    """
    below = int(np.argmin(np.cumsum((y - level) * trapezoid_weights(x))[:-1]))
    return float(np.interp(level, y[below : below + 2], x[below : below + 2]))


def quartile_width(x: Array, y: Array) -> float:
    """Return a step's rough thickness: that of the tanh that passes 1/4 and 3/4 where it does."""
    return 1.8 * (rough_crossing(x, y, 0.75) - rough_crossing(x, y, 0.25))


class SmoothStep:
    """A smooth curve through samples ``y(x)`` that rise from about 0 to about 1.

    Around each point, a polynomial is fitted with Gaussian weights. Their bandwidth grows as the
    fifteenth root of the noise's variance, which is the optimum for the slope of a quintic fit.
    Clean data is therefore in effect interpolated.

    Attributes
    ----------
    x : ndarray
        The samples' positions, after binning any that are needlessly dense.
    width : float
        A rough thickness of the step.
    noise : float
        The standard deviation of the noise in one of those samples.
    """

    def __init__(self, x: Array, y: Array) -> None:
        if x.size <= DEGREE:
            raise InputError(f"{x.size} points cannot describe a shock; give at least {DEGREE + 1}")
        self._centre = rough_crossing(x, y, 0.5)
        self.width = quartile_width(x, y)
        before, after = y[x <= self._centre], y[x >= self._centre]
        if not (self.width > 0 and before.mean() < 0.5 < after.mean() and np.abs(y).max() < 1e6):
            raise InputError(
                "the profile does not pass from the upstream to the downstream state as x grows; "
                "check the Mach number, the units and the direction of x"
            )
        bins = np.floor((x - self._centre) * (BINS_PER_WIDTH / self.width))
        starts = np.flatnonzero(np.diff(bins, prepend=-np.inf))
        counts = np.diff(starts, append=x.size)
        if starts.size > DEGREE:
            x, y = np.add.reduceat(x, starts) / counts, np.add.reduceat(y, starts) / counts
        self.x, self._y = x, y
        inside = np.abs(x - self._centre) < self.width
        self._relative_spacing = 2 / max(int(inside.sum()), 1)  # of the samples, in widths
        self.noise = scatter(x, y, np.abs(x - self._centre) < 1.5 * self.width)
        self._bandwidth = (
            BANDWIDTH * self.width * (self.noise**2 * self._relative_spacing) ** (1 / 15)
        )

    def __call__(self, points: Array) -> tuple[Array, Array]:
        """Return the smoothed y and dy/dx at ``points``."""
        if points.size > self.x.size + 1000:
            value, slope = self(self.x)
            return np.interp(points, self.x, value), np.interp(points, self.x, slope)
        parts = [self._fit(points[i : i + 512]) for i in range(0, points.size, 512)]
        value, slope = np.concatenate(parts, axis=1)
        return value, slope

    def midpoint(self) -> tuple[float, float]:
        """Return where the curve passes 1/2, and the standard error of that position."""
        points = self._centre + self.width * np.linspace(-0.25, 0.25, 11)
        guess = rough_crossing(points, self(points)[0], 0.5)
        (value,), (slope,) = self(np.array([guess]))
        correction = (0.5 - value) / max(slope, 0.25 / self.width)
        samples_averaged = max(1.0, self._bandwidth / (self.width * self._relative_spacing))
        return float(guess + correction), float(self.noise * self.width / np.sqrt(samples_averaged))

    def _fit(self, points: Array) -> Array:
        """Fit a polynomial around each point, and return y and dy/dx there, shape (2, points)."""
        x, radius = self.x, 4 * self._bandwidth
        low, high = np.searchsorted(x, points - radius), np.searchsorted(x, points + radius)
        count = min(x.size, max(int((high - low).max()), 2 * DEGREE + 4))
        first = np.clip(np.searchsorted(x, points) - count // 2, 0, x.size - count)
        window = first[:, None] + np.arange(count)
        offset = x[window] - points[:, None]
        # Where points are sparse, widen the kernel until it sees enough for a polynomial.
        nearest = np.partition(np.abs(offset), DEGREE, axis=1)[:, DEGREE]
        bandwidth = np.maximum(self._bandwidth, 0.3 * nearest)
        t = np.clip(offset / bandwidth[:, None], -40, 40)
        sqrt_weight = np.exp(-0.25 * t**2)
        design = np.polynomial.polynomial.polyvander(t, DEGREE) * sqrt_weight[..., None]
        fit = np.linalg.pinv(design) @ (self._y[window] * sqrt_weight)[..., None]
        return np.array([fit[:, 0, 0], fit[:, 1, 0] / bandwidth])


def scatter(x: Array, y: Array, inside: NDArray[np.bool_] | None = None) -> float:
    """Estimate the standard deviation of the noise in ``y``, at the points ``inside`` if given.

    It uses sixth divided differences, which are nearly zero for a smooth curve. The factor 1.4826
    turns their median magnitude into the standard deviation of a normal distribution.
    """
    starts = np.arange(x.size - 6) if inside is None else np.flatnonzero(inside[3:-3])
    window = starts[:: starts.size // 2000 + 1, None] + np.arange(7)
    if window.size == 0:
        return 0.0
    gaps = x[window][:, :, None] - x[window][:, None, :]
    weights = 1 / np.prod(gaps / gaps[:, -1:, :1] + np.eye(7), axis=2)
    differences = (weights * y[window]).sum(axis=1) / np.linalg.norm(weights, axis=1)
    return float(1.4826 * np.median(np.abs(differences)))
