"""The terms and articles nearest to a map or to foci, kept as a job: one step."""

import nibabel as nib
import numpy as np
from sqlalchemy import insert

from focibase.analyses.neuroquery.map_to_text_spec import MapToText
from focibase.db.models.neuroquery import KeptReading, ReadingTerm
from focibase_workers.engine.context import Context
from focibase_workers.recipes.neuroquery import answers


def plan(context: Context) -> None:
    spec = context.spec(MapToText)
    image = nib.Nifti1Image(*context.image(spec.image)) if spec.image else None
    reading = answers.model_of_job(context, spec.model).decode(image, foci=spec.foci)
    row = {"job_id": context.job.id, "model_job_id": spec.model, "fit": reading.fit}
    context.connection.execute(insert(KeptReading).values(row))
    answers.save(context, reading, ReadingTerm)
    if reading.image is not None:
        description = "The given map's positive values in the model's mask"
        context.save_map("query", np.asarray(reading.image.dataobj), description)
    context.summarise(model=spec.model)
