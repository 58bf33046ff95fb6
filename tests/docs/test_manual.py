"""The manual's Python and SQL blocks run, its commands parse, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest
import typer.main
from matplotlib import pyplot

import focibase
from focibase.analyses.catalogue import spec_class
from focibase.cli import app, register_commands
from focibase.client.example import simulated_sleuth
from support.reviews import paper, ris
from support.samples import ingest, jats

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.M | re.S)


def blocks(page, *languages):
    text = page.read_text()
    return [
        (found[1], found[2], text.count("\n", 0, found.start(2)))
        for found in FENCED.finditer(text)
        if found[1] in languages
    ]


def pages_with(*languages):
    chosen = [page for page in PAGES if blocks(page, *languages)]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.name)


def write_the_readers_files(folder):
    (folder / "nback.txt").write_text(simulated_sleuth().replace("simulated\n", "n-back\n"))
    (folder / "scopus.ris").write_text(ris(paper(n, relevant=n < 4) for n in range(12)))
    (folder / "articles").mkdir()
    for number in range(1, 4):
        foci = [(-44, 20 + number, 30), (40, -48, 44 + number), (2 * number, 18, 48)]
        (folder / "articles" / f"{number}.xml").write_text(jats(foci, pmid=str(number)))


@pages_with("python", "sql")
def test_the_code_on_a_page_runs(page, lab, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, value in lab.servers.as_environment().items():
        monkeypatch.setenv(name, value)
    write_the_readers_files(tmp_path)
    names = {}
    if not any("focibase.connect(" in code for _, code, _ in blocks(page, "python")):
        ingest(lab, {"nback.txt": (tmp_path / "nback.txt").read_text()}, "wm")
        lab.snapshot("wm-v1", collection="wm")
        names = {"focibase": focibase, "lab": lab}
    for language, code, line in blocks(page, "python", "sql"):
        if language == "python":
            exec(compile("\n" * line + code, str(page), "exec"), names)
        else:
            rows = lab.sql(code)
            assert len(rows) or page.name not in ("sql.md", "README.md"), f"no answer to\n{code}"
    pyplot.close("all")
    assert set(lab.jobs().status) <= {"succeeded"}


@pages_with("sh")
def test_the_commands_on_a_page_have_the_options_that_it_gives_them(page):
    register_commands()
    commands = typer.main.get_command(app).commands
    for _, code, _ in blocks(page, "sh"):
        for line in code.replace("\\\n", " ").splitlines():
            if not (found := re.search(r"(?:^| )focibase ([a-z].*)", line.partition(" #")[0])):
                continue
            name, *words = shlex.split(found[1])
            known = {flag for p in commands[name].params for flag in (*p.opts, *p.secondary_opts)}
            assert {word for word in words if word.startswith("--")} <= known, line
            if name == "run":
                keys = {w.partition("=")[0] for w in words if re.match(r"\w+=", w)}
                assert keys <= set(spec_class(words[0]).model_fields), line


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", page.read_text()), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_on_a_page_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", FENCED.sub("", page.read_text())):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in PAGES[2:] if f"(docs/{page.name}" not in readme] == []
