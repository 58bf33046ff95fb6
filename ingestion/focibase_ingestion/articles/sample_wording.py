"""Tell from its wording whether a sentence counts those enrolled, those analysed, or others."""

import re

from focibase_ingestion.articles.exclusions import EXCLUDES, SIDE_ANALYSIS
from focibase_ingestion.articles.headcounts import PEOPLE, groups_in, plain, without_asides
from focibase_ingestion.articles.number_words import NUMBER, value_of
from focibase_ingestion.records import Group

SMALLEST_GROUP = 5  # smaller counts in the text are mostly those who were left out
_HAS_COUNT = re.compile(rf"{NUMBER},? [a-z0-9(]|\bn\W{{0,3}}=|was \d+\.$", re.I)

# For text in lower case.
_JOINED = re.compile(r"participated|took part|recruited|enrolled|volunteered|to participate")
_ENROLLED = re.compile(
    rf"{_JOINED.pattern}|underwent|consist(?:ed|s) of|comprised|(?:study|sample|group) in[cv]"
    r"|\b(?:were|we|was) (?:\w+ )?(?:scanned|studied|included|examined|tested|investigated"
    r"|involved|selected|imaged|paid|evaluated|drawn|measured|invited|assessed"
    r"|compared (?:with|to))"
    r"|agreed to|(?:formed|constituted|made up) the|\bwe analy[sz]ed|acquired while"
    r"|^(?:the )?(?:participants|subjects) (?:in (?:\w+ ){1,2}study )?(?:were|included) "
    r"|composed of|entered the study|for (?:their )?participat|signed (?:\w+ ){0,3}consent"
    r"|(?:gave|provided) (?:\w+ ){0,2}consent|(?:acquired|obtained|collected) (?:from|in|on)"
    r"|we (?:acquired|obtained|collected)|served as|performed the|completed|\bmean age"
    r"|(?:used|report) data from|^data from .* reported|controls were (?=\d)"
    rf"|^{NUMBER} .*(?:\baged [0-9b]|\bage =|\bage range|\([^()]*\d years)"
)
_SOME_OF_THEM = re.compile(rf"the {NUMBER} {PEOPLE} (?:in|of|from|who) ")
_DESCRIBED = re.compile(r"\baged?\b|handed|\b(?:fe)?males?\b|women|years")
_FINAL_BEFORE = re.compile(
    r"(?<!from the )final (?:\w+ ){0,2}?(?:sample|analys[ie]s|group|cohort|data ?set)|final(?= n\b)"
    r"|(?:analy[sz]ed|resulting|remaining|effective) sample"
    r"|^(?:thus|therefore),? \w+ sample(?= size)"
    r"|\bleaving(?! out)|\b(?:this|which|criteria|exclusions) left"
    r"|\bthe remaining(?= (?!sample)\w+ )"
    r"|(?:result(?:ing|ed) in|yield(?:ing|ed))(?= (?:a (?:\w+ )?(?:sample|total)|data|\d|n ?=))"
    r"|(?:analys[ie]s|results) (?:reported |presented )?(?:here |below )?(?:was|were|is|are) "
    r"(?:\w+ )?(?:based on|restricted to|(?:conducted|performed|carried out) (?:on|with|in))"
    r"|(?:usable|complete|valid) (?:\w+ )?data(?: ?sets)? (?:was|were) (?:available|obtained) \w+"
    r"|analys[ie]s (?:\w+ )?(?:included?|comprised)|analys[ie]s (?:\w+ ){0,2}used data"
    r"|(?:analy[sz]ed|analyses on|report) (?:the )?(?:f?mri |imaging )?data"
    r"|report (?:the )?results (?:from|of|for)"
    r"|^(?:thus|therefore|hence|consequently|finally),? (?:\w+ ){1,3}(?:comprised|consisted|includ)"
)
_FINAL_AFTER = re.compile(
    r"(?:included in|entered(?: into)?|retained for|taken into|used (?:in|for)|available for) "
    r"(?:[\w-]+ ){0,5}?(?:final|analys[ie]s)|\bremained (?:for|in the)|\bwere (?:\w+ )?analy[sz]ed"
    r"|\bremained\.|\bare (?:reported|presented) here|(?:provided|had|yielded) usable"
    r"|^(?:out )?of .*, \S+ completed the (?:study|experiment|scan)"
)
_FINAL_SENTENCE = re.compile(
    r"^(?:thus|therefore|hence|consequently|finally|ultimately|in the end|after exclu\w+)\b"
    r".* were (?:\w+ )?(?:included|enrolled)"
)
_FINAL_N = re.compile(
    rf"(?: size)?(?: of| was| consisted of| comprised)? \(? ?"
    rf"(?:n ?= ?|n was |(?=[\w-]+(?:\.$| \(| were analy| for (?:\w+ ){{0,2}}analys)))({NUMBER})\b"
)
_AFTER_EXCLUDING = re.compile(r"(?:after|following) (?:the )?(?:exclu|remov|discard)", re.I)
_OF_THE_WHOLE = re.compile(
    rf"^(?:out )?of (?:the |these )?{NUMBER} [^,]*?({PEOPLE})[^,]*, ({NUMBER}) (?=were|completed)",
    re.I,
)
_OF_THEM = re.compile(rf"({NUMBER}) (?:of (?:them|these)|data ?sets)(?= were| entered)", re.I)
_OF_WHOM = re.compile(rf"^.*?({PEOPLE}).*, of whom ({NUMBER}) ", re.I)
_REMAINING = re.compile(rf"({NUMBER}) remaining {PEOPLE}")
_ELSEWHERE = re.compile(
    r"pilot (?!study of)|previous(?:ly)? (?:stud|report|work|publ)"
    r"|separate (?!occ|days|(?:\w+ )?(?:sess|visit|runs))"
    r"|outside (?:of )?the scanner|online (?:\w+ )?(?:study|survey|exp|proc)"
    r"|screening (?:question|visit)|for eligibility|(?:validated|judged) the"
    r"|in (?:earlier|previous) "
    r"|independent (?:sample|group|cohort)|\b(?:another|additional|different) (?:\S+ ){0,3}?"
    rf"(?:{PEOPLE}|group|sample)|behaviou?ral (?:study|exp|data an)|norming|\brated?\b|pre-?test"
    r"|(?:recent|earlier|(?<!no )prior|(?<!ted in )one|that) (?:\w+ )?study"
    r"|colleagues|\bpower\b|subset|larger (?:s|co)"
    r"|^\S+ (?:\S+ )?et al|not participate in|not take part in|size calculation"
    r"|stimuli (?:consisted|were|comprised)|(?:photographs|pictures|faces|voices) of"
)
# Words that name other samples, in sentences that count the article's own.
_BESIDE_THE_POINT = re.compile(
    r"(?:another|additional) (?=(?:\S+ ){1,4}controls)|, none of wh[^,]*,?"
    r"|^(?:as in|based on(?! a pilot)|following|in line with) [^,]*,(?= we | \S+ (?:\S+ ){1,4}were)"
    r"|, (?:a sample size|(?:as )?determined|based on) .*"
    r"|(?:as part of|from) a larger \w+(?=\.| were)|rated(?=.* in(?:side)? the scanner)"
)
_IMAGING_PART = re.compile(r"\bin (?:the|an?) (?:f?mri|(?:neuro)?imaging|pet) (?:exp|study|part)")
_OTHER_PART = re.compile(r"\bin (?:the|an?) (?:behaviou?ral|eeg|erp|tms|online|control) (?:exp|st)")
_BEFORE_EXCLUSION = re.compile(
    rf"; (?![^()]*\))|,? (?:but|however|after|of wh\w+)\b"
    rf"|, (?:and |with )?{NUMBER} (?:of wh|were ex|ex)"
)
_UNCLEAR = re.compile(r"respectively|\b(?:each|per) (?:\w+ )?group")


