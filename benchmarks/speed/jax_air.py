"""The terms of reacting air for the peer in `jax_body.py`.

The gas's properties are differentiated only in the unknowns that they depend on, the nine
equations only in their own, and all five scalars' fluxes in one pass for each gradient.
"""

from functools import partial

import numpy as np

from adjshock.air import kinetics
from adjshock.air.constants import ANY
from adjshock.equations2d import carried

from .jax_body import (
    boosted,
    by_each,
    closure_flux,
    coefficients,
    collisions,
    jax,
    jnp,
    network,
    with_network,
)

LOCAL = np.r_[0, 3, 9:14]  # the unknowns that the gas's state depends on


def linear_in(function, x, tangents):
    """Return a function's value, and its change along each of the tangents."""
    value, linear = jax.linearize(function, x)
    return value, jax.vmap(linear)(tangents)


def widened(jacobian, inputs):
    """Return a Jacobian in some of the 14 unknowns as one in all."""
    return jnp.zeros((14, *jacobian.shape[1:])).at[inputs].set(jacobian)


class AirTerms:
    """A `RealGasModel`'s terms with all 14 unknowns. The methods are as in `MonatomicTerms`."""

    def __init__(self, model):
        self.closure, self.monatomic = model.closure, model.core.gas
        self.gas, self.c, self.spread = model._carrier, model._constants, model._spread

    def fluxes(self, theta, state, gradients, differentiate):
        local, width, gradients = state[LOCAL], self.closure.width, gradients.reshape(2, 14, -1)
        transport, per_local = self._transport(local), by_each(self._transport, local, index=0)
        per_local, mu = widened(per_local, LOCAL), transport[0]

        flux, c = partial(closure_flux, self.monatomic), coefficients(theta, width, state[4:9])
        viscous = mu * gradients[:, :9].reshape(18, -1)
        per_viscous = by_each(flux, state[:9], viscous, c, index=1)
        core = widened(with_network(flux, theta, width, state[:9], viscous), np.arange(9))
        core += per_local[:, :1] / mu * jnp.sum(per_viscous * viscous[:, None], axis=0)

        z, per_z = self._corrections(theta, state, transport[-1], per_local[:, -1])
        scalars = partial(self._scalar_fluxes, state, gradients[:, 9:])
        values, through = linear_in(scalars, (transport, z), (per_local, per_z))
        direct = by_each(self._scalar_fluxes, state, gradients[:, 9:], (transport, z), index=0)
        directions = jnp.broadcast_to(jnp.eye(2)[..., None, None], (2, *gradients[:, 9:].shape))
        slopes = linear_in(
            lambda g: self._scalar_fluxes(state, g, (transport, z)), gradients[:, 9:], directions
        )[1]

        per_gradients = jnp.zeros((2, 14, *state.shape))
        per_gradients = per_gradients.at[:, :9, :9].set(mu * per_viscous.reshape(2, 9, 9, -1))
        per_gradients = per_gradients.at[:, 9:, 9:].set(slopes[:, None] * np.eye(5)[..., None])
        per_state = jnp.concatenate((core, through + direct), axis=1)
        return jnp.vstack((flux(state[:9], viscous, c), values)), per_state, per_gradients

    def sources(self, theta, state, differentiate):
        local, moments = state[LOCAL], state[4:9]
        rates, per_local = self._rates(local), widened(by_each(self._rates, local, index=0), LOCAL)
        z, per_z = self._corrections(theta, state, rates[-1], per_local[:, -1])
        of_moments = partial(coefficients, theta, self.closure.width)
        c, per_c = of_moments(moments), by_each(of_moments, moments, index=0)
        units = jnp.broadcast_to(jnp.eye(14)[..., None], (14, *state.shape))
        tangents = units, per_local, per_z, widened(per_c, np.arange(4, 9))
        return linear_in(self._sources, (state, rates, z, c), tangents)

    def _thermal(self, local):
        """Return T, T_rot, the two energies and the mass fractions, in SI units."""
        gas, amounts = self.gas, self._amounts(local[2:])
        values = jnp.stack(
            [
                base + sum(share * amounts[k] for k, share in enumerate(shares) if share)
                for base, shares in zip(gas.base, gas.yields, strict=True)
            ]
        )
        parts, theta = gas.gas_constant[:, None] * values[2:], gas.theta * jnp.exp(local[1])
        T_rot = (values[0] + carried.FEW * theta) / (sum(parts[:3]) + carried.FEW * sum(parts))
        return theta / sum(parts), T_rot, values[:2], values[2:]

    def _amounts(self, scalars):
        return self.gas.sizes[:, None] * jnp.exp(scalars) - self.gas.shifts[:, None]

    def _partner_sums(self, pairs, T, Y):
        powers = jnp.exp(-self.c.omega[..., None] * jnp.log(T))
        return sum(pairs[:, k, None] * powers[:, k] * Y[k] for k in range(5))

    def _transport(self, local):
        """Return the viscosity, each scalar's rho D, and log(T_rot / T)."""
        T, T_rot, _, Y = self._thermal(local)
        mu = sum(Y / self._partner_sums(self.c.friction, T, Y))
        rho_D = 1 / self._partner_sums(self.c.drag, T, Y)[self.gas.diffusers - 1]
        return jnp.vstack((jnp.vstack((mu, rho_D)) / self.gas.viscosity, jnp.log(T_rot / T)))

    def _corrections(self, theta, state, lag, per_lag):
        """Return the air's network's outputs, and their Jacobian, by way of its three inputs."""

        def inputs(state_and_lag):
            xx, xy, yy, x, y = state_and_lag[0][4:9]
            stress, heat = (xx * xx + xx * yy + yy * yy + xy * xy) / 0.75, x * x + y * y
            sizes = jnp.log(1 + 100 * stress) / 4, jnp.log(1 + 100 * heat) / 4
            return jnp.stack((*sizes, jnp.arcsinh(2 * state_and_lag[1]) / 2))

        def outputs(x):
            weights = jnp.append(jnp.zeros(18), theta[self.closure.air_network.columns])
            z = network(weights, self.closure.air_width, x, 18)  # which has no constants
            return jnp.vstack((jnp.exp(0.6 * z[:5]), 0.2 * z[5:10], jnp.exp(0.6 * z[10:])))

        units = jnp.broadcast_to(jnp.eye(14)[..., None], (14, *state.shape))
        x, per_state = linear_in(inputs, (state, lag), (units, per_lag))
        per_x = by_each(outputs, x, index=0)
        return outputs(x), sum(per_state[:, k, None] * per_x[k] for k in range(3))

    def _scalar_fluxes(self, state, gradients, properties):
        (transport, z), phi, (xx, xy, _, x, y) = properties, self._amounts(state[9:]), state[4:9]
        slopes = gradients[0] + carried.ANISOTROPY * (xx * gradients[0] + xy * gradients[1])
        drift = jnp.exp(state[0] + state[3] / 2) * x / jnp.sqrt(1 + x * x + y * y)
        diffusion = transport[1:6] * (phi + self.gas.shifts[:, None]) * slopes
        return z[5:10] * drift * phi - z[:5] * diffusion

    def _rates(self, local):
        """Return the eight processes, and what `_sources` needs of the gas's state."""
        c, (T, T_rot, energies, Y) = self.c, self._thermal(local)
        rho, R = self.gas.density * jnp.exp(local[0]), c.gas_constant[:, None]
        log_T, molecules = jnp.log(T), R[:3] * (Y[:3] + kinetics.TRACE)
        weights = rho * T * molecules / sum(molecules) * self._partner_sums(c.collisions, T, Y)[:3]
        hot, omega = 0.82 * (T + 0.6 * T_rot), np.diag(c.omega)[:3, None]
        parker, fit = c.parker.T[..., None], c.vibration.T[..., None]
        chance = parker[0] + parker[1] / jnp.sqrt(hot) + parker[2] / hot
        chance *= (2.5 - omega) / (3.5 - omega) / jnp.sqrt(jnp.sqrt(1 + chance**4))
        rotation = sum(weights * chance)
        vibration = sum(weights * jnp.exp(fit[0] + fit[1] * jnp.exp(-log_T / 3) + fit[2] * log_T))
        excited, parts = jnp.exp(-c.theta_vib[:3, None] / T), R * Y
        at_rest = sum(parts[:3] * c.theta_vib[:3, None] * excited / (1 - excited))
        return jnp.stack(
            (
                rho * rotation * (T * sum(parts[:3]) - energies[0]),
                rho * vibration * (at_rest - energies[1]),
                *self._reactions(rho * Y / c.mass[:, None], T, T_rot, excited),
                rotation * sum(parts[:3]) / sum(parts),
                *(energies * c.mass[0] * R[0] / sum(molecules)),
                self.gas.viscosity / sum(Y / self._partner_sums(c.friction, T, Y)),
                jnp.log(T_rot / T),
            )
        )

    def _reactions(self, n, T, T_rot, excited):
        c, log_T, partitions = self.c, jnp.log(T), []
        for s, levels in enumerate(c.levels):
            states = sum(count * jnp.exp(-theta / T) for count, theta in levels if count)
            states = states / (1 - excited[s]) if s < 3 else states
            formation = c.formation[s] / (c.gas_constant[s] * T)
            translation = c.log_partition[s] + (1.5 + (s < 3)) * log_T
            partitions.append(translation + jnp.log(states) - formation)
        for r, (a, b, first, second) in enumerate(c.reactions):
            log_K = partitions[first] + partitions[second] - partitions[a]
            if b == ANY:
                hot, factor = T + kinetics.ROTATIONAL_SHARE * (T_rot - T), c.prefactors[r] @ n
            else:
                hot, factor, log_K = T, c.prefactors[r, b], log_K - partitions[b]
            forward = jnp.exp(c.exponents[r] * jnp.log(hot) - c.activations[r] / hot) * n[a]
            reverse = jnp.exp(c.exponents[r] * log_T - c.activations[r] / T - log_K)
            yield factor * (forward * (1 if b == ANY else n[b]) - reverse * n[first] * n[second])

    def _sources(self, arguments):
        state, rates, z, c = arguments
        processes, (of_rotation, of_vibration, fluidity) = z[10:] * rates[:8], rates[8:11]
        broken = sum(processes[2:5])
        gains = [
            processes[0] - kinetics.BREAKING_ROTATION * broken * of_rotation,
            processes[1] - broken * of_vibration,
            *[0] * 5,
        ]
        for events, reaction in zip(processes[2:7], self.c.reactions, strict=True):
            for place, s in enumerate(reaction):
                if s != ANY:
                    gains[2 + s] += events * self.c.mass[s] * (1 if place >= 2 else -1)
        terms = [sum(a * b for a, b in zip(row, gains, strict=True) if a) for row in self.spread]
        for k, term in enumerate(collisions(self.monatomic, state[:9], c), 4):
            terms[k] += fluidity * term
        unit = -2 * carried.HEAT_RELAXATION * self.gas.time * jnp.exp(state[0] + 1.5 * state[3])
        for k in (7, 8):
            terms[k] += unit * processes[7] * state[k]
        return jnp.vstack((boosted(state, terms[:9]), *terms[9:]))
