"""The hemisphere, MNI centroid and Yeo network of each region of a label map."""

import re
from dataclasses import replace

import numpy as np

from fcspectral.core.regions import Regions
from fcspectral.core.yeo import YEO7, YEO17
from fcspectral.loaders.images.label_map import (
    LEFT,
    RIGHT,
    LabelMap,
    columns_of,
    count_columns,
    transform,
)
from fcspectral.loaders.images.region_names import split_side
from fcspectral.loaders.images.shipped_atlases import GROUPINGS, atlas_folder

FS_LR_VERTICES = 32_492

# The groups in the order of their labels in the shipped network maps.
GROUPS = {
    "yeo7": ["Unassigned", *YEO7, "Subcortical", "Cerebellar"],
    "yeo17": ["Unassigned", *YEO17, "Subcortical", "Cerebellar"],
}

_ONE_SIDED = 0.9  # the share of a region that must lie in a hemisphere to belong to it
_CEREBELLAR = re.compile("cerebel|vermis", re.IGNORECASE)
_SCHAEFER_NAME = re.compile(r"(?:(?:X|b')?(\d+)Networks_)?[LR]H_([A-Za-z]+?)([ABC]?)(?:_|$)")
_SCHAEFER_NETWORKS = {
    "Vis": "Visual",
    "VisCent": "Visual A",
    "VisPeri": "Visual B",
    "SomMot": "Somatomotor",
    "DorsAttn": "Dorsal Attention",
    "SalVentAttn": "Ventral Attention",
    "Limbic": "Limbic",
    "Cont": "Frontoparietal",
    "Default": "Default",
    "TempPar": "Temporoparietal",
}


def is_fs_lr(labels: LabelMap) -> bool:
    """Whether the map's surfaces, if it has any, are cortices on the fs_LR 32k mesh."""
    return all(
        structure in (LEFT, RIGHT) and len(values) == FS_LR_VERTICES
        for structure, values in labels.surfaces.items()
    )


def assign_networks(
    labels: LabelMap, ids: np.ndarray, names: list[str], grouping: str
) -> tuple[list[str], np.ndarray]:
    """The group of each region of an fs_LR or MNI map, and the share of the region that it holds.

    It is the group with the largest overlap, unless the region's name states another.
    """
    groups = GROUPS[grouping]
    counts = _overlaps(labels, ids, grouping)
    winners = np.where(counts[:, 1:].any(axis=1), counts[:, 1:].argmax(axis=1) + 1, 0)
    for position, name in enumerate(names):
        if (stated := stated_network(name, grouping)) is not None:
            winners[position] = groups.index(stated)
        elif "parahipp" in name.lower() and counts[position, 1:-2].any():
            # This gyrus is cortex, though in a volume much of it is nearer to the hippocampus.
            winners[position] = counts[position, 1:-2].argmax() + 1
    sizes = counts.sum(axis=1)
    shares = counts[np.arange(len(ids)), winners] / np.where(sizes > 0, sizes, 1)
    return [groups[k] for k in winners], np.where((winners > 0) & (sizes > 0), shares, np.nan)


def stated_network(name: str, grouping: str) -> str | None:
    """The group that a name such as ``17Networks_LH_ContA_IPS_1`` or ``Vermis_3`` states."""
    if _CEREBELLAR.search(name):
        return "Cerebellar"
    match = _SCHAEFER_NAME.match(name)
    if match is None or (match[1] and f"yeo{match[1]}" != grouping):
        return None
    network = f"{_SCHAEFER_NETWORKS.get(match[2])} {match[3]}".strip()
    return network if network in GROUPS[grouping] else None


def stated_grouping(names: list[str]) -> str | None:
    """The grouping whose networks all the names state, as Schaefer's do."""
    return next((key for key in GROUPS if all(stated_network(n, key) for n in names)), None)


def with_stated_networks(regions: Regions) -> Regions:
    """Give ungrouped regions the networks and sides that most of their names state."""
    for key in GROUPS if regions.networks is None else ():
        stated = [stated_network(name, key) for name in regions.names]
        if 2 * sum(network not in (None, "Cerebellar") for network in stated) > len(stated):
            sides = regions.hemispheres or [split_side(name)[0] for name in regions.names]
            networks = [network or "Unassigned" for network in stated]
            return replace(regions, networks=networks, hemispheres=sides, grouping=GROUPINGS[key])
    return regions


def _overlaps(labels: LabelMap, ids: np.ndarray, grouping: str) -> np.ndarray:
    """How much of each region (rows) lies in each of `GROUPS` (columns)."""
    networks = LabelMap.load(atlas_folder() / "maps" / f"networks-{grouping}.npz")
    voxels, columns = _elements(labels, ids)
    found = [networks.surfaces[structure] for structure in labels.surfaces]
    groups = np.concatenate([*found, networks.at_voxels(voxels, labels.affine)])
    shape = (len(ids), len(GROUPS[grouping]))
    cells, weights = columns * shape[1] + groups, _geometry(labels, voxels)[1]
    inside = columns >= 0
    return np.bincount(cells[inside], weights[inside], shape[0] * shape[1]).reshape(shape)


def centroids(labels: LabelMap, ids: np.ndarray) -> np.ndarray:
    """The mean MNI position of each region of an fs_LR or MNI map; NaN where it is empty."""
    voxels, columns = _elements(labels, ids)
    points, weights = _geometry(labels, voxels)
    moments = [_region_means(axis * weights, columns, len(ids)) for axis in points.T]
    return (np.array(moments) / _region_means(weights, columns, len(ids))).T


def hemispheres(labels: LabelMap, ids: np.ndarray, names: list[str], in_mni: bool) -> list[str]:
    """The side of each region: by its surface, else by its name, else by its side of x = 0."""
    voxels, columns = _elements(labels, ids)
    on_surfaces = [
        np.full(len(values), {LEFT: -1.0, RIGHT: 1.0}.get(structure, 0.0))
        for structure, values in labels.surfaces.items()
    ]
    in_volume = np.sign(transform(labels.affine, voxels)[:, 0]) * in_mni
    balance = _region_means(np.concatenate([*on_surfaces, in_volume]), columns, len(ids))
    is_cortical = count_columns(columns[: len(columns) - len(voxels)], len(ids)) > 0
    by_place = [
        ("L" if value < 0 else "R") if abs(value) >= 2 * _ONE_SIDED - 1 else "" for value in balance
    ]
    return [
        side if cortical else split_side(name)[0] or side
        for name, side, cortical in zip(names, by_place, is_cortical, strict=True)
    ]


def _elements(labels: LabelMap, ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The labelled voxels, and the region of every vertex followed by that of each such voxel."""
    voxels, values = labels.labelled_voxels()
    return voxels, columns_of(np.concatenate([*labels.surfaces.values(), values]), ids)


def _geometry(labels: LabelMap, voxels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The position and weight of each of `_elements`. A vertex weighs as its relative area."""
    sides = [int(structure == RIGHT) for structure in labels.surfaces]
    with np.load(atlas_folder() / "maps" / "midthickness.npz", allow_pickle=False) as stored:
        points, areas = stored["points"][sides], stored["areas"][sides] / stored["areas"].mean()
    return (
        np.concatenate([*points, transform(labels.affine, voxels)]),
        np.concatenate([*areas, np.ones(len(voxels))]),
    )


def _region_means(values: np.ndarray, columns: np.ndarray, n_regions: int) -> np.ndarray:
    counts = count_columns(columns, n_regions)
    sums = np.bincount(columns[columns >= 0], values[columns >= 0], minlength=n_regions)
    return np.where(counts > 0, sums / counts.clip(min=1), np.nan)
