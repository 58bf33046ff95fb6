"""The term matrices of a release: SciPy sparse files, with their columns in a vocabulary file."""

import io
import re
import zipfile
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, cast

from focibase_ingestion import limits
from focibase_ingestion.datasets.exported_tables import read_text
from focibase_ingestion.datasets.values import shown
from focibase_ingestion.decoding import split_lines
from focibase_ingestion.errors import UnreadableInput
from focibase_ingestion.records import FeatureSet, Problem

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_NAME = re.compile(r"vocab-(.+)_source-(.+)_type-(count|tfidf|weight)_features\.npz")


def read_feature_sets(
    parts: Mapping[str, bytes], kept_rows: list[bool], articles: int, problems: list[Problem]
) -> list[FeatureSet]:
    """`kept_rows` marks the metadata rows that became the first of the `articles`."""
    feature_sets = []
    for name in sorted(name for name in parts if name.endswith(".npz")):
        try:
            feature_set = _read_feature_set(name, parts, len(kept_rows), problems)
        except UnreadableInput as error:
            problems.append(Problem("refused", f"{name}: {error}"))
            continue
        if not all(kept_rows):
            feature_set.values = feature_set.values[[i for i, kept in enumerate(kept_rows) if kept]]
        feature_set.values.resize((articles, len(feature_set.terms)))
        feature_sets.append(feature_set)
    return feature_sets


def _read_feature_set(
    name: str, parts: Mapping[str, bytes], rows: int, problems: list[Problem]
) -> FeatureSet:
    match = _NAME.fullmatch(name)
    if match is None:
        raise UnreadableInput("the name does not tell what it holds; restore the original name")
    vocabulary, field, value_kind = match.groups()
    terms_file = f"vocab-{vocabulary}_vocabulary.txt"
    if terms_file not in parts:
        raise UnreadableInput(f"its {terms_file} is missing; put it in the release's folder")
    text = read_text(terms_file, parts[terms_file], problems)
    terms = [term.strip() for term in split_lines(text.rstrip("\r\n"))]
    if len(set(terms)) < len(terms) or not all(terms):
        raise UnreadableInput(f"{terms_file} has an empty or repeated term; download it again")
    values = _load_matrix(parts[name], (rows, len(terms)))
    return FeatureSet(vocabulary, field, cast(Any, value_kind), terms, values)


def _load_matrix(data: bytes, shape: tuple[int, int]) -> "csr_array":
    import numpy as np
    from scipy import sparse

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            limits.check_zipped_document(archive, len(data))
        matrix = sparse.load_npz(io.BytesIO(data))  # never unpickles
        if matrix.shape != shape:
            raise UnreadableInput(
                f"its shape is {matrix.shape}, but the release has {shape[0]} articles and "
                f"{shape[1]} terms; use the files of one version"
            )
        if matrix.format not in ("csr", "csc", "coo") or matrix.dtype.kind not in "biuf":
            raise ValueError(f"a {matrix.format} matrix of {matrix.dtype}")
        if matrix.format != "coo":  # converting trusts the indices, and crashes on bad ones
            matrix.check_format(full_check=True)
        values = sparse.csr_array(matrix)
    except UnreadableInput:
        raise
    except Exception as error:  # NumPy and SciPy pass on whatever their parsers raise
        raise UnreadableInput(
            f"it is not a sound sparse matrix ({shown(error)}); download it again"
        ) from error
    if not np.isfinite(values.data).all():
        raise UnreadableInput("it holds values that are not finite; download it again")
    values.sum_duplicates()
    values.eliminate_zeros()
    return values
