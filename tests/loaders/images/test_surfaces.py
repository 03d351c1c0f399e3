import subprocess
import sys

import nibabel as nib
import numpy as np
import pytest
from nibabel import cifti2
from support import images
from support.image_checks import MM2, cortex, load, noise, region_means, warnings_of

import fcspectral as fcs
from fcspectral.core.errors import DataWarning, InputError
from fcspectral.loaders.images import cifti
from fcspectral.loaders.images.label_map import LEFT, RIGHT
from fcspectral.loaders.images.shipped_atlases import atlas_parcels, atlas_regions

WHOLE = cortex(range(12), range(12))
LABELS = np.repeat([1, 2, 3, 4], 6)
NAMES = {1: "L_front", 2: "L_back", 3: "R_front", 4: "R_back"}
THALAMUS = cifti2.BrainModelAxis("thalamus_left", np.eye(3, dtype=int), None, MM2, (6, 6, 6))


@pytest.fixture
def dlabel(tmp_path):
    return lambda labels=LABELS, axis=WHOLE, names=NAMES: images.write_dlabel(
        tmp_path / "atlas.dlabel.nii", labels, axis, names
    )


@pytest.fixture
def dtseries(tmp_path):
    return lambda axis=WHOLE: images.write_dtseries(
        tmp_path / "run.dtseries.nii", noise(5, len(axis)), axis
    )


@pytest.fixture
def pair(tmp_path):
    def write(pattern, seed=0, frames=(5, 5)):
        values = noise(max(frames), 24, seed=seed)
        return [
            images.write_gifti(tmp_path / pattern.format(side), half[:n], time_step=720)
            for side, half, n in zip("LR", np.hsplit(values, 2), frames, strict=True)
        ]

    return write


@pytest.fixture
def ptseries(tmp_path):
    def write(parcels, name="run.ptseries.nii"):
        values = noise(5, len(parcels))
        image = cifti2.Cifti2Image(values, (cifti2.SeriesAxis(0, 0.72, 5), parcels))
        image.to_filename(tmp_path / name)
        return tmp_path / name

    return write


def test_structures_and_vertices_may_come_in_any_order(dlabel, dtseries, monkeypatch):
    monkeypatch.setattr(cifti, "_BLOCK_BYTES", 5 * 4 * 4)  # blocks that cut through regions
    order = [23, 12, 20, 13, 7, 0, 11, 3, 4]
    series = load(dtseries(WHOLE[order]), atlas=dlabel())
    expected = region_means(noise(5, 9).T, LABELS[order], [1, 2, 3, 4])
    np.testing.assert_allclose(series.runs[0], expected)
    np.testing.assert_allclose(series.coverage, np.array([3, 2, 2, 2]) / 6)
    assert series.regions.hemispheres == ["L", "L", "R", "R"]


@pytest.mark.fault("ThomasYeoLab/CBIG 10")
def test_a_label_without_vertices_is_kept_as_missing(dlabel, dtseries):
    labels = np.repeat([1, 3, 4, 5], [12, 4, 4, 4])
    with pytest.warns(DataWarning, match="L_back .empty in the atlas"):
        series = fcs.load(dtseries(), atlas=dlabel(labels, names=NAMES | {5: "last"}))
    assert series.regions.names == [*NAMES.values(), "last"]
    assert np.isnan(series.runs[0][:, 1]).all()
    expected = region_means(noise(5, 24).T, labels, [1, 3, 4, 5])
    np.testing.assert_allclose(series.runs[0][:, [0, 2, 3, 4]], expected)


@pytest.mark.fault("ColeLab/ColeAnticevicNetPartition 24")
def test_structures_that_the_data_lack_are_named(dlabel, dtseries, tmp_path):
    atlas = dlabel([*LABELS, 5, 5, 5], WHOLE + THALAMUS, NAMES | {5: "thalamus"})
    series = load(dtseries(), atlas=atlas)
    assert "regions in THALAMUS_LEFT" in warnings_of(series)
    assert list(series.excluded) == ["thalamus"]
    with pytest.raises(InputError, match=r"THALAMUS_LEFT.*only CORTEX_LEFT, CORTEX_RIGHT"):
        load(dtseries(), atlas=dlabel([5, 5, 5], THALAMUS, {5: "thalamus"}))
    series = load(dtseries(images.grayordinates(subcortex=False)), atlas="freesurfer86")
    assert list(series.excluded) == series.regions.names[:18]
    assert "CEREBELLUM_RIGHT" in warnings_of(series)


