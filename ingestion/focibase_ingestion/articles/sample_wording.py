"""Tell from its wording whether a sentence counts those enrolled, those analysed, or others."""

import re

from focibase_ingestion.articles.exclusions import EXCLUDES
from focibase_ingestion.articles.headcounts import PEOPLE, groups_in, plain, without_asides
from focibase_ingestion.articles.number_words import NUMBER, value_of
from focibase_ingestion.records import Group

SMALLEST_GROUP = 5  # smaller counts in the text are mostly those who were left out
_HAS_COUNT = re.compile(rf"{NUMBER},? [a-z0-9(]|\bn\W{{0,3}}=", re.I)

# For text in lower case.
_JOINED = re.compile(r"participated|took part|recruited|enrolled|volunteered|to participate")
_ENROLLED = re.compile(
    rf"{_JOINED.pattern}|underwent|consist(?:ed|s) of|comprised|(?:study|sample|group) in[cv]"
    r"|\b(?:were|we|was) (?:\w+ )?(?:scanned|studied|included|examined|tested|investigated"
    r"|involved|selected|imaged|paid|evaluated|drawn)"
    r"|^(?:the )?(?:participants|subjects) (?:were|included) "
    r"|(?:gave|provided) (?:\w+ ){0,2}consent|(?:acquired|obtained|collected) (?:from|in|on)"
    r"|we (?:acquired|obtained|collected)|served as|performed the|completed|\bmean age"
    r"|(?:used|report) data from|^data from .* reported|controls were (?=\d)"
    rf"|^{NUMBER} .*(?:\baged [0-9b]|\bage =|\bage range)"
)
_SOME_OF_THEM = re.compile(rf"the {NUMBER} {PEOPLE} (?:in|of|from|who) ")
_DESCRIBED = re.compile(r"\baged?\b|handed|\b(?:fe)?males?\b|women|years")
_FINAL_BEFORE = re.compile(
    r"(?<!from the )final (?:\w+ ){0,2}?(?:sample|analys[ie]s|group|cohort|data ?set)"
    r"|\bleaving(?! out)|\b(?:this|which) left|\bthe remaining(?= \w+ )"
    r"|(?:result(?:ing|ed) in|yielding)(?= (?:a (?:\w+ )?(?:sample|total)|data|\d))"
    r"|analys[ie]s (?:was|were|is|are) (?:\w+ )?(?:based on|(?:conducted|performed) (?:on|with|in))"
    r"|analys[ie]s (?:\w+ )?(?:included|comprised)|analys[ie]s (?:\w+ ){0,2}used data"
    r"|(?:analy[sz]ed|analyses on|report) (?:the )?data"
    r"|report (?:the )?results (?:from|of|for)"
    r"|^(?:thus|therefore|hence|consequently|finally),? (?:\w+ ){1,3}(?:comprised|consisted|includ)"
)
_FINAL_AFTER = re.compile(
    r"(?:included in|entered(?: into)?|retained for|taken into|used (?:in|for)|available for) "
    r"(?:[\w-]+ ){0,5}?(?:final|analys[ie]s)|\bremained (?:for|in the)|\bwere (?:\w+ )?analy[sz]ed"
)
_FINAL_SENTENCE = re.compile(
    r"^(?:thus|therefore|hence|consequently|finally|ultimately|in the end)\b"
    r".* were (?:\w+ )?(?:included|enrolled)"
)
_FINAL_N = re.compile(
    rf"(?: size)?(?: of| was| consisted of| comprised)? \(? ?"
    rf"(?:n ?= ?|(?=[\w-]+(?:\.$| \(| for (?:\w+ ){{0,2}}analys)))({NUMBER})\b"
)
_AFTER_EXCLUDING = re.compile(r"(?:after|following) (?:the )?(?:exclu|remov|discard)", re.I)
_OF_THE_WHOLE = re.compile(rf"^Of (?:the|these) {NUMBER} [^,]*?({PEOPLE})[^,]*, ([0-9]+) (?=were)")
_REMAINING = re.compile(rf"({NUMBER}) remaining {PEOPLE}")
_ELSEWHERE = re.compile(
    r"pilot (?!study of)|previous(?:ly)? (?:stud|report|work|publ)|separate (?!occ|days|sess)"
    r"|independent (?:sample|group|cohort)|\b(?:another|additional|different) (?:\S+ ){0,3}?"
    rf"(?:{PEOPLE}|group|sample)|behaviou?ral (?:study|exp|data an)|norming|\brated?\b|pre-?test"
    r"|(?:recent|earlier|prior|one|that) (?:\w+ )?study|colleagues|\bpower\b|subset|larger (?:s|co)"
    r"|^\S+ (?:\S+ )?et al|not participate in|not take part in|size calculation"
    r"|stimuli (?:consisted|were|comprised)|(?:photographs|pictures|faces|voices) of"
)
_ADDED_CONTROLS = re.compile(r"(?:another|additional) (?=(?:\S+ ){1,4}controls)")
_UNCLEAR = re.compile(r"respectively|\b(?:each|per) (?:\w+ )?group")


def has_count(sentence: str) -> bool:
    return bool(_HAS_COUNT.search(sentence))


def introduces_people(sentence: str) -> bool:
    text = sentence.lower()
    return bool(_JOINED.search(text) or _DESCRIBED.search(text))


def enrols(sentence: str) -> bool:
    text = sentence.lower()
    return bool(_ENROLLED.search(text)) and not _SOME_OF_THEM.match(text)


def own_groups(sentence: str) -> list[Group]:
    if not has_count(sentence):
        return []
    clause = sentence
    if excludes := EXCLUDES.search(without_asides(sentence)):
        # "Thirty took part, but two were excluded" still says how many took part.
        clause = re.split(r"; (?![^()]*\))|,? (?:but|however|of wh\w+)\b", sentence)[0]
        if excludes[0] in without_asides(clause):
            return []
    return _groups(clause, sentence)


def _groups(words: str, sentence: str) -> list[Group]:
    text = _ADDED_CONTROLS.sub("", without_asides(words).lower())
    if _ELSEWHERE.search(text) or _UNCLEAR.search(text):
        return []
    groups = groups_in(words, sentence)
    return groups if all(group.size >= SMALLEST_GROUP for group in groups) else []


def final_groups(sentence: str) -> list[Group]:
    printed = plain(sentence)
    text = printed.lower()
    if _ELSEWHERE.search(text):
        return []
    if cue := _FINAL_BEFORE.search(text):
        rest = printed[cue.end() :]
        if cue[0] == "the remaining" and not re.match(f" {NUMBER}", rest, re.I):
            return []
        counted = re.sub("^ (?:of|from) ", "", rest)
        if groups := [] if EXCLUDES.search(without_asides(rest)) else _groups(counted, sentence):
            return groups
        if (stated := _FINAL_N.match(rest.lower())) and value_of(stated[1]) >= SMALLEST_GROUP:
            return [Group("participants", value_of(stated[1]), sentence)]
    if cue := _REMAINING.search(text):
        return _groups(printed[cue.start() :].partition(", ")[0], sentence)
    if cue := _FINAL_AFTER.search(text) or _FINAL_SENTENCE.search(text):
        clause = re.split(r"; (?![^()]*\))", printed[: cue.end()])[-1]
        if _AFTER_EXCLUDING.match(clause):
            clause = without_asides(clause).partition(", ")[2]
        if EXCLUDES.search(clause):
            return []
        return _groups(_OF_THE_WHOLE.sub(r"\2 \1 ", clause), sentence)
    return []
