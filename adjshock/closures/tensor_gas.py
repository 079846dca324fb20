"""The tensor closure's 21 coefficients in the gas, as functions of the stress and the heat flux.

`equations2d/moments.py` says where each enters. They depend on the scaled stress s = sigma / p and
heat flux h = q / (p sqrt(RT)) only through five invariants, so no rotation or reflection changes
them:

    S = s:s / 1.5,    D = det s,    H = h.h,    h.s.h,    |s.h|^2.

Each coefficient is a network's (`coefficient_network.py`) times two of the factors below. Those fix
how it behaves near equilibrium and far from it, whatever the weights.
"""

import math

import numpy as np

from ..support.arrays import Array
from ..support.jit import kernel
from ..support.simd import asinh, log
from .coefficient_network import CoefficientNetwork, Coefficients, Form

INVARIANTS = 5
# Each invariant v is first made a ratio, g v / (0.01 + a S + b H). These are its g, a and b. The
# stress enters those of the heat flux, so that the coefficients stay smooth where the stress is
# large and the heat flux changes its direction, as behind a body's widest point.
_RATIOS = np.array([(1, 0, 0), (40, 1, 0), (1, 0.3, 0), (10, 0.3, 1), (100, 0.3, 1)])

# The factors:
#   ONE             1
#   AWAY            1 - 1 / (1 + 100 (S + H)): 0 in equilibrium, and 1 far away from it
#   ROOM            about 1, but 0 where det(I + s) is. A term that has it cannot drive a normal
#                   stress p (1 + s_nn) below zero.
#   DAMP_H, DAMP_S  1 / sqrt(1 + H) and 1 / sqrt(1 + s:s)
#   DAMP_HH         1 / (1 + H)
#   OVER_H          1 / (H + 0.1)
#   S, H            those invariants
ONE, AWAY, ROOM, DAMP_H, DAMP_S, DAMP_HH, OVER_H, S, H = range(9)
ROOM_WIDTH = 0.2  # ROOM falls to zero once det(I + s) is below about this

# Each coefficient's two factors and its form. A name gives the quantity and the term in it:
# Q_sh multiplies the product of s and h in Q, and R_h_gradT that of h and grad T in R.
TERMS = {
    "Q_sh": (ROOM, ONE, Form(0, 1)),
    "Q_hhh": (ROOM, OVER_H, Form(0, 1, start=0.5)),
    "R_trace_hh": (H, DAMP_H, Form(0, 2)),
    "R_trace_ss": (S, ONE, Form(0, 3)),
    "R_s": (AWAY, ONE, Form(0, 2)),
    "R_hh": (DAMP_H, ONE, Form(0, 2, start=2.3)),
    "R_ss": (ONE, ONE, Form(0, 2)),
    "A_s": (AWAY, ONE, Form(-1, 1, rate=0.5)),
    "A_ss": (ROOM, DAMP_S, Form(0, 0.5)),
    "A_hh": (ROOM, DAMP_HH, Form(0, 0.2)),
    "B_h": (AWAY, ONE, Form(-1, 1, rate=0.5)),
    "B_sh": (DAMP_S, ONE, Form(0, 0.5)),
    "viscosity": (AWAY, ONE, Form(0.03, 0.15, 1, start=0.5)),
    "conductivity": (AWAY, ONE, Form(0.1, 0.5, 1, start=1.2)),
    "Q_grads": (ONE, ONE, Form(0.6, 1.4, 1, start=0.6)),
    "Q_s_gradT": (ROOM, ONE, Form(0, 1)),
    "R_gradh": (ONE, ONE, Form(1.44, 3.36, 1, start=0.3)),
    "R_divh": (ONE, ONE, Form(1.2, 2.8, 1, start=0.3)),
    "R_h_gradT": (DAMP_H, ONE, Form(0, 4, start=2.5)),
    "R_trace_h_gradT": (DAMP_H, ONE, Form(0, 4, start=1)),
    "R_h_grads": (DAMP_H, ONE, Form(0, 4)),
}
COUNT = len(TERMS)

# The coefficients' indices, in the order above.
Q_SH, Q_HHH, R_TRACE_HH, R_TRACE_SS, R_S, R_HH, R_SS = range(7)
A_S, A_SS, A_HH, B_H, B_SH = range(7, 12)
VISCOSITY, CONDUCTIVITY, Q_GRADS, Q_S_GRADT = range(12, 16)
R_GRADH, R_DIVH, R_H_GRADT, R_TRACE_H_GRADT, R_H_GRADS = range(16, COUNT)

_FACTORS = np.array([term[:2] for term in TERMS.values()])


def gas_network(width: int) -> CoefficientNetwork:
    """Return the layout of the gas's network, which comes first among the parameters."""
    return CoefficientNetwork("", INVARIANTS, width, {name: t[2] for name, t in TERMS.items()})