def test_voxels_are_matched_in_millimetres(dlabel, dtseries):
    flipped = MM2 @ [[-1, 0, 0, 5], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]
    voxels = np.array([[5, 0, 1], [5, 1, 0], [4, 0, 0]])
    axis = cifti2.BrainModelAxis("thalamus_left", voxels, None, flipped, (6, 6, 6))
    series = fcs.load(dtseries(axis), atlas=dlabel([1, 2, 3], THALAMUS, {1: "x", 2: "y", 3: "z"}))
    np.testing.assert_array_equal(series.runs[0], noise(5, 3)[:, ::-1])


def test_atlases_that_do_not_fit_name_both_sides(dlabel, dtseries):
    with pytest.raises(InputError, match=r"mesh of 12 vertices.*glasser360.*32,492"):
        load(dtseries(), atlas="glasser360")
    with pytest.raises(InputError, match=r"aal116 is a volume atlas.*run\.dtseries.*surface"):
        load(dtseries(), atlas="aal116")
    with pytest.raises(InputError, match="cannot be applied"):
        load(dtseries(), atlas=dlabel(), assume_aligned=True)


def test_maps_and_repeated_names(dlabel, dtseries):
    atlas = dlabel([LABELS * 0 + 1, LABELS], names={1: "a", 2: "b", 3: "a", 4: "unknown"})
    assert fcs.load(dtseries(), atlas=atlas, atlas_map=2).regions.names == ["L_a", "b", "R_a"]
    with pytest.raises(InputError, match="has 2 map"):
        load(dtseries(), atlas=atlas, atlas_map=3)


def test_a_table_in_another_order_never_swaps_hemispheres(dlabel, dtseries):
    names = ["front_R", "back_R", "front_L", "back_L"]
    assert fcs.load(dtseries(), atlas=dlabel(), regions=names).regions.ids.tolist() == [3, 4, 1, 2]
    with pytest.raises(InputError, match=r"front_R the label 1.*the label 3"):
        load(dtseries(), atlas=dlabel(), regions=fcs.Regions(names, ids=[1, 2, 3, 4]))


def test_gifti_files_pair_by_name_in_any_order(pair, dlabel):
    first, second = pair("run-1_hemi-{}_bold.func.gii"), pair("run-2_hemi-{}_bold.func.gii", 1)
    series = fcs.load([second[1], first[0], second[0], first[1]], atlas=dlabel())
    assert series.provenance["run_files"] == [str(first[0]), str(second[0])]
    for seed, run in enumerate(series.runs):
        np.testing.assert_allclose(run, region_means(noise(5, 24, seed=seed).T, LABELS, NAMES))


def test_gifti_files_that_make_no_pair_are_refused(pair, dlabel, tmp_path):
    first, second = pair("a.{}.func.gii"), pair("b.{}.func.gii", frames=(5, 4))
    nameless = images.write_gifti(tmp_path / "c.func.gii", noise(5, 12))
    mislabelled = images.write_gifti(tmp_path / "d.L.func.gii", noise(5, 12), RIGHT)
    for paths, message in [
        ([first[0]], "right hemisphere's GIFTI file too"),
        ([first[0], second[1]], r"a\.L.*no partner.*b\.R"),
        (second, "5 frames.*has 4"),
        ([first[0], nameless], "gives its hemisphere"),
        ([mislabelled, first[1]], "left hemisphere.*CortexRight"),
    ]:
        with pytest.raises(InputError, match=message):
            load(paths, atlas=dlabel())


