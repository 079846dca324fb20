"""Convert sums of the particles' raw velocity moments into rho, u, T, tau and q."""

from ..physics.gas import Gas
from ..support.arrays import Array


def flow_fields(sums: Array, gas: Gas, unit_density: float, unit_speed: float) -> dict[str, Array]:
    """Return the flow fields, in SI units, from ``sums`` of shape (..., cells, MOMENTS).

    ``unit_density`` is the density, kg/m^3, that a count of one particle represents. ``unit_speed``
    is the particles' unit of velocity, m/s.
    """
    count = sums[..., 0]
    rho = unit_density * count
    # The means of u, u^2, c^2 and u c^2, where c is a particle's speed.
    u, uu, cc, ucc = (
        sums[..., i] / count * unit_speed**power for i, power in enumerate((1, 2, 2, 3), 1)
    )
    RT = (cc - u * u) / 3
    normal_stress = rho * (uu - u * u)
    return {
        "rho": rho,
        "u": u,
        "T": RT / gas.gas_constant,
        "tau": rho * RT - normal_stress,
        "q": 0.5 * rho * (ucc - u * cc) - u * normal_stress,
    }
