"""Undo a change by a further one. Later changes to other fields stay."""

from dataclasses import replace

from sqlalchemy import Connection

from focibase.corpus.history.articles import change_articles, load_articles
from focibase.corpus.history.changes import open_change
from focibase.corpus.history.drafts import REVISION_COLUMNS, Draft, load_current, load_revisions
from focibase.corpus.history.revisions import pass_on_variables, write_revisions
from focibase.corpus.intake.replacing import restore_version
from focibase.corpus.intake.rereading import current_reading
from focibase.corpus.variables import Variables, merged
from focibase.db.connection import Lock, Record, hold_lock, run
from focibase.errors import FocibaseError, NotFound, StaleEdit

_BOOKKEEPING = ("experiment_id", "number", "curated", "inherited")
_FIELDS = ["foci", *(name for name in REVISION_COLUMNS if name not in _BOOKKEEPING)]


def revert_change(connection: Connection, change_id: int, author: str, reason: str) -> int:
    hold_lock(connection, Lock.CORPUS)
    change = _revertible(connection, change_id)
    new_id = open_change(connection, author, "revert", reason, reverts=change_id)
    is_withdrawal = change.action == "ingest" and not _withdraw_reading(connection, change_id)
    articles = _revert_articles(connection, change_id, new_id)
    drafts = _reverted_experiments(connection, change, is_withdrawal)
    # Undoing a merge of articles also takes along experiments that were added since.
    strays = run(
        connection,
        """select e.revision_id from experiments e join article_records r on r.id = e.record_id
           where e.article_id = any(:articles) and r.article_id <> e.article_id
             and e.id <> all(:done)""",
        articles=articles,
        done=[draft.experiment_id for draft in drafts],
    )
    write_revisions(connection, new_id, drafts + load_revisions(connection, strays.scalars()))
    pass_on_variables(connection, new_id, articles)
    run(
        connection,
        """insert into table_reviews select :new, table_id, not reviewed from table_reviews
           where change_id = :old""",
        new=new_id,
        old=change_id,
    )
    run(
        connection,
        """insert into pair_reviews select :new, first_record_id, second_record_id, not apart
           from pair_reviews where change_id = :old""",
        new=new_id,
        old=change_id,
    )
    return new_id


def _revertible(connection: Connection, change_id: int) -> Record:
    change = run(
        connection,
        """select c.id, c.action, (select id from changes where reverts = c.id) as reverted_by,
                  (select action from changes where id = c.reverts) as undid
           from changes c where c.id = :id""",
        id=change_id,
    ).first()
    if change is None:
        raise NotFound(f"There is no change {change_id}. `focibase history` lists them.")
    if change.reverted_by:
        raise FocibaseError(
            f"Change {change_id} is already reverted, by change {change.reverted_by}. "
            "Revert that one to bring it back."
        )
    if change.undid == "ingest":
        raise FocibaseError("This change withdrew a file. Ingest the file to bring it back.")
    return change


def _withdraw_reading(connection: Connection, change_id: int) -> bool:
    """Returns whether an earlier version of the file came back."""
    query = "select id, source_id from readings where change_id = :id"
    reading = run(connection, query, id=change_id).one()
    current = current_reading(connection, reading.source_id)
    if current is None or current.id != reading.id:
        raise FocibaseError(
            "The file has been read again or replaced since. Revert that later ingest."
        )
    if current.curated and not current.replaces:
        raise StaleEdit("A curator has worked on this file. Exclude its experiments instead.")
    run(connection, "update readings set superseded = true where id = :id", id=reading.id)
    if current.replaces:
        restore_version(connection, reading.id, current.replaces)
    return bool(current.replaces)


def _revert_articles(connection: Connection, change_id: int, new_id: int) -> list[int]:
    query = "select article_id, before, after from article_edits where change_id = :id"
    edits = run(connection, query, id=change_id).all()
    current = load_articles(connection, [edit.article_id for edit in edits])
    for article_id, before, after in edits:
        for name, value in after.items():
            if name == "variables":
                now = current[article_id][name]
                before[name] = _undo_variables(before[name], value, now, f"article {article_id}")
            elif current[article_id][name] != value:
                raise _changed_since(f"article {article_id}", name)
    change_articles(connection, new_id, {edit.article_id: edit.before for edit in edits})
    return list(current)


def _reverted_experiments(
    connection: Connection, change: Record, is_withdrawal: bool
) -> list[Draft]:
    pairs = run(
        connection,
        """select v.id, v.experiment_id, earlier.id as earlier_id
           from (select experiment_id, max(id) as id, min(number) as first from revisions
                 where change_id = :id group by 1) v
           left join revisions earlier
               on (earlier.experiment_id, earlier.number) = (v.experiment_id, v.first - 1)""",
        id=change.id,
    ).all()
    if is_withdrawal:
        added = load_current(connection, [p.experiment_id for p in pairs if not p.earlier_id])
        return [replace(draft, retired=True) for draft in added]
    earlier = load_revisions(connection, [p.earlier_id for p in pairs if p.earlier_id])
    before_of = {draft.experiment_id: draft for draft in earlier}
    made = load_revisions(connection, [pair.id for pair in pairs])
    current = load_current(connection, [pair.experiment_id for pair in pairs])
    query = """select id from article_records where reading_id in (
                   select replaces from readings where change_id > :change)"""
    moved_on = set(run(connection, query, change=change.id).scalars())
    return [
        _undo(before_of.get(after.experiment_id), after, now, moved_on)
        for after, now in zip(made, current, strict=True)
    ]


def _undo(before: Draft | None, after: Draft, now: Draft, moved_on: set[int]) -> Draft:
    touched = _FIELDS if before is None else _differing(before, after)
    since = _differing(after, now)
    if "record_id" in since and after.record_id in moved_on:  # by a new version of its file
        since.remove("record_id")
        touched = [name for name in touched if name != "record_id"]
    # These pairs are bound by constraints, so each goes back together.
    for pair in ({"status", "exclusion_reason"}, {"sample_size", "sample_size_origin"}):
        if pair & set(touched):
            touched = [*touched, *pair]
    if before is not None and "variables" in touched:
        touched = [name for name in touched if name != "variables"]
        what = f"experiment {now.experiment_id}"
        undone = _undo_variables(before.variables, after.variables, now.variables, what)
        now = replace(now, variables=undone)
    for name in since:
        if name in touched or name == "retired":
            raise _changed_since(f"experiment {now.experiment_id}", name)
    if before is None:
        return replace(now, retired=True)
    restored = {name: getattr(before, name) for name in touched}
    if "foci" not in since and now.foci == after.foci:
        restored["foci"] = before.foci  # with their places in the file
    return replace(now, **restored, curated=now.curated if since else before.curated)


def _undo_variables(before: Variables, after: Variables, now: Variables, what: str) -> Variables:
    """Each variable is a field of its own."""
    touched = [name for name in before | after if before.get(name) != after.get(name)]
    for name in touched:
        if now.get(name) != after.get(name):
            raise _changed_since(what, name)
    return merged(now, {name: before.get(name) for name in touched})


def _differing(first: Draft, second: Draft) -> list[str]:
    def value(draft: Draft, name: str) -> object:
        return [focus.stated for focus in draft.foci] if name == "foci" else getattr(draft, name)

    return [name for name in _FIELDS if value(first, name) != value(second, name)]


def _changed_since(what: str, field: str) -> StaleEdit:
    return StaleEdit(
        f'The field "{field}" of {what} has changed since. Nothing was reverted. '
        "Revert the later change first; `focibase history` shows it."
    )
