"""Whether two citations describe one paper, judged by those two alone."""

from enum import IntEnum
from typing import NamedTuple

from focibase.corpus.duplicates.fingerprints import SMALL_WORDS, Fingerprint

_NEAR, _RELATED = 0.85, 0.6  # shares of common letter triples, in two titles
_TELLING_WORDS = 5  # shorter titles recur: "Editorial", "Working memory"


class Likeness(IntEnum):
    """From SAME_DETAILS up, a pair is sure."""

    DOUBTFUL = 1
    SAME_DETAILS = 2
    SAME_PLACE = 3
    SAME_DOI = 4
    SAME_PMID = 5


class Finding(NamedTuple):
    likeness: Likeness
    reason: str


def compare(a: Fingerprint, b: Fingerprint) -> Finding | None:
    """None for two papers that nobody would take for one."""
    if _same(a.pmid, b.pmid) or (_same(a.pmcid, b.pmcid) and not _differ(a.pmid, b.pmid)):
        name = "PMID" if _same(a.pmid, b.pmid) else "PMCID"
        if _have_other_titles(a, b) and not (_share_authors(a, b) or _same(a.doi, b.doi)):
            return Finding(Likeness.DOUBTFUL, f"same {name}, but other titles")
        return Finding(Likeness.SAME_PMID, f"same {name}")
    finding = _by_doi(a, b) if _same(a.doi, b.doi) else _by_details(a, b)
    if finding is None or not (difference := why_apart(a, b)):
        return finding
    # PubMed has told these apart, or their titles do.
    is_settled = _differ(a.pmid, b.pmid) or a.notice != b.notice or _differ(a.part, b.part)
    if is_settled and not (_same(a.doi, b.doi) or finding.likeness == Likeness.SAME_PLACE):
        return None
    return Finding(Likeness.DOUBTFUL, f"{finding.reason}, but {difference}")


def why_apart(a: Fingerprint, b: Fingerprint) -> str | None:
    """What forbids merging them unseen, also by way of a third record that fits both."""
    if _differ(a.pmid, b.pmid):
        return "other PMIDs"
    if _same(a.pmid, b.pmid) or _same(a.pmcid, b.pmcid):
        return None
    if _differ(a.pmcid, b.pmcid):
        return "other PMCIDs"
    same_doi, same_place = _same(a.doi, b.doi), _share_place(a, b)
    if a.title and b.title:
        if bool(a.notice) != bool(b.notice) or (a.notice != b.notice and not same_doi):
            return f"one is marked as {min(a.notice ^ b.notice)}"
        if _differ(a.part, b.part) or (a.part != b.part and not (same_doi or same_place)):
            return "other parts of a series"
        if _have_other_titles(a, b):
            return "other titles"
    if _share_authors(a, b) is False and not (a.title == b.title and same_doi and same_place):
        return "other authors"
    # Databases number the pages of online articles in many ways. But a reference manager may
    # give a conference abstract the DOI of the later paper.
    is_abstract_and_paper = a.is_in_supplement != b.is_in_supplement and _differ(a.volume, b.volume)
    if same_doi and _start_alike(a, b) and not is_abstract_and_paper:
        return None
    if _differ(a.doi, b.doi) and not (same_place and _is_telling(a) and not a.notice):
        return "other DOIs"
    if a.year and b.year and abs(a.year - b.year) > 1 and not same_place:
        return "other years"
    if _differ(a.volume, b.volume) and not same_place:
        return "other volumes"
    if _differ(a.page, b.page):
        return "other pages"
    if not (same_place or same_doi) and _share_journal(a, b) is False:
        return "other journals"
    return None


def _by_doi(a: Fingerprint, b: Fingerprint) -> Finding | None:
    """A book, or a conference's abstracts, may have one DOI for all that is in it."""
    if not (a.title and b.title) or a.title == b.title:
        return Finding(Likeness.SAME_DOI, "same DOI")
    if _is_near(a, b):
        lacks_subtitle = _start_alike(a, b) and _share_authors(a, b)
        is_sure = lacks_subtitle or _share_place(a, b) or not _differ_in_a_word(a, b)
        return Finding(Likeness.SAME_DOI if is_sure else Likeness.DOUBTFUL, "same DOI, like titles")
    is_likely = _share_authors(a, b) is not False and not _differ(a.page, b.page)
    return Finding(Likeness.DOUBTFUL, "same DOI") if is_likely else None


