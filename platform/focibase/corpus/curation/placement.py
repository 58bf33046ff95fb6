"""Where an experiment that a curator adds or moves belongs."""

from collections.abc import Sequence

from sqlalchemy import Connection, insert

from focibase.corpus.collections import collection_ids
from focibase.corpus.history.articles import own_record, require_articles
from focibase.db.connection import run
from focibase.db.models.experiments import SubjectGroup
from focibase.errors import NotFound


def record_for(connection: Connection, article_id: int) -> int:
    """A source that counts for the article, so that the experiment counts beside its others."""
    require_articles(connection, [article_id])
    found = run(
        connection,
        """select id from current_records r where article_id = :article
           order by id in (select record_id from article_sources
                           where article_id = :article and rank = 1) desc,
                    exists (select from source_tables where record_id = r.id) desc, id
           limit 1""",
        article=article_id,
    ).scalar()
    return own_record(connection, article_id) if found is None else int(found)


def subject_group_for(connection: Connection, group: str | int | None) -> int:
    """By id, or by name, which makes the group if it is new. None makes one with no name."""
    if group is not None:
        column = "id" if isinstance(group, int) else "name"
        query = f"select id from subject_groups where {column} = :group"
        if (found := run(connection, query, group=group).scalar()) is not None:
            return int(found)
        if isinstance(group, int):
            raise NotFound(f"There is no subject group {group}. Give a name to make a new one.")
    new = insert(SubjectGroup).values(name=group)
    return connection.execute(new.returning(SubjectGroup.id)).scalar_one()


def join_collections(
    connection: Connection, experiment_id: int, record_id: int, named: Sequence[str] = ()
) -> None:
    """Those named, and those that the rest of its source is in."""
    run(
        connection,
        """insert into collection_members (collection_id, experiment_id)
           select collection_id, :experiment from (
               select unnest(cast(:named as bigint[])) as collection_id
               union
               select collection_id from collection_readings
               join article_records r using (reading_id) where r.id = :record
               union
               select collection_id from collection_members m join revisions v using (experiment_id)
               where v.record_id = :record
                 and v.article_id = (select article_id from article_records where id = :record)
           ) wanted
           on conflict do nothing""",
        experiment=experiment_id,
        record=record_id,
        named=collection_ids(connection, named),
    )
