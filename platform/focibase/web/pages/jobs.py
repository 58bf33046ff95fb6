"""Watch a job, open its report, and follow a cluster to its experiments."""

import shutil
from pathlib import Path

from starlette.responses import HTMLResponse, Response

from focibase.client.result import Result
from focibase.client.reviewing import results, uploads
from focibase.errors import NotFound
from focibase.web.drawing import drawn
from focibase.web.guards import POLICY
from focibase.web.visits import COLLECTION, Page, Visit, download, get, post

JOB = COLLECTION + "/jobs/{job:id}"
# A report has scripts in it. The sandbox gives them an origin of their own, without the cookie.
_REPORT_POLICY = (
    "sandbox allow-scripts allow-popups allow-popups-to-escape-sandbox; default-src 'none'; "
    "img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline' data:; "
    "form-action 'none'; frame-ancestors 'self'"
)


@get(JOB)
def one_job(visit: Visit, job: int) -> Page:
    state = results.job_state(visit.lab, job)
    if state["snapshot_id"] is None:
        values = {"inputs": uploads.outcomes(visit.lab, job)}
        values["fetched"] = uploads.fetch_outcomes(visit.lab, job)
        return Page("upload.html", {"job": state, **values})
    return Page("job.html", {"job": state, "clusters": results.clusters_of(visit.lab, job)})


@post(f"{JOB}/cancel")
def cancel(visit: Visit, job: int) -> Response:
    ended = visit.lab.job(job).cancel()
    return visit.done(visit.url(f"/jobs/{job}"), "" if ended else "The job had already ended.")


@get(f"{JOB}/report")
def report(visit: Visit, job: int) -> Response:
    result = _finished(visit, job)
    content = result.provenance, result.warnings  # a later retraction adds a warning
    text = drawn(result.report, "report.html", content).decode()
    # In a frame, a link to PubMed must open beside the workbench.
    text = text.replace("<head>", '<head><base target="_blank">', 1)
    return HTMLResponse(text, headers={POLICY: _REPORT_POLICY})


@get(f"{JOB}/result.zip")
def saved_result(visit: Visit, job: int) -> Response:
    result = _finished(visit, job)

    def pack(path: Path) -> None:
        saved = result.save(path.with_suffix(""))
        shutil.make_archive(str(saved), "zip", saved)

    return download(drawn(pack, "result.zip"), f"job-{job}-{result.kind}.zip", "application/zip")


@get(JOB + "/clusters/{cluster:id}")
def one_cluster(visit: Visit, job: int, cluster: int) -> Page:
    state = results.job_state(visit.lab, job)
    row, experiments = results.behind_cluster(visit.lab, state, cluster)
    values = {"job": state, "clusters": results.clusters_of(visit.lab, job), "cluster": row}
    return Page("cluster.html", values | {"experiments": experiments, "near": results.NEAR_MM})


def _finished(visit: Visit, job_id: int) -> Result:
    job = visit.lab.job(job_id)
    if (status := job.status) != "succeeded":
        raise NotFound(f"Job {job_id} has no result: its status is {status}.")
    return job.result(progress=False)
