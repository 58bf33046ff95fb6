"""Mark words in an article's text, which stays text."""

import re
from collections.abc import Sequence
from functools import lru_cache

from markupsafe import Markup, escape


def highlighted(text: str | None, words: Sequence[str]) -> Markup:
    """Every word that begins with one of `words`. One with a minus in front speaks against."""
    pattern, against = _pattern(tuple(words))
    text, parts, end = text or "", [], 0
    for found in pattern.finditer(text) if pattern else ():
        kind = "against" if found[1].lower() in against else "for"
        parts += [
            text[end : found.start()],
            Markup('<mark class="{}">{}</mark>').format(kind, found[0]),
        ]
        end = found.end()
    return Markup("").join([*parts, text[end:]])


def differing(text: str | None, other: str | None) -> Markup:
    """With the words marked that the other text lacks."""
    known = set(re.findall(r"\w+", (other or "").casefold()))
    return Markup("").join(
        Markup('<mark class="against">{}</mark>').format(part)
        if number % 2 and known and part.casefold() not in known
        else escape(part)
        for number, part in enumerate(re.split(r"(\w+)", text or ""))
    )


@lru_cache(maxsize=16)
def _pattern(words: tuple[str, ...]) -> tuple[re.Pattern[str] | None, set[str]]:
    bare = {word: word.strip("-* ").lower() for word in words if word.strip("-* ")}
    longest_first = sorted(bare.values(), key=len, reverse=True)
    pattern = re.compile(rf"(?<!\w)({'|'.join(map(re.escape, longest_first))})\w*", re.IGNORECASE)
    return pattern if bare else None, {text for word, text in bare.items() if word[0] == "-"}
