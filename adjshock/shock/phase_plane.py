"""The shock as a curve in the (u, T) plane. This gives first guesses, and detects folds.

In a steady shock the fluxes of mass, momentum and energy are constant, which fixes tau and q as
functions of u and T. A local closure then fixes the gradients u_x and T_x, so the shock obeys two
ordinary differential equations. It is the one solution that runs from the upstream state into the
downstream state, which is a saddle point. No grid is needed.

In this file, u and T are divided by their upstream values, and x is in upstream mean free paths.
"""

import math
from typing import NamedTuple

import numpy as np

from ..closures.base import Closure, fluxes_of, linearisation_of
from ..support.arrays import Array
from ..support.errors import NoSmoothShockError, SolveError
from ..support.jit import record
from .problem import Shock

PROBE_GRADIENT = 2.0**-40  # a gradient so small that a closure's response to it is linear
TAIL = 1e-5  # a curve ends this close to the end states, as a fraction of the jump
STEP_CHANGE = 0.1  # the relative change of the gradients that one step of `march` aims for
MIN_MACH = 1.0001  # the jump across a weaker shock is lost in round-off


class Curve(NamedTuple):
    """A shock profile to use as a guess, given at increasing positions ``x``, m.

    Each row of ``states`` starts with rho, u and T, divided by their upstream values.
    """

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
        """Return dT/du along the eigenvector that decays downstream, and its derivative.

        ``ratio`` is (4/3 mu + kappa) / k at the downstream state. The derivative is with respect to
        log(ratio).
        """
        u, T, R, cp = self
        a, b, c = R / u, 1 - R * T / (u * u) - ratio * (cp - R), ratio * R * T / u
        # The slope s solves a s^2 + b s - c = 0. The negative solution is the one that decays.
        root = math.sqrt(b * b + 4 * a * c)
        slope = -(b + root) / (2 * a) if b >= 0 else -2 * c / (root - b)
        return slope, -(ratio * (cp - R) * slope + c) / root


