"""The kernels for what a real gas carries. `real_gas.py` has the equations.

The gas's properties depend on a few of the unknowns, which are called **local**: log rho, log theta
and the carried scalars. Derivatives in those are taken first, and then put in their columns.
"""

import math
from typing import NamedTuple

import numpy as np

from ..air.kinetics import COUNT, E_ROT, INELASTIC, LOG_T, LOG_T_ROT, PROCESSES, STATE, Y
from ..air.species import MOLECULES
from ..closures.tensor_air import DIFFUSION, DRIFT, RATE
from ..support.arrays import Array, Indices
from ..support.jit import kernel, vectorisable
from .variables import H_X, H_Y, LOG_RHO, LOG_THETA, N_X, S_XX, S_XY, S_YY

ANISOTROPY = 0.7  # how strongly the stress makes diffusion depend on the direction
HEAT_RELAXATION = 0.74  # inelastic collisions relax the heat flux at so many times their frequency
FEW = 1e-3  # of the gas constant; with fewer molecules than this, T_rot tends to T


class Carrier(NamedTuple):
    """How a model's unknowns give the state of `air/kinetics.py`."""

    has_moments: bool
    columns: Indices  # of the local unknowns
    kinds: Indices  # of each carried scalar, among `tensor_air.SCALARS`
    diffusers: Indices  # the row of `kinetics.transport` that each diffuses by
    sizes: Array  # of each carried scalar; see `unknowns.Block`
    shifts: Array
    base: Array  # the two energies and the five fractions are this, plus `yields` times the scalars
    yields: Array
    gas_constant: Array  # of each species
    density: float  # this and the rest are the units, in SI
    theta: float
    viscosity: float
    time: float


@kernel
def thermal_states(states: Array, gas: Carrier) -> tuple[Array, Array]:
    """Return the state w of `kinetics.py`, and its derivatives [point, entry, local unknown]."""
    local = gas.columns.size
    w, dw = np.zeros((len(states), STATE)), np.zeros((len(states), STATE, local))
    for p in range(len(states)):
        for i in range(2 + COUNT):
            w[p, E_ROT + i] = gas.base[i]
        for k in range(local - 2):
            shifted = gas.sizes[k] * math.exp(states[p, gas.columns[2 + k]])
            for i in range(2 + COUNT):
                w[p, E_ROT + i] += gas.yields[i, k] * (shifted - gas.shifts[k])
                dw[p, E_ROT + i, 2 + k] = gas.yields[i, k] * shifted
        R = R_rot = 0.0
        for s in range(COUNT):
            R += gas.gas_constant[s] * w[p, Y + s]
            R_rot += gas.gas_constant[s] * w[p, Y + s] * (s < MOLECULES)
        theta = gas.theta * math.exp(states[p, LOG_THETA])
        energy, capacity = w[p, E_ROT] + FEW * theta, R_rot + FEW * R
        w[p, 0], dw[p, 0, 0] = states[p, LOG_RHO] + math.log(gas.density), 1.0
        w[p, LOG_T], dw[p, LOG_T, 1] = math.log(theta / R), 1.0
        w[p, LOG_T_ROT], dw[p, LOG_T_ROT, 1] = math.log(energy / capacity), FEW * theta / energy
        for k in range(2, local):
            dw[p, LOG_T_ROT, k] = dw[p, E_ROT, k] / energy
            for s in range(COUNT):
                change = gas.gas_constant[s] * dw[p, Y + s, k]
                dw[p, LOG_T, k] -= change / R
                dw[p, LOG_T_ROT, k] -= change * ((s < MOLECULES) + FEW) / capacity
    return w, dw


@vectorisable
def _add_chained(factor: float, row: Array, dw: Array, columns: Indices, out: Array) -> None:
    """Add a multiple of the derivatives of a row of `kinetics.py` to those in the unknowns."""
    for k in range(columns.size):
        total = 0.0
        for i in range(STATE):
            total += row[1 + i] * dw[i, k]
        out[columns[k]] += factor * total


