"""Methods paragraphs cite by author and year, and the bibliography has each such work."""

import ast
import re
from pathlib import Path

import focibase
from focibase.reports.bibliography import as_bibtex, cited_in

CITATION = re.compile(r"[A-Z][\w-]+(?: et al\.| and [A-Z][\w-]+)?(?:, | \()(?:19|20)\d\d\b")


def test_every_work_that_a_page_names_is_known():
    folder = Path(focibase.__file__).parent
    files = [*folder.glob("analyses/*/*_page.py"), *folder.glob("analyses/*/se*.py")]
    texts = [
        node.value
        for file in [*files, folder / "reports" / "phrases.py"]
        for node in ast.walk(ast.parse(file.read_text()))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    named = {citation for text in texts for citation in CITATION.findall(text)}
    assert len(named) > 15
    assert not [citation for citation in named if not cited_in(citation)]


def test_only_the_named_years_are_cited():
    works = cited_in("As before (Eickhoff et al., 2009, 2012; Smith and Nichols, 2009).")
    assert [work.doi for work in works] == [
        "10.1002/hbm.20718",
        "10.1016/j.neuroimage.2011.09.017",
        "10.1016/j.neuroimage.2008.03.061",
    ]
    assert as_bibtex(works).count("@article{") == 3
