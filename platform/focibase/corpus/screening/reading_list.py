"""What a reviewer has still to read, the likeliest first, and how far the review has come."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from sqlalchemy import Connection

from focibase.corpus.screening.settings import load_settings
from focibase.db.connection import run
from focibase.wording import counted
from focibase_ingestion.records import Stage

if TYPE_CHECKING:
    from focibase.corpus.screening.ranking import Ranker

GOES_ON = ("include", "maybe")  # from the abstract to the full text
_RECALL, _ALPHA = 0.95, 0.05
_KEPT_POOLS = 3


@dataclass
class _Pool:
    """The articles of a review that have something to read. Learning their words takes seconds."""

    stamp: tuple[Any, ...]
    ids: list[int]
    texts: list[str]

    @cached_property
    def index(self) -> dict[int, int]:
        return {id_: at for at, id_ in enumerate(self.ids)}

    @cached_property
    def ranker(self) -> "Ranker":
        from focibase.corpus.screening.ranking import Ranker

        return Ranker(self.texts)


_pools: dict[tuple[Any, ...], _Pool] = {}


class _State(NamedTuple):
    outcome: str
    is_mine: bool
    verdict: str | None  # that the reviewer may know of: the outcome, or else their own
    decision_id: int
    is_fresh: bool  # made here, since the last records came


class ReadingList:
    """It never uses another reviewer's decision on a record that is still open."""

    def __init__(self, connection: Connection, collection_id: int, stage: Stage, reviewer: str):
        self._connection, self._collection_id, self._stage = connection, collection_id, stage
        run(connection, "set local jit = off")
        self._settings = load_settings(connection, collection_id)
        self._pool = _pool(connection, collection_id)
        states = _states(connection, collection_id, reviewer)
        self._abstracts, self._states = states["abstract"], states[stage]
        outcomes = {id_: state.outcome for id_, state in self._abstracts.items()}
        if stage == "abstract":
            self._due = self._pool.ids
            self._states = states["full_text"] | self._abstracts  # a full text implies its abstract
            for id_ in states["full_text"].keys() - self._abstracts.keys():
                self._states[id_] = _State("include", False, "include", 0, False)
        else:
            begun = [id_ for id_ in self._states if outcomes.get(id_) != "exclude"]
            self._due = sorted({*begun, *(i for i, o in outcomes.items() if o in GOES_ON)})

    def unread(self) -> list[int]:
        """Full texts that are in doubt come back at the end."""
        states = self._states
        waiting = [
            id_
            for id_ in self._due
            if id_ not in states or (states[id_].outcome == "waiting" and not states[id_].is_mine)
        ]
        if self._stage == "abstract":
            return waiting
        return waiting + [i for i in self._due if i in states and states[i].outcome == "maybe"]

    def likeliest(self, count: int | None) -> list[int]:
        unread = self.unread()
        if self._stage == "full_text" or not unread:
            return unread[:count]
        index = self._pool.index
        labels = {id_: s.verdict for id_, s in self._states.items() if id_ in index}
        query = "select coalesce(merged_into, id) from article_entries where id = any(:ids)"
        known = set(run(self._connection, query, ids=self._settings.known).scalars())
        labels |= {id_: "include" for id_ in known if id_ in index and not labels.get(id_)}
        scores = self._pool.ranker.scores(
            [index[id_] for id_, verdict in labels.items() if verdict == "include"],
            [index[id_] for id_, verdict in labels.items() if verdict == "exclude"],
            self._settings.question,
        ).tolist()
        return sorted(unread, key=lambda id_: (id_ not in known, -scores[index[id_]]))[:count]

    def progress(self) -> dict[str, Any]:
        states = [self._states[id_] for id_ in self._due if id_ in self._states]
        outcomes = Counter(state.outcome for state in states)
        counts = {
            "stage": self._stage,
            "records": len(self._due),
            "unread": len(self.unread()),
            "decided_by_you": sum(state.is_mine for state in states),
            "included": outcomes["include"],
            "maybe": outcomes["maybe"],
            "excluded": outcomes["exclude"],
            "conflicts": outcomes["conflict"],
            "waiting": outcomes["waiting"],
        }
        if self._stage == "full_text":
            return counts | {"p_missing": None, "may_stop": False, "stopping_rule": ""}
        return counts | _stopping_rule([s for s in states if s.verdict], len(self._due))


