"""Automatic differentiation of the benchmarks' residual gives the hand-written gradient."""

import pytest
from strategies import network

from benchmarks.problem import Problem
from benchmarks.variants import DIFFERENCES, JAX, JAX_DENSE, OURS, VARIANTS, disagreement, make


@pytest.mark.parametrize(
    ("name", "closure"), [(JAX, None), (JAX, network()), (JAX_DENSE, None), (DIFFERENCES, None)]
)
def test_variants_agree_with_us(name, closure):
    pytest.importorskip(VARIANTS[name][1])
    problem = Problem(96, closure)
    ours, theirs = make(OURS, problem), make(name, problem)
    for theta in (problem.theta0, problem.theta0 + 0.004):
        (value, gradient), (their_value, their_gradient) = ours.step(theta), theirs.step(theta)
        assert their_value == pytest.approx(value, rel=1e-11)
        assert disagreement(their_gradient, gradient) < 1e-8
