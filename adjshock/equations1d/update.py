"""Applying a Newton correction to the conserved variables, rather than to rho, u and T.

When a strong shock enters a cell of cold gas, its temperature can rise a millionfold in one step.
The equations are nearly linear in the conserved variables, but far from linear in the unknowns. So
the correction is turned into a linear change of the conserved variables, from which the new
unknowns are computed exactly. The formulas are written in the frame of the cell's gas, where no
large kinetic energies cancel.
"""

import math

from ..support.arrays import Array
from ..support.jit import kernel
from .units import gas_of

LEAST_KEPT = 0.25  # one update leaves at least this fraction of a cell's rho, T and 2 + s
HALVINGS = 60  # how often a cell's correction may be halved to ensure that


@kernel
def conserved_update(state: Array, correction: Array, units: Array) -> tuple[Array, float]:
    """Return ``state`` less a flat ``correction``, and the correction's largest relative entry.

    A row of ``state`` is (rho, u, T), or (rho, u, T, s, h) as in `moment.py`. Velocities are
    measured against the thermal speed. The size is infinite if the correction is not finite.
    """
    R, cp, _ = gas_of(units)
    count = state.shape[1]
    updated, size = state.copy(), 0.0
    for i in range(state.shape[0]):
        rho, u, T = state[i, 0], state[i, 1], state[i, 2]
        thermal, first = math.sqrt(R * T), i * count
        for k in range(count):
            scale = thermal if k == 1 else abs(state[i, k]) + (1.0 if k > 2 else 0.0)
            relative = abs(correction[first + k]) / scale
            size = max(size, relative) if relative < math.inf else math.inf

        factor = -2.0
        for _ in range(HALVINGS):
            factor *= 0.5
            d_rho, d_u = factor * correction[first], factor * correction[first + 1]
            d_T = factor * correction[first + 2]
            new_rho = rho + d_rho
            drift = rho * d_u / new_rho  # the new velocity in the old frame
            new_T = T + rho * d_T / new_rho - 0.5 * drift * drift / (cp - R)
            if not (new_rho > LEAST_KEPT * rho and new_T > LEAST_KEPT * T):
                continue
            if count == 5:
                s, h = state[i, 3], state[i, 4]
                d_s, d_h = factor * correction[first + 3], factor * correction[first + 4]
                p, d_p, new_p = R * rho * T, R * (d_rho * T + rho * d_T), R * new_rho * new_T
                # The last two conserved variables, and from them the new P = p (1 + s) and q.
                second = (p + d_p) * (1 + s) + p * d_s
                third = 2 * thermal * (h * (p + d_p + 0.5 * R * rho * d_T) + p * d_h)
                third += d_u * p * (5 + 2 * s)
                P = second - new_rho * drift * drift
                q = 0.5 * (third - drift * (new_rho * drift * drift + 3 * new_p + 2 * P))
                if not P / new_p + 1 > LEAST_KEPT * (2 + s):  # the closure is singular at s = -2
                    continue
                updated[i, 3], updated[i, 4] = P / new_p - 1, q / (new_p * math.sqrt(R * new_T))
            updated[i, 0], updated[i, 1], updated[i, 2] = new_rho, u + drift, new_T
            break
    return updated, size
