"""Give a job the numbers of an earlier one that differs from it only in its caveats."""

from psycopg import sql

from focibase.db.connection import Record, driver, run
from focibase.db.tables import parents_first, result_tables, stored_tables
from focibase_workers.engine.context import Context

# The same experiment with the same content may be another revision in this job's snapshots.
_OWN_REVISION = """(
    select max(own.id) from revisions earlier
    join revisions own using (experiment_id, content_hash)
    where earlier.id = copied.revision_id and own.id in (
        select unnest(revision_ids) from snapshot_entries
        where id in (select snapshot_id from job_snapshots where job_id = %(job)s)))"""


def reuse_numbers(context: Context) -> bool:
    """False if no finished job has them."""
    job, connection = context.job, context.connection
    earlier = run(
        connection,
        """select id, spec, summary, warnings[warnings_at_submit + 1:] as own_warnings from jobs
           where numbers_key = :key and status = 'succeeded' order by id limit 1 for key share""",
        key=job.numbers_key,
    ).first()
    if earlier is None:
        return False
    _copy_results(context, earlier.id)
    context.summary = earlier.summary | job.summary
    context.warnings = [_renamed(warning, earlier, job) for warning in earlier.own_warnings]
    query = "update jobs set numbers_from = :earlier where id = :id"
    run(connection, query, earlier=earlier.id, id=job.id)
    return True


def _copy_results(context: Context, earlier_id: int) -> None:
    connection, ids = context.connection, {"job": context.job.id, "earlier": earlier_id}
    columns_of = stored_tables(connection)
    replaced = {"job_id": sql.Placeholder("job"), "revision_id": sql.SQL(_OWN_REVISION)}
    for table in parents_first(connection, sorted(result_tables(connection) - {"map_planes"})):
        columns = [name for name in columns_of[table] if name != "id"]
        copy = sql.SQL("insert into {} ({}) select {} from {} copied where job_id = %(earlier)s {}")
        statement = copy.format(
            sql.Identifier(table),
            sql.SQL(", ").join(map(sql.Identifier, columns)),
            sql.SQL(", ").join(replaced.get(name, sql.Identifier(name)) for name in columns),
            sql.Identifier(table),
            sql.SQL("order by id" if "id" in columns_of[table] else ""),  # the first map leads
        )
        driver(connection).execute(statement, ids)
    run(
        connection,
        """insert into map_planes (map_id, i, held, voxels)
           select own.id, p.i, p.held, p.voxels
           from maps earlier join maps own using (name) join map_planes p on p.map_id = earlier.id
           where earlier.job_id = :earlier and own.job_id = :job""",
        **ids,
    )


def _renamed(warning: str, earlier: Record, job: Record) -> str:
    """The two specs differ only in the names of further snapshots, which head their warnings."""
    for key, name in earlier.spec.items():
        if name != job.spec[key] and warning.startswith(f'"{name}": '):
            return f'"{job.spec[key]}"{warning[len(name) + 2 :]}'
    return warning
