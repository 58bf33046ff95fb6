"""Define a variable, and list the variables in use."""

from typing import Any

from sqlalchemy import Connection, insert

from focibase.corpus.collections import ensure_collection
from focibase.corpus.curation.transaction import Curation
from focibase.corpus.history.articles import change_articles
from focibase.corpus.history.revisions import pass_on_variables
from focibase.corpus.variables import Codebook, Definition, Value, as_text
from focibase.db.connection import run
from focibase.db.models.reviews import VariableDefinition
from focibase.db.readonly import Rows
from focibase.errors import UsageError

_HELD = """
    select 'article' as level, id, variables from articles
    where variables <> '{}' and (cast(:collection as bigint) is null or id in (
        select article_id from collection_articles where collection_id = :collection))
    union all
    select 'experiment', e.id, v.variables - array(select jsonb_object_keys(v.inherited))
    from experiment_entries e join revisions v on v.id = e.revision_id
    where v.variables <> '{}' and not v.retired
      and (cast(:collection as bigint) is null or e.id in (
          select experiment_id from collection_members where collection_id = :collection))
    order by 1, 2"""


def define_variable(
    curation: Curation, definition: Definition, collection: str | None, author: str
) -> None:
    """The values that it has already must fit, and are brought to its type and spelling."""
    connection, name = curation.connection, definition.name
    collection_id = None if collection is None else ensure_collection(connection, collection)
    row = definition.model_dump() | {"collection_id": collection_id, "author": author}
    connection.execute(insert(VariableDefinition).values(row))
    codebook, faults = Codebook.load(connection), []
    if any(
        other.name == name and other.type != definition.type and None in (where, collection_id)
        for where, other in codebook.definitions
    ):
        raise UsageError(f"{name} is defined elsewhere with another type. Choose another name.")
    mended: dict[str, dict[int, dict[str, Value]]] = {"article": {}, "experiment": {}}
    for level, id_, variables in run(connection, _HELD, collection=collection_id):
        try:
            if (
                name in variables
                and (value := definition.conformed(variables[name])) != variables[name]
            ):
                mended[level][id_] = variables | {name: value}
        except UsageError as error:
            faults.append(f"{level.capitalize()} {id_}: {error}")
    if faults:
        advice = "Correct these values first, or widen the definition. Nothing was saved."
        raise UsageError("\n".join([*faults[:20], advice]))
    articles = {id_: {"variables": variables} for id_, variables in mended["article"].items()}
    change_articles(connection, curation.change_id, articles)
    pass_on_variables(connection, curation.change_id, articles)
    drafts = curation.load(dict.fromkeys(mended["experiment"]))
    for draft, variables in zip(drafts, mended["experiment"].values(), strict=True):
        draft.variables = variables
    curation.save(drafts, promote=False)


def list_variables(connection: Connection, collection_id: int | None) -> Rows:
    """A variable that nobody has defined is a number if all its values are, and else a text."""
    codebook = Codebook.load(connection)
    everywhere = [where for where, _ in codebook.definitions if where is not None]
    defined = {d.name: d for d in codebook.of([collection_id] if collection_id else everywhere)}
    held: dict[str, list[tuple[str, Value]]] = {name: [] for name in defined}
    for level, _, variables in run(connection, _HELD, collection=collection_id):
        for name, value in variables.items():
            held.setdefault(name, []).append((level, value))
    rows = []
    for name, uses in sorted(held.items()):
        inferred: Any = "text" if any(isinstance(value, str) for _, value in uses) else "number"
        d = defined.get(name) or Definition.model_construct(name=name, type=inferred)
        counts = [sum(level == wanted for level, _ in uses) for wanted in ("article", "experiment")]
        in_use = sorted({as_text(value) for _, value in uses}) if d.type != "number" else []
        limits = d.categories, d.lowest, d.highest
        rows.append(
            (name, d.type, d.unit, *limits, name in defined, *counts, in_use, d.description)
        )
    columns = ["name", "type", "unit", "values", "lowest", "highest", "defined", "articles"]
    return Rows([*columns, "experiments", "in_use", "description"], rows)
