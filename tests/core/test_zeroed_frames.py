import numpy as np

from fcspectral.core.series import zeroed_frames


def test_a_frame_is_zeroed_only_if_the_last_regions_are_too():
    values, censored = np.random.default_rng(0).normal(size=(2000, 20)), np.zeros(2000, dtype=bool)
    assert not zeroed_frames(values, censored).any()
    values[3, :-1], values[5], values[7], censored[7] = 0, 0, 0, True
    assert np.flatnonzero(zeroed_frames(values, censored)).tolist() == [5]
