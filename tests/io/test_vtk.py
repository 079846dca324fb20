"""The field that VTK files and figures show."""

import numpy as np
import pytest

import adjshock as adj
from adjshock.io.vtk import both_halves


def test_the_field_reaches_the_end_of_a_cone():
    flow = adj.ExternalFlow(adj.Body.cone(0.01, 15, 0.05), adj.Freestream(10), adj.Wall(500))
    result = adj.solve_body(flow, adj.load_closure("navier-stokes"), cells=(14, 24))
    x, y, fields = both_halves(result)
    assert x[[0, -1], 0] == pytest.approx(0.05)
    sampled = result.sample(x[-1, :-1], y[-1, :-1])["T"]
    assert np.abs(fields["T"][-1, :-1] - sampled).max() < 0.03 * sampled.max()
