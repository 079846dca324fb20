"""The shock as a curve in the (u, T) plane, without a grid: first guesses, and folds.

Constant fluxes fix tau and q as functions of u and T. The closure then fixes the gradients. The
shock is the one curve that runs from the upstream state into the downstream saddle.

Here u and T are over their upstream values, and x is in upstream mean free paths.
"""

import math
from typing import NamedTuple

import numpy as np

from ..closures.base import Closure, fluxes_of, linearisation_of
from ..physics.shock import Shock
from ..support.arrays import Array
from ..support.errors import NoSmoothShockError, SolveError
from ..support.jit import record

PROBE = 2.0**-40  # a gradient so small that a closure's response to it is linear
TAIL = 1e-5  # how near, as a share of the jump, a curve comes to the end states
PACE = 0.1
WEAKEST = 1.0001


class Curve(NamedTuple):
    """Rows (rho, u, T) over their upstream values, at increasing ``x`` in metres."""

    x: Array
    states: Array


@record
class Outlet(NamedTuple):
    """The downstream u and T, and the gas constant and the specific heat, all scaled."""

    u: float
    T: float
    R: float
    cp: float

    def decaying_slope(self, ratio: float) -> tuple[float, float]:
        """Return dT/du along the eigenvector that decays downstream, and d/dlog(ratio) of it.

        ``ratio`` is (4/3 mu + kappa) / k at the downstream state.
        """
        u, T, R, cp = self
        a, b, c = R / u, 1 - R * T / (u * u) - ratio * (cp - R), ratio * R * T / u
        root = math.sqrt(b * b + 4 * a * c)  # of a s^2 + b s - c = 0; the negative root decays
        slope = -(b + root) / (2 * a) if b >= 0 else -2 * c / (root - b)
        return slope, -(ratio * (cp - R) * slope + c) / root


