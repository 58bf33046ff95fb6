"""The parameters of a count of terms."""

from typing import TYPE_CHECKING, ClassVar, Self

from pydantic import model_validator

from focibase.analyses.terms.parameters import TermAnalysis

if TYPE_CHECKING:
    from focibase.db.arrays import Arrays
    from focibase.db.results import StoredResult
    from focibase.terms.features import TermFeatures


class Features(TermAnalysis):
    """The terms of each article and field, with TF-IDF. Other analyses need no such job first.

    >>> result = lab.submit(focibase.Features(min_articles=5), snapshot).result()
    >>> result.tables["terms"], result.model.tfidf()
    """

    method: ClassVar[str] = "features"

    @model_validator(mode="after")
    def _has_no_mask(self) -> Self:
        if self.mask is not None:
            raise ValueError("Counting terms involves no voxels. Leave out mask.")
        return self

    def load_model(self, arrays: "Arrays", result: "StoredResult") -> "TermFeatures":
        from focibase.terms.packing import unpack_features

        return unpack_features(arrays)
