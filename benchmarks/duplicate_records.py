"""How well and how fast duplicates are found among the records of searches.

python benchmarks/duplicate_records.py
"""

import csv
import gzip
import random
import time
import zlib
from collections import Counter
from dataclasses import replace

from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from focibase.corpus.duplicates.same_records import Pair, find_duplicates
from focibase.corpus.export.citations import as_csv, as_ris
from focibase_ingestion.datasets.papers import folded
from focibase_ingestion.garbage import without_garbage_collection
from focibase_ingestion.reading import read
from focibase_ingestion.records import Article
from peers import data_folder


def labelled() -> list[tuple[Article, bool]]:
    """Each record, and whether people marked it as a duplicate to drop."""
    path = data_folder() / "citations" / "duplicates_labelled.csv"
    with path.open(encoding="utf-8", newline="") as file:
        marks = [row["source"] == "duplicate" for row in csv.DictReader(file)]
    return list(zip(read(path.read_bytes()).articles, marks, strict=True))


def half_of(article: Article) -> int:
    """The labels do not say which records are one paper, so its first author stands for it."""
    name = folded(article.authors[0] if article.authors else article.title or "")
    return zlib.crc32(name[:2].encode()) % 2


def groups_of(count: int, pairs: list[Pair]) -> list[int]:
    ends = [pair.first for pair in pairs], [pair.second for pair in pairs]
    graph = coo_array(([1] * len(pairs), ends), shape=(count, count))
    return list(connected_components(graph, directed=False)[1])


def score(name: str, records: list[tuple[Article, bool]]) -> None:
    """A group keeps one record: one that people kept, if it has any. Queued pairs stay apart."""
    pairs = find_duplicates([article for article, _ in records])
    groups = groups_of(len(records), [pair for pair in pairs if pair.is_sure])
    kept = Counter(group for group, (_, mark) in zip(groups, records, strict=True) if not mark)
    papers, duplicates = kept.total(), len(records) - kept.total()
    lost, missed = papers - len(kept), len(set(groups)) - len(kept)
    queued = [pair for pair in pairs if not pair.is_sure]
    reached = groups_of(len(records), pairs)
    unseen = set(reached) - {g for g, (_, mark) in zip(reached, records, strict=True) if not mark}
    print(
        f"{name}: sensitivity {1 - missed / duplicates:.4f} ({missed} of {duplicates} missed, "
        f"{len(unseen)} of them not queued), specificity {1 - lost / papers:.4f} "
        f"({lost} of {papers} lost), {len(queued)} pairs queued"
    )


def large_search(searched: list[Article], count: int) -> list[Article]:
    """Neurosynth's papers with borrowed abstracts. Some come again, without their DOI."""
    random_ = random.Random(0)
    path = next((data_folder() / "neurosynth").glob("*metadata*"))
    with gzip.open(path, "rt", encoding="utf-8") as file:
        papers = [
            replace(
                random_.choice(searched),
                **{name: row[name] for name in ("title", "journal", "doi")},
                authors=row["authors"].split(", "),
                year=int(row["year"]),
                pages=str(random_.randint(1, 2000)),
            )
            for row in csv.DictReader(file, delimiter="\t")
        ]
    again = random_.sample(papers, count - len(papers))
    return papers + [replace(paper, title=f"{paper.title}".upper(), doi=None) for paper in again]


def main() -> None:
    records = labelled()
    score("Half used in development", [each for each in records if half_of(each[0]) == 0])
    score("Other half", [each for each in records if half_of(each[0]) == 1])
    score("Whole file", records)
    searches = sorted((data_folder() / "screening" / "semantic-children").glob("*.ris"))
    real = [article for path in searches for article in read(path.read_bytes()).articles]
    sure = Counter(pair.is_sure for pair in find_duplicates(real))
    print(f"{len(real)} records: {len(real) - sure[True]} articles, {sure[False]} pairs queued")
    large = large_search(real, 20_000)
    for export in (as_ris, as_csv):
        data = export(large).replace("focibase", "other").replace("mesh_terms", "mesh").encode()
        start = time.process_time()
        with without_garbage_collection():  # as an ingest reads
            count = len(read(data).articles)
        seconds = time.process_time() - start
        print(
            f"Reading {count} records {export.__name__}, {len(data) / 1e6:.0f} MB: {seconds:.1f} s"
        )
    large = read(data).articles
    start = time.process_time()
    sure = Counter(pair.is_sure for pair in find_duplicates(large))
    seconds = time.process_time() - start
    print(f"Deduplicating them: {seconds:.1f} s, {sure[True]} sure and {sure[False]} queued pairs")


if __name__ == "__main__":
    main()
