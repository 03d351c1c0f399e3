"""The shortcuts of the null distribution, against fitting the model to every draw."""

import numpy as np
import pytest

from fcspectral.stats import null_statistics, permutation
from fcspectral.stats.linear_model import Model, Projection
from fcspectral.stats.permutation import permutation_test
from fcspectral.stats.rearrangements import Rearrangements

N, COLUMNS, DRAWS = 90, 45, 200
DESIGNS = ["mean", "groups", "levels", "covariates", "unequal", "slope", "families"]
DATA = ["normal", "badly scaled", "heavy tails", "sparse", "binary"]


def design(kind):
    rng, rows = np.random.default_rng(0), np.arange(N)
    none, two, halves = np.empty((N, 0)), rng.normal(size=(N, 2)), rows % 2.0
    return {
        "mean": Model(np.ones(N), none),
        "groups": Model(1.0 * (rows % 3 == 0), none),
        "levels": Model(np.eye(3)[rows % 7 % 3, 1:], none),
        "covariates": Model(halves, two),
        "unequal": Model(np.eye(3)[rows % 7 % 3, 1:], two * [1e6, 1e-6]),
        "slope": Model(rng.lognormal(size=N), two, blocks=rows % 3),
        "families": Model(rows // 3 % 2.0, none, blocks=rows // 3, whole_blocks=True),
    }[kind]


def data(kind, model):
    rng = np.random.default_rng(1)
    noise = rng.normal(size=(N, COLUMNS))
    is_rare = rng.random(noise.shape).argsort(axis=0) <= np.arange(COLUMNS) % 6
    return {
        "normal": noise + np.linspace(0, 1, COLUMNS) * model.tested.reshape(N, -1)[:, :1],
        "badly scaled": (noise + 1e5) * np.logspace(-60, 60, COLUMNS),
        "heavy tails": noise * np.exp(4 * rng.normal(size=noise.shape)),
        "sparse": noise * is_rare,
        "binary": 1.0 * is_rare,
    }[kind]


def refitted(model, residuals, signs):
    """CR2, which without clusters is HC2, as columns x draws; and the first tested projection."""
    others = model.nuisance / np.linalg.norm(model.nuisance, axis=0)
    if model.has_intercept:
        others = np.column_stack([others, np.eye(model.strata.max() + 1)[model.strata]])
    basis, triangle = np.linalg.qr(np.column_stack([others, model.tested]))
    tested = (basis * np.sign(triangle.diagonal()))[:, others.shape[1] :]
    maker = np.eye(len(model)) - basis @ basis.T
    flipped = residuals[:, None, :] * signs
    errors, variance = flipped @ maker, 0
    clusters = np.arange(len(model)) if model.clusters is None else model.clusters
    for rows in (np.flatnonzero(clusters == cluster) for cluster in np.unique(clusters)):
        spare, turns = np.linalg.eigh(maker[np.ix_(rows, rows)])
        root = turns * np.maximum(spare, 1e-9) ** -0.5 @ turns.T
        variance += np.sum((errors[..., rows] @ root @ tested[rows]) ** 2, axis=2)
    along = flipped @ tested
    return np.sum(along**2, axis=2) / np.maximum(variance, 1e-9), along[..., 0]


@pytest.fixture(params=["product", "tables"])
def may_compile(request, monkeypatch):
    monkeypatch.setattr(permutation, "_WORTH_A_KERNEL", 0 if request.param == "tables" else np.inf)
    return request.param == "tables"


def signs_of(model):
    return next(Rearrangements(model, DRAWS).batches(DRAWS, np.random.default_rng(2)))


def assert_equals_refitting(model, values, may_compile):
    projection = Projection(model, np.arange(len(model)))
    residuals, _ = projection.residuals(values)
    signs = np.vstack([np.ones(len(model)), -np.ones(len(model)), signs_of(model)])
    f, along = null_statistics.Flipped(projection, signs, may_compile).statistics(residuals)
    expected_f, expected_along = refitted(model, residuals.T, signs)
    np.testing.assert_allclose(f.T, expected_f, rtol=1e-9, atol=1e-15)
    np.testing.assert_allclose(along.T, expected_along, atol=1e-13)


@pytest.mark.parametrize("data_kind", DATA)
@pytest.mark.parametrize("design_kind", DESIGNS)
def test_statistics_equal_those_of_refitting(design_kind, data_kind, may_compile):
    model = design(design_kind)
    assert_equals_refitting(model, data(data_kind, model), may_compile)


@pytest.mark.parametrize("n", [14, 224, 225, 460])
def test_observations_and_directions_may_come_in_several_parts(n, may_compile, monkeypatch):
    monkeypatch.setattr(null_statistics, "_VALUES_AT_ONCE", 3 * 17 * max(n, DRAWS + 2))
    rng = np.random.default_rng(4)
    model = Model(rng.normal(size=n), rng.normal(size=(n, 2)))
    assert_equals_refitting(model, rng.normal(size=(n, 17)), may_compile)


def test_a_perfect_fit_gets_a_finite_statistic(may_compile):
    model = design("groups")
    assert_equals_refitting(model, np.outer(model.tested, np.arange(1, 20)), may_compile)


@pytest.mark.parametrize("data_kind", DATA)
@pytest.mark.parametrize("design_kind", ["groups", "covariates", "families"])
def test_p_values_count_ties_as_refitting_does(design_kind, data_kind, may_compile, monkeypatch):
    monkeypatch.setattr(permutation, "_MOST_DRAWS_AT_ONCE", 70)
    model = design(design_kind)
    values = data(data_kind, model)
    values[[3, 40], ::2] = np.nan
    found = permutation_test(values, model, n_permutations=DRAWS, seed=2)
    rows = np.flatnonzero(np.isfinite(values[:, 0]))
    blocks = None if model.blocks is None else model.blocks[rows]
    part = Model(model.tested[rows], model.nuisance[rows], blocks, model.whole_blocks)
    residuals, lengths = Projection(model, rows).residuals(values[rows, ::2])
    f, _ = refitted(part, residuals.T, np.vstack([np.ones(N), signs_of(model)])[:, rows])
    expected = np.mean(f >= f[:, :1] * (1 - 1e-6) - 1e-12, axis=1)
    np.testing.assert_allclose(found.p_values[::2], np.where(lengths > 0, expected, np.nan))


def test_every_draw_reaches_an_effect_of_zero(may_compile):
    values = np.tile(np.random.default_rng(3).integers(2, size=(10, 50)), (2, 1)) / 3
    model = Model(1.0 * (np.arange(20) < 10), np.empty((20, 0)))
    found = permutation_test(values, model, n_permutations=500)
    assert (found.p_values == 1).all()
