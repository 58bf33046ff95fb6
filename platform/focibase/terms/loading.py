"""Read texts or imported features, with a row for each of the given articles."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sqlalchemy import Connection

from focibase.db.connection import driver, run
from focibase.terms.features import TermFeatures
from focibase.terms.sources import FeatureSource, Scope
from focibase.terms.stemming import read_stems
from focibase_ingestion.terms.collection import TextCollection

_ROWS_PER_QUERY = 10_000
_ARRAY_HEADER_BYTES = 20  # of a one-dimensional array in PostgreSQL's binary form


def load_texts(
    connection: Connection, scope: Scope, article_ids: NDArray[np.int64], fields: Sequence[str]
) -> TextCollection:
    row_of = {article_id: row for row, article_id in enumerate(article_ids.tolist())}
    query = "select * from held_fields(:snapshot_id, :collection_ids) where field = any(:fields)"
    texts = sorted(
        (row_of[text.article_id], fields.index(text.field), text.record_id)
        for text in run(connection, query, fields=list(fields), **scope._asdict())
        if text.article_id in row_of
    )
    stems = read_stems(connection, [(record_id, fields[field]) for _, field, record_id in texts])
    return TextCollection(
        len(article_ids),
        len(fields),
        ((row, field, *pair) for (row, field, _), pair in zip(texts, stems, strict=True)),
    )


def load_imported(
    connection: Connection,
    scope: Scope,
    article_ids: NDArray[np.int64],
    source: FeatureSource,
    fields: Sequence[str],
) -> TermFeatures:
    """With all the release's terms, as it spells them."""
    query = "select article_id, record_id, feature_set_ids from held_imports(%s, %s, %s)"
    cursor = driver(connection).execute(query, [*scope, source.signature], binary=True)
    imports = {article_id: (record_id, sets) for article_id, record_id, sets in cursor}
    has_text = np.array([article_id in imports for article_id in article_ids.tolist()], dtype=bool)
    serving = [imports[article_id] for article_id in article_ids[has_text].tolist()]
    query = """select terms from feature_sets where id = (
                 select min(feature_set_ids[1]) from imported_vocabularies where signature = :s)"""
    terms = run(connection, query, s=source.signature).scalar_one()
    values = {}
    for field in fields:
        position = source.fields.index(field)
        keys = [(sets[position], record_id) for record_id, sets in serving]
        values[field] = _matrix(connection, keys, has_text, len(terms))
    return TermFeatures(source, terms, article_ids, has_text, values)


def _matrix(
    connection: Connection, keys: list[tuple[int, int]], filled: NDArray[np.bool_], columns: int
) -> sparse.csr_array:
    """Arrays come as bytes, since a Python object for each value would take seconds."""
    lengths: list[int] = []
    numbers, values = [np.empty(0, np.int32)], [np.empty(0, np.float32)]
    for start in range(0, len(keys), _ROWS_PER_QUERY):
        set_ids, record_ids = zip(*keys[start : start + _ROWS_PER_QUERY], strict=True)
        cursor = driver(connection).execute(
            """select array_send(f.term_numbers), array_send(f.term_values)
               from unnest(%b::bigint[], %b::bigint[]) with ordinality
                    as k(feature_set_id, record_id, number)
               join feature_rows f using (feature_set_id, record_id) order by k.number""",
            [list(set_ids), list(record_ids)],
            binary=True,
        )
        rows = [[array[_ARRAY_HEADER_BYTES:] for array in row] for row in cursor.fetchall()]
        lengths += [len(row[0]) // 8 for row in rows]
        # Each value follows four bytes that give its length.
        numbers.append(np.frombuffer(b"".join(row[0] for row in rows), ">i4")[1::2] - 1)
        values.append(np.frombuffer(b"".join(row[1] for row in rows), ">f4")[1::2].astype("f4"))
    starts = np.zeros(len(filled) + 1, dtype=np.int32)
    starts[1:][filled] = lengths
    arrays = (np.concatenate(values), np.concatenate(numbers), np.cumsum(starts, dtype=np.int32))
    return sparse.csr_array(arrays, shape=(len(filled), columns))
