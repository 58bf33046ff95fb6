"""Sleuth and GingerALE text: a Reference line, then blocks of `//` headers and x y z rows."""

from focibase_ingestion.datasets.papers import (
    IDENTIFIERS,
    Mention,
    merge_papers,
    parse_citation,
    set_identifier,
)
from focibase_ingestion.datasets.sleuth_blocks import Block, Line, classify_lines, cut_blocks
from focibase_ingestion.datasets.values import parse_sample_size, parse_space, shown, split_list
from focibase_ingestion.errors import UnreadableInput
from focibase_ingestion.records import Article, Experiment, Focus, Problem, Reading, Space

_CONFIDENCE_IN_DOUBT = 0.5


def is_sleuth(text: str) -> bool:
    """Whether the text opens with Sleuth's own keys, or with comments and mostly foci."""
    opening = text[:100_000]
    kinds = [line.kind for line in classify_lines(opening)]
    if "//" in opening and "subjects" in kinds:
        return True
    has_header = "reference" in kinds or "name" in kinds or "subjects" in kinds
    if has_header and kinds.count("focus") > kinds.count("junk"):
        return True
    return "//" in opening and "reference" in kinds and ("focus" in kinds or "junk" not in kinds)


def read_sleuth(text: str) -> Reading:
    problems: list[Problem] = []
    mentions: list[Mention] = []
    lines = classify_lines(text)
    blocks = cut_blocks(lines)
    reference = _Reference(problems, each_block=_each_has_a_reference(blocks))
    double_spaced = all(line.after_blank for line in lines[1:])
    for block in blocks:
        for line in block.lines_of("reference"):
            reference.meet(line)
        if experiment := _experiment(block, reference.space, len(mentions) + 1, problems):
            if not double_spaced:
                _doubt_gaps(block, experiment, problems)
            if reference.doubt:
                experiment.reasons.append(reference.doubt)
            if experiment.reasons:
                experiment.confidence = _CONFIDENCE_IN_DOUBT
            mentions.append(_mention(block, experiment, problems))
    experiments = [article.experiments[0] for _, article in mentions]
    if not experiments:
        first = next((f"line {p.line}: {p.message}" for p in problems), "add x y z rows to it")
        raise UnreadableInput(f"the Sleuth file holds no experiment; {first}")
    if unsized := [experiment for experiment in experiments if experiment.sample_size is None]:
        message = (
            f"{len(unsized)} of {len(experiments)} experiments have no sample size, first this "
            "one; ALE needs a //Subjects= line in each, or a default sample size"
        )
        problems.append(Problem("warning", message, unsized[0].line))
    return Reading("sleuth", "curated", merge_papers(mentions), problems)


def _each_has_a_reference(blocks: list[Block]) -> bool:
    """A Reference line may stand in a block of its own, before the one that it belongs to."""
    stated = False
    for block in blocks:
        stated = stated or bool(block.lines_of("reference"))
        if any(line.point for line in block.rows):
            if not stated:
                return False
            stated = False
    return True


def _doubt_gaps(block: Block, experiment: Experiment, problems: list[Problem]) -> None:
    """GingerALE ends a group at an empty line, but labs also put one between clusters."""
    foci = [line for line in block.rows if line.point]
    if gaps := [line.number for line in foci[1:] if line.after_blank]:
        experiment.reasons.append(f"an empty line parts its foci, before line {gaps[0]}")
        message = (
            f"an empty line parts the foci of {shown(experiment.name)}, which were read as one "
            "experiment and marked for review. If another starts here, give it a name and a "
            "Subjects line; if not, remove the empty line"
        )
        problems += [Problem("warning", message, number) for number in gaps]


