"""The charts of this family's reports."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from focibase.reports import figures

_COLOURS = {"ridge": "#c9802b", "reverse inference": "#7b8594"}
_OWN = "#17548f"


def rarity_curves(rare: pd.DataFrame) -> str:
    canvas = Figure(figsize=(7, 3.2), layout="constrained")
    axes, sizes = canvas.add_subplot(), sorted(set(rare.articles))
    for model, rows in rare.groupby("model"):
        colour, means = _COLOURS.get(str(model), _OWN), rows.groupby("articles").correlation.mean()
        axes.plot(means.index, means, "o-", color=colour, label=model)
        axes.plot(rows.articles, rows.correlation, ".", color=colour, alpha=0.3)
    axes.set_xscale("log")
    axes.set_xticks(sizes, [f"{size:,}" for size in sizes])
    axes.minorticks_off()
    axes.set(xlabel="Articles that keep the term", ylabel="r with the map from all")
    axes.legend(frameon=False)
    axes.spines[["top", "right"]].set_visible(False)
    return figures.data_url(canvas)


def auc_strips(rows: pd.DataFrame) -> str:
    models = sorted(set(rows.model))
    canvas = Figure(figsize=(8, 0.9 + 0.6 * len(models)), layout="constrained")
    axes = canvas.add_subplot()
    for level, model in enumerate(models):
        areas = rows.auc[rows.model == model].dropna()
        heights = level + np.random.default_rng(0).uniform(-0.25, 0.25, len(areas))
        axes.plot(areas, heights, ".", color=_COLOURS.get(model, _OWN), alpha=0.6)
        axes.vlines(areas.median(), level - 0.38, level + 0.38, color="black")
    axes.axvline(0.5, color="#9aa4b1", linestyle=":")
    axes.set_yticks(range(len(models)), models)
    axes.set(xlabel="AUC", xlim=(min(0.47, rows.auc.min() - 0.02), 1.01))
    axes.spines[["top", "right"]].set_visible(False)
    return figures.data_url(canvas)


def sweep_curves(sweeps: pd.DataFrame) -> str:
    canvas = Figure(figsize=(11, 2.8), layout="constrained")
    for number, (column, title) in enumerate([("of_foci", "Foci"), ("of_words", "Words")], 1):
        axes = canvas.add_subplot(1, 2, number)
        axes.plot(sweeps.sweep, sweeps[column], ".-", color=_OWN, markersize=3)
        axes.set(title=title, xlabel="Sweep", ylabel="Mean log-likelihood")
        axes.spines[["top", "right"]].set_visible(False)
    return figures.data_url(canvas)