def gas_coefficients(
    network: CoefficientNetwork, theta: Array, invariants: Array, changes: Array
) -> Coefficients:
    """Return the coefficients at ``invariants``, indexed [invariant, point].

    They are differentiated along the directions in which the invariants have these ``changes``,
    indexed [direction, invariant, point].
    """
    coefficients = network.run(theta, *_network_inputs(invariants, changes))
    values, value_changes, gains, _, _ = coefficients
    _multiply(values, value_changes, gains, *_factors(invariants, changes))
    return coefficients


@kernel
def _network_inputs(invariants: Array, changes: Array) -> tuple[Array, Array]:
    """Compress the invariants into inputs of order one, which vanish in equilibrium."""
    points = invariants.shape[1]
    inputs, input_changes = np.empty_like(invariants), np.empty_like(changes)
    per_value, per_size = np.empty(points), np.empty(points)  # each input's two partial derivatives
    stress, heat = invariants[0], invariants[2]
    for k in range(INVARIANTS):
        gain, of_stress, of_heat = _RATIOS[k, 0], _RATIOS[k, 1], _RATIOS[k, 2]
        value, out = invariants[k], inputs[k]
        for i in range(points):
            per_value[i] = gain / (0.01 + of_stress * stress[i] + of_heat * heat[i])
            out[i] = per_value[i] * value[i]
            per_size[i] = -per_value[i] * out[i] / gain
        if k % 2:  # these two can be negative
            for i in range(points):
                slope, out[i] = 0.5 / math.sqrt(1 + out[i] * out[i]), asinh(out[i]) / 2
                per_value[i], per_size[i] = slope * per_value[i], slope * per_size[i]
        else:
            for i in range(points):
                slope, out[i] = 0.25 / (1 + out[i]), log(1 + out[i]) / 4
                per_value[i], per_size[i] = slope * per_value[i], slope * per_size[i]
        for d in range(changes.shape[0]):
            out, d_value = input_changes[d, k], changes[d, k]
            d_stress, d_heat = changes[d, 0], changes[d, 2]
            for i in range(points):
                d_size = of_stress * d_stress[i] + of_heat * d_heat[i]
                out[i] = per_value[i] * d_value[i] + per_size[i] * d_size
    return inputs, input_changes


@kernel
def _factors(invariants: Array, changes: Array) -> tuple[Array, Array]:
    """Return the factors, indexed [factor, point], and their changes along each direction."""
    points, directions = invariants.shape[1], changes.shape[0]
    factors, factor_changes = np.empty((9, points)), np.zeros((directions, 9, points))
    for i in range(points):
        stress, determinant, heat = invariants[0, i], invariants[1, i], invariants[2, i]
        near = 1 / (1 + 100 * (stress + heat))
        volume = 1 - 0.75 * stress + determinant  # det(I + s)
        rounding = 1 / (volume * volume + ROOM_WIDTH**2)
        room_scale = math.sqrt((1 + ROOM_WIDTH**2) * rounding)
        damp_hh, over_h = 1 / (1 + heat), 1 / (heat + 0.1)
        damp_h, damp_s = math.sqrt(damp_hh), 1 / math.sqrt(1 + 1.5 * stress)
        values = 1.0, 1 - near, volume * room_scale, damp_h, damp_s, damp_hh, over_h, stress, heat
        for k in range(9):
            factors[k, i] = values[k]
        for d in range(directions):
            d_stress, d_heat = changes[d, 0, i], changes[d, 2, i]
            d_volume = changes[d, 1, i] - 0.75 * d_stress
            factor_changes[d, AWAY, i] = 100 * near * near * (d_stress + d_heat)
            factor_changes[d, ROOM, i] = ROOM_WIDTH**2 * rounding * room_scale * d_volume
            factor_changes[d, DAMP_H, i] = -0.5 * damp_h * damp_hh * d_heat
            factor_changes[d, DAMP_S, i] = -0.75 * damp_s * damp_s * damp_s * d_stress
            factor_changes[d, DAMP_HH, i] = -damp_hh * damp_hh * d_heat
            factor_changes[d, OVER_H, i] = -over_h * over_h * d_heat
            factor_changes[d, S, i], factor_changes[d, H, i] = d_stress, d_heat
    return factors, factor_changes


@kernel
def _multiply(
    values: Array, changes: Array, gains: Array, factors: Array, factor_changes: Array
) -> None:
    """Multiply each coefficient, its changes and its gain by its two factors, in place."""
    for k in range(COUNT):
        value, gain = values[k], gains[k]
        for index in _FACTORS[k]:
            if index == ONE:
                continue
            factor = factors[index]
            for d in range(changes.shape[0]):
                change, d_factor = changes[d, k], factor_changes[d, index]
                for i in range(value.size):
                    change[i] = change[i] * factor[i] + value[i] * d_factor[i]
            for i in range(value.size):
                value[i] *= factor[i]
                gain[i] *= factor[i]
