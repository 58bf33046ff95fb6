"""Score the extraction of foci against the model-labelled gold.json of an article folder."""

import json
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from focibase_ingestion.articles import read_articles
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


def report_accuracy(folder: Path) -> None:
    foci = FociScore()
    checks: dict[str, list[tuple[str, Any, Any]]] = {"space": [], "kind": [], "contrasts": []}
    for name, labels in read_gold(folder).items():
        (article,) = read_articles((folder / name).read_bytes()).articles
        extracted = {(f.x, f.y, f.z) for one in article.experiments for f in one.foci}
        foci.add(extracted, gold_points(labels))
        if not foci.exact[-1]:
            print(f"  foci differ: {name}")
        if labels["tables"]:
            checks["space"].append((name, article.space, labels["space"]))
        for table in labels["tables"]:
            kind, contrasts = _reading_of(table["label"], article)
            place = f"{name}, {table['label'] or 'unlabelled table'}"
            checks["kind"].append((place, kind, table["kind"]))
            checks["contrasts"].append((place, contrasts, table["n_contrasts"]))
    print(f"foci: {foci}")
    for topic, results in checks.items():
        differing = [result for result in results if result[1] != result[2]]
        print(f"{topic}: {len(results) - len(differing)} of {len(results)} agree")
        for place, ours, theirs in differing:
            print(f"  {place}: {ours}, gold {theirs}")


def _reading_of(label: str, article: Article) -> tuple[str, int]:
    """The kind of the table with that label, and how many contrasts it gave."""
    for index, table in enumerate(article.tables):
        if table.label == label.rstrip(".:") and table.kind != "other":
            return table.kind, sum(one.table == index for one in article.experiments)
    return "other", 0


if __name__ == "__main__":
    report_accuracy(Path(sys.argv[1]) if len(sys.argv) > 1 else data_folder() / "articles")
