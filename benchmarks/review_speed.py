"""Import, deduplicate and screen 20,000 records in a lab.

    uv run python benchmarks/review_speed.py

The records have the titles, authors and abstracts of real ones in new combinations. A quarter of
them are found by a second database, half of these without a DOI.
"""

import csv
import os
import random
import statistics
import tempfile
import time
from pathlib import Path

from labs import metered, scratch_lab

DATA = Path(os.environ.get("FOCIBASE_TEST_DATA", "../shared/data"))
PAPERS, FOUND_TWICE = 15_000, 5_000


def invented_papers(rng: random.Random) -> list[dict[str, str]]:
    with (DATA / "screening" / "social.csv").open(encoding="utf-8") as file:
        real = [row for row in csv.DictReader(file) if row["abstract"]]
    titles = [row["title"].split() for row in real]
    sentences = [part for row in real for part in " ".join(row["abstract"].split()).split(". ")]
    names = sorted({word for title in titles for word in title if word.isalpha() and len(word) > 4})
    return [
        {
            "TI": " ".join(
                word
                for title in rng.sample(titles, 3)
                for word in rng.sample(title, min(4, len(title)))
            ),
            "AU": f"{rng.choice(names).title()}, {rng.choice('ABCDEFGH')}.",
            "PY": str(rng.randint(1995, 2025)),
            "JO": f"Journal of {rng.choice(names[:200])}",
            "VL": str(rng.randint(1, 90)),
            "SP": str(rng.randint(1, 3000)),
            "DO": f"10.5555/paper.{number}",
            "AB": ". ".join(rng.sample(sentences, 9)),
        }
        for number in range(PAPERS)
    ]


def write_ris(path: Path, papers: list[dict[str, str]]) -> Path:
    records = ("".join(f"{tag}  - {text}\n" for tag, text in p.items() if text) for p in papers)
    path.write_text("".join(f"TY  - JOUR\n{record}ER  - \n" for record in records), "utf-8")
    return path


def main() -> None:
    rng = random.Random(0)
    papers = invented_papers(rng)
    again = [
        paper | {"TI": paper["TI"].upper(), "DO": paper["DO"] * (number % 2)}
        for number, paper in enumerate(rng.sample(papers, FOUND_TWICE))
    ]
    with tempfile.TemporaryDirectory() as folder, scratch_lab(2) as lab:
        files = [
            write_ris(Path(folder, f"{n}.ris"), part) for n, part in enumerate([papers, again])
        ]
        with metered() as usage:
            lab.ingest(files, "review").wait(progress=False)
        counts = lab.prisma("review").counts
        print(f"{counts['identified']:,} records, {counts['duplicates']:,} duplicates: {usage}")
        screening = lab.screening("review")
        with metered() as usage:
            screening.next(1)
        print(f"The first record, which learns the words: {usage}")
        for decided in (100, 3000):
            for _ in range(5):
                batch = screening.next((decided - len(screening.decisions())) // 2)
                wanted = batch.abstract.str.contains("empathy")
                screening.decide(batch[wanted], "include")
                screening.decide(batch[~wanted], "exclude")
            waits, record = [], screening.next(1).id[0]
            with metered() as usage:
                for _ in range(20):
                    started = time.perf_counter()
                    screening.decide(record, "exclude")
                    record = screening.next(1).id[0]
                    waits.append(time.perf_counter() - started)
            print(
                f"After {len(screening.decisions()):,} decisions, a decision and the next record: "
                f"{statistics.median(waits):.3f} s, {usage.cpu_seconds / 20:.3f} s of CPU"
            )


if __name__ == "__main__":
    main()
