"""Split a snapshot's articles by an expression of terms, tasks and tags."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from focibase.analyses.terms.reverse_inference_spec import ReverseInference, labels_of
from focibase.db.connection import run
from focibase.errors import FocibaseError, NotFound
from focibase.methods.arrays import Mask
from focibase.terms.features import TermFeatures
from focibase.terms.lookup import Found, Lookup, ReleaseLookup, TextLookup
from focibase.wording import counted, listed
from focibase_ingestion.terms import expressions
from focibase_ingestion.terms.expressions import Name
from focibase_workers.engine.context import Context
from focibase_workers.recipes.terms import term_steps

_MOST_SPELLINGS_SHOWN = 30


@dataclass(frozen=True)
class Groups:
    counted: Mask  # the articles of either group
    with_term: Mask
    read_as: str


class Splitter:
    def __init__(self, context: Context, spec: ReverseInference) -> None:
        self._context, self._spec = context, spec
        self._article_ids = term_steps.article_ids(context)
        self._found: dict[Name, Found] = {}

    def split(self, term: str) -> Groups:
        """Refuses a term that leaves a group empty, and warns of one that leaves it small."""
        expression = expressions.parse(term)
        found = {name: self._find(name) for name in expressions.names_in(expression)}
        counts = np.ones(len(self._article_ids), dtype=bool)
        if any(name.kind == "term" for name in found):
            counts = self._lookup.has_text
        having = counts & expressions.evaluate(expression, lambda name: found[name].articles)
        with_term, without = int(having.sum()), int((counts & ~having).sum())
        if not with_term or not without:
            raise FocibaseError(
                f"{'All' if with_term else 'None'} of the {counted(int(counts.sum()), 'article')} "
                f'match "{term}", so there are no two groups to compare. '
                + ("Use a broader snapshot." if with_term else "Widen the expression.")
            )
        for size, relation in ((with_term, "is rare: it is in"), (without, "is missing from")):
            if size < self._spec.min_articles:
                self._context.warn(
                    f'"{term}" {relation} only {counted(size, "article")}. With fewer than '
                    f"{self._spec.min_articles}, single articles shape its maps, and z is inflated."
                )
        read_as = expressions.spelt_out(expression, lambda name: _shown(name, found[name]))
        return Groups(counts, having, read_as)

    @cached_property
    def _lookup(self) -> Lookup:
        context, spec = self._context, self._spec
        material = term_steps.material(context, spec)
        if not isinstance(material, TermFeatures):
            lists = term_steps.word_lists(context, spec)
            return TextLookup(material, lists, spec.exclude, spec.threshold)
        if spec.vocabulary or spec.exclude:
            material = term_steps.features(context, spec.model_copy(update={"min_articles": 1}))
        return ReleaseLookup(material, spec.threshold)

    def _find(self, name: Name) -> Found:
        if name not in self._found:
            found = self._lookup.find(name.text) if name.kind == "term" else self._labelled(name)
            if not found.spellings:
                raise NotFound(self._unknown(name.text))
            self._found[name] = found
        return self._found[name]

    def _labelled(self, name: Name) -> Found:
        rows = run(
            self._context.connection,
            f"""select frozen_article_id as id, bool_and(:label = any({name.kind}s)) as wholly
                from snapshot_experiments where snapshot_id = :id and focus_count > 0
                group by 1 having bool_or(:label = any({name.kind}s))""",
            id=self._context.job.snapshot_id,
            label=name.text,
        ).all()
        if mixed := sum(not row.wholly for row in rows):
            self._context.warn(
                f'Of the {counted(len(rows), "article")} with the {name.kind} "{name.text}", '
                f"{mixed:,} also have experiments without it. The unit is the article, so those "
                f"foci count for the {name.kind} too. mkda-chi-square compares experiments."
            )
        return Found(np.isin(self._article_ids, [row.id for row in rows]), [name.text])

    def _unknown(self, term: str) -> str:
        context, spec = self._context, self._spec
        source = term_steps.source(context, spec)
        fields = listed(source.fields_among(spec.fields))
        sentences = [
            f'No article has the term "{term}" (in: {fields}).'
            if source.is_text
            else f'The features "{source.name}" have no term "{term}".'
        ]
        if near := self._lookup.near(term):
            sentences.append('Did you mean "{}"?'.format('", "'.join(near)))
        if source.is_text and "*" in term and not term.replace("*", "").isalnum():
            sentences.append("In text, a name with * must be a single word.")
        if spec.exclude or (spec.vocabulary and not source.is_text):
            sentences.append("Check that exclude and vocabulary do not rule it out.")
        for kind in ("task", "tag"):
            if term in labels_of(context.connection, context.job.snapshot_id, kind):
                sentences.append(f'For the {kind} of that name, write {kind}:"{term}".')
        if others := [each.name for each in term_steps.sources(context) if each != source]:
            sentences.append(
                f"The snapshot has other features too: set features to {listed(others)}."
            )
        return " ".join(sentences)


def _shown(name: Name, found: Found) -> str:
    if name.kind != "term":
        return f'{name.kind}:"{name.text}"'
    spellings = listed(found.spellings, most=_MOST_SPELLINGS_SHOWN)
    return f"[{spellings}]" if len(found.spellings) > 1 else spellings
