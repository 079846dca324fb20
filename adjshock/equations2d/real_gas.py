"""Nitrogen and air over a body, with the moments or with Navier-Stokes, from one set of equations.

The equations of a monatomic gas, the **core**, describe the translation, with theta = p / rho and
the mixture's viscosity. The gas also carries its rotational and vibrational energy per mass, and
the mass fractions of NO, N and O. Each such scalar phi has, in the gas's frame, the flux

    -rho D diffusion (I + 0.7 s).grad phi + drift rho sqrt(theta) phi h / sqrt(1 + h.h),

where D is the diffusivity of its species, or of N2 for an energy. Its source is that of
`air/kinetics.py`, with each process times a factor. The energy that those take, formation included,
leaves the core's energy, and two thirds of it each normal component of M. Inelastic collisions also
relax h. At a wall, with K as in `wall.py`, the flux into the gas is

    -K factor rho sqrt(theta) (phi - phi_wall).

For an energy, phi_wall is its value at the wall's temperature. For an atom it is zero, and K has
the catalysis in place of the accommodation, and the atom's own thermal speed. No NO passes.

The coefficients are a `TensorAirClosure`'s. Their network sees s:s, h.h and log(T_rot / T). With
Navier-Stokes each factor is 1, and there is no s, no h and no drift.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..air import kinetics, species
from ..air.constants import constants
from ..air.guess import rough_equilibrium
from ..air.kinetics import E_ROT, E_VIB, LOG_T, LOG_T_ROT, Y
from ..air.mixture import MASS_FRACTIONS, Mixture, vibrational_temperature
from ..air.species import MOLECULES, SPECIES
from ..closures.base import Closure
from ..closures.coefficient_network import Coefficients
from ..closures.power_law import GAMMA, NavierStokes
from ..closures.tensor_air import DIFFUSION, DRIFT, FORMS, RATE, TensorAirClosure
from ..closures.tensor_wall import wall_coefficients
from ..physics.gas import Gas
from ..physics.wall import Wall
from ..support.arrays import Array
from . import carried
from .models import Model, NavierStokesModel, TensorModel
from .terms import NetworkSensitivity, PointTerms, Sensitivity
from .unknowns import Block, Unknowns
from .variables import (
    ENERGY,
    H_X,
    H_Y,
    LOG_RHO,
    LOG_THETA,
    M_XX,
    M_YY,
    MOMENTUM_X,
    S_XX,
    S_XY,
    S_YY,
    THETA_POWERS,
    Scales,
    V,
)

# The shifts of `Block`: for rotation over the stream's theta, for vibration over its speed squared.
ROTATION_SHIFT, VIBRATION_SHIFT, FRACTION_SHIFT = 1e-3, 0.003, 0.02
FROZEN_KNUDSEN = 0.01  # above this, a first guess has no vibration and no reactions


class Conditions(NamedTuple):
    """What the equations of a real gas need of a flow."""

    gas: Gas
    mixture: Mixture  # of the free stream, without traces
    scales: Scales
    speed: float  # m/s
    wall: Wall


class RealGasModel(Model):
    """A `TensorAirClosure`, or the first-order terms of a power law, in a real gas."""

    has_sources = True

    def __init__(self, closure: Closure, conditions: Conditions) -> None:
        super().__init__(closure, conditions.gas)
        self.conditions, (gas, mixture, scales, speed, _) = conditions, conditions
        monatomic = replace(gas, gamma=5 / 3, viscosity_exponent=0.0, prandtl=2 / 3)
        if isinstance(closure, TensorAirClosure):
            self.core: Model = TensorModel(closure, monatomic)
        else:  # the mixture's viscosity takes the place of the gas's power law
            self.core = NavierStokesModel(closure, monatomic)
            self.core.theta = closure.theta.copy()
            self.core.theta[GAMMA : GAMMA + 3] -= gas.viscosity_exponent
        self.gamma, self.precursor = 5 / 3, self.core.precursor
        self._constants = constants(mixture.molecules, mixture.reactions)

        theta, T, fractions = scales.speed**2, scales.temperature, mixture.mass_fractions
        changing, R = mixture.changing, species.gas_constants()
        # Atoms drift against the molecules, so in a stream with few of those they cannot.
        self._atoms_drift = np.clip(fractions[:MOLECULES].sum() / 0.3 - 1, 0, 1)
        energies = (
            np.array([R[:MOLECULES] * T, species.vibrational_energies(T)]) @ fractions[:MOLECULES]
        )
        amounts = np.append(energies / theta, fractions[changing])
        shifts = np.full(amounts.size, FRACTION_SHIFT)
        shifts[:2] = ROTATION_SHIFT, VIBRATION_SHIFT * speed**2 / theta
        names = ["e_rot", "e_vib", *(MASS_FRACTIONS[k] for k in changing)]
        blocks = tuple(
            Block(name, size=size, shift=shift)
            for name, size, shift in zip(names, amounts + shifts, shifts, strict=True)
        )
        self.unknowns = Unknowns(self.core.unknowns.has_moments, blocks)

        yields = np.zeros((2 + len(SPECIES), amounts.size))
        yields[:2, :2], yields[2:, 2:] = theta * np.eye(2), mixture.yields
        self._carrier = carried.Carrier(
            self.unknowns.has_moments,
            np.r_[LOG_RHO, LOG_THETA, self.core.size : self.size],
            np.array([0, 1, *changing]),
            1 + np.array([0, 0, *changing]),
            amounts + shifts,
            shifts,
            np.append([0, 0], fractions - mixture.yields @ fractions[changing]),
            yields,
            R,
            scales.density,
            theta,
            scales.gas.viscosity_at(T),
            scales.length / scales.speed,
        )
        # The energy in a unit of each scalar, and the matrix from `production` to the equations.
        self._energies = np.append([1.0, 1.0], species.formation_energies()[changing] / theta)
        self._spread = np.zeros((self.size, 2 + len(SPECIES)))
        own = np.arange(self.core.size, self.size), [0, 1, *(2 + k for k in changing)]
        self._spread[own] = np.append([1 / theta] * 2, np.ones(len(changing)))
        self._spread *= self._carrier.time / scales.density
        self._spread[ENERGY] = -self._energies @ self._spread[self.core.size :]
        if self.unknowns.has_moments:
            self._spread[[M_XX, M_YY]] = 2 / 3 * self._spread[ENERGY]

    @property
    def starter(self) -> Model:
        return RealGasModel(NavierStokes().for_gas(self.gas), self.conditions)

    @property
    def wall_loads(self) -> dict[str, Array]:
        loads, energies = super().wall_loads, np.append(np.zeros(self.core.size), self._energies)
        chemical = -energies * (np.arange(self.size) >= self.core.size + 2)
        return loads | {"heat_flux": loads["heat_flux"] - energies, "heat_flux_chem": chemical}

    def guessed(self, states: Array, knudsen: float) -> Array:
        """Share the heat with the rotation, and in dense gas with vibration and dissociation."""
        gas, (_, mixture, scales, _, _) = self._carrier, self.conditions
        heat = mixture.gamma / (mixture.gamma - 1) * gas.theta * np.expm1(states[:, LOG_THETA])
        settled = np.clip(math.log10(FROZEN_KNUDSEN / knudsen), 0, 1)
        T, energies, fractions = rough_equilibrium(mixture, scales.temperature, heat, settled)
        amounts = np.hstack((energies / gas.theta, fractions[:, mixture.changing]))
        log_theta, states = np.log(T * (fractions @ gas.gas_constant) / gas.theta), states.copy()
        states[:, LOG_RHO] += states[:, LOG_THETA] - log_theta  # at the same pressure
        states[:, LOG_THETA] = log_theta
        states[:, self.core.size :] = np.log((amounts + gas.shifts) / gas.sizes)
        return states

    def sped_up(self, states: Array, ratio: float) -> Array:
        faster = super().sped_up(states, ratio)
        faster[:, self.core.size] += faster[:, LOG_THETA] - states[:, LOG_THETA]
        return faster

    def slowed_theta(self, lost_energy: Array) -> Array:
        gamma = self.conditions.mixture.gamma
        return 1 + (gamma - 1) / gamma * lost_energy

    def fields(self, states: Array, scales: Scales) -> dict[str, tuple[Array, Array]]:
        w, local = carried.thermal_states(states, self._carrier)
        dw = np.zeros((*w.shape, self.size))
        dw[..., self._carrier.columns] = local
        fields = super().fields(states, scales)
        for name, k in (("T", LOG_T), ("T_rot", LOG_T_ROT)):
            fields[name] = np.exp(w[:, k]), np.exp(w[:, k, None]) * dw[:, k]
        fields |= {name: (w[:, Y + k], dw[:, Y + k]) for k, name in enumerate(MASS_FRACTIONS)}
        fields["e_vib"] = w[:, E_VIB], dw[:, E_VIB]

        coldest = min(scales.temperature, self.conditions.wall.temperature)
        T_vib, molecules = (
            vibrational_temperature(w[:, E_VIB], w[:, Y:], coldest),
            slice(Y, Y + MOLECULES),
        )
        energies = species.vibrational_energies(T_vib)
        capacity = np.sum(species.vibrational_capacities(T_vib) * w[:, molecules], axis=1)
        change = dw[:, E_VIB] - np.einsum("pm,pmk->pk", energies, dw[:, molecules])
        fields["T_vib"] = T_vib, change / np.where(T_vib > coldest, capacity, np.inf)[:, None]
        return fields

    def fluxes(
        self, inputs: Array, differentiate: bool = True, azimuthal: bool = False
    ) -> PointTerms:
        gas, first = self._carrier, self.core.size
        w, dw = carried.thermal_states(inputs, gas)
        transport = kinetics.transport(w, self._constants)
        viscosities = transport[:, 0, 0] / gas.viscosity
        core_inputs = carried.with_viscosity(inputs, viscosities, self.size, first)
        core = self.core.fluxes(core_inputs, differentiate, azimuthal)
        values, jacobian = carried.widened_fluxes(core_inputs, *core[:2], dw, transport, gas)
        of_core = core.sensitivity  # kept without the core's large Jacobian
        if azimuthal:  # no scalar varies about the axis
            return PointTerms(values, jacobian, lambda: _Joined(of_core(), first))
        c = self._coefficients(inputs, w)
        by_kind = carried.add_scalar_fluxes(inputs, dw, transport, *c[:2], gas, values, jacobian)

        def sensitivity() -> Sensitivity:
            derivatives, rows = np.zeros((*values.shape, len(FORMS))), np.arange(first, self.size)
            derivatives[:, rows, DIFFUSION + gas.kinds] = by_kind[:, 0]
            derivatives[:, rows, DRIFT + gas.kinds] = by_kind[:, 1]
            return _Joined(of_core(), first, self._of_network(c, derivatives))

        return PointTerms(values, jacobian, sensitivity)

    def sources(self, states: Array, differentiate: bool = True) -> PointTerms:
        gas, first = self._carrier, self.core.size
        w, dw = carried.thermal_states(states, gas)
        rates, c = kinetics.rates(w, self._constants), self._coefficients(states, w)
        production = kinetics.production(w, rates, c.values[RATE:].T.copy(), self._constants)
        values, jacobian, by_rate = carried.exchange_sources(
            states, dw, production, rates, self._spread, *c[:2], gas
        )
        # The core's own collisions go with one over the viscosity.
        core = self.core.sources(states[:, :first].copy(), differentiate)
        viscosity = kinetics.transport(w, self._constants)[:, 0]
        fluidity = gas.viscosity / viscosity[:, :1]
        values[:, :first] += fluidity * core.values
        jacobian[:, :first, :first] += fluidity[..., None] * core.jacobian
        per_local = viscosity[:, None, 1:] @ dw / viscosity[:, None, :1]
        jacobian[:, :first, gas.columns] -= (fluidity * core.values)[..., None] * per_local

        def sensitivity() -> Sensitivity:
            own = self._of_network(c, np.pad(by_rate, ((0, 0), (0, 0), (RATE, 0))))
            return _Joined(core.sensitivity(), first, own, fluidity)

        return PointTerms(values, jacobian, sensitivity)

    def wall(self, points: Array, log_theta_wall: Array, accommodation: Array) -> PointTerms:
        """Return the wall's equations. ``log_theta_wall`` is for the free stream's composition."""
        size, first, gas = self.size, self.core.size, self._carrier
        w, local = carried.thermal_states(points, gas)
        dw, unit = np.zeros((*w.shape, 2 * size)), np.eye(2 * size)
        dw[..., gas.columns] = local
        log_T_wall = log_theta_wall + math.log(self.conditions.scales.temperature)
        jump, d_jump = w[:, LOG_T] - log_T_wall, dw[:, LOG_T]
        values, jacobian = np.zeros((len(points), size)), np.zeros((len(points), size, 2 * size))

        # The core's law is the same for any unit of theta. So raising the wall's theta alone is
        # like lowering the gas's, with its velocity and its fluxes in proportion.
        columns = np.r_[:first, size : size + first]
        of_core = np.ascontiguousarray(points[:, columns])  # so that no kernel is compiled again
        core = self.core.wall(of_core, points[:, LOG_THETA] - jump, accommodation)
        scaling = of_core * np.r_[0, 0.5, 0.5, np.zeros(first - 3), THETA_POWERS[:first]]
        scaling[:, LOG_THETA] = 1.0
        per_wall = -np.einsum("pek,pk->pe", core.jacobian, scaling)
        per_wall[:, MOMENTUM_X] = 0.0  # that row is u_n itself
        values[:, :first], jacobian[:, :first, columns] = core[:2]
        jacobian[:, :first] += per_wall[..., None] * (unit[LOG_THETA] - d_jump)[:, None]

        # Each scalar's flux over rho sqrt(theta), plus its loss to the wall. A rate's logarithm has
        # the derivatives d_log.
        root = np.exp(-0.5 * points[:, LOG_THETA])
        scale, slip = root * np.exp(-points[:, LOG_RHO]), root * points[:, V]
        speed, d_log_speed = np.full(len(points), (2 * math.pi) ** -0.5), np.zeros_like(d_jump)
        factors = None
        if isinstance(self.closure, TensorAirClosure):
            network = self.closure.air_wall_network
            factors = wall_coefficients(network, self.closure.theta, jump, slip, accommodation)
            speed = speed * np.sqrt(1 + points[:, S_XX])
            d_log_speed[:, S_XX] = 0.5 / (1 + points[:, S_XX])
        d_slip = np.outer(root, unit[V]) - 0.5 * np.outer(slip, unit[LOG_THETA])
        T_wall, derivatives = np.exp(log_T_wall), np.zeros((len(points), size, 3))
        at_wall = (
            np.outer(T_wall, gas.gas_constant[:MOLECULES]),
            species.vibrational_energies(T_wall),
        )
        for e, kind in enumerate(gas.kinds, first):
            flux = values[:, e] = scale * points[:, size + e]
            jacobian[:, e] = np.outer(scale, unit[size + e])
            jacobian[:, e] -= np.outer(flux, unit[LOG_RHO] + 0.5 * unit[LOG_THETA])
            if kind < 2:
                chance, rate, d_log = accommodation, speed / gas.theta, d_log_speed
                excess = w[:, E_ROT + kind] - np.sum(
                    at_wall[kind] * w[:, Y : Y + MOLECULES], axis=1
                )
                d_excess = dw[:, E_ROT + kind] - np.einsum(
                    "pm,pmk->pk", at_wall[kind], dw[:, Y : Y + MOLECULES]
                )
            else:
                chance = np.full(len(points), self.conditions.wall.catalysis * (kind >= MOLECULES))
                own_theta = gas.gas_constant[kind] * np.exp(w[:, LOG_T]) / gas.theta
                rate = speed * root * np.sqrt(own_theta)
                d_log = d_log_speed + 0.5 * (d_jump - unit[LOG_THETA])
                excess, d_excess = w[:, Y + kind], dw[:, Y + kind]
            rate, output = rate * 2 * chance / (2 - chance), min(kind, 2)
            if factors is not None:
                derivatives[:, e, output] = rate * excess
                rate = rate * factors.values[output]
                per_jump, per_slip = (
                    factors.changes[:, output, :, None] / factors.values[output, :, None]
                )
                d_log = d_log + per_jump * d_jump + per_slip * d_slip
            values[:, e] += rate * excess
            jacobian[:, e] += rate[:, None] * (d_excess + excess[:, None] * d_log)

        def sensitivity() -> Sensitivity:
            own = factors and NetworkSensitivity(network, self.closure.theta, factors, derivatives)
            return _Joined(core.sensitivity(), first, own)

        return PointTerms(values, jacobian, sensitivity)

    def _coefficients(self, states: Array, w: Array) -> Coefficients:
        """Return the coefficients, and their changes with s:s / 1.5, h.h and log(T_rot / T)."""
        if not isinstance(self.closure, TensorAirClosure):
            ones = np.ones((len(FORMS), len(states)))
            return Coefficients(ones, np.zeros((3, *ones.shape)), ones, ones, ones)
        xx, xy, yy = states[:, S_XX], states[:, S_XY], states[:, S_YY]
        sizes = np.array(
            [
                (xx * xx + xx * yy + yy * yy + xy * xy) / 0.75,
                states[:, H_X] ** 2 + states[:, H_Y] ** 2,
            ]
        )
        lag = 2 * (w[:, LOG_T_ROT] - w[:, LOG_T])
        inputs = np.vstack((np.log1p(100 * sizes) / 4, np.arcsinh(lag) / 2))
        slopes = np.vstack((25 / (1 + 100 * sizes), 1 / np.sqrt(1 + lag * lag)))
        c = self.closure.air_network.run(self.closure.theta, inputs, np.eye(3)[..., None] * slopes)
        for array in (c.values, c.changes, c.gains):
            array[..., DRIFT + MOLECULES : RATE, :] *= self._atoms_drift
        return c

    def _of_network(self, coefficients: Coefficients, derivatives: Array) -> Sensitivity | None:
        if not isinstance(self.closure, TensorAirClosure):
            return None
        return NetworkSensitivity(
            self.closure.air_network, self.closure.theta, coefficients, derivatives
        )


class _Joined(NamedTuple):
    """The `Sensitivity` of the core's terms, times a factor at each point, plus another."""

    core: Sensitivity
    equations: int  # of the core
    own: Sensitivity | None = None
    factor: Array = np.ones((1, 1))

    def rows(self, factors: Array) -> Array:
        rows = self.core.rows(factors[..., : self.equations] * self.factor[..., None])
        return rows if self.own is None else rows + self.own.rows(factors)

    def gradient(self, weights: Array) -> Array:
        gradient = self.core.gradient(weights[:, : self.equations] * self.factor)
        return gradient if self.own is None else gradient + self.own.gradient(weights)
