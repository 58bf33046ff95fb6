"""Tell whether a coordinate file is a new version of one that the lab has."""

from collections import Counter
from dataclasses import dataclass
from pathlib import PureWindowsPath

from sqlalchemy import Connection

from focibase.corpus.history.drafts import Draft, load_revisions
from focibase.corpus.intake.pairing import Listed, pair_namesakes, pair_up
from focibase.db.connection import run
from focibase.wording import counted
from focibase_ingestion.records import Problem, Reading, Space


@dataclass
class EarlierVersion:
    reading_id: int
    change_id: int
    assumed_space: Space | None
    as_read: dict[int, Draft]  # by revision id
    pairs: dict[int, int]  # by index among the new version's experiments, the index in as_read

    @property
    def is_replaced(self) -> bool:
        return 2 * len(self.pairs) > len(self.as_read)

    def why_both_count(self) -> str:
        return (
            f"An earlier file of this name stays, as only {len(self.pairs):,} of its "
            f"{counted(len(self.as_read), 'experiment')} are in this one. Those count once. To "
            f"withdraw the earlier file: `focibase revert {self.change_id}`."
        )


def listing_of(reading: Reading) -> list[Listed]:
    return [
        Listed(experiment.name, [(focus.x, focus.y, focus.z) for focus in experiment.foci])
        for article in reading.articles
        for experiment in article.experiments
    ]


def find_earlier_version(
    connection: Connection, new: list[Listed], name: str, collection: str | None, job_id: int
) -> EarlierVersion | None:
    """Of the files with this name, the one that has most in common with it.

    Files that are only in other collections are passed over. So are those of the same job, which
    lie side by side.
    """
    rows = run(
        connection,
        """select d.id, d.change_id, d.assumed_space,
                  array(select name from job_inputs where reading_id = d.id) || c.reason as names
           from readings d join changes c on c.id = d.change_id
           where not d.superseded
             and exists (select from article_records where reading_id = d.id and origin = 'curated')
             and d.source_id not in (select source_id from job_inputs
                                     where job_id = :job and source_id is not null)
             and (select bool_or(k.name = :collection)
                  from collection_readings join collections k on k.id = collection_id
                  where reading_id = d.id) is not false
           order by d.id desc""",
        job=job_id,
        collection=collection,
    ).all()
    found, own = [], PureWindowsPath(name)
    for row in rows:
        places = [PureWindowsPath(each) for each in row.names]
        if folders := {place.parent.name for place in places if place.name == own.name}:
            as_read = _as_read(connection, row.id)
            if len(as_read) == len(new) == 1 and own.parent.name not in folders:
                continue  # with one file a study, the folder tells the studies apart
            old = [Listed(draft.name, draft.points) for draft in as_read.values()]
            found.append(
                EarlierVersion(row.id, row.change_id, row.assumed_space, as_read, pair_up(old, new))
            )
            if found[-1].is_replaced:
                pair_namesakes(old, new, found[-1].pairs)
    return max(found, key=lambda each: (each.is_replaced, len(each.pairs)), default=None)


def warn_of_earlier_version(
    connection: Connection, reading_id: int, name: str, collection: str | None, job_id: int
) -> str:
    """For bytes that the lab had already. Their experiments have ids and a history of their own."""
    query = "select true from article_records where reading_id = :id and origin = 'curated'"
    if collection is None or not run(connection, query, id=reading_id).first():
        return ""
    listing = [Listed(d.name, d.points) for d in _as_read(connection, reading_id).values()]
    earlier = find_earlier_version(connection, listing, name, collection, job_id)
    if earlier is None or not earlier.is_replaced:
        return ""
    return (
        " The collection also has another version of this file, which stays; what they share "
        f"counts once. To withdraw that one: `focibase revert {earlier.change_id}`."
    )


def warn_of_dropped_space(reading: Reading, earlier: EarlierVersion) -> list[Problem]:
    foci = (f for article in reading.articles for e in article.experiments for f in e.foci)
    if not (space := earlier.assumed_space) or all(focus.space != "UNKNOWN" for focus in foci):
        return []
    message = (
        f"The earlier version was ingested with --space {space}, and this one states no space. "
        f"If it is still {space}, revert this change and ingest it with --space {space}."
    )
    return [Problem("warning", message)]


def inherited_articles(
    connection: Connection, reading: Reading, earlier: EarlierVersion
) -> dict[int, int]:
    """By position, the article whose experiments each paper took over, though its label changed."""
    query = "select id, article_id from article_records where reading_id = :id"
    article_of = dict(run(connection, query, id=earlier.reading_id).tuples().all())
    bases = list(earlier.as_read.values())
    positions = [at for at, article in enumerate(reading.articles) for _ in article.experiments]
    links = {
        (positions[new], article_of[bases[old].record_id]) for new, old in earlier.pairs.items()
    }
    uses = Counter(end for link in links for end in enumerate(link))
    return {at: id_ for at, id_ in links if uses[0, at] == uses[1, id_] == 1}


def _as_read(connection: Connection, reading_id: int) -> dict[int, Draft]:
    """Not the parts that a curator split off, which are in no file."""
    query = """select x.revision_id from experiments_as_read x
               join revisions v on (v.experiment_id, v.number) = (x.experiment_id, 1)
               join readings d on d.change_id = v.change_id
               where x.reading_id = :reading order by x.experiment_id"""
    ids = run(connection, query, reading=reading_id).scalars().all()
    return dict(zip(ids, load_revisions(connection, ids), strict=True))
