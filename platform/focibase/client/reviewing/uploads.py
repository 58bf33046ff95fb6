"""Ingest files that came from a browser, and say what became of each."""

import shutil
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

from focibase.client.reviewing.scopes import Row, read
from focibase.client.session import Session
from focibase.errors import UsageError
from focibase_ingestion.inputs import Input, walk

MOST_INPUTS = 500


def walk_uploads(files: Iterable[tuple[str, IO[bytes]]]) -> Iterator[Input]:
    """Through a folder on disk, so that archives and data sets are read as `ingest` reads them."""
    with tempfile.TemporaryDirectory(prefix="focibase-upload-") as folder:
        tops: dict[Path, None] = {}
        for name, content in files:
            parts = [part for part in name.replace("\\", "/").split("/") if part.strip(".")]
            path = Path(folder, *parts)
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                with path.open("xb") as file:
                    shutil.copyfileobj(content, file)
            except FileExistsError:
                raise UsageError(f"Two of the files are named {name!r}. Add them apart.") from None
            except (OSError, ValueError) as error:
                cause = getattr(error, "strerror", None) or "its name cannot be used"
                raise UsageError(f"Cannot take {name!r}: {cause}. Nothing was added.") from None
            tops[Path(folder, parts[0])] = None
        for item in walk(tops):
            item.name = item.name.replace(f"{folder}/", "")
            yield item


def outcomes(lab: Session, job_id: int) -> list[Row]:
    """Trouble first. A file about one article has that article's id."""
    inputs = read(
        lab,
        """select i.*, count(*) over () as total,
                  case when i.articles = 1 then (
                      select min(article_id) from article_records
                      where reading_id = j.reading_id and origin <> 'search'
                  ) end as article_id
           from inputs i join job_inputs j using (job_id, position) where job_id = :id
           order by i.outcome not in ('refused', 'partly stored'), position limit :limit""",
        id=job_id,
        limit=MOST_INPUTS,
    )
    query = """select * from (
                   select *, count(*) over (partition by position) as total, row_number() over (
                       partition by position order by severity, number) as rank
                   from input_problems where job_id = :id
               ) ranked where rank <= 10 order by position, rank"""
    problems = defaultdict(list)
    for problem in read(lab, query, id=job_id):
        problems[problem["position"]].append(problem)
    return [item | {"problems": problems[item["position"]]} for item in inputs]


def fetch_outcomes(lab: Session, job_id: int) -> list[Row]:
    """How many articles of a fetch came to each end. An ingest has none."""
    query = """select outcome, message, count(*) as articles from fetched_articles
               where job_id = :id group by 1, 2 order by 3 desc, 1, 2 limit 50"""
    return read(lab, query, id=job_id)
