"""Forest, funnel, leave-one-out and regression plots."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

_CLEAR, _SILENT, _FAINT, _MEAN = "#17548f", "#8b96a5", "#d5dae1", "#b2182b"
_MOST_NAMED = 80  # samples


def peak_figure(peak: Any, effects: pd.DataFrame) -> Figure:
    """`peak` is a row of the table peaks. `effects` are its rows of peak_effects, with a label."""
    effects = effects.sort_values(["g", "sample"])
    height = max(6.0, 1.2 + 0.15 * min(len(effects), _MOST_NAMED))
    figure = Figure(figsize=(11, height), layout="constrained")
    panels = figure.subplot_mosaic("ab\nac", width_ratios=[1.1, 1])
    _forest(panels["a"], peak, effects)
    _funnel(panels["b"], peak, effects)
    _left_out(panels["c"], peak, effects)
    for panel in panels.values():
        panel.spines[["top", "right"]].set_visible(False)
    return figure


def regression_figure(peak: Any, effects: pd.DataFrame) -> Figure:
    """A row of moderator_peaks, and its rows of moderator_effects."""
    figure = Figure(figsize=(7, 3.8), layout="constrained")
    panel = figure.subplots()
    panel.vlines(effects.value, effects.lower, effects.upper, color=_FAINT, zorder=1)
    sizes = 30 * len(effects) * effects.weight
    panel.scatter(effects.value, effects.g, sizes, _colours(effects), linewidths=0, alpha=0.85)
    x, g = (np.average(effects[name], weights=effects.weight) for name in ("value", "g"))
    ends = np.array([effects.value.min(), effects.value.max()])
    panel.plot(ends, g + peak.slope * (ends - x), color=_MEAN)
    panel.axhline(0, color=_SILENT, linewidth=0.6)
    panel.set_xlabel(peak.term, parse_math=False)
    panel.set(ylabel="Hedges' g", ylim=(min(effects.g.min(), 0) - 1, max(effects.g.max(), 0) + 1))
    panel.spines[["top", "right"]].set_visible(False)
    return figure


def _forest(panel: Axes, peak: Any, effects: pd.DataFrame) -> None:
    rows, colours = np.arange(len(effects)), _colours(effects)
    panel.barh(rows, effects.upper - effects.lower, 0.7, effects.lower, color=_FAINT)
    reach = 1.96 * effects.se
    panel.hlines(rows, effects.g - reach, effects.g + reach, colours, linewidth=0.9)
    panel.scatter(effects.g, rows, 16 * len(rows) * effects.weight, colours, marker="s", zorder=3)
    outline = [peak.g_low, peak.g, peak.g_high, peak.g]
    panel.fill(outline, [-1.5, -1.0, -1.5, -2.0], color=_MEAN)
    panel.axvline(0, color=_SILENT, linewidth=0.6)
    panel.axvline(peak.g, color=_MEAN, linewidth=0.6, linestyle="--")
    named = len(rows) if len(rows) <= _MOST_NAMED else 0
    labels = [text if len(text) <= 40 else f"{text[:39]}…" for text in effects.label[:named]]
    panel.set_yticks([-1.5, *rows[:named]], ["Mean", *labels], fontsize=7.5, parse_math=False)
    low, high = _limits(effects)
    _mark_beyond(panel, effects.g, rows, low, high)
    panel.set(title="Forest", xlabel="Hedges' g", xlim=(low, high), ylim=(-2.6, len(rows)))


def _funnel(panel: Axes, peak: Any, effects: pd.DataFrame) -> None:
    errors = np.linspace(0, 1.08 * effects.null_se.max())
    reach = 1.96 * np.sqrt(errors**2 + peak.tau2)
    panel.fill_betweenx(errors, peak.g - reach, peak.g + reach, color="#eef1f5")
    panel.axvline(peak.g, color=_MEAN, linewidth=0.6, linestyle="--")
    panel.scatter(effects.g, effects.null_se, 18, _colours(effects), linewidths=0)
    low, high = _limits(effects)
    _mark_beyond(panel, effects.g, effects.null_se, low, high)
    panel.set(title="Funnel", xlabel="Hedges' g", ylabel="Standard error of a zero effect")
    panel.set(xlim=(low, high), ylim=(errors[-1], 0))


def _left_out(panel: Axes, peak: Any, effects: pd.DataFrame) -> None:
    for survives, marker, colour, label in (
        (True, "o", _CLEAR, "still passes"),
        (False, "x", _MEAN, "no longer passes"),
    ):
        if len(part := effects[effects.survives_without == survives]):
            panel.scatter(part.g_without, part.z_without, 18, colour, marker=marker, label=label)
    panel.axvline(peak.g, color=_MEAN, linewidth=0.6, linestyle="--")
    panel.legend(frameon=False, fontsize=8)
    panel.set(title="Leaving out one sample", xlabel="Mean g without it", ylabel="z without it")


def _colours(effects: pd.DataFrame) -> list[str]:
    return [_CLEAR if clear else _SILENT for clear in effects.lower * effects.upper > 0]


def _limits(effects: pd.DataFrame) -> tuple[float, float]:
    """A few huge effects would squeeze all the others together."""
    reach = max(3.0, 2 * float(effects.g.abs().median()))
    low, high = np.clip([effects.g.min(), effects.g.max()], -reach, reach)
    return min(low, 0) - 1, max(high, 0) + 1


def _mark_beyond(panel: Axes, g: Any, y: Any, low: float, high: float) -> None:
    for beyond, edge, marker in ((g > high, high, ">"), (g < low, low, "<")):
        heights = np.asarray(y)[beyond]
        panel.scatter([edge] * len(heights), heights, 18, _CLEAR, marker=marker, clip_on=False)
