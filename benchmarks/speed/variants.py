"""The variants: different ways to compute the benchmark problem's loss and gradient.

All start from their previous solution, and stop at the same tolerance.
Each has ``jacobian()`` (residual and Jacobian at the first guess), ``cold_solve()`` (Newton from
that guess) and ``step(theta)`` (a warm solve, the loss and its gradient).
"""

from importlib import import_module
from importlib.util import find_spec

import numpy as np

OURS, JAX, TORCH, COLOURED = "adjshock", "JAX by faces", "PyTorch by faces", "JAX coloured"
PAPER, JAX_DENSE, DIFFERENCES = "PyTorch dense", "JAX dense", "finite differences"
BAND = ", banded"  # the suffix of a variant that uses the band LU in place of `splu`
WHOLE = f"JAX in one program{BAND}"
NO_REUSE = f"JAX by faces, without reuse{BAND}"

# Each variant's class, the package it needs, and the most cells it is run with.
_SPARSE = {
    OURS: ("ours.Ours", "adjshock", 65_536),
    JAX: ("sparse.JaxByFaces", "jax", 65_536),
    TORCH: ("sparse.TorchByFaces", "torch", 256),  # each size takes a minute to compile
    COLOURED: ("sparse.JaxColoured", "jax", 256),
}
VARIANTS = {name + lu: row for name, row in _SPARSE.items() for lu in ("", BAND)} | {
    WHOLE: ("whole.JaxWhole", "jax", 65_536),
    NO_REUSE: ("sparse.JaxWithoutReuse", "jax", 256),
    PAPER: ("dense.TorchDense", "torch", 512),
    JAX_DENSE: ("dense.JaxDense", "jax", 512),
    DIFFERENCES: ("ours.FiniteDifferences", "adjshock", 6554),
}


def make(name, problem, **options):
    """Return a variant. Only its own module is imported, so it loads no other's libraries."""
    module, kind = VARIANTS[name][0].split(".")
    if name.endswith(BAND):
        options["linear_solver"] = "banded"
    return getattr(import_module(f".{module}", __package__), kind)(problem, **options)


def installed():
    """Return the names of the variants that can run here."""
    return [name for name, (_, package, _) in VARIANTS.items() if find_spec(package)]


def disagreement(gradient, reference):
    """Return the largest difference, relative to the reference's largest entry."""
    return float(np.abs(gradient - reference[: gradient.size]).max() / np.abs(reference).max())
