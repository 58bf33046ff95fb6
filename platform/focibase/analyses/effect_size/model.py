"""What result.model gives for an effect-size analysis: its plots, for any peak."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from focibase.analyses.effect_size import charts
from focibase.db.arrays import Arrays
from focibase.db.results import StoredResult
from focibase.errors import NotFound


class EffectSizeModel:
    """`null_maxima` holds the mean's highest statistic in each iteration of each null."""

    def __init__(self, arrays: Arrays, result: StoredResult) -> None:
        self.null_maxima = arrays
        self._result = result

    def plot_peak(self, cluster: int, rank: int = 1) -> Figure:
        """Forest, funnel and leave-one-out plots for a row of the table peaks."""
        peak = _rows(self._result, "peaks", cluster=cluster, rank=rank).iloc[0]
        effects = _rows(self._result, "peak_effects", cluster=cluster, rank=rank)
        return charts.peak_figure(peak, effects.merge(self._labels(), on="sample"))

    def plot_moderator(self, term: str, cluster: int = 1) -> Figure:
        """g against the term, for a row of the table moderator_peaks."""
        peak = _rows(self._result, "moderator_peaks", term=term, cluster=cluster).iloc[0]
        effects = _rows(self._result, "moderator_effects", term=term, cluster=cluster)
        return charts.regression_figure(peak, effects)

    def _labels(self) -> pd.DataFrame:
        """A sample goes by its article, and also by its experiment where that is not enough."""
        samples = self._result.sql(
            """select s.sample, min(a.label) as article, min(s.experiment) as experiment
               from effect_size_studies s join snapshot_experiments e using (revision_id)
               join articles a on a.id = e.article_id
               where s.job_id = :job_id and e.snapshot_id = :snapshot_id group by 1"""
        )
        article = samples.article.fillna(samples.experiment)
        longer = (article + ": " + samples.experiment).where(article != samples.experiment, article)
        return samples.assign(label=longer.where(article.duplicated(keep=False), article))


def _rows(result: StoredResult, table: str, **key: Any) -> pd.DataFrame:
    rows = result.tables.get(table, pd.DataFrame(columns=list(key)))
    for name, value in key.items():
        rows = rows[rows[name] == value]
    if rows.empty:
        wanted = " and ".join(f"{name} {value!r}" for name, value in key.items())
        raise NotFound(f"Job {result.job_id} has no row with {wanted} in its table {table}.")
    return rows
