"""Automatic differentiation of the benchmarks' residual gives the hand-written gradient."""

import pytest

import adjshock as adj
from benchmarks.speed.foreign import is_known
from benchmarks.speed.marching import JaxInTime
from benchmarks.speed.problem import Problem
from benchmarks.speed.variants import (
    DIFFERENCES,
    JAX,
    JAX_DENSE,
    OURS,
    VARIANTS,
    disagreement,
    make,
)
from tests.strategies import network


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


def test_jax_gives_our_gradient_in_time():
    if not (hasattr(pytest.importorskip("jax"), "ffi") and is_known()):
        pytest.skip("this JAX has another foreign function interface")
    closure = adj.PowerLaw(kappa0=0.3, k0_star=0.1, k0_dstar=0.2)
    objective = adj.Objective(adj.argon_flow("piston_M5"), closure, "all", cells=40)
    value, gradient = objective.value_and_gradient(objective.theta0)
    their_value, their_gradient = JaxInTime(objective).step(objective.theta0)
    assert their_value == pytest.approx(value, rel=1e-11)
    assert disagreement(their_gradient, gradient) < 1e-8
