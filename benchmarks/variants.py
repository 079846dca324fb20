"""Ways to get the problem's loss and gradient. All start warm and stop at the same tolerance.

Each has ``jacobian()`` (residual and Jacobian at the first guess), ``cold_solve()`` (Newton from
that guess) and ``step(theta)`` (a warm solve, the loss and its gradient).
"""

from importlib import import_module
from importlib.util import find_spec

import numpy as np

OURS, BANDED = "adjshock", "adjshock, banded"
TORCH, JAX_DENSE, JAX, JAX_BANDED = (
    "PyTorch dense",
    "JAX dense",
    "JAX coloured",
    "JAX coloured, banded",
)
DIFFERENCES = "finite differences"

# Each variant's class, the package it needs, and the most cells it is run with.
VARIANTS = {
    OURS: ("ours.Ours", "adjshock", 65_536),
    BANDED: ("ours.Ours", "adjshock", 65_536),
    TORCH: ("dense.TorchDense", "torch", 512),
    JAX_DENSE: ("dense.JaxDense", "jax", 512),
    JAX: ("coloured.JaxSparse", "jax", 65_536),
    JAX_BANDED: ("coloured.JaxSparse", "jax", 65_536),
    DIFFERENCES: ("ours.FiniteDifferences", "adjshock", 6554),
}


def make(name, problem, **options):
    """Return a variant. Only its own module is imported, so it pays for no other's libraries."""
    module, kind = VARIANTS[name][0].split(".")
    options |= {"linear_solver": "banded"} if name in (BANDED, JAX_BANDED) else {}
    return getattr(import_module(f".{module}", __package__), kind)(problem, **options)


def installed():
    """Return the names of the variants that can run here."""
    return [name for name, (_, package, _) in VARIANTS.items() if find_spec(package)]


def disagreement(gradient, reference):
    """Return the largest difference, relative to the reference's largest entry."""
    return float(np.abs(gradient - reference[: gradient.size]).max() / np.abs(reference).max())