def has_count(sentence: str) -> bool:
    return bool(_HAS_COUNT.search(sentence))


def introduces_people(sentence: str) -> bool:
    text = sentence.lower()
    return bool(_JOINED.search(text) or _DESCRIBED.search(text))


def enrols(sentence: str) -> bool:
    text = plain(sentence).lower()
    return bool(_ENROLLED.search(text)) and not _SOME_OF_THEM.match(text)


def is_of_another_part(sentence: str) -> bool:
    """Whether the people took part in an experiment without imaging."""
    text = sentence.lower()
    return bool(_OTHER_PART.search(text)) and not _IMAGING_PART.search(text)


def own_groups(sentence: str) -> list[Group]:
    if not has_count(sentence):
        return []
    clause = sentence
    if _OTHER_PART.search(sentence.lower()):
        clauses = re.split(rf"(?:;|,? and|,? while) (?={NUMBER} )", without_asides(sentence))
        clause = next((one for one in clauses if _IMAGING_PART.search(one.lower())), clause)
    if excludes := EXCLUDES.search(without_asides(clause)):
        # "Thirty took part, but two were excluded" still says how many took part.
        clause = _BEFORE_EXCLUSION.split(clause)[0]
        if excludes[0] in without_asides(clause):
            return []
    return _groups(clause, sentence)


def _groups(words: str, sentence: str) -> list[Group]:
    text = _BESIDE_THE_POINT.sub("", without_asides(words).lower())
    if _ELSEWHERE.search(text) or _UNCLEAR.search(text):
        return []
    groups = groups_in(words, sentence)
    return groups if all(group.size >= SMALLEST_GROUP for group in groups) else []


def _is_of_a_side_analysis(text: str) -> bool:
    is_main = re.search(r"mri|imaging|final|leaving", text)
    return not is_main and bool(SIDE_ANALYSIS.search(without_asides(text)))


def final_groups(sentence: str) -> list[Group]:
    printed = plain(sentence)
    text = printed.lower()
    if _ELSEWHERE.search(text) or _is_of_a_side_analysis(text):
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
        clause = _OF_THEM.sub(r"\1 participants", clause)
        for whole in (_OF_THE_WHOLE, _OF_WHOM):
            clause = whole.sub(r"\2 \1 ", clause)
        return _groups(clause, sentence)
    return []