class _Reference:
    """The first Reference line rules, unless each block has its own. A lone later one that differs
    is often left over from pasting."""

    def __init__(self, problems: list[Problem], each_block: bool) -> None:
        self._each_block = each_block
        self.space: Space = "UNKNOWN"
        self.doubt: str | None = None
        self._first: Line | None = None
        self._problems = problems

    def meet(self, line: Line) -> None:
        stated = parse_space(line.text)
        if self._first is None or self._each_block:
            self._first, self.space = line, stated or "UNKNOWN"
            if stated is None:
                message = f"the space {shown(line.text)} is not known; write MNI or Talairach"
                self._problems.append(Problem("warning", message, line.number))
        elif (stated or "UNKNOWN") == self.space:
            self.doubt = None
        else:
            self.doubt = (
                f"read as {self.space}, but follows a second Reference line "
                f"(line {line.number}) that says {shown(line.text)}"
            )
            message = (
                f"a second Reference line says {shown(line.text)}, but line {self._first.number} "
                f"says {shown(self._first.text)}; the experiments after it were read as "
                f"{self.space} and marked for review. Remove the line if it is stale, or move "
                "the experiments that it governs to a file of their own"
            )
            self._problems.append(Problem("warning", message, line.number))


def _experiment(
    block: Block, space: Space, position: int, problems: list[Problem]
) -> Experiment | None:
    headers = [line for line in block.headers if line.kind != "reference"]
    experiment = Experiment(_name(block) or f"Experiment {position}")
    _read_rows(block, experiment, space, problems)
    if not experiment.foci and not (headers and any(r.kind == "no peaks" for r in block.rows)):
        if not (block.lines_of("name") and block.lines_of("subjects", "task", *IDENTIFIERS)):
            if headers:
                message = "this header has no foci under it and was not taken for an experiment"
                problems.append(Problem("warning", message, headers[0].number))
            return None
        message = f"{shown(experiment.name)} has no foci; add them or remove its header"
        problems.append(Problem("warning", message, headers[0].number))
    experiment.line = headers[0].number if headers else experiment.foci[0].line
    experiment.tasks = split_list(";".join(line.text for line in block.lines_of("task")))
    for line in block.lines_of("subjects"):
        experiment.sample_size = parse_sample_size(line.text)
        if experiment.sample_size:
            experiment.sample_size_origin = "file"
        else:
            message = f"Subjects is {shown(line.text)}; write one whole number, at least 1"
            problems.append(Problem("warning", message, line.number))
    return experiment


def _read_rows(block: Block, experiment: Experiment, space: Space, problems: list[Problem]) -> None:
    refused = []
    has_foci = any(line.point for line in block.rows)
    for line in block.rows:
        if line.point:
            experiment.foci.append(Focus(*line.point, space, line.number, line.text))
        elif line.kind == "disabled":
            message = f"the focus {shown(line.text)} is commented out and was left out"
            problems.append(Problem("warning", message, line.number))
        elif line.kind != "no peaks" or has_foci:
            message = (
                f"{shown(line.text)} is not three numbers; write x y z, "
                "or start the line with // if it is a name"
            )
            problems.append(Problem("refused", message, line.number))
            if not block.headers or line.number > block.headers[-1].number:
                refused.append(line.number)
    if refused:
        experiment.reasons.append(f"lines of it were refused, first line {refused[0]}")


def _name(block: Block) -> str:
    """Further name lines continue a wrapped name, or name the other contrasts of a pool."""
    parts = [
        (" | " if parse_citation(line.text) else " ") + line.text for line in block.lines_of("name")
    ]
    return "".join(parts).removeprefix(" | ").strip()


def _mention(block: Block, experiment: Experiment, problems: list[Problem]) -> Mention:
    article = Article(experiments=[experiment])
    for line in block.lines_of(*IDENTIFIERS):
        set_identifier(article, line.kind, line.text, problems, line.number)
    names = [line.text for line in block.lines_of("name")]
    cited = [citation for name in names if (citation := parse_citation(name))]
    if len({citation.key for citation in cited}) != 1:
        article.label = experiment.name if names else None
        return None, article
    article.label, article.year = cited[0].label, cited[0].year
    article.citation_key = cited[0].key if cited[0].author else None
    return cited[0].key, article
