"""Find articles and source files by what people call them."""

import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from pathlib import PureWindowsPath

from sqlalchemy import Connection

from focibase.db.connection import run
from focibase.errors import NotFound
from focibase.wording import choices
from focibase_ingestion.datasets.papers import IDENTIFIERS, folded
from focibase_ingestion.datasets.values import parse_identifier


def article_ids(connection: Connection, wanted: Iterable[int | str]) -> list[int]:
    """A bare number is an id. Text is "PMID 123", a PMCID, a DOI, or words of the label."""
    found: set[int] = set()
    for each in wanted:
        if not (ids := _articles(connection, str(each).strip())):
            hint = f' For a PMID, write "PMID {each}".' if str(each).isdecimal() else ""
            raise NotFound(f'There is no article "{each}". `focibase search` finds them.{hint}')
        found.update(ids)
    return sorted(found)


def _articles(connection: Connection, text: str) -> list[int]:
    if re.fullmatch(r"[0-9]{1,18}", text):
        query = "select coalesce(merged_into, id) from article_entries where id = :id"
        return list(run(connection, query, id=int(text)).scalars())
    for kind in IDENTIFIERS:
        if identifier := parse_identifier(kind, text):
            query = f"select id from articles where lower({kind}) = lower(:identifier)"
            return list(run(connection, query, identifier=identifier).scalars())
    words = _words(text)
    rows = run(connection, "select id, concat_ws(' ', label, year) from articles")
    return [id_ for id_, label in rows if words and words <= _words(label)]


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+|\d+", folded(text))) - {"et", "al"}


def source_ids(connection: Connection, patterns: Iterable[str]) -> list[int]:
    """By a file's name, the end of its path, or a pattern with * and ?. All its versions count."""
    rows = run(
        connection,
        """select id, name from sources where id in (select source_id from readings)
           union select source_id, name from job_inputs where reading_id is not null""",
    )
    paths = [(id_, PureWindowsPath(name)) for id_, name in rows]
    found: set[int] = set()
    for pattern in patterns:
        wanted = PureWindowsPath(pattern).as_posix()
        ids = {id_ for id_, path in paths if _ends_in(f"/{path.as_posix()}", wanted)}
        if not ids:
            known = {path.name for _, path in paths}
            raise NotFound(f'No file "{pattern}" was ingested. {choices(pattern, known)}')
        found |= ids
    return sorted(found)


def _ends_in(path: str, pattern: str) -> bool:
    return path.endswith(f"/{pattern}") or fnmatchcase(path, f"*/{pattern}")
