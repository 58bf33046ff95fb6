"""Split text into words, and stem them.

The database keeps the stems of stored texts. A change to what this module returns needs a
migration that empties text_stems, and a new engine version.
"""

import re
import unicodedata
from collections.abc import Callable
from functools import cache, lru_cache

from focibase_ingestion.terms.stop_words import LINKING_WORDS, STOP_WORDS

PUNCTUATION = "."  # stands for any run of it, so that no phrase spans a clause's end
FILLER = "-"  # starts the stem of a stop word, a number or punctuation

Key = tuple[str, ...]

_UNSEEN = re.compile("[\u0300-\u036f\u00ad\u200b-\u200d\u2060\ufeff]")  # accents, soft hyphens
_POSSESSIVE = re.compile(r"['’′]s\b")
# Hyphens, slashes, underscores and quotation marks part words as a space does.
_TOKEN = re.compile(r"""([^\W_]+)|[^\w\s/'"‘’“”′‐‑‒–−-]+|\n[^\S\n]*\n""")


def written_words(text: str) -> list[str]:
    """The words, each with the linking words before it: ["theory", "of_mind", "."]."""
    words: list[str] = []
    links = ""
    for word in _TOKEN.findall(_POSSESSIVE.sub("", folded(text))):
        if word in LINKING_WORDS:
            links += word + "_"
            continue
        if word:
            words.append(links + word)
        elif words and words[-1] != PUNCTUATION:
            words.append(PUNCTUATION)
        links = ""
    return words[:-1] if words[-1:] == [PUNCTUATION] else words


def words_of(text: str) -> list[str]:
    return [bare(word) for word in written_words(text)]


def stems_of(text: str) -> list[str]:
    return [stem(word) for word in words_of(text)]


def key_of(term: str) -> Key:
    """Terms with equal keys are one term. Stop words and numbers alone have the empty key."""
    stems = stems_of(term)
    return () if all(each.startswith(FILLER) for each in stems) else tuple(stems)


def folded(text: str) -> str:
    """In lower case, without accents or ligatures."""
    if text.isascii():
        return text.lower()
    decomposed = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", text).casefold())
    return _UNSEEN.sub("", decomposed)


def bare(written_word: str) -> str:
    return written_word.rpartition("_")[2]


@lru_cache(maxsize=200_000)
def stem(word: str) -> str:
    if word in STOP_WORDS or not any(map(str.isalpha, word)):
        return FILLER + word
    return _snowball()(word)


@cache
def _snowball() -> Callable[[str], str]:
    from nltk.stem.snowball import EnglishStemmer  # takes over a second, and needs no download

    stemmer: Callable[[str], str] = EnglishStemmer().stem
    return stemmer
