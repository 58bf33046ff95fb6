"""Term features as plain arrays."""

import json
from dataclasses import asdict

import numpy as np
from scipy import sparse

from focibase.db.arrays import Arrays
from focibase.terms.features import TermFeatures
from focibase.terms.sources import FeatureSource

_PARTS = ("data", "indices", "indptr")


def pack_features(features: TermFeatures) -> Arrays:
    texts = [asdict(features.source), features.terms, features.synonyms, list(features.values)]
    return {
        "texts": np.frombuffer(json.dumps(texts).encode(), dtype=np.uint8),
        "article_ids": features.article_ids,
        "has_text": features.has_text,
        **{
            f"{part}{number}": getattr(matrix, part)
            for number, matrix in enumerate(features.values.values())
            for part in _PARTS
        },
    }


def unpack_features(arrays: Arrays) -> TermFeatures:
    described, terms, synonyms, fields = json.loads(arrays["texts"].tobytes())
    shape = (len(arrays["article_ids"]), len(terms))
    values = {
        field: sparse.csr_array(tuple(arrays[f"{part}{number}"] for part in _PARTS), shape)
        for number, field in enumerate(fields)
    }
    source = FeatureSource(**described | {"fields": tuple(described["fields"])})
    return TermFeatures(source, terms, arrays["article_ids"], arrays["has_text"], values, synonyms)
