"""A closure of your own: Navier-Stokes with a conductivity that gradients limit.

q = -k T_x / sqrt(1 + (limit l T_x / T)^2), with the local length l = mu / (rho sqrt(RT)).
"""

import numpy as np

import adjshock as adj


class FluxLimited(adj.Closure):
    defaults = {"boost": 1.0, "limit": 0.3}  # noqa: RUF012
    bounds = {"boost": (0.1, 100.0)}  # noqa: RUF012

    def _parts(self, shock, local):
        rho, T, _, u_x, T_x = local
        gas, p = shock.gas, self.parameters
        mu = gas.viscosity_at(T)
        knudsen = mu / (rho * np.sqrt(gas.gas_constant * T)) * T_x / T
        damping = 1 / (1 + (p["limit"] * knudsen) ** 2)
        k = p["boost"] * gas.conductivity_at(T) * np.sqrt(damping)
        return 4 / 3 * mu, k, 4 / 3 * mu * u_x, -k * T_x, knudsen, damping

    def fluxes(self, shock, local):
        return np.array(self._parts(shock, local)[2:4])

    def state_derivatives(self, shock, local):  # by rho, T, rho_x, u_x, T_x
        viscosity, k, tau, q, _, damping = self._parts(shock, local)
        (rho, T), omega, zero = local[:2], shock.gas.viscosity_exponent, 0 * q
        q_by_T = q / T * (omega - (1 - damping) * (omega - 1.5))
        by_tau = [zero, omega * tau / T, zero, viscosity, zero]
        return np.array([by_tau, [q / rho * (1 - damping), q_by_T, zero, zero, -k * damping]])

    def parameter_derivatives(self, shock, local):  # by boost, limit
        *_, q, knudsen, damping = self._parts(shock, local)
        boost, limit = self.theta
        return np.array([[0 * q, 0 * q], [q / boost, -q * limit * knudsen**2 * damping]])


if __name__ == "__main__":
    print(adj.check_closure(FluxLimited()))
    fit = adj.calibrate(adj.Objective([adj.argon_dsmc(2)], FluxLimited()))
    print(fit.report())
