"""Every command runs on a filled lab, in every output format that it has."""

import csv
import io
import json
import os
import shlex
import signal
import subprocess
import sys

import psutil
import pytest
import typer.main

import focibase
from focibase.cli import app, register_commands
from focibase.cli.output import Format
from focibase.client.example import simulated_sleuth
from focibase.images import grid_image
from focibase.local.lab import EmbeddedLab
from support import released
from support.every_method import places_as_labels
from support.labs import eventually, run_cli
from support.reviews import paper, ris
from support.samples import jats, scalar, sleuth
from support.services import Paper

# A command line and something that it prints. They run in this order, on one lab.
EXAMPLES = [
    ("restore {backup}", "Restored"),
    ("migrate", "up to date"),
    ("up --processes 1", "1 process"),
    ("status --worker", "running"),
    ("doctor", "reached as owner"),
    ("worker --processes 1", "Starting a worker"),
    ("serve --help", "--no-browser"),  # tests/web runs it, in a process of its own
    ("roles", "Roles are for a shared server"),
    ("extract paper.xml", "2 foci"),
    ("extract paper.xml --json", '"pmid": "77"'),
    ("ingest paper.xml --collection new", "1 experiment"),
    ("fetch 9003 --collection fetched", "with coordinates        1"),
    ("ingest found.ris --collection rev --search 'Scopus: memory'", "4 articles new"),
    ("ingest typed.txt --collection rev", "1 experiment"),
    ("searches --collection rev", "Scopus"),
    ("duplicates --collection rev", "first author"),
    ("keep-apart {found} {newest_article}", "apart from"),
    ("records {found}", "found.ris"),
    ("separate {repeat} --reason Another", "record_ids"),
    ("set-screening --collection rev --question memory --reason Patients", "Patients"),
    ("screen --collection rev", "Brandt"),
    ("decide include {found} --collection rev --reviewer ann", "Saved"),
    ("full-texts --collection rev", "https://doi.org/10.5555/paper.1"),
    ("decide exclude {found} --collection rev --reviewer bo", "Saved"),
    ("conflicts --collection rev", "ann and bo agreed on 0% of 1"),
    ("undo-decision --collection rev --reviewer bo", "article {found}"),
    ("decisions --collection rev", "include"),
    ("articles --collection rev", "include"),
    ("articles --collection rev --out rev.ris", "rev.ris"),
    ("prisma --collection rev --out prisma.svg", "Scopus"),
    ("define-variable dose number --unit mg", "dose is a number"),
    ("variables", "mg"),
    ("search memory", "Holding digits"),
    ("find --task pain", "18"),
    ("experiment {first}", "sample size: 18"),
    ("article {article}", "Article {article}"),
    ("review --collection new", "high than for low"),
    ("review --collection new --out review.html", "review.html"),
    ("check", "check_retracted: 1 row"),
    ("accept {first}", "accepted"),
    ("exclude {second} --reason Patients", "excluded"),
    ("revert {change} --reason Healthy", "excluded"),
    ("edit {first} --set sample_size=21 --reason Recounted", "21"),
    ("add Typed --focus 1,2,3 --focus 4,5,6 --space MNI --reason Ours", "created"),
    ("split {newest} --part A=1 --part B=2 --reason Two", "created"),
    ("merge {before_newest} {newest} --reason One", "retired"),
    ("edit-article {article} --set year=1991 --reason Checked", "1991"),
    ("merge-articles {article} {newest_article} --reason Same", "Article {article}"),
    ("choose-source {article} {source} --reason Better", "chosen"),
    ("check --collection new", "check_same_paper: passed"),
    ("merge-duplicates --collection new --reason Same", "Nothing differs"),
    ("add Second --focus 1,2,3 --space MNI --article {article} --reason Ours", "created"),
    ("pool-papers --article {article} --reason One", "Pooled 1 article"),
    ("accept-text {sentences} Amygdala --rows 1", "Amygdala"),
    ("mark-reviewed {table}", "reviewed"),
    ("sheet sheet.xlsx --task pain", "sheet.xlsx"),
    ("apply-sheet sheet.xlsx", "Nothing differs"),
    ("history", "Recounted"),
    ("history --experiment {first}", "Recounted"),
    ("history --article {article}", "Checked"),
    ("history --change {change}", "reviewed"),
    ("snapshot now --collection simulated", "Content hash"),
    ("snapshot some --from now --task face", "Content hash"),
    ("snapshot one --from now --one-contrast-per paper --prefer face", "Content hash"),
    ("snapshots", "faces and pain"),
    ("describe now", "included"),
    ("diff all now", "sample_size"),
    ("export some some.txt", "some.txt"),
    ("export some some.json", "some.json"),
    ("export some some.csv", "some.csv"),
    ("export some some.tsv", "some.tsv"),
    ("export some some --format sdm", "without a threshold"),
    ("export some some.xlsx", "some.xlsx"),
    ("delete-snapshot some", "Deleted"),
    ("add-atlas mine labels.nii.gz", "regions"),
    ("atlases", "mine"),
    ("atlases places", "pain"),
    ("delete-atlas mine", "Deleted"),
    ("add-vocabulary words --term fear --term pain", "2 terms"),
    ("vocabularies", "words"),
    ("vocabularies words", "fear"),
    ("delete-vocabulary words", "Deleted"),
    ("methods", "cluster_forming_p=0.001"),
    ("protocol plan.toml --out paper", "Written to paper"),
    ("reproduce paper/bundle.zip", "The results match"),
    ("run mkda --snapshot now --set iterations=20", "succeeded"),
    ("run ale --snapshot all --set iterations=9000000 --no-wait", "{job}"),
    ("jobs", "mkda"),
    ("cancel {job}", "is cancelled"),
    ("delete-jobs {job}", "Deleted 1 job"),
    ("result {ale}", "clusters"),
    ("result {ingest}", "stored"),
    ("result {fetch}", "withheld"),
    ("predict {neuroquery} 'painful heat' --out map.nii.gz", "Recognised"),
    ("nearest {gclda} --focus 42,-50,-20", "face"),
    ("score {author_topic} --snapshot all", "likeliest_task"),
    ("pattern {pamini} 1 --out pattern.nii.gz", "experiment_id"),
    ("sql 'select * from changes'", "Recounted"),
    ("quickstart example.txt --out quick", "Report"),
    ("backup lab.backup", "Wrote"),
    ("down", "is down"),
]
# An embedded lab has no roles. tests/db/test_access.py sets them up on a server that may.
FAILING = {"roles": 1}
_LATEST = {
    "first": "select min(id) from experiments",
    "second": "select min(id) + 1 from experiments",
    "newest": "select max(id) from experiments",
    "before_newest": "select max(id) - 1 from experiments",
    "article": "select min(article_id) from experiments",
    "newest_article": "select max(id) from articles",
    "found": "select min(article_id) from search_records where collection = 'rev'",
    "repeat": "select max(record_id) from search_records where collection = 'rev'",
    "source": """select min(source) from article_sources
                 where article_id = (select min(article_id) from experiments)""",
    "table": "select max(id) from source_tables",
    "sentences": "select max(id) from source_tables where label = 'Running text'",
    "change": "select max(id) from changes",
    "job": "select max(id) from jobs",
}


