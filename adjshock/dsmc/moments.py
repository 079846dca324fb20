"""From the replicas' sums of raw moments to flow fields and their standard errors."""

import numpy as np

from ..physics.shock import Shock
from ..support.arrays import Array
from .plan import Plan

POOLED = 0.2  # thicknesses on each side over which variances are pooled


def flow_fields(sums: Array, samples: int, plan: Plan, shock: Shock) -> dict[str, Array]:
    """Form central moments, in SI units, from sums of shape (..., cells, MOMENTS)."""
    speed = plan.cell_size / plan.time_step
    count = sums[..., 0]
    rho = shock.upstream.rho * count / (samples * plan.upstream.density)
    u, uu, cc, ucc = (sums[..., i] / count * speed**k for i, k in enumerate((1, 2, 2, 3), 1))
    RT, normal_stress = (cc - u * u) / 3, rho * (uu - u * u)
    return {
        "rho": rho,
        "u": u,
        "T": RT / shock.gas.gas_constant,
        "tau": rho * RT - normal_stress,
        "q": 0.5 * rho * (ucc - u * cc) - u * normal_stress,
    }


def mean_and_errors(
    sums: Array, samples: int, plan: Plan, shock: Shock
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Return the fields of all replicas together, and standard errors from their scatter.

    Replicas are independent, so correlation in time cannot bias the errors. A few replicas give
    a rough variance, which is therefore pooled over neighbouring cells.
    """
    replicas, cells, _ = sums.shape
    pool = np.ones(2 * round(POOLED * plan.thickness) + 1)
    pooled = np.convolve(np.ones(cells), pool, "same")
    errors = {
        name: np.sqrt(np.convolve(values.var(axis=0, ddof=1), pool, "same") / (pooled * replicas))
        for name, values in flow_fields(sums, samples, plan, shock).items()
    }
    return flow_fields(sums.sum(axis=0), samples * replicas, plan, shock), errors
