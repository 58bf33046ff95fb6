"""The charts in the reports of ALE's moderator, fail-safe and clustering analyses."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from focibase.methods.arrays import Floats, Ints
from focibase.reports.figures import data_url
from focibase.reports.phrases import place

MOST_PANELS = 9
_INK, _ACCENT, _FAINT = "#1c2430", "#17548f", "#8b96a5"
_DOTS: dict[str, Any] = {"s": 22, "color": _ACCENT, "alpha": 0.55, "linewidths": 0}
_SLANTED: dict[str, Any] = {"rotation": 30, "ha": "right"}
_LONGEST_LABEL = 28


def noise_survived(sets: pd.DataFrame, summary: pd.DataFrame, limit: int) -> str:
    """A row for each cluster of `summary`, with a dot for each noise set."""
    figure = Figure(figsize=(9, 1 + 0.38 * len(summary)), layout="constrained")
    panel = figure.subplots()
    offsets = (sets.noise_set - sets.noise_set.mean()) / sets.noise_set.max() / 2
    panel.scatter(sets.survived, sets.cluster + offsets, clip_on=False, **_DOTS)
    panel.vlines(summary.fail_safe_n, summary.cluster - 0.4, summary.cluster + 0.4, color=_INK)
    panel.axvline(limit, color=_FAINT, linestyle=":")
    panel.set_yticks(summary.cluster, _cluster_names(summary))
    panel.set(xlabel="Noise experiments survived", xlim=(-0.01 * limit, 1.01 * limit))
    panel.set_ylim(len(summary) + 0.6, 0.4)
    panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    panel.spines[["top", "right"]].set_visible(False)
    return data_url(figure)


def activation_by_moderator(points: pd.DataFrame, clusters: pd.DataFrame, name: str) -> str:
    """A panel for each of the first clusters. `points` has a value or a category on each row."""
    clusters = clusters.head(MOST_PANELS)
    columns = min(len(clusters), 3)
    rows = math.ceil(len(clusters) / columns)
    figure = Figure(figsize=(1.4 + 3.2 * columns, 3.1 * rows), layout="constrained")
    for number, title in enumerate(_cluster_names(clusters), 1):
        panel, own = figure.add_subplot(rows, columns, number), points[points.cluster == number]
        if "category" in own:
            labels, at = np.unique(own.category.to_numpy(str), return_inverse=True)
            panel.scatter(at + np.linspace(-0.2, 0.2, len(at)), own.activation, **_DOTS)
            middles = np.arange(len(labels))
            means = np.bincount(at, own.activation) / np.bincount(at)
            panel.hlines(means, middles - 0.3, middles + 0.3, color=_INK)
            slant = _SLANTED if sum(map(len, labels)) > _LONGEST_LABEL else {}
            panel.set_xticks(middles, list(map(_short, labels)), parse_math=False, **slant)
        else:
            panel.scatter(own.value, own.activation, **_DOTS)
        panel.set_xlabel(_short(name), parse_math=False)
        panel.set_title(f"Cluster {title}", fontsize=10)
        panel.set_ylabel("Modelled activation" if (number - 1) % columns == 0 else "")
        panel.spines[["top", "right"]].set_visible(False)
    return data_url(figure)


def group_selection(selection: pd.DataFrame) -> str:
    figure = Figure(figsize=(11, 3.4), layout="constrained")
    fit, stability = figure.subplots(1, 2)
    k, null, spread = selection.k, selection.null_mean, 2 * selection.null_sd
    fit.errorbar(k, null, spread, fmt="s--", color=_FAINT, capsize=3, label="shuffled, ± 2 SD")
    fit.plot(k, selection.silhouette, "o-", color=_ACCENT, label="the data")
    fit.legend(frameon=False)
    fit.set_ylabel("Mean silhouette")
    stability.plot(k, selection.stability, "o-", color=_ACCENT, clip_on=False)
    stability.set(ylabel="Stability in subsamples", ylim=(0, 1))
    for panel in (fit, stability):
        panel.axvline(k[selection.chosen].item(), color=_INK, linestyle=":", linewidth=1)
        panel.set(xlabel="Number of groups, K", xticks=k)
        panel.spines[["top", "right"]].set_visible(False)
    return data_url(figure)


def sorted_correlations(correlations: Floats, sizes: Ints) -> str:
    """The experiments are in the order of their groups, which have these sizes."""
    figure = Figure(figsize=(6.4, 5.2), layout="constrained")
    panel, shown = figure.subplots(), np.where(np.eye(len(correlations)), np.nan, correlations)
    top = max(float(np.nanquantile(np.abs(shown), 0.99)), 0.01)
    image = panel.imshow(shown, cmap="RdBu_r", vmin=-top, vmax=top, interpolation="nearest")
    figure.colorbar(image, label="Correlation of two maps", shrink=0.8, extend="max")
    ends = np.cumsum(sizes) - 0.5
    for end in ends[:-1]:
        panel.axhline(end, color=_INK, linewidth=0.8)
        panel.axvline(end, color=_INK, linewidth=0.8)
    numbers = [str(number + 1) for number in range(len(sizes))]
    panel.set_xticks(ends - sizes / 2, numbers)
    panel.set_yticks(ends - sizes / 2, numbers)
    panel.set(xlabel="Group", ylabel="Group")
    return data_url(figure)


def _cluster_names(clusters: pd.DataFrame) -> list[str]:
    return [f"{row.cluster} at {place(row.x, row.y, row.z)}" for row in clusters.itertuples()]


def _short(text: str) -> str:
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"
