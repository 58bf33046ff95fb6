"""Fetch: search, get PubMed records, get full texts, then give the funnel. Or get a release."""

from datetime import date
from typing import Any

import numpy as np

from focibase.corpus.duplicates.citations import queue_doubtful_pairs
from focibase.corpus.intake.searches import Search, record_fetch
from focibase.db.connection import run
from focibase.jobs.fetch_options import FetchOptions
from focibase.jobs.lifecycle import MAX_ATTEMPTS
from focibase.wording import counted
from focibase_ingestion import bundles
from focibase_ingestion.sources.releases import RELEASES, download, release_files
from focibase_workers.engine.context import Context, Step
from focibase_workers.recipes.fetch import full_texts, search
from focibase_workers.recipes.fetch.items import store_input
from focibase_workers.recipes.fetch.pace import vital_channel, worker_settings
from focibase_workers.recipes.fetch.records import NO_RECORD, RECORD_STAGES
from focibase_workers.recipes.fetch.stages import Stage, work_through
from focibase_workers.recipes.ingest.ingest import give_account, refresh_statistics

_STAGES = {stage.name: stage for stage in (*RECORD_STAGES, *full_texts.TEXT_STAGES)}
_STEP_ARTICLES = 100
# More than a file has, so that one that kills workers is refused alone.
_STORING_ATTEMPTS = 3 * MAX_ATTEMPTS


def plan(context: Context) -> None:
    options = context.spec(FetchOptions)
    if options.release:
        downloads = [Step(download_file, name=name) for name in release_files(options.release)]
        storing = Step(store_release, weight=8, max_attempts=_STORING_ATTEMPTS)
        context.then(downloads, [storing], [Step(give_account)])
    else:
        _plan_next(context, search.search_whole(context, options) if options.query else [])


def search_period(context: Context, periods: search.Periods) -> None:
    _plan_next(context, search.search_period(context, context.spec(FetchOptions), periods))


def _plan_next(context: Context, periods: search.Periods) -> None:
    if periods:
        context.then([Step(search_period, weight=0, periods=periods)])
        return
    query = """select count(*), bool_or(awaits = 'conversion') from fetch_items
               where job_id = :job"""
    count, needs_converting = run(context.connection, query, job=context.job.id).one()
    parts: list[dict[str, Any]] = [
        {"first": first, "last": min(count, first + _STEP_ARTICLES - 1)}
        for first in range(1, count + 1, _STEP_ARTICLES)
    ]
    records = [stage for stage in RECORD_STAGES if needs_converting or stage.name == "pubmed"]
    texts = full_texts.TEXT_STAGES if context.spec(FetchOptions).full_text else []
    context.then(
        *(_steps(stage, parts) for stage in records),
        [Step(mark_repeats, weight=0)],
        [Step(route, weight=0.2, **part) for part in parts],
        *(_steps(stage, parts) for stage in texts),
        [Step(give_funnel, weight=0.2)],
    )


def _steps(stage: Stage, parts: list[dict[str, Any]]) -> list[Step]:
    return [
        Step(ask, weight=stage.weight, max_attempts=_STORING_ATTEMPTS, stage=stage.name, **part)
        for part in parts
    ]


def ask(context: Context, stage: str, first: int, last: int) -> None:
    work_through(context, _STAGES[stage], first, last)


def mark_repeats(context: Context) -> None:
    full_texts.mark_repeats(context.connection, context.job.id)


def route(context: Context, first: int, last: int) -> None:
    full_texts.route(context, first, last)


def give_funnel(context: Context) -> None:
    connection, job_id, options = context.connection, context.job.id, context.spec(FetchOptions)
    query = "select outcome, articles from fetch_funnel where job_id = :job order by position"
    funnel = {row.outcome: row.articles for row in run(connection, query, job=job_id)}
    totals = run(
        connection,
        """select count(*) as taken, coalesce(sum(experiments), 0) as experiments,
                  coalesce(sum(foci), 0) as foci,
                  count(*) filter (where starts_with(message, :no_record)) as without_record
           from fetched_articles where job_id = :job""",
        job=job_id,
        no_record=NO_RECORD,
    ).one()
    if not options.full_text:
        funnel.setdefault("metadata only", 0)
    else:
        context.summarise(elsevier_key=bool(worker_settings().elsevier_key))
    context.summarise(**{outcome.replace(" ", "_"): count for outcome, count in funnel.items()})
    context.summarise(experiments=totals.experiments, foci=totals.foci)
    if options.query:
        search.warn_of_missing_hits(context, options, totals.taken)
    _record_search(context, options)
    if failed := funnel["failed"]:
        context.warn(
            f"{counted(failed, 'article')} failed. Where the cause has passed, fetch again: "
            "full texts that the lab has are not downloaded twice."
        )
    if totals.without_record:
        lacking = counted(totals.without_record, "article")
        context.warn(f"No PubMed record, so no MeSH terms, came for {lacking}. Fetch again.")
    context.name_table("funnel", "fetch_funnel", ["outcome", "articles"], ["position"])
    columns = ["requested", "outcome", "message", "pmid", "pmcid", "doi", "article_id", "title"]
    columns += ["format", "experiments", "foci"]
    context.name_table("articles", "fetched_articles", columns, ["position"])
    columns = ["name", "line", "severity", "message"]
    context.name_table("problems", "input_problems", columns, ["position", "number"])
    refresh_statistics(context, totals.foci)


def _record_search(context: Context, options: FetchOptions) -> None:
    job = context.job
    if options.query:
        database = {"pubmed": "PubMed", "pmc": "PubMed Central"}[options.database]
        made = Search(database, options.query, date.fromisoformat(job.summary["searched_on"]))
    else:
        made = Search("Other: listed identifiers", None, job.created_at.date())
    if options.is_search:
        record_fetch(context.connection, job.id, made, options.collection)
    queue_doubtful_pairs(context.connection, options.collection, job.id)


def download_file(context: Context, name: str) -> dict[str, Any]:
    release = str(context.spec(FetchOptions).release)
    with vital_channel(context, f"{release.capitalize()}'s file host") as channel:
        return {"content": np.frombuffer(download(channel, release, name), np.uint8)}


def store_release(context: Context) -> None:
    """As the bundle that an ingest of the same files makes, so that either knows the other."""
    release = str(context.spec(FetchOptions).release)
    contents = [output["content"].tobytes() for output in context.outputs(download_file)]
    files = dict(zip(release_files(release), contents, strict=True))
    store_input(context, 1, RELEASES[release], bundles.pack("release", files))
