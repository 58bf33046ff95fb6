"""How well reviewers agreed before they saw each other's decisions."""

from collections import Counter, defaultdict
from itertools import combinations

from sqlalchemy import Connection

from focibase.db.connection import run
from focibase.db.readonly import Rows
from focibase_ingestion.records import Stage


def agreement(connection: Connection, collection_id: int, stage: Stage) -> Rows:
    """Cohen's κ of each pair of reviewers on whether to exclude, by their first decisions."""
    rows = run(
        connection,
        """select distinct on (reviewer, article_id) reviewer, article_id, verdict = 'exclude'
           from screening_decisions
           where collection_id = :id and stage = :stage and not is_final and not is_undone
           order by reviewer, article_id, id""",
        id=collection_id,
        stage=stage,
    )
    excludes: dict[str, dict[int, bool]] = defaultdict(dict)
    for reviewer, article_id, is_exclusion in rows:
        excludes[reviewer][article_id] = is_exclusion
    pairs = []
    for (first, ones), (second, others) in combinations(excludes.items(), 2):
        if table := Counter((ones[id_], others[id_]) for id_ in ones.keys() & others.keys()):
            pairs.append((first, second, table.total(), *_kappa(table)))
    return Rows(["first", "second", "records", "agreement", "kappa"], list(pairs))


def _kappa(table: Counter[tuple[bool, bool]]) -> tuple[float, float | None]:
    """It is undefined where both always said the same one thing."""
    total = table.total()
    observed = (table[True, True] + table[False, False]) / total
    first = (table[True, True] + table[True, False]) / total
    second = (table[True, True] + table[False, True]) / total
    by_chance = first * second + (1 - first) * (1 - second)
    return observed, (observed - by_chance) / (1 - by_chance) if by_chance < 1 else None
