"""The articles that the `term` filter of a selection chooses."""

import numpy as np
from sqlalchemy import Connection

from focibase.db.connection import run
from focibase.errors import UsageError
from focibase.terms import loading
from focibase.terms.lookup import Lookup, ReleaseLookup, TextLookup
from focibase.terms.sources import SHORT_FIELDS, Scope, feature_sources
from focibase_ingestion.terms import expressions


def articles_with(connection: Connection, scope: Scope, term: str) -> list[int]:
    """Each article is judged by one source, as an analysis would judge it.

    An analysis leaves out the articles that its source does not cover. Here they pass to the next
    source that knows the term, so that an article can always be found by its text.
    """
    try:
        expression = expressions.parse(term)
    except ValueError as error:
        raise UsageError(f"term: {error}") from None
    names = expressions.names_in(expression)
    if any(name.kind != "term" for name in names):
        raise UsageError("term takes only terms. Select tasks and tags with task and tag.")
    query = "select distinct article_id from held_records(:snapshot_id, :collection_ids)"
    waiting = np.array(run(connection, query, **scope._asdict()).scalars().all(), dtype=np.int64)
    chosen: list[int] = []
    for source in feature_sources(connection, *scope):
        if not len(waiting) or source.fields == ("body",):
            continue
        fields = source.fields_among(SHORT_FIELDS)
        lookup: Lookup = (
            TextLookup(loading.load_texts(connection, scope, waiting, fields))
            if source.is_text
            else ReleaseLookup(loading.load_imported(connection, scope, waiting, source, fields))
        )
        found = {name: lookup.find(name.text) for name in names}
        if source.is_text or all(each.spellings for each in found.values()):
            having = {name: each.articles for name, each in found.items()}
            chosen += waiting[
                expressions.evaluate(expression, having.__getitem__) & lookup.has_text
            ].tolist()
            waiting = waiting[~lookup.has_text]
    return chosen
