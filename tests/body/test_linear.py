"""The linear solvers of a flow over a body, against dense ones."""

import numpy as np
import pytest

import adjshock as adj
from adjshock.body.grid import make_grid
from adjshock.body.layout import estimated_layout
from adjshock.body.system import BodySystem
from adjshock.equations2d.models import model_for
from adjshock.numerics.gmres import gmres, refined_gmres

SIZE = 3  # of a block


@pytest.fixture(params=[(4, 13), (12, 6)], ids=str)
def problem(request):
    """Return a pattern, random blocks, their dense matrix and some right-hand sides."""
    flow = adj.ExternalFlow(adj.Body.sphere(0.01), adj.Freestream(5), adj.Wall(300))
    grid = make_grid(flow.body, estimated_layout(flow), request.param)
    unknowns = model_for(adj.load_closure("navier-stokes"), flow.gas).unknowns
    pattern, random = BodySystem(flow, grid, unknowns).pattern, np.random.default_rng(0)
    blocks = random.normal(size=(pattern.rows.size, SIZE, SIZE))
    blocks[pattern.diagonal] += 15 * np.eye(SIZE)
    matrix = dense(pattern.rows, pattern.columns, blocks)
    return pattern, grid.shape, blocks, matrix, random.normal(size=(len(matrix), 4))


def dense(rows, columns, blocks):
    cells = rows.max() + 1
    matrix = np.zeros((cells, SIZE, cells, SIZE))
    for row, column, block in zip(rows, columns, blocks, strict=True):
        matrix[row, :, column] += block
    return matrix.reshape(cells * SIZE, -1)


def test_the_direct_solvers(problem):
    pattern, _, blocks, matrix, sides = problem
    expected, factors = np.linalg.solve(matrix, sides), pattern.factorise(blocks)
    assert pattern.solve_many(blocks, sides) == pytest.approx(expected, abs=1e-12)
    assert factors.solve(sides) == pytest.approx(expected, abs=1e-12)
    assert matrix.T @ factors.solve_transposed(sides) == pytest.approx(sides, abs=1e-11)


def test_the_approximation_moves_far_nodes_to_the_nearest_and_drops_the_corners(problem):
    pattern, shape, blocks, _, sides = problem
    cell, node = (np.array(np.unravel_index(k, shape)) for k in (pattern.rows, pattern.columns))
    nearest = np.ravel_multi_index(cell + np.clip(node - cell, -1, 1), shape)
    in_line = (cell == node).any(axis=0)
    matrix = dense(pattern.rows[in_line], nearest[in_line], blocks[in_line])
    expected = np.linalg.solve(matrix, sides)
    assert pattern.approximate(blocks).solve(sides) == pytest.approx(expected, abs=1e-6)


def test_gmres_reaches_its_accuracy_with_a_preconditioner_of_single_precision(problem):
    pattern, _, blocks, matrix, (side, *_) = *problem[:4], problem[4].T
    expected, scales = np.linalg.solve(matrix, side), np.linspace(1, 3, side.size)
    arguments = pattern.matrix(blocks).dot, pattern.approximate(blocks).solve, side, scales
    assert gmres(*arguments, 1e-4, 40) == pytest.approx(expected, abs=1e-3 * expected.max())
    assert refined_gmres(*arguments, 1e-12) == pytest.approx(expected, abs=1e-10 * expected.max())


def test_gmres_gives_up_where_it_makes_no_progress():
    def shift(vector):
        return np.roll(vector, 1)

    side, scales = np.eye(100)[0], np.ones(100)
    assert gmres(shift, np.copy, side, scales, 1e-3, 20) is None
    assert refined_gmres(shift, np.copy, side, scales, 1e-3) is None
    assert not gmres(shift, np.copy, 0 * side, scales, 1e-3, 20).any()
