"""Say in one step, for a whole selection, which experiments come from the same people."""

from collections import defaultdict
from collections.abc import Iterable

from focibase.corpus.curation.transaction import Curation
from focibase.corpus.duplicates.same_papers import same_papers
from focibase.corpus.duplicates.shared_foci import shared_foci
from focibase.corpus.history.articles import merge_articles
from focibase.corpus.selection import Selection
from focibase.corpus.snapshots.judging import judge
from focibase.db.connection import run


def pool_papers(curation: Curation, selection: Selection) -> None:
    """Give the experiments of each article one subject group."""
    rows = [row for row in judge(curation.connection, selection) if not row.outranked]
    first: dict[int, int] = {}
    links = [(first.setdefault(r.article_id, r.experiment_id), r.experiment_id) for r in rows]
    _link_subjects(curation, links)


def merge_duplicates(curation: Curation, selection: Selection, keep_apart: list[int]) -> None:
    """Join the articles that are surely one paper, and pool the experiments that share foci."""
    connection = curation.connection
    rows = [
        r for r in judge(connection, selection) if not r.reason and r.article_id not in keep_apart
    ]
    sharing = shared_foci(connection, [row.id for row in rows])
    found = same_papers(connection, [row.article_id for row in rows], sharing)
    _link_subjects(curation, [(s.first.experiment_id, s.second.experiment_id) for s in sharing])
    for keep, *others in _chains((p.article_id, p.other_article_id) for p in found if p.merge):
        merge_articles(connection, curation.change_id, keep, others)


def _link_subjects(curation: Curation, links: list[tuple[int, int]]) -> None:
    """Whole groups are joined, so that links made earlier hold. A named group stays."""
    query = """select e.id, e.subject_group_id, g.name is null as nameless
               from experiments e join subject_groups g on g.id = e.subject_group_id"""
    rows = run(curation.connection, query).all()
    group_of = {row.id: row.subject_group_id for row in rows}
    nameless = {row.subject_group_id: row.nameless for row in rows}
    heir = {
        group: min(chain, key=nameless.__getitem__)
        for chain in _chains((group_of[a], group_of[b]) for a, b in links)
        for group in chain
    }
    drafts = curation.load(
        {id_: None for id_, own in group_of.items() if heir.get(own, own) != own}
    )
    for draft in drafts:
        draft.subject_group_id = heir[draft.subject_group_id]
    curation.save(drafts, promote=False)


def _chains(pairs: Iterable[tuple[int, int]]) -> list[list[int]]:
    """The sets that the pairs connect, each sorted."""
    chain_of: dict[int, set[int]] = defaultdict(set)
    for a, b in pairs:
        joined = chain_of[a] | chain_of[b] | {a, b}
        chain_of.update(dict.fromkeys(joined, joined))
    return sorted({min(chain): sorted(chain) for chain in chain_of.values()}.values())
