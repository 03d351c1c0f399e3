"""Probabilistic atlases, whose maps overlap, and the least-squares series of those maps.

nilearn's masker gives the same series, but holds the whole run and every map in memory.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from fcspectral.core.errors import InputError
from fcspectral.core.limits import check_memory
from fcspectral.loaders.images.dense_run import DenseRun
from fcspectral.loaders.images.space import Grid

_MOST_ALIKE = 0.6  # median cosine between volumes; that of a real atlas's maps is near 0


def read_maps(volumes: Iterable[np.ndarray], path: Path) -> Any:
    """Gather flattened volumes into a sparse array of maps x voxels."""
    from scipy import sparse  # here, since importing it takes longer than parcellating a run

    rows, size = [], 0
    for volume in volumes:
        rows.append(sparse.csr_array(np.where(np.isfinite(volume), volume, 0)[np.newaxis]))
        check_memory((size := size + rows[-1].nnz,), 48, path)
    maps = sparse.vstack(rows, format="csr")
    gram = (maps[:20] @ maps[:20].T).toarray()
    norms = np.sqrt(np.diag(gram)).clip(min=1e-100)
    if np.median((gram / np.outer(norms, norms))[np.triu_indices(len(gram), 1)]) > _MOST_ALIKE:
        raise InputError(
            f"The {len(rows)} volumes of the atlas {path} cover the same voxels, as the maps of a "
            "probabilistic atlas do not. If each is a label image, choose one (--atlas-map). If "
            "this is a run, give a 3-D label image as the atlas."
        )
    return maps


def strongest(maps: Any) -> np.ndarray:
    """The map, counting from 1, that is nearest to its own peak at each voxel; 0 for none."""
    labels, best = np.zeros(maps.shape[1]), np.zeros(maps.shape[1])
    for k in range(maps.shape[0]):
        row = maps[[k]]
        share = np.abs(row.data) / np.abs(row.data).max(initial=0)
        wins = share > best[row.indices]
        labels[row.indices[wins]], best[row.indices[wins]] = k + 1, share[wins]
    return labels


def fit_maps(run: DenseRun, maps: Any, grid: Grid, ignored: np.ndarray) -> np.ndarray:
    """Fit all maps together to each frame, without the ``ignored`` voxels. Gives time x maps."""
    from scipy import sparse

    assert run.grid is not None
    if not run.grid.matches(grid):
        maps = _resampled(maps, grid, run.grid)
    maps = sparse.csr_array(maps.multiply(~ignored))
    sums = np.empty((run.n_frames, maps.shape[0]))
    for _, frame, block in run.blocks():
        values = block[:, 0] * float(run.slope) + run.intercept
        sums[frame] = maps @ np.where(np.isfinite(values), values, 0)
    return sums @ np.linalg.pinv((maps @ maps.T).toarray(), hermitian=True)


def _resampled(maps: Any, grid: Grid, target: Grid) -> Any:
    from scipy import ndimage, sparse

    to_atlas, rows = np.linalg.inv(grid.affine) @ target.affine, []
    for k in range(maps.shape[0]):
        volume = maps[[k]].toarray().reshape(grid.shape, order="F")
        moved = ndimage.affine_transform(volume, to_atlas, output_shape=target.shape, order=1)
        rows.append(sparse.csr_array(moved.reshape(1, -1, order="F")))
    return sparse.vstack(rows, format="csr")