def commands():
    register_commands()
    return typer.main.get_command(app).commands


def formats_of(name):
    has_formats = any(parameter.name == "style" for parameter in commands()[name].params)
    return list(Format) if has_formats else [None]


class Session:
    def __init__(self, folder, services):
        self.folder, self.home = folder, folder / "lab"
        self.env = {"FOCIBASE_HOME": str(self.home), **services.settings()}

    def __getitem__(self, name):
        """What a name in braces stands for now."""
        if name == "backup":
            return shlex.quote(str(max(released.LABS.glob("*.backup"))))
        first_job = "select min(id) from jobs where kind = :kind"
        with focibase.connect(self.home) as lab:
            return scalar(lab, _LATEST.get(name, first_job), kind=name.replace("_", "-"))

    def run(self, *words):
        if words[0] == "worker":
            return self._run_until_live(words)
        return run_cli(*words, env=self.env, cwd=self.folder)

    def _run_until_live(self, words):
        """This command replaces its process, and runs until it is stopped."""
        command = [sys.executable, "-m", "focibase", *words]
        worker = psutil.Popen(command, env=os.environ | self.env, stderr=subprocess.PIPE, text=True)
        live = "select count(*) from live_workers where name ~ :pid"
        try:
            with focibase.connect(self.home) as lab:
                eventually(lambda: scalar(lab, live, pid=f"-{worker.pid}-"))
        finally:
            worker.send_signal(signal.SIGTERM)
            said = worker.communicate(timeout=120)[1]
        return subprocess.CompletedProcess(command, worker.returncode, "", said)


@pytest.fixture
def session(tmp_path, services):
    seed = "<p>The amygdala (x = -22, y = -4, z = -18) was active too.</p>"
    (tmp_path / "paper.xml").write_text(jats([(-44, 20, 30), (40, 22, 30)], pmid="77", extra=seed))
    (tmp_path / "found.ris").write_text(ris(map(paper, [1, 2, 3, 4, 1])))
    (tmp_path / "typed.txt").write_text(sleuth(("Brandt, 1990", 9, [(7, 8, 9)])))
    (tmp_path / "plan.toml").write_text(
        'selections.all.collection = "rev"\n'
        'analyses.main = {method = "mkda", selection = "all", iterations = 20}'
    )
    services.papers = [Paper(9003, 103)]
    (tmp_path / "example.txt").write_text(simulated_sleuth(3))
    grid_image(places_as_labels()).to_filename(tmp_path / "labels.nii.gz")
    yield Session(tmp_path, services)
    EmbeddedLab(tmp_path / "lab").stop()


def test_every_command_has_an_example():
    assert set(commands()) == {line.split()[0] for line, _ in EXAMPLES}


def test_every_example_runs_in_every_format(session):
    faults = []
    for line, expected in EXAMPLES:
        name, *words = shlex.split(line.format_map(session))
        printed = {}
        for style in formats_of(name):
            done = session.run(name, *words, *(["--format", style] if style else []))
            printed[style], said = done.stdout, done.stdout + done.stderr
            if done.returncode != FAILING.get(name, 0) or expected.format_map(session) not in said:
                faults.append(f"{line} ({style}) ended with {done.returncode}:\n{said}")
        # `prisma` gives one object, and these two write a file instead.
        if Format.json in printed and not {"prisma", "review.html", "rev.ris"} & {name, *words}:
            rows = [list(row) for row in csv.DictReader(io.StringIO(printed[Format.csv]))]
            if not rows or rows != [list(row) for row in json.loads(printed[Format.json])]:
                faults.append(f"{line} gave no rows, or other rows as CSV than as JSON")
    assert not faults, "\n".join(faults)
