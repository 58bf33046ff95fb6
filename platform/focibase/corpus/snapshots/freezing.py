"""Freeze a selection of the corpus, or of another snapshot."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from psycopg.errors import UniqueViolation
from psycopg.types.json import Jsonb
from sqlalchemy import Connection
from sqlalchemy.exc import IntegrityError

from focibase.corpus.collections import collection_ids
from focibase.corpus.selection import Selection
from focibase.corpus.snapshots.signs import stand_ins
from focibase.db.connection import Database, Record, run
from focibase.errors import FocibaseError
from focibase.parameters import check_name
from focibase.wording import listed

# An article's source is chosen among those in the collections, before any other filter. So
# excluding an experiment never lets in its copy from a poorer source.
_FROM_CORPUS = """
    in_scope as (
        select v.id, v.experiment_id, v.article_id, v.record_id, v.focus_count, v.status, v.kind,
               v.exclusion_reason
        from experiment_entries e join revisions v on v.id = e.revision_id
        where not v.retired and (cast(:collections as bigint[]) is null or e.id in (
            select experiment_id from collection_members where collection_id = any(:collections)))
    ), rivals as (
        select s.record_id, s.rank > min(s.rank) over (partition by s.article_id) as outranked
        from article_sources s where s.record_id in (select record_id from in_scope)
    ), judged as (
        select id, article_id, focus_count,
               case when outranked then 'another source of the article counts'
                    when status = 'excluded' then 'excluded: ' || exclusion_reason
                    when kind = 'roi' and not :include_roi then 'coordinates chosen in advance'
               end as reason
        from in_scope join rivals using (record_id)
        where cast(:ids as bigint[]) is null
           or experiment_id in (select unnest(cast(:ids as bigint[])))
    ), texts as (
        select id, article_id from current_records where text_hash is not null
    ), without_foci as (
        select distinct article_id from current_records r
        where (cast(:collections as bigint[]) is null or reading_id in (
                   select reading_id from collection_readings
                   where collection_id = any(:collections)))
          and cast(:ids as bigint[]) is null
          and not exists (select from in_scope s where s.article_id = r.article_id)
    )"""
_FROM_SNAPSHOT = """
    judged as (
        select revision_id as id, frozen_article_id as article_id, focus_count,
               case when experiment_id not in (select unnest(cast(:ids as bigint[])))
                         and cast(:ids as bigint[]) is not null then 'not selected' end as reason
        from snapshot_experiments where snapshot_id = :parent
    ), texts as (
        select record_id as id, frozen_article_id as article_id
        from snapshot_texts where snapshot_id = :parent
    ), without_foci as (select where false)"""
_FREEZE = """
    mixed as (
        select j.id as whole_id, v.id, j.article_id, j.focus_count as foci, v.focus_count
        from unnest(cast(:mixed as bigint[]), cast(:excerpts as bigint[])) x(id, excerpt_id)
        join judged j on j.id = x.id left join revisions v on v.id = x.excerpt_id
    ), parts as (
        select id, article_id, 1 as experiments, focus_count, reason from judged
        where id not in (select whole_id from mixed)
        union all
        select id, article_id, 1, focus_count, null from mixed where id is not null
        union all
        select null, article_id, cast(id is null as integer), foci - coalesce(focus_count, 0),
               cast(:other_sign as text)
        from mixed
    ), kept as (select id, article_id from parts where reason is null),
    by_article as (
        select reason, article_id, sum(experiments) as experiments, sum(focus_count) as foci
        from parts group by 1, 2
    ), flow as (
        select 1 as step, 'without coordinates' as stage, null as reason, count(*) as articles,
               0 as experiments, 0 as foci
        from without_foci having count(*) > 0
        union all
        select 2, 'considered', null, count(distinct article_id), sum(experiments), sum(foci)
        from by_article
        union all
        select case when reason is null then 4 else 3 end,
               case when reason is null then 'included' else 'left out' end,
               reason, count(*), sum(experiments), sum(foci)
        from by_article group by reason
    ), inclusion as (
        select cast(:inherited as jsonb)
            || jsonb_agg(to_jsonb(flow) - 'step' order by step, experiments desc, reason) as counts
        from flow
    ), frozen as (
        insert into snapshot_entries
            (name, author, selection, inclusion, revision_ids, record_ids, record_article_ids)
        select :name, :author, :selection, counts, array(select id from kept order by id),
               coalesce(t.ids, '{}'), coalesce(t.articles, '{}')
        from inclusion, (
            select array_agg(id order by id) as ids, array_agg(article_id order by id) as articles
            from texts where article_id in (select article_id from kept)
        ) t
        where exists (select from kept)
        returning id, content_hash
    )
    select frozen.id, frozen.content_hash, inclusion.counts
    from inclusion left join frozen on true"""


class NameTaken(FocibaseError):
    """A snapshot of that name has other content."""


@contextmanager
def freezing(database: Database, name: str) -> Iterator[Connection]:
    """A transaction in which the filters and the freeze see the corpus at one moment."""
    check_name(name, "snapshot")
    try:
        with database.transaction(consistent=True) as connection:
            yield connection
    except IntegrityError as error:
        if not isinstance(error.orig, UniqueViolation):
            raise
        raise FocibaseError(f'Someone has just taken a snapshot "{name}". Try again.') from None


def freeze_corpus(
    connection: Connection, name: str, author: str, selection: Selection, include_roi: bool
) -> int:
    wanted = selection.collection
    collections = None if wanted is None else collection_ids(connection, wanted)
    return _freeze(
        connection,
        name,
        _FROM_CORPUS,
        selection,
        author=author,
        selection=Jsonb(selection.described() | ({"include_roi": True} if include_roi else {})),
        collections=collections,
        ids=selection.model_copy(update={"collection": None}).matching(
            connection, within=collections, by_sign=False
        ),
        include_roi=include_roi,
    )


def freeze_subset(
    connection: Connection, name: str, author: str, selection: Selection, parent: Record
) -> int:
    """The parent's own revisions and texts, whatever has been edited since."""
    earlier = run(
        connection,
        """select 'left out earlier' as stage, reason, articles, experiments, foci
           from snapshot_inclusion
           where snapshot_id = :id and stage like 'left out%' and reason <> 'not selected'""",
        id=parent.id,
    )
    return _freeze(
        connection,
        name,
        _FROM_SNAPSHOT,
        selection,
        author=author,
        selection=Jsonb(
            {"from": parent.name, "subset": selection.described(), **_scope_of(parent, selection)}
        ),
        ids=selection.matching(connection, parent.id, by_sign=False),
        parent=parent.id,
        inherited=Jsonb([row._asdict() for row in earlier]),
    )


