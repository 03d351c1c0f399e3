"""Newton steps on a row's lasso, against its optimality conditions."""

import numpy as np
import pytest

from fcspectral.solvers._bare import bare
from fcspectral.solvers._row_lasso import RowSpace, pass_over
from fcspectral.solvers._row_newton import NewtonSpace, newton_step
from fcspectral.solvers.jit import kernel

SIZE, PENALTY = 13, 0.004


@kernel
def alternate(space, newton, beta, n_steps, with_newton):
    for seed in range(n_steps):
        pass_over(bare(space), bare(beta), len(beta), seed, 1, 0.0)
        if with_newton:
            newton_step(bare(space), bare(newton), bare(beta), len(beta))


def violation_after(n_steps, dtype, with_newton):
    rng = np.random.default_rng(0)
    noise = rng.standard_normal((2, SIZE + 1, 200))
    samples = noise[0] + (1j * noise[1] if dtype is complex else 0)
    whole = np.corrcoef(samples + 8 * samples.mean(axis=0) * SIZE**0.5)
    gram, observed = whole[1:, 1:], whole[0, 1:]
    space, beta = RowSpace.allocate(SIZE, np.dtype(dtype)), np.zeros(SIZE, dtype)
    space.gram[:SIZE, :SIZE], space.target[:SIZE] = gram - np.eye(SIZE), observed
    space.variance[:] = space.reciprocal[:] = 1
    space.penalty[:] = PENALTY
    alternate(space, NewtonSpace.allocate(SIZE, np.dtype(dtype)), beta, n_steps, with_newton)
    slope, phase = observed - beta @ gram, beta / np.maximum(np.abs(beta), 1e-300)
    return np.where(beta != 0, np.abs(slope - PENALTY * phase), np.abs(slope) - PENALTY).max()


@pytest.mark.slow
@pytest.mark.parametrize("dtype", [complex, float])
def test_a_few_steps_solve_what_coordinate_descent_does_not(dtype):
    assert violation_after(15, dtype, with_newton=True) < 1e-12
    assert violation_after(15, dtype, with_newton=False) > 1e-5
