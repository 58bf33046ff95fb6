"""A snapshot's experiments, gathered by article as every format wants them."""

from collections import Counter
from dataclasses import dataclass

from sqlalchemy import Connection

from focibase.corpus.history.drafts import Draft, load_revisions
from focibase.db.connection import Record, run

ARTICLE_COLUMNS = ("pmid", "pmcid", "doi", "title", "year")


@dataclass
class Study:
    article: Record
    label: str  # unique in the export, since other tools use names as keys
    experiments: list[Draft]


def load_studies(connection: Connection, snapshot_id: int) -> list[Study]:
    members = run(
        connection,
        """select s.revision_id, s.experiment_id, s.frozen_article_id, a.label, a.pmid, a.pmcid,
                  a.doi, a.title, a.year, a.authors, a.journal
           from snapshot_experiments s join articles a on a.id = s.article_id
           where s.snapshot_id = :id order by s.experiment_id""",
        id=snapshot_id,
    ).all()
    drafts = load_revisions(connection, [member.revision_id for member in members])
    studies: dict[int, Study] = {}
    uses: Counter[str] = Counter()
    for member, draft in zip(members, drafts, strict=True):
        if member.frozen_article_id not in studies:
            label = one_line(member.label or (member.pmid and f"PMID {member.pmid}") or "Study")
            uses[label.casefold()] += 1
            number = uses[label.casefold()]
            label = label if number == 1 else f"({number}) {label}"
            studies[member.frozen_article_id] = Study(member, label, [])
        studies[member.frozen_article_id].experiments.append(draft)
    return list(studies.values())


def one_line(text: str) -> str:
    return " ".join(text.split())
