"""Figures of the recording itself, for judging its quality."""

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patches import Patch

from fcspectral.core.errors import InputError
from fcspectral.core.overview import Overview
from fcspectral.core.regions import Regions
from fcspectral.core.results import ConnectivityResult
from fcspectral.plotting import region_order, style
from fcspectral.plotting.color_scales import Colors, add_colorbar, colormap, scale_top
from fcspectral.plotting.edges import darkened, left_out_handle

TALL = (7.2, 3.8)
FLAT = (7.2, 2.4)
_LEFT_OUT_COLOR = "#a6cee3"  # grey would pass for data in a grey carpet
_MOST_BORDERS = 40


def overview_with(result: ConnectivityResult, name: str, what: str) -> tuple[Overview, np.ndarray]:
    """Return a result's overview and one of its arrays, or say that it has none."""
    if not isinstance(result, ConnectivityResult):
        raise InputError(
            f"Drawing {what} needs the result of connectivity(), not a {type(result).__name__}."
        )
    values = getattr(result.overview, name, None)
    if result.overview is None or values is None:
        raise InputError(f"This result does not hold {what}: its recording had no such data.")
    return result.overview, values


def plot_carpet(
    result: ConnectivityResult,
    *,
    ax: Axes | None = None,
    title: str | None = None,
    cmap: Colors = None,
    vmax: float | None = None,
) -> Axes:
    """Draw every region's standardised series as a row of greys, ordered by network.

    Vertical stripes are events that all regions share, such as head movements.

    Parameters
    ----------
    result : ConnectivityResult
        Of a sampled recording.
    ax : matplotlib.axes.Axes, optional
    title : str, optional
    cmap : str or Colormap, optional
    vmax : float, optional
        The end of the scale in standard deviations; by default the 98th percentile.

    Returns
    -------
    matplotlib.axes.Axes
    """
    overview, carpet = overview_with(result, "carpet", "a carpet plot")
    regions = result.regions
    rows = np.where(_ever_included(result), carpet, np.nan).T[region_order.display_order(regions)]
    finite = np.abs(rows[np.isfinite(rows)])
    top = float(np.percentile(finite, 98)) if finite.any() else 1.0  # long runs are averaged down
    top, colors = top if vmax is None else scale_top(rows, vmax), colormap(cmap, colormaps["gray"])
    ax = style.new_axes(ax, TALL)
    frames = len(carpet) if overview.run_lengths is None else overview.run_lengths.sum()
    image = ax.imshow(
        rows,
        cmap=colors.with_extremes(bad=_LEFT_OUT_COLOR),
        vmin=-top,
        vmax=top,
        aspect="auto",
        origin="upper",
        interpolation="antialiased" if len(rows) > 400 else "nearest",
        # Nearest values give the same picture as nearest colours, which are four times the work.
        interpolation_stage=None if len(rows) > 400 else "data",
        extent=(0, frames / (overview.fs or 1), len(rows) - 0.5, -0.5),
    )
    style.style_axes(ax, "Time (s)")
    keys = _mark_time(ax, overview, bottom=0.97, alpha=1.0)
    if np.isnan(rows).any():
        keys["Left out"] = Patch(facecolor=_LEFT_OUT_COLOR)
    _label_rows(ax, regions, keys)
    add_colorbar(ax, image, rows, "Standard deviations", (1.02, 0.0, 0.018, 0.42))
    style.set_title(ax, "Detrended series", title)
    return ax


def plot_motion(
    result: ConnectivityResult, *, ax: Axes | None = None, title: str | None = None
) -> Axes:
    """Draw framewise displacement, with the censored frames shaded.

    Parameters
    ----------
    result : ConnectivityResult
        Of fMRI that was loaded with its motion.
    ax : matplotlib.axes.Axes, optional
    title : str, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    overview, motion = overview_with(result, "framewise_displacement", "head motion")
    ax = style.new_axes(ax, FLAT)
    step = 1 / (overview.fs or 1)
    ax.plot((np.arange(len(motion)) + 0.5) * step, motion, color=style.INK, linewidth=0.6)
    style.style_axes(ax, "Time (s)", "Framewise displacement (mm)")
    keys = _mark_time(ax, overview, bottom=0.0, alpha=0.3)
    if keys:
        style.add_legend(ax, list(keys.values()), list(keys))
    ax.set(xlim=(0, len(motion) * step), ylim=(0, None))
    facts = [f"mean {np.nanmean(motion):.2f} mm"] if np.isfinite(motion).any() else ["unknown"]
    if overview.censored is not None:
        facts.append(f"{overview.censored.sum():,} of {len(overview.censored):,} frames censored")
    style.set_title(ax, f"Head motion: {', '.join(facts)}", title)
    return ax


def plot_coverage(
    result: ConnectivityResult, *, ax: Axes | None = None, title: str | None = None
) -> Axes:
    """Draw the share of each region that had data, ordered by network.

    Parameters
    ----------
    result : ConnectivityResult
        Of images that were parcellated.
    ax : matplotlib.axes.Axes, optional
    title : str, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    _, coverage = overview_with(result, "coverage", "the regions' coverage")
    ax = style.new_axes(ax, FLAT)
    _draw_bars(ax, result, 100 * coverage, "Covered (%)")
    ax.set_ylim(0, 103)
    partial = int((np.nan_to_num(coverage) < 1 - 1e-9).sum())
    style.set_title(
        ax, f"Coverage: {partial:,} of {len(coverage):,} regions not fully covered", title
    )
    return ax


