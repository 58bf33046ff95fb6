"""A NeuroQuery prediction that is kept: one step, with the model held between jobs."""

import numpy as np
from sqlalchemy import insert

from focibase.analyses.neuroquery.model import NeuroQueryModel
from focibase.analyses.neuroquery.neuroquery_prediction_spec import (
    NeuroQueryPrediction,
    fitted_snapshot,
)
from focibase.analyses.neuroquery.prediction import MAP_DESCRIPTION
from focibase.analyses.neuroquery.queries import parts_of
from focibase.db.bulk import copy_mappings
from focibase.db.models.neuroquery import KeptPrediction, PredictionArticle, PredictionTerm
from focibase.db.results import StoredResult
from focibase_workers.engine.context import Context
from focibase_workers.engine.keeping import kept


def plan(context: Context) -> None:
    spec, job_id = context.spec(NeuroQueryPrediction), context.job.id
    fitted_snapshot(context.connection, spec.model)  # it may have been deleted since

    def load() -> NeuroQueryModel:
        fit = StoredResult(context.database, spec.model)
        return NeuroQueryModel(fit.model_arrays(), fit)

    model = kept(context, "model", spec.model, load)
    prediction = model.predict(spec.text)
    context.save_map("z", np.asarray(prediction.z.dataobj), MAP_DESCRIPTION)
    context.connection.execute(
        insert(KeptPrediction).values(
            job_id=job_id,
            model_job_id=spec.model,
            text="\n\n".join(parts_of(spec.text)),
            support=prediction.support,
            fit=prediction.fit,
        )
    )
    terms = [row | {"rank": n} for n, row in enumerate(prediction.terms.to_dict("records"), 1)]
    context.save_table("terms", PredictionTerm, terms, list(prediction.terms))
    similar = prediction.articles[["article_id", "similarity"]].to_dict("records")
    rows = [row | {"job_id": job_id, "rank": rank} for rank, row in enumerate(similar, 1)]
    copy_mappings(context.connection, PredictionArticle, rows)
    context.name_table("articles", "prediction_articles", list(prediction.articles), ["rank"])
    context.summarise(
        model=spec.model, recognised_terms=len(prediction.recognised), support=prediction.support
    )
    for warning in prediction.warnings:
        context.warn(warning)
