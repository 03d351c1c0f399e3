"""The shapes of a shipped atlas's regions on the inflated cortex, seen from four sides."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from contourpy import contour_generator
from matplotlib.path import Path

from fcspectral.core.errors import InputError, listing
from fcspectral.core.regions import Regions
from fcspectral.loaders.images.label_map import (
    LEFT,
    RIGHT,
    LabelMap,
    columns_of,
    count_columns,
    members_of,
)
from fcspectral.loaders.images.region_names import find_names
from fcspectral.loaders.images.shipped_atlases import (
    atlas_folder,
    atlas_info,
    atlas_regions,
    is_shipped,
    list_atlases,
)

VIEWS = (("L", "lateral"), ("R", "lateral"), ("L", "medial"), ("R", "medial"))
# The maps of the atlases that are volumes. Schaefer's were made on the surface in the first place.
_SURFACE_MAPS = {
    "aal116": "aal116-cortex",
    "aal2-94": "aal2-94-cortex",
    "schaefer200-nlin6": "schaefer200",
    "schaefer200-nlin2009c": "schaefer200",
}
_DEEP_GROUPS = ("Subcortical", "Cerebellar")
_SMOOTHING = 2.0  # pixels of half a mm; it takes the mesh's steps out of the borders
_MARGIN = 9  # pixels; beyond the smoothing's reach


@dataclass(frozen=True, eq=False)
class CortexView:
    """One side of one hemisphere, in pixels from the top left.

    Attributes
    ----------
    outline : Path
    shapes : dict of int to Path
        The regions in sight, under their rows in the atlas's table.
    areas : ndarray of shape (regions of the atlas,)
        How many pixels of each are in sight.
    light : ndarray of shape (rows, columns)
        From 0 in full shade to 1.
    """

    outline: Path
    shapes: dict[int, Path]
    areas: np.ndarray
    light: np.ndarray


def surface_atlas(regions: Regions) -> str | None:
    """Name the shipped atlas that regions are of: the one they state, or whose names they have.

    All its names must be there and no other cortical one, for Schaefer's sizes share names.
    """
    if is_shipped(regions.atlas):
        return atlas_info(str(regions.atlas)).name
    for info in list_atlases():
        if info.n_regions <= len(regions):
            rows = find_names(atlas_regions(info.name).names, regions.names)
            is_whole = np.array_equal(np.sort(rows[rows >= 0]), np.arange(info.n_regions))
            if is_whole and _are_deep(regions)[rows < 0].all():
                return info.name
    return None


def atlas_rows(regions: Regions, atlas: str) -> np.ndarray:
    """Shape (p,): each region's row in the atlas's table, by name; -1 for a deep one it lacks."""
    table = atlas_regions(atlas)
    rows = find_names(table.names, regions.names)
    if regions.atlas == table.atlas and regions.ids is not None:
        # A table may rename the regions of an image. Their labels were checked when it was joined.
        rows = np.where(rows < 0, columns_of(regions.ids, np.asarray(table.ids)), rows)
    names = np.array(regions.names, dtype=object)
    if len(unknown := names[(rows < 0) & ~_are_deep(regions)]):
        raise InputError(
            f"The atlas {atlas} has no region {listing(unknown)}. Its names are such as "
            f"{listing(table.names, 3)}. Check the atlas, or give values for its regions alone."
        )
    if len(twice := names[(rows >= 0) & (np.bincount(rows + 1)[rows + 1] > 1)]):
        raise InputError(f"{listing(twice)} name the same regions of {atlas}. Give each once.")
    return rows


@cache
def cortex_views(atlas: str) -> tuple[CortexView, ...]:
    """Trace a shipped atlas in each of `VIEWS`."""
    file = atlas_folder() / "maps" / f"{_SURFACE_MAPS.get(atlas, atlas)}.npz"
    labels, ids, views = LabelMap.load(file).surfaces, np.asarray(atlas_regions(atlas).ids), []
    for side, view in VIEWS:
        vertices, outline, light = _hemisphere(f"{side}_{view}")
        rows = columns_of(labels[LEFT if side == "L" else RIGHT], ids)
        traced = _trace(np.where(vertices < 0, 0, rows[vertices] + 2))  # 1 is the medial wall
        shapes = {key - 2: shape for key, shape in traced.items() if key > 1}
        areas = count_columns(rows[vertices[vertices >= 0]], len(ids))
        views.append(CortexView(outline, shapes, areas, light))
    return tuple(views)


@cache
def _hemisphere(view: str) -> tuple[np.ndarray, Path, np.ndarray]:
    """The vertex at each pixel of a view, or -1 beside the brain; its outline; and its light."""
    with np.load(atlas_folder() / "maps" / "cortex-views.npz", allow_pickle=False) as stored:
        vertices, light = stored[view].cumsum(axis=1), stored[f"{view}_light"] / 63
    return vertices, _trace((vertices >= 0).astype(int))[1], light


def count_cortical(atlas: str) -> int:
    """Count the regions of a shipped atlas that are cortex."""
    return int((~_are_deep(atlas_regions(atlas))).sum())


def _are_deep(regions: Regions) -> np.ndarray:
    return np.isin(regions.networks or [""] * len(regions), _DEEP_GROUPS)


def _trace(picture: np.ndarray) -> dict[int, Path]:
    """Outline where each label above 0 outweighs all others once blurred, which leaves no gaps."""
    best, second = np.zeros((2, *picture.shape), dtype=np.float32)
    blurred = {}
    # A matrix blurs these small boxes in less time than it takes to import scipy.ndimage.
    steps = np.arange(max(picture.shape))
    bell = np.exp(-0.5 * (steps.clip(max=_MARGIN) / _SMOOTHING) ** 2) * (steps < _MARGIN)
    blur = bell.astype(np.float32)[np.abs(steps[:, None] - steps)]
    for label, members in enumerate(
        members_of(picture.astype(np.int16).ravel(), picture.max() + 1)
    ):
        if len(members):
            places = np.unravel_index(members, picture.shape)
            box = tuple(slice(max(x.min() - _MARGIN, 0), x.max() + _MARGIN + 1) for x in places)
            inside = picture[box] == label
            height, width = inside.shape
            weight = blur[:height, :height] @ inside @ blur[:width, :width]
            second[box] = np.maximum(second[box], np.minimum(best[box], weight))
            best[box] = np.maximum(best[box], weight)
            if label:
                blurred[label] = box, weight
    shapes = {}
    for label, (box, weight) in blurred.items():
        lead = weight.astype(float) - np.where(weight < best[box], best[box], second[box])
        lines: Any = contour_generator(z=lead, line_type="Separate").lines(0)
        if len(lines):
            corner = box[1].start + 0.5, box[0].start + 0.5
            # A third of the points draw the same curve, and keep a PDF or SVG small.
            rings = [
                Path(np.vstack([line[:-1:3], line[:1]]) + corner, closed=True) for line in lines
            ]
            shapes[label] = Path.make_compound_path(*rings)
    return shapes