class PhasePlane:
    """The conservation laws of one shock, in scaled variables."""

    def __init__(self, shock: Shock) -> None:
        if shock.mach < WEAKEST:
            raise SolveError(
                f"a shock at Mach {shock.mach!r} is lost in round-off; use at least Mach {WEAKEST}"
            )
        self.shock = shock
        rho, u, T = shock.upstream
        self.R = 1 / (shock.gas.gamma * shock.mach**2)
        self.cp = 1 / ((shock.gas.gamma - 1) * shock.mach**2)
        self.flux = np.array([1, 1 + self.R, self.cp + 0.5])
        self.end = (shock.downstream.u / u, shock.downstream.T / T)
        self.outlet = Outlet(*self.end, self.R, self.cp)
        self._flux_units = np.array([rho * u**2, rho * u**3])
        path = shock.mean_free_path
        self._local_units = np.array([rho, T, rho / path, u / path, T / path])

    def local(self, u: Array | float, T: Array | float, u_x: float, T_x: float) -> Array:
        """Return a closure's ``local`` at constant mass flux."""
        rows = np.array([1 / u, T, -u_x / u**2, u_x + 0 * u, T_x + 0 * u]).reshape(5, -1)
        return rows * self._local_units[:, None]

    def estimate(self, closure: Closure) -> Curve:
        """Return Becker's shock of constant total enthalpy, with the closure's linear part."""
        gamma, u_end = self.shock.gas.gamma, self.end[0]
        s = np.linspace(math.log(TAIL), -math.log(TAIL), 97)
        u = u_end + (1 - u_end) / (1 + np.exp(s))
        T = 1 + 0.5 * (1 - u * u) / self.cp
        viscosity, conductivity = self._linear_part(closure, u, T)
        diffusivity = viscosity + (gamma - 1) * conductivity / self.cp
        length = 2 * u * diffusivity / ((gamma + 1) * (1 - u_end))  # dx/ds
        x = np.cumsum(np.concatenate(([0], 0.5 * (length[1:] + length[:-1]) * np.diff(s))))
        return self._centred(x, u, T)

    def march(self, closure: Closure, pace: float = PACE) -> Curve:
        """Follow the shock upstream from the saddle, the stable direction, by implicit BDF2.

        This continuation needs no guess. In a step, the gradients and the determinant of
        d(tau, q)/d(u_x, T_x) change by about the share ``pace``, so it stalls where the closure
        folds. After a narrow escape it starts again, with far shorter steps.
        """
        end = np.array(self.end)
        jump = np.abs(end - 1)
        viscosity, conductivity = self._linear_part(closure, end[:1], end[1:])[:, 0].tolist()
        direction = np.array([1, self.outlet.decaying_slope(viscosity / conductivity)[0]])
        rate = (self._required(*end)[1][1:] @ direction) / (-conductivity * direction[1])
        offset = direction * TAIL / np.abs(direction / jump).max()
        x, states, gradient = [0.0], [end + offset], rate * offset
        step, smallest = -0.1 / rate, -1e-9 / rate
        determinant = lowest = first = viscosity * conductivity
        for _ in range(round(400 / pace)):
            # BDF2 with unequal steps; with no history it is Euler's method.
            growth = step / (x[-2] - x[-1]) if len(x) > 1 else 0.0
            base = states[-1] + (states[-1] - states[-2:][0]) * growth**2 / (1 + 2 * growth)
            reach = step * (1 + growth) / (1 + 2 * growth)
            found, new_determinant = self._next_gradient(closure, base, reach, gradient, jump)
            change = np.abs((found - gradient) / jump).max() / np.abs(gradient / jump).max()
            change = np.maximum(change, abs(new_determinant / determinant - 1))
            if not change < 2 * pace:
                step /= 2
                if step > smallest:
                    continue
                raise NoSmoothShockError(
                    f"this closure has no smooth shock at Mach {self.shock.mach:g}: the profile "
                    f"folds near {states[-1][1] * self.shock.temperature:.4g} K, where "
                    "d(tau, q)/d(u_x, T_x) turns singular; use weaker second-order terms, another "
                    "closure or a lower Mach number"
                )
            gradient, determinant = found, new_determinant
            lowest = min(lowest, determinant)
            x.append(x[-1] - step)
            states.append(base - reach * gradient)
            if np.abs((states[-1] - 1) / jump).max() < TAIL:
                if pace == PACE and lowest < 0.2 * min(first, determinant):
                    return self.march(closure, PACE / 10)
                return self._centred(np.array(x[::-1]), *np.array(states[::-1]).T)
            step *= min(1.5, pace / (change + 1e-9))
        raise NoSmoothShockError(
            f"this closure has no smooth shock at Mach {self.shock.mach:g}: the profile from the "
            "downstream state never reaches the upstream state; use milder parameters"
        )

    def _next_gradient(
        self, closure: Closure, base: Array, reach: float, gradient: Array, jump: Array
    ) -> tuple[Array, float]:
        """Return the gradient g at ``base - reach * g``, and the determinant there or NaN."""
        scale, (u_x, T_x) = self._local_units / self._flux_units[:, None], gradient
        for _ in range(8):  # on numbers, since arrays this small cost far more
            u, T = base[0] - reach * u_x, base[1] - reach * T_x
            if not (u > 0 and T > 0):
                break
            fluxes, derivatives = linearisation_of(closure, self.shock, self.local(u, T, u_x, T_x))
            given = zip(
                fluxes[:, 0] / self._flux_units,
                (derivatives[:, :, 0] * scale).tolist(),
                strict=True,
            )
            rows, by_gradient = [], []
            for (flux, slope), (required, by_u, by_T) in zip(
                given, self._required(u, T), strict=True
            ):
                by_gradient.append((slope[3] - slope[2] / u**2, slope[4]))
                by_u, by_T = (2 * slope[2] * u_x / u - slope[0]) / u**2 - by_u, slope[1] - by_T
                rows.append(
                    (by_gradient[-1][0] - reach * by_u, slope[4] - reach * by_T, flux - required)
                )
            (a, b, tau), (c, d, q) = rows
            du, dT = (d * tau - b * q) / (a * d - b * c), (a * q - c * tau) / (a * d - b * c)
            u_x, T_x = u_x - du, T_x - dT
            size = 1e-4 * max(abs(u_x / jump[0]), abs(T_x / jump[1]))
            if abs(du / jump[0]) < size and abs(dT / jump[1]) < size:
                (a, b), (c, d) = by_gradient
                return np.array([u_x, T_x]), b * c - a * d
        return np.array([u_x, T_x]), math.nan

    def _required(self, u: float, T: float) -> tuple[tuple[float, float, float], ...]:
        """Return the tau and q that keep the fluxes constant, each with its slopes by u and T."""
        tau = (u - 1) + self.R * (T - u) / u
        q = self.cp * (1 - T) + 0.5 * (1 - u) * (1 + u) + tau * u
        return (tau, 1 - self.R * T / u**2, self.R / u), (q, tau - self.R * T / u, self.R - self.cp)

    def _linear_part(self, closure: Closure, u: Array, T: Array) -> Array:
        """Return 4/3 mu + kappa and k at vanishing gradients."""
        local = self.local(u, T, -PROBE, PROBE)
        local[2] = 0
        linear = fluxes_of(closure, self.shock, local) / (-PROBE * self._flux_units[:, None])
        if not ((linear > 1e-30) & (linear < 1e30)).all():
            raise SolveError(
                f"at Mach {self.shock.mach:g} the closure's viscosity or conductivity is not "
                "positive, or is absurdly large or small; check its parameters"
            )
        return linear

    def _centred(self, x: Array, u: Array, T: Array) -> Curve:
        centre = np.interp(0.5 * (1 + 1 / self.end[0]), np.maximum.accumulate(1 / u), x)
        return Curve((x - centre) * self.shock.mean_free_path, np.column_stack((1 / u, u, T)))
