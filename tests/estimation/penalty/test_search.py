"""Both searches skip part of their grid, and must return what trying all of it does."""

import os

import numpy as np
import pytest
import recordings
from support.resources import need

import fcspectral as fcs
from fcspectral import simulate
from fcspectral.core.options.estimation import EstimationOptions
from fcspectral.estimation.penalty.choice import Scorer
from fcspectral.estimation.penalty.criteria import RARER_THAN_CHANCE
from fcspectral.estimation.penalty.nested_search import NestedSearch
from fcspectral.estimation.penalty.refits import lowest_refit_loss, make_refitter
from fcspectral.estimation.problem import Problem
from fcspectral.estimation.ranking import rank_pairs
from fcspectral.estimation.sparse_methods import CglassoPath

pytestmark = pytest.mark.filterwarnings("ignore::fcspectral.DataWarning")


def assert_the_path_search_is_exhaustive(spectrum):
    path = CglassoPath([spectrum], EstimationOptions(method="cglasso"))
    scorer = Scorer(path)
    lowest = min(scorer.evaluate(alpha).score for alpha in path.grid())
    assert fcs.estimate(spectrum, method="cglasso").selection.scores.min() <= lowest + 1e-6


def assert_the_nested_search_is_exhaustive(spectrum):
    problem = Problem(spectrum)
    for part in (problem, problem.real_part()):
        ranking = rank_pairs(part.checked, problem.noise_level, 1e-4)
        quick, whole = (NestedSearch(part, ranking, 1e-4, RARER_THAN_CHANCE) for _ in range(2))
        size, _ = quick.minimize()
        # Two starts give scores that differ within the solver's tolerance.
        slack = 1e-4 * spectrum.n_real_samples * problem.n_regions / 10
        assert whole.score(size) <= min(map(whole.score, whole.sizes)) + slack
        for count, bound in quick.record(size).bounds:
            assert quick.score(size) <= bound <= whole.score(int(count)) + slack


def test_on_a_simulated_brain():
    spectrum = fcs.band_spectrum(simulate.brain_like(60, seed=0).sample(600, seed=0), "bold")
    assert_the_path_search_is_exhaustive(spectrum)
    assert_the_nested_search_is_exhaustive(spectrum)
    selection = fcs.estimate(spectrum).selection
    assert len(selection.scores) < 10 < len(selection.bounds) < 40  # of about 100


@pytest.mark.parametrize("n_frames", [200, 600, 3000])
def test_no_refit_goes_below_the_bound(n_frames):
    series = simulate.brain_like(40, seed=0).sample(n_frames, seed=0)
    problem, rng = Problem(fcs.band_spectrum(series, "bold")), np.random.default_rng(0)
    refitter = make_refitter(problem, 1e-4)
    graphs = (np.triu(rng.random((40, 40)) < density, 1) for density in (0.2, 0.6, 0.9, 1))
    lowest = min(refitter.fit(graph | graph.T).loss for graph in graphs)
    assert lowest - 40 < lowest_refit_loss(problem) <= lowest


def test_a_criterion_that_dips_rises_and_falls_again(shared):
    need("mne")
    spectrum = fcs.band_spectrum(
        fcs.load(shared / "data/eeg/eeglab_sample/eeglab_data.set"), "alpha"
    )
    assert_the_path_search_is_exhaustive(spectrum)
    assert fcs.estimate(spectrum, method="cglasso").n_edges > 170


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "band"), [("fmri", "bold"), ("eeg", "alpha"), ("spikes", "theta")]
)
def test_on_every_real_dataset(shared, kind, band):
    """The first recording of each; with FCSPECTRAL_EVERY_SUBJECT set, all, in 20 minutes."""
    for _, subjects in getattr(recordings, kind)(shared / "data"):
        for recording in subjects if os.environ.get("FCSPECTRAL_EVERY_SUBJECT") else subjects[:1]:
            spectrum = fcs.band_spectrum(recording, band)
            assert_the_path_search_is_exhaustive(spectrum)
            assert_the_nested_search_is_exhaustive(spectrum)
