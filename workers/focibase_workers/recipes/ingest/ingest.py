"""Ingest: read the uploaded files in batches, then give the account."""

from focibase.corpus.intake.supplements import join_supplements
from focibase.db.connection import run
from focibase.jobs.ingest_options import IngestOptions
from focibase.jobs.lifecycle import MAX_ATTEMPTS
from focibase.wording import counted
from focibase_workers.engine.context import Context, Step
from focibase_workers.recipes.ingest.intake import open_corpus, take_in

_BATCH_BYTES = 4_000_000
_BYTES_PER_FILE = 100_000  # what storing a file costs, however small it is
_ANALYSE_ABOVE_FOCI = 10_000


def plan(context: Context) -> None:
    pending = run(
        context.connection,
        """select i.position, length(s.content) as size
           from job_inputs i join sources s on s.id = i.source_id
           where i.job_id = :job order by 1""",
        job=context.job.id,
    ).all()
    batches: list[Step] = []
    positions, weight = [], 0
    for position, size in pending:
        positions.append(position)
        weight += size + _BYTES_PER_FILE
        if weight >= _BATCH_BYTES or position == pending[-1].position:
            # Each file has its own attempts, so that one that kills workers is refused alone.
            attempts = MAX_ATTEMPTS * (len(positions) + 1)
            batches.append(Step(read_files, weight=weight, max_attempts=attempts, files=positions))
            positions, weight = [], 0
    context.then(batches, [Step(finish)])


def read_files(context: Context, files: list[int]) -> None:
    options = context.spec(IngestOptions)
    for position in files:
        context.stop_if_cancelled()
        take_in(context, position, options)


def finish(context: Context) -> None:
    job, named = context.job, context.spec(IngestOptions).supplement_of
    open_corpus(context.connection, job)
    for warning in join_supplements(context.connection, job.id, job.author, named):
        context.warn(warning)
    give_account(context)


def give_account(context: Context) -> None:
    totals = run(
        context.connection,
        """select count(*) as inputs,
                  count(*) filter (where outcome = 'stored') as stored,
                  count(*) filter (where outcome = 'partly stored') as partly_stored,
                  count(*) filter (where outcome = 'duplicate') as duplicate,
                  count(*) filter (where outcome = 'refused') as refused,
                  count(*) filter (where outcome = 'skipped') as skipped,
                  coalesce(sum(articles) filter (where outcome ~ 'stored'), 0) as articles,
                  coalesce(sum(experiments) filter (where outcome ~ 'stored'), 0) as experiments,
                  coalesce(sum(foci) filter (where outcome ~ 'stored'), 0) as foci
           from inputs where job_id = :job""",
        job=context.job.id,
    ).one()
    context.summarise(**totals._asdict())
    if incomplete := totals.refused + totals.partly_stored:
        context.warn(f"{counted(incomplete, 'input')} refused in whole or in part; see the tables.")
    columns = ["name", "outcome", "format", "articles", "experiments", "foci", "message"]
    context.name_table("inputs", "inputs", columns, ["position"])
    columns = ["name", "line", "severity", "message"]
    context.name_table("problems", "input_problems", columns, ["position", "number"])
    refresh_statistics(context, totals.foci)


def refresh_statistics(context: Context, new_foci: int) -> None:
    if new_foci > _ANALYSE_ABOVE_FOCI:
        # The next query comes before autovacuum has seen the new rows.
        run(context.connection, "select analyse_corpus()")
