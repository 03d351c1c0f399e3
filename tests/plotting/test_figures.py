"""What every figure promises, and that each shows the right thing in the right place."""

from dataclasses import replace
from itertools import pairwise
from types import SimpleNamespace

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.text import Text
from support.networks import (
    HOSTILE_NAMES,
    grouped_regions,
    network_with,
    overview_of,
    random_network,
    result_of,
    selection_path,
)

from fcspectral import plotting
from fcspectral.core.errors import InputError
from fcspectral.core.regions import Regions
from fcspectral.core.yeo import YEO7, YEO17
from fcspectral.loaders.images.shipped_atlases import atlas_regions
from fcspectral.plotting import brain, scalp, style
from fcspectral.plotting.circle import circle_layout
from fcspectral.plotting.region_order import display_groups, spread

OF_A_NETWORK = ["heatmap", "graph", "connectome", "network_matrix", "selection", "scalp"]
OF_A_RESULT = ["power", "carpet", "motion", "coverage", "raster", "firing_rates"]
MIXED = Regions(
    ["dR", "v", "dL", "gone"],
    networks=["Default", "Visual", "Default", "Default"],
    hemispheres=["R", "L", "L", "R"],
)


@pytest.fixture
def ax():
    return Figure(figsize=(7.2, 6.4), dpi=50).add_subplot()


def draw_figure(name, regions, ax, density=0.3, excluded=(), band="bold"):
    regions = replace(regions, space="scalp" if name == "scalp" else "mni")
    options = {"excluded": excluded, "band": band, "selection": selection_path()}
    subject = random_network(regions, density, **options)
    if name in OF_A_RESULT:
        modality = "spikes" if name in ("raster", "firing_rates") else "fmri"
        subject = result_of(subject, overview=overview_of(len(regions), modality, excluded))
    return getattr(plotting, f"plot_{name}")(subject, ax=ax)


def texts(ax):
    return [text.get_text() for text in ax.figure.findobj(Text)]


def tick_labels(axis):
    return [label.get_text() for label in axis.get_ticklabels()]


@pytest.mark.parametrize("name", OF_A_NETWORK + OF_A_RESULT)
def test_names_are_not_mathtext_and_no_global_state_changes(name, ax):
    regions = grouped_regions(8, groups=("$\\bad{$", "_under"), names=HOSTILE_NAMES)
    settings, figures = dict(matplotlib.rcParams), plt.get_fignums()
    assert draw_figure(name, regions, ax, excluded=[4], band="a$b_$c") is ax
    ax.figure.draw_without_rendering()
    assert not any(matplotlib.cbook.is_math_text(text) for text in texts(ax))
    assert dict(matplotlib.rcParams) == settings
    assert plt.get_fignums() == figures


@pytest.mark.slow
@pytest.mark.parametrize("name", OF_A_NETWORK + OF_A_RESULT)
@pytest.mark.parametrize(
    ("count", "groups", "density"),
    [(2, None, 1.0), (26, None, 0.0), (94, tuple(YEO7), 1.0), (1000, tuple(YEO17), 0.004)],
)
def test_labels_do_not_collide_at_any_size(name, count, groups, density, ax):
    draw_figure(name, grouped_regions(count, groups), ax, density)
    ax.figure.set_dpi(200)
    ax.figure.draw_without_rendering()
    heights = ax.transData.transform([(1, y) for y in ax.get_yticks()])[:, 1] * 72 / 200
    size = max((label.get_fontsize() for label in ax.get_yticklabels()), default=0)
    assert np.abs(np.diff(heights)).min(initial=size) >= size
    assert np.isfinite(ax.get_tightbbox().get_points()).all()


def test_without_axes_a_pyplot_figure_is_made():
    ax = random_network(grouped_regions(10)).plot_graph()
    assert plt.gcf() is ax.figure
    ax.figure.draw_without_rendering()
    plt.close(ax.figure)


def test_heatmap_is_in_yeos_order_and_tells_left_out_from_no_edge(ax):
    network_with(MIXED, {(0, 1): 0.8, (0, 2): 0.01}, excluded=[3]).plot_heatmap(ax)
    assert tick_labels(ax.yaxis) == tick_labels(ax.xaxis) == ["v", "dL", "dR", "gone"]
    cells = np.array([[to_hex(color / 255) for color in row] for row in ax.images[0].get_array()])
    assert cells[0, 2] == cells[2, 0] != cells[1, 2] != "#ffffff"
    assert cells[0, 1] == "#ffffff"
    assert set(cells[3]) == set(cells[:, 3]) == {style.MISSING_COLOR}
    assert "Left out" in texts(ax)
    colors = [group.color for group in display_groups(MIXED)]
    assert colors == [YEO7["Visual"], YEO7["Default"]]


