"""Count a snapshot's terms, and store them for the client and for SQL."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from focibase.analyses.terms.features_spec import Features
from focibase.db.bulk import copy_rows
from focibase.db.models.terms import CountedRow, CountedTerm
from focibase.terms.features import TermFeatures
from focibase.terms.packing import pack_features
from focibase_workers.engine.context import Context, Step
from focibase_workers.recipes.terms import term_steps
from focibase_workers.recipes.terms.term_steps import index_texts as index_texts


def plan(context: Context) -> None:
    context.then(term_steps.indexing(context, context.spec(Features)), [Step(count)])


def count(context: Context) -> None:
    spec = context.spec(Features)
    features = term_steps.features(context, spec)
    term_steps.require_terms(spec, len(features.terms), int(features.has_text.sum()))
    term_steps.describe(context, spec, features)
    order = np.argsort(-features.presence().sum(axis=0), kind="stable")
    features = replace(
        features,
        terms=[features.terms[column] for column in order],
        values={field: matrix[:, order] for field, matrix in features.values.items()},
    )
    described = zip(features.terms, features.presence().sum(axis=0), features.idf(), strict=True)
    rows = [
        {"number": number, "term": term, "articles": articles, "idf": idf}
        for number, (term, articles, idf) in enumerate(described, start=1)
    ]
    context.save_table("terms", CountedTerm, rows, ["term", "articles", "idf"])
    copy_rows(
        context.connection,
        CountedRow,
        [column.name for column in CountedRow.__table__.columns],
        _rows(context.job.id, features),
        binary_types=["int8", "int8", "text", "int4[]", "float4[]", "float4[]"],
    )
    context.save_model(pack_features(features))


def _rows(job_id: int, features: TermFeatures) -> Iterator[tuple[Any, ...]]:
    tfidf = features.tfidf().sorted_indices()
    for field, matrix in features.values.items():
        if not matrix.nnz:
            continue
        cells = matrix.tocoo()  # in the order of its rows
        columns = (cells.col + 1, cells.data, tfidf[cells.row, cells.col])
        for row in np.flatnonzero(np.diff(matrix.indptr)).tolist():
            span = slice(matrix.indptr[row], matrix.indptr[row + 1])
            article_id = int(features.article_ids[row])
            yield job_id, article_id, field, *(column[span].tolist() for column in columns)