def _by_details(a: Fingerprint, b: Fingerprint) -> Finding | None:
    authors, same_place = _share_authors(a, b), _share_place(a, b)
    if not (a.title and b.title) or (same_place and not _is_near(a, b)):  # perhaps translated
        # Two abstracts of one group may share a page.
        is_another = _differ(a.doi, b.doi) or (a.is_in_supplement and _have_other_titles(a, b))
        is_likely = authors and same_place and not is_another
        return Finding(Likeness.DOUBTFUL, "same authors, volume and page") if is_likely else None
    if (authors is False and a.title != b.title) or not _is_near(a, b):
        return None
    title = "same title" if a.title == b.title else "like titles"
    is_telling = _is_telling(a) and _is_telling(b)
    if same_place and (authors or is_telling or _share_journal(a, b)):
        # One page may hold several abstracts of a group, or several letters.
        is_sure = a.title == b.title or not (a.is_in_supplement and _differ_in_a_word(a, b))
        is_sure = is_sure and bool(authors or is_telling)
        likeness = Likeness.SAME_PLACE if is_sure else Likeness.DOUBTFUL
        return Finding(likeness, f"{title}, same volume and page")
    years_apart = abs(a.year - b.year) if a.year and b.year else 0
    if years_apart > 1 or (authors is False and (years_apart or not is_telling)):
        return None
    if not is_telling and not (authors and _same(a.year, b.year)):
        return None
    journal = _share_journal(a, b)
    is_sure = (
        not _differ_in_a_word(a, b)
        and (is_telling or bool(journal and len(a.words) > 1))
        and bool(authors or (a.title == b.title and (journal or _same(a.year, b.year))))
        # An abstract may become a paper of the same title, even in the same journal.
        and (a.is_in_supplement == b.is_in_supplement or _same(a.volume, b.volume))
    )
    reason = f"{title}, same authors" if authors else title
    return Finding(Likeness.SAME_DETAILS if is_sure else Likeness.DOUBTFUL, reason)


def _same(first: object, second: object) -> bool:
    return bool(first) and first == second


def _differ(first: str, second: str) -> bool:
    return bool(first and second) and first != second


def _is_telling(citation: Fingerprint) -> bool:
    is_in_characters = len(citation.title) > 10 and citation.title[0] > "\u2e80"
    return len(citation.words) >= _TELLING_WORDS or is_in_characters


def _overlap(a: Fingerprint, b: Fingerprint) -> float:
    return 2 * len(a.triples & b.triples) / (len(a.triples) + len(b.triples) or 1)


def _is_near(a: Fingerprint, b: Fingerprint) -> bool:
    """Also where one lacks the subtitle, or adds the title in another language."""
    short, long = (a, b) if len(a.title) < len(b.title) else (b, a)
    if short.title == long.title or (len(short.words) > 2 and short.title in long.title):
        return True
    return _overlap(a, b) >= _NEAR


def _start_alike(a: Fingerprint, b: Fingerprint) -> bool:
    """Whether one title is the other, or its first words."""
    return a.title == b.title or all(x == y for x, y in zip(a.words, b.words, strict=False))


def _have_other_titles(a: Fingerprint, b: Fingerprint) -> bool:
    return bool(a.title and b.title) and not _is_near(a, b) and _overlap(a, b) < _RELATED


def _differ_in_a_word(a: Fingerprint, b: Fingerprint) -> bool:
    """Beyond spelling, as "in boys" and "in girls" do, or "type 1" and "type 2"."""
    if a.title == b.title:
        return False
    own, other = (sorted(set(x.words) - set(y.words) - SMALL_WORDS) for x, y in ((a, b), (b, a)))
    if a.numbers != b.numbers or len(own) != len(other):
        return True
    return not all(map(_is_one_letter_off, own, other))


def _is_one_letter_off(first: str, second: str) -> bool:
    def shortened(word: str) -> set[str]:
        return {word[:at] + word[at + 1 :] for at in range(1, len(word) + 1)}

    return min(len(first), len(second)) > 4 and not shortened(first).isdisjoint(shortened(second))


def _share_place(a: Fingerprint, b: Fingerprint) -> bool:
    if not _same(a.page, b.page):
        return False
    if a.page != "1" and _same(a.volume, b.volume):
        return True
    # Articles that are published online, and editorials, all start on page 1.
    if _differ(a.doi, b.doi) or (a.page == "1" and _differ(a.volume, b.volume)):
        return False
    # Some exports give the number of a supplement in the place of the volume.
    return _same(a.year, b.year) and bool(_share_journal(a, b))


def _share_authors(a: Fingerprint, b: Fingerprint) -> bool | None:
    """None where either names none."""
    if not (a.surnames and b.surnames):
        return None
    first, second = a.surnames[0], b.surnames[0]
    if first == second or _is_one_letter_off(first, second):
        return True
    if min(len(first), len(second)) > 3 and (first in second or second in first):
        return True
    common = len(set(a.surnames) & set(b.surnames))
    return common > 1 and 2 * common >= min(len(a.surnames), len(b.surnames))


def _share_journal(a: Fingerprint, b: Fingerprint) -> bool | None:
    """Whether one name abbreviates the other. None where either is missing."""
    if not (a.journal and b.journal):
        return None
    short, long = sorted((a.journal, b.journal), key=lambda words: len("".join(words)))
    if "".join(short) in ("".join(long), "".join(word[0] for word in long)):
        return True
    # "Proc Natl Acad Sci U S A" has more words than some give in full.
    pairs = list(zip(short, long, strict=False))
    is_whole = len(short) == len(long) or len(pairs) > 2
    return is_whole and all(_abbreviates(*sorted(pair, key=len)) for pair in pairs)


def _abbreviates(short: str, word: str) -> bool:
    letters = iter(word)
    return short[0] == word[0] and all(letter in letters for letter in short)
