"""From sums of raw moments to flow fields."""

from ..physics.gas import Gas
from ..support.arrays import Array


def flow_fields(sums: Array, gas: Gas, mass: float, speed: float) -> dict[str, Array]:
    """Form central moments, in SI units, from sums of shape (..., cells, MOMENTS).

    A count of one stands for the density ``mass``, and a velocity of one for ``speed``.
    """
    count = sums[..., 0]
    rho = mass * count
    u, uu, cc, ucc = (sums[..., i] / count * speed**k for i, k in enumerate((1, 2, 2, 3), 1))
    RT, normal_stress = (cc - u * u) / 3, rho * (uu - u * u)
    return {
        "rho": rho,
        "u": u,
        "T": RT / gas.gas_constant,
        "tau": rho * RT - normal_stress,
        "q": 0.5 * rho * (ucc - u * cc) - u * normal_stress,
    }
