"""Stem each stored text once, and read the stems back."""

from collections.abc import Iterable, Iterator, Sequence

from sqlalchemy import Connection

from focibase.db.connection import Record, driver, run
from focibase_ingestion.terms.words import bare, stem, written_words

_TEXT = """case p.field when 'title' then r.title when 'abstract' then r.abstract
                        when 'keywords' then r.keywords else r.body end"""
_TEXTS_PER_QUERY = 2000


def stemmed(text: str) -> tuple[str, str]:
    """The written words and their stems, as text_stems holds them."""
    words = written_words(text)
    return " ".join(words), " ".join([stem(bare(word)) for word in words])


def store_stems(connection: Connection, texts: Iterable[tuple[int, str, str]]) -> None:
    """Takes record ids, fields and texts. Sorted, so that two jobs cannot deadlock."""
    rows = [(record_id, field, *stemmed(text)) for record_id, field, text in sorted(texts)]
    if rows:
        driver(connection).execute(
            """insert into text_stems
               select * from unnest(%b::bigint[], %b::text[], %b::text[], %b::text[])
               on conflict do nothing""",
            [list(column) for column in zip(*rows, strict=True)],
        )


def unstemmed(connection: Connection, snapshot_id: int, fields: Sequence[str]) -> Sequence[Record]:
    """The record_id, field and bytes of each text of the snapshot that has no stems yet."""
    return run(
        connection,
        """select p.record_id, p.field, f.bytes
           from held_fields(:id, null) p join record_fields f using (record_id, field)
           where p.field = any(:fields) and not exists (
               select from text_stems t where (t.record_id, t.field) = (p.record_id, p.field))
           order by 1, 2""",
        id=snapshot_id,
        fields=list(fields),
    ).all()


def stem_records(connection: Connection, record_ids: list[int], fields: list[str]) -> None:
    """The two lists pair up."""
    rows = run(
        connection,
        f"""select p.record_id, p.field, {_TEXT}
            from unnest(cast(:ids as bigint[]), cast(:fields as text[])) as p(record_id, field)
            join article_records r on r.id = p.record_id""",
        ids=record_ids,
        fields=fields,
    )
    store_stems(connection, ((row[0], row[1], row[2]) for row in rows))


def read_stems(
    connection: Connection, texts: Sequence[tuple[int, str]]
) -> Iterator[tuple[str, str]]:
    """Words and stems for each record id and field. What has none stored is stemmed now."""
    for start in range(0, len(texts), _TEXTS_PER_QUERY):
        record_ids, fields = zip(*texts[start : start + _TEXTS_PER_QUERY], strict=True)
        rows = driver(connection).execute(
            f"""select t.words, t.stems, case when t.words is null then (
                           select {_TEXT} from article_records r where r.id = p.record_id) end
                from unnest(%b::bigint[], %b::text[]) with ordinality as p(record_id, field, number)
                left join text_stems t using (record_id, field)
                order by p.number""",
            [list(record_ids), list(fields)],
        )
        for words, stems, text in rows.fetchall():
            yield stemmed(text) if words is None else (words, stems)
