"""The changes that touched a scope, and what each one did."""

from focibase.client.reviewing.scopes import (
    HOLDS_RECORD,
    Row,
    Scope,
    read,
    read_one,
)
from focibase.client.session import Session

MOST_DIFFERENCES = 300
_CHANGES = """select c.*, (select id from changes where reverts = c.id) as reverted_by,
                     (select count(*) from revisions where change_id = c.id) as experiments
              from changes c"""


def list_changes(
    lab: Session, scope: Scope, article: int | None, before: int | None, limit: int
) -> list[Row]:
    """Newest first, from the one below `before`."""
    return read(
        lab,
        f"""{_CHANGES}
            where c.id < coalesce(:before::bigint, c.id + 1) and c.id in (
                select v.change_id from revisions v
                where case when :article::bigint is not null then v.article_id = :article
                           else :scope::bigint is null or v.experiment_id in (
                               select experiment_id from collection_members
                               where collection_id = :scope) end
                union
                select change_id from (
                    select change_id, article_id from article_edits
                    union all
                    select w.change_id, r.article_id from table_reviews w
                    join source_tables t on t.id = w.table_id
                    join article_records r on r.id = t.record_id
                    union all
                    select d.change_id, r.article_id
                    from readings d join article_records r on r.reading_id = d.id
                ) touched
                where case when :article::bigint is null
                      then :scope::bigint is null or article_id in (
                          select article_id from article_records r where {HOLDS_RECORD})
                      else article_id = :article end)
            order by c.id desc limit :limit""",
        scope=scope.id,
        article=article,
        before=before,
        limit=limit,
    )


def open_change(lab: Session, change_id: int) -> tuple[Row, list[Row]]:
    change = read_one(lab, f"change {change_id}", f"{_CHANGES} where c.id = :id", id=change_id)
    differences = read(
        lab,
        """select h.*, a.label as article, v.name
           from (select * from history where change_id = :id limit :limit) h
           left join article_entries a on a.id = h.article_id
           left join revisions v on (v.experiment_id, v.number) = (h.experiment_id, h.revision)
           order by h.article_id, h.experiment_id, h.field""",
        id=change_id,
        limit=MOST_DIFFERENCES,
    )
    return change, differences
