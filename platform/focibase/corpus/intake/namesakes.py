"""Find the articles that earlier coordinate files know by the same author and year."""

from collections import Counter, defaultdict

from sqlalchemy import Connection

from focibase.corpus.history.revisions import points_hash
from focibase.db.connection import run
from focibase_ingestion.datasets.papers import parse_citation
from focibase_ingestion.records import Reading


def find_namesakes(connection: Connection, reading: Reading, reading_id: int) -> dict[int, int]:
    """By position in the reading, the one article that each of its papers seems to be.

    Two reviews may each have a "Wang, 2016" of their own. So a name is enough only within a
    collection; anywhere else, and for a name that is no citation, an experiment must be shared.
    """
    if reading.origin != "curated":
        return {}
    hashes = [
        {points_hash([(f.x, f.y, f.z) for f in e.foci]) for e in article.experiments if e.foci}
        for article in reading.articles
    ]
    rows = run(
        connection,
        """with mine as (select collection_id from collection_readings where reading_id = :reading)
           select r.article_id, r.citation_key, a.label,
                  case when exists (select from mine) then r.reading_id in (
                           select reading_id from collection_readings natural join mine)
                       else d.lab_wide end as is_near,
                  array(select given.foci_hash from revisions v
                        join experiments_as_read x using (experiment_id)
                        join revisions given on given.id = x.revision_id
                        where (v.article_id, v.record_id) = (r.article_id, r.id)) as hashes
           from article_records r join readings d on d.id = r.reading_id
           join article_entries a on a.id = r.article_id
           where r.origin = 'curated' and not d.superseded""",
        reading=reading_id,
    )
    by_key, by_foci = defaultdict(set), defaultdict(set)
    for row in rows:
        # The first release stored no key.
        cited = row.citation_key is None and parse_citation(row.label or "")
        key = cited.key if cited else row.citation_key
        if key and row.is_near:
            by_key[key].add(row.article_id)
        for digest in row.hashes:
            for name in {key or row.label, row.label}:
                by_foci[name, digest].add(row.article_id)
    uses = Counter(article.citation_key for article in reading.articles)
    namesakes = {}
    for position, article in enumerate(reading.articles):
        names = {article.citation_key or article.label, article.label}
        found = {id_ for name in names for h in hashes[position] for id_ in by_foci[name, h]}
        if not found and uses[article.citation_key] == 1:
            found = by_key[article.citation_key]
        if len(found) == 1:
            namesakes[position] = min(found)
    return namesakes