def freeze_refreshed(
    connection: Connection, name: str, author: str, selection: Selection, parent: Record
) -> int:
    """The parent's experiments as they are now, with those that were split off them."""
    heirs = run(
        connection,
        """with recursive heirs(id) as (
               select experiment_id from snapshot_experiments where snapshot_id = :parent
               union
               select other.experiment_id
               from heirs join revisions v on v.experiment_id = heirs.id
               join changes c on c.id = v.change_id and c.action in ('split', 'merge')
               join revisions other on other.change_id = c.id
               where v.id > (select max(id) from snapshot_revisions(:name) as held(id))
           )
           select id from heirs""",
        parent=parent.id,
        name=parent.name,
    )
    inherited = _scope_of(parent, selection)
    signed = selection.model_copy(update={"sign": inherited.get("sign")})
    scope = inherited.get("collection")
    collections = None if scope is None else collection_ids(connection, scope)
    ids, matching = (
        set(heirs.scalars()),
        signed.matching(connection, within=collections, by_sign=False),
    )
    return _freeze(
        connection,
        name,
        _FROM_CORPUS,
        signed,
        author=author,
        selection=Jsonb({"refreshed": parent.name, "subset": selection.described(), **inherited}),
        collections=collections,
        ids=sorted(ids if matching is None else ids.intersection(matching)),
        include_roi=inherited.get("include_roi", False),
    )


def _scope_of(parent: Record, selection: Selection) -> dict[str, Any]:
    """What decided which sources, kinds and foci count in it. Its descendants keep to the same."""
    scope = {
        k: v for k, v in parent.selection.items() if k in ("collection", "include_roi", "sign")
    }
    return scope | ({"sign": selection.sign} if selection.sign else {})


def _freeze(
    connection: Connection, name: str, source: str, chosen: Selection, **values: Any
) -> int:
    """A name that is taken by the same content is no error, so that scripts can run again."""
    run(connection, "set local jit = off; set local work_mem = '64MB'")
    values.setdefault("inherited", Jsonb([]))
    mixed = {}
    if chosen.sign:
        kept = run(
            connection, f"with {source} select id from judged where reason is null", **values
        )
        mixed = stand_ins(connection, list(kept.scalars()), chosen)
    other_sign = "activations" if chosen.sign == "negative" else "deactivations"
    values |= {"mixed": list(mixed), "excerpts": list(mixed.values()), "other_sign": other_sign}
    taken = run(connection, "select * from snapshots where name = :name", name=name).first()
    with connection.begin_nested() as trial:
        trial_name = f"{name}\n" if taken else name  # no real name holds a line break
        new = run(connection, f"with {source}, {_FREEZE}", name=trial_name, **values).one()
        if new.id is None:
            raise FocibaseError(_why_empty(new.counts))
        if taken is None:
            return int(new.id)
        trial.rollback()
    if taken.content_hash != new.content_hash:
        raise NameTaken(
            f'A snapshot "{name}" exists, with other content. Snapshots never change: choose '
            "another name."
        )
    return int(taken.id)


def _why_empty(counts: list[dict[str, Any]]) -> str:
    left_out = [
        f"{row['experiments']:,} ({row['reason']})" for row in counts if row["stage"] == "left out"
    ]
    if left_out:
        return f"The snapshot would be empty. Experiments left out: {listed(left_out)}."
    return (
        "The snapshot would be empty: no experiment matches. Ingest files or widen the selection."
    )
