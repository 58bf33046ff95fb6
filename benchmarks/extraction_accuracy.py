"""Score the extraction of foci against the model-labelled gold.json of each folder given."""

import json
import os
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pypdfium2 import PdfDocument

from focibase_ingestion.errors import UnreadableInput
from focibase_ingestion.pdf.opening import is_pdf
from focibase_ingestion.reading import read
from focibase_ingestion.records import Article
from peers import data_folder

Points = set[tuple[float, ...]]


@dataclass
class FociScore:
    """Distinct x, y, z of each article, pooled."""

    found: int = 0
    spurious: int = 0
    missed: int = 0
    exact: list[bool] = field(default_factory=list)

    def add(self, extracted: Points, gold: Points) -> None:
        self.found += len(extracted & gold)
        self.spurious += len(extracted - gold)
        self.missed += len(gold - extracted)
        self.exact.append(extracted == gold)

    def __str__(self) -> str:
        f1 = 2 * self.found / max(2 * self.found + self.spurious + self.missed, 1)
        return (
            f"F1 {f1:.3f} ({self.found} found, {self.spurious} spurious, {self.missed} missed); "
            f"{sum(self.exact)} of {len(self.exact)} articles exactly right"
        )


def read_gold(folder: Path) -> dict[str, Any]:
    return json.loads((folder / "gold.json").read_text(encoding="utf-8"))


def gold_points(labels: dict[str, Any]) -> Points:
    return {tuple(point) for table in labels["tables"] for point in table["foci"]}


def wrong_signs(article: Article, gold: Points) -> int:
    """Foci that differ from a missed one only in a sign, and that nothing doubts."""
    found = {(f.x, f.y, f.z): one.confidence for one in article.experiments for f in one.foci}
    missed = {tuple(map(abs, point)) for point in gold - set(found)}
    return sum(
        point not in gold and tuple(map(abs, point)) in missed and confidence in (None, 1)
        for point, confidence in found.items()
    )


def report_accuracy(folder: Path) -> None:
    foci, unflagged = FociScore(), 0
    costs = []  # CPU seconds, and pages
    checks: dict[str, list[tuple[str, Any, Any]]] = {"space": [], "kind": [], "contrasts": []}
    for name, labels in read_gold(folder).items():
        data, start = (folder / name).read_bytes(), _cpu_seconds()
        try:
            article = read(data).articles[0]
        except UnreadableInput as error:
            print(f"  not read: {name}: {error}")
            article = Article()
        costs.append((_cpu_seconds() - start, len(PdfDocument(data)) if is_pdf(data) else 1))
        extracted: Points = {(f.x, f.y, f.z) for one in article.experiments for f in one.foci}
        foci.add(extracted, gold_points(labels))
        unflagged += wrong_signs(article, gold_points(labels))
        if not foci.exact[-1]:
            print(f"  foci differ: {name}")
        if labels["tables"]:
            checks["space"].append((name, article.space, labels["space"]))
        for table in labels["tables"]:
            kind, contrasts = _reading_of(table["label"], article)
            place = f"{name}, {table['label'] or 'unlabelled table'}"
            checks["kind"].append((place, kind, table["kind"]))
            checks["contrasts"].append((place, contrasts, table["n_contrasts"]))
    print(f"foci: {foci}; {unflagged} unflagged wrong signs")
    seconds, pages = map(sum, zip(*costs, strict=True))
    print(
        f"CPU: {seconds / pages:.3f} s a page, where only a PDF counts as more than one page; "
        f"{max(costs)[0]:.2f} s for the slowest file"
    )
    for topic, results in checks.items():
        differing = [result for result in results if result[1] != result[2]]
        print(f"{topic}: {len(results) - len(differing)} of {len(results)} agree")
        for place, ours, theirs in differing:
            print(f"  {place}: {ours}, gold {theirs}")


def _cpu_seconds() -> float:
    """With those of the process that opens a PDF."""
    return sum(os.times()[:4])


def _reading_of(label: str, article: Article) -> tuple[str, int]:
    """The kind of the table with that label, and how many contrasts it gave."""
    for index, table in enumerate(article.tables):
        if table.label == label.rstrip(".:") and table.kind != "other":
            return table.kind, sum(one.table == index for one in article.experiments)
    return "other", 0


if __name__ == "__main__":
    usual = [data_folder() / name for name in ("articles", "pdf", "html")]
    for each in list(map(Path, sys.argv[1:])) or usual:
        print(f"== {each.name}")
        report_accuracy(each)