def test_no_edge_is_lost_among_a_thousand_regions(ax):
    network_with(grouped_regions(1000, None), {(3, 700): 0.05}).plot_heatmap(ax)
    (marks,) = ax.findobj(PathCollection)
    assert sorted(marks.get_offsets().tolist()) == [[3, 700], [700, 3]]


def test_a_signed_matrix_is_blue_below_zero_and_red_above(ax):
    plotting.plot_matrix(np.array([[9, -1.0], [1, 9]]), ax=ax)
    cells = ax.images[0].get_array()
    assert cells[0, 1, 2] > cells[0, 1, 0]
    assert cells[1, 0, 0] > cells[1, 0, 2]


def test_circle_keeps_networks_together_and_joins_the_right_nodes(ax):
    regions = grouped_regions(21)
    layout = circle_layout(regions)
    clockwise = [regions.networks[index] for index in np.argsort(-layout.angles)]
    assert clockwise == list(np.repeat(list(YEO7), 3))

    network = network_with(regions, {(0, 7): 0.7, (2, 5): 0.3, (1, 9): 0.1})
    network.plot_graph(ax, max_edges=2)
    chords = ax.collections[-1]
    ends = [path.vertices[[0, -1]] for path in chords.get_paths()]
    np.testing.assert_allclose(ends, layout.points[[[2, 5], [0, 7]]])
    assert chords.get_linewidths()[0] < chords.get_linewidths()[1]
    assert to_hex(chords.get_edgecolors()[1]) == YEO7["Visual"]
    assert "the strongest 2 of 3 edges" in ax.get_title()


def test_a_fit_that_did_not_converge_says_so_in_its_figure(ax):
    assert "not converged" in network_with(MIXED, {}, converged=False).plot_graph(ax).get_title()


def test_glass_brain_has_left_on_the_left_and_owns_up_to_unplaced_regions(ax):
    coordinates = [[-40, 10, 30], [40, -60, 0], [np.nan] * 3]
    network = network_with(
        Regions(list("lrx"), coordinates=coordinates), {(0, 1): 0.3, (0, 2): 0.6}
    )
    plotting.plot_connectome(network, ax=ax)
    lines = [c.get_segments()[0] for c in ax.collections if isinstance(c, LineCollection)]
    np.testing.assert_allclose(
        [start - stop for start, stop in lines], [[70, 30], [-80, 30], [-80, 70]]
    )
    assert ax.get_title().endswith(": 1 of 2 edges")
    assert "Not drawn: 1 of 3 without a position" in texts(ax)


@pytest.mark.parametrize("view", brain.VIEWS, ids=lambda view: view.outline)
def test_outlines_fit_around_the_atlas(view):
    outline = np.vstack([path.vertices for path in brain.outline(view)[0]])
    centroids = atlas_regions("aal116").coordinates[:, view.axes]
    margins = [centroids.min(0) - outline.min(0), outline.max(0) - centroids.max(0)]
    assert 0 < np.min(margins) <= np.max(margins) < 30


@pytest.mark.parametrize("content", [None, '{"curves": []}'])
def test_a_nilearn_without_its_outlines_costs_only_them(ax, tmp_path, monkeypatch, content):
    (tmp_path / "plotting").mkdir()
    for view in brain.VIEWS if content else []:
        (tmp_path / "plotting" / f"brain_schematics_{view.outline}.json").write_text(content)
    monkeypatch.setattr(brain, "find_spec", lambda _: SimpleNamespace(origin=tmp_path / "x.py"))
    monkeypatch.setattr(brain, "outline", brain.outline.__wrapped__)
    with pytest.warns(UserWarning, match="no glass-brain outlines"):
        brain.plot_connectome(network_with(atlas_regions("aal116"), {(0, 1): 0.8}), ax=ax)
    ax.figure.canvas.draw()
    assert "1 edge" in ax.get_title()


def test_scalp_projection_puts_the_vertex_in_the_middle_and_the_nose_up():
    directions = np.vstack([np.eye(3), -np.eye(3)[:2], np.random.default_rng(0).random((5, 3))])
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    flat = scalp.project(90 * directions + [0, 10, 40])
    np.testing.assert_allclose(flat[:5], [[1, 0], [0, 1], [0, 0], [-1, 0], [0, -1]], atol=1e-9)


