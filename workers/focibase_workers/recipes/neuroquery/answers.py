"""What the jobs that ask a fitted model share. The model is held between jobs."""

import pandas as pd

from focibase.analyses.catalogue import spec_class
from focibase.analyses.neuroquery.fitted import FittedModel
from focibase.analyses.neuroquery.neuroquery_prediction_spec import fitted_snapshot
from focibase.analyses.neuroquery.prediction import Predicted, Read
from focibase.db.base import Base
from focibase.db.bulk import copy_mappings
from focibase.db.models.neuroquery import PredictionArticle, PredictionTopic
from focibase.db.results import StoredResult
from focibase_workers.engine.context import Context, Row
from focibase_workers.engine.keeping import kept


def model_of_job(context: Context, job_id: int) -> FittedModel:
    fitted_snapshot(context.connection, job_id)  # it may have been deleted since

    def load() -> FittedModel:
        fit = StoredResult(context.database, job_id)
        spec = spec_class(fit.kind)(**fit.parameters)
        model: FittedModel = spec.load_model(fit.model_arrays(), fit)
        return model

    return kept(context, "model", job_id, load)


def save(context: Context, answer: Predicted | Read, term_table: type[Base]) -> None:
    context.save_table("terms", term_table, _ranked(answer.terms), list(answer.terms))
    similar = _ranked(answer.articles[["article_id", "similarity"]])
    rows = [row | {"job_id": context.job.id} for row in similar]
    copy_mappings(context.connection, PredictionArticle, rows)
    context.name_table("articles", "prediction_articles", list(answer.articles), ["rank"])
    if answer.topics is not None:
        context.save_table("topics", PredictionTopic, _ranked(answer.topics), list(answer.topics))
    context.warnings += answer.warnings


def _ranked(frame: pd.DataFrame) -> list[Row]:
    return [row | {"rank": rank} for rank, row in enumerate(frame.to_dict("records"), 1)]
