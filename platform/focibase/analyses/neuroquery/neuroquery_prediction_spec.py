"""The parameters of a prediction that is kept as a job."""

from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field, model_validator
from sqlalchemy import Connection

from focibase.analyses.neuroquery.queries import checked_text
from focibase.db.connection import Record, run
from focibase.errors import FocibaseError, UsageError
from focibase.jobs.lifecycle import no_such_job
from focibase.jobs.spec import Analysis


def _job_id(job: Any) -> Any:
    return getattr(job, "job_id", getattr(job, "id", job))


class ModelQuery(Analysis):
    """A question to a fitted model. It runs on the model's snapshot."""

    model: Annotated[int, BeforeValidator(_job_id)] = Field(
        ge=1, le=2**62, description="The id of the neuroquery or gclda job."
    )

    @model_validator(mode="after")
    def _no_mask(self) -> Self:
        if self.mask is not None:
            raise ValueError("A prediction covers its model's mask. Set mask when you fit.")
        return self

    def prepared(self, connection: Connection, snapshot_id: int) -> Self:
        fitted = fitted_snapshot(connection, self.model)
        if fitted.id != snapshot_id:
            raise UsageError(
                f'Job {self.model} was fitted on the snapshot "{fitted.name}". Predict on that one.'
            )
        return self


class NeuroQueryPrediction(ModelQuery):
    """A NeuroQuery or GCLDA model's map for a text, kept with its terms and similar articles.

    >>> lab.predict(job, "mental arithmetic")  # submits this on the model's snapshot
    """

    method: ClassVar[str] = "neuroquery-prediction"

    text: Annotated[str | dict[str, str], BeforeValidator(checked_text)] = Field(
        description="Any text, or a paper's title, abstract, keywords and body by name."
    )


def require_model_job(job_id: int, kind: str) -> None:
    if kind not in ("neuroquery", "gclda"):
        raise UsageError(
            f"Job {job_id} is of the kind {kind}, which cannot predict. Give the id of a "
            "neuroquery or gclda job; `focibase run neuroquery --snapshot NAME` fits one."
        )


def fitted_snapshot(connection: Connection, job_id: int) -> Record:
    """The id and name of the snapshot of a finished fit."""
    job = run(
        connection,
        """select j.kind, j.status, s.id, s.name
           from jobs j left join snapshot_entries s on s.id = j.snapshot_id where j.id = :id""",
        id=job_id,
    ).one_or_none()
    if job is None:
        raise no_such_job(job_id)
    require_model_job(job_id, job.kind)
    if job.status != "succeeded":
        step = "Wait for it" if job.status in ("queued", "running") else "Fit it again"
        raise FocibaseError(f"Job {job_id} has no model, as its status is {job.status}. {step}.")
    return job