def test_network_matrix_writes_the_summary(ax):
    network = network_with(MIXED, {(0, 1): 0.8, (0, 2): 0.5}, excluded=[3])
    plotting.plot_network_matrix(network, ax=ax)
    assert [text.get_text() for text in ax.texts] == ["n/a", "0.32", "0.32", "0.25"]


def test_selection_marks_the_choice_and_what_did_not_converge(ax):
    plotting.plot_selection(network_with(MIXED, {}, selection=selection_path()), ax=ax)
    assert [line.get_xydata().tolist() for line in ax.lines[1:]] == [[[0.25, 1]], [[0.0625, 9]]]


def test_power_is_the_median_of_the_regions_that_were_kept(ax):
    overview = overview_of(4, excluded=[3])
    plotting.plot_power(result_of(network_with(MIXED, {}, excluded=[3]), overview=overview), ax=ax)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), np.median(overview.power[1:, :3], axis=1))
    assert "bold" in texts(ax)


def test_motion_shades_the_censored_frames(ax):
    censored = np.isin(np.arange(100), [0, 10, 11, 99])
    overview = replace(overview_of(4), censored=censored)
    plotting.plot_motion(result_of(network_with(MIXED, {}), overview=overview), ax=ax)
    spans = [path.get_extents().intervalx.tolist() for path in ax.collections[0].get_paths()]
    assert spans == [[0, 2], [20, 24], [198, 200]]
    assert "4 of 100 frames censored" in ax.get_title()


def test_rows_and_bars_follow_their_labels(ax):
    spike = {"raster_times": np.array([0.5]), "raster_units": np.array([0])}
    overview = replace(overview_of(4), **spike, coverage=np.array([0.1, 0.2, 0.3, 0.4]))
    result = result_of(network_with(MIXED, {}, excluded=[3]), overview=overview)
    plotting.plot_raster(result, ax=ax)
    row = round(ax.collections[0].get_segments()[0][:, 1].mean())
    assert tick_labels(ax.yaxis)[row] == "dR"

    ax = plotting.plot_coverage(result, ax=Figure().add_subplot())
    heights = [path.get_extents().y1 for path in ax.collections[0].get_paths()]
    bars = dict(zip(tick_labels(ax.xaxis), heights, strict=True))
    assert bars == pytest.approx({"dR": 10, "v": 20, "dL": 30, "gone": 40})

    rows = plotting.plot_carpet(result, ax=Figure().add_subplot()).images[0].get_array()
    np.testing.assert_array_equal(rows[0], overview.carpet[:, 1])
    assert rows[3].mask.all()


def test_crowded_labels_are_spread_within_their_limits():
    positions = spread(np.array([0, 0.1, 5, 9.8, 9.9, 10]), 1, 0, 10)
    assert all(above - below >= 1 - 1e-12 for below, above in pairwise(positions))
    assert (positions[0], positions[2], positions[-1]) == (0, 5, 10)


@pytest.mark.parametrize(
    ("plot", "message"),
    [
        (plotting.plot_connectome, "MNI coordinates"),
        (plotting.plot_scalp, "positions"),
        (plotting.plot_selection, "No penalty was selected"),
        (plotting.plot_power, "needs the result of connectivity"),
        (lambda network: plotting.plot_raster(result_of(network)), "does not hold spike times"),
        (lambda network: plotting.plot_matrix(network.precision), "real matrix"),
        (lambda network: plotting.plot_matrix(np.eye(3), MIXED), "3 regions but .* has 4"),
        (lambda network: network.plot_graph(max_edges=0), "max_edges is 0"),
        (lambda network: network.plot_heatmap(vmax=-1), "vmax is -1"),
    ],
)
def test_what_cannot_be_drawn_is_refused_without_leaving_a_figure(plot, message):
    figures = plt.get_fignums()
    with pytest.raises(InputError, match=message):
        plot(network_with(MIXED, {}))
    assert plt.get_fignums() == figures


def test_selection_draws_bounds_hollow_on_the_same_curve(ax):
    path = replace(selection_path(), bounds=np.array([[2.5, 20.0]]))
    network = network_with(MIXED, {}, selection=path)
    network.settings["chosen_on"] = "spectrum"
    plotting.plot_selection(network, ax=ax)
    curve, hollow = ax.lines[0], [line for line in ax.lines if line.get_mfc() == "white"]
    assert curve.get_xydata()[~np.array(curve.get_markevery())].tolist() == [[2.5, 20]]
    assert [line.get_xydata().tolist() for line in hollow] == [[[2.5, 20]]]
