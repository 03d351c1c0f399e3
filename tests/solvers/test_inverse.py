"""The blocked determinant and inverse, against LAPACK's."""

import numpy as np
import pytest
from support.graphical import random_matrix

from fcspectral.solvers._inverse import Inverter
from fcspectral.solvers._team import Crew


def sparse_matrix(size, density, real):
    rng = np.random.default_rng(size)
    upper = np.triu(random_matrix(size, size, real=real) * (rng.random((size, size)) < density), 1)
    matrix = upper + upper.conj().T
    return matrix + (0.01 - np.linalg.eigvalsh(matrix)[0]) * np.eye(size)


def load(inverter, matrix):
    rows, columns = np.nonzero(np.triu(matrix, 1))
    return inverter.load_sparse(matrix.diagonal().real, rows, columns, matrix[rows, columns])


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("density", [0.01, 1])
def test_every_size_in_the_same_room(real, density):
    inverter = Inverter(259, np.dtype(float if real else complex))
    for size in (259, 2, 128, 129, 33, 192, 195):
        matrix = sparse_matrix(size, density, real)
        rank = load(inverter, matrix)
        found = inverter.log_determinant(size, Crew(0), invert=True)
        assert found == pytest.approx(np.linalg.slogdet(matrix)[1], abs=1e-9)
        inverse = inverter.matrix[np.ix_(rank, rank)]
        np.testing.assert_allclose(inverse, np.linalg.inv(matrix), atol=1e-9)


@pytest.mark.parametrize("size", [20, 200])
@pytest.mark.parametrize("fault", [-0.02, np.nan])
def test_a_matrix_that_is_not_definite_is_refused_and_leaves_no_trace(size, fault):
    inverter, matrix = Inverter(size, np.dtype(complex)), sparse_matrix(size, 0.2, False)
    load(inverter, matrix + np.diag(np.full(size, fault)))
    assert inverter.log_determinant(size, Crew(0), invert=True) == -np.inf
    load(inverter, matrix)
    assert inverter.log_determinant(size, Crew(0)) == pytest.approx(np.linalg.slogdet(matrix)[1])


def test_the_hub_of_a_star_is_eliminated_last():
    matrix = 200 * np.eye(200)
    matrix[0, 1:] = matrix[1:, 0] = 1
    assert load(Inverter(200, matrix.dtype), matrix)[0] >= 196