class PhasePlane:
    """The conservation laws of one shock, in scaled variables."""

    def __init__(self, shock: Shock) -> None:
        if shock.mach < MIN_MACH:
            raise SolveError(
                f"a shock at Mach {shock.mach!r} is lost in round-off; use at least Mach {MIN_MACH}"
            )
        self.shock = shock
        rho, u, T = shock.upstream
        self.R = 1 / (shock.gas.gamma * shock.mach**2)
        self.cp = 1 / ((shock.gas.gamma - 1) * shock.mach**2)
        self.flux = np.array([1, 1 + self.R, self.cp + 0.5])  # of mass, momentum and energy
        self.downstream = (shock.downstream.u / u, shock.downstream.T / T)
        self.outlet = Outlet(*self.downstream, self.R, self.cp)
        self._flux_units = np.array([rho * u**2, rho * u**3])  # of tau and q
        path = shock.mean_free_path
        self._local_units = np.array([rho, T, rho / path, u / path, T / path])

    def local_state(self, u: Array | float, T: Array | float, u_x: float, T_x: float) -> Array:
        """Return a closure's argument (rho, T, rho_x, u_x, T_x), in SI units, for rho u = 1."""
        rows = np.array([1 / u, T, -u_x / u**2, u_x + 0 * u, T_x + 0 * u]).reshape(5, -1)
        return rows * self._local_units[:, None]

    def estimate(self, closure: Closure) -> Curve:
        """Return Becker's shock, which has constant total enthalpy, as a quick first guess.

        It uses the viscosity and conductivity that the closure has at vanishing gradients.
        """
        gamma, u_end = self.shock.gas.gamma, self.downstream[0]
        s = np.linspace(math.log(TAIL), -math.log(TAIL), 97)
        u = u_end + (1 - u_end) / (1 + np.exp(s))
        T = 1 + 0.5 * (1 - u * u) / self.cp
        viscosity, conductivity = self._linear_coefficients(closure, u, T)
        diffusivity = viscosity + (gamma - 1) * conductivity / self.cp
        dx_ds = 2 * u * diffusivity / ((gamma + 1) * (1 - u_end))
        x = np.cumsum(np.concatenate(([0], 0.5 * (dx_ds[1:] + dx_ds[:-1]) * np.diff(s))))
        return self._centred(x, u, T)

    def march(self, closure: Closure, step_change: float = STEP_CHANGE) -> Curve:
        """Integrate the shock's differential equations from downstream to upstream, by BDF2.

        This direction, out of the saddle point, is the stable one, and it needs no guess. The step
        is chosen so that the gradients and the determinant of d(tau, q)/d(u_x, T_x) change by about
        the fraction ``step_change``. It therefore shrinks to nothing where the closure folds, and
        `NoSmoothShockError` is raised. If the determinant only comes close to zero, the integration
        is repeated with far shorter steps, to make sure.
        """
        downstream = np.array(self.downstream)
        jump = np.abs(downstream - 1)
        coefficients = self._linear_coefficients(closure, downstream[:1], downstream[1:])
        viscosity, conductivity = coefficients[:, 0].tolist()
        # Start just off the downstream state, on the eigenvector that decays towards it.
        direction = np.array([1, self.outlet.decaying_slope(viscosity / conductivity)[0]])
        q_change = self._required_fluxes(*downstream)[1][1:] @ direction
        decay_rate = q_change / (-conductivity * direction[1])
        offset = direction * TAIL / np.abs(direction / jump).max()
        x, states, gradient = [0.0], [downstream + offset], decay_rate * offset
        step, smallest_step = -0.1 / decay_rate, -1e-9 / decay_rate
        determinant = lowest_determinant = first_determinant = viscosity * conductivity
        for _ in range(round(400 / step_change)):
            # BDF2 with unequal steps: new state = base - implicit_step * new gradient. The first
            # step, which has no history, is a backward Euler step.
            growth = step / (x[-2] - x[-1]) if len(x) > 1 else 0.0
            base = states[-1] + (states[-1] - states[-2:][0]) * growth**2 / (1 + 2 * growth)
            implicit_step = step * (1 + growth) / (1 + 2 * growth)
            new_gradient, new_determinant = self._next_gradient(
                closure, base, implicit_step, gradient, jump
            )
            change = np.abs((new_gradient - gradient) / jump).max() / np.abs(gradient / jump).max()
            change = np.maximum(change, abs(new_determinant / determinant - 1))
            if not change < 2 * step_change:
                step /= 2
                if step > smallest_step:
                    continue
                raise NoSmoothShockError(
                    f"this closure has no smooth shock at Mach {self.shock.mach:g}: the profile "
                    f"folds near {states[-1][1] * self.shock.temperature:.4g} K, where "
                    "d(tau, q)/d(u_x, T_x) turns singular; use weaker second-order terms, another "
                    "closure or a lower Mach number"
                )
            gradient, determinant = new_gradient, new_determinant
            lowest_determinant = min(lowest_determinant, determinant)
            x.append(x[-1] - step)
            states.append(base - implicit_step * gradient)
            if np.abs((states[-1] - 1) / jump).max() < TAIL:
                nearly_folded = lowest_determinant < 0.2 * min(first_determinant, determinant)
                if nearly_folded and step_change == STEP_CHANGE:
                    return self.march(closure, STEP_CHANGE / 10)
                return self._centred(np.array(x[::-1]), *np.array(states[::-1]).T)
            step *= min(1.5, step_change / (change + 1e-9))
        raise NoSmoothShockError(
            f"this closure has no smooth shock at Mach {self.shock.mach:g}: the profile from the "
            "downstream state never reaches the upstream state; use milder parameters"
        )

    def _next_gradient(
        self, closure: Closure, base: Array, implicit_step: float, gradient: Array, jump: Array
    ) -> tuple[Array, float]:
        """Solve one implicit step for g = (u_x, T_x), by Newton's method from ``gradient``.

        At the state ``base - implicit_step * g``, the closure must give the tau and q that
        conservation requires. Return g and minus the determinant of d(tau, q)/d(u_x, T_x), which
        is positive for Navier-Stokes. It is NaN if the iteration fails.
        """
        scale = self._local_units / self._flux_units[:, None]
        u_x, T_x = gradient
        for _ in range(8):  # with scalars, since arrays this small would cost far more
            u, T = base[0] - implicit_step * u_x, base[1] - implicit_step * T_x
            if not (u > 0 and T > 0):
                break
            local = self.local_state(u, T, u_x, T_x)
            fluxes, derivatives = linearisation_of(closure, self.shock, local)
            fluxes = fluxes[:, 0] / self._flux_units
            scaled_derivatives = (derivatives[:, :, 0] * scale).tolist()
            newton_rows, gradient_jacobian = [], []
            for k, (required, required_du, required_dT) in enumerate(self._required_fluxes(u, T)):
                # The residual is the closure's tau (k = 0) or q (k = 1) minus the required one.
                # The chain rule goes through rho = 1 / u and rho_x = -u_x / u^2.
                d_rho, d_T, d_rho_x, d_u_x, d_T_x = scaled_derivatives[k]
                residual_du = (2 * d_rho_x * u_x / u - d_rho) / u**2 - required_du
                residual_dT = d_T - required_dT
                d_u_x = d_u_x - d_rho_x / u**2
                gradient_jacobian.append((d_u_x, d_T_x))
                row = d_u_x - implicit_step * residual_du, d_T_x - implicit_step * residual_dT
                newton_rows.append((*row, fluxes[k] - required))
            (a, b, tau_residual), (c, d, q_residual) = newton_rows
            u_x_change = (d * tau_residual - b * q_residual) / (a * d - b * c)  # Cramer's rule
            T_x_change = (a * q_residual - c * tau_residual) / (a * d - b * c)
            u_x, T_x = u_x - u_x_change, T_x - T_x_change
            tolerance = 1e-4 * max(abs(u_x / jump[0]), abs(T_x / jump[1]))
            if abs(u_x_change / jump[0]) < tolerance and abs(T_x_change / jump[1]) < tolerance:
                (a, b), (c, d) = gradient_jacobian
                return np.array([u_x, T_x]), b * c - a * d
        return np.array([u_x, T_x]), math.nan

    def _required_fluxes(self, u: float, T: float) -> tuple[tuple[float, float, float], ...]:
        """Return the tau and q that keep the fluxes constant, each as (value, d/du, d/dT)."""
        tau = (u - 1) + self.R * (T - u) / u
        q = self.cp * (1 - T) + 0.5 * (1 - u) * (1 + u) + tau * u
        return (tau, 1 - self.R * T / u**2, self.R / u), (q, tau - self.R * T / u, self.R - self.cp)

    def _linear_coefficients(self, closure: Closure, u: Array, T: Array) -> Array:
        """Return the closure's scaled 4/3 mu + kappa and k, in the limit of small gradients."""
        local = self.local_state(u, T, -PROBE_GRADIENT, PROBE_GRADIENT)
        local[2] = 0
        fluxes = fluxes_of(closure, self.shock, local)
        coefficients = fluxes / (-PROBE_GRADIENT * self._flux_units[:, None])
        if not ((coefficients > 1e-30) & (coefficients < 1e30)).all():
            raise SolveError(
                f"at Mach {self.shock.mach:g} the closure's viscosity or conductivity is not "
                "positive, or is absurdly large or small; check its parameters"
            )
        return coefficients

    def _centred(self, x: Array, u: Array, T: Array) -> Curve:
        """Return the profile as a `Curve`, shifted so that its density midpoint is at x = 0."""
        centre = np.interp(0.5 * (1 + 1 / self.downstream[0]), np.maximum.accumulate(1 / u), x)
        return Curve((x - centre) * self.shock.mean_free_path, np.column_stack((1 / u, u, T)))