@vectorisable
def _add_network(
    per_input: tuple[float, float, float], state: Array, dw: Array, gas: Carrier, out: Array
) -> None:
    """Add derivatives in s:s / 1.5, h.h and log(T_rot / T) to those in the unknowns."""
    per_stress, per_heat, per_lag = per_input
    out[S_XX] += per_stress * (2 * state[S_XX] + state[S_YY]) / 0.75
    out[S_XY] += per_stress * 2 * state[S_XY] / 0.75
    out[S_YY] += per_stress * (2 * state[S_YY] + state[S_XX]) / 0.75
    out[H_X] += per_heat * 2 * state[H_X]
    out[H_Y] += per_heat * 2 * state[H_Y]
    for k in range(gas.columns.size):
        out[gas.columns[k]] += per_lag * (dw[LOG_T_ROT, k] - dw[LOG_T, k])


@kernel
def with_viscosity(inputs: Array, viscosities: Array, size: int, core: int) -> Array:
    """Return the inputs of the first ``core`` equations, with each gradient times the viscosity.

    Their diffusive fluxes are linear in the gradients, so that gives them this viscosity.
    """
    hoops = inputs.shape[1] - 3 * size
    result = np.empty((len(inputs), 3 * core + hoops))
    for p in range(len(inputs)):
        for k in range(core):
            result[p, k] = inputs[p, k]
            result[p, core + k] = viscosities[p] * inputs[p, size + k]
            result[p, 2 * core + k] = viscosities[p] * inputs[p, 2 * size + k]
        for k in range(hoops):
            result[p, 3 * core + k] = viscosities[p] * inputs[p, 3 * size + k]
    return result


