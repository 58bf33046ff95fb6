"""The charts of an author-topic report."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from focibase.reports.figures import data_url

_INK, _ACCENT, _FAINT = "#1c2430", "#17548f", "#8b96a5"


def selection_curves(selection: pd.DataFrame, restarts: pd.DataFrame) -> str:
    """BIC against K, and held-out perplexity if the job has it."""
    validated = selection.perplexity_cvb.notna().any()
    figure = Figure(figsize=(11 if validated else 6.5, 3.4), layout="constrained")
    panels = figure.subplots(1, 1 + validated, squeeze=False)[0]
    best = selection.bic.max()
    spread = (restarts.restart / restarts.groupby("k").restart.transform("mean") - 1) * 0.12
    dots = {"s": 12, "color": _FAINT, "alpha": 0.6, "linewidths": 0}
    # A poor restart can lie so low that it would flatten the curve.
    x, y = restarts.k + spread, restarts.bic - best
    floor = 1.5 * (selection.bic.min() - best) if len(selection) > 1 else -np.inf
    panels[0].scatter(x[y >= floor], y[y >= floor], label="each restart", **dots)
    if len(low := x[y < floor]):
        panels[0].scatter(low, [floor] * len(low), marker="v", label="lower still", **dots)
    panels[0].plot(selection.k, selection.bic - best, "o-", color=_ACCENT, label="reported")
    panels[0].set_ylabel("BIC, less that of the best K")
    if validated:
        panels[1].plot(selection.k, selection.perplexity_cvb, "o-", color=_ACCENT, label="CVB")
        panels[1].plot(selection.k, selection.perplexity_em, "s--", color="#b2182b", label="EM")
        panels[1].set_ylabel("Held-out perplexity")
    for panel in panels:
        panel.set(xlabel="Number of components, K", xticks=selection.k)
        panel.spines[["top", "right"]].set_visible(False)
        panel.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        panel.legend(frameon=False)
    return data_url(figure)


def task_diagram(loadings: pd.DataFrame) -> str:
    """Tasks on the left, components on the right, and a line for each loading of 1/K or more."""
    table = loadings.pivot(index="task", columns="component", values="probability")
    values, k = table.to_numpy(), table.shape[1]
    order = np.lexsort([-values.max(axis=1), values.argmax(axis=1)])
    fragile = set(loadings.task[loadings.fragile.eq(True)])
    rows = max(len(table), 1.5 * k)
    figure = Figure(figsize=(8, 0.4 + 0.32 * rows))
    panel = figure.add_axes((0, 0, 1, 1), xlim=(-0.9, 1.15), ylim=(1, 0))
    panel.set_axis_off()
    heights = (np.arange(k) + 0.5) / k
    colours = [colormaps["tab10"](c % 10) for c in range(k)]
    for place, row in enumerate(order):
        height, task = (place + 0.5) / len(table), table.index[row]
        label = textwrap.shorten(task, 45, placeholder="…") if " " in task[:44] else task[:45]
        label += " *" * (task in fragile)
        panel.text(-0.02, height, label, ha="right", va="center", color=_INK, parse_math=False)
        for c in np.flatnonzero(values[row] >= 1 / k).tolist():
            look = {"linewidth": 7 * values[row, c], "alpha": 0.15 + 0.8 * values[row, c]}
            panel.plot([0.01, 1], [height, heights[c]], color=colours[c], **look)
    for c, height in enumerate(heights):
        disc = {"boxstyle": "circle,pad=0.4", "facecolor": colours[c], "edgecolor": "white"}
        panel.text(1.02, height, f"C{c + 1}", ha="center", va="center", color="white", bbox=disc)
    return data_url(figure)
