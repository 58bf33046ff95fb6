"""Score the proposed sample sizes against group sizes that people labelled.

A third of the articles, chosen by a hash of the file name, is held out from the development of the
rules, so their errors are never listed. Each article is scored as read from XML, and again as a PDF
may give it: without headings, and with the abstract at the start of the body.
"""

import hashlib
import sys
from pathlib import Path

from extraction_accuracy import read_gold
from focibase_ingestion.articles import read_articles
from focibase_ingestion.articles.sample_size import analysed_groups
from focibase_ingestion.records import Article, Group
from peers import data_folder

LONGEST_HEADING = 70

Sizes = list[int]  # of an article's groups, smallest first


def is_held_out(name: str) -> bool:
    return hashlib.sha256(name.encode()).digest()[0] % 3 == 0


def sizes_of(groups: list[Group]) -> Sizes:
    return sorted(group.size for group in groups)


def without_structure(article: Article) -> str:
    paragraphs = (article.body or "").split("\n")
    kept = [paragraph for paragraph in paragraphs if len(paragraph) > LONGEST_HEADING]
    return "\n".join([article.abstract or "", *kept])


def score(pairs: list[tuple[Sizes, Sizes]]) -> str:
    proposed = sum(bool(ours) for ours, _ in pairs)
    right = sum(ours[:1] == gold[:1] for ours, gold in pairs)
    return (
        f"right for {right} of {len(pairs)} articles ({right / max(len(pairs), 1):.0%}) "
        f"and of {proposed} proposals ({right / max(proposed, 1):.0%}); "
        f"every group right in {sum(ours == gold for ours, gold in pairs)}"
    )


def report(folder: Path) -> None:
    gold, structured, bare = {}, {}, {}
    for name, labels in read_gold(folder).items():
        (article,) = read_articles((folder / name).read_bytes()).articles
        gold[name] = sorted(group["count"] for group in labels["groups"])
        structured[name] = sizes_of(article.groups)
        bare[name] = sizes_of(analysed_groups("", without_structure(article)))
        if structured[name][:1] != gold[name][:1] and not is_held_out(name):
            print(f"  {name}: {structured[name]}, gold {gold[name]}")
    parts = {"development": [False], "held out": [True], "all": [False, True]}
    for form, sizes in (("XML", structured), ("without headings", bare)):
        for part, kinds in parts.items():
            pairs = [(sizes[name], gold[name]) for name in gold if is_held_out(name) in kinds]
            print(f"{form}, {part}: {score(pairs)}")


if __name__ == "__main__":
    report(Path(sys.argv[1]) if len(sys.argv) > 1 else data_folder() / "sample-size" / "labelled")
