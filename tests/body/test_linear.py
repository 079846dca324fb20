"""The linear solvers of a flow over a body, against dense ones."""

import numpy as np
import pytest

import adjshock as adj
from adjshock.body.grid import make_grid
from adjshock.body.layout import estimated_layout
from adjshock.body.system import BodySystem
from adjshock.equations2d.models import model_for
from adjshock.numerics.gmres import gmres, solve_in_turn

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
    assert factors.solve(sides[:, 0]) == pytest.approx(expected[:, 0], abs=1e-12)
    assert matrix.T @ factors.solve_transposed(sides[:, 0]) == pytest.approx(sides[:, 0], abs=1e-11)


def test_a_diagonal_block_may_need_pivoting(problem):
    pattern, _, blocks, _, (side, *_) = *problem[:4], problem[4].T
    blocks = np.roll(blocks, 1, axis=1)
    blocks[pattern.diagonal, 0, 0] = 0
    expected = np.linalg.solve(dense(pattern.rows, pattern.columns, blocks), side)
    assert pattern.factorise(blocks).solve(side) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(("value", "fault"), [(0, "singular"), (np.nan, "not finite")])
def test_a_jacobian_without_factors_is_an_error(problem, value, fault):
    pattern, _, blocks, _, _ = problem
    blocks[pattern.rows == 7] = value
    for factorise in pattern.factorise, pattern.approximate:
        with pytest.raises(adj.SolveError, match=fault):
            factorise(blocks)


def test_the_approximation_has_five_nodes_and_no_strip_reads_a_later_one(problem):
    pattern, shape, blocks, _, (side, *_) = *problem[:4], problem[4].T
    cell, node = (np.array(np.unravel_index(k, shape)) for k in (pattern.rows, pattern.columns))
    nearest, in_line = cell + np.clip(node - cell, -1, 1), (cell == node).any(axis=0)
    last_columns = {5: [], 14: [3, 6, 10]}[shape[0]]
    cut = np.isin(cell[0], last_columns) & (node[0] > cell[0])
    columns = np.ravel_multi_index(np.where(cut, cell, nearest), shape)
    weights = in_line * np.where(cut, 0.5, 1)
    matrix = dense(pattern.rows, columns, weights[:, None, None] * blocks)
    factors = pattern.approximate(blocks)
    assert matrix @ factors.solve(side) == pytest.approx(side, abs=1e-5)
    assert matrix.T @ factors.solve_transposed(side) == pytest.approx(side, abs=1e-5)


def test_the_iterations_reach_their_accuracy_with_a_preconditioner_of_single_precision(problem):
    pattern, _, blocks, matrix, sides = problem
    expected, scales = np.linalg.solve(matrix, sides).T, np.linspace(1, 3, len(sides))
    operators = pattern.matrix(blocks).dot, pattern.approximate(blocks).solve
    assert gmres(*operators, sides[:, 0], scales, 1e-4, 40) == pytest.approx(expected[0], abs=1e-4)
    found = solve_in_turn(*operators, sides.T, scales, np.full(4, 1e-11))
    assert found == pytest.approx(expected, abs=1e-11)


def shift(vector):
    return np.roll(vector, 1)


def test_gcr_goes_on_where_its_residual_stands_still():
    sides = np.eye(10)[:2]
    found = solve_in_turn(shift, np.copy, sides, np.ones(10), np.full(2, 1e-9))
    assert found == pytest.approx(np.roll(sides, -1, axis=1))


def test_the_iterations_give_up_where_they_make_no_progress():
    side, scales = np.eye(200)[0], np.ones(200)
    assert gmres(shift, np.copy, side, scales, 1e-3, 20) is None
    assert solve_in_turn(shift, np.copy, side[None], scales, [1e-3]) is None
    assert not gmres(shift, np.copy, 0 * side, scales, 1e-3, 20).any()


def test_a_nearly_singular_preconditioner_does_not_end_gmres_early():
    diagonal, gains = np.linspace(1, 9, 30), np.append(1e6, np.ones(29))
    side = np.append(1e-3, np.ones(29))
    found = gmres(lambda x: diagonal * x, lambda x: gains * x, side, np.ones(30), 0.01, 40)
    assert found == pytest.approx(side / diagonal, abs=0.02)
