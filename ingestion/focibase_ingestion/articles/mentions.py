"""Coordinates that an article gives in its sentences, offered to a curator as a table."""

import re

from focibase_ingestion.articles.space import space_in_text
from focibase_ingestion.records import Article, SourceTable

LABEL = "Running text"
_HEADER = ["Sentence", "x", "y", "z"]
_NUMBER = r"((?:[-−–+] ?)?\d{1,3}(?:\.\d{1,2})?)(?: ?mm)?"
_NAMED = re.compile(
    rf"\b[xX] ?[=:] ?{_NUMBER}[,; ]+[yY] ?[=:] ?{_NUMBER}[,; ]+(?:and )?[zZ] ?[=:] ?{_NUMBER}"
)
_BARE = re.compile(
    rf"(?:[(\[=:;,] ?|[a-zI] ){_NUMBER}(?:, ?| |/){_NUMBER}(?:, ?| |/){_NUMBER}(?= ?[)\];]|[.,] \D)"
)
_ANNOUNCED = re.compile(
    r"(?i)(?:co-?ordinates?|MNI|Talairach|\bx[, /]*y[, /]*z|peak|maximum)[^.\d]{0,25}$"
)
_OF_THE_BRAIN = re.compile(
    r"(?i)cort|gyr|sulc|lob|nucle|amygd|insul|striat|thalam|hippoc|voxel|MNI"
)
_LIMITS_MM = ((-80, 80), (-115, 80), (-70, 90))
_CONTEXT = 160  # characters before the numbers


def offered_table(article: Article) -> SourceTable | None:
    """Without the points that its tables hold. They may be seeds or other papers' findings."""
    text = article.body or ""
    seen = {(f.x, f.y, f.z) for experiment in article.experiments for f in experiment.foci}
    rows = []
    for match in sorted([*_NAMED.finditer(text), *_BARE.finditer(text)], key=re.Match.start):
        x, y, z = (float(re.sub("[−–]", "-", n).replace(" ", "")) for n in match.groups())
        before = text[max(match.start(1) - _CONTEXT, 0) : match.start(1)].rpartition("\n")[2]
        # Three positive numbers in brackets are most often citations.
        is_said = match.re is _NAMED or _ANNOUNCED.search(before)
        is_signed = min(x, y, z) < 0 and _OF_THE_BRAIN.search(before)
        fits = all(low <= n <= high for n, (low, high) in zip((x, y, z), _LIMITS_MM, strict=True))
        if (is_said or is_signed) and fits and (x, y, z) not in seen:
            seen.add((x, y, z))
            sentence = before.rpartition(". ")[2] + text[match.start(1) : match.end() + 1]
            rows.append([sentence, f"{x:g}", f"{y:g}", f"{z:g}"])
    if not rows:
        return None
    stated = space_in_text(text)
    return SourceTable(
        LABEL,
        "Coordinates in the article's sentences that none of its tables has",
        cells=[_HEADER, *rows],
        header_rows=1,
        space=article.space if article.space != "UNKNOWN" else stated.space,
        space_evidence=stated.evidence if article.space in ("UNKNOWN", stated.space) else None,
        confidence=0.75,
        reasons=["they may be findings, seeds or other studies' peaks; none counts until accepted"],
    )