@pytest.mark.parametrize("shares_ids", [True, False])
def test_a_label_gifti_pair(pair, dtseries, tmp_path, shares_ids):
    names = {0: "unknown", 1: "front", 2: "back"} if shares_ids else NAMES
    left = images.write_gifti(tmp_path / "a.label.gii", LABELS[:12], LEFT, names=names)
    on_right = LABELS[12:] - 2 * shares_ids
    right = images.write_gifti(tmp_path / "b.label.gii", on_right, RIGHT, names=names)
    expected = region_means(noise(5, 24).T, LABELS, NAMES)
    for series in (
        fcs.load(pair("run.{}.func.gii"), atlas=left, atlas_right=right),
        fcs.load(dtseries(), atlas=[right, left]),
    ):
        assert series.regions.names == list(NAMES.values())
        np.testing.assert_allclose(series.runs[0], expected)
    assert "--atlas-right" in warnings_of(load(dtseries(), atlas=left))


def test_a_gifti_with_all_frames_in_one_array(tmp_path):
    image = nib.GiftiImage(darrays=[nib.gifti.GiftiDataArray(noise(12, 5))])
    image.to_filename(run := tmp_path / "run.func.gii")
    atlas = images.write_gifti(tmp_path / "a.label.gii", LABELS[:12], names={1: "a", 2: "b"})
    expected = region_means(noise(12, 5), LABELS[:12], [1, 2])
    np.testing.assert_allclose(fcs.load(run, atlas=atlas, tr=2).runs[0], expected)


def test_a_ptseries_gets_networks_and_is_matched_by_its_grayordinates(ptseries):
    regions, order = atlas_regions("desikan68"), np.roll(range(68), 34)
    parcels = atlas_parcels(regions.take(order))
    parcels.name = np.array([f"parcel {k}" for k in range(68)])
    path = ptseries(parcels)
    assert fcs.load(path).regions.networks == regions.take(order).networks
    series = fcs.load(path, atlas="desikan68")
    assert series.regions == regions
    np.testing.assert_array_equal(series.runs[0][:, order], noise(5, 68))
    assert list(series.parcels.name) == regions.names
    assert len(load(path, atlas="freesurfer86").excluded) == 18


def test_a_ptseries_is_matched_by_name_and_never_by_count(ptseries):
    names = atlas_regions("yeo7").names[::-1]
    parcels = cifti2.ParcelsAxis.from_brain_models([(n, WHOLE[[k]]) for k, n in enumerate(names)])
    series = fcs.load(ptseries(parcels), atlas="yeo7")
    np.testing.assert_array_equal(series.runs[0], noise(5, 7)[:, ::-1])
    parcels.name = np.array(list("abcdefg"))
    with pytest.raises(InputError, match=r"7 parcels.*7 regions of the atlas yeo7"):
        load(ptseries(parcels), atlas="yeo7")


def test_schaefer_sizes_share_names_but_do_not_match(ptseries):
    small, large = atlas_regions("schaefer100"), atlas_regions("schaefer400")
    shared_names = small.take(k for k, name in enumerate(small.names) if name in large.names)
    with pytest.raises(InputError, match="do not match"):
        load(ptseries(atlas_parcels(shared_names)), atlas="schaefer400")


def test_ptseries_runs_are_aligned_by_name_or_refused(ptseries, dtseries):
    def write(names):
        models = [(name, WHOLE[["abc".index(name)]]) for name in names]
        return ptseries(cifti2.ParcelsAxis.from_brain_models(models), f"{names}.ptseries.nii")

    series = fcs.load([write("ab"), write("ba")])
    np.testing.assert_array_equal(series.runs[1], series.runs[0][:, ::-1])
    with pytest.raises(InputError, match=r"ab\.ptseries.*ac\.ptseries.*differ: b, c"):
        load([write("ab"), write("ac")])
    with pytest.raises(InputError, match="parcellated already"):
        load([write("ab"), dtseries()])


def test_parcellating_by_labels_imports_no_slow_library(dtseries, dlabel):
    code = (
        "import sys, fcspectral; fcspectral.load(sys.argv[1], atlas=sys.argv[2]); "
        "print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", code, dtseries(), dlabel()], text=True)
    assert not {"scipy.ndimage", "scipy.sparse", "pandas", "numba"} & set(modules.split())
