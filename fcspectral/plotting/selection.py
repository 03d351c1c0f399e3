"""The scores along the path of penalties."""

import numpy as np
from matplotlib.axes import Axes

from fcspectral.core.errors import InputError
from fcspectral.core.results import BandNetwork, Selection
from fcspectral.plotting import style

SIZE = (5.6, 3.4)
CRITERION_NAMES = {
    "refit-ebic": "extended BIC of the refit",
    "ebic": "extended BIC",
    "bic": "BIC",
    "aic": "AIC",
    "cv": "cross-validated loss",
}


def plot_selection(
    network: BandNetwork, *, ax: Axes | None = None, title: str | None = None
) -> Axes:
    """Draw the score and the number of edges of each graph tried, and mark the choice.

    Parameters
    ----------
    network : BandNetwork
        Its penalty must have been selected, not given.
    ax : matplotlib.axes.Axes, optional
    title : str, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    path = network.selection
    if path is None:
        raise InputError(
            f"No penalty was selected for band {network.band.name}, so there is no path to draw. "
            "Estimate it again without a fixed penalty (alpha=)."
        )
    ax = style.new_axes(ax, SIZE)
    scores = np.where(np.isfinite(path.scores), path.scores, np.nan)
    name = CRITERION_NAMES.get(path.criterion, style.plain(path.criterion))
    ranked = is_ranked(network)
    steps = path.n_edges if ranked else path.alphas
    along = "Edges kept, the strongest first" if ranked else "Penalty (denser graphs to the right)"
    style.style_axes(ax, along, name[0].upper() + name[1:])
    bounds = np.empty((0, 2)) if path.bounds is None else path.bounds
    curve = np.r_[np.c_[steps, scores], bounds]
    order = np.argsort(curve[:, 0], kind="stable")
    is_scored = (order < len(steps)).tolist()
    ax.plot(*curve[order].T, "o-", color=style.ACCENT, ms=3, lw=1.1, markevery=is_scored)
    chosen = steps[path.index], scores[path.index]
    handles = ax.plot(*chosen, "o", markersize=9, markerfacecolor="none", color=style.INK)
    count = int(path.n_edges[path.index])
    final = f" ({network.n_edges:,} in the end)" if network.n_edges != count else ""
    penalty = "" if ranked else f"penalty {network.alpha:.3g}, "
    labels = [f"Chosen: {penalty}{style.counted(count, 'edge')}{final}"]
    if len(bounds):
        handles += ax.plot(*bounds.T, "o", color=style.ACCENT, ms=3, mfc="white", mew=0.8)
        labels.append("Ruled out by a lower bound")
    if not path.converged.all():
        failed = ~path.converged
        handles += ax.plot(steps[failed], scores[failed], "x", color=style.ALERT, mew=1.5)
        labels.append("Not converged")
    ax.ticklabel_format(axis="y", useOffset=False)
    if ranked:
        ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    else:
        _add_penalty_scale(ax, path)
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom, top + 0.08 * len(labels) * (top - bottom))  # room for the legend
    style.add_legend(ax, handles, labels, loc="upper center", bbox_to_anchor=(0.5, 0.99))
    style.set_title(ax, f"{network.band}: choice of {'graph' if ranked else 'penalty'}", title)
    return ax


def is_ranked(network: BandNetwork) -> bool:
    """Whether a network's selection tried graphs of rising size, and not penalties."""
    return "chosen_on" in network.settings


def _add_penalty_scale(ax: Axes, path: Selection) -> None:
    ax.yaxis.label.set_color(style.ACCENT)
    if path.alphas.min() > 0:
        style.set_log_scale(ax, "x", path.alphas)
    ax.invert_xaxis()
    counts = ax.twinx()
    counts.plot(path.alphas, path.n_edges, "--", color=style.MUTED, linewidth=1)
    style.style_axes(counts, ylabel="Edges (dashed)")
    counts.spines["right"].set_visible(True)
    counts.set_ylim(0, 1.2 * max(path.n_edges.max(), 1))
    counts.locator_params(axis="y", integer=True)
