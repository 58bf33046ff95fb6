"""Keep word lists in the database, where every worker finds them."""

import hashlib
import json
from collections.abc import Mapping, Sequence

from sqlalchemy import Connection

from focibase.db.bulk import copy_rows
from focibase.db.connection import run
from focibase.db.models.terms import VocabularyTerm
from focibase.errors import FocibaseError, NotFound, UsageError
from focibase.parameters import check_name
from focibase.wording import choices

CORPUS = "corpus"  # not stored: the one- and two-word terms of a snapshot's own text

Entries = Mapping[str, Sequence[str]]  # terms and their synonyms


def add_vocabulary(
    connection: Connection, name: str, entries: Entries, source: str, author: str
) -> None:
    """Adding the same again does nothing."""
    check_name(name, "vocabulary")
    if name == CORPUS:
        raise UsageError(f'"{CORPUS}" stands for the terms of the text. Choose another name.')
    rows = [(term, sorted(entries[term])) for term in sorted(entries)]
    content_hash = hashlib.sha256(json.dumps(rows).encode()).hexdigest()
    added = run(
        connection,
        """insert into vocabularies (name, content_hash, terms, source, author)
           values (:name, :hash, :terms, :source, :author) on conflict do nothing returning name""",
        name=name,
        hash=content_hash,
        terms=len(rows),
        source=source,
        author=author,
    ).scalar()
    if added:
        columns = ["vocabulary", "term", "synonyms"]
        copy_rows(connection, VocabularyTerm, columns, ((name, *row) for row in rows))
    elif vocabulary_hash(connection, name) != content_hash:
        raise FocibaseError(
            f'Another vocabulary is named "{name}". Delete it, or choose another name.'
        )


def vocabulary_hash(connection: Connection, name: str) -> str:
    rows = run(connection, "select name, content_hash from vocabularies")
    hashes = {row.name: row.content_hash for row in rows}
    if name not in hashes:
        raise NotFound(
            f'There is no vocabulary "{name}". {choices(name, hashes)} `focibase add-vocabulary` '
            "adds one. To choose between text and a release's features, set features."
        )
    return str(hashes[name])


def load_vocabulary(connection: Connection, name: str, content_hash: str | None) -> Entries:
    rows = run(
        connection,
        """select t.term, t.synonyms from vocabularies v
           join vocabulary_terms t on t.vocabulary = v.name
           where v.name = :name and v.content_hash = :hash""",
        name=name,
        hash=content_hash,
    )
    entries = {row.term: row.synonyms for row in rows}
    if not entries:
        raise FocibaseError(f'The vocabulary "{name}" was deleted after this job was submitted.')
    return entries


def delete_vocabulary(connection: Connection, name: str) -> None:
    vocabulary_hash(connection, name)
    run(connection, "delete from vocabularies where name = :name", name=name)