def plot_firing_rates(
    result: ConnectivityResult, *, ax: Axes | None = None, title: str | None = None
) -> Axes:
    """Draw each unit's mean firing rate, on a logarithmic scale.

    Parameters
    ----------
    result : ConnectivityResult
        Of spike trains.
    ax : matplotlib.axes.Axes, optional
    title : str, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    _, rates = overview_with(result, "firing_rates", "firing rates")
    ax = style.new_axes(ax, FLAT)
    firing = rates[rates > 0]
    low, high = (firing.min() / 2, firing.max() * 1.3) if firing.size else (0.1, 1.0)
    _draw_bars(ax, result, rates, "Firing rate (Hz)", floor=low)
    ax.set_ylim(low, high)
    style.set_log_scale(ax, "y", np.array([low, high]))
    style.set_title(ax, "Firing rates", title)
    return ax


def plot_raster(
    result: ConnectivityResult, *, ax: Axes | None = None, title: str | None = None
) -> Axes:
    """Draw the spikes of an excerpt from the start of the recording, one row a unit.

    Only time that was analysed is shown, so trials lie end to end.

    Parameters
    ----------
    result : ConnectivityResult
        Of spike trains.
    ax : matplotlib.axes.Axes, optional
    title : str, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    overview, times = overview_with(result, "raster_times", "spike times")
    assert overview.raster_units is not None
    ax = style.new_axes(ax, TALL)
    regions, units = result.regions, overview.raster_units.astype(int)
    rows = np.argsort(region_order.display_order(regions))[units]
    is_grouped = len(regions.network_order) > 1
    colors = darkened(region_order.region_colors(regions))[units] if is_grouped else style.INK
    half = max(0.4, len(regions) / 500)
    ticks = np.stack([np.column_stack([times, rows + side]) for side in (-half, half)], axis=1)
    ax.add_collection(LineCollection(list(ticks), colors=colors, linewidths=0.5, rasterized=True))
    ax.autoscale(axis="x", tight=True)
    keys: dict[str, Artist] = {}
    windows = overview.raster_windows
    if windows is not None and len(windows):
        if 1 < len(windows) <= _MOST_BORDERS:
            for start in windows[1:, 0]:
                keys["New trial"] = ax.axvline(start, color=style.MISSING_COLOR, lw=0.6, zorder=0)
        ax.set_xlim(windows.min(), windows.max())
    style.style_axes(ax, "Time (s)")
    ax.ticklabel_format(axis="x", useOffset=False)
    _label_rows(ax, regions, keys)
    style.set_title(ax, "Spikes at the start of the recording", title)
    return ax


def _ever_included(result: ConnectivityResult) -> np.ndarray:
    return np.any([network.spectrum.included for network in result.values()], axis=0)


def _label_rows(ax: Axes, regions: Regions, keys: dict[str, Artist]) -> None:
    names_regions = region_order.label_regions(ax, regions, "y", style.size_in_points(ax)[1])
    region_order.add_region_legend(ax, regions, names_regions, fontsize=style.TICK_SIZE - 1)
    if keys:
        corner = {"loc": "upper right", "bbox_to_anchor": (1, -0.09), "ncols": len(keys)}
        style.add_legend(ax, list(keys.values()), list(keys), **corner)
    ax.set_ylim(len(regions) - 0.5, -0.5)


def _mark_time(ax: Axes, overview: Overview, bottom: float, alpha: float) -> dict[str, Artist]:
    """Mark the borders of runs and the censored frames, and return what a legend needs."""
    keys: dict[str, Artist] = {}
    step = 1 / (overview.fs or 1)
    if overview.run_lengths is not None and 1 < len(overview.run_lengths) <= _MOST_BORDERS:
        for border in np.cumsum(overview.run_lengths)[:-1] * step:
            keys["New run"] = ax.axvline(border, color=style.ACCENT, linewidth=1)
    if overview.censored is not None and overview.censored.any():
        changes = np.flatnonzero(np.diff(overview.censored.astype(int), prepend=0, append=0))
        spans = changes.reshape(-1, 2) * step
        boxes = [[(start, bottom), (stop, bottom), (stop, 1), (start, 1)] for start, stop in spans]
        shading = PolyCollection(boxes, color=style.ALERT, alpha=alpha, linewidths=0.3, zorder=0.5)
        shading.set_transform(ax.get_xaxis_transform())
        ax.add_collection(shading, autolim=False)
        keys["Censored"] = Patch(facecolor=style.ALERT, alpha=alpha)
    return keys


def _draw_bars(
    ax: Axes, result: ConnectivityResult, values: np.ndarray, label: str, floor: float = 0.0
) -> None:
    regions = result.regions
    order = region_order.display_order(regions)
    half = 0.4 if len(order) <= 120 else 0.5
    tops = np.fmax(values[order], floor)
    bars = [
        [(x - half, floor), (x + half, floor), (x + half, top), (x - half, top)]
        for x, top in enumerate(tops)
    ]
    colors = region_order.region_colors(regions)[order].tolist()
    ax.add_collection(PolyCollection(bars, facecolors=colors, linewidths=0, antialiaseds=False))
    style.style_axes(ax, ylabel=label)
    names_regions = region_order.label_regions(ax, regions, "x", style.size_in_points(ax)[0])
    region_order.add_region_legend(ax, regions, names_regions, fontsize=style.TICK_SIZE - 1)
    ax.set_xlim(-0.5, len(order) - 0.5)
    left_out = np.flatnonzero(~_ever_included(result)[order])
    if len(left_out):
        (crosses,) = ax.plot(left_out, np.full(len(left_out), 0.04))
        crosses.update_from(left_out_handle())
        crosses.set_transform(ax.get_xaxis_transform())
        style.add_legend(ax, [crosses], ["Left out"], loc="lower right", bbox_to_anchor=(1, 1.01))