@kernel
def widened_fluxes(
    core_inputs: Array,
    core_values: Array,
    core_jacobian: Array,
    dw: Array,
    transport: Array,
    gas: Carrier,
) -> tuple[Array, Array]:
    """Return the fluxes that `with_viscosity` gave, among those of all equations and inputs."""
    points, core = core_values.shape
    size, count = core + gas.kinds.size, core_jacobian.shape[2]
    values = np.zeros((points, size))
    jacobian = np.zeros((points, size, core_inputs.shape[1] + 3 * gas.kinds.size))
    per_log_mu = np.empty(size)
    for p in range(points):
        mu = transport[p, 0, 0] / gas.viscosity
        per_log_mu[:] = 0.0
        _add_chained(1 / transport[p, 0, 0], transport[p, 0], dw[p], gas.columns, per_log_mu)
        for e in range(core):
            values[p, e], diffusive = core_values[p, e], 0.0
            for k in range(core, count):
                diffusive += core_jacobian[p, e, k] * core_inputs[p, k]
                column = k + min(k // core, 3) * (size - core)
                jacobian[p, e, column] = mu * core_jacobian[p, e, k]
            for k in range(size):
                jacobian[p, e, k] = diffusive * per_log_mu[k]
            for k in range(min(core, count)):
                jacobian[p, e, k] += core_jacobian[p, e, k]
    return values, jacobian


@kernel
def add_scalar_fluxes(
    inputs: Array,
    dw: Array,
    transport: Array,
    c: Array,
    dc: Array,
    gas: Carrier,
    values: Array,
    jacobian: Array,
) -> Array:
    """Fill in the scalars' fluxes, and return their derivatives in their two coefficients.

    The coefficients ``c`` and their changes ``dc`` are indexed as in `Coefficients`. The result is
    indexed [point, diffusion or drift, scalar].
    """
    size, count = values.shape[1], gas.kinds.size
    per_coefficient = np.zeros((len(inputs), 2, count))
    for p in range(len(inputs)):
        x = inputs[p]
        along, across = 1.0, 0.0
        if gas.has_moments:
            along, across = 1 + ANISOTROPY * x[S_XX], ANISOTROPY * x[S_XY]
        for k in range(count):
            e, row = size - count + k, transport[p, gas.diffusers[k]]
            out, diffusion, drift = jacobian[p, e], DIFFUSION + gas.kinds[k], DRIFT + gas.kinds[k]
            shifted = gas.sizes[k] * math.exp(x[e])
            conductance = -row[0] / gas.viscosity * shifted
            plain = conductance * (along * x[size + e] + across * x[2 * size + e])
            conductance *= c[diffusion, p]
            flux = values[p, e] = out[e] = c[diffusion, p] * plain
            out[size + e], out[2 * size + e] = conductance * along, conductance * across
            _add_chained(flux / row[0], row, dw[p], gas.columns, out)
            if not gas.has_moments:
                continue
            out[S_XX] += ANISOTROPY * conductance * x[size + e]
            out[S_XY] += ANISOTROPY * conductance * x[2 * size + e]

            damping = 1 / (1 + x[H_X] ** 2 + x[H_Y] ** 2)
            unit = math.exp(x[LOG_RHO] + 0.5 * x[LOG_THETA]) * math.sqrt(damping)
            per_h = unit * (shifted - gas.shifts[k])
            flux = c[drift, p] * per_h * x[H_X]
            values[p, e] += flux
            out[LOG_RHO] += flux
            out[LOG_THETA] += 0.5 * flux
            out[e] += c[drift, p] * unit * shifted * x[H_X]
            out[H_X] += c[drift, p] * per_h - flux * damping * x[H_X]
            out[H_Y] -= flux * damping * x[H_Y]
            carried = per_h * x[H_X]
            per_coefficient[p, 0, k], per_coefficient[p, 1, k] = plain, carried
            per_input = (
                plain * dc[0, diffusion, p] + carried * dc[0, drift, p],
                plain * dc[1, diffusion, p] + carried * dc[1, drift, p],
                plain * dc[2, diffusion, p] + carried * dc[2, drift, p],
            )
            _add_network(per_input, x, dw[p], gas, out)
    return per_coefficient


@kernel
def exchange_sources(
    states: Array,
    dw: Array,
    production: Array,
    rates: Array,
    spread: Array,
    c: Array,
    dc: Array,
    gas: Carrier,
) -> tuple[Array, Array, Array]:
    """Return the sources of relaxation and reactions, their Jacobian, and that in the factors.

    ``spread`` takes the sources of `kinetics.production` to the equations.
    """
    points, size = len(states), len(spread)
    values, jacobian = np.zeros((points, size)), np.zeros((points, size, size))
    per_factor, per_unknown = np.zeros((points, size, PROCESSES)), np.empty(size)
    for p in range(points):
        x = states[p]
        for source in range(spread.shape[1]):
            row = production[p, source]
            per_unknown[:] = 0.0
            _add_chained(1.0, row, dw[p], gas.columns, per_unknown)
            for e in range(size):
                share = spread[e, source]
                if share != 0:
                    values[p, e] += share * row[0]
                    for k in range(size):
                        jacobian[p, e, k] += share * per_unknown[k]
                    for k in range(PROCESSES):
                        per_factor[p, e, k] += share * row[1 + STATE + k]
        if not gas.has_moments:
            continue
        row = rates[p, INELASTIC]
        unit = -2 * HEAT_RELAXATION * gas.time * math.exp(x[LOG_RHO] + 1.5 * x[LOG_THETA])
        for k in range(2):
            e, per_rate = N_X + k, unit * c[RATE + INELASTIC, p]
            source = values[p, e] = per_rate * row[0] * x[H_X + k]
            jacobian[p, e, LOG_RHO], jacobian[p, e, LOG_THETA] = source, 1.5 * source
            jacobian[p, e, H_X + k] = per_rate * row[0]
            _add_chained(per_rate * x[H_X + k], row, dw[p], gas.columns, jacobian[p, e])
            per_factor[p, e, INELASTIC] = unit * row[0] * x[H_X + k]
        for e in range(size):
            per_stress = per_heat = per_lag = 0.0
            for k in range(PROCESSES):
                per_stress += per_factor[p, e, k] * dc[0, RATE + k, p]
                per_heat += per_factor[p, e, k] * dc[1, RATE + k, p]
                per_lag += per_factor[p, e, k] * dc[2, RATE + k, p]
            _add_network((per_stress, per_heat, per_lag), x, dw[p], gas, jacobian[p, e])
    return values, jacobian, per_factor
