"""Store the text and the imported term features that a source gives its articles."""

import hashlib
import json
from dataclasses import asdict
from typing import Any

from psycopg.types.json import Jsonb
from sqlalchemy import Connection, insert

from focibase.db.bulk import binary_arrays, copy_mappings, copy_rows, reserve_ids
from focibase.db.models.articles import ArticleRecord
from focibase.db.models.features import FeatureRow, StoredFeatureSet
from focibase.terms.sources import SHORT_FIELDS
from focibase.terms.stemming import store_stems
from focibase_ingestion.records import FeatureSet, Reading

# Kept with each record, so that one that was taken for a duplicate can be an article again.
CITATION = ("pmid", "pmcid", "doi", "authors", "year", "journal", "volume", "issue", "pages")

# Each row's term numbers and values, in PostgreSQL's binary form.
EncodedRows = list[tuple[bytes, bytes]]


def store_records(
    connection: Connection, reading: Reading, reading_id: int, article_ids: list[int]
) -> list[int]:
    record_ids = reserve_ids(connection, ArticleRecord, len(article_ids))
    encoded = [(features, _encoded_rows(features)) for features in reading.feature_sets]
    rows: list[dict[str, Any]] = [
        {
            "id": record_ids[index],
            "article_id": article_ids[index],
            "reading_id": reading_id,
            "position": index + 1,
            "origin": reading.origin,
            "space": article.space,
            "title": article.title,
            "abstract": article.abstract,
            "keywords": "; ".join(article.keywords) or None,
            "body": article.body,
            "mesh_terms": article.mesh_terms,
            "citation_key": article.citation_key,
            "is_supplement": article.is_supplement,
            "groups": Jsonb([asdict(group) for group in article.groups]),
            "threshold": article.threshold and Jsonb(asdict(article.threshold)),
            "citation": Jsonb({k: v for k in CITATION if (v := getattr(article, k))}),
            "text_hash": text_hash,
        }
        for index, (article, text_hash) in enumerate(
            zip(reading.articles, _text_hashes(reading, encoded), strict=True)
        )
    ]
    copy_mappings(connection, ArticleRecord, rows)
    if not reading.feature_sets:  # so that terms_at needs no job; a release brings its own terms
        texts = [(row["id"], name, row[name]) for row in rows for name in SHORT_FIELDS if row[name]]
        store_stems(connection, texts)
    for features, feature_rows in encoded:
        _store_feature_set(connection, features, feature_rows, record_ids, reading_id)
    return record_ids


def _store_feature_set(
    connection: Connection,
    features: FeatureSet,
    rows: EncodedRows,
    record_ids: list[int],
    reading_id: int,
) -> None:
    """The matrix has a row for each record."""
    new_set = insert(StoredFeatureSet).values(
        reading_id=reading_id,
        vocabulary=features.vocabulary,
        field=features.field,
        value_kind=features.value_kind,
        terms=features.terms,
    )
    set_id = connection.execute(new_set.returning(StoredFeatureSet.id)).scalar_one()
    copy_rows(
        connection,
        FeatureRow,
        ["feature_set_id", "record_id", "term_numbers", "term_values"],
        ((set_id, record_id, *row) for record_id, row in zip(record_ids, rows, strict=True)),
        binary_types=["int8", "int8", "bytea", "bytea"],
    )


def _encoded_rows(features: FeatureSet) -> EncodedRows:
    matrix = features.values.astype("float32")
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    numbers = binary_arrays((matrix.indices + 1).astype("int32"), matrix.indptr)
    return list(zip(numbers, binary_arrays(matrix.data, matrix.indptr), strict=True))


def _text_hashes(
    reading: Reading, encoded: list[tuple[FeatureSet, EncodedRows]]
) -> list[bytes | None]:
    texts = [[a.title, a.abstract, a.keywords, a.body, a.mesh_terms] for a in reading.articles]
    hashes = [hashlib.sha256(json.dumps(text).encode()) for text in texts]
    for features, rows in encoded:
        described = [features.vocabulary, features.field, features.value_kind, features.terms]
        heading = hashlib.sha256(json.dumps(described).encode()).digest()
        for running, row in zip(hashes, rows, strict=True):
            running.update(heading + b"".join(row))
    return [
        running.digest() if any(text) or reading.feature_sets else None
        for running, text in zip(hashes, texts, strict=True)
    ]
