"""Comparing a solution with loads that are means over bins, as DSMC's are."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad

import adjshock as adj
from adjshock.body.errors import surface_errors

NAVIER_STOKES = adj.load_closure("navier-stokes")


def binned(surface, edges):
    """Return the surface's pressure, averaged over the area of each bin."""

    def means(function):
        def integral(of, low, high):
            return quad(lambda s: of(s) * radius(s), low, high, epsrel=1e-4)[0]

        bins = pairwise(edges)
        return [integral(function, *each) / integral(np.ones_like, *each) for each in bins]

    def radius(s):
        return surface.flow.body.outline(s)[1] ** surface.flow.body.axisymmetric

    pressure = means(lambda s: np.interp(s, surface.s, surface.pressure))
    return adj.Surface(surface.flow, means(lambda s: s), pressure, settings={"bin_edges": edges})


@pytest.mark.parametrize("body", [adj.Body.sphere(0.01), adj.Body.cylinder(0.01)], ids=repr)
def test_a_solution_matches_its_own_means_over_wide_bins(body):
    flow = adj.ExternalFlow(body, adj.Freestream(6), adj.Wall(600))
    surface = adj.solve_body(flow, NAVIER_STOKES, (8, 20)).surface
    means = binned(surface, [0, 0.006, 0.012, 0.018])
    as_points = means.replace(settings={})
    assert surface_errors(surface, as_points)["pressure"] > 0.005
    assert surface_errors(surface, means)["pressure"] < 0.0005
    assert surface_errors(means, means)["pressure"] == 0

    objectives = (
        adj.Objective(each, NAVIER_STOKES, body_cells=(8, 20)) for each in (means, as_points)
    )
    of_means, of_points = (each.value(each.theta0) for each in objectives)
    assert of_means < 0.01 * of_points
