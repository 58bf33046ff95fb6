"""All that users may rely on, as one line for each fact. Run as a script, it records new lines.

PYTHONPATH=tests uv run python -m support.surface
"""

import inspect
import re
import tempfile
from pathlib import Path

import typer.main
from pydantic import BaseModel

import focibase
from focibase.cli import app, register_commands
from focibase.cli.output import Format
from focibase.corpus.curation.articles import ArticleChange
from focibase.corpus.curation.experiment_fields import Edit
from focibase.corpus.selection import Selection
from focibase.local.lab import EmbeddedLab
from focibase.web.app import all_routes
from focibase_ingestion.sources.settings import SETTING_NAMES
from support.every_method import run_every_method, stock

RECORD = Path(__file__).parents[1] / "upgrades" / "surface.txt"
_WITH_MODELS = ("neuroquery", "author-topic", "pamini", "features", "gclda", "effect-size")
_SOURCES = ("platform", "workers", "ingestion")


def recorded():
    return set(RECORD.read_text().splitlines())


def surface(lab):
    """The lab must be empty. It is filled here, since results show their surface only when run."""
    stock(lab)
    results = run_every_method(lab)
    parts = [_exports(), _handles(lab, results), _results(results), _commands(), _sql(lab)]
    return {line for part in [*parts, _settings(), _routes()] for line in part}


def _exports():
    for name in dir(focibase):
        value = getattr(focibase, name)
        yield f"python {name}"
        if inspect.isfunction(value):
            yield from _signature(name, value)
        elif issubclass(value, Exception):
            yield from (f"python {name} is a {base.__name__}" for base in value.__mro__[1:-2])
        elif issubclass(value, BaseModel):
            yield from _fields(name, value)
            yield from _members(name, value, {"method", "replace"} & set(dir(value)))
    for name, model in (("filters", Selection), ("edit", Edit), ("edit_article", ArticleChange)):
        yield from _fields(name, model)


def _fields(name, model):
    needed = sorted(key for key, field in model.model_fields.items() if field.is_required())
    yield f"python {name}({', '.join(needed)})"
    schemas = model.model_json_schema()["properties"]
    for key in model.model_fields:
        yield f"python {name}({key}=)"
        words = re.findall(r"'(?:enum|const)': (\[.*?\]|'.*?')", str(schemas[key]))
        yield from (
            f"python {name}({key}={word})" for word in re.findall(r"'.*?'", " ".join(words))
        )


def _handles(lab, results):
    models = {each.kind: each.model for each in results if each.kind in _WITH_MODELS}
    experiment = lab.experiment(lab.experiments().id[0])
    handles = {
        "Lab": lab,
        "Snapshot": lab.get_snapshot("all"),
        "Job": lab.job(results[0].job_id),
        "Result": results[0],
        "Result.maps": results[0].maps,
        "Experiment": experiment,
        "Article": lab.article(experiment.article_id),
        "Screening": lab.screening("simulated"),
        "Prisma": lab.prisma("simulated"),
        "Change": lab.accept(experiment),
        "prediction": models["neuroquery"].predict("pain"),
        **{f"model of {kind}": model for kind, model in models.items()},
    }
    for name, handle in handles.items():
        yield from _members(name, type(handle), dir(handle))


def _members(owner, kind, names):
    for name in (name for name in names if not name.startswith("_")):
        yield f"python {owner}.{name}"
        if inspect.isfunction(member := getattr(kind, name, None)):
            yield from _signature(f"{owner}.{name}", member)


def _signature(name, function):
    """A call of only what is needed, and one for each other way to pass an argument."""
    given = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    named = [p for p in given if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    yield f"python {name}({', '.join(p.name for p in named if p.default is p.empty)})"
    for position, each in enumerate(given, 1):
        if each.kind == each.VAR_KEYWORD:
            yield f"python {name}(**)"
        if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY):
            yield f"python {name}({each.name}=)"
        if each.kind == each.POSITIONAL_OR_KEYWORD:
            yield f"python {name}({each.name} as argument {position})"


def _results(results):
    """These also name the files that a result is saved as."""
    for result in results:
        yield from (f"result {result.kind} map {name}" for name in result.maps)
        yield from (f"result {result.kind} summary {name}" for name in result.summary)
        for name, frame in result.tables.items():
            yield from (f"result {result.kind} table {name}.{column}" for column in frame)


def _commands():
    register_commands()
    root = typer.main.get_command(app)
    for name, command in {"": root, **root.commands}.items():
        line = f"command focibase {name}".strip()
        yield " ".join([line, *(p.opts[0] for p in command.params if p.required)])
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        yield from (f"{line} takes {p.name} as argument {n}" for n, p in enumerate(arguments, 1))
        for each in (p for p in command.params if p not in arguments):
            yield from (f"{line} takes {flag}" for flag in (*each.opts, *each.secondary_opts))
    yield from (f"command --format {style}" for style in Format)


def _routes():
    yield from ("route GET /login", "route POST /login")
    yield from (f"route {r.method} {re.sub(r':[a-z]+', '', r.path)}" for r in all_routes())


def _sql(lab):
    rows = lab.rows(
        """select format('sql %s.%s %s', c.relname, a.attname, format_type(a.atttypid, null))
           from pg_class c join pg_attribute a on a.attrelid = c.oid
           where c.relnamespace = to_regnamespace(current_schema) and c.relkind in ('r', 'v')
             and a.attnum > 0 and not a.attisdropped
           union
           select format('sql %s(%s) gives %s', proname, pg_get_function_arguments(oid), part)
           from pg_proc, btrim(replace(pg_get_function_result(oid), 'TABLE', ''), '()') result,
                string_to_table(result, ', ') part
           where pronamespace = to_regnamespace(current_schema) and part <> 'trigger'"""
    )
    return [line for (line,) in rows.values]


def _settings():
    yield from (f"setting {name}" for name in SETTING_NAMES)
    for path in (p for root in _SOURCES for p in (RECORD.parents[2] / root).rglob("*.py")):
        names = re.findall(r'"(FOCIBASE_[A-Z_]+)"', path.read_text())
        yield from (f"setting {name}" for name in names)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        home = Path(temporary).resolve()
        try:
            with focibase.connect(home) as connected:
                RECORD.write_text("\n".join(sorted(recorded() | surface(connected))) + "\n")
        finally:
            EmbeddedLab(home).stop()
