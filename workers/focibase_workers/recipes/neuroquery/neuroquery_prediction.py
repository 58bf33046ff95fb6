"""A prediction that is kept: one step."""

import numpy as np
from sqlalchemy import insert

from focibase.analyses.neuroquery.neuroquery_prediction_spec import NeuroQueryPrediction
from focibase.analyses.neuroquery.prediction import MAP_DESCRIPTIONS
from focibase.analyses.neuroquery.queries import parts_of
from focibase.db.models.neuroquery import KeptPrediction, PredictionTerm
from focibase_workers.engine.context import Context
from focibase_workers.recipes.neuroquery import answers


def plan(context: Context) -> None:
    spec = context.spec(NeuroQueryPrediction)
    prediction = answers.model_of_job(context, spec.model).predict(spec.text)
    name = prediction.map_name
    context.save_map(name, np.asarray(prediction.map.dataobj), MAP_DESCRIPTIONS[name])
    context.connection.execute(
        insert(KeptPrediction).values(
            job_id=context.job.id,
            model_job_id=spec.model,
            text="\n\n".join(parts_of(spec.text)),
            support=prediction.support,
            fit=prediction.fit,
        )
    )
    answers.save(context, prediction, PredictionTerm)
    context.summarise(
        model=spec.model, recognised_terms=len(prediction.recognised), support=prediction.support
    )
