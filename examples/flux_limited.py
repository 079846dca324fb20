"""An example of a user's closure: Navier-Stokes with a flux-limited heat conduction.

The heat flux is q = -k T_x / sqrt(1 + (limit Kn)^2). Here k is ``boost`` times the gas's
conductivity, and Kn = l T_x / T is a Knudsen number, with the local length l = mu / (rho sqrt(RT)).

Only `fluxes` is required. Without the two methods for derivatives, finite differences are used.
"""

import numpy as np

import adjshock as adj


class FluxLimited(adj.Closure):
    defaults = {"boost": 1.0, "limit": 0.3}  # noqa: RUF012
    bounds = {"boost": (0.1, 100.0)}  # noqa: RUF012

    def _parts(self, shock, local):
        """Return 4/3 mu, the limited conductivity, tau, q, Kn and 1 / (1 + (limit Kn)^2)."""
        rho, T, _, u_x, T_x = local
        gas, parameters = shock.gas, self.parameters
        mu = gas.viscosity_at(T)
        knudsen = mu / (rho * np.sqrt(gas.gas_constant * T)) * T_x / T
        damping = 1 / (1 + (parameters["limit"] * knudsen) ** 2)
        k = parameters["boost"] * gas.conductivity_at(T) * np.sqrt(damping)
        return 4 / 3 * mu, k, 4 / 3 * mu * u_x, -k * T_x, knudsen, damping

    def fluxes(self, shock, local):
        """Return tau and q, shape (2, points)."""
        return np.array(self._parts(shock, local)[2:4])

    def state_derivatives(self, shock, local):
        """Return d(tau, q)/d(rho, T, rho_x, u_x, T_x), shape (2, 5, points)."""
        viscosity, k, tau, q, _, damping = self._parts(shock, local)
        rho, T = local[:2]
        omega = shock.gas.viscosity_exponent
        zero = np.zeros_like(q)
        dq_dT = q / T * (omega - (1 - damping) * (omega - 1.5))
        d_tau = [zero, omega * tau / T, zero, viscosity, zero]
        d_q = [q / rho * (1 - damping), dq_dT, zero, zero, -k * damping]
        return np.array([d_tau, d_q])

    def parameter_derivatives(self, shock, local):
        """Return d(tau, q)/d(boost, limit), shape (2, 2, points)."""
        *_, q, knudsen, damping = self._parts(shock, local)
        boost, limit = self.theta
        return np.array([[0 * q, 0 * q], [q / boost, -q * limit * knudsen**2 * damping]])


if __name__ == "__main__":
    print(adj.check_closure(FluxLimited()))
    fit = adj.calibrate(adj.Objective([adj.argon_dsmc(2)], FluxLimited()))
    print(fit.report())
