"""The recordings and matrices of the engine benchmark."""

import numpy as np
from _harness import shared_folder

import fcspectral as fcs

HCP_TR = 0.72
_HCP_FILES = {94: "hcp_aal2_94/*/*.mat", 360: "hcp_glasser_360/*.h5"}


def hcp(n_regions: int) -> fcs.RegionalSeries:
    """Load the first HCP subject with 94 or 360 regions."""
    file = min((shared_folder() / "data/fmri").glob(_HCP_FILES[n_regions]))
    return fcs.load(file, tr=HCP_TR)


def side_by_side(n_regions: int) -> fcs.RegionalSeries:
    """Join three HCP subjects of 360 regions, as a stand-in for one with more."""
    files = sorted((shared_folder() / "data/fmri").glob(_HCP_FILES[360]))[:3]
    data = np.hstack([fcs.load(file, tr=HCP_TR).runs[0] for file in files])
    return fcs.RegionalSeries(data[:, :n_regions], tr=HCP_TR)


def eeg() -> fcs.RegionalSeries:
    """Load a minute of 64-channel EEG."""
    return fcs.load(shared_folder() / "data/eeg/S003R02.edf")


def simulated(n_regions: int) -> fcs.RegionalSeries:
    """Simulate a run of HCP's length, whose true graph is connected and has no narrow waist.

    Each region follows three earlier ones, chosen at random, with a delay of a frame. A chain or
    a set of small blocks would flatter a solver that exploits sparsity.
    """
    rng = np.random.default_rng(0)
    data = rng.standard_normal((1200, n_regions))
    for region in range(3, n_regions):
        drivers = data[:, rng.choice(region, 3, replace=False)]
        data[:, region] += np.roll(drivers, 1, axis=0) @ rng.choice([-0.5, 0.5], 3)
    return fcs.RegionalSeries(data, tr=HCP_TR)


def coherency(recording: fcs.RegionalSeries | fcs.SpikeTrains, band: str = "bold") -> np.ndarray:
    """Return the band's spectral matrix, scaled to a unit diagonal."""
    spectrum = fcs.band_spectrum(recording, band)
    matrix = spectrum.matrix[np.ix_(spectrum.included, spectrum.included)]
    root = np.sqrt(matrix.diagonal().real)
    return matrix / np.outer(root, root)


def path_problems(quick: bool) -> dict[str, np.ndarray]:
    """Return the matrices whose paths are timed, from the smallest up."""
    problems = {"HCP": coherency(hcp(94))}
    if quick:
        return {"Part of HCP": problems["HCP"][:20, :20], "More of HCP": problems["HCP"][:40, :40]}
    # The Phy folder does not state its sampling rate; this is the usual one for the probe.
    units = fcs.load(shared_folder() / "data/spikes/phy_neuropixels", fs=30_000)
    return {
        "HCP, AAL2": problems["HCP"],
        "Neuropixels": coherency(units, "theta"),
        "HCP, Glasser": coherency(hcp(360)),
        "HCP, three subjects": coherency(side_by_side(1000)),
    }


def penalties(S: np.ndarray) -> np.ndarray:
    """Return 20 penalties from alpha_max down to a twentieth of it."""
    return fcs.solvers.alpha_max(S) * np.geomspace(1, 1 / 20, 20)
