"""The independent DSMC profiles in tests/references/data, computed with SPARTA."""

from pathlib import Path

import numpy as np

import adjshock as adj

DATA = Path(__file__).parent / "data"


def sparta(mach):
    table = np.loadtxt(DATA / f"sparta_argon_M{mach}.csv", delimiter=",", skiprows=5)
    return adj.Profile(adj.Shock(mach), *table.T, label=f"SPARTA, Mach {mach}")