def _stopping_rule(states: list[_State], total: int) -> dict[str, Any]:
    """The test reads a run of exclusions as a sample of what is left. Decisions from a file, or
    from before the last search, are no such sample, so they are put in the least kind order."""
    from focibase.corpus.screening.stopping import chance_of_missing

    earlier = sorted(s.verdict != "exclude" for s in states if not s.is_fresh)
    fresh = sorted((s for s in states if s.is_fresh), key=lambda s: s.decision_id)
    labels = earlier + [state.verdict != "exclude" for state in fresh]
    p = chance_of_missing(labels, total, _RECALL) if any(labels) else 1.0
    left = counted(total - len(labels), "record")
    if len(labels) == total:
        p, meaning = 0.0, "Every record has been read."
    elif not any(labels):
        meaning = "Read on: the stopping rule starts with the first included record."
    elif p < _ALPHA:
        meaning = (
            f"You may stop. If the {left} left held over 5% of the relevant ones, you would hardly "
            f"have included so few of late (p = {p:.2g}). A few may still be among them."
        )
    else:
        meaning = (
            f"Read on: the {left} left may hold over 5% of the relevant ones (p = {p:.2f}). "
            "You may stop when p is below 0.05."
        )
    return {"p_missing": p, "may_stop": p < _ALPHA, "stopping_rule": meaning}


def _states(
    connection: Connection, collection_id: int, reviewer: str
) -> dict[str, dict[int, _State]]:
    rows = run(
        connection,
        """select o.stage, o.article_id, o.outcome, :reviewer = any(o.reviewers),
                  case when o.outcome not in ('waiting', 'conflict') then o.outcome
                       else o.verdicts[array_position(o.reviewers, :reviewer)] end,
                  d.id, d.search_id is null and d.made_at > (
                      select coalesce(max(c.made_at), '-infinity') from collection_readings k
                      join readings r on r.id = k.reading_id and not r.superseded
                      join changes c on c.id = r.change_id
                      where k.collection_id = :id and r.source_id in (
                          select source_id from search_hits
                          join search_entries s on s.id = search_id
                          where s.collection_id = :id and s.route = 'database'))
           from screening_outcomes o join decision_entries d on d.id = coalesce(
               o.decision_ids[array_position(o.reviewers, :reviewer)], o.decision_ids[1])
           where o.collection_id = :id""",
        id=collection_id,
        reviewer=reviewer,
    )
    states: dict[str, dict[int, _State]] = {"abstract": {}, "full_text": {}}
    for stage, article_id, *state in rows:
        states[stage][article_id] = _State(*state)
    return states


def _pool(connection: Connection, collection_id: int) -> _Pool:
    lab, *stamp = run(
        connection,
        """select (select id from lab), current_database(), count(*), sum(d.id),
                  (select max(change_id) from article_edits),
                  (select count(*) from collection_members where collection_id = :id),
                  (select max(made_at) from changes where id in (
                       select change_id from readings union select change_id from article_edits))
           from collection_readings join readings d on d.id = reading_id and not d.superseded
           where collection_id = :id""",
        id=collection_id,
    ).one()
    pool = _pools.pop((lab, collection_id), None)
    if pool is None or pool.stamp != tuple(stamp):
        rows = run(
            connection,
            """select id, concat_ws(' ', title, abstract) from articles
               where id in (select article_id from collection_articles where collection_id = :id)
                 and (title is not null or id in (select article_id from search_records))
               order by id""",
            id=collection_id,
        ).all()
        ids, texts = [row[0] for row in rows], [row[1] for row in rows]
        if pool is None or (pool.ids, pool.texts) != (ids, texts):
            pool = _Pool((), ids, texts)
        pool.stamp = tuple(stamp)
    _pools[lab, collection_id] = pool
    for oldest in list(_pools)[:-_KEPT_POOLS]:
        _pools.pop(oldest, None)
    return pool
